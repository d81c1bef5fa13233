"""An excavation: its section, its deformed shape, and the spread of its wall's profile and of the trough."""

import numpy as np
import plotly.graph_objects as go

from georel_core.charts.ground import add_layers, filled, label, mesh_lines
from georel_core.charts.style import INK, MAIN, MUTED, band, figure, line, to_scale
from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.excavation.runs import Deformed, StagedRuns
from georel_core.models.excavation.survey import SurveyResult
from georel_core.reliability.marginals import median_of

_WALL = {"color": INK, "width": 5}


def section(case: ExcavationCase, stage: int) -> go.Figure:
    pit, toe = case.excavation, case.wall.depth_m
    chart = figure(f"Section at stage {stage + 1}", "From the wall (m)", "Depth (m)", 520, True)
    left = -pit.width_m / 2
    right = 1.2 * toe
    add_layers(chart, case.layers, left, right)
    dig = pit.stages_m[stage]
    chart.add_trace(filled([left, 0, 0, left], [0, 0, dig, dig], "Dug", "white", showlegend=False))
    x, y = [at for _ in pit.stages_m for at in (left, 0, None)], [at for one in pit.stages_m for at in (one, one, None)]
    chart.add_trace(line(x, y, "Stages", markers=False, line={"color": MUTED, "dash": "dot", "width": 1}))
    for number, depth in enumerate(pit.stages_m, 1):
        label(chart, str(number), left, depth, "right")
    for kind, colour in (("strut", "#c96a00"), ("slab", "#55616c")):
        held = [s.depth_m for s in case.supports if s.kind == kind and s.installed <= stage + 1 < (s.removed or 99)]
        if held:
            x, y = [at for _ in held for at in (left, 0, None)], [at for one in held for at in (one, one, None)]
            chart.add_trace(line(x, y, f"{kind.capitalize()}s", markers=False, line={"color": colour, "width": 4}))
    for order, table in enumerate(case.water):
        style = {"color": MAIN, "dash": ("dash", "dashdot")[order % 2], "width": 1.5}
        chart.add_trace(line([0, 0.7 * right], [median_of(table.depth_m)] * 2, table.name, markers=False, line=style))
    return to_scale(chart.add_trace(line([0, 0], [0, toe], "Wall", markers=False, line=_WALL, showlegend=False)))


def deformed(case: ExcavationCase, shape: Deformed, stage: int) -> go.Figure:
    moved, toe = shape.moved_mm[stage] / 1000, case.wall.depth_m
    scale = float(f"{0.08 * toe / max(np.abs(shape.moved_mm).max() / 1000, 1e-6):.1g}")
    chart = figure(f"The median run, deformed {scale:g} times", "From the wall (m)", "Depth (m)", 520, True)
    nodes, (x, y) = shape.nodes + scale * moved, shape.nodes[shape.quads].mean(axis=1).T
    chart.add_trace(
        mesh_lines(nodes, shape.quads[((x > 0) | (-y > case.excavation.stages_m[stage])) & (x < 1.5 * toe)])
    )
    wall = nodes[-int(np.argmax(shape.nodes[::-1, 1] == 0)) - 1 :]  # its nodes come last, from the top
    chart.add_trace(line(wall[:, 0], -wall[:, 1], "Wall", markers=False, line=_WALL))
    return to_scale(chart.update_layout(showlegend=False))


def profile(runs: StagedRuns, stage: int, found: SurveyResult | None, name: str = "") -> go.Figure:
    """With a survey, the runs are shown as that casing would read them."""
    title = "The wall, as this casing would read it" if found else "The wall's deflection"
    chart = figure(title, "Towards the pit (mm)", "Depth (m)", 460, True)
    spread = np.quantile(runs.deflection_mm[runs.finished(stage), stage], [0.05, 0.5, 0.95], axis=0)
    depth, (low, middle, high) = (found.depth_m, found.band_mm) if found else (runs.depth_m, spread)
    chart.add_traces([band(depth, low, high, "90 % of runs", True), line(middle, depth, "Median run", 4, False)])
    return chart.add_trace(line(found.mm, depth, name, markers=False)) if found else chart


def trough(runs: StagedRuns, stage: int, found: SurveyResult | None) -> go.Figure:
    chart = figure("Settlement behind the wall", "From the wall (m)", "Settlement (mm)", 460, True)
    low, middle, high = np.quantile(runs.settlement_mm[runs.finished(stage), stage], [0.05, 0.5, 0.95], axis=0)
    chart.add_traces(
        [
            band(runs.distance_m, low, high, "90 % of runs", False),
            line(runs.distance_m, middle, "Median run", 4, runs.distance_m.size < 3),
        ]
    )
    if found and (now := found.outlooks[0].settlement).median and now.low and now.high:
        at = float(runs.distance_m[middle.argmax()])
        chart.add_trace(line([at] * 3, [now.low, now.median, now.high], "Largest, given the survey (90 %)"))
    return chart
