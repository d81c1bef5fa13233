"""Redraw a Plotly figure with Matplotlib, so that the PDF shows the page's own charts without a browser.

It knows what the report's charts use: lines, markers, error bars, bands, contours, shapes, labels and an image.
"""

import base64
import html
import io
import warnings
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import plotly.graph_objects as go
from matplotlib import dates, font_manager, image
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Transform, blended_transform_factory

from georel_core.base.paths import app_folder
from georel_core.charts.style import GRID, MUTED

FONTS = app_folder() / "data" / "fonts"
_DASHES = {"solid": "-", "dash": "--", "dot": ":", "dashdot": "-.", "longdash": (0, (8, 3))}
_MARKERS = {
    "circle": "o",
    "square": "s",
    "diamond": "D",
    "triangle-up": "^",
    "triangle-down": "v",
    "x": "X",
    "cross": "P",
}
_POINTS_PER_PIXEL = 0.58
_MARGIN_LEFT_IN = 0.62
_MARGIN_BOTTOM_IN = 0.58  # under the axes, but for the legend
_MARGIN_TOP_IN = 0.23
_LEGEND_ROW_IN = 0.145
_SIDE_MARGINS_IN = 0.72  # left and right together
_LEGEND_KEY_IN = 0.5
_LETTER_IN = 0.058
_TEXT_SIDES = {
    "middle right": ((5, 0), "left", "center"),
    "middle left": ((-5, 0), "right", "center"),
    "top center": ((0, 4), "center", "bottom"),
    "bottom center": ((0, -4), "center", "top"),
}
_DEFAULT_LEGEND_RANK = 1000  # as in Plotly

_Json = dict[str, Any]  # a part of a figure, as Plotly gives it


class _LegendItem(NamedTuple):
    rank: float
    name: str
    artist: Any


@cache
def _style() -> dict[Any, Any]:
    font_manager.fontManager.addfont(FONTS / "wqy-microhei.ttc")
    return {
        "font.family": ["DejaVu Sans", "WenQuanYi Micro Hei"],
        "font.size": 7,
        "text.parse_math": False,  # a name with two dollar signs is not a formula
        "axes.edgecolor": MUTED,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-5, 9),
        "svg.hashsalt": "georel",
    }


def to_svg(chart: go.Figure, width_in: float, height_in: float) -> bytes:
    """The chart as an SVG of this size in inches, with its legend below. A trace must be a scatter or a contour."""
    layout = chart.layout.to_plotly_json()
    traces = [trace.to_plotly_json() for trace in chart.data]
    svg = io.BytesIO()
    with matplotlib.rc_context(_style()), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((width_in, height_in))
        names = [_plain(trace["name"])[:45] for trace in traces if trace.get("showlegend", True)]
        columns = max(int(width_in / (_LEGEND_KEY_IN + _LETTER_IN * max(map(len, names), default=0))), 1)
        axes = _add_axes(figure, width_in, height_in, -(-len(names) // columns))
        _draw_frame(axes, layout)
        legend = []
        for trace in traces:
            artist = _draw_trace(axes, trace)
            if trace.get("showlegend", True):
                rank = trace.get("legendrank", _DEFAULT_LEGEND_RANK)
                legend.append(_LegendItem(rank, _plain(trace["name"])[:45], artist))
        _set_x_axis(axes, layout["xaxis"], shows_times=any(_are_times(trace["x"]) for trace in traces))
        _set_y_axis(axes, layout["yaxis"])
        for shape in layout.get("shapes", ()):
            _draw_shape(axes, shape)
        for label in layout.get("annotations", ()):
            _draw_label(axes, label)
        _draw_legend(figure, legend, columns)
        figure.savefig(svg, format="svg", metadata={"Date": None}, dpi=200)
    return svg.getvalue()


def _plain(text: str) -> str:
    """Undo the escapes that the text was given for Plotly."""
    return " ".join(html.unescape(text).split())


def _are_times(values: Any) -> bool:
    return len(values) > 0 and isinstance(values[0], datetime)


def _numbers(values: Any) -> Any:
    """Coordinates as floats. Times become Matplotlib's day numbers."""
    if _are_times(values):
        return dates.date2num(np.array(values, "datetime64[s]"))
    return np.array(values, float)


def _add_axes(figure: Figure, width_in: float, height_in: float, legend_rows: int) -> Axes:
    left = _MARGIN_LEFT_IN / width_in
    bottom = min((_MARGIN_BOTTOM_IN + _LEGEND_ROW_IN * legend_rows) / height_in, 0.6)
    width = 1 - _SIDE_MARGINS_IN / width_in
    height = 1 - bottom - _MARGIN_TOP_IN / height_in
    return figure.add_axes((left, bottom, width, height))


def _draw_frame(axes: Axes, layout: _Json) -> None:
    """The titles, the grid and any picture behind the traces."""
    axes.set_title(_plain(layout["title"]["text"]), loc="left", fontsize=8.5, y=1)
    axes.set_xlabel(_plain(layout["xaxis"]["title"]["text"]))
    axes.set_ylabel(_plain(layout["yaxis"]["title"]["text"]))
    axes.grid(color=GRID, linewidth=0.5)
    axes.set_axisbelow(True)
    for picture in layout.get("images", ()):
        _, _, encoded = picture["source"].partition(",")  # after "data:image/png;base64,"
        pixels = image.imread(io.BytesIO(base64.b64decode(encoded)))
        left = picture["x"]
        top = picture["y"]
        axes.imshow(pixels, extent=(left, left + picture["sizex"], top - picture["sizey"], top))


def _set_x_axis(axes: Axes, axis: _Json, shows_times: bool) -> None:
    """The limits are always set, so that shapes and labels that are drawn later do not widen them."""
    if shows_times:
        locator = dates.AutoDateLocator(minticks=3, maxticks=9)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    if "ticktext" in axis:
        axes.set_xticks(axis["tickvals"], [_plain(text.replace("<br>", ", ")) for text in axis["ticktext"]])
    if axis.get("rangemode") == "tozero":
        axes.update_datalim([(0, 0)], updatey=False)
    if axis.get("autorange") == "reversed":
        axes.invert_xaxis()
    if "range" in axis:
        left, right = _numbers(axis["range"])
    else:
        left, right = axes.get_xlim()
    axes.set_xlim(left, right)


def _set_y_axis(axes: Axes, axis: _Json) -> None:
    is_logarithmic = axis.get("type") == "log"
    if is_logarithmic:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:.10f}".rstrip("0").rstrip("."))
    if axis.get("rangemode") == "tozero":
        axes.update_datalim([(0, 0)], updatex=False)
    if "range" not in axis:
        bottom, top = axes.get_ylim()
    elif is_logarithmic:  # Plotly gives such a range as powers of ten
        bottom, top = (10.0**power for power in axis["range"])
    else:
        bottom, top = _numbers(axis["range"])
    axes.set_ylim(bottom, top)
    if axis.get("autorange") == "reversed":
        axes.invert_yaxis()
    if axis.get("scaleanchor"):
        _widen_to_scale(axes)


def _widen_to_scale(axes: Axes) -> None:
    """As Plotly does, it shows more ground on either side, and does not narrow the axes."""
    left, right = axes.get_xlim()
    box = axes.get_window_extent()
    widening = max(float(np.ptp(axes.get_ylim())) * box.width / box.height / abs(right - left), 1)
    added = (widening - 1) * (right - left) / 2
    axes.set_xlim(left - added, right + added)
    axes.set_aspect("equal")


def _line_style(line: _Json) -> dict[str, Any]:
    return {
        "color": line.get("color"),
        "linestyle": _DASHES[line.get("dash", "solid")],
        "linewidth": _POINTS_PER_PIXEL * line.get("width", 2),
    }


def _marker_style(marker: _Json) -> dict[str, Any]:
    symbol = marker["symbol"]
    return {
        "marker": _MARKERS[symbol.removesuffix("-open")],
        "markersize": 0.45 * marker["size"],
        "fillstyle": "none" if symbol.endswith("-open") else "full",
    }


def _draw_trace(axes: Axes, trace: _Json) -> Any:
    """Draw a trace, and give the artist that stands for it in the legend."""
    if trace["type"] == "contour":
        return _draw_contours(axes, trace)
    if trace["type"] == "scatter":
        return _draw_scatter(axes, trace)
    raise NotImplementedError(f"a {trace['type']} trace cannot be redrawn")


def _draw_contours(axes: Axes, trace: _Json) -> Any:
    z = np.ma.masked_invalid(np.array(trace["z"], float))
    contours = axes.contourf(_numbers(trace["x"]), _numbers(trace["y"]), z, 10, cmap="YlOrRd")
    return axes.figure.colorbar(contours, ax=axes, label=_plain(trace["colorbar"]["title"]["text"]), pad=0.02)


def _draw_scatter(axes: Axes, trace: _Json) -> Any:
    x = _numbers(trace["x"])
    y = _numbers(trace["y"])
    mode = trace["mode"]
    if trace.get("fill") == "toself":
        return axes.fill(x, y, color=trace["fillcolor"], linewidth=0, zorder=1.5)[0]
    if "lines" in mode:
        style = _line_style(trace["line"])
    else:
        colour = trace["marker"]["color"]
        style = {"linestyle": "none", "color": colour}
    if "markers" in mode:
        style |= _marker_style(trace["marker"])
    if "text" in mode:
        sides = trace.get("textposition", "middle right")
        sides = [sides] * x.size if isinstance(sides, str) else sides
        for point_x, point_y, text, side in zip(x, y, trace["text"], sides, strict=True):
            offset, across, up = _TEXT_SIDES.get(side, _TEXT_SIDES["middle right"])
            if text:
                axes.annotate(
                    _plain(text), (point_x, point_y), offset, textcoords="offset points", ha=across, va=up, fontsize=6
                )
    error_bars = trace.get("error_y")
    if error_bars:
        above = _numbers(error_bars["array"])
        below = _numbers(error_bars.get("arrayminus", above))
        axes.errorbar(x, y, [below, above], fmt="none", ecolor=error_bars.get("color"), elinewidth=0.7, capsize=2)
    return axes.plot(x, y, **style)[0]


def _transform(axes: Axes, item: _Json) -> Transform:
    """Each coordinate of a shape or label is in the data's units, or from 0 to 1 if it refers to the "paper"."""
    along_x = axes.transAxes if item.get("xref") == "paper" else axes.transData
    along_y = axes.transAxes if item.get("yref") == "paper" else axes.transData
    return blended_transform_factory(along_x, along_y)


def _draw_shape(axes: Axes, shape: _Json) -> None:
    x = _numbers([shape["x0"], shape["x1"]])
    transform = _transform(axes, shape)
    if shape["type"] == "rect":
        colour = shape["fillcolor"]
        axes.fill_between(x, shape["y0"], shape["y1"], color=colour, linewidth=0, transform=transform, zorder=0)
    else:
        axes.plot(x, [shape["y0"], shape["y1"]], transform=transform, **_line_style(shape["line"]))


def _draw_label(axes: Axes, label: _Json) -> None:
    (x,) = _numbers([label["x"]])
    axes.text(
        x,
        label["y"],
        _plain(label["text"]),
        fontsize=6.5,
        transform=_transform(axes, label),
        ha=label["xanchor"],
        va=label["yanchor"].replace("middle", "center"),
        rotation=-label.get("textangle", 0),  # Plotly turns clockwise, and Matplotlib anticlockwise
        clip_on=True,
    )


def _draw_legend(figure: Figure, items: list[_LegendItem], columns: int) -> None:
    items = sorted(items, key=lambda item: item.rank)
    artists = [item.artist for item in items]
    names = [item.name for item in items]
    figure.legend(artists, names, loc="lower center", ncols=columns, frameon=False)
