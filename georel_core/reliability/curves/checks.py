"""Ways to judge a curve: the histograms under its densities, plain counts, and the paper's repeated runs."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from georel_core.base.probability import Probability
from georel_core.base.records import Array, Mask
from georel_core.base.threads import one_blas_thread
from georel_core.reliability.curves.axis import BINS, Axis
from georel_core.reliability.curves.curve import Curve
from georel_core.reliability.curves.sums import Sums

_CHECKS = 12


@dataclass(frozen=True, eq=False)
class Histogram:
    """Of the monitored value, given failure or given none. ``fitted`` is None if its density did not converge."""

    failed: bool
    edges: Array
    density: Array
    at: Array
    fitted: Array | None


@dataclass(frozen=True)
class BinCheck:
    """The share that failed of the samples in a bin, and whether the curve's mean over them lies in its interval."""

    at: float
    start: float
    end: float
    probability: Probability
    agrees: bool


def histograms(sums: Sums) -> tuple[Histogram, ...]:
    axis, found, whole = sums.axis, [], np.ones((1, sums.groups))
    for outcome in (sums.failed, sums.stood):
        joined = 4 if outcome.counts(whole).sum() > 3000 else 8
        mass, edges = outcome.mass.sum(axis=0).reshape(-1, joined).sum(axis=1), axis.edges[::joined]
        density = outcome.densities(whole, axis.edges)[0]
        fitted = np.exp(density.log_at(axis.middles)[0]) if density.converged[0] else None
        found.append(Histogram(outcome is sums.failed, edges, mass / mass.sum() / np.diff(edges), axis.middles, fitted))
    return tuple(found)


def binned_check(sums: Sums, curve: Curve, weighted: bool) -> tuple[BinCheck, ...]:
    axis, found = sums.axis, []
    fitted = np.interp(axis.middles, curve.at, curve.value)
    first, last = axis.bin_of(curve.at[[0, -1]])
    for start, end in pairwise(np.linspace(first, min(last + 1, BINS), _CHECKS + 1).astype(int)):
        failed, both = sums.failed.mass[:, start:end], sums.failed.mass[:, start:end] + sums.stood.mass[:, start:end]
        if not (total := both.sum()):
            continue
        if not weighted:
            share = Probability.from_counts(round(failed.sum()), round(total))
        elif (by_runs := _ratio(failed.sum(axis=1), both.sum(axis=1))) is None:
            continue
        else:
            share = by_runs
        at, expected = (float(both.sum(axis=0) @ line[start:end] / total) for line in (axis.middles, fitted))
        agrees = share.low - 1e-9 <= expected <= share.high + 1e-9
        found.append(BinCheck(at, float(axis.edges[start]), float(axis.edges[end]), share, agrees))
    return tuple(found)


def _ratio(failed: Array, both: Array) -> Probability | None:
    """With the interval from its scatter between runs; None if too few of them saw both outcomes."""
    stood = both - failed
    if min(np.count_nonzero(failed), np.count_nonzero(stood > 1e-12 * both)) < 5:
        return None
    error = np.sqrt(((failed / failed.sum() - stood / stood.sum()) ** 2).sum())
    half = scipy.special.stdtrit(np.count_nonzero(both) - 1, 0.975) * error
    return Probability(*scipy.special.expit(np.log(failed.sum() / stood.sum()) + np.array([0, -half, half])).tolist())


def single_runs(values: Array, failed: Mask, runs: int) -> tuple[Curve, int]:
    """The paper's experiment: the mean and middle 95 % of many small runs' maximum-entropy curves, and their number.

    A run whose densities do not converge is left out.
    """
    if min(failed.sum(), (~failed).sum()) < 5 * runs or np.ptp(values) == 0:
        return Curve.empty(), 0
    axis = Axis.of(values)
    sums = Sums.of(axis, values, failed, np.ones(values.size), np.arange(values.size) % runs)
    first, last = np.quantile(values, [2 * runs / values.size, 1 - 2 * runs / values.size]).tolist()
    at = np.linspace(first, last, 120)
    with one_blas_thread():
        odds = sums.entropy_odds(np.eye(runs), at)
    curves = scipy.special.expit(odds[np.isfinite(odds).all(axis=1)])
    if len(curves) < runs / 2:
        return Curve.empty(), len(curves)
    low, high = np.quantile(curves, [0.025, 0.975], axis=0)
    return Curve(at, curves.mean(axis=0), low, high, at[None, [0, -1]]), len(curves)
