"""The wall page: choose surveys and a limit, and show the result."""

import hashlib

import streamlit as st

from georel_core.base.records import Axis, Casing
from georel_core.base.text import for_markdown, when
from georel_core.models.wall import Correction, Limit, WallCase
from georel_core.models.wall.history import thinned
from georel_core.ui import uploads
from georel_core.ui.wall import results, settings
from georel_core.ui.wall.source import EXAMPLE_CREDIT, Source, example, from_uploads, how_it_was_read
from georel_core.ui.wall.view import view_of

_EXAMPLE_LIMIT_MM = 73.5
_MOST_SURVEYS = 1000
_AXES: dict[Axis, str] = {"a": "A", "b": "B", "resultant": "Resultant"}


def render() -> None:
    files = st.file_uploader(
        "Inclinometer files, as the instrument wrote them: CSV, text, Excel, RST, .dux, .gkn, Sisgeo XML or a logger's",
        accept_multiple_files=True,
        key="wall_files",
    )
    source = from_uploads(uploads.distinct(files)) if files else example()
    if source.casings:
        _assess(source)
    else:
        how_it_was_read(source)


def _assess(source: Source) -> None:
    controls, summary = st.columns([3, 3, 2, 2]), st.container()
    by_name = {casing.name: casing for casing in source.casings}
    casing = by_name[controls[0].selectbox("Casing", list(by_name))]
    key = hashlib.sha256((source.key + casing.name).encode()).hexdigest()
    axes: list[Axis] = list(_AXES) if casing.has_b else ["a"]
    axis = controls[3].selectbox("Axis", axes, format_func=_AXES.__getitem__)
    if source.files:
        how_it_was_read(source)
    with st.expander("Errors, limit by depth and corrections", icon=":material/tune:"):
        fields, change_mm = settings.errors_and_fit(WallCase(), "own")
        by_depth = settings.limit_by_depth("own")
        saved: dict[str, list[Correction]] = st.session_state.setdefault("corrections", {})
        settings.corrections(casing, saved.get(key, []), key, lambda new, _: saved.update({key: new}))
    limit_mm = controls[2].number_input(
        "Limit (mm)", 0.01, 100_000.0, _EXAMPLE_LIMIT_MM, 1.0, "%g", "limit", disabled=by_depth is not None
    )
    with summary:
        casing = _within_reach(casing)
        labels = [when(s.time) if s.time else f"Undated survey {i}" for i, s in enumerate(casing.surveys, 1)]
        index = controls[1].selectbox(
            "Survey", range(len(labels))[::-1], format_func=labels.__getitem__, key=f"survey_{key}{len(labels)}"
        )
        case = WallCase.checked(**fields, axis=axis, corrections=saved.get(key, []))
        view = view_of(key, casing, case, by_depth or Limit.constant(limit_mm), change_mm, index, labels)
        if source.files and by_depth is None and limit_mm == _EXAMPLE_LIMIT_MM:
            st.warning("The limit is still the example's. Enter your wall's limit above.", icon=":material/edit:")
        results.summary(view)
        if not source.files:
            st.caption(for_markdown(EXAMPLE_CREDIT))
    results.details(view)


def _within_reach(casing: Casing) -> Casing:
    """A logger's years of readings take minutes to assess, so start with a spread of them."""
    total = len(casing.surveys)
    if total <= _MOST_SURVEYS or st.toggle(f"Assess all {total:,} surveys", key="all_surveys"):
        return casing
    st.caption(f"Showing {_MOST_SURVEYS:,} of them: the latest, the largest, and others evenly spread.")
    return thinned(casing, _MOST_SURVEYS)
