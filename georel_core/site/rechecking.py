"""Open alarms follow their readings. One whose reading was corrected is restated, or closed if it no longer stands."""

import json
import math
from collections.abc import Collection, Iterable
from typing import NamedTuple

from georel_core.site.alarms import Alarm, read_alarms
from georel_core.site.changes import Author
from georel_core.site.database import Db, now
from georel_core.site.evaluation import Evaluation
from georel_core.site.instruments import Instrument
from georel_core.site.setup import Setup
from georel_core.site.summary import Trigger


class Verdict(NamedTuple):
    """What becomes of an alarm. If it ``stands``, it does so on the reading of ``trigger``, or else as it is."""

    alarm: Alarm
    stands: bool
    trigger: Trigger | None = None
    sources: tuple[str, ...] = ()


def follow_edit(
    db: Db, before: Setup, after: Setup, author: Author, reason: str, taken_from: Collection[str] = ()
) -> None:
    """Give each alarm to the instrument that it now belongs to, and put those in doubt whose values may have changed.

    ``taken_from`` are the keys of streams that have lost readings.
    """
    changed = set()
    for key, instrument in after.instruments.items():
        earlier = before.instruments.get(key)
        is_reduced_otherwise = earlier is None or earlier.reduction_key != instrument.reduction_key
        if is_reduced_otherwise or (earlier and any(stream.key in taken_from for stream in earlier.sources)):
            changed.add(key)
            db.execute("UPDATE instruments SET summary_key = NULL, progress = NULL WHERE key = ?", (key,))
        if is_reduced_otherwise:  # its corrected history may reach a level
            db.execute("UPDATE instruments SET judged_to = 0 WHERE key = ?", (key,))

    doubt = json.dumps([author.who.strip(), reason])
    for alarm in read_alarms(db, "level > 0"):
        owner = after.owners.get(alarm.origin)
        if owner is not None and owner.key != alarm.instrument:
            db.execute("UPDATE alarms SET instrument = ? WHERE id = ?", (owner.key, alarm.id))
        if alarm.closed is None and owner is None:
            _withdraw(db, alarm, author.who.strip(), reason)
        elif alarm.closed is None and owner is not None and owner.key in changed:
            db.execute("UPDATE alarms SET recheck = ? WHERE id = ?", (doubt, alarm.id))


def in_doubt(db: Db) -> dict[str, list[Alarm]]:
    """By instrument, the open alarms that are waiting for a verdict."""
    by_instrument: dict[str, list[Alarm]] = {}
    for alarm in read_alarms(db, "recheck IS NOT NULL AND closed IS NULL"):
        by_instrument.setdefault(alarm.instrument, []).append(alarm)
    return by_instrument


def verdict_on(alarm: Alarm, instrument: Instrument, evaluation: Evaluation) -> Verdict:
    """It stands if its reading is unchanged, or if that or a later one still reaches its level.

    It also stands where that cannot be told: while the values cannot be worked out, or the channel has no levels.
    """
    channel = instrument.channel_named(alarm.channel) or instrument.channels[0]
    history = evaluation.histories.get(channel.name)
    if history is None:
        return Verdict(alarm, stands=bool(instrument.sources))
    figures = history.measured_at(alarm.reading_time, alarm.cause)
    if alarm.measured is not None and any(math.isclose(figure, alarm.measured, abs_tol=1e-9) for figure in figures):
        return Verdict(alarm, stands=True)
    if not history.has_levels:
        return Verdict(alarm, stands=bool(figures))
    trigger = history.first_at(alarm.level, alarm.cause, alarm.reading_time)
    return Verdict(alarm, trigger is not None, trigger, tuple(stream.key for stream in instrument.sources))


def apply(db: Db, verdicts: Iterable[Verdict]) -> None:
    """Restate or close each alarm, unless someone has closed it meanwhile."""
    for alarm, stands, trigger, sources in verdicts:
        db.execute("UPDATE alarms SET recheck = NULL WHERE id = ?", (alarm.id,))
        if not stands:
            _withdraw(db, alarm, *json.loads(alarm.recheck or ""))
        elif trigger is not None:
            db.execute(
                "UPDATE alarms SET message = ?, reading_time = ?, channel = ?, measured = ?, sources = ? "
                "WHERE id = ? AND closed IS NULL",
                (
                    trigger.message,
                    trigger.time.isoformat(),
                    trigger.channel,
                    trigger.measured,
                    json.dumps(sources),
                    alarm.id,
                ),
            )


def _withdraw(db: Db, alarm: Alarm, who: str, reason: str) -> None:
    db.execute(
        "UPDATE alarms SET closed = ?, closed_by = ?, closing_comment = ?, withdrawn = 1 "
        "WHERE id = ? AND closed IS NULL",
        (now(db).isoformat(), who, reason, alarm.id),
    )
