"""The makers' formats that there are.

A format is a function that gives None for a file that is not its own, and else the file as a titled table, whose rows
keep their numbers. Its decorator says what it takes: the whole text, the XML's root, or a grid that is split already.
"""

import pkgutil
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Generic, TypeVar

from georel_core.readers import makers
from georel_core.readers.source import Source
from georel_core.readers.table.grid import Grid
from georel_core.readers.table.markup import Element

T = TypeVar("T")
Restate = Callable[[T, Source], Grid | None]


class Formats(Generic[T]):
    """Those that take a file in one form."""

    def __init__(self) -> None:
        self._by_name: dict[str, Restate[T]] = {}

    def register(self, name: str) -> Callable[[Restate[T]], Restate[T]]:
        """The decorator of a format's function. The user is shown its ``name``."""

        def decorate(restate: Restate[T]) -> Restate[T]:
            self._by_name[name] = restate
            return restate

        return decorate

    def restated(self, content: T, source: Source) -> Grid | None:
        """By the format that it is in, if any."""
        _import_all()
        for name, restate in self._by_name.items():
            grid = restate(content, source)
            if grid is not None:
                source.found("Format", name)
                return grid
        return None


TEXT: Formats[str] = Formats()
XML: Formats[Element] = Formats()
GRID: Formats[Grid] = Formats()


@cache
def _import_all() -> None:
    for module in pkgutil.iter_modules(makers.__path__):
        import_module(f"{makers.__name__}.{module.name}")
