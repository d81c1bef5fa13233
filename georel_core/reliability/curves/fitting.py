"""From samples to a curve: both estimators, their bands, and the choice between them on held-out samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import scipy
from numpy.typing import ArrayLike

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.records import Array, Indices, Mask
from georel_core.base.run_counts import RunCounts
from georel_core.base.threads import one_blas_thread
from georel_core.reliability.curves.axis import Axis
from georel_core.reliability.curves.checks import BinCheck, Histogram, binned_check, histograms
from georel_core.reliability.curves.curve import Curve
from georel_core.reliability.curves.sums import Outcome, Sums

ENTROPY, SPLINE = "maximum entropy", "spline logistic"
FEWEST = 5  # failures, and samples that stood
_GROUPS, _RESAMPLES, _FOLDS = 500, 200, 10
_STIFFNESS = 10.0 ** np.arange(3, -2.1, -0.5)
_POINTS = 401


@dataclass(frozen=True, eq=False)
class Samples:
    """``runs`` numbers the independent run that each sample is from; without it the band is a bootstrap's."""

    monitored: Array
    failed: Mask
    weights: Array | None = None
    runs: Indices | None = None


@dataclass(frozen=True, eq=False)
class Fit:
    """``curve`` is the better of the ``estimators``, and ``losses`` are their log losses on held-out samples."""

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
    monitored, response = np.asarray(monitored, float), np.asarray(response, float)
    if monitored.ndim != 1 or monitored.shape != response.shape or not (monitored.size or tally):
        raise InputError("give one monitored value and one response for each run.")
    if not np.isfinite([*thresholds, monitored.sum(), response.sum()]).all():
        raise InputError("the monitored values, responses and thresholds must be finite numbers.")
    read, tally = with_error(monitored, reading_error, seed), tally or RunCounts(response.size)
    fits = []
    for threshold in thresholds:
        failed = response > threshold
        fit = fit_samples(Samples(read, failed), tally.probability(int(failed.sum())), seed)
        fits.append(replace(fit, warnings=(*tally.warnings, *fit.warnings)))
    return _in_order(fits, thresholds)


def with_error(values: Array, sd: ArrayLike, seed: int) -> Array:
    """What an instrument would show. A curve fitted to these allows for its error."""
    sd = np.asarray(sd, float)
    if not (np.isfinite(sd) & (sd >= 0)).all() or seed < 0:
        raise InputError("the reading's error and the seed must be zero or more.")
    return values + sd * np.random.default_rng([seed, 1]).standard_normal(values.shape) if np.any(sd) else values


def fit_samples(samples: Samples, prior: Probability, seed: int, floor: float | None = None) -> Fit:
    values, failed, size = samples.monitored, samples.failed, samples.monitored.size
    nothing = Fit(prior, Curve.empty(), size, seed)
    ordered = np.sort(values)
    if np.count_nonzero(np.diff(ordered[size // 50 : size - size // 50])) < 15:
        return replace(nothing, warnings=("The monitored value takes too few different values for a curve.",))
    axis = Axis.of(values, floor)
    for number, how in (
        (np.sum(part & axis.holds(values)), how) for part, how in ((failed, "fail"), (~failed, "stand"))
    ):
        if number < FEWEST:
            return replace(nothing, warnings=(f"{number} of {size:,} samples {how}; a curve needs {FEWEST} that do.",))
    rng = np.random.default_rng([seed, 2])
    groups = rng.permutation(size) % _GROUPS if samples.runs is None else samples.runs
    weights = np.ones(size) if samples.weights is None else samples.weights
    sums = Sums.of(axis, values, failed, weights, groups)
    with one_blas_thread():
        stiffness, losses = _held_out(sums)
        band = _bootstrap(sums.groups, rng) if samples.runs is None else _between_runs(sums.groups)
        estimators = _estimators(sums, stiffness, *band)
        shown = histograms(sums)
    gain = losses[SPLINE] - losses[ENTROPY]
    wins = ENTROPY in estimators and gain.sum() > gain.std(ddof=1) * np.sqrt(gain.size)  # a tie goes to the spline
    curve = other = estimators[SPLINE]
    if wins:  # its own band leaves out the error of its assumed form
        curve = estimators[ENTROPY]
        curve = replace(curve, low=np.minimum(curve.low, other.low), high=np.maximum(curve.high, other.high))
    check = binned_check(sums, curve, samples.weights is not None)
    counted = (sums.failed.counts(np.ones(sums.groups)) + sums.stood.counts(np.ones(sums.groups))).sum()
    return Fit(
        prior,
        curve,
        size,
        seed,
        _warnings(estimators, check, int(min(failed.sum(), (~failed).sum()))),
        ENTROPY if wins else SPLINE,
        "bootstrap" if samples.runs is None else f"{sums.groups} repeated runs",
        estimators,
        {name: float(lost.sum() / counted) for name, lost in losses.items() if np.isfinite(lost).all()},
        shown,
        check,
    )


def _held_out(sums: Sums) -> tuple[float, dict[str, Array]]:
    """The spline's stiffness, and each estimator's loss on each fold that it was not fitted to."""
    tested = (np.arange(sums.groups) % _FOLDS == np.arange(_FOLDS)[:, None]).astype(float)
    middles, tiled = sums.axis.middles, np.tile(tested, (_STIFFNESS.size, 1))
    lost = sums.losses(tiled, sums.spline_odds(1 - tiled, middles, np.repeat(_STIFFNESS, _FOLDS))).reshape(-1, _FOLDS)
    best = int(lost.sum(axis=1).argmin())
    odds = sums.entropy_odds(1 - tested, middles)
    entropy = sums.losses(tested, odds) if np.isfinite(odds).all() else np.full(_FOLDS, np.nan)
    return float(_STIFFNESS[best]), {ENTROPY: entropy, SPLINE: lost[best]}


_Spread = Callable[[Array, Array], tuple[Array, Array]]  # from the log-odds of the whole sample and of its resamples


def _bootstrap(groups: int, rng: np.random.Generator) -> tuple[Array, _Spread]:
    def spread(_: Array, resampled: Array) -> tuple[Array, Array]:
        low, high = np.quantile(resampled, [0.025, 0.975], axis=0, method="weibull")
        return low, high

    return rng.multinomial(groups, np.full(groups, 1 / groups), _RESAMPLES).astype(float), spread


def _between_runs(runs: int) -> tuple[Array, _Spread]:
    """The jackknife: the scatter as each run in turn is left out, with Student's factor."""

    def spread(whole: Array, resampled: Array) -> tuple[Array, Array]:
        half = scipy.special.stdtrit(runs - 1, 0.975) * np.sqrt((runs - 1) * resampled.var(axis=0))
        return whole - half, whole + half

    return 1 - np.eye(runs), spread


def _estimators(sums: Sums, stiffness: float, resamples: Array, spread: _Spread) -> dict[str, Curve]:
    axis, picks = sums.axis, np.vstack([np.ones(sums.groups), resamples])
    rising = _median(sums.failed) >= _median(sums.stood)
    first, last = (axis.share(axis.spans[[0, -1], [0, 1]]) * (axis.edges.size - 1)).tolist()
    at: Array = np.interp(np.linspace(first, last, _POINTS), np.arange(axis.edges.size), axis.edges)
    at[[0, -1]] = axis.spans[0, 0], axis.spans[-1, 1]

    def curve(*fits: Array) -> Curve:
        edges = [(odds[0], *spread(odds[0], odds[1:])) for odds in fits]
        low, high = np.min(edges, axis=(0, 1)), np.max(edges, axis=(0, 1))
        no_failure, high = _held(high, at, sums.failed, sums.stood, axis, upper=not rising)
        no_survival, low = _held(-low, at, sums.stood, sums.failed, axis, upper=rising)
        value, low, high = scipy.special.expit([fits[0][0], -low, high])
        return Curve(at, value, np.where(no_failure, 0, low), np.where(no_survival, 1, high), axis.spans, rising)

    # Smoothing biases a fit, so the band also covers that of a more supple spline.
    found = {SPLINE: curve(sums.spline_odds(picks, at, stiffness), sums.spline_odds(picks, at, min(stiffness / 5, 3)))}
    odds = sums.entropy_odds(picks, at)
    solved = np.isfinite(odds.sum(axis=1))
    return {ENTROPY: curve(odds[solved]), **found} if solved[0] and solved.mean() >= 0.95 else found


def _median(outcome: Outcome) -> float:
    below = outcome.mass.sum(axis=0).cumsum()
    return float(np.interp(below[-1] / 2, below, np.arange(below.size)))


def _held(odds: Array, at: Array, rare: Outcome, common: Outcome, axis: Axis, upper: bool) -> tuple[Mask, Array]:
    """The points past the last rare sample, and a band as wide there as seeing none allows (the rule of three)."""
    end, below = rare.ends[upper], np.append(0, common.mass.sum(axis=0).cumsum())
    between = np.abs(np.interp(at, axis.edges, below) - np.interp(end, axis.edges, below))
    bound = np.log(3 * np.interp(end, axis.middles, rare.unit) / np.maximum(between, 1e-200))
    past = at > end if upper else at < end
    return past, np.where(past, np.maximum(odds, np.minimum(bound, np.interp(end, at, odds))), odds)


def _warnings(estimators: dict[str, Curve], check: tuple[BinCheck, ...], rarer: int) -> tuple[str, ...]:
    found = []
    if ENTROPY not in estimators:
        found.append("The maximum-entropy densities did not converge on these samples, so only the spline is given.")
    if rarer < 30:
        found.append(f"Only {rarer} samples lie on one side of the limit, so the curve and its band are rough.")
    if (missed := sum(not one.agrees for one in check)) > max(2, len(check) // 4):
        found.append(
            f"The curve misses the plain count of failures in {missed} of {len(check)} bins; do not rely on it."
        )
    return tuple(found)


def _in_order(fits: list[Fit], thresholds: Sequence[float]) -> list[Fit]:
    """Curves that are fitted apart may cross, as the true ones cannot. Sorting them never adds to their error."""
    order = [int(i) for i in np.argsort(thresholds)[::-1] if fits[i].curve.at.size]
    if any((fits[a].curve.value > fits[b].curve.value).any() for a, b in pairwise(order)):
        for i, value in zip(order, np.sort([fits[i].curve.value for i in order], axis=0), strict=True):
            old = fits[i].curve
            new = replace(old, value=value, low=np.minimum(old.low, value), high=np.maximum(old.high, value))
            fits[i] = replace(fits[i], curve=new)
    return fits
