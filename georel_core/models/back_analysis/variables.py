"""The case's inputs as standard normal variables: first those that are one number, then each field's terms."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from georel_core.base.random_input import pairs
from georel_core.base.records import Array
from georel_core.models.back_analysis.case import BackAnalysisCase
from georel_core.reliability.fields import Expansion, RandomField, cross_correlated, expand_grid
from georel_core.reliability.inputs import Inputs


class Box(NamedTuple):
    """The x of a layer's sides and the y of its bottom and top, in m."""

    left: float
    right: float
    bottom: float
    top: float


@dataclass(frozen=True, eq=False)
class Variables:
    """The inputs that are one number (``scalars``), and up to two lognormal fields: stiffness and unloading stiffness.

    The fields fill ``box``, share one Karhunen–Loève ``expansion``, and have this ``correlation`` with each other.
    """

    scalars: Inputs
    fields: dict[str, RandomField]
    expansion: Expansion | None
    correlation: float
    box: Box

    @classmethod
    def of(cls, case: BackAnalysisCase, uniform: bool = False) -> "Variables":
        """A case's variables. With ``uniform``, each field is one variable for its whole layer."""
        varying = case.varying
        if uniform or not varying:
            return cls(scalars=case.uniform_inputs, fields={}, expansion=None, correlation=0.0, box=Box(0, 0, 0, 0))

        # Among the scalars, a field is a constant at its mean.
        field_means = {name: distribution.mean for name, distribution in varying.items()}
        between_scalars = [pair for pair in case.correlations if pair.first not in varying]
        between_fields = [pair for pair in case.correlations if pair.first in varying]
        scalars = Inputs({**case.variables, **field_means}, pairs(between_scalars))

        variation = case.fields.model_dump(exclude={"layer"})
        fields = {}
        for name, distribution in varying.items():
            cov = distribution.spread / (distribution.mean or 1)
            fields[name] = RandomField(mean=distribution.mean, cov=cov, **variation)

        box = _box_of_varying_layer(case)
        if case.fields.correlation == "exponential":  # not separable, so expanded on the whole grid at once
            axes = [_cell_middles(box.left, box.right, 80), _cell_middles(box.bottom, box.top, 30)]
        else:
            axes = [_cell_middles(box.left, box.right, 200), _cell_middles(box.bottom, box.top, 100)]
        correlation = between_fields[0].value if between_fields else 0.0
        return cls(scalars, fields, expand_grid(case.fields, axes), correlation, box)

    @property
    def terms(self) -> int:
        """The number of variables in each field."""
        if self.expansion is None:
            return 0
        return self.expansion.shares.size

    @property
    def dimension(self) -> int:
        """The number of standard normal variables in all."""
        return self.scalars.dimension + self.terms * len(self.fields)

    def basis(self, points: Array) -> Array:
        """The expansion's terms √λ·φ at some points, as (points, terms)."""
        if self.expansion is None:
            return np.zeros((len(points), 0))
        return self.expansion.at(points)

    def scalar_values(self, u: Array) -> Array:
        """The scalars in their own units, as (samples, ``scalars.names``)."""
        return self.scalars.from_standard(u[:, : self.scalars.dimension])

    def field_values(self, u: Array, basis: Array) -> dict[str, Array]:
        """Each field in MPa at the points of a basis, as (samples, points)."""
        coefficients = []
        for number in range(len(self.fields)):
            start = self.scalars.dimension + number * self.terms
            coefficients.append(u[:, start : start + self.terms])
        if len(self.fields) == 2:
            first_field, second_field = self.fields.values()
            first, independent = coefficients
            coefficients = [first, cross_correlated(first, independent, first_field, second_field, self.correlation)]

        variance = (basis**2).sum(axis=1)
        return {
            name: field.values(field_coefficients @ basis.T, variance)
            for (name, field), field_coefficients in zip(self.fields.items(), coefficients, strict=True)
        }


def _box_of_varying_layer(case: BackAnalysisCase) -> Box:
    boundaries = [0.0, *(layer.bottom_m for layer in case.layers)]
    number = [layer.name for layer in case.layers].index(case.fields.layer)
    half_width = case.tunnel.model_width_m / 2
    return Box(left=-half_width, right=half_width, bottom=-boundaries[number + 1], top=-boundaries[number])


def _cell_middles(start: float, end: float, cells: int) -> Array:
    return start + (np.arange(cells) + 0.5) * (end - start) / cells
