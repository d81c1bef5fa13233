"""The record of changes. Each has who, when and why, and keeps what it replaced so that it can be undone."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from georel_core.base.errors import InputError
from georel_core.site import records
from georel_core.site.database import Db, Site, now
from georel_core.site.settings import Document


@dataclass(frozen=True)
class Author:
    """Who makes a change, and why."""

    who: str
    why: str = ""

    def __post_init__(self) -> None:
        if not self.who.strip():
            raise InputError("give your name, which goes into the site's record.")

    def with_reason(self, needed_for: str) -> "Author":
        """The same, unless no reason is given for a change that needs one."""
        if not self.why.strip():
            raise InputError(f"give a reason for {needed_for}; it goes into the site's record.")
        return self


@dataclass(frozen=True)
class Change:
    """One line of the record. ``accepts`` says that all it did was to accept readings."""

    id: int
    time: datetime
    who: str
    why: str
    what: str
    instrument: str | None
    kind: str
    undone: bool
    accepts: bool = False

    @property
    def text(self) -> str:
        """What it did, and whether it still stands."""
        return f"{self.what} [undone]" if self.undone else self.what

    @property
    def document(self) -> dict[str, object]:
        """Its fields, as ``history --json`` and the CSV give them."""
        return {name: value for name, value in vars(self).items() if name != "accepts"}


def put(
    db: Db, kind: str, key: str, document: Document | None, author: Author, what: str, instrument: str | None = None
) -> bool:
    """Store a document, or remove it. Returns whether that changed anything."""
    body = None if document is None else document.model_dump_json()
    return _set(db, kind, key, body, author, what, instrument) is not None


def review(db: Db, table: str, key: str, reviews: Mapping[int, str], author: Author, what: str) -> None:
    """Give some of an instrument's surveys or readings a new review state."""
    _set(db, table, key, json.dumps({str(number): state for number, state in reviews.items()}), author, what, key)


def history(site: Site) -> list[Change]:
    """Newest first."""
    with site.read() as db:
        rows = db.execute(
            "SELECT id, time, who, why, what, instrument, kind, undone_by, kind IN ('surveys', 'readings') AND "
            "NOT EXISTS (SELECT 1 FROM json_each(after) WHERE value != 'accepted') FROM changes ORDER BY id DESC"
        )
        return [
            Change(number, datetime.fromisoformat(time), who, why, what, instrument, kind, bool(undone), bool(accepts))
            for number, time, who, why, what, instrument, kind, undone, accepts in rows
        ]


def undo(db: Db, number: int, author: Author) -> None:
    """Put back what a change replaced, as a new change."""
    row = db.execute("SELECT * FROM changes WHERE id = ?", (min(number, 2**62),)).fetchone()
    if row is None:
        raise InputError(f"change {number} does not exist.")
    if row["undone_by"]:
        raise InputError(f"change {number} has been undone already.")
    if _current(db, row["kind"], row["key"], row["after"]) != row["after"]:
        raise InputError(f"a later change has altered what change {number} did. Undo that one first.")
    what = f"Undid change {number}: {row['what']}"
    undone_by = _set(db, row["kind"], row["key"], row["before"], author, what, row["instrument"])
    db.execute("UPDATE changes SET undone_by = ? WHERE id = ?", (undone_by, number))


def _current(db: Db, kind: str, key: str, like: str | None) -> str | None:
    """The stored document, or the present review states of the rows that ``like`` lists."""
    if kind in records.TABLES.values():
        states = dict(db.execute(f"SELECT id, review FROM {kind} WHERE instrument = ?", (key,)).fetchall())
        return json.dumps({number: states[int(number)] for number in json.loads(like or "{}")})
    row = db.execute("SELECT body FROM documents WHERE kind = ? AND key = ?", (kind, key)).fetchone()
    return None if row is None else str(row["body"])


def _set(
    db: Db, kind: str, key: str, after: str | None, author: Author, what: str, instrument: str | None
) -> int | None:
    before = _current(db, kind, key, after)
    if before == after:
        return None
    if kind in records.TABLES.values():
        pairs = [(state, int(number)) for number, state in json.loads(after or "{}").items()]
        db.executemany(f"UPDATE {kind} SET review = ? WHERE id = ?", pairs)
        records.touch(db, key)
    elif after is None:
        db.execute("DELETE FROM documents WHERE kind = ? AND key = ?", (kind, key))
    else:
        db.execute("INSERT OR REPLACE INTO documents VALUES (?, ?, ?)", (kind, key, after))
    return db.execute(
        "INSERT INTO changes (time, who, why, what, instrument, kind, key, before, after) VALUES (?,?,?,?,?,?,?,?,?)",
        (now().isoformat(), author.who.strip(), author.why.strip(), what, instrument, kind, key, before, after),
    ).lastrowid
