"""Compare an instrument's readings with its levels, to give its summary and the triggers for its alarms."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from georel_core.base.text import amount
from georel_core.models.forecast.outlook import Outlook, outlook
from georel_core.site.database import Site
from georel_core.site.latest_reading import TraceForWindow, latest_reading
from georel_core.site.latest_reading import wall_limit as wall_limit
from georel_core.site.levels import CAUSES, Levels, Trace, confirmed, reached
from georel_core.site.setup import Instrument, Setup
from georel_core.site.summary import Summary, Trigger

_DEFAULT_WINDOW_DAYS = 1.0  # for the rate of an instrument that has no levels


class Evaluation(NamedTuple):
    """An instrument's summary, the triggers that call for alarms, and the last database row that they cover."""

    summary: Summary
    triggers: list[Trigger]
    last_row: int


def evaluate_levels(
    site: Site, setup: Setup, instrument: Instrument, until: datetime | None = None, evaluated_to_row: int = 0
) -> Evaluation:
    """Evaluate the readings up to ``until``, or all of them.

    The summary describes the latest reading. The triggers are those of the latest reading, and before them those of
    the worst reading stored after ``evaluated_to_row``. So a level that was passed in the night raises its alarm even
    if the value has fallen back.
    """
    latest, trace_for = latest_reading(site, setup, instrument, until)
    levels = setup.levels_at(instrument, latest.time or until)
    level_count = len(levels.levels) if levels else 0
    if trace_for is None:
        summary = Summary(**vars(latest), level=0 if level_count else None, due_days=_due_days(levels, 0))
        return Evaluation(summary, [], evaluated_to_row)

    trace = trace_for(levels.window_days if levels else _DEFAULT_WINDOW_DAYS)
    history = _LevelHistory(setup, instrument, trace_for)
    last = trace.time.size - 1
    confirmed_level = int(history.confirmed[last])
    reached_level = int(history.reached[last])
    triggers = history.triggers(last, confirmed_level)

    trigger = None
    if level_count and triggers:
        trigger = triggers[0]
    pending = None
    if level_count and reached_level > confirmed_level:
        pending = history.triggers(last, reached_level)[0]
    rate_per_day = None
    if np.isfinite(trace.rate[last]):
        rate_per_day = float(trace.rate[last])
    forecast = None
    if not latest.problem:
        forecast = _outlook(setup, instrument, trace, levels)
    summary = Summary(
        **vars(latest),
        rate_per_day=rate_per_day,
        level=confirmed_level if level_count else None,
        level_count=level_count,
        trigger=trigger,
        pending=pending,
        due_days=_due_days(levels, confirmed_level),
        outlook=forecast,
    )

    new_at_a_level = np.flatnonzero((trace.ids > evaluated_to_row) & (history.confirmed > 0))
    if new_at_a_level.size:
        worst = int(new_at_a_level[history.confirmed[new_at_a_level].argmax()])
        triggers = history.triggers(worst, int(history.confirmed[worst])) + triggers
    return Evaluation(summary, triggers, max(evaluated_to_row, int(trace.ids.max())))


def _due_days(levels: Levels | None, confirmed_level: int) -> float | None:
    """The shortest interval between readings that the routine, or any level up to this one, asks for."""
    if levels is None:
        return None
    intervals = [levels.overdue_days]
    intervals += [level.every_days for level in levels.levels[:confirmed_level]]
    return min((days for days in intervals if days is not None), default=None)


def _outlook(setup: Setup, instrument: Instrument, trace: Trace, levels: Levels | None) -> Outlook:
    """The forecast against each value level, as far as the start of the next stage."""
    bounds = []
    if levels is not None:
        bounds = [(level.name, *level.bounds) for level in levels.levels if level.bounds]

    next_stage = None
    for stage in setup.stages.of(instrument.settings.section):
        if stage.start > trace.time[-1].item():
            next_stage = (stage.name, stage.start)
            break

    # A casing is forecast by its largest movement on the side where the largest now is.
    if instrument.kind != "inclinometer":
        values = trace.value
    elif trace.value[-1] >= 0:
        values = trace.highest
    else:
        values = trace.lowest
    measures_movement = instrument.type not in ("piezometer", "strut")
    return outlook(trace.time, values, bounds, next_stage, measures_movement)


class _LevelHistory:
    """Every reading against the levels of the stage in which it was taken.

    For each reading, ``reached`` is the highest level that it reaches, and ``confirmed`` the highest that enough
    readings in a row have reached. Levels count from 1, and 0 is none.
    """

    def __init__(self, setup: Setup, instrument: Instrument, trace_for: TraceForWindow) -> None:
        self._unit = instrument.unit
        self._trace_for = trace_for
        times = trace_for(_DEFAULT_WINDOW_DAYS).time

        # Stage 0 is the time before the first stage starts.
        stages = setup.stages.of(instrument.settings.section)
        stage_names = ["", *(stage.name for stage in stages)]
        stage_starts = np.array([stage.start for stage in stages], "datetime64[s]")
        self._levels_in_stage = [setup.levels_in(instrument, name) for name in stage_names]
        self._stage_of_reading = np.searchsorted(stage_starts, times, side="right")

        stages_with_levels = []
        for stage_number in np.unique(self._stage_of_reading):
            levels = self._levels_in_stage[stage_number]
            if levels is not None:
                stages_with_levels.append((self._stage_of_reading == stage_number, levels))

        self._reached_by_cause = np.zeros((len(CAUSES), times.size), np.int64)
        for in_stage, levels in stages_with_levels:
            trace = trace_for(levels.window_days)
            self._reached_by_cause[:, in_stage] = reached(trace, levels)[:, in_stage]
        self.reached = self._reached_by_cause.max(axis=0)

        # A run of readings in a row may begin in an earlier stage.
        self.confirmed = self.reached.copy()
        for in_stage, levels in stages_with_levels:
            self.confirmed[in_stage] = confirmed(self.reached, levels.in_a_row)[in_stage]

    def triggers(self, reading: int, level_number: int) -> list[Trigger]:
        """One trigger for each cause by which the reading at this position reaches this level, or a higher one."""
        levels = self._levels_in_stage[self._stage_of_reading[reading]]
        if levels is None or level_number == 0:
            return []
        trace = self._trace_for(levels.window_days)
        level = levels.levels[level_number - 1]
        triggers = []
        for cause, highest_level in zip(CAUSES, self._reached_by_cause[:, reading], strict=True):
            if highest_level < level_number:
                continue
            measured = trace.measure(cause, levels)[reading]
            threshold = _first_threshold_from(levels, level_number, cause)
            triggers.append(
                Trigger(
                    level=level_number,
                    name=level.name,
                    cause=cause,
                    message=_trigger_message(cause, measured, threshold, self._unit),
                    action=level.action,
                    time=trace.time[reading].item(),
                )
            )
        return triggers


def _first_threshold_from(levels: Levels, level_number: int, cause: str) -> float:
    """This level's threshold for a cause or, if it has none, that of the next level up that has."""
    thresholds = [level.threshold(cause) for level in levels.levels[level_number - 1 :]]
    return next(threshold for threshold in thresholds if threshold is not None)


def _trigger_message(cause: str, measured: float, threshold: float, unit: str) -> str:
    if cause == "rate":
        return f"Rate {amount(measured)} {unit} a day has reached the level of {threshold:g} {unit} a day"
    if cause == "below":
        return f"Value {amount(measured)} {unit} has reached the lower level of {threshold:g} {unit}"
    return f"Value {amount(measured)} {unit} has reached the level of {threshold:g} {unit}"
