"""A result as one file of JSON and plain arrays. Nothing in it is code, so it is safe to open."""

import dataclasses
import io
import json
import zipfile
from importlib import import_module
from typing import Any

import numpy as np


class Unreadable(Exception):
    """The file is damaged, or its result has another shape in this version."""


def pack(result: Any) -> bytes:
    """Of GeoRel's dataclasses, arrays, tuples, dictionaries and plain values."""
    arrays: dict[str, Any] = {}

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            arrays[name := f"a{len(arrays)}"] = value
            return {"array": name}
        if dataclasses.is_dataclass(value):
            fields = {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
            return {"class": [type(value).__module__, type(value).__name__], "fields": fields}
        if isinstance(value, dict):
            return {"items": {key: plain(one) for key, one in value.items()}}
        if isinstance(value, tuple | list):
            return [plain(one) for one in value]
        return value.item() if isinstance(value, np.generic) else value

    outline = np.frombuffer(json.dumps(plain(result)).encode(), np.uint8)
    np.savez_compressed(stream := io.BytesIO(), outline=outline, **arrays)
    return stream.getvalue()


def unpack(data: bytes) -> Any:
    def whole(value: Any) -> Any:
        if isinstance(value, list):
            return tuple(map(whole, value))
        if not isinstance(value, dict):
            return value
        if "array" in value:
            return arrays[value["array"]]
        if "items" in value:
            return {key: whole(one) for key, one in value["items"].items()}
        module, name = value["class"]
        kind = getattr(import_module(module), name) if module.startswith("georel_core.") else None
        if not (isinstance(kind, type) and dataclasses.is_dataclass(kind)):
            raise Unreadable
        return kind(**{key: whole(one) for key, one in value["fields"].items()})

    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            return whole(json.loads(arrays["outline"].tobytes()))
    except (ValueError, KeyError, TypeError, AttributeError, ImportError, EOFError, zipfile.BadZipFile):
        raise Unreadable from None
