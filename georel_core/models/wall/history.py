"""A casing's movement through time."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from georel_core.base.rates import rate_per_day
from georel_core.base.records import Array, Casing, Survey
from georel_core.models.wall.profile import Profile


def on_depths(profiles: Sequence[Profile], depth_m: Array) -> Array:
    """Movement with a row per survey and a column per depth; NaN beyond the depths that a survey read."""
    rows = [np.interp(depth_m, profile.depth_m, profile.mm, left=np.nan, right=np.nan) for profile in profiles]
    return np.array(rows)


def history(profiles: Sequence[Profile], times: Sequence[datetime], depth_m: Array) -> tuple[Array, Array]:
    """Movement in mm and its rate in mm a day, each as (surveys, depths)."""
    movement = on_depths(profiles, depth_m)
    return movement, rate_per_day(np.array(times, dtype="datetime64[s]"), movement)


def increments(profile: Profile) -> tuple[Array, Array]:
    """The depth of each interval's middle, and the movement in mm that it adds, going away from the fixed end."""
    middles = (profile.depth_m[1:] + profile.depth_m[:-1]) / 2
    going_down = np.diff(profile.mm)
    if profile.fixed_end == "toe":
        return middles, -going_down
    return middles, going_down


def thinned(casing: Casing, most: int) -> list[int]:
    """The positions of at most so many surveys: the first, the latest, the one that moved most, and an even spread."""
    total = len(casing.surveys)
    if total <= most:
        return list(range(total))
    recent_count = most // 4
    recent = range(total - recent_count, total)
    spread = np.linspace(0, total - recent_count - 1, most - recent_count - 1).round().astype(int)
    largest = np.argmax([_largest_on_either_axis(survey) for survey in casing.surveys])
    return [int(row) for row in np.unique([*spread, largest, *recent])]


def _largest_on_either_axis(survey: Survey) -> float:
    sizes = np.abs(survey.a_mm)
    if survey.b_mm is not None:
        sizes = np.fmax(sizes, np.abs(survey.b_mm))
    return float(np.nanmax(sizes))
