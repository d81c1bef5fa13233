"""A curve for a model that is cheap to run, from repeated independent runs.

Where failure is rare, each run climbs by subset simulation towards failure, and again towards the readings that
go with it. Level j is a sample of the prior cut to a set S_j of probability P_j, so all levels together weigh a
sample by w = 1/Σ_j (n_j·[it lies in S_j]/P_j), the balance heuristic of multiple importance sampling.
"""

from dataclasses import replace
from typing import Literal

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.records import Array
from georel_core.reliability.curves.fitting import Fit, Samples, fit_samples, with_error
from georel_core.reliability.estimate import Evaluator, Model, lognormal_interval
from georel_core.reliability.inputs import Inputs
from georel_core.reliability.subset import Level, climb

Sampling = Literal["auto", "plain", "subset"]
FEWEST_SAMPLES, MOST_SAMPLES = 200, 10_000_000
_RUNS = 20
_CLIMBS = 10  # fewer and larger, since the weights of a small run are biased
_RARE = 0.01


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
    """Failure is a value of ``model`` at or below zero, and ``monitor`` gives the true monitored value.

    ``auto`` turns to subset simulation if under 1 % of plain samples fail. ``floor`` is the least possible reading.
    """
    if not FEWEST_SAMPLES <= samples <= MOST_SAMPLES:
        raise InputError(f"samples must be from {FEWEST_SAMPLES} to {MOST_SAMPLES:,}.")
    margin, watch = (Evaluator(one, inputs, seed, budget=2**62) for one in (model, monitor))
    if sampling != "subset":
        runs = np.arange(samples) * _RUNS // samples
        blocks = (
            margin.rng(0, run).standard_normal((inputs.dimension, n)).T for run, n in enumerate(np.bincount(runs))
        )
        values, margins = np.hstack([(watch(u), margin(u)) for u in blocks])
        prior = Probability.from_counts(int((margins <= 0).sum()), samples)
        if sampling == "plain" or prior.value >= _RARE or not inputs.dimension:
            return fit_samples(
                Samples(with_error(values, reading_error, seed), margins <= 0, None, runs), prior, seed, floor
            )
    size = 10 * int(np.clip(samples // 250, 200, 5000))
    parts = [_weighted_run(margin, watch, size, run) for run in range(_CLIMBS)]
    values, margins, weights = np.hstack(parts)
    runs = np.repeat(np.arange(_CLIMBS), [part.shape[1] for part in parts])
    each = np.bincount(runs, weights * (margins <= 0))
    if each.any():
        prior = lognormal_interval(
            float(each.mean()), float(each.std(ddof=1) / each.mean() / _CLIMBS**0.5), _CLIMBS - 1
        )
    else:
        prior = Probability.from_counts(0, max(size * _CLIMBS, samples * (sampling == "auto")))
    fit = fit_samples(Samples(with_error(values, reading_error, seed), margins <= 0, weights, runs), prior, seed, floor)
    return replace(fit, band=fit.band and f"{fit.band} of subset simulation")


def _weighted_run(margin: Evaluator, watch: Evaluator, size: int, run: int) -> Array:
    """Rows of the monitored value, the margin and the weight."""
    margin = replace(margin)
    towards_failure = list(climb(margin, size, margin.rng(1, run)))
    read = [watch(level.u) for level in towards_failure]
    side = 1.0 if np.median(read[-1]) >= np.median(read[0]) else -1.0
    far = float(np.quantile(side * read[-1], 0.98))
    distance = replace(watch, model=lambda x: far - side * watch.model(x))
    towards_readings = list(climb(distance, size, margin.rng(2, run)))
    values = np.concatenate([*read, *(watch(level.u) for level in towards_readings)])
    margins = np.concatenate([*(one.values for one in towards_failure), *(margin(one.u) for one in towards_readings)])
    density = _density(towards_failure, margins) + _density(towards_readings, far - side * values)
    return np.array([values, margins, 1 / (size * density)])


def _density(levels: list[Level], values: Array) -> Array:
    return np.asarray(np.sum([(values <= level.threshold) / level.probability for level in levels], axis=0))
