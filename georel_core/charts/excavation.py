"""An excavation: its section, its deformed shape, and the spread of its wall's profile and of the trough."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from georel_core.charts.ground import add_layers, filled, label, mesh_lines
from georel_core.charts.style import BAND, GREY_LINE, INK, MAIN, MUTED, band, figure, line, separate, to_scale
from georel_core.models.excavation.at_means import Response
from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.excavation.runs import Deformed, StagedRuns
from georel_core.models.excavation.survey import SurveyResult
from georel_core.reliability.marginals import median_of

_WALL = {"color": INK, "width": 5}
_SUPPORT_COLOURS = {"strut": "#c96a00", "slab": "#55616c", "anchor": "#00795c"}
_TROUGH_REACH = 3  # of the ground that is drawn behind the wall, in its depths
_ANCHOR_LENGTH = 0.9  # as it is drawn, in depths of the wall


def section(case: ExcavationCase, stage: int) -> go.Figure:
    """The pit at a stage, counted from 0: its layers, dig levels, berm, supports, water, surcharge and walls.

    Only half of it is drawn, unless the far side differs.
    """
    pit = case.excavation
    far = case.far_side
    right = 1.2 * max(case.toes_m)
    across = -pit.width_m if far else -pit.width_m / 2
    walls = list(zip((0.0, across), (1, -1), case.toes_m, ("near", "far"), strict=False))
    chart = figure(f"Section at stage {stage + 1}", "From the wall (m)", "Depth (m)", 520, depth=True)
    add_layers(chart, case.layers, across - right if far else across, right)

    def outline(x: Sequence[float], y: Sequence[float], name: str, colour: str, in_legend: bool = False) -> None:
        chart.add_trace(filled(x, y, name, colour, showlegend=in_legend))

    dug = pit.stages_m[stage]
    outline([across, 0, 0, across], [0, 0, dug, dug], "Dug", "white")
    if far and far.ground_m:
        outline([across - right, across, across, across - right], [0, 0, far.ground_m, far.ground_m], "Dug", "white")
    level = pit.water_level_m(stage)
    if level < dug:
        outline([across, 0, 0, across], [level, level, dug, dug], "Water in the pit", BAND, True)
    for berm in (berm for berm in case.berms if berm.stage == stage + 1):
        for x, outward, _, _ in walls:
            edges = [x - outward * width for width in (0, berm.top_width_m, berm.base_width_m, 0)]
            outline(edges, [dug - berm.height_m, dug - berm.height_m, dug, dug], "Berm", "#c9b28a", outward > 0)
    _segments(chart, [(across, 0, z, z) for z in pit.stages_m], "Stages", {"color": MUTED, "dash": "dot", "width": 1})
    for number, depth in enumerate(pit.stages_m, 1):
        label(chart, str(number), across / 2 if far else across, depth, "right")

    for kind, colour in _SUPPORT_COLOURS.items():
        pieces = []
        for support in (each for each in case.supports if each.kind == kind and each.is_in_place(stage)):
            for x, outward, toe, _ in (wall for wall in walls if support.wall in ("both", wall[3])):
                dip = np.radians(support.inclination_deg)
                length = _ANCHOR_LENGTH * toe if kind == "anchor" else -pit.width_m / 2
                end = x + outward * length * np.cos(dip), support.depth_m + length * np.sin(dip)
                pieces.append((x, end[0], support.depth_m, end[1]))
        _segments(chart, pieces, f"{kind.capitalize()}s", {"color": colour, "width": 4})

    loads = []
    for (x, outward, _, _), side, ground in zip(walls, (pit, far), (0, far.ground_m if far else 0), strict=False):
        if side is not None and side.surcharge_kpa:
            nearest, furthest = x + outward * np.minimum(side.surcharge_m, right)
            loads.append((nearest, furthest, ground - 0.3, ground - 0.3))
    _segments(chart, loads, "Surcharge", {"color": "#8e4a9e", "width": 5})
    for order, table in enumerate(case.water):
        depth = median_of(table.depth_m)
        style = {"color": MAIN, "dash": ("dash", "dashdot")[order % 2], "width": 1.5}
        _segments(
            chart, [(x, x + 0.7 * outward * right, depth, depth) for x, outward, _, _ in walls], table.name, style
        )
    _segments(chart, [(x, x, 0, toe) for x, _, toe, _ in walls], "Wall", _WALL)
    return to_scale(chart)


def _segments(chart: go.Figure, pieces: Sequence[Sequence[float]], name: str, style: dict[str, Any]) -> None:
    """Straight lines under one name, each given as (x₁, x₂, depth₁, depth₂)."""
    if pieces:
        x = separate((piece[0], piece[1]) for piece in pieces)
        y = separate((piece[2], piece[3]) for piece in pieces)
        chart.add_trace(line(x, y, name, markers=False, line=style))


def by_stage(labels: Sequence[str], stages: Sequence[Sequence[Response]]) -> list[go.Figure]:
    """One run's deflection, moment, shear and settlement, with a line for each stage. A far wall's is of the last."""
    charts = [
        figure("The wall's deflection", "Towards the pit (mm)", "Depth (m)", 480, depth=True),
        figure("Its moment", "kN·m/m", "Depth (m)", 480, depth=True),
        figure("Its shear", "kN/m", "Depth (m)", 480, depth=True),
        figure("The ground behind it", "From the wall (m)", "Settlement (mm); heave is negative", 480, depth=True),
    ]
    charts[0].update_xaxes(rangemode="tozero")
    drawn = [(name, walls[0]) for name, walls in zip(labels, stages, strict=True) if walls]
    if drawn:
        drawn += [("Far side", far) for far in stages[len(drawn) - 1][1:]]
    for order, (name, wall) in enumerate(reversed(drawn)):
        for chart, values in zip(charts, (wall.deflection_mm, wall.moment_knm_m, wall.shear_kn_m), strict=False):
            chart.add_trace(line(values, wall.depth_m, name, order, markers=False))
        near = wall.distance_m <= _TROUGH_REACH * wall.depth_m[-1]
        charts[-1].add_trace(line(wall.distance_m[near], wall.settlement_mm[near], name, order, markers=False))
    return charts


def deformed(case: ExcavationCase, shape: Deformed, stage: int) -> go.Figure:
    """The mesh at a stage, magnified so that the largest movement of any stage is about 8 % of the wall's depth."""
    toe = case.wall.depth_m
    largest_m = max(np.abs(shape.moved_mm).max() / 1000, 1e-6)
    magnification = float(f"{0.08 * toe / largest_m:.1g}")
    title = f"The median run, deformed {magnification:g} times"
    chart = figure(title, "From the wall (m)", "Depth (m)", 520, depth=True)
    nodes = shape.nodes + magnification * (shape.moved_mm[stage] / 1000)

    centre_x, centre_y = shape.nodes[shape.quads].mean(axis=1).T
    width = case.excavation.width_m
    ground_m = np.where(
        centre_x > -width, case.excavation.stages_m[stage], case.far_side.ground_m if case.far_side else 0
    )
    is_soil = (centre_x > 0) | (-centre_y > ground_m)
    is_near = (centre_x < 1.5 * toe) & (centre_x > -width - 1.5 * toe)
    chart.add_trace(mesh_lines(nodes, shape.quads[is_soil & is_near]))

    # The near wall's nodes are the last at x = 0, from the top down.
    on_line = np.flatnonzero(shape.nodes[:, 0] == 0)
    top = on_line[shape.nodes[on_line, 1] == 0][-1]
    x, y = nodes[on_line[on_line >= top]].T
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
    return chart.update_xaxes(rangemode="tozero")


def trough(runs: StagedRuns, stage: int, survey: SurveyResult | None) -> go.Figure:
    """The runs' settlement at a stage. With a survey, the largest settlement that it implies is marked at the peak."""
    chart = figure("Settlement behind the wall", "From the wall (m)", "Settlement (mm)", 460, depth=True)
    near = runs.distance_m <= max(_TROUGH_REACH * runs.depth_m[-1], runs.distance_m[0])
    distance = runs.distance_m[near]
    low, median, high = np.quantile(runs.settlement_mm[runs.finished(stage), stage][:, near], [0.05, 0.5, 0.95], axis=0)
    chart.add_trace(band(distance, low, high, "90 % of runs", vertical=False))
    chart.add_trace(line(distance, median, "Median run", GREY_LINE, markers=distance.size < 3))
    if survey is not None:
        largest = survey.outlooks[0].settlement
        settlements = [largest.low, largest.median, largest.high]
        if all(settlements):
            at_peak = float(distance[median.argmax()])
            chart.add_trace(line([at_peak] * 3, settlements, "Largest, given the survey (90 %)"))
    points = [each.observed for each in survey.others if each.observed.kind == "settlement"] if survey else []
    if points:
        chart.add_trace(line([p.distance_m for p in points], [p.value for p in points], "Measured", 1, mode="markers"))
    return chart.update_yaxes(rangemode="tozero")
