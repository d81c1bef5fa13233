"""Random fields in one or two dimensions, by the Karhunen–Loève expansion.

On points that each stand for an equal share of the domain, G(x) = Σ √λₖ·φₖ(x)·ξₖ, with λ and φ the eigenvalues and
eigenvectors of their correlation matrix, largest first, and ξ independent standard normal variables.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.fields import Rare
from georel_core.base.records import Array, Indices
from georel_core.base.threads import one_blas_thread

MOST_POINTS = 4000
Length = Annotated[float, Field(ge=0.01, le=1e6)]
_METRICS = {"exponential": "euclidean", "gaussian": "sqeuclidean", "separable": "cityblock"}


class Variation(Case):
    """How a field's normal image is correlated at a lag τ, with one length for all directions or one for each.

    With a correlation length l, it is exp(−τ/l) or exp(−(τ/l)²). A scale of fluctuation θ is the area under that
    function, so θ = 2·l or √π·l. ``separable`` is the exponential one with τ/l = |Δx|/lx + |Δy|/ly.
    """

    correlation: Annotated[Literal["exponential", "gaussian", "separable"], Rare()] = Field(
        "exponential", title="Correlation function"
    )
    scale_of_fluctuation_m: Length | tuple[Length, ...] | None = Field(None, title="Scale of fluctuation (m)")
    correlation_length_m: Annotated[Length | tuple[Length, ...] | None, Rare()] = Field(
        None, title="Or correlation length (m)"
    )
    variance_share: Annotated[float, Rare()] = Field(0.99, gt=0, le=1, title="Share of the variance to keep")
    terms: Annotated[int | None, Rare()] = Field(None, ge=1, le=MOST_POINTS, title="Or the number of terms")

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        if bool(self.scale_of_fluctuation_m) == bool(self.correlation_length_m):
            raise ValueError("give either scale_of_fluctuation_m or correlation_length_m")
        return self

    def lengths(self, dimensions: int) -> Array:
        """The correlation length l along each axis, in m, whichever kind of length was given."""
        if self.correlation_length_m:
            lengths = np.array(self.correlation_length_m, float)
        elif self.correlation == "gaussian":
            lengths = np.array(self.scale_of_fluctuation_m, float) / math.sqrt(math.pi)
        else:
            lengths = np.array(self.scale_of_fluctuation_m, float) / 2.0
        if lengths.size not in (1, dimensions):
            raise InputError(f"this field has {dimensions} dimension(s), so it cannot take {lengths.size} lengths.")
        return np.broadcast_to(lengths, dimensions)

    def between(self, a: Array, b: Array, lengths: Array | None = None) -> Array:
        """The correlation of each row of coordinates in ``a`` with each in ``b``. ``lengths`` overrides the field's."""
        from scipy.spatial.distance import cdist

        if lengths is None:
            lengths = self.lengths(a.shape[1])
        exponents = cdist(a / lengths, b / lengths, _METRICS[self.correlation])
        return np.asarray(np.exp(-exponents))


class RandomField(Variation):
    """``mean`` and ``cov`` are those of the quantity itself. A lognormal one's correlation is that of its logarithm."""

    dist: Annotated[Literal["lognormal", "normal"], Rare()] = Field("lognormal", title="Distribution")
    mean: float = Field(gt=0, title="Mean")
    cov: float = Field(ge=0, le=3, title="Coefficient of variation")

    @property
    def spread(self) -> float:
        """ζ = √ln(1 + CoV²), the sd of a lognormal field's logarithm. For a normal field it is the CoV."""
        if self.dist == "normal":
            return self.cov
        return math.sqrt(math.log1p(self.cov**2))

    def values(self, normal: Array, variance: Array | float = 1.0) -> Array:
        """The quantity from its normal image G: mean·(1 + CoV·G), or mean·exp(ζ·G − ζ²·Var G/2) if it is lognormal.

        Giving the ``variance`` of G that truncation has left keeps the mean right.
        """
        if self.dist == "normal":
            return self.mean * (1 + self.cov * normal)
        return np.asarray(self.mean * np.exp(self.spread * normal - self.spread**2 * variance / 2))


@dataclass(frozen=True, eq=False)
class Expansion:
    """``shares`` are each term's share of the variance. ``at`` gives √λ·φ as (points, terms), at any points."""

    shares: Array
    at: Callable[[Array], Array]

    def sample(self, points: ArrayLike, samples: int, seed: int = 0) -> Array:
        """Realisations of the standard normal field G, as (samples, points)."""
        xi = np.random.default_rng(seed).standard_normal((samples, self.shares.size))
        return xi @ self.at(_rows(points)).T


class _Modes(NamedTuple):
    """Each eigenvalue's share of the variance, largest first, and the eigenvectors φ/√λ as columns."""

    shares: Array
    vectors: Array


def expand(variation: Variation, points: ArrayLike) -> Expansion:
    """The truncated expansion on these points, each of which stands for an equal share of the domain.

    Compute it once and send it to the workers: eigenvectors can differ between machines.
    """
    grid = _rows(points)
    if len(grid) > MOST_POINTS:
        raise InputError(
            f"a field's grid of {len(grid):,} points is over the limit of {MOST_POINTS:,}. Make it coarser."
        )
    lengths = variation.lengths(grid.shape[1])
    modes = _modes(variation.between(grid, grid))
    terms = _term_count(variation, modes.shares)
    return Expansion(modes.shares[:terms], partial(_extend, variation, lengths, grid, modes.vectors[:, :terms]))


def expand_grid(variation: Variation, axes: Sequence[ArrayLike]) -> Expansion:
    """The expansion on the full grid of these coordinates along each axis.

    A separable or Gaussian field's terms are products of those along each axis, so no large matrix is needed.
    """
    lines = [_rows(axis) for axis in axes]
    if variation.correlation == "exponential" and len(lines) > 1:
        grid = np.stack(np.meshgrid(*lines), -1).reshape(-1, len(lines))
        return expand(variation, grid)

    lengths = variation.lengths(len(lines))[:, None]
    modes = [_modes(variation.between(line, line, lengths[axis])) for axis, line in enumerate(lines)]
    share_table = reduce(np.multiply.outer, [axis_modes.shares for axis_modes in modes])
    shares = share_table.ravel()
    order = np.argsort(-np.round(np.log(shares), 8), kind="stable")  # rounded, so that round-off breaks no tie
    order = order[: _term_count(variation, shares[order])]

    terms_by_axis = np.unravel_index(order, share_table.shape)
    factors = []
    for axis, line in enumerate(lines):
        vectors = modes[axis].vectors[:, terms_by_axis[axis]]
        factors.append(partial(_extend, variation, lengths[axis], line, vectors))
    return Expansion(shares[order], partial(_product, factors))


def cross_correlated(first: Array, independent: Array, one: RandomField, other: RandomField, wanted: float) -> Array:
    """The ``other`` field's variables, so that the two quantities have the ``wanted`` correlation r at every point.

    They are ρ·first + √(1 − ρ²)·independent. For two lognormal fields ρ = ln(1 + r·CoV₁·CoV₂)/(ζ₁·ζ₂); otherwise it is
    r, times CoV/ζ for a field that is lognormal.
    """
    fields = (one, other)
    if all(field.dist == "lognormal" and field.cov > 0 for field in fields):
        rho = math.log(max(1 + wanted * one.cov * other.cov, 1e-300)) / (one.spread * other.spread)
    else:
        rho = wanted * math.prod(field.cov / field.spread for field in fields if field.cov > 0)
    if abs(rho) > 1:
        raise InputError(f"two fields with these distributions cannot have a correlation of {wanted:g}.")
    return rho * first + math.sqrt(1 - rho**2) * independent


def by_importance(variances: Sequence[Array]) -> list[Indices]:
    """The columns of each group's variables, once all are ranked by the variance that they carry.

    The largest come first, because Sobol' points are most even in their first dimensions.
    """
    largest_first = np.argsort(-np.concatenate(variances), kind="stable")
    ranks = np.argsort(largest_first)
    group_ends = np.cumsum([len(group) for group in variances])
    return np.split(ranks, group_ends[:-1])


def _rows(points: ArrayLike) -> Array:
    """A row of coordinates for each point, also in one dimension."""
    coordinates = np.asarray(points, float)
    if coordinates.ndim == 1:
        return coordinates[:, None]
    return coordinates


def _modes(correlation: Array) -> _Modes:
    """The modes of a correlation matrix, each with a fixed sign. Those lost in round-off are left out."""
    size = len(correlation)
    with one_blas_thread():
        values, vectors = np.linalg.eigh(correlation)
    largest_first = np.flatnonzero(values > 1e-10 * values[-1])[::-1]
    values = values[largest_first]
    vectors = vectors[:, largest_first]
    signs = np.sign(np.sqrt(np.arange(1, size + 1)) @ vectors + 1e-300)
    return _Modes(values / size, vectors * signs / np.sqrt(values))


def _term_count(variation: Variation, shares: Array) -> int:
    """The number of terms that was asked for, or else the fewest that keep the share of the variance."""
    terms = variation.terms
    if terms is None:
        terms = int(np.searchsorted(shares.cumsum(), variation.variance_share)) + 1
    return min(terms, shares.size)


def _extend(variation: Variation, lengths: Array, grid: Array, vectors: Array, points: Array) -> Array:
    """Nyström's formula C(points, grid)·φ/√λ, which gives √λ·φ on the grid itself."""
    with one_blas_thread():
        return variation.between(_rows(points), grid, lengths) @ vectors


def _product(factors: Sequence[Callable[[Array], Array]], points: Array) -> Array:
    """Each term at the points, as the product of its factor along each axis."""
    coordinates = _rows(points)
    by_axis = [factor(coordinates[:, [axis]]) for axis, factor in enumerate(factors)]
    return np.asarray(np.prod(by_axis, axis=0))
