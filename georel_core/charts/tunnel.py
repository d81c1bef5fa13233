"""The tunnel in plan, and what happens to the buildings beside it."""

from collections.abc import Mapping, Sequence

import numpy as np
import plotly.graph_objects as go

from georel_core.base.records import Array
from georel_core.base.text import for_chart
from georel_core.charts.style import BAND, GREY_LINE, INK, LIMIT, MUTED, figure, limit_line, line, separate
from georel_core.models.tunnel.assess import Passage
from georel_core.models.tunnel.beam import Diagram
from georel_core.models.tunnel.case import Area, TunnelCase
from georel_core.models.tunnel.ground import bores
from georel_core.models.tunnel.information import MAP_POINTS
from georel_core.reliability import Estimate

_MARK_SYMBOLS = ("diamond", "star", "circle-open", "square")
_NUMBERED_SYMBOL = "square"


def plan(case: TunnelCase, area: Area, title: str, values: Array, marks: Mapping[str, Array]) -> go.Figure:
    """A contour of ``values``, which are on the area's map grid, under the bores, the buildings and the marks.

    ``marks`` holds up to four named sets of points, of which the fourth is numbered.
    """
    x_title, y_title = ("East (m)", "North (m)") if case.site else ("x (m)", "y (m)")
    chart = figure(title, x_title, y_title, 640)
    grid = area.grid(MAP_POINTS)
    x, y = grid.T
    chart.add_contour(
        x=x[:MAP_POINTS],
        y=y[::MAP_POINTS],
        z=values.reshape(MAP_POINTS, -1),
        colorscale=[[0, "#ffffff"], [1, "#4f9fcf"]],
        contours={"showlabels": True, "labelfont": {"color": INK, "size": 12}},
        line={"color": MUTED, "width": 0.5},
        colorbar={"thickness": 14},
        hoverinfo="skip",
        showlegend=False,
    )
    _add_bores(chart, case, back_edge=float(case.local(grid)[:, 1].max()))
    _add_buildings(chart, case)
    _add_areas(chart, case.allowed, "Allowed", {"color": "#17703f", "dash": "dot"})
    _add_areas(chart, case.keep_out, "Keep out", {"color": LIMIT, "dash": "dashdot"})
    _add_marks(chart, marks)
    # A contour gives no click, so a clear grid of points lies over it.
    chart.add_scatter(
        x=x,
        y=y,
        mode="markers",
        marker={"color": "rgba(0,0,0,0)", "size": 14},
        customdata=values,
        hovertemplate="%{customdata:.3g} at (%{x:.1f}, %{y:.1f})<extra></extra>",
        showlegend=False,
    )
    chart.update_xaxes(range=area.x_m, constrain="domain", zeroline=False, tickformat="~f")
    chart.update_yaxes(
        range=area.y_m, autorange=False, scaleanchor="x", constrain="domain", zeroline=False, tickformat="~f"
    )
    chart.update_traces(unselected={"marker": {"opacity": 1}, "textfont": {"color": INK}}, selector={"type": "scatter"})
    return chart.update_layout(clickmode="event+select")


def _outline(points: Array, name: str, style: dict[str, object], in_legend: bool) -> go.Scatter:
    x, y = points.T
    return line(x, y, name, markers=False, line=style, showlegend=in_legend, hoverinfo="skip")


def _add_bores(chart: go.Figure, case: TunnelCase, back_edge: float) -> None:
    """Each bore from its face back to ``back_edge``, which is a value of the tunnel's own y."""
    diameters = [case.tunnel.diameter_m]
    if case.second_bore:
        diameters.append(case.second_bore.diameter_m)
    for number, (bore, diameter) in enumerate(zip(bores(case), diameters, strict=True)):
        left = bore.x - diameter / 2
        right = bore.x + diameter / 2
        face = case.tunnel.face_m + bore.face_lag
        back = max(back_edge, face)
        corners = case.in_plan([(left, back), (left, face), (right, face), (right, back)])
        chart.add_trace(_outline(corners, "Tunnel", {"color": INK, "dash": "dash", "width": 2}, number == 0))
        chart.add_trace(_outline(corners[1:3], "Face", {"color": INK, "dash": "solid", "width": 6}, number == 0))


def _add_buildings(chart: go.Figure, case: TunnelCase) -> None:
    for number, building in enumerate(case.buildings):
        ends = np.array([building.start_m, building.end_m])
        chart.add_trace(_outline(ends, "Building", {"color": "#8a4b00", "width": 5}, number == 0))
        x, y = ends.mean(axis=0)
        chart.add_annotation(x=x, y=y, text=for_chart(building.name), showarrow=False, bgcolor="white")


def _add_areas(chart: go.Figure, areas: Sequence[Area], name: str, style: dict[str, object]) -> None:
    for number, area in enumerate(areas):
        left, right = area.x_m
        bottom, top = area.y_m
        corners = np.array([(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)])
        chart.add_trace(_outline(corners, name, style, number == 0))


def _add_marks(chart: go.Figure, marks: Mapping[str, Array]) -> None:
    for (name, points), symbol in zip(marks.items(), _MARK_SYMBOLS, strict=False):
        if not len(points):
            continue
        marker = {"symbol": symbol, "size": 12, "color": INK}
        trace = line(points[:, 0], points[:, 1], name, mode="markers", marker=marker, hoverinfo="skip")
        if symbol == _NUMBERED_SYMBOL:
            trace.update(mode="markers+text", text=list(range(1, len(points) + 1)), textposition="top right")
        chart.add_trace(trace)


def response(
    readings: Array, probability: Array, r_up: Array, density: Array, before: float
) -> tuple[go.Figure, go.Figure]:
    """Two charts against the next reading at one point: the probability of damage after it, and r_up.

    The first also shows the probability ``before`` it, and the reading's density as a share of its peak.
    """
    damage = figure("Probability of damage after the reading", "Reading (mm)", "%", 330)
    relative_density = 100 * density / density.max()
    pale = {"color": BAND, "width": 1}
    damage.add_trace(
        line(readings, relative_density, "How likely (relative)", markers=False, line=pale, fill="tozeroy")
    )
    damage.add_trace(line(readings, 100 * probability, "After", markers=False))
    damage.add_trace(line(readings[[0, -1]], [100 * before] * 2, "Now", order=1, markers=False))

    change = figure("Relative change of the reliability index", "Reading (mm)", "", 300)
    change.add_trace(line(readings, r_up, "Change", markers=False))
    return damage, change.update_layout(showlegend=False)


def passage(name: str, prior: Passage, updated: Passage | None, face_m: float) -> go.Figure:
    """A building's probability of damage against the face's position, before any readings and with them."""
    x_title = "Position of the face, y (m); it advances to the right"
    chart = figure(f"{name}: damage as the face passes", x_title, "Probability (%)")
    curves = {}
    if updated is not None:
        curves["With the readings"] = updated
    curves["Before readings"] = prior
    for order, (label, curve) in enumerate(curves.items()):
        chart.add_trace(line(curve.face_m, 100 * curve.probability, label, order, markers=False))
    highest = 100 * max(curve.probability.max() for curve in curves.values())
    chart.add_trace(limit_line([face_m, face_m], [0, highest], "Face now"))
    return chart.update_xaxes(autorange="reversed")


def strains(diagram: Diagram, limit_percent: float) -> tuple[go.Figure, go.Figure]:
    """Two charts along a wall: its settlement with the zones shaded, and the ground's and the beam's strains."""
    zones = diagram.zones
    zone_ends = [(zone.start_m, zone.start_m + zone.length_m) for zone in zones]

    settlement = figure("Settlement along the wall", "Distance from its start (m)", "mm", depth=True)
    settlement.add_trace(line(diagram.along_m, diagram.settlement_mm, "Settlement"))
    for zone, (start, end) in zip(zones, zone_ends, strict=True):
        if zone.sagging:
            label = "Sagging"
            colour = "#dcebf5"
        else:
            label = "Hogging"
            colour = "#f4efe6"
        settlement.add_vrect(start, end, fillcolor=colour, layer="below", line_width=0, annotation_text=label)

    strain = figure("Strain along the wall, tension positive", "Distance from its start (m)", "%")
    strain.add_trace(line(diagram.along_m, 100 * diagram.ground_strain, "Ground, horizontal", GREY_LINE))
    x = separate(zone_ends)
    bending = separate((100 * zone.bending, 100 * zone.bending) for zone in zones)
    diagonal = separate((100 * zone.diagonal, 100 * zone.diagonal) for zone in zones)
    strain.add_trace(line(x, bending, "Beam, bending", markers=False))
    strain.add_trace(line(x, diagonal, "Beam, diagonal", order=1, markers=False))
    strain.add_trace(limit_line(diagram.along_m[[0, -1]], [limit_percent] * 2, "Limit"))
    return settlement, strain


def subset_levels(estimate: Estimate) -> go.Figure:
    """The probability of each subset level, against the share of the strain limit that it stands for: 1 − g."""
    thresholds, probabilities = np.transpose([(1.0, 1.0), *estimate.levels])
    chart = figure("Subset levels", "Share of the limit reached (%)", "Probability").update_layout(showlegend=False)
    chart.add_trace(line(100 * (1 - thresholds), probabilities, "Level"))
    return chart.update_yaxes(type="log", exponentformat="e")


def convergence(estimate: Estimate) -> go.Figure:
    """A sampled probability against the evaluations made so far, with two standard errors."""
    chart = figure("The estimate as the sample grows", "Evaluations", "Probability (%), with two standard errors")
    x = [step.evaluations for step in estimate.history]
    y = [100 * step.value for step in estimate.history]
    error_bars = {"array": [200 * step.value * (step.cov or 0) for step in estimate.history]}
    chart.add_trace(line(x, y, "Estimate", error_y=error_bars)).update_layout(showlegend=False)
    return chart.update_xaxes(range=[0, 1.1 * estimate.evaluations])


def kriging_convergence(history: Sequence[tuple[float, float]]) -> tuple[go.Figure, go.Figure]:
    """Two charts of the Kriging search, step by step: the best SOI so far, and the largest expected improvement."""
    best_soi, improvement = np.transpose(history)
    best_chart = _by_points_added("Best SOI found", best_soi)
    improvement_chart = _by_points_added("Largest expected improvement", improvement)
    return best_chart, improvement_chart.update_yaxes(type="log", exponentformat="e")


def _by_points_added(title: str, values: Array) -> go.Figure:
    chart = figure(title, "Points added", "", 340)
    return chart.add_trace(line(np.arange(len(values)), values, "")).update_layout(showlegend=False)
