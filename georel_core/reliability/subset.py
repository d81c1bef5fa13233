"""Subset simulation with adaptive conditional sampling (Au and Beck 2001; Papaioannou et al. 2015).

Each level keeps the lowest tenth of its samples as seeds of Markov chains, whose proposal
v = ρ·u + √(1 − ρ²)·z leaves the standard normal distribution unchanged.

The usual CoV treats levels as independent and is too small. Here the final failures are grouped by their
first-level ancestor. The N families are independent, so with s each one's share, CoV² = Σs² − 1/N.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import Unpack

import numpy as np
from numpy.typing import NDArray

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.records import Array, Indices
from georel_core.reliability.estimate import (
    Controls,
    Estimate,
    Evaluator,
    Model,
    Step,
    check_target,
    lognormal_interval,
)
from georel_core.reliability.inputs import Inputs

_STATES = 10  # in a chain, which makes each level a tenth of the one before
_MOST_LEVELS = 20
_ACCEPTANCE = 0.44


@dataclass(frozen=True, eq=False)
class Level:
    """Samples at or below ``threshold``, which has this ``probability``. ``scale`` tunes the chains."""

    u: Array
    values: Array
    families: Indices
    threshold: float
    probability: float
    scale: float


@dataclass(frozen=True, eq=False)
class _Run:
    """The failures of one pass through the levels. Each stands for ``weight`` of probability."""

    u: Array
    families: Indices
    weight: float
    bound: float
    levels: tuple[tuple[float, float], ...]


@dataclass
class FailureSamples:
    """Independent runs, pooled. The sample grows by adding a run, so none is thrown away."""

    evaluate: Evaluator
    size: int
    runs: list[_Run] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.size < 10 * _STATES:
            raise InputError(f"samples_per_level must be at least {10 * _STATES}.")
        self.size -= self.size % _STATES

    def grow(self) -> bool:
        """Add a run. One that is cut short counts only if it is the first."""
        if not self.evaluate.may_spend(self.size):
            return False
        run = _one_run(self.evaluate, self.size, len(self.runs))
        if self.evaluate.ending == "done" or not self.runs:
            self.runs.append(run)
        return self.evaluate.ending == "done"

    @property
    def weights(self) -> Array:
        return np.concatenate([np.full(run.families.size, run.weight / len(self.runs)) for run in self.runs])

    @property
    def x(self) -> Array:
        return self.evaluate.inputs.from_standard(np.concatenate([run.u for run in self.runs]))

    def spread(self, weights: Array) -> tuple[float, float]:
        """The CoV of a weighted sum over the failures, and the number of families that effectively carry it."""
        families = np.concatenate([run.families + i * self.size for i, run in enumerate(self.runs)])
        squares = float(((np.bincount(families, weights) / weights.sum()) ** 2).sum())
        return math.sqrt(max(squares - 1 / (self.size * len(self.runs)), 0.0)), 1 / squares

    def probability(self) -> tuple[Probability, float | None]:
        if not self.runs or not (weights := self.weights).size:
            return Probability(0.0, 0.0, min((run.bound for run in self.runs), default=1.0)), None
        cov, families = self.spread(weights)
        if all(len(run.levels) == 1 for run in self.runs):  # plain Monte Carlo
            found = Probability.from_counts(weights.size, self.size * len(self.runs))
            return found, cov if found.value < 1 else 0.0
        return lognormal_interval(float(weights.sum()), cov, families), cov


def subset_simulation(
    model: Model,
    inputs: Inputs,
    samples_per_level: int = 10_000,
    target_cov: float | None = None,
    **controls: Unpack[Controls],
) -> Estimate:
    """A small probability of failure. With ``target_cov``, runs are added until it is met."""
    check_target(target_cov)
    evaluate = Evaluator(model, inputs, **controls)
    failures, history = FailureSamples(evaluate, samples_per_level), list[Step]()
    while True:
        whole = failures.grow()
        found, cov = failures.probability()
        history.append(Step(evaluate.evaluations, found.value, cov))
        if not whole or target_cov is None or cov is None or cov <= target_cov:
            return evaluate.estimate(found, cov, history, failures.runs[0].levels if failures.runs else ())
        evaluate.tell((target_cov / cov) ** 2)


def _one_run(evaluate: Evaluator, size: int, number: int) -> _Run:
    levels = list[tuple[float, float]]()
    for level in _levels(evaluate, size, evaluate.rng(number)):
        if level.threshold < math.inf or level.probability < 1:
            levels.append((level.threshold, level.probability))
            if number == 0 and math.isfinite(levels[0][0]):
                evaluate.tell(0.5 * (1 - level.threshold / levels[0][0]))
    failed, probability = np.flatnonzero(level.values <= 0), level.probability
    levels.append((0.0, probability * failed.size / size))
    bound = probability * Probability.from_counts(0, np.unique(level.families).size).high if not failed.size else 1.0
    return _Run(level.u.T[:, failed].T, level.families[failed], probability / size, bound, tuple(levels))


def climb(evaluate: Evaluator, size: int, rng: np.random.Generator) -> Iterator[Level]:
    """Every level of one run, and a last one that holds nothing but failures, if any were found."""
    for level in _levels(evaluate, size, rng):
        yield level
    if (failed := np.flatnonzero(level.values <= 0)).size:
        yield _next_level(evaluate, rng, level, failed, 0.0)


def _levels(evaluate: Evaluator, size: int, rng: np.random.Generator) -> Iterator[Level]:
    chains, u = size // _STATES, _normals(rng, evaluate.inputs.dimension, size).astype(float).T
    level = Level(u, evaluate(u), np.arange(size), math.inf, 1.0, 0.6)
    for number in count():
        yield level
        values = level.values
        threshold = float(np.partition(values, chains - 1)[chains - 1])
        if threshold <= 0:
            return
        kept = np.flatnonzero(values <= threshold)
        if kept.size == size:  # a plateau: go on from whatever lies under it
            threshold = float(values[values < threshold].max(initial=-np.inf))
            kept = np.flatnonzero(values <= threshold)
        if kept.size and threshold <= 0:
            return
        if not kept.size or number == _MOST_LEVELS:
            evaluate.ending = "stalled"
        if not evaluate.may_spend(size - chains):
            return
        level = _next_level(evaluate, rng, level, kept, threshold)


def _next_level(evaluate: Evaluator, rng: np.random.Generator, level: Level, kept: Indices, threshold: float) -> Level:
    size = level.values.size
    seeds = kept if kept.size == size // _STATES else np.resize(rng.permutation(kept), size // _STATES)
    u, values, scale = _chains(evaluate, rng, level.u.T[:, seeds], level.values[seeds], threshold, level.scale)
    probability = level.probability * (kept.size / size)
    return Level(u.T, values, np.tile(level.families[seeds], _STATES), threshold, probability, scale)


def _normals(rng: np.random.Generator, rows: int, columns: int) -> NDArray[np.float32]:
    """By Box and Muller's transform, which NumPy's vector routines make quicker than its own generator."""
    half = (rows * columns + 1) // 2
    radius = np.sqrt(-2 * np.log((1 - rng.random(half)).astype(np.float32)))
    angle = rng.random(half, np.float32) * np.float32(2 * np.pi)
    return np.concatenate([radius * np.cos(angle), radius * np.sin(angle)])[: rows * columns].reshape(rows, columns)


def _chains(
    evaluate: Evaluator, rng: np.random.Generator, seeds: Array, values: Array, threshold: float, scale: float
) -> tuple[Array, Array, float]:
    """Step all chains together, tuning one scale on their acceptance. Each variable steps by its seeds' own spread."""
    dimension, chains = seeds.shape
    u, g = np.empty((dimension, _STATES, chains)), np.empty((_STATES, chains))
    u[:, 0], g[0] = seeds, values
    spread = np.clip(seeds.std(axis=1), 0.05, 1.0)[:, None]
    for state in range(1, _STATES):
        step = np.minimum(scale * spread, 1.0)
        proposal = np.sqrt(1 - step**2) * u[:, state - 1]
        proposal += step * _normals(rng, dimension, chains)
        proposed = evaluate(proposal.T)
        accepted = proposed <= threshold
        u[:, state], g[state] = (
            np.where(accepted, proposal, u[:, state - 1]),
            np.where(accepted, proposed, g[state - 1]),
        )
        scale = min(scale * math.exp(2 * (np.count_nonzero(accepted) / chains - _ACCEPTANCE) / math.sqrt(state)), 20.0)
    return u.reshape(dimension, -1), g.ravel(), scale
