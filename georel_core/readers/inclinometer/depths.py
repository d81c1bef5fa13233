"""A table's column of depths or elevations, as metres below the casing's top."""

from dataclasses import dataclass

import numpy as np

from georel_core.base.records import Array
from georel_core.base.units import MM_PER
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import Context
from georel_core.readers.table.headings import VERTICAL, Column

DEEPEST_M = 10_000
_NEAR_SURFACE_M = 5


@dataclass(frozen=True, eq=False)
class Depths:
    """The depth of each row, increasing downward, and the metres in one of the file's units.

    ``top_elevation_m`` is the elevation of depth zero. It is None for a column of depths, and 0 for a column of
    elevations whose top nobody gave, which ``tidy`` settles later.
    """

    depth_m: Array
    top_elevation_m: float | None
    metres_per_unit: float


def vertical_column(table: Table) -> Column:
    """The leftmost column of depths, else of elevations, else of levels."""
    return min(table.with_role(*VERTICAL), key=lambda column: VERTICAL.index(column.role))


def depths_of(table: Table, context: Context) -> Depths:
    """Depths, whose sign is reversed if most are negative, or elevations as depth = top − elevation."""
    source = context.source
    column = vertical_column(table)
    written = context.values(table, column)
    unit = _unit(table, column, context)
    metres_per_unit = MM_PER[unit] / 1000
    values_m = np.round(written * metres_per_unit, 6)
    is_usable = np.abs(values_m) < DEEPEST_M  # NaN is not
    if not is_usable.all():
        row = table.rows[is_usable.argmin()]
        raise source.error(f"'{row.cell(column.index)}' under '{column.title}' is not a depth.", row.number)

    question = f"Is '{column.title}' a depth or an elevation?"
    role = source.need("vertical", _evident_role(column, values_m), question, ["depth", "elevation"])
    source.found("Columns", f"{role}: {column.title}")
    source.found("Units", f"{role} in {unit}")
    if role == "elevation":
        top_m = _top_elevation_m(table, metres_per_unit, context)
        return Depths(top_m - values_m, top_m, metres_per_unit)
    if np.median(values_m) < 0:
        source.found("Direction", "negative depths")
        values_m = 0.0 - values_m  # a plain minus sign would turn 0 into −0
    return Depths(values_m, None, metres_per_unit)


def _unit(table: Table, column: Column, context: Context) -> str:
    titles = table.titles
    stated = context.unit(table, column) or titles.depth_unit
    if not stated and titles.any_unit in ("m", "ft"):  # "Units: mm" is taken to be about the displacements
        stated = titles.any_unit
    if stated not in MM_PER:
        stated = None
    return context.source.need("depth_unit", stated, f"What is the unit of '{column.title}'?", ["m", "ft"])


def _evident_role(column: Column, values_m: Array) -> str | None:
    """A "Level" is a depth if no value is above zero. It may be either if the least is from 0 to 5 m."""
    if column.role != "level":
        return column.role
    if values_m.max() <= 0:
        return "depth"
    if 0 <= values_m.min() <= _NEAR_SURFACE_M:
        return None
    return "elevation"


def _top_elevation_m(table: Table, metres_per_unit: float, context: Context) -> float:
    stated_m = None
    if table.titles.top_elevation:
        stated_m = context.numbers.parse(table.titles.top_elevation, None, "top") * metres_per_unit
    return context.source.pick("top_elevation", stated_m) or 0.0
