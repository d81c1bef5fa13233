"""Soil, beams and contacts on one layout: their forces and their stiffness for a step of displacement."""

import numpy as np
from scipy.linalg import lapack

from georel_core.base.records import Array, Mask
from georel_core.fe import assembly
from georel_core.fe.layout import Layout
from georel_core.fe.soil import Soil


class System:
    """Change what is built between stages: the soil that is there, ``pore`` pressures, beams and contact ``laws``.

    A law of zeros is a contact that is not there. ``contacts`` holds each one's normal and shear force.
    """

    def __init__(self, layout: Layout, soil: Soil) -> None:
        self.layout, self.soil = layout, soil
        self.moved, self.pore = np.zeros(layout.size + 1), np.zeros(len(soil.stress))
        self.laws, self.contacts = np.zeros((len(layout.normals), 6)), np.zeros((len(layout.normals), 4))
        self._trial_contacts, self._strain = self.contacts.copy(), np.zeros(soil.stress.shape)
        self._beams, self._section, self._built_at = np.zeros((0, 1, 1)), (0.0, 0.0), self.moved.copy()
        self._banded = np.zeros((layout.size, layout.band + 1))
        self.keep_soil(np.ones(len(layout.elements), bool))

    def keep_soil(self, present: Mask) -> None:
        self._elements, self._points = np.flatnonzero(present), np.flatnonzero(self.layout.per_point(present))

    def build_beams(self, axial: float, bending: float) -> None:
        """They are unstressed in the shape that the mesh has now."""
        self._beams, self._section = self.layout.beams.stiffness(axial, bending), (axial, bending)
        self._built_at = self.moved.copy()

    def zero(self) -> None:
        """Count displacements from here."""
        self._built_at -= self.moved
        self.moved[:] = 0

    @property
    def displacements(self) -> Array:
        return self.moved[self.layout.freedoms[:, :2]]

    @property
    def beam_forces(self) -> tuple[Array, Array]:
        return self.layout.beams.forces(*self._section, (self.moved - self._built_at)[self.layout.beam_freedoms])

    def forces(self, step: Array) -> Array:
        """The internal forces after a trial step."""
        layout, shape, found = self.layout, self.layout.soil, np.zeros(step.size)
        assembly.strains_of(shape.strains, layout.soil_freedoms, self._elements, step, self._strain)
        stress = self.soil.attempt(self._points, self._strain)
        assembly.add_soil_forces(
            shape.strains, shape.volumes, layout.soil_freedoms, self._elements, stress, self.pore, found
        )
        assembly.add_linear_forces(self._beams, layout.beam_freedoms, self.moved + step - self._built_at, found)
        assembly.add_contact_forces(
            layout.contact_freedoms, layout.normals, self.laws, self.contacts, step, self._trial_contacts, found
        )
        return found

    def factorise(self, elastic: bool = False) -> bool:
        """The stiffness at the last trial, by LAPACK's banded Cholesky. False if it is not definite."""
        layout, shape, banded = self.layout, self.layout.soil, self._banded
        tangents = self.soil.elastic_tangents() if elastic else self.soil.tangents(self._points, self._strain)
        banded.fill(0.0)
        assembly.add_soil_stiffness(
            shape.strains, shape.volumes, layout.soil_freedoms, self._elements, tangents, banded
        )
        assembly.add_matrices(self._beams, layout.beam_freedoms, banded)
        springs = np.hstack([self.contacts[:, :2], self.laws[:, :2]]) if elastic else self._trial_contacts
        assembly.add_contact_stiffness(layout.contact_freedoms, layout.normals, springs, banded)
        banded[banded[:, 0] == 0, 0] = 1.0  # freedoms of soil that has gone, or of beams still to come
        return bool(lapack.dpbtrf(banded.T, lower=1, overwrite_ab=1)[1] == 0)

    def solve(self, forces: Array) -> Array:
        found = np.zeros(forces.size)
        found[:-1] = lapack.dpbtrs(self._banded.T, forces[:-1], lower=1)[0]
        return found

    def commit(self, step: Array) -> None:
        """The step must be the last one tried."""
        self.moved += step
        self.contacts[:] = self._trial_contacts
        self.soil.commit()
