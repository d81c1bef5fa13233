"""Bores and assets, on any plan."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from georel_core.base.probability import Probability
from georel_core.base.records import Array
from georel_core.base.text import for_chart
from georel_core.charts.style import INK, LIMIT, MUTED, WARNING
from georel_core.models.drive.assets import Asset
from georel_core.models.drive.case import Works

ASSET = "asset "  # starts what a click on one gives


class _Shade(NamedTuple):
    least: float
    legend: str
    edge: str
    fill: str


_SHADES = (
    _Shade(0.5, "Over 50 %", LIMIT, "#e08a84"),
    _Shade(0.05, "5 to 50 %", WARNING, "#f5c083"),
    _Shade(0.005, "0.5 to 5 %", "#8a7a00", "#f6eeb4"),
    _Shade(0.0, "Under 0.5 %", MUTED, "#e9edf0"),
)
_NO_RESULT = _Shade(0, "No result", "#7a3e8c", "#e6d5eb")
_PLAIN = _Shade(0, "Assets", MUTED, "#e9edf0")


def broken(lines: Sequence[Array]) -> tuple[list[float | None], list[float | None]]:
    """East and north of several lines, with a break after each."""
    east, north = ([value for each in lines for value in (*each[:, axis].round(2).tolist(), None)] for axis in (0, 1))
    return east, north


def add_bores(chart: go.Figure, works: Works, faces_m: Array) -> None:
    """Solid as far as each is driven, and dotted beyond."""
    for bore, face_m in zip(works.bores, faces_m, strict=True):
        face_m = float(np.clip(face_m, 0, bore.length_m))
        stations_m = bore.driven(np.array(bore.alignment)[:, 0])
        name = for_chart(bore.name)
        for dash, driven_m in (
            ("solid", [*stations_m[stations_m < face_m], face_m]),
            ("dot", [face_m, *stations_m[stations_m > face_m]]),
        ):
            east, north, _ = bore.along(np.array(driven_m)).round(2).T.tolist()
            chart.add_scatter(
                x=east,
                y=north,
                mode="lines",
                line={"color": INK, "width": 2, "dash": dash},
                name=name,
                showlegend=False,
                hoverinfo="name",
            )
        marker = {"symbol": "diamond", "color": INK, "size": 12}
        text = f"{name}: face at chainage {bore.chainage(face_m):,.0f} m"
        chart.add_scatter(
            x=east[:1],
            y=north[:1],
            mode="markers",
            marker=marker,
            name="Face",
            showlegend=bore is works.bores[0],
            hovertext=text,
            hoverinfo="text",
        )


def marks_of(assets: Sequence[Asset]) -> Array:
    """East and north of each one's mark: a building's middle, or a line's start."""
    marks = [
        asset.outline[:-1].mean(axis=0) if asset.kind == "building" and len(asset.outline) > 2 else asset.outline[0]
        for asset in assets
    ]
    return np.array(marks).reshape(-1, 2)


def add_assets(
    chart: go.Figure, works: Works, chances: Mapping[str, Probability | None], is_filled: bool = True
) -> None:
    """By their probabilities, where they have one. Each has a mark that can be clicked."""

    def shade_of(name: str) -> _Shade:
        chance = chances.get(name)
        if chance is None:
            return _NO_RESULT if name in chances else _PLAIN
        return next(shade for shade in _SHADES if chance.value >= shade.least)

    for shade in (_PLAIN, _NO_RESULT, *reversed(_SHADES)):
        assets = [asset for asset in works.assets if shade_of(asset.name) is shade]
        if not assets:
            continue
        about = {
            "name": shade.legend,
            "legendgroup": shade.legend,
            "showlegend": False,
            "hoverinfo": "skip",
            "mode": "lines",
        }
        for kind, dash, width in (("building", "solid", 1.2), ("pipe", "dash", 3), ("track", "dashdot", 3)):
            east, north = broken([asset.outline for asset in assets if asset.kind == kind])
            fill = {"fill": "toself", "fillcolor": shade.fill} if kind == "building" and is_filled else {}
            if east:
                chart.add_scatter(
                    x=east, y=north, line={"color": shade.edge, "width": width, "dash": dash}, **about, **fill
                )
        marks = marks_of(assets)
        texts = [
            for_chart(f"{each.name}: {chance.text}" if (chance := chances.get(each.name)) else each.name)
            for each in assets
        ]
        chart.add_scatter(
            x=marks[:, 0].tolist(),
            y=marks[:, 1].tolist(),
            marker={"symbol": "square", "color": shade.edge, "size": 7 if len(works.assets) < 100 else 3},
            customdata=[ASSET + asset.name for asset in assets],
            hovertext=texts,
            **about | {"mode": "markers", "showlegend": True, "hoverinfo": "text"},
        )
