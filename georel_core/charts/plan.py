"""The site in plan, on plain axes, and how each state looks: a colour, a shape and a sign."""

import base64
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from georel_core.base.probability import Probability
from georel_core.base.records import Array
from georel_core.base.text import for_chart, shortened
from georel_core.charts.labels import Label, place_labels
from georel_core.charts.overlays import add_arrows, add_contours
from georel_core.charts.style import INK, LEVEL_COLOURS, LIMIT, MUTED, WARNING, figure, separate
from georel_core.charts.works import add_assets, add_bores, marks_of
from georel_core.models.drive.assets import Asset
from georel_core.models.drive.case import Works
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
    "mild": Look("Level reached", LEVEL_COLOURS["green"], "triangle-down", "▼"),
    "pending": Look("Level unconfirmed", WARNING, "triangle-up-open", "△"),
    "unreadable": Look("Unreadable", "#7a3e8c", "x", "✕"),
    "awaiting": Look("Awaiting checking", MUTED, "diamond-open", "◇"),
    "overdue": Look("Overdue", "#7a3e8c", "diamond", "◆"),
    "not read": Look("Not yet read", MUTED, "square-open", "□"),
    "no levels": Look("No levels", MUTED, "circle-open", "○"),
    "ok": Look("Within levels", "#17703f", "circle", "●"),
}
_LARGE_MARKERS = 60  # with more instruments than this they shrink
_NAMED_ASSETS = 20
_ASSET_PX = 7


def look_of(status: Status) -> Look:
    """The look of an instrument's state. A level has its own colour, and a shape that says the same in grey."""
    trigger = status.summary.trigger
    if status.state != "level" or trigger is None:
        return _LOOKS[status.state]
    is_highest = status.summary.level == status.summary.level_count
    colour = trigger.this_and_higher[0].colour_as(is_highest)
    shape = _LOOKS["mild"] if colour in ("green", "blue") else _LOOKS["top" if colour in ("red", "black") else "level"]
    return shape._replace(legend=f"{colour.capitalize()} level", colour=LEVEL_COLOURS[colour])


def analysis_look(row: AnalysisRow) -> Look:
    """An analysis rests on a model, so it is never green."""
    if row.is_out_of_date:
        return _LOOKS["overdue"]._replace(legend="Out of date")
    if row.finding.unsupported:
        return _LOOKS["unreadable"]._replace(legend="Not supported")
    if row.finding.over_limit:
        return _LOOKS["top"]._replace(legend="Over its limit")
    if row.standing.awaiting:
        return _LOOKS["awaiting"]
    return _LOOKS["no levels"]._replace(legend="Analysis")


def placed(statuses: Sequence[Status]) -> list[Status]:
    """The statuses of the instruments that have a position."""
    return [
        status for status in statuses if status.entry.settings.x_m is not None and status.entry.settings.y_m is not None
    ]


def plan(
    statuses: Sequence[Status],
    drawing: Drawing | None = None,
    image: bytes = b"",
    works: Works | None = None,
    chances: Mapping[str, Probability | None] | None = None,
    settlements: Array | None = None,
    movements: Array | None = None,
) -> go.Figure:
    """Each instrument that has a position, in the look of its state, over the works and any drawing (a PNG).

    ``statuses`` are worst first. ``chances`` colour the assets, and the last two give contours and arrows.
    """
    chart = figure("Plan", "East (m)", "North (m)", 470)
    if settlements is not None:
        add_contours(chart, settlements)
    statuses = placed(statuses)
    positions = np.array([(status.entry.settings.x_m, status.entry.settings.y_m) for status in statuses], float)
    positions = positions.reshape(-1, 2)
    in_view = positions
    if drawing and len(positions) < 2:
        in_view = np.vstack([positions, [(drawing.left_m, drawing.bottom_m), (drawing.right_m, drawing.top_m)]])
    if works is not None:
        add_assets(chart, works, chances or {}, is_filled=settlements is None)
        add_bores(chart, works, works.faces_m)
        in_view = np.vstack(
            [
                in_view,
                *(asset.outline for asset in works.assets),
                *(np.array(bore.alignment)[:, 1:3] for bore in works.bores),
            ]
        )
    pad = max(0.07 * float(np.ptp(in_view, axis=0).max()), 2.0)

    if movements is not None:
        add_arrows(chart, movements, 1.5 * pad)
    elif len(statuses) <= _LARGE_MARKERS:
        _add_bearings(chart, statuses, positions, 0.7 * pad)
    corners = np.array([in_view.min(axis=0) - pad, in_view.max(axis=0) + pad])
    assets = _named_assets(works, chances or {}) if works else []
    _add_instruments(chart, statuses, positions, corners, assets)
    if drawing:
        _add_drawing(chart, drawing, image)

    (left, bottom), (right, top) = corners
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


def _named_assets(works: Works, chances: Mapping[str, Probability | None]) -> list[Asset]:
    """Those most at risk."""
    risks = {name: chance.value for name, chance in chances.items() if chance}
    return sorted(works.assets, key=lambda asset: -risks.get(asset.name, 0))[:_NAMED_ASSETS]


def _add_instruments(
    chart: go.Figure, statuses: Sequence[Status], positions: Array, corners: Array, assets: Sequence[Asset]
) -> None:
    """A trace for each look. Each point carries its instrument's key, so that a click can open it.

    Names are placed for the exceptions, then for the assets, and then for the other instruments.
    """
    looks = [look_of(status) for status in statuses]
    alike = Counter(looks)
    size_of = {look: max(4, round(14 * min(_LARGE_MARKERS / (2 * n), 1) ** 0.4)) for look, n in alike.items()}
    names = [shortened(status.entry.name, 18) for status in statuses]
    asset_names = [shortened(asset.name, 18) for asset in assets]
    marks = marks_of(assets)
    ranks = [*map(_rank, statuses), *[1] * len(assets)]
    sizes = [size_of[look] for look in looks] + [_ASSET_PX] * len(assets)
    labels = place_labels(np.vstack([positions, marks]), corners, names + asset_names, sizes, ranks)
    _add_asset_names(chart, marks, asset_names, labels[len(statuses) :])
    labels = labels[: len(statuses)]
    sides = [label.side if label and label.leader_end is None else None for label in labels]
    for name, position, label in zip(names, positions, labels, strict=True):
        if label and label.leader_end is not None:
            _add_leader(chart, name, np.array([position, label.leader_end]), label.side)
    for rank, look in reversed(list(enumerate(alike))):  # the worst are drawn last, on top
        rows = [row for row, own in enumerate(looks) if own == look]
        members = [statuses[row] for row in rows]
        x, y = positions[rows].T.tolist()
        chart.add_scatter(
            x=x,
            y=y,
            name=look.legend,
            legendrank=rank,
            mode="markers+text" if any(sides[row] for row in rows) else "markers",
            marker={"symbol": look.marker, "color": look.colour, "size": size_of[look]},
            text=[for_chart(names[row]) if sides[row] else "" for row in rows],
            textposition=[sides[row] or "middle right" for row in rows],
            textfont={"size": 12},
            customdata=[status.entry.key for status in members],
            hovertext=[
                for_chart(f"{status.entry.definition.symbol} {shortened(status.entry.title, 60)}: {status.label}")
                for status in members
            ],
            hoverinfo="text",
        )


def _rank(status: Status) -> int:
    return 0 if status.is_exception and not status.is_to_set_up else 2


def _add_asset_names(chart: go.Figure, marks: Array, names: Sequence[str], labels: Sequence[Label | None]) -> None:
    if any(labels):
        chart.add_scatter(
            x=marks[:, 0].tolist(),
            y=marks[:, 1].tolist(),
            mode="markers+text",
            marker={"symbol": "square-open", "color": MUTED, "size": _ASSET_PX},
            text=[for_chart(name) if label else "" for name, label in zip(names, labels, strict=True)],
            textposition=[label.side if label else "middle right" for label in labels],
            textfont={"size": 12, "color": MUTED},
            showlegend=False,
            hoverinfo="skip",
        )


def _add_leader(chart: go.Figure, name: str, ends: Array, side: str) -> None:
    x, y = ends.T.tolist()
    chart.add_scatter(
        x=x,
        y=y,
        mode="lines+text",
        line={"color": INK, "width": 0.7},
        text=["", for_chart(name)],
        textposition=[side, side],
        textfont={"size": 12},
        showlegend=False,
        hoverinfo="skip",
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
