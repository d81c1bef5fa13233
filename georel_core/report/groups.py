"""Each group of instruments on one chart, with a compact table; and the plots that were saved for the report."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np
import plotly.graph_objects as go

from georel_core.base.text import amount, count, name_key, sentence, shortened, when
from georel_core.charts import together
from georel_core.charts.plan import look_of
from georel_core.charts.series import series_line
from georel_core.charts.site import over_period, with_levels, with_stages
from georel_core.charts.style import figure, line
from georel_core.report.document import Block, Entries, Figures, Heading, Paragraph
from georel_core.report.snapshot import Snapshot
from georel_core.site.histories import History
from georel_core.site.packs import plots_of
from georel_core.site.setup import Instrument, Setup
from georel_core.site.status import Status
from georel_core.site.wording import signed

_MOST_GROUPS = 16  # with more, instruments are gathered by their kind
_NAMED = 5  # lines in a group's chart
_SHOWN = timedelta(days=90)  # or the period, if that is longer
_MOST_GREY_POINTS = 8000
_HEIGHT_IN = 2.7


def groups_of(snapshot: Snapshot) -> dict[str, list[Status]]:
    """By title, worst first: the register's groups, and the others by their kind. A group has one unit."""

    def gathered(by_group: bool) -> dict[str, list[Status]]:
        groups: dict[str, list[Status]] = defaultdict(list)
        spelt: dict[str, str] = {}
        for status in snapshot.statuses:
            instrument = status.entry
            name = (by_group and instrument.settings.group) or instrument.definition.noun.capitalize()
            name = spelt.setdefault(name_key(name), name)
            groups[f"{name} ({instrument.unit})" if instrument.unit else name].append(status)
        return groups

    groups = gathered(True)
    return groups if len(groups) <= _MOST_GROUPS else gathered(False)


def group_chart(snapshot: Snapshot, title: str, members: list[Status]) -> go.Figure | None:
    """The worst few by name, and the others in grey. Levels are drawn if all share them."""
    start = min(snapshot.start, snapshot.at - _SHOWN)
    read = [
        (status.entry, snapshot.histories[status.entry.key])
        for status in members
        if status.entry.key in snapshot.histories
    ]
    if not read:
        return None
    start = min(start, max(history.times[-1].item() for _, history in read) - _SHOWN)
    read = [(instrument, history.since(start)) for instrument, history in read]
    chart = figure(shortened(title, 70), "", read[0][0].unit, 400)
    if read[_NAMED:]:
        chart.add_trace(_in_grey([history for _, history in read[_NAMED:]]))
    for order, (instrument, history) in enumerate(read[:_NAMED]):
        chart.add_trace(series_line(*history, shortened(instrument.title, 26), order))
    first = max(min(history.times[0] for _, history in read).item(), start)
    last: datetime = max(history.times[-1] for _, history in read).item()
    setup = snapshot.setup
    _add_shared_levels(chart, setup, read, first, last)
    over_period(chart, first, last)
    return with_stages(chart, setup.stages.of(read[0][0].settings.section), first, last)


def _add_shared_levels(
    chart: go.Figure, setup: Setup, read: list[tuple[Instrument, History]], first: datetime, last: datetime
) -> None:
    """Only if they are the same for every line."""
    level_sets = [setup.levels_at(instrument, last) for instrument, _ in read]
    if len({each.levels if each else () for each in level_sets}) == 1:
        with_levels(chart, setup, read[0][0], first, last, np.concatenate([history.values for _, history in read]))


def _in_grey(histories: list[History]) -> go.Scatter:
    """As one broken line, with each thinned evenly. Its largest step is kept, or a jump would look like a trend."""
    most = max(_MOST_GREY_POINTS // len(histories), 6)
    times = []
    values = []
    for history in histories:
        steps = np.nan_to_num(np.abs(np.diff(history.values, prepend=np.nan)))
        evenly = np.linspace(0, history.times.size - 1, most).round().astype(int)
        rows = np.union1d(evenly, [max(steps.argmax() - 1, 0), steps.argmax()])
        times += [history.times[rows], history.times[-1:]]
        values += [history.values[rows], np.array([np.nan])]
    name = f"The other {len(histories):,}"
    style = {"color": "#b8c2cc", "width": 0.8}
    return line(
        np.concatenate(times).tolist(), np.concatenate(values), name, markers=False, line=style, hoverinfo="skip"
    )


def group_sections(snapshot: Snapshot) -> Iterator[Block]:
    """Every instrument is in one table."""
    if snapshot.statuses:
        yield Heading("Every instrument, by group", 1)
    for title, members in groups_of(snapshot).items():
        yield Heading(f"{title}: {count(len(members), 'instrument')}")
        chart = group_chart(snapshot, title, members)
        if chart is not None:
            yield Figures([chart.update_layout(title_text="")], _HEIGHT_IN)
        rows = [
            {
                "State": f"{look_of(status).sign} {shortened(status.label, 18)}",
                "Instrument": shortened(status.entry.name, 36),
                "Latest": "" if status.summary.value is None else amount(status.summary.value),
                "Change": signed(snapshot.change(status), "").strip(),
            }
            for status in members
        ]
        yield Entries(rows, [look_of(status).colour for status in members])


def saved_plots(snapshot: Snapshot) -> Iterator[Block]:
    """Those whose instruments are all in the report."""
    keys = {status.entry.key for status in snapshot.statuses}
    blocks: list[Block] = []
    for plot in plots_of(snapshot.site).values():
        instruments = together.instruments_in(snapshot.setup, plot)
        if not snapshot.pack.only or all(each.key in keys for each in instruments):
            panels = together.panels_for(snapshot.site, snapshot.setup, plot, snapshot.until)
            panels = panels._replace(notes=[note for note in panels.notes if note.instrument or not snapshot.pack.only])
            for panel, chart in together.apart(shortened(plot.name, 70), panels).items():
                lines = panels.lines[panel]
                read = [
                    (each, lines[each.title])
                    for each in instruments
                    if together.panel_of(each) == panel and each.title in lines
                ]
                _add_shared_levels(chart, snapshot.setup, read, *panels.span)
                blocks.append(Figures([chart], _HEIGHT_IN))
            blocks += [
                Paragraph(f"▼ {when(note.time)}, {note.who}: {sentence(note.text)}", small=True)
                for note in panels.notes
            ]
    if blocks:
        yield from (Heading("Plots", 1), *blocks)
