"""A page's slow step, kept for as long as the site stays as it is."""

from collections.abc import Callable
from typing import TypeVar

import streamlit as st

from georel_core.site.database import Site
from georel_core.site.setup import setup_of

T = TypeVar("T")


def while_unchanged(site: Site, key: str, inputs: object, compute: Callable[[], T]) -> T:
    """One result for each key and visitor. Any import, review or setting gives the site another set-up."""
    state = setup_of(site), site.role, inputs
    kept: tuple[object, T] | None = st.session_state.get(f"remembered {key}")
    if kept is None or kept[0] != state:
        kept = st.session_state[f"remembered {key}"] = state, compute()
    return kept[1]
