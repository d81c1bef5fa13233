"""Raw surveys to cumulative movement against their baseline.

Depths increase downward. A positive tilt or increment puts the top of its interval further along the axis than
the bottom. The one exception is in ``_accumulated``.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Casing, Check, End, Mask, RawSurvey, Survey
from georel_core.base.text import some, when

_SAME_DEPTH_M = 0.011
_LEAST_SHARE_MATCHED = 0.4  # with fewer of its depths on the baseline's, a survey is interpolated
_LONE_INTERVAL_M = 0.5  # for a survey with one depth, which has no spacing
_A = 0  # the rows of an array that holds both axes
_B = 1


def reduce_casing(name: str, soundings: Sequence[RawSurvey]) -> Casing:
    """Movement of one casing, oldest first. The earliest raw survey of its shape is the baseline, listed as zero.

    Where the surveys have different top elevations, all depths are measured from the highest.
    """
    oldest_first = sorted(soundings, key=lambda raw: raw.time or datetime.min)
    tops = [raw.top_elevation_m for raw in oldest_first if raw.top_elevation_m is not None]
    top = max(tops, default=None)
    surveys: list[Survey] = []
    baseline = None
    for raw_survey in oldest_first:
        if top is not None and raw_survey.top_elevation_m not in (None, top):
            raw_survey = raw_survey.below(top)
        if not raw_survey.shape:
            survey = _as_given(raw_survey)
            if not surveys and _is_all_zero(survey):
                survey = replace(survey, is_baseline=True)
            surveys.append(survey)
            continue
        if baseline is None:
            if surveys and not surveys[-1].is_baseline:
                raise InputError(
                    f"these are raw readings, but earlier surveys of {name} are displacements, so their baseline "
                    "is missing. Add the raw baseline survey, or give these another name.",
                    raw_survey.source,
                )
            baseline = _Baseline(raw_survey)
        surveys.append(baseline.survey(raw_survey))
    return Casing(name, tuple(surveys), top)


def _is_all_zero(survey: Survey) -> bool:
    return not survey.a_mm.any() and (survey.b_mm is None or not survey.b_mm.any())


def _as_given(raw_survey: RawSurvey) -> Survey:
    """A survey whose values are movement already. It has the depths at which axis A was read."""
    depth = raw_survey.depth_m
    is_read = np.isfinite(raw_survey.a)
    a = raw_survey.a
    b = raw_survey.b
    if raw_survey.values == "cumulative":
        gaps = _gap_check(depth[~is_read], "they are left out")
    else:
        gaps = _gap_check(depth[~is_read], "those between other readings are filled in from them")
        within_readings = (depth >= depth[is_read][0]) & (depth <= depth[is_read][-1])
        depth = depth[within_readings]
        is_read = is_read[within_readings]
        a = _accumulated(raw_survey, a, depth)
        if b is not None:
            b = _accumulated(raw_survey, b, depth)
    if not is_read.all():
        depth = depth[is_read]
        a = a[is_read]
        if b is not None:
            b = b[is_read]
    checks = raw_survey.checks + gaps
    return Survey(raw_survey.time, depth, a, b, raw_survey.fixed_end, sounding=raw_survey, checks=checks)


def _accumulated(raw_survey: RawSurvey, values: Array, depth: Array) -> Array:
    """Cumulative movement in mm at these depths, from one axis's tilts or increments. Gaps are interpolated first.

    Incremental displacements with a fixed top are simply added up from the top: uᵢ = Σ dⱼ over j ≤ i.
    """
    is_read = np.isfinite(values)
    filled = np.interp(depth, raw_survey.depth_m[is_read], values[is_read])
    if raw_survey.values == "tilt":
        return _summed(filled * _interval_lengths(depth), raw_survey.fixed_end)
    if raw_survey.fixed_end == "top":
        return np.cumsum(filled)
    return _summed(filled, "toe")


def _interval_lengths(depth: Array) -> Array:
    """In m. Each reading stands for the casing down to the next one, and the last for the median of those lengths."""
    gaps = np.diff(depth)
    last = np.median(gaps) if gaps.size else _LONE_INTERVAL_M
    return np.append(gaps, last)


def _summed(increments: Array, fixed_end: End) -> Array:
    """uᵢ = Σ dⱼ over j ≥ i, that is from the toe up to depth i. With a fixed top, uᵢ − u₀."""
    from_toe = np.cumsum(increments[::-1])[::-1]
    if fixed_end == "top":
        return from_toe - from_toe[0]
    return from_toe


def _gap_check(unread_depths: Array, outcome: str) -> tuple[Check, ...]:
    if not unread_depths.size:
        return ()
    message = f"Gap: there is no reading at {_listed(unread_depths)}; {outcome}."
    return (Check("gap", float(unread_depths[0]), message),)


def _listed(depths: Array) -> str:
    return some([f"{depth:g}" for depth in depths]) + " m"


class _Baseline:
    """The zero reading at every depth seen so far, and the latest change from it.

    Both are (axes, depths), in the unit of the raw surveys. A depth that a survey misses keeps its latest change,
    plus what its neighbours have moved since, so a casing that is blocked below a shear, or a dead sensor, never
    loses movement already measured.
    """

    def __init__(self, first: RawSurvey) -> None:
        self._first = first
        self._depth = first.depth_m[np.isfinite(first.a)]
        self._toe_m = float(first.depth_m[-1] if first.in_place else self._depth[-1])  # a dead sensor may revive
        self._zero = np.full((2, self._depth.size), np.nan)
        self._change = np.zeros((2, self._depth.size))

    def survey(self, raw_survey: RawSurvey) -> Survey:
        """The movement since the baseline, and the casing's shape. Call it for each raw survey, oldest first."""
        if raw_survey.values != self._first.values:
            raise InputError(
                f"its readings are {raw_survey.values}, but the baseline's ({self._first.source}) are "
                f"{self._first.values}. Read both with the same settings.",
                raw_survey.source,
            )
        is_baseline = raw_survey is self._first
        readings, checks = self._on_grid(raw_survey)
        self._advance(_A, readings[_A])
        self._advance(_B, readings[_B])
        is_read = np.isfinite(readings[_A])
        if not is_read.any():
            raise InputError(f"none of its depths matches the baseline's ({self._first.source}).", raw_survey.source)
        if not is_baseline:
            checks += self._missed(is_read) + self._below_toe_check(raw_survey)

        shape = np.nan_to_num(self._zero) + self._change
        b_mm = None
        shape_b_mm = None
        if raw_survey.b is not None:
            b_mm = self._profile(self._change[_B], raw_survey)[is_read]
            shape_b_mm = self._profile(shape[_B], raw_survey)[is_read]
        return Survey(
            time=raw_survey.time,
            depth_m=self._depth[is_read],
            a_mm=self._profile(self._change[_A], raw_survey)[is_read],
            b_mm=b_mm,
            fixed_end=raw_survey.fixed_end,
            is_baseline=is_baseline,
            shape_a_mm=self._profile(shape[_A], raw_survey)[is_read],
            shape_b_mm=shape_b_mm,
            sounding=raw_survey,
            checks=raw_survey.checks + checks,
        )

    def _profile(self, values: Array, raw_survey: RawSurvey) -> Array:
        """Cumulative mm. A tilt in mm/m times its interval's length in m is that interval's increment."""
        if raw_survey.values == "cumulative":
            return values.copy()
        if raw_survey.values == "tilt":
            return _summed(values * _interval_lengths(self._depth), raw_survey.fixed_end)
        return _summed(values, raw_survey.fixed_end)

    def _is_below_toe(self, raw_survey: RawSurvey) -> Mask:
        """Its depths that have no zero reading, and that would be summed into every depth above them."""
        if raw_survey.values == "cumulative":
            return np.zeros(raw_survey.depth_m.size, bool)
        return raw_survey.depth_m > self._toe_m + _SAME_DEPTH_M

    def _below_toe_check(self, raw_survey: RawSurvey) -> tuple[Check, ...]:
        if raw_survey.depth_m[-1] <= self._toe_m:
            return ()
        left_out = raw_survey.depth_m[self._is_below_toe(raw_survey) & np.isfinite(raw_survey.a)]
        if not left_out.size:
            return ()
        message = (
            f"Depths do not match the baseline of {when(self._first.time)}: it ends at {self._toe_m:g} m, so the "
            f"readings at {_listed(left_out)} are left out. To see movement there, count from a later baseline."
        )
        return (Check("depths", float(left_out[0]), message),)

    def _on_grid(self, raw_survey: RawSurvey) -> tuple[Array, tuple[Check, ...]]:
        """Both axes at the baseline's depths, which take in new ones above the toe. NaN where nothing was read."""
        is_read = np.isfinite(raw_survey.a)
        depth = raw_survey.depth_m[is_read]
        readings = np.full((2, depth.size), np.nan)
        readings[_A] = raw_survey.a[is_read]
        if raw_survey.b is not None:
            readings[_B] = raw_survey.b[is_read]
        if np.array_equal(depth, self._depth):
            return readings, ()

        nearest = self._depth[np.abs(depth[:, None] - self._depth).argmin(axis=1)]
        is_matched = np.abs(depth - nearest) < _SAME_DEPTH_M
        is_inside = (depth > self._depth[0] - _SAME_DEPTH_M) & (depth < self._depth[-1] + _SAME_DEPTH_M)
        if not is_inside.any():
            cause = f"none of its depths lies within the baseline ({self._first.source})."
            raise InputError(cause, raw_survey.source)
        if is_matched.sum() < _LEAST_SHARE_MATCHED * is_inside.sum():
            message = (
                "Depths do not match the baseline: the readings fall between its depths and were interpolated, "
                "which can look like movement where the casing is curved."
            )
            return self._interpolated(depth, readings), (Check("depths", float(depth[~is_matched][0]), message),)

        is_kept = ~self._is_below_toe(raw_survey)[is_read]
        depth = np.where(is_matched, nearest, depth)
        checks = self._grow(depth[is_kept & ~is_matched])
        on_grid = np.full((2, self._depth.size), np.nan)
        on_grid[:, np.searchsorted(self._depth, depth[is_kept])] = readings[:, is_kept]
        return on_grid, checks

    def _interpolated(self, depth: Array, readings: Array) -> Array:
        """The readings at the baseline's depths, linearly. The end ones hold for up to one spacing beyond."""
        spacing = np.median(np.diff(depth)) if depth.size > 1 else 0.0
        is_covered = (self._depth > depth[0] - spacing) & (self._depth < depth[-1] + spacing)
        on_grid = np.array([np.interp(self._depth, depth, axis) for axis in readings])
        on_grid[:, ~is_covered] = np.nan
        return on_grid

    def _spread(self, wanted_depth: Array, known_depth: Array, change: Array) -> Array:
        """A change at other depths, linearly. Beyond the ends a cumulative one holds, and any other is zero."""
        if self._first.values == "cumulative":
            return np.interp(wanted_depth, known_depth, change)
        return np.interp(wanted_depth, known_depth, change, left=0.0, right=0.0)

    def _grow(self, new_depths: Array) -> tuple[Check, ...]:
        """Add depths that have no zero reading yet. Their change so far comes from their neighbours."""
        if not new_depths.size:
            return ()
        positions = np.searchsorted(self._depth, new_depths)
        change = [self._spread(new_depths, self._depth, axis) for axis in self._change]
        self._depth = np.insert(self._depth, positions, new_depths)
        self._zero = np.insert(self._zero, positions, np.nan, axis=1)
        self._change = np.insert(self._change, positions, change, axis=1)
        message = (
            f"Depths do not match the baseline of {when(self._first.time)}: it has no reading at "
            f"{_listed(new_depths)}, so movement there counts from this survey."
        )
        return (Check("depths", float(new_depths[0]), message),)

    def _advance(self, axis: int, readings: Array) -> None:
        """Set change = reading − zero wherever both are known. Other depths move as their neighbours have.

        A depth that is read for the first time gets zero = reading − change.
        """
        zero = self._zero[axis]  # these two are views, and are written to below
        change = self._change[axis]
        since_last_survey = readings - zero - change
        is_known = np.isfinite(since_last_survey)
        if is_known.all():
            change[:] = readings - zero
            return
        if is_known.any():
            change += self._spread(self._depth, self._depth[is_known], since_last_survey[is_known])
        is_first_reading = np.isnan(zero) & np.isfinite(readings)
        zero[is_first_reading] = (readings - change)[is_first_reading]

    def _missed(self, is_read: Mask) -> tuple[Check, ...]:
        """Checks for the baseline's depths that a survey skips, or does not reach at either end."""
        if is_read.all():
            return ()
        shallowest = self._depth[is_read][0]
        deepest = self._depth[is_read][-1]
        is_skipped = ~is_read & (self._depth > shallowest) & (self._depth < deepest)
        checks = _gap_check(self._depth[is_skipped], "the change there is filled in from the readings on either side")
        if deepest != self._depth[-1]:
            checks += (_short_survey_check("stops", deepest, self._depth[-1]),)
        if shallowest != self._depth[0]:
            checks += (_short_survey_check("starts", shallowest, self._depth[0]),)
        return checks


def _short_survey_check(verb: str, depth: float, baseline_depth: float) -> Check:
    message = (
        f"Depths do not match the baseline: this survey {verb} at {depth:g} m instead of {baseline_depth:g} m. "
        "Movement beyond that is not seen, and is held at its last measured value."
    )
    return Check("depths", float(depth), message)
