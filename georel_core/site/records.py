"""Surveys and readings as they were received, into and out of the database."""

import json
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from georel_core.base.conversions import converted
from georel_core.base.records import Array, Check, Mask, RawSurvey, Times
from georel_core.base.text import name_key
from georel_core.site.database import Db

Review = Literal["unchecked", "accepted", "rejected"]
TABLES = {"inclinometer": "surveys", "series": "readings"}
_EPOCH = datetime(1970, 1, 1)
_ARRAYS = ("depth_m", "a", "b", "checksum_a", "checksum_b")
_SERIES_FIELDS = ("ids", "time", "value", "review")
# Readings are fetched as numbers alone, which is twice as quick. A review is its position in _REVIEWS.
_REVIEWS = np.array(["unchecked", "accepted", "rejected"], "U9")
_READING_COLUMNS = "id, time, value, CASE review WHEN 'unchecked' THEN 0 WHEN 'accepted' THEN 1 ELSE 2 END"
_READING = np.dtype([("id", np.int64), ("time", np.int64), ("value", float), ("review", np.int8)])
_FIELDS = ("values", "shape", "source", "fixed_end", "in_place", "probe", "top_elevation_m")


@dataclass(frozen=True, eq=False)
class StoredSurvey:
    """A raw survey (``sounding``) with its row in the database and its review."""

    id: int
    time: datetime
    review: Review
    sounding: RawSurvey


@dataclass(frozen=True, eq=False)
class StoredSeries:
    """A point's readings, oldest first, each with its row in the database and its review. A gap's value is NaN."""

    ids: NDArray[np.int64]
    time: Times
    value: Array
    review: NDArray[np.str_]

    def counted(self) -> "StoredSeries":
        """Without rejected readings or gaps."""
        return self.where((self.review != "rejected") & np.isfinite(self.value))

    def where(self, chosen: Mask) -> "StoredSeries":
        """Only the readings for which ``chosen`` is true."""
        if chosen.all():
            return self
        return StoredSeries(self.ids[chosen], self.time[chosen], self.value[chosen], self.review[chosen])


def seconds(time: datetime | None) -> int:
    """A time as it is stored: whole seconds since 1970, with no time zone. None is later than any time."""
    if time is None:
        return 2**62
    return int((time - _EPOCH).total_seconds())


def time_of(stored: int) -> datetime:
    """The time that ``seconds`` stored."""
    return _EPOCH + timedelta(seconds=stored)


def add_survey(db: Db, key: str, raw_survey: RawSurvey, upload: int, review: Review) -> int:
    """Store a survey, and give its row. Its arrays go in as little-endian doubles, and the rest as JSON."""
    array_names = [name for name in _ARRAYS if getattr(raw_survey, name) is not None]
    packed = np.array([getattr(raw_survey, name) for name in array_names], "<f8").tobytes()
    about = {name: getattr(raw_survey, name) for name in _FIELDS}
    about["arrays"] = array_names
    about["checks"] = [vars(check) for check in raw_survey.checks]
    number = next_id(db, "surveys")
    db.execute(
        "INSERT INTO surveys (id, instrument, time, upload, review, about, arrays) VALUES (?, ?, ?, ?, ?, ?, ?)",
        (number, key, seconds(raw_survey.time), upload, review, json.dumps(about), packed),
    )
    return number


def next_id(db: Db, table: str) -> int:
    """The number for a new survey or reading. It is over every earlier one's, even one that has been removed."""
    (last,) = db.execute(
        f"SELECT max(coalesce((SELECT max(id) FROM {table}), 0), "
        "coalesce((SELECT last_id FROM removed_rows WHERE name = ?), 0))",
        (table,),
    ).fetchone()
    return int(last) + 1


def remove(db: Db, table: str, ids: Sequence[int]) -> None:
    """Delete some surveys or readings."""
    db.execute("INSERT OR REPLACE INTO removed_rows VALUES (?, ?)", (table, next_id(db, table) - 1))
    db.executemany(f"DELETE FROM {table} WHERE id = ?", [(number,) for number in ids])


def _unpack_survey(key: str, time: datetime, about: str, packed: bytes) -> RawSurvey:
    """The survey that ``add_survey`` stored."""
    fields = json.loads(about)
    array_names = fields.pop("arrays")
    arrays = np.frombuffer(packed, "<f8").reshape(len(array_names), -1)
    fields["b"] = None  # unless it is among the arrays
    fields.update(zip(array_names, arrays, strict=True))
    fields["checks"] = tuple(Check(**check) for check in fields["checks"])
    return RawSurvey(name=key, time=time, **fields)


def add_readings(
    db: Db, key: str, rows: Sequence[tuple[int, float, Review]], unit: str | None, upload: int
) -> list[int]:
    """Store each time, value and review, and give their rows. NaN is a gap. ``unit`` is None if it is the stream's."""
    first = next_id(db, "readings")
    db.executemany(
        "INSERT INTO readings (id, instrument, time, value, review, unit, upload) VALUES (?, ?, ?, ?, ?, ?, ?)",
        [(number, key, *row, unit, upload) for number, row in enumerate(rows, first)],
    )
    return list(range(first, first + len(rows)))


class Span(NamedTuple):
    """Which rows to read: those between two times, both included, and besides them those with these numbers."""

    since: datetime | None = None
    until: datetime | None = None
    ids: Sequence[int] = ()


def _rows(db: Db, table: str, columns: str, key: str, chosen: Span | Sequence[int], where: str = "1") -> list[Any]:
    """A stream's rows in a span, or at each of some stored times. Oldest first."""
    cursor = db.cursor()
    cursor.row_factory = None  # plain tuples are quicker
    query = f"SELECT {columns} FROM {table} WHERE {where} AND"
    if not isinstance(chosen, Span):
        at_times = f"{query} instrument = ? AND time IN (SELECT value FROM json_each(?)) ORDER BY time, id"
        return cursor.execute(at_times, (key, json.dumps(list(chosen)))).fetchall()
    rows = []
    if chosen.ids:
        by_number = f"{query} id IN (SELECT value FROM json_each(?)) AND +instrument = ? ORDER BY +time, id"
        rows = cursor.execute(by_number, (json.dumps(list(chosen.ids)), key)).fetchall()
    bounds = (seconds(chosen.since or datetime.min), seconds(chosen.until))
    return (
        rows
        + cursor.execute(
            f"{query} instrument = ? AND time BETWEEN ? AND ? ORDER BY time, id", (key, *bounds)
        ).fetchall()
    )


def surveys(db: Db, key: str, chosen: Span | Sequence[int]) -> list[StoredSurvey]:
    """A stream's surveys in a span, or at some stored times. Oldest first, with rejected ones."""
    stored = []
    for number, second, review, about, arrays in _rows(db, "surveys", "id, time, review, about, arrays", key, chosen):
        time = time_of(second)
        stored.append(StoredSurvey(number, time, review, _unpack_survey(key, time, about, arrays)))
    return stored


def reviews(db: Db, keys: Sequence[str]) -> list[tuple[int, datetime, Review]]:
    """The number, time and review of each survey of these streams, newest first."""
    rows = db.execute(
        "SELECT id, time, review FROM surveys WHERE instrument IN (SELECT value FROM json_each(?)) "
        "ORDER BY time DESC, id DESC",
        (json.dumps(list(keys)),),
    )
    return [(number, time_of(second), review) for number, second, review in rows]


def series(db: Db, key: str, chosen: Span | Sequence[int], own_unit: str, unit: str) -> StoredSeries:
    """A stream's readings in a span, or at some stored times, turned from the stream's ``own_unit`` into ``unit``.

    Oldest first, with rejected readings and gaps.
    """
    rows = np.array(_rows(db, "readings", _READING_COLUMNS, key, chosen), _READING)
    ids = rows["id"].copy()
    as_received = rows["value"].copy()
    value = as_received if own_unit == unit else np.array(converted(as_received, own_unit, unit))
    in_other_units: dict[str, list[int]] = {}
    for number, received_in in _rows(db, "readings", "id, unit", key, chosen, "unit IS NOT NULL"):
        in_other_units.setdefault(received_in, []).append(number)
    for received_in, numbers in in_other_units.items():
        is_in_it = np.isin(ids, numbers)
        value[is_in_it] = converted(as_received[is_in_it], received_in, unit)
    return StoredSeries(ids, rows["time"].astype("datetime64[s]"), value, _REVIEWS[rows["review"]])


def joined(parts: Sequence[StoredSeries]) -> StoredSeries:
    """The readings of several streams in one unit, oldest first."""
    if len(parts) == 1:
        return parts[0]
    ids, time, value, review = (np.concatenate([getattr(part, name) for part in parts]) for name in _SERIES_FIELDS)
    order = np.lexsort((ids, time))
    return StoredSeries(ids[order], time[order], value[order], review[order])


def awaiting(db: Db) -> dict[str, int]:
    """By stream, the number of readings that are newer than the last one that a client can see, and not rejected.

    On a client's connection ``main.surveys`` is the whole table, and ``surveys`` the view of what is accepted.
    """
    counts: dict[str, int] = {}
    for table in TABLES.values():
        rows = db.execute(
            f"SELECT key, (SELECT count(*) FROM main.{table} WHERE instrument = key AND review != 'rejected' "
            f"AND time > coalesce((SELECT max(time) FROM {table} WHERE instrument = key), -1e18)) FROM instruments"
        )
        counts |= {key: number for key, number in rows if number}
    return counts


def touch(db: Db, key: str, only_added_from: int | None = None) -> None:
    """Mark a stream's rows as changed. If they were only added to, give the earliest time that was added.

    A random token stays unique across a restore, as a count would not.
    """
    db.execute(
        "UPDATE instruments SET revision = :token, "
        "edition = CASE WHEN :added > last_time THEN edition ELSE :token END, "
        "last_time = coalesce((SELECT max(time) FROM readings WHERE instrument = :key), "
        "(SELECT max(time) FROM surveys WHERE instrument = :key)) WHERE key = :key",
        {"token": uuid.uuid4().hex, "added": only_added_from, "key": key},
    )


def add_stream(db: Db, name: str) -> None:
    """Make an empty stream of this name, unless there is one."""
    db.execute(
        "INSERT OR IGNORE INTO instruments (key, name, kind, unit, revision) VALUES (?, ?, 'series', '', '')",
        (name_key(name), name),
    )


def first_time(db: Db) -> datetime | None:
    """That of the site's earliest reading or survey."""
    firsts = [
        db.execute(f"SELECT min((SELECT min(time) FROM {table} WHERE instrument = key)) FROM instruments").fetchone()[0]
        for table in TABLES.values()
    ]
    return min((time_of(first) for first in firsts if first is not None), default=None)
