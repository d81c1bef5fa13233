"""Instruments and analyses as a table whose names are links. It is plain HTML, so it shows before any chart loads."""

from collections.abc import Sequence
from html import escape

import streamlit as st

from georel_core.base.text import when
from georel_core.charts.plan import Look, analysis_look, look_of
from georel_core.site.settings import Analysis
from georel_core.site.status import Status
from georel_core.site.wording import figures, probability_sentence
from georel_core.ui import sites

_AT_ONCE = 25  # rows that are shown without scrolling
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


def status_table(statuses: Sequence[Status], analyses: Sequence[Analysis] = ()) -> None:
    at_level = sum(status.state == "level" for status in statuses)
    rows = [
        *map(_instrument, statuses[:at_level]),
        *(_analysis(one) for one in analyses if one.over_limit),
        *map(_instrument, statuses[at_level:]),
        *(_analysis(one) for one in analyses if not one.over_limit),
    ]
    head = "".join(f"<th>{heading}</th>" for heading in _HEADINGS)
    table, long = f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody></table>", len(rows) > _AT_ONCE
    st.html(f'<div class="statuses{" long" * long}">{table}</div>')
    if long:
        st.caption(f"The table scrolls: it has {len(rows)} rows, worst first.")


def _state(look: Look, label: str, tip: str, extra: str = "") -> str:
    text = f'<b style="color: {look.colour}">{look.sign}&nbsp;{escape(label)}</b>'
    return f'<td title="{escape(tip)}">{text}{f"<small>{escape(extra)}</small>" * bool(extra)}</td>'


def _instrument(status: Status) -> str:
    entry, summary, cells = status.entry, status.summary, figures(status)
    flags = (
        ("by rate", summary.trigger and summary.trigger.cause == "rate"),
        ("unreadable", status.problem and status.state != "unreadable"),
        ("overdue", status.overdue and status.state != "overdue"),
        ("data flagged", summary.checks),
        (f"{summary.unchecked:,} unchecked", summary.unchecked),
        (f"{status.awaiting:,} newer awaiting checking", status.awaiting and status.state != "awaiting"),
    )
    chance, interval = cells.pop("Probability"), summary.probability
    spread = f"<small>{interval.interval_text}</small>" if interval and 0.001 < interval.high > interval.low else ""
    return (
        "<tr>"
        + _state(look_of(status), status.label, " ".join(status.reasons), ", ".join(text for text, on in flags if on))
        + f'<td><a href="{escape(sites.link(entry))}" target="_self">{escape(entry.name)}</a>'
        + f"<small>{entry.type}</small></td>"
        + "".join(f'<td class="{"figure" * (name != "Limit")}">{escape(text)}</td>' for name, text in cells.items())
        + f'<td title="{escape(probability_sentence(status))}">{chance}{spread}{_stress(status)}</td>'
        + _forecast(status)
        + f'<td class="figure" title="{when(summary.time)}">{status.age}</td>'
        + f"<td>{f'{status.open_alarms} open' if status.open_alarms else ''}</td></tr>"
    )


def _stress(status: Status) -> str:
    if (stress := status.summary.stress) is None:
        return ""
    cracked, uncracked = (one.over_capacity.text.replace(" %", "\u00a0%") for one in (stress.cracked, stress.uncracked))
    chances = cracked if cracked == uncracked else f"{cracked} if cracked, {uncracked} if not"
    return (
        f'<small class="{"warned" * status.overstressed}" title="{escape(stress.text)}">Overstress: {chances}</small>'
    )


def _forecast(status: Status) -> str:
    if (outlook := status.summary.outlook) is None:
        return "<td></td>"
    first, *rest = map(escape, outlook.brief(unit := status.entry.unit))
    lines = f"<small>{first}</small>" + "".join(f'<small class="whole">{line}</small>' for line in rest)
    warning = '<small class="warned">Accelerating</small>' * status.accelerating
    return f'<td title="{escape(outlook.text(unit))}">{lines}{warning}</td>'


def _analysis(analysis: Analysis) -> str:
    look, chance = analysis_look(analysis), analysis.probability
    return (
        f"<tr>{_state(look, look.legend, analysis.assumptions)}"
        f"<td><b>{escape(analysis.name)}</b><small>{escape(analysis.kind)}</small></td>"
        f'<td colspan="4">{escape(analysis.summary)}'
        f"<details><summary>Assumptions</summary><small>{escape(analysis.assumptions)}</small></details></td>"
        f"<td>{f'{chance.fine_text}<small>{chance.fine_interval_text}</small>' if chance else ''}</td>"
        f'<td colspan="3">Made {when(analysis.time)}</td></tr>'
    )
