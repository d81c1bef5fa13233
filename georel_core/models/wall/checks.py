"""What a specialist looks for in one survey. A check flags; it never changes a reading."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import scipy

from georel_core.base.records import Array, Axis, Check, Survey

# Checksums are in mm/m, where 1 mm/m is 25 digits of a probe with the constant 25000.
_CHECKSUM_MEAN = 2.0
_CHECKSUM_SHIFT = 1.5
_CHECKSUM_SCATTER = {"A": 0.4, "B": 0.8}  # the B sensor's wheels sit loosely in their grooves
_SMALLEST_KINK_MM = 1.5
_TOE_ZONE_M = 2.0
_OTHER_AXIS_MM = 5.0
_SAME_READINGS = 5


def robust_sd(values: Array) -> float:
    return 1.48 * float(np.median(np.abs(values - np.median(values))))


def axes_of(survey: Survey) -> Iterator[tuple[str, Array, Array]]:
    """The name, depths and movement of each axis that was read."""
    yield "A", survey.depth_m, survey.a_mm
    if survey.b_mm is not None and (read := np.isfinite(survey.b_mm)).any():
        yield "B", survey.depth_m[read], survey.b_mm[read]


def survey_checks(survey: Survey, baseline: Survey, accuracy: float, random_error: float) -> list[Check]:
    found = [*survey.checks, *_checksums(survey, baseline), *_repeated_readings(survey)]
    if not any(check.kind == "gap" for check in found):
        found += _gaps(survey.depth_m)
    if not (survey.sounding and survey.sounding.shape):
        found += _other_depths(survey.depth_m, baseline.depth_m)
    if survey.top_altered:  # the depths are meant to differ at the top
        top = max(survey.depth_m[0], baseline.depth_m[0])
        found = [c for c in found if c.kind != "depths" or c.depth_m is None or c.depth_m > top]
    for name, depth, values in axes_of(survey):
        if survey.fixed_end == "toe":
            found += _toe(name, depth, values, accuracy, random_error)
        found += _kinks(name, depth, values)
    return found


def other_axis(survey: Survey, axis: Axis) -> Iterator[Check]:
    """Grooves are not always set along the movement, and then one axis understates it."""
    if axis == "resultant" or survey.b_mm is None or np.isnan(survey.b_mm).all():
        return
    resultant = np.hypot(survey.a_mm, survey.b_mm)
    assessed, i = np.nanmax(np.abs(survey.a_mm if axis == "a" else survey.b_mm)), np.nanargmax(resultant)
    if resultant[i] > max(1.15 * assessed, assessed + _OTHER_AXIS_MM):
        message = (
            f"The other axis moves too: the resultant is {resultant[i]:.1f} mm at {survey.depth_m[i]:g} m, against "
            f"{assessed:.1f} mm on axis {axis.upper()}. Consider assessing the resultant."
        )
        yield Check("axis", float(survey.depth_m[i]), message)


def _checksums(survey: Survey, baseline: Survey) -> Iterator[Check]:
    """A0 + A180 is twice the probe's bias. It need not be zero, but should be the same at every depth."""
    now, then = survey.sounding, baseline.sounding
    if now is None or then is None:
        return
    for name, sums, base in (("A", now.checksum_a, then.checksum_a), ("B", now.checksum_b, then.checksum_b)):
        if sums is None or (read := np.isfinite(sums)).sum() < 3:
            continue
        depth, sums = now.depth_m[read], sums[read]
        usual, allowed = float(np.median(sums)), _CHECKSUM_SCATTER[name]
        before = float(np.nanmedian(base)) if base is not None and np.isfinite(base).any() else usual
        if abs(usual) > _CHECKSUM_MEAN or abs(usual - before) > _CHECKSUM_SHIFT:
            message = (
                f"Checksum mean on axis {name} is {sums.mean():.2f} mm/m, against {before:.2f} in the baseline. "
                "The probe's bias is large or has changed; have it checked."
            )
            yield Check("checksum", float(depth[0]), message)
        departure = np.abs(sums - usual)
        odd = departure > max(2 * allowed, 6 * robust_sd(sums))
        if 0 < odd.sum() <= 3:
            for at, value in zip(depth[odd], sums[odd], strict=True):
                message = (
                    f"Checksum on axis {name} is {value:.2f} mm/m at {at:g} m, against {usual:.2f} elsewhere: "
                    "a misreading, or a joint in the casing."
                )
                yield Check("checksum", float(at), message)
        elif sums.std() > allowed:
            large = depth[departure >= min(2 * allowed, departure.max())]
            message = (
                f"Checksum scatter on axis {name} is {sums.std():.2f} mm/m (usually under {allowed:g}), most from "
                f"{large[0]:g} to {large[-1]:g} m. The passes disagree, as after a skipped depth or a hurried survey."
            )
            yield Check("checksum", float(large[0]), message)


def _repeated_readings(survey: Survey) -> Iterator[Check]:
    """No casing is so straight that a probe reads exactly the same tilt for several depths running."""
    raw = survey.sounding
    if raw is None or raw.checksum_a is None:
        return
    for name, values in (("A", raw.a), ("B", raw.b)):
        if values is None:
            continue
        starts = np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan) != 0)
        for start, end in pairwise(starts):
            if end - start >= _SAME_READINGS:
                top, bottom = raw.depth_m[start], raw.depth_m[end - 1]
                message = f"Stuck sensor: axis {name} reads exactly the same from {top:g} to {bottom:g} m."
                yield Check("stuck", float(top), message)


def _gaps(depth: Array) -> Iterator[Check]:
    steps = np.diff(depth)
    if steps.size < 3:
        return
    usual = float(np.median(steps))
    for i in np.flatnonzero(steps > 1.6 * usual)[:5]:
        message = f"Gap: no reading between {depth[i]:g} and {depth[i + 1]:g} m, where the interval is {usual:g} m."
        yield Check("gap", float(round(depth[i] + usual, 6)), message)


def _other_depths(depth: Array, first: Array) -> Iterator[Check]:
    if depth.size != first.size or np.abs(depth - first).max() > 0.011:
        odd = np.setxor1d(depth.round(2), first.round(2))
        message = (
            f"Depths do not match the baseline: {depth.size} from {depth[0]:g} to {depth[-1]:g} m, "
            f"against {first.size} from {first[0]:g} to {first[-1]:g} m in the first survey."
        )
        yield Check("depths", float(odd[-1]) if odd.size else None, message)


def _kinks(name: str, depth: Array, values: Array) -> Iterator[Check]:
    """Increments that stand out from their four neighbours. Two that cancel are one bad reading."""
    if depth.size < 6:
        return
    steps = np.diff(depth)
    slope = np.diff(values) / steps
    trend = scipy.ndimage.median_filter(slope, 5, mode="nearest")
    # The median filter follows the ends exactly, so judge those against the line through the next two.
    beyond = 2 * trend[[1, -2]] - trend[[2, -3]]
    trend[[0, -1]] = np.median([slope[[0, -1]], beyond, trend[[1, -2]]], axis=0)
    departure = (slope - trend) * steps
    bend = float(np.median(np.abs(np.diff(slope) * steps[1:])))
    odd = np.flatnonzero(np.abs(departure) > max(_SMALLEST_KINK_MM, 5 * bend))
    runs = np.split(odd, np.flatnonzero(np.diff(odd) > 1) + 1) if odd.size else []
    for run in sorted(runs, key=lambda run: -np.abs(departure[run]).max())[:5]:
        net, first = float(departure[run].sum()), departure[run[0]]
        if run.size == 2 and abs(net) < abs(first) / 2:
            at = depth[run[1]]
            message = (
                f"Spike on axis {name}: the reading at {at:g} m is {abs(first):.1f} mm out of line. Read it again."
            )
            yield Check("spike", float(at), message)
        else:
            top, bottom = depth[run[0]], depth[run[-1] + 1]
            message = (
                f"Kink on axis {name}: the profile jumps by {abs(values[run[-1] + 1] - values[run[0]]):.1f} mm between "
                f"{top:g} and {bottom:g} m. It is a shear or a joint if the next survey repeats it, else a misreading."
            )
            yield Check("kink", float(bottom), message)


def _toe(name: str, depth: Array, values: Array, accuracy: float, random_error: float) -> Iterator[Check]:
    """Summing from the toe assumes that it is still. If the lowest metres move, the true movement is larger."""
    height = depth[-1] - depth
    zone = height <= max(_TOE_ZONE_M, height[-2] if depth.size > 1 else 0) + 1e-9
    error = np.hypot(accuracy / 2 * height[zone][0], random_error * np.sqrt(zone.sum()))
    if (moved := float(np.abs(values[zone]).max())) > max(1.0, 3 * error):
        message = (
            f"The toe is not still: axis {name} moves {moved:.1f} mm in the lowest {height[zone][0]:.3g} m. If the "
            "casing ends in moving ground, every figure is too small; survey its top and enter the offset."
        )
        yield Check("toe", float(depth[-1]), message)
