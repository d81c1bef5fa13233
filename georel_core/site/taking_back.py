"""Take back what an import brought, so that the site is as if it had never come, whatever came after it."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from georel_core.base.conversions import convertible
from georel_core.base.errors import InputError, Question
from georel_core.base.text import count, name_key, some, when
from georel_core.readers.content import FileContent, read_bytes
from georel_core.readers.inclinometer.identity import as_renamed
from georel_core.site import changes, originals, rechecking, records, uploads
from georel_core.site.ags_names import with_settled_names
from georel_core.site.changes import Author
from georel_core.site.database import Db, Site, now
from georel_core.site.instruments import Stream
from georel_core.site.merging import same_survey, same_value
from georel_core.site.places import Places
from georel_core.site.saved_read_options import forget_options
from georel_core.site.setup import Setup, read_setup
from georel_core.site.summaries import refresh
from georel_core.site.uploads import LIVE, Upload


class Row(NamedTuple):
    """A stored survey or reading."""

    stream: Stream
    id: int
    time: int
    review: str
    is_gap: bool

    @property
    def table(self) -> str:
        """Where it is."""
        return records.TABLES[self.stream.kind]


@dataclass
class TakenBack:
    """The rows that were ``removed``, and by upload how many stay because that later file holds them too."""

    removed: list[Row] = field(default_factory=list)
    inherited: dict[int, int] = field(default_factory=dict)
    revived: int = 0
    notes: list[str] = field(default_factory=list)

    @property
    def count(self) -> int:
        """Of the surveys and values that were removed."""
        return sum(not row.is_gap for row in self.removed)


def undo_import(site: Site, number: int, author: Author) -> TakenBack:
    """Take back one import. Alarms that only it raised are closed, and the answers given for it are forgotten."""
    author.with_reason("undoing an import")
    with site.write() as db:
        upload = live_upload(db, number)
        before = read_setup(db)
        taken = take_back(db, Places(db), before, [upload], author)
        reason = f"Import {number} ({upload.file}) was undone: {author.why.strip()}"
        rechecking.follow_edit(db, before, read_setup(db), author, reason, {row.stream.key for row in taken.removed})
        followers = [str(later.id) for later in followers_of(db, before, upload, _answered(upload))]
    if followers:
        taken.notes.append(f"Import {some(followers)} used the answers given for it. If those were wrong, undo it too.")
    refresh(site)
    return taken


def live_upload(db: Db, number: int) -> Upload:
    """The import with this number, which must still stand."""
    upload = uploads.numbered(db, number)
    if upload.problem:
        raise InputError(f"nothing of {upload.file} was stored, so import {number} has nothing to undo.")
    if upload.undone:
        raise InputError(f"import {number} has been undone already.")
    return upload


def _answered(upload: Upload) -> list[str]:
    return list(upload.given.model_dump(exclude_defaults=True, exclude={"override", "overruled", "time"}))


def later_than(db: Db, setup: Setup, upload: Upload) -> list[Upload]:
    """The later imports that stand and may be for any of its instruments, oldest first."""
    keys = {key for own in upload.streams for key in (setup.owners[own].keys if own in setup.owners else [own])}
    later = reversed(uploads.read_uploads(db, f"id > ? AND {LIVE}", (upload.id,)))
    return [other for other in later if keys.intersection(other.streams) or (other.readings and not other.streams)]


def followers_of(db: Db, setup: Setup, upload: Upload, options: Sequence[str]) -> list[Upload]:
    """The later imports that took any of these options from memory, with the value that this one had."""
    query = f"{LIVE} AND json_extract(reading, '$.answered_by') = ?"
    like_it = uploads.read_uploads(db, query, (upload.id,))
    candidates = {later.id: later for each in (upload, *like_it) for later in later_than(db, setup, each)}
    candidates |= {each.id: each for each in like_it}
    followers = []
    for _, later in sorted(candidates.items()):
        own_answers = later.reading.given.model_dump(exclude_defaults=True) if later.reading else {}
        for option in options:
            value = getattr(upload.options, option)
            if value and option not in own_answers and getattr(later.options, option) == value:
                followers.append(later)
                break
    return followers


def contents_of(db: Db, places: Places, upload: Upload) -> list[FileContent]:
    """What it holds, read with the options that it was read with. A pass that no longer succeeds is left out."""
    data = originals.read_file(db, str(upload.sha256))
    zone = upload.reading.zone if upload.reading else None
    contents = []
    for options in upload.parts:
        for register in (places.names, None):
            with suppress(InputError, Question):
                contents.append(read_bytes(upload.file, data, options, register, zone))
                break
    return contents


def take_back(db: Db, places: Places, setup: Setup, taken: Sequence[Upload], author: Author) -> TakenBack:
    """Take back some imports, the first of them the oldest, within the caller's transaction."""
    result = TakenBack()
    first = taken[0]
    for answered in [first, *(each for each in taken if each.reading and each.reading.answered_by == first.id)]:
        for content in contents_of(db, places, answered):
            forget_options(db, content, first.given)
    rows = {}
    for upload in taken:
        rows.update({(row.table, row.id): row for row in _rows_of(db, setup, upload)})
        said = f"{author.who.strip()}, {when(now(db))}: {author.why.strip()}"
        db.execute("UPDATE uploads SET undone = ? WHERE id = ?", (said, upload.id))
        changes.note_import(db, upload.id, author, f"Import {upload.id} ({upload.file}) undone")
    _bequeath(db, places, setup, first, rows, result)

    result.removed = list(rows.values())
    for table in records.TABLES.values():
        ids = [row.id for row in result.removed if row.table == table]
        if ids:
            records.remove(db, table, ids)
    result.revived = _revive(db, places, result.removed)
    for stream in {row.stream for row in result.removed}:
        _settle(db, setup, stream, first, result)
    places.read(db)

    if result.inherited:
        heirs = some([str(number) for number in result.inherited])
        result.notes.append(f"{count(sum(result.inherited.values()), 'reading')} stay, being in import {heirs} too.")
    if result.revived:
        result.notes.append(f"{count(result.revived, 'reading')} that had lost to its values now count again.")
    return result


def _rows_of(db: Db, setup: Setup, upload: Upload) -> Iterator[Row]:
    span = (upload.reading and upload.reading.span) or (-(2**62), 2**62)
    for key in upload.streams:
        stream = setup.streams[key]
        is_gap = "value IS NULL" if stream.kind == "series" else "0"
        query = f"SELECT id, time, review, {is_gap} FROM {records.TABLES[stream.kind]} WHERE instrument = ? "
        for row in db.execute(query + "AND time BETWEEN ? AND ? AND upload = ?", (key, *span, upload.id)):
            yield Row(stream, *row)


def _bequeath(
    db: Db, places: Places, setup: Setup, first: Upload, rows: dict[tuple[str, int], Row], result: TakenBack
) -> None:
    """A row that a later file repeats becomes that file's, and is taken out of ``rows``."""
    for heir in later_than(db, setup, first):
        span = heir.reading and heir.reading.span
        if not any(not span or span[0] <= row.time <= span[1] for row in rows.values()):
            continue
        times = sorted({row.time for row in rows.values()})
        contents = [_as_stored(db, content, heir) for content in contents_of(db, places, heir)]
        repeated = {found for content in contents for found in _repeated(db, places, content, times)}
        inherited = [rows.pop(found) for found in repeated if found in rows]
        for row in inherited:
            db.execute(f"UPDATE {row.table} SET upload = ? WHERE id = ?", (heir.id, row.id))
        values = sum(not row.is_gap for row in inherited)
        streams = list(dict.fromkeys([*heir.streams, *(row.stream.key for row in inherited)]))
        db.execute(
            "UPDATE uploads SET streams = ?, added = added + ? WHERE id = ?", (json.dumps(streams), values, heir.id)
        )
        if values:
            result.inherited[heir.id] = values


def _as_stored(db: Db, content: FileContent, upload: Upload) -> FileContent:
    """With its surveys and series under the names that they were stored under."""
    surveys = as_renamed(content.soundings, upload.reading.renamed if upload.reading else {})
    return with_settled_names(db, replace(content, soundings=tuple(surveys)))


def _repeated(db: Db, places: Places, content: FileContent, times: list[int]) -> Iterator[tuple[str, int]]:
    """The table and number of each stored row, at one of these times, that a file repeats."""
    wanted = set(times)
    for raw_survey in content.soundings:
        if records.seconds(raw_survey.time) in wanted:
            for stream in places.siblings(db, raw_survey.name, "", "mm"):
                for stored in records.surveys(db, stream.key, [records.seconds(raw_survey.time)]):
                    if same_survey(stored.sounding, raw_survey):
                        yield "surveys", stored.id
    for series in content.series:
        values_at: dict[int, list[float]] = {}
        for time, value in zip(series.time.astype(np.int64).tolist(), series.value.tolist(), strict=True):
            if time in wanted:
                values_at.setdefault(time, []).append(value)
        for stream in places.siblings(db, series.name, series.label, series.unit):
            if not convertible(stream.unit, series.unit):
                continue
            earlier = records.series(db, stream.key, list(values_at), stream.unit, series.unit)
            for number, time, old in zip(
                earlier.ids.tolist(), earlier.time.astype(np.int64).tolist(), earlier.value, strict=True
            ):
                if any(same_value(old, new) or (np.isnan(old) and np.isnan(new)) for new in values_at[time]):
                    yield "readings", number


def _revive(db: Db, places: Places, removed: list[Row]) -> int:
    """Where a removed value had won over another and none now counts, the last loser does. Gives how many."""
    by_people = {table: changes.rejected_by_people(db, table) for table in records.TABLES.values()}
    times_by_stream: dict[Stream, set[int]] = {}
    for row in removed:
        times_by_stream.setdefault(row.stream, set()).add(row.time)
    revived = 0
    for stream, times in times_by_stream.items():
        table = records.TABLES[stream.kind]
        keys = [sibling.key for sibling in places.siblings(db, stream.name, stream.label, stream.unit)]
        left: dict[int, list[tuple[int, str, str]]] = {}
        for time, *rest in db.execute(
            f"SELECT time, id, review, instrument FROM {table} WHERE instrument IN (SELECT value FROM json_each(?)) "
            f"AND time IN (SELECT value FROM json_each(?)) {'AND value IS NOT NULL' if table == 'readings' else ''}",
            (json.dumps(keys), json.dumps(list(times))),
        ):
            left.setdefault(time, []).append(tuple(rest))
        for rivals in left.values():
            losers = [(number, key) for number, _, key in rivals if number not in by_people[table]]
            if losers and all(review == "rejected" for _, review, _ in rivals):
                number, key = max(losers)
                db.execute(f"UPDATE {table} SET review = 'unchecked' WHERE id = ?", (number,))
                records.touch(db, key)
                revived += 1
    return revived


def _settle(db: Db, setup: Setup, stream: Stream, upload: Upload, result: TakenBack) -> None:
    """Bring a stream's own row up to date. It gives up its unit if that came from an answer and no row is left in it.

    A unit that a file stated is kept while there are levels, which are written in it.
    """
    key = stream.key
    records.touch(db, key)
    table = records.TABLES[stream.kind]
    db.execute(
        f"UPDATE instruments SET last_upload = (SELECT max(upload) FROM {table} WHERE instrument = ?1) WHERE key = ?1",
        (key,),
    )
    if stream.kind != "series":
        return
    units = [unit for (unit,) in db.execute("SELECT DISTINCT unit FROM readings WHERE instrument = ?", (key,))]
    owner = setup.owners.get(key)
    has_levels = owner is not None and owner.definition.is_as_filed and bool(setup.level_sets_of(owner))
    was_answered = name_key(upload.options.unit or "?") == name_key(stream.unit)
    if None in units or (has_levels and not was_answered):
        return
    unit = units[0] if units else ""
    db.execute("UPDATE instruments SET unit = ? WHERE key = ?", (unit, key))
    db.execute("UPDATE readings SET unit = NULL WHERE instrument = ? AND unit = ?", (key, unit))
    if has_levels and owner is not None:
        result.notes.append(f"The levels of {owner.name} stay as numbers, in whatever unit it now has. Check them.")
