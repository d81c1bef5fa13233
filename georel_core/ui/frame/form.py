"""A form for any model, laid out from its fields. Only what the form shows goes into the model."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import nullcontext
from typing import Any, Generic, TypeVar

import streamlit as st
from pydantic.fields import FieldInfo
from streamlit.delta_generator import DeltaGenerator

from georel_core.analyses.frame import typed
from georel_core.analyses.frame.options import holds_files
from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.fields import Rare, choices_of, item_of, mark_of
from georel_core.base.text import for_markdown
from georel_core.ui.frame import inputs
from georel_core.ui.frame.drafts import Draft
from georel_core.ui.frame.uploads import uploader

M = TypeVar("M", bound=Case)
_ABREAST = 4


class Form(Generic[M]):
    """Its values are those of a draft whose keys start with ``prefix``. Until one is typed, it is that of ``start``.

    ``shown`` holds each value that is in the form, as typed, by its key in the draft, and ``labels`` its label.
    """

    def __init__(self, draft: Draft, model: type[M], prefix: str, start: Case | None = None) -> None:
        self.draft = draft
        self.model = model
        self.prefix = f"{prefix}."
        self.shown: dict[str, Any] = {}
        self.labels: dict[str, str] = {}
        self._start = typed.values_of(start, self.prefix, with_defaults=True) if start else {}
        self._settled: dict[str, Any] = {}

    def field(
        self,
        path: str,
        place: DeltaGenerator | None = None,
        choices: Mapping[Any, str] | Sequence[str] | None = None,
        start: Any = None,
        label: str | None = None,
    ) -> Any:
        """Draw one field, and give its value as typed. With ``choices``, it is chosen from those."""
        field = self._field_at(path)
        key = self.prefix + path
        if choices is not None and not isinstance(choices, Mapping):
            choices = {choice: choice for choice in choices}
        with place or nullcontext():
            if holds_files(field):
                name = f"{self.draft.folder.name}_{path}"
                uploader(self.draft, key, label or field.title or path, name, item_of(field.annotation) is not None)
                return self._note(key, field.title, self.draft.get(key))
            for cell in typed.cells_of(key, field):
                value = self._cell(cell._replace(label=label or cell.label), choices, start)
        return value

    def table(self, path: str, choices: Mapping[str, Sequence[str]] | None = None) -> inputs.Rows:
        """Draw a field that is a table. ``choices`` are those of some of its columns."""
        field = self._field_at(path)
        row_model = typed.row_of(field)
        assert row_model is not None
        rows = inputs.table(self.draft, self.prefix + path, typed.columns_of(row_model), choices or {})
        self._note(self.prefix + path, field.title, rows)
        return rows

    def abreast(self, *paths: str) -> None:
        """Draw these fields in rows of four."""
        self._cells([cell for path in paths for cell in typed.cells_of(self.prefix + path, self._field_at(path))])

    def every(self, skip: Collection[str] = ()) -> None:
        """Draw every field that has a title. Those that few jobs change are folded away, unless asked for."""
        leaves = [leaf for leaf in _leaves(self.model) if leaf[0].partition(".")[0] not in skip]
        self._draw([(path, heading) for path, heading, is_rare in leaves if not is_rare])
        rare = [(path, heading) for path, heading, is_rare in leaves if is_rare]
        if not rare:
            return
        self.include(path for path, _ in rare)
        changed = any(not typed.is_empty(self.shown[key]) for path, _ in rare for key in self._keys_of(path))
        with st.container():
            if inputs.switch(self.draft, f"more {self.prefix}", "More settings", changed):
                self._draw(rare)
            elif changed:
                st.caption("Some of those settings are not at their defaults, and still count.")

    def include(self, paths: Iterable[str]) -> None:
        """Take these fields from the draft without drawing them, as for a panel that is shut."""
        for path in paths:
            field = self._field_at(path)
            for cell in typed.cells_of(self.prefix + path, field):
                self._note(cell.key, cell.label, self.draft.get(cell.key, self._start.get(cell.key)))

    def include_every(self, skip: Collection[str] = ()) -> "Form[M]":
        """The same, for all that ``every`` draws."""
        self.include(path for path, _, _ in _leaves(self.model) if path.partition(".")[0] not in skip)
        return self

    def settle(self, **values: Any) -> None:
        """Give the model fields that follow from something else on the page."""
        self._settled |= values

    def validated(self) -> M:
        """The model. Raises ``FieldError``, which names each field as the form does."""
        return self._model_from(self.shown)

    def or_none(self) -> M | None:
        """The model, if it is complete and allowed."""
        try:
            return self.validated()
        except InputError:
            return None

    def as_it_is_now(self) -> M:
        """The model from the draft as it is on the disk, which may be later than the page."""
        draft = Draft(self.draft.folder)
        return self._model_from({key: draft.get(key, value) for key, value in self.shown.items()})

    def _model_from(self, shown: Mapping[str, Any]) -> M:
        values = {key.removeprefix(self.prefix): value for key, value in shown.items()}
        return self.model.from_fields(typed.fields_from(self.model, values) | self._settled)

    def _field_at(self, path: str) -> FieldInfo:
        *sections, name = path.split(".")
        model: Any = self.model
        for section in sections:
            model = typed.section_of(model.model_fields[section])
        field: FieldInfo = model.model_fields[name]
        return field

    def _keys_of(self, path: str) -> list[str]:
        return [cell.key for cell in typed.cells_of(self.prefix + path, self._field_at(path))]

    def _note(self, key: str, label: str | None, value: Any) -> Any:
        self.shown[key] = value
        self.labels[key] = label or key
        return value

    def _draw(self, leaves: list[tuple[str, str]]) -> None:
        groups: dict[str, list[str]] = {}
        for path, heading in leaves:
            groups.setdefault(heading, []).append(path)
        for heading, paths in groups.items():
            if heading:
                st.markdown(f"**{for_markdown(heading)}**")
            fields = {path: self._field_at(path) for path in paths}
            self.abreast(
                *(path for path, field in fields.items() if not typed.row_of(field) and not holds_files(field))
            )
            for path, field in fields.items():
                if holds_files(field):
                    self.field(path)
                elif typed.row_of(field):
                    self.table(path)
                    if field.description:
                        st.caption(for_markdown(field.description))

    def _cells(self, cells: Sequence[typed.Cell]) -> None:
        for first in range(0, len(cells), _ABREAST):
            for place, cell in zip(st.columns(_ABREAST, vertical_alignment="bottom"), cells[first:], strict=False):
                with place:
                    self._cell(cell, None, None)

    def _cell(self, cell: typed.Cell, choices: Mapping[str, str] | None, start: Any) -> Any:
        field = cell.field
        start = self._start.get(cell.key) if start is None else start
        if choices is None and choices_of(field.annotation):
            choices = {choice: choice for choice in choices_of(field.annotation)}
        value: Any
        if typed.is_switch(field):
            value = inputs.switch(self.draft, cell.key, cell.label, cell.default if start is None else start)
        elif choices is None:
            hint = {"placeholder": field.description}
            if cell.default:
                hint = {"placeholder": cell.default, "help": field.description}
            value = inputs.text(self.draft, cell.key, cell.label, start or "", **hint)
        elif item_of(field.annotation):
            value = inputs.several(
                self.draft, cell.key, cell.label, choices, start or (), placeholder=field.description
            )
        else:
            empty = field.description if field.default is None else None
            value = inputs.choice(self.draft, cell.key, cell.label, choices, start or cell.default, empty)
        is_default = value == cell.default and self.draft.get(cell.key) is None
        self._note(cell.key, cell.label, None if is_default else value)
        return value


def _leaves(model: type[Case], path: str = "", heading: str = "", rare: bool = False) -> list[tuple[str, str, bool]]:
    """The path of each field that has a title, the heading that it stands under, and whether it is rare."""
    leaves = []
    for name, field in model.model_fields.items():
        if field.title is None:
            continue
        is_rare = rare or mark_of(field, Rare) is not None
        section = typed.section_of(field)
        if section is not None:
            leaves += _leaves(section, f"{path}{name}.", field.title, is_rare)
        else:
            leaves.append((path + name, field.title if typed.row_of(field) else heading, is_rare))
    return leaves
