"""A result as one file of JSON and plain arrays.

The file holds values and field names alone. Whoever opens it says which type it is, and that type's annotations
say what each field is, so nothing on disk names code.
"""

import dataclasses
import io
import json
import zipfile
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

T = TypeVar("T")


class Unreadable(Exception):
    """The file is damaged, or its result has another shape in this version."""


def pack(result: Any) -> bytes:
    """Pack a result that is made of dataclasses, arrays, tuples, dictionaries and plain values."""
    arrays: dict[str, Any] = {}

    def outline_of(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            name = f"a{len(arrays)}"
            arrays[name] = value
            return {"array": name}
        if dataclasses.is_dataclass(value):
            return {"fields": {one.name: outline_of(getattr(value, one.name)) for one in dataclasses.fields(value)}}
        if isinstance(value, dict):
            return {"items": {key: outline_of(item) for key, item in value.items()}}
        if isinstance(value, tuple | list):
            return [outline_of(item) for item in value]
        if isinstance(value, np.generic):
            return value.item()
        return value

    outline = np.frombuffer(json.dumps(outline_of(result)).encode(), np.uint8)
    stream = io.BytesIO()
    np.savez_compressed(stream, outline=outline, **arrays)
    return stream.getvalue()


def unpack(kind: type[T], data: bytes) -> T:
    """The result of this type that ``pack`` wrote. Raises ``Unreadable`` if the bytes hold anything else."""
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            result: T = _rebuild(kind, json.loads(arrays["outline"].tobytes()), arrays)
    except (ValueError, KeyError, TypeError, IndexError, EOFError, zipfile.BadZipFile):
        raise Unreadable from None
    return result


def _rebuild(kind: Any, outline: Any, arrays: Any) -> Any:
    if not isinstance(outline, list | dict):
        return outline
    if get_origin(kind) in (Union, UnionType):
        kind = next(option for option in get_args(kind) if option is not NoneType)
    if isinstance(outline, list):
        return _rebuild_tuple(kind, outline, arrays)
    if "array" in outline:
        return arrays[outline["array"]]
    if "items" in outline:
        item_kind = get_args(kind)[1]
        return {key: _rebuild(item_kind, item, arrays) for key, item in outline["items"].items()}
    hints = get_type_hints(kind)
    return kind(**{name: _rebuild(hints[name], item, arrays) for name, item in outline["fields"].items()})


def _rebuild_tuple(kind: Any, outline: list[Any], arrays: Any) -> Any:
    if hasattr(kind, "_fields"):  # a named tuple
        kinds = get_type_hints(kind).values()
        return kind(*(_rebuild(one, item, arrays) for one, item in zip(kinds, outline, strict=True)))
    listed = [one for one in get_args(kind) if one is not Ellipsis]
    if len(listed) == 1:
        listed *= len(outline)
    return tuple(_rebuild(one, item, arrays) for one, item in zip(listed, outline, strict=True))
