"""The form for an instrument's or a group's trigger levels."""

import hashlib
from typing import Any, Literal

import streamlit as st

from georel_core.base.field_errors import FieldError
from georel_core.base.text import for_markdown
from georel_core.site import edits
from georel_core.site.database import Site
from georel_core.site.levels import CAUSES, Level, Levels
from georel_core.site.setup import Setup
from georel_core.ui import sites
from georel_core.ui.widgets import attempt

_NAMES = {0: "Alert", 1: "Action", 2: "Alarm"}
_NUMBERS = {"size": "size, either way", "above": "upper", "below": "lower", "rate": "rate a day"}
_DIRECTIONS = {"both": "Either way", "rising": "Rising only", "falling": "Falling only"}


def levels_form(site: Site, setup: Setup, scope: Literal["instrument", "group"], target: str, unit: str) -> None:
    """The levels of an instrument or a group, in one stage or in all."""
    stages = list(dict.fromkeys(stage.name for stage in setup.stages.stages))
    left, right = st.columns(2)
    stage = left.selectbox("Applies in", stages, None, key=f"stage_{scope}{target}", placeholder="Every stage") or ""
    blank = Levels(scope=scope, target=target, stage=stage, overdue_days=7)
    old = setup.levels.get(blank.key, blank)
    key = hashlib.sha256(old.model_dump_json().encode()).hexdigest()
    rows = right.number_input("Number of levels", 1, 12, len(old.levels) or 2, key=f"count_{key}")
    with st.form(f"levels_{key}", border=False):
        st.caption(
            for_markdown(f"Mildest first, in {unit}. Fill in only what applies. The highest value level is the limit.")
        )
        typed = [_level(i, old.levels[i] if i < len(old.levels) else None, key) for i in range(rows)]
        places = st.columns(4)
        direction = list(_DIRECTIONS).index(old.rate_direction)
        rules = {
            "overdue_days": places[0].number_input(
                "Overdue after (days)", value=old.overdue_days, format="%g", step=1.0
            ),
            "window_days": places[1].number_input(
                "Rates over at least (days)", value=old.window_days, format="%g", step=1.0
            ),
            "rate_direction": places[2].selectbox("Rates count", list(_DIRECTIONS), direction, _DIRECTIONS.__getitem__),
            "in_a_row": places[3].number_input("Readings in a row", 1, 100, old.in_a_row),
        }
        author = sites.author_inputs(key)
        with st.container(horizontal=True):
            save = st.form_submit_button("Save the levels", type="primary")
            remove = old is not blank and st.form_submit_button("Remove them")
    if save or remove:

        def apply() -> None:
            wanted = old if remove else blank.but(levels=_filled(typed), **rules)
            edits.set_levels(site, wanted, author(), remove)

        attempt(apply, "Levels removed." if remove else "Levels saved.")


def _filled(rows: list[dict[str, Any]]) -> list[Level]:
    """A level that has an action or a frequency, and no value or rate, is a mistake and not an empty row."""
    levels = []
    for number, row in enumerate(rows, 1):
        if row["action"].strip() or any(row[field] is not None for field in (*CAUSES, "every_days")):
            try:
                levels.append(Level.checked(**row))
            except FieldError as error:
                raise error.within(f"Level {number}") from None
    return levels


def _level(i: int, old: Level | None, key: str) -> dict[str, Any]:
    label = f"Level {i + 1}"
    key = f"{key}_{i}"
    with st.container(border=True):
        first = st.columns(5, vertical_alignment="bottom")
        action, every = st.columns([4, 1], vertical_alignment="bottom")
        name = old.name if old else _NAMES.get(i, label)
        row: dict[str, Any] = {"name": first[0].text_input(f"{label} name", name, key=f"name_{key}")}
        for place, (cause, text) in zip(first[1:], _NUMBERS.items(), strict=True):
            row[cause] = place.number_input(
                f"{label} {text}", value=getattr(old, cause, None), step=1.0, format="%g", key=f"{cause}_{key}"
            )
        row["action"] = action.text_input(f"{label} required action", old.action if old else "", key=f"action_{key}")
        row["every_days"] = every.number_input(
            "Then read every (days)", value=old.every_days if old else None, step=1.0, format="%g", key=f"every_{key}"
        )
    return row
