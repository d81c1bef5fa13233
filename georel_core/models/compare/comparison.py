"""Run the methods on one problem, and judge them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import scipy

from georel_core.base.errors import InputError
from georel_core.base.running import Work
from georel_core.models.buildings.low_fidelity import LowFidelity
from georel_core.models.compare.problems import AnyCase, problem_of
from georel_core.reliability.methods.results import Simulation
from georel_core.reliability.methods.simulate import METHODS, check, simulate

_MOST_VALUES = 2e9  # samples times variables


@dataclass(frozen=True)
class Comparison:
    outputs: tuple[str, ...]
    dimension: int
    cheap_name: str
    exact: float | None
    notes: tuple[str, ...]
    runs: tuple[Simulation, ...] = ()

    def gain(self, run: Simulation, output: int) -> tuple[float, float, float] | None:
        """Its efficiency over crude sampling's, with the 95 % interval of that ratio."""
        crude = next((one for one in self.runs if one.method == "crude"), None)
        if crude is None or not (own := run.efficiency(output)) or not (base := crude.efficiency(output)):
            return None
        freedoms = (max(one.history[-1].figures[output].freedom, 1.0) for one in (run, crude))
        low, high = (1.0, 1.0) if run is crude else scipy.special.fdtri(*freedoms, [0.025, 0.975]).tolist()
        return own[0] / base[0], low * own[0] / base[0], high * own[0] / base[0]

    @property
    def warnings(self) -> tuple[str, ...]:
        found = [*self.notes, *(f"{METHODS[run.method]}: {text}" for run in self.runs for text in run.warnings)]
        for i, name in enumerate(self.outputs):
            for one, other in combinations(self.runs, 2):
                a, b = one.probabilities[i], other.probabilities[i]
                if a.low > b.high or b.low > a.high:
                    found.append(
                        f"{name}: {METHODS[one.method]} gives {a.fine_with_interval} but {METHODS[other.method]} gives "
                        f"{b.fine_with_interval}. They disagree by more than their intervals allow; run more samples."
                    )
        return tuple(found)

    @property
    def recommendation(self) -> str:
        """The method of the highest efficiency, over the outputs that any method could estimate."""
        judged = [i for i in range(len(self.outputs)) if any(run.efficiency(i) for run in self.runs)]
        known = [run for run in self.runs if judged and all(run.efficiency(i) for i in judged)]
        if not known:
            return "No method saw enough failures to judge, so use more samples or subset simulation."
        best = max(known, key=lambda run: sum(math.log((run.efficiency(i) or (1,))[0]) for i in judged))
        name, gains = METHODS[best.method], [gain for i in judged if (gain := self.gain(best, i))]
        if len(self.runs) == 1:
            return f"Only one method was run ({name}), so add another to compare it with."
        if best.method == "crude":
            return "Use crude Monte Carlo: no other method here is more efficient."
        if len(gains) < len(judged):
            return f"Use {name}: of the methods that could be judged, it is the most efficient."
        gain, low, high = np.exp(np.log(gains).mean(axis=0))
        doubt = ", though the gain may be noise" * bool(low < 1)
        return f"Use {name}: it is {gain:.1f} times as efficient as crude sampling ({low:.1f} to {high:.1f}){doubt}."


def check_methods(methods: Sequence[str], samples: int) -> None:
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
    check_methods(methods, samples)
    problem = problem_of(case, low_fidelity if any("multifidelity" in method for method in methods) else None)
    if samples * problem.dimension > _MOST_VALUES:
        raise InputError(f"{samples:,} samples of {problem.dimension} variables is over the limit; use fewer.")
    work = work or Work()
    found = Comparison(problem.outputs, problem.dimension, problem.cheap_name, problem.exact, problem.warnings)
    for number, method in enumerate(methods):
        run = simulate(
            *(problem.model, problem.dimension, method, samples, problem.cheap, problem.cost, seed),
            *(
                work.executor,
                problem.batch_size,
                work.part(number / len(methods), (number + 1) / len(methods)).progress,
            ),
        )
        found = replace(found, runs=(*found.runs, replace(run, values=None)))
        work.so_far(found)
    return found
