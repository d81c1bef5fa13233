"""Alarms are raised by a reading, acknowledged by a person, and then closed."""

from collections.abc import Iterable
from datetime import datetime

from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.text import when
from georel_core.site.changes import Author
from georel_core.site.database import Db, Site, now
from georel_core.site.summary import Summary, Trigger

INTERNAL = {"instrument", "covers_to", "mail_claimed"}  # fields that exports leave out


class Alarm(Case):
    id: int
    instrument: str
    name: str
    level: int
    level_name: str
    cause: str
    message: str
    action: str
    reading_time: datetime
    raised: datetime
    acknowledged: datetime | None
    acknowledged_by: str | None
    comment: str | None
    closed: datetime | None
    closed_by: str | None
    closing_comment: str | None
    covers_to: datetime | None
    mail_claimed: datetime | None
    mailed: datetime | None

    @property
    def state(self) -> str:
        return "closed" if self.closed else "acknowledged" if self.acknowledged else "raised"

    @property
    def text(self) -> str:
        return f"{self.name}, {self.level_name}. {self.message} on {when(self.reading_time)}."

    @property
    def handling(self) -> str:
        if not self.acknowledged:
            return "Not yet acknowledged."
        text = f"Acknowledged by {self.acknowledged_by}, {when(self.acknowledged)}: {self.comment}"
        return text + (
            f" — Closed by {self.closed_by}, {when(self.closed)}: {self.closing_comment}" * bool(self.closed)
        )


def read_alarms(db: Db) -> list[Alarm]:
    """Unacknowledged, acknowledged and then closed ones; among those, the highest level and the newest first."""
    rows = db.execute(
        "SELECT alarms.*, instruments.name FROM alarms JOIN instruments ON instrument = key "
        "ORDER BY closed IS NOT NULL, closed DESC, acknowledged IS NOT NULL, level DESC, id DESC"
    )
    return [Alarm(**row) for row in rows]


def alarms_of(site: Site) -> list[Alarm]:
    with site.read() as db:
        return read_alarms(db)


def open_counts(db: Db, at: datetime | None) -> dict[str, int]:
    time = (at or datetime.max).isoformat()
    rows = db.execute(
        "SELECT instrument, count(*) FROM alarms WHERE reading_time <= ? AND (closed IS NULL OR closed > ?) GROUP BY 1",
        (time, time),
    )
    return dict(rows.fetchall())


def raise_new(db: Db, key: str, triggers: Iterable[Trigger]) -> None:
    """An open alarm covers its own level and those under it. A closed one covers the readings before it closed."""
    for trigger in triggers:
        covered = db.execute(
            "SELECT 1 FROM alarms WHERE instrument = ? AND level >= ? AND (cause = ? OR reading_time = ?) "
            "AND (closed IS NULL OR max(reading_time, covers_to) >= ?)",
            (key, trigger.level, trigger.cause, trigger.time.isoformat(), trigger.time.isoformat()),
        ).fetchone()
        if not covered:
            about = trigger.level, trigger.name, trigger.cause, trigger.message, trigger.action
            db.execute(
                "INSERT INTO alarms (instrument, level, level_name, cause, message, action, reading_time, raised) "
                "VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                (key, *about, trigger.time.isoformat(), now().isoformat()),
            )


def acknowledge(site: Site, number: int, author: Author) -> None:
    comment = author.with_reason("acknowledging an alarm").why.strip()
    with site.write() as db:
        _require(db, number, "raised")
        db.execute(
            "UPDATE alarms SET acknowledged = ?, acknowledged_by = ?, comment = ? WHERE id = ?",
            (now().isoformat(), author.who.strip(), comment, number),
        )


def close(site: Site, number: int, author: Author) -> None:
    """If the next reading is still over the level, it raises a new alarm."""
    comment = author.with_reason("closing an alarm").why.strip()
    with site.write() as db:
        alarm = _require(db, number, "acknowledged")
        summary = db.execute("SELECT summary FROM instruments WHERE key = ?", (alarm.instrument,)).fetchone()[0]
        latest = Summary.model_validate_json(summary).time or alarm.reading_time
        db.execute(
            "UPDATE alarms SET closed = ?, closed_by = ?, closing_comment = ?, covers_to = ? WHERE id = ?",
            (now().isoformat(), author.who.strip(), comment, latest.isoformat(), number),
        )


def _require(db: Db, number: int, state: str) -> Alarm:
    alarm = next((alarm for alarm in read_alarms(db) if alarm.id == number), None)
    if alarm is None:
        raise InputError(f"there is no alarm {number}.")
    if alarm.state != state:
        cause = "must be acknowledged before it is closed" if alarm.state == "raised" else f"is {alarm.state} already"
        raise InputError(f"alarm {number} {cause}.")
    return alarm
