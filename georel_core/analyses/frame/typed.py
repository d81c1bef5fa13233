"""A model's values as people type them, and back. A form, a draft and a report's table of inputs all use this form.

A value's key is its dotted path, and a pair with ``Parts`` has a key for each number. A number, a distribution or a
list of numbers or of points is text; a table is rows of text; files are a list of their records. What is left empty has
its default.
"""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any, NamedTuple

from pydantic.fields import FieldInfo

from georel_core.analyses.frame.options import holds_files
from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.field_errors import Fault, FieldError
from georel_core.base.fields import Asked, Parts, alternatives, choices_of, item_of, mark_of, members_of, model_in
from georel_core.base.random_input import Distribution, as_text, from_text

_ONE_NUMBER = "Type a number, with a decimal point"
_NUMBERS = "Type numbers with a decimal point, and a space between them"


class Cell(NamedTuple):
    """A place to type one value: a whole field, or one number of a pair."""

    key: str
    label: str
    field: FieldInfo
    part: int | None = None

    @property
    def default(self) -> Any:
        """The field's default, as it would be typed; None if it has none."""
        if self.field.is_required() or mark_of(self.field, Asked) is not None:
            return None
        value = self.field.get_default(call_default_factory=True)
        if value is None or self.part is None:
            return typed(value)
        return typed(value[self.part])


def cells_of(key: str, field: FieldInfo) -> list[Cell]:
    """Those of one field, whose own key is ``key``."""
    parts = mark_of(field, Parts)
    if parts is None:
        return [Cell(key, field.title or key, field)]
    return [Cell(f"{key}.{part}", label, field, part) for part, label in enumerate(parts.labels)]


def columns_of(model: type[Case]) -> list[Cell]:
    """The cells of one row of a table."""
    return [cell for name, field in model.model_fields.items() for cell in cells_of(name, field)]


def section_of(field: FieldInfo) -> type[Case] | None:
    """The model of a field that is a group of other fields."""
    return None if holds_files(field) else model_in(field.annotation)


def row_of(field: FieldInfo) -> type[Case] | None:
    """The model of one row, if the field is a table."""
    return None if holds_files(field) else model_in(item_of(field.annotation))


def is_switch(field: FieldInfo) -> bool:
    """Whether it is true or false."""
    return alternatives(field.annotation) == [bool]


def typed(value: Any) -> Any:
    """One value, as it would be typed."""
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, float | int | Distribution):
        return as_text(value)
    if any(isinstance(item, list | tuple) for item in value):
        return "; ".join(" ".join(map(typed, row)) for row in value)
    items = [typed(item) for item in value]
    if any(isinstance(item, str) for item in value):
        return items
    return ", ".join(items)


def values_of(model: Case, prefix: str = "", with_defaults: bool = False) -> dict[str, Any]:
    """Every value of a model by its key, after a prefix such as "case."."""
    values: dict[str, Any] = {}
    for name, field in type(model).model_fields.items():
        value = getattr(model, name)
        if value is None:
            continue
        if value == field.default and not (with_defaults or section_of(field) or mark_of(field, Asked)):
            continue
        if holds_files(field):
            files = value if isinstance(value, tuple) else (value,)
            values[prefix + name] = [file.model_dump(mode="json") for file in files]
        elif section_of(field):
            values |= values_of(value, f"{prefix}{name}.", with_defaults)
        elif row_of(field):
            values[prefix + name] = [values_of(row, with_defaults=True) for row in value]
        else:
            for cell in cells_of(prefix + name, field):
                values[cell.key] = typed(value if cell.part is None else value[cell.part])
    return values


def is_empty(value: Any) -> bool:
    """Whether nothing has been typed or chosen."""
    return value is None or value == [] or (isinstance(value, str) and not value.strip())


def is_blank_row(model: type[Case], row: Mapping[str, Any]) -> bool:
    """Whether a row holds nothing but its columns' defaults."""
    return all(is_empty(row.get(cell.key)) or row[cell.key] == cell.default for cell in columns_of(model))


def fields_from(model: type[Case], values: Mapping[str, Any]) -> dict[str, Any]:
    """What was typed, ready for the model to check. Raises ``FieldError`` for all text that is not understood."""
    faults: list[Fault] = []
    fields = _fields(model, values, "", (), faults)
    if faults:
        raise FieldError(faults)
    return fields


def _fields(
    model: type[Case], values: Mapping[str, Any], prefix: str, labels: tuple[str, ...], faults: list[Fault]
) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, field in model.model_fields.items():
        key = prefix + name
        section = section_of(field)
        row_model = row_of(field)
        inside = (*labels, field.title or name)
        if section is not None:
            inner = _fields(section, values, f"{key}.", inside, faults)
            if inner or field.is_required():
                fields[name] = inner
        elif row_model is not None:
            rows = [row for row in values.get(key) or () if not is_blank_row(row_model, row)]
            fields[name] = [_fields(row_model, row, "", (*inside, f"row {n}"), faults) for n, row in enumerate(rows, 1)]
        else:
            cells = cells_of(key, field)
            if all(is_empty(values.get(cell.key)) for cell in cells):
                if mark_of(field, Asked):
                    fields[name] = None
                continue
            parts = [_read(cell, values.get(cell.key), labels, faults) for cell in cells]
            fields[name] = parts if len(cells) > 1 else parts[0]
    return fields


def _read(cell: Cell, value: Any, labels: tuple[str, ...], faults: list[Fault]) -> Any:
    if is_empty(value):
        value = cell.default
    try:
        return _value(cell, value)
    except InputError as error:
        faults.append(Fault(cell.key, (*labels, cell.label), error.cause))
        return None


def _value(cell: Cell, value: Any) -> Any:
    annotation = cell.field.annotation
    kinds = alternatives(annotation)
    if holds_files(cell.field):
        return value if item_of(annotation) else value[0]
    if not isinstance(value, str) or choices_of(annotation) or str in kinds or datetime in kinds:
        return value
    if Distribution in kinds:
        return from_text(value)
    if item_of(annotation) is None:
        return _number(value, _ONE_NUMBER)
    if members_of(item_of(annotation)):
        return rows_of_numbers(value, len(members_of(item_of(annotation))))
    numbers = [_number(part, _NUMBERS) for part in re.split(r"[;,]?\s+|;", value.strip(" ,;"))]
    takes_one_alone = len(kinds) > 1
    return numbers[0] if takes_one_alone and len(numbers) == 1 else numbers


def rows_of_numbers(text: str, width: int) -> list[list[str]]:
    """Rows end at a semicolon. Columns that are pasted from a sheet arrive on one line, and are dealt out again."""
    rows = [row.replace(",", " ").split() for row in re.split(r"[;\n]", text) if row.strip()]
    may_have_decimal_commas = re.search(r"\d,\d", text)
    if len(rows) == 1 and len(rows[0]) % width == 0 and not may_have_decimal_commas:
        return [rows[0][first : first + width] for first in range(0, len(rows[0]), width)]
    return rows


def _number(text: str, advice: str) -> float:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        raise InputError(f"'{text[:60]}' is not understood. {advice}") from None


def input_tables(*models: Case) -> dict[str, list[dict[str, str]]]:
    """Every value that has a label, for a report: one table of single values, and each of the models' own tables."""
    singles: list[dict[str, str]] = []
    tables = {"Inputs": singles}
    for model in models:
        for section, field, value in _labelled(model, ""):
            row_model = row_of(field)
            if row_model is not None:
                tables[field.title or ""] = _rows_as_text(row_model, value)
                continue
            for cell in cells_of("", field):
                text = _text(field, value if cell.part is None else value[cell.part])
                singles.append({"Part": section, "Input": cell.label, "Value": text})
    return {title: rows for title, rows in tables.items() if rows}


def _labelled(model: Case, section: str) -> Iterator[tuple[str, FieldInfo, Any]]:
    for name, field in type(model).model_fields.items():
        value = getattr(model, name)
        if field.title is None or value is None or value is False or value in ((), ""):
            continue
        if section_of(field):
            yield from _labelled(value, field.title)
        else:
            yield section, field, value


def _text(field: FieldInfo, value: Any) -> str:
    if holds_files(field):
        return ", ".join(file.name for file in (value if isinstance(value, tuple) else (value,)))
    if value is True:
        return "Yes"
    text = typed(value)
    return ", ".join(text) if isinstance(text, list) else str(text)


def _rows_as_text(model: type[Case], rows: tuple[Case, ...]) -> list[dict[str, str]]:
    """Without the columns that no row uses."""
    values = [values_of(row, with_defaults=True) for row in rows]
    columns = [cell for cell in columns_of(model) if any(row.get(cell.key) for row in values)]
    return [{cell.label: _shortened(str(row.get(cell.key, ""))) for cell in columns} for row in values]


def _shortened(text: str) -> str:
    """A long list of points, by its count."""
    return f"{text.count(';') + 1} points" if len(text) > 80 and text.count(";") > 1 else text
