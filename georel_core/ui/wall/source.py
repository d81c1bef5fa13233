"""Where the wall page's surveys come from: the user's files, or the example."""

from dataclasses import dataclass, replace

import streamlit as st

from georel_core.base.errors import InputError, Question
from georel_core.base.paths import app_folder
from georel_core.base.records import Casing
from georel_core.base.text import count, for_markdown
from georel_core.readers.files import FileContent, Readings, combine, read_files
from georel_core.ui import reading
from georel_core.ui.reading import Upload
from georel_core.ui.widgets import show_error

EXAMPLE_CREDIT = (
    "Example: casing QCX04 in a diaphragm wall of a metro station in Fuzhou, from Applied Sciences 9(24), 5466 "
    "(2019), doi:10.3390/app9245466. Upload your own files to replace it."
)


@dataclass(frozen=True)
class Source:
    """``key`` changes whenever the casings do."""

    key: str
    casings: tuple[Casing, ...]
    files: tuple[Upload, ...] = ()
    notes: tuple[str, ...] = ()


@st.cache_resource
def example() -> Source:
    casing = read_files([app_folder() / "data" / "qcx04.csv"]).casings[0]
    return Source("example", (replace(casing, name="QCX04"),))


def from_uploads(files: list[Upload]) -> Source:
    """Show each file's error or question. There is no result while a question is open."""
    outcomes = {upload: upload.read() for upload in files}
    contents = {upload: one for upload, one in outcomes.items() if isinstance(one, FileContent)}
    questions = {upload: one for upload, one in outcomes.items() if isinstance(one, Question)}
    nothing = Source("", (), tuple(files))
    for outcome in outcomes.values():
        if isinstance(outcome, InputError):
            show_error(outcome)
    if questions:
        reading.ask(*reading.next_question(questions))
        return nothing
    if len(contents) < len(files):
        if contents:
            st.info("Remove or correct that file to go on: it may hold the baseline or the latest survey.")
        return nothing
    key = "".join(upload.key for upload in files)
    try:
        readings = _combined(key, list(contents.values()))
    except Question as question:
        unnamed = [upload for upload, content in contents.items() if content.named_by_file]
        about = [upload for upload in files if (question.file or "").startswith(upload.name)][:1] or unnamed
        reading.ask(question, about[0], about[1:])
        return nothing
    except InputError as error:
        show_error(error)
        return nothing
    for one in readings.series:
        st.info(f"{for_markdown(one.name)} is a point's series, not an inclinometer. Add it on the Upload page.")
    if not readings.casings and not readings.series:
        st.info("These files hold no readings.")
    return Source(key, readings.casings, tuple(files), readings.notes)


@st.cache_resource(max_entries=20, ttl="6h", show_spinner=False)
def _combined(key: str, _contents: list[FileContent]) -> Readings:
    return combine(_contents)


def how_it_was_read(source: Source) -> None:
    notes = f" · {count(len(source.notes), 'note')}" if source.notes else ""
    with st.expander(f"How the files were read{notes}", key="how_read", icon=":material/description:"):
        files = source.files
        index = st.selectbox("File", range(len(files)), format_func=lambda i: files[i].name) if len(files) > 1 else 0
        content, others = files[index].read(), [upload for upload in files if upload is not files[index]]
        facts, own = (content.understood, content.notes) if isinstance(content, FileContent) else ({}, ())
        reading.understood(files[index], facts, list(dict.fromkeys([*own, *source.notes])), others)
