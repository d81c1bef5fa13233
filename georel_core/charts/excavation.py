"""An excavation: its section, its deformed shape, and the spread of its wall's profile and of the trough."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from georel_core.charts.ground import add_layers, filled, label, mesh_lines
from georel_core.charts.style import GREY_LINE, INK, MAIN, MUTED, band, figure, line, separate, to_scale
from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.excavation.runs import Deformed, StagedRuns
from georel_core.models.excavation.survey import SurveyResult
from georel_core.reliability.marginals import median_of

_WALL = {"color": INK, "width": 5}
_SUPPORT_COLOURS = {"strut": "#c96a00", "slab": "#55616c"}
_NEVER = 99  # a stage later than any


def section(case: ExcavationCase, stage: int) -> go.Figure:
    """Half of the pit at a stage, counted from 0: the layers, dig levels, supports in place, water and wall."""
    pit = case.excavation
    toe = case.wall.depth_m
    left = -pit.width_m / 2
    right = 1.2 * toe
    chart = figure(f"Section at stage {stage + 1}", "From the wall (m)", "Depth (m)", 520, depth=True)
    add_layers(chart, case.layers, left, right)

    dug = pit.stages_m[stage]
    chart.add_trace(filled([left, 0, 0, left], [0, 0, dug, dug], "Dug", "white", showlegend=False))
    chart.add_trace(_across_pit(left, pit.stages_m, "Stages", {"color": MUTED, "dash": "dot", "width": 1}))
    for number, depth in enumerate(pit.stages_m, 1):
        label(chart, str(number), left, depth, "right")

    in_place = [support for support in case.supports if support.installed <= stage + 1 < (support.removed or _NEVER)]
    for kind, colour in _SUPPORT_COLOURS.items():
        depths = [support.depth_m for support in in_place if support.kind == kind]
        if depths:
            chart.add_trace(_across_pit(left, depths, f"{kind.capitalize()}s", {"color": colour, "width": 4}))

    for order, table in enumerate(case.water):
        depth = median_of(table.depth_m)
        style = {"color": MAIN, "dash": ("dash", "dashdot")[order % 2], "width": 1.5}
        chart.add_trace(line([0, 0.7 * right], [depth, depth], table.name, markers=False, line=style))
    chart.add_trace(line([0, 0], [0, toe], "Wall", markers=False, line=_WALL, showlegend=False))
    return to_scale(chart)


def _across_pit(left: float, depths: Sequence[float], name: str, style: dict[str, Any]) -> go.Scatter:
    """A level line from the pit's centre to the wall, at each depth."""
    x = separate((left, 0) for _ in depths)
    y = separate((depth, depth) for depth in depths)
    return line(x, y, name, markers=False, line=style)


def deformed(case: ExcavationCase, shape: Deformed, stage: int) -> go.Figure:
    """The mesh at a stage, magnified so that the largest movement of any stage is about 8 % of the wall's depth."""
    toe = case.wall.depth_m
    largest_m = max(np.abs(shape.moved_mm).max() / 1000, 1e-6)
    magnification = float(f"{0.08 * toe / largest_m:.1g}")
    title = f"The median run, deformed {magnification:g} times"
    chart = figure(title, "From the wall (m)", "Depth (m)", 520, depth=True)
    nodes = shape.nodes + magnification * (shape.moved_mm[stage] / 1000)

    centre_x, centre_y = shape.nodes[shape.quads].mean(axis=1).T
    is_soil = (centre_x > 0) | (-centre_y > case.excavation.stages_m[stage])
    is_near = centre_x < 1.5 * toe
    chart.add_trace(mesh_lines(nodes, shape.quads[is_soil & is_near]))

    # The wall's nodes come last, from the top down, so they start at the last node that is at ground level.
    wall_node_count = int(np.argmax(shape.nodes[::-1, 1] == 0)) + 1
    x, y = nodes[-wall_node_count:].T
    chart.add_trace(line(x, -y, "Wall", markers=False, line=_WALL))
    return to_scale(chart.update_layout(showlegend=False))


def profile(runs: StagedRuns, stage: int, survey: SurveyResult | None, name: str = "") -> go.Figure:
    """The runs' deflection at a stage. With a survey, it is drawn too, and the runs as that casing would read them."""
    if survey is None:
        title = "The wall's deflection"
        depth = runs.depth_m
        low, median, high = np.quantile(runs.deflection_mm[runs.finished(stage), stage], [0.05, 0.5, 0.95], axis=0)
    else:
        title = "The wall, as this casing would read it"
        depth = survey.depth_m
        low, median, high = survey.band_mm
    chart = figure(title, "Towards the pit (mm)", "Depth (m)", 460, depth=True)
    chart.add_trace(band(depth, low, high, "90 % of runs", vertical=True))
    chart.add_trace(line(median, depth, "Median run", GREY_LINE, markers=False))
    if survey is not None:
        chart.add_trace(line(survey.mm, depth, name, markers=False))
    return chart


def trough(runs: StagedRuns, stage: int, survey: SurveyResult | None) -> go.Figure:
    """The runs' settlement at a stage. With a survey, the largest settlement that it implies is marked at the peak."""
    chart = figure("Settlement behind the wall", "From the wall (m)", "Settlement (mm)", 460, depth=True)
    distance = runs.distance_m
    low, median, high = np.quantile(runs.settlement_mm[runs.finished(stage), stage], [0.05, 0.5, 0.95], axis=0)
    chart.add_trace(band(distance, low, high, "90 % of runs", vertical=False))
    chart.add_trace(line(distance, median, "Median run", GREY_LINE, markers=distance.size < 3))
    if survey is not None:
        largest = survey.outlooks[0].settlement
        settlements = [largest.low, largest.median, largest.high]
        if all(settlements):
            at_peak = float(distance[median.argmax()])
            chart.add_trace(line([at_peak] * 3, settlements, "Largest, given the survey (90 %)"))
    return chart
