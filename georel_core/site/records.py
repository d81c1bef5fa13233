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
    id: int
    time: datetime
    review: Review
    sounding: RawSurvey


@dataclass(frozen=True, eq=False)
class StoredSeries:
    ids: NDArray[np.int64]
    time: Times
    value: Array
    review: NDArray[np.str_]

    def where(self, kept: Mask) -> "StoredSeries":
        return StoredSeries(self.ids[kept], self.time[kept], self.value[kept], self.review[kept])


def seconds(time: datetime | None) -> int:
    """A time as it is stored. No time at all is later than any."""
    return 2**62 if time is None else int((time - _EPOCH).total_seconds())


def time_of(stored: int) -> datetime:
    return _EPOCH + timedelta(seconds=stored)


def add_survey(db: Db, key: str, sounding: RawSurvey, upload: int, review: Review) -> int:
    arrays = {name: values for name in _ARRAYS if (values := getattr(sounding, name)) is not None}
    about = {name: getattr(sounding, name) for name in _FIELDS}
    about |= {"arrays": list(arrays), "checks": [vars(check) for check in sounding.checks]}
    packed = np.array(list(arrays.values()), "<f8").tobytes()
    cursor = db.execute(
        "INSERT INTO surveys (instrument, time, upload, review, about, arrays) VALUES (?, ?, ?, ?, ?, ?)",
        (key, seconds(sounding.time), upload, review, json.dumps(about), packed),
    )
    return cursor.lastrowid or 0


def add_reading(db: Db, key: str, time: datetime, value: float | None, upload: int, review: Review) -> int:
    cursor = db.execute(
        "INSERT INTO readings (instrument, time, upload, review, value) VALUES (?, ?, ?, ?, ?)",
        (key, seconds(time), upload, review, value),
    )
    return cursor.lastrowid or 0


def surveys(db: Db, key: str, until: datetime | None = None, since: datetime = datetime.min) -> list[StoredSurvey]:
    """Oldest first, rejected ones too."""
    rows = db.execute(
        "SELECT id, time, review, about, arrays FROM surveys WHERE instrument = ? AND time BETWEEN ? AND ? "
        "ORDER BY time, id",
        (key, seconds(since), seconds(until)),
    )
    found = []
    for number, second, review, text, packed in rows:
        about, time = json.loads(text), time_of(second)
        names = about.pop("arrays")
        about["checks"] = tuple(Check(**check) for check in about["checks"])
        about |= {"b": None, **dict(zip(names, np.frombuffer(packed, "<f8").reshape(len(names), -1), strict=True))}
        found.append(StoredSurvey(number, time, review, RawSurvey(name=key, time=time, **about)))
    return found


def counted_surveys(db: Db, key: str, until: datetime | None = None) -> list[StoredSurvey]:
    """Those that are not rejected, oldest first."""
    return [one for one in surveys(db, key, until) if one.review != "rejected"]


def reviews(db: Db, key: str) -> list[tuple[int, datetime, Review]]:
    """The number, time and review of each survey, newest first."""
    rows = db.execute("SELECT id, time, review FROM surveys WHERE instrument = ? ORDER BY time DESC, id DESC", (key,))
    return [(number, time_of(second), review) for number, second, review in rows]


def series(db: Db, key: str, until: datetime | None = None, since: datetime = datetime.min) -> StoredSeries:
    """Oldest first, with rejected readings, and with the gaps that no later file has filled."""
    rows = db.execute(
        "SELECT id, time, value, review FROM readings WHERE instrument = ? AND time BETWEEN ? AND ? ORDER BY time, id",
        (key, seconds(since), seconds(until)),
    ).fetchall()
    ids, times, values, reviews = zip(*rows, strict=True) if rows else ((), (), (), ())
    stamps = np.array(times, np.int64).astype("datetime64[s]")
    found = StoredSeries(np.array(ids, np.int64), stamps, np.array(values, float), np.array(reviews, str))
    gap = np.isnan(found.value)
    return found.where(~(gap & np.isin(stamps, stamps[~gap])))


def awaiting(db: Db) -> dict[str, int]:
    """For each instrument, how many readings that are not rejected are newer than the last one that can be seen."""
    found: dict[str, int] = {}
    for table in TABLES.values():
        rows = db.execute(
            f"SELECT key, (SELECT count(*) FROM main.{table} WHERE instrument = key AND review != 'rejected' "
            f"AND time > coalesce((SELECT max(time) FROM {table} WHERE instrument = key), -1e18)) FROM instruments"
        )
        found |= {key: number for key, number in rows if number}
    return found


def touch(db: Db, key: str) -> None:
    """Mark an instrument's readings as changed. A random token stays unique across a restore, as a count would not."""
    db.execute("UPDATE instruments SET revision = ? WHERE key = ?", (uuid.uuid4().hex, key))


def keep_file(db: Db, data: bytes) -> str:
    digest = hashlib.sha256(data).hexdigest()
    db.execute("INSERT OR IGNORE INTO files VALUES (?, ?)", (digest, data))
    return digest


def kept_file(site: Site, digest: str) -> bytes:
    with site.read() as db:
        return bytes(db.execute("SELECT data FROM files WHERE sha256 = ?", (digest,)).fetchone()[0])
