"""Store what one file holds, within the caller's transaction."""

import json
from collections.abc import Iterator

from georel_core.base.text import name_key, some
from georel_core.readers.source import file_key
from georel_core.site import future, originals, uploads
from georel_core.site.changes import Author
from georel_core.site.database import Db, now
from georel_core.site.earlier_zones import zone_warnings
from georel_core.site.incoming import Incoming, Outcome
from georel_core.site.intake import Intake
from georel_core.site.places import Places
from georel_core.site.saved_read_options import ReadWith, layout_to_remember, save_options, to_remember
from georel_core.site.uploads import Reading, Upload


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
            now(db).isoformat(),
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
    warnings: list[str] = []
    for content, options, like in parts:
        notes += content.notes
        warnings += content.warnings
        if like is not None:
            warnings.append(f"{incoming.file}: it is read with the answers given for {like.file}, which is like it.")
        names_in_file = {name_key(name) for name in content.own_names}
        if options.name and not incoming.options.name and name_key(options.name) not in names_in_file:
            notes.append(f"{incoming.file}: it is taken as {options.name}, like the last file of this name.")
        intake.merge(content)
        if extends is None:
            save_options(db, content, options)
    warnings += [*intake.warnings(), *_remembered_overrides(incoming, parts)]
    held = future.hold(db).get(intake.upload, 0)
    intake.added -= held
    intake.total -= held
    has_zone = any(part.content.has_zone for part in parts)
    if has_zone:
        warnings += zone_warnings(db, incoming.file, places.zone, intake.streams)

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
        parts=tuple(to_remember(part.content, part.options) for part in parts),
        span=(min(times), max(times)) if times else None,
        head_lines=first.content.head_lines,
        unread=tuple(text for part in parts for text in part.content.unread),
        extends=extends.id if extends else None,
        zone=places.zone,
        has_zone=has_zone,
        renamed=intake.renamed,
        layout=layout_to_remember(incoming.file, data, incoming.options),
        answered_by=first.like.id if first.like else None,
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
        arrived=tuple(intake.arrived),
    )


def _remembered_overrides(incoming: Incoming, parts: list[ReadWith]) -> Iterator[str]:
    for content, options, _ in parts:
        for option, stated in content.overruled.items():
            if option in options.override and option not in incoming.options.override:
                yield (
                    f"{incoming.file}: its {option.replace('_', ' ')} is taken as {getattr(options, option)}, "
                    f"though it says {some(list(stated))}, because its earlier files were corrected so."
                )
