"""The upload page: today's files go into the site, and the page says what changed."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from georel_core.base.errors import InputError, Question
from georel_core.base.text import count, for_markdown, some, when
from georel_core.site import uploads
from georel_core.site.database import Site
from georel_core.site.importing import Incoming, Outcome, import_files
from georel_core.site.records import kept_file
from georel_core.site.setup import setup_of
from georel_core.site.status import statuses
from georel_core.ui import reading, sites
from georel_core.ui.reading import Upload
from georel_core.ui.status_table import status_table
from georel_core.ui.widgets import attempt, bullets, page_file, show_error, show_question, show_warnings, text_table

_LISTED = 300


def render() -> None:
    """A file is imported as soon as it arrives."""
    site = sites.current()
    sites.title(setup_of(site), "Upload")
    if sites.in_demonstration():
        st.info("Your readings need a site of their own, apart from the synthetic ones. It takes only a name.")
        sites.start_own("upload")
        return
    label = (
        "Today's files, as the instruments wrote them: inclinometers, piezometers, settlement, prisms, struts or AGS4"
    )
    files = reading.distinct(st.file_uploader(label, accept_multiple_files=True, key="site_files"))
    if "handed_over" in st.session_state:  # from the wall page; they last while this page is open
        st.session_state["handed"] = st.session_state.pop("handed_over")
        st.query_params["from"] = "wall"
    if not files and "from" in st.query_params:
        files = st.session_state.get("handed", [])
    if files:
        store(site, files)
    _earlier(site, {upload.name for upload in files})


def store(site: Site, files: Sequence[Upload]) -> None:
    """Import each file once for each set of answers, and show the outcome, the errors and the next question."""
    done: dict[str, Outcome] = st.session_state.setdefault("imported", {})
    conflicts = st.session_state.setdefault("conflicts", {})
    keys = {upload: f"{site.folder}{upload.key}{conflicts.get(upload.key)}" for upload in files}
    waiting = [upload for upload in files if keys[upload] not in done]
    if waiting:
        incoming = [Incoming(u.name, partial(bytes, u.data), u.options, conflicts.get(u.key)) for u in waiting]
        with st.spinner(f"Importing {count(len(waiting), 'file')}…"):
            done.update(
                zip((keys[upload] for upload in waiting), import_files(site, incoming, sites.who()), strict=True)
            )
    outcomes = {upload: done[keys[upload]] for upload in files}
    stored = [outcome for outcome in outcomes.values() if outcome.stop is None]
    if stored:
        added = sum(outcome.added for outcome in stored)
        unchanged = sum(outcome.unchanged for outcome in stored)
        text = f"{count(len(stored), 'file')} stored: {added:,} new surveys and readings, {unchanged:,} there already."
        st.success(text, icon=":material/check:")
    for outcome in outcomes.values():
        if isinstance(outcome.stop, InputError):
            show_error(outcome.stop)
    _next_question({upload: one.stop for upload, one in outcomes.items() if isinstance(one.stop, Question)})
    touched = {name for one in stored for name in one.instruments}
    _, instruments = statuses(site)
    changed = [status for status in instruments if status.entry.name in touched]
    if changed:
        status_table(changed)
        show_warnings(f"{status.entry.name}: {status.problem}" for status in changed if status.problem)
        unset = [status.entry.name for status in changed if status.summary.level is None]
        if unset:
            st.info(
                for_markdown(
                    f"No trigger levels yet for {some(unset)}. Open each to set them, or set a group's under Site."
                )
            )
    notes = sum(len(one.notes) for one in stored)
    label = f"How the files were read · {count(notes, 'note')}" if notes else "How the files were read"
    with st.expander(label, key="how_read"):
        upload = files[st.selectbox("File", range(len(files)), format_func=lambda i: files[i].name)]
        reading.understood(upload, outcomes[upload].understood, outcomes[upload].notes)
        st.markdown(bullets(note for other in files if other is not upload for note in outcomes[other].notes))


def _next_question(questions: dict[Upload, Question]) -> None:
    if not questions:
        return
    st.caption("A file is not stored until its question is answered.")
    question, upload, alike = reading.next_question(questions)
    if question.field != "conflict":
        reading.ask(question, upload, alike)
        return
    show_question(question)
    with st.container(horizontal=True):
        for answer, text in question.choices.items():
            if st.button(text, key=f"conflict_{answer}"):
                st.session_state["conflicts"][upload.key] = answer
                st.rerun()


def _earlier(site: Site, on_screen: set[str]) -> None:
    log = uploads.uploads_of(site)
    for one in [one for one in log if one.problem and not one.dismissed and one.file not in on_screen][:20]:
        text, button = st.columns([8, 1], vertical_alignment="center")
        text.warning(for_markdown(f"Not imported, {when(one.time)}. {one.problem}"), icon=":material/error:")
        if button.button("Dismiss", key=f"dismiss_{one.id}"):
            attempt(partial(uploads.dismiss, site, one.id))
    kept = [one for one in log if one.sha256][:_LISTED]
    if kept:
        with st.expander("Earlier uploads, as they were received"):
            index = st.selectbox(
                "Upload", range(len(kept)), format_func=lambda i: f"{kept[i].file}, {when(kept[i].time)}"
            )
            one = kept[index]
            text_table([{"By": one.who, "Surveys and readings": f"{one.readings:,}", "SHA-256": one.sha256}])
            st.markdown(bullets(filter(None, [one.problem, *one.notes])))
            original = partial(kept_file, site, str(one.sha256))
            st.download_button("Original file", original, one.file, on_click="ignore", icon=":material/download:")
    if log:
        st.page_link(page_file("overview"), label="Go to the overview", icon=":material/arrow_forward:")
