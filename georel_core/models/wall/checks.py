"""What a specialist looks for in one survey. A check flags; it never changes a reading."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from georel_core.base.records import Array, Axis, Check, Survey

_SMALLEST_KINK_MM = 1.5
_TOE_ZONE_M = 2.0
_OTHER_AXIS_MM = 5.0
_SAME_READINGS = 5
_MOST_FLAGS = 5  # of gaps in a survey, and of kinks on an axis


class AxisReadings(NamedTuple):
    """The movement on axis "A" or "B", at the depths where it was read."""

    name: str
    depth_m: Array
    mm: Array


def axes_of(survey: Survey) -> Iterator[AxisReadings]:
    """Axis A, and axis B if any of it was read."""
    yield AxisReadings("A", survey.depth_m, survey.a_mm)
    if survey.b_mm is not None:
        has_b = np.isfinite(survey.b_mm)
        if has_b.any():
            yield AxisReadings("B", survey.depth_m[has_b], survey.b_mm[has_b])


def survey_checks(survey: Survey, baseline: Survey, accuracy: float, random_error: float) -> list[Check]:
    """The reader's own checks, then those of the depths, the toe and the profile's smoothness.

    ``accuracy`` (two sds, in mm/m) and ``random_error`` (one sd, in mm) say how far a still toe may seem to move.
    """
    checks = [*survey.checks, *_repeated_readings(survey)]
    if not any(check.kind == "gap" for check in checks):
        checks.extend(_gaps(survey.depth_m))
    is_reduced_from_shape = survey.sounding is not None and survey.sounding.shape
    if not is_reduced_from_shape:
        checks.extend(_other_depths(survey.depth_m, baseline.depth_m))
    if survey.top_altered:  # the depths are meant to differ at the top
        common_top = max(survey.depth_m[0], baseline.depth_m[0])
        checks = [check for check in checks if not _is_depth_mismatch_above(check, common_top)]
    for axis in axes_of(survey):
        if survey.fixed_end == "toe":
            checks.extend(_moving_toe(axis, accuracy, random_error))
        checks.extend(_kinks(axis))
    return checks


def _is_depth_mismatch_above(check: Check, depth_m: float) -> bool:
    return check.kind == "depths" and check.depth_m is not None and check.depth_m <= depth_m


def other_axis(survey: Survey, axis: Axis) -> Iterator[Check]:
    """Flag a resultant that is over 15 % and 5 mm larger than the movement on the assessed axis.

    Grooves are not always set along the movement, and then one axis understates it.
    """
    if axis == "resultant" or survey.b_mm is None or np.isnan(survey.b_mm).all():
        return
    assessed = survey.a_mm if axis == "a" else survey.b_mm
    largest_assessed = np.nanmax(np.abs(assessed))
    resultant = np.hypot(survey.a_mm, survey.b_mm)
    row = np.nanargmax(resultant)
    if resultant[row] > max(1.15 * largest_assessed, largest_assessed + _OTHER_AXIS_MM):
        message = (
            f"The other axis moves too: the resultant is {resultant[row]:.1f} mm at {survey.depth_m[row]:g} m, against "
            f"{largest_assessed:.1f} mm on axis {axis.upper()}. Consider assessing the resultant."
        )
        yield Check("axis", float(survey.depth_m[row]), message)


def _repeated_readings(survey: Survey) -> Iterator[Check]:
    """No casing is so straight that a probe reads exactly the same tilt for several depths running."""
    raw_survey = survey.sounding
    if raw_survey is None or raw_survey.checksum_a is None:
        return
    for name, values in (("A", raw_survey.a), ("B", raw_survey.b)):
        if values is None:
            continue
        run_starts = np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan) != 0)
        for start, end in pairwise(run_starts):
            if end - start >= _SAME_READINGS:
                top = raw_survey.depth_m[start]
                bottom = raw_survey.depth_m[end - 1]
                message = f"Stuck sensor: axis {name} reads exactly the same from {top:g} to {bottom:g} m."
                yield Check("stuck", float(top), message)


def _gaps(depth: Array) -> Iterator[Check]:
    """Readings that are over 1.6 of the usual interval apart."""
    intervals = np.diff(depth)
    if intervals.size < 3:
        return
    usual = float(np.median(intervals))
    for row in np.flatnonzero(intervals > 1.6 * usual)[:_MOST_FLAGS]:
        message = f"Gap: no reading between {depth[row]:g} and {depth[row + 1]:g} m, where the interval is {usual:g} m."
        yield Check("gap", float(round(depth[row] + usual, 6)), message)


def _other_depths(depth: Array, baseline_depth: Array) -> Iterator[Check]:
    """Depths that differ from the baseline's, flagged at the deepest that only one of the two has."""
    if depth.size != baseline_depth.size or np.abs(depth - baseline_depth).max() > 0.011:
        unmatched = np.setxor1d(depth.round(2), baseline_depth.round(2))
        deepest = float(unmatched[-1]) if unmatched.size else None
        message = (
            f"Depths do not match the baseline: {depth.size} from {depth[0]:g} to {depth[-1]:g} m, "
            f"against {baseline_depth.size} from {baseline_depth[0]:g} to {baseline_depth[-1]:g} m in the first survey."
        )
        yield Check("depths", deepest, message)


def _kinks(axis: AxisReadings) -> Iterator[Check]:
    """Increments that stand out from their four neighbours, largest first. Two that cancel are one bad reading."""
    depth = axis.depth_m
    if depth.size < 6:
        return
    intervals = np.diff(depth)
    slope = np.diff(axis.mm) / intervals
    trend = scipy.ndimage.median_filter(slope, 5, mode="nearest")
    # The median filter follows the two ends exactly, so compare those with the line through the next two.
    extrapolated = 2 * trend[[1, -2]] - trend[[2, -3]]
    trend[[0, -1]] = np.median([slope[[0, -1]], extrapolated, trend[[1, -2]]], axis=0)
    departure_mm = (slope - trend) * intervals
    usual_bend_mm = float(np.median(np.abs(np.diff(slope) * intervals[1:])))
    outliers = np.flatnonzero(np.abs(departure_mm) > max(_SMALLEST_KINK_MM, 5 * usual_bend_mm))
    if not outliers.size:
        return

    runs = np.split(outliers, np.flatnonzero(np.diff(outliers) > 1) + 1)  # of neighbouring intervals
    runs.sort(key=lambda run: -np.abs(departure_mm[run]).max())
    for run in runs[:_MOST_FLAGS]:
        net_mm = float(departure_mm[run].sum())
        first_mm = departure_mm[run[0]]
        if run.size == 2 and abs(net_mm) < abs(first_mm) / 2:
            spike_depth = depth[run[1]]
            message = (
                f"Spike on axis {axis.name}: the reading at {spike_depth:g} m is {abs(first_mm):.1f} mm out of line. "
                "Read it again."
            )
            yield Check("spike", float(spike_depth), message)
        else:
            top = run[0]
            bottom = run[-1] + 1
            jump_mm = abs(axis.mm[bottom] - axis.mm[top])
            message = (
                f"Kink on axis {axis.name}: the profile jumps by {jump_mm:.1f} mm between {depth[top]:g} and "
                f"{depth[bottom]:g} m. It is a shear or a joint if the next survey repeats it, else a misreading."
            )
            yield Check("kink", float(depth[bottom]), message)


def _moving_toe(axis: AxisReadings, accuracy: float, random_error: float) -> Iterator[Check]:
    """Flag movement in the lowest 2 m that is over 1 mm and over three standard deviations of the errors.

    Summing from the toe assumes that it is still. If it is not, the true movement is larger.
    """
    height = axis.depth_m[-1] - axis.depth_m
    reach = _TOE_ZONE_M
    if height.size > 1:
        reach = max(reach, height[-2])  # at least the lowest interval
    in_zone = height <= reach + 1e-9
    zone_height = height[in_zone][0]
    error_sd = np.hypot(accuracy / 2 * zone_height, random_error * np.sqrt(in_zone.sum()))
    moved_mm = float(np.abs(axis.mm[in_zone]).max())
    if moved_mm > max(1.0, 3 * error_sd):
        message = (
            f"The toe is not still: axis {axis.name} moves {moved_mm:.1f} mm in the lowest {zone_height:.3g} m. If the "
            "casing ends in moving ground, every figure is too small; survey its top and enter the offset."
        )
        yield Check("toe", float(axis.depth_m[-1]), message)
