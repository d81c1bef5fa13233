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

    @property
    def recommendation(self) -> str:
        """Which method to use, in a sentence.

        It is that of the highest geometric mean efficiency, over the outputs that any method could estimate.
        """
        estimated = [output for output in range(len(self.outputs)) if any(run.efficiency(output) for run in self.runs)]
        best = self._most_efficient(estimated)
        if best is None:
            return "No method saw enough failures to judge, so use more samples or subset simulation."
        name = METHODS[best.method]
        if len(self.runs) == 1:
            return f"Only one method was run ({name}), so add another to compare it with."
        if best.method == "crude":
            return "Use crude Monte Carlo: no other method here is more efficient."

        gains = []
        for output in estimated:
            gain = self.gain(best, output)
            if gain is None:
                return f"Use {name}: of the methods that could be judged, it is the most efficient."
            gains.append(gain)
        mean_gain, low, high = np.exp(np.log(gains).mean(axis=0))
        text = f"Use {name}: it is {mean_gain:.1f} times as efficient as crude sampling ({low:.1f} to {high:.1f})"
        if low < 1:
            text += ", though the gain may be noise"
        return f"{text}."

    def _most_efficient(self, outputs: list[int]) -> Simulation | None:
        """Among the runs that have an efficiency for all these outputs, the one whose product of them is highest."""
        if not outputs:
            return None
        best = None
        best_score = -math.inf
        for run in self.runs:
            efficiencies = [_efficiency(run, output) for output in outputs]
            logs = [math.log(efficiency) for efficiency in efficiencies if efficiency is not None]
            if len(logs) == len(outputs) and sum(logs) > best_score:
                best = run
                best_score = sum(logs)
        return best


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
