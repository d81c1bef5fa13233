"""Cases, as TOML files."""

import re
import tomllib
from typing import Any, TypeVar

import tomli_w

from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.paths import app_folder
from georel_core.readers import limits
from georel_core.readers.options import ReadOptions
from georel_core.readers.source import Source
from georel_core.readers.table.decode import decode

C = TypeVar("C", bound=Case)

# One part of a key such as a.b."c d", with the dot that follows it.
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+"""
# The parser's memory grows with the square of a key's parts. A key starts a line, a table's header or an inline entry.
_DEEP_KEY = re.compile(rf"(?:^|[\[{{,])[ \t]*+(?:{_KEY_PART}){{{limits.MAX_NESTING}}}", re.MULTILINE)


def case_fields(file: str, data: bytes) -> dict[str, Any]:
    """The tables of a TOML file, not yet checked against any case."""
    limits.refuse_over(len(data) / 2**20, 2, "MB", file, "This is not a case.")
    text = decode(data, Source(file, ReadOptions())).replace("\r\n", "\n").replace("\r", "\n")
    deep_key = _DEEP_KEY.search(text)
    if deep_key:
        row = text.count("\n", 0, deep_key.start()) + 1
        raise InputError(f"a dotted key is over the limit of {limits.MAX_NESTING} parts.", file, row)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid TOML: {error}.", file) from None


def read_case(model: type[C], file: str, data: bytes) -> C:
    """The case in a TOML file. An error names the file and the key."""
    fields = case_fields(file, data)
    try:
        return model.from_fields(fields)
    except InputError as error:
        raise InputError(error.cause, file) from None


def write_case(case: Case) -> bytes:
    """As TOML that ``read_case`` reads back."""
    return tomli_w.dumps(case.model_dump(mode="json", exclude_none=True)).encode()


def example_text(name: str) -> str:
    """A commented case that ships with GeoRel."""
    return (app_folder() / "data" / f"{name}.toml").read_text(encoding="utf-8")


def example_case(model: type[C], name: str) -> C:
    """That case, read."""
    return read_case(model, f"{name}.toml", example_text(name).encode())
