"""From samples to a curve: both estimators, and the choice between them on held-out samples."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.records import Array, Indices, Mask
from georel_core.base.run_counts import RunCounts
from georel_core.base.threads import one_blas_thread
from georel_core.reliability.curves.axis import Axis
from georel_core.reliability.curves.bands import Bootstrap, Jackknife, Resampling, entropy_curve, spline_curve
from georel_core.reliability.curves.checks import BinCheck, Histogram, binned_check, histograms
from georel_core.reliability.curves.curve import Curve
from georel_core.reliability.curves.sums import Sums

ENTROPY = "maximum entropy"
SPLINE = "spline logistic"
BOOTSTRAP = "bootstrap"  # a fit's ``band``, unless that is from repeated runs
FEWEST = 5  # failures, and samples that stood
_GROUPS = 500  # among which independent samples are dealt out, for the bootstrap
_FOLDS = 10
_STIFFNESSES = 10.0 ** np.arange(3, -2.1, -0.5)  # that the spline may have


@dataclass(frozen=True, eq=False)
class Samples:
    """Each sample's monitored value and whether it failed, with its weight if they are not all equal.

    ``runs`` numbers the independent run that each sample is from; without it the band is a bootstrap's.
    """

    monitored: Array
    failed: Mask
    weights: Array | None = None
    runs: Indices | None = None


@dataclass(frozen=True, eq=False)
class Fit:
    """``curve`` is the better of the ``estimators``, and ``losses`` are their mean log losses on held-out samples.

    ``prior`` is the probability before any reading. ``method`` names the estimator that was used, and ``band`` how its
    band was found. Both are None, and the curve is empty, if the samples are too few.
    """

    prior: Probability
    curve: Curve
    samples: int
    seed: int
    warnings: tuple[str, ...] = ()
    method: str | None = None
    band: str | None = None
    estimators: dict[str, Curve] = field(default_factory=dict)
    losses: dict[str, float] = field(default_factory=dict)
    histograms: tuple[Histogram, ...] = ()
    check: tuple[BinCheck, ...] = ()


def fit_curves(
    monitored: ArrayLike,
    response: ArrayLike,
    thresholds: Sequence[float],
    reading_error: float = 0.0,
    seed: int = 0,
    tally: RunCounts | None = None,
) -> list[Fit]:
    """A curve for each threshold, from independent runs of a model. Failure is a response over the threshold.

    ``reading_error`` is the sd of a reading. ``tally`` also counts the runs that gave no response.
    """
    monitored = np.asarray(monitored, float)
    response = np.asarray(response, float)
    no_runs = monitored.size == 0 and tally is None
    if monitored.ndim != 1 or monitored.shape != response.shape or no_runs:
        raise InputError("give one monitored value and one response for each run.")
    if not np.isfinite([*thresholds, monitored.sum(), response.sum()]).all():
        raise InputError("the monitored values, responses and thresholds must be finite numbers.")
    readings = with_error(monitored, reading_error, seed)
    run_counts = tally or RunCounts(response.size)
    fits = []
    for threshold in thresholds:
        failed = response > threshold
        prior = run_counts.probability(int(failed.sum()))
        fit = fit_samples(Samples(readings, failed), prior, seed)
        fits.append(replace(fit, warnings=(*run_counts.warnings, *fit.warnings)))
    return _without_crossings(fits, thresholds)


def with_error(values: Array, sd: ArrayLike, seed: int) -> Array:
    """What an instrument would show: the values plus normal noise. A curve fitted to these allows for its error."""
    sd = np.asarray(sd, float)
    if not (np.isfinite(sd) & (sd >= 0)).all() or seed < 0:
        raise InputError("the reading's error and the seed must be zero or more.")
    if not np.any(sd):
        return values
    return values + sd * np.random.default_rng([seed, 1]).standard_normal(values.shape)


def fit_samples(samples: Samples, prior: Probability, seed: int, floor: float | None = None) -> Fit:
    """Fit both estimators, and choose between them. ``floor`` is the least possible reading.

    Maximum entropy is used if its held-out loss is lower by more than one standard error; otherwise the spline is.
    """
    values = samples.monitored
    failed = samples.failed
    size = values.size

    def no_curve(reason: str) -> Fit:
        return Fit(prior, Curve.empty(), size, seed, warnings=(reason,))

    trimmed = np.sort(values)[size // 50 : size - size // 50]
    if np.count_nonzero(np.diff(trimmed)) < 15:
        return no_curve("The monitored value takes too few different values for a curve.")
    axis = Axis.of(values, floor)
    for outcome, verb in ((failed, "fail"), (~failed, "stand")):
        count = np.sum(outcome & axis.holds(values))
        if count < FEWEST:
            return no_curve(f"{count} of {size:,} samples {verb}; a curve needs {FEWEST} that do.")

    weights = np.ones(size) if samples.weights is None else samples.weights
    resampling: Resampling
    if samples.runs is None:
        rng = np.random.default_rng([seed, 2])
        sums = Sums.of(axis, values, failed, weights, groups=rng.permutation(size) % _GROUPS)
        resampling = Bootstrap.of(sums.groups, rng)
        band = BOOTSTRAP
    else:
        sums = Sums.of(axis, values, failed, weights, groups=samples.runs)
        resampling = Jackknife.of(sums.groups)
        band = f"{sums.groups} repeated runs"

    with one_blas_thread():
        stiffness, fold_losses = _cross_validate(sums)
        spline = spline_curve(sums, stiffness, resampling)
        entropy = entropy_curve(sums, resampling)
        fitted_histograms = histograms(sums)

    estimators = {SPLINE: spline}
    method = SPLINE
    curve = spline
    if entropy is not None:
        estimators = {ENTROPY: entropy, SPLINE: spline}
        advantage = fold_losses[SPLINE] - fold_losses[ENTROPY]
        if advantage.sum() > advantage.std(ddof=1) * np.sqrt(advantage.size):
            method = ENTROPY
            # Its own band leaves out the error of its assumed form, so it is widened to cover the spline's.
            curve = _covering(entropy, spline.low, spline.high)

    check = binned_check(sums, curve, weighted=samples.weights is not None)
    rarer_count = int(min(failed.sum(), (~failed).sum()))
    return Fit(
        prior=prior,
        curve=curve,
        samples=size,
        seed=seed,
        warnings=_warnings(estimators, check, rarer_count),
        method=method,
        band=band,
        estimators=estimators,
        losses=_mean_losses(sums, fold_losses),
        histograms=fitted_histograms,
        check=check,
    )


def _cross_validate(sums: Sums) -> tuple[float, dict[str, Array]]:
    """The spline's best stiffness, and each estimator's loss on each fold that it was not fitted to.

    Maximum entropy's losses are NaN if any of its fits did not converge.
    """
    middles = sums.axis.middles
    fold_of_group = np.arange(sums.groups) % _FOLDS
    held_out = (fold_of_group == np.arange(_FOLDS)[:, None]).astype(float)  # (folds, groups)

    # Every fold is fitted with every stiffness, all at once.
    held_out_for_each = np.tile(held_out, (_STIFFNESSES.size, 1))
    spline_odds = sums.spline_odds(1 - held_out_for_each, middles, np.repeat(_STIFFNESSES, _FOLDS))
    spline_losses = sums.losses(held_out_for_each, spline_odds).reshape(-1, _FOLDS)
    best = int(spline_losses.sum(axis=1).argmin())

    entropy_odds = sums.entropy_odds(1 - held_out, middles)
    entropy_losses = np.full(_FOLDS, np.nan)
    if np.isfinite(entropy_odds).all():
        entropy_losses = sums.losses(held_out, entropy_odds)
    return float(_STIFFNESSES[best]), {ENTROPY: entropy_losses, SPLINE: spline_losses[best]}


def _mean_losses(sums: Sums, fold_losses: dict[str, Array]) -> dict[str, float]:
    """The held-out loss for one sample, of each estimator that converged on every fold."""
    every_group = np.ones(sums.groups)
    sample_count = (sums.failed.counts(every_group) + sums.stood.counts(every_group)).sum()
    means = {}
    for name, losses in fold_losses.items():
        if np.isfinite(losses).all():
            means[name] = float(losses.sum() / sample_count)
    return means


def _covering(curve: Curve, low: Array, high: Array) -> Curve:
    """The curve, with its band widened to cover these limits."""
    return replace(curve, low=np.minimum(curve.low, low), high=np.maximum(curve.high, high))


def _warnings(estimators: dict[str, Curve], check: tuple[BinCheck, ...], rarer_count: int) -> tuple[str, ...]:
    warnings = []
    if ENTROPY not in estimators:
        warnings.append("The maximum-entropy densities did not converge on these samples, so only the spline is given.")
    if rarer_count < 30:
        warnings.append(
            f"Only {rarer_count} samples lie on one side of the limit, so the curve and its band are rough."
        )
    missed = sum(not bin_check.agrees for bin_check in check)
    if missed > max(2, len(check) // 4):
        warnings.append(
            f"The curve misses the plain count of failures in {missed} of {len(check)} bins; do not rely on it."
        )
    return tuple(warnings)


def _without_crossings(fits: list[Fit], thresholds: Sequence[float]) -> list[Fit]:
    """Sort the curves' values at each reading, so that a higher threshold never has a higher probability.

    Curves that are fitted apart may cross, as the true ones cannot. Sorting them never adds to their error.
    """
    highest_first = [int(i) for i in np.argsort(thresholds)[::-1] if fits[i].curve.at.size]
    values = [fits[i].curve.value for i in highest_first]
    if not any((rarer > commoner).any() for rarer, commoner in pairwise(values)):
        return fits
    for i, sorted_value in zip(highest_first, np.sort(values, axis=0), strict=True):
        curve = replace(fits[i].curve, value=sorted_value)
        fits[i] = replace(fits[i], curve=_covering(curve, sorted_value, sorted_value))
    return fits
