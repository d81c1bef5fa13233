"""Rates of change, taken over a window long enough that two close readings do not magnify their noise."""

import numpy as np

from georel_core.base.records import Array, Indices, Times


def earlier_reading(times: Times, window_days: float) -> tuple[Indices, Array]:
    """For each reading, the latest one that is at least a window older and the days since; else −1 and NaN."""
    seconds = times.astype("datetime64[s]").astype(float)
    earlier = np.searchsorted(seconds, seconds - max(window_days * 86400, 1), side="right") - 1
    return earlier, np.where(earlier >= 0, (seconds - seconds[earlier]) / 86400, np.nan)


def rate_per_day(times: Times, values: Array, window_days: float = 1.0) -> Array:
    """(value − earlier value) / days between them, against the reading that ``earlier_reading`` gives; else NaN."""
    earlier, days = earlier_reading(times, window_days)
    return np.asarray(((values - values[earlier]).T / days).T)
