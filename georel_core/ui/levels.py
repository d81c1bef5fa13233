"""The form for an instrument's or a group's trigger levels."""

import hashlib
from typing import Any, get_args

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from georel_core.base.field_errors import FieldError
from georel_core.base.text import for_markdown
from georel_core.site import edits
from georel_core.site.database import Site
from georel_core.site.levels import CAUSES, Colour, Level, Levels
from georel_core.site.setup import Setup
from georel_core.ui import sites
from georel_core.ui.widgets import attempt

_NAMES = {0: "Alert", 1: "Action", 2: "Alarm"}
_NUMBERS = {"size": "size, either way", "above": "upper", "below": "lower", "rate": "rate a day"}
_DIRECTIONS = {"both": "Either way", "rising": "Rising only", "falling": "Falling only"}


def levels_form(site: Site, setup: Setup, owner: Levels, unit: str) -> None:
    """The levels of an instrument or a group on a channel, in one stage or in all. ``owner`` is an empty set of theirs.

    What is typed stays until it is saved, even while another page is open.
    """
    stages = list(dict.fromkeys(stage.name for stage in setup.stages.stages))
    left, right = st.columns(2)
    stage = left.selectbox("Applies in", stages, None, key=f"stage_{owner.key}", placeholder="Every stage") or ""
    blank = edits.stored_as(setup, owner.but(stage=stage, overdue_days=7))
    old = setup.levels.get(blank.key, blank)
    unit = old.unit or unit
    key = hashlib.sha256((sites.chosen() + old.model_dump_json()).encode()).hexdigest()
    rows = right.number_input("Number of levels", 1, 12, len(old.levels) or 2, **_kept(f"count_{key}"))
    st.caption(
        for_markdown(f"Mildest first, in {unit}. Fill in only what applies. The highest value level is the limit.")
    )
    typed = [_level(i, old.levels[i] if i < len(old.levels) else None, key) for i in range(rows)]
    places = st.columns(4)
    direction = list(_DIRECTIONS).index(old.rate_direction)
    rules = {
        "overdue_days": _number(places[0], "Overdue after (days)", old.overdue_days, f"overdue_{key}"),
        "window_days": _number(places[1], "Rates over at least (days)", old.window_days, f"window_{key}"),
        "rate_direction": places[2].selectbox(
            "Rates count", list(_DIRECTIONS), direction, _DIRECTIONS.__getitem__, **_kept(f"direction_{key}")
        ),
        "in_a_row": places[3].number_input("Readings in a row", 1, 100, old.in_a_row, **_kept(f"in_a_row_{key}")),
    }
    author = sites.author_inputs(key)
    with st.container(horizontal=True):
        save = st.button("Save the levels", type="primary")
        remove = old is not blank and st.button("Remove them")
    if save or remove:

        def apply() -> None:
            wanted = old if remove else blank.but(levels=_filled(typed), unit=old.unit, **rules)
            edits.set_levels(site, wanted, author(), remove)

        attempt(apply, "Levels removed." if remove else "Levels saved.")


def _kept(key: str) -> dict[str, Any]:
    return {"key": key, "persist_state": "session"}


def _number(place: DeltaGenerator, label: str, value: float | None, key: str) -> float | None:
    return place.number_input(label, value=value, step=1.0, format="%g", **_kept(key))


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
        action, every, colour = st.columns([3, 1, 1], vertical_alignment="bottom")
        name = old.name if old else _NAMES.get(i, label)
        row: dict[str, Any] = {"name": first[0].text_input(f"{label} name", name, **_kept(f"name_{key}"))}
        for place, (cause, text) in zip(first[1:], _NUMBERS.items(), strict=True):
            row[cause] = _number(place, f"{label} {text}", getattr(old, cause, None), f"{cause}_{key}")
        row["action"] = action.text_input(
            f"{label} required action", old.action if old else "", **_kept(f"action_{key}")
        )
        row["every_days"] = _number(every, "Then read every (days)", old.every_days if old else None, f"every_{key}")
        colours = [None, *get_args(Colour)]
        row["colour"] = colour.selectbox(
            f"{label} colour",
            colours,
            colours.index(old.colour if old else None),
            lambda name: (name or "as its name says").capitalize(),
            **_kept(f"colour_{key}"),
        )
    return row
