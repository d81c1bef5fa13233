"""How often the 90 % interval of a wall's largest movement covers the truth: ``python benchmarks/wall_coverage.py``."""

import sys
from pathlib import Path

sys.path[0] = str(Path(__file__).resolve().parents[1])

import numpy as np

from benchmarks.common import verdict
from georel_core.base import Casing, Survey
from georel_core.base.records import Array, Axis
from georel_core.models.wall import WallCase, assess_wall, fit_wall

RUNS = 2000
DEPTH: Array = np.linspace(0.5, 30, 60)
SHAPES = {
    "Cantilever, 40 mm": 40 * (1 - DEPTH / 30) ** 2,
    "Bulge, 30 mm": 30 * np.exp(-(((DEPTH - 12) / 5) ** 2)),
    "Narrow bulge, -25 mm": -25 * np.exp(-(((DEPTH - 8) / 2) ** 2)),
    "Shear step at 15 m, 20 mm": 20.0 * (DEPTH < 15),
    "Shear step at 26 m, -20 mm": -20.0 * (DEPTH < 26),
    "Shear zone 2 m thick, 20 mm": 10 * (1 - np.tanh((DEPTH - 18) / 0.5)),
}


def coverage(truth: Array, accuracy: float, axis: Axis) -> float:
    rng, case = np.random.default_rng(1), WallCase(accuracy=accuracy, axis=axis)
    steps = accuracy / 2 * 0.5 * rng.normal(size=(RUNS, 2, 1)) + case.random_error * rng.normal(size=(RUNS, 2, 59))
    errors = np.pad(steps.cumsum(axis=2)[..., ::-1], ((0, 0), (0, 0), (0, 1)))
    along, across = (0.8, 0.6) if axis == "resultant" else (1, 0)
    surveys = tuple(Survey(None, DEPTH, along * truth + a, across * truth + b) for a, b in errors)
    results = assess_wall(fit_wall(Casing("synthetic", surveys), case), 50).surveys
    return float(np.mean([s.max_interval_mm[0] <= np.abs(truth).max() <= s.max_interval_mm[1] for s in results]))


def main() -> int:
    print(f"{RUNS} simulated surveys for each figure, which is good to about 1.3 points (95 %)")
    met = []
    for name, truth in SHAPES.items():
        axes: tuple[Axis, ...] = ("a", "resultant")
        for axis in axes:
            share = coverage(truth, 0.267, axis)
            met.append(verdict(f"{name}, {axis}", f"{share:.1%}", "85 to 95 %", 0.85 <= share <= 0.95))
            share = coverage(truth, 0, axis)
            met.append(verdict(f"{name}, {axis}, no systematic error", f"{share:.1%}", "80 %", share >= 0.8))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
