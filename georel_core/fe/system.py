"""Soil, beams and contacts on one layout: their forces and their stiffness for a step of displacement."""

import numpy as np
from scipy.linalg import lapack

from georel_core.base.records import Array, Mask
from georel_core.fe import assembly
from georel_core.fe.layout import Layout
from georel_core.fe.soil import Soil


class System:
    """A model's state, in kN and m for each metre out of the plane. Between stages, the caller changes what is built.

    ``moved`` is the committed displacement of each freedom, and ``pore`` the pore pressure at each integration point.
    ``laws`` and ``contacts`` have a row for each contact's law and state, in the columns that ``assembly.py`` names.
    A law of zeros is a contact that is not there.
    """

    def __init__(self, layout: Layout, soil: Soil) -> None:
        self.layout = layout
        self.soil = soil
        self.moved = np.zeros(layout.size + 1)
        self.pore = np.zeros(len(soil.stress))
        self.laws = np.zeros((len(layout.normals), assembly.LAW_WIDTH))
        self.contacts = np.zeros((len(layout.normals), assembly.STATE_WIDTH))
        self._trial_contacts = self.contacts.copy()
        self._strain = np.zeros(soil.stress.shape)
        self._beam_matrices = np.zeros((0, 1, 1))
        self._beam_factors = np.ones(len(layout.beam_freedoms))
        self._beam_axial = 0.0
        self._beam_bending = 0.0
        self._beams_built_at = self.moved.copy()
        self._banded = np.zeros((layout.size, layout.band + 1))
        self.keep_soil(np.ones(len(layout.elements), bool))

    def keep_soil(self, present: Mask) -> None:
        """Say which elements are present. The rest give neither force nor stiffness."""
        self._elements = np.flatnonzero(present)
        self._points = np.flatnonzero(self.layout.per_point(present))

    def build_beams(self, axial: float, bending: float, factors: Array | None = None) -> None:
        """Put in the beams, with EA in kN/m and EI in kNm²/m. They are unstressed in the mesh's present shape.

        Each beam's stiffness is multiplied by any ``factors``.
        """
        self._beam_factors = np.ones(len(self.layout.beam_freedoms)) if factors is None else factors
        self._beam_matrices = self.layout.beams.stiffness(axial, bending) * self._beam_factors[:, None, None]
        self._beam_axial = axial
        self._beam_bending = bending
        self._beams_built_at = self.moved.copy()

    def zero(self) -> None:
        """Count displacements from here. No force changes."""
        self._beams_built_at -= self.moved
        self.moved[:] = 0

    @property
    def displacements(self) -> Array:
        """Each node's (x, y) displacement in m, positive to the right and upward."""
        return self.moved[self.layout.freedoms[:, :2]]

    @property
    def beam_forces(self) -> tuple[Array, Array]:
        """The axial force (kN/m, positive in tension) and the moment (kNm/m) at each of ``layout.beams.places``."""
        since_built = (self.moved - self._beams_built_at)[self.layout.beam_freedoms]
        return self.layout.beams.forces(self._beam_axial, self._beam_bending, self._beam_factors[:, None] * since_built)

    @property
    def beam_loads(self) -> Array:
        """The force that the beams bear on each freedom."""
        loads = np.zeros(self.moved.size)
        since_built = self.moved - self._beams_built_at
        assembly.add_linear_forces(self._beam_matrices, self.layout.beam_freedoms, since_built, loads)
        return loads

    def forces(self, step: Array) -> Array:
        """The internal force on each freedom, after a trial step of displacement from the committed state."""
        layout = self.layout
        b_matrices = layout.soil.strains
        forces = np.zeros(step.size)
        assembly.strains_of(b_matrices, layout.soil_freedoms, self._elements, step, self._strain)
        stress = self.soil.attempt(self._points, self._strain)
        assembly.add_soil_forces(
            b_matrices, layout.soil.volumes, layout.soil_freedoms, self._elements, stress, self.pore, forces
        )
        since_built = self.moved + step - self._beams_built_at
        assembly.add_linear_forces(self._beam_matrices, layout.beam_freedoms, since_built, forces)
        assembly.add_contact_forces(
            layout.contact_freedoms, layout.normals, self.laws, self.contacts, step, self._trial_contacts, forces
        )
        return forces

    def factorise(self, elastic: bool = False) -> bool:
        """Factorise the tangent stiffness at the last trial, or the ``elastic`` one, by LAPACK's banded Cholesky.

        Returns False if the matrix is not positive definite.
        """
        layout = self.layout
        if elastic:
            tangents = self.soil.elastic_tangents()
            contacts = self.contacts.copy()
            contacts[:, assembly.NORMAL_TANGENT] = self.laws[:, assembly.NORMAL_STIFFNESS]
            contacts[:, assembly.SHEAR_TANGENT] = self.laws[:, assembly.SHEAR_STIFFNESS]
        else:
            tangents = self.soil.tangents(self._points, self._strain)
            contacts = self._trial_contacts

        banded = self._banded
        banded.fill(0.0)
        assembly.add_soil_stiffness(
            layout.soil.strains, layout.soil.volumes, layout.soil_freedoms, self._elements, tangents, banded
        )
        assembly.add_matrices(self._beam_matrices, layout.beam_freedoms, banded)
        assembly.add_contact_stiffness(layout.contact_freedoms, layout.normals, contacts, banded)
        diagonal = banded[:, 0]
        diagonal[diagonal == 0] = 1.0  # freedoms of soil that has gone, or of beams still to come
        _, error_code = lapack.dpbtrf(banded.T, lower=1, overwrite_ab=1)
        return bool(error_code == 0)

    def solve(self, forces: Array) -> Array:
        """The displacements K⁻¹·forces, with the stiffness that was last factorised."""
        solution, _ = lapack.dpbtrs(self._banded.T, forces[:-1], lower=1)
        displacements = np.zeros(forces.size)
        displacements[:-1] = solution  # the last slot is that of the fixed freedoms
        return displacements

    def commit(self, step: Array) -> None:
        """Accept a step, which must be the last one given to ``forces``."""
        self.moved += step
        self.contacts[:] = self._trial_contacts
        self.soil.commit()
