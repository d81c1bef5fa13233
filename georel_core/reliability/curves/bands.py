"""Each estimator's curve with its 95 % band, from refits to resamples of the groups of samples."""

from dataclasses import dataclass

import numpy as np
import scipy

from georel_core.base.records import Array, Mask
from georel_core.reliability.curves.axis import Axis
from georel_core.reliability.curves.curve import Curve
from georel_core.reliability.curves.sums import Outcome, Sums

_RESAMPLES = 200
_POINTS = 401  # at which a curve is tabulated


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Groups drawn with replacement. ``picks`` has a row for each resample, with the times that it holds each group."""

    picks: Array

    @classmethod
    def of(cls, groups: int, rng: np.random.Generator) -> "Bootstrap":
        """Two hundred resamples, each of as many groups as there are."""
        return cls(rng.multinomial(groups, np.full(groups, 1 / groups), _RESAMPLES).astype(float))

    def limits(self, whole: Array, resampled: Array) -> tuple[Array, Array]:
        """The 2.5 % and 97.5 % quantiles of the resamples' log-odds."""
        low, high = np.quantile(resampled, [0.025, 0.975], axis=0, method="weibull")
        return low, high


@dataclass(frozen=True, eq=False)
class Jackknife:
    """Each of m independent runs left out in turn. ``picks`` has a row for each, of ones for the runs that stay."""

    picks: Array

    @classmethod
    def of(cls, runs: int) -> "Jackknife":
        """One resample for each run."""
        return cls(1 - np.eye(runs))

    def limits(self, whole: Array, resampled: Array) -> tuple[Array, Array]:
        """The whole sample's log-odds ± t·√((m − 1)·the resamples' variance), with Student's t for m − 1."""
        freedom = len(self.picks) - 1
        half_width = scipy.special.stdtrit(freedom, 0.975) * np.sqrt(freedom * resampled.var(axis=0))
        return whole - half_width, whole + half_width


Resampling = Bootstrap | Jackknife


def spline_curve(sums: Sums, stiffness: float, resampling: Resampling) -> Curve:
    """The spline's curve. Smoothing biases a fit, so the band also covers that of a more supple spline."""
    at = _readings(sums.axis)
    picks = _whole_and_resamples(sums, resampling)
    chosen = sums.spline_odds(picks, at, stiffness)
    supple = sums.spline_odds(picks, at, min(stiffness / 5, 3))
    return _curve(sums, at, resampling, [chosen, supple])


def entropy_curve(sums: Sums, resampling: Resampling) -> Curve | None:
    """The maximum-entropy curve. None unless it converged on the whole sample, and on 95 % of all the fits."""
    at = _readings(sums.axis)
    log_odds = sums.entropy_odds(_whole_and_resamples(sums, resampling), at)
    converged = np.isfinite(log_odds.sum(axis=1))
    if not converged[0] or converged.mean() < 0.95:
        return None
    return _curve(sums, at, resampling, [log_odds[converged]])


def _whole_and_resamples(sums: Sums, resampling: Resampling) -> Array:
    return np.vstack([np.ones(sums.groups), resampling.picks])


def _readings(axis: Axis) -> Array:
    """Readings over the supported range, evenly spaced among the axis's bins."""
    supported_range = np.array([axis.spans[0, 0], axis.spans[-1, 1]])
    first_bin, last_bin = (axis.share(supported_range) * (axis.edges.size - 1)).tolist()
    at: Array = np.interp(np.linspace(first_bin, last_bin, _POINTS), np.arange(axis.edges.size), axis.edges)
    at[[0, -1]] = supported_range
    return at


def _curve(sums: Sums, at: Array, resampling: Resampling, fits: list[Array]) -> Curve:
    """The first fit's curve, with a band that covers every fit and its limits.

    A fit holds log-odds at the readings: a row for the whole sample, and then one for each resample. Past the last
    failure the band goes down to 0, and past the last sample that stood it goes up to 1.
    """
    lines = []
    for fit in fits:
        lines.append(fit[0])
        lines.extend(resampling.limits(fit[0], fit[1:]))
    low = np.min(lines, axis=0)
    high = np.max(lines, axis=0)

    rising = _median_bin(sums.failed) >= _median_bin(sums.stood)
    no_failure, high = _rule_of_three(high, at, sums.failed, sums.stood, sums.axis, upper_end=not rising)
    no_survival, survival_high = _rule_of_three(-low, at, sums.stood, sums.failed, sums.axis, upper_end=rising)
    low = -survival_high
    return Curve(
        at=at,
        value=scipy.special.expit(fits[0][0]),
        low=np.where(no_failure, 0, scipy.special.expit(low)),
        high=np.where(no_survival, 1, scipy.special.expit(high)),
        spans=sums.axis.spans,
        rising=rising,
    )


def _median_bin(outcome: Outcome) -> float:
    cumulative = outcome.mass.sum(axis=0).cumsum()
    return float(np.interp(cumulative[-1] / 2, cumulative, np.arange(cumulative.size)))


def _rule_of_three(
    log_odds: Array, at: Array, rare: Outcome, common: Outcome, axis: Axis, upper_end: bool
) -> tuple[Mask, Array]:
    """Which readings lie past the last ``rare`` sample at one end, and the band's limit on its log-odds, widened there.

    Seeing none in n samples shows only that the odds are under about 3/n. So the limit is at least that, with n the
    ``common`` samples between the reading and the last rare one. It is never raised above its value at that sample.
    """
    if upper_end:
        last_rare = rare.highest
        past = at > last_rare
    else:
        last_rare = rare.lowest
        past = at < last_rare
    cumulative = np.append(0, common.mass.sum(axis=0).cumsum())
    mass_between = np.abs(np.interp(at, axis.edges, cumulative) - np.interp(last_rare, axis.edges, cumulative))
    sample_mass = np.interp(last_rare, axis.middles, rare.sample_mass)
    bound = np.log(3 * sample_mass / np.maximum(mass_between, 1e-200))
    bound = np.minimum(bound, np.interp(last_rare, at, log_odds))
    return past, np.where(past, np.maximum(log_odds, bound), log_odds)
