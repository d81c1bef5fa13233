"""A stored casing's movement, carried through extensions, cuts, replacements and new baselines.

Depths stay measured from the top as it was first surveyed, so one depth is always one elevation.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from georel_core.base.records import Array, Casing, RawSurvey, Survey
from georel_core.base.text import when
from georel_core.models.wall.corrections import corrected_survey
from georel_core.readers.inclinometer.reduce import reduce_casing
from georel_core.site import records
from georel_core.site.database import Db, Site
from georel_core.site.merging import same_survey
from georel_core.site.records import Span, StoredSurvey
from georel_core.site.settings import CasingEvent, InstrumentSettings
from georel_core.site.setup import Instrument


class _SurveyOnDatum(NamedTuple):
    raw_survey: RawSurvey
    top_altered: bool


def load_casing(site: Site, instrument: Instrument, until: datetime | None = None) -> tuple[Casing, list[StoredSurvey]]:
    """The corrected movement of the surveys that are not rejected, and those surveys, in the same order."""
    with site.read() as db:
        stored = counted_surveys(db, instrument, Span(until=until))
    return casing_of(instrument.name, stored, instrument.settings), stored


def counted_surveys(db: Db, instrument: Instrument, span: Span) -> list[StoredSurvey]:
    """A casing's surveys from its baseline on that are not rejected, oldest first. One in two streams counts once."""
    baseline = instrument.settings.baseline or datetime.min
    counted: dict[datetime, list[StoredSurvey]] = {}
    for key in instrument.stream_keys:
        in_other_streams = {time: list(surveys) for time, surveys in counted.items()}
        for survey in records.surveys(db, key, span):
            is_copy = any(
                same_survey(other.sounding, survey.sounding) for other in in_other_streams.get(survey.time, ())
            )
            if survey.review != "rejected" and survey.time >= baseline and not is_copy:
                counted.setdefault(survey.time, []).append(survey)
    return [survey for time in sorted(counted) for survey in counted[time]]


def casing_of(name: str, stored: Sequence[StoredSurvey], settings: InstrumentSettings) -> Casing:
    """The corrected movement in each stored survey, since the first baseline.

    Surveys are reduced against their own baseline and corrected. After a new baseline, the last movement before it is
    then added to them. A surveyed offset is of the whole movement, so it comes last.
    """
    datum_m = _datum(stored, settings)
    by_baseline: dict[int, list[_SurveyOnDatum]] = {}
    for stored_survey in stored:
        events = [event for event in settings.events if stored[0].time < event.time <= stored_survey.time]
        new_baselines = sum(event.new_baseline for event in events)
        on_datum = _SurveyOnDatum(
            raw_survey=_on_datum(stored_survey.sounding, events, datum_m),
            top_altered=any(event.top_change_m for event in events),
        )
        by_baseline.setdefault(new_baselines, []).append(on_datum)

    surveys: list[Survey] = []
    corrections = settings.wall.corrections
    for baseline_number, group in enumerate(by_baseline.values(), 1):
        last_before = surveys[-1] if surveys else None
        reduced = reduce_casing(name, [on_datum.raw_survey for on_datum in group]).surveys
        if settings.baseline is not None and baseline_number == 1:
            reduced = _since_the_first(reduced)
        for survey, on_datum in zip(reduced, group, strict=True):
            survey = replace(survey, top_altered=on_datum.top_altered)
            if last_before is None:
                survey = corrected_survey(survey, corrections)
            else:
                survey = corrected_survey(survey, [each for each in corrections if each.kind != "offset"])
                survey = _carried_forward(survey, last_before, baseline_number)
                survey = corrected_survey(survey, [each for each in corrections if each.kind == "offset"])
            surveys.append(survey)
    return Casing(name, tuple(surveys), datum_m)


def _since_the_first(surveys: tuple[Survey, ...]) -> tuple[Survey, ...]:
    """Displacements from a zero that is earlier than the chosen baseline, less those of the first survey."""
    first = surveys[0]
    if first.is_baseline:
        return surveys
    return tuple(
        replace(
            survey,
            a_mm=np.asarray(_plus(survey.a_mm, survey, first.a_mm, first, sign=-1)),
            b_mm=_plus(survey.b_mm, survey, first.b_mm, first, sign=-1),
            is_baseline=survey is first,
        )
        for survey in surveys
    )


def _plus(movement_mm: Array | None, survey: Survey, other_mm: Array | None, other: Survey, sign: int) -> Array | None:
    """One axis of a survey, with that of another added or taken off, interpolated at this survey's depths."""
    if movement_mm is None or other_mm is None:
        return movement_mm
    was_read = np.isfinite(other_mm)
    if not was_read.any():
        return movement_mm
    return movement_mm + sign * np.interp(survey.depth_m, other.depth_m[was_read], other_mm[was_read])


def _datum(stored: Sequence[StoredSurvey], settings: InstrumentSettings) -> float | None:
    """The elevation that depths are measured from: the one that is set, or else the first that a file gives."""
    if settings.top_elevation_m is not None:
        return settings.top_elevation_m
    for survey in stored:
        if survey.sounding.top_elevation_m is not None:
            return survey.sounding.top_elevation_m
    return None


def _on_datum(raw_survey: RawSurvey, events: list[CasingEvent], datum_m: float | None) -> RawSurvey:
    """The survey with its depths measured from the datum.

    A file of elevations gives them directly. A file of depths counts from the top as it was on that day, so the
    height by which the top has been raised is taken off.
    """
    if raw_survey.top_elevation_m is not None and datum_m is not None:
        return raw_survey.below(datum_m)
    raised_m = sum(event.top_change_m for event in events)
    if not raised_m:
        return raw_survey
    return replace(raw_survey.below(-raised_m), top_elevation_m=None)


def _carried_forward(survey: Survey, last_before: Survey, baseline_number: int) -> Survey:
    """Add the last movement before the new baseline, interpolated at this survey's depths.

    Movement on the nth baseline is the sum of n measured movements, whose errors add in variance, so its error is √n
    times that of one. The baseline survey itself adds no movement, and has √(n − 1).
    """
    movements_summed = baseline_number - 1 if survey.is_baseline else baseline_number
    text = (
        f"The movement up to {when(last_before.time)} is carried forward past a new baseline, with its instrument "
        "error. Any movement between that survey and the new baseline was not measured."
    )
    return replace(
        survey,
        a_mm=np.asarray(_plus(survey.a_mm, survey, last_before.a_mm, last_before, sign=1)),
        b_mm=_plus(survey.b_mm, survey, last_before.b_mm, last_before, sign=1),
        is_baseline=False,
        starts_again=survey.is_baseline,
        error_scale=float(np.sqrt(movements_summed)),
        corrections=(*survey.corrections, text),
    )
