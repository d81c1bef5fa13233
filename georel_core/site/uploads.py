"""The log of uploads, those that could not be imported among them."""

import json
from dataclasses import dataclass
from datetime import datetime

from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.text import name_key
from georel_core.readers.options import ReadOptions
from georel_core.readers.source import file_key
from georel_core.site.database import Db, Site
from georel_core.site.merging import Conflict
from georel_core.site.originals import Earlier
from georel_core.site.setup import Setup

LIVE = "problem IS NULL AND undone IS NULL"  # the condition for an import that stands


class Reading(Case):
    """How a file was read. Format 1 did not note this.

    ``given`` are the user's own answers, and ``parts`` the options of each pass, with all that was remembered or
    learned. ``span`` is from its first stored time to its last. ``extends`` is the upload that it added rows to.
    ``zone`` was the site's at the time, which matters if the file ``has_zone``.
    ``renamed`` says which of its surveys went to a casing of another name.
    With a ``layout``, its answers serve other files like it; ``answered_by`` is the upload whose answers it took.
    """

    given: ReadOptions
    conflict: Conflict | None = None
    size: int | None = None
    parts: tuple[ReadOptions, ...] = ()
    span: tuple[int, int] | None = None
    head_lines: int | None = None
    unread: tuple[str, ...] = ()
    extends: int | None = None
    zone: str = "UTC"
    has_zone: bool = False
    renamed: dict[str, str] = {}  # noqa: RUF012
    layout: str = ""
    answered_by: int | None = None


@dataclass(frozen=True)
class Upload:
    """One attempt to import a file.

    ``problem`` says why it was not imported, and is None if it was. ``sha256`` is None if its bytes could not be read.
    ``readings`` counts the surveys and values in it, and ``added`` those that were new. ``streams`` are the keys
    of its readings. ``undone`` says who took it back, when and why.
    """

    id: int
    sha256: str | None
    file: str
    time: datetime
    who: str
    options: ReadOptions
    reading: Reading | None
    notes: list[str]
    readings: int
    added: int
    streams: list[str]
    problem: str | None
    is_question: bool
    dismissed: bool
    undone: str | None

    @property
    def parts(self) -> tuple[ReadOptions, ...]:
        """The options with which to read it as it was read."""
        return self.reading.parts if self.reading and self.reading.parts else (self.options,)

    @property
    def given(self) -> ReadOptions:
        """The user's own answers. For format 1, all that were used."""
        return self.reading.given if self.reading else self.options

    @property
    def original(self) -> Earlier:
        """Its stored bytes, as something that a later file may repeat."""
        return Earlier(str(self.sha256), self.reading.size if self.reading else None)

    def instruments(self, setup: Setup) -> list[str]:
        """The present names of those that it has readings for."""
        return list(dict.fromkeys(setup.name_of(key) for key in self.streams))


def read_uploads(db: Db, where: str = "1", values: tuple[object, ...] = (), most: int = -1) -> list[Upload]:
    """The uploads that meet an SQL condition, newest first. Any text from a user must be among the ``values``."""
    rows = db.execute(f"SELECT * FROM uploads WHERE {where} ORDER BY id DESC LIMIT {most:d}", values)
    return [
        Upload(
            id=row["id"],
            sha256=row["sha256"],
            file=row["file"],
            time=datetime.fromisoformat(row["time"]),
            who=row["who"],
            options=ReadOptions.model_validate_json(row["options"]),
            reading=Reading.model_validate_json(row["reading"]) if row["reading"] else None,
            notes=json.loads(row["notes"]),
            readings=row["readings"],
            added=row["added"],
            streams=json.loads(row["streams"]),
            problem=row["problem"],
            is_question=bool(row["is_question"]),
            dismissed=bool(row["dismissed"]),
            undone=row["undone"],
        )
        for row in rows
    ]


def numbered(db: Db, number: int) -> Upload:
    """The upload with this number."""
    for upload in read_uploads(db, "id = ?", (min(number, 2**62),)):
        return upload
    raise InputError(f"there is no import {number}.")


def uploads_of(site: Site, most: int = -1) -> list[Upload]:
    """A site's log of uploads, newest first."""
    with site.read() as db:
        return read_uploads(db, most=most)


def last_write(site: Site) -> tuple[int | None, int | None]:
    """Changes with every upload, and with every change that is recorded."""
    with site.read() as db:
        upload, change = db.execute("SELECT (SELECT max(id) FROM uploads), (SELECT max(id) FROM changes)").fetchone()
    return upload, change


def unresolved(db: Db) -> list[Upload]:
    """Files that were not imported, and that nobody has dismissed or imported since."""
    return read_uploads(db, "problem IS NOT NULL AND NOT dismissed")


def dismiss(site: Site, number: int) -> None:
    """Stop reporting a failed upload as unresolved. It stays in the log."""
    with site.write() as db:
        db.execute("UPDATE uploads SET dismissed = 1 WHERE id = ?", (number,))


def failed_for(db: Db, at: datetime | None, setup: Setup) -> dict[str, str]:
    """By instrument, a sentence on an unresolved failure, up to ``at``, that seems to be its newest file.

    A failed file is taken as an instrument's if its name holds the instrument's, or is like that of its last file.
    """
    failures = [(upload, file_key(upload.file)) for upload in unresolved(db) if at is None or upload.time <= at]
    if not failures:
        return {}

    last_files: dict[str, tuple[int, str]] = {}
    for key, number, file in db.execute("SELECT key, id, file FROM instruments JOIN uploads ON id = last_upload"):
        if key in setup.owners:
            owner = setup.owners[key].key
            last_files[owner] = max(last_files.get(owner, (0, "")), (number, file))
    problems = {}
    for key, instrument in setup.instruments.items():
        last_upload, last_file = last_files.get(key, (0, ""))
        for upload, failed_file_key in failures:
            like_its_last = bool(last_file) and failed_file_key == file_key(last_file)
            named_for_it = any(f" {own} " in f" {failed_file_key} " for own in (key, name_key(instrument.name)))
            if upload.id > last_upload and (like_its_last or named_for_it):
                why = "It is waiting for an answer." if upload.is_question else upload.problem
                problems[key] = f"Its latest file was not imported. {why}"
                break
    return problems
