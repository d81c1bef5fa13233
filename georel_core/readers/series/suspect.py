"""Readings that are more likely the instrument than the ground. They are flagged, never removed."""

import numpy as np

from georel_core.base.records import Array, Sensor

_METRES_OF_WATER = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254, "kPa": 0.102, "hPa": 0.0102,
                    "mbar": 0.0102, "bar": 10.2, "psi": 0.703}  # fmt: skip
_SUDDEN_M = 0.5
_SUDDEN_STEPS = 30
_LONGEST_OUT = 200


def suspect_readings(values: Array, unit: str, sensor: Sensor) -> dict[int, str]:
    """A logger out of its well: a sudden fall that ends the record or jumps back, or a sudden rise that starts it."""
    read = np.flatnonzero(np.isfinite(values))
    if sensor != "piezometer" or unit not in _METRES_OF_WATER or read.size < 8:
        return {}
    steps = np.diff(values[read])
    sudden = max(_SUDDEN_M / _METRES_OF_WATER[unit], _SUDDEN_STEPS * float(np.median(np.abs(steps))))
    jumps = np.flatnonzero(np.abs(steps) > sudden).tolist()
    found: dict[int, str] = {}
    for k, at in enumerate(jumps):
        if steps[at] < 0:
            start, end = at + 1, next((j + 1 for j in jumps[k + 1 :] if steps[j] > 0), read.size)
        elif k == 0:
            start, end = 0, at + 1
        else:
            continue
        if end - start <= min(_LONGEST_OUT, read.size / 4):
            reason = (
                f"the reading jumps by {abs(steps[at]):.4g} {unit} in one step; "
                "the logger was probably lifted out of its well."
            )
            found |= dict.fromkeys(read[start:end].tolist(), reason)
    return found
