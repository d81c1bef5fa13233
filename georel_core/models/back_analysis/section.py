"""The mesh of the ground around a tunnel, over its full width. y is minus the depth."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Indices, Mask
from georel_core.fe.grids import box_supports, graded
from georel_core.fe.layout import Layout
from georel_core.fe.triangles import Size, mirrored, quadratic, triangulate
from georel_core.models.back_analysis.case import BackAnalysisCase, Opening

_MOST_ELEMENTS = 8000
_SNAP_M = 0.25  # a layer boundary this near the crown or the invert meets the tunnel there


@dataclass(frozen=True)
class Outline:
    """Angles run anticlockwise from the right of the widest level."""

    tunnel: Opening

    @property
    def widest(self) -> float:
        return -self.tunnel.crown_m - self.tunnel.halves[0]

    def at(self, angle: Array) -> Array:
        up = np.sin(angle) * np.where(np.sin(angle) > 0, *self.tunnel.halves)
        return np.asarray(
            np.round(np.column_stack([np.cos(angle) * self.tunnel.width_m / 2, self.widest + up]), 9) + 0.0
        )

    def polar(self, points: Array) -> tuple[Array, Array]:
        """Each point's angle, and its radius, which is 1 on the outline."""
        x, y = points[:, 0] / (self.tunnel.width_m / 2), points[:, 1] - self.widest
        y = y / np.where(y > 0, *self.tunnel.halves)
        return np.arctan2(y, x), np.hypot(x, y)

    def distance(self, points: Array) -> Array:
        return np.asarray(scipy.spatial.KDTree(self.at(np.linspace(-np.pi, np.pi, 721))).query(points)[0])


@dataclass(frozen=True, eq=False)
class Section:
    """``layer`` and ``nailed`` are for each integration point.

    ``marks`` are the crown, and the left and right sides.
    """

    layout: Layout
    layer: Indices
    nailed: Mask
    surface: Indices
    marks: Indices


def section_of(case: BackAnalysisCase) -> Section:
    tunnel, outline, bottoms = case.tunnel, Outline(case.tunnel), [layer.bottom_m for layer in case.layers]
    least = tunnel.mesh * tunnel.width_m / 7

    def size(points: Array) -> Array:
        return np.minimum(
            least + 0.24 * tunnel.mesh * outline.distance(points), max(6 * least, bottoms[-1] * tunnel.mesh / 4)
        )

    if tunnel.model_width_m * bottoms[-1] / least**2 > 50 * _MOST_ELEMENTS:
        raise InputError(
            "tunnel.mesh: the model is too large for this tunnel. Make it narrower, or its elements larger."
        )
    half = triangulate(_lines(outline, bottoms, size), size, lambda points: outline.polar(points)[1] > 1)
    nodes, elements = quadratic(*mirrored(*half))
    if len(elements) > _MOST_ELEMENTS:
        raise InputError(f"tunnel.mesh: it would have over {_MOST_ELEMENTS:,} elements. Make it larger.")
    sides = elements[:, [0, 3, 1, 1, 4, 2, 2, 5, 0]].reshape(-1, 3)
    free = sides[np.bincount(sides[:, 1])[sides[:, 1]] == 1]
    lining = free[outline.polar(nodes[free[:, 1]])[1] < 1.01][:, ::-1]  # anticlockwise round the opening
    ends = outline.polar(nodes[lining[:, ::2].ravel()])[0].reshape(-1, 2)
    middle = np.angle(np.exp(1j * ends).sum(axis=1))
    nodes[lining[:, 1]], lining = outline.at(middle), lining[np.argsort((middle - np.pi / 2) % (2 * np.pi))]
    layout = Layout.of(nodes, elements, box_supports(nodes), lining)
    layer = layout.per_point(np.searchsorted(bottoms, -nodes[elements[:, :3], 1].mean(axis=1))).astype(np.intp)
    surface = np.flatnonzero(nodes[:, 1] == 0)
    marks = scipy.spatial.KDTree(nodes).query(outline.at(np.array([0.5, 1, 0]) * np.pi))[1]
    nailed = outline.distance(layout.soil.places) < tunnel.nailed_m
    return Section(layout, layer, nailed, surface[np.argsort(nodes[surface, 0])], marks)


def _lines(outline: Outline, bottoms: list[float], size: Size) -> list[Array]:
    """The boundaries of the right half."""
    tunnel, right = outline.tunnel, outline.tunnel.model_width_m / 2
    (above, below), crown = tunnel.halves, -tunnel.crown_m
    invert, angles, lines, axis = outline.widest - below, [-np.pi / 2, 0.0, np.pi / 2], [], [crown]
    axis.append(invert)

    def straight(start: Array, end: Array) -> Array:
        length = float(np.linalg.norm(end - start))
        shares = graded([0, 1], lambda share: size(start + share[:, None] * (end - start)) / length)
        return np.vstack([start + shares[:-1, None] * (end - start), end])

    levels = [0.0, *(-bottom for bottom in bottoms)]
    for level in levels:
        start, rise = np.array([0.0, level]), level - outline.widest
        if invert - _SNAP_M < level < crown + _SNAP_M:
            angle = float(np.arcsin(np.clip(rise / (above if rise > 0 else below), -1, 1)))
            near = [one for one in angles if abs(outline.at(np.array([one]))[0, 1] - level) < _SNAP_M]
            if (
                near and abs(near[0]) > 1.5
            ):  # it would leave a sliver, so the elements there take the layer of their middle
                start[0] = tunnel.width_m / 2
            else:
                angles.append(round(near[0] if near else angle, 6))
                start = outline.at(np.array(angles[-1:]))[0]
        else:
            axis.append(level)
        lines.append(straight(start, np.array([right, level])))
    stops = np.unique(np.round(axis, 9))
    lines += [
        straight(np.array([0, a]), np.array([0, b])) for a, b in pairwise(stops) if not invert < (a + b) / 2 < crown
    ]
    lines += [straight(np.array([right, a]), np.array([right, b])) for a, b in pairwise(levels)]

    def turn(angle: Array) -> Array:
        """Sides are shorter where the outline bends sharply."""
        speed = np.hypot(np.sin(angle) * tunnel.width_m / 2, np.cos(angle) * np.where(angle > 0, above, below))
        return np.minimum(size(outline.at(angle)) / speed, 0.3 * tunnel.mesh)

    steps = graded(angles, turn)
    steps[[0, -1]] = -np.pi / 2, np.pi / 2
    return [*lines, outline.at(steps)]
