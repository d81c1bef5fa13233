"""The whole experiment of Zhao and DeJong on the example, with its mesh's error and the gain from a second worker."""

import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.common import machine, verdict
from georel_core.analyses.compare import efficiency_rows
from georel_core.analyses.frame.output import table_of
from georel_core.base.running import Work
from georel_core.jobs.executors import executor_for
from georel_core.models.buildings.assess import model_of
from georel_core.models.buildings.case import BuildingsCase, Mesh
from georel_core.models.buildings.model import BuildingsModel
from georel_core.models.compare.comparison import Comparison, compare_methods
from georel_core.readers.cases import example_case

CASE = example_case(BuildingsCase, "buildings")


def timed(workers: int, methods: list[str], samples: int = 5000, rigid: bool = False) -> tuple[Comparison, float]:
    start = time.perf_counter()
    with executor_for(workers) as executor:
        found = compare_methods(CASE, methods, samples, 0, "rigid" if rigid else "reduced", Work(executor))
    return found, time.perf_counter() - start


def show(title: str, found: Comparison) -> None:
    for i, name in enumerate(found.outputs):
        print(f"{title}, building {name}:", *table_of(efficiency_rows(found, i)), sep="\n")
    print(*found.warnings, sep="\n")


def main() -> int:
    print(machine())
    paper, seconds = timed(2, ["crude", "multifidelity", "sobol"])
    show("The paper's experiment", paper)
    others = timed(2, ["latin", "subset", "multifidelity-sobol"])[0]
    rigid = timed(2, ["multifidelity"], rigid=True)[0]
    for title, found in (("The other methods", others), ("With the paper's cheap model", rigid)):
        show(title, Comparison(found.outputs, found.dimension, "", None, (), (paper.runs[0], *found.runs)))
    gain = min((paper.gain(paper.runs[1], i) or (0.0,))[0] for i in range(len(paper.outputs)))
    lost = sum(run.tally.unconverged for run in paper.runs) / sum(run.tally.runs for run in paper.runs)

    model = model_of(CASE)
    u = np.random.default_rng(0).standard_normal((100, model.variables.dimension))
    meshes = (Mesh(element_m=0.3, slider_m=0.5), Mesh(element_m=0.17, slider_m=0.35))  # the last is past a case's limit
    fine, finest = (
        BuildingsModel.of(CASE.model_copy(update={"mesh": m}), model.variables).strains(u).values for m in meshes
    )
    error, left = (np.abs(one / finest - 1) for one in (model.strains(u).values, fine))
    print(f"Mean error against the finest mesh: the example's {error.mean():.1%}, the next {left.mean():.1%}.")
    speed = timed(1, ["crude"], 15_000)[1] / timed(2, ["crude"], 15_000)[1]
    met = [
        verdict(
            "5,000 crude, 5,000 multi-fidelity and 10 x 512 Sobol'", f"{seconds / 60:.1f} min", "15 min", seconds < 900
        ),
        verdict("Largest error of the mesh in 100 runs", f"{error.max():.1%}", "10%", error.max() < 0.1),
        verdict("Runs that did not converge", f"{lost:.2%}", "under 1%", lost < 0.01),
        verdict("Two workers against one, on 15,000 runs", f"{speed:.2f} times", "1.7 times", speed >= 1.7),
        verdict("Multi-fidelity over crude, for the worse building", f"{gain:.1f} times", "2.5 times", gain >= 2.5),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
