"""Results as JSON and as plain text."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any


def numbers(values: Iterable[float], decimals: int = 6) -> list[float | None]:
    """Rounded, with None for what is not finite."""
    return [round(value, decimals) + 0.0 if math.isfinite(value) else None for value in map(float, values)]


def to_json(document: Mapping[str, Any]) -> str:
    """A time is ISO 8601, and a dataclass is its fields."""
    return json.dumps(document, default=_plain, allow_nan=False)


def as_plain(document: Mapping[str, Any]) -> dict[str, Any]:
    """As a program gets it from that JSON."""
    return dict(json.loads(to_json(document)))


def _plain(value: Any) -> Any:
    return value.isoformat() if isinstance(value, datetime) else vars(value)


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """The lines of a table whose columns are aligned."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def table_of(rows: Sequence[Mapping[str, str]]) -> list[str]:
    """The same, under the rows' keys as headings."""
    if not rows:
        return []
    return table([list(rows[0]), *(list(row.values()) for row in rows)])
