"""A value that a model does not allow, in plain words: by its key for a file, and by its label for a form."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from georel_core.base.errors import InputError
from georel_core.base.fields import Parts, item_of, mark_of, model_in, titles_in

_BOUNDS = {"gt": "over", "ge": "at least", "lt": "under", "le": "at most"}
_OUT_OF_RANGE = ("greater_than", "greater_than_equal", "less_than", "less_than_equal")
_CAUSES = {
    "missing": "it is needed",
    "extra_forbidden": "unknown key",
    "finite_number": "it must be a finite number",
    "float_parsing": "it must be a number, with a decimal point",
    "float_type": "it must be a number",
    "int_from_float": "it must be a whole number",
    "int_parsing": "it must be a whole number",
    "int_type": "it must be a whole number",
    "bool_parsing": "it must be true or false",
    "bool_type": "it must be true or false",
    "string_type": "it must be text",
    "string_too_short": "it is needed",
    "string_too_long": "it can have at most {max_length} characters",
    "string_pattern_mismatch": "it is not in the form that is needed",
    "literal_error": "it must be {expected}",
    "too_short": "it needs at least {min_length}",
    "too_long": "it can have at most {max_length}",
    "tuple_type": "it must be a list",
    "model_type": "it must be a table of keys and values",
    "dict_type": "it must be a table of keys and values",
    "datetime_type": "it must be a date",
    "datetime_parsing": "it must be a date such as 2026-03-04",
    "datetime_from_date_parsing": "it must be a date such as 2026-03-04",
    "value_error": "{error}",
}
# A key in a model's own message: axis_depth_m, wall.depth_m, or the "layers" of "layers: two have the same name".
_KEY = re.compile(r"\b[a-z]+(?:[_.][a-z0-9]+)+\b|^[a-z]+(?=:)")


@dataclass(frozen=True)
class Fault:
    """One value. ``key`` is its place in a file, and ``labels`` its place in a form."""

    key: str
    labels: tuple[str, ...]
    cause: str
    missing: bool = False
    in_row: bool = False


class FieldError(InputError):
    """Its text names the first fault by its key. ``form_lines`` name them all as a form does."""

    def __init__(self, faults: Sequence[Fault], titles: Mapping[str, str] | None = None) -> None:
        first = faults[0]
        super().__init__(f"{first.key}: {first.cause}" if first.key else first.cause)
        self.faults = tuple(faults)
        self.titles = titles or {}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.faults, self.titles)

    @classmethod
    def of(cls, model: type[BaseModel], error: ValidationError) -> "FieldError":
        """A misspelt key comes first, because it explains the rest. A table that fails only by its rows is left out."""
        details = sorted(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
        faults: dict[str, Fault] = {}
        for detail in details:
            fault = _fault(model, detail)
            if not any(key.startswith(f"{fault.key} ") for key in faults):
                faults.setdefault(fault.key, fault)
        return cls(list(faults.values()), titles_in(model))

    def within(self, owner: str) -> "FieldError":
        """The same faults, as those of something that has a name."""
        faults = [replace(fault, key=f"{owner}: {fault.key}", labels=(owner, *fault.labels)) for fault in self.faults]
        return FieldError(faults, self.titles)

    def form_line(self, fault: Fault) -> str:
        """One fault as a sentence, with the form's labels in place of keys."""

        def label_for(key: re.Match[str]) -> str:
            return f"“{self.titles[key[0]]}”" if key[0] in self.titles else key[0]

        cause = _KEY.sub(label_for, fault.cause).rstrip(".")
        if fault.labels:
            return f"{', '.join(fault.labels)}: {cause}."
        return f"{cause[:1].upper()}{cause[1:]}."

    @property
    def form_lines(self) -> list[str]:
        """Every fault as a sentence."""
        return [self.form_line(fault) for fault in self.faults]


def _fault(model: Any, detail: Mapping[str, Any]) -> Fault:
    key = ""
    labels: list[str] = []
    field = None
    in_row = False
    for step in detail["loc"]:
        if isinstance(step, int):
            key += f" {step + 1}"
            parts = mark_of(field, Parts) if field else None
            if parts is not None:
                labels[-1] = parts.labels[step]
            elif model is not None:
                labels.append(f"row {step + 1}")
                in_row = True
        elif model is not None and step in model.model_fields:
            key += f".{step}"
            field = model.model_fields[step]
            labels.append(field.title or step.replace("_", " ").capitalize())
            model = model_in(field.annotation) or model_in(item_of(field.annotation))
        elif step.isidentifier() or detail["type"] == "extra_forbidden":  # any other step names a branch of a union
            key += f".{step}"
            labels.append(step)
    missing = detail["type"] in ("missing", "too_short") or detail["input"] in (None, "")
    cause = _CAUSES["missing"] if detail["input"] is None else _cause(detail, field)
    return Fault(key.lstrip("."), tuple(labels), cause, missing, in_row)


def _cause(detail: Mapping[str, Any], field: FieldInfo | None) -> str:
    facts = dict(detail.get("ctx", {}))
    if detail["type"] in _OUT_OF_RANGE:
        for mark in field.metadata if field else ():
            facts |= {name: getattr(mark, name) for name in _BOUNDS if hasattr(mark, name)}
        return f"it must be {_range_text(facts)}"
    if detail["type"] == "string_pattern_mismatch" and field and field.description:
        return f"it must be {field.description}"
    if detail["type"] in _CAUSES:
        return _CAUSES[detail["type"]].format(**facts)
    return str(detail["msg"])


def _range_text(bounds: Mapping[str, float]) -> str:
    if "ge" in bounds and "le" in bounds:
        return f"from {bounds['ge']:,.12g} to {bounds['le']:,.12g}"
    return " and ".join(f"{words} {bounds[name]:,.12g}" for name, words in _BOUNDS.items() if name in bounds)
