"""The report's section for each instrument. Like instruments share one scale, so that pages can be compared."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from georel_core.base.records import Array, Casing
from georel_core.base.text import count, sentence, some, when
from georel_core.charts import meeting
from georel_core.charts import site as site_charts
from georel_core.charts.plan import look_of
from georel_core.charts.wall import cumulative
from georel_core.models.forecast.outlook import ASSUMPTIONS as FORECAST_ASSUMPTIONS
from georel_core.models.forecast.outlook import Outlook
from georel_core.models.wall.assess import fit_latest
from georel_core.models.wall.bending import curvature
from georel_core.models.wall.detail import credible_band
from georel_core.models.wall.profile import Profile
from georel_core.models.wall.wording import assumptions
from georel_core.report.document import Block, Figures, Heading, Paragraph, Table
from georel_core.report.snapshot import Snapshot
from georel_core.site.casing_record import wall_limit
from georel_core.site.changes import Change
from georel_core.site.contents import is_worked_out, readings_of, shown_channels, worked_reading
from georel_core.site.design import design_at
from georel_core.site.histories import History
from georel_core.site.records import StoredSeries
from georel_core.site.setup import Instrument
from georel_core.site.status import Status
from georel_core.site.wording import channel_rows, figures, level_rows, probability_sentence, rules_text, signed

_MOST_CHANGES = 12
_CONCERN = 0.05  # the probability from which a forecast or a bending moment gets a figure
_FIGURES_A_ROW = 2
_HEIGHT_IN = 3.4
_Readings = Casing | StoredSeries | None


class _Scale(NamedTuple):
    low: float
    high: float


class _Period(NamedTuple):
    start: datetime
    end: datetime


class _Family(NamedTuple):
    """Instruments of one family share a scale."""

    type: str
    unit: str
    group: str


def instrument_sections(snapshot: Snapshot, statuses: Sequence[Status], first_runs_on: bool = False) -> Iterator[Block]:
    """A sheet for each of these instruments: status, figures, levels, checks and comments."""
    histories = snapshot.histories
    scales = _scales(snapshot, histories)
    period = _period(snapshot, histories)
    for number, status in enumerate(statuses):
        instrument = status.entry
        readings = readings_of(snapshot.site, instrument, snapshot.until)
        yield from _status_blocks(snapshot, status, runs_on=first_runs_on and not number)
        charts: list[go.Figure] = []
        history = histories.get(instrument.key)
        if history is not None:
            charts += _reading_charts(snapshot, instrument, readings, history, scales[_family(instrument)], period)
            charts += _meeting_charts(snapshot, status, readings, history)
            yield Figures(charts[:_FIGURES_A_ROW], _HEIGHT_IN)
        yield from _outlook_and_levels(snapshot, status)
        for text in _checks_and_corrections(snapshot, status, readings):
            yield Paragraph(text, small=True)
        yield from comments(snapshot, instrument)
        for start in range(_FIGURES_A_ROW, len(charts) if snapshot.has_every_sheet else 0, _FIGURES_A_ROW):
            yield Figures(charts[start : start + _FIGURES_A_ROW], _HEIGHT_IN)


def comments(snapshot: Snapshot, instrument: Instrument | None) -> Iterator[Block]:
    """The comments on an instrument or on the whole site, oldest first.

    Comments are often written after the date that they are about, so each has its own date. A large site's
    report gives those of the period, or else the last.
    """
    notes = snapshot.notes_on(instrument)
    if not snapshot.has_every_sheet:
        notes = [note for note in notes if note.time > snapshot.start] or notes[-1:]
    if notes:
        yield Heading("Engineer's comments")
    for note in notes:
        yield Paragraph(f"{note.who}, {when(note.time)}: {note.text}")


def _status_blocks(snapshot: Snapshot, status: Status, runs_on: bool) -> Iterator[Block]:
    instrument = status.entry
    summary = status.summary
    title = f"{instrument.name}: {instrument.definition.noun}"
    if instrument.settings.section:
        title += f", section {instrument.settings.section}"
    yield Heading(title, 1, listed=False, runs_on=runs_on)

    look = look_of(status)
    row = {"Level": f"{look.sign} {status.label}", **figures(status), "Read": when(summary.time)}
    row["Change"] = signed(snapshot.change(status), instrument.unit)
    yield Table([row], wide=list(row), colours=[look.colour])

    sentences = [*status.reasons, probability_sentence(status)]
    if instrument.definition.has_surveys and summary.time and summary.value is not None:
        sentences.append(design_at(snapshot.setup, instrument, summary.time).text(summary.value))
    yield Paragraph(" ".join(map(sentence, sentences)))


def _outlook_and_levels(snapshot: Snapshot, status: Status) -> Iterator[Block]:
    instrument = status.entry
    summary = status.summary
    if summary.outlook:
        caveat = FORECAST_ASSUMPTIONS if summary.outlook.days else ""
        yield Paragraph(f"{summary.outlook.text(instrument.unit)} {caveat}")
    if summary.stress:
        yield Paragraph(summary.stress.text)
    if len(instrument.channels) > 1 and summary.time:
        channels = shown_channels(snapshot.site, instrument, snapshot.until)
        yield Table(channel_rows(instrument, channels, with_names=False), wide=["Channel"])
    for on_channel in snapshot.setup.judged_channels(instrument):
        levels = snapshot.setup.levels_at(on_channel, summary.time)
        if levels and levels.levels:
            yield Table(level_rows(levels, on_channel), wide=["Action"])
            yield Paragraph(f"Rules: {rules_text(levels)}.", small=True)


def _checks_and_corrections(snapshot: Snapshot, status: Status, readings: _Readings) -> Iterator[str]:
    instrument = status.entry
    summary = status.summary
    noun = "survey" if instrument.definition.has_surveys else "reading"
    yield f"{count(summary.readings, noun)}, of which {summary.unchecked:,} unchecked."
    if isinstance(readings, Casing):
        yield "Checks on the latest survey: " + (" ".join(map(sentence, summary.checks)) or "nothing is flagged.")
        yield "Corrections: " + (" ".join(map(sentence, readings.surveys[-1].corrections)) or "none.")
        basis = assumptions(instrument.settings.wall, summary.errors)
        first_survey = readings.surveys[0]
        if first_survey.is_baseline:
            basis = f"The baseline is {when(first_survey.time)}. {basis}"
        yield basis
    elif readings is not None and is_worked_out(instrument):
        yield "From raw to result. " + ". ".join(worked_reading(snapshot.site, instrument, summary.time)) + "."
    for time in instrument.settings.rebases:
        yield f"It was replaced or re-zeroed: from {when(time)}, its readings continue from the last one before."
    if instrument.settings.aliases:
        yield f"Its readings include any that were filed as {some(list(instrument.settings.aliases), 12)}."
    changes = [change for change in snapshot.changes if change.instrument in instrument.keys and _is_reported(change)]
    for change in changes[-_MOST_CHANGES if snapshot.has_every_sheet else -3 :]:
        yield f"{when(change.time)}, {change.who}: {change.what}. Reason: {sentence(change.why)}"


def _is_reported(change: Change) -> bool:
    """Whether a change has a reason, still stands, and is more than the routine acceptance of readings."""
    return bool(change.why) and not change.undone and not change.accepts


def _period(snapshot: Snapshot, histories: dict[str, History]) -> _Period:
    """From the site's first reading to the report's date, or to the last reading if that is later."""
    starts = [history.times[0].item() for history in histories.values()]
    ends = [history.times[-1].item() for history in histories.values()]
    return _Period(start=min(starts, default=snapshot.at), end=max([snapshot.at, *ends]))


def _family(instrument: Instrument) -> _Family:
    """Water levels and loads differ by where they are, so those share a scale only within a group."""
    if instrument.definition.shares_scale:
        return _Family(instrument.type, instrument.unit, group="")
    return _Family(instrument.type, instrument.unit, group=instrument.settings.group or instrument.key)


def _scales(snapshot: Snapshot, histories: dict[str, History]) -> dict[_Family, _Scale]:
    """A scale for each family that shows all of its readings and levels.

    The levels keep a scale the same from one report to the next, until a reading goes past them.
    """
    to_show: dict[_Family, list[float]] = {}
    for status in snapshot.statuses:
        instrument = status.entry
        values = to_show.setdefault(_family(instrument), [])
        if instrument.key in histories:
            history_values = histories[instrument.key].values
            values += _extremes(history_values[np.isfinite(history_values)])
        # A level on the size of a reading is shown on the side to which the family has gone furthest.
        side = 1
        if values and -min(values) > max(values):
            side = -1
        if instrument.definition.has_surveys:
            values.append(0.0)
        levels = snapshot.setup.levels_at(instrument, status.summary.time)
        if levels:
            values += levels.values("above")
            values += levels.values("below")
            values += [side * size for size in levels.values("size")]
    return {family: _rounded_out(min(values, default=0), max(values, default=1)) for family, values in to_show.items()}


def _extremes(values: Array) -> list[float]:
    if not values.size:
        return []
    return [float(values.min()), float(values.max())]


def _rounded_out(low: float, high: float) -> _Scale:
    """The range with 6 % added below and 12 % above, widened to whole steps of 1, 2 or 5 times a power of ten."""
    width = high - low
    if width == 0:
        width = abs(high) or 1.0
    power = 10 ** math.floor(math.log10(width / 4))
    step = next(power * multiple for multiple in (1, 2, 5, 10) if power * multiple >= width / 6)
    return _Scale(
        low=math.floor((low - 0.06 * width) / step) * step,
        high=math.ceil((high + 0.12 * width) / step) * step,
    )


def _reading_charts(
    snapshot: Snapshot, instrument: Instrument, readings: _Readings, history: History, scale: _Scale, period: _Period
) -> list[go.Figure]:
    """The readings against time and, before that for a casing, its profile."""
    against_time = site_charts.history(snapshot.setup, instrument, history.times, history.values)
    against_time.update_yaxes(range=[scale.low, scale.high], autorange=False)
    site_duration = period.end - period.start
    record_duration = (history.times[-1] - history.times[0]).item()
    # A short record would be a sliver on the shared axis, so it keeps its own.
    if record_duration > site_duration / 5:
        site_charts.over_period(against_time, *period)
    if not isinstance(readings, Casing):
        return [against_time]
    profile = _profile_chart(snapshot, instrument, readings)
    latest = Profile.of(readings.surveys[-1], instrument.settings.wall_for(readings).axis).mm
    profile.update_xaxes(range=[min(scale.low, 1.1 * latest.min()), max(scale.high, 1.1 * latest.max())])
    return [profile, against_time]


def _profile_chart(snapshot: Snapshot, instrument: Instrument, casing: Casing) -> go.Figure:
    """The latest survey with its band, the one before, and the one that the last report showed."""
    case = instrument.settings.wall_for(casing)
    latest = casing.surveys[-1]
    earlier = [survey for survey in casing.surveys[:-1] if not survey.is_baseline]
    shown = [latest]
    if earlier:
        shown.append(earlier[-1])
    if snapshot.previous:
        reported = [survey for survey in earlier if survey.time and survey.time <= snapshot.previous.at]
        if reported and reported[-1] not in shown:
            shown.append(reported[-1])

    time = latest.time or snapshot.at
    band = credible_band(fit_latest(instrument.name, casing.surveys, case), case.seed)
    limit = wall_limit(snapshot.setup.levels_at(instrument, time))
    profiles = [(when(survey.time), Profile.of(survey, case.axis)) for survey in shown]
    chart = cumulative(profiles, limit, band)
    return site_charts.with_design(chart, design_at(snapshot.setup, instrument, time))


def _meeting_charts(snapshot: Snapshot, status: Status, casing: _Readings, history: History) -> Iterator[go.Figure]:
    """The forecast and the moment are drawn where they are a concern; elsewhere their sentences are enough."""
    instrument = status.entry
    outlook = status.summary.outlook
    if outlook and outlook.days and _forecast_is_a_concern(status, outlook):
        yield meeting.forecast(snapshot.setup, instrument, history.times, history.values, outlook)
    if outlook and outlook.speeding:
        yield meeting.inverse_velocity(outlook, instrument.unit)

    stress = status.summary.stress
    if stress and stress.uncracked.over_capacity.value >= _CONCERN and isinstance(casing, Casing):
        case = instrument.settings.wall_for(casing)
        section = snapshot.setup.beams[instrument.key].section
        fit = fit_latest(instrument.name, casing.surveys, case)
        wall_curvature = curvature(fit.conditioned, case.seed, section.toe_m)
        if wall_curvature:
            yield meeting.moments(wall_curvature, section)


def _forecast_is_a_concern(status: Status, outlook: Outlook) -> bool:
    """Whether a level is passed already, movement is speeding up, or the next level has a chance of 5 % or more."""
    if status.state == "level" or outlook.speeding:
        return True
    if not outlook.next_level:
        return False
    return any(probability.value >= _CONCERN for _, _, probability in outlook.next_level.chances)
