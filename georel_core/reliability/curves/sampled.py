"""A curve for a model that is quick to run, from repeated independent runs.

Where failure is rare, each run climbs by subset simulation towards failure, and again towards the readings that
go with it. Level j is a sample of the prior cut to a set S_j of probability P_j, so all levels together weigh a
sample by w = 1/Σ_j (n_j·[it lies in S_j]/P_j), the balance heuristic of multiple importance sampling.
"""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.records import Array, Indices
from georel_core.reliability.curves.fitting import Fit, Samples, fit_samples, with_error
from georel_core.reliability.estimate import Evaluator, Model, lognormal_interval
from georel_core.reliability.inputs import Inputs
from georel_core.reliability.subset import Level, climb

Sampling = Literal["auto", "plain", "subset"]
FEWEST_SAMPLES = 200
MOST_SAMPLES = 10_000_000
_PLAIN_RUNS = 20
_SUBSET_RUNS = 10  # fewer and larger, since the weights of a small run are biased
_RARE = 0.01
_NO_BUDGET = 2**62


class _WeightedRun(NamedTuple):
    """For each sample of one run: its true monitored value, the model's value and its weight."""

    monitored: Array
    margins: Array
    weights: Array


def sample_curve(
    model: Model,
    monitor: Model,
    inputs: Inputs,
    samples: int = 400_000,
    reading_error: float = 0.0,
    seed: int = 0,
    sampling: Sampling = "auto",
    floor: float | None = None,
) -> Fit:
    """The curve of P(failure | reading), where failure is a value of ``model`` at or below zero.

    ``monitor`` gives the true monitored value, and ``reading_error`` is the sd of a reading of it. ``auto`` turns to
    subset simulation if under 1 % of plain samples fail. ``floor`` is the least possible reading.
    """
    if not FEWEST_SAMPLES <= samples <= MOST_SAMPLES:
        raise InputError(f"samples must be from {FEWEST_SAMPLES} to {MOST_SAMPLES:,}.")
    margin_at = Evaluator(model, inputs, seed, budget=_NO_BUDGET)
    monitored_at = Evaluator(monitor, inputs, seed, budget=_NO_BUDGET)

    if sampling != "subset":
        run_numbers = np.arange(samples) * _PLAIN_RUNS // samples
        monitored, margins = _plain_samples(margin_at, monitored_at, run_numbers)
        failed = margins <= 0
        prior = Probability.from_counts(int(failed.sum()), samples)
        if sampling == "plain" or prior.value >= _RARE or inputs.dimension == 0:
            readings = with_error(monitored, reading_error, seed)
            return fit_samples(Samples(readings, failed, runs=run_numbers), prior, seed, floor)

    level_size = 10 * int(np.clip(samples // 250, 200, 5000))
    runs = [_weighted_run(margin_at, monitored_at, level_size, number) for number in range(_SUBSET_RUNS)]
    monitored = np.concatenate([run.monitored for run in runs])
    failed = np.concatenate([run.margins for run in runs]) <= 0
    weights = np.concatenate([run.weights for run in runs])
    run_numbers = np.repeat(np.arange(_SUBSET_RUNS), [run.weights.size for run in runs])

    estimates = np.bincount(run_numbers, np.where(failed, weights, 0.0))  # each run's P(F)
    if estimates.any():
        cov = float(estimates.std(ddof=1) / estimates.mean() / _SUBSET_RUNS**0.5)
        prior = lognormal_interval(float(estimates.mean()), cov, _SUBSET_RUNS - 1)
    else:  # no failure: the bound is that of the largest independent sample
        independent_samples = level_size * _SUBSET_RUNS
        if sampling == "auto":
            independent_samples = max(independent_samples, samples)
        prior = Probability.from_counts(0, independent_samples)

    readings = with_error(monitored, reading_error, seed)
    fit = fit_samples(Samples(readings, failed, weights, run_numbers), prior, seed, floor)
    if fit.band is None:
        return fit
    return replace(fit, band=f"{fit.band} of subset simulation")


def _plain_samples(margin_at: Evaluator, monitored_at: Evaluator, run_numbers: Indices) -> tuple[Array, Array]:
    """The monitored value and the model's value of independent samples, drawn run by run."""
    monitored = []
    margins = []
    for number, size in enumerate(np.bincount(run_numbers)):
        u = margin_at.rng(0, number).standard_normal((margin_at.inputs.dimension, size)).T
        monitored.append(monitored_at(u))
        margins.append(margin_at(u))
    return np.concatenate(monitored), np.concatenate(margins)


def _weighted_run(margin_at: Evaluator, monitored_at: Evaluator, size: int, number: int) -> _WeightedRun:
    """Climb towards failure, then towards the reading that only 2 % of the last level pass, and pool all the levels."""
    margin_at = replace(margin_at)  # a fresh copy, so that one run's stalling does not stop the next
    failure_levels = list(climb(margin_at, size, margin_at.rng(1, number)))
    monitored = [monitored_at(level.u) for level in failure_levels]
    margins = [level.values for level in failure_levels]

    worse_sign = 1.0 if np.median(monitored[-1]) >= np.median(monitored[0]) else -1.0
    target = float(np.quantile(worse_sign * monitored[-1], 0.98))

    def shortfall(x: Array) -> Array:
        return target - worse_sign * monitored_at.model(x)

    reading_levels = list(climb(replace(monitored_at, model=shortfall), size, margin_at.rng(2, number)))
    monitored += [monitored_at(level.u) for level in reading_levels]
    margins += [margin_at(level.u) for level in reading_levels]

    all_monitored = np.concatenate(monitored)
    all_margins = np.concatenate(margins)
    shortfalls = target - worse_sign * all_monitored
    density = _relative_density(failure_levels, all_margins) + _relative_density(reading_levels, shortfalls)
    return _WeightedRun(all_monitored, all_margins, weights=1 / (size * density))


def _relative_density(levels: list[Level], values: Array) -> Array:
    """Σ_j [it lies in S_j]/P_j for each sample: the levels' summed density over the prior's."""
    return np.asarray(np.sum([(values <= level.threshold) / level.probability for level in levels], axis=0))
