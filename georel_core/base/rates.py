"""Rates of change, taken over a window long enough that two close readings do not magnify their noise."""

import numpy as np

from georel_core.base.records import Array, Times


def rate_per_day(times: Times, values: Array, window_days: float = 1.0) -> Array:
    """Each reading's change per day since the latest one that is at least a window older; else NaN."""
    seconds = times.astype("datetime64[s]").astype(float)
    earlier = np.searchsorted(seconds, seconds - window_days * 86400, side="right") - 1
    days = np.where(earlier >= 0, (seconds - seconds[earlier]) / 86400, np.nan)
    return np.asarray(((values - values[earlier]).T / days).T)
