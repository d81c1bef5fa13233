"""The case's inputs as standard normal variables: first those that are one number, then each field's terms."""

from dataclasses import dataclass

import numpy as np

from georel_core.base.random_input import pairs
from georel_core.base.records import Array
from georel_core.models.back_analysis.case import BackAnalysisCase
from georel_core.reliability.fields import Expansion, RandomField, cross_correlated, expand_grid
from georel_core.reliability.inputs import Inputs


@dataclass(frozen=True, eq=False)
class Variables:
    """``box`` is the varying layer's left, right, bottom and top."""

    scalars: Inputs
    fields: dict[str, RandomField]
    expansion: Expansion | None
    correlation: float
    box: tuple[float, float, float, float]

    @classmethod
    def of(cls, case: BackAnalysisCase, uniform: bool = False) -> "Variables":
        if uniform or not (varying := case.varying):
            return cls(case.uniform_inputs, {}, None, 0.0, (0, 0, 0, 0))
        own = [one for one in case.correlations if one.first not in varying]
        scalars = Inputs({**case.variables, **{name: one.mean for name, one in varying.items()}}, pairs(own))
        shape = case.fields.model_dump(exclude={"layer"})
        fields = {
            name: RandomField(mean=one.mean, cov=one.spread / (one.mean or 1), **shape) for name, one in varying.items()
        }
        depths = [0.0, *(layer.bottom_m for layer in case.layers)]
        number, half = [layer.name for layer in case.layers].index(case.fields.layer), case.tunnel.model_width_m / 2
        box = -half, half, -depths[number + 1], -depths[number]
        counts = (80, 30) if case.fields.correlation == "exponential" else (200, 100)
        axes = [
            start + (np.arange(n) + 0.5) * (end - start) / n
            for start, end, n in zip(box[::2], box[1::2], counts, strict=True)
        ]
        tied = next((one.value for one in case.correlations if one.first in varying), 0.0)
        return cls(scalars, fields, expand_grid(case.fields, axes), tied, box)

    @property
    def terms(self) -> int:
        return self.expansion.shares.size if self.expansion else 0

    @property
    def dimension(self) -> int:
        return self.scalars.dimension + self.terms * len(self.fields)

    def basis(self, points: Array) -> Array:
        return self.expansion.at(points) if self.expansion else np.zeros((len(points), 0))

    def scalar_values(self, u: Array) -> Array:
        return self.scalars.from_standard(u[:, : self.scalars.dimension])

    def field_values(self, u: Array, basis: Array) -> dict[str, Array]:
        """In MPa, as (samples, points), at the points of the basis."""
        own, fields = u[:, self.scalars.dimension :], list(self.fields.values())
        terms = [own[:, k * self.terms : (k + 1) * self.terms] for k in range(len(fields))]
        if len(fields) == 2:
            terms[1] = cross_correlated(terms[0], terms[1], fields[0], fields[1], self.correlation)
        variance = (basis**2).sum(axis=1)
        return {
            name: field.values(xi @ basis.T, variance)
            for (name, field), xi in zip(self.fields.items(), terms, strict=True)
        }
