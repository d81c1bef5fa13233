"""Work out an instrument's summary, and the alarms that its new readings call for."""

import math
from collections.abc import Callable
from datetime import datetime
from functools import cache
from typing import Any

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.records import Axis
from georel_core.base.text import amount, count, when
from georel_core.models.forecast.outlook import Outlook, outlook
from georel_core.models.wall.assess import all_checks, assess_survey, fit_survey
from georel_core.models.wall.bending import curvature
from georel_core.models.wall.case import Limit
from georel_core.models.wall.profile import Profile
from georel_core.models.wall.whole import part_of
from georel_core.readers.series.suspect import suspect_readings
from georel_core.site import records
from georel_core.site.casings import casing_of
from georel_core.site.database import Site
from georel_core.site.levels import CAUSES, Levels, Trace, confirmed, reached
from georel_core.site.setup import Instrument, Setup
from georel_core.site.summary import Summary, Trigger
from georel_core.site.traces import casing_trace, series_trace

Facts = dict[str, Any]
Tracer = Callable[[float], Trace]  # for a rate's window in days
_RECENT_SURVEYS = 60  # enough for the checks that look back in time


def evaluate_levels(
    site: Site, setup: Setup, entry: Instrument, until: datetime | None = None, judged_to: int = 0
) -> tuple[Summary, list[Trigger], int]:
    """The summary, the triggers for alarms, and the last row that they take into account.

    Rows stored after ``judged_to`` are all judged, so a level that was passed in the night still raises its alarm.
    """
    facts, tracer = (_casing if entry.kind == "inclinometer" else _series)(site, setup, entry, until)
    levels = setup.levels_at(entry, facts.get("time", until))
    facts |= {"level": 0 if levels and levels.levels else None, "due_days": levels and levels.overdue_days}
    if tracer is None:
        return Summary(**facts), [], judged_to
    trace = tracer(levels.window_days if levels else 1.0)
    if np.isfinite(trace.rate[-1]):
        facts["rate_per_day"] = float(trace.rate[-1])
    facts["outlook"] = None if facts.get("problem") else _outlook(setup, entry, trace, levels)
    rules = _Rules(setup, entry, tracer)
    last, level = trace.time.size - 1, int(rules.held[-1])
    triggers = rules.triggers(last, level)
    if levels and levels.levels:
        frequencies = [levels.overdue_days, *(one.every_days for one in levels.levels[:level])]
        facts |= {
            "level": level,
            "level_count": len(levels.levels),
            "trigger": next(iter(triggers), None),
            "pending": rules.triggers(last, rules.each[-1])[0] if rules.each[-1] > level else None,
            "due_days": min(filter(None, frequencies), default=None),
        }
    if (new := np.flatnonzero((trace.ids > judged_to) & (rules.held > 0))).size:
        worst = int(new[rules.held[new].argmax()])
        triggers = rules.triggers(worst, int(rules.held[worst])) + triggers
    return Summary(**facts), triggers, max(judged_to, int(trace.ids.max()))


def _outlook(setup: Setup, entry: Instrument, trace: Trace, levels: Levels | None) -> Outlook:
    bounds = [(level.name, *level.bounds) for level in (levels.levels if levels else ()) if level.bounds]
    coming = [(s.name, s.start) for s in setup.stages.of(entry.settings.section) if s.start > trace.time[-1].item()]
    values = trace.value
    if entry.kind == "inclinometer":  # its largest movement, on the side where that now is
        values = trace.highest if values[-1] >= 0 else trace.lowest
    return outlook(trace.time, values, bounds, next(iter(coming), None), entry.type not in ("piezometer", "strut"))


def wall_limit(levels: Levels | None) -> Limit | None:
    """A casing's limit: its highest value level on each side."""
    lower, upper = levels.limits if levels else (None, None)
    sizes = [size if size and 1e-3 <= size <= 1e6 else None for size in (upper, lower and -lower)]
    reference = next(filter(None, sizes), None)
    if reference is None:
        return None
    positive, negative = (reference / size if size else 0.0 for size in sizes)
    return Limit(points=((0.0, reference),), weights=(positive, negative))


def point_exceedance(value: float, error: float, lower: float | None, upper: float | None) -> Probability:
    """P(true value beyond a limit) = Φ((value − upper)/error) + Φ((lower − value)/error)."""
    margins = [sign * (limit - value) for sign, limit in ((1, upper), (-1, lower)) if limit is not None]
    chance = sum(math.erfc(margin / error / math.sqrt(2)) / 2 for margin in margins)
    return Probability.exact(min(max(chance, 1e-300), 1.0))


class _Rules:
    """Every reading against the levels of the stage in which it was taken."""

    def __init__(self, setup: Setup, entry: Instrument, tracer: Tracer) -> None:
        self._unit, self._tracer = entry.unit, tracer
        stages, times = setup.stages.of(entry.settings.section), tracer(1.0).time
        self._sets = [setup.levels_in(entry, name) for name in ("", *(stage.name for stage in stages))]
        self._stage = np.searchsorted(np.array([s.start for s in stages], "datetime64[s]"), times, side="right")
        self._by_cause = np.zeros((len(CAUSES), times.size), np.int64)
        used = [(self._stage == k, levels) for k in np.unique(self._stage) if (levels := self._sets[k])]
        for rows, levels in used:
            self._by_cause[:, rows] = reached(tracer(levels.window_days), levels)[:, rows]
        self.each = self._by_cause.max(axis=0)
        self.held = self.each.copy()
        for rows, levels in used:
            self.held[rows] = confirmed(self.each, levels.in_a_row)[rows]

    def triggers(self, i: int, number: int) -> list[Trigger]:
        """One for each cause by which reading i reaches this level."""
        levels = self._sets[self._stage[i]]
        if levels is None or number == 0:
            return []
        trace, level, found = self._tracer(levels.window_days), levels.levels[number - 1], []
        for cause, top in zip(CAUSES, self._by_cause[:, i], strict=True):
            if top >= number:
                unit = f"{self._unit} a day" if cause == "rate" else self._unit
                threshold = next(v for one in levels.levels[number - 1 :] if (v := getattr(one, cause)) is not None)
                message = (
                    f"{'Rate' if cause == 'rate' else 'Value'} {amount(trace.measure(cause, levels)[i])} {unit} has "
                    f"reached the {'lower ' if cause == 'below' else ''}level of {threshold:g} {unit}"
                )
                about = {"name": level.name, "action": level.action, "time": trace.time[i].item()}
                found.append(Trigger(level=int(number), cause=cause, message=message, **about))
        return found


def _series(site: Site, setup: Setup, entry: Instrument, until: datetime | None) -> tuple[Facts, Tracer | None]:
    with site.read() as db:
        stored = records.series(db, entry.key, until)
    stored = stored.where(stored.review != "rejected")
    read = stored.where(np.isfinite(stored.value))
    if not read.time.size:
        return {"problem": "It has no readings."}, None
    time, value = read.time[-1].item(), float(read.value[-1])
    facts: Facts = {"readings": read.time.size, "unchecked": int((read.review == "unchecked").sum())}
    facts |= {"time": time, "value": value, "change": value - float(read.value[-2]) if read.time.size > 1 else None}
    if gaps := int((stored.time > read.time[-1]).sum()):
        facts["problem"] = f"It has given no value in {count(gaps, 'row')} since {when(time)}."
    elif read.review[-1] == "unchecked":
        doubt = suspect_readings(read.value, entry.unit, entry.settings.sensor).get(read.time.size - 1)
        facts["problem"] = doubt and doubt[0].upper() + doubt[1:]
    levels = setup.levels_at(entry, time)
    lower, upper = levels.limits if levels else (None, None)
    if lower is not None or upper is not None:
        sides = [f"{word} {limit:g}" for word, limit in (("below", lower), ("above", upper)) if limit is not None]
        either = lower is not None and upper == -lower
        facts["limit"] = f"{upper:g} {entry.unit}" if either else f"{' or '.join(sides)} {entry.unit}"
        facts["share_of_limit"] = abs(value / upper) if either and upper else None
        if entry.settings.error:
            facts["probability"] = point_exceedance(value, entry.settings.error, lower, upper)
    return facts, cache(lambda window: series_trace(read, window))


def _casing(site: Site, setup: Setup, entry: Instrument, until: datetime | None) -> tuple[Facts, Tracer | None]:
    with site.read() as db:
        stored = records.counted_surveys(db, entry.key, until)
    if not stored:
        return {"problem": "It has no surveys."}, None
    facts: Facts = {"readings": len(stored), "unchecked": sum(one.review == "unchecked" for one in stored)}
    facts["time"] = stored[-1].time
    # A setting that a new survey does not suit must not silence the alarm, so fall back on the plain readings.
    plain = entry.settings.but(wall=entry.settings.wall.but(corrections=(), axis="a"))
    for settings in (entry.settings, plain):
        try:
            surveys = casing_of(entry.name, stored, settings).surveys
            axis: Axis = settings.wall.axis
            profiles = [Profile.of(survey, axis, entry.name) for survey in surveys]
            break
        except InputError as error:
            facts.setdefault("problem", f"It cannot be assessed as set up: {error}")
    else:
        return facts, None
    case, latest = settings.wall, profiles[-1]
    value, depth = latest.peak
    recent = surveys if len(surveys) <= _RECENT_SURVEYS else (surveys[0], *surveys[-_RECENT_SURVEYS:])
    checks = all_checks(recent, case, only_last=True)[-1]
    facts |= {"value": value, "depth_m": depth, "checks": [check.message for check in checks]}
    if len(profiles) > 1:
        facts["change"] = value - float(np.interp(depth, profiles[-2].depth_m, profiles[-2].mm))
    limit, beam = wall_limit(setup.levels_at(entry, stored[-1].time)), setup.beams.get(entry.key)
    facts["part"] = part_of(surveys[-1], case, limit)
    if limit or beam:
        fit = fit_survey(entry.name, surveys[-1], None, case, ())
        if limit:
            result = assess_survey(fit, case, limit, 1.0)
            facts |= {"limit": limit.text, "share_of_limit": result.share_of_limit, "probability": result.exceedance}
        if beam and (bent := curvature(fit.conditioned, case.seed, beam.section.toe_m)):
            facts["stress"] = bent.stress(beam.section)
    return facts, cache(lambda window: casing_trace(profiles, stored, window))
