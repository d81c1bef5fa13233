"""Alarms that no reading raises: silence of any kind, and a kept analysis that is over its limit.

A condition lasts. It raises one alarm however long it does, and another only after it has ended.
"""

from collections.abc import Collection, Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

from georel_core.base.probability import small_percent
from georel_core.site.alarms import ANALYSIS, read_alarms
from georel_core.site.database import Db, now
from georel_core.site.kept import AnalysisRow

OVERDUE = "overdue"
SENSOR = "sensor"
FILE = "file"
FOLDER = "folder"
OUT_OF_DATE = "out of date"
SILENCE = (OVERDUE, SENSOR, FILE, FOLDER, OUT_OF_DATE)
_GEOREL = "GeoRel"


class Condition(NamedTuple):
    """``key`` tells it from others of its cause. Once its alarm is closed, only a new ``state`` raises another."""

    cause: str
    key: str
    subject: str
    title: str
    message: str
    action: str
    time: datetime
    instrument: str = ""
    state: str = ""


def settle(db: Db, causes: Collection[str], present: Iterable[Condition], may_raise: bool = True) -> int:
    """Make the alarms of some causes agree with the conditions that are present. Gives the number raised.

    An alarm of silence closes by itself when that ends. One of an analysis waits for a person, as a level's does.
    """
    conditions = {f"{condition.cause}/{condition.key}": condition for condition in present}
    covered = set()
    for alarm in read_alarms(db, "level = 0 AND (lasting IS NOT NULL OR closed IS NULL)"):
        if alarm.cause not in causes:
            continue
        condition = conditions.get(alarm.origin)
        lasting = None
        if condition is not None and (not alarm.closed or alarm.lasting == condition.state):
            covered.add(alarm.origin)
            lasting = condition.state
        if lasting != alarm.lasting:
            db.execute("UPDATE alarms SET lasting = ? WHERE id = ?", (lasting, alarm.id))
        if condition is None and not alarm.closed and alarm.cause in SILENCE:
            db.execute(
                "UPDATE alarms SET closed = ?, closed_by = ?, closing_comment = 'It has ended.' WHERE id = ?",
                (now(db).isoformat(), _GEOREL, alarm.id),
            )
    new = {origin: condition for origin, condition in conditions.items() if may_raise and origin not in covered}
    for origin, condition in new.items():
        db.execute(
            "INSERT INTO alarms (instrument, level, level_name, cause, message, action, reading_time, raised, origin, "
            "sources, subject, lasting) VALUES (:instrument, 0, :title, :cause, :message, :action, :time, :raised, "
            ":origin, '[]', :subject, :state)",
            condition._asdict() | {"time": condition.time.isoformat(), "raised": now(db).isoformat(), "origin": origin},
        )
    return len(new)


def of_analyses(rows: Iterable[AnalysisRow]) -> Iterator[Condition]:
    """Each finding that is over its limit, and each analysis that no longer follows its readings."""
    for row in rows:
        kept = row.kept
        outcome = row.standing.outcome
        time = outcome.readings_to or outcome.time
        if row.is_out_of_date:
            action = "Open it on its page, and keep it again."
            yield Condition(OUT_OF_DATE, kept.key, kept.name, "Out of date", row.standing.why, action, time)
        if row.finding.over_limit and not row.finding.unsupported:
            accepted = f"the {small_percent(kept.acceptable)} that is accepted" if kept.acceptable else "its limit"
            yield Condition(
                cause=ANALYSIS,
                key=f"{kept.key}/{row.finding.subject}",
                subject=row.name,
                title=f"Over {accepted}",
                message=row.finding.summary + (" It rests on the example's assumed case." if kept.example else ""),
                action="Review it with the designer.",
                time=time,
                state=f"{kept.version}/{outcome.readings}",
            )
