"""The soil's integration points: the one interface to every material."""

from collections.abc import Sequence

import numpy as np

from georel_core.base.records import Array, Indices
from georel_core.fe import stress as kernels
from georel_core.fe.materials import Material

_NUDGE = 1e-8
_ELASTIC = np.array([[1, 1, 0, 1, 0, 0], [4 / 3, -2 / 3, 0, 4 / 3, 0, 1]])


class Soil:
    """``stress`` is effective and positive in tension, as (points, 4). A trial counts only once it is committed."""

    def __init__(self, materials: Sequence[tuple[Indices, Material]], stress: Array) -> None:
        size = len(stress)
        self._kinds, self._given = np.zeros(size, np.intp), np.zeros((size, kernels.WIDTH))
        for points, material in materials:
            self._kinds[points] = material.kind
            for column, value in material.parameters.items():
                self._given[points, column] = value
        self.stress, self.trial = np.array(stress, float), np.array(stress, float)
        self._memory = np.zeros((size, 2 * kernels.SPRING_COUNT if (self._kinds == kernels.SPRINGS).any() else 2))
        self._fixed, self._nudged, self._tangents = np.zeros((size, 6)), np.zeros((3, size, 4)), np.zeros((size, 6))
        kernels.begin(self._kinds, self._given, self.stress, self._memory, self._fixed, True)
        self._trial_memory, self._scratch = self._memory.copy(), self._memory.copy()

    @property
    def shear_moduli(self) -> Array:
        return self._fixed[:, kernels.SHEAR]

    def attempt(self, active: Indices, strain: Array) -> Array:
        """The stress after this strain since the last commit."""
        self._update(active, strain, self.trial, self._trial_memory)
        return self.trial

    def tangents(self, active: Indices, strain: Array) -> Array:
        """At the strain that was last attempted."""
        for nudged, column in zip(self._nudged, (0, 1, 3), strict=True):
            kept = strain[:, column].copy()
            strain[:, column] += _NUDGE
            self._update(active, strain, nudged, self._scratch)
            strain[:, column] = kept
        kernels.symmetric_tangents(
            active, self._given, self._kinds, self._fixed, self.trial, self._nudged, _NUDGE, self._tangents
        )
        return self._tangents

    def elastic_tangents(self) -> Array:
        return self._fixed[:, [kernels.BULK, kernels.SHEAR]] @ _ELASTIC

    def commit(self) -> None:
        self.stress[:], self._memory[:] = self.trial, self._trial_memory
        kernels.begin(self._kinds, self._given, self.stress, self._memory, self._fixed, False)

    def _update(self, active: Indices, strain: Array, stress: Array, memory: Array) -> None:
        kernels.update(active, self._kinds, self._given, self._fixed, self.stress, self._memory, strain, stress, memory)
