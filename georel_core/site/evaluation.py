"""Compare an instrument's readings with its levels, to give its summary and the triggers for its alarms."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from georel_core.models.forecast.outlook import acceleration_of
from georel_core.site.casing_record import casing_record
from georel_core.site.database import Site
from georel_core.site.instruments import Instrument
from georel_core.site.latest_reading import ChannelRecord
from georel_core.site.level_history import DEFAULT_WINDOW_DAYS, LevelHistory
from georel_core.site.levels import Levels
from georel_core.site.point_record import point_record
from georel_core.site.progress import Progress
from georel_core.site.setup import Setup
from georel_core.site.summary import Summary, Trigger


class Evaluation(NamedTuple):
    """An instrument's summary, the triggers that call for alarms, and the last database row that they cover.

    ``histories`` has each judged channel that has readings.
    """

    summary: Summary
    triggers: list[Trigger]
    last_row: int
    histories: dict[str, LevelHistory]
    progress: Progress | None


def evaluate_levels(
    site: Site,
    setup: Setup,
    instrument: Instrument,
    until: datetime | None = None,
    evaluated_to_row: int = 0,
    progress: Progress | None = None,
) -> Evaluation:
    """Evaluate the readings up to ``until``, or all of them, on every channel that has levels.

    The summary describes the latest reading of the worst channel. Each channel's triggers are those of its latest
    reading, and before them those of its worst reading stored after ``evaluated_to_row``. So a level that was passed
    in the night raises its alarm even if the value has fallen back.
    """
    read = casing_record if instrument.definition.has_surveys else point_record
    record = read(site, setup, instrument, until, progress)
    summaries = []
    triggers = []
    histories = {}
    last_row = evaluated_to_row
    for channel in record.channels:
        history = None
        if channel.trace_for is not None:
            history = LevelHistory(setup, channel.instrument, channel.trace_for)
            histories[channel.instrument.channel.name] = history
            triggers += history.worst_since(evaluated_to_row) + history.triggers(-1, int(history.confirmed[-1]))
            last_row = max(last_row, int(channel.trace_for(DEFAULT_WINDOW_DAYS).ids.max()))
        levels = setup.levels_at(channel.instrument, channel.latest.time or until)
        summaries.append(_summary(channel, levels, history))
    return Evaluation(_governing(summaries), triggers, last_row, histories, record.progress)


def summary_on_channel(site: Site, setup: Setup, instrument: Instrument) -> Summary:
    """A point's summary on the channel that it is seen on, whether or not that governs."""
    (channel,) = point_record(site, setup, instrument, None, None, [instrument]).channels
    history = LevelHistory(setup, instrument, channel.trace_for) if channel.trace_for else None
    return _summary(channel, setup.levels_at(instrument, channel.latest.time), history)


def _summary(channel: ChannelRecord, levels: Levels | None, history: LevelHistory | None) -> Summary:
    instrument, latest, trace_for, trend = channel
    name = instrument.channel.name
    level_count = len(levels.levels) if levels else 0
    if trace_for is None or history is None:
        return Summary(**vars(latest), channel=name, level=0 if level_count else None, due_days=_due_days(levels, 0))

    confirmed_level = int(history.confirmed[-1])
    reached_level = int(history.reached[-1])
    trigger = None
    if level_count and confirmed_level:
        trigger = history.triggers(-1, confirmed_level)[0]
    pending = None
    if level_count and reached_level > confirmed_level:
        pending = history.triggers(-1, reached_level)[0]
    rate = trace_for(levels.window_days if levels else DEFAULT_WINDOW_DAYS).rate[-1]
    speeding = None
    if trend is not None and instrument.definition.moves and not latest.problem:
        speeding = acceleration_of(*trend)
    return Summary(
        **vars(latest),
        channel=name,
        rate_per_day=float(rate) if np.isfinite(rate) else None,
        level=confirmed_level if level_count else None,
        level_count=level_count,
        trigger=trigger,
        pending=pending,
        due_days=_due_days(levels, confirmed_level),
        speeding=speeding,
    )


def _governing(summaries: list[Summary]) -> Summary:
    """The worst channel's. It takes any other channel's problem, and the shortest interval that any asks for."""
    if len(summaries) == 1:
        return summaries[0]
    worst = max(summaries, key=_severity)
    problem = next((summary.problem for summary in (worst, *summaries) if summary.problem), None)
    due_days = min((summary.due_days for summary in summaries if summary.due_days is not None), default=None)
    return worst.model_copy(update={"problem": problem, "due_days": due_days})


def _severity(summary: Summary) -> tuple[float, ...]:
    """Each figure settles only the ties that are left by those before it."""
    level = summary.level or 0
    return (
        level > 0 and level == summary.level_count,
        level,
        summary.pending.level if summary.pending else 0,
        summary.value is not None,
        summary.level is not None,
        summary.speeding is not None and not level,
        summary.share_of_limit or 0,
    )


def _due_days(levels: Levels | None, confirmed_level: int) -> float | None:
    """The shortest interval between readings that the routine, or any level up to this one, asks for."""
    if levels is None:
        return None
    intervals = [levels.overdue_days]
    intervals += [level.every_days for level in levels.levels[:confirmed_level]]
    return min((days for days in intervals if days is not None), default=None)
