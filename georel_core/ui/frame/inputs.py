"""Widgets that keep their values in a draft. Each returns what is on the screen."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import streamlit as st

from georel_core.analyses.frame.typed import Cell, is_switch
from georel_core.base.fields import choices_of
from georel_core.base.text import for_markdown
from georel_core.ui.frame.binding import bind
from georel_core.ui.frame.drafts import Draft

Choices = Mapping[str, str]  # each value's label
Rows = list[dict[str, Any]]
_NO_EDITS: dict[str, Any] = {"edited_rows": {}, "added_rows": [], "deleted_rows": []}


def text(draft: Draft, key: str, label: str, start: str = "", **options: Any) -> str:
    """A line of text. Numbers are typed as text too, so that one out of range is seen and named, not dropped."""
    value = draft.get(key, start) or ""
    binding = bind(draft, key, value, value)
    st.text_input(for_markdown(label), value, key=binding.widget_key, max_chars=50_000, **options)
    return str(value)


def switch(draft: Draft, key: str, label: str, start: bool = False) -> bool:
    """A tick box."""
    value = bool(draft.get(key, start))
    st.checkbox(for_markdown(label), value, key=bind(draft, key, value, value).widget_key)
    return value


def choice(
    draft: Draft, key: str, label: str, choices: Choices, start: str | None = None, empty: str | None = None
) -> str | None:
    """One of a list. With the words for an ``empty`` choice, that can be chosen too."""
    value = draft.get(key, start)
    if value not in choices and (value is not None or empty is None):
        value = start if start in choices else None
    labels: dict[str, str] = dict(choices) if empty is None else {"": empty, **choices}
    state = value if empty is None else value or ""
    binding = bind(draft, key, value, state, lambda state, first: state or None, labels)
    index = None if state is None else list(labels).index(state)
    st.selectbox(for_markdown(label), list(labels), index, labels.__getitem__, binding.widget_key, placeholder="Choose")
    return value


def buttons(draft: Draft, key: str, label: str, choices: Choices, start: str) -> str:
    """One of a few, all in view."""
    value = draft.get(key)
    if value not in choices:
        value = start
    binding = bind(draft, key, value, value, form=dict(choices))
    index = list(choices).index(value)
    st.radio(for_markdown(label), list(choices), index, choices.__getitem__, binding.widget_key, horizontal=True)
    return str(value)


def several(
    draft: Draft, key: str, label: str, choices: Choices, start: Sequence[str] = (), **options: Any
) -> list[str]:
    """Any of a list."""
    value = [item for item in draft.get(key, start) or () if item in choices]
    binding = bind(draft, key, value, value, form=dict(choices))
    st.multiselect(for_markdown(label), list(choices), value, choices.__getitem__, binding.widget_key, **options)
    return value


def slider(draft: Draft, key: str, label: str, low: float, high: float, value: float, step: float) -> None:
    """A second way to set a number that is also typed."""
    binding = bind(draft, key, f"{value:g}", value, lambda state, first: f"{state:.10g}", (low, high), name=" slider")
    st.slider(for_markdown(label), low, high, value, step, "%g", key=binding.widget_key)


def table(draft: Draft, key: str, columns: Sequence[Cell], choices: Mapping[str, Sequence[str]]) -> Rows:
    """Rows of text. No column is required here: Streamlit would show a row that lacks one, and leave it out."""
    rows: Rows = draft.get(key) or []
    binding = bind(draft, key, rows, _NO_EDITS, _with_edits, dict(choices))
    frame = pd.DataFrame(
        {cell.key: pd.Series([row.get(cell.key) for row in binding.first], dtype=_dtype(cell)) for cell in columns}
    )
    st.data_editor(
        frame,
        column_config={cell.key: _column(cell, choices.get(cell.key)) for cell in columns},
        num_rows="dynamic",
        hide_index=True,
        key=binding.widget_key,
        placeholder="",
    )
    return rows


def _dtype(cell: Cell) -> str:
    return "boolean" if is_switch(cell.field) else "string"


def _column(cell: Cell, choices: Sequence[str] | None) -> Any:
    about: dict[str, Any] = {"default": cell.default or None, "help": cell.field.description}
    choices = choices or choices_of(cell.field.annotation)
    if choices:
        return st.column_config.SelectboxColumn(cell.label, options=choices, **about)
    if is_switch(cell.field):
        return st.column_config.CheckboxColumn(cell.label, **about)
    return st.column_config.TextColumn(cell.label, **about)


def _with_edits(edits: Mapping[str, Any], first: Rows) -> Rows:
    edited = {int(number): cells for number, cells in edits["edited_rows"].items()}
    rows = [row | edited.get(number, {}) for number, row in enumerate(first) if number not in edits["deleted_rows"]]
    return rows + [dict(row) for row in edits["added_rows"]]
