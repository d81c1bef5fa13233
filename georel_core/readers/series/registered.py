"""The columns of registered instruments, such as a piezometer's digits and temperature, and of extensometers.

Each becomes a series named for its point and its input, as "PZ-1 temperature" or "EX02 5 m".
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from georel_core.base.conversions import convertible, gauge_unit
from georel_core.base.records import Array, Series
from georel_core.base.text import name_key
from georel_core.base.units import MM_PER, fold
from georel_core.readers.series.anchors import anchor_at, anchor_column, has_column_per_anchor
from georel_core.readers.series.long import Rest
from georel_core.readers.series.points import (
    PointRows,
    default_name_of,
    numeric_columns,
    rows_by_point,
    sensor_of,
    times_of,
    unit_in_brackets,
    unit_of_rows,
    values_of,
)
from georel_core.readers.series.tidy import tidy_series
from georel_core.readers.source import Register
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import Context, time_columns
from georel_core.readers.table.headings import Column
from georel_core.readers.table.numbers import is_number

_GAP = re.compile(r"[\s_:/.-]+|(?=[(\[])")
_UNIT_AT_END = re.compile(r" ?[(\[][^\d()\[\]]*[)\]]$")
_PARAMETER = re.compile(r"parameter|channel|variable|quantity|component|measurement|(reading )?type")
_UNITS = ["mm", "m", "kPa", "kN", "Hz", "digits", "deg", "mm/m"]


class Claimed(NamedTuple):
    """The series that were taken from a table, and the rows or columns that are left, if any."""

    series: list[Series]
    left: Table | None


@dataclass(frozen=True)
class _Cells:
    """The rows of one column that may be one input of a point. ``label`` says what they are, less the point's name."""

    point: PointRows
    column: Column
    label: str
    unit: str


class _Extensometers:
    """Stands in for a register where a table has a column of anchors, which makes every point an extensometer."""

    def knows(self, point: str) -> bool:
        return True

    def lists(self, point: str) -> bool:
        return True

    def input_of(self, point: str, label: str, unit: str, is_only: bool = False) -> str | None:
        return label


class _ExtensometerInColumns(_Extensometers):
    """The same, for a table with a column for each anchor."""

    def input_of(self, point: str, label: str, unit: str, is_only: bool = False) -> str | None:
        return anchor_at(label)


def splits(text: str) -> Iterator[tuple[str, str]]:
    """Each way to take a heading or a name as a point and a label, in either order. The longest point comes first."""
    gaps = [gap for gap in _GAP.finditer(text) if gap.start() > 0]
    for gap in reversed(gaps):
        yield text[: gap.start()], text[gap.end() :]
    for gap in gaps:
        yield text[gap.end() :], text[: gap.start()]


def read_registered(table: Table, context: Context, rest: Rest | None = None, is_of_points: bool = False) -> Claimed:
    """Take what its registered points need from a table of a row per time, or a sheet that ``is_of_points``."""
    register = _register_for(table, context)
    if register is None or not (time_columns(table).dates or is_of_points):
        return Claimed([], table)
    name_column = _name_column(table, register)
    if name_column is not None:
        return _by_rows(table, name_column, register, context, rest)
    points = rows_by_point(context.names(table))
    own_name = points[0].name or default_name_of(table, context.source)
    name = context.options.name or own_name
    is_chosen = context.options.name and context.options.column
    if not table.with_role("name") and not is_chosen and not isinstance(register, _ExtensometerInColumns):
        in_headings = _by_headings(table, name, register, context, rest)
        if in_headings.series:
            return in_headings
    if len(points) > 1 or not register.knows(name):
        return Claimed([], table)
    context.drop_short_last_row(table)
    context.source.own_names.add(own_name)
    inputs = _inputs_of_points(table, [PointRows(name, slice(None))], register, context)
    return Claimed(_series(table, inputs, context, rest), None)


def _register_for(table: Table, context: Context) -> Register | None:
    register = context.source.register
    if context.options.read_as == "inclinometer" and "read_as" in context.options.override:
        return register
    if anchor_column(table):
        return _Extensometers()
    is_registered = register is not None and register.knows(
        context.options.name or default_name_of(table, context.source)
    )
    return _ExtensometerInColumns() if has_column_per_anchor(table) and not is_registered else register


def _name_column(table: Table, register: Register) -> Column | None:
    """The first that names a registered point, whatever its heading. A column of numbers must be headed as names."""
    if isinstance(register, _Extensometers):
        return next((column for column in table.with_role("name") if column != anchor_column(table)), None)
    for column in table.columns:
        first = table.rows[0].cell(column.index)
        may_name = column.role == "name" or (column.role != "time" and first and not is_number(first))
        if may_name and any(register.knows(text) for text in set(table.texts(column)) - {""}):
            return column
    return None


def _by_rows(table: Table, name_column: Column, register: Register, context: Context, rest: Rest | None) -> Claimed:
    context.drop_short_last_row(table)
    context.source.found("Columns", f"instrument: {name_column.title}")
    table = replace(table, columns=[replace(c, role="name") if c == name_column else c for c in table.columns])
    points = rows_by_point(context.labels(table, name_column))
    if len(points) == 1 and context.options.name:
        context.source.own_names.add(points[0].name)
        points = [PointRows(context.options.name, slice(None))]
    known = [point for point in points if register.knows(point.name)]
    if not known:
        return Claimed([], table)
    series = _series(table, _inputs_of_points(table, known, register, context), context, rest)
    if len(known) == len(points):
        return Claimed(series, None)
    taken = {row for point in known for row in _positions(point, table)}
    return Claimed(series, replace(table, rows=[row for i, row in enumerate(table.rows) if i not in taken]))


def _positions(point: PointRows, table: Table) -> list[int]:
    return point.rows if isinstance(point.rows, list) else list(range(len(table.rows)))


def _by_headings(table: Table, own_name: str, register: Register, context: Context, rest: Rest | None) -> Claimed:
    """Where headings name points. A column that names none may be an input of the point that the file is named for."""
    by_point: dict[str, list[tuple[str, _Cells]]] = {}
    numeric = numeric_columns(table)
    is_any_named = False
    for column in numeric:
        unit = _column_unit(table, column, context)
        own_role = register.input_of(own_name, column.heading, unit) if register.knows(own_name) else None
        found: tuple[str, _Cells] | None
        if own_role is not None:
            found = own_role, _Cells(PointRows(own_name, slice(None)), column, column.heading, unit)
        else:
            found = _named_in_heading(column, unit, register)
            is_any_named |= found is not None
        if found is not None:
            by_point.setdefault(name_key(found[1].point.name), []).append(found)
    if not is_any_named:
        return Claimed([], table)
    context.drop_short_last_row(table)
    inputs = [one for own in by_point.values() for one in _one_for_each_input(own, table, context)]
    taken = {cells.column for own in by_point.values() for _, cells in own}
    series = _series(table, inputs, context, rest)
    if all(column in taken or column.role == "other" for column in numeric):
        return Claimed(series, None)
    return Claimed(series, replace(table, columns=[column for column in table.columns if column not in taken]))


def _named_in_heading(column: Column, unit: str, register: Register) -> tuple[str, _Cells] | None:
    """The input that a heading such as "PZ-1 Temp" gives. It is empty for a point that has no inputs but its value."""
    bare = _UNIT_AT_END.sub("", column.heading)
    brackets = column.heading[len(bare) :]
    for point, label in [(bare, ""), (column.label, ""), *splits(bare)]:
        role = None
        if point and register.knows(point):
            role = register.input_of(point, (label + brackets).strip(), unit, is_only=not label)
        elif point and not label and register.lists(point):
            role = ""
        if role is not None:
            return role, _Cells(PointRows(point, slice(None)), column, (label + brackets).strip(), unit)
    return None


def _inputs_of_points(
    table: Table, points: list[PointRows], register: Register, context: Context
) -> list[tuple[str, _Cells]]:
    """Each point's inputs, from its rows. They are columns side by side, or rows that a column tells apart."""
    part_column = _part_column(table, points[0].name, register)
    numeric = [column for column in numeric_columns(table) if column != part_column and column.role != "name"]
    unit_cells = table.texts_of_role("unit")
    if part_column is None:
        labels = [""] * len(table.rows)
    else:
        numeric = [_the_column_of_values(table, numeric, context)]
        labels = _part_labels(table, part_column, context)
    column_units = {column: _column_unit(table, column, context) for column in numeric}

    inputs = []
    for point in points:
        parts = {"": point}
        if part_column is not None:
            rows_by_label: dict[str, list[int]] = {}
            for row in _positions(point, table):
                rows_by_label.setdefault(labels[row], []).append(row)
            parts = {label: PointRows(point.name, rows) for label, rows in rows_by_label.items()}
        candidates = []
        for label, part in parts.items():
            in_rows = unit_of_rows(unit_cells, part, table, context.source) or ""
            candidates += [_Cells(part, c, label or c.heading, column_units[c] or in_rows) for c in numeric]
        inputs += _recognised(point.name, candidates, register, table, context)
        if isinstance(register, _Extensometers):
            context.source.kinds[point.name] = "extensometer"
    return inputs


def _recognised(
    point: str, candidates: list[_Cells], register: Register, table: Table, context: Context
) -> list[tuple[str, _Cells]]:
    """Those that its kind knows by their labels. If it knows none but a temperature, the one that the user means."""
    roles = [register.input_of(point, cells.label, cells.unit) for cells in candidates]
    found = [(role, cells) for role, cells in zip(roles, candidates, strict=True) if role]
    if all(role == "temperature" for role, _ in found):
        unknown = [cells for role, cells in zip(roles, candidates, strict=True) if not role]
        column = _the_column_of_values(table, list(dict.fromkeys(cells.column for cells in unknown)), context)
        for cells in unknown:
            role = register.input_of(point, cells.label, cells.unit, is_only=True)
            if cells.column == column and role:
                found.append((role, cells))
    return _one_for_each_input(found, table, context)


def _one_for_each_input(found: list[tuple[str, _Cells]], table: Table, context: Context) -> list[tuple[str, _Cells]]:
    """Of two columns for one input, the user's choice. Hz and digits say the same, so the first serves."""
    by_role: dict[str, list[_Cells]] = {}
    for role, cells in found:
        by_role.setdefault(role, []).append(cells)
    chosen = []
    for role, rivals in by_role.items():
        if len({cells.column for cells in rivals}) < len(rivals):
            raise context.source.error(f"{rivals[0].point.name} has rows of several sorts that may be its {role}.")
        are_one_wire = len(rivals) == len({c.unit for c in rivals if convertible(c.unit, "digits")})
        if len(rivals) > 1 and not are_one_wire:
            asked_for = table.named(context.options.column or "?")
            titles = [cells.column.title for cells in rivals]
            rivals = [cells for cells in rivals if cells.column == asked_for]
            if not rivals:
                raise context.source.question("column", f"Which column holds the {role or 'readings'}?", titles)
        chosen.append((role, rivals[0]))
    return chosen


def _the_column_of_values(table: Table, numeric: list[Column], context: Context) -> Column:
    source = context.source
    if not numeric:
        raise source.error("the table has times but no column of readings.", table.rows[0].number)
    asked_for = table.named(context.options.column) if context.options.column else None
    if asked_for in numeric:
        return numeric[numeric.index(asked_for)]
    likely = [column for column in numeric if column.role != "other"]
    if len(likely) != 1:
        raise source.question("column", "Which column holds the readings?", [column.title for column in numeric])
    return likely[0]


def _part_column(table: Table, point: str, register: Register) -> Column | None:
    """The column, if any, that says which anchor or which quantity each row is."""
    if isinstance(register, _Extensometers):
        return anchor_column(table)
    for column in table.columns:
        if column.role == "depth" and register.input_of(point, "1 m", "mm") == "1 m":
            return column
        if _PARAMETER.fullmatch(fold(column.label)) and len(set(table.texts(column))) > 1:
            return column if any(register.input_of(point, text, "") for text in set(table.texts(column))) else None
    return None


def _part_labels(table: Table, column: Column, context: Context) -> list[str]:
    texts = context.labels(table, column)
    if column.role == "depth":
        stated = context.unit(table, column) or table.titles.depth_unit
        unit = context.source.need("depth_unit", stated, f"What is the unit of '{column.title}'?", ["m", "ft"])
        if unit not in MM_PER:
            raise context.source.error(f"'{column.title}' is in {unit}, which is not a length.")
        depths = []
        for text, row in zip(texts, table.rows, strict=True):
            depth = context.numbers.parse(text, row.number, column.title)
            if np.isnan(depth):
                raise context.source.error(f"'{text[:40]}' under '{column.title}' needs a number.", row.number)
            depths.append(depth)
        return [f"{round(abs(depth) * MM_PER[unit] / 1000, 2):g} m" for depth in depths]
    if column != anchor_column(table):
        return texts
    numbers = [re.findall(r"\d+", text) for text in texts]
    for number, text, row in zip(numbers, texts, table.rows, strict=True):
        if len(number) != 1:
            raise context.source.error(f"'{text[:40]}' under '{column.title}' needs a number.", row.number)
    return [f"anchor {int(number)}" for (number,) in numbers]


def _column_unit(table: Table, column: Column, context: Context) -> str:
    return gauge_unit(column.heading) or context.unit(table, column) or unit_in_brackets(column) or ""


def _series(table: Table, inputs: list[tuple[str, _Cells]], context: Context, rest: Rest | None) -> list[Series]:
    source = context.source
    source.found("Layout", "a row per time")
    times = times_of(table, context, rest)
    titles = table.titles
    by_column: dict[Column, Array] = {}
    series = []
    for role, cells in inputs:
        column = cells.column
        if column not in by_column:
            by_column[column] = values_of(table, column, context, rest)
        name = f"{cells.point.name} {role}".strip()
        rows = cells.point.rows
        values = by_column[column][rows]
        if (
            role and not np.isfinite(values).any() and not cells.unit
        ):  # another kind's column, in a table of several kinds
            continue
        if role == "temperature":
            unit = gauge_unit(f"({cells.unit})") or "°C"
        else:
            stated = cells.unit or titles.series_unit
            unit = source.need("unit", stated, f"What is the unit of '{column.title}'?", _UNITS)
        source.found("Units", unit)
        source.own_names.add(cells.point.name)
        label = cells.label if cells.point.rows == slice(None) and cells.label != role else column.heading
        sensor = "other" if role else sensor_of(column, unit, name)
        series.append(tidy_series(name, unit, times[rows], values, sensor, source, label))
    return series
