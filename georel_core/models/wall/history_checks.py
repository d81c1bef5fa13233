"""What shows only when a survey is set beside the others."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import pairwise

import numpy as np

from georel_core.base.records import Check, Survey
from georel_core.base.text import when
from georel_core.models.wall.checks import axes_of

_STUCK_READINGS = 8
_LEAN = 0.12  # mm/m
_LEAN_MM = 2.0

Found = Iterator[tuple[int, Check]]


def history_checks(surveys: Sequence[Survey]) -> list[list[Check]]:
    found: list[list[Check]] = [[] for _ in surveys]
    for check in (_changed_probe, _repeated_survey, _stuck_sensors, _leaning):
        for i, one in check(surveys):
            found[i].append(one)
    return found


def _changed_probe(surveys: Sequence[Survey]) -> Found:
    probes = [(i, s.sounding.probe) for i, s in enumerate(surveys) if s.sounding and s.sounding.probe]
    for (_, before), (i, probe) in pairwise(probes):
        if probe != before or probe != probes[0][1]:
            other = f"the survey before with {before}" if probe != before else f"the baseline with {probes[0][1]}"
            message = (
                f"Changed probe: this survey was read with {probe}, {other}. The difference can look like movement."
            )
            yield i, Check("probe", float(surveys[i].depth_m[0]), message)


def _repeated_survey(surveys: Sequence[Survey]) -> Found:
    for i, (before, now) in enumerate(pairwise(surveys), 1):
        logged = now.sounding is not None and now.sounding.in_place
        if not logged and now.a_mm.size > 3 and np.array_equal(before.a_mm, now.a_mm):
            message = f"Duplicate survey: every reading is the same as on {when(before.time)}. It may be a copy."
            yield i, Check("duplicate", float(now.depth_m[0]), message)
        elif not logged and now.time and now.time == before.time:
            message = "Duplicate time: the survey before has the same date and different readings."
            yield i, Check("duplicate", float(now.depth_m[0]), message)


def _stuck_sensors(surveys: Sequence[Survey]) -> Found:
    """A reading that stays exactly the same while most others change nearly every time."""
    raw = [survey.sounding for survey in surveys]
    since: list[datetime | None] = [survey.time for survey in surveys]
    run = others = np.zeros(0)
    for i, (before, now) in enumerate(pairwise(raw), 1):
        if before is None or now is None or not np.array_equal(before.depth_m, now.depth_m):
            run = others = np.zeros(0)
            continue
        if run.size != now.a.size:
            run, others = np.zeros(now.a.size, int), np.zeros(now.a.size)
        same = now.a == before.a
        if not now.in_place or now.values == "cumulative":
            same &= now.a != 0  # the fixed end, and ground that is reported as still
        run, others = (run + 1) * same, (others + np.mean(now.a != before.a)) * same
        for k in np.flatnonzero((run >= _STUCK_READINGS) & (others >= 0.7 * run))[:3]:
            message = (
                f"Stuck sensor: axis A at {now.depth_m[k]:g} m has not changed in {run[k] + 1} readings, since "
                f"{when(since[i - run[k]])}, while the others have. Movement there would not be seen."
            )
            yield i, Check("stuck", float(now.depth_m[k]), message)


def _leaning(surveys: Sequence[Survey]) -> Found:
    """Walls seldom tilt as a whole and tilt back; a shift in the probe's bias does just that."""
    for axis in ("A", "B"):
        steps = np.array([_lean(before, now, axis) for before, now in pairwise(surveys)])
        usual = float(np.median(np.abs(steps))) if steps.size >= 8 else 0.0
        for i, (onward, back) in enumerate(pairwise(steps), 1):
            lean, depth = min(abs(onward), abs(back)), surveys[i].depth_m
            top = lean * (depth[-1] - depth[0])
            if onward * back < 0 and lean > max(_LEAN, 3 * usual) and top > _LEAN_MM:
                message = (
                    f"This survey leans away from both its neighbours in time, by {top:.1f} mm over the casing on "
                    f"axis {axis}. That is typical of a bias shift; correct it over a stable zone."
                )
                yield i, Check("lean", float(depth[0 if surveys[i].fixed_end == "toe" else -1]), message)


def _lean(before: Survey, now: Survey, axis: str) -> float:
    """The tilt, in mm/m, that the whole casing gained; the median leaves out a bulge or a shear."""
    both = [(depth, values) for s in (before, now) for name, depth, values in axes_of(s) if name == axis]
    if len(both) < 2 or both[1][0].size < 5:
        return 0.0
    (depth_before, values_before), (depth, values) = both
    change = values - np.interp(depth, depth_before, values_before)
    span = max(1, depth.size // 8)
    return float(np.median((change[span:] - change[:-span]) / (depth[span:] - depth[:-span])))
