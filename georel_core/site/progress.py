"""What is kept of an instrument's evaluation, so that the next one reads only the end of its record.

It is only ever a short cut: an evaluation from it gives what one of the whole record would.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from georel_core.base.case import Case
from georel_core.base.records import Times
from georel_core.instruments.raw import Datums
from georel_core.site.instruments import Instrument
from georel_core.site.levels import Levels
from georel_core.site.records import StoredSurvey, seconds
from georel_core.site.settings import InstrumentSettings

_STREAMS_MAY_LAG = timedelta(days=2)  # one of an instrument's streams behind another, before the whole record is read


class Counts(NamedTuple):
    """Readings that count, and those of them that are unchecked."""

    readings: int = 0
    unchecked: int = 0


class Peaks(NamedTuple):
    """A casing's extreme movements in mm, at each of some stored times."""

    seconds: tuple[int, ...] = ()
    highest: tuple[float, ...] = ()
    lowest: tuple[float, ...] = ()


class Progress(Case):
    """The record is read from ``since``, which is far enough back for any reading after ``open_from``.

    ``streams`` holds the edition, revision and last time of each, and ``before`` each channel's earlier counts.
    A point needs its ``datums``. A casing needs the earlier surveys in ``skeleton``, and its recent ``peaks``.
    """

    settings_key: str = ""
    streams: dict[str, tuple[str, str, int | None]] = {}  # noqa: RUF012
    since: datetime
    open_from: datetime
    before: dict[str, Counts]
    datums: dict[str, Datums] = {}  # noqa: RUF012
    skeleton: tuple[int, ...] = ()
    peaks: Peaks = Peaks()

    def holds_for(self, instrument: Instrument, settings_key: str) -> bool:
        """Whether all that has happened since is that readings were added after ``open_from``."""
        if settings_key != self.settings_key:
            return False
        for stream in instrument.sources:
            edition, revision, last_time = self.streams.get(stream.key, (None, None, None))
            if edition != stream.edition or last_time is None:
                return False
            if revision != stream.revision and last_time < seconds(self.open_from):
                return False
        return True

    def stamped(self, instrument: Instrument, settings_key: str) -> "Progress":
        """With the state of the instrument that it was made from."""
        streams = {stream.key: (stream.edition, stream.revision, stream.last_time) for stream in instrument.sources}
        return self.model_copy(update={"settings_key": settings_key, "streams": streams})


def open_from(instrument: Instrument, latest: datetime) -> datetime:
    """The time after which its next readings are expected."""
    return latest if len(instrument.sources) == 1 else latest - _STREAMS_MAY_LAG


def needed_for_levels(times: Times, opens: datetime, level_sets: Sequence[Levels]) -> int:
    """The position of the first reading that the rates and the readings in a row of later ones reach back to."""
    in_a_row = max((levels.in_a_row for levels in level_sets), default=1)
    window_days = max([1.0, *(levels.window_days for levels in level_sets)])
    first_of_run = int(np.searchsorted(times, np.datetime64(opens))) - in_a_row
    if first_of_run < 0:
        return 0
    window = np.timedelta64(int(window_days * 86400) + 1, "s")
    return max(int(np.searchsorted(times, times[first_of_run] - window)) - 1, 0)


def needed_for_days(times: Times, readings: int, days: float) -> int:
    """The position from which there are readings on so many days, and one at least so many days before the last."""
    dates = times.astype("datetime64[D]")
    firsts = np.flatnonzero(dates[1:] > dates[:-1]) + 1  # of each date but the first
    wanted = 2 * readings  # a forecast's days need not start at midnight, so one of them may span two dates
    by_count = firsts[-wanted - 2] if firsts.size > wanted + 1 else 0
    by_time = np.searchsorted(times, times[-1] - np.timedelta64(int(days + 2), "D")) - 1
    return max(int(min(by_count, by_time)), 0)


def latest_event(instrument: Instrument) -> datetime:
    """The last baseline or rebase of it and of all that it reads. The whole record is read until that is long past."""
    settings = instrument.settings
    times = [settings.baseline or datetime.min, *settings.rebases]
    return max(times + [latest_event(other) for other in instrument.references.values()])


def skeleton_of(surveys: Sequence[StoredSurvey], settings: InstrumentSettings) -> tuple[int, ...]:
    """The first and last of each run of like surveys, from which later ones reduce as they would from them all.

    Within a run the same depths are read, so the movement that is filled in at the others adds up to the same.
    """
    patterns = [_pattern(survey, settings) for survey in surveys]
    kept = []
    for i, survey in enumerate(surveys):
        if i in (0, len(surveys) - 1) or patterns[i - 1] != patterns[i] or patterns[i] != patterns[i + 1]:
            kept.append(survey.id)
    return tuple(kept)


def _pattern(survey: StoredSurvey, settings: InstrumentSettings) -> tuple[object, ...]:
    raw = survey.sounding
    is_read = [None if axis is None else np.isfinite(axis).tobytes() for axis in (raw.a, raw.b)]
    events_before = sum(event.time <= survey.time for event in settings.events)
    return raw.depth_m.tobytes(), *is_read, raw.values, raw.shape, raw.fixed_end, raw.top_elevation_m, events_before
