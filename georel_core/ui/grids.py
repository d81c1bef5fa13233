"""Tables that are edited in place, to and from plain rows."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import pandas as pd
import streamlit as st

Kind = Literal["text", "fixed", "number", "time", "check"] | list[str]
_TYPES = {"number": "float64", "time": "datetime64[s]", "check": "bool"}


def edit_rows(
    key: str, rows: Sequence[Mapping[str, Any]], columns: Mapping[str, tuple[str, Kind]], growing: bool = True
) -> list[dict[str, Any]]:
    """``columns`` gives each field's label and kind, or its choices. Empty rows are dropped."""
    frame = pd.DataFrame(
        {
            field: pd.Series([row[field] for row in rows], dtype=_TYPES.get(str(kind), "str"))
            for field, (_, kind) in columns.items()
        }
    )
    config = {field: _column(label, kind) for field, (label, kind) in columns.items()}
    version = hashlib.sha256(repr(rows).encode()).hexdigest()  # so that old edits never apply to new rows
    edited = st.data_editor(
        frame,
        column_config=config,
        num_rows="dynamic" if growing else "fixed",
        hide_index=True,
        key=f"{key}_{version}",
        placeholder="",
    )
    found = [
        {field: _plain(row[field], kind) for field, (_, kind) in columns.items()} for row in edited.to_dict("records")
    ]
    return [row for row in found if any(value not in (None, "") for value in row.values())]


def _column(label: str, kind: Kind) -> Any:
    if isinstance(kind, list):
        return st.column_config.SelectboxColumn(
            label, options=kind
        )  # a row that lacks a required cell would be shown, and left out
    if kind == "time":
        return st.column_config.DatetimeColumn(label, format="D MMM YYYY HH:mm")
    return st.column_config.Column(label, disabled=kind == "fixed")


def _plain(value: Any, kind: Kind) -> Any:
    if pd.isna(value):
        return "" if kind == "text" else None
    return pd.Timestamp(value).tz_localize(None).to_pydatetime() if kind == "time" else value
