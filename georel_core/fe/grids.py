"""Meshes of quadrilaterals on a graded rectangular grid."""

from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from georel_core.base.records import Array, Indices, Mask


def graded(breaks: Iterable[float], size: Callable[[Array], Array]) -> Array:
    """Grid lines through every break, spaced as ``size`` asks at each place."""
    points = np.unique(np.round(list(breaks), 6))
    lines = [points[:1]]
    for start, end in pairwise(points):
        fine = np.linspace(start, end, 201)
        count = np.append(0, np.cumsum(np.diff(fine) / size((fine[1:] + fine[:-1]) / 2)))
        lines.append(np.interp(np.linspace(0, count[-1], max(int(np.ceil(count[-1] - 0.25)), 1) + 1)[1:], count, fine))
    return np.concatenate(lines)


def rectangles(x: Array, y: Array, order: int) -> tuple[Array, Indices]:
    """The nodes and the elements, of four nodes for order 1 and eight for order 2. Both lines must rise."""
    xs, ys = (np.interp(np.arange(order * (line.size - 1) + 1) / order, np.arange(line.size), line) for line in (x, y))
    i, j = (order * one.ravel()[:, None] for one in np.meshgrid(np.arange(x.size - 1), np.arange(y.size - 1)))
    across, up = np.array([[0, 2, 2, 0, 1, 2, 1, 0], [0, 0, 2, 2, 0, 1, 2, 1]])[:, : 4 * order] * order // 2
    used, elements = np.unique((j + up) * xs.size + i + across, return_inverse=True)
    return np.column_stack([xs[used % xs.size], ys[used // xs.size]]), elements.reshape(i.size, -1)


def box_supports(nodes: Array) -> Mask:
    """Rollers on both sides, and a fixed base."""
    x, y = nodes.T
    base = np.isclose(y, y.min())
    return np.column_stack([np.isclose(x, x.min()) | np.isclose(x, x.max()) | base, base])
