"""An excavation's results and assumptions in words, and as tables."""

from collections.abc import Sequence

from georel_core.base.probability import Probability
from georel_core.base.text import significant
from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.excavation.floor import Floor
from georel_core.models.excavation.forecast import Forecast
from georel_core.models.excavation.runs import StagedRuns
from georel_core.models.excavation.survey import SurveyResult
from georel_core.models.wording import input_name
from georel_core.reliability.curves.fitting import Fit
from georel_core.reliability.curves.wording import chance_text, trigger_cells

Rows = list[dict[str, str]]


def stage_name(case: ExcavationCase, stage: int) -> str:
    """``stage`` counts from 0, and its name from 1."""
    return f"Stage {stage + 1}, {case.excavation.stages_m[stage]:g} m"


def stage_labels(case: ExcavationCase, floors: Sequence[Floor]) -> list[str]:
    """Each stage's name, with a flag if its floor fails. It stands beside every number from that stage."""
    return [
        f"{stage_name(case, stage)} (THE FLOOR FAILS)" if floor.failure else stage_name(case, stage)
        for stage, floor in enumerate(floors)
    ]


def floor_warnings(case: ExcavationCase, floors: Sequence[Floor]) -> list[str]:
    """On each stage whose floor fails, or has less than the usual factor."""
    warnings = []
    for stage, floor in enumerate(floors):
        if floor.failure:
            warnings.append(
                f"{stage_name(case, stage)}: {floor.failure}. Its movements and forces take no account of that."
            )
        elif floor.shortfall:
            warnings.append(f"{stage_name(case, stage)}: {floor.shortfall}.")
    return warnings


def floor_rows(labels: Sequence[str], floors: Sequence[Floor]) -> Rows:
    """Each stage's factors of safety. No row if none applies."""
    checks = dict.fromkeys(name for floor in floors for name in floor.factors)
    return [
        {"Stage": label}
        | {name.capitalize(): f"{floor.factors[name]:.2f}" if name in floor.factors else "" for name in checks}
        for label, floor in zip(labels, floors, strict=True)
        if checks
    ]


def heave_warnings(heaves_mm: dict[int, float]) -> list[str]:
    """On the stages, counted from 0, in which the ground behind the wall rises."""
    if not heaves_mm:
        return []
    stages = ", ".join(str(stage + 1) for stage in heaves_mm)
    return [
        f"The ground behind the wall heaves by up to {max(heaves_mm.values()):.0f} mm (stage {stages}), so this model "
        "cannot give its settlement. The soil unloads too softly: use hardening-soil, with its small-strain G0."
    ]


def case_notes(case: ExcavationCase) -> list[str]:
    """On what the case leaves to a default that may matter."""
    drained = [layer for layer in case.layers if layer.drained]
    unsaid = [layer.name for layer in drained if layer.permeability_m_s is None]
    if case.water and len(drained) > 1 and unsaid:
        return [f"With no permeability given, {', '.join(unsaid)} let water through as a fine sand does (10⁻⁵ m/s)."]
    return []


def model_text(case: ExcavationCase) -> str:
    """What GeoRel's own model is."""
    part = "half the" if case.far_side is None else "the whole"
    berms = ", a berm by its weight alone" if case.berms else ""
    return f"A plane-strain model of {part} excavation, with the wall in place at the start{berms} and no consolidation"


def assumptions(case: ExcavationCase, runs: StagedRuns) -> str:
    """What the runs rest on, and the errors that a survey is allowed."""
    model = "The designer's own model" if runs.deformed is None else model_text(case)
    errors = case.readings
    return (
        f"{model}: {len(runs.status):,} runs, with seed {runs.seed}. Settlement is the largest at the surface behind "
        "the wall, with no building. A numerical error is the 95 % interval of the sampling, and leaves out any error "
        "of the model in relating settlement to deflection. A survey is allowed a probe's error of "
        f"{errors.accuracy:g} mm/m, and a model error of {errors.model_error_mm:g} mm and "
        f"{100 * errors.model_error_share:g} %. The floor is checked with every input at its mean."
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
    if len(survey.outlooks) == 1:
        return f"{sentence}."
    sentence += f", and {_text(last)} at the last stage."
    if now and last and now.is_bound and now.value < last.high < now.high:
        sentence += " The first is only a bound, since too few runs settle so much by now."
    return sentence


def _text(probability: Probability | None) -> str:
    return probability.text if probability else "not supported"


def prior_rows(case: ExcavationCase, labels: Sequence[str], runs: StagedRuns) -> Rows:
    """For each stage, the mean movements and the probability of each settlement before any reading."""
    rows = []
    for stage in range(runs.stages):
        row = {"Stage": labels[stage]}
        for movement, mean_mm in zip(("deflection", "settlement"), runs.means(stage), strict=True):
            row[f"Mean {movement}"] = "" if mean_mm is None else f"{mean_mm:.1f} mm"
        for limit_mm in case.readings.thresholds_mm:
            prior = runs.prior(stage, limit_mm)
            row[f"Over {limit_mm:g} mm"] = prior.cell if prior else "not supported"
        if runs.heaves(stage):
            row["Mean settlement"] = f"heaves {runs.heave_mm(stage):.1f} mm"
        rows.append(row)
    return rows


def force_rows(case: ExcavationCase, labels: Sequence[str], runs: StagedRuns) -> Rows:
    """Each stage's forces before any reading, against their capacities. No row if the runs lack them."""
    if runs.forces is None:
        return []
    rows = []
    named = list(case.capacities.items())
    for stage in (stage for stage in range(runs.stages) if runs.finished(stage).any()):
        for column in case.forces_in(stage):
            name, capacity = named[column]
            (low, median, high), over = runs.force(stage, column, capacity)
            rows.append(
                {
                    "Stage": labels[stage],
                    "Force": name,
                    "Median (90 %)": f"{median:.0f} ({low:.0f} to {high:.0f})",
                    "Capacity": f"{capacity:g}" if capacity else "not given",
                    "Over it": over.brief if over else "",
                }
            )
    return rows


def ranged(forecast: Forecast, unit: str = " mm") -> str:
    """Its median and its 90 % interval."""
    if forecast.median is None or forecast.low is None:
        return "not supported"
    high = "collapse" if forecast.high is None else f"{forecast.high:.0f}"
    return f"{forecast.median:.0f}{unit} ({forecast.low:.0f} to {high})"


def forecast_rows(case: ExcavationCase, labels: Sequence[str], survey: SurveyResult, limits: Sequence[int]) -> Rows:
    """The survey's stage, the next and the last, with the probability of each of these limits."""
    rows = []
    for outlook in survey.outlooks:
        name = labels[outlook.stage]
        row = {
            "Stage": f"{name} (now)" if outlook.stage == survey.stage else name,
            "Wall's true deflection (90 %)": ranged(outlook.deflection),
            "Settlement (90 %)": ranged(outlook.settlement),
        }
        for k in limits:
            row[f"Settlement over {case.readings.thresholds_mm[k]:g} mm"] = chance_text(outlook.probabilities[k])
        rows.append(row)
    return rows


def gain_rows(labels: Sequence[str], survey: SurveyResult) -> Rows:
    """How far held-out runs are missed from the largest reading, the whole profile, and all the instruments."""
    headings = "Miss from the largest reading", "From the whole profile", "With the other instruments"
    rows = []
    for outlook in survey.outlooks:
        for movement, forecast in (("Deflection", outlook.deflection), ("Settlement", outlook.settlement)):
            if forecast.errors[0] >= 0:  # not NaN
                errors = {head: f"{100 * error:.1f} %" for head, error in zip(headings, forecast.errors, strict=False)}
                rows.append({"Stage": labels[outlook.stage], "Predicted": movement, **errors})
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
