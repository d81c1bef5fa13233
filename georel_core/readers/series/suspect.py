"""Readings that are more likely the instrument than the ground. They are flagged, never removed."""

import re

import numpy as np

from georel_core.base.records import Array, Times
from georel_core.base.units import KPA_PER, fold

_METRES_OF_WATER = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254, "kPa": 0.102, "hPa": 0.0102,
                    "mbar": 0.0102, "bar": 10.2, "psi": 0.703}  # fmt: skip
_DEPTH_TO_WATER = re.compile(
    r"wdep|\bdips?\b|\bdtw\b|(?<!sensor )depth|bgl|btoc|below|profund|profond|tiefe|t\.o\.v\.? m[pv]|埋深"
)
_PRESSURE = re.compile(r"\bpres|druck|压力")
_LONGEST_STEP_OF_LOGGER = np.timedelta64(12, "h")
_FEWEST_READINGS = 8
_SUDDEN_M = 0.5
_SUDDEN_TIMES_MEDIAN = 30
_MOST_READINGS_OUT = 200


def is_from_pressure_logger(times: Times, unit: str, label: str) -> bool:
    """Whether readings are a pressure, or a level that is read more often than by hand. A depth to water is neither.

    Only a pressure logger can be lifted out of its well. A dip that falls is water that rises.
    """
    if _DEPTH_TO_WATER.search(fold(label)):
        return False
    if unit in KPA_PER or _PRESSURE.search(fold(label)):
        return True
    return bool(np.median(np.diff(times[-1000:])) <= _LONGEST_STEP_OF_LOGGER)


def suspect_readings(times: Times, values: Array, unit: str, label: str) -> dict[int, str]:
    """The readings that a piezometer's logger probably took out of its well: the reason, by position.

    They follow a sudden fall, until a sudden rise or the end, or come before a sudden rise that is the first jump.
    A step is sudden if it is over 0.5 m of water and over 30 times the median step. A spell of more than 200
    readings, or more than a quarter of the record, is taken as real.
    """
    positions = np.flatnonzero(np.isfinite(values))
    if unit not in _METRES_OF_WATER or positions.size < _FEWEST_READINGS:
        return {}
    if not is_from_pressure_logger(times, unit, label):
        return {}
    steps = np.diff(values[positions])  # step i is from reading i to reading i + 1
    median_step = float(np.median(np.abs(steps)))
    sudden = max(_SUDDEN_M / _METRES_OF_WATER[unit], _SUDDEN_TIMES_MEDIAN * median_step)
    jumps = np.flatnonzero(np.abs(steps) > sudden).tolist()
    longest_spell = min(_MOST_READINGS_OUT, positions.size / 4)

    reasons: dict[int, str] = {}
    for number, jump in enumerate(jumps):
        if steps[jump] < 0:
            later_rises = (later for later in jumps[number + 1 :] if steps[later] > 0)
            last_out = next(later_rises, positions.size - 1)
            spell = positions[jump + 1 : last_out + 1]
        elif number == 0:
            spell = positions[: jump + 1]
        else:
            continue
        if spell.size <= longest_spell:
            reason = (
                f"the reading jumps by {abs(steps[jump]):.4g} {unit} in one step; "
                "the logger was probably lifted out of its well."
            )
            reasons |= dict.fromkeys(spell.tolist(), reason)
    return reasons
