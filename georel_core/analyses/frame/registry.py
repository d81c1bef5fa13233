"""The analyses there are. Each is imported only when it is wanted, because their models are slow to load."""

import pkgutil
from collections.abc import Collection
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeVar

from georel_core import analyses
from georel_core.base.errors import InputError

if TYPE_CHECKING:
    from georel_core.analyses.frame.analysis import Analysis

A = TypeVar("A", bound="type[Analysis[Any, Any]]")
_registered: dict[str, "type[Analysis[Any, Any]]"] = {}


def register(analysis: A) -> A:
    """The decorator of an analysis's class."""
    _registered[analysis.name] = analysis
    return analysis


def names() -> list[str]:
    """Of every analysis, without importing any."""
    modules = {module.name.replace("_", "-") for module in pkgutil.iter_modules(analyses.__path__) if not module.ispkg}
    return sorted(modules | _registered.keys())


def find(name: str) -> "type[Analysis[Any, Any]]":
    """The analysis whose command this is."""
    if name not in _registered:
        if name not in names():
            raise InputError(f"there is no analysis '{name[:60]}'. There are {', '.join(names())}.")
        import_module(f"{analyses.__name__}.{name.replace('-', '_')}")
    return _registered[name]


def every() -> list["type[Analysis[Any, Any]]"]:
    """All of them, imported."""
    return [find(name) for name in names()]


def for_tables(tables: Collection[str], file: str | None = None) -> "type[Analysis[Any, Any]]":
    """The analysis whose case has these tables. With a table missing or misspelt, the one that comes nearest."""

    def fit(analysis: "type[Analysis[Any, Any]]") -> int:
        fields = analysis.case_type.model_fields
        needed = {name for name, field in fields.items() if field.is_required()}
        return 2 * len(needed.intersection(tables)) - len(needed.difference(tables)) - len(set(tables) - fields.keys())

    candidates = [analysis for analysis in every() if analysis.takes_case() and not analysis.borrows_case]
    best, *others = sorted(candidates, key=fit, reverse=True)
    if fit(best) <= 0 or (others and fit(others[0]) == fit(best)):
        raise InputError(f"its tables do not say which analysis it is for. Name one of {', '.join(names())}.", file)
    return best
