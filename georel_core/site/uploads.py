"""The log of uploads, those that could not be imported among them."""

import json
from dataclasses import dataclass
from datetime import datetime

from georel_core.base.text import name_key
from georel_core.readers.source import file_key
from georel_core.site.database import Db, Site


@dataclass(frozen=True)
class Upload:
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
    """Newest first."""
    rows = db.execute(f"SELECT * FROM uploads WHERE {where} ORDER BY id DESC")
    return [
        Upload(
            row["id"],
            row["sha256"],
            row["file"],
            datetime.fromisoformat(row["time"]),
            row["who"],
            json.loads(row["notes"]),
            row["readings"],
            row["problem"],
            bool(row["dismissed"]),
        )
        for row in rows
    ]


def uploads_of(site: Site) -> list[Upload]:
    with site.read() as db:
        return read_uploads(db)


def unresolved(db: Db) -> list[Upload]:
    """Files that were not imported, and that nobody has dismissed or imported since."""
    return read_uploads(db, "problem IS NOT NULL AND NOT dismissed")


def dismiss(site: Site, number: int) -> None:
    with site.write() as db:
        db.execute("UPDATE uploads SET dismissed = 1 WHERE id = ?", (number,))


def failed_for(db: Db, at: datetime | None) -> dict[str, str]:
    """Instruments whose newest file seems to be one that failed: it is named for them, or like their last one."""
    failures = [upload for upload in unresolved(db) if at is None or upload.time <= at]
    if not failures:
        return {}

    keyed = [(upload, file_key(upload.file)) for upload in failures]
    found = {}
    for name, last, file in db.execute(
        "SELECT name, last_upload, file FROM instruments JOIN uploads ON id = last_upload"
    ):
        key, usual = name_key(name), file_key(file)
        for upload, failed in keyed:
            if upload.id > last and (failed == usual or f" {key} " in f" {failed} "):
                found[key] = f"Its latest file was not imported. {upload.problem}"
                break
    return found
