"""Bayesian updating with structural reliability methods (BUS), by subset simulation (Straub and Papaioannou).

With L the likelihood and π uniform on (0, 1), the prior's samples that have π ≤ c·L are the posterior's. The levels are
the nested sets ln L − ln π ≥ t, and the last has t = −ln c, which is the largest ln L unless a bound is known. The
evidence is the product of the levels' probabilities, times eᵗ.

Chains move by v = ρ·u + √(1 − ρ²)·z, with π integrated out: in short steps along the few directions that the readings
inform, and in long ones across them. Given a quick approximation L* of the likelihood, a move is instead a whole chain
of such steps on L*, which the model then accepts or refuses (Liu's surrogate transitions). That keeps the posterior
exact.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Indices
from georel_core.base.run_counts import DONE, RunCounts
from georel_core.base.running import Cancelled, Executor, Progress
from georel_core.base.threads import one_blas_thread
from georel_core.reliability.inputs import Inputs, transform_and_dimension
from georel_core.reliability.methods.points import random_points
from georel_core.reliability.methods.runner import AnyModel, Runner, Timed
from georel_core.reliability.regression import leading_directions

FEWEST_SAMPLES = 20
MOST_SAMPLES = 100_000
_MOST_LEVELS = 12  # before the last
_LAST_STEPS = 10  # in each of the posterior's chains
_ACCEPTANCE = 0.4  # the share of moves taken that the step size is tuned to
_QUICK_STEPS = 60  # on an approximate likelihood, in one move
_MOST_DIRECTIONS = 8  # that the readings are taken to inform


@dataclass(frozen=True, eq=False)
class Samples:
    """A row for each sample. ``u`` is in standard normal space, and a family is an ancestor among the prior's."""

    u: Array
    outputs: Array
    log_likelihood: Array
    families: Indices

    def __getitem__(self, rows: Indices) -> "Samples":
        return Samples(self.u[rows], self.outputs[rows], self.log_likelihood[rows], self.families[rows])

    @classmethod
    def joined(cls, parts: list["Samples"]) -> "Samples":
        """The parts' rows, one part after another."""
        return cls(
            np.concatenate([part.u for part in parts]),
            np.concatenate([part.outputs for part in parts]),
            np.concatenate([part.log_likelihood for part in parts]),
            np.concatenate([part.families for part in parts]),
        )

    def effective(self, values: Array) -> Array:
        """For each column of values, its ``effective_size`` among these samples."""
        return effective_size(self.families, values)


def effective_size(families: Indices, values: Array) -> Array:
    """For each column, the number of independent samples that would give its mean as closely.

    Families are independent. With d a value's deviation from the mean, D a family's sum of d, and s its share of
    the n samples, that is n·Σd²·(1 − Σs²)/ΣD², held between 1 and n. A constant column gets 1/Σs².
    """
    size = len(values)
    deviations = values - values.mean(axis=0)
    family_sums = np.zeros((families.max() + 1, values.shape[1]))
    np.add.at(family_sums, families, deviations)
    squared_shares = float(((np.bincount(families) / size) ** 2).sum())
    between_families = np.maximum((family_sums**2).sum(axis=0), 1e-300)
    effective = size * (deviations**2).sum(axis=0) * (1 - squared_shares) / between_families
    varies = np.ptp(values, axis=0) > 0
    return np.clip(np.where(varies, effective, 1 / squared_shares), 1, size)


@dataclass(frozen=True)
class Level:
    """The set ln L − ln π ≥ ``threshold``, whose ``probability`` is that of reaching it from the prior.

    ``acceptance`` is the share taken of the moves that filled it, and ``evaluations`` counts all the runs so far.
    """

    threshold: float
    probability: float
    acceptance: float
    best_log_likelihood: float
    evaluations: int


@dataclass(frozen=True, eq=False)
class Posterior:
    """``x`` and ``outputs`` are the posterior's samples. ``tried`` holds every run that ended well, the prior's first.

    ``effective_samples`` is the harmonic mean over the variables; ``evidence_cov`` is the evidence's sampling error.
    ``prior_tally`` counts how the prior's runs ended, and ``tally`` how all did.
    """

    x: Array
    samples: Samples
    prior: Samples
    tried: Samples
    log_evidence: float
    evidence_cov: float
    effective_samples: float
    levels: tuple[Level, ...]
    prior_tally: RunCounts
    tally: RunCounts
    converged: bool
    seed: int

    @property
    def outputs(self) -> Array:
        """The model's outputs, with a row for each row of ``x``."""
        return self.samples.outputs


Approximate = Callable[[Samples], Callable[[Array], Array] | None]  # from the runs so far, ln L* of any u


class _Chains:
    """Runs the model, keeps every run, and moves the Markov chains. ``directions`` are the informed ones."""

    def __init__(self, runner: Runner, task: Timed, log_likelihood: Callable[[Array], Array]) -> None:
        self.runner = runner
        self.statuses: list[Indices] = []
        self.tried: list[Samples] = []
        self.directions = np.zeros((0, 0))
        self.approximate: Approximate | None = None
        self._task = task
        self._log_likelihood = log_likelihood
        self._scale = 0.7

    @property
    def evaluations(self) -> int:
        """The runs of the model so far, however they ended."""
        return sum(len(status) for status in self.statuses)

    def evaluate(self, u: Array, families: Indices) -> Samples:
        """Run the model at these points. A run with no response has a likelihood of zero."""
        outputs, status = self.runner.run(self._task, [u])
        done = np.flatnonzero(status == DONE)
        log_likelihood = np.full(len(u), -np.inf)
        log_likelihood[done] = np.reshape(self._log_likelihood(outputs[done]), done.size)
        if np.isnan(log_likelihood).any() or np.isposinf(log_likelihood).any():
            raise InputError("the log-likelihood is NaN or +inf for a run that ended well.")
        samples = Samples(u, outputs, log_likelihood, families)
        self.statuses.append(status)
        self.tried.append(samples[done])
        return samples

    def walk(
        self, current: Samples, steps: int, threshold: float, rng: np.random.Generator
    ) -> tuple[list[Samples], float]:
        """The states after each step, and the share of moves that were taken.

        Within a level, the density is the prior's times min(L, eᵗ). The proposal leaves the prior unchanged, so a move
        is taken with the ratio of that factor (Metropolis's rule).
        """
        size = len(current.u)
        spread = np.clip((current.u @ self.directions).std(axis=0), 0.01, 1.0)
        quick = self.approximate(Samples.joined(self.tried)) if self.approximate else None
        if quick is not None:
            self._walk_quickly(current.u, quick, spread, threshold, rng, tune=True)
        states = []
        acceptance = 0.0
        for step in range(1, steps + 1):
            if quick is None:
                u = self._propose(current.u, spread, rng)
                quick_rise = np.zeros(size)
            else:
                u, quick_rise = self._walk_quickly(current.u, quick, spread, threshold, rng)
            proposed = self.evaluate(u, current.families)
            log_ratio = np.minimum(proposed.log_likelihood, threshold) - np.minimum(current.log_likelihood, threshold)
            log_ratio -= quick_rise
            log_uniform = -rng.exponential(size=size)
            accepted = log_uniform < log_ratio
            rows = np.arange(size)
            current = Samples.joined([current, proposed])[np.where(accepted, rows + size, rows)]
            states.append(current)
            if quick is None:
                self._tune(accepted.mean(), step)
            acceptance += accepted.mean() / steps
        return states, acceptance

    def _walk_quickly(
        self,
        u: Array,
        quick: Callable[[Array], Array],
        spread: Array,
        threshold: float,
        rng: np.random.Generator,
        tune: bool = False,
    ) -> tuple[Array, Array]:
        """Where Metropolis's chains on min(L*, eᵗ) end, and how much the logarithm of that has risen.

        A chain whose steps are tuned on the way is not reversible, so it must not serve as a move.
        """
        at_start = level = np.minimum(quick(u), threshold)
        for step in range(1, _QUICK_STEPS + 1):
            proposed = self._propose(u, spread, rng)
            proposed_level = np.minimum(quick(proposed), threshold)
            accepted = -rng.exponential(size=len(u)) < proposed_level - level
            u = np.where(accepted[:, None], proposed, u)
            level = np.where(accepted, proposed_level, level)
            if tune:
                self._tune(accepted.mean(), step)
        return u, level - at_start

    def _tune(self, acceptance: float, step: int) -> None:
        self._scale = min(self._scale * math.exp(2 * (acceptance - _ACCEPTANCE) / math.sqrt(step)), 100.0)

    def _propose(self, u: Array, spread: Array, rng: np.random.Generator) -> Array:
        """ρ·u + σ·z with σ = √(1 − ρ²). Along each informed direction, σ goes with the seeds' ``spread`` there."""
        basis = self.directions
        sigma_along = np.minimum(self._scale * spread, 1)
        sigma_across = min(self._scale, 1)
        rho_along = np.sqrt(1 - sigma_along**2)
        rho_across = math.sqrt(1 - sigma_across**2)
        noise = rng.standard_normal(u.shape)
        change_along = (rho_along - rho_across) * (u @ basis) + (sigma_along - sigma_across) * (noise @ basis)
        return rho_across * u + sigma_across * noise + change_along @ basis.T


class _Climb(NamedTuple):
    """The last level's samples, every level, and each family's share of the samples that reached the last."""

    samples: Samples
    levels: tuple[Level, ...]
    family_shares: Array
    converged: bool


def bayesian_update(
    model: AnyModel,
    inputs: Inputs | int,
    log_likelihood: Callable[[Array], Array],
    samples_per_level: int = 1000,
    posterior_samples: int = 1500,
    p0: float = 0.1,
    log_bound: float | None = None,
    observed: Callable[[Array], Array] | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    batch_size: int = 32,
    progress: Progress | None = None,
    cancelled: Cancelled | None = None,
    approximate: Approximate | None = None,
) -> Posterior:
    """Samples of the inputs given some readings. ``log_likelihood`` takes the model's (samples, outputs).

    ``log_bound`` is its largest possible value, if that is known. ``observed`` picks the outputs that it depends on,
    and ``approximate`` fits a quick one to the runs so far; both only help the chains to mix.
    ``inputs`` may be a number of standard normal variables. Each level keeps the
    share ``p0`` of the one before.

    The evidence's CoV² is Σs² − 1/N, with s each family's share of the last level and N the ``samples_per_level``.
    """
    size = samples_per_level
    if min(size, posterior_samples) < FEWEST_SAMPLES or max(size, posterior_samples / 2) > MOST_SAMPLES:
        raise InputError(f"samples must be from {FEWEST_SAMPLES} to {MOST_SAMPLES:,}.")
    transform, dimension = transform_and_dimension(inputs)
    if not 0.01 <= p0 <= 0.5 or dimension < 1:
        raise InputError("p0 must be from 0.01 to 0.5, and at least one input must be random.")
    runner = Runner(seed, executor, batch_size, progress, cancelled)
    runner.planned = 3 * size + posterior_samples
    chains = _Chains(runner, Timed(model, transform), log_likelihood)
    chains.approximate = approximate

    with one_blas_thread():
        u = np.vstack(list(random_points(runner, 0, dimension, 0, size)))
        first_level = chains.evaluate(u, np.arange(size))
        if np.isfinite(first_level.log_likelihood).sum() < 5:
            raise InputError(
                "almost no run of the prior ended well and could give these readings, so nothing can be learnt."
            )
        prior = chains.tried[0]
        informative_outputs = observed(prior.outputs) if observed else prior.outputs
        chains.directions = leading_directions(prior.u, informative_outputs, _MOST_DIRECTIONS)
        climb = _climb(chains, first_level, p0, posterior_samples, log_bound)

    samples, log_evidence = _resample(climb.samples, climb.levels[-1])
    if progress is not None:
        progress(1.0)
    return Posterior(
        x=samples.u if transform is None else transform.from_standard(samples.u),
        samples=samples,
        prior=prior,
        tried=Samples.joined(chains.tried),
        log_evidence=log_evidence,
        evidence_cov=math.sqrt(max(float((climb.family_shares**2).sum()) - 1 / size, 0)),
        effective_samples=float(1 / (1 / samples.effective(samples.u)).mean()),
        levels=climb.levels,
        prior_tally=RunCounts.of(chains.statuses[0]),
        tally=RunCounts.of(np.concatenate(chains.statuses)),
        converged=climb.converged,
        seed=seed,
    )


def _climb(chains: _Chains, current: Samples, p0: float, posterior_samples: int, log_bound: float | None) -> _Climb:
    """Raise the threshold level by level, from the prior's samples until it is −ln c or the levels run out."""
    runner = chains.runner
    rng = runner.rng(1)
    size = len(current.u)
    seed_count = max(round(p0 * size), 2)
    levels: list[Level] = []
    threshold = -math.inf
    probability = 1.0
    best = -math.inf
    while True:
        best = max(best, float(current.log_likelihood.max()))
        target = best if log_bound is None else log_bound
        # A draw of ln L − ln π, given that it is over the present threshold.
        scores = np.maximum(current.log_likelihood, threshold) + rng.exponential(size=size)
        threshold = min(_next_threshold(scores, seed_count), target)
        survivors = np.flatnonzero(scores >= threshold)
        probability *= survivors.size / size

        is_last = threshold == target or len(levels) == _MOST_LEVELS
        runner.planned = runner.spent + posterior_samples
        if is_last:
            chain_count = math.ceil(posterior_samples / _LAST_STEPS)
            steps = _LAST_STEPS
        else:
            chain_count = seed_count
            steps = math.ceil(size / seed_count) - 1
            levels_expected = 2 if target - threshold > 2.5 else 1
            runner.planned += levels_expected * size

        seeds = current[np.resize(rng.permutation(survivors), chain_count)]
        states, acceptance = chains.walk(seeds, steps, threshold, rng)
        levels.append(Level(threshold, probability, acceptance, best, chains.evaluations))
        if is_last:
            samples = Samples.joined(states)[np.arange(posterior_samples)]
            family_shares = np.bincount(current.families[survivors]) / survivors.size
            return _Climb(samples, tuple(levels), family_shares, converged=threshold == target)
        current = Samples.joined([seeds, *states])[np.arange(size)]


def _next_threshold(scores: Array, count: int) -> float:
    """The value that ``count`` scores exceed, or the lowest finite one if there are no more than that."""
    descending = np.sort(scores[np.isfinite(scores)])[::-1]
    if descending.size > count:
        return float(descending[count - 1 : count + 1].mean())
    return float(descending[-1])


def _resample(samples: Samples, level: Level) -> tuple[Samples, float]:
    """The posterior's samples and the logarithm of the evidence, from the last level.

    A sample whose likelihood is over eᵗ stands for w = max(L/eᵗ, 1) samples. Systematic resampling evens these weights
    out, and the evidence is the level's probability times eᵗ times the mean of w.
    """
    log_weights = np.maximum(samples.log_likelihood - level.threshold, 0)
    weights = np.exp(log_weights - log_weights.max())
    positions = (np.arange(weights.size) + 0.5) * weights.mean()
    resampled = samples[np.searchsorted(weights.cumsum(), positions)]
    log_evidence = math.log(level.probability * weights.mean()) + level.threshold + float(log_weights.max())
    return resampled, log_evidence
