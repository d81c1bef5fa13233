"""The upload page: it shows what it understood of today's files, stores them, and says what changed."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import streamlit as st

from georel_core.analyses.frame.options import InputFile
from georel_core.base.errors import InputError, Question
from georel_core.base.text import count, for_markdown, some
from georel_core.site.database import Site
from georel_core.site.importing import Incoming, Outcome, import_files
from georel_core.site.offers import offers_for
from georel_core.site.preview import Preview, preview
from georel_core.site.setup import setup_of
from georel_core.site.status import statuses
from georel_core.site.tried import Tried, put_in_site
from georel_core.site.uploads import last_write
from georel_core.ui import imports, reading, sites
from georel_core.ui.frame.drafts import Draft
from georel_core.ui.frame.uploads import uploader, uploads_of
from georel_core.ui.preview_table import preview_table
from georel_core.ui.reading import Upload
from georel_core.ui.site.register import offer_kinds
from georel_core.ui.status_table import status_table
from georel_core.ui.widgets import attempt, bullets, show_error, show_question, show_warnings

_FILES = "files"
_TRIED = "tried "
_WARNED = 20
_BOXED = 5  # more warnings than this share one box


def _draft() -> Draft:
    return Draft(sites.drafts_folder() / "upload")


def unstored_files() -> list[InputFile]:
    """Those that this visitor has put on the page, and has not yet stored."""
    return _draft().files(_FILES)


def hand_over(files: Iterable[InputFile], data: Iterable[bytes], tried: Tried) -> None:
    """Put files from the wall page on this one, with their answers and their casing's settings."""
    files = list(files)
    by_content = {(file.name, file.sha256): file for file in (*unstored_files(), *files)}
    draft = _draft()
    draft.set_files(_FILES, by_content.values(), data)
    draft.set(
        f"{_TRIED}{tried.name}", {"files": [file.sha256 for file in files], "tried": tried.model_dump(mode="json")}
    )


def _tried(draft: Draft) -> list[Tried]:
    """Those of which a file is still on the page."""
    on_page = {file.sha256 for file in draft.files(_FILES)}
    handed = [value for key, value in draft.sheet.values.items() if key.startswith(_TRIED)]
    return [Tried.from_fields(each["tried"]) for each in handed if on_page.intersection(each["files"])]


def render() -> None:
    """Files wait in the visitor's draft until they are stored, so a reload loses none."""
    site = sites.current()
    sites.title(setup_of(site), "Upload")
    if sites.in_demonstration():
        st.info("Your readings need a site of their own, apart from the synthetic ones. It takes only a name.")
        sites.start_own("upload")
        return
    label = (
        "Today's files or a zip of them, as the instruments wrote them: inclinometers, loggers, levelling, prisms, "
        "gauges or AGS"
    )
    state = imports.visit(site)
    draft = _draft()
    if uploader(draft, _FILES, label, "site_files", several=True, keeps_namesakes=True):
        state.stored = []
    dropped = uploads_of(draft, _FILES)
    on_page = {(upload.name, upload.data) for upload in dropped}
    waiting = [upload for upload in imports.waiting_files(site, state) if (upload.name, upload.data) not in on_page]
    files = [*waiting, *dropped]
    with st.container():
        if files:
            _before_storing(site, state, draft, files)
    if state.stored:
        _what_changed(site, state.stored)
    imports.held_readings(site)
    imports.failures(site, state, {upload.name for upload in files})
    imports.earlier(site, state)


def _incoming(state: imports.Visit, files: Sequence[Upload]) -> list[Incoming]:
    return [
        Incoming(each.name, partial(bytes, each.data), each.options, state.conflicts.get(each.key)) for each in files
    ]


def _previewed(site: Site, state: imports.Visit, files: Sequence[Upload]) -> Preview:
    """Made again only when a file, an answer or the site changes."""
    key = (last_write(site), *((upload.key, state.conflicts.get(upload.key)) for upload in files))
    if state.previewed is None or state.previewed[0] != key:
        with st.spinner(f"Reading {count(len(files), 'file')}…"):
            state.previewed = (key, preview(site, _incoming(state, files), sites.who()))
    return state.previewed[1]


def _before_storing(site: Site, state: imports.Visit, draft: Draft, files: Sequence[Upload]) -> None:
    previewed = _previewed(site, state, files)
    outcomes = dict(zip(files, previewed.outcomes, strict=True))
    ready = [outcome for outcome in previewed.outcomes if outcome.stop is None]
    for outcome in previewed.outcomes:
        if isinstance(outcome.stop, InputError):
            show_error(outcome.stop)
    _next_question(state, {upload: one.stop for upload, one in outcomes.items() if isinstance(one.stop, Question)})
    if ready:
        st.subheader("Not stored yet: is this what the files hold?", anchor=False)
        with st.container(horizontal=True, vertical_alignment="center"):
            if st.button(f"Store {count(len(ready), 'file')}", type="primary", key="store", icon=":material/save:"):
                attempt(partial(_store, site, state, draft, files))
            left = f" The other {len(files) - len(ready)} will wait in the site." if len(ready) < len(files) else ""
            st.caption(f"{_tally(ready).capitalize()}. They raise no alarm until they are stored.{left}")
        for tried in _tried(draft):
            st.info(for_markdown(tried.text), icon=":material/tune:")
        held = [str(outcome.held) for outcome in ready if outcome.held]
        _warn([*held, *(warning for outcome in ready for warning in outcome.warnings)])
        if previewed.rows:
            preview_table(previewed.rows)
    notes = sum(len(outcome.notes) for outcome in ready)
    label = "How the files were read, and correcting it" + (f" · {count(notes, 'note')}" if notes else "")
    with st.expander(label, key="how_read"):
        upload = files[st.selectbox("File", range(len(files)), format_func=lambda i: files[i].name)]
        others = [other for other in files if other is not upload]
        reading.understood(upload, outcomes[upload].understood, outcomes[upload].notes, others)
        st.markdown(bullets([note for other in others for note in outcomes[other].notes][:200]))


def _store(site: Site, state: imports.Visit, draft: Draft, files: Sequence[Upload]) -> None:
    """A file that cannot be read yet is logged with its bytes, and so waits where everyone sees it."""
    with st.spinner("Storing…"):
        # Nothing is drawn from here to the end, so a second press cannot cut this short.
        outcomes = import_files(site, _incoming(state, files), sites.who())
        state.stored = [outcome for outcome in state.stored if outcome.stop is None] + outcomes
        state.reopened.clear()
        if any(outcome.stop is None for outcome in outcomes):
            warnings = [warning for tried in _tried(draft) for warning in put_in_site(site, tried, sites.who())]
            draft.forget(_TRIED)
            last = max(i for i, outcome in enumerate(state.stored) if outcome.stop is None)
            state.stored[last] = replace(state.stored[last], warnings=(*state.stored[last].warnings, *warnings))
        held = {upload.digest for upload, outcome in zip(files, outcomes, strict=True) if outcome.upload}
        draft.set_files(_FILES, [upload.file for upload in uploads_of(draft, _FILES) if upload.digest not in held])


def _tally(outcomes: Sequence[Outcome]) -> str:
    added = sum(outcome.added for outcome in outcomes)
    unchanged = sum(outcome.unchanged for outcome in outcomes)
    return f"{added:,} new {'survey or reading' if added == 1 else 'surveys and readings'}, {unchanged:,} there already"


def _warn(warnings: Sequence[str]) -> None:
    if len(warnings) <= _BOXED:
        show_warnings(warnings)
    else:
        with st.container(height=260, border=False):
            st.warning(bullets(warnings), icon=":material/warning:")


def _what_changed(site: Site, outcomes: Sequence[Outcome]) -> None:
    for outcome in outcomes:
        if outcome.stop is not None and outcome.upload is None:  # the site could not be written
            show_error(outcome.stop)
    stored = [outcome for outcome in outcomes if outcome.stop is None]
    if not stored:
        return
    st.success(f"{count(len(stored), 'file')} stored: {_tally(stored)}.", icon=":material/check:")
    _warn([warning for outcome in stored for warning in outcome.warnings])
    touched = {name for outcome in stored for name in outcome.instruments}
    setup, instruments = statuses(site)
    touched_keys = {setup.owners[key].key for key in map(setup.names.owner, touched) if key in setup.owners}
    changed = [status for status in instruments if status.entry.key in touched_keys]
    if not changed:
        return
    offer_kinds(site, offers_for(site, stored))
    status_table(site, setup, changed)
    show_warnings([f"{status.entry.name}: {status.problem}" for status in changed if status.problem][:_WARNED])
    unset = [status.entry.name for status in changed if status.summary.level is None]
    if unset:
        st.info(for_markdown(f"No trigger levels yet for {some(unset)}. Set them on each one's page, or under Site."))


def _next_question(state: imports.Visit, questions: dict[Upload, Question]) -> None:
    if not questions:
        return
    question, upload, alike = reading.next_question(questions)
    if question.field != "conflict":
        reading.ask(question, upload, alike)
        return
    show_question(question)
    with st.container(horizontal=True):
        for answer, text in question.choices.items():
            if st.button(text, key=f"conflict_{answer}"):
                state.conflicts[upload.key] = answer
                st.rerun()
