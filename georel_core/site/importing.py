"""Import files into a site. Each is stored whole or not at all, and a bad one does not stop the rest."""

import hashlib
import json
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath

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
from georel_core.site.saved_read_options import ReadWith, SavedOptions, read_as_before, save_options
from georel_core.site.settings import InstrumentSettings
from georel_core.site.setup import documents
from georel_core.site.status import refresh


@dataclass(frozen=True)
class Incoming:
    """A file to import, with the user's answers for reading it and for values that differ from those stored.

    ``load`` gives the file's bytes when its turn comes, so that many files are never in memory together.
    """

    file: str
    load: Callable[[], bytes]
    options: ReadOptions = field(default_factory=ReadOptions)
    conflict: Conflict | None = None


@dataclass(frozen=True)
class Outcome:
    """What became of one file. ``added`` and ``unchanged`` count surveys and readings.

    ``stop`` is the error or question that kept it out; nothing of it was then stored but its bytes.
    """

    file: str
    added: int = 0
    unchanged: int = 0
    instruments: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    understood: dict[str, str] = field(default_factory=dict)
    stop: InputError | Question | None = None


def files_in(site: Site, paths: Iterable[Path]) -> list[Path]:
    """Each file, and those in each folder, less hidden files, Office's lock files and the site's own."""
    skipped = (".", "~$", "thumbs.db", "desktop.ini")
    files = []
    for path in paths:
        if path.is_dir():
            files += sorted(
                file for file in path.glob("*") if file.is_file() and not file.name.lower().startswith(skipped)
            )
        else:
            files.append(path)
    return [
        file for file in files if not file.name.startswith(site.path.name) and file.name != site.earlier_format.name
    ]


def import_files(site: Site, files: Iterable[Incoming], who: str) -> list[Outcome]:
    """Import each file in its own transaction, then raise the alarms that the new readings call for."""
    author = Author(who, "A later file gave other values")
    outcomes = [_import(site, incoming, author) for incoming in files]
    refresh(site)
    return outcomes


def _import(site: Site, incoming: Incoming, author: Author) -> Outcome:
    data = None
    try:
        data = incoming.load()
        with site.read() as db:
            repeat = _repeat(db, incoming, data)
            saved_options = documents(db, SavedOptions)
        if repeat is not None:
            return repeat
        parts = read_as_before(incoming.file, data, incoming.options, saved_options)
        with site.write() as db:
            return _store(db, incoming, data, parts, author)
    except (InputError, Question) as stop:
        if not isinstance(stop, StoreError):
            with suppress(StoreError), site.write() as db:
                _log_problem(db, incoming, data, author, stop)
        return Outcome(incoming.file, stop=stop.with_traceback(None))


def _storable(text: str) -> str:
    """Text that UTF-8 can hold. A file's name may have bytes that it cannot, and each becomes a question mark."""
    return text.encode(errors="replace").decode()


def _base_name(file: str) -> str:
    """A file's name without its folder, whichever slashes its path uses."""
    return _storable(PureWindowsPath(file).name)


def _has_instrument(db: Db, key: str) -> bool:
    return db.execute("SELECT 1 FROM instruments WHERE key = ?", (key,)).fetchone() is not None


def _without_digits(name: str) -> str:
    return re.sub(r"\d", "", name)


def _repeat(db: Db, incoming: Incoming, data: bytes) -> Outcome | None:
    """The outcome for a file whose bytes have been imported already with these answers, or None if it must be read.

    A copy under another name is a repeat too, unless that name may be another instrument's or another day's: it is an
    instrument's name, or it differs from the earlier name only in its digits.
    """
    name = _base_name(incoming.file)
    answers = incoming.options.model_dump(mode="json", exclude_defaults=True)
    named_for_instrument = _has_instrument(db, file_key(name))
    earlier_uploads = db.execute(
        "SELECT file, options, readings FROM uploads WHERE sha256 = ? AND problem IS NULL",
        (hashlib.sha256(data).hexdigest(),),
    )
    for earlier_name, earlier_options, readings in earlier_uploads:
        differs_only_in_digits = _without_digits(name) == _without_digits(earlier_name)
        if name != earlier_name and (named_for_instrument or differs_only_in_digits):
            continue
        if answers.items() <= json.loads(earlier_options).items():
            return Outcome(incoming.file, unchanged=readings, notes=(f"{incoming.file}: it is stored already.",))
    return None


def _log(db: Db, incoming: Incoming, data: bytes | None, author: Author, problem: str | None = None) -> int:
    """Keep the file's bytes and log the upload, which replaces earlier failures of that file. Gives its row."""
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
    """Log a failure, but only once: a scheduled import meets the same bad file every time, and it stays dismissed."""
    problem = _storable(without_flags(str(stop)).replace(incoming.file, _base_name(incoming.file)))
    digest = None if data is None else hashlib.sha256(data).hexdigest()
    for failure in uploads.read_uploads(db, "problem NOT NULL"):
        if failure.sha256 == digest and failure.problem == problem:
            return
    _log(db, incoming, data, author, problem)


def _store(db: Db, incoming: Incoming, data: bytes, parts: list[ReadWith], author: Author) -> Outcome:
    """Log the file, merge its readings into each of its instruments, and save the options for the next file."""
    upload = _log(db, incoming, data, author)
    file_name = _base_name(incoming.file)
    saved_options = documents(db, SavedOptions)
    added = 0
    total = 0
    instrument_names: list[str] = []
    notes: list[str] = []

    def arrival_for(name: str, kind: str, unit: str, first_settings: InstrumentSettings) -> Arrival:
        name_in_site = _register(db, name, kind, unit, first_settings, upload, incoming.file)
        instrument_names.append(name_in_site)
        return Arrival(db, name_key(name), name_in_site, file_name, upload, author, incoming.conflict)

    for content, options in parts:
        notes += content.notes
        names_in_file = {name_key(name) for name in content.own_names}
        if options.name and not incoming.options.name and name_key(options.name) not in names_in_file:
            notes.append(f"{incoming.file}: it is taken as {options.name}, like the last file of this name.")
        for name, raw_surveys in _by_casing(db, content, file_name).items():
            x_m, y_m = content.positions.get(name, (None, None))
            arrival = arrival_for(name, "inclinometer", "mm", InstrumentSettings(x_m=x_m, y_m=y_m))
            added += merge_surveys(arrival, raw_surveys)
            total += len(raw_surveys)
            _check_it_reduces(arrival)
        for series in content.series:
            x_m, y_m = content.positions.get(series.name, (None, None))
            first_settings = InstrumentSettings(sensor=series.sensor, x_m=x_m, y_m=y_m)
            arrival = arrival_for(series.name, "series", series.unit, first_settings)
            added += merge_series(arrival, series)
            total += int(np.isfinite(series.value).sum())
        save_options(db, content, options, saved_options)

    first = parts[0]
    logged_notes = [note.replace(incoming.file, file_name) for note in notes]
    db.execute(
        "UPDATE uploads SET notes = ?, readings = ?, options = ? WHERE id = ?",
        (json.dumps(logged_notes), total, first.options.model_dump_json(exclude_defaults=True), upload),
    )
    return Outcome(
        incoming.file,
        added=added,
        unchanged=total - added,
        instruments=tuple(instrument_names),
        notes=tuple(notes),
        understood=first.content.understood,
    )


def _by_casing(db: Db, content: FileContent, file_name: str) -> dict[str, list[RawSurvey]]:
    """A file's surveys under each casing's name as it is first spelt. Asks if a date or a name is missing."""
    by_key: dict[str, list[RawSurvey]] = {}
    for raw_survey in content.soundings:
        if raw_survey.time is None:
            raise Question("time", "The survey has no date. When was it read?", content.file)
        source = raw_survey.source.replace(content.file, file_name)
        by_key.setdefault(name_key(raw_survey.name), []).append(replace(raw_survey, source=source))

    # A lone raw survey that is named after its file would become a new casing's baseline, and show no movement.
    if content.named_by_file and len(content.soundings) == 1:
        lone_survey = content.soundings[0]
        if lone_survey.shape and not _has_instrument(db, name_key(lone_survey.name)):
            raise Question("name", "This raw survey does not name its casing. Which is it?", content.file)
    return {raw_surveys[0].name: raw_surveys for raw_surveys in by_key.values()}


def _register(
    db: Db, name: str, kind: str, unit: str, first_settings: InstrumentSettings, upload: int, file: str
) -> str:
    """Find or make the instrument, and return its name as the site spells it."""
    key = name_key(name)
    if len(name) > 200:
        raise InputError(f"the name '{name[:40]}…' is over the limit of 200 characters.", file)
    row = db.execute("SELECT name, kind, unit FROM instruments WHERE key = ?", (key,)).fetchone()
    if row is None:
        db.execute(
            "INSERT INTO instruments (key, name, kind, unit, revision) VALUES (?,?,?,?,'')", (key, name, kind, unit)
        )
        db.execute(
            "INSERT INTO documents VALUES (?, ?, ?)", (InstrumentSettings.KIND, key, first_settings.model_dump_json())
        )
    elif (row["kind"], row["unit"]) != (kind, unit):
        stored = f"{row['name']} is stored as {row['kind']} readings in {row['unit']}"
        raise InputError(f"{stored}, but these are {kind} readings in {unit}. Give them another name.", file)
    db.execute("UPDATE instruments SET last_upload = ? WHERE key = ?", (upload, key))
    return str(row["name"]) if row else name


def _check_it_reduces(arrival: Arrival) -> None:
    """Refuse surveys that cannot be reduced with those stored: raw readings after displacements have no baseline."""
    db = arrival.db
    kinds = db.execute(
        "SELECT DISTINCT json_extract(about, '$.values'), json_extract(about, '$.shape') FROM surveys "
        "WHERE instrument = ? AND review != 'rejected'",
        (arrival.key,),
    )
    if len(kinds.fetchall()) > 1:
        stored = records.counted_surveys(db, arrival.key)
        events = documents(db, InstrumentSettings)[arrival.key].events
        casing_of(arrival.name, stored, InstrumentSettings(events=events))  # raises InputError if it cannot
