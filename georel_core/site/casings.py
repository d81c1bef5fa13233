"""A stored casing's movement, carried through extensions, cuts, replacements and new baselines.

Depths stay measured from the top as it was first surveyed, so one depth is always one elevation.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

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


def load_casing(site: Site, entry: Instrument, until: datetime | None = None) -> tuple[Casing, list[StoredSurvey]]:
    """The corrected movement of the surveys that are not rejected, and those surveys, in the same order."""
    with site.read() as db:
        stored = records.counted_surveys(db, entry.key, until)
    return casing_of(entry.name, stored, entry.settings), stored


def casing_of(name: str, stored: Sequence[StoredSurvey], settings: InstrumentSettings) -> Casing:
    tops = (one.sounding.top_elevation_m for one in stored)
    datum = next((top for top in (settings.top_elevation_m, *tops) if top is not None), None)
    epochs: dict[int, list[tuple[RawSurvey, bool]]] = {}
    for one in stored:
        events = [event for event in settings.events if stored[0].time < event.time <= one.time]
        altered = any(event.top_change_m for event in events)
        epoch = sum(event.new_baseline for event in events)
        epochs.setdefault(epoch, []).append((_on_datum(one.sounding, events, datum), altered))
    surveys: list[Survey] = []
    for links, epoch_soundings in enumerate(epochs.values(), 1):
        carried = surveys[-1] if surveys else None
        reduced = reduce_casing(name, [sounding for sounding, _ in epoch_soundings]).surveys
        for survey, (_, altered) in zip(reduced, epoch_soundings, strict=True):
            survey = corrected_survey(replace(survey, top_altered=altered), settings.wall.corrections)
            surveys.append(survey if carried is None else _carried_forward(survey, carried, links))
    return Casing(name, tuple(surveys), datum)


def _on_datum(sounding: RawSurvey, events: list[CasingEvent], datum: float | None) -> RawSurvey:
    """A file of elevations needs no help. One of depths counts from the top of its day."""
    if sounding.top_elevation_m is not None and datum is not None:
        return sounding.below(datum)
    raised = sum(event.top_change_m for event in events)
    return replace(sounding.below(-raised), top_elevation_m=None) if raised else sounding


def _carried_forward(survey: Survey, carried: Survey, links: int) -> Survey:
    """Add the last movement before the new baseline. Its errors come with it, and add in variance."""

    def plus(values: Array | None, earlier: Array | None) -> Array | None:
        if values is None or earlier is None or not (read := np.isfinite(earlier)).any():
            return values
        return values + np.interp(survey.depth_m, carried.depth_m[read], earlier[read])

    text = (
        f"The movement up to {when(carried.time)} is carried forward past a new baseline, with its instrument "
        "error. Any movement between that survey and the new baseline was not measured."
    )
    return replace(
        survey,
        a_mm=np.asarray(plus(survey.a_mm, carried.a_mm)),
        b_mm=plus(survey.b_mm, carried.b_mm),
        is_baseline=False,
        error_scale=float(np.sqrt(links - survey.is_baseline)),
        corrections=(*survey.corrections, text),
    )
