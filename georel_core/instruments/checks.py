"""Checks on a point's readings: a spike, a step, a flat line, and a levelling run that moved as one."""

from typing import Literal, NamedTuple

import numpy as np

from georel_core.base.records import Array, Times
from georel_core.base.units import MM_PER

_MOST_SDS = 6.0
_FEWEST_FOR_NOISE = 8  # steps
_TREND_STEPS = 5
_LEAST_MM = 0.25  # the sd of a reading of movement is taken as no less,
_UNKNOWN_MM = 0.7  # and as this until it has a record
_FLAT_READINGS = 6
_FEWEST_IN_A_RUN = 5


class Doubt(NamedTuple):
    """Of the reading in a ``row``. A ``jump`` is in the latest one, so it may yet prove a spike or a step."""

    kind: Literal["spike", "step", "jump", "flat"]
    row: int
    size: float


def surprises(times: Times, values: Array) -> Array:
    """Each reading less the one before, less what the median rate of the five steps before that would give."""
    seconds = np.maximum(np.diff(times).astype(float), 1)
    rates = np.diff(values) / seconds
    padded = np.concatenate([np.zeros(_TREND_STEPS), rates])
    earlier = np.lib.stride_tricks.sliding_window_view(padded, _TREND_STEPS)[:-1]
    usual_seconds = np.median(seconds) if seconds.size else 0
    expected = np.median(earlier, axis=1) * np.minimum(seconds, 3 * usual_seconds)
    return np.append(0, np.diff(values) - expected)


def doubts_of(times: Times, values: Array, unit: str, moves: bool, error: float | None) -> list[Doubt]:
    """A surprise of over six of its own sds is a spike if the next reading undoes half of it, and otherwise a step.

    The sd is 1.48 times the median size of the point's surprises, and at least √2 times any stated error. A flat line
    is six equal readings or more, from a point whose readings nearly always differed.
    """
    misses = surprises(times, values)
    steps = np.diff(values)
    floors = [error or 0.0]
    if moves and unit in MM_PER:
        floors.append((_LEAST_MM if steps.size >= _FEWEST_FOR_NOISE or error else _UNKNOWN_MM) / MM_PER[unit])
    sd = np.sqrt(2) * max(floors)
    if steps.size >= _FEWEST_FOR_NOISE:
        typical = np.sort(np.abs(steps))[: -max(steps.size // 10, 2)]  # a logger's last digit flickers
        sd = max(sd, 1.4826 * float(np.median(np.abs(misses[1:]))), float(typical.max()) / 2)
    doubts: list[Doubt] = []
    for row in np.flatnonzero(np.abs(misses) > _MOST_SDS * sd).tolist() if sd else ():
        if doubts and doubts[-1] == ("spike", row - 1, misses[row - 1]):
            continue  # the way back from a spike
        if row == values.size - 1:
            doubts.append(Doubt("jump", row, misses[row]))
        else:
            doubts.append(Doubt("spike" if -misses[row + 1] / misses[row] > 0.5 else "step", row, misses[row]))

    changed = np.flatnonzero(steps)
    last_change = int(changed[-1]) + 1 if changed.size else 0
    if values.size - last_change >= _FLAT_READINGS and changed.size >= max(0.8 * last_change, _FLAT_READINGS):
        doubts.append(Doubt("flat", values.size - 1, values.size - last_change))
    return doubts


def common_shift(surprises_mm: Array) -> float | None:
    """How far a run's points all moved, if they moved together: by over 1 mm and twice their scatter, nine in ten
    alike.

    Ground settles in a trough, so a shift that is the same everywhere is more likely the benchmark's.
    """
    if surprises_mm.size < _FEWEST_IN_A_RUN:
        return None
    shift = float(np.median(surprises_mm))
    scatter = 1.4826 * float(np.median(np.abs(surprises_mm - shift)))
    is_alike = np.mean(surprises_mm * shift > 0) >= 0.9
    return shift if is_alike and abs(shift) > max(1.0, 2 * scatter) else None
