"""A casing's movement: profiles, histories, the contour and the track in plan."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import plotly.graph_objects as go

from georel_core.base.records import Array, Check, Survey
from georel_core.base.text import for_chart, when
from georel_core.charts.style import GREY_LINE, INK, MUTED, band, figure, limit_line, line
from georel_core.models.wall.case import Limit
from georel_core.models.wall.detail import Band
from georel_core.models.wall.history import increments, on_depths
from georel_core.models.wall.profile import Profile

Labelled = Sequence[tuple[str, Profile]]  # the survey being assessed comes first
_PROFILE_HEIGHT = 640
_MOST_COLUMNS = 500
_NEAR_LIMIT = 0.4  # the share of its limit at which the second side's is drawn too


def cumulative(
    profiles: Labelled, limit: Limit | None, credible: Band | None, checks: Sequence[Check] = ()
) -> go.Figure:
    """Movement against depth. The first profile also has its credible band, its limit and a ring at each check."""
    chart = _depth_chart("Cumulative movement", "Movement (mm)", profiles)
    _, assessed = profiles[0]
    if credible is not None:
        name = "True shape, 90 % band"
        chart.add_trace(band(credible.depth_m, credible.low_mm, credible.high_mm, name, vertical=True))
    for order, (label, profile) in enumerate(profiles):
        chart.add_trace(line(profile.mm, profile.depth_m, label, order, hovertemplate="%{x:.2f} mm at %{y} m"))
    if limit is not None:
        _add_limit(chart, assessed, limit)
    _add_checks(chart, assessed, checks)
    return chart


def _add_limit(chart: go.Figure, profile: Profile, limit: Limit) -> None:
    """Draw the limit on the side where the profile comes nearest to it, and on the other if it is near there too."""
    top, toe = profile.depth_m[[0, -1]]
    corners = [depth for depth, _ in limit.points if top < depth < toe]
    depth = np.array([top, *corners, toe])
    share_by_side = {}
    for side in (1, -1):
        if limit.weight(side):
            share_by_side[side] = (side * profile.mm / limit.on_side(side, profile.depth_m)).max()
    nearest_side, *other_sides = sorted(share_by_side, key=lambda side: -share_by_side[side])
    near_sides = [side for side in other_sides if share_by_side[side] > _NEAR_LIMIT]
    for side in (nearest_side, *near_sides):
        chart.add_trace(limit_line(side * limit.on_side(side, depth), depth, "Limit", showlegend=side == nearest_side))


def _add_checks(chart: go.Figure, profile: Profile, checks: Sequence[Check]) -> None:
    """Ring the profile at each check that has a depth."""
    located = [check for check in checks if check.depth_m is not None]
    if not located:
        return
    depth = np.array([check.depth_m for check in located])
    movement = np.interp(depth, profile.depth_m, profile.mm)
    marker = {"symbol": "circle-open", "size": 16, "color": INK, "line": {"width": 2}}
    hover = [for_chart(check.message[:70]) + "…" for check in located]
    chart.add_trace(
        line(movement, depth, "Data check", mode="markers", marker=marker, hovertext=hover, hoverinfo="text")
    )


def _depth_chart(title: str, x_title: str, profiles: Labelled) -> go.Figure:
    """Both profile charts get the same depths, so that they can be read side by side."""
    top = min(0, *(profile.depth_m[0] for _, profile in profiles))
    toe = max(profile.depth_m[-1] for _, profile in profiles)
    pad = 0.02 * (toe - top) or 1
    chart = figure(title, x_title, "Depth (m)", _PROFILE_HEIGHT)
    return chart.update_layout(yaxis_range=[toe + pad, top - pad], yaxis_autorange=False, margin_b=135)


def incremental(profiles: Labelled) -> go.Figure:
    """The movement that each interval adds, against depth. A shear shows as a spike."""
    chart = _depth_chart("Incremental movement", "Movement in each interval (mm)", profiles)
    for order, (label, profile) in enumerate(profiles):
        depth, steps = increments(profile)
        chart.add_trace(line(steps, depth, label, order, hovertemplate="%{x:.2f} mm at %{y} m"))
    return chart


def against_time(title: str, unit: str, times: Sequence[datetime], depth_m: Array, values: Array) -> go.Figure:
    """A line against time for each depth. ``values`` is (times, depths)."""
    chart = figure(title, "", unit)
    for order, (depth, column) in enumerate(zip(depth_m, values.T, strict=True)):
        chart.add_trace(line(list(times), column, f"{depth:g} m", order))
    return chart


def contour(times: Sequence[datetime], profiles: Sequence[Profile]) -> go.Figure:
    """Movement by depth and time, from up to 500 evenly spread surveys. Of those at one time, the last is drawn."""
    chart = figure("Movement by depth and time (mm)", "", "Depth (m)", depth=True)
    profile_by_time = dict(zip(times, profiles, strict=True))
    distinct_times = list(profile_by_time)
    columns = np.unique(np.linspace(0, len(distinct_times) - 1, _MOST_COLUMNS).round().astype(int))
    drawn_times = [distinct_times[column] for column in columns]
    drawn_profiles = [profile_by_time[time] for time in drawn_times]

    depth = max((profile.depth_m for profile in drawn_profiles), key=len)
    values = on_depths(drawn_profiles, depth).T
    largest = float(np.nanmax(np.abs(values))) or 1.0
    chart.add_contour(
        x=drawn_times,
        y=depth,
        z=values,
        colorscale=[[0, "#c96a00"], [0.5, "#ffffff"], [1, "#3f93c4"]],
        zmin=-largest,
        zmax=largest,
        ncontours=20,
        contours={"showlabels": True, "labelfont": {"color": INK, "size": 12}},
        line={"color": MUTED, "width": 0.6, "smoothing": 0},
        colorbar={"thickness": 14},
        hovertemplate="%{z:.2f} mm at %{y} m, %{x}<extra></extra>",
    )
    return chart.update_layout(showlegend=False)


def track(surveys: Sequence[Survey], shown: Survey, depth_m: Sequence[float]) -> go.Figure:
    """The casing seen from above: its shape in one survey, and the path of chosen depths through time."""
    chart = figure("A–B track", "Axis A (mm)", "Axis B (mm)")
    name = f"All depths, {when(shown.time)}"
    thin = {"color": "#aab4be", "width": 1.5}
    hover = [f"{depth:g} m" for depth in shown.depth_m]
    chart.add_trace(line(shown.a_mm, shown.b_mm, name, GREY_LINE, markers=False, line=thin, hovertext=hover))
    for order, depth in enumerate(depth_m):
        a = np.array([np.interp(depth, survey.depth_m, survey.a_mm) for survey in surveys])
        b = np.array([np.interp(depth, survey.depth_m, np.asarray(survey.b_mm)) for survey in surveys])
        chart.add_trace(line(a, b, f"{depth:g} m", order, hovertext=[when(survey.time) for survey in surveys]))
        chart.add_annotation(x=a[-1], y=b[-1], text="latest", ax=0, ay=-22, arrowcolor=MUTED)
    return chart.update_yaxes(scaleanchor="x", scaleratio=1)
