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
from typing import NamedTuple, Unpack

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
_ACCEPTANCE = 0.44  # the share of moves taken that the step size is tuned to
_FIRST_SCALE = 0.6


@dataclass(frozen=True, eq=False)
class Level:
    """Samples ``u`` whose ``values`` are at or below ``threshold``, an event that has this ``probability``.

    ``families`` gives each one's ancestor in the first level. ``scale`` is the chains' step over their seeds' sd.
    """

    u: Array
    values: Array
    families: Indices
    threshold: float
    probability: float
    scale: float


@dataclass(frozen=True, eq=False)
class _Run:
    """The failures of one pass through the levels. Each stands for ``weight`` of probability.

    ``levels`` gives each level's threshold and probability. ``upper_bound`` is 1 unless the run saw no failure.
    """

    u: Array
    families: Indices
    weight: float
    upper_bound: float
    levels: tuple[tuple[float, float], ...]


class SamplingError(NamedTuple):
    """A coefficient of variation, and the number of families that effectively carry the estimate, 1/Σs²."""

    cov: float
    families: float


@dataclass
class FailureSamples:
    """Independent runs of ``size`` samples a level, pooled. The sample grows by adding a run, so none is wasted."""

    evaluate: Evaluator
    size: int
    runs: list[_Run] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.size < 10 * _STATES:
            raise InputError(f"samples_per_level must be at least {10 * _STATES}.")
        self.size -= self.size % _STATES

    def grow(self) -> bool:
        """Add a run, and say whether it was completed. One that is cut short counts only if it is the first."""
        if not self.evaluate.may_spend(self.size):
            return False
        run = _one_run(self.evaluate, self.size, len(self.runs))
        completed = self.evaluate.ending == "done"
        if completed or not self.runs:
            self.runs.append(run)
        return completed

    @property
    def weights(self) -> Array:
        """The probability that each failure stands for. Their sum is the estimate of P(F)."""
        return np.concatenate([np.full(run.families.size, run.weight / len(self.runs)) for run in self.runs])

    @property
    def x(self) -> Array:
        """The inputs of each failure, as (failures, variables)."""
        return self.evaluate.inputs.from_standard(np.concatenate([run.u for run in self.runs]))

    @property
    def levels(self) -> tuple[tuple[float, float], ...]:
        """The threshold and probability of each level of the first run."""
        if not self.runs:
            return ()
        return self.runs[0].levels

    def sampling_error(self, weights: Array) -> SamplingError:
        """The error of a sum with one weight for each failure: CoV² = Σs² − 1/N, with s each family's share of it."""
        families = np.concatenate([run.families + i * self.size for i, run in enumerate(self.runs)])
        shares = np.bincount(families, weights) / weights.sum()
        squared_shares = float((shares**2).sum())
        first_samples = self.size * len(self.runs)
        cov = math.sqrt(max(squared_shares - 1 / first_samples, 0.0))
        return SamplingError(cov, families=1 / squared_shares)

    def probability(self) -> tuple[Probability, float | None]:
        """P(F) with its 95 % interval, and its CoV. With no failure seen it is an upper bound, and the CoV is None."""
        if not any(run.families.size for run in self.runs):
            upper_bound = min((run.upper_bound for run in self.runs), default=1.0)
            return Probability(0.0, 0.0, upper_bound), None
        weights = self.weights
        error = self.sampling_error(weights)
        if any(len(run.levels) > 1 for run in self.runs):
            return lognormal_interval(float(weights.sum()), error.cov, error.families), error.cov

        # No run needed a chain, so this is crude Monte Carlo.
        probability = Probability.from_counts(weights.size, self.size * len(self.runs))
        if probability.value == 1:
            return probability, 0.0
        return probability, error.cov


def subset_simulation(
    model: Model,
    inputs: Inputs,
    samples_per_level: int = 10_000,
    target_cov: float | None = None,
    **controls: Unpack[Controls],
) -> Estimate:
    """A small probability of failure, as the product of each level's probability given the level before.

    With ``target_cov``, independent runs are added until it is met.
    """
    check_target(target_cov)
    evaluate = Evaluator(model, inputs, **controls)
    failures = FailureSamples(evaluate, samples_per_level)
    history: list[Step] = []
    while True:
        completed = failures.grow()
        probability, cov = failures.probability()
        history.append(Step(evaluate.evaluations, probability.value, cov))
        if not completed or target_cov is None or cov is None or cov <= target_cov:
            return evaluate.estimate(probability, cov, history, failures.levels)
        evaluate.report_progress((target_cov / cov) ** 2)


def _one_run(evaluate: Evaluator, size: int, number: int) -> _Run:
    """Pass through the levels with the random numbers of run ``number``, and keep the last level's failures."""
    levels: list[tuple[float, float]] = []
    for level in _levels(evaluate, size, evaluate.rng(number)):
        if level.threshold < math.inf or level.probability < 1:  # every level after the unconditional one
            levels.append((level.threshold, level.probability))
            first_threshold, _ = levels[0]
            if number == 0 and math.isfinite(first_threshold):
                evaluate.report_progress(0.5 * (1 - level.threshold / first_threshold))

    failed = np.flatnonzero(level.values <= 0)
    levels.append((0.0, level.probability * failed.size / size))
    upper_bound = 1.0
    if not failed.size:  # each family in the last level counts as one independent sample that did not fail
        family_count = np.unique(level.families).size
        upper_bound = level.probability * Probability.from_counts(0, family_count).high
    return _Run(
        u=level.u.T[:, failed].T,
        families=level.families[failed],
        weight=level.probability / size,
        upper_bound=upper_bound,
        levels=tuple(levels),
    )


def climb(evaluate: Evaluator, size: int, rng: np.random.Generator) -> Iterator[Level]:
    """Every level of one run, and a last one that holds nothing but failures, if any were found."""
    for level in _levels(evaluate, size, rng):
        yield level
    failed = np.flatnonzero(level.values <= 0)
    if failed.size:
        yield _next_level(evaluate, rng, level, failed, 0.0)


def _levels(evaluate: Evaluator, size: int, rng: np.random.Generator) -> Iterator[Level]:
    """The unconditional level and each one after it, until the next threshold would be at or below zero.

    If it stalls, is cancelled or runs out of evaluations before that, ``evaluate.ending`` says so.
    """
    chains = size // _STATES
    u = _normals(rng, evaluate.inputs.dimension, size).astype(float).T
    level = Level(u, evaluate(u), np.arange(size), threshold=math.inf, probability=1.0, scale=_FIRST_SCALE)
    for number in count():
        yield level
        values = level.values
        threshold = float(np.partition(values, chains - 1)[chains - 1])
        if threshold <= 0:
            return
        survivors = np.flatnonzero(values <= threshold)
        if survivors.size == size:  # a plateau: go on from whatever lies under it
            threshold = float(values[values < threshold].max(initial=-np.inf))
            survivors = np.flatnonzero(values <= threshold)
        if survivors.size and threshold <= 0:
            return
        if not survivors.size or number == _MOST_LEVELS:
            evaluate.ending = "stalled"
        if not evaluate.may_spend(size - chains):
            return
        level = _next_level(evaluate, rng, level, survivors, threshold)


def _next_level(
    evaluate: Evaluator, rng: np.random.Generator, level: Level, survivors: Indices, threshold: float
) -> Level:
    """Fill the level under ``threshold`` by chains that start from the samples which are already in it."""
    size = level.values.size
    chains = size // _STATES
    seeds = survivors
    if survivors.size != chains:  # choose among them at random, repeating them if they are too few
        seeds = np.resize(rng.permutation(survivors), chains)
    u, values, scale = _run_chains(evaluate, rng, level.u.T[:, seeds], level.values[seeds], threshold, level.scale)
    families = np.tile(level.families[seeds], _STATES)
    probability = level.probability * (survivors.size / size)
    return Level(u.T, values, families, threshold, probability, scale)


def _normals(rng: np.random.Generator, rows: int, columns: int) -> NDArray[np.float32]:
    """Standard normals by Box and Muller's transform, which in single precision is quicker than NumPy's generator."""
    size = rows * columns
    pairs = (size + 1) // 2
    radius = np.sqrt(-2 * np.log((1 - rng.random(pairs)).astype(np.float32)))
    angle = rng.random(pairs, np.float32) * np.float32(2 * np.pi)
    normals = np.concatenate([radius * np.cos(angle), radius * np.sin(angle)])
    return normals[:size].reshape(rows, columns)


def _run_chains(
    evaluate: Evaluator, rng: np.random.Generator, seeds: Array, seed_values: Array, threshold: float, scale: float
) -> tuple[Array, Array, float]:
    """Step all chains together from ``seeds``, a column each. Gives the states, their values and the tuned scale.

    Each variable's σ = √(1 − ρ²) is the scale times its seeds' sd, up to 1. A move is taken if it stays in the level.
    After step k, ln(scale) changes by 2·(the share taken − 0.44)/√k.
    """
    dimension, chains = seeds.shape
    u = np.empty((dimension, _STATES, chains))
    values = np.empty((_STATES, chains))
    u[:, 0] = seeds
    values[0] = seed_values
    seed_sd = np.clip(seeds.std(axis=1), 0.05, 1.0)[:, None]
    for state in range(1, _STATES):
        sigma = np.minimum(scale * seed_sd, 1.0)
        proposal = np.sqrt(1 - sigma**2) * u[:, state - 1]
        proposal += sigma * _normals(rng, dimension, chains)
        proposal_values = evaluate(proposal.T)
        accepted = proposal_values <= threshold
        u[:, state] = np.where(accepted, proposal, u[:, state - 1])
        values[state] = np.where(accepted, proposal_values, values[state - 1])
        acceptance = np.count_nonzero(accepted) / chains
        scale = min(scale * math.exp(2 * (acceptance - _ACCEPTANCE) / math.sqrt(state)), 20.0)
    return u.reshape(dimension, -1), values.ravel(), scale
