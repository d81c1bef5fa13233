"""Redraw a Plotly figure with Matplotlib, so that the PDF shows the page's own charts without a browser.

It knows what the report's charts use: lines, markers, error bars, bands, contours, shapes, labels and an image.
"""

import base64
import html
import io
import warnings
from datetime import datetime
from functools import cache
from typing import Any

import matplotlib
import numpy as np
import plotly.graph_objects as go
from matplotlib import dates, font_manager, image
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import blended_transform_factory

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
    layout, traces = chart.layout.to_plotly_json(), [trace.to_plotly_json() for trace in chart.data]
    with matplotlib.rc_context(_style()), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((width_in, height_in))
        axes = figure.add_axes((0.62 / width_in, 0.72 / height_in, 1 - 0.72 / width_in, 1 - 0.95 / height_in))
        _frame(axes, layout)
        drawn = [(trace, _trace(axes, trace)) for trace in traces]
        _ranges(axes, layout, any(isinstance(x, datetime) for trace in traces for x in trace["x"][:1]))
        for shape in layout.get("shapes", ()):
            _shape(axes, shape)
        for label in layout.get("annotations", ()):
            _label(axes, label)
        listed = sorted((p for p in drawn if p[0].get("showlegend", True)), key=lambda p: p[0].get("legendrank", 1000))
        names = [_plain(trace["name"])[:45] for trace, _ in listed]
        figure.legend(
            [artist for _, artist in listed], names, loc="lower center", ncols=int(width_in / 1.45), frameon=False
        )
        figure.savefig(svg := io.BytesIO(), format="svg", metadata={"Date": None}, dpi=200)
    return svg.getvalue()


def _plain(text: str) -> str:
    return " ".join(html.unescape(text).split())


def _numbers(values: Any) -> Any:
    timed = len(values) and isinstance(values[0], datetime)
    return dates.date2num(list(values)) if timed else np.array(values, float)


def _frame(axes: Axes, layout: dict[str, Any]) -> None:
    axes.set_title(_plain(layout["title"]["text"]), loc="left", fontsize=8.5, y=1)
    axes.set_xlabel(_plain(layout["xaxis"]["title"]["text"]))
    axes.set_ylabel(_plain(layout["yaxis"]["title"]["text"]))
    axes.grid(color=GRID, linewidth=0.5)
    axes.set_axisbelow(True)
    for picture in layout.get("images", ()):
        pixels = image.imread(io.BytesIO(base64.b64decode(picture["source"].partition(",")[2])))
        left, top = picture["x"], picture["y"]
        axes.imshow(pixels, extent=(left, left + picture["sizex"], top - picture["sizey"], top))


def _ranges(axes: Axes, layout: dict[str, Any], timed: bool) -> None:
    if timed:
        axes.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=9))
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    x, y = layout["xaxis"], layout["yaxis"]
    if "ticktext" in x:
        axes.set_xticks(x["tickvals"], [_plain(text.replace("<br>", ", ")) for text in x["ticktext"]])
    if y.get("type") == "log":
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:.10f}".rstrip("0").rstrip("."))
        y = {**y, "range": [10.0**end for end in y["range"]]} if "range" in y else y
    axes.set_xlim(*(_numbers(x["range"]) if "range" in x else axes.get_xlim()))
    axes.set_ylim(*(_numbers(y["range"]) if "range" in y else axes.get_ylim()))
    if y.get("autorange") == "reversed":
        axes.invert_yaxis()
    if layout["yaxis"].get("scaleanchor"):
        axes.set_aspect("equal")


def _line_style(line: dict[str, Any]) -> dict[str, Any]:
    width = _POINTS_PER_PIXEL * line.get("width", 2)
    return {"color": line.get("color"), "linestyle": _DASHES[line.get("dash", "solid")], "linewidth": width}


def _trace(axes: Axes, trace: dict[str, Any]) -> Any:
    if trace["type"] == "contour":
        z = np.array(trace["z"], float)
        drawn = axes.contourf(_numbers(trace["x"]), _numbers(trace["y"]), np.ma.masked_invalid(z), 10, cmap="YlOrRd")
        return axes.figure.colorbar(drawn, ax=axes, label=_plain(trace["colorbar"]["title"]["text"]), pad=0.02)
    if trace["type"] != "scatter":
        raise NotImplementedError(f"a {trace['type']} trace cannot be redrawn")
    x, y, mode = _numbers(trace["x"]), _numbers(trace["y"]), trace["mode"]
    if trace.get("fill") == "toself":
        return axes.fill(x, y, color=trace["fillcolor"], linewidth=0, zorder=1.5)[0]
    style = _line_style(trace["line"]) if "lines" in mode else {"linestyle": "none", "color": trace["marker"]["color"]}
    if "markers" in mode:
        marker = trace["marker"]
        symbol, size = _MARKERS[marker["symbol"].removesuffix("-open")], 0.45 * marker["size"]
        style |= {"marker": symbol, "markersize": size, "fillstyle": "none" if "open" in marker["symbol"] else "full"}
    if "text" in mode:
        for spot, text in zip(zip(x, y, strict=True), trace["text"], strict=True):
            axes.annotate(_plain(text), spot, (5, 0), textcoords="offset points", va="center", fontsize=6)
    if bars := trace.get("error_y"):
        reach = [_numbers(bars.get("arrayminus", bars["array"])), _numbers(bars["array"])]
        axes.errorbar(x, y, reach, fmt="none", ecolor=bars.get("color"), elinewidth=0.7, capsize=2)
    return axes.plot(x, y, **style)[0]


def _transform(axes: Axes, item: dict[str, Any]) -> Any:
    along = (axes.transAxes if item.get(ref) == "paper" else axes.transData for ref in ("xref", "yref"))
    return blended_transform_factory(*along)


def _shape(axes: Axes, shape: dict[str, Any]) -> None:
    x, y, where = _numbers([shape["x0"], shape["x1"]]), [shape["y0"], shape["y1"]], _transform(axes, shape)
    if shape["type"] == "rect":
        axes.fill_between(x, *y, color=shape["fillcolor"], linewidth=0, transform=where, zorder=0)
    else:
        axes.plot(x, y, transform=where, **_line_style(shape["line"]))


def _label(axes: Axes, label: dict[str, Any]) -> None:
    vertical = label["yanchor"].replace("middle", "center")
    placing = {"ha": label["xanchor"], "va": vertical, "rotation": -label.get("textangle", 0), "clip_on": True}
    x = _numbers([label["x"]])[0]
    axes.text(x, label["y"], _plain(label["text"]), fontsize=6.5, transform=_transform(axes, label), **placing)
