"""A form for any case, laid out from its model. A field shows if it has a title."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Generic, Literal, TypeVar, get_args, get_origin

import streamlit as st
from pydantic.fields import FieldInfo

from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.random_input import TEXT_HELP, Distribution, as_text, from_text
from georel_core.base.text import for_markdown
from georel_core.readers.cases import example_case, read_case, write_case
from georel_core.site.setup import Setup
from georel_core.ui.grids import Kind, edit_rows
from georel_core.ui.widgets import attempt, lazy_panel

C = TypeVar("C", bound=Case)
_ABREAST = 4


@dataclass(frozen=True)
class CaseSlot(Generic[C]):
    """The case that a browser has open on one page. It starts as the example of this ``name``."""

    name: str
    model: type[C]

    @cached_property
    def example(self) -> C:
        return example_case(self.model, self.name)

    @property
    def case(self) -> C:
        found: C = st.session_state.setdefault(f"{self.name}_case", self.example)
        return found

    def use(self, case: C) -> None:
        st.session_state[f"{self.name}_case"] = case

    def edit(self) -> None:
        case = self.case
        key = f"{self.name}_{hashlib.sha256(case.model_dump_json().encode()).hexdigest()}"
        with st.form(key, border=False):
            st.caption(for_markdown(TEXT_HELP))
            typed = _inputs(case, key)
            if st.form_submit_button("Use this case", type="primary"):
                attempt(lambda: self.use(self.model.from_fields(_parsed(case, typed))))

    @contextmanager
    def panel(self, label: str, setup: Setup | None = None, method: str = "") -> Iterator[None]:
        """The form, then whatever the caller adds, then the case's files."""
        with lazy_panel(self.name, label, "tune") as wanted:
            if wanted:
                self.edit()
            yield
            if wanted:
                self.files(setup, method)

    def files(self, setup: Setup | None = None, method: str = "", shown: C | None = None) -> None:
        """Load it, save it as it is ``shown``, or open one that the site has kept under this method."""
        if (file := st.file_uploader("A case (TOML)", key=f"{self.name}_file")) and st.button("Load the case"):
            attempt(lambda: self.use(read_case(self.model, file.name, file.getvalue())), "The case is loaded.")
        with st.container(horizontal=True, vertical_alignment="bottom"):
            data = write_case(shown or self.case)
            st.download_button("Save the case as a file", data, f"{self.name}.toml", on_click="ignore")
            if self.case != self.example and st.button("Back to the example"):
                attempt(partial(self.use, self.example))
            analyses = setup.analyses.values() if setup else ()
            if kept := {
                one.case["name"]: one.case["case"] for one in analyses if one.method == method and "case" in one.case
            }:
                name = st.selectbox("Kept in this site", list(kept), width=300)
                if st.button("Open it"):
                    attempt(lambda: self.use(self.model.from_fields(kept[name])), "The case is open.")


def _titled(model: type[Case]) -> dict[str, FieldInfo]:
    return {name: field for name, field in model.model_fields.items() if field.title}


def _row_model(field: FieldInfo) -> type[Case] | None:
    first = next(iter(get_args(field.annotation)), None) if get_origin(field.annotation) is tuple else None
    return first if isinstance(first, type) and issubclass(first, Case) else None


def _choices(field: FieldInfo) -> list[str]:
    return list(get_args(field.annotation)) if get_origin(field.annotation) is Literal else []


def _is_table(value: Any) -> bool:
    return isinstance(value, Case) and not isinstance(value, Distribution)


def _shown(value: Any) -> Any:
    if isinstance(value, tuple):
        return ", ".join(map(_shown, value))
    return "" if value is None else value if isinstance(value, str | bool) else as_text(value)


def _inputs(case: Case, key: str) -> dict[str, Any]:
    typed: dict[str, Any] = {}
    places: list[Any] = []
    for name, field in _titled(type(case)).items():
        value, title, own = getattr(case, name), field.title or "", f"{key}_{name}"
        if (model := _row_model(field)) or _is_table(value):
            st.markdown(f"**{for_markdown(title)}**")
            typed[name], places = _grid(own, value, model) if model else _inputs(value, own), []
            continue
        places = places or list(st.columns(_ABREAST, vertical_alignment="bottom"))
        if choices := _choices(field):
            typed[name] = places.pop(0).selectbox(title, choices, choices.index(value), key=own, help=field.description)
        elif isinstance(value, bool):
            typed[name] = places.pop(0).checkbox(title, value, key=own, help=field.description)
        else:
            typed[name] = places.pop(0).text_input(title, _shown(value), key=own, placeholder=field.description)
    return typed


def _grid(key: str, rows: tuple[Case, ...], model: type[Case]) -> list[dict[str, Any]]:
    columns: dict[str, tuple[str, Kind]] = {
        name: (field.title or "", _choices(field) or ("check" if field.annotation is bool else "text"))
        for name, field in _titled(model).items()
    }
    return edit_rows(key, [{name: _shown(getattr(row, name)) for name in columns} for row in rows], columns)


def _parsed(case: Case, typed: dict[str, Any]) -> dict[str, Any]:
    """What has no place in the form stays as it was."""
    fields = {name: value for name, value in case if name not in typed}
    for name, text in typed.items():
        field = type(case).model_fields[name]
        if model := _row_model(field):
            fields[name] = [
                {n: _value(model.model_fields[n], t) for n, t in row.items() if t not in ("", None)} for row in text
            ]
        elif isinstance(text, dict):
            fields[name] = _parsed(getattr(case, name), text)
        elif not isinstance(text, str) or text.strip():
            fields[name] = _value(field, text)
    return fields


def _value(field: FieldInfo, text: Any) -> Any:
    if not isinstance(text, str) or field.annotation is str or _choices(field):
        return text
    try:
        if "tuple[" not in str(field.annotation):
            return from_text(text)
        parts = [from_text(part) for part in re.split(r";|, ", text) if part.strip()]
        return parts if len(parts) > 1 or get_origin(field.annotation) is tuple else parts[0]
    except InputError as error:
        raise InputError(f"{field.title}: {error}") from None
