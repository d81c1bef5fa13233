"""The wall page's list of corrections."""

from collections.abc import Sequence
from functools import partial

import streamlit as st
from pydantic import Field

from georel_core.base.case import Case
from georel_core.base.records import Casing
from georel_core.base.text import for_markdown, when
from georel_core.models.wall import Correction
from georel_core.models.wall.case import BY_ZONE, CORRECTIONS, correction_text
from georel_core.ui.frame.drafts import Draft
from georel_core.ui.frame.form import Form
from georel_core.ui.wall.subjects import Save
from georel_core.ui.widgets import attempt

_MOST_TIMES = 2000


class _TwistPoint(Case):
    depth_m: float = Field(ge=0, title="Depth (m)")
    degrees: float = Field(ge=-360, le=360, title="Twist from the top (°, from A towards B)")


class _Spiral(Case):
    points: tuple[_TwistPoint, ...] = Field((), title="Twist")


def listed(corrections: Sequence[Correction], save: Save, key: str = "remove") -> None:
    """Each with a way to remove it."""
    for correction in dict.fromkeys(corrections):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(for_markdown(correction_text(correction)), width="content")
            if st.button("Remove", key=f"{key}_{correction!r}"):
                attempt(partial(save, [other for other in corrections if other != correction]))


def render(draft: Draft, casing: Casing, corrections: Sequence[Correction], save: Save) -> None:
    """List the corrections, and offer a new one."""
    st.markdown("**Corrections.** They change what is assessed, never the uploaded file.")
    listed(corrections, save)
    toe_m = float(casing.surveys[-1].depth_m[-1])
    start = Correction(kind="bias-shift", zone=(round(0.8 * toe_m, 1), toe_m))
    form = Form(draft, Correction, f"new correction {casing.name}", start)
    left, right = st.columns(2)
    kind = form.field("kind", left, CORRECTIONS)
    times = [survey.time for survey in reversed(casing.surveys) if survey.time and not survey.is_baseline]
    form.field("time", right, {time.isoformat(): when(time) for time in times[:_MOST_TIMES]})
    spiral = Form(draft, _Spiral, f"new correction {casing.name}")
    if kind in BY_ZONE:
        form.abreast("zone")
    elif kind == "offset":
        form.abreast("a_mm", "b_mm")
    elif kind == "spiral":
        with st.container(width=520):
            spiral.table("points")

    def add() -> None:
        form.settle(twist=sorted((point.depth_m, point.degrees) for point in spiral.validated().points))
        save(list(dict.fromkeys([*corrections, form.validated()])))

    if st.button("Add the correction"):
        attempt(add)
