"""All that a mesh fixes for every run on it: the numbering of its freedoms, its band, and its integration."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from georel_core.base.records import Array, Indices, Mask
from georel_core.fe.beams import Beams
from georel_core.fe.elements import Quadrature, quadrature


@dataclass(frozen=True, eq=False)
class Layout:
    """A mesh with its equations numbered. x runs to the right and y upward, in m.

    ``freedoms`` has the equation numbers of each node's x, y and rotation. There are ``size`` equations, and every
    fixed freedom has the number ``size``: a spare slot whose displacement stays zero. ``band`` is the stiffness
    matrix's number of diagonals under the main one.

    A contact joins two nodes, or a node and −1 for a fixed point. Its ``normals`` point from the first to the second.
    """

    nodes: Array
    elements: Indices
    freedoms: Indices
    size: int
    band: int
    soil: Quadrature
    soil_freedoms: Indices
    beams: Beams
    beam_freedoms: Indices
    contact_freedoms: Indices
    normals: Array

    @classmethod
    def of(
        cls,
        nodes: Array,
        elements: Indices,
        fixed: Mask,
        beams: Indices | None = None,
        contacts: Indices | None = None,
        normals: Array | None = None,
    ) -> "Layout":
        """Number a mesh for the narrowest band. ``fixed`` is (nodes, 2), or (nodes, 3) with the rotations."""
        if beams is None:
            beams = np.zeros((0, 2), np.intp)
        if contacts is None:
            contacts = np.zeros((0, 2), np.intp)
        if normals is None:
            normals = np.zeros((0, 2))

        free = np.zeros((len(nodes) + 1, 3), bool)  # the last row is node −1, the fixed point
        free[elements.ravel(), :2] = True
        free[beams.ravel()] = True
        free[:-1, : fixed.shape[1]] &= ~fixed

        orders = _node_orders(nodes, elements, beams, contacts)
        candidates = [_number_freedoms(order, free, elements, beams, contacts) for order in orders]
        narrowest = min(candidates, key=lambda numbering: numbering.band)
        return cls(
            nodes=nodes,
            elements=elements,
            freedoms=narrowest.nodes,
            size=int(free.sum()),
            band=narrowest.band,
            soil=quadrature(nodes, elements),
            soil_freedoms=narrowest.soil,
            beams=Beams.of(nodes, beams),
            beam_freedoms=narrowest.beams,
            contact_freedoms=narrowest.contacts,
            normals=np.asarray(normals, float),
        )

    def per_point(self, by_element: Array | Indices | Mask) -> Array:
        """Each element's value, repeated for each of its integration points."""
        points_per_element = self.soil.volumes.shape[1]
        return np.repeat(np.asarray(by_element), points_per_element)

    def nodal(self, nodes: Indices, axis: int, forces: Array | float) -> Array:
        """The load vector of these forces on these nodes, along x (``axis`` 0) or y (1)."""
        loads = np.zeros(self.size + 1)
        np.add.at(loads, self.freedoms[nodes, axis], forces)
        return loads

    def weight(self, unit_weight: Array) -> Array:
        """The load vector −Σ N·γ·V along y, from each point's unit weight γ in kN/m³: zero where the soil has gone."""
        point_weights = unit_weight.reshape(self.soil.volumes.shape) * self.soil.volumes
        node_weights = point_weights @ self.soil.shapes
        vertical_freedoms = self.soil_freedoms[:, 1::2]
        return -np.bincount(vertical_freedoms.ravel(), node_weights.ravel(), self.size + 1).astype(float)


class _Numbering(NamedTuple):
    """The equation numbers of each node, soil element, beam and contact, and the band that they give."""

    nodes: Indices
    soil: Indices
    beams: Indices
    contacts: Indices
    band: int


def _number_freedoms(order: Indices, free: Mask, elements: Indices, beams: Indices, contacts: Indices) -> _Numbering:
    """Number the free freedoms, taking the nodes in this order."""
    size = int(free.sum())
    running_count = free[order].cumsum().reshape(-1, 3)
    numbers = np.full(free.shape, size)
    numbers[order] = np.where(free[order], running_count - 1, size)

    def freedoms_of(members: Indices, per_node: int) -> Indices:
        return numbers[members, :per_node].reshape(len(members), per_node * members.shape[1])

    soil_freedoms = freedoms_of(elements, 2)
    beam_freedoms = freedoms_of(beams, 3)
    contact_freedoms = freedoms_of(contacts, 2)
    band = 0
    for freedoms in (soil_freedoms, beam_freedoms, contact_freedoms):
        highest_free = np.where(freedoms < size, freedoms, 0).max(axis=1)
        spans = highest_free - freedoms.min(axis=1)
        band = max(band, int(spans.max(initial=0)))
    return _Numbering(numbers[:-1], soil_freedoms, beam_freedoms, contact_freedoms, band)


def _node_orders(nodes: Array, *groups: Indices) -> list[Indices]:
    """Candidates for a narrow band: by rows, by columns, by Cuthill and McKee, and by steps from the left or base."""
    graph = _adjacency(len(nodes), groups)
    x, y = np.round(nodes, 9).T
    orders = [
        np.lexsort((x, y)),
        np.lexsort((y, x)),
        scipy.sparse.csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True),
    ]
    for along, across in ((x, y), (y, x)):
        edge = np.flatnonzero(along == along.min())
        steps = scipy.sparse.csgraph.dijkstra(graph, indices=edge, unweighted=True, min_only=True)
        orders.append(np.lexsort((across, steps)))
    return orders


def _adjacency(node_count: int, groups: tuple[Indices, ...]) -> "scipy.sparse.csr_array":
    """The graph that joins every two nodes of one element, beam or contact."""
    first = np.concatenate([np.repeat(members, members.shape[1], axis=1).ravel() for members in groups])
    second = np.concatenate([np.tile(members, members.shape[1]).ravel() for members in groups])
    both_nodes = (first >= 0) & (second >= 0)  # −1 is the fixed point
    rows = first[both_nodes].astype(np.int32)
    columns = second[both_nodes].astype(np.int32)
    return scipy.sparse.csr_array((np.ones(rows.size), (rows, columns)), (node_count, node_count))
