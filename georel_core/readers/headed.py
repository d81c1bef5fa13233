"""A plain table whose columns are known by their headings."""

from collections.abc import Mapping

import numpy as np

from georel_core.base.records import Array
from georel_core.base.units import MM_PER
from georel_core.readers import limits
from georel_core.readers.opening import grids_of
from georel_core.readers.source import Source
from georel_core.readers.table.blocks import Table, gives_units, is_summary, plain_table, with_unit
from georel_core.readers.table.context import Context
from georel_core.readers.table.headings import Column, describe
from georel_core.readers.table.numbers import is_number
from georel_core.readers.table.vocabulary import words_of

_MOST_ROWS = 20_000
# Each field's headings, as their words run together, and the unit that it is wanted in.
Fields = Mapping[str, tuple[str, str | None]]


def headed_table(
    data: bytes, source: Source, needed: Fields, optional: Fields
) -> tuple[Table, dict[str, Column], Context]:
    for grid in grids_of(data, source):
        for at, heading in enumerate(grid.rows[:50]):
            rows = grid.rows[at + 1 :]
            units = rows[0] if rows and gives_units(rows[0]) else None
            described = [describe(i, text) for i, text in enumerate(heading.cells)]
            keys = {"".join(words_of(column.label.partition("(")[0])): column for column in reversed(described)}
            found = {
                f: keys[w] for f, (words, _) in {**needed, **optional}.items() for w in words.split()[::-1] if w in keys
            }
            if needed.keys() <= found.keys():
                if units:
                    rows, found = rows[1:], {f: with_unit(column, units, source) for f, column in found.items()}
                while rows and (
                    not any(map(is_number, rows[-1].cells)) or ("name" not in needed and is_summary(rows[-1]))
                ):
                    source.note(f"row {rows[-1].number} ('{rows.pop().text[:40]}') was passed over.")
                if not rows:
                    raise source.error("it has headings but no rows.")
                limits.refuse_over(len(rows), _MOST_ROWS, "rows", source.file)
                table = plain_table(described, rows, source)
                return table, found, Context(source, [table], grid.separator)
    raise source.error(f"it needs the column{'s' * (len(needed) > 1)} {', '.join(needed)}.")


def numbers_in(table: Table, column: Column, wanted: str | None, context: Context, required: bool) -> Array:
    values = context.values(table, column)
    if required and np.isnan(values).any():
        raise context.source.error(f"'{column.title}' has no value.", table.rows[np.isnan(values).argmax()].number)
    if wanted is None:
        return values
    option, choices = ("unit", list(MM_PER)) if wanted == "mm" else ("depth_unit", ["m", "ft"])
    unit = context.source.need(option, context.unit(table, column), f"What is the unit of '{column.title}'?", choices)
    if unit not in MM_PER:
        raise context.source.error(f"'{column.title}' is in {unit}, which is not a length.")
    return values * MM_PER[unit] / MM_PER[wanted]
