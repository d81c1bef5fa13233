"""The state of every instrument, worst first."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal, get_args

from georel_core.base.text import count, some
from georel_core.site import alarms, future, records, uploads
from georel_core.site.database import Site
from georel_core.site.evaluation import evaluate_levels
from georel_core.site.setup import Instrument, Setup, groups_of
from georel_core.site.summaries import refresh, with_forecasts
from georel_core.site.summary import Summary

State = Literal["level", "pending", "unreadable", "awaiting", "overdue", "not read", "no levels", "ok"]
_WORST_FIRST: tuple[State, ...] = get_args(State)
_STATE_LABELS: dict[State, str] = {
    "level": "Level",
    "pending": "Pending",
    "unreadable": "Unreadable",
    "awaiting": "Awaiting checking",
    "overdue": "Overdue",
    "not read": "Not yet read",
    "no levels": "No levels",
    "ok": "Within levels",
}
_OVERSTRESSED_PROBABILITY = 0.05
_SECONDS_A_DAY = 86400


@dataclass(frozen=True)
class Status:
    """An instrument (``entry``), on the channel that governs, as it stands at one time.

    ``age_days`` is the age of its latest reading, and ``problem`` says why that reading cannot be relied on.
    ``awaiting`` counts the newer readings that a client cannot see until they are checked.
    ``unjudged`` names the anchors or axes that have no levels, where others have.
    One that ``waits_on_file`` has no problem of its own, only a file that did not go in whole.
    """

    entry: Instrument
    summary: Summary
    age_days: float | None
    problem: str | None
    open_alarms: int
    awaiting: int = 0
    unjudged: tuple[str, ...] = ()
    waits_on_file: bool = False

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
        if self.summary.time is None:
            return "not read"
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
        reasons += summary.dead_sensors
        if self.awaiting:
            reasons.append(f"{count(self.awaiting, 'newer reading')} awaiting checking.")
        if self.overdue:
            reasons.append(f"It was last read {self.age} ago, and is due every {summary.due_days:g} d.")
        if self.state == "not read":
            reasons.append("It is in the register, and has no readings yet.")
        if summary.level is None:
            reasons.append("No trigger levels are set.")
        elif self.unjudged:
            reasons.append(f"No trigger levels are set on {some(list(self.unjudged), 12)}.")
        if summary.speeding:
            reasons.append(summary.speeding.warning(self.entry.unit))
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
        """Whether the movement is speeding up."""
        return self.summary.speeding is not None

    @property
    def overstressed(self) -> bool:
        """Whether the moment has a probability of 5 % or more of being over capacity, even for a cracked section."""
        if self.summary.stress is None:
            return False
        return self.summary.stress.cracked.over_capacity.value >= _OVERSTRESSED_PROBABILITY

    @property
    def is_to_set_up(self) -> bool:
        """Whether it merely has no levels, or no readings yet."""
        return self.state in ("no levels", "not read")

    @property
    def is_exception(self) -> bool:
        """Whether the overview and the report list it among the instruments that need attention."""
        return self.state != "ok" or self.open_alarms > 0 or self.accelerating or self.overstressed


def statuses(site: Site, at: datetime | None = None) -> tuple[Setup, list[Status]]:
    """The site's setup, and the status of every instrument that is not retired, worst first. They lack forecasts.

    With ``at``, the readings up to that time are compared with today's levels.
    """
    setup, summaries = refresh(site)
    with site.read() as db:
        failed_imports = uploads.failed_for(db, at, setup)
        for held in future.unanswered(db) if at is None else ():
            owners = (setup.owners[stream].key for stream in held.streams if stream in setup.owners)
            failed_imports |= dict.fromkeys(owners, held.text)
        open_alarms = alarms.open_counts(db, at)
        awaiting = records.awaiting(db) if site.role == "client" else {}

    unsorted = []
    for key, summary in summaries.items():
        instrument = setup.instruments[key]
        if at is not None and not _holds_at(summary, at):
            summary = evaluate_levels(site, setup, instrument, at).summary
        age_days = None
        if summary.time is not None:
            age_days = ((at or setup.now()) - summary.time).total_seconds() / _SECONDS_A_DAY
        hidden = max((awaiting.get(stream.key, 0) for stream in instrument.sources), default=0)
        is_unread = summary.time is None and not instrument.fault and not _has_rows(instrument)
        if hidden or is_unread or (key in failed_imports and not summary.readings):
            problem = failed_imports.get(key)  # it lacks readings that this visitor can see, which is no fault
        else:
            problem = _problem(summary, failed_imports.get(key), age_days)
        problem = problem or _problem_of_levels(setup, instrument)
        governing = instrument.on(summary.channel)
        unjudged = _unjudged(setup, instrument)
        waits = problem is not None and problem == failed_imports.get(key)
        unsorted.append(Status(governing, summary, age_days, problem, open_alarms.get(key, 0), hidden, unjudged, waits))
    return setup, sorted(unsorted, key=_worst_first)


def forecast(site: Site, setup: Setup, chosen: Sequence[Status], at: datetime | None = None) -> list[Status]:
    """The same statuses, with their forecasts."""
    summaries = with_forecasts(site, setup, [(status.entry, status.summary) for status in chosen], at)
    return [replace(status, summary=summary) for status, summary in zip(chosen, summaries, strict=True)]


def _unjudged(setup: Setup, instrument: Instrument) -> tuple[str, ...]:
    if not instrument.definition.has_like_channels:
        return ()
    judged = {each.channel for each in setup.judged_channels(instrument)}
    return tuple(channel.name for channel in instrument.channels if channel not in judged)


def _has_rows(instrument: Instrument) -> bool:
    """A formula has those of the instruments that it reads."""
    return bool(instrument.feeds if instrument.definition.has_files else instrument.sources)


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


def _problem_of_levels(setup: Setup, instrument: Instrument) -> str | None:
    """Levels that were right when they were set may not suit the readings that have come since."""
    mixed = next(filter(None, map(setup.mixed_groups.get, groups_of(instrument))), None)
    if mixed:
        return mixed[0].upper() + mixed[1:]
    for levels in setup.level_sets_of(instrument) if instrument.sources else ():
        channel = instrument.channel_named(levels.channel)
        if channel is None and levels.scope == "instrument":
            return f"It has levels on {levels.channel}, but no such channel."
        if channel is not None and levels.unit and levels.in_unit(channel.unit) is None:
            return f"It has levels in {levels.unit}, but its readings are in {channel.unit}."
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
