"""All that a mesh fixes for every run on it: the numbering of its freedoms, its band, and its integration."""

from dataclasses import dataclass

import numpy as np
import scipy

from georel_core.base.records import Array, Indices, Mask
from georel_core.fe.beams import Beams
from georel_core.fe.elements import Quadrature, quadrature


@dataclass(frozen=True, eq=False)
class Layout:
    """x runs to the right and y upward. Every fixed freedom has the number ``size``, a spare slot that stays zero.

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
        """``fixed`` is (nodes, 2), or (nodes, 3) with the rotations."""
        beams = np.zeros((0, 2), np.intp) if beams is None else beams
        contacts = np.zeros((0, 2), np.intp) if contacts is None else contacts
        free = np.zeros((len(nodes) + 1, 3), bool)
        free[elements.ravel(), :2], free[beams.ravel()] = True, True
        free[:-1, : fixed.shape[1]] &= ~fixed
        size = int(free.sum())

        def numbered(order: Indices) -> tuple[int, Indices, list[Indices]]:
            numbers = np.full(free.shape, size)
            numbers[order] = np.where(free[order], free[order].cumsum().reshape(-1, 3) - 1, size)
            joined = ((elements, 2), (beams, 3), (contacts, 2))
            groups = [numbers[one, :width].reshape(len(one), width * one.shape[1]) for one, width in joined]
            spans = (np.where(one < size, one, 0).max(axis=1) - one.min(axis=1) for one in groups)
            return max(int(span.max(initial=0)) for span in spans), numbers[:-1], groups

        band, numbers, groups = min(map(numbered, _orders(nodes, elements, beams, contacts)), key=lambda one: one[0])
        normals = np.zeros((0, 2)) if normals is None else np.asarray(normals, float)
        soil, members = quadrature(nodes, elements), Beams.of(nodes, beams)
        return cls(nodes, elements, numbers, size, band, soil, groups[0], members, groups[1], groups[2], normals)

    def per_point(self, by_element: Array | Indices | Mask) -> Array:
        return np.repeat(np.asarray(by_element), self.soil.volumes.shape[1])

    def nodal(self, nodes: Indices, axis: int, forces: Array | float) -> Array:
        found = np.zeros(self.size + 1)
        np.add.at(found, self.freedoms[nodes, axis], forces)
        return found

    def weight(self, unit_weight: Array) -> Array:
        """The nodal loads of a unit weight at each point, which is zero where the soil has gone."""
        forces = (unit_weight.reshape(self.soil.volumes.shape) * self.soil.volumes) @ self.soil.shapes
        return -np.bincount(self.soil_freedoms[:, 1::2].ravel(), forces.ravel(), self.size + 1).astype(float)


def _orders(nodes: Array, *groups: Indices) -> list[Indices]:
    """Candidates for a narrow band: by rows, by columns, by Cuthill and McKee, and by steps from either side."""
    pairs = np.hstack([[np.repeat(g, g.shape[1], 1).ravel(), np.tile(g, g.shape[1]).ravel()] for g in groups])
    pairs = pairs[:, (pairs >= 0).all(axis=0)].astype(np.int32)
    graph = scipy.sparse.csr_array((np.ones(pairs.shape[1]), tuple(pairs)), (len(nodes),) * 2)
    x, y = np.round(nodes, 9).T
    found = [np.lexsort((x, y)), np.lexsort((y, x)), scipy.sparse.csgraph.reverse_cuthill_mckee(graph, True)]
    for along, across in ((x, y), (y, x)):
        steps = scipy.sparse.csgraph.dijkstra(
            graph, indices=np.flatnonzero(along == along.min()), unweighted=True, min_only=True
        )
        found.append(np.lexsort((across, steps)))
    return found
