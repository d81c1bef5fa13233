"""From standard normal variables to each building's characteristic strain."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from georel_core.base.records import Array, Indices
from georel_core.base.run_counts import DONE, UNCONVERGED
from georel_core.base.threads import one_blas_thread
from georel_core.models.buildings import kernels
from georel_core.models.buildings.case import Building, BuildingsCase
from georel_core.models.buildings.ground import flexibility, trough
from georel_core.models.buildings.structure import Structure, structure_of
from georel_core.models.buildings.variables import Basis, Variables
from georel_core.reliability.methods.runner import Outcomes

EXCEEDED = 0.01  # the share of a building's façades that is strained more than its characteristic strain
_STEPS = 2
_RUNS_AT_ONCE = 128


class GroundAtSliders(NamedTuple):
    """The ground's modulus as (runs, sliders), and its greenfield movement as (runs, 3·sliders)."""

    modulus_kpa: Array
    greenfield_m: Array


@dataclass(frozen=True, eq=False)
class FoundedBuilding:
    """All that is the same in every run of one building on its ground.

    ``half_space`` is the ground's flexibility for a unit modulus. ``distance_m`` is each slider's from the wall, and
    ``towards_wall`` a unit vector in the building's axes. The bases are those of the three fields at the sliders.
    """

    building: Building
    structure: Structure
    half_space: Array
    distance_m: Array
    towards_wall: Array
    settlement_basis: Basis
    width_basis: Basis
    stiffness_basis: Basis

    @classmethod
    def of(cls, case: BuildingsCase, building: Building, variables: Variables) -> "FoundedBuilding":
        """Reduce a building to its footings, and place those in the case's ground."""
        structure = structure_of(building, case.mesh.element_m, case.mesh.slider_m)
        along_wall, left_of_wall = case.excavation.local(building.in_plan(structure.points))
        return cls(
            building=building,
            structure=structure,
            half_space=flexibility(structure.patches, case.ground.poisson),
            distance_m=case.side * left_of_wall,
            towards_wall=-case.side * building.axes @ case.excavation.left,
            settlement_basis=variables.settlement_percent.basis_at(along_wall),
            width_basis=variables.width_ratio.basis_at(along_wall),
            stiffness_basis=variables.stiffness_basis(building, structure.patches),
        )


@dataclass(frozen=True, eq=False)
class BuildingsModel:
    """Elastic buildings on sliders, on a half-space that moves with an excavation (after Zhao and DeJong 2023).

    The movement is applied in load ``steps``. With none, the footings are bonded to the ground.
    """

    case: BuildingsCase
    variables: Variables
    founded: tuple[FoundedBuilding, ...]
    steps: int = _STEPS

    @classmethod
    def of(cls, case: BuildingsCase, variables: Variables | None = None) -> "BuildingsModel":
        """The model of a case. Give it another model's ``variables`` to run both on the same samples."""
        if variables is None:
            variables = Variables.of(case)
        with one_blas_thread():
            founded = tuple(FoundedBuilding.of(case, building, variables) for building in case.buildings)
        return cls(case, variables, founded)

    @property
    def work(self) -> float:
        """About the time of a run, in microseconds. It comes from the sizes alone, so a seed's numbers never change."""
        passes = 3 if self.steps else 2  # over the flexibility matrix
        times = []
        for founded in self.founded:
            forces = len(founded.half_space)
            points = founded.structure.area.size
            inverting = forces**3 / 1.2e4
            interacting = forces * forces * passes / 150
            finding_strains = points * (forces + 200) / 1.5e4
            times.append(30 + inverting + interacting + finding_strains)
        return sum(times)

    def ground_at(self, founded: FoundedBuilding, u: Array) -> GroundAtSliders:
        """The ground under a building's sliders, for each row of ``u``.

        For a dig of depth H, the largest settlement is ``settlement_percent``·H/100, and the largest movement towards
        the wall is ``lateral_ratio`` times that. Each is spread over the distance from the wall by ``trough``.
        """
        variables = self.variables
        depth_m = self.case.excavation.depth_m
        settlement_percent = variables.settlement_percent.values(u, founded.settlement_basis)
        settlement_percent *= variables.scalar("settlement_factor", u)[:, None]
        width_ratio = variables.width_ratio.values(u, founded.width_basis)
        stiffness_mpa = variables.stiffness_mpa.values(u, founded.stiffness_basis)
        lateral_ratio = variables.scalar("lateral_ratio", u)[:, None]

        shape = trough(founded.distance_m / (width_ratio * depth_m))
        settlement_m = shape.settlement * settlement_percent * depth_m / 100
        lateral_m = shape.lateral * settlement_percent * depth_m / 100 * lateral_ratio
        movement_m = np.concatenate([lateral_m[..., None] * founded.towards_wall, settlement_m[..., None]], axis=2)
        return GroundAtSliders(1000 * stiffness_mpa, movement_m.reshape(len(u), -1))

    def tensile(self, founded: FoundedBuilding, u: Array) -> tuple[Array, Indices]:
        """The tensile strain that the excavation adds, as (runs, façade points), and 1 where a run converged."""
        structure = founded.structure
        ground = self.ground_at(founded, u)
        forces, converged = kernels.force_changes(
            founded.half_space,
            structure.flexibility,
            structure.rigid,
            structure.sag,
            structure.weight,
            ground.modulus_kpa,
            1000 * self.variables.of_building(founded.building, "stiffness_mpa", u),
            self.variables.of_building(founded.building, "weight_kn_m", u),
            ground.greenfield_m,
            self.variables.scalar("friction", u),
            self.steps,
        )
        return tensile_under(forces, structure.strains), converged

    def strains(self, u: Array) -> Outcomes:
        """The characteristic strain in per cent, as (runs, buildings): the tensile one that 1 % of the façades exceeds.

        A run is unconverged if the sliders of any building are.
        """
        strain_percent = np.empty((len(u), len(self.founded)))
        status = np.full(len(u), DONE)
        for column, founded in enumerate(self.founded):
            for rows in batches(len(u)):
                tensile, converged = self.tensile(founded, u[rows])
                strain_percent[rows, column] = 100 * kernels.upper_quantile(tensile, founded.structure.area, EXCEEDED)
                status[rows][converged == 0] = UNCONVERGED
        return Outcomes(strain_percent, status)


def batches(runs: int) -> Iterator[slice]:
    """The runs in groups that are small enough for the strains at every point to be held at once."""
    for start in range(0, runs, _RUNS_AT_ONCE):
        yield slice(start, start + _RUNS_AT_ONCE)


def tensile_under(forces: Array, unit_strains: NDArray[np.float32]) -> Array:
    """The principal strain as (runs, points), from forces over the building's modulus and ``Structure.strains``."""
    runs, force_count = forces.shape
    strains = forces.astype(np.float32) @ unit_strains.reshape(-1, force_count).T
    return np.asarray(kernels.principal_strain(strains.reshape(runs, 3, -1)))
