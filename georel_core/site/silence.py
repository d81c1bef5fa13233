"""Where the site has gone silent: overdue instruments, dead sensors, and files that did not go in."""

from collections.abc import Iterator, Sequence

from georel_core.base.text import when
from georel_core.readers.source import file_key
from georel_core.site import conditions, future, uploads
from georel_core.site.conditions import FILE, OVERDUE, SENSOR, Condition
from georel_core.site.database import Db, Site, now
from georel_core.site.status import Status, statuses

_CAUSES = (OVERDUE, SENSOR, FILE)
_ANSWER = "Answer, correct or dismiss it on the Upload page."


def raise_alarms(site: Site) -> list[Status]:
    """Raise an alarm for each new silence, and close those that have ended. Gives the statuses."""
    return _settle(site, may_raise=True)


def close_ended(site: Site) -> None:
    """Only the watcher raises these alarms, but whoever ends a silence need not wait for it."""
    with site.read() as db:
        query = "SELECT 1 FROM alarms WHERE lasting IS NOT NULL AND cause IN (?, ?, ?)"
        is_any = db.execute(query, _CAUSES).fetchone()
    if is_any:
        _settle(site, may_raise=False)


def _settle(site: Site, may_raise: bool) -> list[Status]:
    _, instruments = statuses(site)
    with site.write() as db:
        conditions.settle(db, _CAUSES, [*_of_instruments(db, instruments), *_of_files(db)], may_raise)
    return instruments


def _of_instruments(db: Db, instruments: Sequence[Status]) -> Iterator[Condition]:
    for status in instruments:
        key = status.entry.key
        name = status.entry.name
        summary = status.summary
        faults = [status.problem] if status.problem and not status.waits_on_file else summary.dead_sensors
        if faults:
            action = "Check the sensor, and how it is set up."
            yield Condition(SENSOR, key, name, "Unreadable", " ".join(faults), action, summary.time or now(db), key)
        if status.overdue and summary.time is not None:
            message = f"It was last read on {when(summary.time)}, and is due every {summary.due_days:g} d."
            yield Condition(OVERDUE, key, name, "Overdue", message, "Read it, or check its logger.", summary.time, key)


def _of_files(db: Db) -> Iterator[Condition]:
    """An instrument's files that fail day after day are one condition. Each new one is a new state of it."""
    for upload in reversed(uploads.unresolved(db)):
        title = "Waiting for an answer" if upload.is_question else "Not imported"
        key = file_key(upload.file)
        yield Condition(FILE, key, upload.file, title, upload.problem or "", _ANSWER, upload.time, state=str(upload.id))
    for held in future.unanswered(db):
        key = f"future/{file_key(held.file)}"
        yield Condition(
            FILE, key, held.file, "Dated in the future", held.text, _ANSWER, now(db), state=str(held.upload)
        )
