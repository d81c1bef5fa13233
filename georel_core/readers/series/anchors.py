"""The signs that a table is an extensometer's. It has depths and displacements, as an inclinometer's has."""

import re

from georel_core.base.units import MM_PER, fold
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import time_columns
from georel_core.readers.table.headings import Column

ANCHOR = re.compile(r"\b(anchor|magnet|rod|spider)\b")
_ALONG_THE_HOLE = re.compile(r"\bvertical (disp|mov)|\bextenso|\bmpbx")
# "5 m", "Anchor at 12.5m (mm)" or "Magnet 20 ft".
_AT_DEPTH = re.compile(r"(?:(?:anchor|magnet|rod|spider) ?(?:at |@ ?)?)?(\d+(?:[.,]\d+)?) ?(m|ft)(?: ?[(\[]\w+[)\]])?")


def anchor_column(table: Table) -> Column | None:
    """One that gives each row's anchor, by its depth or its number, and so repeats itself."""
    if not time_columns(table).dates:
        return None
    for column in table.columns:
        is_label = column.role in ("depth", "name", None) and not re.search(r"\d", column.label)
        if is_label and ANCHOR.search(fold(column.label)) and (column.role == "depth" or not column.unit):
            return column
    depths = table.with_role("depth")
    if len(depths) == 1 and table.with_role("value") and _is_called_so(table):
        return depths[0] if len(set(table.texts(depths[0]))) > 1 else None
    return None


def has_column_per_anchor(table: Table) -> bool:
    """Whether several headings are depths, and they or the titles speak of an extensometer."""
    at_depths = [column for column in table.columns if anchor_at(column.heading)]
    are_anchors = all(ANCHOR.search(fold(column.heading)) for column in at_depths)
    return len(at_depths) > 1 and (are_anchors or table.titles.of_extensometer)


def anchor_at(heading: str) -> str | None:
    """The depth that a heading gives, as "5 m"."""
    match = _AT_DEPTH.fullmatch(fold(heading))
    return f"{round(float(match[1].replace(',', '.')) * MM_PER[match[2]] / 1000, 2):g} m" if match else None


def _is_called_so(table: Table) -> bool:
    values = table.with_role("value")
    if any(column.axis for column in values):
        return False
    is_named_so = any(_ALONG_THE_HOLE.search(fold(column.label)) for column in table.with_role("name"))
    are_vertical = all(_ALONG_THE_HOLE.search(fold(column.label)) for column in values)
    return table.titles.of_extensometer or is_named_so or are_vertical
