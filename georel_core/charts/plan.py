"""The site in plan, on plain axes, and how each state looks: a colour, a shape and a sign."""

import base64
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from georel_core.base.records import Array
from georel_core.base.text import for_chart
from georel_core.charts.style import INK, LIMIT, MUTED, WARNING, figure, separate
from georel_core.site.kept import AnalysisRow
from georel_core.site.settings import Drawing
from georel_core.site.status import Status


class Look(NamedTuple):
    """How a state is shown: its name in a legend, its colour, Plotly's marker, and a character of the same shape."""

    legend: str
    colour: str
    marker: str
    sign: str


_LOOKS = {
    "top": Look("Highest level", LIMIT, "square", "■"),
    "level": Look("Level reached", WARNING, "triangle-up", "▲"),
    "pending": Look("Level unconfirmed", WARNING, "triangle-up-open", "△"),
    "unreadable": Look("Unreadable", "#7a3e8c", "x", "✕"),
    "awaiting": Look("Awaiting checking", MUTED, "diamond-open", "◇"),
    "overdue": Look("Overdue", "#7a3e8c", "diamond", "◆"),
    "not read": Look("Not yet read", MUTED, "square-open", "□"),
    "no levels": Look("No levels", MUTED, "circle-open", "○"),
    "ok": Look("Within levels", "#17703f", "circle", "●"),
}
_MOST_NAMES = 60  # with more instruments than this, those within their levels are not named


def look_of(status: Status) -> Look:
    """The look of an instrument's state. Its highest level has a look of its own."""
    if status.state == "level" and status.summary.level == status.summary.level_count:
        return _LOOKS["top"]
    return _LOOKS[status.state]


def analysis_look(row: AnalysisRow) -> Look:
    """An analysis rests on a model, so it is never green."""
    if row.is_out_of_date:
        return _LOOKS["overdue"]._replace(legend="Out of date")
    if row.finding.unsupported:
        return _LOOKS["unreadable"]._replace(legend="Not supported")
    if row.finding.over_limit:
        return _LOOKS["top"]._replace(legend="Over its limit")
    return _LOOKS["no levels"]._replace(legend="Analysis")


def placed(statuses: Sequence[Status]) -> list[Status]:
    """The statuses of the instruments that have a position."""
    return [
        status for status in statuses if status.entry.settings.x_m is not None and status.entry.settings.y_m is not None
    ]


def plan(statuses: Sequence[Status], drawing: Drawing | None = None, image: bytes = b"") -> go.Figure:
    """Each instrument that has a position, in the look of its state, over the site's drawing (a PNG) if it has one."""
    chart = figure("Plan", "East (m)", "North (m)", 470)
    statuses = placed(statuses)
    positions = np.array([(status.entry.settings.x_m, status.entry.settings.y_m) for status in statuses], float)
    positions = positions.reshape(-1, 2)
    in_view = positions
    if drawing:
        in_view = np.vstack([positions, [(drawing.left_m, drawing.bottom_m), (drawing.right_m, drawing.top_m)]])
    pad = max(0.07 * float(np.ptp(in_view, axis=0).max()), 2.0)

    _add_bearings(chart, statuses, positions, 0.7 * pad)
    _add_instruments(chart, statuses, positions)
    if drawing:
        _add_drawing(chart, drawing, image)

    left, bottom = in_view.min(axis=0) - pad
    right, top = in_view.max(axis=0) + pad
    chart.update_xaxes(range=[left, right], zeroline=False, tickformat="~f")
    return chart.update_yaxes(range=[bottom, top], autorange=False, zeroline=False, tickformat="~f", scaleanchor="x")


def _add_bearings(chart: go.Figure, statuses: Sequence[Status], positions: Array, length: float) -> None:
    """A short line along axis A from each instrument that has a bearing, which is clockwise from north."""
    east = []
    north = []
    for status, (x, y) in zip(statuses, positions, strict=True):
        if status.entry.settings.bearing_deg is not None:
            bearing = np.radians(status.entry.settings.bearing_deg)
            east.append((x, x + length * np.sin(bearing)))
            north.append((y, y + length * np.cos(bearing)))
    if east:
        chart.add_scatter(
            x=separate(east),
            y=separate(north),
            mode="lines",
            line={"color": INK, "width": 1.5},
            name="Axis A, or bearing",
            hoverinfo="skip",
            legendrank=2000,
        )


def _add_instruments(chart: go.Figure, statuses: Sequence[Status], positions: Array) -> None:
    """A trace for each look. Each point carries its instrument's key, so that a click can open it."""
    looks = [look_of(status) for status in statuses]
    for rank, look in reversed(list(enumerate(_LOOKS.values()))):  # the worst are drawn last, on top
        rows = [row for row, own in enumerate(looks) if own == look]
        if not rows:
            continue
        members = [statuses[row] for row in rows]
        x, y = positions[rows].T.tolist()
        is_named = len(statuses) <= _MOST_NAMES or (look != _LOOKS["ok"] and len(rows) <= _MOST_NAMES)
        size = 15 if len(rows) <= _MOST_NAMES else max(4, round(15 * (_MOST_NAMES / len(rows)) ** 0.4))
        chart.add_scatter(
            x=x,
            y=y,
            name=look.legend,
            legendrank=rank,
            mode="markers+text" if is_named else "markers",
            marker={"symbol": look.marker, "color": look.colour, "size": size},
            text=[for_chart(status.entry.name) for status in members],
            textposition="middle right",
            customdata=[status.entry.key for status in members],
            hovertext=[
                for_chart(f"{status.entry.definition.symbol} {status.entry.title}: {status.label}")
                for status in members
            ],
            hoverinfo="text",
        )


def _add_drawing(chart: go.Figure, drawing: Drawing, image: bytes) -> None:
    chart.add_layout_image(
        source="data:image/png;base64," + base64.b64encode(image).decode(),
        xref="x",
        yref="y",
        x=drawing.left_m,
        y=drawing.top_m,
        sizex=drawing.right_m - drawing.left_m,
        sizey=drawing.top_m - drawing.bottom_m,
        sizing="stretch",
        layer="below",
    )
