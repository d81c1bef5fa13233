"""One input as a function of a standard normal variable."""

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


@dataclass(frozen=True)
class Marginal:
    """x = shift + scale·f(u), with f in closed form for the usual kinds, and from a SciPy ``frozen`` otherwise.

    ``tails`` are the probabilities that a cut takes off each end.
    """

    kind: str
    shift: float = 0.0
    scale: float = 1.0
    shape: float = 0.0
    frozen: Any = None
    tails: tuple[float, float] = (0.0, 0.0)

    def __call__(self, u: Array) -> Array:
        special = scipy.special
        if self.kind in ("normal", "constant"):
            return self.shift + self.scale * u
        if self.kind == "lognormal":
            return self.scale * np.exp(self.shape * u)
        if self.kind == "uniform":
            return np.asarray(self.shift + self.scale * special.ndtr(u))
        if self.kind == "exponential":
            return np.asarray(self.shift - self.scale * np.log(special.ndtr(-u)))
        if self.kind == "gumbel":
            return np.asarray(self.shift - self.scale * np.log(-special.log_ndtr(u)))
        # Each half is taken from its own tail, where a probability keeps its digits.
        (below, above), tail = self.tails, (1 - sum(self.tails)) * special.ndtr(-np.abs(u))
        x, upper = np.empty(np.shape(u)), u > 0
        x[upper], x[~upper] = self.frozen.isf(above + tail[upper]), self.frozen.ppf(below + tail[~upper])
        return x


def marginal(name: str, given: Any) -> Marginal:
    """From a number, a table of ``Distribution``'s fields, or a frozen SciPy distribution."""
    if isinstance(given, Real) and math.isfinite(given):
        return Marginal("constant", float(given), 0.0)
    if hasattr(given, "ppf") and hasattr(given, "isf"):
        return Marginal("scipy", frozen=given)
    if hasattr(given, "icdf") and hasattr(given, "iccdf"):
        return Marginal("scipy", frozen=_Renamed(given))
    if not isinstance(given, dict | Distribution):
        raise InputError(f"{name}: give a number, a table with dist, mean and sd, or a SciPy distribution.")
    try:
        spec = Distribution.checked(**given) if isinstance(given, dict) else given
        return _from_table(spec)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def median_of(given: float | Distribution) -> float:
    return float(marginal("", given)(np.zeros(1))[0])


def within(low: float, high: float) -> AfterValidator:
    """For a case's input that cannot be negative: its median must lie in this range."""

    def check(given: float | Distribution) -> float | Distribution:
        try:
            rarely, median = marginal("its distribution", given)(np.array([-3.1, 0.0]))
        except InputError as error:
            raise ValueError(str(error)) from None
        if not low <= median <= high:
            raise ValueError(f"it must be from {low:g} to {high:g}")
        if rarely < 0:
            raise ValueError("it is too often negative; give it a low bound, or make it lognormal")
        return given

    return AfterValidator(check)


@dataclass(frozen=True)
class _Renamed:
    """SciPy's newer distributions, under the older names."""

    distribution: Any

    def ppf(self, p: Array) -> Any:
        return self.distribution.icdf(p)

    def isf(self, p: Array) -> Any:
        return self.distribution.iccdf(p)


def _from_table(spec: Distribution) -> Marginal:
    mean, sd, (low, high) = spec.mean or 0.0, spec.spread, spec.range
    if spec.dist == "uniform" and spec.mean is None:
        return Marginal("uniform", low, high - low)
    if sd == 0:
        return Marginal("constant", mean, 0.0)
    if spec.dist == "beta":
        share = (mean - low) / (high - low)
        total = (mean - low) * (high - mean) / sd**2 - 1
        return Marginal("scipy", frozen=scipy.stats.beta(share * total, (1 - share) * total, low, high - low))
    log_sd, gumbel = math.sqrt(math.log1p((sd / (mean or 1)) ** 2)), sd * math.sqrt(6) / math.pi
    whole = {
        "normal": Marginal("normal", mean, sd),
        "lognormal": Marginal("lognormal", 0.0, mean * math.exp(-(log_sd**2) / 2), log_sd),
        "uniform": Marginal("uniform", mean - math.sqrt(3) * sd, math.sqrt(12) * sd),
        "gumbel": Marginal("gumbel", mean - np.euler_gamma * gumbel, gumbel),
        "exponential": Marginal("exponential", mean - sd, sd),
    }[spec.dist]
    if spec.low is None and spec.high is None:
        return whole
    name = {"normal": "norm", "lognormal": "lognorm", "gumbel": "gumbel_r", "exponential": "expon"}[spec.dist]
    frozen = getattr(scipy.stats, name)(*[whole.shape] * (name == "lognorm"), loc=whole.shift, scale=whole.scale)
    tails = (0.0 if spec.low is None else float(frozen.cdf(low)), 0.0 if spec.high is None else float(frozen.sf(high)))
    if sum(tails) > 1 - 1e-9:
        raise InputError("low and high leave nothing of this distribution.")
    return Marginal("scipy", frozen=frozen, tails=tails)
