"""The units and meaning of an inclinometer's values, and the questions for a file that does not state them."""

from typing import Literal

import numpy as np

from georel_core.base.errors import Question
from georel_core.base.records import Array
from georel_core.base.units import MM_PER, RADIANS_PER, SINE_PER
from georel_core.readers.source import Source
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import Context

ValueKind = Literal["cumulative", "incremental", "tilt"]
TILT_UNITS = [*SINE_PER, *RADIANS_PER]
LARGEST_TILT_MM_PER_M = 1000  # sin 90°


def sine(tilts: Array, unit: str) -> Array:
    """sin θ, for tilts θ from the vertical in any of ``TILT_UNITS``."""
    if unit in RADIANS_PER:
        return np.sin(tilts * RADIANS_PER[unit])
    return tilts * SINE_PER[unit]


def tilt_mm_per_m(tilts: Array, unit: str) -> Array:
    """1000 sin θ: the sideways offset in mm of one metre of casing, for tilts θ in any of ``TILT_UNITS``."""
    return 1000 * sine(tilts, unit)


def mm_per(stated: str | None, table: Table, title: str, context: Context) -> float:
    """Millimetres in one unit of a displacement column, from its ``stated`` unit, the titles or the user."""
    titles = table.titles
    in_file = stated or titles.unit or titles.reading_unit
    if not in_file and titles.any_unit in ("mm", "cm", "in"):  # "Units: m" is taken to be about the depths
        in_file = titles.any_unit
    unit = context.source.pick("unit", in_file)
    if unit not in MM_PER:
        if stated and stated not in MM_PER:
            raise context.source.error(f"'{title}' is in {stated}, which GeoRel cannot convert to millimetres.")
        raise context.source.question("unit", "What is the unit of the displacements?", list(MM_PER))
    context.source.found("Units", f"displacement in {unit}")
    return MM_PER[unit]


def ask_values(title: str, context: Context) -> ValueKind:
    """Whether the user says that a column is cumulative or incremental. Raises the question if they have not."""
    choices = {
        "cumulative": "Cumulative: each value is the total at its depth",
        "incremental": "Incremental: each value is one interval's share, to be summed",
    }
    return context.source.need("values", None, f"Is '{title}' cumulative or incremental?", choices)


def ask_zero(doubt: str, context: Context) -> bool:
    """Whether the user says that movement counts from the first survey. Raises the question if they have not."""
    choices = {"first": "The casing's shape: count movement from the first survey", "file": "Movement already"}
    answer = context.source.need("zero", None, f"{doubt} What do the values show?", choices)
    return answer == "first"


def inclinometer_or_points(doubt: str, source: Source) -> Question:
    """The question for a table that may be either."""
    choices = {"inclinometer": "An inclinometer's surveys, with a row for each depth", "series": "Readings of points"}
    return source.question("read_as", f"{doubt} Is this an inclinometer, or the readings of points?", choices)
