"""How often the 90 % interval of a wall's largest movement covers the truth: ``python benchmarks/wall_coverage.py``."""

import sys
from pathlib import Path

sys.path[0] = str(Path(__file__).resolve().parents[1])

import numpy as np

from benchmarks.common import verdict
from georel_core.base import Casing, Survey
from georel_core.base.records import Array, Axis
from georel_core.models.wall import WallCase, assess_wall, fit_wall
from tests.wall.histories import JUMP_AT, TRUTHS, simulate

RUNS = 2000
HISTORIES = 150
_FROM_SURVEY = 7  # the eighth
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


def learned(name: str, worse: float) -> list[bool]:
    """Histories of 30 surveys, each with a change of probe, and 3 % of them wild."""
    truth = TRUTHS[name]
    rng = np.random.default_rng(2)
    covered, widths, stated_widths, flagged, wild, jump = [], [], [], [], [], []
    for run in range(HISTORIES):
        history = simulate(truth, rng, worse)
        results = assess_wall(fit_wall(history.casing, WallCase(errors="learned")), 50).surveys
        low, high = np.transpose([each.max_interval_mm for each in results])[:, _FROM_SURVEY:]
        largest = np.abs(truth).max(axis=1)[_FROM_SURVEY:]
        covered.append(np.mean((low <= largest) & (largest <= high)))
        widths += list(high - low)
        flagged += [bool(each.checks) for each in results]
        wild += list(history.wild)
        jump.append(results[JUMP_AT].moved.value)
        if run < 20:
            stated = assess_wall(fit_wall(history.casing), 50).surveys[_FROM_SURVEY:]
            stated_widths += [np.ptp(each.max_interval_mm) for each in stated]
    label = f"{name}, errors x {worse:g}"
    share = np.mean(covered)
    error = 1.96 * np.std(covered) / np.sqrt(HISTORIES)
    ordinary, caught = (np.mean(np.array(flagged)[np.array(wild) == is_wild]) for is_wild in (False, True))
    met = [
        verdict(f"{label}: covered", f"{share:.1%} ± {100 * error:.1f}", "85 to 95 %", bool(0.85 <= share <= 0.95)),
        verdict(f"{label}: ordinary surveys flagged", f"{ordinary:.1%}", "under 15 %", ordinary < 0.15),
        verdict(f"{label}: of {sum(wild)} wild ones", f"{caught:.1%}", "all", caught == 1),
    ]
    if worse == 1:
        width, today = float(np.median(widths)), float(np.median(stated_widths))
        met.append(verdict(f"{label}: width", f"{width:.1f} mm against {today:.1f}", "half", bool(width <= today / 2)))
    if name == "jump":
        seen = np.mean(np.array(jump) > 0.9)
        met.append(verdict(f"{label}: 3 mm given over 90 % of having moved", f"{seen:.1%}", "all", bool(seen == 1)))
    return met


def main() -> int:
    print(f"Learned errors: {HISTORIES} simulated histories for each figure", flush=True)
    met = [each for name in TRUTHS for worse in (1, 3) for each in learned(name, worse)]
    print(f"Stated errors: {RUNS} simulated surveys for each figure, which is good to about 1.3 points (95 %)")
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
