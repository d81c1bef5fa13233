"""Meshes of six-node triangles that follow given lines."""

from collections.abc import Callable, Sequence

import numpy as np
import scipy

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Indices, Mask

Size = Callable[[Array], Array]  # the side wanted of a triangle, at each row of (x, y)

_MOST_PASSES = 40
_SMOOTHING_PASSES = 5


def triangulate(lines: Sequence[Array], size: Size, is_solid: Callable[[Array], Mask]) -> tuple[Array, Indices]:
    """Corners and anticlockwise triangles of about this ``size``, inside the box that the lines span.

    Each line is a row of points, and lines may meet only at those. A segment of a line that is no side in Delaunay's
    triangulation is halved, until all are. Triangles whose centres are not solid are left out.
    """
    segments = np.concatenate([np.stack([line[:-1], line[1:]], axis=1) for line in lines])
    segments = np.round(segments, 9)
    free = _scattered(np.unique(segments.reshape(-1, 2), axis=0), size, is_solid)
    for attempt in range(_MOST_PASSES):
        fixed, segment_ends = np.unique(segments.reshape(-1, 2), axis=0, return_inverse=True)
        points = np.vstack([fixed, free])
        mesh = scipy.spatial.Delaunay(points)
        missed = _missed_segments(segment_ends.reshape(-1, 2), mesh.simplices)
        if missed.any():
            segments = _halved(segments, missed)
        elif attempt < _SMOOTHING_PASSES:  # each free point moves to the mean of its neighbours
            starts, neighbours = mesh.vertex_neighbor_vertices
            means = np.add.reduceat(points[neighbours], starts[:-1]) / np.diff(starts)[:, None]
            free = means[len(fixed) :]
        else:
            return points, _solid_triangles(points, mesh.simplices, is_solid)
    raise InputError("this geometry cannot be meshed. Move the boundaries that nearly touch.")


def _missed_segments(segment_ends: Indices, triangles: Indices) -> Mask:
    """Whether each pair of point numbers is a side of no triangle."""
    sides: set[frozenset[int]] = set()
    for corner in range(3):
        sides.update(frozenset(pair) for pair in triangles[:, [corner, corner - 1]].tolist())
    return np.array([frozenset(pair) not in sides for pair in segment_ends.tolist()])


def _halved(segments: Array, chosen: Mask) -> Array:
    """The segments, with each chosen one cut in two."""
    start = segments[chosen, 0]
    end = segments[chosen, 1]
    middle = (start + end) / 2
    return np.concatenate([segments[~chosen], np.stack([start, middle], axis=1), np.stack([middle, end], axis=1)])


def _solid_triangles(points: Array, triangles: Indices, is_solid: Callable[[Array], Mask]) -> Indices:
    """The triangles that have an area and a solid centre, turned anticlockwise."""
    (x1, y1), (x2, y2), (x3, y3) = points[triangles].transpose(1, 2, 0)
    twice_area = (x2 - x1) * (y3 - y1) - (y2 - y1) * (x3 - x1)  # positive if anticlockwise
    triangles = np.where(twice_area[:, None] > 0, triangles, triangles[:, ::-1])
    centres = points[triangles].mean(axis=1)
    return triangles[(np.abs(twice_area) > 1e-9) & is_solid(centres)].astype(np.intp)


def _scattered(fixed: Array, size: Size, is_solid: Callable[[Array], Mask]) -> Array:
    """Free points between the fixed ones, chosen from a fine grid.

    From the finest part of the mesh outward, each candidate is taken unless a point is already too near.
    """
    step = float(np.median(np.sort(size(fixed))[:10])) / 3
    left, bottom = fixed.min(axis=0)
    right, top = fixed.max(axis=0)
    x, y = np.meshgrid(np.arange(left + step, right, step), np.arange(bottom + step, top, step))
    candidates = np.column_stack([x.ravel(), y.ravel()])

    clearance = 0.85 * size(candidates)
    to_box = np.min([x - left, y - bottom, right - x, top - y], axis=0).ravel()
    to_fixed, _ = scipy.spatial.KDTree(fixed).query(candidates)
    available = is_solid(candidates) & (to_fixed > clearance) & (to_box > clearance / 2)

    tree = scipy.spatial.KDTree(candidates)
    taken = []
    for i in np.argsort(np.round(clearance, 6), kind="stable"):
        if available[i]:
            taken.append(i)
            available[tree.query_ball_point(candidates[i], clearance[i])] = False
    return np.asarray(candidates[taken])


def mirrored(points: Array, triangles: Indices) -> tuple[Array, Indices]:
    """The points and triangles of a half mesh that lies at x ≥ 0, joined to its image in x = 0."""
    both_halves = np.vstack([points, points * [-1, 1]]) + 0.0  # adding zero turns −0.0 into 0.0
    images = triangles[:, ::-1] + len(points)  # reversed, to stay anticlockwise
    corners = both_halves[np.vstack([triangles, images])]
    distinct_points, numbers = np.unique(corners.reshape(-1, 2), axis=0, return_inverse=True)
    return distinct_points, numbers.reshape(-1, 3)


def quadratic(points: Array, triangles: Indices) -> tuple[Array, Indices]:
    """The nodes and six-node elements that come of adding a node in the middle of each side."""
    next_corners = np.roll(triangles, -1, axis=1)
    sides = np.sort(np.stack([triangles, next_corners], axis=-1).reshape(-1, 2), axis=1)
    distinct_sides, side_numbers = np.unique(sides, axis=0, return_inverse=True)
    middles = points[distinct_sides].mean(axis=1)
    middle_nodes = len(points) + side_numbers.reshape(-1, 3)
    return np.vstack([points, middles]), np.hstack([triangles, middle_nodes])
