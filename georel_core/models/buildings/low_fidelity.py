"""Low-fidelity versions of the buildings' model."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy
from numpy.typing import NDArray

from georel_core.base.records import Array
from georel_core.base.run_counts import DONE
from georel_core.base.threads import one_blas_thread
from georel_core.models.buildings import kernels
from georel_core.models.buildings.model import EXCEEDED, BuildingsModel, Founded, tensile_under
from georel_core.reliability.methods.runner import Outcomes

LowFidelity = Literal["reduced", "coarse", "rigid"]
LOW_FIDELITY: dict[LowFidelity, str] = {
    "reduced": "Rigid connections, solved roughly, at the most strained points",
    "coarse": "A coarse mesh, with sliders",
    "rigid": "Rigid connections on the same mesh (the paper's)",
}
_ITERATIONS, _WATCHED = 3, 0.16
Single = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class _Modes:
    """Balanced patterns of force that are independent both for uniform ground and for the building."""

    shapes: Single
    building: Single
    half_space: Single
    strains: Single
    area: Array
    share: float

    @classmethod
    def of(cls, model: BuildingsModel, one: Founded) -> "_Modes":
        built, balanced = one.structure, scipy.linalg.null_space(one.structure.rigid.T)
        values, vectors = scipy.linalg.eigh(*(balanced.T @ m @ balanced for m in (built.flexibility, one.half_space)))
        trial = model.tensile(one, np.random.default_rng(0).standard_normal((48, model.variables.dimension)))[0]
        trial = trial / np.maximum(kernels.upper_quantile(trial, built.area, EXCEEDED), 1e-15)[:, None]
        watched = np.argsort(-(np.clip(trial, 0, 1.2) ** 6).mean(axis=0))[: max(int(_WATCHED * built.area.size), 50)]
        matrices = (np.ascontiguousarray(m, np.float32) for m in (balanced @ vectors, values, one.half_space))
        shapes, building, half_space = matrices
        share = min(EXCEEDED * built.area.sum() / built.area[watched].sum(), 0.9)
        return cls(shapes, building, half_space, built.strains[:, watched].copy(), built.area[watched], share)

    def forces(self, soil: Array, modulus: Array, greenfield: Array) -> Array:
        """Over the building's modulus, by a few steps of conjugate gradients from the answer for uniform ground."""
        soft = np.repeat(np.sqrt(modulus[:, None] / soil), 3, axis=1).astype(np.float32)
        scale = 1 / ((soft**2).mean(axis=1, keepdims=True) + self.building)
        rest = (1000 * greenfield).astype(np.float32) @ self.shapes
        found, direction, size = np.zeros_like(rest), scale * rest, (scale * rest * rest).sum(axis=1, keepdims=True)
        for _ in range(_ITERATIONS):
            pushed = (soft * ((soft * (direction @ self.shapes.T)) @ self.half_space)) @ self.shapes
            pushed += self.building * direction
            step = size / ((direction * pushed).sum(axis=1, keepdims=True) + 1e-30)
            found, rest = found + step * direction, rest - step * pushed
            before, size = size, (scale * rest * rest).sum(axis=1, keepdims=True)
            direction = scale * rest + size / (before + 1e-30) * direction
        return np.asarray(found @ self.shapes.T / 1000)


@dataclass(frozen=True, eq=False)
class Reduced:
    """It factorises nothing during a run, and reads only the points that are most often the most strained."""

    model: BuildingsModel
    modes: tuple[_Modes, ...]

    @property
    def work(self) -> float:
        return sum(25 + len(one.shapes) ** 2 / 3e3 + one.strains.size / 4e4 for one in self.modes)

    def strains(self, u: Array) -> Outcomes:
        found = np.empty((len(u), len(self.modes)))
        for i, (one, modes) in enumerate(zip(self.model.founded, self.modes, strict=True)):
            for start in range(0, len(u), 128):
                part = u[start : start + 128]
                soil, greenfield = self.model.ground_at(one, part)
                forces = modes.forces(soil, 1000 * self.model.own(one, "stiffness_mpa", part), greenfield)
                tensile = tensile_under(forces, modes.strains)
                found[start : start + 128, i] = 100 * kernels.upper_quantile(tensile, modes.area, modes.share)
        return Outcomes(found, np.full(len(u), DONE))


def low_fidelity_model(model: BuildingsModel, kind: LowFidelity) -> BuildingsModel | Reduced:
    if kind == "rigid":
        return replace(model, steps=0)
    if kind == "coarse":
        return BuildingsModel.of(model.case.but(mesh={"element_m": 3.0, "slider_m": 4.0}), model.variables)
    with one_blas_thread():
        return Reduced(model, tuple(_Modes.of(model, one) for one in model.founded))
