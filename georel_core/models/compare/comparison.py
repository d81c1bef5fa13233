"""Run the sampling methods on one problem, and compare their efficiencies."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
import scipy

from georel_core.base.errors import InputError
from georel_core.base.running import Work
from georel_core.models.buildings.low_fidelity import LowFidelity
from georel_core.models.compare.problems import AnyCase, problem_of
from georel_core.reliability.methods.results import Simulation
from georel_core.reliability.methods.simulate import METHODS, check, simulate

_MOST_VALUES = 2e9  # samples times variables
_PRECISION = 0.1  # the half-width that is wanted, as a share of the probability
_SHORTEST_TIMED_S = 0.25
_MULTI_FIDELITY_METHODS = ("multifidelity", "multifidelity-sobol")


class Gain(NamedTuple):
    """A method's efficiency over crude sampling's, with the 95 % interval of that ratio."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Comparison:
    """Each method's run on one problem. ``cheap_name`` describes the low-fidelity model, if one was used.

    A method's efficiency is 1/(mean square error × seconds).
    """

    outputs: tuple[str, ...]
    dimension: int
    cheap_name: str
    exact: float | None
    notes: tuple[str, ...]
    runs: tuple[Simulation, ...] = ()

    def gain(self, run: Simulation, output: int) -> Gain | None:
        """A run's gain for one output. None if crude sampling was not run, or if either found no variance.

        The ratio of two estimated variances has an F distribution, which gives the interval.
        """
        crude = next((other for other in self.runs if other.method == "crude"), None)
        if crude is None:
            return None
        efficiency = _efficiency(run, output)
        crude_efficiency = _efficiency(crude, output)
        if efficiency is None or crude_efficiency is None:
            return None
        if run is crude:
            return Gain(1.0, 1.0, 1.0)
        quantiles = scipy.special.fdtri(_freedom(run, output), _freedom(crude, output), [0.025, 0.975])
        low_factor, high_factor = quantiles.tolist()
        return Gain(
            value=efficiency / crude_efficiency,
            low=low_factor * efficiency / crude_efficiency,
            high=high_factor * efficiency / crude_efficiency,
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        """The problem's and each method's, and one for each pair of methods whose intervals do not overlap."""
        warnings = list(self.notes)
        for run in self.runs:
            warnings += [f"{METHODS[run.method]}: {text}" for text in run.warnings]
        for output, name in enumerate(self.outputs):
            for first_run, second_run in combinations(self.runs, 2):
                first = first_run.probabilities[output]
                second = second_run.probabilities[output]
                if first.low > second.high or second.low > first.high:
                    warnings.append(
                        f"{name}: {METHODS[first_run.method]} gives {first.fine_with_interval} but "
                        f"{METHODS[second_run.method]} gives {second.fine_with_interval}. They disagree by more than "
                        "their intervals allow; run more samples."
                    )
        return tuple(warnings)

    def runs_needed(self, run: Simulation, output: int) -> int | None:
        """For a 95 % interval of ±10 % of the probability p, rounded up to two figures.

        From n runs with a half-width h, it is n·(h/(0.1·p))², or more if the method's own rate says so: one that
        narrows faster than crude sampling also widens faster with fewer runs.
        """
        probability = run.probabilities[output]
        if run.efficiency(output) is None or not probability.value:
            return None
        too_wide = (probability.high - probability.low) / 2 / (_PRECISION * probability.value)
        rate = run.rate(output)
        powers = [2, -1 / min(rate.slope, -0.5)] if rate else [2]
        needed = run.evaluations * max(too_wide**power for power in powers)
        step = 10 ** max(math.floor(math.log10(max(needed, 1))) - 1, 1)
        return int(math.ceil(needed / step) * step)

    @property
    def recommendation(self) -> str:
        """Which method to use, and with how many runs.

        It is crude sampling, unless the whole interval of another's gain is over 1. Of several such, it is the one
        whose interval starts highest. Gains are geometric means over the outputs that any method could estimate.
        """
        outputs = [output for output in range(len(self.outputs)) if any(run.efficiency(output) for run in self.runs)]
        judged = [run for run in self.runs if outputs and all(run.efficiency(output) for output in outputs)]
        if not judged:
            return "No method saw enough failures to judge, so use more samples or subset simulation."
        if len(self.runs) == 1:
            return f"Only one method was run ({METHODS[judged[0].method]}), so add another to compare it with."
        best, reason = self._supported(judged, outputs)
        needed = max(self.runs_needed(best, output) or 0 for output in outputs)
        return f"{reason} This case needs about {needed:,} such runs to know each probability to a tenth of its value."

    def _supported(self, judged: list[Simulation], outputs: list[int]) -> tuple[Simulation, str]:
        paying = [run for run in judged if run.pilot is None or run.pilot.pays] or judged
        crude = next((run for run in judged if run.method == "crude"), None)
        if crude is None:
            best = max(paying, key=lambda run: sum(math.log((run.efficiency(k) or [1, 1])[1]) for k in outputs))
            return (
                best,
                f"{METHODS[best.method]} is the likeliest to be best; crude sampling gave no figure to compare.",
            )
        if crude.seconds < _SHORTEST_TIMED_S:
            return crude, "Use crude Monte Carlo: this model is so quick that the methods' timings are noise."
        gains = [np.exp(np.log([self.gain(run, k) or (1, 1, 1) for k in outputs]).mean(axis=0)) for run in paying]
        best, (gain, low, high) = max(zip(paying, gains, strict=True), key=lambda pair: pair[1][1])
        if low <= 1:
            return crude, "Use crude Monte Carlo: no other method's interval shows it to be more efficient."
        times = f"{gain:.1f} times as efficient as crude sampling ({low:.1f} to {high:.1f})"
        return best, f"Use {METHODS[best.method]}: it is {times}."


def _efficiency(run: Simulation, output: int) -> float | None:
    """A run's efficiency without its interval."""
    with_interval = run.efficiency(output)
    if with_interval is None:
        return None
    value, _, _ = with_interval
    return value


def _freedom(run: Simulation, output: int) -> float:
    """The degrees of freedom of a run's estimate of its variance."""
    return max(run.history[-1].figures[output].freedom, 1.0)


def check_methods(methods: Sequence[str], samples: int) -> None:
    """Raise ``InputError`` unless each method is named once, is known, and can take this many samples."""
    if not methods or len(set(methods)) < len(methods):
        raise InputError("name at least one method, and each only once.")
    for method in methods:
        check(method, samples)


def compare_methods(
    case: AnyCase,
    methods: Sequence[str],
    samples: int,
    seed: int = 0,
    low_fidelity: LowFidelity = "reduced",
    work: Work | None = None,
) -> Comparison:
    """Run each method in turn on a case, with ``samples`` runs of the full model. ``work`` gets each partial result."""
    check_methods(methods, samples)
    needs_low_fidelity = any(method in _MULTI_FIDELITY_METHODS for method in methods)
    problem = problem_of(case, low_fidelity if needs_low_fidelity else None)
    if samples * problem.dimension > _MOST_VALUES:
        raise InputError(f"{samples:,} samples of {problem.dimension} variables is over the limit; use fewer.")
    work = work or Work()
    comparison = Comparison(
        outputs=problem.outputs,
        dimension=problem.dimension,
        cheap_name=problem.low_fidelity_name,
        exact=problem.exact,
        notes=problem.warnings,
    )
    for number, method in enumerate(methods):
        share_of_work = work.part(number / len(methods), (number + 1) / len(methods))
        run = simulate(
            problem.model,
            problem.dimension,
            method,
            samples,
            problem.low_fidelity,
            problem.cost_ratio,
            seed=seed,
            executor=work.executor,
            batch_size=problem.batch_size,
            progress=share_of_work.progress,
        )
        without_samples = replace(run, values=None)
        comparison = replace(comparison, runs=(*comparison.runs, without_samples))
        work.so_far(comparison)
    return comparison
