"""Instruments and analyses as a table whose names are links. It is plain HTML, so it shows before any chart loads."""

from collections.abc import Callable, Sequence
from datetime import datetime
from html import escape
from urllib.parse import urlencode

import streamlit as st

from georel_core.base.text import name_key, when
from georel_core.charts.plan import Look, analysis_look, look_of
from georel_core.site.assets import findings_about
from georel_core.site.database import Site
from georel_core.site.kept import AnalysisRow
from georel_core.site.setup import Instrument, Setup
from georel_core.site.status import Status, forecast
from georel_core.site.wording import figures, probability_sentence
from georel_core.ui import sites
from georel_core.ui.addresses import address_of
from georel_core.ui.visitor import is_editor

_AT_ONCE = 25  # rows that are shown without scrolling
_MOST_ROWS = 200
_ALL_FORECAST = 40  # instruments
_FORECAST_OF_MANY = 10
_HEADINGS = (
    "Status",
    "Instrument",
    "Latest",
    "Change",
    "Rate",
    "Limit",
    "Probability past limit",
    "Forecast",
    "Age",
    "Alarms",
)


def status_table(
    site: Site,
    setup: Setup,
    statuses: Sequence[Status],
    analyses: Sequence[AnalysisRow] = (),
    at: datetime | None = None,
) -> None:
    """``statuses`` are worst first.

    A long table shows its worst rows until all are asked for, and works out forecasts only for the first few.
    """
    total = len(statuses)
    if total > _MOST_ROWS and not st.toggle(f"Show all {total:,} instruments, and not only the worst {_MOST_ROWS}"):
        statuses = statuses[:_MOST_ROWS]
    forecasts = total if total <= _ALL_FORECAST else _FORECAST_OF_MANY
    place = st.empty()
    if forecasts < total:  # a big site's statuses are shown before its forecasts are made
        place.html(_table(statuses, analyses))
    place.html(_table([*forecast(site, setup, statuses[:forecasts], at), *statuses[forecasts:]], analyses))
    rows = len(statuses) + len(analyses)
    if rows > _AT_ONCE:
        later = " An empty forecast is worked out when its instrument is opened." if forecasts < total else ""
        st.caption(f"The table scrolls: it has {rows:,} rows, worst first.{later}")


def worst_first(statuses: Sequence[Status], analyses: Sequence[AnalysisRow]) -> list[Status | AnalysisRow]:
    """Instruments at their highest level, analyses over their limits, other levels, other exceptions, and the rest."""

    def rank(each: Status | AnalysisRow) -> int:
        if isinstance(each, Status):
            if each.state != "level":
                return 4
            return 0 if each.summary.level == each.summary.level_count else 2
        if not each.is_exception:
            return 5
        return 3 if each.is_out_of_date or each.finding.unsupported else 1

    return sorted([*statuses, *analyses], key=rank)


def filtered(
    setup: Setup, statuses: Sequence[Status], analyses: Sequence[AnalysisRow]
) -> tuple[list[Status], list[AnalysisRow]]:
    """Draws a search, and a filter for each of kind, group, section and asset that tells any instruments apart."""
    labels: dict[str, Callable[[Instrument], str]] = {
        "Kind": lambda each: each.type,
        "Group": lambda each: each.settings.group,
        "Section": lambda each: each.settings.section,
        "Asset": lambda each: each.settings.asset,
    }
    shown = list(statuses)
    rows = list(analyses)
    with st.container(horizontal=True):
        words = st.text_input(
            "Search", placeholder="A name or a status", width=240, key="search", persist_state="session"
        )
        for label, of in labels.items():
            choices = {name_key(of(status.entry)): of(status.entry) for status in statuses}
            if len(choices) < 2:
                continue
            names = sorted(filter(None, choices.values()))
            chosen = st.selectbox(
                label, names, None, placeholder="All", width=200, key=f"filter {label} {sites.chosen()}"
            )
            if chosen:
                shown = [status for status in shown if name_key(of(status.entry)) == name_key(chosen)]
                rows = findings_about(setup, chosen, rows) if label in ("Group", "Asset") else []
    wanted = name_key(words)
    shown = [
        s for s in shown if any(wanted in name_key(text) for text in (s.entry.name, s.label, *s.entry.settings.aliases))
    ]
    return shown, [row for row in rows if wanted in name_key(row.name)]


def _table(statuses: Sequence[Status], analyses: Sequence[AnalysisRow]) -> str:
    rows = [
        _instrument(each) if isinstance(each, Status) else _analysis(each) for each in worst_first(statuses, analyses)
    ]
    head = "".join(f"<th>{heading}</th>" for heading in _HEADINGS)
    classes = "statuses" if len(rows) <= _AT_ONCE else "statuses long"
    return f'<div class="{classes}"><table><thead><tr>{head}</tr></thead><tbody>{"".join(rows)}</tbody></table></div>'


def _small(text: str, kind: str = "") -> str:
    return f'<small class="{kind}">{escape(text)}</small>' if text else ""


def _state(look: Look, label: str, tip: str, extra: str = "") -> str:
    text = f'<b style="color: {look.colour}">{look.sign}&nbsp;{escape(label)}</b>'
    return f'<td title="{escape(tip)}">{text}{_small(extra)}</td>'


def link(address: str, name: str) -> str:
    """To another page, in the same tab."""
    return f'<a href="{escape(address)}" target="_self">{escape(name)}</a>'


def _flags(status: Status) -> list[str]:
    """What its state does not already say."""
    summary = status.summary
    flags = []
    if summary.trigger and summary.trigger.cause == "rate":
        flags.append("by rate")
    if status.problem and status.state != "unreadable":
        flags.append("unreadable")
    if status.overdue and status.state != "overdue":
        flags.append("overdue")
    if summary.checks:
        flags.append("data flagged")
    if summary.unchecked:
        flags.append(f"{summary.unchecked:,} unchecked")
    if status.awaiting and status.state != "awaiting":
        flags.append(f"{status.awaiting:,} newer awaiting checking")
    if status.open_alarms and status.state == "ok":
        flags.append("but an alarm is open")
    return flags


def _instrument(status: Status) -> str:
    instrument = status.entry
    summary = status.summary
    shown = figures(status)
    error = summary.probability.error_text if summary.probability else ""
    alarms = f"{status.open_alarms} open" if status.open_alarms else ""
    kind = f"{instrument.definition.symbol} {instrument.type}"
    cells = [
        _state(look_of(status), status.label, " ".join(status.reasons), ", ".join(_flags(status))),
        f"<td>{link(sites.link(instrument), instrument.name)}{_small(kind)}</td>",
        *(f'<td class="figure">{escape(shown[name])}</td>' for name in ("Latest", "Change", "Rate")),
        f"<td>{escape(shown['Limit'])}</td>",
        f'<td title="{escape(probability_sentence(status))}">{shown["Probability"]}'
        f"{_small(error)}{_stress(status)}</td>",
        _forecast(status),
        f'<td class="figure" title="{when(summary.time)}">{status.age}</td>',
        f"<td>{alarms}</td>",
    ]
    return f"<tr>{''.join(cells)}</tr>"


def _stress(status: Status) -> str:
    stress = status.summary.stress
    if stress is None:
        return ""
    cracked = stress.cracked.over_capacity.text.replace(" %", "\u00a0%")
    uncracked = stress.uncracked.over_capacity.text.replace(" %", "\u00a0%")
    chances = cracked if cracked == uncracked else f"{cracked} if cracked, {uncracked} if not"
    kind = "warned" if status.overstressed else ""
    return f'<small class="{kind}" title="{escape(stress.text)}">Overstress: {chances}</small>'


def _forecast(status: Status) -> str:
    outlook = status.summary.outlook
    if outlook is None:
        return f"<td>{_small('Accelerating' if status.accelerating else '', 'warned')}</td>"
    first, *rest = outlook.brief(status.entry.unit)
    lines = [_small(first), *(_small(line, "whole") for line in rest)]
    if status.accelerating:
        lines.append(_small("Accelerating", "warned"))
    return f'<td title="{escape(outlook.text(status.entry.unit))}">{"".join(lines)}</td>'


def analysis_name(row: AnalysisRow) -> str:
    """As HTML. For an editor, it opens the case as it was kept."""
    if not row.kept.analysis or not is_editor():
        return f"<b>{escape(row.name)}</b>"
    query = urlencode({"site": sites.chosen(), "kept": row.kept.key})
    return link(f"{address_of(row.kept.analysis)}?{query}", row.name)


def _analysis(row: AnalysisRow) -> str:
    look = analysis_look(row)
    outcome = row.standing.outcome
    name = analysis_name(row)
    probability = row.probability.fine_text + _small(row.probability.fine_error_text) if row.probability else ""
    probability += _small(row.to_come_text)
    readings = f"Readings to {when(outcome.readings_to)}" if outcome.readings_to else ""
    return (
        f"<tr>{_state(look, look.legend, outcome.assumptions)}"
        f"<td>{name}{_small(row.kept.kind)}</td>"
        f'<td colspan="4">{escape(row.summary)}'
        f"<details><summary>Assumptions</summary>{_small(outcome.assumptions)}</details></td>"
        f"<td>{probability}</td>"
        f'<td colspan="3">Worked out {when(outcome.time)}{_small(readings)}</td></tr>'
    )
