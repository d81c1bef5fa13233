"""A user's formula: arithmetic on other instruments' channels, which it names in braces."""

import ast
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from simpleeval import InvalidExpression, SimpleEval

from georel_core.base.errors import InputError
from georel_core.base.records import Array

_BRACES = re.compile(r"\{([^{}]*)\}")
_AS_TYPED = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "÷": "/", "^": "**", "\n": " "})
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.float_power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}


def _across(reduce: Callable[..., Any]) -> Callable[..., Any]:
    """A function of any number of inputs, which works row by row."""
    return lambda *values: reduce(np.broadcast_arrays(*values), axis=0)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "abs": lambda value: np.abs(value),
    "sqrt": lambda value: np.sqrt(value),
    "min": _across(np.min),
    "max": _across(np.max),
    "hypot": _across(np.linalg.norm),
    "mean": _across(np.mean),
}
_ALLOWED = (ast.Expression, ast.BinOp, ast.UnaryOp, ast.Call, ast.Name, ast.Load, ast.Constant, *_OPERATORS)
_HELP = f"It may use names in braces, numbers, + - * / ^, brackets, and {', '.join(_FUNCTIONS)}."


@dataclass(frozen=True)
class Expression:
    """``names`` are the texts in its braces, once each. In ``tree`` the nth of them is the variable _n."""

    text: str
    names: tuple[str, ...]
    tree: ast.Expression

    def evaluate(self, values: Mapping[str, Array]) -> Array:
        """Row by row. A NaN in any input gives NaN."""
        variables = {f"_{number}": values[name] for number, name in enumerate(self.names)}
        evaluator = SimpleEval(operators=_OPERATORS, functions=_FUNCTIONS, names=variables)
        with np.errstate(all="ignore"):
            result = evaluator.eval(self.text, previously_parsed=self.tree.body)
        is_whole = np.isfinite(list(variables.values())).all(axis=0)
        return np.where(is_whole, result, np.nan)

    @property
    def keeps_unit(self) -> bool:
        """Whether it only adds, subtracts and compares its inputs, so that the result is in their unit."""
        for node in ast.walk(self.tree):
            if isinstance(node, ast.Mult | ast.Div | ast.Pow) or (isinstance(node, ast.Name) and node.id == "sqrt"):
                return False
        return True

    @property
    def with_blanks(self) -> tuple[str, list[str]]:
        """Its text with empty braces, and the name that stood in each."""
        return _BRACES.sub("{}", self.text), [name.strip() for name in _BRACES.findall(self.text)]


@lru_cache(maxsize=4096)
def parse(text: str) -> Expression:
    """Raises ``InputError`` for anything but arithmetic on at least one instrument."""
    names = tuple(dict.fromkeys(name.strip() for name in _BRACES.findall(text)))
    if not names or "" in names:
        raise InputError("a formula names its instruments in braces, as in {BL001} - {BL002:vertical_mm}.")
    source = _BRACES.sub(lambda braces: f" _{names.index(braces[1].strip())} ", text)
    try:
        tree = ast.parse(source.translate(_AS_TYPED).strip().removeprefix("=").strip(), mode="eval")
        _check(tree, known={*_FUNCTIONS, *(f"_{number}" for number in range(len(names)))})
        expression = Expression(text, names, tree)
        expression.evaluate(dict.fromkeys(names, np.ones(1))).astype(float)
    except (SyntaxError, ValueError, TypeError, OverflowError, RecursionError, MemoryError, InvalidExpression):
        raise InputError(f"the formula cannot be understood. {_HELP}") from None
    return expression


def _check(tree: ast.Expression, known: set[str]) -> None:
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and node.id not in known:
            raise InputError(f"the formula has the unknown word '{node.id[:40]}'. {_HELP}")
        if not isinstance(node, _ALLOWED):
            raise SyntaxError
        if isinstance(node, ast.Constant):
            if not isinstance(node.value, int | float):
                raise SyntaxError
            node.value = float(node.value)
