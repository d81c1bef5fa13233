"""The wall page's list of corrections."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from georel_core.base.records import Casing
from georel_core.base.text import for_markdown, when
from georel_core.models.wall import Correction
from georel_core.models.wall.case import CORRECTIONS, correction_text
from georel_core.ui.frame.drafts import Draft
from georel_core.ui.frame.form import Form
from georel_core.ui.wall.subjects import Save
from georel_core.ui.widgets import attempt

_MOST_TIMES = 2000


def render(draft: Draft, casing: Casing, corrections: Sequence[Correction], save: Save) -> None:
    """List the corrections, each with a way to remove it, and offer a new one."""
    st.markdown("**Corrections.** They change what is assessed, never the uploaded file.")
    for correction in dict.fromkeys(corrections):
        text = correction_text(correction)
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(for_markdown(text), width="content")
            if st.button("Remove", key=f"remove_{correction!r}"):
                attempt(partial(save, [other for other in corrections if other != correction]))
    toe_m = float(casing.surveys[-1].depth_m[-1])
    start = Correction(kind="bias-shift", zone=(round(0.8 * toe_m, 1), toe_m))
    form = Form(draft, Correction, f"new correction {casing.name}", start)
    left, right = st.columns(2)
    kind = form.field("kind", left, CORRECTIONS)
    times = [survey.time for survey in reversed(casing.surveys) if survey.time and not survey.is_baseline]
    form.field("time", right, {time.isoformat(): when(time) for time in times[:_MOST_TIMES]})
    if kind in ("bias-shift", "rotation"):
        form.abreast("zone")
    elif kind == "offset":
        form.abreast("a_mm", "b_mm")
    if st.button("Add the correction"):
        attempt(lambda: save(list(dict.fromkeys([*corrections, form.validated()]))))
