"""Meshes of six-node triangles that follow given lines."""

from collections.abc import Callable, Sequence

import numpy as np
import scipy

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Indices, Mask

Size = Callable[[Array], Array]


def triangulate(lines: Sequence[Array], size: Size, is_solid: Callable[[Array], Mask]) -> tuple[Array, Indices]:
    """Corners and anticlockwise triangles of about this ``size``, inside the box that the lines span.

    Each line is a row of points, and lines may meet only at those. A piece of line that Delaunay's rule misses is
    halved.
    """
    pieces = np.round(np.concatenate([np.stack([line[:-1], line[1:]], axis=1) for line in lines]), 9)
    free = _scattered(np.unique(pieces.reshape(-1, 2), axis=0), size, is_solid)
    for attempt in range(40):
        fixed, ends = np.unique(pieces.reshape(-1, 2), axis=0, return_inverse=True)
        points = np.vstack([fixed, free])
        mesh = scipy.spatial.Delaunay(points)
        sides = {frozenset(pair) for k in range(3) for pair in mesh.simplices[:, [k, k - 1]].tolist()}
        missed = np.array([frozenset(pair) not in sides for pair in ends.reshape(-1, 2).tolist()])
        if missed.any():
            start, end = pieces[missed].transpose(1, 0, 2)
            middle = (start + end) / 2
            pieces = np.concatenate([pieces[~missed], np.stack([start, middle], 1), np.stack([middle, end], 1)])
        elif attempt < 5:  # each free point moves to the mean of its neighbours
            starts, neighbours = mesh.vertex_neighbor_vertices
            free = (np.add.reduceat(points[neighbours], starts[:-1]) / np.diff(starts)[:, None])[len(fixed) :]
        else:
            a, b, c = points[mesh.simplices].transpose(1, 2, 0)
            area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
            triangles = np.where(area[:, None] > 0, mesh.simplices, mesh.simplices[:, ::-1])
            return points, triangles[(np.abs(area) > 1e-9) & is_solid(points[triangles].mean(axis=1))].astype(np.intp)
    raise InputError("this geometry cannot be meshed. Move the boundaries that nearly touch.")


def _scattered(fixed: Array, size: Size, is_solid: Callable[[Array], Mask]) -> Array:
    """From the finest part outward, each candidate is taken unless a point is already too near."""
    step = float(np.median(np.sort(size(fixed))[:10])) / 3
    (left, bottom), (right, top) = fixed.min(axis=0), fixed.max(axis=0)
    grid = np.stack(np.meshgrid(np.arange(left + step, right, step), np.arange(bottom + step, top, step)), -1).reshape(
        -1, 2
    )
    reach = 0.85 * size(grid)
    room = np.minimum(np.minimum(*(grid - [left, bottom]).T), np.minimum(*([right, top] - grid).T))
    possible = is_solid(grid) & (scipy.spatial.KDTree(fixed).query(grid)[0] > reach) & (room > reach / 2)
    tree, taken = scipy.spatial.KDTree(grid), []
    for i in np.argsort(np.round(reach, 6), kind="stable"):
        if possible[i]:
            taken.append(i)
            possible[tree.query_ball_point(grid[i], reach[i])] = False
    return np.asarray(grid[taken])


def mirrored(points: Array, triangles: Indices) -> tuple[Array, Indices]:
    """A half that lies at x ≥ 0, with its image."""
    both = np.vstack([points, points * [-1, 1]]) + 0.0
    corners = both[np.vstack([triangles, triangles[:, ::-1] + len(points)])]
    whole, numbers = np.unique(corners.reshape(-1, 2), axis=0, return_inverse=True)
    return whole, numbers.reshape(-1, 3)


def quadratic(points: Array, triangles: Indices) -> tuple[Array, Indices]:
    """With a node in the middle of each side."""
    sides = np.sort(np.stack([triangles, np.roll(triangles, -1, axis=1)], -1).reshape(-1, 2), axis=1)
    distinct, numbers = np.unique(sides, axis=0, return_inverse=True)
    return np.vstack([points, points[distinct].mean(axis=1)]), np.hstack(
        [triangles, len(points) + numbers.reshape(-1, 3)]
    )
