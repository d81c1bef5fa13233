"""Store what one file holds, within the caller's transaction."""

import json
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from georel_core.base.conversions import convertible
from georel_core.base.errors import InputError, Question
from georel_core.base.records import RawSurvey, Series
from georel_core.base.text import name_key, some
from georel_core.readers.files import FileContent
from georel_core.readers.source import file_key
from georel_core.site import originals, records, uploads
from georel_core.site.casings import casing_of, counted_surveys
from georel_core.site.changes import Author
from georel_core.site.database import Db, now
from georel_core.site.incoming import Incoming, Outcome
from georel_core.site.instruments import Names, Storage, Stream
from georel_core.site.merging import Arrival, merge_series, merge_surveys
from georel_core.site.records import Span
from georel_core.site.saved_read_options import ReadWith, save_options, to_remember
from georel_core.site.settings import InstrumentSettings
from georel_core.site.setup import documents, read_setup
from georel_core.site.uploads import Reading, Upload

_LONGEST_NAME = 200


class Places:
    """Where a site's readings go: the register, and the streams that supply each input of each instrument."""

    def __init__(self, db: Db) -> None:
        self.read(db)

    def read(self, db: Db) -> None:
        """Read them afresh."""
        self._stamp = self._stamp_of(db)
        self.settings = documents(db, InstrumentSettings)
        self.names = Names(self.settings)
        self._streams: dict[tuple[str, str], list[str]] = {}
        for key, name, label, unit in db.execute("SELECT key, name, label, unit FROM instruments"):
            self._streams.setdefault(self.names.place(name, label, unit), []).append(key)

    @staticmethod
    def _stamp_of(db: Db) -> tuple[int, int]:
        return tuple(
            db.execute("SELECT (SELECT max(id) FROM changes), (SELECT max(rowid) FROM instruments)").fetchone()
        )

    def renew(self, db: Db) -> None:
        """Read them afresh if anyone else has changed them."""
        if self._stamp_of(db) != self._stamp:
            self.read(db)

    def mark_current(self, db: Db) -> None:
        """Say that all changes so far have been made through this object."""
        self._stamp = self._stamp_of(db)

    def siblings(self, db: Db, name: str, label: str, unit: str, own: Stream | None = None) -> list[Stream]:
        """The stored streams that supply the same input as a series or a casing of this name, its ``own`` too."""
        place = self.names.place(name, label, unit)
        keys = self._streams.setdefault(place, [])
        if name_key(name) not in keys:
            keys.append(name_key(name))
        return [stream for key in keys for stream in ([own] if own and key == own.key else stream_of(db, key))]


def stream_of(db: Db, key: str) -> list[Stream]:
    """The one with this key, if there is one."""
    return [
        Stream(*row) for row in db.execute(f"SELECT {', '.join(Stream._fields)} FROM instruments WHERE key = ?", (key,))
    ]


def last_like(db: Db, incoming: Incoming, where: str = "1") -> Upload | None:
    """The latest upload whose name differs from this file's in no more than its date."""
    found = uploads.read_uploads(db, f"family = ? AND sha256 IS NOT NULL AND {where}", (file_key(incoming.name),), 1)
    return found[0] if found else None


def log(db: Db, incoming: Incoming, data: bytes | None, author: Author, problem: str | None = None) -> int:
    """Keep the file's bytes and log the upload, which replaces earlier failures of that file. Gives its row."""
    digest = None
    if data is not None:
        like = last_like(db, incoming)
        earlier = like.original if like else None
        digest = originals.keep_file(db, data, earlier)
    # A question stays open when a later file of the same name comes, unless that one holds all of it.
    for failure in uploads.unresolved(db):
        is_held = data is not None and originals.begins_with(data, failure.original)
        is_namesake = failure.file == incoming.name and (is_held or not failure.is_question)
        if is_namesake or (digest is not None and failure.sha256 == digest):
            db.execute("UPDATE uploads SET dismissed = 1 WHERE id = ?", (failure.id,))
    reading = Reading(given=incoming.options, conflict=incoming.conflict, size=None if data is None else len(data))
    cursor = db.execute(
        "INSERT INTO uploads (sha256, file, family, time, who, options, reading, notes, readings, problem) "
        "VALUES (?, ?, ?, ?, ?, ?, ?, '[]', 0, ?)",
        (
            digest,
            incoming.name,
            file_key(incoming.name),
            now().isoformat(),
            author.who,
            incoming.options.model_dump_json(exclude_defaults=True),
            reading.model_dump_json(exclude_defaults=True),
            problem,
        ),
    )
    return cursor.lastrowid or 0


def store(
    db: Db,
    places: Places,
    incoming: Incoming,
    data: bytes,
    parts: list[ReadWith],
    author: Author,
    extends: Upload | None = None,
) -> Outcome:
    """Log the file, merge its readings into each of its instruments, and save the options for the next file.

    If it ``extends`` an earlier upload, ``parts`` hold only its end.
    """
    intake = Intake(db, places, incoming, author, log(db, incoming, data, author))
    notes: list[str] = []
    for content, options in parts:
        notes += content.notes
        names_in_file = {name_key(name) for name in content.own_names}
        if options.name and not incoming.options.name and name_key(options.name) not in names_in_file:
            notes.append(f"{incoming.file}: it is taken as {options.name}, like the last file of this name.")
        intake.merge(content)
        if extends is None:
            save_options(db, content, options)
    warnings = [*intake.warnings(), *_remembered_overrides(incoming, parts)]

    first = parts[0]
    total = intake.total
    times = intake.times
    if extends is not None and extends.reading is not None:
        total = extends.readings + intake.added
        times += extends.reading.span or ()
    reading = Reading(
        given=incoming.options,
        conflict=incoming.conflict,
        size=len(data),
        parts=tuple(to_remember(*part) for part in parts),
        span=(min(times), max(times)) if times else None,
        head_lines=first.content.head_lines,
        unread=tuple(text for part in parts for text in part.content.unread),
        extends=extends.id if extends else None,
    )
    db.execute(
        "UPDATE uploads SET notes = ?, readings = ?, added = ?, streams = ?, options = ?, reading = ? WHERE id = ?",
        (
            json.dumps([note.replace(incoming.file, incoming.name) for note in notes + warnings]),
            total,
            intake.added,
            json.dumps(list(intake.streams)),
            first.options.model_dump_json(exclude_defaults=True),
            reading.model_dump_json(exclude_defaults=True),
            intake.upload,
        ),
    )
    places.mark_current(db)
    return Outcome(
        incoming.file,
        added=intake.added,
        unchanged=total - intake.added,
        instruments=tuple(intake.instruments.values()),
        notes=(*warnings, *notes),
        understood=first.content.understood,
        warnings=tuple(warnings),
        upload=intake.upload,
    )


def _remembered_overrides(incoming: Incoming, parts: list[ReadWith]) -> Iterator[str]:
    for content, options in parts:
        for option, stated in content.overruled.items():
            if option not in incoming.options.override:
                yield (
                    f"{incoming.file}: its {option.replace('_', ' ')} is taken as {getattr(options, option)}, "
                    f"though it says {some(list(stated))}, because its earlier files were corrected so."
                )


class Intake:
    """Merges a file's surveys and series into their streams, under one upload, and counts them."""

    def __init__(self, db: Db, places: Places, incoming: Incoming, author: Author, upload: int) -> None:
        self._db = db
        self._places = places
        self._incoming = incoming
        self._author = author
        self._converted: dict[tuple[str, str], list[str]] = {}
        self.upload = upload
        self.added = 0
        self.total = 0
        self.times: list[int] = []  # the first and last of each
        self.streams: dict[str, None] = {}
        self.instruments: dict[str, str] = {}  # each one's name, by its key

    def merge(self, content: FileContent) -> None:
        """Store what is new in it."""
        for point, kind in content.kinds.items():
            self._register(point, kind, content.positions.get(point))
        for name, raw_surveys in self._by_casing(content).items():
            arrival = self._arrival(name, "inclinometer", None, content.positions.get(name))
            times = [records.seconds(survey.time) for survey in raw_surveys]
            added = merge_surveys(arrival, raw_surveys)
            self._count(added, len(raw_surveys), times)
            if added:
                self._check_it_reduces(arrival)
        for series in content.series:
            arrival = self._arrival(series.name, "series", series, content.positions.get(series.name))
            times = series.time[[0, -1]].astype("datetime64[s]").astype(np.int64).tolist()
            self._count(merge_series(arrival, series), int(np.isfinite(series.value).sum()), times)

    def warnings(self) -> Iterator[str]:
        """On retired instruments, and on units that were converted."""
        file = self._incoming.file
        retired = [name for key, name in self.instruments.items() if self._places.settings[key].retired]
        if retired:
            yield (
                f"{file}: its readings of {some(retired, 12)} are stored, but a retired instrument is not shown and "
                "raises no alarm. Make it active again under Site."
            )
        for (unit, own_unit), names in self._converted.items():
            yield f"{file}: it gives {some(names)} in {unit}, which is converted to the {own_unit} of earlier files."

    def _count(self, added: int, total: int, times: list[int]) -> None:
        self.added += added
        self.total += total
        self.times += [min(times), max(times)]

    def _by_casing(self, content: FileContent) -> dict[str, list[RawSurvey]]:
        """A file's surveys under each casing's name as it is first spelt. Asks if a date or a name is missing."""
        by_key: dict[str, list[RawSurvey]] = {}
        for raw_survey in content.soundings:
            if raw_survey.time is None:
                raise Question("time", "The survey has no date. When was it read?", content.file)
            source = raw_survey.source.replace(content.file, self._incoming.name)
            by_key.setdefault(name_key(raw_survey.name), []).append(replace(raw_survey, source=source))

        # A lone raw survey that is named after its file would become a new casing's baseline, and show no movement.
        if content.named_by_file and len(content.soundings) == 1:
            lone_survey = content.soundings[0]
            if lone_survey.shape and not is_known(self._db, self._places, lone_survey.name):
                raise Question("name", "This raw survey does not name its casing. Which is it?", content.file)
        return {raw_surveys[0].name: raw_surveys for raw_surveys in by_key.values()}

    def _register(self, point: str, kind: str, position: tuple[float, float] | None) -> None:
        """Give a point the kind that its file leaves in no doubt, unless it is registered as another."""
        db = self._db
        key = self._places.names.owner(point)
        settings = self._places.settings.get(key)
        if settings is not None and settings.kind:
            return
        if any(stream.kind != "series" and stream.last_time is not None for stream in stream_of(db, key)):
            cause = f"{point} is stored as an inclinometer, but this is an {kind}. Undo its earlier imports first."
            raise InputError(cause, self._incoming.file)
        self._refuse_long(point)
        if settings is None:
            records.add_stream(db, point)
            x_m, y_m = position or (None, None)
            settings = InstrumentSettings(x_m=x_m, y_m=y_m)
        self._put_settings(key, settings.but(kind=kind))
        self._places.read(db)

    def _refuse_long(self, name: str) -> None:
        if len(name) > _LONGEST_NAME:
            cause = f"the name '{name[:40]}…' is over the limit of {_LONGEST_NAME} characters."
            raise InputError(cause, self._incoming.file)

    def _put_settings(self, key: str, settings: InstrumentSettings) -> None:
        body = settings.model_dump_json()
        self._db.execute("INSERT OR REPLACE INTO documents VALUES (?, ?, ?)", (InstrumentSettings.KIND, key, body))
        self._places.settings[key] = settings

    def _arrival(
        self, name: str, storage: Storage, series: Series | None, position: tuple[float, float] | None
    ) -> Arrival:
        """Find or make the stream. One that has no readings takes the kind and unit of these."""
        db = self._db
        key = name_key(name)
        unit = series.unit if series else "mm"
        label = series.label if series else ""
        self._refuse_long(name)
        found = stream_of(db, key)
        if not found:
            records.add_stream(db, name)
            x_m, y_m = position or (None, None)
            self._put_settings(key, InstrumentSettings(sensor=series.sensor if series else "other", x_m=x_m, y_m=y_m))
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
        if unit != stream.unit:
            self._converted.setdefault((unit, stream.unit), []).append(shown_name)
        self.streams[key] = None
        self.instruments[owner] = shown_name
        incoming = self._incoming
        return Arrival(db, stream, siblings, shown_name, incoming.name, self.upload, self._author, incoming.conflict)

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


def is_known(db: Db, places: Places, name: str) -> bool:
    """Whether an instrument that is registered or has readings goes by this name."""
    key = places.names.owner(name)
    is_read = any(stream.last_time is not None for stream in stream_of(db, key))
    return is_read or key != name_key(name) or places.settings.get(key, InstrumentSettings()).registered
