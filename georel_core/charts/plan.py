"""The site in plan, on plain axes, and how each state looks: a colour, a shape and a sign."""

import base64
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from georel_core.base.text import for_chart
from georel_core.charts.style import INK, LIMIT, MUTED, figure
from georel_core.site.settings import Analysis, Drawing
from georel_core.site.status import Status


class Look(NamedTuple):
    legend: str
    colour: str
    marker: str
    sign: str


_LOOKS = {
    "top": Look("Highest level", LIMIT, "square", "■"),
    "level": Look("Level reached", "#a85400", "triangle-up", "▲"),
    "pending": Look("Level unconfirmed", "#a85400", "triangle-up-open", "△"),
    "unreadable": Look("Unreadable", "#7a3e8c", "x", "✕"),
    "awaiting": Look("Awaiting checking", MUTED, "diamond-open", "◇"),
    "overdue": Look("Overdue", "#7a3e8c", "diamond", "◆"),
    "no levels": Look("No levels", MUTED, "circle-open", "○"),
    "ok": Look("Within levels", "#17703f", "circle", "●"),
}


def look_of(status: Status) -> Look:
    top = status.state == "level" and status.summary.level == status.summary.level_count
    return _LOOKS["top" if top else status.state]


def analysis_look(analysis: Analysis) -> Look:
    """An analysis rests on a model, so it is never green."""
    if analysis.result.get("unsupported"):
        return _LOOKS["unreadable"]._replace(legend="Not supported")
    if analysis.over_limit:
        return _LOOKS["top"]._replace(legend="Over its limit")
    return _LOOKS["no levels"]._replace(legend="Analysis")


def placed(statuses: Sequence[Status]) -> list[Status]:
    return [s for s in statuses if s.entry.settings.x_m is not None and s.entry.settings.y_m is not None]


def plan(statuses: Sequence[Status], drawing: Drawing | None = None, image: bytes = b"") -> go.Figure:
    """Each point carries its instrument's key, so that a click can open it. A short line shows axis A."""
    chart, shown = figure("Plan", "East (m)", "North (m)", 470), placed(statuses)
    spots = np.array([(s.entry.settings.x_m, s.entry.settings.y_m) for s in shown], float).reshape(-1, 2)
    corners = (
        np.vstack([spots, [(drawing.left_m, drawing.bottom_m), (drawing.right_m, drawing.top_m)]]) if drawing else spots
    )
    pad = max(0.07 * float(np.ptp(corners, axis=0).max()), 2.0)
    ticks: list[list[float | None]] = [[], []]
    for status, spot in zip(shown, spots, strict=True):
        if (bearing := status.entry.settings.bearing_deg) is not None:
            for along, start, step in zip(ticks, spot, (np.sin, np.cos), strict=True):
                along += [start, start + 0.7 * pad * step(np.radians(bearing)), None]
    if ticks[0]:
        tick = {"color": INK, "width": 1.5}
        chart.add_scatter(
            x=ticks[0], y=ticks[1], mode="lines", line=tick, name="Axis A", hoverinfo="skip", legendrank=2000
        )
    for rank, look in reversed(list(enumerate(_LOOKS.values()))):  # the worst are drawn last, on top
        if chosen := [i for i, status in enumerate(shown) if look_of(status) == look]:
            chart.add_scatter(
                x=spots[chosen, 0].tolist(),
                y=spots[chosen, 1].tolist(),
                name=look.legend,
                legendrank=rank,
                mode="markers+text" if len(shown) <= 60 or look != _LOOKS["ok"] else "markers",
                marker={"symbol": look.marker, "color": look.colour, "size": 15},
                text=[for_chart(shown[i].entry.name) for i in chosen],
                textposition="middle right",
                customdata=[shown[i].entry.key for i in chosen],
                hovertext=[for_chart(f"{shown[i].entry.name}: {shown[i].label}") for i in chosen],
                hoverinfo="text",
            )
    if drawing:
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
    (left, bottom), (right, top) = corners.min(axis=0) - pad, corners.max(axis=0) + pad
    chart.update_xaxes(range=[left, right], zeroline=False, tickformat="~f")
    return chart.update_yaxes(range=[bottom, top], autorange=False, zeroline=False, tickformat="~f", scaleanchor="x")
