"""A table of instruments or of levels, in or out. What it would change is shown before it does."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from georel_core.base.errors import InputError, Question
from georel_core.base.tables import to_file
from georel_core.base.text import count, for_file_name, for_markdown
from georel_core.readers.limits import MAX_MEGABYTES
from georel_core.readers.options import ReadOptions
from georel_core.readers.schedule import Schedule
from georel_core.site.changes import Author
from georel_core.site.registering import Applied
from georel_core.ui import reading, sites
from georel_core.ui.widgets import attempt, bullets, show_error

Apply = Callable[[Schedule, Author, bool], Applied]  # with True, it only tries
_LINES_WITHOUT_SCROLLING = 10
_MOST_LINES = 1000


def from_file(key: str, label: str, read: Callable[[str, bytes, ReadOptions], Schedule], apply: Apply) -> None:
    """An uploader, and what its file would change. The file waits here until it is applied or put aside."""
    key = f"{key}_{sites.chosen()}"
    round_ = st.session_state.setdefault(f"{key}_round", 0)
    file = st.file_uploader(label, key=f"schedule_{key}_{round_}", max_upload_size=MAX_MEGABYTES)
    if file is not None:
        st.session_state[key] = reading.Upload.of(file)
    upload = st.session_state.get(key)
    if upload is None:
        return

    def put_aside() -> None:
        st.session_state[key] = None
        st.session_state[f"{key}_round"] += 1

    with st.container(border=True):
        st.markdown(f"**{for_markdown(upload.name)}**")
        try:
            preview(key, read(upload.name, upload.data, upload.options), apply, "Apply the table", put_aside)
        except Question as question:
            reading.ask(question, upload)
        except InputError as error:
            show_error(error)
        if st.button("Put the file aside", key=f"aside_{key}"):
            attempt(put_aside)


def preview(key: str, schedule: Schedule, apply: Apply, button: str, afterwards: Callable[[], None]) -> None:
    """Each change and note, and the button that makes them. Raises what applying the table would."""
    tried = apply(schedule, Author(sites.who(), "Only tried"), True)
    summary = f"{count(len(tried.changes), 'change')} will be made" if tried.changes else "Nothing would change"
    st.markdown(f"{summary}; {tried.unchanged:,} as before." if tried.unchanged else f"{summary}.")
    _listed(tried.changes)
    if tried.notes:
        st.markdown("**To check**")
        _listed(tried.notes)
    if not tried.changes:
        return
    author = sites.author_inputs(key)

    def save() -> None:
        given = author()
        apply(schedule, Author(given.who, given.why or f"From {schedule.source.file}"), False)
        afterwards()

    if st.button(button, type="primary", key=f"apply_{key}"):
        attempt(save, f"{count(len(tried.changes), 'change')} made. Record of changes can undo them.")


def _listed(lines: list[str]) -> None:
    if lines:
        is_long = len(lines) > _LINES_WITHOUT_SCROLLING
        st.container(height=280 if is_long else "content", border=False).markdown(bullets(lines[:_MOST_LINES]))
    if len(lines) > _MOST_LINES:
        st.caption(f"These are the first {_MOST_LINES:,} of {len(lines):,}.")


def downloads(site_name: str, title: str, rows: Callable[[], list[dict[str, Any]]]) -> None:
    """The site's own table, to edit and bring back."""
    with st.container(horizontal=True):
        for label, ending in (("Excel", "xlsx"), ("CSV", "csv")):
            name = f"{for_file_name(f'{site_name} {title.lower()}')}.{ending}"
            data = partial(lambda name: to_file(rows(), name, title), name)
            st.download_button(f"{title} ({label})", data, name, on_click="ignore", icon=":material/download:")
