"""Several instruments against time: a panel for each kind and unit, with stages, notes and a face's distance."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from georel_core.base.errors import InputError
from georel_core.base.polylines import distances_along
from georel_core.base.text import for_chart, name_key, shortened, when
from georel_core.base.units import MM_PER
from georel_core.charts.series import series_line
from georel_core.charts.site import over_period, with_stages
from georel_core.charts.style import INK, figure, line
from georel_core.site.database import Site
from georel_core.site.histories import History, history_of
from georel_core.site.packs import Plot
from georel_core.site.settings import Note, Stage
from georel_core.site.setup import Instrument, Setup


class Panels(NamedTuple):
    """Each panel's lines by name, under its title and unit; and what is marked on all of them."""

    lines: dict[str, dict[str, History]]
    stages: Sequence[Stage] = ()
    notes: Sequence[Note] = ()

    @property
    def span(self) -> tuple[datetime, datetime]:
        """From the first reading to the last."""
        ends = np.concatenate([history.times[[0, -1]] for panel in self.lines.values() for history in panel.values()])
        return ends.min().item(), ends.max().item()


def panel_of(instrument: Instrument) -> str:
    """Its title."""
    return f"{instrument.definition.panel} ({instrument.unit})"


def panels_of(
    site: Site, instruments: Sequence[Instrument], until: datetime | None = None
) -> dict[str, dict[str, History]]:
    """Walls first. One with no readings is left out."""
    panels: dict[str, dict[str, History]] = defaultdict(dict)
    with site.many_transactions():
        for instrument in sorted(instruments, key=lambda each: (not each.definition.has_surveys, panel_of(each))):
            history = history_of(site, instrument, until)
            if history is not None:
                panels[panel_of(instrument)][instrument.title] = history
    return dict(panels)


def instruments_in(setup: Setup, plot: Plot) -> list[Instrument]:
    """Those that the site still has, each on its channel."""
    instruments = []
    for name, channel in plot.lines:
        with suppress(InputError):
            instruments.append(setup.named(name).on(channel))
    return instruments


def panels_for(site: Site, setup: Setup, plot: Plot, until: datetime | None = None) -> Panels:
    """What a plot shows. The stages are those of its first instrument's section."""
    instruments = instruments_in(setup, plot)
    lines = panels_of(site, instruments, until)
    if not lines:
        return Panels({})
    distances = _face_distances(site, setup, plot.bore, instruments, until)
    if distances:
        lines["The face, past it (m)"] = distances
    notes = [note for each in (None, *instruments) for note in setup.notes_on(each)] if plot.notes else []
    stages = setup.stages.of(instruments[0].settings.section) if plot.stages else []
    return Panels(lines, stages, sorted(set(notes), key=lambda note: note.time))


def _face_distances(
    site: Site, setup: Setup, name: str, instruments: Sequence[Instrument], until: datetime | None
) -> dict[str, History]:
    """Along the bore, from its nearest point to each placed instrument."""
    import shapely

    bore = next((bore for bore in setup.works.bores if name_key(bore.name) == name_key(name)), None)
    if bore is None:
        return {}
    log = None
    if bore.progress:
        times, chainages = zip(*bore.progress, strict=True)
        log = History(np.array(times, "datetime64[s]"), np.array(chainages))
    instrument = setup.find(bore.ring_log or "")
    logged = history_of(site, instrument, until) if instrument else None
    if instrument is not None and logged is not None:
        log = History(logged.times, logged.values * MM_PER.get(instrument.unit, np.nan) / 1000)
    if log is None:
        return {}
    stations = np.array(bore.alignment)
    axis = shapely.LineString(stations[:, 1:3])
    along_m = distances_along(stations[:, 1:3])
    distances = {}
    for each in instruments:
        if each.settings.x_m is not None and each.settings.y_m is not None:
            at_m = np.interp(axis.project(shapely.Point(each.settings.x_m, each.settings.y_m)), along_m, stations[:, 0])
            distances[each.name] = History(log.times, bore.driven(log.values) - bore.driven(at_m))
    return distances


def stacked(title: str, panels: Panels) -> go.Figure:
    """One above another, on one time axis."""
    rows = len(panels.lines)
    chart = figure(title, "", "", max(130 + 190 * rows, 440))
    plain_axis = chart.layout.yaxis.to_plotly_json()
    suffix = ""
    for row, (panel, lines) in enumerate(panels.lines.items()):
        suffix = str(row + 1) if row else ""  # Plotly names its axes and legends y, y2, y3 and so on
        top = 1 - row / rows
        chart.layout[f"yaxis{suffix}"] = {
            **plain_axis,
            "domain": [max(top - 0.9 / rows, 0), top],
            "title": for_chart(panel),
        }
        chart.layout[f"legend{suffix}"] = {"x": 1.01, "y": top, "yanchor": "top", "maxheight": 170}
        for order, (name, history) in enumerate(lines.items()):
            chart.add_trace(
                series_line(*history, shortened(name, 30), order, yaxis=f"y{suffix}", legend=f"legend{suffix}")
            )
    chart.update_layout(xaxis_anchor=f"y{suffix}", xaxis_showspikes=True, xaxis_spikemode="across")
    return _marked(chart, panels, next(iter(panels.lines.values())))


def apart(title: str, panels: Panels) -> dict[str, go.Figure]:
    """A chart for each panel, all over the same time."""
    charts: dict[str, go.Figure] = {}
    for panel, lines in panels.lines.items():
        chart = figure(f"{title}: {panel}", "", panel)
        for order, (name, history) in enumerate(lines.items()):
            chart.add_trace(series_line(*history, shortened(name, 24), order))
        over_period(chart, *panels.span)
        charts[panel] = _marked(chart, panels if not charts else panels._replace(notes=()), lines)
    return charts


def _marked(chart: go.Figure, panels: Panels, lines: dict[str, History]) -> go.Figure:
    """With the stages, and the notes as marks above the first panel's lines."""
    first, last = panels.span
    if panels.notes:
        times = [min(max(note.time, first), last) for note in panels.notes]
        top = max(float(np.nanmax(history.values, initial=-np.inf)) for history in lines.values())
        texts = [for_chart(f"{when(note.time)}: {shortened(note.text, 90)}") for note in panels.notes]
        marker = {"symbol": "triangle-down", "size": 11, "color": INK}
        chart.add_trace(
            line(times, [top] * len(times), "Notes", mode="markers", marker=marker, hovertext=texts, hoverinfo="text")
        )
    return with_stages(chart, panels.stages, first, last)


def rows_of(panels: Panels) -> Iterator[dict[str, object]]:
    """Every value that is drawn."""
    for panel, lines in panels.lines.items():
        unit = panel.rpartition("(")[2].removesuffix(")")
        for name, (times, values) in lines.items():
            for time, value in zip(times.tolist(), values.tolist(), strict=True):
                yield {"instrument": name, "time": time, "value": value, "unit": unit}
