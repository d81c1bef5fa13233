"""What was understood of some files, as a table with a small plot in each row."""

from collections.abc import Sequence
from html import escape

import numpy as np
import streamlit as st

from georel_core.base.text import amount, count, some, when
from georel_core.charts import thumbnail
from georel_core.site.preview import Understood

_AT_ONCE = 9  # rows that are shown without scrolling
_MOST_ROWS = 300
_HEADINGS = ("Instrument", "Kind", "Unit", "Dates", "In the files", "Latest", "Plot")


def preview_table(rows: Sequence[Understood]) -> None:
    """New instruments come first, since a misspelt name makes one."""
    rows = sorted(rows, key=lambda row: not row.is_new)
    if len(rows) > _MOST_ROWS and not st.toggle(f"Show all {len(rows):,} rows, and not only the first {_MOST_ROWS}"):
        rows = rows[:_MOST_ROWS]
    head = "".join(f"<th>{heading}</th>" for heading in _HEADINGS)
    classes = "statuses preview" if len(rows) <= _AT_ONCE else "statuses preview long"
    body = "".join(map(_row, rows))
    st.html(f'<div class="{classes}"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>')


def _row(row: Understood) -> str:
    latest, image = _latest_and_plot(row)
    counted = count(row.count, "survey" if row.values is None else "reading")
    cells = [
        f"<b>{escape(row.name)}</b> {escape(row.reading)}{'<small>First readings</small>' if row.is_new else ''}",
        escape(row.kind),
        escape(row.unit),
        when(row.first) if row.first == row.last else f"{when(row.first)} to {when(row.last)}",
        f"{counted}<small>{escape(some([*row.files], 2))}</small>",
        escape(latest),
        f'<img alt="A small plot of {escape(row.name)}" src="{image}">' if image else "",
    ]
    return f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"


def _latest_and_plot(row: Understood) -> tuple[str, str]:
    if row.seconds is not None and row.values is not None and row.values.size:
        latest = f"{row.values[-1]:.4f}" if row.unit == "m" else amount(row.values[-1])  # as a level is booked
        return f"{latest} {row.unit}", thumbnail.trend(row.seconds, row.values)
    survey = row.latest
    if survey is None:
        return "", ""
    if survey.is_baseline:
        return "The baseline", ""
    largest = int(np.argmax(np.abs(survey.a_mm)))
    text = f"{amount(survey.a_mm[largest])} mm on A at {survey.depth_m[largest]:g} m"
    return text, thumbnail.profile(survey.depth_m, survey.a_mm)
