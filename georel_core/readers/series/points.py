"""Tables with a row per time: one point, a column per point, or a column that names the point."""

import re
from collections import Counter
from datetime import datetime, timedelta
from itertools import islice
from typing import NamedTuple

import numpy as np

from georel_core.base.conversions import gauge_unit
from georel_core.base.records import Array, Sensor, Series, Times
from georel_core.base.text import name_key, when
from georel_core.base.units import fold
from georel_core.readers.series.long import Rest
from georel_core.readers.series.naming import point_names
from georel_core.readers.series.sheets import columns_of_sheet, date_of_sheet, is_sheet_of_points
from georel_core.readers.series.tidy import tidy_series
from georel_core.readers.source import Source
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import Context, counts_days, time_columns
from georel_core.readers.table.counters import counts_rows
from georel_core.readers.table.headings import Column
from georel_core.readers.table.numbers import is_missing, is_number, says_not_read
from georel_core.readers.table.vocabulary import tags_of

# "SP1", "PZ-12A" or "Strut 3.1" as a word of its own, but not "H2O".
_POINT_NAME = re.compile(r"(?<![A-Za-z\d])(?![Hh]2[Oo])[A-Za-z]{1,8}[-_ ]?\d+(?:[-.]\d+)?[A-Za-z]?(?![A-Za-z\d])")
# A prism's "dx", "delta_z" or "easting".
_COMPONENT = re.compile(r"(d|δ|delta)?[ _]?([xyzenh]|east(ing)?|north(ing)?|height|up)")
# The "hours" of "Time (hours)": a unit of elapsed time that is not days.
_NOT_DAYS = re.compile(r"\b(h|hrs?|hours?|min\w*|s|sec\w*|weeks?|months?|years?)\b")
# The "(Digits)" that ends "Reading (Digits)".
_CLOSING_BRACKETS = re.compile(r"[(\[](?P<inside>[^\d()\[\]][^()\[\]]{0,11})[)\]]$")
# Words of a heading, unit or name that show the kind of sensor. The first kind that fits wins.
_SENSOR_WORDS: dict[Sensor, str] = {
    "prism": r"prism|棱镜",
    "strut": r"strut|load|force|prop|carga|carico|kraft|轴力|\b[km]n\b|\bkip\b",
    "settlement": r"settle|heave|asi?ent|cedim|tassem|setzung|沉降",
    "piezometer": r"water|h2o|piezo|\bpz|vwp|pore|press|presion|agua|acqua|wasser|水位|\bstand\b|\b(kpa|psi|m?bar)\b",
}
_UNITS = ["mm", "cm", "m", "in", "ft", "kPa", "psi", "kN"]
_NO_TEMPERATURE = {"point", "level", "elevation", "depth", "movement", "deflection", "tilt"}
_MOST_DAYS = 20_000


class PointRows(NamedTuple):
    """A point's name in the rows, which is empty if they give none, and the positions of its rows."""

    name: str
    rows: list[int] | slice


def read_points(table: Table, context: Context, rest: Rest | None = None, is_left_over: bool = False) -> list[Series]:
    """A series for each column of readings and each point that the rows name, in the file's unit.

    With ``rest``, the table is only a sample of a long file, whose other rows it supplies. A column that
    ``is_left_over`` from those of registered instruments is named by its heading, if that is no quantity.
    """
    source = context.source
    source.found("Layout", "a row per time")
    context.drop_short_last_row(table)
    columns = _columns(table, context)
    times = times_of(table, context, rest)
    points = rows_by_point(point_names(table, times, columns, context))
    headings_of_point = Counter(map(_point_name, columns))
    is_one_series = len(columns) == 1 and len(points) == 1
    default_name = default_name_of(table, source)
    if is_left_over and len(columns) == 1 and not tags_of(columns[0].label):
        default_name = _CLOSING_BRACKETS.sub("", columns[0].label).strip() or default_name
    unit_cells = table.texts_of_role("unit")

    series = []
    for column in columns:
        values = values_of(table, column, context, rest)
        column_unit = context.unit(table, column) or unit_in_brackets(column)
        for point in points:
            stated_unit = column_unit or unit_of_rows(unit_cells, point, table, source)
            unit = _unit(stated_unit, table, column, context)
            name = (source.reading_columns or {}).get(column.heading) or _name(
                point, default_name, column, headings_of_point
            )
            source.own_names.add(name)
            if is_one_series and context.options.name:
                name = context.options.name
            sensor = sensor_of(column, unit, name)
            in_heading = name if column.heading.startswith(f"{name} ") else _point_name(column)
            label = column.heading.replace(in_heading or "", "", 1).strip()
            series.append(tidy_series(name, unit, times[point.rows], values[point.rows], sensor, source, label))
    return series


def default_name_of(table: Table, source: Source) -> str:
    """For a table whose rows and headings name no point: the name in its titles, or else its file's."""
    return table.titles.name or source.default_name or source.stem


def values_of(table: Table, column: Column, context: Context, rest: Rest | None) -> Array:
    """A column's reading in every row of the file, with NaN for none."""
    source = context.source
    values = context.values(table, column)
    if rest is not None:
        values = rest.values(column, values)
    source.found("Columns", f"value: {column.title}")
    source.value_headings[column.title] = None
    return values


def times_of(table: Table, context: Context, rest: Rest | None) -> Times:
    """The time of every row of the file."""
    times = np.array(_times(table, context), dtype="datetime64[s]")
    return times if rest is None else rest.times(table, times, context)


def numeric_columns(table: Table) -> list[Column]:
    """Those that may hold readings."""
    date_columns = set(time_columns(table).dates)
    return [column for column in table.columns if column not in date_columns and _may_hold_readings(table, column)]


def rows_by_point(names: list[str] | None) -> list[PointRows]:
    """An only point takes every row as a slice, which also covers the rows that a sample leaves out."""
    if not names:
        return [PointRows("", slice(None))]
    key_of = {name: name_key(name) for name in set(names)}
    if len(set(key_of.values())) == 1:
        return [PointRows(names[0], slice(None))]
    rows_by_key: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        rows_by_key.setdefault(key_of[name], []).append(row)
    return [PointRows(names[rows[0]], rows) for rows in rows_by_key.values()]


def sensor_of(column: Column, unit: str, name: str) -> Sensor:
    """What its heading, unit and name suggest that a series is."""
    if _is_component(column):
        return "prism"
    text = fold(f"{column.heading} {unit} {name}")
    for sensor, words in _SENSOR_WORDS.items():
        if re.search(words, text):
            return sensor
    return "other"


def _is_component(column: Column) -> bool:
    return bool(_COMPONENT.fullmatch(fold(column.label)))


def _point_name(column: Column) -> str | None:
    match = _POINT_NAME.search(column.label)
    return match[0] if match else None


def _columns(table: Table, context: Context) -> list[Column]:
    """The columns to read: the one asked for, the only one, or a set of points or of a prism's components."""
    if context.options.column:
        chosen = table.named(context.options.column)
        if chosen is not None and chosen.role != "time":
            return [chosen]
    numeric = numeric_columns(table)
    if not numeric:
        raise context.source.error("the table has times but no column of readings.", table.rows[0].number)
    of_format = context.source.reading_columns or {}
    likely = [column for column in numeric if column.heading in of_format]
    if likely and (len(likely) == 1 or all(of_format.values())):
        return likely
    names = table.named(context.options.name_column) if context.options.name_column else None
    likely = likely or [column for column in numeric if column.role != "other" and not counts_rows(column)]
    likely = [column for column in likely if column != names]
    if not likely:
        likely = numeric
    if is_sheet_of_points(table):
        likely = columns_of_sheet(likely)
    if len(likely) == 1 or _are_points(likely) or all(_is_component(column) for column in likely):
        return likely
    known = [column for column in likely if column.role is not None or column.unit]
    if len(known) == 1 and known[0].role in ("point", "value"):
        return known
    raise context.source.question("column", "Which column holds the readings?", [column.title for column in numeric])


def _may_hold_readings(table: Table, column: Column) -> bool:
    """Whether half of its first 50 filled cells are numbers, and it is not a label or the depth of one sensor."""
    if column.role in ("time", "unit", "constant"):
        return False
    if column.role in ("name", "survey", "probe") and not column.unit and not _point_name(column):
        return False
    texts = [text for text in table.texts(column) if not is_missing(text)]
    if not texts:
        return bool(column.heading)
    if column.role == "depth" and len(set(texts)) == 1 and len(table.columns) > 2:
        return False
    sample = list(islice((text for text in texts if not says_not_read(text)), 50)) or texts
    return sum(is_number(text) for text in sample) >= len(sample) / 2


def _are_points(columns: list[Column]) -> bool:
    """Whether every heading names a point, and they either differ only in their numbers or all have a unit."""
    if not all(_point_name(column) for column in columns):
        return False
    without_numbers = {re.sub(r"\d+", "", column.label) for column in columns}
    return len(without_numbers) == 1 or all(column.unit for column in columns)


def _times(table: Table, context: Context) -> list[datetime]:
    if counts_days(table):
        return _times_from_day_numbers(table, time_columns(table).dates[0], context)
    times = context.times(table)
    if times is None and is_sheet_of_points(table):
        return [date_of_sheet(table, context)] * len(table.rows)
    if times is None:
        raise context.source.error("the table has no dates.", table.rows[0].number)
    return times


def _times_from_day_numbers(table: Table, column: Column, context: Context) -> list[datetime]:
    """The user's date of day 0 plus each row's days, to the nearest second."""
    source = context.source
    if _NOT_DAYS.search(fold(column.heading)):
        raise source.error(f"'{column.title}' must hold dates, or days from a start.")
    start = source.need("time", None, f"'{column.title}' counts days. What is the date of day 0?")
    days = context.values(table, column)
    is_usable = np.abs(days) < _MOST_DAYS  # NaN is not
    if not is_usable.all():
        raise source.error(f"'{column.title}' is not a number of days.", table.rows[is_usable.argmin()].number)
    source.learned["time"] = start
    source.found("Dates", f"days from {when(start)}")
    return [start + timedelta(seconds=round(day * 86400)) for day in days]


def unit_in_brackets(column: Column) -> str | None:
    """A unit that we cannot convert is still the file's unit. A word that we know, such as (total), is none."""
    match = _CLOSING_BRACKETS.search(column.heading)
    if match is None or tags_of(match["inside"]):
        return None
    return match["inside"]


def unit_of_rows(unit_cells: list[str] | None, point: PointRows, table: Table, source: Source) -> str | None:
    """The one unit that a column of units gives for a point's rows."""
    if not unit_cells:
        return None
    positions = np.arange(len(unit_cells))[point.rows].tolist()
    first_position_of = {}
    for position in reversed(positions):
        if unit_cells[position]:
            first_position_of[unit_cells[position]] = position
    if len(first_position_of) > 1:
        last_change = table.rows[max(first_position_of.values())]
        raise source.error(f"one point is in {' and '.join(first_position_of)}.", last_change.number)
    return next(iter(first_position_of), None)


def _unit(stated: str | None, table: Table, column: Column, context: Context) -> str:
    titles = table.titles
    stated = stated or titles.series_unit
    question = f"What is the unit of '{column.title}'?"
    is_of_ground = column.tags & _NO_TEMPERATURE and "other" not in column.tags
    if stated and is_of_ground and gauge_unit(f"({stated})") in ("°C", "°F"):
        question = f"'{column.title}' is no temperature, but the file gives it in {stated}. What is its unit?"
        stated = None
    unit = context.source.need("unit", stated, question, _UNITS)
    context.source.found("Units", unit)
    return unit


def _name(point: PointRows, default_name: str, column: Column, headings_of_point: Counter[str | None]) -> str:
    """The name in the rows, else the one in the heading, else the default. A label tells several columns apart."""
    in_heading = _point_name(column)
    if in_heading and not point.name:
        return in_heading if headings_of_point[in_heading] == 1 else column.label
    name = point.name or default_name
    if headings_of_point.total() > 1:
        return f"{name} {column.label}"
    return name
