"""Casings and point series in the one form that levels are judged on."""

from collections.abc import Sequence

import numpy as np

from georel_core.base.rates import earlier_reading, rate_per_day
from georel_core.models.wall.profile import Profile
from georel_core.site.levels import Trace
from georel_core.site.records import StoredSeries, StoredSurvey


def series_trace(series: StoredSeries, window_days: float) -> Trace:
    """``series`` must hold no gap and no rejected reading."""
    rate = rate_per_day(series.time, series.value, window_days)
    return Trace(series.ids, series.time, series.value, series.value, rate, rate)


def casing_trace(profiles: Sequence[Profile], stored: Sequence[StoredSurvey], window_days: float) -> Trace:
    """Value and rate are each taken at their own worst depth."""
    times = np.array([one.time for one in stored], "datetime64[s]")
    rates = np.full((len(profiles), 2), np.nan)
    for i, (earlier, days) in enumerate(zip(*earlier_reading(times, window_days), strict=True)):
        if earlier >= 0 and (change := profiles[i].since(profiles[earlier])) is not None:
            rates[i] = change.mm.max() / days, change.mm.min() / days
    highest, lowest = np.array([(profile.mm.max(), profile.mm.min()) for profile in profiles]).reshape(-1, 2).T
    return Trace(np.array([one.id for one in stored], np.int64), times, highest, lowest, rates[:, 0], rates[:, 1])
