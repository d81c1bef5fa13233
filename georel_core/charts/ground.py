"""Pieces of a drawing of the ground in section. y is the depth."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from georel_core.base.records import Array, Indices
from georel_core.base.text import for_chart
from georel_core.charts.style import INK, line
from georel_core.models.layers import Layer

FILLS = ("#efe6d2", "#dfe3d6", "#e9dbc8", "#d9dfe3")


def filled(x: Any, y: Any, name: str, colour: str, **extra: Any) -> go.Scatter:
    """A polygon of one colour, with no outline."""
    return go.Scatter(
        x=x, y=y, name=for_chart(name), mode="none", fill="toself", fillcolor=colour, hoverinfo="skip", **extra
    )


def label(chart: go.Figure, text: str, x: float, y: float, anchor: str = "right") -> None:
    """Write small text with its ``anchor`` side at a point."""
    font = {"size": 12, "color": INK}
    chart.add_annotation(text=for_chart(text), x=x, y=y, xanchor=anchor, yanchor="middle", showarrow=False, font=font)


def add_layers(chart: go.Figure, layers: Sequence[Layer], left: float, right: float) -> None:
    """Draw each layer as a named strip, from the surface down."""
    top = 0.0
    for number, layer in enumerate(layers):
        bottom = layer.bottom_m
        colour = FILLS[number % len(FILLS)]
        x = [left, right, right, left]
        y = [top, top, bottom, bottom]
        chart.add_trace(filled(x, y, layer.name, colour, showlegend=False))
        label(chart, layer.name, right, (top + bottom) / 2)
        top = bottom


def mesh_lines(nodes: Array, corners: Indices, name: str = "Mesh") -> go.Scatter:
    """Every element's outline, as one line with breaks. The nodes' y is up, and is drawn as a depth."""
    back_to_first = nodes[corners[:, :1]]
    breaks = np.full((len(corners), 1, 2), np.nan)
    outlines = np.concatenate([nodes[corners], back_to_first, breaks], axis=1)
    x, y = np.round(outlines.reshape(-1, 2), 3).T
    return line(x, -y, name, markers=False, line={"color": "#7d8791", "width": 0.6}, hoverinfo="skip")
