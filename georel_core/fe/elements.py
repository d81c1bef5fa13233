"""Plane-strain elements, known by their number of nodes.

4 is the B-bar quadrilateral, 8 the serendipity one with four points, and 6 the quadratic triangle. Neither
quadrilateral locks when the soil is nearly incompressible. Corners come first, anticlockwise, then the middles of the
sides.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Indices


class _Element(NamedTuple):
    """An element in natural coordinates (ξ, η). Its shape functions are sums of ξᵃ·ηᵇ, for each (a, b) in ``powers``.

    Each of the integration ``points`` has the same ``weight``.
    """

    nodes: Array
    powers: list[tuple[int, int]]
    points: Array
    weight: float


_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [0, -1], [1, 0], [0, 1], [-1, 0]], float)
_TRIANGLE = np.array([[0, 0], [1, 0], [0, 1], [0.5, 0], [0.5, 0.5], [0, 0.5]])
_SQUARE_POINTS = _SQUARE[:4] / np.sqrt(3)
_TRIANGLE_POINTS = _TRIANGLE[:3] / 2 + 1 / 6
_BILINEAR = [(0, 0), (1, 0), (0, 1), (1, 1)]
_QUADRATIC = [*_BILINEAR, (2, 0), (0, 2)]
_SERENDIPITY = [*_QUADRATIC, (2, 1), (1, 2)]
_ELEMENTS = {
    4: _Element(_SQUARE[:4], _BILINEAR, _SQUARE_POINTS, weight=1.0),
    6: _Element(_TRIANGLE, _QUADRATIC, _TRIANGLE_POINTS, weight=1 / 6),
    8: _Element(_SQUARE, _SERENDIPITY, _SQUARE_POINTS, weight=1.0),
}


@dataclass(frozen=True, eq=False)
class Quadrature:
    """A mesh's integration points.

    ``strains`` is (elements, points, 3, freedoms): each point's matrix B, which gives εxx, εyy and γxy. ``volumes`` is
    (elements, points), in m³ for each metre out of the plane. ``shapes`` is (points, nodes): the shape functions'
    values. ``places`` has a row of (x, y) for each point of each element in turn.
    """

    strains: Array
    volumes: Array
    shapes: Array
    places: Array


def quadrature(nodes: Array, elements: Indices) -> Quadrature:
    """The integration points of isoparametric elements, from the nodes' (x, y) and each element's node numbers."""
    nodes_per_element = elements.shape[1]
    element = _ELEMENTS[nodes_per_element]
    shapes, natural_slopes = _shape_functions(element)

    jacobians = natural_slopes @ nodes[elements][:, None]
    volumes = element.weight * np.linalg.det(jacobians)
    if volumes.min() <= 0:
        raise InputError("this geometry gives a folded element. Change its sizes a little, or refine the mesh.")
    gradients = np.linalg.solve(jacobians, np.broadcast_to(natural_slopes, (len(elements), *natural_slopes.shape)))
    d_dx = gradients[:, :, 0]
    d_dy = gradients[:, :, 1]

    # The freedoms alternate between u (along x) and v (along y).
    strains = np.zeros((*volumes.shape, 3, 2 * nodes_per_element))
    strains[..., 0, 0::2] = d_dx  # εxx = ∂u/∂x
    strains[..., 1, 1::2] = d_dy  # εyy = ∂v/∂y
    strains[..., 2, 0::2] = d_dy  # γxy = ∂u/∂y + ∂v/∂x
    strains[..., 2, 1::2] = d_dx
    if nodes_per_element == 4:  # B-bar: each point takes the element's mean change of volume
        dilatation = strains[:, :, 0] + strains[:, :, 1]
        mean = (dilatation * volumes[..., None]).sum(axis=1, keepdims=True) / volumes.sum(axis=1)[:, None, None]
        strains[:, :, :2] += (mean - dilatation)[:, :, None] / 2
    places = (shapes @ nodes[elements]).reshape(-1, 2)
    return Quadrature(strains, volumes, shapes, places)


def _shape_functions(element: _Element) -> tuple[Array, Array]:
    """At the integration points: N as (points, nodes), and ∂N/∂ξ and ∂N/∂η as (points, 2, nodes)."""
    a, b = np.array(element.powers).T
    terms_at_nodes = element.nodes[:, :1] ** a * element.nodes[:, 1:] ** b
    coefficients = np.linalg.inv(terms_at_nodes)  # each function is 1 at its own node and 0 at the others

    xi, eta = element.points.T[:, :, None]
    terms = xi**a * eta**b
    d_dxi = a * xi ** np.maximum(a - 1, 0) * eta**b
    d_deta = b * xi**a * eta ** np.maximum(b - 1, 0)
    return terms @ coefficients, np.stack([d_dxi, d_deta], axis=1) @ coefficients


def edge_shares(along: Array, order: int) -> Array:
    """The length that each node of a straight line of sides carries of a uniform load.

    ``along`` is the nodes' positions, in order. A side of ``order`` 1 shares its length as ½, ½; one of order 2 as
    ⅙, ⅔, ⅙.
    """
    weights = np.array([1, 1]) / 2 if order == 1 else np.array([1, 4, 1]) / 6
    shares = np.zeros(along.size)
    for start in range(0, along.size - 1, order):
        end = start + order
        shares[start : end + 1] += abs(along[end] - along[start]) * weights
    return shares
