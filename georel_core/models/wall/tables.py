"""Every wall result as rows."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from georel_core.base.records import Array, End
from georel_core.base.tables import Rows, probability_cells
from georel_core.models.wall.assess import WallFit, WallResult
from georel_core.models.wall.bending import Curvature, WallSection
from georel_core.models.wall.case import Limit
from georel_core.models.wall.detail import Band, LimitCurves
from georel_core.models.wall.first_passage import FirstPassage, PolynomialFit, upcrossing_rate


def surveys(result: WallResult) -> Rows:
    """A row for each survey: its largest movement, its probabilities, and the settings that gave them."""
    case = result.case
    for survey in result.surveys:
        true_max_low_mm, true_max_high_mm = survey.max_interval_mm
        yield {
            "instrument": result.name,
            "time": survey.time,
            "axis": case.axis,
            "max_mm": survey.max_mm,
            "max_depth_m": survey.max_depth_m,
            "limit_mm": _limit_cell(result.limit),
            "share_of_limit": survey.share_of_limit,
            **probability_cells("exceedance", survey.exceedance),
            "true_max_5_percent_mm": true_max_low_mm,
            "true_max_95_percent_mm": true_max_high_mm,
            "change_mm": result.change_mm,
            **probability_cells("moved", survey.moved),
            **_first_passage_cells(survey.first_passage),
            "r_squared": survey.first_passage.r_squared,
            "corrections": " ".join(survey.corrections),
            "accuracy_mm_per_m": case.accuracy,
            "random_error_mm": case.random_error,
            "seed": case.seed,
            "errors": survey.errors.source,
            "lean_sd_mm_per_m": survey.errors.total_lean,
            "interval_sd_mm": survey.errors.total_interval,
        }


def profiles(fit: WallFit) -> Rows:
    """A row for each survey and depth: the movement as assessed, after any corrections. GeoRel can read it back."""
    for survey_fit in fit.surveys:
        survey = survey_fit.survey
        b_mm = survey.b_mm
        if b_mm is None:
            b_mm = np.full(survey.a_mm.size, np.nan)
        incremental_a_mm = _increments(survey.a_mm, survey.fixed_end)
        incremental_b_mm = _increments(b_mm, survey.fixed_end)
        for i, depth_m in enumerate(survey.depth_m):
            yield {
                "instrument": fit.name,
                "time": survey.time,
                "depth_m": depth_m,
                "cumulative_a_mm": survey.a_mm[i],
                "cumulative_b_mm": b_mm[i],
                "incremental_a_mm": incremental_a_mm[i],
                "incremental_b_mm": incremental_b_mm[i],
            }


def band(credible: Band, limit: Limit) -> Rows:
    """A row for each depth: the median and the 5 % and 95 % points of the true movement, and the limit, in mm."""
    limit_mm = limit.at(credible.depth_m)
    for i, depth_m in enumerate(credible.depth_m):
        yield {
            "depth_m": depth_m,
            "true_5_percent_mm": credible.low_mm[i],
            "true_median_mm": credible.median_mm[i],
            "true_95_percent_mm": credible.high_mm[i],
            "limit_mm": limit_mm[i],
        }


def history(times: Sequence[datetime], depth_m: Array, movement: Array, rate: Array) -> Rows:
    """A row for each time and depth. ``movement`` (mm) and ``rate`` (mm a day) are (times, depths)."""
    for i, time in enumerate(times):
        for k, depth in enumerate(depth_m):
            yield {"time": time, "depth_m": depth, "movement_mm": movement[i, k], "rate_mm_per_day": rate[i, k]}


def against_limit(curves: LimitCurves) -> Rows:
    """A row of reliabilities for each multiple of the limit. ``limit_mm`` is empty if the limit varies with depth."""
    uniform_mm = curves.limit.uniform_mm
    for i, factor in enumerate(curves.factors):
        limit_mm = None
        if uniform_mm is not None:
            limit_mm = uniform_mm * factor
        simulated = None
        if curves.simulated:
            simulated = curves.simulated[i]
        yield {
            "limit_factor": factor,
            "limit_mm": limit_mm,
            **probability_cells("conditioned_reliability", curves.conditioned[i]),
            **_first_passage_cells(curves.first_passage[i]),
            **probability_cells("simulated_l_me", simulated),
        }


def crossings(fit: PolynomialFit, limit: Limit) -> Rows:
    """A row for each depth: the fitted mean, with the readings' sign, and the crossings of the limit per metre."""
    depths_m, rates_per_m = upcrossing_rate(fit, limit)
    means_mm = fit.sign * fit.mean(depths_m)
    for depth_m, mean_mm, rate_per_m in zip(depths_m, means_mm, rates_per_m, strict=True):
        yield {"depth_m": depth_m, "mean_mm": mean_mm, "sd_mm": fit.sd_mm, "upcrossings_per_m": rate_per_m}


def checks(fit: WallFit) -> Rows:
    """A row for each thing that is flagged in any survey."""
    for survey_fit in fit.surveys:
        for check in survey_fit.checks:
            yield {
                "instrument": fit.name,
                "time": survey_fit.survey.time,
                "depth_m": check.depth_m,
                "kind": check.kind,
                "message": check.message,
            }


def moments(bent: Curvature, section: WallSection) -> Rows:
    """A row for each depth: the 5, 50 and 95 % points of the moment in kN·m/m, cracked and uncracked."""
    stiffnesses = {"cracked": section.cracked_mn_m2, "uncracked": section.uncracked_mn_m2}
    for depth_m, curvatures in zip(bent.depth_m, bent.band.T, strict=True):
        row = {"depth_m": depth_m, "capacity_knm": section.capacity_knm}
        for state, stiffness in stiffnesses.items():
            for point, value in zip(("5_percent", "median", "95_percent"), curvatures, strict=True):
                row[f"{state}_{point}_knm"] = stiffness * value
        yield row


def _limit_cell(limit: Limit) -> float | str:
    if limit.uniform_mm:
        return limit.uniform_mm
    return "; ".join(f"{limit_mm:g} at {depth_m:g} m" for depth_m, limit_mm in limit.points)


def _increments(cumulative_mm: Array, fixed_end: End) -> Array:
    """Each value less its neighbour on the side of the fixed end, so that summing from that end restores them."""
    if fixed_end == "top":
        return np.diff(cumulative_mm, prepend=0)
    return -np.diff(cumulative_mm, append=0)


def _first_passage_cells(passage: FirstPassage) -> dict[str, object]:
    return {
        "l_nme": passage.l_nme,
        "l_pc": passage.l_pc,
        "l_me": passage.l_me,
        "first_passage_holds": passage.holds,
        "first_passage_warnings": " ".join(passage.warnings),
    }
