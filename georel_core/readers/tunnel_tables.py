"""The tunnel's two plain tables: settlement readings with their positions, and building walls."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from georel_core.base.records import Array
from georel_core.base.units import MM_PER, unit_named
from georel_core.readers import limits
from georel_core.readers.files import grids_of
from georel_core.readers.options import ReadOptions
from georel_core.readers.source import Source
from georel_core.readers.table.blocks import Table, is_summary
from georel_core.readers.table.context import Context
from georel_core.readers.table.grid import Row
from georel_core.readers.table.headings import Column, describe
from georel_core.readers.table.numbers import is_number
from georel_core.readers.table.titles import Titles
from georel_core.readers.table.vocabulary import words_of

_MOST_ROWS = 20_000
# Each field's headings, as their words run together, and the unit that it is wanted in.
Fields = Mapping[str, tuple[str, str | None]]
_READINGS: Fields = {
    "x_m": ("x east easting", "m"),
    "y_m": ("y north northing", "m"),
    "face_m": ("face faceposition", "m"),
    "settlement_mm": ("settlement reading displacement", "mm"),
}
_WALLS: Fields = {
    "name": ("name building wall id", None),
    "start_x_m": ("startx x1 x0 xa", "m"),
    "start_y_m": ("starty y1 y0 ya", "m"),
    "end_x_m": ("endx x2 xb", "m"),
    "end_y_m": ("endy y2 yb", "m"),
    "height_m": ("height h", "m"),
}
_OPTIONAL: Fields = {
    "strain_limit_percent": ("strainlimitpercent strainlimit limit", None),
    "e_over_g": ("eoverg eg", None),
}


def read_settlements(file: str, data: bytes, options: ReadOptions) -> tuple[Array, list[str]]:
    """Rows of x, y, face and settlement, with the file's own sign, and the notes."""
    source = Source(file, options)
    table, columns, context = _table(data, source, _READINGS, {})
    values = np.column_stack(
        [_numbers(table, columns[f], unit, context, f != "settlement_mm") for f, (_, unit) in _READINGS.items()]
    )
    if (missing := np.isnan(values[:, 3])).all():
        raise source.error(f"'{columns['settlement_mm'].title}' has no values.")
    if missing.any():
        source.note(
            f"{missing.sum()} rows with no settlement were left out, from row {table.rows[missing.argmax()].number}."
        )
    return values[~missing], list(source.notes)


def read_walls(file: str, data: bytes, options: ReadOptions) -> list[dict[str, Any]]:
    """The fields of a building for each row."""
    table, columns, context = _table(data, Source(file, options), _WALLS, _OPTIONAL)
    units = {field: unit for field, (_, unit) in {**_WALLS, **_OPTIONAL}.items()}
    numbers = {
        f: _numbers(table, column, units[f], context, True).tolist() for f, column in columns.items() if f != "name"
    }
    walls = []
    for i, name in enumerate(table.texts(columns["name"])):
        row = {field: values[i] for field, values in numbers.items()}
        ends = {f"{end}_m": (row.pop(f"{end}_x_m"), row.pop(f"{end}_y_m")) for end in ("start", "end")}
        walls.append({"name": name, **ends, **row})
    *others, last = numbers["height_m"]
    is_total = is_summary(table.rows[-1]) and bool(others) and np.isclose(last, sum(others))  # a name may say "Total"
    return walls[:-1] if is_total else walls


def _table(data: bytes, source: Source, needed: Fields, optional: Fields) -> tuple[Table, dict[str, Column], Context]:
    for grid in grids_of(data, source):
        for at, heading in enumerate(grid.rows[:50]):
            rows = grid.rows[at + 1 :]
            units = rows[0] if rows and _gives_units(rows[0]) else None
            described = [describe(i, text) for i, text in enumerate(heading.cells)]
            keys = {"".join(words_of(column.label.partition("(")[0])): column for column in reversed(described)}
            found = {
                f: keys[w] for f, (words, _) in {**needed, **optional}.items() for w in words.split()[::-1] if w in keys
            }
            if needed.keys() <= found.keys():
                if units:
                    rows, found = rows[1:], {f: _with_unit(column, units, source) for f, column in found.items()}
                while rows and (
                    not any(map(is_number, rows[-1].cells)) or ("name" not in needed and is_summary(rows[-1]))
                ):
                    source.note(f"row {rows[-1].number} ('{rows.pop().text[:40]}') was passed over.")
                if not rows:
                    raise source.error("it has headings but no rows.")
                limits.refuse_over(len(rows), _MOST_ROWS, "rows", source.file)
                if wide := next((row for row in rows if any(map(is_number, row.cells[len(described) :]))), None):
                    raise source.error(f"it has {len(wide.cells)} cells under {len(described)} headings.", wide.number)
                table = Table(described, Titles(), rows)
                return table, found, Context(source, [table], grid.separator)
    raise source.error(f"it needs the columns {', '.join(needed)}.")


def _gives_units(row: Row) -> bool:
    return all(unit_named(cell) or cell.strip("()[]") in ("", "-", "%") for cell in row.cells)


def _with_unit(column: Column, units: Row, source: Source) -> Column:
    unit = unit_named(units.cell(column.index).strip("()[]"))
    if unit and column.unit not in (None, unit):
        raise source.error(f"'{column.title}' is in {column.unit}, but this row says {unit}.", units.number)
    return replace(column, unit=unit or column.unit)


def _numbers(table: Table, column: Column, wanted: str | None, context: Context, required: bool) -> Array:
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
