"""A0 + A180 is twice the probe's bias. It need not be zero, but should be the same at every depth and every visit."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from georel_core.base.records import Array, Check, Condition, Survey

# Checksums are in mm/m, where 1 mm/m is 25 digits of a probe with the constant 25000.
_LARGEST_MEAN = 2.0
_LARGEST_SHIFT = 1.5
_SCATTER = {"A": 0.4, "B": 0.8}  # the B sensor's wheels sit loosely in their grooves
_WORSE = 1.5  # times the casing's usual scatter


class Checksums(NamedTuple):
    """One survey's on one axis: their median, each depth's departure from that, and the sd of the departures."""

    depth_m: Array
    mean: float
    departure: Array
    sd: float
    robust_sd: float


def checksums_of(survey: Survey, axis: str) -> Checksums | None:
    """None if it has under three."""
    raw_survey = survey.sounding
    values = None if raw_survey is None else raw_survey.checksum_a if axis == "A" else raw_survey.checksum_b
    if raw_survey is None or values is None or np.isfinite(values).sum() < 3:
        return None
    was_read = np.isfinite(values)
    mean = float(np.median(values[was_read]))
    departure = values[was_read] - mean
    robust_sd = 1.48 * float(np.median(np.abs(departure)))
    return Checksums(raw_survey.depth_m[was_read], mean, departure, float(departure.std()), robust_sd)


def checksum_checks(axis: str, own: Checksums, baseline: Checksums, earlier: Sequence[Checksums]) -> Iterator[Check]:
    """What the ``earlier`` surveys have mostly shown too is a standing condition."""
    if abs(own.mean) > _LARGEST_MEAN or abs(own.mean - baseline.mean) > _LARGEST_SHIFT:
        message = (
            f"Checksum mean on axis {axis} is {own.mean:.2f} mm/m, against {baseline.mean:.2f} in the "
            "baseline. The probe's bias is large or has changed; have it checked."
        )
        stands = any(abs(own.mean - each.mean) <= _LARGEST_SHIFT / 2 for each in earlier[-2:])
        yield (Condition if stands else Check)("checksum", float(own.depth_m[0]), message)

    allowed_sd = _SCATTER[axis]
    size = np.abs(own.departure)
    is_outlier = size > max(2 * allowed_sd, 6 * own.robust_sd)
    if not is_outlier.any() and own.sd <= allowed_sd:
        return
    usual = np.zeros(size.size)
    if earlier:
        usual = np.median([np.interp(own.depth_m, each.depth_m, each.departure) for each in earlier], axis=0)
    if 0 < is_outlier.sum() <= 3:
        for row in np.flatnonzero(is_outlier):
            message = (
                f"Checksum on axis {axis} is {own.mean + own.departure[row]:.2f} mm/m at {own.depth_m[row]:g} m, "
                f"against {own.mean:.2f} elsewhere: a misreading, or a joint in the casing."
            )
            last = np.interp(own.depth_m[row], earlier[-1].depth_m, earlier[-1].departure) if earlier else 0.0
            stands = min(abs(own.departure[row] - seen) for seen in (usual[row], last)) < size[row] / 2
            yield (Condition if stands else Check)("checksum", float(own.depth_m[row]), message)
    elif own.sd > allowed_sd:
        worst_depths = own.depth_m[size >= min(2 * allowed_sd, size.max())]
        message = (
            f"Checksum scatter on axis {axis} is {own.sd:.2f} mm/m (usually under {allowed_sd:g}), most from "
            f"{worst_depths[0]:g} to {worst_depths[-1]:g} m. The passes disagree, as after a skipped depth or a "
            "hurried survey."
        )
        stands = False
        if earlier:
            usual_noise = float(np.median([each.robust_sd for each in earlier]))
            is_as_usual = own.sd <= _WORSE * float(np.median([each.sd for each in earlier]))
            stands = is_as_usual and float((own.departure - usual).std()) <= max(allowed_sd, 2 * usual_noise)
        yield (Condition if stands else Check)("checksum", float(worst_depths[0]), message)
