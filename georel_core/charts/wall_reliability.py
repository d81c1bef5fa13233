"""A wall's probabilities: through time, against the limit, and inside the first-passage method."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from georel_core.base.probability import Probability
from georel_core.charts.style import GREY_LINE, band, figure, limit_line, line
from georel_core.models.wall.assess import WallResult
from georel_core.models.wall.case import Limit
from georel_core.models.wall.detail import LimitCurves
from georel_core.models.wall.first_passage import PolynomialFit, upcrossing_rate
from georel_core.models.wall.profile import Profile


def _per_cents(probabilities: Sequence[Probability]) -> list[float]:
    return [100 * float(probability.value) for probability in probabilities]


def _add_probabilities(chart: go.Figure, x: Sequence[Any], probabilities: Sequence[Probability], name: str) -> None:
    """Draw a line of probabilities in per cent, over the band of their sampling error."""
    low = [100 * float(probability.low) for probability in probabilities]
    high = [100 * float(probability.high) for probability in probabilities]
    chart.add_trace(band(x, low, high, "Sampling error, 95 %", vertical=False))
    chart.add_trace(line(x, _per_cents(probabilities), name))


def probability_history(result: WallResult) -> go.Figure:
    """Each survey's probability of being over the limit, and of having moved since the survey before."""
    chart = figure("Probability, survey by survey", "", "Probability (%)")
    times = [survey.time for survey in result.surveys]
    exceedances = [survey.exceedance for survey in result.surveys]
    _add_probabilities(chart, times, exceedances, f"Movement exceeds {result.limit.text}")

    moved_times = [survey.time for survey in result.surveys if survey.moved is not None]
    moved = [survey.moved for survey in result.surveys if survey.moved is not None]
    label = f"Moved over {result.change_mm:g} mm since the survey before"
    chart.add_trace(line(moved_times, _per_cents(moved), label, order=1, mode="markers"))
    return chart.update_yaxes(range=[-3, 103], autorange=False)


def against_limit(curves: LimitCurves) -> go.Figure:
    """The probability of staying within the limit, by each method. First passage is drawn only where it holds."""
    if curves.limit.uniform_mm:
        limit_now = curves.limit.uniform_mm
        x_title = "Limit (mm)"
    else:
        limit_now = 100
        x_title = "Limit, as a share of the one set (%)"
    x = (curves.factors * limit_now).tolist()
    chart = figure("Reliability against the limit", x_title, "Probability of staying within it (%)", 520)
    _add_probabilities(chart, x, curves.conditioned, "Conditioned profile")

    passages = curves.first_passage
    reliabilities_by_method = {
        "First passage with instrument error": [passage.l_me if passage.holds else None for passage in passages],
        "First passage without it": [passage.l_nme if passage.holds else None for passage in passages],
        "Readings only, with instrument error": [passage.l_pc for passage in passages],
    }
    for order, (label, reliabilities) in enumerate(reliabilities_by_method.items(), 1):
        if any(reliability is not None for reliability in reliabilities):
            y = [None if reliability is None else 100 * reliability for reliability in reliabilities]
            chart.add_trace(line(x, y, label, order))

    checked_rows = [row for row, passage in enumerate(passages) if passage.holds][::3]
    if curves.simulated and checked_rows:
        checked_x = [x[row] for row in checked_rows]
        simulated = _per_cents([curves.simulated[row] for row in checked_rows])
        chart.add_trace(line(checked_x, simulated, "Monte Carlo check of first passage", GREY_LINE, mode="markers"))
    if x[0] <= limit_now <= x[-1]:
        chart.add_trace(limit_line([limit_now, limit_now], [0, 100], "Limit now"))
    return chart.update_yaxes(range=[-3, 103], autorange=False)


def polynomial(profile: Profile, fit: PolynomialFit, limit: Limit) -> go.Figure:
    """The readings, the fitted mean with two standard deviations of its residual, and the limit on that side."""
    chart = figure("Polynomial mean", "Movement (mm)", "Depth (m)", depth=True)
    depth = np.linspace(fit.depth_m[0], fit.depth_m[-1], 120)
    mean = fit.sign * fit.mean(depth)
    low = mean - 2 * fit.sd_mm
    high = mean + 2 * fit.sd_mm
    chart.add_trace(band(depth.tolist(), low.tolist(), high.tolist(), "± 2 sd", vertical=True))
    chart.add_trace(line(profile.mm, profile.depth_m, "Readings", GREY_LINE, mode="markers"))
    chart.add_trace(line(mean, depth, "Mean"))
    if limit.weight(fit.sign):
        chart.add_trace(limit_line(fit.sign * limit.on_side(fit.sign, profile.depth_m), profile.depth_m, "Limit"))
    return chart


def crossing_rate(fit: PolynomialFit, limit: Limit) -> go.Figure:
    """The first-passage method's rate ν against depth, which shows where the limit is likeliest to be crossed."""
    depth, rate = upcrossing_rate(fit, limit)
    chart = figure("Upcrossing rate", "Crossings of the limit per metre", "Depth (m)", depth=True)
    chart.add_trace(line(rate, depth, "Rate"))
    return chart.update_layout(showlegend=False).update_xaxes(exponentformat="e")


def r_squared(by_degree: dict[int, float]) -> go.Figure:
    """The polynomial's R² against its degree."""
    chart = figure("Fit by degree", "Degree", "R²").update_layout(showlegend=False).update_xaxes(dtick=1)
    return chart.add_trace(line(list(by_degree), list(by_degree.values()), "R²"))
