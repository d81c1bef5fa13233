"""A casing's movement through time."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from georel_core.base.rates import rate_per_day
from georel_core.base.records import Array, Casing
from georel_core.models.wall.profile import Profile


def on_depths(profiles: Sequence[Profile], depth_m: Array) -> Array:
    """Movement with a row per survey and a column per depth; NaN beyond the depths that a survey read."""
    return np.array([np.interp(depth_m, p.depth_m, p.mm, left=np.nan, right=np.nan) for p in profiles])


def history(profiles: Sequence[Profile], times: Sequence[datetime], depth_m: Array) -> tuple[Array, Array]:
    """Movement in mm and its rate in mm a day, at each depth."""
    movement = on_depths(profiles, depth_m)
    return movement, rate_per_day(np.array(times, dtype="datetime64[s]"), movement)


def increments(profile: Profile) -> tuple[Array, Array]:
    """The movement that each interval adds, going away from the fixed end, at the interval's middle."""
    steps = np.diff(profile.mm)
    return (profile.depth_m[1:] + profile.depth_m[:-1]) / 2, -steps if profile.fixed_end == "toe" else steps


def thinned(casing: Casing, most: int) -> Casing:
    """At most so many surveys: the first, the latest, the one that moved most, and others evenly spread."""
    total = len(casing.surveys)
    if total <= most:
        return casing
    sizes = [np.nanmax(np.abs(s.a_mm) if s.b_mm is None else np.fmax(abs(s.a_mm), abs(s.b_mm))) for s in casing.surveys]
    recent = most // 4
    spread = np.linspace(0, total - recent - 1, most - recent - 1).round().astype(int)
    kept = np.unique([*spread, np.argmax(sizes), *range(total - recent, total)])
    return replace(casing, surveys=tuple(casing.surveys[i] for i in kept))
