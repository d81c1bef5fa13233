"""A site's earlier uploads: those that wait on an answer, those that failed, and undoing or re-reading any import."""

import hashlib
from dataclasses import dataclass, field
from functools import partial
from typing import Any, get_args

import streamlit as st

from georel_core.base.text import count, for_markdown, some, when
from georel_core.readers.options import ReadOptions
from georel_core.site import edits, future, taking_back, uploads
from georel_core.site.database import Site
from georel_core.site.importing import Outcome, import_files, stored_again
from georel_core.site.originals import kept_file
from georel_core.site.preview import Preview
from georel_core.site.setup import setup_of
from georel_core.ui import reading, sites
from georel_core.ui.reading import Upload
from georel_core.ui.widgets import attempt, bullets, lazy_panel, page_file, show_question, show_warnings, text_table

_WAITING_SHOWN = 20
_ROWS_SHOWN = 15
_CONFLICTS = {None: "Ask", "keep": "Keep what is stored", "replace": "Use this file", "both": "Keep both"}


@dataclass
class Visit:
    """What one browser has done on the upload page of one site.

    ``previewed`` is the latest preview, with what it was made from, and ``stored`` what came of the last files stored.
    ``reopened`` are logged files that are being tried again. ``round`` counts the imports that were taken back.
    """

    previewed: tuple[object, Preview] | None = None
    stored: list[Outcome] = field(default_factory=list)
    conflicts: dict[str, Any] = field(default_factory=dict)
    reopened: dict[int, Upload] = field(default_factory=dict)
    said: list[str] = field(default_factory=list)
    round: int = 0

    def start_afresh(self, said: list[str]) -> None:
        """After an import has been taken back, a file that is dropped again is read again, with no old answers."""
        self.stored = []
        self.conflicts.clear()
        self.reopened.clear()
        self.said = said
        self.round += 1
        st.session_state["answers"] = {}


def visit(site: Site) -> Visit:
    """This browser's."""
    state: Visit = st.session_state.setdefault(f"uploads_{site.folder}", Visit())
    return state


def _reopened(site: Site, logged: uploads.Upload) -> Upload:
    """Its stored bytes, with the answers that were given for it."""
    data = kept_file(site, str(logged.sha256))
    upload = Upload(logged.file, data, hashlib.sha256(logged.file.encode() + data).hexdigest())
    if upload.options == ReadOptions():
        upload.answer(logged.given)
    return upload


def waiting_files(site: Site, state: Visit) -> list[Upload]:
    """The files whose questions are still open, whoever sent them and whenever, and those being tried again."""
    with site.read() as db:
        unresolved = {each.id: each for each in uploads.unresolved(db)}
    state.reopened = {number: upload for number, upload in state.reopened.items() if number in unresolved}
    waiting = [each for each in unresolved.values() if each.is_question and each.sha256]
    for logged in reversed(waiting[-_WAITING_SHOWN:]):
        if logged.id not in state.reopened:
            state.reopened[logged.id] = _reopened(site, logged)
    return list({upload.digest: upload for upload in state.reopened.values()}.values())


def failures(site: Site, state: Visit, on_screen: set[str]) -> None:
    """Each file that is still not imported, to try again or to dismiss."""
    with site.read() as db:
        failed = uploads.unresolved(db)
    for logged in failed[:_WAITING_SHOWN]:
        text, again, dismiss = st.columns([7, 1, 1], vertical_alignment="center")
        if logged.file in on_screen:
            text.caption(for_markdown(f"If {logged.file} is not wanted, dismiss it."))
        else:
            text.warning(for_markdown(f"Not imported, {when(logged.time)}. {logged.problem}"), icon=":material/error:")
            if logged.sha256 and again.button("Try again", key=f"again_{logged.id}"):
                attempt(partial(_try_again, site, state, logged))
        if dismiss.button("Dismiss", key=f"dismiss_{logged.id}"):
            attempt(partial(uploads.dismiss, site, logged.id))


def held_readings(site: Site) -> None:
    """The question on each import that has readings from the future."""
    with site.read() as db:
        held = future.unanswered(db)
    for each in held[:_WAITING_SHOWN]:
        show_question(each.question)
        with st.container(horizontal=True):
            for answer in get_args(future.Answer):
                if st.button(future.ANSWERS[answer], key=f"future_{each.upload}_{answer}"):
                    attempt(partial(edits.answer_future, site, [each.upload], answer))


def _try_again(site: Site, state: Visit, logged: uploads.Upload) -> None:
    state.start_afresh([])
    state.reopened[logged.id] = _reopened(site, logged)


def earlier(site: Site, state: Visit) -> None:
    """The list of imports. Any one can be looked at, undone, or read again with other answers."""
    log = [each for each in uploads.uploads_of(site, 2000) if each.problem is None]
    if not log:
        return
    show_warnings(state.said)
    state.said = []
    with lazy_panel("imports", "Earlier imports: look at one, undo it, or read it again", "history") as wanted:
        if wanted:
            _imports(site, state, log)
    st.page_link(page_file("overview"), label="Go to the overview", icon=":material/arrow_forward:")


def _imports(site: Site, state: Visit, log: list[uploads.Upload]) -> None:
    setup = setup_of(site)
    text_table(
        [
            {
                "No.": each.id,
                "File": each.file,
                "Imported": f"{when(each.time)}, {each.who}",
                "Instruments": some(each.instruments(setup), 4),
                "Added": f"Undone by {each.undone}" if each.undone else f"{each.added:,}",
            }
            for each in log[:_ROWS_SHOWN]
        ]
    )
    by_number = {each.id: each for each in log}
    labels = {each.id: f"{each.id}. {each.file}, {when(each.time)}{' (undone)' if each.undone else ''}" for each in log}
    number = st.selectbox("Import", list(labels), None, labels.__getitem__, key=f"import_{state.round}")
    if number is None:
        return
    logged = by_number[number]
    answers = logged.options.model_dump(exclude_defaults=True, exclude={"override", "overruled"})
    read_with = ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in answers.items()) or "no answers"
    st.markdown(bullets([f"Read with {read_with}. SHA-256 {logged.sha256}", *logged.notes[:50]]))
    original = partial(kept_file, site, str(logged.sha256))
    st.download_button("Original file", original, logged.file, on_click="ignore", icon=":material/download:")
    author = sites.author_inputs(f"import_{number}")

    def undo() -> None:
        taken = taking_back.undo_import(site, number, author())
        state.start_afresh([f"Import {number} is undone: {count(taken.count, 'reading')} taken back.", *taken.notes])

    def read_again(options: ReadOptions) -> None:
        given = author()
        (outcome,) = import_files(
            site, [stored_again(site, number, options, conflict, exactly=True)], given.who, given.why
        )
        if outcome.stop is not None:
            raise outcome.stop
        state.start_afresh([f"{logged.file} is read again: {outcome.added:,} added.", *outcome.warnings])

    if not logged.undone and st.button("Undo this import", key=f"undo_import_{number}"):
        attempt(undo)
    conflict: Any = st.selectbox(
        "If it is read again and differs from another file",
        [*_CONFLICTS],
        format_func=_CONFLICTS.__getitem__,
        width=420,
    )
    reading.correction_form(_as_it_was_read(site, logged), then=read_again)


def _as_it_was_read(site: Site, logged: uploads.Upload) -> Upload:
    upload = Upload(logged.file, kept_file(site, str(logged.sha256)), f"import {logged.id} of {site.folder}")
    upload.answer(logged.given)
    return upload
