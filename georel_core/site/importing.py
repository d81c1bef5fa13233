"""Import files into a site. Each is stored whole or not at all, and a bad one does not stop the rest."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from georel_core.base.errors import InputError, Question
from georel_core.base.text import name_key, some, without_flags
from georel_core.readers.content import read_end
from georel_core.readers.options import ReadOptions
from georel_core.readers.source import file_key
from georel_core.site import future, originals, silence, storing, uploads
from georel_core.site.changes import Author
from georel_core.site.database import Db, Site, StoreError
from georel_core.site.incoming import Incoming as Incoming
from georel_core.site.incoming import Outcome as Outcome
from georel_core.site.incoming import files_in as files_in
from georel_core.site.incoming import storable
from georel_core.site.merging import Conflict
from georel_core.site.places import Places, is_known
from georel_core.site.rereading import read_again
from georel_core.site.saved_read_options import Memory, ReadWith, read_as_before, with_answers
from georel_core.site.summaries import refresh
from georel_core.site.uploads import LIVE, Upload

_LINES_READ_TWICE = 10  # at the end of a file that has grown, so that a row that was cut short is read whole


def import_files(site: Site, files: Iterable[Incoming], who: str, why: str = "") -> list[Outcome]:
    """Import each file in its own transaction, then raise the alarms that the new readings call for.

    ``why`` is the reason for reading a stored file again, if any is.
    """
    author = Author(who, why)
    with site.many_transactions():
        with site.read() as db:
            places = Places(db)
        outcomes = []
        for incoming in files:
            outcome = _import(site, places, incoming, author)
            outcomes.append(outcome if site.is_trial else replace(outcome, arrived=()))  # which holds its readings
        originals.sha256_of.cache_clear()
        if not site.is_trial:
            refresh(site)
            with suppress(StoreError):
                silence.close_ended(site)
        with site.read() as db:
            held = {each.upload: each.question for each in future.unanswered(db)}
    return [replace(outcome, held=held[outcome.upload]) if outcome.upload in held else outcome for outcome in outcomes]


def stored_again(
    site: Site, number: int, options: ReadOptions, conflict: Conflict | None = None, exactly: bool = False
) -> Incoming:
    """An upload's own bytes, to import again. New answers join its earlier ones, unless they are ``exactly`` all."""
    with site.read() as db:
        upload = uploads.numbered(db, number)
        if upload.sha256 is None:
            raise InputError(f"{upload.file} could not be opened, so its bytes are not stored. Import the file itself.")
        data = originals.read_file(db, upload.sha256)
    if not exactly:
        options = with_answers(upload.given, options)
    is_live = upload.problem is None and upload.undone is None
    return Incoming(upload.file, lambda: data, options, conflict, replaces=number if is_live else None)


def _import(site: Site, places: Places, incoming: Incoming, author: Author) -> Outcome:
    data = None
    try:
        data = incoming.load()
        return _import_bytes(site, places, incoming, data, author)
    except (InputError, Question) as stop:
        number = None
        if not isinstance(stop, StoreError):
            with suppress(StoreError), site.write() as db:
                places.read(db)  # without what was rolled back
                if incoming.replaces is None:
                    number = _log_problem(db, incoming, data, author, stop)
        return Outcome(incoming.file, stop=stop.with_traceback(None), upload=number)


def _import_bytes(site: Site, places: Places, incoming: Incoming, data: bytes, author: Author) -> Outcome:
    with site.read() as db:
        places.renew(db)
        copies = _copies(db, places, incoming, data)
        last_like = storing.last_like(db, incoming, LIVE)
    if incoming.replaces is None:
        for copy in copies:
            if _is_read_so(copy, incoming.options):
                note = f"{incoming.file}: it is stored already."
                return Outcome(incoming.file, unchanged=copy.readings, notes=(note,), upload=copy.id)
        corrected = next((copy for copy in copies if _is_same_selection(copy, incoming.options)), None)
        if corrected is not None:
            incoming = replace(incoming, options=with_answers(corrected.given, incoming.options), replaces=corrected.id)
    if incoming.replaces is not None:
        with site.write() as db:
            return read_again(db, places, incoming, data, author)

    author = Author(author.who, "A later file gave other values")
    parts = _end_of_grown_file(places, incoming, data, last_like)
    extends = last_like if parts else None
    if not parts:
        parts = read_as_before(incoming.file, data, incoming.options, Memory(site.read, places))
    with site.write() as db:
        places.renew(db)
        outcome = storing.store(db, places, incoming, data, parts, author, extends)
    renamed = [copy for copy in copies if copy.options.column == parts[0].options.column]
    if not renamed:
        return outcome
    warning = (
        f"{incoming.file}: the same readings are stored under another name too, by import "
        f"{some([str(copy.id) for copy in renamed])}. Undo that if the name was a mistake."
    )
    return replace(outcome, notes=(warning, *outcome.notes), warnings=(warning, *outcome.warnings))


def _copies(db: Db, places: Places, incoming: Incoming, data: bytes) -> list[Upload]:
    """The imports of these same bytes that stand.

    One under another name counts too, unless this name may be another instrument's or another day's: it is an
    instrument's name, or it differs from the earlier name only in its digits.
    """
    name = incoming.name
    named_for_instrument = is_known(db, places, file_key(name))
    copies = []
    for upload in uploads.read_uploads(db, f"sha256 = ? AND {LIVE}", (originals.sha256_of(data),)):
        differs_only_in_digits = re.sub(r"\d", "", name) == re.sub(r"\d", "", upload.file)
        if name == upload.file or not (named_for_instrument or differs_only_in_digits):
            copies.append(upload)
    return copies


def _is_read_so(upload: Upload, answers: ReadOptions) -> bool:
    """Whether these answers would change nothing in how it was read."""
    given = answers.model_dump(exclude_defaults=True, exclude={"override"})
    for options in (upload.options, *upload.parts):
        if given.items() <= options.model_dump().items() and set(answers.override) <= set(options.override):
            return True
    return False


def _is_same_selection(upload: Upload, answers: ReadOptions) -> bool:
    """Whether the answers are for the same readings, and not for another column or instrument of the file."""
    same_name = answers.name is None or name_key(answers.name) in (name_key(upload.options.name or ""), *upload.streams)
    return same_name and answers.column in (None, upload.options.column) and len(upload.parts) == 1


def _end_of_grown_file(places: Places, incoming: Incoming, data: bytes, earlier: Upload | None) -> list[ReadWith]:
    """The rows that a logger has added since its file was last imported. Empty if the whole file must be read."""
    if earlier is None or earlier.reading is None or not _is_read_so(earlier, incoming.options):
        return []
    size = earlier.reading.size
    head_lines = earlier.reading.head_lines
    if not head_lines or b"\0" in data[:200] or not originals.begins_with(data, earlier.original):
        return []
    start = size or 0
    for _ in range(_LINES_READ_TWICE):
        start = max(data.rfind(b"\n", 0, start), 0)
    try:
        parts = [
            ReadWith(read_end(incoming.file, data, options, places.names, places.zone, head_lines, start + 1), options)
            for options in earlier.parts
        ]
    except (InputError, Question, ValueError):  # the whole file gives the right row, or the answer
        return []
    names = {name_key(name) for part in parts for name in part.content.names}
    is_alike = names == set(earlier.streams) and all(part.content.head_lines == head_lines for part in parts)
    return parts if is_alike else []


def _log_problem(db: Db, incoming: Incoming, data: bytes | None, author: Author, stop: InputError | Question) -> int:
    """Log a failure, but only once: a scheduled import meets the same bad file every time, and it stays dismissed."""
    problem = storable(without_flags(str(stop)).replace(incoming.file, incoming.name))
    digest = None if data is None else originals.sha256_of(data)
    since_undoing = "id > (SELECT coalesce(max(id), 0) FROM uploads WHERE sha256 = ?1 AND undone IS NOT NULL)"
    for failure in uploads.read_uploads(db, f"sha256 IS ?1 AND problem = ?2 AND {since_undoing}", (digest, problem)):
        return failure.id
    number = storing.log(db, incoming, data, author, problem)
    db.execute("UPDATE uploads SET is_question = ? WHERE id = ?", (isinstance(stop, Question), number))
    return number
