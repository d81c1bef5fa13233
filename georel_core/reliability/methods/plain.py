"""The methods that need only the model: crude Monte Carlo, scrambled Sobol', Latin hypercube and subset simulation."""

import math
from typing import NamedTuple

import numpy as np

from georel_core.base.probability import Probability
from georel_core.base.records import Array, Mask
from georel_core.base.run_counts import DONE, UNCONVERGED, RunCounts
from georel_core.reliability.estimate import Evaluator
from georel_core.reliability.inputs import standard_space
from georel_core.reliability.methods.points import Stream, latin_points, random_points, sobol_points
from georel_core.reliability.methods.results import Figure, Simulation, Stage, doublings
from georel_core.reliability.methods.runner import Outcomes, Runner, Timed
from georel_core.reliability.subset import FailureSamples

REPLICATES = 10


class Checkpoint(NamedTuple):
    """Each output's figure from the first ``runs`` of a method."""

    runs: int
    figures: list[Figure]


def failures(outcomes: Outcomes) -> Mask:
    """Whether each output is at or below zero, as (runs, outputs). A run with no response fails every one."""
    no_response = outcomes.status != DONE
    return no_response[:, None] | (np.nan_to_num(outcomes.values) <= 0)


def replicate_size(samples: int) -> int:
    """The power of two nearest in ratio to a replicate's share of the samples: Sobol' points are even only in those."""
    exponent = max(round(math.log2(samples / REPLICATES)), 1)
    return int(2**exponent)


def simulation_of(method: str, runner: Runner, outcomes: Outcomes, checkpoints: list[Checkpoint]) -> Simulation:
    """A method's result, with its intervals widened for unconverged runs. A checkpoint's time goes with its runs."""
    run_counts = RunCounts.of(outcomes.status)
    total_runs = checkpoints[-1].runs
    history = []
    for checkpoint in checkpoints:
        seconds = runner.seconds * checkpoint.runs / total_runs
        figures = tuple(figure.allowing_for(run_counts) for figure in checkpoint.figures)
        history.append(Stage(checkpoint.runs, seconds, figures))
    finished = outcomes.status == DONE
    return Simulation(
        method=method,
        history=tuple(history),
        tally=run_counts,
        seed=runner.seed,
        warnings=run_counts.warnings,
        values=outcomes.values[finished],
        finished=None if finished.all() else finished,
    )


def crude(runner: Runner, task: Timed, dimension: int, samples: int) -> Simulation:
    """The share of independent samples that fail, with Wilson's interval."""
    runner.planned = samples
    outcomes = runner.run(task, random_points(runner, Stream.CRUDE, dimension, 0, samples))
    failed = failures(outcomes)
    checkpoints = []
    for n in doublings(samples, 20):
        figures = [Figure.counted(int(count), n) for count in failed[:n].sum(axis=0)]
        checkpoints.append(Checkpoint(n, figures))
    return simulation_of("crude", runner, outcomes, checkpoints)


def sobol(runner: Runner, task: Timed, dimension: int, samples: int) -> Simulation:
    """The share that fail of ten scramblings of Sobol' points, with an interval from the scatter of the ten."""
    size = replicate_size(samples)
    runner.planned = REPLICATES * size
    outcomes = runner.run(task, sobol_points(runner, Stream.SOBOL, dimension, size, REPLICATES))
    failed = failures(outcomes).reshape(REPLICATES, size, -1)
    checkpoints = [_from_replicates(failed[:, :n]) for n in doublings(size, 2)]
    return simulation_of("sobol", runner, outcomes, checkpoints)


def sobol_probability(failed: Mask, run_counts: RunCounts) -> Probability:
    """What ``sobol`` gives for another kind of failure, from whether each of its runs fails in that way."""
    (figure,) = _from_replicates(failed.reshape(REPLICATES, -1, 1)).figures
    return figure.allowing_for(run_counts).probability


def latin(runner: Runner, task: Timed, dimension: int, samples: int) -> Simulation:
    """The share that fail of ten Latin hypercubes, with an interval from the scatter of the ten.

    A part of a hypercube is not stratified, so the history adds whole replicates.
    """
    size = max(samples // REPLICATES, 2)
    runner.planned = REPLICATES * size
    outcomes = runner.run(task, latin_points(runner, Stream.LATIN, dimension, size, REPLICATES))
    failed = failures(outcomes).reshape(REPLICATES, size, -1)
    checkpoints = [_from_replicates(failed[:replicates]) for replicates in range(4, REPLICATES + 1)]
    return simulation_of("latin", runner, outcomes, checkpoints)


def _from_replicates(failed: Mask) -> Checkpoint:
    replicates, size, outputs = failed.shape
    runs = replicates * size
    figures = []
    for output in range(outputs):
        by_replicate = failed[:, :, output]
        figures.append(Figure.replicated(by_replicate.mean(axis=1), int(by_replicate.sum()), runs))
    return Checkpoint(runs, figures)


class _OutputMargin:
    """One output as a model for subset simulation. A run with no response has the value −∞.

    Every output starts from the same points, so only the first output runs them. ``batches`` is shared by all the
    outputs, and holds each batch of runs once. ``unconverged`` counts those that this output has used.
    """

    def __init__(self, runner: Runner, task: Timed, output: int, batches: list[Outcomes]) -> None:
        self.unconverged = 0
        self._runner = runner
        self._task = task
        self._output = output
        self._batches = batches
        self._at_first_level = True

    def __call__(self, u: Array) -> Array:
        if self._at_first_level and self._batches:
            outcomes = self._batches[0]
        else:
            self._runner.planned = max(self._runner.planned, self._runner.spent + 4 * len(u))
            outcomes = self._runner.run(self._task, [np.ascontiguousarray(u)])
            self._batches.append(outcomes)
        self._at_first_level = False
        self.unconverged += int((outcomes.status == UNCONVERGED).sum())
        return np.where(outcomes.status == DONE, outcomes.values[:, self._output], -np.inf)


def subset(runner: Runner, task: Timed, dimension: int, samples: int) -> Simulation:
    """Subset simulation for each output in turn, from a shared first level. A level has a third of the samples."""
    size = max(samples // 3, 100)
    runner.planned = samples
    space = standard_space(dimension)
    batches: list[Outcomes] = []
    figures: list[Figure] = []
    stopped_early = False
    output_count = 1  # until the first run shows how many there are
    while len(figures) < output_count:
        margin = _OutputMargin(runner, task, len(figures), batches)
        evaluate = Evaluator(margin, space, seed=2 * runner.seed + 1, budget=25 * size)
        sample = FailureSamples(evaluate, size)
        sample.grow()
        figures.append(_subset_figure(sample, margin.unconverged))
        if evaluate.ending != "done":
            stopped_early = True
        output_count = batches[0].values.shape[1]

    run_counts = RunCounts.of(np.concatenate([batch.status for batch in batches]))
    warnings = list(run_counts.warnings)
    if stopped_early:
        warnings.append("Subset simulation could not reach failure, so it gives only an upper bound.")
    history = (Stage(run_counts.runs, runner.seconds, tuple(figures)),)
    return Simulation("subset", history, run_counts, runner.seed, tuple(warnings))


def _subset_figure(sample: FailureSamples, unconverged: int) -> Figure:
    """The chains may have climbed towards the unconverged runs, so all of those count against the size of one level."""
    probability, cov = sample.probability()
    if cov:
        variance = (cov * probability.value) ** 2
        figure = Figure(probability, variance, sample.sampling_error(sample.weights).families)
    else:
        figure = Figure(probability, None, 0)
    return figure.allowing_for(RunCounts(sample.size, unconverged=min(unconverged, sample.size)))
