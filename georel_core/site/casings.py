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
from georel_core.site.database import Site
from georel_core.site.records import StoredSurvey
from georel_core.site.settings import CasingEvent, InstrumentSettings
from georel_core.site.setup import Instrument


class _SurveyOnDatum(NamedTuple):
    raw_survey: RawSurvey
    top_altered: bool


def load_casing(site: Site, instrument: Instrument, until: datetime | None = None) -> tuple[Casing, list[StoredSurvey]]:
    """The corrected movement of the surveys that are not rejected, and those surveys, in the same order."""
    with site.read() as db:
        stored = records.counted_surveys(db, instrument.key, until)
    return casing_of(instrument.name, stored, instrument.settings), stored


def casing_of(name: str, stored: Sequence[StoredSurvey], settings: InstrumentSettings) -> Casing:
    """The corrected movement in each stored survey, since the first baseline.

    Surveys are reduced against their own baseline and corrected. After a new baseline, the last movement before it is
    then added to them.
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
    for baseline_number, group in enumerate(by_baseline.values(), 1):
        last_before = surveys[-1] if surveys else None
        reduced = reduce_casing(name, [on_datum.raw_survey for on_datum in group]).surveys
        for survey, on_datum in zip(reduced, group, strict=True):
            survey = replace(survey, top_altered=on_datum.top_altered)
            survey = corrected_survey(survey, settings.wall.corrections)
            if last_before is not None:
                survey = _carried_forward(survey, last_before, baseline_number)
            surveys.append(survey)
    return Casing(name, tuple(surveys), datum_m)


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

    def plus_carried(movement_mm: Array | None, carried_mm: Array | None) -> Array | None:
        if movement_mm is None or carried_mm is None:
            return movement_mm
        was_read = np.isfinite(carried_mm)
        if not was_read.any():
            return movement_mm
        return movement_mm + np.interp(survey.depth_m, last_before.depth_m[was_read], carried_mm[was_read])

    movements_summed = baseline_number - 1 if survey.is_baseline else baseline_number
    text = (
        f"The movement up to {when(last_before.time)} is carried forward past a new baseline, with its instrument "
        "error. Any movement between that survey and the new baseline was not measured."
    )
    return replace(
        survey,
        a_mm=np.asarray(plus_carried(survey.a_mm, last_before.a_mm)),
        b_mm=plus_carried(survey.b_mm, last_before.b_mm),
        is_baseline=False,
        error_scale=float(np.sqrt(movements_summed)),
        corrections=(*survey.corrections, text),
    )
