"""Alarms are raised by a reading, acknowledged by a person, and then closed."""

import json
from collections.abc import Iterable
from datetime import datetime
from typing import Literal

from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.text import when
from georel_core.site.changes import Author
from georel_core.site.database import Db, Site, now
from georel_core.site.instruments import Instrument
from georel_core.site.summary import Summary, Trigger

AlarmState = Literal["raised", "acknowledged", "closed"]
INTERNAL = {
    "instrument",
    "covers_to",
    "mail_claimed",
    "origin",
    "sources",
    "recheck",
    "measured",
}  # fields that exports leave out


class Alarm(Case):
    """A level that an instrument reached, and what has been done about it.

    ``instrument`` is the instrument's key and ``name`` its name. ``covers_to`` is the time of its latest reading when
    the alarm was closed. ``mail_claimed`` is when a sender took the alarm, until that sender has finished.
    One is ``withdrawn`` if it was closed because its reading was corrected or taken back.
    """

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
    channel: str | None
    withdrawn: bool
    origin: str
    sources: str
    recheck: str | None
    measured: float | None

    @property
    def state(self) -> AlarmState:
        """How far it has been handled."""
        if self.closed:
            return "closed"
        if self.acknowledged:
            return "acknowledged"
        return "raised"

    @property
    def text(self) -> str:
        """The instrument, the level, and the reading that reached it."""
        return f"{self.name}, {self.level_name}. {self.message} on {when(self.reading_time)}."

    @property
    def handling(self) -> str:
        """Who acknowledged and closed it, when, and with what comments."""
        if self.withdrawn and not self.acknowledged:
            return f"Closed by {self.closed_by}, {when(self.closed)}: {self.closing_comment}"
        if not self.acknowledged:
            return "Not yet acknowledged."
        text = f"Acknowledged by {self.acknowledged_by}, {when(self.acknowledged)}: {self.comment}"
        if self.closed:
            text += f" — Closed by {self.closed_by}, {when(self.closed)}: {self.closing_comment}"
        return text


def read_alarms(db: Db, where: str = "1") -> list[Alarm]:
    """All alarms: unacknowledged, acknowledged, and then closed ones, the last closed first.

    Within each group, the highest level comes first and then the newest. ``where`` is an SQL condition, which
    must hold no text from a user.
    """
    rows = db.execute(
        "SELECT alarms.*, coalesce(nullif(json_extract(body, '$.name'), ''), instruments.name) AS name FROM alarms "
        "JOIN instruments ON instrument = instruments.key "
        f"LEFT JOIN documents ON documents.kind = 'instrument' AND documents.key = instrument WHERE {where} "
        "ORDER BY closed IS NOT NULL, closed DESC, acknowledged IS NOT NULL, level DESC, id DESC"
    )
    return [Alarm(**row) for row in rows]


def alarms_of(site: Site) -> list[Alarm]:
    """All of a site's alarms, in the order of ``read_alarms``."""
    with site.read() as db:
        return read_alarms(db)


def open_counts(db: Db, at: datetime | None) -> dict[str, int]:
    """By instrument, the number of alarms that are open, or that were open at a time."""
    time = (at or datetime.max).isoformat()
    rows = db.execute(
        "SELECT instrument, count(*) FROM alarms WHERE reading_time <= ? AND (closed IS NULL OR closed > ?) GROUP BY 1",
        (time, time),
    )
    return dict(rows.fetchall())


def raise_new(db: Db, instrument: Instrument, triggers: Iterable[Trigger]) -> None:
    """Raise an alarm for each of an instrument's triggers that no earlier alarm covers."""
    for trigger in triggers:
        if _is_covered(db, instrument, trigger):
            continue
        db.execute(
            "INSERT INTO alarms (instrument, level, level_name, cause, message, action, reading_time, raised, "
            "origin, sources, channel, measured) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                instrument.key,
                trigger.level,
                trigger.name,
                trigger.cause,
                trigger.message,
                trigger.action,
                trigger.time.isoformat(),
                now().isoformat(),
                instrument.key,
                json.dumps([stream.key for stream in instrument.sources]),
                trigger.channel,
                trigger.measured,
            ),
        )


def _is_covered(db: Db, instrument: Instrument, trigger: Trigger) -> bool:
    """An alarm covers a trigger if all of these hold:

    - it is on the same channel, and has not been withdrawn;
    - its level is the same or higher;
    - it has the same cause, or is for the same reading;
    - it is still open, or the reading is no later than those that there were when it was closed.
    """
    covering = db.execute(
        "SELECT 1 FROM alarms WHERE instrument = :key AND level >= :level "
        "AND coalesce(channel, :first) = :channel AND NOT withdrawn "
        "AND (cause = :cause OR reading_time = :time) "
        "AND (closed IS NULL OR max(reading_time, covers_to) >= :time)",
        {
            "key": instrument.key,
            "first": instrument.channels[0].name,
            "channel": trigger.channel,
            "level": trigger.level,
            "cause": trigger.cause,
            "time": trigger.time.isoformat(),
        },
    )
    return covering.fetchone() is not None


def acknowledge(site: Site, number: int, author: Author) -> None:
    """Record who has seen a raised alarm. The author's reason is the comment, and must be given."""
    comment = author.with_reason("acknowledging an alarm").why.strip()
    with site.write() as db:
        _require(db, number, "raised")
        db.execute(
            "UPDATE alarms SET acknowledged = ?, acknowledged_by = ?, comment = ? WHERE id = ?",
            (now().isoformat(), author.who.strip(), comment, number),
        )


def close(site: Site, number: int, author: Author) -> None:
    """Close an acknowledged alarm, with a comment. If the next reading reaches the level, it raises a new one."""
    comment = author.with_reason("closing an alarm").why.strip()
    with site.write() as db:
        alarm = _require(db, number, "acknowledged")
        summary = db.execute("SELECT summary FROM instruments WHERE key = ?", (alarm.instrument,)).fetchone()[0]
        latest = Summary.model_validate_json(summary or "{}").time or alarm.reading_time
        db.execute(
            "UPDATE alarms SET closed = ?, closed_by = ?, closing_comment = ?, covers_to = ? WHERE id = ?",
            (now().isoformat(), author.who.strip(), comment, latest.isoformat(), number),
        )


def _require(db: Db, number: int, state: AlarmState) -> Alarm:
    """The alarm with this number, which must be in this state."""
    alarm = next((alarm for alarm in read_alarms(db) if alarm.id == number), None)
    if alarm is None:
        raise InputError(f"there is no alarm {number}.")
    if alarm.state == state:
        return alarm
    if alarm.state == "raised":
        raise InputError(f"alarm {number} must be acknowledged before it is closed.")
    raise InputError(f"alarm {number} is {alarm.state} already.")
