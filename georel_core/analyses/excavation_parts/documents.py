"""The JSON of an excavation's runs and of its survey."""

from collections.abc import Sequence
from typing import Any

from georel_core.analyses.frame import curves
from georel_core.analyses.frame.output import numbers
from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.excavation.forecast import Forecast
from georel_core.models.excavation.runs import StagedRuns
from georel_core.models.excavation.sheet import Sheet
from georel_core.reliability.curves.fitting import Fit


def stage_document(
    case: ExcavationCase,
    runs: StagedRuns,
    stage: int,
    fits: Sequence[Fit],
    readings: Sequence[float],
    levels: Sequence[float],
) -> dict[str, Any]:
    """Before any reading: its curves, read at these deflections or else across their range, and its forces."""
    mean_deflection, mean_settlement = runs.means(stage)
    at = list(readings)
    for fit in fits:
        at = at or curves.spread_over(fit)
    if not at and mean_deflection is not None:
        at = [mean_deflection]
    forces = []
    named = list(case.capacities.items())
    for column in case.forces_in(stage) if runs.forces is not None else ():
        name, capacity = named[column]
        band, over = runs.force(stage, column, capacity)
        low, median, high = numbers(band)
        forces.append({"name": name, "median": median, "low": low, "high": high, "limit": capacity, "over": over})
    return {
        "depth_m": case.excavation.stages_m[stage],
        "mean_deflection_mm": mean_deflection,
        "mean_settlement_mm": mean_settlement,
        "mean_heave_mm": runs.heave_mm(stage),
        "thresholds": [
            {"settlement_mm": mm, **curves.curve_document(fit, at, levels), "prior": runs.prior(stage, mm)}
            for mm, fit in zip(case.readings.thresholds_mm, fits, strict=True)
        ],
        "forces": forces,
    }


def sheet_document(sheet: Sheet, accepted: float) -> dict[str, Any]:
    """The survey's forecasts, the other instruments, and the answer for the next dig."""
    survey = sheet.survey
    forecast = [
        {
            "stage": outlook.stage + 1,
            "deflection_mm": _forecast(outlook.deflection),
            "settlement_mm": _forecast(outlook.settlement),
            "thresholds": [
                {"settlement_mm": mm, "probability": probability}
                for mm, probability in zip(sheet.case.readings.thresholds_mm, outlook.probabilities, strict=True)
            ],
            "forces": [{"name": row.name, **_forecast(row.forecast)} for row in sheet.judged(outlook)[2:]],
            "floor_fails": bool(sheet.floors[outlook.stage].failure),
        }
        for outlook in survey.outlooks
    ]
    others = [
        {
            "name": each.observed.name,
            "kind": each.observed.kind,
            "value": each.observed.value,
            "designed": dict(zip(("median", "low", "high"), each.designed, strict=False)) or None,
            "agrees": each.agrees,
        }
        for each in survey.others
    ]
    return {
        "stage": survey.stage + 1,
        "max_mm": survey.largest_mm,
        "outside_model": survey.outside,
        "fits_model": survey.fit,
        "forecast": forecast,
        "parameters": survey.moved,
        "instruments": others,
        "next_dig": {
            "stage": sheet.next.stage + 1,
            "allowed": sheet.may_dig(accepted),
            "text": sheet.verdict(accepted),
        },
    }


def _forecast(forecast: Forecast) -> dict[str, Any]:
    errors = numbers(forecast.errors)
    return {
        "median": forecast.median,
        "low": forecast.low,
        "high": forecast.high,
        "limit": forecast.limit,
        "over": forecast.over,
        "error_from_largest": errors[0],
        "error_from_profile": errors[1],
        "error_from_all": errors[-1],
    }
