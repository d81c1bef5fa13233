"""An excavation's results and assumptions in words, and as tables."""

from collections.abc import Sequence

from georel_core.base.probability import Probability
from georel_core.base.text import significant
from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.excavation.runs import StagedRuns
from georel_core.models.excavation.survey import Forecast, SurveyResult
from georel_core.models.wording import input_name
from georel_core.reliability.curves.fitting import Fit
from georel_core.reliability.curves.wording import chance_text, trigger_cells

Rows = list[dict[str, str]]


def stage_name(case: ExcavationCase, stage: int) -> str:
    """``stage`` counts from 0, and its name from 1."""
    return f"Stage {stage + 1}, {case.excavation.stages_m[stage]:g} m"


def assumptions(case: ExcavationCase, runs: StagedRuns) -> str:
    """What the runs rest on, and the errors that a survey is allowed."""
    model = "A plane-strain model of half the excavation, with the wall in place at the start and no consolidation"
    if runs.deformed is None:
        model = "The designer's own model"
    errors = case.readings
    return (
        f"{model}: {len(runs.status):,} runs, with seed {runs.seed}. Settlement is the largest at the surface behind "
        "the wall, with no building. A numerical error is the 95 % interval of the sampling, and leaves out any error "
        "of the model in relating settlement to deflection. A survey is allowed a probe's error of "
        f"{errors.accuracy:g} mm/m, and a model error of {errors.model_error_mm:g} mm and "
        f"{100 * errors.model_error_share:g} %."
    )


def headline(case: ExcavationCase, survey: SurveyResult, name: str, limit: int) -> str:
    """The probability of the ``limit``-th settlement, now and at the last stage."""
    now = survey.outlooks[0].probabilities[limit]
    last = survey.outlooks[-1].probabilities[limit]
    reading = f"{name} reads {survey.largest_mm:.1f} mm at stage {survey.stage + 1}"
    if now is None and last is None:
        return f"{reading}, where the model's runs do not support a probability."
    limit_mm = case.readings.thresholds_mm[limit]
    sentence = f"{reading}. The probability that settlement exceeds {limit_mm:g} mm is {_text(now)} now"
    if len(survey.outlooks) > 1:
        return f"{sentence}, and {_text(last)} at the last stage."
    return f"{sentence}."


def _text(probability: Probability | None) -> str:
    return probability.text if probability else "not supported"


def prior_rows(case: ExcavationCase, runs: StagedRuns) -> Rows:
    """For each stage, the mean movements and the probability of each settlement before any reading."""
    rows = []
    for stage in range(runs.stages):
        row = {"Stage": stage_name(case, stage)}
        for movement, mean_mm in zip(("deflection", "settlement"), runs.means(stage), strict=True):
            row[f"Mean {movement}"] = "" if mean_mm is None else f"{mean_mm:.1f} mm"
        for limit_mm in case.readings.thresholds_mm:
            row[f"Over {limit_mm:g} mm"] = runs.prior(stage, limit_mm).cell
        rows.append(row)
    return rows


def _ranged(forecast: Forecast) -> str:
    if forecast.median is None or forecast.low is None:
        return "not supported"
    high = "collapse" if forecast.high is None else f"{forecast.high:.0f}"
    return f"{forecast.median:.0f} mm ({forecast.low:.0f} to {high})"


def forecast_rows(case: ExcavationCase, survey: SurveyResult, limits: Sequence[int]) -> Rows:
    """The survey's stage, the next and the last, with the probability of each of these limits."""
    rows = []
    for outlook in survey.outlooks:
        name = stage_name(case, outlook.stage)
        row = {
            "Stage": f"{name} (now)" if outlook.stage == survey.stage else name,
            "Wall's true deflection (90 %)": _ranged(outlook.deflection),
            "Settlement (90 %)": _ranged(outlook.settlement),
        }
        for k in limits:
            row[f"Settlement over {case.readings.thresholds_mm[k]:g} mm"] = chance_text(outlook.probabilities[k])
        rows.append(row)
    return rows


def gain_rows(case: ExcavationCase, survey: SurveyResult) -> Rows:
    """How far held-out runs are missed from the largest reading alone, and from the whole profile."""
    rows = []
    for outlook in survey.outlooks:
        for movement, forecast in (("Deflection", outlook.deflection), ("Settlement", outlook.settlement)):
            from_largest, from_profile = forecast.errors
            if from_largest >= 0:  # not NaN
                rows.append(
                    {
                        "Predicted": f"{movement}, {stage_name(case, outlook.stage).lower()}",
                        "Miss from the largest reading": f"{100 * from_largest:.1f} %",
                        "From the whole profile": f"{100 * from_profile:.1f} %",
                    }
                )
    return rows


def moved_rows(survey: SurveyResult, most: int = 6) -> Rows:
    """The inputs that the survey has moved the most."""
    return [
        {
            "Input": input_name(moved.name),
            "Before (90 %)": "{} ({} to {})".format(*map(significant, moved.prior)),
            "After": "{} ({} to {})".format(*map(significant, moved.posterior)),
            "Moved by (sd)": f"{moved.shift:+.2f}",
        }
        for moved in survey.moved[:most]
    ]


def trigger_rows(case: ExcavationCase, curves: Sequence[Fit], levels: Sequence[float]) -> Rows:
    """The deflection in mm at which each limit's probability reaches each level."""
    return [
        {"Settlement over": f"{limit_mm:g} mm", **trigger_cells(fit.curve, levels)}
        for limit_mm, fit in zip(case.readings.thresholds_mm, curves, strict=True)
    ]


def reading_rows(case: ExcavationCase, stage: int, curves: Sequence[Fit], at: Sequence[float]) -> Rows:
    """The probability of each limit at each of these deflections."""
    rows = []
    for deflection_mm in at:
        row = {f"Deflection in stage {stage + 1}": f"{deflection_mm:g} mm"}
        for limit_mm, fit in zip(case.readings.thresholds_mm, curves, strict=True):
            row[f"Over {limit_mm:g} mm"] = chance_text(fit.curve.probability(deflection_mm))
        rows.append(row)
    return rows
