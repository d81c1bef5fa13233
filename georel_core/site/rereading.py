"""Read a stored file again: with other answers, or for columns that a newly registered instrument needs."""

import json
from collections.abc import Collection, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cache

from georel_core.base.errors import InputError, Question
from georel_core.base.text import some
from georel_core.readers.options import ReadOptions
from georel_core.readers.series.registered import splits
from georel_core.site import changes, originals, rechecking, records, storing, uploads
from georel_core.site.changes import Author
from georel_core.site.database import Db
from georel_core.site.incoming import Incoming, Outcome
from georel_core.site.intake import Intake
from georel_core.site.places import Places
from georel_core.site.saved_read_options import Memory, read_as_before, without
from georel_core.site.setup import Instrument, Setup, read_setup
from georel_core.site.taking_back import contents_of, followers_of, live_upload, take_back
from georel_core.site.uploads import LIVE, Upload

_Reviews = dict[tuple[str, int, object], str]  # by a row's stream, time and content


def read_again(db: Db, places: Places, incoming: Incoming, data: bytes, author: Author) -> Outcome:
    """Put a new reading of a file in place of the old one, and so for later files that took its answers from memory.

    A reading that was rejected stays so. One that was accepted stays so if it is unchanged.
    """
    author = Author(author.who, author.why or "Read again with other answers")
    old = live_upload(db, incoming.replaces or 0)
    before = read_setup(db)
    places.renew(db)
    changed = _changed_answers(old, incoming.options)
    followers = followers_of(db, before, old, changed)
    reviews = _reviews(db, before, [old, *followers])
    taken = take_back(db, places, before, [old, *followers], author)
    notes = [f"{incoming.file}: it replaces import {old.id}, which read the same file with other answers."]
    notes += [f"{incoming.file}: {note}" for note in taken.notes]

    outcome = _store(db, places, incoming, data, author)
    numbers = [outcome.upload or 0]
    grown = {follower.reading.extends for follower in followers if follower.reading}
    for follower in followers:
        if follower.id in grown:  # a later file holds all of it
            continue
        later_data = originals.read_file(db, str(follower.sha256))
        conflict = incoming.conflict or (follower.reading.conflict if follower.reading else None)
        later = Incoming(follower.file, bytes, without(follower.given, changed), conflict)
        numbers.append(_store(db, places, later, later_data, author).upload or 0)
    if followers:
        files = some(list(dict.fromkeys(follower.file for follower in followers)))
        notes.append(f"{incoming.file}: later imports had taken its answers, and were read again too: {files}.")

    after = read_setup(db)
    _restore(db, after, [uploads.numbered(db, number) for number in numbers], reviews, author)
    reason = f"Import {old.id} ({old.file}) was read again: {author.why.strip()}"
    rechecking.follow_edit(db, before, after, author, reason, {row.stream.key for row in taken.removed})
    return replace(outcome, notes=(*notes, *outcome.notes), warnings=(*notes, *outcome.warnings))


def _store(db: Db, places: Places, incoming: Incoming, data: bytes, author: Author) -> Outcome:
    parts = read_as_before(incoming.file, data, incoming.options, Memory(lambda: nullcontext(db), places))
    return storing.store(db, places, incoming, data, parts, author)


def _changed_answers(old: Upload, answers: ReadOptions) -> list[str]:
    """Those that are now otherwise, or are no longer given."""
    named = {**old.given.model_dump(exclude_defaults=True), **answers.model_dump(exclude_defaults=True)}
    options = [name for name in named if name not in ("override", "overruled", "time")]
    return [name for name in options if getattr(answers, name) != getattr(old.options, name)]


def _checked_rows(db: Db, setup: Setup, upload: Upload) -> list[tuple[str, int, str, tuple[str, int, object]]]:
    """The table, number and review of each of its rows but gaps, with the row's stream, time and content."""
    rows = []
    for key in upload.streams:
        stream = setup.streams[key]
        table = records.TABLES[stream.kind]
        content = "arrays" if stream.kind == "inclinometer" else "value || coalesce(unit, :unit)"
        query = f"SELECT id, review, time, {content} FROM {table} WHERE instrument = :key AND upload = :upload"
        for number, review, time, value in db.execute(query, {"key": key, "upload": upload.id, "unit": stream.unit}):
            if value is not None:
                rows.append((table, number, review, (key, time, value)))
    return rows


def _reviews(db: Db, setup: Setup, of: Sequence[Upload]) -> _Reviews:
    """What people have said of these uploads' rows. A rejection holds for its time, whatever the value becomes."""
    by_people = {table: changes.rejected_by_people(db, table) for table in records.TABLES.values()}
    reviews: _Reviews = {}
    for upload in of:
        for table, number, review, (key, time, value) in _checked_rows(db, setup, upload):
            if review == "accepted":
                reviews[key, time, value] = review
            elif review == "rejected" and number in by_people[table]:
                reviews[key, time, None] = review
    return reviews


def _restore(db: Db, setup: Setup, of: Sequence[Upload], reviews: _Reviews, author: Author) -> None:
    restored: dict[tuple[str, str, str], dict[int, str]] = {}
    for upload in of if reviews else ():
        for table, number, review, (key, time, value) in _checked_rows(db, setup, upload):
            earlier = reviews.get((key, time, value)) or reviews.get((key, time, None))
            if earlier and review == "unchecked":
                restored.setdefault((table, key, earlier), {})[number] = earlier
    for (table, key, state), states in restored.items():
        what = f"{setup.name_of(key)}: {len(states):,} that had been {state} are marked so again"
        changes.review(db, table, key, states, author, what)


def read_more_columns(db: Db, instruments: Collection[Instrument], author: Author) -> None:
    """From the stored files that hold these instruments, add the columns that were passed over and are now needed."""
    if not instruments:
        return
    places = Places(db)
    keys = {instrument.key for instrument in instruments}
    streams_of_theirs = {key for instrument in instruments for key in instrument.stream_keys}

    @cache
    def names_one(heading: str) -> bool:
        return any(places.names.owner(point) in keys for point, _ in [(heading, ""), *splits(heading)])

    candidates = []
    for upload in uploads.read_uploads(db, LIVE):
        unread = upload.reading.unread if upload.reading else ()
        if streams_of_theirs.intersection(upload.streams) or any(map(names_one, unread)):
            candidates.append(upload)
    grown = {upload.reading.extends for upload in candidates if upload.reading}
    for upload in reversed(candidates):
        if upload.id in grown or (upload.reading and not upload.reading.unread):
            continue
        intake = Intake(db, places, Incoming(upload.file, bytes, conflict="keep"), author, upload.id)
        db.execute("SAVEPOINT more_columns")
        try:
            for content in contents_of(db, places, upload):
                owners = [places.names.place(each.name, each.label, each.unit)[0] for each in content.series]
                needed = [each for each, key in zip(content.series, owners, strict=True) if places.names.knows(key)]
                intake.merge(replace(content, soundings=(), series=tuple(needed)))
        except (InputError, Question):  # what was read from it before still stands
            db.execute("ROLLBACK TO more_columns")
            places.read(db)
        else:
            streams = json.dumps(list(dict.fromkeys([*upload.streams, *intake.streams])))
            db.execute(
                "UPDATE uploads SET streams = ?, added = added + ? WHERE id = ?", (streams, intake.added, upload.id)
            )
        db.execute("RELEASE more_columns")
