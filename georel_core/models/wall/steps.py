"""The change from one survey to another, in the few figures that tell an instrument's error from the ground's movement.

Ground moves smoothly with depth, or in a few shear zones, and not at all in the stable zone. A probe's noise is
rough at every depth, and its bias tilts the stable zone with all the rest.
"""

from typing import NamedTuple

import numpy as np

from georel_core.base.records import Array, Survey

FEWEST_INTERVALS = 10
_STILL_SHARE = 0.25  # of a casing, at its toe, where the engineer has set no zone
_FOURTH_DIFFERENCE = np.array([1, -4, 6, -4, 1]) / np.sqrt(70)  # which keeps the variance of white noise
Zone = tuple[float, float] | None


class Step(NamedTuple):
    """On one axis. ``noise_mm`` is the sd of an interval's error.

    ``lean`` is the stable zone's mean slope in mm/m, and ``lean_at_toe`` its straight line's value at its foot.
    Noise of 1 mm an interval gives ``lean`` the sd ``lean_per_noise``, and ``lean_at_toe`` twice that.
    """

    noise_mm: float
    lean: float
    lean_at_toe: float
    lean_per_noise: float
    length_m: float
    intervals: int

    @property
    def even_lean(self) -> float:
        """As much as both figures agree on. A wall that bends down to its toe gives only the first."""
        if self.lean * self.lean_at_toe <= 0:
            return 0.0
        return min(self.lean, self.lean_at_toe, key=abs)


def clipped_rms(values: Array) -> float:
    """Their root mean square, less those beyond 3.5 robust standard deviations of zero."""
    sizes = np.sort(np.abs(values))
    kept = sizes[: np.searchsorted(sizes, 3.5 * 1.48 * sizes[sizes.size // 2], side="right")]
    return float(np.sqrt(kept @ kept / kept.size))


def change_between(before: Survey | None, survey: Survey, axis: str) -> tuple[Array, Array]:
    """The depths that both have read on axis "A" or "B", and the change at each. None stands for the baseline."""
    depth = survey.depth_m
    change = survey.a_mm if axis == "A" else survey.b_mm
    if change is not None and before is not None:
        earlier = before.a_mm if axis == "A" else before.b_mm
        if earlier is not None and not np.array_equal(depth, before.depth_m):
            earlier = np.interp(depth, before.depth_m, earlier, left=np.nan, right=np.nan)
        change = None if earlier is None else change - earlier
    if change is None:
        return depth[:0], depth[:0]
    is_read = np.isfinite(change)
    return depth[is_read], change[is_read]


def stable_zone_of(depth: Array, zone: Zone) -> tuple[float, float]:
    """The engineer's, if it holds three of these depths, and else the lowest quarter."""
    if zone is not None and np.count_nonzero((depth >= zone[0]) & (depth <= zone[1])) >= 3:
        return zone
    top = depth[-1] - _STILL_SHARE * (depth[-1] - depth[0])
    return float(depth[min(np.searchsorted(depth, top), depth.size - 3)]), float(depth[-1])


def step_between(before: Survey | None, survey: Survey, axis: str, zone: Zone) -> Step | None:
    """None if they share too few depths, or are the same to the last digit."""
    depth, change = change_between(before, survey, axis)
    in_place = survey.sounding is not None and survey.sounding.in_place
    if depth.size <= (2 if in_place else FEWEST_INTERVALS) or not change.any():
        return None
    increments = change[:-1] - change[1:]
    lengths = depth[1:] - depth[:-1]
    if in_place:  # its sensors are too far apart to be smooth, but little moves between two of its readings
        noise_mm = clipped_rms(increments)
    else:
        noise_mm = clipped_rms(np.convolve(increments, _FOURTH_DIFFERENCE, "valid"))

    top, bottom = stable_zone_of(depth, zone)
    rows = slice(np.searchsorted(depth, top), np.searchsorted(depth, bottom, side="right") - 1)
    slope = increments[rows] / lengths[rows]
    usual = np.sort(slope)[slope.size // 2]
    reach = 4 * noise_mm / lengths[rows] + abs(usual)
    slope = np.where(np.abs(slope - usual) > reach, usual, slope)  # a shear in the zone is no lean
    from_middle = np.arange(slope.size) - (slope.size - 1) / 2
    lean = float(slope.mean())
    return Step(
        noise_mm=noise_mm,
        lean=lean,
        lean_at_toe=lean + float(from_middle @ slope / (from_middle @ from_middle)) * slope.size / 2,
        lean_per_noise=float(np.sqrt(slope.size) / lengths[rows].sum()),
        length_m=float(depth[-1] - depth[0]),
        intervals=increments.size,
    )
