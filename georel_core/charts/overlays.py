"""Contours of measured settlement, and arrows of measured movement, on a plan."""

import numpy as np
import plotly.graph_objects as go
import scipy

from georel_core.base.records import Array
from georel_core.charts.style import MAIN, colour_bar
from georel_core.charts.works import broken

_GRID_LINES = 160
_WIDEST_GAP = 2.5  # in usual spacings of the points
_NEIGHBOUR = 6  # whose distance is that spacing: the sixth, so that lines of close studs are joined


def settlement_grid(points: Array) -> tuple[Array, Array, Array] | None:
    """East, north and settlement, linear within each of Delaunay's triangles. None if the points make no triangle.

    It is NaN outside them, and in any that bridges a wide gap, since nothing is measured there.
    """
    places = points[:, :2] - points[:1, :2]
    if len(points) < 3 or np.linalg.matrix_rank(places, tol=0.01) < 2:
        return None
    mesh = scipy.spatial.Delaunay(places)
    corners = places[mesh.simplices]
    longest_m = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    distances_m, _ = scipy.spatial.KDTree(places).query(places, [min(_NEIGHBOUR, len(points) // 3) + 1])
    is_measured = longest_m <= _WIDEST_GAP * np.median(distances_m)
    if not is_measured.any():
        return None
    east, north = np.linspace(places.min(axis=0), places.max(axis=0), _GRID_LINES).T
    grid = np.stack(np.meshgrid(east, north), -1)
    mm = scipy.interpolate.LinearNDInterpolator(mesh, points[:, 2])(grid)
    return east + points[0, 0], north + points[0, 1], np.where(is_measured[mesh.find_simplex(grid)], mm, np.nan)


def add_contours(chart: go.Figure, points: Array) -> None:
    """From rows of east, north and settlement in mm."""
    grid = settlement_grid(points)
    if grid is not None:
        east, north, mm = grid
        chart.add_contour(
            x=east,
            y=north,
            z=mm.round(2),
            name="Settlement",
            showlegend=False,
            colorscale=[[0, "#f4f8fb"], [1, "#6fa3c7"]],
            line={"width": 0.5, "color": "#7d8791"},
            connectgaps=False,
            colorbar=colour_bar("Settlement (mm)"),
            hoverinfo="skip",
        )


def add_arrows(chart: go.Figure, moves: Array, longest_m: float) -> None:
    """From rows of east, north and the mm along each. The largest movement is drawn this long."""
    largest_mm = np.linalg.norm(moves[:, 2:], axis=1).max(initial=0)
    if not largest_mm:
        return
    arrows = []
    for tail, along in zip(moves[:, :2], moves[:, 2:] * longest_m / largest_mm, strict=True):
        head = tail + along
        across = 0.12 * np.array([-along[1], along[0]])
        arrows.append(np.array([tail, head, head - 0.25 * along + across, head, head - 0.25 * along - across]))
    east, north = broken(arrows)
    name = f"Movement (longest: {largest_mm:.1f} mm)"
    chart.add_scatter(x=east, y=north, mode="lines", line={"color": MAIN, "width": 1.6}, name=name, hoverinfo="skip")
