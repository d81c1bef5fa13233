"""Which level each of a channel's readings reaches."""

from datetime import datetime

import numpy as np

from georel_core.base.text import amount
from georel_core.site.instruments import Instrument
from georel_core.site.latest_reading import TraceForWindow
from georel_core.site.levels import CAUSES, Levels, confirmed, reached
from georel_core.site.setup import Setup
from georel_core.site.summary import Trigger

DEFAULT_WINDOW_DAYS = 1.0  # for the rate of an instrument that has no levels


class LevelHistory:
    """Every reading against the levels of the stage in which it was taken.

    For each reading, ``reached`` is the highest level that it reaches, and ``confirmed`` the highest that enough
    readings in a row have reached. Levels count from 1, and 0 is none.
    """

    def __init__(self, setup: Setup, instrument: Instrument, trace_for: TraceForWindow) -> None:
        self._instrument = instrument
        self._trace_for = trace_for
        self._plain_trace = trace_for(DEFAULT_WINDOW_DAYS)
        times = self._plain_trace.time

        # Stage 0 is the time before the first stage starts.
        stages = setup.stages.of(instrument.settings.section)
        stage_names = ["", *(stage.name for stage in stages)]
        stage_starts = np.array([stage.start for stage in stages], "datetime64[s]")
        self._levels_in_stage = [setup.levels_in(instrument, name) for name in stage_names]
        self._stage_of_reading = np.searchsorted(stage_starts, times, side="right")

        stages_with_levels = []
        for stage_number in range(self._stage_of_reading[0], self._stage_of_reading[-1] + 1):
            levels = self._levels_in_stage[stage_number]
            if levels is not None:
                stages_with_levels.append((self._stage_of_reading == stage_number, levels))

        self._reached_by_cause = np.zeros((len(CAUSES), times.size), np.int64)
        for in_stage, levels in stages_with_levels:
            trace = trace_for(levels.window_days)
            self._reached_by_cause[:, in_stage] = reached(trace, levels)[:, in_stage]
        if instrument.settings.baseline is not None and instrument.definition.counts_from_baseline(instrument.settings):
            self._reached_by_cause[:, times < np.datetime64(instrument.settings.baseline)] = 0
        self.has_levels = any(levels and levels.levels for levels in self._levels_in_stage)
        self.reached = self._reached_by_cause.max(axis=0)

        # A run of readings in a row may begin in an earlier stage.
        self.confirmed = self.reached.copy()
        for in_stage, levels in stages_with_levels:
            self.confirmed[in_stage] = confirmed(self.reached, levels.in_a_row)[in_stage]

    def worst_since(self, row: int) -> list[Trigger]:
        """The triggers of the first and the last of the worst readings stored after this row of the database."""
        new_at_a_level = np.flatnonzero((self._plain_trace.ids > row) & (self.confirmed > 0))
        if not new_at_a_level.size:
            return []
        level_number = int(self.confirmed[new_at_a_level].max())
        worst = new_at_a_level[self.confirmed[new_at_a_level] == level_number]
        return [trigger for each in sorted({worst[0], worst[-1]}) for trigger in self.triggers(each, level_number)]

    def first_at(self, level_number: int, cause: str, since: datetime) -> Trigger | None:
        """That of the first reading from a time on that is confirmed at this level or higher, by this cause."""
        by_cause = self._reached_by_cause[CAUSES.index(cause)]
        is_there = (self.confirmed >= level_number) & (by_cause >= level_number)
        readings = np.flatnonzero(is_there & (self._plain_trace.time >= np.datetime64(since)))
        if not readings.size:
            return None
        return next(trigger for trigger in self.triggers(int(readings[0]), level_number) if trigger.cause == cause)

    def measured_at(self, time: datetime, cause: str) -> list[float]:
        """The figure that a threshold of this cause is compared with, for each reading at a time."""
        figures = []
        for reading in np.flatnonzero(self._plain_trace.time == np.datetime64(time)):
            levels = self._levels_in_stage[self._stage_of_reading[reading]] or Levels(scope="group", target="none")
            figures.append(float(self._trace_for(levels.window_days).measure(cause, levels)[reading]))
        return figures

    def triggers(self, reading: int, level_number: int) -> list[Trigger]:
        """One trigger for each cause by which the reading at this position reaches this level, or a higher one."""
        levels = self._levels_in_stage[self._stage_of_reading[reading]]
        if levels is None or level_number == 0:
            return []
        trace = self._trace_for(levels.window_days)
        level = levels.levels[level_number - 1]
        below = np.flatnonzero(self.reached[:reading] < level_number)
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
                    message=_trigger_message(cause, measured, threshold, self._instrument),
                    action=level.action,
                    time=trace.time[reading].item(),
                    channel=self._instrument.channel.name,
                    measured=measured,
                    threshold=threshold,
                    this_and_higher=levels.levels[level_number - 1 :],
                    last_below=trace.time[below[-1]].item() if below.size else None,
                )
            )
        return triggers


def _first_threshold_from(levels: Levels, level_number: int, cause: str) -> float:
    """This level's threshold for a cause or, if it has none, that of the next level up that has."""
    thresholds = [level.threshold(cause) for level in levels.levels[level_number - 1 :]]
    return next(threshold for threshold in thresholds if threshold is not None)


def _trigger_message(cause: str, measured: float, threshold: float, instrument: Instrument) -> str:
    unit = instrument.unit
    which = f" of {instrument.channel.name}:" if len(instrument.channels) > 1 else ""
    if cause == "rate":
        return f"Rate{which} {amount(measured)} {unit} a day has reached the level of {threshold:g} {unit} a day"
    if cause == "below":
        return f"Value{which} {amount(measured)} {unit} has reached the lower level of {threshold:g} {unit}"
    return f"Value{which} {amount(measured)} {unit} has reached the level of {threshold:g} {unit}"
