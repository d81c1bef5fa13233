"""The wall page: choose surveys and a limit, and show the result."""

from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from georel_core.base.errors import InputError
from georel_core.base.records import Axis, Casing
from georel_core.base.text import when
from georel_core.models.wall import Limit, WallCase
from georel_core.models.wall.history import thinned
from georel_core.site.status import statuses
from georel_core.ui import instrument, reading, sites
from georel_core.ui.visitor import is_editor
from georel_core.ui.wall import results, settings
from georel_core.ui.wall.source import example, from_uploads, how_it_was_read
from georel_core.ui.wall.subject import Loose, Stored
from georel_core.ui.wall.view import view_of
from georel_core.ui.widgets import show_error

_EXAMPLE = "QCX04 (example)"
_EXAMPLE_LIMIT = Limit.constant(73.5)
_MOST_SURVEYS = 1000
_AXES: dict[Axis, str] = {"a": "A", "b": "B", "resultant": "Resultant"}


def render() -> None:
    files = is_editor() and st.file_uploader(
        "Inclinometer files, as the instrument wrote them: CSV, text, Excel, RST, .dux, .gkn, Sisgeo XML or a logger's",
        accept_multiple_files=True,
        key="wall_files",
    )
    source = from_uploads(reading.distinct(files)) if files else None
    if source and not source.casings:
        how_it_was_read(source)
        return
    first, *controls = st.columns([3, 3, 2, 2])
    if source:
        by_name = {casing.name: casing for casing in source.casings}
        subject: Loose | Stored | None = Loose(source, by_name[first.selectbox("Casing", list(by_name))])
    else:
        subject = _from_site(first)
    if subject is not None:
        _assess(subject, controls)


def _from_site(place: DeltaGenerator) -> Loose | Stored | None:
    """The site's worst casing, or the example while there is no casing of the user's own."""
    site = sites.current()
    setup, found = statuses(site)
    by_name = {status.entry.name: status for status in found if status.entry.kind == "inclinometer"}
    names = [*(entry.name for entry in setup.instruments.values() if entry.name in by_name), _EXAMPLE]
    default = _EXAMPLE if sites.in_demonstration() and is_editor() else next(iter(by_name), _EXAMPLE)
    status = by_name.get(sites.pick_instrument(place, "Casing", names, default, setup))
    sites.keep_in_address(status.entry if status else None)
    if status is None:
        return Loose(example(), example().casings[0])
    try:
        stored = Stored(site, setup, status, found)
        if stored.casing.surveys:
            return stored
    except InputError as error:
        show_error(error)
    instrument.banner(site, status)  # the means to put it right must stay within reach
    instrument.manage(site, setup, status)
    return None


def _assess(subject: Loose | Stored, controls: list[DeltaGenerator]) -> None:
    summary, key, start = st.container(), subject.settings_key, subject.limit or _EXAMPLE_LIMIT
    axes: list[Axis] = list(_AXES) if subject.casing.has_b else ["a"]
    index = axes.index(subject.case.axis) if subject.case.axis in axes else 0
    axis = controls[2].selectbox("Axis", axes, index, _AXES.__getitem__, key=f"axis_{key}")
    if isinstance(subject, Loose) and subject.source.files:
        how_it_was_read(subject.source)
    with st.expander("Errors, limit by depth and corrections", icon=":material/tune:"):
        fields, change_mm = settings.errors_and_fit(subject.case, key)
        by_depth = settings.limit_by_depth(key)
        case = WallCase.checked(**fields, axis=axis, corrections=subject.to_apply)
        if is_editor():
            settings.corrections(subject.casing, subject.corrections, subject.key, subject.saver(case))
    limit_mm = controls[1].number_input(
        "Limit (mm)", 0.001, 1e6, start.points[0][1], 1.0, "%g", f"limit_{key}", disabled=by_depth is not None
    )
    limit = by_depth or start.but(points=((0.0, limit_mm),))
    with summary:
        casing = _within_reach(subject.casing)
        labels = [when(s.time) if s.time else f"Undated survey {i}" for i, s in enumerate(casing.surveys, 1)]
        index = controls[0].selectbox(
            "Survey", range(len(labels))[::-1], format_func=labels.__getitem__, key=f"survey_{subject.key}{len(labels)}"
        )
        view = view_of(subject.key, casing, case, limit, change_mm, index, labels)
        subject.before(view)
        if subject.needs_limit and limit == _EXAMPLE_LIMIT:
            st.warning("The limit is still the example's. Enter your wall's limit above.", icon=":material/edit:")
        results.summary(view)
        subject.after(view)
    results.details(view, partial(subject.decorate, view), subject.more_tabs(view))
    subject.manage(view)


def _within_reach(casing: Casing) -> Casing:
    """A logger's years of readings take minutes to assess, so start with a spread of them."""
    total = len(casing.surveys)
    if total <= _MOST_SURVEYS or st.toggle(f"Assess all {total:,} surveys", key="all_surveys"):
        return casing
    st.caption(f"Showing {_MOST_SURVEYS:,} of them: the latest, the largest, and others evenly spread.")
    return thinned(casing, _MOST_SURVEYS)
