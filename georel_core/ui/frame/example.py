"""The example's values are marked while any of them is in use, and never meet a visitor's own data unasked."""

from functools import partial
from typing import Any

import streamlit as st

from georel_core.base.text import for_markdown, some
from georel_core.ui.frame.drafts import files_in
from georel_core.ui.frame.view import View
from georel_core.ui.widgets import attempt


def values_in_use(view: View[Any]) -> dict[str, str]:
    """The label of each value on the page that is still the example's, by its key."""
    labels = {key: label for form in view.forms if form.draft is view.draft for key, label in form.labels.items()}
    return {key: labels[key] for key in view.draft.still_the_examples(labels)}


def mark(view: View[Any]) -> None:
    """Say that this is the example, or how much of it is left."""
    labels = values_in_use(view)
    if not labels:
        return
    given = view.draft.sheet.example
    shown = {key: value for form in view.forms for key, value in form.shown.items() if key in given}
    with st.container(horizontal=True, vertical_alignment="center", key="example"):
        if all(value == given[key] for key, value in shown.items()):
            st.badge("Example", icon=":material/science:", color="violet")
            st.caption(for_markdown(f"This is {view.analysis.credit}."))
            return
        st.badge("Partly the example", icon=":material/science:", color="violet")
        st.caption(for_markdown(f"Still the example's: {some(list(labels.values()), 8)}."), width="content")
        if st.button("They are right for my job", type="tertiary"):
            attempt(view.draft.vouch_for_example)


def holds_back(view: View[Any]) -> bool:
    """Ask, in place of a result, while the visitor's own data would be judged with values of the example."""
    labels = values_in_use(view)
    if not labels or not _has_own_data(view):
        return False
    listed = some(list(labels.values()), 12)
    st.warning(for_markdown(f"Your data would be judged with these values of the example: {listed}."))
    with st.container(horizontal=True):
        if st.button("Clear them, so that I can enter mine", type="primary"):
            attempt(partial(view.draft.clear_example, labels))
        if st.button("They are right for my job"):
            attempt(view.draft.vouch_for_example)
    return True


def _has_own_data(view: View[Any]) -> bool:
    sheet = view.draft.sheet
    examples = {file.sha256 for file in files_in(sheet.example)}
    uploaded = {file.sha256 for form in view.forms for file in files_in(form.shown)}
    measured = view.context.used_site and not view.context.setup.details.synthetic
    return sheet.own_data or bool(uploaded - examples) or measured
