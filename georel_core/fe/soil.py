"""The soil's integration points: the one interface to every material."""

from collections.abc import Sequence

import numpy as np

from georel_core.base.records import Array, Indices
from georel_core.fe import stress as kernels
from georel_core.fe.materials import Material

_NUDGE = 1e-8  # of strain, for the tangent's finite differences
# The elastic (D11, D12, D13, D22, D23, D33) for a unit bulk modulus, a unit shear modulus, and the water's.
_ELASTIC = np.array([[1, 1, 0, 1, 0, 0], [4 / 3, -2 / 3, 0, 4 / 3, 0, 1], [1, 1, 0, 1, 0, 0]])


class Soil:
    """The state of every integration point, from pairs of (points, material) and the initial stress.

    ``stress`` is effective, plus any excess pore pressure. It is in kPa and positive in tension, with a row of (xx, yy,
    zz, xy) for each point. ``trial`` is
    the stress after the last attempt, which counts only once it is committed.
    """

    def __init__(self, materials: Sequence[tuple[Indices, Material]], stress: Array) -> None:
        size = len(stress)
        self._kinds = np.zeros(size, np.intp)
        self._parameters = np.zeros((size, kernels.WIDTH))
        for points, material in materials:
            self._kinds[points] = material.kind
            for column, value in material.parameters.items():
                self._parameters[points, column] = value

        self.stress = np.array(stress, float)
        self.trial = np.array(stress, float)
        has_springs = (self._kinds == kernels.SPRINGS).any()
        memory_width = 2 * kernels.SPRING_COUNT if has_springs else kernels.CONE_MEMORY
        self._memory = np.zeros((size, memory_width))
        self._moduli = np.zeros((size, kernels.MODULI_WIDTH))
        kernels.begin(self._kinds, self._parameters, self.stress, self._memory, self._moduli, True)

        self._trial_memory = self._memory.copy()
        self._nudged_memory = self._memory.copy()
        self._nudged_stresses = np.zeros((3, size, 4))
        self._tangents = np.zeros((size, 6))

    @property
    def shear_moduli(self) -> Array:
        """Each point's elastic shear modulus G for the present step, in kPa."""
        return self._moduli[:, kernels.SHEAR]

    def attempt(self, active: Indices, strain: Array) -> Array:
        """The trial stress after this strain since the last commit. Only the ``active`` points are updated."""
        self._update(active, strain, self.trial, self._trial_memory)
        return self.trial

    def tangents(self, active: Indices, strain: Array) -> Array:
        """Each point's stiffness, as ``stress.symmetric_tangents`` gives it. ``strain`` must be the last attempt's."""
        for index, column in enumerate((kernels.XX, kernels.YY, kernels.XY)):
            original = strain[:, column].copy()
            strain[:, column] += _NUDGE
            self._update(active, strain, self._nudged_stresses[index], self._nudged_memory)
            strain[:, column] = original
        kernels.symmetric_tangents(
            active,
            self._parameters,
            self._kinds,
            self._moduli,
            self.trial,
            self._nudged_stresses,
            _NUDGE,
            self._tangents,
        )
        return self._tangents

    def elastic_tangents(self) -> Array:
        """Each point's stiffness by Hooke's law: D11 = D22 = K + 4G/3, D12 = K − 2G/3 and D33 = G."""
        return self._moduli[:, [kernels.BULK, kernels.SHEAR, kernels.WATER_BULK]] @ _ELASTIC

    def commit(self) -> None:
        """Accept the last attempt, and set the moduli for the next step."""
        self.stress[:] = self.trial
        self._memory[:] = self._trial_memory
        kernels.begin(self._kinds, self._parameters, self.stress, self._memory, self._moduli, False)

    def _update(self, active: Indices, strain: Array, new_stress: Array, new_memory: Array) -> None:
        kernels.update(
            active,
            self._kinds,
            self._parameters,
            self._moduli,
            self.stress,
            self._memory,
            strain,
            new_stress,
            new_memory,
        )
