"""Random fields in one or two dimensions, by the Karhunen–Loève expansion.

On points that each stand for an equal share of the domain, G(x) = Σ √λₖ·φₖ(x)·ξₖ, with λ and φ the eigenvalues and
eigenvectors of their correlation matrix, largest first, and ξ independent standard normal variables.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.records import Array, Indices
from georel_core.base.threads import one_blas_thread

MOST_POINTS = 4000
Length = Annotated[float, Field(ge=0.01, le=1e6)]


class Variation(Case):
    """How a field's normal image is correlated at a lag τ, with one length for all directions or one for each.

    With a correlation length l, it is exp(−τ/l) or exp(−(τ/l)²). A scale of fluctuation θ is the area under that
    function, so θ = 2·l or √π·l. ``separable`` is the exponential one with τ/l = |Δx|/lx + |Δy|/ly.
    """

    correlation: Literal["exponential", "gaussian", "separable"] = Field("exponential", title="Correlation function")
    scale_of_fluctuation_m: Length | tuple[Length, ...] | None = Field(None, title="Scale of fluctuation (m)")
    correlation_length_m: Length | tuple[Length, ...] | None = Field(None, title="Or correlation length (m)")
    variance_share: float = Field(0.99, gt=0, le=1, title="Share of the variance to keep")
    terms: int | None = Field(None, ge=1, le=MOST_POINTS, title="Or the number of terms")

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        if (self.scale_of_fluctuation_m is None) == (self.correlation_length_m is None):
            raise ValueError("give either scale_of_fluctuation_m or correlation_length_m")
        return self

    def lengths(self, dimensions: int) -> Array:
        given = np.atleast_1d(np.array(self.correlation_length_m or self.scale_of_fluctuation_m, float))
        if given.size not in (1, dimensions):
            raise InputError(f"this field has {dimensions} dimension(s), so it cannot take {given.size} lengths.")
        area = 1.0 if self.correlation_length_m else math.sqrt(math.pi) if self.correlation == "gaussian" else 2.0
        return np.broadcast_to(given / area, dimensions)

    def between(self, a: Array, b: Array, lengths: Array | None = None) -> Array:
        from scipy.spatial.distance import cdist

        lengths = self.lengths(a.shape[1]) if lengths is None else lengths
        metric = {"exponential": "euclidean", "gaussian": "sqeuclidean", "separable": "cityblock"}[self.correlation]
        return np.asarray(np.exp(-cdist(a / lengths, b / lengths, metric)))


class RandomField(Variation):
    """``mean`` and ``cov`` are those of the quantity itself. A lognormal one's correlation is that of its logarithm."""

    dist: Literal["lognormal", "normal"] = Field("lognormal", title="Distribution")
    mean: float = Field(gt=0, title="Mean")
    cov: float = Field(ge=0, le=3, title="Coefficient of variation")

    @property
    def spread(self) -> float:
        return math.sqrt(math.log1p(self.cov**2)) if self.dist == "lognormal" else self.cov

    def values(self, normal: Array, variance: Array | float = 1.0) -> Array:
        """From its normal image. Giving the ``variance`` that truncation has left keeps the mean right."""
        if self.dist == "normal":
            return self.mean * (1 + self.cov * normal)
        return np.asarray(self.mean * np.exp(self.spread * normal - self.spread**2 * variance / 2))


@dataclass(frozen=True, eq=False)
class Expansion:
    """``shares`` are each term's share of the variance. ``at`` gives √λ·φ as (points, terms), at any points."""

    shares: Array
    at: Callable[[Array], Array]

    def sample(self, points: ArrayLike, samples: int, seed: int = 0) -> Array:
        """(samples, points) of the standard normal field."""
        return np.random.default_rng(seed).standard_normal((samples, self.shares.size)) @ self.at(_rows(points)).T


def expand(variation: Variation, points: ArrayLike) -> Expansion:
    """Compute it once and send it to the workers: eigenvectors can differ between machines."""
    grid = _rows(points)
    if len(grid) > MOST_POINTS:
        raise InputError(
            f"a field's grid of {len(grid):,} points is over the limit of {MOST_POINTS:,}. Make it coarser."
        )
    lengths = variation.lengths(grid.shape[1])
    values, vectors = _eigen(variation.between(grid, grid))
    kept = _count(variation, values / len(grid))
    return Expansion(values[:kept] / len(grid), partial(_extend, variation, lengths, grid, vectors[:, :kept]))


def expand_grid(variation: Variation, axes: Sequence[ArrayLike]) -> Expansion:
    """On a full grid, a separable or Gaussian field's terms are products of those along each axis."""
    lines = [_rows(axis) for axis in axes]
    if variation.correlation == "exponential" and len(lines) > 1:
        return expand(variation, np.stack(np.meshgrid(*lines), -1).reshape(-1, len(lines)))
    lengths = variation.lengths(len(lines))[:, None]
    bases = [_eigen(variation.between(line, line, length)) for line, length in zip(lines, lengths, strict=True)]
    shares = reduce(np.multiply.outer, [values / len(line) for (values, _), line in zip(bases, lines, strict=True)])
    order = np.argsort(-np.round(np.log(shares.ravel()), 8), kind="stable")
    order = order[: _count(variation, shares.ravel()[order])]
    factors = [
        partial(_extend, variation, length, line, vectors[:, terms])
        for length, line, (_, vectors), terms in zip(
            lengths, lines, bases, np.unravel_index(order, shares.shape), strict=True
        )
    ]
    return Expansion(shares.ravel()[order], partial(_product, factors))


def cross_correlated(first: Array, independent: Array, one: RandomField, other: RandomField, wanted: float) -> Array:
    """The other field's variables, so that the two quantities have this correlation at every point."""
    fields = one, other
    if all(field.dist == "lognormal" and field.cov for field in fields):
        rho = math.log(max(1 + wanted * one.cov * other.cov, 1e-300)) / (one.spread * other.spread)
    else:
        rho = wanted * math.prod(field.cov / field.spread for field in fields if field.cov)
    if abs(rho) > 1:
        raise InputError(f"two fields with these distributions cannot have a correlation of {wanted:g}.")
    return rho * first + math.sqrt(1 - rho**2) * independent


def by_importance(variances: Sequence[Array]) -> list[Indices]:
    """The columns of each group's variables, once all are ranked by the variance that they carry.

    Sobol' points are most even in their first dimensions.
    """
    rank = np.argsort(np.argsort(-np.concatenate(variances), kind="stable"))
    return np.split(rank, np.cumsum([len(group) for group in variances])[:-1])


def _rows(points: ArrayLike) -> Array:
    found = np.asarray(points, float)
    return found[:, None] if found.ndim == 1 else found


def _eigen(matrix: Array) -> tuple[Array, Array]:
    """Eigenvalues from the largest down, and eigenvectors over their roots, each with a fixed sign."""
    with one_blas_thread():
        values, vectors = np.linalg.eigh(matrix)
    kept = np.flatnonzero(values > 1e-10 * values[-1])[::-1]
    signs = np.sign(np.sqrt(np.arange(1, len(matrix) + 1)) @ vectors[:, kept] + 1e-300)
    return values[kept], vectors[:, kept] * signs / np.sqrt(values[kept])


def _count(variation: Variation, shares: Array) -> int:
    return min(variation.terms or int(np.searchsorted(shares.cumsum(), variation.variance_share)) + 1, shares.size)


def _extend(variation: Variation, lengths: Array, grid: Array, vectors: Array, points: Array) -> Array:
    """Nyström's formula, which gives √λ·φ on the grid itself."""
    with one_blas_thread():
        return variation.between(_rows(points), grid, lengths) @ vectors


def _product(factors: Sequence[Callable[[Array], Array]], points: Array) -> Array:
    return np.asarray(np.prod([factor(_rows(points)[:, [i]]) for i, factor in enumerate(factors)], axis=0))
