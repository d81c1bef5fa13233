"""The tunnel in plan, and what happens to the buildings beside it."""

from collections.abc import Mapping, Sequence

import numpy as np
import plotly.graph_objects as go

from georel_core.base.records import Array
from georel_core.base.text import for_chart
from georel_core.charts.style import INK, LIMIT, MUTED, figure, limit_line, line
from georel_core.models.tunnel.assess import Passage
from georel_core.models.tunnel.beam import Diagram
from georel_core.models.tunnel.case import Area, TunnelCase
from georel_core.models.tunnel.ground import bores
from georel_core.models.tunnel.information import MAP_POINTS
from georel_core.reliability import Estimate


def plan(case: TunnelCase, area: Area, title: str, values: Array, marks: Mapping[str, Array]) -> go.Figure:
    """``values`` are on the area's map grid. A contour gives no click, so a clear grid of points lies over it."""
    chart = figure(title, *(("East (m)", "North (m)") if case.site else ("x (m)", "y (m)")), 640)
    grid = area.grid(MAP_POINTS)
    chart.add_contour(
        x=grid[:MAP_POINTS, 0],
        y=grid[::MAP_POINTS, 1],
        z=values.reshape(MAP_POINTS, -1),
        colorscale=[[0, "#ffffff"], [1, "#4f9fcf"]],
        contours={"showlabels": True, "labelfont": {"color": INK, "size": 12}},
        line={"color": MUTED, "width": 0.5},
        colorbar={"thickness": 14},
        hoverinfo="skip",
        showlegend=False,
    )
    behind = float(case.local(grid)[:, 1].max())
    for i, (axis, _, _, lag, _) in enumerate(bores(case)):
        bore = case.second_bore if i and case.second_bore else case.tunnel
        face, sides = case.tunnel.face_m + lag, axis + np.array([-0.5, 0.5]) * bore.diameter_m
        end = max(behind, face)
        outline = case.in_plan([(sides[0], end), (sides[0], face), (sides[1], face), (sides[1], end)])
        for name, points, style in (("Tunnel", outline, ("dash", 2)), ("Face", outline[1:3], ("solid", 6))):
            look = {"color": INK, "dash": style[0], "width": style[1]}
            chart.add_trace(
                line(points[:, 0], points[:, 1], name, markers=False, line=look, showlegend=not i, hoverinfo="skip")
            )
    for i, building in enumerate(case.buildings):
        x, y = np.transpose([building.start_m, building.end_m])
        chart.add_trace(
            line(
                x,
                y,
                "Building",
                markers=False,
                line={"color": "#8a4b00", "width": 5},
                showlegend=not i,
                hoverinfo="skip",
            )
        )
        chart.add_annotation(x=x.mean(), y=y.mean(), text=for_chart(building.name), showarrow=False, bgcolor="white")
    for zones, colour, dash in ((case.allowed, "#17703f", "dot"), (case.keep_out, LIMIT, "dashdot")):
        for i, zone in enumerate(zones):
            x, y = np.take(zone.x_m, [0, 1, 1, 0, 0]), np.take(zone.y_m, [0, 0, 1, 1, 0])
            name, look = "Keep out" if colour == LIMIT else "Allowed", {"color": colour, "dash": dash}
            chart.add_trace(line(x, y, name, markers=False, line=look, showlegend=not i, hoverinfo="skip"))
    for (name, points), symbol in zip(marks.items(), ("diamond", "star", "circle-open", "square"), strict=False):
        if len(points):
            numbered = {"mode": "markers+text", "text": [*range(1, len(points) + 1)], "textposition": "top right"}
            marker = {"symbol": symbol, "size": 12, "color": INK}
            extra = numbered if symbol == "square" else {"mode": "markers"}
            chart.add_trace(line(points[:, 0], points[:, 1], name, marker=marker, hoverinfo="skip", **extra))
    hover = "%{customdata:.3g} at (%{x:.1f}, %{y:.1f})<extra></extra>"
    clear = {"color": "rgba(0,0,0,0)", "size": 14}
    chart.add_scatter(
        x=grid[:, 0],
        y=grid[:, 1],
        mode="markers",
        marker=clear,
        customdata=values,
        hovertemplate=hover,
        showlegend=False,
    )
    chart.update_xaxes(range=area.x_m, constrain="domain", zeroline=False, tickformat="~f")
    chart.update_yaxes(
        range=area.y_m, autorange=False, scaleanchor="x", constrain="domain", zeroline=False, tickformat="~f"
    )
    chart.update_traces(unselected={"marker": {"opacity": 1}, "textfont": {"color": INK}}, selector={"type": "scatter"})
    return chart.update_layout(clickmode="event+select")


def response(
    readings: Array, probability: Array, r_up: Array, density: Array, before: float
) -> tuple[go.Figure, go.Figure]:
    first = figure("Probability of damage after the reading", "Reading (mm)", "%", 330)
    shape = {"color": "#bcd7e8", "width": 1}
    first.add_trace(
        line(
            readings, 100 * density / density.max(), "How likely (relative)", markers=False, line=shape, fill="tozeroy"
        )
    )
    first.add_trace(line(readings, 100 * probability, "After", markers=False))
    first.add_trace(line(readings[[0, -1]], [100 * before] * 2, "Now", 1, markers=False))
    second = figure("Relative change of the reliability index", "Reading (mm)", "", 300)
    return first, second.add_trace(line(readings, r_up, "Change", markers=False)).update_layout(showlegend=False)


def passage(name: str, prior: Passage, updated: Passage | None, face_m: float) -> go.Figure:
    chart = figure(
        f"{name}: damage as the face passes", "Position of the face, y (m); it advances to the right", "Probability (%)"
    )
    curves = [("With the readings", updated), ("Before readings", prior)]
    for order, (label, curve) in enumerate((label, curve) for label, curve in curves if curve):
        chart.add_trace(line(curve.face_m, 100 * curve.probability, label, order, markers=False))
    top = 100 * max(curve.probability.max() for _, curve in curves if curve)
    return chart.add_trace(limit_line([face_m] * 2, [0, top], "Face now")).update_xaxes(autorange="reversed")


def strains(found: Diagram, limit_percent: float) -> tuple[go.Figure, go.Figure]:
    first = figure("Settlement along the wall", "Distance from its start (m)", "mm", depth=True)
    first.add_trace(line(found.along_m, found.settlement_mm, "Settlement"))
    second = figure("Strain along the wall, tension positive", "Distance from its start (m)", "%")
    second.add_trace(line(found.along_m, 100 * found.ground_strain, "Ground, horizontal", 4))
    ends = [at for zone in found.zones for at in (zone.start_m, zone.start_m + zone.length_m, None)]
    for order, kind in enumerate(("bending", "diagonal")):
        sizes = [size for zone in found.zones for size in (*[100 * getattr(zone, kind)] * 2, None)]
        second.add_trace(line(ends, sizes, f"Beam, {kind}", order, markers=False))
    for zone in found.zones:
        label = "Sagging" if zone.sagging else "Hogging"
        fill = "#dcebf5" if zone.sagging else "#f4efe6"
        first.add_vrect(
            zone.start_m,
            zone.start_m + zone.length_m,
            fillcolor=fill,
            layer="below",
            line_width=0,
            annotation_text=label,
        )
    return first, second.add_trace(limit_line(found.along_m[[0, -1]], [limit_percent] * 2, "Limit"))


def subset_levels(estimate: Estimate) -> go.Figure:
    thresholds, probabilities = np.transpose([(1.0, 1.0), *estimate.levels])
    chart = figure("Subset levels", "Share of the limit reached (%)", "Probability").update_layout(showlegend=False)
    return chart.add_trace(line(100 * (1 - thresholds), probabilities, "Level")).update_yaxes(
        type="log", exponentformat="e"
    )


def convergence(estimate: Estimate) -> go.Figure:
    chart = figure("The estimate as the sample grows", "Evaluations", "Probability (%), with two standard errors")
    x, y = [step.evaluations for step in estimate.history], [100 * step.value for step in estimate.history]
    errors = {"array": [200 * step.value * (step.cov or 0) for step in estimate.history]}
    chart.add_trace(line(x, y, "Estimate", error_y=errors)).update_layout(showlegend=False)
    return chart.update_xaxes(range=[0, 1.1 * estimate.evaluations])


def kriging_convergence(history: Sequence[tuple[float, float]]) -> tuple[go.Figure, go.Figure]:
    best, improvement = np.transpose(history)
    charts = (
        figure("Best SOI found", "Points added", "", 340),
        figure("Largest expected improvement", "Points added", "", 340),
    )
    for chart, values in zip(charts, (best, improvement), strict=True):
        chart.add_trace(line(np.arange(len(values)), values, "")).update_layout(showlegend=False)
    return charts[0], charts[1].update_yaxes(type="log", exponentformat="e")
