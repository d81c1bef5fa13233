"""Issued reports: numbered, and frozen as the files that were sent."""

import json
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

from georel_core.base.errors import InputError
from georel_core.site import records
from georel_core.site.database import NotAllowed, Site, now
from georel_core.site.packs import IssuedFor, Pack, mark_issued
from georel_core.site.setup import documents

FORMATS = ("pdf", "html", "xlsx")
_OF_ALL_READINGS = timedelta(hours=1)  # one that is issued so soon after its date may have had no last date


@dataclass(frozen=True)
class Issued:
    """A report on the readings up to ``at``, issued at ``issued``.

    ``figures`` holds each instrument's value, and ``last_alarm`` the number of the newest alarm, so that the next
    report can say what has changed. ``only`` is the group or asset that it was limited to.
    """

    number: int
    at: datetime
    issued: datetime
    who: str
    figures: dict[str, float]
    last_alarm: int
    only: str = ""


def issued_reports(site: Site) -> list[Issued]:
    """The site's issued reports, newest first, without their files."""
    with site.read() as db:
        limited = {int(number): each.only for number, each in documents(db, IssuedFor).items()}
        rows = db.execute("SELECT number, at, issued, who, figures, last_alarm FROM reports ORDER BY number DESC")
        return [
            Issued(
                number=row["number"],
                at=datetime.fromisoformat(row["at"]),
                issued=datetime.fromisoformat(row["issued"]),
                who=row["who"],
                figures=json.loads(row["figures"]),
                last_alarm=row["last_alarm"],
                only=limited.get(row["number"], ""),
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
    files: dict[str, bytes],
    pack: Pack,
    deliver: Callable[[dict[str, bytes]], None] | None = None,
) -> bool:
    """Store a report with a file in each of ``FORMATS``. False if someone else has issued that number meanwhile."""
    packed = [zlib.compress(files[kind]) for kind in FORMATS]
    with site.write() as db:
        cursor = db.execute(
            "INSERT OR IGNORE INTO reports VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (number, at.isoformat(), now(db).isoformat(), who, json.dumps(figures), last_alarm, *packed),
        )
        if cursor.rowcount:
            mark_issued(db, number, pack)
        if cursor.rowcount and deliver is not None:
            deliver(files)
        return cursor.rowcount == 1


def withheld(site: Site) -> set[int]:
    """From a client: the reports that hold a reading that is still unchecked."""
    if site.role == "editor":
        return set()
    with site.read() as db:
        unchecked = [
            (datetime.fromisoformat(imported), records.time_of(first))
            for table in records.TABLES.values()
            for imported, first in db.execute(
                f"SELECT log.time, min(rows.time) FROM main.{table} AS rows "
                "JOIN main.uploads AS log ON log.id = upload WHERE review = 'unchecked' GROUP BY upload"
            )
        ]
    return {
        report.number
        for report in issued_reports(site)
        for imported, first in unchecked
        if imported <= report.issued and (first <= report.at or report.issued - report.at < _OF_ALL_READINGS)
    }


def issued_file(site: Site, number: int, kind: str) -> bytes:
    """The bytes of an issued report, in one of ``FORMATS``."""
    if number in withheld(site):
        raise NotAllowed(f"report {number} holds readings that are awaiting checking.")
    with site.read() as db:
        row = db.execute("SELECT pdf, html, xlsx FROM reports WHERE number = ?", (min(number, 2**62),)).fetchone()
    if row is None:
        raise InputError(f"report {number} has not been issued.")
    return zlib.decompress(row[kind])
