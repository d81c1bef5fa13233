"""Every wall result as rows."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from georel_core.base.records import Array
from georel_core.models.wall.assess import WallFit, WallResult
from georel_core.models.wall.case import Limit
from georel_core.models.wall.detail import Band, LimitCurves
from georel_core.models.wall.first_passage import FirstPassage, PolynomialFit, upcrossing_rate
from georel_core.report.tables import Rows, probability_cells


def surveys(result: WallResult) -> Rows:
    case = result.case
    for one in result.surveys:
        yield {
            "instrument": result.name,
            "time": one.time,
            "axis": case.axis,
            "max_mm": one.max_mm,
            "max_depth_m": one.max_depth_m,
            "limit_mm": result.limit.uniform_mm or "; ".join(f"{mm:g} at {d:g} m" for d, mm in result.limit.points),
            "share_of_limit": one.share_of_limit,
            **probability_cells("exceedance", one.exceedance),
            "true_max_5_percent_mm": one.max_interval_mm[0],
            "true_max_95_percent_mm": one.max_interval_mm[1],
            "change_mm": result.change_mm,
            **probability_cells("moved", one.moved),
            **_passage(one.first_passage),
            "r_squared": one.first_passage.r_squared,
            "corrections": " ".join(one.corrections),
            "accuracy_mm_per_m": case.accuracy,
            "random_error_mm": case.random_error,
            "seed": case.seed,
        }


def profiles(fit: WallFit) -> Rows:
    """The movement as assessed, after any corrections. GeoRel can read this table back."""
    for survey in (one.survey for one in fit.surveys):
        b = np.full(survey.a_mm.size, np.nan) if survey.b_mm is None else survey.b_mm
        end = {"prepend": 0} if survey.fixed_end == "top" else {"append": 0}
        sign = 1 if survey.fixed_end == "top" else -1
        columns = {
            "depth_m": survey.depth_m,
            "cumulative_a_mm": survey.a_mm,
            "cumulative_b_mm": b,
            "incremental_a_mm": sign * np.diff(survey.a_mm, **end),
            "incremental_b_mm": sign * np.diff(b, **end),
        }
        for values in zip(*columns.values(), strict=True):
            yield {"instrument": fit.name, "time": survey.time, **dict(zip(columns, values, strict=True))}


def band(credible: Band, limit: Limit) -> Rows:
    columns = credible.depth_m, credible.low_mm, credible.median_mm, credible.high_mm, limit.at(credible.depth_m)
    names = "depth_m", "true_5_percent_mm", "true_median_mm", "true_95_percent_mm", "limit_mm"
    return (dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True))


def history(times: Sequence[datetime], depth_m: Array, movement: Array, rate: Array) -> Rows:
    for i, time in enumerate(times):
        for k, depth in enumerate(depth_m):
            yield {"time": time, "depth_m": depth, "movement_mm": movement[i, k], "rate_mm_per_day": rate[i, k]}


def against_limit(curves: LimitCurves) -> Rows:
    uniform = curves.limit.uniform_mm
    for i, factor in enumerate(curves.factors):
        yield {
            "limit_factor": factor,
            "limit_mm": uniform and uniform * factor,
            **probability_cells("conditioned_reliability", curves.conditioned[i]),
            **_passage(curves.first_passage[i]),
            **probability_cells("simulated_l_me", curves.simulated[i] if curves.simulated else None),
        }


def crossings(fit: PolynomialFit, limit: Limit) -> Rows:
    depth, rate = upcrossing_rate(fit, limit)
    for at, mean, per_metre in zip(depth, fit.sign * fit.mean(depth), rate, strict=True):
        yield {"depth_m": at, "mean_mm": mean, "sd_mm": fit.sd_mm, "upcrossings_per_m": per_metre}


def checks(result: WallResult) -> Rows:
    for one in result.surveys:
        for check in one.checks:
            about = {"depth_m": check.depth_m, "kind": check.kind, "message": check.message}
            yield {"instrument": result.name, "time": one.time, **about}


def _passage(passage: FirstPassage) -> dict[str, object]:
    return {
        "l_nme": passage.l_nme,
        "l_pc": passage.l_pc,
        "l_me": passage.l_me,
        "first_passage_holds": passage.holds,
        "first_passage_warnings": " ".join(passage.warnings),
    }
