"""From standard normal variables to each building's characteristic strain."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from georel_core.base.records import Array, Indices
from georel_core.base.run_counts import DONE, UNCONVERGED
from georel_core.base.threads import one_blas_thread
from georel_core.models.buildings import kernels
from georel_core.models.buildings.case import Building, BuildingsCase
from georel_core.models.buildings.ground import flexibility, trough
from georel_core.models.buildings.structure import Structure, structure_of
from georel_core.models.buildings.variables import Variables
from georel_core.reliability.methods.runner import Outcomes

EXCEEDED = 0.01  # the share of a building's façades that is strained more than its characteristic strain
_STEPS = 2


@dataclass(frozen=True, eq=False)
class Founded:
    """A building on its ground. The bases give each field's normal image at the sliders, as (terms, sliders)."""

    building: Building
    structure: Structure
    half_space: Array
    distance_m: Array
    towards_wall: Array
    bases: tuple[Array, Array, Array]
    variances: tuple[Array, Array, Array]

    @classmethod
    def of(cls, case: BuildingsCase, building: Building, variables: Variables) -> "Founded":
        structure = structure_of(building, case.mesh.element_m, case.mesh.slider_m)
        along, distance = case.excavation.local(building.in_plan(structure.points))
        (soil, variance), lines = (
            variables.under(building, structure.patches),
            [one.at(along) for one in variables.along],
        )
        return cls(
            building,
            structure,
            flexibility(structure.patches, case.ground.poisson),
            case.side * distance,
            -case.side * building.axes @ case.excavation.left,
            (lines[0].T, lines[1].T, soil.T),
            ((lines[0] ** 2).sum(axis=1), (lines[1] ** 2).sum(axis=1), variance),
        )


@dataclass(frozen=True, eq=False)
class BuildingsModel:
    """With no load ``steps``, the footings are bonded to the ground."""

    case: BuildingsCase
    variables: Variables
    founded: tuple[Founded, ...]
    steps: int = _STEPS

    @classmethod
    def of(cls, case: BuildingsCase, variables: Variables | None = None) -> "BuildingsModel":
        variables = variables or Variables.of(case)
        with one_blas_thread():
            return cls(case, variables, tuple(Founded.of(case, building, variables) for building in case.buildings))

    @property
    def work(self) -> float:
        """About the time of a run, in microseconds. It comes from the sizes alone, so a seed's numbers never change."""
        sizes = [(len(one.half_space), one.structure.area.size) for one in self.founded]
        return sum(
            30 + n**3 / 1.2e4 + n * n * (2 + bool(self.steps)) / 150 + points * (n + 200) / 1.5e4 for n, points in sizes
        )

    def ground_at(self, one: Founded, u: Array) -> tuple[Array, Array]:
        """At each slider, the ground's modulus in kPa and its greenfield movement in metres."""
        peak, width, soil = (
            np.maximum(field.values(u[:, columns] @ basis, variance), 1e-3 * field.mean)
            for field, columns, basis, variance in zip(
                self.variables.fields, self.variables.field_columns, one.bases, one.variances, strict=True
            )
        )
        depth = self.case.excavation.depth_m
        vertical, lateral = np.array(trough(one.distance_m / (width * depth))) * peak * depth / 100
        lateral = (lateral * self.variables.scalar("lateral_ratio", u)[:, None])[..., None] * one.towards_wall
        return 1000 * soil, np.concatenate([lateral, vertical[..., None]], axis=2).reshape(len(u), -1)

    def own(self, one: Founded, key: str, u: Array) -> Array:
        return self.variables.scalar(f"{one.building.name}/{key}", u)

    def tensile(self, one: Founded, u: Array) -> tuple[Array, Indices]:
        """The tensile strain that the excavation adds at every point of the façades, and 1 where the run converged."""
        (soil, greenfield), built = self.ground_at(one, u), one.structure
        modulus, weight = self.own(one, "stiffness_mpa", u), self.own(one, "weight_kn_m", u)
        forces, converged = kernels.changes(
            *(one.half_space, built.flexibility, built.rigid, built.sag, built.weight),
            *(soil, 1000 * modulus, weight, greenfield, self.variables.scalar("friction", u), self.steps),
        )
        return tensile_under(forces, built.strains), converged

    def strains(self, u: Array) -> Outcomes:
        """In per cent, as (runs, buildings): the tensile strain that 1 % of each one's façades exceeds."""
        found, status = np.empty((len(u), len(self.founded))), np.full(len(u), DONE)
        for i, one in enumerate(self.founded):
            for start in range(0, len(u), 128):
                rows = slice(start, start + 128)
                tensile, converged = self.tensile(one, u[rows])
                found[rows, i] = 100 * kernels.upper_quantile(tensile, one.structure.area, EXCEEDED)
                status[rows][converged == 0] = UNCONVERGED
        return Outcomes(found, status)


def tensile_under(forces: Array, strains: NDArray[np.float32]) -> Array:
    found = forces.astype(np.float32) @ strains.reshape(-1, forces.shape[1]).T
    return np.asarray(kernels.tensile(found.reshape(len(forces), 3, -1)))
