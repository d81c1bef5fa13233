"""A drive in plan, the ground along it, and its troughs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from georel_core.base.probability import Probability
from georel_core.base.records import Array, Mask
from georel_core.base.text import for_chart
from georel_core.charts.style import INK, LIMIT, MAIN, MUTED, band, colour_bar, figure, line
from georel_core.charts.works import add_assets, add_bores, broken
from georel_core.models.drive.case import Works
from georel_core.models.drive.ground import Spread
from georel_core.models.drive.prior import Line
from georel_core.models.drive.readings import Readings
from georel_core.models.drive.troughs import Contour, Section


def empty_plan(title: str, height: int = 560) -> go.Figure:
    """To scale."""
    chart = figure(title, "East (m)", "North (m)", height)
    chart.update_xaxes(zeroline=False, tickformat="~f")
    return chart.update_yaxes(zeroline=False, tickformat="~f", scaleanchor="x")


def plan(
    title: str, works: Works, faces_m: Array, contours: Sequence[Contour], chances: Mapping[str, Probability | None]
) -> go.Figure:
    """The bores as far as they are driven, the contours, and the assets by their probabilities."""
    chart = empty_plan(title)
    add_assets(chart, works, chances)
    levels = sorted({each.settlement_mm for each in contours})
    for level in levels:
        east, north = broken([each.points for each in contours if each.settlement_mm == level])
        style = {"color": "#2b8cc4", "width": 0.6 + 1.4 * levels.index(level) / len(levels)}
        name = f"Settles {', '.join(f'{each:g}' for each in levels)} mm"
        chart.add_scatter(
            x=east,
            y=north,
            mode="lines",
            line=style,
            name=name,
            showlegend=level == levels[0],
            legendgroup="contours",
            hovertemplate=f"{level:g} mm<extra></extra>",
        )
    add_bores(chart, works, faces_m)
    return chart


def with_points(chart: go.Figure, readings: Readings, left_out: Mask) -> go.Figure:
    """The points that are read, and those that were left out."""
    for rows, name, marker in (
        (np.flatnonzero(~left_out), "Points", {"symbol": "circle", "color": INK, "size": 4}),
        (np.flatnonzero(left_out), "Disagrees", {"symbol": "x", "color": "#7a3e8c", "size": 11}),
    ):
        if rows.size:
            east, north = readings.positions[rows].T.tolist()
            texts = [
                for_chart(f"{readings.names[row]}: {readings.settlement_mm[readings.latest[row]]:.1f} mm")
                for row in rows
            ]
            chart.add_scatter(
                x=east, y=north, mode="markers", marker=marker, name=name, hovertext=texts, hoverinfo="text"
            )
    return chart


def outlines(title: str, lines: Sequence[Array], names: Sequence[str], works: Works | None) -> go.Figure:
    """What a file holds, over what there is already."""
    chart = empty_plan(title, 420)
    if works is not None:
        add_assets(chart, works, {})
        add_bores(chart, works, works.faces_m)
    east, north = broken(lines)
    chart.add_scatter(x=east, y=north, mode="lines", line={"color": LIMIT, "width": 2}, name="In the file")
    starts = np.array([each[0] for each in lines]).T.tolist()
    marker = {"symbol": "circle", "color": LIMIT, "size": 6}
    return chart.add_scatter(
        x=starts[0],
        y=starts[1],
        mode="markers",
        marker=marker,
        name="Its start",
        hovertext=list(map(for_chart, names)),
        hoverinfo="text",
    )


def worth_map(
    title: str, works: Works, faces_m: Array, east: Array, north: Array, values: Array, proposed: Array
) -> go.Figure:
    """A map of what a reading is worth, under the works, with any proposed points."""
    chart = empty_plan(title)
    chart.add_contour(
        x=east,
        y=north,
        z=values.reshape(north.size, east.size),
        colorscale="YlOrRd",
        line_width=0,
        showlegend=False,
        colorbar=colour_bar(title),
        hovertemplate="%{z:.3f}<extra></extra>",
    )
    add_assets(chart, works, {}, is_filled=False)
    add_bores(chart, works, faces_m)
    if len(proposed):
        marker = {"symbol": "diamond", "color": MAIN, "size": 12}
        numbers = [str(number + 1) for number in range(len(proposed))]
        chart.add_scatter(
            x=proposed[:, 0],
            y=proposed[:, 1],
            mode="markers+text",
            marker=marker,
            text=numbers,
            textposition="middle right",
            name="Proposed",
        )
    chart.update_xaxes(range=east[[0, -1]].tolist(), constrain="domain")
    return chart.update_yaxes(range=north[[0, -1]].tolist(), autorange=False, constrain="domain")


def along(bore_line: Line, spread: Spread) -> list[go.Figure]:
    """Volume loss and trough width against chainage."""
    bore = bore_line.bore
    chainage_m = bore.chainage(bore_line.driven_m)
    cells = np.arange(chainage_m.size)
    figures = []
    for name, rows in (("Volume loss (%)", bore_line.offset + cells), ("Trough width K", bore_line.widths(cells))):
        chart = _banded(
            f"{bore.name}: {name[0].lower()}{name[1:]}",
            "Chainage (m)",
            name,
            chainage_m,
            Spread(*np.array(spread)[:, rows]),
        )
        figures.append(_marked(chart, float(bore.chainage(bore.face_m)), "Face").update_yaxes(rangemode="tozero"))
    return figures


def across(section: Section, offsets_m: Array, fitted: Spread, readings: Readings, left_out: Mask) -> go.Figure:
    """An array's latest readings, and the trough that is fitted there."""
    chart = _banded(section.name, "To the right of the bore (m)", "Settlement (mm)", offsets_m, fitted, down=True)
    read_mm = readings.settlement_mm[readings.latest[section.points]]
    is_out = left_out[section.points]
    for rows, name, symbol in ((~is_out, "Latest readings", "circle"), (is_out, "Disagrees", "x")):
        if rows.any():
            texts = [for_chart(readings.names[point]) for point in section.points[rows]]
            marker = {"symbol": symbol, "color": LIMIT, "size": 9}
            chart.add_scatter(
                x=section.offsets_m[rows], y=read_mm[rows], mode="markers", marker=marker, name=name, hovertext=texts
            )
    return chart


def through(title: str, along_x: Any, predicted: Spread, read_x: Any, read_mm: Array, now: Any) -> go.Figure:
    """Settlement against time, or against the face's chainage."""
    is_timed = along_x.dtype.kind == "M"
    chart = _banded(
        title, "" if is_timed else "Chainage of the face (m)", "Settlement (mm)", along_x.tolist(), predicted, down=True
    )
    if read_mm.size:
        chart.add_scatter(
            x=read_x.tolist(),
            y=read_mm,
            mode="markers",
            marker={"symbol": "circle", "color": LIMIT, "size": 7},
            name="Measured",
        )
    return _marked(chart, now, "Now")


def _banded(title: str, x_title: str, y_title: str, x: Any, spread: Spread, down: bool = False) -> go.Figure:
    chart = figure(title, x_title, y_title, 360, depth=down)
    chart.add_trace(band(x, spread.low, spread.high, "90 % band", vertical=False))
    return chart.add_trace(line(x, spread.median, "Median", markers=False))


def _marked(chart: go.Figure, x: Any, text: str) -> go.Figure:
    chart.add_shape(
        type="line", x0=x, x1=x, y0=0, y1=1, yref="paper", line={"color": MUTED, "dash": "dot", "width": 1.5}
    )
    return chart.add_annotation(x=x, y=1, yref="paper", text=text, showarrow=False, xanchor="left", yanchor="top")
