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
    """``figures`` holds each instrument's value, and ``last_alarm`` the newest alarm, for the next report."""

    number: int
    at: datetime
    issued: datetime
    who: str
    figures: dict[str, float]
    last_alarm: int


def issued_reports(site: Site) -> list[Issued]:
    """Newest first."""
    with site.read() as db:
        rows = db.execute("SELECT number, at, issued, who, figures, last_alarm FROM reports ORDER BY number DESC")
        return [
            Issued(number, datetime.fromisoformat(at), datetime.fromisoformat(issued), who, json.loads(figures), last)
            for number, at, issued, who, figures, last in rows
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
    """False if someone else has issued that number meanwhile."""
    packed = [zlib.compress(files[kind]) for kind in FORMATS]
    with site.write() as db:
        row = number, at.isoformat(), now().isoformat(), who, json.dumps(figures), last_alarm, *packed
        return db.execute("INSERT OR IGNORE INTO reports VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", row).rowcount == 1


def issued_file(site: Site, number: int, kind: str) -> bytes:
    with site.read() as db:
        row = db.execute("SELECT pdf, html, xlsx FROM reports WHERE number = ?", (min(number, 2**62),)).fetchone()
    if row is None:
        raise InputError(f"report {number} has not been issued.")
    return zlib.decompress(row[kind])
