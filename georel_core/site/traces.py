"""Casings and point series in the one form that is compared with levels."""

from collections.abc import Sequence

import numpy as np

from georel_core.base.rates import earlier_reading, rate_per_day
from georel_core.models.wall.profile import Profile
from georel_core.site.levels import Trace
from georel_core.site.records import StoredSeries, StoredSurvey


def series_trace(series: StoredSeries, window_days: float) -> Trace:
    """A point's values and rates. ``series`` must hold no gap and no rejected reading.

    A rate is the change since the latest reading that is at least ``window_days`` older, over the days between them.
    """
    rate = rate_per_day(series.time, series.value, window_days)
    return Trace(
        ids=series.ids,
        time=series.time,
        highest=series.value,
        lowest=series.value,
        fastest_rise=rate,
        fastest_fall=rate,
    )


def casing_trace(profiles: Sequence[Profile], stored: Sequence[StoredSurvey], window_days: float) -> Trace:
    """A casing's extreme movements in mm and rates in mm a day, from a profile for each stored survey.

    Rates are found depth by depth, as for a point, so the fastest need not be where the movement is largest.
    """
    times = np.array([survey.time for survey in stored], "datetime64[s]")
    earlier, days_since = earlier_reading(times, window_days)
    fastest_rise = np.full(len(profiles), np.nan)
    fastest_fall = np.full(len(profiles), np.nan)
    for i, profile in enumerate(profiles):
        if earlier[i] < 0:
            continue
        change = profile.since(profiles[earlier[i]])
        if change is not None:
            fastest_rise[i] = change.mm.max() / days_since[i]
            fastest_fall[i] = change.mm.min() / days_since[i]
    return Trace(
        ids=np.array([survey.id for survey in stored], np.int64),
        time=times,
        highest=np.array([profile.mm.max() for profile in profiles]),
        lowest=np.array([profile.mm.min() for profile in profiles]),
        fastest_rise=fastest_rise,
        fastest_fall=fastest_fall,
    )
