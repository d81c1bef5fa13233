"""What a model's annotations say about its fields, for the forms, flags and errors that are made from them."""

from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

M = TypeVar("M")


class Parts:
    """Marks a pair, such as a point, whose two numbers have a label each."""

    def __init__(self, *labels: str) -> None:
        self.labels = labels


@dataclass(frozen=True)
class Rare:
    """Marks a field that few jobs change, so that a form folds it away."""


@dataclass(frozen=True)
class Asked:
    """Marks a limit that a form always asks for. Its default serves only a case file that leaves it out."""


def mark_of(field: FieldInfo, kind: type[M]) -> M | None:
    """The mark of this kind in the field's ``Annotated``, if it has one."""
    return next((mark for mark in field.metadata if isinstance(mark, kind)), None)


def alternatives(annotation: Any) -> list[Any]:
    """The types that an annotation allows, without None and without ``Annotated``."""
    if get_origin(annotation) is Annotated:
        return alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [kind for option in get_args(annotation) for kind in alternatives(option)]
    if annotation is NoneType:
        return []
    return [annotation]


def model_in(annotation: Any) -> Any:
    """The model that it holds, if it can hold nothing else; otherwise None."""
    kinds = alternatives(annotation)
    if len(kinds) == 1 and isinstance(kinds[0], type) and issubclass(kinds[0], BaseModel):
        return kinds[0]
    return None


def item_of(annotation: Any) -> Any:
    """T, if it allows ``tuple[T, ...]``; otherwise None."""
    for kind in alternatives(annotation):
        if get_origin(kind) is tuple and get_args(kind)[-1] is Ellipsis:
            return get_args(kind)[0]
    return None


def members_of(annotation: Any) -> tuple[Any, ...]:
    """The types of a tuple of fixed length; otherwise none."""
    for kind in alternatives(annotation):
        if get_origin(kind) is tuple and get_args(kind)[-1] is not Ellipsis:
            return get_args(kind)
    return ()


def choices_of(annotation: Any) -> tuple[Any, ...]:
    """The values of a ``Literal``; otherwise none."""
    for kind in alternatives(annotation):
        if get_origin(kind) is Literal:
            return get_args(kind)
    return ()


def titles_in(model: type[BaseModel]) -> dict[str, str]:
    """The title of every field at any depth, by its key and by its dotted path. The shallower of two keys wins."""
    titles = {name: field.title for name, field in model.model_fields.items() if field.title}
    for name, field in model.model_fields.items():
        inner = model_in(field.annotation) or model_in(item_of(field.annotation))
        if inner is not None:
            for key, title in titles_in(inner).items():
                titles.setdefault(key, title)
                titles[f"{name}.{key}"] = title
    return titles
