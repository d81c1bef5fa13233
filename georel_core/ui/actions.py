"""The few things that need action today, each with its small trend."""

from datetime import datetime, timedelta
from html import escape

import numpy as np
import streamlit as st

from georel_core.base.text import count, sentence, shortened
from georel_core.charts import thumbnail
from georel_core.charts.plan import Look, analysis_look, look_of
from georel_core.site.database import Site
from georel_core.site.histories import history_of
from georel_core.site.kept import AnalysisRow
from georel_core.site.status import Status
from georel_core.site.wording import figures
from georel_core.ui import sites
from georel_core.ui.status_table import analysis_name, link, worst_first

_MOST = 5
_TREND = timedelta(days=60)
_MOST_POINTS = 120


def actions(site: Site, instruments: list[Status], analyses: list[AnalysisRow], at: datetime | None) -> None:
    """Worst first. One that merely has no levels, or no readings yet, is a matter of set-up and is only counted."""
    to_set_up = [status for status in instruments if status.is_to_set_up and not status.accelerating]
    idle = {status.entry.key for status in to_set_up}
    urgent = [status for status in instruments if status.is_exception and status.entry.key not in idle]
    needing = worst_first(urgent, [row for row in analyses if row.is_exception])
    rows = [_instrument(site, each, at) if isinstance(each, Status) else _analysis(each) for each in needing[:_MOST]]
    notes = [f"{len(needing) - _MOST:,} more are in the table below."] if len(needing) > _MOST else []
    if to_set_up:
        notes.append(f"{count(len(to_set_up), 'instrument')} still without levels or readings.")
    body = "".join(rows) or "<p>Nothing that has levels needs action.</p>"
    title = "Needs action" if at else "Needs action today"
    st.html(f'<div class="actions"><h4>{title}</h4>{body}<small>{escape(" ".join(notes))}</small></div>')


def _row(look: Look, state: str, name_html: str, text: str, image: str) -> str:
    picture = f'<img alt="Its trend" src="{image}">' if image else ""
    return (
        f'<div><p><b style="color: {look.colour}">{look.sign}&nbsp;{escape(shortened(state, 28))}</b> {name_html}'
        f'<small title="{escape(text)}">{escape(text)}</small></p>{picture}</div>'
    )


def _instrument(site: Site, status: Status, at: datetime | None) -> str:
    trigger = status.summary.trigger
    why = (trigger.action if trigger else "") or next(
        iter(status.reasons), f"{count(status.open_alarms, 'open alarm')}."
    )
    history = history_of(site, status.entry, at)
    image = ""
    if history is not None:
        times, values = history.since(history.times[-1].item() - _TREND)
        rows = np.flatnonzero(np.isfinite(values))[::-1][:: values.size // _MOST_POINTS + 1][::-1]
        image = thumbnail.trend(times[rows].astype(float), values[rows])
    text = sentence(why) if trigger and not trigger.action else f"{sentence(figures(status)['Latest'])} {sentence(why)}"
    name = link(sites.link(status.entry), shortened(status.entry.name, 28))
    return _row(look_of(status), status.label, name, text, image)


def _analysis(row: AnalysisRow) -> str:
    points = [(point.time.timestamp(), point.probabilities.get(row.finding.subject)) for point in row.standing.history]
    known = np.array([(time, chance.value) for time, chance in points[-_MOST_POINTS:] if chance]).reshape(-1, 2)
    look = analysis_look(row)
    return _row(look, look.legend, analysis_name(row), row.summary, thumbnail.trend(*known.T) if len(known) > 1 else "")
