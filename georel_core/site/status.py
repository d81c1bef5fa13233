"""The state of every instrument, worst first. Summaries are recomputed only where something has changed."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal

from georel_core import __version__
from georel_core.base.text import count
from georel_core.site import alarms, records, uploads
from georel_core.site.database import Site, StoreError, now
from georel_core.site.evaluation import evaluate_levels
from georel_core.site.setup import Instrument, Setup, read_setup
from georel_core.site.summary import Summary

State = Literal["level", "pending", "unreadable", "awaiting", "overdue", "no levels", "ok"]
_WORST_FIRST: tuple[State, ...] = ("level", "pending", "unreadable", "awaiting", "overdue", "no levels", "ok")
_for_clients: dict[tuple[Path, str], tuple[str, Summary]] = {}


@dataclass(frozen=True)
class Status:
    """Only a fresh, readable instrument that has levels and reaches none of them is "ok".

    ``awaiting`` counts the newer readings that a client cannot see until they are checked.
    """

    entry: Instrument
    summary: Summary
    age_days: float | None
    problem: str | None
    open_alarms: int
    awaiting: int = 0

    @property
    def overdue(self) -> bool:
        return (
            not self.awaiting and self.age_days is not None and self.age_days > (self.summary.due_days or float("inf"))
        )

    @property
    def state(self) -> State:
        summary = self.summary
        found = summary.level, summary.pending, self.problem, self.awaiting, self.overdue, summary.level is None, True
        return next(state for state, holds in zip(_WORST_FIRST, found, strict=True) if holds)

    @property
    def label(self) -> str:
        trigger, pending = self.summary.trigger, self.summary.pending
        if trigger or pending:
            return trigger.name if trigger else f"{pending and pending.name}, unconfirmed"
        return {"ok": "Within levels", "awaiting": "Awaiting checking"}.get(self.state, self.state.capitalize())

    @property
    def reasons(self) -> list[str]:
        summary = self.summary
        found = [f"{summary.trigger.message}." if summary.trigger else None]
        found += [f"{summary.pending.message}, but not yet in enough readings in a row." if summary.pending else None]
        found += [self.problem]
        found += [f"{count(self.awaiting, 'newer reading')} awaiting checking." if self.awaiting else None]
        if self.overdue:
            found += [f"It was last read {self.age} ago, and is due every {summary.due_days:g} d."]
        found += ["No trigger levels are set." if summary.level is None else None]
        found += [summary.outlook.warning(self.entry.unit) if summary.outlook else None]
        found += [f"{summary.stress.brief}." if summary.stress and self.overstressed else None]
        return [reason for reason in found if reason]

    @property
    def age(self) -> str:
        if self.age_days is None:
            return ""
        return count(int(self.age_days), "day") if self.age_days >= 2 else f"{max(24 * self.age_days, 0):.0f} h"

    @property
    def accelerating(self) -> bool:
        return bool(self.summary.outlook and self.summary.outlook.speeding)

    @property
    def overstressed(self) -> bool:
        """Even the cracked section's moment has a 5 % chance of being over the capacity."""
        return self.summary.stress is not None and self.summary.stress.cracked.over_capacity.value >= 0.05

    @property
    def is_exception(self) -> bool:
        return self.state != "ok" or self.open_alarms > 0 or self.accelerating or self.overstressed


def statuses(site: Site, at: datetime | None = None) -> tuple[Setup, list[Status]]:
    """As things stand, or as the readings up to ``at`` stand against today's levels."""
    setup, summaries = refresh(site)
    with site.read() as db:
        failed, open_alarms = uploads.failed_for(db, at), alarms.open_counts(db, at)
        awaiting = records.awaiting(db) if site.role == "client" else {}
    found = []
    for key, summary in summaries.items():
        entry = setup.instruments[key]
        if at is not None and (summary.time is None or summary.time > at or summary.problem):
            summary = evaluate_levels(site, setup, entry, at)[0]
        age = ((at or now()) - summary.time).total_seconds() / 86400 if summary.time else None
        future = "Its latest reading is dated in the future." if age is not None and age < -1 else None
        problem = None if key in awaiting and not summary.readings else summary.problem or failed.get(key) or future
        found.append(Status(entry, summary, age, problem, open_alarms.get(key, 0), awaiting.get(key, 0)))
    return setup, sorted(found, key=_badness)


def refresh(site: Site) -> tuple[Setup, dict[str, Summary]]:
    """Bring stale summaries up to date and raise their alarms.

    Whoever next looks at the site does this, so a process that died after storing readings loses no alarm.
    """
    with site.read() as db:
        setup = read_setup(db, site.folder.name)
        cached = {row["key"]: row for row in db.execute("SELECT key, summary_key, summary, judged_to FROM instruments")}
    summaries, fresh, is_client = {}, [], site.role == "client"
    for key, entry in setup.instruments.items():
        if entry.settings.retired:
            continue
        wanted = inputs_key(setup, entry)
        if cached[key]["summary_key"] == wanted:
            summaries[key] = Summary.model_validate_json(cached[key]["summary"])
            continue
        if is_client:  # who can write no cache, and whose figures must raise no alarm
            known = _for_clients.get(place := (site.path, key))
            _for_clients[place] = (
                known if known and known[0] == wanted else (wanted, evaluate_levels(site, setup, entry)[0])
            )
            summaries[key] = _for_clients[place][1]
            continue
        summaries[key], triggers, judged_to = evaluate_levels(site, setup, entry, None, cached[key]["judged_to"])
        fresh.append((entry, wanted, triggers, judged_to))
    if fresh:
        with suppress(StoreError), site.write() as db:  # a full or read-only disk still shows its status
            latest = read_setup(db)
            for entry, wanted, triggers, judged_to in fresh:
                if entry.key in latest.instruments and inputs_key(latest, latest.instruments[entry.key]) == wanted:
                    alarms.raise_new(db, entry.key, triggers)
                    db.execute(
                        "UPDATE instruments SET summary_key = ?, summary = ?, judged_to = ? WHERE key = ?",
                        (wanted, summaries[entry.key].model_dump_json(), judged_to, entry.key),
                    )
    return setup, summaries


def inputs_key(setup: Setup, entry: Instrument) -> str:
    """A hash of everything that an instrument's results depend on."""
    stages = [(stage.name, stage.start) for stage in setup.stages.of(entry.settings.section)]
    levels = [setup.levels_in(entry, name) for name in ("", *(name for name, _ in stages))]
    settings = entry.settings.model_dump_json(exclude={"x_m", "y_m", "bearing_deg"})
    parts = (
        __version__,
        entry.revision,
        settings,
        stages,
        [one and one.model_dump_json() for one in (*levels, setup.beams.get(entry.key))],
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _badness(status: Status) -> tuple[float, ...]:
    summary = status.summary
    chance = summary.probability.value if summary.probability else 0.0
    state = _WORST_FIRST.index(status.state)
    to_go = summary.level_count - summary.level if summary.level else 0
    return (
        -(summary.level or 0),
        to_go,
        state,
        -status.is_exception,
        -status.open_alarms,
        -round(chance, 3),
        -(summary.share_of_limit or 0),
    )
