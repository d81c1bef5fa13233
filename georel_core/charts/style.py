"""One look for every chart. Lines differ in dash or marker as well as colour, for projectors and print."""

import json
from collections.abc import Iterable
from typing import Any

import plotly.graph_objects as go

from georel_core.base.text import for_chart

INK = "#1b2630"
MAIN = "#0b5c8a"
BAND = "#bcd7e8"
LIMIT = "#b3261e"
WARNING = "#a85400"
GRID = "#e3e8ed"
MUTED = "#66727e"
LEVEL_COLOURS = {
    "green": "#17703f",
    "blue": "#1d5fb0",
    "yellow": "#8a7400",
    "amber": WARNING,
    "red": LIMIT,
    "black": "#000000",
}
GREY_LINE = 4  # the order of the line that is drawn in MUTED
_COLOURS = (MAIN, "#c96a00", "#00795c", "#8e4a9e", MUTED, "#7a6a00", "#2b8cc4", "#a34a5e")
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_MARKERS = ("circle", "square", "diamond", "triangle-up", "x", "cross", "triangle-down")
_MOST_MARKERS = 70


def figure(title: str, x_title: str, y_title: str, height: int = 440, depth: bool = False) -> go.Figure:
    """An empty chart. With ``depth`` the vertical axis runs downward."""
    axis = {"gridcolor": GRID, "zerolinecolor": "#aab4be", "showline": True, "linecolor": MUTED, "automargin": True}
    return go.Figure(
        layout={
            "template": {},
            "title": {
                "text": for_chart(title),
                "x": 0.01,
                "y": 1,
                "yanchor": "top",
                "pad": {"t": 10},
                "font": {"size": 17},
            },
            "font": {"size": 14, "color": INK, "family": "'Source Sans', 'Source Sans Pro', sans-serif"},
            "height": height,
            "margin": {"l": 60, "r": 20, "t": 44, "b": 50},
            "paper_bgcolor": "white",
            "plot_bgcolor": "white",
            "showlegend": True,
            "legend": {"orientation": "h", "x": 0, "y": 0, "yref": "container", "yanchor": "bottom"},
            "hovermode": "closest",
            "xaxis": {**axis, "title": {"text": for_chart(x_title)}},
            "yaxis": {**axis, "title": {"text": for_chart(y_title)}, "autorange": "reversed" if depth else True},
        }
    )


def line(x: Any, y: Any, name: str, order: int = 0, markers: bool = True, **extra: Any) -> go.Scatter:
    """A chart's nth line, by ``order``; the first is the boldest. ``extra`` overrides any property of the trace."""
    colour = _COLOURS[order % len(_COLOURS)]
    has_markers = markers and len(x) <= _MOST_MARKERS
    settings = {
        "mode": "lines+markers" if has_markers else "lines",
        "line": {"color": colour, "dash": _DASHES[order % len(_DASHES)], "width": 1.8 if order else 3},
        "marker": {"color": colour, "symbol": _MARKERS[order % len(_MARKERS)], "size": 6},
    }
    return go.Scatter(x=x, y=y, name=for_chart(name), **{**settings, **extra})


def limit_line(x: Any, y: Any, name: str, **extra: Any) -> go.Scatter:
    """A red dashed line, for a limit."""
    return line(x, y, name, markers=False, line={"color": LIMIT, "dash": "longdash", "width": 2.2}, **extra)


def separate(segments: Iterable[tuple[Any, Any]]) -> list[Any]:
    """One coordinate of each segment's two ends, followed by None, which breaks the line before the next."""
    coordinates = []
    for start, end in segments:
        coordinates += [start, end, None]
    return coordinates


def band(along: Any, low: Any, high: Any, name: str, vertical: bool) -> go.Scatter:
    """A shaded band from ``low`` to ``high``, as one closed outline. If it is ``vertical``, ``along`` is its y."""
    out_and_back = [*along, *along[::-1]]
    edges = [*low, *high[::-1]]
    if vertical:
        x = edges
        y = out_and_back
    else:
        x = out_and_back
        y = edges
    return go.Scatter(
        x=x, y=y, name=name, mode="none", fill="toself", fillcolor=BAND, hoverinfo="skip", legendrank=1500
    )


def to_scale(chart: go.Figure) -> go.Figure:
    """Give the chart the same scale on both axes."""
    return chart.update_layout(yaxis={"scaleanchor": "x", "constrain": "domain"}, xaxis_constrain="domain")


def colour_bar(title: str, **extra: Any) -> dict[str, Any]:
    """Plotly's settings for a narrow colour bar with its title at the side."""
    return {"title": {"text": for_chart(title), "side": "right"}, "thickness": 14, **extra}


def as_fields(chart: go.Figure) -> dict[str, Any]:
    """The chart as plain JSON values, to keep with a result. Numbers keep six digits; NaN and infinity become None."""
    traces = [trace.to_plotly_json() for trace in chart.data]
    text = json.dumps({"data": traces, "layout": chart.layout.to_plotly_json()}, default=lambda array: array.tolist())
    return dict(json.loads(text, parse_constant=lambda _: None, parse_float=_to_six_digits))


def _to_six_digits(number: str) -> float:
    return float(f"{float(number):.6g}")
