"""Ways to check a curve: the histograms under its densities, plain counts, and Ching and Hsieh's repeated runs."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from georel_core.base.probability import Probability
from georel_core.base.records import Array, Mask
from georel_core.base.threads import one_blas_thread
from georel_core.reliability.curves.axis import BINS, Axis
from georel_core.reliability.curves.curve import Curve
from georel_core.reliability.curves.sums import Outcome, Sums

_CHECKS = 12  # bins in which failures are counted


@dataclass(frozen=True, eq=False)
class Histogram:
    """The density of the monitored value, given failure or given none.

    ``fitted`` is the maximum-entropy density at the values ``at``, or None if that did not converge.
    """

    failed: bool
    edges: Array
    density: Array
    at: Array
    fitted: Array | None


@dataclass(frozen=True)
class BinCheck:
    """The share that failed of the samples in a bin, and whether the curve's mean over them lies in its interval.

    The bin runs from ``start`` to ``end``, and ``at`` is its samples' mean.
    """

    at: float
    start: float
    end: float
    probability: Probability
    agrees: bool


def histograms(sums: Sums) -> tuple[Histogram, ...]:
    """The histogram of the samples that failed, and then that of those that stood."""
    return _histogram(sums, sums.failed, failed=True), _histogram(sums, sums.stood, failed=False)


def _histogram(sums: Sums, outcome: Outcome, failed: bool) -> Histogram:
    axis = sums.axis
    every_group = np.ones((1, sums.groups))
    bins_per_bar = 4 if outcome.counts(every_group).sum() > 3000 else 8
    mass = outcome.mass.sum(axis=0).reshape(-1, bins_per_bar).sum(axis=1)
    edges = axis.edges[::bins_per_bar]
    densities, _ = outcome.densities(every_group, axis.edges)
    fitted = None
    if densities.converged[0]:
        fitted = np.exp(densities.log_at(axis.middles)[0])
    return Histogram(failed, edges, mass / mass.sum() / np.diff(edges), axis.middles, fitted)


def binned_check(sums: Sums, curve: Curve, weighted: bool) -> tuple[BinCheck, ...]:
    """Compare the curve with the share that failed in each of twelve bins along it.

    The share has Wilson's interval, or that from the scatter between runs if the samples are ``weighted``. A bin with
    too few samples for an interval is left out.
    """
    axis = sums.axis
    middles = axis.middles
    fitted = np.interp(middles, curve.at, curve.value)
    first, last = axis.bin_of(curve.at[[0, -1]])
    boundaries = np.linspace(first, min(last + 1, BINS), _CHECKS + 1).astype(int)
    checks = []
    for start, end in pairwise(boundaries):
        failed_mass = sums.failed.mass[:, start:end]
        mass = failed_mass + sums.stood.mass[:, start:end]
        total = mass.sum()
        if total == 0:
            continue
        if weighted:
            share = _share_between_runs(failed_mass.sum(axis=1), mass.sum(axis=1))
        else:
            share = Probability.from_counts(round(failed_mass.sum()), round(total))
        if share is None:
            continue
        mass_by_bin = mass.sum(axis=0)
        mean_reading = float(mass_by_bin @ middles[start:end] / total)
        expected = float(mass_by_bin @ fitted[start:end] / total)
        agrees = share.low - 1e-9 <= expected <= share.high + 1e-9
        checks.append(BinCheck(mean_reading, float(axis.edges[start]), float(axis.edges[end]), share, agrees))
    return tuple(checks)


def _share_between_runs(failed: Array, total: Array) -> Probability | None:
    """The share that failed, from each run's failed and total mass. None if under five runs saw either outcome.

    With f and s a run's mass that failed and that stood, the log-odds ln(Σf/Σs) have the variance Σ(f/Σf − s/Σs)².
    """
    stood = total - failed
    if min(np.count_nonzero(failed), np.count_nonzero(stood > 1e-12 * total)) < 5:
        return None
    log_odds = np.log(failed.sum() / stood.sum())
    standard_error = np.sqrt(((failed / failed.sum() - stood / stood.sum()) ** 2).sum())
    half_width = scipy.special.stdtrit(np.count_nonzero(total) - 1, 0.975) * standard_error
    value, low, high = scipy.special.expit([log_odds, log_odds - half_width, log_odds + half_width]).tolist()
    return Probability(value, low, high)


def single_runs(values: Array, failed: Mask, runs: int) -> tuple[Curve, int]:
    """The mean and middle 95 % of many small runs' maximum-entropy curves, and their number (Ching and Hsieh 2006).

    The samples are dealt out among the ``runs``. A run whose densities do not converge is left out. The curve is empty
    if that is most of them, or if the runs average under five samples on either side of the limit.
    """
    if min(failed.sum(), (~failed).sum()) < 5 * runs or np.ptp(values) == 0:
        return Curve.empty(), 0
    axis = Axis.of(values)
    sums = Sums.of(axis, values, failed, weights=np.ones(values.size), groups=np.arange(values.size) % runs)
    tail = 2 * runs / values.size  # two samples of each run, on average
    first, last = np.quantile(values, [tail, 1 - tail]).tolist()
    at = np.linspace(first, last, 120)
    with one_blas_thread():
        log_odds = sums.entropy_odds(np.eye(runs), at)
    converged = np.isfinite(log_odds).all(axis=1)
    curves = scipy.special.expit(log_odds[converged])
    if len(curves) < runs / 2:
        return Curve.empty(), len(curves)
    low, high = np.quantile(curves, [0.025, 0.975], axis=0)
    return Curve(at, curves.mean(axis=0), low, high, spans=np.array([[first, last]])), len(curves)
