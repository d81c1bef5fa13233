"""A wall's probabilities: through time, against the limit, and inside the first-passage method."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from georel_core.base.probability import Probability
from georel_core.charts.style import band, figure, limit_line, line
from georel_core.models.wall.assess import WallResult
from georel_core.models.wall.case import Limit
from georel_core.models.wall.detail import LimitCurves
from georel_core.models.wall.first_passage import PolynomialFit, upcrossing_rate
from georel_core.models.wall.profile import Profile


def _in_per_cent(probabilities: Sequence[Probability]) -> tuple[list[float], list[float], list[float]]:
    value, low, high = (100 * np.array([[p.value, p.low, p.high] for p in probabilities]).reshape(-1, 3)).T.tolist()
    return value, low, high


def probability_history(result: WallResult) -> go.Figure:
    chart = figure("Probability, survey by survey", "", "Probability (%)")
    times = [survey.time for survey in result.surveys]
    value, low, high = _in_per_cent([survey.exceedance for survey in result.surveys])
    chart.add_trace(band(times, low, high, "Sampling error, 95 %", vertical=False))
    chart.add_trace(line(times, value, f"Movement exceeds {result.limit.text}"))
    moved = [(survey.time, survey.moved) for survey in result.surveys if survey.moved is not None]
    label = f"Moved over {result.change_mm:g} mm since the survey before"
    chart.add_trace(line([time for time, _ in moved], _in_per_cent([p for _, p in moved])[0], label, 1, mode="markers"))
    return chart.update_yaxes(range=[-3, 103], autorange=False)


def against_limit(curves: LimitCurves) -> go.Figure:
    """First-passage lines are drawn only where that method holds."""
    uniform = curves.limit.uniform_mm
    x, now = (curves.factors * (uniform or 100)).tolist(), uniform or 100
    x_title = "Limit (mm)" if uniform else "Limit, as a share of the one set (%)"
    chart = figure("Reliability against the limit", x_title, "Probability of staying within it (%)", 520)
    value, low, high = _in_per_cent(curves.conditioned)
    chart.add_trace(band(x, low, high, "Sampling error, 95 %", vertical=False))
    chart.add_trace(line(x, value, "Conditioned profile"))
    methods = {
        "l_me": "First passage with instrument error",
        "l_nme": "First passage without it",
        "l_pc": "Readings only, with instrument error",
    }
    for order, (field, label) in enumerate(methods.items(), 1):
        shown = [p if p.holds or (field == "l_pc" and p.l_pc is not None) else None for p in curves.first_passage]
        if any(shown):
            chart.add_trace(line(x, [p and 100 * getattr(p, field) for p in shown], label, order))
    held = [i for i, passage in enumerate(curves.first_passage) if passage.holds][::3]
    if curves.simulated and held:
        simulated = _in_per_cent([curves.simulated[i] for i in held])[0]
        chart.add_trace(line([x[i] for i in held], simulated, "Monte Carlo check of first passage", 4, mode="markers"))
    if x[0] <= now <= x[-1]:
        chart.add_trace(limit_line([now, now], [0, 100], "Limit now"))
    return chart.update_yaxes(range=[-3, 103], autorange=False)


def polynomial(profile: Profile, fit: PolynomialFit, limit: Limit) -> go.Figure:
    chart = figure("Polynomial mean", "Movement (mm)", "Depth (m)", depth=True)
    depth = np.linspace(fit.depth_m[0], fit.depth_m[-1], 120)
    mean = fit.sign * fit.mean(depth)
    edges = (mean - 2 * fit.sd_mm).tolist(), (mean + 2 * fit.sd_mm).tolist()
    chart.add_trace(band(depth.tolist(), *edges, "± 2 sd", vertical=True))
    chart.add_trace(line(profile.mm, profile.depth_m, "Readings", 4, mode="markers"))
    chart.add_trace(line(mean, depth, "Mean"))
    if limit.weight(fit.sign):
        chart.add_trace(limit_line(fit.sign * limit.on_side(fit.sign, profile.depth_m), profile.depth_m, "Limit"))
    return chart


def crossing_rate(fit: PolynomialFit, limit: Limit) -> go.Figure:
    depth, rate = upcrossing_rate(fit, limit)
    chart = figure("Upcrossing rate", "Crossings of the limit per metre", "Depth (m)", depth=True)
    return chart.add_trace(line(rate, depth, "Rate")).update_layout(showlegend=False).update_xaxes(exponentformat="e")


def r_squared(by_degree: dict[int, float]) -> go.Figure:
    chart = figure("Fit by degree", "Degree", "R²").update_layout(showlegend=False).update_xaxes(dtick=1)
    return chart.add_trace(line(list(by_degree), list(by_degree.values()), "R²"))
