"""What a site adds to a chart: stages, levels, the ground and the prediction; and its time plots."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from georel_core.base.records import Array, Times
from georel_core.base.text import for_chart, shortened
from georel_core.charts.series import MOST_POINTS, series_line
from georel_core.charts.style import GRID, INK, LEVEL_COLOURS, MUTED, figure, line, separate
from georel_core.site.design import Design
from georel_core.site.settings import Stage
from georel_core.site.setup import Instrument, Setup

_SMALL = {"size": 12, "color": INK}
_RATE_SIDES = {"both": (1, -1), "rising": (1,), "falling": (-1,)}
_FULL_WIDTH = {"xref": "paper", "x0": 0, "x1": 1}
_WORKS = "#6b4f2a"


class _LevelSegment(NamedTuple):
    """A level's value over one period."""

    start: datetime
    end: datetime
    value: float


def _label(text: str, **where: Any) -> dict[str, Any]:
    return {"text": for_chart(text), "showarrow": False, "font": _SMALL, "bgcolor": "rgba(255,255,255,0.7)", **where}


def _add_to_layout(chart: go.Figure, shapes: list[dict[str, Any]], labels: list[dict[str, Any]]) -> go.Figure:
    chart.layout.shapes += tuple(shapes)
    chart.layout.annotations += tuple(labels)
    return chart


def over_period(chart: go.Figure, first: datetime, last: datetime) -> None:
    """Fix its time axis, with a margin of 2 % at each end. One instant leaves it as it is."""
    if first < last:
        margin = (last - first) / 50
        chart.update_xaxes(range=[first - margin, last + margin])


def with_stages(chart: go.Figure, stages: Sequence[Stage], first: datetime, last: datetime) -> go.Figure:
    """Add a dotted line to a time chart at the start of each stage in view.

    It is named, unless that would overprint.
    """
    in_view = [stage for stage in stages if first <= stage.start <= last]
    dotted = {"color": MUTED, "dash": "dot", "width": 1}
    gaps = [(later.start - stage.start) / (last - first or timedelta(1)) for stage, later in pairwise(in_view)]
    text_angle = -90 if len(in_view) > 3 or min(gaps, default=1) < 0.25 else 0
    shapes = []
    labels = []
    for stage, gap in zip(in_view, [*gaps, 1], strict=False):
        x = stage.start
        shapes.append({"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1, "line": dotted})
        if gap > 0.03:
            name = shortened(stage.name, 24)
            labels.append(_label(name, x=x, yref="paper", y=1, xanchor="left", yanchor="top", textangle=text_angle))
    return _add_to_layout(chart, shapes, labels)


def with_design(chart: go.Figure, design: Design) -> go.Figure:
    """Add the strata, the props, the dig level and the predicted profile to a chart of movement against depth."""
    shapes = []
    labels = []
    top = 0.0
    for number, stratum in enumerate(design.strata):
        colour = ("#f4efe6", "#ffffff")[number % 2]
        fill = {"fillcolor": colour, "line": {"width": 0.5, "color": GRID}, "layer": "below"}
        shapes.append({"type": "rect", **_FULL_WIDTH, "y0": top, "y1": stratum.bottom_m, **fill})
        labels.append(_label(stratum.name, xref="paper", x=1, y=stratum.bottom_m, xanchor="right", yanchor="bottom"))
        top = stratum.bottom_m

    def add_mark(text: str, depth: float, share_of_width: float, dash: str, thickness: float) -> None:
        style = {"color": _WORKS, "dash": dash, "width": thickness}
        shapes.append({"type": "line", **_FULL_WIDTH, "x1": share_of_width, "y0": depth, "y1": depth, "line": style})
        labels.append(_label(text, xref="paper", x=0, y=depth, xanchor="left", yanchor="bottom"))

    for prop in design.props:
        add_mark(prop.name, prop.depth_m, share_of_width=0.12, dash="solid", thickness=4)
    if design.stage and design.stage.dig_depth_m is not None:
        dug = design.stage.dig_depth_m
        add_mark(f"Dig level, {dug:g} m", dug, share_of_width=1, dash="dashdot", thickness=1.5)
    if design.stage and design.predicted is not None:
        depth, movement = design.predicted.T
        style = {"color": INK, "dash": "dot", "width": 2.5}
        chart.add_trace(line(movement, depth, f"Predicted, {design.stage.name}", markers=False, line=style))
    return _add_to_layout(chart, shapes, labels)


def with_levels(
    chart: go.Figure, setup: Setup, instrument: Instrument, first: datetime, last: datetime, values: Array
) -> go.Figure:
    """Add an instrument's value levels to a time chart, stepping with the stages.

    A level of size is drawn on each side to which the values go at least half as far as to the other.
    """
    reach_by_side = {1: np.nanmax(values, initial=0), -1: -np.nanmin(values, initial=0)}
    sides = [side for side, reach in reach_by_side.items() if reach >= 0.5 * max(reach_by_side.values())]
    stage_starts = [stage.start for stage in setup.stages.of(instrument.settings.section) if first < stage.start < last]
    if last <= first:
        last = first + timedelta(days=1)

    segments_by_level: dict[tuple[str, str, bool], list[_LevelSegment]] = defaultdict(list)
    for start, end in pairwise([first, *stage_starts, last]):
        in_force = setup.levels_at(instrument, start)
        if not in_force:
            continue
        for level in in_force.levels:
            is_highest = level is in_force.levels[-1]
            thresholds = [level.above, level.below]
            if level.size:
                thresholds += [side * level.size for side in sides]
            for threshold in thresholds:
                if threshold is not None:
                    segments_by_level[level.name, level.colour_as(is_highest), is_highest].append(
                        _LevelSegment(start, end, threshold)
                    )
    for (name, colour, is_highest), segments in segments_by_level.items():
        chart.add_trace(_level_line(segments, name, colour, is_highest))
    return chart


def history(setup: Setup, instrument: Instrument, times: Times, values: Array) -> go.Figure:
    """One instrument against time, with its levels and stages."""
    chart = figure(instrument.channel.title, "", instrument.unit)
    chart.add_trace(series_line(times, values, instrument.name))
    first, last = times[[0, -1]].tolist()
    with_levels(chart, setup, instrument, first, last, values)
    return with_stages(chart, setup.stages.of(instrument.settings.section), first, last)


def rate_history(setup: Setup, instrument: Instrument, times: Times, rates: Array) -> go.Figure:
    """The rate against time, with the rate levels that are in force at its end."""
    chart = figure("Rate", "", f"{instrument.unit} a day", 340)
    chart.add_trace(series_line(times, rates, instrument.name))
    first, last = times[[0, -1]].tolist()
    in_force = setup.levels_at(instrument, last)
    if in_force:
        sides = _RATE_SIDES[in_force.rate_direction]
        for level in in_force.levels:
            if level.rate:
                segments = [_LevelSegment(first, last, side * level.rate) for side in sides]
                is_highest = level is in_force.levels[-1]
                chart.add_trace(_level_line(segments, level.name, level.colour_as(is_highest), is_highest))
    return with_stages(chart, setup.stages.of(instrument.settings.section), first, last)


def with_marks(chart: go.Figure, name: str, symbol: str, times: Times, values: Array) -> None:
    """Add grey markers for some readings to a time chart, evenly thinned if there are very many."""
    if times.size:
        every = 1 + times.size // MOST_POINTS
        marker = {"symbol": symbol, "size": 10, "color": MUTED}
        chart.add_trace(line(times[::every].tolist(), values[::every], name, mode="markers", marker=marker))


def _level_line(segments: Sequence[_LevelSegment], name: str, colour: str, is_highest: bool) -> go.Scatter:
    """One level's segments as a broken line, whose dashes tell it from the others in grey too."""
    x = []
    for segment in segments:
        x += [segment.start, segment.end, segment.end]
    y = separate((segment.value, segment.value) for segment in segments)
    dash = "dashdot" if colour in ("amber", "red", "black") else "dot"
    style = {"color": LEVEL_COLOURS[colour], "dash": "longdash" if is_highest else dash, "width": 1.8}
    return line(x, y, name, markers=False, line=style)
