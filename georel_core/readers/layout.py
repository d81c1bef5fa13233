"""Whether a table with a depth or a level holds a casing's surveys, or the readings of points. If both fit, ask."""

import re
from collections import Counter
from itertools import pairwise
from typing import Literal

from georel_core.base.units import fold
from georel_core.readers.inclinometer.conventions import inclinometer_or_points
from georel_core.readers.inclinometer.depths import vertical_column
from georel_core.readers.series.sheets import is_sheet_of_levels
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import Context, one_depth_each, time_columns
from georel_core.readers.table.headings import FACES, VERTICAL, Column
from georel_core.readers.table.numbers import is_number

_SENSOR_HEADING = re.compile(r"sensor|node|segment|ipi")
_NUMBER = re.compile(r"-?\d+(?:[.,]\d+)?")
_LEAST_EVEN_SHARE = 0.6


def holds_profiles(table: Table, context: Context) -> bool:
    """Whether the table has a row for each depth of a casing."""
    if context.source.reading_columns is not None or not table.with_role(*VERTICAL):
        return False
    vertical = vertical_column(table)
    evident: Literal["inclinometer", "series"] | None = "series"
    doubt = ""
    if _may_be_profiles(table) and not is_sheet_of_levels(table):
        if len(set(table.texts(vertical))) == 1:  # it may be the end of a profile; ``tidy`` asks if it is not
            return context.options.read_as != "series"
        doubt = _doubt(table, vertical)
        evident = None if doubt else "inclinometer"
    answer = context.source.pick("read_as", evident)
    if answer is None:
        context.times(table)  # a spoilt date is an error, and may be the cause
        raise inclinometer_or_points(doubt, context.source)
    return bool(answer == "inclinometer")


def _may_be_profiles(table: Table) -> bool:
    """A point's file may have a depth column too, but it holds one depth, or a water level."""
    vertical = table.with_role(*VERTICAL)[0]
    if not table.with_role("time"):
        return True
    if vertical.role != "depth" and _holds_levels_of_points(table, vertical):
        return False
    depths = set(table.texts(vertical)) - {""}
    if table.with_role("value", "a0"):
        return len(depths) > 1
    depths_repeat = 1 < len(depths) <= len(table.rows) / 2
    return depths_repeat and vertical.role == "depth" and len(table.columns) > 2 and not table.with_role("point")


def _holds_levels_of_points(table: Table, column: Column) -> bool:
    """Whether each point has one row for each time, and a level that barely changes."""
    names = table.texts_of_role("name") or [""] * len(table.rows)
    times = table.texts(table.with_role("time")[0])
    whole_levels = [re.split(r"[.,]", text)[0] for text in table.texts(column)]
    one_row_each = len(set(zip(names, times, strict=True))) == len(table.rows)
    barely_changes = len(set(zip(names, whole_levels, strict=True))) <= 2 * len(set(names))
    return one_row_each and barely_changes


def _doubt(table: Table, vertical: Column) -> str:
    """Why a table that looks like profiles may not be. Empty if there is no reason."""
    is_side_by_side = len(table.with_role(vertical.role)) > 1 and not table.with_role("time")
    if table.with_role(*FACES) or is_side_by_side:
        return ""
    depths = table.texts(vertical)
    name_columns = [column for column in table.with_role("name") if any(table.texts(column))]
    if name_columns and all(_names_points(table, column, depths) for column in name_columns):
        if vertical.role != "depth" or not _evenly_stepped(list(dict.fromkeys(depths))):
            return f"Each '{name_columns[0].title}' has only one '{vertical.title}'."
        return ""
    return _doubt_from_times(table, vertical, [column for column in name_columns if not _names_sensors(column)])


def _names_sensors(column: Column) -> bool:
    return bool(_SENSOR_HEADING.search(fold(column.label)))


def _names_points(table: Table, column: Column, depths: list[str]) -> bool:
    """Whether it gives each depth a name that may be a point's, and is not a sensor's or a row's number."""
    labels = table.texts(column)
    return not _names_sensors(column) and not all(map(is_number, labels)) and one_depth_each(labels, depths)


def _doubt_from_times(table: Table, vertical: Column, name_columns: list[Column]) -> str:
    """A row for each time is one survey only if the clock runs while the probe moves by even steps."""
    columns = time_columns(table)
    if columns.date is None:
        return ""
    keys = [table.texts(column) for column in (columns.date, columns.clock, *name_columns[:1]) if column]
    if "" in keys[0] or len(set(zip(*keys, strict=True))) < len(table.rows):
        return ""
    has_clock = columns.clock is not None or ":" in keys[0][0] or is_number(keys[0][0])
    if has_clock and _evenly_stepped(table.texts(vertical)):
        return ""
    return f"Each time has only one '{vertical.title}'."


def _evenly_stepped(depths: list[str]) -> bool:
    """Whether most steps from one depth to the next are one length, of 0.1 or more."""
    numbers = [float(match[0].replace(",", ".")) for match in map(_NUMBER.match, depths) if match]
    steps = Counter(round(abs(later - earlier), 2) for earlier, later in pairwise(numbers))
    if steps.total() < 2:
        return False
    ((step, times),) = steps.most_common(1)
    return step >= 0.1 and times >= _LEAST_EVEN_SHARE * steps.total()
