"""Uploaded files, the answers given for each, and the questions that are still open."""

import dataclasses
import hashlib
import re
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, time
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from georel_core.analyses.frame.typed import typed
from georel_core.base.errors import InputError, Question
from georel_core.base.text import for_markdown, some
from georel_core.readers.content import FileContent, preview, read_bytes
from georel_core.readers.options import ReadOptions
from georel_core.readers.table.grid import Row
from georel_core.readers.table.workbook import is_workbook
from georel_core.ui.widgets import attempt, bullets, show_question, text_table

_ROLES = {
    "depth": "Depth",
    "elevation": "Elevation",
    "a": "Movement on A, or the reading",
    "b": "Movement on B",
    "time": "Date",
    "name": "Instrument",
    "a0": "A0",
    "a180": "A180",
    "b0": "B0",
    "b180": "B180",
}
_CHOICES: dict[str, tuple[str, dict[str, str]]] = {
    "unit": (
        "Unit of the readings",
        {u: u for u in ("mm", "cm", "m", "in", "ft", "kPa", "psi", "kN", "Hz", "digits", "mm/m", "sin", "deg", "rad")},
    ),
    "depth_unit": ("Unit of depth", {"m": "m", "ft": "ft"}),
    "values": ("Values", {"cumulative": "Cumulative", "incremental": "Incremental"}),
    "fixed_end": ("Fixed end", {"toe": "Toe", "top": "Top"}),
    "vertical": ("Levels are", {"depth": "Depths", "elevation": "Elevations"}),
    "zero": ("Movement counts from", {"first": "The first survey", "file": "The file's own zero"}),
    "date_order": ("Dates", {"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"}),
    "decimal": ("Decimal mark", {"point": "Point", "comma": "Comma"}),
    "read_as": ("The table holds", {"inclinometer": "An inclinometer's surveys", "series": "Points' readings"}),
}
_SHEETS_APART = " / "  # no sheet's name can hold a slash
_ONLY_ASKED = ("azimuth", "which_casing", "large_movement")
_TYPED = {
    "name": "Instrument's name",
    "column": "Column or chain to read",
    "time": "Date of the survey (2026-03-04)",
    "probe_constant": "Probe constant",
    "gauge_length": "Gauge length (m)",
    "sensor_depths": "Sensor depths (1.5, 3, …)",
    "top_elevation": "Elevation of the top (m)",
    "encoding": "Encoding (cp1250, …)",
    "sheet": "Sheet (or all)",
    "name_column": "Column of points' names (or none)",
    "logger_zone": "Zone of the logger's clock (UTC, …)",
}


@dataclasses.dataclass(frozen=True)
class Upload:
    """A file that a visitor has sent. Its answers last as long as the browser's session."""

    name: str
    data: bytes = dataclasses.field(compare=False, repr=False)
    digest: str

    @classmethod
    def of(cls, file: UploadedFile) -> "Upload":
        """From an uploader's file, whose hash is taken once."""
        digests = st.session_state.setdefault("digests", {})
        if file.file_id not in digests:
            digests[file.file_id] = hashlib.sha256(file.name.encode() + file.getvalue()).hexdigest()
        return cls(file.name, file.getvalue(), digests[file.file_id])

    @property
    def options(self) -> ReadOptions:
        """Answers belong to one file's bytes, so a new file never inherits them unasked."""
        options: ReadOptions = st.session_state.setdefault("answers", {}).get(self.digest, ReadOptions())
        return options

    def answer(self, options: ReadOptions) -> None:
        """Keep these answers for it."""
        st.session_state.setdefault("answers", {})[self.digest] = options

    @property
    def key(self) -> str:
        """Changes with its bytes, its name and its answers."""
        return self.digest + self.options.model_dump_json()

    @property
    def layout(self) -> bytes:
        """The words that it starts with, which one program's files share."""
        first = self.data[:4] if is_workbook(self.data) else self.data[:400].strip().partition(b"\n")[0]
        return b" ".join(re.findall(rb"[A-Za-z]+", first)[:4])

    def read(self) -> FileContent | InputError | Question:
        """What it holds, or why it cannot be read yet."""
        return read_once(self.digest, self.name, lambda: self.data, self.options)


def read_once(
    digest: str, name: str, data: Callable[[], bytes], options: ReadOptions
) -> FileContent | InputError | Question:
    """A file is read once for each set of answers."""
    return _read(digest + options.model_dump_json(), name, data, options)


@st.cache_resource(max_entries=400, ttl="6h", show_spinner="Reading…")
def _read(
    key: str, name: str, _data: Callable[[], bytes], _options: ReadOptions
) -> FileContent | InputError | Question:
    try:
        return read_bytes(name, _data(), _options)
    except (InputError, Question) as stop:
        return stop.with_traceback(None)


def next_question(questions: Mapping[Upload, Question]) -> tuple[Question, Upload, list[Upload]]:
    """One file's question, and the other files that ask the same. One that cannot be answered holds up no other."""
    waiting = list(questions)
    index = 0
    if len(waiting) > 1:
        label = f"{len(waiting)} files have a question. Answer them in any order"
        index = st.selectbox(label, range(len(waiting)), format_func=lambda i: waiting[i].name, width=520)
    upload = waiting.pop(index)
    question = questions[upload]
    return question, upload, [other for other in waiting if _is_same(question, questions[other])]


def _is_same(one: Question, other: Question) -> bool:
    if one.field != other.field or one.field in ("time", "name", "which_casing"):
        return False
    return one.field in ("date_order", "decimal") or (one.text, one.choices) == (other.text, other.choices)


def ask(question: Question, upload: Upload, alike: Sequence[Upload] = ()) -> None:
    """Put one question. ``alike`` leave the same thing open; the answer is theirs unasked only if they look alike."""
    key = f"ask_{upload.digest}_{question.field}"
    with st.form(key):
        show_question(question)
        answer = _answer_widgets(question, upload, key)
        shared = bool(alike) and st.checkbox(
            for_markdown(f"The same goes for {some([one.name for one in alike])}"),
            all(one.layout == upload.layout for one in alike),
        )
        if st.form_submit_button("Answer", type="primary"):
            given = {field: value for field, value in answer.items() if value not in (None, "", {})}
            if not given:
                st.error("Give an answer first.")
                return
            _apply({one: {**dict(one.options), **given} for one in [upload, *(alike if shared else ())]})


def _answer_widgets(question: Question, upload: Upload, key: str) -> dict[str, Any]:
    field = question.field
    choices = question.choices
    if field == "map" and not choices:
        return {"map": _column_map(upload, key)}
    if choices:
        labels = {value: for_markdown(text) for value, text in choices.items()}
        chosen = st.radio(
            "Answer", list(choices), None, labels.__getitem__, horizontal=True, label_visibility="collapsed"
        )
        if field == "map" and chosen:
            role, _, column = chosen.partition("=")
            return {"map": {**upload.options.map, role: column}}
        return {field: chosen}
    if field == "time":
        day = st.date_input("Date", None, min_value="1950-01-01", format="YYYY-MM-DD")
        return {"time": day and datetime.combine(day, time())}
    fields = ("sensor_depths", "gauge_length") if field == "sensor_depths" else (field,)
    return {one: st.text_input(_TYPED.get(one, "Answer"), key=f"{key}_{one}").strip() for one in fields}


def _apply(changes: dict[Upload, dict[str, Any]]) -> None:
    def answer_all() -> None:
        for upload, fields in changes.items():
            upload.answer(ReadOptions.checked(**fields))

    attempt(answer_all)


@st.cache_resource(max_entries=400, ttl="6h", show_spinner=False)
def _preview(key: str, _upload: Upload) -> tuple[list[str], list[Row]]:
    try:
        return preview(_upload.name, _upload.data, _upload.options)
    except InputError:
        return [], []


def _column_map(upload: Upload, key: str) -> dict[str, str]:
    headings, rows = _preview(upload.key, upload)
    if not headings:
        return {}
    labels = {str(i): f"{i}: {heading}" for i, heading in enumerate(headings[:200], 1)}
    cells = [[row.cell(i) for i in range(len(labels))] for row in rows[:5]]
    st.dataframe(pd.DataFrame(cells, columns=list(labels.values())), hide_index=True)
    numbers = [f"column {n}" for n in labels]
    mapping = {}
    places = st.columns(5) + st.columns(5)
    for place, (role, label) in zip(places, _ROLES.items(), strict=True):
        now = upload.options.map.get(role)  # type: ignore[call-overload]
        index = numbers.index(now) if now in numbers else None
        shown = dict(zip(numbers, labels.values(), strict=True)).__getitem__
        chosen = place.selectbox(label, numbers, index, shown, key=f"{key}_{role}", placeholder="None")
        if chosen:
            mapping[role] = chosen
    return mapping


def understood(upload: Upload, facts: Mapping[str, str], notes: Sequence[str], others: Sequence[Upload] = ()) -> None:
    """How a file was read, and a form that overrides it."""
    if facts:
        text_table([{"What": topic, "Understood as": text} for topic, text in facts.items()])
    st.markdown(bullets(notes))
    correction_form(upload, others)


def correction_form(
    upload: Upload, others: Sequence[Upload] = (), then: Callable[[ReadOptions], object] | None = None
) -> None:
    """Every answer for a file. They become its own, unless ``then`` takes them."""
    options = upload.options
    key = f"fix_{hashlib.sha256(upload.key.encode()).hexdigest()}"
    with st.form(key, border=False):
        st.markdown("**Correct it.** What you set here wins over what the file says; leave the rest empty.")
        places = iter([place for _ in range(5) for place in st.columns(4)])
        fields: dict[str, Any] = {}
        for field, (label, choices) in _CHOICES.items():
            now = getattr(options, field)
            choices = {"": "As in the file", **choices}
            choices.setdefault(now or "", now)
            index = list(choices).index(now or "")
            chosen = next(places).selectbox(label, list(choices), index, choices.__getitem__, key=f"{key}_{field}")
            fields[field] = chosen or None
        for field, label in _TYPED.items():
            text = _SHEETS_APART.join(options.sheet) if field == "sheet" else typed(getattr(options, field)) or ""
            fields[field] = next(places).text_input(label, text, key=f"{key}_{field}").strip() or None
        if fields["sheet"]:
            fields["sheet"] = [name.strip() for name in fields["sheet"].split(_SHEETS_APART.strip())]
        st.markdown("**Map the columns by hand**")
        fields["map"] = _column_map(upload, f"{key}_map")
        others = [other for other in others if other.layout == upload.layout]
        label = for_markdown(f"Apply to the files like it too: {some([other.name for other in others])}")
        shared = bool(others) and st.checkbox(label, key=f"{key}_all")
        with st.container(horizontal=True):
            again = st.form_submit_button("Read again")
            forget = then is None and options != ReadOptions() and st.form_submit_button("Forget its answers")
        if forget:
            _apply({one: {} for one in [upload, *(others if shared else ())]})
        if again:
            given = {field: value for field, value in fields.items() if value not in (None, {})}
            changed = {
                one: {**given, **one.options.model_dump(include=set(_ONLY_ASKED)), "override": [*given]}
                for one in [upload, *(others if shared else ())]
            }
            if then is not None:
                attempt(lambda: then(ReadOptions.checked(**changed[upload])), "The file has been read again.")
            else:
                _apply(changed)
