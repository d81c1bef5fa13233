"""Low-fidelity versions of the buildings' model."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy
from numpy.typing import NDArray

from georel_core.base.records import Array, Indices
from georel_core.base.run_counts import DONE
from georel_core.base.threads import one_blas_thread
from georel_core.models.buildings import kernels
from georel_core.models.buildings.model import EXCEEDED, BuildingsModel, FoundedBuilding, batches, tensile_under
from georel_core.reliability.methods.runner import Outcomes

LowFidelity = Literal["reduced", "coarse", "rigid"]
LOW_FIDELITY: dict[LowFidelity, str] = {
    "reduced": "Rigid connections, solved roughly, at the most strained points",
    "coarse": "A coarse mesh, with sliders",
    "rigid": "Rigid connections on the same mesh (the paper's)",
}
_ITERATIONS = 3
_TRIAL_RUNS = 48
_WATCHED_SHARE = 0.16  # of a building's points
_FEWEST_WATCHED = 50
Single = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class _Modes:
    """A building's patterns of force that balance, and that are uncoupled both in it and in uniform ground.

    The columns of ``shapes`` solve C_building·φ = λ·C_ground·φ among balanced forces, for unit moduli. So in each
    mode the ground's flexibility is 1 and the building's is λ, its ``building_flexibility``.

    ``strains`` and ``area`` are those of the watched points alone, and 1 % of the façades is ``exceeded_share`` of
    their area.
    """

    shapes: Single
    building_flexibility: Single
    half_space: Single
    strains: Single
    area: Array
    exceeded_share: float

    @classmethod
    def of(cls, model: BuildingsModel, founded: FoundedBuilding) -> "_Modes":
        """Find one building's modes, and choose the points to watch."""
        structure = founded.structure
        balanced = scipy.linalg.null_space(structure.rigid.T)
        eigenvalues, eigenvectors = scipy.linalg.eigh(
            balanced.T @ structure.flexibility @ balanced, balanced.T @ founded.half_space @ balanced
        )
        watched = _most_strained_points(model, founded)
        return cls(
            shapes=np.ascontiguousarray(balanced @ eigenvectors, np.float32),
            building_flexibility=np.ascontiguousarray(eigenvalues, np.float32),
            half_space=np.ascontiguousarray(founded.half_space, np.float32),
            strains=structure.strains[:, watched].copy(),
            area=structure.area[watched],
            exceeded_share=min(EXCEEDED * structure.area.sum() / structure.area[watched].sum(), 0.9),
        )

    def forces(self, ground_kpa: Array, building_kpa: Array, greenfield_m: Array) -> Array:
        """For each run, the ground's forces f on bonded footings, over the building's modulus.

        They solve (D·C_ground·D + C_building)·f = greenfield among the modes, where D = √(E_building/E_ground) at
        each slider. That takes a few steps of conjugate gradients, preconditioned by the answer for uniform ground.
        """
        root_ratio = np.repeat(np.sqrt(building_kpa[:, None] / ground_kpa), 3, axis=1).astype(np.float32)
        preconditioner = 1 / ((root_ratio**2).mean(axis=1, keepdims=True) + self.building_flexibility)

        def movement_under(amplitudes: Single) -> Single:
            forces = amplitudes @ self.shapes.T
            of_ground = (root_ratio * ((root_ratio * forces) @ self.half_space)) @ self.shapes
            return of_ground + self.building_flexibility * amplitudes

        def dot(first: Single, second: Single) -> Single:
            return (first * second).sum(axis=1, keepdims=True)

        residual = (1000 * greenfield_m).astype(np.float32) @ self.shapes  # in mm
        amplitudes = np.zeros_like(residual)
        direction = preconditioner * residual
        residual_size = dot(preconditioner * residual, residual)
        for _ in range(_ITERATIONS):
            movement = movement_under(direction)
            step = residual_size / (dot(direction, movement) + 1e-30)
            amplitudes = amplitudes + step * direction
            residual = residual - step * movement
            previous_size = residual_size
            residual_size = dot(preconditioner * residual, residual)
            direction = preconditioner * residual + residual_size / (previous_size + 1e-30) * direction
        return np.asarray(amplitudes @ self.shapes.T / 1000)


def _most_strained_points(model: BuildingsModel, founded: FoundedBuilding) -> Indices:
    """The points that most often come near the characteristic strain, in a few seeded runs of the full model."""
    area = founded.structure.area
    u = np.random.default_rng(0).standard_normal((_TRIAL_RUNS, model.variables.dimension))
    tensile, _ = model.tensile(founded, u)
    characteristic = np.maximum(kernels.upper_quantile(tensile, area, EXCEEDED), 1e-15)
    nearness = (np.clip(tensile / characteristic[:, None], 0, 1.2) ** 6).mean(axis=0)
    count = max(int(_WATCHED_SHARE * area.size), _FEWEST_WATCHED)
    return np.argsort(-nearness)[:count]


@dataclass(frozen=True, eq=False)
class Reduced:
    """The buildings with bonded footings, solved roughly.

    It factorises nothing during a run, and reads only the points that are most often the most strained.
    """

    model: BuildingsModel
    modes: tuple[_Modes, ...]

    @property
    def work(self) -> float:
        """About the time of a run in microseconds, to compare with ``BuildingsModel.work``."""
        return sum(25 + len(modes.shapes) ** 2 / 3e3 + modes.strains.size / 4e4 for modes in self.modes)

    def strains(self, u: Array) -> Outcomes:
        """An estimate of ``BuildingsModel.strains``: the characteristic strain in per cent, as (runs, buildings)."""
        strain_percent = np.empty((len(u), len(self.modes)))
        for column, (founded, modes) in enumerate(zip(self.model.founded, self.modes, strict=True)):
            for rows in batches(len(u)):
                ground = self.model.ground_at(founded, u[rows])
                building_kpa = 1000 * self.model.variables.of_building(founded.building, "stiffness_mpa", u[rows])
                forces = modes.forces(ground.modulus_kpa, building_kpa, ground.greenfield_m)
                tensile = tensile_under(forces, modes.strains)
                strain_percent[rows, column] = 100 * kernels.upper_quantile(tensile, modes.area, modes.exceeded_share)
        return Outcomes(strain_percent, np.full(len(u), DONE))


def low_fidelity_model(model: BuildingsModel, kind: LowFidelity) -> BuildingsModel | Reduced:
    """A quicker model of the same random variables. ``LOW_FIDELITY`` describes each kind."""
    if kind == "rigid":
        return replace(model, steps=0)
    if kind == "coarse":
        return BuildingsModel.of(model.case.but(mesh={"element_m": 3.0, "slider_m": 4.0}), model.variables)
    with one_blas_thread():
        return Reduced(model, tuple(_Modes.of(model, founded) for founded in model.founded))
