"""The methods that need only the model: crude Monte Carlo, scrambled Sobol', Latin hypercube and subset simulation."""

import math

import numpy as np

from georel_core.base.records import Array, Mask
from georel_core.base.run_counts import DONE, UNCONVERGED, RunCounts
from georel_core.reliability.estimate import Evaluator
from georel_core.reliability.inputs import standard_space
from georel_core.reliability.methods import points
from georel_core.reliability.methods.results import Figure, Simulation, Stage, doublings
from georel_core.reliability.methods.runner import Outcomes, Runner, Timed
from georel_core.reliability.subset import FailureSamples

REPLICATES = 10


def failures(found: Outcomes) -> Mask:
    """As (runs, outputs). A run with no response fails every one."""
    return (found.status != DONE)[:, None] | (np.nan_to_num(found.values) <= 0)


def replicate_size(samples: int) -> int:
    """Sobol' points are even only in powers of two."""
    return int(2 ** max(round(math.log2(samples / REPLICATES)), 1))


def finished(method: str, runner: Runner, found: Outcomes, steps: list[tuple[int, list[Figure]]]) -> Simulation:
    """Each step's time is its share of the runs."""
    tally, total = RunCounts.of(found.status), steps[-1][0]
    history = tuple(
        Stage(runs, runner.seconds * runs / total, tuple(one.allowing_for(tally) for one in figures))
        for runs, figures in steps
    )
    return Simulation(method, history, tally, runner.seed, tally.warnings, found.values[found.status == DONE])


def crude(runner: Runner, task: Timed, dimension: int, samples: int) -> Simulation:
    runner.planned = samples
    failed = failures(found := runner.run(task, points.random_points(runner, 0, dimension, 0, samples)))
    steps = [(n, [Figure.counted(int(k), n) for k in failed[:n].sum(axis=0)]) for n in doublings(samples, 20)]
    return finished("crude", runner, found, steps)


def sobol(runner: Runner, task: Timed, dimension: int, samples: int) -> Simulation:
    runner.planned = REPLICATES * (size := replicate_size(samples))
    found = runner.run(task, points.sobol_points(runner, 1, dimension, size, REPLICATES))
    failed = failures(found).reshape(REPLICATES, size, -1)
    return finished("sobol", runner, found, [_step(failed[:, :n]) for n in doublings(size, 2)])


def latin(runner: Runner, task: Timed, dimension: int, samples: int) -> Simulation:
    """Part of a hypercube is no hypercube, so its history adds whole replicates."""
    runner.planned = REPLICATES * (size := max(samples // REPLICATES, 2))
    found = runner.run(task, points.latin_points(runner, 2, dimension, size, REPLICATES))
    failed = failures(found).reshape(REPLICATES, size, -1)
    return finished("latin", runner, found, [_step(failed[:m]) for m in range(4, REPLICATES + 1)])


def _step(failed: Mask) -> tuple[int, list[Figure]]:
    runs = failed.shape[0] * failed.shape[1]
    return runs, [Figure.replicated(one.mean(axis=1), int(one.sum()), runs) for one in np.moveaxis(failed, 2, 0)]


def subset(runner: Runner, task: Timed, dimension: int, samples: int) -> Simulation:
    """Each output climbs on its own from a shared first level, of a third of the samples."""
    size, runner.planned = max(samples // 3, 100), samples
    space = standard_space(dimension)
    seen: list[Outcomes] = []
    figures, warnings, output = list[Figure](), list[str](), 0
    while not seen or output < seen[0].values.shape[1]:
        calls = list[Outcomes]()

        def margin(u: Array, output: int = output, calls: list[Outcomes] = calls) -> Array:
            if calls or not seen:
                runner.planned = max(runner.planned, runner.spent + 4 * len(u))
                seen.append(runner.run(task, [np.ascontiguousarray(u)]))
            calls.append(found := seen[-1] if calls else seen[0])
            return np.where(found.status == DONE, found.values[:, output], -np.inf)

        evaluate = Evaluator(margin, space, 2 * runner.seed + 1, budget=25 * size)
        sample = FailureSamples(evaluate, size)
        sample.grow()
        probability, cov = sample.probability()
        figure = Figure(
            probability, (cov * probability.value) ** 2 if cov else None, sample.spread(sample.weights)[1] if cov else 0
        )
        lost = sum(int((one.status == UNCONVERGED).sum()) for one in calls)  # the chains may have climbed to these
        figures.append(figure.allowing_for(RunCounts(sample.size, 0, min(lost, sample.size))))
        warnings += ["Subset simulation could not reach failure, so it gives only an upper bound."] * (
            evaluate.ending != "done"
        )
        output += 1
    tally = RunCounts.of(np.concatenate([one.status for one in seen]))
    history = (Stage(tally.runs, runner.seconds, tuple(figures)),)
    return Simulation("subset", history, tally, runner.seed, (*tally.warnings, *dict.fromkeys(warnings)))
