"""The casings in the files that a visitor has put on the wall page."""

import streamlit as st

from georel_core.base.errors import InputError, Question
from georel_core.base.text import count, for_markdown
from georel_core.readers.content import FileContent
from georel_core.readers.files import Readings
from georel_core.ui import reading
from georel_core.ui.frame.context import PageContext
from georel_core.ui.frame.uploads import DraftUpload
from georel_core.ui.widgets import show_error

_NOTHING = Readings((), (), ())


def readings_in(uploads: list[DraftUpload], context: PageContext) -> Readings:
    """Shows each file's error or question. There is no casing while any is open."""
    outcomes = {upload: upload.read() for upload in uploads}
    errors = [outcome for outcome in outcomes.values() if isinstance(outcome, InputError)]
    questions: dict[reading.Upload, Question] = {
        upload: outcome for upload, outcome in outcomes.items() if isinstance(outcome, Question)
    }
    for error in errors:
        show_error(error)
    if questions:
        reading.ask(*reading.next_question(questions))
        return _NOTHING
    if errors:
        if len(errors) < len(uploads):
            st.info("Remove or correct that file to go on: it may hold the baseline or the latest survey.")
        return _NOTHING
    try:
        readings = context.read_all(upload.file for upload in uploads)
    except Question as question:
        about = [upload for upload in uploads if (question.file or "").startswith(upload.name)]
        about = sorted(about, key=lambda upload: -len(upload.name))[:1]
        about = about or [upload for upload in uploads if context.read(upload.file).named_by_file]
        reading.ask(question, about[0], about[1:])
        return _NOTHING
    except InputError as error:
        show_error(error)
        return _NOTHING
    for series in readings.series:
        st.info(f"{for_markdown(series.name)} is a point's series, not an inclinometer. Add it on the Upload page.")
    if not readings.casings and not readings.series:
        st.info("These files hold no readings.")
    return readings


def how_they_were_read(uploads: list[DraftUpload], readings: Readings) -> None:
    """What was understood of each file, and the form that corrects it."""
    notes = f" · {count(len(readings.notes), 'note')}" if readings.notes else ""
    with st.expander(f"How the files were read{notes}", key="how_read", icon=":material/description:"):
        upload = uploads[0]
        if len(uploads) > 1:
            upload = uploads[st.selectbox("File", range(len(uploads)), format_func=lambda i: uploads[i].name)]
        content = upload.read()
        others = [other for other in uploads if other is not upload]
        if isinstance(content, FileContent):
            reading.understood(upload, content.understood, list(dict.fromkeys(content.notes + readings.notes)), others)
        else:
            reading.understood(upload, {}, readings.notes, others)
