"""One input as a function of a standard normal variable: x = F⁻¹(Φ(u))."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import scipy
from pydantic import AfterValidator

from georel_core.base.errors import InputError
from georel_core.base.random_input import Distribution
from georel_core.base.records import Array

_ONE_IN_A_THOUSAND = -3.1  # Φ(−3.1) is about 0.001
_SCIPY_NAMES = {"normal": "norm", "gumbel": "gumbel_r", "exponential": "expon"}


@dataclass(frozen=True)
class Marginal:
    """x = shift + scale·f(u), with f in closed form for the usual kinds, and from a SciPy ``frozen`` otherwise.

    f is u for a normal, exp(shape·u) for a lognormal, Φ(u) for a uniform, −ln Φ(−u) for an exponential, and
    −ln(−ln Φ(u)) for a Gumbel. ``tails`` are the probabilities that a cut takes off the lower and the upper end.
    """

    kind: str
    shift: float = 0.0
    scale: float = 1.0
    shape: float = 0.0
    frozen: Any = None
    tails: tuple[float, float] = (0.0, 0.0)

    def __call__(self, u: Array) -> Array:
        """The variable's value at each standard normal value."""
        if self.kind in ("normal", "constant"):
            return self.shift + self.scale * u
        if self.kind == "lognormal":
            return self.scale * np.exp(self.shape * u)
        if self.kind == "uniform":
            return np.asarray(self.shift + self.scale * scipy.special.ndtr(u))
        if self.kind == "exponential":
            return np.asarray(self.shift - self.scale * np.log(scipy.special.ndtr(-u)))
        if self.kind == "gumbel":
            return np.asarray(self.shift - self.scale * np.log(-scipy.special.log_ndtr(u)))

        # Each half is taken from its own tail, where a probability keeps its digits.
        cut_below, cut_above = self.tails
        tail = (1 - sum(self.tails)) * scipy.special.ndtr(-np.abs(u))
        upper = u > 0
        x = np.empty(np.shape(u))
        x[upper] = self.frozen.isf(cut_above + tail[upper])
        x[~upper] = self.frozen.ppf(cut_below + tail[~upper])
        return x


def marginal(name: str, given: Any) -> Marginal:
    """From a number, a table of ``Distribution``'s fields, or a frozen SciPy distribution.

    The message of an ``InputError`` begins with ``name``.
    """
    if isinstance(given, Real) and math.isfinite(given):
        return Marginal("constant", float(given), 0.0)
    if hasattr(given, "ppf") and hasattr(given, "isf"):
        return Marginal("scipy", frozen=given)
    if hasattr(given, "icdf") and hasattr(given, "iccdf"):
        return Marginal("scipy", frozen=_Renamed(given))
    if not isinstance(given, dict | Distribution):
        raise InputError(f"{name}: give a number, a table with dist, mean and sd, or a SciPy distribution.")
    try:
        distribution = Distribution.checked(**given) if isinstance(given, dict) else given
        return _from_distribution(distribution)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def median_of(given: float | Distribution) -> float:
    """An input's value at u = 0: a distribution's median, or the number itself."""
    (median,) = marginal("", given)(np.zeros(1))
    return float(median)


def mean_of(given: float | Distribution) -> float:
    """An input's mean, after any cut, by Gauss–Hermite quadrature; or the number itself."""
    if not isinstance(given, Distribution):
        return given
    nodes, weights = np.polynomial.hermite_e.hermegauss(31)
    return float(np.average(marginal("", given)(nodes), weights=weights))


def within(low: float, high: float) -> AfterValidator:
    """A validator for a case's input that cannot be negative.

    Its median must lie in this range, and it may be negative no more than about once in a thousand.
    """

    def check(value: float | Distribution) -> float | Distribution:
        try:
            low_quantile, median = marginal("its distribution", value)(np.array([_ONE_IN_A_THOUSAND, 0.0]))
        except InputError as error:
            raise ValueError(str(error)) from None
        if not low <= median <= high:
            raise ValueError(f"it must be from {low:g} to {high:g}")
        if low_quantile < 0:
            raise ValueError("it is too often negative; give it a low bound, or make it lognormal")
        return value

    return AfterValidator(check)


@dataclass(frozen=True)
class _Renamed:
    """SciPy's newer distributions, under the older names."""

    distribution: Any

    def ppf(self, p: Array) -> Any:
        """The value with the probability ``p`` below it."""
        return self.distribution.icdf(p)

    def isf(self, p: Array) -> Any:
        """The value with the probability ``p`` above it."""
        return self.distribution.iccdf(p)


def _from_distribution(distribution: Distribution) -> Marginal:
    mean = distribution.mean or 0.0
    sd = distribution.spread
    low, high = distribution.range
    if distribution.dist == "uniform" and distribution.mean is None:
        return Marginal("uniform", low, high - low)
    if sd == 0:
        return Marginal("constant", mean, 0.0)
    if distribution.dist == "beta":  # the shapes a and b, by the method of moments
        share = (mean - low) / (high - low)  # a/(a + b)
        total = (mean - low) * (high - mean) / sd**2 - 1  # a + b
        return Marginal("scipy", frozen=scipy.stats.beta(share * total, (1 - share) * total, low, high - low))
    untruncated = _from_moments(distribution.dist, mean, sd)
    if distribution.low is None and distribution.high is None:
        return untruncated
    return _truncated(untruncated, distribution.low, distribution.high)


def _from_moments(kind: str, mean: float, sd: float) -> Marginal:
    """The marginal of this kind whose own mean and sd are these."""
    if kind == "lognormal":
        log_sd = math.sqrt(math.log1p((sd / mean) ** 2))
        median = mean * math.exp(-(log_sd**2) / 2)
        return Marginal("lognormal", scale=median, shape=log_sd)
    if kind == "uniform":
        return Marginal("uniform", shift=mean - math.sqrt(3) * sd, scale=math.sqrt(12) * sd)
    if kind == "gumbel":
        scale = sd * math.sqrt(6) / math.pi
        return Marginal("gumbel", shift=mean - np.euler_gamma * scale, scale=scale)
    if kind == "exponential":
        return Marginal("exponential", shift=mean - sd, scale=sd)
    return Marginal("normal", shift=mean, scale=sd)


def _truncated(untruncated: Marginal, low: float | None, high: float | None) -> Marginal:
    """The same distribution, cut off at either bound or both."""
    if untruncated.kind == "lognormal":
        frozen = scipy.stats.lognorm(untruncated.shape, loc=untruncated.shift, scale=untruncated.scale)
    else:
        family = getattr(scipy.stats, _SCIPY_NAMES[untruncated.kind])
        frozen = family(loc=untruncated.shift, scale=untruncated.scale)
    cut_below = 0.0
    if low is not None:
        cut_below = float(frozen.cdf(low))
    cut_above = 0.0
    if high is not None:
        cut_above = float(frozen.sf(high))
    if cut_below + cut_above > 1 - 1e-9:
        raise InputError("low and high leave nothing of this distribution.")
    return Marginal("scipy", frozen=frozen, tails=(cut_below, cut_above))
