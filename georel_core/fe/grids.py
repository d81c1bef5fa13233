"""Meshes of quadrilaterals on a graded rectangular grid."""

from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from georel_core.base.records import Array, Indices, Mask

# By order, where an element's nodes lie from its lower left corner: the steps across, and the steps up.
_NODE_STEPS = {
    1: np.array([[0, 1, 1, 0], [0, 0, 1, 1]]),
    2: np.array([[0, 2, 2, 0, 1, 2, 1, 0], [0, 0, 2, 2, 0, 1, 2, 1]]),
}


def graded(breaks: Iterable[float], size: Callable[[Array], Array]) -> Array:
    """Rising grid lines through every break, spaced as ``size`` asks at each place.

    Between two breaks, the lines divide ∫dx/size(x) equally. That integral is the number of elements wanted; it is
    rounded up unless it passes a whole number by a quarter or less.
    """
    points = np.unique(np.round(list(breaks), 6))
    lines = [points[:1]]
    for start, end in pairwise(points):
        x = np.linspace(start, end, 201)
        middles = (x[1:] + x[:-1]) / 2
        integral = np.append(0, np.cumsum(np.diff(x) / size(middles)))
        count = max(int(np.ceil(integral[-1] - 0.25)), 1)
        divisions = np.linspace(0, integral[-1], count + 1)[1:]
        lines.append(np.interp(divisions, integral, x))
    return np.concatenate(lines)


def rectangles(x: Array, y: Array, order: int) -> tuple[Array, Indices]:
    """The nodes and the elements between rising grid lines: four nodes to an element for order 1, eight for order 2."""
    node_x = _subdivided(x, order)
    node_y = _subdivided(y, order)
    cell_columns, cell_rows = np.meshgrid(np.arange(x.size - 1), np.arange(y.size - 1))
    steps_across, steps_up = _NODE_STEPS[order]
    columns = order * cell_columns.reshape(-1, 1) + steps_across
    rows = order * cell_rows.reshape(-1, 1) + steps_up

    # Only the grid points that an element uses become nodes: an eight-node element has none at its centre.
    used, elements = np.unique(rows * node_x.size + columns, return_inverse=True)
    nodes = np.column_stack([node_x[used % node_x.size], node_y[used // node_x.size]])
    return nodes, elements.reshape(cell_columns.size, -1)


def _subdivided(lines: Array, parts: int) -> Array:
    """The grid lines, with each gap cut into equal parts."""
    positions = np.arange(parts * (lines.size - 1) + 1) / parts
    return np.asarray(np.interp(positions, np.arange(lines.size), lines))


def box_supports(nodes: Array) -> Mask:
    """Whether each node is fixed in x and in y, for rollers on both sides and a fixed base."""
    x, y = nodes.T
    on_base = np.isclose(y, y.min())
    on_side = np.isclose(x, x.min()) | np.isclose(x, x.max())
    return np.column_stack([on_side | on_base, on_base])
