"""The upload page: today's files go into the site, and the page says what changed."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from georel_core.base.errors import InputError, Question
from georel_core.base.text import count, for_markdown, some
from georel_core.site.database import Site
from georel_core.site.importing import Incoming, import_files
from georel_core.site.offers import offers_for
from georel_core.site.setup import setup_of
from georel_core.site.status import statuses
from georel_core.ui import imports, reading, sites
from georel_core.ui.reading import Upload
from georel_core.ui.site.register import offer_kinds
from georel_core.ui.status_table import status_table
from georel_core.ui.widgets import bullets, show_error, show_question, show_warnings

_WARNED = 20


def render() -> None:
    """A file is imported as soon as it arrives."""
    site = sites.current()
    sites.title(setup_of(site), "Upload")
    if sites.in_demonstration():
        st.info("Your readings need a site of their own, apart from the synthetic ones. It takes only a name.")
        sites.start_own("upload")
        return
    label = "Today's files, as the instruments wrote them: inclinometers, loggers, levelling, prisms, gauges or AGS4"
    state = imports.visit(site)
    files = reading.distinct(st.file_uploader(label, accept_multiple_files=True, key=f"site_files{state.round or ''}"))
    if "handed_over" in st.session_state:  # from the wall page; they last while this page is open
        state.handed = st.session_state.pop("handed_over")
        st.query_params["from"] = "wall"
    if not files and "from" in st.query_params:
        files = state.handed
    files = files or imports.waiting_files(site, state)
    if files:
        store(site, files)
    imports.failures(site, state, {upload.name for upload in files})
    imports.earlier(site, state)


def store(site: Site, files: Sequence[Upload]) -> None:
    """Import each file once for each set of answers, and show the outcome, the errors and the next question."""
    state = imports.visit(site)
    conflicts = st.session_state.setdefault("conflicts", {})
    keys = {upload: f"{upload.key}{conflicts.get(upload.key)}" for upload in files}
    waiting = [upload for upload in files if state.outcomes.get(upload.digest, ("",))[0] != keys[upload]]
    if waiting:
        incoming = [
            Incoming(
                each.name,
                partial(bytes, each.data),
                each.options,
                conflicts.get(each.key),
                state.replaced_by(each),
            )
            for each in waiting
        ]
        with st.spinner(f"Importing {count(len(waiting), 'file')}…"):
            for upload, outcome in zip(waiting, import_files(site, incoming, sites.who()), strict=True):
                state.outcomes[upload.digest] = (keys[upload], outcome)
                if outcome.stop is None and outcome.upload is not None:
                    state.stored[upload.digest] = (outcome.upload, upload.options)
    outcomes = {upload: state.outcomes[upload.digest][1] for upload in files}
    stored = [outcome for outcome in outcomes.values() if outcome.stop is None]
    if stored:
        added = sum(outcome.added for outcome in stored)
        unchanged = sum(outcome.unchanged for outcome in stored)
        text = f"{count(len(stored), 'file')} stored: {added:,} new surveys and readings, {unchanged:,} there already."
        st.success(text, icon=":material/check:")
    show_warnings(warning for outcome in stored for warning in outcome.warnings)
    for outcome in outcomes.values():
        if isinstance(outcome.stop, InputError):
            show_error(outcome.stop)
    _next_question({upload: one.stop for upload, one in outcomes.items() if isinstance(one.stop, Question)})
    touched = {name for one in stored for name in one.instruments}
    setup, instruments = statuses(site)
    touched_keys = {setup.owners[key].key for key in map(setup.names.owner, touched) if key in setup.owners}
    changed = [status for status in instruments if status.entry.key in touched_keys]
    if changed:
        offer_kinds(site, offers_for(site, stored))
        status_table(site, setup, changed)
        show_warnings([f"{status.entry.name}: {status.problem}" for status in changed if status.problem][:_WARNED])
        unset = [status.entry.name for status in changed if status.summary.level is None]
        if unset:
            st.info(
                for_markdown(
                    f"No trigger levels yet for {some(unset)}. Set them on each one's page, or all under Site."
                )
            )
    notes = sum(len(one.notes) for one in stored)
    label = f"How the files were read · {count(notes, 'note')}" if notes else "How the files were read"
    with st.expander(label, key="how_read"):
        upload = files[st.selectbox("File", range(len(files)), format_func=lambda i: files[i].name)]
        reading.understood(upload, outcomes[upload].understood, outcomes[upload].notes)
        st.markdown(bullets([note for other in files if other is not upload for note in outcomes[other].notes][:200]))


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
