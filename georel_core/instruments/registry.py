"""The kinds of instrument that there are."""

import pkgutil
import re
from functools import cache
from importlib import import_module
from typing import TypeVar

from georel_core.base.errors import InputError
from georel_core.base.text import letters_of
from georel_core.instruments import kinds
from georel_core.instruments.kind import Kind

K = TypeVar("K", bound=type[Kind])
_registered: dict[str, Kind] = {}


def register(kind: K) -> K:
    """The decorator of a kind's class."""
    _registered[kind.name] = kind()
    return kind


@cache
def _import_all() -> None:
    for module in pkgutil.iter_modules(kinds.__path__):
        import_module(f"{kinds.__name__}.{module.name}")


def every() -> dict[str, Kind]:
    """All of them, by name."""
    _import_all()
    return _registered


def find(name: str) -> Kind:
    """The kind of this name, or the one that a schedule calls so."""
    known = every()
    if name in known:
        return known[name]
    letters = _letters(name)
    for kind in known.values():
        if letters == _letters(kind.name) or (kind.spellings and re.fullmatch(kind.spellings, letters)):
            return kind
    raise InputError(f"'{name[:60]}' is not a kind of instrument. The kinds are {', '.join(sorted(known))}.")


def _letters(text: str) -> str:
    return letters_of(text).removesuffix("s")
