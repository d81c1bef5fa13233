"""An excavation's results and assumptions in words, and as tables."""

from collections.abc import Sequence

from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.excavation.runs import StagedRuns
from georel_core.models.excavation.survey import Forecast, SurveyResult
from georel_core.models.wording import input_name
from georel_core.reliability.curves.fitting import Fit
from georel_core.reliability.curves.wording import chance_text, trigger_cells


def stage_name(case: ExcavationCase, stage: int) -> str:
    return f"Stage {stage + 1}, {case.excavation.stages_m[stage]:g} m"


def assumptions(case: ExcavationCase, runs: StagedRuns) -> str:
    model = (
        "The designer's own model"
        if runs.deformed is None
        else "A plane-strain model of half the excavation, with the wall in place at the start and no consolidation"
    )
    errors = case.readings
    return (
        f"{model}: {len(runs.status):,} runs, with seed {runs.seed}. Settlement is the largest at the surface behind "
        "the wall, with no building. Intervals are 95 % sampling error, and leave out any error of the model in "
        f"relating settlement to deflection. A survey is allowed a probe's error of {errors.accuracy:g} mm/m, and a "
        f"model error of {errors.model_error_mm:g} mm and {100 * errors.model_error_share:g} %."
    )


def headline(case: ExcavationCase, found: SurveyResult, name: str, limit: int) -> str:
    now, last, mm = found.outlooks[0], found.outlooks[-1], case.readings.thresholds_mm[limit]
    start, (first, final) = (
        f"{name} reads {found.largest_mm:.1f} mm at stage {found.stage + 1}",
        (one.probabilities[limit] for one in (now, last)),
    )
    if first is None and final is None:
        return f"{start}, where the model's runs do not support a probability."
    texts = [chance.text if chance else "not supported" for chance in (first, final)]
    later = f", and {texts[1]} at the last stage" * (last is not now)
    return f"{start}. The probability that settlement exceeds {mm:g} mm is {texts[0]} now{later}."


def prior_rows(case: ExcavationCase, runs: StagedRuns) -> list[dict[str, str]]:
    rows = []
    for stage in range(runs.stages):
        means, tally, settlement = runs.means(stage), runs.tally(stage), runs.largest(stage)[1]
        row = {"Stage": stage_name(case, stage)}
        row |= {
            f"Mean {what}": "" if mm is None else f"{mm:.1f} mm"
            for what, mm in zip(("deflection", "settlement"), means, strict=True)
        }
        rows.append(
            row
            | {
                f"Over {mm:g} mm": tally.probability(int((settlement > mm).sum())).with_interval
                for mm in case.readings.thresholds_mm
            }
        )
    return rows


def _ranged(one: Forecast) -> str:
    if one.median is None or one.low is None:
        return "not supported"
    return f"{one.median:.0f} mm ({one.low:.0f} to {'collapse' if one.high is None else f'{one.high:.0f}'})"


def forecast_rows(case: ExcavationCase, found: SurveyResult, limits: Sequence[int]) -> list[dict[str, str]]:
    return [
        {
            "Stage": stage_name(case, one.stage) + " (now)" * (one.stage == found.stage),
            "Wall's true deflection (90 %)": _ranged(one.deflection),
            "Settlement (90 %)": _ranged(one.settlement),
            **{
                f"Settlement over {case.readings.thresholds_mm[k]:g} mm": chance_text(one.probabilities[k])
                for k in limits
            },
        }
        for one in found.outlooks
    ]


def gain_rows(case: ExcavationCase, found: SurveyResult) -> list[dict[str, str]]:
    return [
        {
            "Predicted": f"{what}, {stage_name(case, one.stage).lower()}",
            "Miss from the largest reading": f"{100 * forecast.errors[0]:.1f} %",
            "From the whole profile": f"{100 * forecast.errors[1]:.1f} %",
        }
        for one in found.outlooks
        for what, forecast in (("Deflection", one.deflection), ("Settlement", one.settlement))
        if forecast.errors[0] >= 0
    ]


def moved_rows(found: SurveyResult, most: int = 6) -> list[dict[str, str]]:
    return [
        {
            "Input": input_name(one.name),
            "Before (90 %)": "{:.3g} ({:.3g} to {:.3g})".format(*one.prior),
            "After": "{:.3g} ({:.3g} to {:.3g})".format(*one.posterior),
            "Moved by (sd)": f"{one.shift:+.2f}",
        }
        for one in found.moved[:most]
    ]


def trigger_rows(case: ExcavationCase, curves: Sequence[Fit], levels: Sequence[float]) -> list[dict[str, str]]:
    """The deflection in mm at which each limit's probability reaches each level."""
    return [
        {"Settlement over": f"{mm:g} mm", **trigger_cells(fit.curve, levels)}
        for mm, fit in zip(case.readings.thresholds_mm, curves, strict=True)
    ]


def reading_rows(case: ExcavationCase, stage: int, curves: Sequence[Fit], at: Sequence[float]) -> list[dict[str, str]]:
    limits = list(zip(case.readings.thresholds_mm, curves, strict=True))
    return [
        {
            f"Deflection in stage {stage + 1}": f"{x:g} mm",
            **{f"Over {mm:g} mm": chance_text(fit.curve.probability(x)) for mm, fit in limits},
        }
        for x in at
    ]
