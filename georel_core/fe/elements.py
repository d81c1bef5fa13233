"""Plane-strain elements, known by their number of nodes. Corners come first, anticlockwise, then the middles of the
sides.

4 is the B-bar quadrilateral, 8 the serendipity one with four points, and 6 the quadratic triangle. Neither
quadrilateral locks when the soil is nearly incompressible.
"""

from dataclasses import dataclass

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Indices

_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [0, -1], [1, 0], [0, 1], [-1, 0]], float)
_TRIANGLE = np.array([[0, 0], [1, 0], [0, 1], [0.5, 0], [0.5, 0.5], [0, 0.5]])
_QUADRATIC = [(0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (0, 2)]
_KINDS = {  # the nodes, the powers of the polynomial, the integration points, and the weight of each
    4: (_SQUARE[:4], _QUADRATIC[:4], _SQUARE[:4] / np.sqrt(3), 1.0),
    6: (_TRIANGLE, _QUADRATIC, _TRIANGLE[:3] / 2 + 1 / 6, 1 / 6),
    8: (_SQUARE, [*_QUADRATIC, (2, 1), (1, 2)], _SQUARE[:4] / np.sqrt(3), 1.0),
}


@dataclass(frozen=True, eq=False)
class Quadrature:
    """``strains`` is (elements, points, 3, freedoms), for εxx, εyy and γxy. ``shapes`` is (points, nodes)."""

    strains: Array
    volumes: Array
    shapes: Array
    places: Array


def quadrature(nodes: Array, elements: Indices) -> Quadrature:
    size = elements.shape[1]
    own, powers, points, weight = _KINDS[size]
    (a, b), (x, y) = np.array(powers).T, points.T[:, :, None]
    to_shapes = np.linalg.inv(own[:, :1] ** a * own[:, 1:] ** b)
    slopes = np.stack([a * x ** np.maximum(a - 1, 0) * y**b, b * x**a * y ** np.maximum(b - 1, 0)], 1) @ to_shapes
    jacobians = slopes @ nodes[elements][:, None]
    volumes = weight * np.linalg.det(jacobians)
    if volumes.min() <= 0:
        raise InputError("this geometry gives a folded element. Change its sizes a little, or refine the mesh.")
    dx, dy = np.moveaxis(np.linalg.solve(jacobians, np.broadcast_to(slopes, (len(elements), *slopes.shape))), 2, 0)
    strains = np.zeros((*volumes.shape, 3, 2 * size))
    strains[..., 0, ::2], strains[..., 1, 1::2], strains[..., 2, ::2], strains[..., 2, 1::2] = dx, dy, dy, dx
    if size == 4:  # each point takes the element's mean change of volume
        swelling = strains[:, :, 0] + strains[:, :, 1]
        mean = (swelling * volumes[..., None]).sum(axis=1, keepdims=True) / volumes.sum(axis=1)[:, None, None]
        strains[:, :, :2] += (mean - swelling)[:, :, None] / 2
    shapes = (x**a * y**b) @ to_shapes
    return Quadrature(strains, volumes, shapes, (shapes @ nodes[elements]).reshape(-1, 2))


def edge_shares(along: Array, order: int) -> Array:
    """The length that each node of a straight line of sides carries of a uniform load."""
    shares = np.zeros(along.size)
    for start in range(0, along.size - 1, order):
        weights = np.array([1, 1]) / 2 if order == 1 else np.array([1, 4, 1]) / 6
        shares[start : start + order + 1] += abs(along[start + order] - along[start]) * weights
    return shares
