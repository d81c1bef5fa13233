"""From a section's random inputs to each sample's least factor of safety, on its own critical surface."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.random_input import pairs
from georel_core.base.records import Array
from georel_core.base.threads import one_blas_thread
from georel_core.models.slope_section import kernels
from georel_core.models.slope_section.case import SectionCase
from georel_core.models.slope_section.geometry import ground_of, starts_of
from georel_core.reliability.fields import Variation, expand_grid
from georel_core.reliability.inputs import Inputs
from georel_core.reliability.marginals import Marginal, marginal, mean_of

_GRID = (40, 40)  # of a field, across and up
_MOST_TERMS = 200
_BATCH = 250
_SCOUTS = 96  # samples that are searched thoroughly, to find where critical surfaces lie
_SCOUTS_SPREAD = 1.6  # times the usual, so that they reach the tails
_MOST_STARTS = 40
_NORMAL = {"dist": "normal", "mean": 0, "sd": 1}


class Field(NamedTuple):
    """An input that varies in space: F⁻¹(Φ(G)), with G = ``basis``·ξ on the grid. ``kept`` is the share of Var G."""

    name: str
    marginal: Marginal
    basis: Array
    columns: slice
    kept: float


@dataclass(frozen=True, eq=False)
class Slip:
    """A surface, as rows of (x, level) from its toe to where it meets the ground again."""

    factor: float
    points: Array
    follows_weak_layer: bool


@dataclass(frozen=True, eq=False)
class SectionModel:
    """A row of inputs is the case's ``variables``, and then each field's terms.

    ``grids`` are the starts of a thorough search, by family. ``starts`` are those of a sample's search.
    """

    case: SectionCase
    ground: kernels.Ground
    inputs: Inputs
    fields: tuple[Field, ...]
    grids: tuple[Array, ...]
    starts: Array

    @classmethod
    def of(cls, case: SectionCase) -> "SectionModel":
        """One that can search thoroughly. Call ``scouted`` before sampling it."""
        ground = ground_of(case)
        variables: dict[str, object] = dict(case.variables)
        axes = [np.linspace(ground.left, ground.right, _GRID[0]), np.linspace(ground.bottom, ground.top, _GRID[1])]
        points = np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, 2)
        fields = []
        for soil in (soil for soil in case.soils if soil.varying):
            scales_m = soil.scale_x_m, soil.scale_y_m
            expansion = expand_grid(Variation.checked(correlation="separable", scale_of_fluctuation_m=scales_m), axes)
            basis = expansion.at(points)[:, :_MOST_TERMS]
            for key in soil.varying:
                name = f"{soil.name}.{key}"
                columns = slice(len(variables), len(variables) + basis.shape[1])
                kept = float(expansion.shares[:_MOST_TERMS].sum())
                fields.append(Field(name, marginal(name, soil.inputs[key]), basis, columns, kept))
                variables[name] = mean_of(soil.inputs[key])
                variables |= {f"{name} term {term}": _NORMAL for term in range(basis.shape[1])}
        grids = tuple(grid for grid in starts_of(case) if grid.size)
        if not grids:
            raise InputError("no surface starts higher than it comes out. Check toe_m and crest_m.")
        return cls(case, ground, Inputs(variables, pairs(case.correlations)), tuple(fields), grids, np.zeros((0, 5)))

    def scouted(self) -> "SectionModel":
        """With the distinct critical surfaces of the means and of some widely spread samples as its starts."""
        u = _SCOUTS_SPREAD * np.random.default_rng(0).standard_normal((_SCOUTS, self.inputs.dimension))
        x = np.vstack([self.means, self.inputs.from_standard(u)])
        found = np.stack([self._search(x, grid, self._is_spencer, True)[1] for grid in self.grids], 1).reshape(-1, 5)
        for apart in 0.04 * 1.3 ** np.arange(12):
            starts: list[Array] = []
            for surface in found:
                if not any(kernels.is_near(start, surface, apart) for start in starts):
                    starts.append(surface)
            if len(starts) <= _MOST_STARTS:
                break
        return replace(self, starts=np.array(starts))

    @property
    def _is_spencer(self) -> bool:
        return self.case.section.method == "spencer"

    @property
    def means(self) -> Array:
        """One row, with every input at its mean."""
        means = np.zeros((1, len(self.inputs.names)))
        means[0, : len(self.case.variables)] = [mean_of(value) for value in self.case.variables.values()]
        return means

    def at_means(self, spencer: bool, water: float | None = None) -> Slip:
        """The critical surface in uniform soils, with any ``water`` in place of its mean. Bishop's is a circle."""
        uniform = replace(self, ground=self.ground._replace(field_of=np.full_like(self.ground.field_of, -1)), fields=())
        x = self.means
        if water is not None:
            x[0, kernels.WATER] = water
        found = [uniform._search(x, grid, spencer, True) for grid in (self.grids if spencer else self.grids[:1])]
        factors, surfaces = min(found, key=lambda pair: pair[0][0])
        if factors[0] >= kernels.NO_SURFACE:
            raise InputError("no surface in this section can slide. Check the ground, and any limits on the search.")
        return self.slip(factors[0], surfaces[0])

    def slip(self, factor: float, surface: Array) -> Slip:
        """A surface's points, with its tension crack."""
        work = kernels.working_table(len(self.case.soils))
        inputs, fields = self._for_kernels(self.means)
        kernels.factor_of(self.ground, inputs[0], fields[0], surface, False, work)
        x = surface[kernels.TOE] + np.sign(surface[kernels.CREST] - surface[kernels.TOE]) * work[kernels.S]
        points = np.column_stack([x, work[kernels.LEVEL]])
        points = np.vstack([points, points[-1] + np.array([0, self.ground.crack])])
        return Slip(float(factor), points, bool(surface[kernels.FAMILY] != kernels.CIRCLE))

    def search(self, x: Array) -> tuple[Array, Array]:
        """Each row's least factor of safety, and its surface."""
        return self._search(x, self.starts, self._is_spencer, False)

    def search_thoroughly(self, x: Array) -> Array:
        """The same factors from the whole grid of starts, to check ``search`` by."""
        return np.asarray(np.min([self._search(x, grid, self._is_spencer, True)[0] for grid in self.grids], axis=0))

    def margin(self, x: Array) -> Array:
        """ln F, so that a slope slides at or below zero."""
        return np.asarray(np.log(np.maximum(self.search(x)[0], 1e-6)))

    def _search(self, x: Array, starts: Array, spencer: bool, thorough: bool) -> tuple[Array, Array]:
        def of_batch(rows: Array) -> tuple[Array, Array]:
            work = kernels.working_table(len(self.case.soils))
            factors, surfaces = kernels.search(self.ground, *self._for_kernels(rows), starts, spencer, thorough, work)
            return factors, surfaces

        size = 8 if thorough else _BATCH
        if len(x) <= size:
            return of_batch(x)
        with one_blas_thread(), ThreadPoolExecutor(os.cpu_count()) as threads:
            factors, surfaces = zip(*threads.map(of_batch, np.split(x, range(size, len(x), size))), strict=True)
        return np.concatenate(factors), np.concatenate(surfaces)

    def _for_kernels(self, x: Array) -> tuple[Array, Array]:
        """A value that is drawn outside its physical range is taken at the bound. Angles become their tangents."""
        inputs = np.array(x[:, : len(self.case.variables)], order="C")
        inputs[:, kernels.SEISMIC :] = np.maximum(inputs[:, kernels.SEISMIC :], 0)
        frictions = slice(kernels.SOILS + kernels.TAN_FRICTION, kernels.SOILS + 3 * len(self.case.soils), 3)
        inputs[:, frictions] = _tangent(inputs[:, frictions])
        fields = np.empty((len(x), len(self.fields), *_GRID))
        for number, field in enumerate(self.fields):
            values = np.maximum(field.marginal(x[:, field.columns] @ field.basis.T), 0).reshape(-1, *_GRID)
            fields[:, number] = _tangent(values) if field.name.endswith("friction_deg") else values
        return inputs, fields


def _tangent(friction_deg: Array) -> Array:
    return np.asarray(np.tan(np.radians(np.minimum(friction_deg, 85))))
