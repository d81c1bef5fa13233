"""When each folder's watcher last ran, and whether that is too long ago."""

from datetime import UTC, datetime, timedelta
from statistics import median

from georel_core.base.case import Case
from georel_core.base.text import count, when
from georel_core.base.times import clock_named, now_on, on_clock
from georel_core.site import conditions
from georel_core.site.conditions import FOLDER, Condition
from georel_core.site.database import Db, Site, now, zone_of

_FIRST_GUESS_SECONDS = 3600  # between scheduled runs, until a few have shown it
_GAPS_KEPT = 5
_RUNS_MISSED = 3
_LEAST_SILENCE = timedelta(minutes=15)
_FOLDER_MAY_BE_AWAY = timedelta(minutes=30)


class Heartbeat(Case):
    """Its times are in UTC. ``every_seconds`` is its interval if it was told one; ``gaps`` are those it has had."""

    folder: str
    time: datetime
    every_seconds: float | None = None
    gaps: tuple[float, ...] = ()
    away_since: datetime | None = None
    error: str | None = None

    @property
    def has_stopped(self) -> bool:
        """Whether it has missed three runs, and a quarter of an hour."""
        seconds = self.every_seconds or (median(self.gaps) if len(self.gaps) > 2 else _FIRST_GUESS_SECONDS)
        return now_on(UTC) - self.time > max(timedelta(seconds=_RUNS_MISSED * seconds), _LEAST_SILENCE)


def heartbeats(db: Db) -> list[Heartbeat]:
    """One for each folder that has been watched."""
    return [Heartbeat.model_validate_json(body) for (body,) in db.execute("SELECT body FROM watchers ORDER BY folder")]


def local(db: Db, utc: datetime) -> datetime:
    """By the site's clock."""
    return on_clock(utc, UTC, clock_named(zone_of(db)))


def beat(db: Db, folder: str, every_seconds: float | None, is_away: bool) -> None:
    """Record a run. A folder that stays away raises an alarm."""
    time = now_on(UTC)
    last = next((each for each in heartbeats(db) if each.folder == folder), Heartbeat(folder=folder, time=time))
    gaps = (*last.gaps, (time - last.time).total_seconds()) if time > last.time else last.gaps
    away_since = (last.away_since or time) if is_away else None
    _put(db, last.but(time=time, every_seconds=every_seconds, gaps=gaps[-_GAPS_KEPT:], away_since=away_since))
    _settle_folders(db)


def note_error(db: Db, folder: str, error: str | None) -> None:
    """What went wrong in sending, in the run that was last recorded."""
    for each in heartbeats(db):
        if each.folder == folder and each.error != error:
            _put(db, each.but(error=error))


def forget(site: Site, folder: str) -> None:
    """A folder that is no longer watched is no longer missed."""
    with site.write() as db:
        db.execute("DELETE FROM watchers WHERE folder = ?", (folder,))
        _settle_folders(db)


def _put(db: Db, heartbeat: Heartbeat) -> None:
    db.execute("INSERT OR REPLACE INTO watchers VALUES (?, ?)", (heartbeat.folder, heartbeat.model_dump_json()))


def _settle_folders(db: Db) -> None:
    away = []
    for each in heartbeats(db):
        if each.away_since is not None and each.time - each.away_since >= _FOLDER_MAY_BE_AWAY:
            message = f"The watcher has not found it since {when(local(db, each.away_since))}."
            action = "Check its drive or its share."
            away.append(Condition(FOLDER, each.folder, each.folder, "Folder missing", message, action, now(db)))
    conditions.settle(db, [FOLDER], away)


def warnings(db: Db, unsent: int, with_causes: bool = True) -> list[str]:
    """What a banner says. ``unsent`` counts the alarms that wait."""
    said = []
    every = heartbeats(db)
    for each in every:
        if each.has_stopped:
            said.append(
                f"The watcher has stopped: it last ran on {when(local(db, each.time))}. New files are not imported, "
                "and no alarm is sent."
            )
        elif each.away_since is not None:
            said.append(f"The watcher has not found its folder since {when(local(db, each.away_since))}.")
        else:
            continue
        if with_causes:
            said[-1] += f" The folder is {each.folder}. If it is no longer watched, say so under Site, Who is told."
    last = max(every, key=lambda each: each.time, default=None)
    errors = last.error if last and with_causes else None
    if unsent:
        said.append(f"{count(unsent, 'alarm')} not yet sent" + (f": {errors}." if errors else "."))
    elif errors:
        said.append(f"In the watcher's last run, {errors}.")
    query = "SELECT DISTINCT refusal FROM deliveries JOIN alarms ON id = alarm WHERE closed IS NULL AND refusal > ''"
    refusals = [refusal for (refusal,) in db.execute(query) if with_causes and refusal not in (errors or "")]
    if refusals:
        said.append(f"An open alarm has not reached everyone: {'; '.join(refusals)}.")
    return said
