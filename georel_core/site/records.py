"""Surveys, readings and original files, into and out of the database."""

import hashlib
import json
import uuid
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from georel_core.base.records import Array, Check, Mask, RawSurvey, Times
from georel_core.site.database import Db, Site

Review = Literal["unchecked", "accepted", "rejected"]
TABLES = {"inclinometer": "surveys", "series": "readings"}
_EPOCH = datetime(1970, 1, 1)
_ARRAYS = ("depth_m", "a", "b", "checksum_a", "checksum_b")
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

    def where(self, chosen: Mask) -> "StoredSeries":
        """Only the readings for which ``chosen`` is true."""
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
    cursor = db.execute(
        "INSERT INTO surveys (instrument, time, upload, review, about, arrays) VALUES (?, ?, ?, ?, ?, ?)",
        (key, seconds(raw_survey.time), upload, review, json.dumps(about), packed),
    )
    return cursor.lastrowid or 0


def _unpack_survey(key: str, time: datetime, about: str, packed: bytes) -> RawSurvey:
    """The survey that ``add_survey`` stored."""
    fields = json.loads(about)
    array_names = fields.pop("arrays")
    arrays = np.frombuffer(packed, "<f8").reshape(len(array_names), -1)
    fields["b"] = None  # unless it is among the arrays
    fields.update(zip(array_names, arrays, strict=True))
    fields["checks"] = tuple(Check(**check) for check in fields["checks"])
    return RawSurvey(name=key, time=time, **fields)


def add_reading(db: Db, key: str, time: datetime, value: float | None, upload: int, review: Review) -> int:
    """Store a point's reading, and give its row. A value of None is a gap."""
    cursor = db.execute(
        "INSERT INTO readings (instrument, time, upload, review, value) VALUES (?, ?, ?, ?, ?)",
        (key, seconds(time), upload, review, value),
    )
    return cursor.lastrowid or 0


def surveys(db: Db, key: str, until: datetime | None = None, since: datetime = datetime.min) -> list[StoredSurvey]:
    """A casing's surveys between two times, both included. Oldest first, with rejected ones."""
    rows = db.execute(
        "SELECT id, time, review, about, arrays FROM surveys WHERE instrument = ? AND time BETWEEN ? AND ? "
        "ORDER BY time, id",
        (key, seconds(since), seconds(until)),
    )
    stored = []
    for row in rows:
        time = time_of(row["time"])
        raw_survey = _unpack_survey(key, time, row["about"], row["arrays"])
        stored.append(StoredSurvey(row["id"], time, row["review"], raw_survey))
    return stored


def counted_surveys(db: Db, key: str, until: datetime | None = None) -> list[StoredSurvey]:
    """A casing's surveys that are not rejected, oldest first."""
    return [survey for survey in surveys(db, key, until) if survey.review != "rejected"]


def reviews(db: Db, key: str) -> list[tuple[int, datetime, Review]]:
    """The number, time and review of each survey, newest first."""
    rows = db.execute("SELECT id, time, review FROM surveys WHERE instrument = ? ORDER BY time DESC, id DESC", (key,))
    return [(number, time_of(second), review) for number, second, review in rows]


def series(db: Db, key: str, until: datetime | None = None, since: datetime = datetime.min) -> StoredSeries:
    """A point's readings between two times, both included.

    Oldest first, with rejected readings, and with the gaps that no later file has filled.
    """
    rows = db.execute(
        "SELECT id, time, value, review FROM readings WHERE instrument = ? AND time BETWEEN ? AND ? ORDER BY time, id",
        (key, seconds(since), seconds(until)),
    ).fetchall()
    ids, times, values, reviews = zip(*rows, strict=True) if rows else ((), (), (), ())
    stored = StoredSeries(
        ids=np.array(ids, np.int64),
        time=np.array(times, np.int64).astype("datetime64[s]"),
        value=np.array(values, float),
        review=np.array(reviews, str),
    )
    is_gap = np.isnan(stored.value)
    is_filled_gap = is_gap & np.isin(stored.time, stored.time[~is_gap])
    return stored.where(~is_filled_gap)


def awaiting(db: Db) -> dict[str, int]:
    """By instrument, the number of readings that are newer than the last one that a client can see, and not rejected.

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


def touch(db: Db, key: str) -> None:
    """Mark an instrument's readings as changed. A random token stays unique across a restore, as a count would not."""
    db.execute("UPDATE instruments SET revision = ? WHERE key = ?", (uuid.uuid4().hex, key))


def keep_file(db: Db, data: bytes) -> str:
    """Store a file's bytes, once however often they come, and give their SHA-256."""
    digest = hashlib.sha256(data).hexdigest()
    db.execute("INSERT OR IGNORE INTO files VALUES (?, ?)", (digest, data))
    return digest


def kept_file(site: Site, digest: str) -> bytes:
    """The bytes of the stored file with this SHA-256."""
    with site.read() as db:
        return bytes(db.execute("SELECT data FROM files WHERE sha256 = ?", (digest,)).fetchone()[0])
