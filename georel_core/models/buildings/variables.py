"""The case's three fields and its other random inputs, as columns of standard normal variables."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Indices
from georel_core.models.buildings.case import Building, BuildingsCase
from georel_core.reliability.fields import MOST_POINTS, Expansion, RandomField, by_importance, expand
from georel_core.reliability.marginals import Marginal, marginal

_LEAST_SHARE = 1e-3  # of a field's mean or a scalar's median: no sample is less, so a normal one stays positive
_POINTS_ACROSS_PATCH = 8


class Basis(NamedTuple):
    """A field's Karhunen–Loève terms √λ·φ at some places, as (places, terms), and the variance that they keep."""

    terms: Array
    variance: Array


@dataclass(frozen=True, eq=False)
class FieldVariables:
    """A random field, its expansion, and the column of the standard normal variables that weighs each term."""

    field: RandomField
    expansion: Expansion
    columns: Indices

    def basis_at(self, points: Array) -> Basis:
        """The terms at single points, where the variance is the sum of their squares."""
        terms = self.expansion.at(points)
        return Basis(terms, (terms**2).sum(axis=1))

    def values(self, u: Array, basis: Basis) -> Array:
        """The field at a basis's places, as (samples, places)."""
        return self.from_normal(u[:, self.columns] @ basis.terms.T, basis.variance)

    def from_normal(self, normal: Array, variance: Array) -> Array:
        """The field's values from the sum of its terms, kept positive."""
        return np.maximum(self.field.values(normal, variance), _LEAST_SHARE * self.field.mean)


class _Scalar(NamedTuple):
    marginal: Marginal
    column: int  # 0 for a constant, which ignores it


@dataclass(frozen=True, eq=False)
class Variables:
    """Everything random in a case. Columns are in order of the variance that they carry, which suits Sobol' points.

    The largest settlement and the trough's width vary along the wall. The ground's stiffness varies in plan, on a
    grid of ``grid_m`` of which only the cells under a footing are kept.
    """

    settlement_percent: FieldVariables
    width_ratio: FieldVariables
    stiffness_mpa: FieldVariables
    grid_m: float
    scalars: dict[str, _Scalar]
    dimension: int

    @classmethod
    def of(cls, case: BuildingsCase) -> "Variables":
        """Expand a case's fields, and give every random variable its column."""
        cells = _cells_under_footings(case)
        line = _line_along_wall(case)
        fields = [case.excavation.settlement_percent, case.excavation.width_ratio, case.ground.stiffness_mpa]
        expansions = [expand(field, points) for field, points in zip(fields, (line, line, cells), strict=True)]
        marginals = _scalar_marginals(case)
        random_names = [name for name in marginals if marginals[name].kind != "constant"]

        variances = [field.spread**2 * expansion.shares for field, expansion in zip(fields, expansions, strict=True)]
        variances.append(np.array([_relative_spread(marginals[name]) for name in random_names]) ** 2)
        *field_columns, scalar_columns = by_importance(variances)

        settlement_percent, width_ratio, stiffness_mpa = map(FieldVariables, fields, expansions, field_columns)
        column_of = dict(zip(random_names, scalar_columns.tolist(), strict=True))
        return cls(
            settlement_percent=settlement_percent,
            width_ratio=width_ratio,
            stiffness_mpa=stiffness_mpa,
            grid_m=case.ground.grid_m,
            scalars={name: _Scalar(marginals[name], column_of.get(name, 0)) for name in marginals},
            dimension=sum(len(group) for group in variances),
        )

    def scalar(self, name: str, u: Array) -> Array:
        """An input that is one number in each run, for each row of ``u``. It is kept positive."""
        from_normal, column = self.scalars[name]
        median = from_normal(np.zeros(1))
        return np.maximum(from_normal(u[:, column]), _LEAST_SHARE * median)

    def of_building(self, building: Building, key: str, u: Array) -> Array:
        """A building's ``stiffness_mpa`` or ``weight_kn_m``, for each row of ``u``."""
        return self.scalar(f"{building.name}/{key}", u)

    def stiffness_basis(self, building: Building, patches: Array) -> Basis:
        """The stiffness field's terms, and its variance, each averaged over the cells under each patch."""
        shares = (np.arange(_POINTS_ACROSS_PATCH) + 0.5) / _POINTS_ACROSS_PATCH
        within_patch = np.stack(np.meshgrid(shares, shares), -1).reshape(-1, 2)
        low = patches[:, ::2]
        high = patches[:, 1::2]
        points = (low[:, None] + within_patch * (high - low)[:, None]).reshape(-1, 2)
        cells, cell_of_point = np.unique(_cell_middles(building, points, self.grid_m), axis=0, return_inverse=True)
        patch_of_point = np.arange(len(points)) // len(within_patch)
        weights = np.zeros((len(patches), len(cells)))
        np.add.at(weights, (patch_of_point, cell_of_point.ravel()), 1 / len(within_patch))
        in_cells = self.stiffness_mpa.basis_at(cells)
        return Basis(weights @ in_cells.terms, weights @ in_cells.variance)


def _scalar_marginals(case: BuildingsCase) -> dict[str, Marginal]:
    inputs = {"lateral_ratio": case.excavation.lateral_ratio, "friction": case.ground.friction}
    inputs["settlement_factor"] = case.excavation.settlement_factor
    for building in case.buildings:
        inputs[f"{building.name}/stiffness_mpa"] = building.stiffness_mpa
        inputs[f"{building.name}/weight_kn_m"] = building.weight_kn_m
    return {name: marginal(name, value) for name, value in inputs.items()}


def _relative_spread(from_normal: Marginal) -> float:
    """About the coefficient of variation: (x₊ − x₋)/(x₊ + x₋), for the values at u = ±1."""
    values = from_normal(np.array([-1.0, 1.0]))
    return float(np.ptp(values) / values.sum())


def _line_along_wall(case: BuildingsCase) -> Array:
    """Distances along the wall that span all the buildings, about half a metre apart up to a length of 500 m."""
    along, _ = case.excavation.local(np.vstack([building.corners for building in case.buildings]))
    count = int(min(np.ptp(along) / 0.5, 1000)) + 2
    return np.linspace(along.min(), along.max(), count)


def _cells_under_footings(case: BuildingsCase) -> Array:
    grid_m = case.ground.grid_m
    middles = [_cell_middles(building, _footing_points(building, grid_m), grid_m) for building in case.buildings]
    cells = np.unique(np.vstack(middles), axis=0)
    if len(cells) > MOST_POINTS:
        raise InputError(
            f"ground.grid_m: {len(cells):,} cells lie under footings, and the limit is {MOST_POINTS:,}. Enlarge it."
        )
    return cells


def _cell_middles(building: Building, points: Array, grid_m: float) -> Array:
    """In plan, the middles of the cells that hold points in the building's axes. The grid runs along its sides."""
    return building.in_plan(np.floor(points / grid_m + 0.5) * grid_m)


def _footing_points(building: Building, grid_m: float) -> Array:
    """Points in the building's axes that cover its footings, at most half a cell apart."""
    half_wall = building.wall_m / 2
    half_footing = 0.499 * building.footing_m  # just inside its edge
    offsets = np.linspace(-half_footing, half_footing, int(4 * half_footing / grid_m) + 2)

    def opposite_footings(side_m: float, apart_m: float) -> Array:
        along = np.linspace(half_wall - half_footing, side_m - half_wall + half_footing, int(2 * side_m / grid_m) + 5)
        across = np.append(half_wall + offsets, apart_m - half_wall + offsets)
        return np.stack(np.meshgrid(along, across), -1).reshape(-1, 2)

    along_length = opposite_footings(building.length_m, building.width_m)
    along_width = opposite_footings(building.width_m, building.length_m)[:, ::-1]
    return np.vstack([along_length, along_width])
