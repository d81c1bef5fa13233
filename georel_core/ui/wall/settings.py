"""The wall page's less common settings: errors, the first-passage fit, a limit by depth, and corrections."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from georel_core.base.records import Casing
from georel_core.base.text import for_markdown, when
from georel_core.models.wall import Correction, Limit, WallCase
from georel_core.models.wall.case import CORRECTIONS, correction_text
from georel_core.ui.widgets import attempt


def errors_and_fit(start: WallCase, key: str) -> tuple[dict[str, Any], float]:
    """The fields of the case that are set here, and the size of movement to detect."""
    top, bottom = start.window or (None, None)
    first, second = st.columns(4), st.columns(4)
    accuracy_help = "The accuracy that the maker states, as two standard deviations. ±4 mm in 15 m is 0.267 mm/m."
    fields = {
        "accuracy": first[0].number_input(
            "Systematic error (mm/m)", 0.0, 100.0, start.accuracy, 0.01, "%.3f", f"accuracy_{key}", accuracy_help
        ),
        "random_error": first[1].number_input(
            "Random error (mm an interval)", 0.0, 100.0, start.random_error, 0.01, "%.3f", f"random_{key}"
        ),
        "seed": first[3].number_input("Seed", 0, 2**31, start.seed, key=f"seed_{key}"),
        "degree": second[2].number_input("Degree of the fit", 0, 15, start.degree, key=f"degree_{key}"),
    }
    change = first[2].number_input("Movement to detect (mm)", 0.01, 1000.0, 1.0, 0.5, key="change")
    window = (
        second[0].number_input("First-passage fit from (m)", value=top, placeholder="Automatic", key=f"from_{key}"),
        second[1].number_input("First-passage fit to (m)", value=bottom, placeholder="Automatic", key=f"to_{key}"),
    )
    if (window[0] is None) != (window[1] is None):
        st.info("Give both ends of the fit, or neither. Until then it is automatic.")
    return {**fields, "window": None if None in window else window}, change


def limit_by_depth(key: str) -> Limit | None:
    st.markdown("**Limit by depth.** Points joined by straight lines; they replace the single limit.")
    empty = pd.DataFrame({"Depth (m)": pd.Series(dtype=float), "Limit (mm)": pd.Series(dtype=float)})
    edited = st.data_editor(empty, num_rows="dynamic", hide_index=True, key=f"limit_points_{key}", width=420)
    if len(edited.dropna()) < len(edited.dropna(how="all")):
        st.info("A point counts once it has both a depth and a limit.")
    points = sorted(map(tuple, edited.dropna().to_numpy(dtype=float).tolist()))
    return Limit.checked(points=points) if points else None


def corrections(casing: Casing, now: Sequence[Correction], key: str, save: Callable[[list[Correction]], None]) -> None:
    """List the corrections, each with a way to remove it, and offer a new one."""
    st.markdown("**Corrections.** They change what is assessed, never the uploaded file.")
    for i, correction in enumerate(now):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(for_markdown(correction_text(correction)), width="content")
            if st.button("Remove", key=f"remove_{key}_{i}"):
                attempt(partial(save, [*now[:i], *now[i + 1 :]]))
    places = st.columns(4)
    kind = places[0].selectbox("Correction", list(CORRECTIONS), format_func=CORRECTIONS.__getitem__, key=f"kind_{key}")
    times = list(dict.fromkeys(s.time for s in reversed(casing.surveys) if s.time and not s.is_baseline))[:2000]
    time = places[1].selectbox("Applies to", times, None, when, key=f"when_{key}", placeholder="Every survey")
    fields: dict[str, Any] = {}
    if kind in ("bias-shift", "rotation"):
        toe = float(casing.surveys[-1].depth_m[-1])
        fields["zone"] = (
            places[2].number_input("Stable zone from (m)", value=round(0.8 * toe, 1), key=f"zone_top_{key}"),
            places[3].number_input("Stable zone to (m)", value=toe, key=f"zone_bottom_{key}"),
        )
    elif kind == "offset":
        fields["a_mm"] = places[2].number_input("Top moved on A (mm)", value=None, key=f"offset_a_{key}")
        fields["b_mm"] = places[3].number_input("Top moved on B (mm)", value=None, key=f"offset_b_{key}")
    if st.button("Add the correction", key=f"add_{key}"):
        attempt(lambda: save([*now, Correction.checked(kind=kind, time=time, **fields)]))
