"""The report's section for each instrument. Like instruments share one scale, so that pages can be compared."""

import math
from collections.abc import Iterator
from datetime import datetime

import numpy as np
import plotly.graph_objects as go

from georel_core.base.records import Array, Casing, Times
from georel_core.base.text import count, when
from georel_core.charts import meeting
from georel_core.charts import site as site_charts
from georel_core.charts.plan import look_of
from georel_core.charts.wall import cumulative
from georel_core.models.forecast.outlook import ASSUMPTIONS as FORECAST_ASSUMPTIONS
from georel_core.models.wall.assess import fit_survey
from georel_core.models.wall.bending import curvature
from georel_core.models.wall.detail import credible_band
from georel_core.models.wall.profile import Profile
from georel_core.models.wall.wording import assumptions
from georel_core.report.document import Block, Figures, Heading, Paragraph, Table
from georel_core.report.snapshot import Snapshot
from georel_core.site.design import design_at
from georel_core.site.evaluation import wall_limit
from georel_core.site.setup import Instrument
from georel_core.site.status import Status
from georel_core.site.wording import figures, level_rows, probability_sentence, rules_text, signed

Scale = tuple[float, float]
_MOST_CHANGES = 12
_CONCERN = 0.05


def instrument_sections(snapshot: Snapshot) -> Iterator[Block]:
    histories = {
        status.entry.key: site_charts.against_time(status.entry, readings)
        for status in snapshot.statuses
        if (readings := snapshot.readings[status.entry.key]) is not None
    }
    scales = _scales(snapshot, histories)
    first = min((times[0].item() for times, _ in histories.values()), default=snapshot.at)
    last = max([snapshot.at, *(times[-1].item() for times, _ in histories.values())])
    for status in snapshot.statuses:
        entry, look = status.entry, look_of(status)
        place = f", section {entry.settings.section}" if entry.settings.section else ""
        yield Heading(f"{entry.name}: {'point' if entry.type == 'other' else entry.type}{place}", 1)
        row = {"Level": f"{look.sign} {status.label}", **figures(status), "Read": when(status.summary.time)}
        row["Change"] = signed(snapshot.change(status), entry.unit)
        yield Table([row], list(row), [look.colour])
        yield Paragraph(" ".join([*status.reasons, *_findings(snapshot, status)]))
        drawn: list[go.Figure] = []
        if history := histories.get(entry.key):
            drawn = _figures(snapshot, entry, history, scales[_family(entry)], (first, last))
            drawn += _meeting_figures(snapshot, status, history)
            yield Figures(drawn[:2])
        if outlook := status.summary.outlook:
            yield Paragraph(f"{outlook.text(entry.unit)} {FORECAST_ASSUMPTIONS * bool(outlook.days)}")
        if stress := status.summary.stress:
            yield Paragraph(stress.text)
        if (levels := snapshot.setup.levels_at(entry, status.summary.time)) and levels.levels:
            yield Table(level_rows(levels, entry.unit), ["Action"])
            yield Paragraph(f"Rules: {rules_text(levels)}.", small=True)
        yield from (Paragraph(text, small=True) for text in _checks_and_corrections(snapshot, status))
        yield from comments(snapshot, entry.key)
        yield from (Figures(drawn[start : start + 2]) for start in range(2, len(drawn), 2))


def _meeting_figures(snapshot: Snapshot, status: Status, history: tuple[Times, Array]) -> Iterator[go.Figure]:
    """The forecast and the moment are drawn where they are a concern; elsewhere their sentences are enough."""
    entry, outlook, stress = status.entry, status.summary.outlook, status.summary.stress
    if outlook and outlook.days:
        likely = outlook.next_level and any(chance.value >= _CONCERN for *_, chance in outlook.next_level.chances)
        if likely or status.state == "level" or outlook.speeding:
            yield meeting.forecast(snapshot.setup, entry, *history, outlook)
    if outlook and outlook.speeding:
        yield meeting.inverse_velocity(outlook, entry.unit)
    casing = snapshot.readings[entry.key]
    if stress and stress.uncracked.over_capacity.value >= _CONCERN and isinstance(casing, Casing):
        case, section = entry.settings.wall_for(casing), snapshot.setup.beams[entry.key].section
        fit = fit_survey(entry.name, casing.surveys[-1], None, case, ())
        if bent := curvature(fit.conditioned, case.seed, section.toe_m):
            yield meeting.moments(bent, section)


def comments(snapshot: Snapshot, key: str) -> Iterator[Block]:
    """Comments are often written after the date that they are about, so all are given, each with its own date."""
    notes = sorted((note for note in snapshot.setup.notes.values() if note.instrument == key), key=lambda n: n.time)
    if notes:
        yield Heading("Engineer's comments")
        yield from (Paragraph(f"{note.who}, {when(note.time)}: {note.text}") for note in notes)


def _findings(snapshot: Snapshot, status: Status) -> Iterator[str]:
    summary = status.summary
    yield probability_sentence(status)
    if status.entry.kind == "inclinometer" and summary.time and summary.value is not None:
        yield design_at(snapshot.setup, status.entry, summary.time).text(summary.value)


def _checks_and_corrections(snapshot: Snapshot, status: Status) -> Iterator[str]:
    entry, summary, readings = status.entry, status.summary, snapshot.readings[status.entry.key]
    noun = "survey" if entry.kind == "inclinometer" else "reading"
    yield f"{count(summary.readings, noun)}, of which {summary.unchecked:,} unchecked."
    if isinstance(readings, Casing):
        yield "Checks on the latest survey: " + (" ".join(summary.checks) or "nothing is flagged.")
        yield "Corrections: " + (" ".join(readings.surveys[-1].corrections) or "none.")
        first = readings.surveys[0]
        start = f"The baseline is {when(first.time)}. " if first.is_baseline else ""
        yield start + assumptions(entry.settings.wall)
    mine = [c for c in snapshot.changes if c.instrument == entry.key and c.why and not c.undone]
    for change in [c for c in mine if not c.what.endswith("marked accepted")][-_MOST_CHANGES:]:
        yield f"{when(change.time)}, {change.who}: {change.what}. Reason: {change.why}"


def _family(entry: Instrument) -> tuple[str, str, str]:
    """Water levels and loads differ by where they are, so those share a scale only within a group."""
    relative = entry.type in ("inclinometer", "settlement", "prism")
    return entry.type, entry.unit, "" if relative else entry.settings.group or entry.key


def _scales(snapshot: Snapshot, histories: dict[str, tuple[Times, Array]]) -> dict[tuple[str, str, str], Scale]:
    """From the limits, so that they stay the same from one report to the next until a reading goes past them."""
    spans: dict[tuple[str, str, str], list[float]] = {}
    for status in snapshot.statuses:
        entry, readings = status.entry, snapshot.readings[status.entry.key]
        values = histories[entry.key][1] if entry.key in histories else np.zeros(0)
        span = spans.setdefault(_family(entry), [])
        span += [float(pick(values[np.isfinite(values)])) for pick in (np.min, np.max) if np.isfinite(values).any()]
        side = -1 if span and -min(span) > max(span) else 1
        if isinstance(readings, Casing):
            axis = entry.settings.wall_for(readings).axis
            span += [0.0, *(float(pick(Profile.of(readings.surveys[-1], axis).mm)) for pick in (np.min, np.max))]
        if levels := snapshot.setup.levels_at(entry, status.summary.time):
            span += [*levels.values("above"), *levels.values("below"), *(side * v for v in levels.values("size"))]
    return {family: _rounded_out(min(span, default=0), max(span, default=1)) for family, span in spans.items()}


def _rounded_out(low: float, high: float) -> Scale:
    width = high - low or abs(high) or 1.0
    power = 10 ** math.floor(math.log10(width / 4))
    step = next(power * size for size in (1, 2, 5, 10) if power * size >= width / 6)
    return math.floor((low - 0.06 * width) / step) * step, math.ceil((high + 0.12 * width) / step) * step


def _figures(
    snapshot: Snapshot, entry: Instrument, history: tuple[Times, Array], scale: Scale, span: tuple[datetime, datetime]
) -> list[go.Figure]:
    chart = site_charts.history(snapshot.setup, entry, *history).update_yaxes(range=scale, autorange=False)
    own = (history[0][-1] - history[0][0]).item()
    if span[0] < span[1] and own > (span[1] - span[0]) / 5:  # a short record would be a sliver on the shared axis
        chart.update_xaxes(range=[span[0] - (span[1] - span[0]) / 50, span[1] + (span[1] - span[0]) / 50])
    readings = snapshot.readings[entry.key]
    if not isinstance(readings, Casing):
        return [chart]
    return [_profile(snapshot, entry, readings).update_xaxes(range=scale), chart]


def _profile(snapshot: Snapshot, entry: Instrument, casing: Casing) -> go.Figure:
    """The latest survey with its band, the one before, and the one that the last report showed."""
    case = entry.settings.wall_for(casing)
    latest, time = casing.surveys[-1], casing.surveys[-1].time or snapshot.at
    earlier = [survey for survey in casing.surveys[:-1] if not survey.is_baseline]
    reported = [s for s in earlier if snapshot.previous and s.time and s.time <= snapshot.previous.at]
    shown = dict.fromkeys([latest, *earlier[-1:], *reported[-1:]])
    band = credible_band(fit_survey(entry.name, latest, None, case, ()), case.seed)
    limit = wall_limit(snapshot.setup.levels_at(entry, time))
    chart = cumulative([(when(survey.time), Profile.of(survey, case.axis)) for survey in shown], limit, band)
    return site_charts.with_design(chart, design_at(snapshot.setup, entry, time))
