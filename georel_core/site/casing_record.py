"""A casing's movement, as it is compared with levels."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import datetime
from functools import cache, partial

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Condition, Survey, Times
from georel_core.models.forecast.trend import MOST_READINGS
from georel_core.models.wall.assess import SurveyFit, assess_survey, fit_survey
from georel_core.models.wall.bending import curvature
from georel_core.models.wall.case import Limit, WallCase
from georel_core.models.wall.flags import Flags, surveys_needed
from georel_core.models.wall.history_checks import start_of_longest_repeat
from georel_core.models.wall.profile import Profile
from georel_core.models.wall.whole import part_of
from georel_core.site.casings import casing_of, counted_surveys
from georel_core.site.database import Db, Site
from georel_core.site.instruments import Instrument
from georel_core.site.latest_reading import ChannelRecord, LatestReading, Record
from georel_core.site.levels import Levels
from georel_core.site.progress import (
    Counts,
    Peaks,
    Progress,
    needed_for_days,
    needed_for_levels,
    open_from,
    skeleton_of,
)
from georel_core.site.records import Span, StoredSurvey, reviews, seconds
from georel_core.site.settings import Beam
from georel_core.site.setup import Setup
from georel_core.site.traces import casing_trace

_RECENT_SURVEYS = 71  # enough for the checks that look back in time


def casing_record(
    site: Site, setup: Setup, instrument: Instrument, until: datetime | None, progress: Progress | None
) -> Record:
    """Its surveys up to a time. With ``progress``, only a few of the earlier ones are read."""
    span = Span(progress.since, until, progress.skeleton) if progress else Span(until=until)
    with site.read() as db:
        stored = counted_surveys(db, instrument, span)
    if not stored:
        return Record([ChannelRecord(instrument, LatestReading(problem="It has no surveys."))])
    first_recent = len(span.ids)
    recent = stored[first_recent:]
    before = progress.before[instrument.channel.name] if progress else Counts()
    latest = LatestReading(
        readings=before.readings + len(recent),
        unchecked=before.unchecked + sum(survey.review == "unchecked" for survey in recent),
        time=stored[-1].time,
    )

    # A setting that a new survey does not suit must not silence the alarm, so fall back on axis A, uncorrected.
    uncorrected = instrument.settings.but(wall=instrument.settings.wall.but(corrections=(), axis="a"))
    for settings in (instrument.settings, uncorrected):
        try:
            surveys = casing_of(instrument.name, stored, settings).surveys
            profiles = [Profile.of(survey, settings.wall.axis, instrument.name) for survey in surveys[first_recent:]]
            break
        except InputError as error:
            if latest.problem is None:
                latest.problem = f"It cannot be assessed as set up: {error}"
    else:
        return Record([ChannelRecord(instrument, latest)])

    peak_mm, peak_depth_m = profiles[-1].peak
    latest.value = peak_mm
    latest.depth_m = peak_depth_m
    looked_at = _looked_at(surveys, first_recent)
    flags = Flags(looked_at, settings.wall)
    checks = flags.of(len(looked_at) - 1)
    latest.errors = flags.learner.errors(len(looked_at) - 1)
    latest.repeats = latest.errors.repeats_at_peak(profiles[-1])
    latest.checks = tuple(check.message for check in checks if not isinstance(check, Condition))
    if stored[-1].sounding.in_place:
        has_gap = not np.isfinite(stored[-1].sounding.a).all()
        kinds = ("stuck", "gap", "depths") if has_gap else ("stuck",)
        latest.dead_sensors = tuple(check.message for check in checks if check.kind in kinds)
    if len(profiles) > 1:
        previous = profiles[-2]
        latest.change = peak_mm - float(np.interp(peak_depth_m, previous.depth_m, previous.mm))
    limit = wall_limit(setup.levels_at(instrument, latest.time))
    fit = fit_survey(instrument.name, surveys[-1], None, settings.wall, (), latest.errors)
    _add_wall_assessment(latest, fit, settings.wall, limit, setup.beams.get(instrument.key))

    peaks = peaks_of(recent, profiles, progress)
    record = ChannelRecord(instrument, latest, cache(partial(casing_trace, profiles, recent)), trend_of(peaks))
    if latest.problem:
        return Record([record])
    for_checks = _needed_for_checks(surveys[first_recent:], settings.wall)
    return Record([record], _next_progress(setup, instrument, stored, first_recent, for_checks, before, peaks))


def peaks_of(stored: Sequence[StoredSurvey], profiles: Sequence[Profile], earlier: Progress | None = None) -> Peaks:
    """Those of these surveys, after any earlier ones. It goes back as far as a forecast does."""
    before = earlier.peaks if earlier else Peaks()
    kept = bisect_left(before.seconds, seconds(earlier.since)) if earlier else 0
    times = (*before.seconds[:kept], *(seconds(survey.time) for survey in stored))
    highest = (*before.highest[:kept], *(float(profile.mm.max()) for profile in profiles))
    lowest = (*before.lowest[:kept], *(float(profile.mm.min()) for profile in profiles))
    first = needed_for_days(np.array(times).astype("datetime64[s]"), MOST_READINGS, 0)
    return Peaks(times[first:], highest[first:], lowest[first:])


def trend_of(peaks: Peaks) -> tuple[Times, Array]:
    """A casing is forecast by its largest movement on the side where the largest now is."""
    values = peaks.highest if peaks.highest[-1] >= -peaks.lowest[-1] else peaks.lowest
    return np.array(peaks.seconds).astype("datetime64[s]"), np.array(values)


def _needed_for_checks(recent: Sequence[Survey], case: WallCase) -> int:
    """The position of the first that the checks of a later survey may look back to."""
    furthest = max(len(recent) - _RECENT_SURVEYS, 0)
    if len({survey.sounding.probe for survey in recent[furthest:] if survey.sounding}) > 1:
        return furthest
    return max(min(start_of_longest_repeat(recent) - 1, len(recent) - surveys_needed(case)), furthest)


def _next_progress(
    setup: Setup,
    instrument: Instrument,
    stored: list[StoredSurvey],
    first_recent: int,
    for_checks: int,
    before: Counts,
    peaks: Peaks,
) -> Progress:
    recent = stored[first_recent:]
    times = np.array([survey.time for survey in recent], "datetime64[s]")
    opens = open_from(instrument, recent[-1].time)
    first = min(needed_for_levels(times, opens, setup.level_sets_of(instrument)), for_checks)
    since = recent[first].time
    passed = [survey for survey in recent if survey.time < since]
    counts = Counts(
        before.readings + len(passed), before.unchecked + sum(each.review == "unchecked" for each in passed)
    )
    return Progress(
        since=since,
        open_from=opens,
        before={instrument.channel.name: counts},
        skeleton=skeleton_of(stored[:first_recent] + passed, instrument.settings),
        peaks=peaks,
    )


def wall_limit(levels: Levels | None) -> Limit | None:
    """A casing's limit, the same at all depths: its outermost value level on each side. None if it has neither.

    A ``Limit`` holds one size and a weight for each direction, so a side whose own limit is L weighs size/L, and a
    side with no limit weighs 0.
    """
    if levels is None:
        return None
    lower, upper = levels.limits
    positive_mm = None
    if upper is not None and _is_wall_limit(upper):
        positive_mm = upper
    negative_mm = None
    if lower is not None and _is_wall_limit(-lower):
        negative_mm = -lower

    size_mm = positive_mm or negative_mm
    if size_mm is None:
        return None
    positive_weight = size_mm / positive_mm if positive_mm else 0.0
    negative_weight = size_mm / negative_mm if negative_mm else 0.0
    return Limit(points=((0.0, size_mm),), weights=(positive_weight, negative_weight))


def _is_wall_limit(size_mm: float) -> bool:
    """Whether a ``Limit`` allows this size. A level on the wrong side of zero gives a negative one."""
    return 1e-3 <= size_mm <= 1e6


def _looked_at(surveys: tuple[Survey, ...], first_recent: int) -> list[Survey]:
    """The baselines and the recent surveys."""
    first = max(len(surveys) - _RECENT_SURVEYS, first_recent)
    return [survey for t, survey in enumerate(surveys) if t == 0 or survey.starts_again or t >= first]


def _add_wall_assessment(
    latest: LatestReading, fit: SurveyFit, case: WallCase, limit: Limit | None, beam: Beam | None
) -> None:
    """Fill in the casing's part of the whole wall, its probability if it has a limit, and the wall's bending."""
    latest.part = part_of(fit, case, limit)
    if limit is not None:
        assessment = assess_survey(fit, case, limit, 1.0)
        latest.limit = limit.text
        latest.share_of_limit = assessment.share_of_limit
        latest.probability = assessment.exceedance
    if beam is not None:
        bending = curvature(fit.conditioned, case.seed, beam.section.toe_m)
        if bending is not None:
            latest.stress = bending.stress(beam.section)


def _span_for_checks(db: Db, instrument: Instrument, progress: Progress) -> Span:
    """From as far before its first unchecked survey as the checks look back, with the skeleton of the earlier ones."""
    counted = [row for row in reviews(db, instrument.stream_keys)[::-1] if row[2] != "rejected"]
    times = sorted({time for _, time, _ in counted})
    first_unchecked = next((time for _, time, review in counted if review == "unchecked"), times[-1])
    since = min(times[max(bisect_left(times, first_unchecked) - _RECENT_SURVEYS, 0)], progress.since)
    return Span(since, ids=[number for number, time, _ in counted if time < since and number in progress.skeleton])


def checks_of_unchecked(site: Site, instrument: Instrument, progress: Progress | None) -> dict[datetime, list[str]]:
    """By its time, what is flagged as new in each survey that nobody has accepted yet."""
    span = Span()
    with site.read() as db:
        if progress is not None:
            span = _span_for_checks(db, instrument, progress)
        stored = counted_surveys(db, instrument, span)
    casing = casing_of(instrument.name, stored, instrument.settings)
    flags = Flags(casing.surveys, instrument.settings.wall_for(casing))
    found = {
        survey.time: [check.message for check in flags.of(position) if not isinstance(check, Condition)]
        for position, survey in enumerate(stored)
        if survey.review == "unchecked"
    }
    return {time: messages for time, messages in found.items() if messages}
