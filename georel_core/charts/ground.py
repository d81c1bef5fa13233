"""Pieces of a drawing of the ground in section. y is the depth."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from georel_core.base.records import Array, Indices
from georel_core.base.text import for_chart
from georel_core.charts.style import INK, line
from georel_core.models.layers import Layer

_FILLS = ("#efe6d2", "#dfe3d6", "#e9dbc8", "#d9dfe3")


def filled(x: Any, y: Any, name: str, colour: str, **extra: Any) -> go.Scatter:
    return go.Scatter(
        x=x, y=y, name=for_chart(name), mode="none", fill="toself", fillcolor=colour, hoverinfo="skip", **extra
    )


def label(chart: go.Figure, text: str, x: float, y: float, anchor: str = "right") -> None:
    font = {"size": 12, "color": INK}
    chart.add_annotation(text=for_chart(text), x=x, y=y, xanchor=anchor, yanchor="middle", showarrow=False, font=font)


def add_layers(chart: go.Figure, layers: Sequence[Layer], left: float, right: float) -> None:
    tops = [0.0, *(layer.bottom_m for layer in layers)]
    for number, (layer, top) in enumerate(zip(layers, tops, strict=False)):
        depths = [top, top, layer.bottom_m, layer.bottom_m]
        chart.add_trace(filled([left, right, right, left], depths, layer.name, _FILLS[number % 4], showlegend=False))
        label(chart, layer.name, right, (top + layer.bottom_m) / 2)


def mesh_lines(nodes: Array, corners: Indices, name: str = "Mesh") -> go.Scatter:
    rings = np.concatenate([nodes[corners], nodes[corners[:, :1]], np.full((len(corners), 1, 2), np.nan)], axis=1)
    x, y = np.round(rings.reshape(-1, 2), 3).T
    return line(x, -y, name, markers=False, line={"color": "#7d8791", "width": 0.6}, hoverinfo="skip")
