"""The log of uploads, those that could not be imported among them."""

import json
from dataclasses import dataclass
from datetime import datetime

from georel_core.base.text import name_key
from georel_core.readers.source import file_key
from georel_core.site.database import Db, Site


@dataclass(frozen=True)
class Upload:
    """One attempt to import a file.

    ``problem`` says why it was not imported, and is None if it was. ``sha256`` is None if its bytes could not be read.
    ``readings`` counts the surveys and values in it, whether or not they were new.
    """

    id: int
    sha256: str | None
    file: str
    time: datetime
    who: str
    notes: list[str]
    readings: int
    problem: str | None
    dismissed: bool


def read_uploads(db: Db, where: str = "1") -> list[Upload]:
    """The uploads that meet an SQL condition, newest first. The condition must hold no text from a user."""
    rows = db.execute(f"SELECT * FROM uploads WHERE {where} ORDER BY id DESC")
    return [
        Upload(
            id=row["id"],
            sha256=row["sha256"],
            file=row["file"],
            time=datetime.fromisoformat(row["time"]),
            who=row["who"],
            notes=json.loads(row["notes"]),
            readings=row["readings"],
            problem=row["problem"],
            dismissed=bool(row["dismissed"]),
        )
        for row in rows
    ]


def uploads_of(site: Site) -> list[Upload]:
    """A site's whole log of uploads, newest first."""
    with site.read() as db:
        return read_uploads(db)


def unresolved(db: Db) -> list[Upload]:
    """Files that were not imported, and that nobody has dismissed or imported since."""
    return read_uploads(db, "problem IS NOT NULL AND NOT dismissed")


def dismiss(site: Site, number: int) -> None:
    """Stop reporting a failed upload as unresolved. It stays in the log."""
    with site.write() as db:
        db.execute("UPDATE uploads SET dismissed = 1 WHERE id = ?", (number,))


def failed_for(db: Db, at: datetime | None) -> dict[str, str]:
    """By instrument, a sentence on an unresolved failure, up to ``at``, that seems to be its newest file.

    A failed file is taken as an instrument's if its name holds the instrument's, or is like that of its last file.
    """
    failures = [(upload, file_key(upload.file)) for upload in unresolved(db) if at is None or upload.time <= at]
    if not failures:
        return {}

    problems = {}
    rows = db.execute("SELECT name, last_upload, file FROM instruments JOIN uploads ON id = last_upload")
    for name, last_upload, last_file in rows:
        key = name_key(name)
        last_file_key = file_key(last_file)
        for upload, failed_file_key in failures:
            like_its_last = failed_file_key == last_file_key
            named_for_it = f" {key} " in f" {failed_file_key} "
            if upload.id > last_upload and (like_its_last or named_for_it):
                problems[key] = f"Its latest file was not imported. {upload.problem}"
                break
    return problems
