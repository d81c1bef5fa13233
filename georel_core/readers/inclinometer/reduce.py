"""Soundings to cumulative movement against their baseline."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Casing, Check, End, Mask, RawSurvey, Survey
from georel_core.base.text import some, when

_SAME_DEPTH_M = 0.011


def reduce_casing(name: str, soundings: Sequence[RawSurvey]) -> Casing:
    """Movement of one casing. The earliest sounding of its shape is the baseline, and is listed as zero."""
    ordered = sorted(soundings, key=lambda s: s.time or datetime.min)
    top = max((s.top_elevation_m for s in ordered if s.top_elevation_m is not None), default=None)
    surveys, baseline = list[Survey](), None
    for sounding in ordered:
        if top is not None and sounding.top_elevation_m not in (None, top):
            sounding = sounding.below(top)
        if not sounding.shape:
            survey = _as_given(sounding)
            still = not surveys and not survey.a_mm.any() and (survey.b_mm is None or not np.any(survey.b_mm))
            surveys.append(replace(survey, is_baseline=True) if still else survey)
            continue
        if baseline is None:
            if surveys and not surveys[-1].is_baseline:
                raise InputError(
                    f"these are raw readings, but earlier surveys of {name} are displacements, so their baseline "
                    "is missing. Add the raw baseline survey, or give these another name.",
                    sounding.source,
                )
            baseline = _Baseline(sounding)
        surveys.append(baseline.survey(sounding))
    return Casing(name, tuple(surveys), top)


def _as_given(sounding: RawSurvey) -> Survey:
    depth, read = sounding.depth_m, np.isfinite(sounding.a)
    axes = [values for values in (sounding.a, sounding.b) if values is not None]
    checks = sounding.checks
    if sounding.values == "cumulative":
        checks += _unread(depth[~read], "they are left out")
    else:
        checks += _unread(depth[~read], "those between other readings are filled in from them")
        inside = (depth >= depth[read][0]) & (depth <= depth[read][-1])
        depth, read = depth[inside], read[inside]
        axes = [np.interp(depth, sounding.depth_m[np.isfinite(v)], v[np.isfinite(v)]) for v in axes]
        if sounding.values == "tilt":
            axes = [_summed(v * _lengths(depth), sounding.fixed_end) for v in axes]
        else:
            axes = [np.cumsum(v) if sounding.fixed_end == "top" else _summed(v, "toe") for v in axes]
    if not read.all():
        depth, axes = depth[read], [values[read] for values in axes]
    b = axes[1] if len(axes) > 1 else None
    return Survey(sounding.time, depth, axes[0], b, sounding.fixed_end, sounding=sounding, checks=checks)


def _lengths(depth: Array) -> Array:
    """Each reading stands for the casing down to the next one."""
    gaps = np.diff(depth)
    return np.append(gaps, np.median(gaps) if gaps.size else 0.5)


def _summed(increments: Array, fixed_end: End) -> Array:
    """A positive tilt puts the top of an interval further along the axis than its bottom."""
    total = np.cumsum(increments[::-1])[::-1]
    return total - total[0] if fixed_end == "top" else total


def _unread(depths: Array, outcome: str) -> tuple[Check, ...]:
    if not depths.size:
        return ()
    return (Check("gap", float(depths[0]), f"Gap: there is no reading at {_listed(depths)}; {outcome}."),)


def _listed(depths: Array) -> str:
    return some([f"{depth:g}" for depth in depths]) + " m"


class _Baseline:
    """The zero reading at every depth seen so far, and the latest change from it.

    A depth that a survey misses keeps its latest change, plus what its neighbours have moved since,
    so a casing that is blocked below a shear, or a dead sensor, never loses movement already measured.
    """

    def __init__(self, first: RawSurvey) -> None:
        self._first = first
        self._depth = first.depth_m[np.isfinite(first.a)]
        self._zero = np.full((2, self._depth.size), np.nan)
        self._change = np.zeros((2, self._depth.size))

    def survey(self, sounding: RawSurvey) -> Survey:
        if sounding.values != self._first.values:
            raise InputError(
                f"its readings are {sounding.values}, but the baseline's ({self._first.source}) are "
                f"{self._first.values}. Read both with the same settings.",
                sounding.source,
            )
        is_baseline = sounding is self._first
        now, checks = self._on_grid(sounding)
        read = np.isfinite(now[0])
        for axis in range(2):
            self._advance(axis, now[axis])
        if not is_baseline:
            checks += self._missed(read)
        shown = (self._depth >= self._depth[read][0]) & read
        movement = [self._profile(change, sounding)[shown] for change in self._change]
        shape = [self._profile(total, sounding)[shown] for total in np.nan_to_num(self._zero) + self._change]
        has_b = sounding.b is not None
        return Survey(
            sounding.time,
            self._depth[shown],
            movement[0],
            movement[1] if has_b else None,
            sounding.fixed_end,
            is_baseline,
            shape[0],
            shape[1] if has_b else None,
            sounding,
            sounding.checks + checks,
        )

    def _profile(self, values: Array, sounding: RawSurvey) -> Array:
        if sounding.values == "cumulative":
            return values.copy()
        return _summed(values * _lengths(self._depth) if sounding.values == "tilt" else values, sounding.fixed_end)

    def _on_grid(self, sounding: RawSurvey) -> tuple[Array, tuple[Check, ...]]:
        """Both axes at the baseline's depths, which grow to take in new ones."""
        read = np.isfinite(sounding.a)
        depth = sounding.depth_m[read]
        values = np.array([sounding.a, np.full(read.size, np.nan) if sounding.b is None else sounding.b])[:, read]
        if np.array_equal(depth, self._depth):
            return values, ()
        nearest = np.abs(depth[:, None] - self._depth).argmin(axis=1)
        known = np.abs(depth - self._depth[nearest]) < _SAME_DEPTH_M
        inside = (depth > self._depth[0] - _SAME_DEPTH_M) & (depth < self._depth[-1] + _SAME_DEPTH_M)
        if not inside.any():
            raise InputError(f"none of its depths lies within the baseline ({self._first.source}).", sounding.source)
        if known.sum() < 0.4 * inside.sum():
            reach = np.median(np.diff(depth)) if depth.size > 1 else 0.0
            covered = (self._depth > depth[0] - reach) & (self._depth < depth[-1] + reach)
            on_grid = np.array([np.where(covered, np.interp(self._depth, depth, axis), np.nan) for axis in values])
            message = (
                "Depths do not match the baseline: the readings fall between its depths and were interpolated, "
                "which can look like movement where the casing is curved."
            )
            return on_grid, (Check("depths", float(depth[~known][0]), message),)
        depth = np.where(known, self._depth[nearest], depth)
        checks = self._grow(depth[~known])
        on_grid = np.full((2, self._depth.size), np.nan)
        on_grid[:, np.searchsorted(self._depth, depth)] = values
        return on_grid, checks

    def _grow(self, new: Array) -> tuple[Check, ...]:
        if not new.size:
            return ()
        at, flat = np.searchsorted(self._depth, new), self._first.values == "cumulative"
        ends = {} if flat else {"left": 0.0, "right": 0.0}
        change = [np.interp(new, self._depth, axis, **ends) for axis in self._change]
        self._depth = np.insert(self._depth, at, new)
        self._zero = np.insert(self._zero, at, np.nan, axis=1)
        self._change = np.insert(self._change, at, change, axis=1)
        message = (
            f"Depths do not match the baseline of {when(self._first.time)}: it has no reading at {_listed(new)}, "
            "so movement there counts from this survey."
        )
        return (Check("depths", float(new[0]), message),)

    def _advance(self, axis: int, now: Array) -> None:
        zero, change = self._zero[axis], self._change[axis]
        step = now - zero - change
        known = np.isfinite(step)
        if known.all():
            self._change[axis] = now - zero
            return
        if known.any():
            ends = None if self._first.values == "cumulative" else 0.0
            change += np.interp(self._depth, self._depth[known], step[known], left=ends, right=ends)
        fresh = np.isnan(zero) & np.isfinite(now)
        zero[fresh] = (now - change)[fresh]

    def _missed(self, read: Mask) -> tuple[Check, ...]:
        if read.all():
            return ()
        top, toe = self._depth[read][[0, -1]]
        between = ~read & (self._depth > top) & (self._depth < toe)
        checks = _unread(self._depth[between], "the change there is filled in from the readings on either side")
        for depth, end, where in ((toe, self._depth[-1], "stops"), (top, self._depth[0], "starts")):
            if depth != end:
                message = (
                    f"Depths do not match the baseline: this survey {where} at {depth:g} m instead of {end:g} m. "
                    "Movement beyond that is not seen, and is held at its last measured value."
                )
                checks += (Check("depths", float(depth), message),)
        return checks
