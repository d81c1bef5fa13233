"""The record of changes. Each has who, when and why, and keeps what it replaced so that it can be undone."""

import json
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime

from georel_core.base.errors import InputError
from georel_core.site import records
from georel_core.site.database import Db, Site, now
from georel_core.site.settings import Document

IMPORT = "import"  # the kind of a line that says that an import was taken back


@dataclass(frozen=True)
class Author:
    """Who makes a change, and why. The changes of one ``batch`` are undone together."""

    who: str
    why: str = ""
    batch: str | None = None

    def as_one(self) -> "Author":
        """The same, for several changes that make one edit."""
        return replace(self, batch=uuid.uuid4().hex)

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
    """One line of the record. ``accepts`` says that all it did was to accept readings.

    One that ``is_first`` replaced nothing. Those of one ``batch`` were made by one action.
    """

    id: int
    time: datetime
    who: str
    why: str
    what: str
    instrument: str | None
    kind: str
    undone: bool
    accepts: bool = False
    is_first: bool = False
    batch: str | None = None

    @property
    def text(self) -> str:
        """What it did, and whether it still stands."""
        return f"{self.what} [undone]" if self.undone else self.what

    @property
    def document(self) -> dict[str, object]:
        """Its fields, as ``history --json`` and the CSV give them."""
        return {name: value for name, value in vars(self).items() if name not in ("accepts", "is_first", "batch")}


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
            "NOT EXISTS (SELECT 1 FROM json_each(after) WHERE value != 'accepted'), before IS NULL, batch "
            "FROM changes ORDER BY id DESC"
        )
        return [
            Change(
                number,
                datetime.fromisoformat(time),
                who,
                why,
                what,
                instrument,
                kind,
                bool(undone),
                bool(accepts),
                bool(is_first),
                batch,
            )
            for number, time, who, why, what, instrument, kind, undone, accepts, is_first, batch in rows
        ]


def note_import(db: Db, number: int, author: Author, what: str) -> None:
    """Record that an import was taken back."""
    _record(db, IMPORT, str(number), None, None, author, what, None)


def undo(db: Db, number: int, author: Author) -> int:
    """Put back what a change replaced, as a new change, and so for all of its batch. Gives how many there were."""
    row = db.execute("SELECT * FROM changes WHERE id = ?", (min(number, 2**62),)).fetchone()
    if row is None:
        raise InputError(f"change {number} does not exist.")
    if row["undone_by"]:
        raise InputError(f"change {number} has been undone already.")
    if row["kind"] == IMPORT:
        raise InputError(f"change {number} took back an import. To restore it, read import {row['key']} again.")
    rows = db.execute("SELECT * FROM changes WHERE id = ? OR batch = ? ORDER BY id DESC", (number, row["batch"]))
    batch = rows.fetchall()
    author = author.as_one()
    for row in batch:
        if _current(db, row["kind"], row["key"], row["after"]) != _of_rows_left(db, row["kind"], row["after"]):
            later = db.execute(
                "SELECT max(id) FROM changes WHERE id > ? AND kind = ? AND key = ? AND undone_by IS NULL",
                (row["id"], row["kind"], row["key"]),
            ).fetchone()[0]
            with_it = f", which was made with change {number}," if row["id"] != number else ""
            raise InputError(
                f"what change {row['id']}{with_it} did has been altered by a later change. "
                f"Undo {f'change {later}' if later else 'that'} first."
            )
        what = f"Undid change {row['id']}: {row['what']}"
        before = _of_rows_left(db, row["kind"], row["before"])
        undone_by = _set(db, row["kind"], row["key"], before, author, what, row["instrument"])
        if undone_by is None:
            raise InputError(f"the readings of change {row['id']} are gone, since their import was taken back.")
        db.execute("UPDATE changes SET undone_by = ? WHERE id = ?", (undone_by, row["id"]))
    return len(batch)


def rejected_by_people(db: Db, table: str) -> set[int]:
    """The rows that someone has rejected. A row that lost to another file's value is rejected too, but is not one."""
    rejected: set[int] = set()
    for (after,) in db.execute(
        "SELECT after FROM changes WHERE kind = ? AND instr(after, 'reject') ORDER BY id", (table,)
    ):
        states = json.loads(after)
        if set(states.values()) == {"rejected"}:
            rejected.update(map(int, states))
        else:
            rejected.difference_update(map(int, states))
    return rejected


def _of_rows_left(db: Db, kind: str, body: str | None) -> str | None:
    """Review states, less those of rows whose import has since been taken back. A document stays as it is."""
    if kind not in records.TABLES.values():
        return body
    left = _states(db, kind, body)
    return json.dumps({number: state for number, state in json.loads(body or "{}").items() if int(number) in left})


def _states(db: Db, table: str, listed: str | None) -> dict[int, str]:
    query = f"SELECT id, review FROM {table} WHERE id IN (SELECT CAST(key AS INT) FROM json_each(?))"
    return dict(db.execute(query, (listed or "{}",)).fetchall())


def _current(db: Db, kind: str, key: str, like: str | None) -> str | None:
    """The stored document, or the present review states of the rows that ``like`` lists."""
    if kind in records.TABLES.values():
        states = _states(db, kind, like)
        return json.dumps({number: states[int(number)] for number in json.loads(like or "{}") if int(number) in states})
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
        query = f"SELECT DISTINCT instrument FROM {kind} WHERE id IN (SELECT CAST(key AS INT) FROM json_each(?))"
        for (stream,) in db.execute(query, (after,)).fetchall():
            records.touch(db, stream)
    elif after is None:
        db.execute("DELETE FROM documents WHERE kind = ? AND key = ?", (kind, key))
    else:
        db.execute("INSERT OR REPLACE INTO documents VALUES (?, ?, ?)", (kind, key, after))
    return _record(db, kind, key, before, after, author, what, instrument)


def _record(
    db: Db,
    kind: str,
    key: str,
    before: str | None,
    after: str | None,
    author: Author,
    what: str,
    instrument: str | None,
) -> int | None:
    return db.execute(
        "INSERT INTO changes (time, who, why, what, instrument, kind, key, before, after, batch) "
        "VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (
            now(db).isoformat(),
            author.who.strip(),
            author.why.strip(),
            what,
            instrument,
            kind,
            key,
            before,
            after,
            author.batch,
        ),
    ).lastrowid
