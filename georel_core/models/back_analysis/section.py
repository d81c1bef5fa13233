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
_X, _Y = range(2)
_SIDES = [[0, 3, 1], [1, 4, 2], [2, 5, 0]]  # of a six-node triangle, anticlockwise: each one's start, middle and end
_MIDDLE = 1


@dataclass(frozen=True)
class Outline:
    """The edge of the opening: two half-ellipses that meet at its widest level.

    Angles run anticlockwise from the right of that level, in radians.
    """

    tunnel: Opening

    @property
    def widest(self) -> float:
        """The y of the widest level."""
        above, _ = self.tunnel.halves
        return -self.tunnel.crown_m - above

    def half_height(self, upward: Array | float) -> Array:
        """The height of the upper half where ``upward`` is positive, and of the lower half elsewhere."""
        above, below = self.tunnel.halves
        return np.where(upward > 0, above, below)

    def at(self, angle: Array) -> Array:
        """The points x = cos θ·width/2, y = widest + sin θ·half-height, as rows."""
        x = np.cos(angle) * self.tunnel.width_m / 2
        y = self.widest + np.sin(angle) * self.half_height(np.sin(angle))
        # Rounded, and with no −0, so that lines that meet have exactly the same point.
        return np.asarray(np.round(np.column_stack([x, y]), 9) + 0.0)

    def polar(self, points: Array) -> tuple[Array, Array]:
        """Each point's angle and radius, once the outline is scaled to a unit circle. The ground has radii over 1."""
        rise = points[:, _Y] - self.widest
        x = points[:, _X] / (self.tunnel.width_m / 2)
        y = rise / self.half_height(rise)
        return np.arctan2(y, x), np.hypot(x, y)

    def distance(self, points: Array) -> Array:
        """Each point's distance in m from the outline, which is sampled every half degree."""
        on_outline = self.at(np.linspace(-np.pi, np.pi, 721))
        distances, _ = scipy.spatial.KDTree(on_outline).query(points)
        return np.asarray(distances)


@dataclass(frozen=True, eq=False)
class Section:
    """A tunnel's mesh. ``layer`` and ``nailed`` are for each integration point.

    ``surface`` is the ground's nodes from left to right. ``marks`` are the nodes at the crown, and at the left and
    right of the widest level.
    """

    layout: Layout
    layer: Indices
    nailed: Mask
    surface: Indices
    marks: Indices


def section_of(case: BackAnalysisCase) -> Section:
    """Mesh the right half in six-node triangles that grow away from the opening, mirror it, and add the lining."""
    tunnel = case.tunnel
    outline = Outline(tunnel)
    bottoms = [layer.bottom_m for layer in case.layers]
    nodes, elements = _triangles(outline, bottoms)
    lining = _fit_lining(outline, nodes, elements)
    layout = Layout.of(nodes, elements, box_supports(nodes), lining)

    corners = elements[:, :3]
    element_depth = -nodes[corners, _Y].mean(axis=1)
    surface = np.flatnonzero(nodes[:, _Y] == 0)
    _, marks = scipy.spatial.KDTree(nodes).query(outline.at(np.array([np.pi / 2, np.pi, 0])))
    return Section(
        layout=layout,
        layer=layout.per_point(np.searchsorted(bottoms, element_depth)).astype(np.intp),
        nailed=outline.distance(layout.soil.places) < tunnel.nailed_m,
        surface=surface[np.argsort(nodes[surface, _X])],
        marks=marks,
    )


def _triangles(outline: Outline, bottoms: list[float]) -> tuple[Array, Indices]:
    """The nodes and elements of the whole width, with straight sides."""
    tunnel = outline.tunnel
    smallest_m = tunnel.mesh * tunnel.width_m / 7
    largest_m = max(6 * smallest_m, bottoms[-1] * tunnel.mesh / 4)
    if tunnel.model_width_m * bottoms[-1] / smallest_m**2 > 50 * _MOST_ELEMENTS:
        raise InputError(
            "tunnel.mesh: the model is too large for this tunnel. Make it narrower, or its elements larger."
        )

    def size(points: Array) -> Array:
        return np.minimum(smallest_m + 0.24 * tunnel.mesh * outline.distance(points), largest_m)

    def is_ground(points: Array) -> Mask:
        _, radius = outline.polar(points)
        return radius > 1

    right_half = triangulate(_boundaries(outline, bottoms, size), size, is_ground)
    nodes, elements = quadratic(*mirrored(*right_half))
    if len(elements) > _MOST_ELEMENTS:
        raise InputError(f"tunnel.mesh: it would have over {_MOST_ELEMENTS:,} elements. Make it larger.")
    return nodes, elements


def _fit_lining(outline: Outline, nodes: Array, elements: Indices) -> Indices:
    """The lining's three-node beams, anticlockwise from the crown. It moves their middle nodes onto the outline."""
    sides = elements[:, _SIDES].reshape(-1, 3)
    elements_at_middle = np.bincount(sides[:, _MIDDLE])
    free_sides = sides[elements_at_middle[sides[:, _MIDDLE]] == 1]
    _, radius = outline.polar(nodes[free_sides[:, _MIDDLE]])
    lining = free_sides[radius < 1.01][:, ::-1]  # reversed, to run anticlockwise round the opening

    ends = lining[:, ::2]
    end_angles, _ = outline.polar(nodes[ends.ravel()])
    middle_angles = np.angle(np.exp(1j * end_angles.reshape(-1, 2)).sum(axis=1))  # a mean that holds across ±π
    nodes[lining[:, _MIDDLE]] = outline.at(middle_angles)
    return lining[np.argsort((middle_angles - np.pi / 2) % (2 * np.pi))]


def _boundaries(outline: Outline, bottoms: list[float], size: Size) -> list[Array]:
    """The lines that the right half's mesh must follow: the layers' boundaries, the axis, the side and the outline."""
    tunnel = outline.tunnel
    right = tunnel.model_width_m / 2
    _, below = tunnel.halves
    crown = -tunnel.crown_m
    invert = outline.widest - below
    levels = [0.0, *(-bottom for bottom in bottoms)]

    lines = []
    levels_on_axis = [crown, invert]
    angles_on_outline = [-np.pi / 2, 0.0, np.pi / 2]
    for level in levels:
        start = np.array([0.0, level])
        if invert - _SNAP_M < level < crown + _SNAP_M:
            angle = _meeting_angle(outline, level, angles_on_outline)
            if angle is None:
                start[_X] = tunnel.width_m / 2  # the elements that it does not reach take the layer of their middle
            else:
                angles_on_outline.append(angle)
                start = outline.at(np.array([angle]))[0]
        else:
            levels_on_axis.append(level)
        lines.append(_straight(start, np.array([right, level]), size))

    for lower, upper in pairwise(np.unique(np.round(levels_on_axis, 9))):
        in_opening = invert < (lower + upper) / 2 < crown
        if not in_opening:
            lines.append(_straight(np.array([0, lower]), np.array([0, upper]), size))
    for upper, lower in pairwise(levels):
        lines.append(_straight(np.array([right, upper]), np.array([right, lower]), size))
    lines.append(_curved(outline, angles_on_outline, size))
    return lines


def _meeting_angle(outline: Outline, level: float, known_angles: list[float]) -> float | None:
    """Where a layer's boundary meets the outline, which is at a known angle if one is at nearly that level.

    None if that is the crown or the invert, where the boundary would leave a sliver.
    """
    for angle in known_angles:
        _, y = outline.at(np.array([angle]))[0]
        if abs(y - level) < _SNAP_M:
            at_crown_or_invert = abs(angle) > 1.5
            return None if at_crown_or_invert else round(angle, 6)
    rise = level - outline.widest
    return round(float(np.arcsin(np.clip(rise / outline.half_height(rise), -1, 1))), 6)


def _straight(start: Array, end: Array, size: Size) -> Array:
    """Points from one end of a line to the other, an element's size apart."""
    length = float(np.linalg.norm(end - start))
    shares = graded([0, 1], lambda share: size(start + share[:, None] * (end - start)) / length)
    return np.vstack([start + shares[:-1, None] * (end - start), end])


def _curved(outline: Outline, through_angles: list[float], size: Size) -> Array:
    """Points up the right half of the outline, an element's size apart, and closer where it bends sharply."""
    tunnel = outline.tunnel

    def angle_step(angle: Array) -> Array:
        length_per_radian = np.hypot(np.sin(angle) * tunnel.width_m / 2, np.cos(angle) * outline.half_height(angle))
        return np.minimum(size(outline.at(angle)) / length_per_radian, 0.3 * tunnel.mesh)

    angles = graded(through_angles, angle_step)
    angles[0] = -np.pi / 2  # exactly, since grading rounds them
    angles[-1] = np.pi / 2
    return outline.at(angles)
