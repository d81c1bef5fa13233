"""A plain table whose columns are known by their headings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from georel_core.base.records import Array
from georel_core.base.units import MM_PER
from georel_core.readers import limits
from georel_core.readers.opening import grids_of
from georel_core.readers.source import Source
from georel_core.readers.table.blocks import Table, drop_last_row, gives_units, is_summary, plain_table, with_unit
from georel_core.readers.table.context import Context
from georel_core.readers.table.grid import Row
from georel_core.readers.table.headings import Column, describe
from georel_core.readers.table.numbers import is_number
from georel_core.readers.table.vocabulary import words_of

_MOST_ROWS = 20_000
_MOST_TITLE_ROWS = 50


class Field(NamedTuple):
    """A column that a reader looks for.

    ``headings`` lists its possible headings, best first, each with its words run together: "startx" is "Start x".
    ``unit`` is the length that its numbers are wanted in, or None if they are not lengths.
    """

    headings: str
    unit: str | None


Fields = Mapping[str, Field]


@dataclass(frozen=True)
class HeadedTable:
    """A table, with the column of each field that it has."""

    table: Table
    fields: Fields
    columns: dict[str, Column]
    context: Context

    def texts(self, name: str) -> list[str]:
        """The cells of a field, from the first row to the last."""
        return self.table.texts(self.columns[name])

    def numbers(self, name: str, required: bool = True) -> Array:
        """The numbers of a field, in the field's unit. An empty cell is an error if ``required``, else NaN."""
        source = self.context.source
        column = self.columns[name]
        values = self.context.values(self.table, column)
        missing = np.isnan(values)
        if required and missing.any():
            raise source.error(f"'{column.title}' has no value.", self.table.rows[missing.argmax()].number)

        wanted_unit = self.fields[name].unit
        if wanted_unit is None:
            return values
        stated_unit = self.context.unit(self.table, column)
        question = f"What is the unit of '{column.title}'?"
        if wanted_unit == "mm":
            unit = source.need("unit", stated_unit, question, list(MM_PER))
        else:
            unit = source.need("depth_unit", stated_unit, question, ["m", "ft"])
        if unit not in MM_PER:
            raise source.error(f"'{column.title}' is in {unit}, which is not a length.")
        return values * MM_PER[unit] / MM_PER[wanted_unit]


def headed_table(data: bytes, source: Source, needed: Fields, optional: Fields) -> HeadedTable:
    """The table under the first row, of any sheet, that has a heading for every ``needed`` field."""
    fields = {**needed, **optional}
    for grid in grids_of(data, source):
        for position, heading in enumerate(grid.rows[:_MOST_TITLE_ROWS]):
            all_columns = [describe(index, text) for index, text in enumerate(heading.cells)]
            columns = _columns_of_fields(all_columns, fields)
            if not needed.keys() <= columns.keys():
                continue
            rows = grid.rows[position + 1 :]
            if rows and gives_units(rows[0]):
                units = rows.pop(0)
                columns = {name: with_unit(column, units, source) for name, column in columns.items()}
            _drop_footer(rows, source, rows_are_named="name" in needed)
            if not rows:
                raise source.error("it has headings but no rows.")
            limits.refuse_over(len(rows), _MOST_ROWS, "rows", source.file)
            table = plain_table(all_columns, rows, source)
            return HeadedTable(table, fields, columns, Context(source, [table], grid.separator))
    noun = "columns" if len(needed) > 1 else "column"
    raise source.error(f"it needs the {noun} {', '.join(needed)}.")


def _columns_of_fields(columns: list[Column], fields: Fields) -> dict[str, Column]:
    """For each field, the leftmost column that has the best of its headings."""
    by_heading: dict[str, Column] = {}
    for column in columns:
        before_bracket = column.label.partition("(")[0]
        by_heading.setdefault("".join(words_of(before_bracket)), column)
    matched = {}
    for name, field in fields.items():
        for heading in field.headings.split():
            if heading in by_heading:
                matched[name] = by_heading[heading]
                break
    return matched


def _drop_footer(rows: list[Row], source: Source, rows_are_named: bool) -> None:
    """Remove remarks and totals from the end. Where rows have names, a row called Total may be a real one."""
    while rows:
        is_remark = not any(is_number(cell) for cell in rows[-1].cells)
        is_total = not rows_are_named and is_summary(rows[-1])
        if not is_remark and not is_total:
            return
        drop_last_row(rows, source)
