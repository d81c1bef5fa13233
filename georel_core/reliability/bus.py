"""Bayesian updating with structural reliability methods (BUS), by subset simulation (Straub and Papaioannou).

With π uniform, the prior's samples that have π ≤ c·L are the posterior's. The levels are the nested sets
ln L − ln π ≥ t, and the last has t = −ln c, which is the largest ln L unless a bound is known. The evidence is the
product of the levels' probabilities, times eᵗ. Chains move by v = ρ·u + √(1 − ρ²)·z, with π integrated out: in short
steps along the few directions that the readings inform, and in long ones across them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Indices
from georel_core.base.run_counts import DONE, RunCounts
from georel_core.base.running import Cancelled, Executor, Progress
from georel_core.base.threads import one_blas_thread
from georel_core.reliability.inputs import Inputs
from georel_core.reliability.methods.points import random_points
from georel_core.reliability.methods.runner import AnyModel, Runner, Timed
from georel_core.reliability.regression import leading_directions

FEWEST_SAMPLES, MOST_SAMPLES = 20, 100_000
_MOST_LEVELS, _LAST_STEPS, _ACCEPTANCE, _INFORMED = 12, 10, 0.4, 8


@dataclass(frozen=True, eq=False)
class Samples:
    """``u`` is in standard normal space, and a sample's family is its ancestor among the prior's."""

    u: Array
    outputs: Array
    log_likelihood: Array
    families: Indices

    def __getitem__(self, rows: Indices) -> "Samples":
        return Samples(*(column[rows] for column in vars(self).values()))

    @classmethod
    def joined(cls, parts: list["Samples"]) -> "Samples":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def effective(self, values: Array) -> Array:
        """For each column, the number of independent samples that would give its mean as closely."""
        rest, size = values - values.mean(axis=0), len(values)
        sums = np.zeros((self.families.max() + 1, values.shape[1]))
        np.add.at(sums, self.families, rest)
        crowding = float(((np.bincount(self.families) / size) ** 2).sum())
        found = size * (rest**2).sum(axis=0) * (1 - crowding) / np.maximum((sums**2).sum(axis=0), 1e-300)
        return np.clip(np.where(np.ptp(values, axis=0) > 0, found, 1 / crowding), 1, size)


@dataclass(frozen=True)
class Level:
    """``probability`` is that of reaching it from the prior. ``acceptance`` is of the moves that filled it."""

    threshold: float
    probability: float
    acceptance: float
    best_log_likelihood: float
    evaluations: int


@dataclass(frozen=True, eq=False)
class Posterior:
    """``x`` and ``outputs`` are the posterior's samples. ``tried`` holds every run that ended well, the prior's first.

    ``effective_samples`` is the harmonic mean over the variables; ``evidence_cov`` is the evidence's sampling error.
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
        return self.samples.outputs


class _Chains:
    def __init__(self, runner: Runner, task: Timed, log_likelihood: Callable[[Array], Array]) -> None:
        self.runner, self._task, self._log_likelihood = runner, task, log_likelihood
        self.statuses, self.tried = list[Indices](), list[Samples]()
        self.directions, self._scale = np.zeros((0, 0)), 0.7

    def evaluate(self, u: Array, families: Indices) -> Samples:
        """A run with no response has no likelihood."""
        outputs, status = self.runner.run(self._task, [u])
        log, done = np.full(len(u), -np.inf), np.flatnonzero(status == DONE)
        log[done] = np.reshape(self._log_likelihood(outputs[done]), done.size)
        if np.isnan(log).any() or np.isposinf(log).any():
            raise InputError("the log-likelihood is NaN or +inf for a run that ended well.")
        self.statuses.append(status)
        self.tried.append((found := Samples(u, outputs, log, families))[done])
        return found

    def walk(self, now: Samples, steps: int, threshold: float, rng: np.random.Generator) -> tuple[list[Samples], float]:
        """The states after each step, and the share of moves that were taken."""
        states, taken, basis = [], 0.0, self.directions
        spread = np.clip((now.u @ basis).std(axis=0), 0.01, 1.0)
        for step in range(1, steps + 1):
            short = np.minimum(self._scale * spread, 1)
            long = min(self._scale, 1)
            noise = rng.standard_normal(now.u.shape)
            kept, rest = np.sqrt(1 - short**2), math.sqrt(1 - long**2)
            u = (
                rest * now.u
                + long * noise
                + ((kept - rest) * (now.u @ basis) + (short - long) * (noise @ basis)) @ basis.T
            )
            new, size = self.evaluate(u, now.families), len(u)
            gain = np.minimum(new.log_likelihood, threshold) - np.minimum(now.log_likelihood, threshold)
            moved = -rng.exponential(size=size) < gain
            states.append(now := Samples.joined([now, new])[np.arange(size) + size * moved])
            self._scale = min(self._scale * math.exp(2 * (moved.mean() - _ACCEPTANCE) / math.sqrt(step)), 100.0)
            taken += moved.mean() / steps
        return states, taken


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
) -> Posterior:
    """Samples of the inputs given some readings. ``log_likelihood`` takes the model's (samples, outputs).

    ``log_bound`` is its largest possible value, if that is known. ``observed`` picks the outputs that it depends on,
    which only helps the chains to mix. ``inputs`` may be a number of standard normal variables.
    """
    size = samples_per_level
    if not (FEWEST_SAMPLES <= min(size, posterior_samples) <= max(size, posterior_samples / 2) <= MOST_SAMPLES):
        raise InputError(f"samples must be from {FEWEST_SAMPLES} to {MOST_SAMPLES:,}.")
    transform, dimension = (None, inputs) if isinstance(inputs, int) else (inputs, inputs.dimension)
    if not 0.01 <= p0 <= 0.5 or dimension < 1:
        raise InputError("p0 must be from 0.01 to 0.5, and at least one input must be random.")
    runner = Runner(seed, executor, batch_size, progress, cancelled)
    runner.planned, seeds, rng = 3 * size + posterior_samples, max(round(p0 * size), 2), runner.rng(1)
    chains = _Chains(runner, Timed(model, transform), log_likelihood)
    with one_blas_thread():
        now = chains.evaluate(np.vstack(list(random_points(runner, 0, dimension, 0, size))), np.arange(size))
        prior, levels = chains.tried[0], list[Level]()
        if np.isfinite(now.log_likelihood).sum() < 5:
            raise InputError(
                "almost no run of the prior ended well and could give these readings, so nothing can be learnt."
            )
        chains.directions = leading_directions(
            prior.u, observed(prior.outputs) if observed else prior.outputs, _INFORMED
        )
        threshold, probability, best, last = -math.inf, 1.0, -math.inf, False
        while not last:
            best = max(best, float(now.log_likelihood.max()))
            target = best if log_bound is None else log_bound
            scores = np.maximum(now.log_likelihood, threshold) + rng.exponential(
                size=size
            )  # ln L − ln π, given the level
            finite = np.sort(scores[np.isfinite(scores)])[::-1]
            threshold = min(float(finite[seeds - 1 : seeds + 1].mean() if finite.size > seeds else finite[-1]), target)
            kept, last = np.flatnonzero(scores >= threshold), threshold == target or len(levels) == _MOST_LEVELS
            probability *= kept.size / size
            count = -(-posterior_samples // _LAST_STEPS) if last else seeds
            steps = _LAST_STEPS if last else -(-size // seeds) - 1
            runner.planned = runner.spent + posterior_samples + (not last) * size * (1 + (target - threshold > 2.5))
            shares, start = np.bincount(now.families[kept]) / kept.size, now[np.resize(rng.permutation(kept), count)]
            states, taken = chains.walk(start, steps, threshold, rng)
            now = Samples.joined(states if last else [start, *states])[np.arange(posterior_samples if last else size)]
            levels.append(Level(threshold, probability, taken, best, sum(map(len, chains.statuses))))
    # A sample whose likelihood is over 1/c stands for more than one.
    excess = np.maximum(now.log_likelihood - threshold, 0)
    weights = np.exp(excess - excess.max())
    now = now[np.searchsorted(weights.cumsum(), (np.arange(weights.size) + 0.5) * weights.mean())]
    evidence = math.log(probability * weights.mean()) + threshold + float(excess.max())
    if progress is not None:
        progress(1.0)
    return Posterior(
        now.u if transform is None else transform.from_standard(now.u),
        now,
        prior,
        Samples.joined(chains.tried),
        evidence,
        math.sqrt(max(float((shares**2).sum()) - 1 / size, 0)),
        float(1 / (1 / now.effective(now.u)).mean()),
        tuple(levels),
        RunCounts.of(chains.statuses[0]),
        RunCounts.of(np.concatenate(chains.statuses)),
        threshold == target,
        seed,
    )
