"""Subset simulation against OpenTURNS: ``python benchmarks/reliability.py [PROBLEMS.json] [SEEDS]``.

It needs ``pip install openturns``. Efficiency is 1/(relative mean squared error x seconds). The two alternate,
seed by seed, on one thread, with 10,000 samples a level.
"""

import sys
import time
from pathlib import Path
from typing import Any

sys.path[0] = str(Path(__file__).resolve().parents[1])

import numpy as np
import openturns as ot

from benchmarks.common import machine, verdict
from georel_core.base.threads import one_blas_thread
from georel_core.reliability import subset_simulation
from tests.reliability.problems import DEFAULT_FILE, load_problems

SAMPLES = 10_000
BLOCK = 1000  # OpenTURNS is at its best here; blocks of 10,000 would flatter GeoRel fivefold


def peer(problem: Any, seed: int) -> float:
    """At its best settings: a vectorised model of standard normal inputs, transformed in NumPy."""

    def model(u: Any) -> Any:
        return problem.model(problem.inputs.from_standard(np.asarray(u)))[:, None]

    ot.RandomGenerator.SetSeed(seed)
    size = problem.inputs.dimension
    output = ot.CompositeRandomVector(ot.PythonFunction(size, 1, func_sample=model), ot.RandomVector(ot.Normal(size)))
    method = ot.SubsetSampling(ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0))
    method.setBlockSize(BLOCK)
    method.setMaximumOuterSampling(SAMPLES // BLOCK)
    method.run()
    return float(method.getResult().getProbabilityEstimate())


def main(file: Path = DEFAULT_FILE, seeds: int = 100) -> int:
    if not file.is_file():
        sys.exit("Give a file of problems; tests/reliability/problems.py describes its form.")
    ot.Log.Show(ot.Log.NONE)
    ot.TBB.SetThreadsNumber(1)
    print(f"{machine()}, OpenTURNS {ot.__version__}, {seeds} seeds")
    print(f"{'':12}{'ms':>8}{'peer ms':>9}{'rel. RMSE':>11}{'peer':>7}{'bias':>8}{'coverage':>10}{'ratio':>8}")
    ratios = []
    for problem in load_problems(file):
        times, values, covered = np.zeros((seeds, 2)), np.zeros((seeds, 2)), 0
        for seed in range(seeds):
            with one_blas_thread():
                start = time.perf_counter()
                ours = subset_simulation(problem.model, problem.inputs, SAMPLES, seed=seed)
                middle = time.perf_counter()
                values[seed] = ours.value, peer(problem, seed)
                times[seed] = middle - start, time.perf_counter() - middle
            covered += ours.low <= problem.reference <= ours.high
        errors, (own_ms, peer_ms) = values / problem.reference - 1, 1000 * times.mean(axis=0)
        own, theirs = np.sqrt((errors**2).mean(axis=0))
        ratios.append(theirs**2 * peer_ms / (own**2 * own_ms))
        figures = f"{own:11.3f}{theirs:7.3f}{errors[:, 0].mean():+8.3f}{covered / seeds:10.0%}{ratios[-1]:8.1f}"
        print(f"{problem.name:12}{own_ms:8.1f}{peer_ms:9.1f}{figures}", flush=True)
    mean = float(np.exp(np.mean(np.log(ratios))))
    met = [
        verdict("Efficiency over OpenTURNS, geometric mean", f"{mean:.1f} x", "8 x", mean >= 8),
        verdict("The lowest of the problems", f"{min(ratios):.1f} x", "3 x", min(ratios) >= 3),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(*(kind(text) for kind, text in zip((Path, int), sys.argv[1:], strict=False))))
