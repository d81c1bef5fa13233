"""What a site adds to a chart: stages, levels, the ground and the prediction; and its time plots."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np
import plotly.graph_objects as go

from georel_core.base.records import Array, Casing, Times
from georel_core.base.text import for_chart
from georel_core.charts.series import MOST_POINTS, series_line
from georel_core.charts.style import GRID, INK, LIMIT, MUTED, figure, line
from georel_core.models.wall.profile import Profile
from georel_core.site.design import Design
from georel_core.site.records import StoredSeries
from georel_core.site.settings import Stage
from georel_core.site.setup import Instrument, Setup

_SMALL = {"size": 12, "color": INK}
_TITLES = {
    "inclinometer": "Wall",
    "piezometer": "Water",
    "settlement": "Settlement",
    "prism": "Prisms",
    "strut": "Strut load",
    "other": "Other",
}


def _label(text: str, **where: Any) -> dict[str, Any]:
    return {"text": for_chart(text), "showarrow": False, "font": _SMALL, "bgcolor": "rgba(255,255,255,0.7)", **where}


def _add(chart: go.Figure, shapes: list[dict[str, Any]], labels: list[dict[str, Any]]) -> go.Figure:
    chart.layout.shapes += tuple(shapes)
    chart.layout.annotations += tuple(labels)
    return chart


def with_stages(chart: go.Figure, stages: Sequence[Stage], first: datetime, last: datetime) -> go.Figure:
    shown = [stage for stage in stages if first <= stage.start <= last]
    dotted = {"color": MUTED, "dash": "dot", "width": 1}
    shapes = [
        {"type": "line", "x0": s.start, "x1": s.start, "yref": "paper", "y0": 0, "y1": 1, "line": dotted} for s in shown
    ]
    where = {"yref": "paper", "y": 1, "xanchor": "left", "yanchor": "top", "textangle": -90 if len(shown) > 3 else 0}
    return _add(chart, shapes, [_label(stage.name, x=stage.start, **where) for stage in shown])


def with_design(chart: go.Figure, design: Design) -> go.Figure:
    """Strata, props, the dig level and the predicted profile, on a chart of movement against depth."""
    across = {"xref": "paper", "x0": 0, "x1": 1}
    shapes, labels, top = [], [], 0.0
    for i, stratum in enumerate(design.strata):
        fill = {"fillcolor": ("#f4efe6", "#ffffff")[i % 2], "line": {"width": 0.5, "color": GRID}, "layer": "below"}
        shapes.append({"type": "rect", **across, "y0": top, "y1": stratum.bottom_m, **fill})
        labels.append(_label(stratum.name, xref="paper", x=1, y=stratum.bottom_m, xanchor="right", yanchor="bottom"))
        top = stratum.bottom_m
    marks = [(prop.name, prop.depth_m, 0.12, "solid") for prop in design.props]
    if design.stage and design.stage.dig_depth_m is not None:
        marks.append((f"Dig level, {design.stage.dig_depth_m:g} m", design.stage.dig_depth_m, 1, "dashdot"))
    for text, depth, reach, dash in marks:
        style = {"color": "#6b4f2a", "dash": dash, "width": 4 if dash == "solid" else 1.5}
        shapes.append({"type": "line", **across, "x1": reach, "y0": depth, "y1": depth, "line": style})
        labels.append(_label(text, xref="paper", x=0, y=depth, xanchor="left", yanchor="bottom"))
    if design.stage and design.predicted is not None:
        depth, movement = design.predicted.T
        style = {"color": INK, "dash": "dot", "width": 2.5}
        chart.add_trace(line(movement, depth, f"Predicted, {design.stage.name}", markers=False, line=style))
    return _add(chart, shapes, labels)


def with_levels(
    chart: go.Figure, setup: Setup, entry: Instrument, first: datetime, last: datetime, values: Array
) -> go.Figure:
    """Value levels, stepping with the stages. A level of size is drawn on the side to which the readings go."""
    low, high = np.nanmin(values, initial=0), np.nanmax(values, initial=0)
    sides = [side for side, size in ((1, high), (-1, -low)) if size >= 0.5 * max(high, -low)]
    starts = [stage.start for stage in setup.stages.of(entry.settings.section) if first < stage.start < last]
    drawn: dict[tuple[str, bool], tuple[list[Any], list[Any]]] = {}
    for start, end in pairwise([first, *starts, last if last > first else first + timedelta(days=1)]):
        levels = setup.levels_at(entry, start)
        for level in levels.levels if levels else ():
            sized = [side * level.size for side in sides] if level.size else []
            for value in (v for v in (level.above, level.below, *sized) if v is not None):
                x, y = drawn.setdefault((level.name, bool(levels and level is levels.levels[-1])), ([], []))
                x += [start, end, end]
                y += [value, value, None]
    for (name, highest), (x, y) in drawn.items():
        chart.add_trace(_level_line(x, y, name, highest))
    return chart


def against_time(entry: Instrument, readings: Casing | StoredSeries) -> tuple[Times, Array]:
    """A point's values, or a casing's largest movement in each survey."""
    if isinstance(readings, StoredSeries):
        return readings.time, readings.value
    axis = entry.settings.wall_for(readings).axis
    peaks = [Profile.of(survey, axis).peak[0] for survey in readings.surveys]
    return np.array([survey.time for survey in readings.surveys], "datetime64[s]"), np.array(peaks)


def history(setup: Setup, entry: Instrument, times: Times, values: Array) -> go.Figure:
    """One instrument against time, with its levels and stages."""
    title = "Largest movement" if entry.kind == "inclinometer" else "Readings"
    chart = figure(title, "", entry.unit).add_trace(series_line(times, values, entry.name))
    first, last = times[[0, -1]].tolist()
    with_levels(chart, setup, entry, first, last, values)
    return with_stages(chart, setup.stages.of(entry.settings.section), first, last)


def section(setup: Setup, name: str, members: Sequence[tuple[Instrument, Times, Array]]) -> go.Figure:
    """Wall, water, settlement and strut loads, one above another on one time axis."""
    kinds = {(entry.type, entry.unit) for entry, _, _ in members}
    panels = sorted(kinds, key=lambda kind: (list(_TITLES).index(kind[0]), kind[1]))
    chart = figure(f"Section {name}" if name else "The whole site", "", "", 130 + 190 * len(panels))
    plain = chart.layout.yaxis.to_plotly_json()
    for row, (kind, unit) in enumerate(panels):
        number, top = "" if row == 0 else str(row + 1), 1 - row / len(panels)
        domain = [max(top - 0.9 / len(panels), 0), top]
        chart.layout[f"yaxis{number}"] = {**plain, "domain": domain, "title": for_chart(f"{_TITLES[kind]} ({unit})")}
        chart.layout[f"legend{number}"] = {"x": 1.01, "y": top, "yanchor": "top", "maxheight": 170}
        mine = [member for member in members if (member[0].type, member[0].unit) == (kind, unit)]
        for order, (entry, times, values) in enumerate(mine):
            chart.add_trace(series_line(times, values, entry.name, order, yaxis=f"y{number}", legend=f"legend{number}"))
    chart.update_layout(
        xaxis_anchor=f"y{len(panels) if len(panels) > 1 else ''}", xaxis_showspikes=True, xaxis_spikemode="across"
    )
    span = np.concatenate([times[[0, -1]] for _, times, _ in members])
    return with_stages(chart, setup.stages.of(name), span.min().item(), span.max().item())


def rate_history(setup: Setup, entry: Instrument, times: Times, rates: Array) -> go.Figure:
    """The rate against time, with the rate levels that are in force at its end."""
    chart = figure("Rate", "", f"{entry.unit} a day", 340).add_trace(series_line(times, rates, entry.name))
    first, last = times[[0, -1]].tolist()
    if levels := setup.levels_at(entry, last):
        sides = {"both": (1, -1), "rising": (1,), "falling": (-1,)}[levels.rate_direction]
        for level in levels.levels:
            if level.rate:
                y = [value for side in sides for value in (side * level.rate, side * level.rate, None)]
                chart.add_trace(
                    _level_line([first, last, last] * len(sides), y, level.name, level is levels.levels[-1])
                )
    return with_stages(chart, setup.stages.of(entry.settings.section), first, last)


def with_marks(chart: go.Figure, name: str, symbol: str, times: Times, values: Array) -> None:
    if times.size:
        every = 1 + times.size // MOST_POINTS
        marker = {"symbol": symbol, "size": 10, "color": MUTED}
        chart.add_trace(line(times[::every].tolist(), values[::every], name, mode="markers", marker=marker))


def _level_line(x: list[Any], y: list[Any], name: str, highest: bool) -> go.Scatter:
    style = {"color": LIMIT if highest else "#a85400", "dash": "longdash" if highest else "dashdot", "width": 1.8}
    return line(x, y, name, markers=False, line=style)
