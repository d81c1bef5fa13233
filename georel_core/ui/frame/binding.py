"""Widgets whose values live in a draft.

Every run of any page starts by writing what has changed in the browser to its draft. A widget is then drawn from the
draft, and gets a new key whenever the draft holds another value than the browser does. So no old state of a widget
can come back, and nothing depends on a callback, which a quick second edit may cut short.
"""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import streamlit as st

from georel_core.ui.frame.drafts import Draft

Read = Callable[[Any, Any], Any]  # from a widget's state and the value that it started with, to the draft's value
_numbers = count()


@dataclass
class Binding:
    """``first`` is the value that the widget started with, ``value`` the one that it has now, and ``state`` its own."""

    widget_key: str
    key: str
    read: Read
    form: object
    first: Any
    value: Any
    state: Any


def _bindings() -> dict[tuple[Path, str], Binding]:
    bindings: dict[tuple[Path, str], Binding] = st.session_state.setdefault("bindings", {})
    return bindings


def store_edits(page: str) -> None:
    """Write each widget that has changed to its draft. On another ``page`` than the last, all start afresh."""
    for (folder, _), binding in _bindings().items():
        state = st.session_state.get(binding.widget_key, binding.state)
        if state != binding.state:
            binding.value = binding.read(state, binding.first)
            Draft(folder).set(binding.key, binding.value)
            binding.state = copy.deepcopy(state)
    if st.session_state.get("bound_page") != page:
        _bindings().clear()
        st.session_state["bound_page"] = page


def bind(
    draft: Draft,
    key: str,
    value: Any,
    state: Any,
    read: Read = lambda state, first: state,
    form: object = None,
    name: str = "",
) -> Binding:
    """The binding for a widget that is to show ``value``, and whose ``state`` is then as given.

    A change of ``form``, such as its choices, makes a new widget too. ``name`` tells two widgets of one key apart.
    """
    place = draft.folder, key + name
    binding = _bindings().get(place)
    if binding is None or binding.widget_key not in st.session_state or (binding.value, binding.form) != (value, form):
        binding = Binding(f"{key}{name}-{next(_numbers)}", key, read, form, value, value, state)
        _bindings()[place] = binding
    return binding
