"""An instrument's latest reading: its value, whether it can be trusted, and how it stands against its limit."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cache

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.records import Survey
from georel_core.base.text import count, when
from georel_core.models.wall.assess import all_checks, assess_survey, fit_survey
from georel_core.models.wall.bending import Stress, curvature
from georel_core.models.wall.case import Limit, WallCase
from georel_core.models.wall.profile import Profile
from georel_core.models.wall.whole import Part, part_of
from georel_core.readers.series.suspect import suspect_readings
from georel_core.site import records
from georel_core.site.casings import casing_of
from georel_core.site.database import Site
from georel_core.site.levels import Levels, Limits, Trace
from georel_core.site.records import StoredSeries
from georel_core.site.settings import Beam
from georel_core.site.setup import Instrument, Setup
from georel_core.site.traces import casing_trace, series_trace

TraceForWindow = Callable[[float], Trace]  # gives all the readings, with rates over a window of so many days
_RECENT_SURVEYS = 60  # enough for the checks that look back in time


@dataclass
class LatestReading:
    """The fields of a ``Summary`` that the readings and the limit settle. They are described there."""

    readings: int = 0
    unchecked: int = 0
    time: datetime | None = None
    value: float | None = None
    depth_m: float | None = None
    change: float | None = None
    problem: str | None = None
    checks: tuple[str, ...] = ()
    limit: str | None = None
    share_of_limit: float | None = None
    probability: Probability | None = None
    part: Part | None = None
    stress: Stress | None = None


def latest_reading(
    site: Site, setup: Setup, instrument: Instrument, until: datetime | None
) -> tuple[LatestReading, TraceForWindow | None]:
    """The latest reading up to a time, and the trace of all readings. There is no trace if none can be used."""
    if instrument.kind == "inclinometer":
        return _latest_of_casing(site, setup, instrument, until)
    return _latest_of_point(site, setup, instrument, until)


def point_exceedance(value: float, error: float, lower: float | None, upper: float | None) -> Probability:
    """The probability that a point's true value is beyond a limit, for a normal reading error of sd ``error``:

        P = Φ((value − upper)/error) + Φ((lower − value)/error),   with Φ(−x) = erfc(x/√2)/2

    A side with no limit adds nothing.
    """
    margins = []
    if upper is not None:
        margins.append(upper - value)
    if lower is not None:
        margins.append(value - lower)
    probability = sum(math.erfc(margin / error / math.sqrt(2)) / 2 for margin in margins)
    return Probability.exact(min(max(probability, 1e-300), 1.0))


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


def _latest_of_point(
    site: Site, setup: Setup, instrument: Instrument, until: datetime | None
) -> tuple[LatestReading, TraceForWindow | None]:
    with site.read() as db:
        stored = records.series(db, instrument.key, until)
    with_gaps = stored.where(stored.review != "rejected")
    series = with_gaps.where(np.isfinite(with_gaps.value))
    if not series.time.size:
        return LatestReading(problem="It has no readings."), None

    value = float(series.value[-1])
    latest = LatestReading(
        readings=series.time.size,
        unchecked=int((series.review == "unchecked").sum()),
        time=series.time[-1].item(),
        value=value,
        problem=_problem_of_point(instrument, series, with_gaps),
    )
    if series.time.size > 1:
        latest.change = value - float(series.value[-2])
    levels = setup.levels_at(instrument, latest.time)
    if levels is not None:
        _add_point_limit(latest, value, instrument, levels.limits)
    return latest, cache(lambda window_days: series_trace(series, window_days))


def _problem_of_point(instrument: Instrument, series: StoredSeries, with_gaps: StoredSeries) -> str | None:
    """Why the latest value cannot be trusted: later rows have no value, or it is suspect and not yet checked."""
    later_gaps = int((with_gaps.time > series.time[-1]).sum())
    if later_gaps:
        return f"It has given no value in {count(later_gaps, 'row')} since {when(series.time[-1].item())}."
    if series.review[-1] == "unchecked":
        suspects = suspect_readings(series.value, instrument.unit, instrument.settings.sensor)
        reason = suspects.get(series.time.size - 1)
        if reason:
            return reason[0].upper() + reason[1:]
    return None


def _add_point_limit(latest: LatestReading, value: float, instrument: Instrument, limits: Limits) -> None:
    """Fill in the limit and the probability of being past it. Only a limit of ± one size gives a share."""
    lower, upper = limits
    if lower is None and upper is None:
        return
    if lower is not None and upper == -lower:
        latest.limit = f"{upper:g} {instrument.unit}"
        if upper:
            latest.share_of_limit = abs(value / upper)
    else:
        sides = []
        if lower is not None:
            sides.append(f"below {lower:g}")
        if upper is not None:
            sides.append(f"above {upper:g}")
        latest.limit = f"{' or '.join(sides)} {instrument.unit}"
    if instrument.settings.error:
        latest.probability = point_exceedance(value, instrument.settings.error, lower, upper)


def _latest_of_casing(
    site: Site, setup: Setup, instrument: Instrument, until: datetime | None
) -> tuple[LatestReading, TraceForWindow | None]:
    with site.read() as db:
        stored = records.counted_surveys(db, instrument.key, until)
    if not stored:
        return LatestReading(problem="It has no surveys."), None
    latest = LatestReading(
        readings=len(stored),
        unchecked=sum(survey.review == "unchecked" for survey in stored),
        time=stored[-1].time,
    )

    # A setting that a new survey does not suit must not silence the alarm, so fall back on axis A, uncorrected.
    uncorrected = instrument.settings.but(wall=instrument.settings.wall.but(corrections=(), axis="a"))
    for settings in (instrument.settings, uncorrected):
        try:
            surveys = casing_of(instrument.name, stored, settings).surveys
            profiles = [Profile.of(survey, settings.wall.axis, instrument.name) for survey in surveys]
            break
        except InputError as error:
            if latest.problem is None:
                latest.problem = f"It cannot be assessed as set up: {error}"
    else:
        return latest, None

    peak_mm, peak_depth_m = profiles[-1].peak
    latest.value = peak_mm
    latest.depth_m = peak_depth_m
    latest.checks = _checks_of_last(surveys, settings.wall)
    if len(profiles) > 1:
        previous = profiles[-2]
        latest.change = peak_mm - float(np.interp(peak_depth_m, previous.depth_m, previous.mm))
    limit = wall_limit(setup.levels_at(instrument, latest.time))
    _add_wall_assessment(latest, instrument.name, surveys[-1], settings.wall, limit, setup.beams.get(instrument.key))
    return latest, cache(lambda window_days: casing_trace(profiles, stored, window_days))


def _checks_of_last(surveys: tuple[Survey, ...], case: WallCase) -> tuple[str, ...]:
    """The messages of the last survey's checks, which look at the baseline and the recent surveys."""
    if len(surveys) > _RECENT_SURVEYS:
        surveys = (surveys[0], *surveys[-_RECENT_SURVEYS:])
    checks = all_checks(surveys, case, only_last=True)[-1]
    return tuple(check.message for check in checks)


def _add_wall_assessment(
    latest: LatestReading, name: str, survey: Survey, case: WallCase, limit: Limit | None, beam: Beam | None
) -> None:
    """Fill in the casing's part of the whole wall, its probability if it has a limit, and the wall's bending."""
    latest.part = part_of(survey, case, limit)
    if limit is None and beam is None:
        return
    fit = fit_survey(name, survey, None, case, ())
    if limit is not None:
        assessment = assess_survey(fit, case, limit, 1.0)
        latest.limit = limit.text
        latest.share_of_limit = assessment.share_of_limit
        latest.probability = assessment.exceedance
    if beam is not None:
        bending = curvature(fit.conditioned, case.seed, beam.section.toe_m)
        if bending is not None:
            latest.stress = bending.stress(beam.section)
