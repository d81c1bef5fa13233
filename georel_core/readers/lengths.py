"""Columns of lengths, coordinates and chainages in a schedule."""

import re

import numpy as np

from georel_core.base.records import Array
from georel_core.base.units import MM_PER, unit_named
from georel_core.readers.schedule import Entry, Schedule

EAST = "east(ings?)? [ex] [ex]coord(inate)? lon(g|gitude)?"
NORTH = "north(ings?)? [ny] [ny]coord(inate)? lat(itude)?"
_STATION = re.compile(r"(?i)^(?:ch\.? ?)?(?:(\d+)\+(?=\d{3}(?!\d)))?")


def plain_chainage(text: str) -> str:
    """CH 1+250.5 as 1250.5."""
    return _STATION.sub(lambda match: match[1] or "", text)


def lengths(schedule: Schedule, name: str, unit: str, required: bool = True) -> Array:
    """In this unit, which is also theirs if the heading gives none. An empty cell is an error, or else NaN."""
    if name not in schedule.headings:
        raise schedule.source.error(f"it needs a column headed {name}.")
    stated = unit_named(schedule.unit(name)) or unit
    if stated not in MM_PER:
        raise schedule.source.error(f"'{schedule.heading(name)}' is in {stated}, which is not a length.")
    values = np.array([schedule.number(entry, name) for entry in schedule.entries], float)
    if required and np.isnan(values).any():
        entry = schedule.entries[np.isnan(values).argmax()]
        raise schedule.error(entry, f"there is a gap: '{schedule.heading(name)}' has no value.")
    return np.asarray(values * (MM_PER[stated] / MM_PER[unit]))


def chainages(schedule: Schedule, name: str, required: bool = True) -> Array:
    """The same in metres, where a cell may be written 1+250."""
    for row, entry in enumerate(schedule.entries):
        if not entry.cells[name].replace(".", "").isdecimal():
            schedule.entries[row] = Entry(entry.number, entry.cells | {name: plain_chainage(entry.cells[name])})
    return lengths(schedule, name, "m", required)
