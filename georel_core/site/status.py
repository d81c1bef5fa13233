"""The state of every instrument, worst first. Summaries are recomputed only where something has changed."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal, NamedTuple

from georel_core import __version__
from georel_core.base.case import Case
from georel_core.base.text import count
from georel_core.site import alarms, records, uploads
from georel_core.site.database import Site, StoreError, now
from georel_core.site.evaluation import Evaluation, evaluate_levels
from georel_core.site.setup import Instrument, Setup, read_setup
from georel_core.site.summary import Summary

State = Literal["level", "pending", "unreadable", "awaiting", "overdue", "no levels", "ok"]
_WORST_FIRST: tuple[State, ...] = ("level", "pending", "unreadable", "awaiting", "overdue", "no levels", "ok")
_STATE_LABELS: dict[State, str] = {
    "level": "Level",
    "pending": "Pending",
    "unreadable": "Unreadable",
    "awaiting": "Awaiting checking",
    "overdue": "Overdue",
    "no levels": "No levels",
    "ok": "Within levels",
}
_OVERSTRESSED_PROBABILITY = 0.05
_SECONDS_A_DAY = 86400


class _CachedSummary(NamedTuple):
    inputs_key: str
    summary: Summary


class _Recomputed(NamedTuple):
    inputs_key: str
    evaluation: Evaluation


_client_summaries: dict[tuple[Path, str], _CachedSummary] = {}  # by the site's path and the instrument's key


@dataclass(frozen=True)
class Status:
    """An instrument (``entry``) as it stands at one time.

    ``age_days`` is the age of its latest reading, and ``problem`` says why that reading cannot be relied on.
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
        """Whether the latest reading is older than the interval at which readings are due."""
        if self.awaiting:
            return False
        if self.age_days is None or self.summary.due_days is None:
            return False
        return self.age_days > self.summary.due_days

    @property
    def state(self) -> State:
        """The worst state that applies. Only a fresh, readable instrument that is within its levels is "ok"."""
        if self.summary.level:
            return "level"
        if self.summary.pending:
            return "pending"
        if self.problem:
            return "unreadable"
        if self.awaiting:
            return "awaiting"
        if self.overdue:
            return "overdue"
        if self.summary.level is None:
            return "no levels"
        return "ok"

    @property
    def label(self) -> str:
        """The state in a word or two, or the name of the level that is reached."""
        if self.summary.trigger:
            return self.summary.trigger.name
        if self.summary.pending:
            return f"{self.summary.pending.name}, unconfirmed"
        return _STATE_LABELS[self.state]

    @property
    def reasons(self) -> list[str]:
        """A sentence for everything that needs attention: the states worst first, then the forecast and bending."""
        summary = self.summary
        reasons = []
        if summary.trigger:
            reasons.append(f"{summary.trigger.message}.")
        if summary.pending:
            reasons.append(f"{summary.pending.message}, but not yet in enough readings in a row.")
        if self.problem:
            reasons.append(self.problem)
        if self.awaiting:
            reasons.append(f"{count(self.awaiting, 'newer reading')} awaiting checking.")
        if self.overdue:
            reasons.append(f"It was last read {self.age} ago, and is due every {summary.due_days:g} d.")
        if summary.level is None:
            reasons.append("No trigger levels are set.")
        if summary.outlook:
            warning = summary.outlook.warning(self.entry.unit)
            if warning:
                reasons.append(warning)
        if summary.stress and self.overstressed:
            reasons.append(f"{summary.stress.brief}.")
        return reasons

    @property
    def age(self) -> str:
        """The latest reading's age, in hours up to two days and then in whole days. Empty with no reading."""
        if self.age_days is None:
            return ""
        if self.age_days >= 2:
            return count(int(self.age_days), "day")
        return f"{max(24 * self.age_days, 0):.0f} h"

    @property
    def accelerating(self) -> bool:
        """Whether the forecast finds that the movement is speeding up."""
        return self.summary.outlook is not None and bool(self.summary.outlook.speeding)

    @property
    def overstressed(self) -> bool:
        """Whether the moment has a probability of 5 % or more of being over capacity, even for a cracked section."""
        if self.summary.stress is None:
            return False
        return self.summary.stress.cracked.over_capacity.value >= _OVERSTRESSED_PROBABILITY

    @property
    def is_exception(self) -> bool:
        """Whether the overview and the report list it among the instruments that need attention."""
        return self.state != "ok" or self.open_alarms > 0 or self.accelerating or self.overstressed


def statuses(site: Site, at: datetime | None = None) -> tuple[Setup, list[Status]]:
    """The site's setup, and the status of every instrument that is not retired, worst first.

    With ``at``, the readings up to that time are compared with today's levels.
    """
    setup, summaries = refresh(site)
    with site.read() as db:
        failed_imports = uploads.failed_for(db, at)
        open_alarms = alarms.open_counts(db, at)
        awaiting = records.awaiting(db) if site.role == "client" else {}

    unsorted = []
    for key, summary in summaries.items():
        instrument = setup.instruments[key]
        if at is not None and not _holds_at(summary, at):
            summary = evaluate_levels(site, setup, instrument, at).summary
        age_days = None
        if summary.time is not None:
            age_days = ((at or now()) - summary.time).total_seconds() / _SECONDS_A_DAY
        if key in awaiting and not summary.readings:
            problem = None  # it has readings, though the client cannot see any yet
        else:
            problem = _problem(summary, failed_imports.get(key), age_days)
        unsorted.append(Status(instrument, summary, age_days, problem, open_alarms.get(key, 0), awaiting.get(key, 0)))
    return setup, sorted(unsorted, key=_worst_first)


def _holds_at(summary: Summary, at: datetime) -> bool:
    """Whether today's summary is also that of an earlier time. One with a problem may owe it to a later row."""
    return summary.time is not None and summary.time <= at and not summary.problem


def _problem(summary: Summary, failed_import: str | None, age_days: float | None) -> str | None:
    if summary.problem:
        return summary.problem
    if failed_import:
        return failed_import
    if age_days is not None and age_days < -1:
        return "Its latest reading is dated in the future."
    return None


def _worst_first(status: Status) -> tuple[float, ...]:
    """The sort key. Each figure settles only the ties that are left by those before it."""
    summary = status.summary
    level = summary.level or 0
    levels_left = summary.level_count - level if level else 0
    probability = summary.probability.value if summary.probability else 0.0
    return (
        -level,
        levels_left,
        _WORST_FIRST.index(status.state),
        not status.is_exception,
        -status.open_alarms,
        -round(probability, 3),
        -(summary.share_of_limit or 0),
    )


def refresh(site: Site) -> tuple[Setup, dict[str, Summary]]:
    """Bring stale summaries up to date and raise their alarms. Gives the setup, and the summaries by key.

    Whoever next looks at the site does this, so a process that died after storing readings loses no alarm.
    """
    with site.read() as db:
        setup = read_setup(db, site.folder.name)
        rows = db.execute("SELECT key, summary_key, summary, judged_to FROM instruments")
        stored = {row["key"]: row for row in rows}
    is_client = site.role == "client"

    summaries = {}
    recomputed = {}
    for key, instrument in setup.instruments.items():
        if instrument.settings.retired:
            continue
        current_inputs = inputs_key(setup, instrument)
        if stored[key]["summary_key"] == current_inputs:
            summaries[key] = Summary.model_validate_json(stored[key]["summary"])
        elif is_client:
            summaries[key] = _summary_for_client(site, setup, instrument, current_inputs)
        else:
            evaluation = evaluate_levels(site, setup, instrument, None, stored[key]["judged_to"])
            summaries[key] = evaluation.summary
            recomputed[key] = _Recomputed(current_inputs, evaluation)
    if recomputed:
        with suppress(StoreError):  # a full or read-only disk still shows its status
            _store_and_raise_alarms(site, recomputed)
    return setup, summaries


def _summary_for_client(site: Site, setup: Setup, instrument: Instrument, current_inputs: str) -> Summary:
    """A client cannot write to the site, so these summaries are cached in memory and raise no alarm."""
    cache_key = (site.path, instrument.key)
    cached = _client_summaries.get(cache_key)
    if cached is None or cached.inputs_key != current_inputs:
        cached = _CachedSummary(current_inputs, evaluate_levels(site, setup, instrument).summary)
        _client_summaries[cache_key] = cached
    return cached.summary


def _store_and_raise_alarms(site: Site, recomputed: dict[str, _Recomputed]) -> None:
    """In one transaction. An instrument that someone has changed since it was evaluated waits for the next refresh."""
    with site.write() as db:
        setup = read_setup(db)
        for key, (evaluated_inputs, evaluation) in recomputed.items():
            instrument = setup.instruments.get(key)
            if instrument is None or inputs_key(setup, instrument) != evaluated_inputs:
                continue
            alarms.raise_new(db, key, evaluation.triggers)
            db.execute(
                "UPDATE instruments SET summary_key = ?, summary = ?, judged_to = ? WHERE key = ?",
                (evaluated_inputs, evaluation.summary.model_dump_json(), evaluation.last_row, key),
            )


def inputs_key(setup: Setup, instrument: Instrument) -> str:
    """A hash of everything that an instrument's summary depends on. Its position and bearing are not among them."""
    stages = setup.stages.of(instrument.settings.section)
    documents: list[Case | None] = [setup.levels_in(instrument, "")]
    documents += [setup.levels_in(instrument, stage.name) for stage in stages]
    documents.append(setup.beams.get(instrument.key))
    inputs = (
        __version__,
        instrument.revision,
        instrument.settings.model_dump_json(exclude={"x_m", "y_m", "bearing_deg"}),
        [(stage.name, stage.start) for stage in stages],
        [None if document is None else document.model_dump_json() for document in documents],
    )
    return hashlib.sha256(repr(inputs).encode()).hexdigest()
