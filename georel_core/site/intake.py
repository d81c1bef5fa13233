"""Merge one file's surveys and series into their streams."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from georel_core.base.conversions import convertible
from georel_core.base.errors import InputError, Question
from georel_core.base.records import RawSurvey, Series
from georel_core.base.text import name_key, some, when
from georel_core.readers.content import FileContent
from georel_core.readers.inclinometer.identity import identify
from georel_core.site import records
from georel_core.site.ags_names import with_settled_names
from georel_core.site.casings import casing_of, counted_surveys
from georel_core.site.changes import Author
from georel_core.site.database import Db
from georel_core.site.earlier_zones import series_less_earlier, surveys_less_earlier
from georel_core.site.incoming import Arrived, Incoming
from georel_core.site.instruments import Storage, Stream
from georel_core.site.known_casings import KnownCasings
from georel_core.site.merging import Arrival, merge_series, merge_surveys
from georel_core.site.places import Places, is_known, stream_of
from georel_core.site.records import Span
from georel_core.site.settings import InstrumentSettings
from georel_core.site.setup import read_setup

_LONGEST_NAME = 200


class Intake:
    """Merges a file's surveys and series into their streams, under one upload, and counts them."""

    def __init__(self, db: Db, places: Places, incoming: Incoming, author: Author, upload: int) -> None:
        self._db = db
        self._places = places
        self._incoming = incoming
        self._author = author
        self._converted: dict[tuple[str, str], list[str]] = {}
        self._said: list[str] = []
        self.upload = upload
        self.renamed: dict[str, str] = {}
        self.arrived: list[Arrived] = []
        self.added = 0
        self.total = 0
        self.times: list[int] = []  # the first and last of each
        self.streams: dict[str, None] = {}
        self.instruments: dict[str, str] = {}  # each one's name, by its key

    def merge(self, content: FileContent) -> None:
        """Store what is new in it."""
        content = with_settled_names(self._db, content)
        for point, kind in content.kinds.items():
            self._register(point, kind, content)
        for name, raw_surveys in self._by_casing(content).items():
            arrival = self._arrival(name, "inclinometer", None, _settings_in(content, name))
            times = [records.seconds(survey.time) for survey in raw_surveys]
            self._say_if_baseline(arrival, raw_surveys)
            new_surveys = surveys_less_earlier(arrival, raw_surveys) if content.has_zone else raw_surveys
            added = merge_surveys(arrival, new_surveys)
            self._count(arrival, added, len(raw_surveys), times, None)
            if added:
                self._check_it_reduces(arrival)
        for series in content.series:
            arrival = self._arrival(series.name, "series", series, _settings_in(content, series.name))
            times = series.time[[0, -1]].astype("datetime64[s]").astype(np.int64).tolist()
            new_series = series_less_earlier(arrival, series) if content.has_zone else series
            self._count(arrival, merge_series(arrival, new_series), int(np.isfinite(series.value).sum()), times, series)

    def warnings(self) -> Iterator[str]:
        """On names and baselines, on retired instruments, and on units that were converted."""
        file = self._incoming.file
        yield from self._said
        retired = [name for key, name in self.instruments.items() if self._places.settings[key].retired]
        if retired:
            yield (
                f"{file}: its readings of {some(retired, 12)} are stored, but a retired instrument is not shown and "
                "raises no alarm. Make it active again under Site."
            )
        for (unit, own_unit), names in self._converted.items():
            yield f"{file}: it gives {some(names)} in {unit}, which is converted to the {own_unit} of earlier files."

    def _say_if_baseline(self, arrival: Arrival, raw_surveys: list[RawSurvey]) -> None:
        """Movement starts from zero at a baseline, so a new one is never left unsaid."""
        first = min(raw_surveys, key=lambda survey: records.seconds(survey.time))
        known = KnownCasings(self._db, self._places)
        baseline = known.baseline_time(arrival.name, first)
        if not first.shape or (baseline is not None and first.time is not None and baseline <= first.time):
            return
        said = f"{self._incoming.file}: the survey of {when(first.time)}"
        if baseline is None:
            self._said.append(f"{said} starts a new baseline for {arrival.name}. Its movement counts from zero there.")
        else:
            self._said.append(f"{said} is now the baseline of {arrival.name}, in place of that of {when(baseline)}.")

    def _count(self, arrival: Arrival, added: int, total: int, times: list[int], series: Series | None) -> None:
        is_new = all(stream.last_time is None for stream in arrival.siblings)
        key = self._places.names.place(arrival.stream.name, arrival.stream.label, arrival.stream.unit)[0]
        self.arrived.append(
            Arrived(key, is_new, records.time_of(min(times)), records.time_of(max(times)), total, series)
        )
        self.added += added
        self.total += total
        self.times += [min(times), max(times)]

    def _by_casing(self, content: FileContent) -> dict[str, list[RawSurvey]]:
        """A file's surveys under each casing's name as it is first spelt. Asks if a date or a name is in doubt."""
        if any(raw_survey.time is None for raw_survey in content.soundings):
            raise Question("time", "The survey has no date. When was it read?", content.file)
        arrivals = [(raw_survey, content.origin) for raw_survey in content.soundings]
        identified = identify(arrivals, KnownCasings(self._db, self._places))
        self.renamed |= identified.renamed
        self._said += identified.notes
        by_key: dict[str, list[RawSurvey]] = {}
        for raw_survey in identified.surveys:
            source = raw_survey.source.replace(content.file, self._incoming.name)
            by_key.setdefault(name_key(raw_survey.name), []).append(replace(raw_survey, source=source))

        # A lone raw survey that is named after its file would become a new casing's baseline, and show no movement.
        if content.named_by_file and len(identified.surveys) == 1:
            lone_survey = identified.surveys[0]
            if lone_survey.shape and not is_known(self._db, self._places, lone_survey.name):
                raise Question("name", "This raw survey does not name its casing. Which is it?", content.file)
        return {raw_surveys[0].name: raw_surveys for raw_surveys in by_key.values()}

    def _register(self, point: str, kind: str, content: FileContent) -> None:
        """Give a point the kind that its file leaves in no doubt, unless it has another or its series stand alone."""
        db = self._db
        key = self._places.names.owner(point)
        settings = self._places.settings.get(key)
        if settings is not None and settings.kind:
            return
        if any(stream.kind != "series" and stream.last_time is not None for stream in stream_of(db, key)):
            cause = f"{point} is stored as an inclinometer, but this is an {kind}. Undo its earlier imports first."
            raise InputError(cause, self._incoming.file)
        series = [name for name, ags_key in content.ags_keys.items() if ags_key.point == point]
        if any(stream.last_time is not None for name in series for stream in stream_of(db, name_key(name))):
            return
        self._refuse_long(point)
        if settings is None:
            records.add_stream(db, point)
        entered = (settings or InstrumentSettings()).model_dump(exclude_defaults=True)
        self._put_settings(key, InstrumentSettings.checked(**_settings_in(content, point) | entered | {"kind": kind}))
        self._places.read(db)

    def _refuse_long(self, name: str) -> None:
        if len(name) > _LONGEST_NAME:
            cause = f"the name '{name[:40]}…' is over the limit of {_LONGEST_NAME} characters."
            raise InputError(cause, self._incoming.file)

    def _put_settings(self, key: str, settings: InstrumentSettings) -> None:
        body = settings.model_dump_json()
        self._db.execute("INSERT OR REPLACE INTO documents VALUES (?, ?, ?)", (InstrumentSettings.KIND, key, body))
        self._places.settings[key] = settings

    def _arrival(self, name: str, storage: Storage, series: Series | None, stated: dict[str, Any]) -> Arrival:
        """Find or make the stream. One that has no readings takes the kind and unit of these."""
        db = self._db
        key = name_key(name)
        unit = series.unit if series else "mm"
        label = series.label if series else ""
        self._refuse_long(name)
        found = stream_of(db, key)
        if not found:
            records.add_stream(db, name)
            self._put_settings(key, InstrumentSettings.checked(sensor=series.sensor if series else "other", **stated))
        if not found or found[0].last_time is None:
            own_unit = (
                found[0].unit if found and convertible(found[0].unit, unit) and found[0].kind == storage else unit
            )
            db.execute(
                "UPDATE instruments SET kind = ?, unit = ?, label = ? WHERE key = ?", (storage, own_unit, label, key)
            )
            if found and series and self._places.settings.get(key, InstrumentSettings()).sensor != series.sensor:
                self._put_settings(key, self._places.settings.get(key, InstrumentSettings()).but(sensor=series.sensor))
            found = stream_of(db, key)
        (stream,) = found
        db.execute(
            "UPDATE instruments SET last_upload = max(coalesce(last_upload, 0), ?) WHERE key = ?", (self.upload, key)
        )

        owner, _ = self._places.names.place(stream.name, stream.label, stream.unit)
        settings = self._places.settings.setdefault(owner, InstrumentSettings())
        shown_name = settings.name or (stream if owner == key else stream_of(db, owner)[0]).name
        siblings = self._places.siblings(db, stream.name, stream.label, stream.unit, stream)
        siblings = [each for each in siblings if each.last_time is not None or each.key == key]
        self._refuse_unlike(shown_name, storage, unit, siblings)
        if storage == "inclinometer" and all(each.last_time is None for each in siblings):
            self._put_settings(owner, settings.but(wall=settings.wall.but(errors="learned")))
        if unit != stream.unit:
            self._converted.setdefault((unit, stream.unit), []).append(shown_name)
        self.streams[key] = None
        self.instruments[owner] = shown_name
        incoming = self._incoming
        return Arrival(
            db,
            stream,
            siblings,
            shown_name,
            incoming.name,
            self.upload,
            self._author,
            incoming.conflict,
            self._places.zone,
        )

    def _refuse_unlike(self, name: str, storage: Storage, unit: str, siblings: list[Stream]) -> None:
        these = f"these are {storage} readings in {unit}"
        kind = self._places.names.kind_of(name)
        if kind is not None and (kind.has_surveys != (storage == "inclinometer") or not kind.has_files):
            raise InputError(f"{name} is registered as {kind.name}, but {these}.", self._incoming.file)
        for stream in siblings:
            if stream.kind != storage or not convertible(unit, stream.unit):
                raise InputError(
                    f"{name} is stored as {stream.kind} readings in {stream.unit}, but {these}. Give them another "
                    "name, or undo the import that was wrong.",
                    self._incoming.file,
                )

    def _check_it_reduces(self, arrival: Arrival) -> None:
        """Refuse surveys that do not reduce with those stored: raw readings after displacements have no baseline."""
        db = self._db
        kinds: set[tuple[object, ...]] = set()
        for stream in arrival.siblings:
            ends = "(SELECT id FROM surveys WHERE instrument = :key AND review != 'rejected' ORDER BY time LIMIT 1)"
            recent = "SELECT id FROM surveys WHERE instrument = :key AND time >= :last AND review != 'rejected'"
            rows = db.execute(
                "SELECT DISTINCT json_extract(about, '$.values'), json_extract(about, '$.shape') FROM surveys "
                f"WHERE id = {ends} OR id IN ({recent})",
                {"key": stream.key, "last": min(stream.last_time or 2**62, self.times[-1])},
            )
            kinds.update(map(tuple, rows))
        if len(kinds) > 1:
            instrument = read_setup(db).owners[arrival.stream.key]
            only_events = InstrumentSettings(events=instrument.settings.events)
            casing_of(arrival.name, counted_surveys(db, instrument, Span()), only_events)  # raises if it cannot


def _settings_in(content: FileContent, name: str) -> dict[str, Any]:
    """What a file gives of an instrument's line in the register."""
    position = dict(zip(("x_m", "y_m"), content.positions.get(name, ()), strict=False))
    return position | content.installed.get(name, {})
