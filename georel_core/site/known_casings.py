"""A site's casings, as a new survey is compared with them."""

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime
from functools import cached_property

from georel_core.base.records import RawSurvey
from georel_core.base.text import name_key
from georel_core.readers.inclinometer.identity import Stored
from georel_core.site import records, uploads
from georel_core.site.database import Db
from georel_core.site.places import Places, stream_of
from georel_core.site.records import Span
from georel_core.site.settings import InstrumentSettings

_COUNTS = "instrument = ? AND review != 'rejected'"


class KnownCasings(Stored):
    """Within one transaction. ``Stored`` says what each method gives."""

    def __init__(self, db: Db, places: Places) -> None:
        self._db = db
        self._places = places
        self._called: dict[str, str | None] = {}

    @cached_property
    def _all(self) -> list[str]:
        rows = self._db.execute("SELECT name FROM instruments WHERE kind = 'inclinometer' AND last_time IS NOT NULL")
        return list(dict.fromkeys(self._name_of(name) for (name,) in rows.fetchall()))

    def casings(self) -> Collection[str]:
        return self._all

    def casing_called(self, name: str) -> str | None:
        if name not in self._called:
            streams = [stream for key in self._places.keys_of(name) for stream in stream_of(self._db, key)]
            has_rows = any(stream.last_time is not None for stream in streams)
            self._called[name] = self._name_of(name) if has_rows else None
        return self._called[name]

    def is_registered(self, name: str) -> bool:
        return self._settings(name).registered or self._places.names.owner(name) != name_key(name)

    def once_taken_as(self, name: str) -> str | None:
        for upload in uploads.read_uploads(
            self._db, f"{uploads.LIVE} AND json_extract(reading, '$.renamed') IS NOT NULL"
        ):
            casing = upload.reading.renamed.get(name_key(name)) if upload.reading else None
            if casing:
                return self.casing_called(casing)
        return None

    def near(self, casing: str, survey: RawSurvey, most: int) -> list[RawSurvey]:
        time = records.seconds(survey.time)
        near = []
        for key in self._places.keys_of(casing):
            earlier = f"SELECT id FROM surveys WHERE {_COUNTS} AND time <= ? ORDER BY time DESC LIMIT {most:d}"
            later = f"SELECT id FROM surveys WHERE {_COUNTS} AND time > ? ORDER BY time LIMIT 1"
            ids = [number for query in (earlier, later) for (number,) in self._db.execute(query, (key, time))]
            if ids:
                near += [stored.sounding for stored in records.surveys(self._db, key, Span(datetime.max, ids=ids))]
        return near

    def comparable(self, casing: str, others: list[RawSurvey], survey: RawSurvey) -> list[RawSurvey]:
        settings = self._settings(casing)
        time = survey.time or datetime.max
        comparable = []
        for other in others:
            other_time = other.time or datetime.max
            if self._start_of_baseline(settings, other_time) != self._start_of_baseline(settings, time):
                continue
            raised_m = sum(event.top_change_m for event in settings.events if other_time < event.time <= time)
            raised_m -= sum(event.top_change_m for event in settings.events if time < event.time <= other_time)
            is_by_depth = other.top_elevation_m is None
            comparable.append(replace(other, depth_m=other.depth_m + raised_m) if is_by_depth else other)
        return comparable

    def at(self, casing: str, times: Collection[datetime]) -> list[RawSurvey]:
        seconds = list(map(records.seconds, times))
        return [
            each.sounding for key in self._places.keys_of(casing) for each in records.surveys(self._db, key, seconds)
        ]

    def baseline_time(self, casing: str, survey: RawSurvey) -> datetime | None:
        """That of the stored survey from which one at this time would count, were it not earlier still."""
        settings = self._settings(casing)
        time = survey.time or datetime.max
        if settings.baseline is not None and time < settings.baseline:
            return datetime.min  # it does not count at all
        start = self._start_of_baseline(settings, time)
        query = f"SELECT min(time) FROM surveys WHERE {_COUNTS} AND time >= ?"
        firsts = [
            self._db.execute(query, (key, records.seconds(start))).fetchone()[0] for key in self._places.keys_of(casing)
        ]
        times = [records.time_of(first) for first in firsts if first is not None]
        return min((first for first in times if self._start_of_baseline(settings, first) == start), default=None)

    @staticmethod
    def _start_of_baseline(settings: InstrumentSettings, time: datetime) -> datetime:
        starts = [settings.baseline, *(event.time for event in settings.events if event.new_baseline)]
        return max((start for start in starts if start is not None and start <= time), default=datetime.min)

    def _settings(self, name: str) -> InstrumentSettings:
        return self._places.settings.get(self._places.names.owner(name)) or InstrumentSettings()

    def _name_of(self, name: str) -> str:
        own = stream_of(self._db, self._places.names.owner(name))
        return self._settings(name).name or (own[0].name if own else name)
