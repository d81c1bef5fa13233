"""One staged solve against OpenSeesPy, and the paper's 2,000 runs of the Taipei excavation."""

import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.common import machine, verdict
from georel_core.base.running import Work
from georel_core.base.threads import one_blas_thread
from georel_core.jobs.executors import executor_for
from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.excavation.model import ExcavationModel
from georel_core.models.excavation.sampling import run_excavation
from georel_core.readers.cases import example_case
from tests.fe.peer import Problem

CASE = example_case(ExcavationCase, "excavation")
SET_UPS = [(solver, algorithm) for solver in ("SparseSYM", "BandSPD") for algorithm in ("Newton", "KrylovNewton")]


def against_opensees() -> list[bool]:
    """The two take turns, and each keeps its best time. OpenSees gets the best of four set-ups for each element."""
    problem, best = Problem(), dict.fromkeys(("ours", "bbarQuad", "SSPquad"), np.inf)
    ours, apart = problem.ours()[0], 0.0
    for element in ("bbarQuad", "SSPquad"):
        for set_up in SET_UPS * 3:
            theirs, seconds = problem.opensees(element, *set_up)
            best[element], best["ours"] = (
                min(best[element], seconds),
                min(best["ours"], problem.ours()[1], problem.ours()[1]),
            )
            apart = max(apart, float(np.abs(theirs - ours).max() / np.abs(theirs).max()))
    print(
        f"864 elements, seven stages: {', '.join(f'{name} {s:.3f} s' for name, s in best.items())}; they agree "
        f"within {apart:.1%}."
    )
    return [
        verdict(
            f"Speed over OpenSeesPy's {element}",
            f"{best[element] / best['ours']:.1f} times",
            f"{target} times",
            best[element] / best["ours"] >= target,
        )
        for element, target in (("bbarQuad", 20), ("SSPquad", 9))
    ]


def deflection(mesh: float, steps: int, tolerance: float) -> float:
    model = ExcavationModel.of(CASE.but(excavation=CASE.excavation.but(mesh=mesh)), steps, tolerance)
    with one_blas_thread():
        moved = model(CASE.inputs.sample(100_000).mean(axis=0)[None]).values.reshape(len(CASE.excavation.stages_m), -1)
    return float(moved[-1, : model.section.wall.size].max())


def peak_memory(runs: int) -> tuple[int, int]:
    tracemalloc.start()
    found = run_excavation(CASE, runs)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak, found.deflection_mm.nbytes + found.settlement_mm.nbytes + np.asarray(found.forces).nbytes


def main() -> int:
    print(machine())
    met = against_opensees()
    usual, fine, finest = deflection(1, 2, 1e-3), deflection(0.5, 4, 1e-4), deflection(0.25, 8, 1e-4)
    print(
        f"Deflection at the mean inputs: {usual:.1f} mm; {fine:.1f} and {finest:.1f} on meshes two and four times "
        "as fine."
    )
    met.append(
        verdict(
            "Error of the example's mesh and steps",
            f"{abs(usual / finest - 1):.1%}",
            "5%",
            abs(usual / finest - 1) < 0.05,
        )
    )
    (few, few_results), (many, many_results) = peak_memory(12), peak_memory(120)
    growth = (many - few) / (many_results - few_results)
    print(f"Peak memory: {few / 1e6:.1f} MB for 12 runs, and {many / 1e6:.1f} MB for 120.")
    met.append(verdict("Its growth over that of the results", f"{growth:.1f} times", "a few copies", growth < 8))
    start = time.perf_counter()
    with executor_for(2) as executor:
        tally = run_excavation(CASE, 2000, 0, Work(executor)).tally(6)
    seconds = time.perf_counter() - start
    print(f"{tally.collapsed} runs collapsed, and {tally.unconverged} did not converge.")
    met.append(
        verdict("2,000 runs of seven stages, on two workers", f"{seconds / 60:.1f} min", "10 min", seconds < 600)
    )
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
