"""Tables with a row per time: one point, a column per point, or a column that names the point."""

import re
from datetime import datetime, timedelta

import numpy as np

from georel_core.base.records import Array, Sensor, Series, Times
from georel_core.base.text import count, name_key, some, when
from georel_core.base.units import fold
from georel_core.readers.series.long import Rest
from georel_core.readers.series.suspect import suspect_readings
from georel_core.readers.source import Source
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import Context, counts_days, time_columns
from georel_core.readers.table.dates import take_date
from georel_core.readers.table.headings import Column
from georel_core.readers.table.numbers import is_missing, is_number
from georel_core.readers.table.vocabulary import tags_of

_IDENTIFIER = re.compile(r"(?<![A-Za-z\d])(?![Hh]2[Oo])[A-Za-z]{1,8}[-_ ]?\d+(?:[-.]\d+)?[A-Za-z]?(?![A-Za-z\d])")
_COMPONENT = re.compile(r"(d|δ|delta)?[ _]?([xyzenh]|east(ing)?|north(ing)?|height|up)")
_SENSORS: tuple[tuple[Sensor, str], ...] = (
    ("prism", r"prism|棱镜"),
    ("strut", r"strut|load|force|prop|carga|carico|kraft|轴力|\b[km]n\b|\bkip\b"),
    ("settlement", r"settle|heave|asi?ent|cedim|tassem|setzung|沉降"),
    ("piezometer", r"water|h2o|piezo|\bpz|vwp|pore|press|presion|agua|acqua|wasser|水位|\b(kpa|psi|m?bar)\b"),
)
_UNITS = ["mm", "cm", "m", "in", "ft", "kPa", "psi", "kN"]
_CAMPBELL_NO_READING = (-7999.0, 7999.0, -6999.0)


def read_points(table: Table, context: Context, rest: Rest | None = None) -> list[Series]:
    """With ``rest``, the table is only a sample of a long file, whose other rows it supplies."""
    source = context.source
    source.found("Layout", "a row per time")
    context.drop_short_last_row(table)
    columns = _columns(table, context)
    context.note_unread(table, columns)
    times = np.array(_times(table, context), dtype="datetime64[s]")
    times = rest.times(table, times) if rest else times
    rows_of = _rows_by_point(context.names(table) or [""])
    single = len(columns) == len(rows_of) == 1
    default = table.titles.name or take_date(source.stem, compact=True)[1] or source.stem
    unit_cells = next((table.texts(column) for column in table.with_role("unit")), None)
    series = []
    for column in columns:
        values = context.values(table, column)
        values = rest.values(column, values) if rest else values
        if "Campbell TOA5" in source.understood.get("Format", ()):
            values[np.isin(values, _CAMPBELL_NO_READING)] = np.nan
        source.found("Columns", f"value: {column.title}")
        stated = context.unit(table, column) or _unit_in_brackets(column)
        for name, rows in rows_of:
            unit = _unit(stated or _unit_of_rows(unit_cells, rows, table, source), table, column, context)
            source.own_names.add(name := _name(name, default, column, columns))
            name = (context.options.name if single else None) or name
            sensor = sensor_of(f"{column.heading} {unit} {name}", column)
            series.append(tidy_series(name, unit, times[rows], values[rows], sensor, source))
    return series


def _rows_by_point(names: list[str]) -> list[tuple[str, list[int] | slice]]:
    keys = {name: name_key(name) for name in set(names)}
    if len(set(keys.values())) == 1:
        return [(names[0], slice(None))]
    rows_of: dict[str, tuple[str, list[int]]] = {}
    for i, name in enumerate(names):
        rows_of.setdefault(keys[name], (name, []))[1].append(i)
    return list(rows_of.values())


def sensor_of(text: str, column: Column | None = None) -> Sensor:
    if column is not None and _COMPONENT.fullmatch(fold(column.label)):
        return "prism"
    return next((sensor for sensor, words in _SENSORS if re.search(words, fold(text))), "other")


def tidy_series(name: str, unit: str, times: Times, values: Array, sensor: Sensor, source: Source) -> Series:
    """Oldest first, with exact repeats counted once and every other reading kept."""
    if times.size and times[0] > times[-1]:
        source.found("Direction", "newest first")
        times, values = times[::-1], values[::-1]
    order = np.argsort(times.astype("int64"), kind="stable")
    times, values = times[order], values[order]
    same = times[1:] == times[:-1]
    shared = np.append(same, False) | np.append(False, same) if times.size else same
    pairs = np.column_stack([times[shared].astype("int64"), (values[shared] + 0.0).view("int64")])
    shared[np.flatnonzero(shared)[np.unique(pairs, axis=0, return_index=True)[1]]] = False
    kept = np.flatnonzero(~shared)
    if kept.size < times.size:
        source.note(f"{name}: {count(times.size - kept.size, 'row')} that repeat an earlier one exactly count once.")
    times, values = times[kept], values[kept]
    if (twice := np.unique(times[1:][times[1:] == times[:-1]])).size:
        listed = some([when(time) for time in twice.tolist()], 4)
        source.note(f"{name} has different readings at the same time ({listed}), as when clocks go back. All are kept.")
    if missing := int(np.isnan(values).sum()):
        source.note(f"{name} has no value in {count(missing, 'row')}; the gaps stay gaps.")
    suspect = suspect_readings(values, unit, sensor)
    for reason in dict.fromkeys(suspect.values()):
        first = next(i for i, why in suspect.items() if why == reason)
        source.note(f"{name}, {when(times[first].item())}: {reason}")
    return Series(name, unit, times, values, sensor, suspect)


def _columns(table: Table, context: Context) -> list[Column]:
    """The columns to read: the one asked for, the only one, or a set of points or of a prism's components."""
    wanted = context.options.column
    if wanted and (asked := table.named(wanted)) and asked.role != "time":
        return [asked]
    dated = {column.index for column in time_columns(table)[0]}
    numeric = []
    for column in table.columns:
        texts = [text for text in table.texts(column) if not is_missing(text)]
        named = column.role in ("name", "survey", "probe") and not (column.unit or _IDENTIFIER.search(column.label))
        lone_depth = column.role == "depth" and len(set(texts)) == 1 and len(table.columns) > 2
        if column.index in dated or column.role in ("time", "unit", "constant") or named or lone_depth:
            continue
        if sum(map(is_number, texts[:50])) * 2 >= len(texts[:50]) and (texts or column.heading):
            numeric.append(column)
    likely = [column for column in numeric if column.role != "other"] or numeric
    if not likely:
        raise context.source.error("the table has times but no column of readings.", table.rows[0].number)
    stems = {re.sub(r"\d+", "", c.label) if _IDENTIFIER.search(c.label) else None for c in likely}
    points = None not in stems and (len(stems) == 1 or all(column.unit for column in likely))
    if len(likely) == 1 or points or all(_COMPONENT.fullmatch(fold(column.label)) for column in likely):
        return likely
    known = [column for column in likely if column.role is not None or column.unit]
    if len(known) == 1 and known[0].role in ("point", "value"):
        return known
    raise context.source.question("column", "Which column holds the readings?", [c.title for c in numeric])


def _times(table: Table, context: Context) -> list[datetime]:
    if not counts_days(table):
        times = context.times(table)
        if times is None:
            raise context.source.error("the table has no dates.", table.rows[0].number)
        return times
    column = time_columns(table)[0][0]
    if re.search(r"\b(h|hrs?|hours?|min\w*|s|sec\w*|weeks?|months?|years?)\b", fold(column.heading)):
        raise context.source.error(f"'{column.title}' must hold dates, or days from a start.")
    start = context.source.need("time", None, f"'{column.title}' counts days. What is the date of day 0?")
    days = context.values(table, column)
    if (bad := np.flatnonzero(~(np.abs(days) < 20_000))).size:
        raise context.source.error(f"'{column.title}' is not a number of days.", table.rows[bad[0]].number)
    context.source.learned["time"] = start
    context.source.found("Dates", f"days from {when(start)}")
    return [start + timedelta(seconds=round(day * 86400)) for day in days]


def _unit_in_brackets(column: Column) -> str | None:
    """A unit that we cannot convert is still the file's unit."""
    match = re.search(r"[(\[]([^\d()\[\]][^()\[\]]{0,11})[)\]]$", column.heading)
    return match[1] if match and not tags_of(match[1]) else None


def _unit_of_rows(cells: list[str] | None, rows: list[int] | slice, table: Table, source: Source) -> str | None:
    units = {cells[i]: i for i in np.arange(len(cells))[rows][::-1].tolist() if cells[i]} if cells else {}
    if len(units) > 1:
        raise source.error(f"one point is in {' and '.join(units)}.", table.rows[max(units.values())].number)
    return next(iter(units), None)


def _unit(stated: str | None, table: Table, column: Column, context: Context) -> str:
    titles = table.titles
    stated = stated or titles.unit or titles.reading_unit or titles.any_unit
    unit = str(context.source.need("unit", stated, f"What is the unit of '{column.title}'?", _UNITS))
    context.source.found("Units", unit)
    return unit


def _name(from_rows: str, default: str, column: Column, columns: list[Column]) -> str:
    identifiers = [match[0] if (match := _IDENTIFIER.search(c.label)) else None for c in columns]
    own = identifiers[columns.index(column)]
    if own and not from_rows:
        return own if identifiers.count(own) == 1 else column.label
    return (from_rows or default) + (f" {column.label}" if len(columns) > 1 else "")
