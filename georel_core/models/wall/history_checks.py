"""What shows only when a survey is set beside the others."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from georel_core.base.records import Check, Condition, Survey
from georel_core.base.text import when
from georel_core.models.wall.checks import AxisReadings, axes_of

_STUCK_READINGS = 8
_SMALLEST_LEAN = 0.12  # mm/m
_SMALLEST_LEAN_MM = 2.0  # over the whole casing

_Flags = Iterator[tuple[int, Check]]  # each check with the position of its survey


def history_checks(surveys: Sequence[Survey], with_hindsight: bool) -> list[list[Check]]:
    """For each survey, its flags for a changed probe, a duplicate and a stuck sensor.

    A lean that passes shows only ``with_hindsight``, once there is a later survey.
    """
    checks: list[list[Check]] = [[] for _ in surveys]
    for find_flags in (_changed_probe, _repeated_survey, _stuck_sensors, *([_leaning] if with_hindsight else [])):
        for position, check in find_flags(surveys):
            checks[position].append(check)
    return checks


def start_of_longest_repeat(surveys: Sequence[Survey]) -> int:
    """The position of the earliest survey since which any reading of the last one has stayed the same."""
    last = surveys[-1].sounding
    start = len(surveys) - 1
    if last is None:
        return start
    unchanged = np.ones(last.a.size, bool) if last.in_place and last.values != "cumulative" else last.a != 0
    while start > 0:
        before = surveys[start - 1].sounding
        if before is None or before.a.size != last.a.size:
            break
        unchanged &= before.a == last.a
        if not unchanged.any():
            break
        start -= 1
    return start


def _changed_probe(surveys: Sequence[Survey]) -> _Flags:
    """A probe that is not the last one named, or not the first. Surveys that name none are passed over."""
    first_probe = None
    previous_probe = None
    for position, survey in enumerate(surveys):
        if survey.starts_again:
            first_probe = None
        if survey.sounding is None or not survey.sounding.probe:
            continue
        probe = survey.sounding.probe
        other = None
        if first_probe is None:
            first_probe = probe
        elif probe != previous_probe:
            other = f"the survey before with {previous_probe}"
        elif probe != first_probe:
            other = f"the baseline with {first_probe}"
        is_new = probe != previous_probe
        previous_probe = probe
        if other:
            message = (
                f"Changed probe: this survey was read with {probe}, {other}. The difference can look like movement."
            )
            flag = Check if is_new else Condition
            yield position, flag("probe", float(survey.depth_m[0]), message)


def _repeated_survey(surveys: Sequence[Survey]) -> _Flags:
    """The same readings as the survey before, or the same time. In-place sensors may rightly repeat themselves."""
    for position, (before, survey) in enumerate(pairwise(surveys), 1):
        if survey.starts_again or (survey.sounding is not None and survey.sounding.in_place):
            continue
        if survey.a_mm.size > 3 and np.array_equal(before.a_mm, survey.a_mm):
            message = f"Duplicate survey: every reading is the same as on {when(before.time)}. It may be a copy."
            yield position, Check("duplicate", float(survey.depth_m[0]), message)
        elif survey.time and survey.time == before.time:
            message = "Duplicate time: the survey before has the same date and different readings."
            yield position, Check("duplicate", float(survey.depth_m[0]), message)


def _stuck_sensors(surveys: Sequence[Survey]) -> _Flags:
    """A reading on axis A that stays exactly the same while, on average, 70 % of the casing's readings change."""
    # For each depth: how many surveys running have repeated it, and the sum over them of the share that changed.
    repeats = np.zeros(0, int)
    others_changed = np.zeros(0)
    raw_surveys = [survey.sounding for survey in surveys]
    for position, (before, now) in enumerate(pairwise(raw_surveys), 1):
        if before is None or now is None or not np.array_equal(before.depth_m, now.depth_m):
            repeats = np.zeros(0, int)
            continue
        if repeats.size != now.a.size:
            repeats = np.zeros(now.a.size, int)
            others_changed = np.zeros(now.a.size)
        unchanged = now.a == before.a
        if not now.in_place or now.values == "cumulative":
            unchanged &= now.a != 0  # the fixed end, and ground that is reported as still
        repeats = np.where(unchanged, repeats + 1, 0)
        others_changed = np.where(unchanged, others_changed + np.mean(now.a != before.a), 0.0)
        is_stuck = (repeats >= _STUCK_READINGS) & (others_changed >= 0.7 * repeats)
        for row in np.flatnonzero(is_stuck)[:3]:
            since = surveys[position - repeats[row]].time
            message = (
                f"Stuck sensor: axis A at {now.depth_m[row]:g} m has not changed in {repeats[row] + 1} readings, since "
                f"{when(since)}, while the others have. Movement there would not be seen."
            )
            yield position, Check("stuck", float(now.depth_m[row]), message)


def _leaning(surveys: Sequence[Survey]) -> _Flags:
    """A survey that tilts as a whole and then tilts back. Walls seldom do that, and a shift in a probe's bias does."""
    for axis in ("A", "B"):
        changes = np.array([_added_lean(before, survey, axis) for before, survey in pairwise(surveys)])
        usual_change = 0.0
        if changes.size >= 8:
            usual_change = float(np.median(np.abs(changes)))
        for position, (into, out_of) in enumerate(pairwise(changes), 1):
            survey = surveys[position]
            top, toe = survey.depth_m[[0, -1]]
            lean = min(abs(into), abs(out_of))
            lean_mm = lean * (toe - top)
            reverses = into * out_of < 0
            if reverses and lean > max(_SMALLEST_LEAN, 3 * usual_change) and lean_mm > _SMALLEST_LEAN_MM:
                message = (
                    f"This survey leans away from both its neighbours in time, by {lean_mm:.1f} mm over the casing on "
                    f"axis {axis}. That is typical of a bias shift; correct it over a stable zone."
                )
                free_end = top if survey.fixed_end == "toe" else toe
                yield position, Check("lean", float(free_end), message)


def _added_lean(before: Survey, survey: Survey, axis: str) -> float:
    """The tilt, in mm/m, that the whole casing gained. It is a median, which leaves out a bulge or a shear."""
    earlier = _readings_on(before, axis)
    later = _readings_on(survey, axis)
    if earlier is None or later is None or later.depth_m.size < 5:
        return 0.0
    depth = later.depth_m
    change = later.mm - np.interp(depth, earlier.depth_m, earlier.mm)
    span = max(1, depth.size // 8)
    return float(np.median((change[span:] - change[:-span]) / (depth[span:] - depth[:-span])))


def _readings_on(survey: Survey, axis: str) -> AxisReadings | None:
    for readings in axes_of(survey):
        if readings.name == axis:
            return readings
    return None
