"""A casing's movement: profiles, histories, the contour and the track in plan."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import plotly.graph_objects as go

from georel_core.base.records import Array, Check, Survey
from georel_core.base.text import for_chart, when
from georel_core.charts.style import INK, MUTED, band, figure, limit_line, line
from georel_core.models.wall.case import Limit
from georel_core.models.wall.detail import Band
from georel_core.models.wall.history import increments, on_depths
from georel_core.models.wall.profile import Profile

Labelled = Sequence[tuple[str, Profile]]  # the survey being assessed comes first
_PROFILE_HEIGHT = 640
_MOST_COLUMNS = 500


def cumulative(
    profiles: Labelled, limit: Limit | None, credible: Band | None, checks: Sequence[Check] = ()
) -> go.Figure:
    chart = _depth_chart("Cumulative movement", "Movement (mm)", profiles)
    main = profiles[0][1]
    if credible is not None:
        chart.add_trace(band(credible.depth_m, credible.low_mm, credible.high_mm, "True shape, 90 % band", True))
    for order, (label, profile) in enumerate(profiles):
        chart.add_trace(line(profile.mm, profile.depth_m, label, order, hovertemplate="%{x:.2f} mm at %{y} m"))
    if limit is not None:
        top, toe = main.depth_m[[0, -1]]
        depth = np.array([top, *(d for d, _ in limit.points if top < d < toe), toe])
        nearest = {side: (side * main.mm / limit.on_side(side, main.depth_m)).max() for side in (1, -1)}
        sides = sorted((side for side in nearest if limit.weight(side)), key=lambda side: -nearest[side])
        for side in [sides[0], *(side for side in sides[1:] if nearest[side] > 0.4)]:
            chart.add_trace(limit_line(side * limit.on_side(side, depth), depth, "Limit", showlegend=side == sides[0]))
    if flagged := [check for check in checks if check.depth_m is not None]:
        depths = np.array([check.depth_m for check in flagged])
        marker = {"symbol": "circle-open", "size": 16, "color": INK, "line": {"width": 2}}
        hover = [for_chart(check.message[:70]) + "…" for check in flagged]
        at = np.interp(depths, main.depth_m, main.mm)
        chart.add_trace(
            line(at, depths, "Data check", mode="markers", marker=marker, hovertext=hover, hoverinfo="text")
        )
    return chart


def _depth_chart(title: str, x_title: str, profiles: Labelled) -> go.Figure:
    """Both profile charts get the same depths, so that they can be read side by side."""
    top = min(0, *(profile.depth_m[0] for _, profile in profiles))
    toe = max(profile.depth_m[-1] for _, profile in profiles)
    pad = 0.02 * (toe - top) or 1
    chart = figure(title, x_title, "Depth (m)", _PROFILE_HEIGHT)
    return chart.update_layout(yaxis_range=[toe + pad, top - pad], yaxis_autorange=False, margin_b=135)


def incremental(profiles: Labelled) -> go.Figure:
    chart = _depth_chart("Incremental movement", "Movement in each interval (mm)", profiles)
    for order, (label, profile) in enumerate(profiles):
        depth, steps = increments(profile)
        chart.add_trace(line(steps, depth, label, order, hovertemplate="%{x:.2f} mm at %{y} m"))
    return chart


def against_time(title: str, unit: str, times: Sequence[datetime], depth_m: Array, values: Array) -> go.Figure:
    chart = figure(title, "", unit)
    for order, (depth, column) in enumerate(zip(depth_m, values.T, strict=True)):
        chart.add_trace(line(list(times), column, f"{depth:g} m", order))
    return chart


def contour(times: Sequence[datetime], profiles: Sequence[Profile]) -> go.Figure:
    chart = figure("Movement by depth and time (mm)", "", "Depth (m)", depth=True)
    last_at_each = list({time: i for i, time in enumerate(times)}.values())
    kept = [
        last_at_each[i] for i in np.unique(np.linspace(0, len(last_at_each) - 1, _MOST_COLUMNS).round().astype(int))
    ]
    depth = max((profiles[i].depth_m for i in kept), key=len)
    values = on_depths([profiles[i] for i in kept], depth).T
    size = float(np.nanmax(np.abs(values))) or 1.0
    chart.add_trace(
        go.Contour(
            x=[times[i] for i in kept],
            y=depth,
            z=values,
            colorscale=[[0, "#c96a00"], [0.5, "#ffffff"], [1, "#3f93c4"]],
            zmin=-size,
            zmax=size,
            ncontours=20,
            contours={"showlabels": True, "labelfont": {"color": INK, "size": 12}},
            line={"color": MUTED, "width": 0.6, "smoothing": 0},
            colorbar={"thickness": 14},
            hovertemplate="%{z:.2f} mm at %{y} m, %{x}<extra></extra>",
        )
    )
    return chart.update_layout(showlegend=False)


def track(surveys: Sequence[Survey], shown: Survey, depth_m: Sequence[float]) -> go.Figure:
    """The casing seen from above: its shape in one survey, and the path of chosen depths through time."""
    chart = figure("A–B track", "Axis A (mm)", "Axis B (mm)")
    thin = {"color": "#aab4be", "width": 1.5}
    hover = [f"{depth:g} m" for depth in shown.depth_m]
    chart.add_trace(
        line(shown.a_mm, shown.b_mm, f"All depths, {when(shown.time)}", 4, False, line=thin, hovertext=hover)
    )
    for order, depth in enumerate(depth_m):
        a, b = np.array([[np.interp(depth, s.depth_m, np.asarray(v)) for v in (s.a_mm, s.b_mm)] for s in surveys]).T
        chart.add_trace(line(a, b, f"{depth:g} m", order, hovertext=[when(s.time) for s in surveys]))
        chart.add_annotation(x=a[-1], y=b[-1], text="latest", ax=0, ay=-22, arrowcolor=MUTED)
    return chart.update_yaxes(scaleanchor="x", scaleratio=1)
