"""Alarms are raised by a reading, acknowledged by a person, and then closed."""

import json
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Literal

from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.text import sentence, when
from georel_core.site.changes import Author
from georel_core.site.database import Db, Site, now
from georel_core.site.instruments import Instrument
from georel_core.site.levels import CAUSES
from georel_core.site.summary import Summary, Trigger

AlarmState = Literal["raised", "acknowledged", "closed"]
ANALYSIS = "analysis"  # the cause of one that a kept analysis raised
# The fields that exports leave out.
INTERNAL = {"instrument", "covers_to", "origin", "sources", "recheck", "measured", "threshold", "subject", "lasting"}


class Alarm(Case):
    """A level that an instrument reached, or one of ``conditions``, and what has been done about it.

    - ``instrument`` is the instrument's key, or empty. ``name`` is its name, or else the alarm's ``subject``.
    - ``origin`` is the instrument on which it was raised, before any merge; or the key of its condition.
    - ``sources`` are the streams that its reading came from. ``recheck`` says why that reading may no longer stand.
    - ``covers_to`` is the time of the instrument's latest reading when the alarm was closed.
    - ``mailed`` is when it had gone to all who are told first, by mail or otherwise.
    - ``lasting`` is the state of its condition, and None once that has ended.
    - One is ``withdrawn`` if it was closed because its reading was corrected or taken back.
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
    mailed: datetime | None
    channel: str | None
    withdrawn: bool
    origin: str
    sources: str
    recheck: str | None
    measured: float | None
    threshold: float | None
    subject: str | None
    lasting: str | None

    @property
    def is_of_level(self) -> bool:
        """Whether a reading raised it."""
        return self.cause in CAUSES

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
        if self.cause == ANALYSIS:  # its figures are those that raised it
            return f"{self.name}, {self.level_name}. On {when(self.reading_time)}: {self.message}"
        if not self.is_of_level:
            return f"{self.name}, {self.level_name}. {self.message}"
        return f"{self.name}, {self.level_name}. {self.message} on {when(self.reading_time)}."

    @property
    def handling(self) -> str:
        """Who acknowledged and closed it, when, and with what comments."""
        if self.closed and not self.acknowledged:
            return f"Closed by {self.closed_by}, {when(self.closed)}: {sentence(self.closing_comment or '')}"
        if not self.acknowledged:
            return "Not yet acknowledged."
        if self.closed and (self.closed_by, self.closing_comment) == (self.acknowledged_by, self.comment):
            return f"Acknowledged and closed by {self.closed_by}, {when(self.closed)}: {sentence(self.comment or '')}"
        text = f"Acknowledged by {self.acknowledged_by}, {when(self.acknowledged)}: {sentence(self.comment or '')}"
        if self.closed:
            text += f" Closed by {self.closed_by}, {when(self.closed)}: {sentence(self.closing_comment or '')}"
        return text


def read_alarms(db: Db, where: str = "1") -> list[Alarm]:
    """All alarms: unacknowledged, acknowledged, and then closed ones, the last closed first.

    Within each group, the highest level comes first and then the newest. ``where`` is an SQL condition, which
    must hold no text from a user.
    """
    rows = db.execute(
        "SELECT alarms.*, coalesce(nullif(json_extract(body, '$.name'), ''), instruments.name, subject) AS name "
        "FROM alarms LEFT JOIN instruments ON instrument = instruments.key "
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
            "origin, sources, channel, measured, threshold) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                instrument.key,
                trigger.level,
                trigger.name,
                trigger.cause,
                trigger.message,
                trigger.action,
                trigger.time.isoformat(),
                now(db).isoformat(),
                instrument.key,
                json.dumps([stream.key for stream in instrument.sources]),
                trigger.channel,
                trigger.measured,
                trigger.threshold,
            ),
        )


def _is_covered(db: Db, instrument: Instrument, trigger: Trigger) -> bool:
    """An alarm covers a trigger if all of these hold:

    - it is on the same channel, and has not been withdrawn;
    - its level is still one of those in force, by name, and is the same; or is higher, with its threshold unchanged;
    - it has the same cause, or is for the same reading;
    - it is still open; or the reading is no later than those that there were when it was closed, and its level's
      threshold has not changed since;
    - the value has not fallen back from it and then, after it was acknowledged, reached the level afresh.
    """
    candidates = db.execute(
        "SELECT level_name, cause, threshold, closed FROM alarms WHERE instrument = :key AND level > 0 "
        "AND coalesce(channel, :first) = :channel AND NOT withdrawn AND (cause = :cause OR reading_time = :time) "
        "AND (closed IS NULL OR max(reading_time, min(covers_to, closed)) >= :time) "
        "AND (closed IS NOT NULL OR acknowledged IS NULL OR acknowledged >= :time OR reading_time >= :below)",
        {
            "key": instrument.key,
            "first": instrument.channels[0].name,
            "channel": trigger.channel,
            "cause": trigger.cause,
            "time": trigger.time.isoformat(),
            "below": (trigger.last_below or datetime.min).isoformat(),
        },
    )
    for name, cause, threshold, closed in candidates:
        for level in trigger.this_and_higher:
            is_unchanged = threshold is None or level.threshold(cause) in (None, threshold)
            if level.name == name and (is_unchanged or (not closed and name == trigger.name)):
                return True
    return False


def acknowledge(site: Site, number: int, author: Author) -> None:
    """Record who has seen a raised alarm. The author's reason is the comment, and must be given."""
    advance(site, [number], author, ["raised"])


def close(site: Site, number: int, author: Author) -> None:
    """Close an acknowledged alarm, with a comment. If the next reading reaches the level, it raises a new one."""
    advance(site, [number], author, ["acknowledged"])


def advance(site: Site, numbers: Iterable[int], author: Author, steps: Sequence[AlarmState]) -> None:
    """Take each alarm past these states, with one comment: all of them, or none. Each must be in one of the states."""
    doing = "closing an alarm" if "acknowledged" in steps else "acknowledging an alarm"
    comment = author.with_reason(doing).why.strip()
    with site.write() as db:
        signed = now(db).isoformat(), author.who.strip(), comment
        for number in dict.fromkeys(numbers):
            alarm = _require(db, number, steps)
            if alarm.state == "raised":
                db.execute(
                    "UPDATE alarms SET acknowledged = ?, acknowledged_by = ?, comment = ? WHERE id = ?",
                    (*signed, number),
                )
            if "acknowledged" in steps:
                query = "SELECT max(summary) FROM instruments WHERE key = ?"
                (summary,) = db.execute(query, (alarm.instrument,)).fetchone()
                latest = Summary.model_validate_json(summary or "{}").time or alarm.reading_time
                db.execute(
                    "UPDATE alarms SET closed = ?, closed_by = ?, closing_comment = ?, covers_to = ? WHERE id = ?",
                    (*signed, latest.isoformat(), number),
                )


def _require(db: Db, number: int, states: Sequence[AlarmState]) -> Alarm:
    """The alarm with this number, which must be in one of these states."""
    alarm = next(iter(read_alarms(db, f"id = {number:d}")), None)
    if alarm is None:
        raise InputError(f"there is no alarm {number}.")
    if alarm.state in states:
        return alarm
    if alarm.state == "raised":
        raise InputError(f"alarm {number} must be acknowledged before it is closed.")
    raise InputError(f"alarm {number} is {alarm.state} already.")


def of_no_instrument(site: Site, at: datetime | None = None) -> int:
    """The number of open alarms of files, folders and analyses. A client is shown none."""
    with site.read() as db:
        return open_counts(db, at).get("", 0) if site.role == "editor" else 0
