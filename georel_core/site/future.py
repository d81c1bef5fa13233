"""A reading that is dated in the future would hide every true one until that date. It is held aside, as rejected."""

from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from georel_core.base.errors import Question
from georel_core.base.text import count, some, when
from georel_core.site import records
from georel_core.site.database import Db, now, zone_of

Answer = Literal["reject", "count"]
ANSWERS = {"reject": "The date is wrong: leave it out", "count": "The date is right: count it when its time comes"}
_LEEWAY = timedelta(hours=2)  # a logger's clock may keep summer time, and drift
_LEEWAY_WITH_NO_ZONE = timedelta(hours=15)  # the site may be anywhere, and its server on UTC


class Held(NamedTuple):
    """One import's rows that wait for an answer. ``values`` counts those that are not gaps."""

    upload: int
    file: str
    streams: tuple[str, ...]
    names: tuple[str, ...]
    values: int
    first: datetime

    @property
    def text(self) -> str:
        """What is held, and why."""
        return (
            f"{count(self.values, 'reading')} of {some(list(self.names))} {'is' if self.values == 1 else 'are'} "
            f"dated in the future, from {when(self.first)}, and held aside."
        )

    @property
    def question(self) -> Question:
        """With the ways to put it right."""
        advice = "Is the date right? If not, correct it and import the file again, or check the site's time zone."
        return Question("future", f"{self.text} {advice}", self.file, ANSWERS)


def horizon(db: Db) -> int:
    """The latest stored time that is not in the future."""
    return records.seconds(now(db) + (_LEEWAY if zone_of(db) else _LEEWAY_WITH_NO_ZONE))


def is_due(db: Db) -> bool:
    """Whether ``hold`` has anything to do."""
    return any(_to_hold(db, table) or _to_release(db, table) for table in records.TABLES.values())


def hold(db: Db) -> dict[int, int]:
    """Hold all such rows, and let those count whose time has come. Gives the number of values held, by upload."""
    by_upload: dict[int, int] = {}
    for table in records.TABLES.values():
        to_hold = _to_hold(db, table)
        to_release = _to_release(db, table)
        for number, _, review, upload in to_hold:
            db.execute("INSERT OR REPLACE INTO held VALUES (?, ?, ?, NULL)", (table, number, review))
            db.execute(f"UPDATE {table} SET review = 'rejected' WHERE id = ?", (number,))
            by_upload[upload] = by_upload.get(upload, 0) + (review == "unchecked")
        for number, _, review in to_release:
            db.execute("DELETE FROM held WHERE name = ? AND id = ?", (table, number))
            db.execute(f"UPDATE {table} SET review = ? WHERE id = ?", (review, number))
        for stream in {row[1] for row in to_hold} | {row[1] for row in to_release}:
            records.touch(db, stream)
    return by_upload


def _to_hold(db: Db, table: str) -> list[tuple[int, str, str, int]]:
    query = (
        f"SELECT id, instrument, review, upload FROM {table} WHERE time > ?1 AND review != 'rejected' "
        "AND instrument IN (SELECT key FROM instruments WHERE last_time > ?1)"
    )
    return db.execute(query, (horizon(db),)).fetchall()


def _to_release(db: Db, table: str) -> list[tuple[int, str, str]]:
    query = (
        f"SELECT id, instrument, held.review FROM held CROSS JOIN {table} USING (id) "
        "WHERE name = ? AND answer = 'count' AND time <= ?"
    )
    return db.execute(query, (table, horizon(db))).fetchall()


def unanswered(db: Db) -> list[Held]:
    """By import, oldest first. A row whose file has come again with only its date put right needs no answer."""
    rows: dict[tuple[int, str], list[tuple[str, str, int]]] = {}
    for table in records.TABLES.values():
        has_value = "value IS NOT NULL" if table == "readings" else "1"
        is_same = "again.value = rows.value" if table == "readings" else "1"
        is_put_right = (
            f"SELECT 1 FROM {table} AS again JOIN uploads AS later ON later.id = again.upload "
            "WHERE again.instrument = rows.instrument AND again.upload > rows.upload AND later.file = uploads.file "
            f"AND again.review != 'rejected' AND (again.time - rows.time) % 86400 = 0 AND {is_same}"
        )
        for upload, file, key, name, time in db.execute(
            f"SELECT upload, file, key, instruments.name, rows.time FROM held CROSS JOIN {table} AS rows USING (id) "
            "JOIN uploads ON uploads.id = upload JOIN instruments ON key = instrument "
            f"WHERE held.name = ? AND answer IS NULL AND rows.review = 'rejected' AND {has_value} "
            f"AND NOT EXISTS ({is_put_right})",
            (table,),
        ):
            rows.setdefault((upload, file), []).append((key, name, time))
    held = []
    for (upload, file), own in sorted(rows.items()):
        names = {key: name for key, name, _ in own}
        first = records.time_of(min(time for _, _, time in own))
        held.append(Held(upload, file, tuple(names), tuple(names.values()), len(own), first))
    return held


def answer(db: Db, numbers: Collection[int], given: Answer) -> None:
    """For all that these imports have had held."""
    for table in records.TABLES.values():
        db.executemany(
            f"UPDATE held SET answer = ? WHERE name = ? AND (SELECT upload FROM {table} WHERE id = held.id) = ?",
            [(given, table, number) for number in numbers],
        )
