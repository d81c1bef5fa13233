"""Import files into a site. Each is stored whole or not at all, and a bad one does not stop the rest."""

import hashlib
import json
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import PureWindowsPath

import numpy as np

from georel_core.base.errors import InputError, Question
from georel_core.base.records import RawSurvey
from georel_core.base.text import name_key, without_flags
from georel_core.readers.files import FileContent
from georel_core.readers.options import ReadOptions
from georel_core.readers.source import file_key
from georel_core.site import records, uploads
from georel_core.site.casings import casing_of
from georel_core.site.changes import Author
from georel_core.site.database import Db, Site, StoreError, now
from georel_core.site.merging import Arrival, Conflict, merge_series, merge_surveys
from georel_core.site.saved_read_options import Remembered, read_as_before, remember
from georel_core.site.settings import InstrumentSettings
from georel_core.site.setup import documents
from georel_core.site.status import refresh


@dataclass(frozen=True)
class Incoming:
    """``load`` gives the file's bytes when its turn comes, so that fifty files are never in memory together."""

    file: str
    load: Callable[[], bytes]
    options: ReadOptions = field(default_factory=ReadOptions)
    conflict: Conflict | None = None


@dataclass(frozen=True)
class Outcome:
    """Counts are of surveys and readings. With ``stop`` nothing of the file was stored but its bytes."""

    file: str
    added: int = 0
    unchanged: int = 0
    instruments: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    understood: dict[str, str] = field(default_factory=dict)
    stop: InputError | Question | None = None


def import_files(site: Site, files: Iterable[Incoming], who: str) -> list[Outcome]:
    author = Author(who, "A later file gave other values")
    outcomes = [_import(site, incoming, author) for incoming in files]
    refresh(site)
    return outcomes


def _import(site: Site, incoming: Incoming, author: Author) -> Outcome:
    data = None
    try:
        data = incoming.load()
        with site.read() as db:
            repeat, memory = _repeat(db, incoming, data), documents(db, Remembered)
        if repeat is not None:
            return repeat
        parts = read_as_before(incoming.file, data, incoming.options, memory)
        with site.write() as db:
            return _store(db, incoming, data, parts, author)
    except (InputError, Question) as stop:
        if not isinstance(stop, StoreError):
            with suppress(StoreError), site.write() as db:
                _log_problem(db, incoming, data, author, stop)
        return Outcome(incoming.file, stop=stop.with_traceback(None))


def _base_name(file: str) -> str:
    return PureWindowsPath(file).name.encode(errors="replace").decode()


def _repeat(db: Db, incoming: Incoming, data: bytes) -> Outcome | None:
    """The same bytes add nothing, even under another name, unless that name is another instrument's or day's."""
    rows = db.execute(
        "SELECT file, options, readings FROM uploads WHERE sha256 = ? AND problem IS NULL",
        (hashlib.sha256(data).hexdigest(),),
    )
    stem, answers = _base_name(incoming.file), incoming.options.model_dump(mode="json", exclude_defaults=True)
    own = db.execute("SELECT 1 FROM instruments WHERE key = ?", (file_key(stem),)).fetchone()
    for file, options, readings in rows:
        sibling = re.sub(r"\d", "", file) == re.sub(r"\d", "", stem) or own
        if (file == stem or not sibling) and answers.items() <= json.loads(options).items():
            return Outcome(incoming.file, unchanged=readings, notes=(f"{incoming.file}: it is stored already.",))
    return None


def _log(db: Db, incoming: Incoming, data: bytes | None, author: Author, problem: str | None = None) -> int:
    digest = None if data is None else records.keep_file(db, data)
    name = _base_name(incoming.file)
    db.execute(
        "UPDATE uploads SET dismissed = 1 WHERE problem IS NOT NULL AND (sha256 = ? OR file = ?)", (digest, name)
    )
    cursor = db.execute(
        "INSERT INTO uploads (sha256, file, time, who, options, notes, readings, problem) VALUES (?,?,?,?,?,'[]',0,?)",
        (digest, name, now().isoformat(), author.who, incoming.options.model_dump_json(exclude_defaults=True), problem),
    )
    return cursor.lastrowid or 0


def _log_problem(db: Db, incoming: Incoming, data: bytes | None, author: Author, stop: InputError | Question) -> None:
    """A scheduled import meets the same bad file every time; it is logged once, and stays dismissed."""
    problem = (
        without_flags(str(stop)).replace(incoming.file, _base_name(incoming.file)).encode(errors="replace").decode()
    )
    digest = None if data is None else hashlib.sha256(data).hexdigest()
    if not any((one.sha256, one.problem) == (digest, problem) for one in uploads.read_uploads(db, "problem NOT NULL")):
        _log(db, incoming, data, author, problem)


def _store(
    db: Db, incoming: Incoming, data: bytes, parts: list[tuple[FileContent, ReadOptions]], author: Author
) -> Outcome:
    upload, name = _log(db, incoming, data, author), _base_name(incoming.file)
    added, total, names, notes = 0, 0, list[str](), list[str]()
    memory = documents(db, Remembered)

    def arrive(instrument: str, kind: str, unit: str, start: InstrumentSettings) -> Arrival:
        names.append(_register(db, instrument, kind, unit, start, upload, incoming.file))
        return Arrival(db, name_key(instrument), names[-1], name, upload, author, incoming.conflict)

    for content, used in parts:
        notes += content.notes
        if used.name and not incoming.options.name and name_key(used.name) not in map(name_key, content.own_names):
            notes.append(f"{incoming.file}: it is taken as {used.name}, like the last file of this name.")
        for instrument, soundings in _by_casing(db, content, name).items():
            x_m, y_m = content.positions.get(instrument, (None, None))
            arrival = arrive(instrument, "inclinometer", "mm", InstrumentSettings(x_m=x_m, y_m=y_m))
            added, total = added + merge_surveys(arrival, soundings), total + len(soundings)
            _check_it_reduces(arrival)
        for series in content.series:
            x_m, y_m = content.positions.get(series.name, (None, None))
            arrival = arrive(
                series.name, "series", series.unit, InstrumentSettings(sensor=series.sensor, x_m=x_m, y_m=y_m)
            )
            added, total = added + merge_series(arrival, series), total + int(np.isfinite(series.value).sum())
        remember(db, content, used, memory)
    local = json.dumps([note.replace(incoming.file, name) for note in notes])
    answers = parts[0][1].model_dump_json(exclude_defaults=True)
    db.execute("UPDATE uploads SET notes = ?, readings = ?, options = ? WHERE id = ?", (local, total, answers, upload))
    return Outcome(incoming.file, added, total - added, tuple(names), tuple(notes), parts[0][0].understood)


def _by_casing(db: Db, content: FileContent, name: str) -> dict[str, list[RawSurvey]]:
    casings: dict[str, list[RawSurvey]] = {}
    for sounding in content.soundings:
        if sounding.time is None:
            raise Question("time", "The survey has no date. When was it read?", content.file)
        local = replace(sounding, source=sounding.source.replace(content.file, name))
        casings.setdefault(name_key(sounding.name), []).append(local)
    lone_raw = content.named_by_file and len(content.soundings) == 1 and content.soundings[0].shape
    if lone_raw and not db.execute("SELECT 1 FROM instruments WHERE key = ?", (*casings,)).fetchone():
        raise Question("name", "This raw survey does not name its casing. Which is it?", content.file)
    return {soundings[0].name: soundings for soundings in casings.values()}


def _register(db: Db, name: str, kind: str, unit: str, start: InstrumentSettings, upload: int, file: str) -> str:
    """Find or make the instrument, and return its name as the site spells it."""
    key = name_key(name)
    if len(name) > 200:
        raise InputError(f"the name '{name[:40]}…' is over the limit of 200 characters.", file)
    row = db.execute("SELECT name, kind, unit FROM instruments WHERE key = ?", (key,)).fetchone()
    if row is None:
        db.execute(
            "INSERT INTO instruments (key, name, kind, unit, revision) VALUES (?,?,?,?,'')", (key, name, kind, unit)
        )
        db.execute("INSERT INTO documents VALUES (?, ?, ?)", (InstrumentSettings.KIND, key, start.model_dump_json()))
    elif (row["kind"], row["unit"]) != (kind, unit):
        stored = f"{row['name']} is stored as {row['kind']} readings in {row['unit']}"
        raise InputError(f"{stored}, but these are {kind} readings in {unit}. Give them another name.", file)
    db.execute("UPDATE instruments SET last_upload = ? WHERE key = ?", (upload, key))
    return str(row["name"]) if row else name


def _check_it_reduces(arrival: Arrival) -> None:
    """Raw readings after displacements, say, have no baseline. Refuse them now, not at the next look."""
    db = arrival.db
    kinds = db.execute(
        "SELECT DISTINCT json_extract(about, '$.values'), json_extract(about, '$.shape') FROM surveys "
        "WHERE instrument = ? AND review != 'rejected'",
        (arrival.key,),
    )
    if len(kinds.fetchall()) > 1:
        stored = records.counted_surveys(db, arrival.key)
        casing_of(
            arrival.name, stored, InstrumentSettings(events=documents(db, InstrumentSettings)[arrival.key].events)
        )
