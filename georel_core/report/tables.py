"""Tables of results, and their CSV form."""

import csv
import io
import math
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

from georel_core.base.probability import Probability
from georel_core.base.text import for_spreadsheet

Rows = Iterable[Mapping[str, Any]]


def probability_cells(name: str, probability: Probability | None) -> dict[str, float | None]:
    """A probability and the 95 % interval of its numerical error, as three columns."""
    ends = {"": "value", "_low": "low", "_high": "high"}
    return {name + end: getattr(probability, field, None) for end, field in ends.items()}


def to_csv(rows: Rows) -> bytes:
    """UTF-8 with a byte-order mark, which is what makes Excel read accents and Chinese."""
    text = io.StringIO()
    writer = csv.writer(text)
    for i, row in enumerate(rows):
        if i == 0:
            writer.writerow(map(_cell, row))
        writer.writerow(map(_cell, row.values()))
    return text.getvalue().encode("utf-8-sig")


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return for_spreadsheet(value)
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, float):
        return f"{value + 0.0:.8g}" if math.isfinite(value) else None
    return value
