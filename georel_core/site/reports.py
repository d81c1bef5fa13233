"""Issued reports: numbered, and frozen as the files that were sent."""

import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from georel_core.base.errors import InputError
from georel_core.site.database import Site, now

FORMATS = ("pdf", "html", "xlsx")


@dataclass(frozen=True)
class Issued:
    """A report on the readings up to ``at``, issued at ``issued``.

    ``figures`` holds each instrument's value, and ``last_alarm`` the number of the newest alarm, so that the next
    report can say what has changed.
    """

    number: int
    at: datetime
    issued: datetime
    who: str
    figures: dict[str, float]
    last_alarm: int


def issued_reports(site: Site) -> list[Issued]:
    """The site's issued reports, newest first, without their files."""
    with site.read() as db:
        rows = db.execute("SELECT number, at, issued, who, figures, last_alarm FROM reports ORDER BY number DESC")
        return [
            Issued(
                number=row["number"],
                at=datetime.fromisoformat(row["at"]),
                issued=datetime.fromisoformat(row["issued"]),
                who=row["who"],
                figures=json.loads(row["figures"]),
                last_alarm=row["last_alarm"],
            )
            for row in rows
        ]


def freeze(
    site: Site,
    number: int,
    at: datetime,
    who: str,
    figures: dict[str, float],
    last_alarm: int,
    files: Mapping[str, bytes],
) -> bool:
    """Store a report with a file in each of ``FORMATS``. False if someone else has issued that number meanwhile."""
    packed = [zlib.compress(files[kind]) for kind in FORMATS]
    with site.write() as db:
        cursor = db.execute(
            "INSERT OR IGNORE INTO reports VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (number, at.isoformat(), now().isoformat(), who, json.dumps(figures), last_alarm, *packed),
        )
        return cursor.rowcount == 1


def issued_file(site: Site, number: int, kind: str) -> bytes:
    """The bytes of an issued report, in one of ``FORMATS``."""
    with site.read() as db:
        row = db.execute("SELECT pdf, html, xlsx FROM reports WHERE number = ?", (min(number, 2**62),)).fetchone()
    if row is None:
        raise InputError(f"report {number} has not been issued.")
    return zlib.decompress(row[kind])
