"""Tables that are edited in place. Every cell is text, since a grid drops or misreads what it cannot parse."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

import pandas as pd
import streamlit as st

from georel_core.base.text import in_full
from georel_core.readers.schedule import typed_time
from georel_core.ui import sites


@dataclass
class _Draft:
    """What has been typed over some stored rows. The grid that is on the screen started from ``shown``."""

    version: str
    shown: pd.DataFrame
    typed: pd.DataFrame


def as_typed(value: Any) -> str:
    """A stored value as it stands in a cell."""
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, float):
        return in_full(value)
    return "" if value is None else str(value)


def edit_rows(
    key: str,
    rows: Sequence[Mapping[str, Any]],
    labels: Mapping[str, str],
    growth: Literal["dynamic", "add"] = "dynamic",
    choices: Mapping[str, list[str]] | None = None,
) -> list[dict[str, str]]:
    """The text of each row as it now stands. What is typed stays while the stored rows do, even on another page."""
    key = f"grid_{key}"
    stored = pd.DataFrame(
        [{field: as_typed(row[field]) for field in labels} for row in rows], columns=[*labels], dtype="str"
    )
    version = hashlib.sha256(
        repr((sites.chosen(), rows, st.session_state.get(f"{key}_discarded"))).encode()
    ).hexdigest()
    draft = st.session_state.get(key)
    if draft is None or draft.version != version:  # so that old edits never apply to new rows
        draft = st.session_state[key] = _Draft(version, stored, stored)
    if f"{key}_{version}" not in st.session_state:
        draft.shown = draft.typed.reset_index(drop=True)
    config: dict[str, Any] = {field: st.column_config.TextColumn(label) for field, label in labels.items()}
    config[next(iter(labels))] = st.column_config.TextColumn(next(iter(labels.values())), pinned=len(labels) > 8)
    for field, options in (choices or {}).items():
        config[field] = st.column_config.TextColumn(labels[field], help=f"One of {', '.join(options)}")
    draft.typed = st.data_editor(
        draft.shown, column_config=config, num_rows=growth, hide_index=True, key=f"{key}_{version}", placeholder=""
    )
    return [{field: text.strip() for field, text in row.items()} for row in draft.typed.fillna("").to_dict("records")]


def discard(key: str) -> None:
    """Put a grid back to its stored rows."""
    st.session_state[f"grid_{key}_discarded"] = st.session_state.get(f"grid_{key}_discarded", 0) + 1


def filled(
    rows: Sequence[dict[str, str]], labels: Mapping[str, str], times: Collection[str] = ()
) -> list[dict[str, Any]]:
    """The rows that are not empty, without their empty cells, and with their times parsed."""
    parsed = []
    for number, row in enumerate(rows, 1):
        cells: dict[str, Any] = {field: text for field, text in row.items() if text}
        cells |= {field: typed_time(row[field], f"Row {number}, {labels[field]}") for field in cells.keys() & times}
        if cells:
            parsed.append(cells)
    return parsed
