"""Geometry as a table: a row for each corner or station, or a row for each outline with its WKT."""

import numpy as np
import shapely

from georel_core.base.records import Array
from georel_core.base.text import name_key
from georel_core.readers.geometry.features import ATTRIBUTES, Feature
from georel_core.readers.geometry.gis import lines_of
from georel_core.readers.lengths import EAST, NORTH, chainages, lengths
from georel_core.readers.options import ReadOptions
from georel_core.readers.schedule import Schedule, by_patterns, read_schedule

_MOST_ROWS = 200_000
_PLAN = {"east_m": EAST, "north_m": NORTH}
_STATION = {
    "chainage_m": "chainage ch station",
    **_PLAN,
    "axis_level_m": ATTRIBUTES["axis_level_m"] + " level elevation z",
    "ground_level_m": ATTRIBUTES["ground_level_m"],
}


def read_outlines(file: str, data: bytes, options: ReadOptions) -> tuple[list[Feature], list[str]]:
    """Rows with one name are one outline. An empty name continues the one above. Gives the notes too."""
    headings = by_patterns(_PLAN | {"wkt": "geometry geom"} | ATTRIBUTES)
    schedule = read_schedule(file, data, options, headings, ["east_m", "wkt"], _MOST_ROWS)
    entries = schedule.entries
    numbers = {name: _numbers(schedule, name) for name in ATTRIBUTES if name != "name" and name in schedule.headings}
    groups: dict[str, list[int]] = {}
    name = ""
    for row, entry in enumerate(entries):
        name = entry.cells.get("name") or ("" if "wkt" in schedule.headings else name)
        groups.setdefault(f"{row}" if "wkt" in schedule.headings else name_key(name), []).append(row)
    plan = None
    if "wkt" not in schedule.headings:
        plan = np.column_stack([*(lengths(schedule, each, "m") for each in _PLAN), np.full(len(entries), np.nan)])

    features = []
    for number, rows in enumerate(groups.values(), 1):
        first = entries[rows[0]]
        attributes: dict[str, str | float] = {"name": first.cells.get("name", "")}
        for column, values in numbers.items():
            given = np.unique(values[rows][np.isfinite(values[rows])])
            if given.size > 1:
                name = str(attributes["name"]) or "an outline with no name"
                raise schedule.error(first, f"{name} has several values of '{schedule.heading(column)}'.")
            if given.size:
                attributes[column] = float(given[0])
        points = _from_wkt(schedule, rows[0]) if plan is None else plan[rows]
        features.append(Feature(file, number, points, attributes, tuple(entries[row].number for row in rows)))
    return features, list(schedule.source.notes)


def _numbers(schedule: Schedule, name: str) -> Array:
    unit = name.rpartition("_")[2]
    if unit in ("m", "mm"):
        return lengths(schedule, name, unit, required=False)
    return np.array([schedule.number(entry, name) for entry in schedule.entries], float)


def _from_wkt(schedule: Schedule, row: int) -> Array:
    entry = schedule.entries[row]
    geometry = shapely.from_wkt(entry.cells["wkt"], on_invalid="ignore")
    lines = [] if geometry is None or geometry.is_empty else list(lines_of(shapely.geometry.mapping(geometry)))
    if len(lines) != 1:
        raise schedule.error(entry, "its geometry is not one line or one closed polygon.")
    return np.array([(*point, np.nan)[:3] for point in lines[0]], float)


def read_stations(file: str, data: bytes, options: ReadOptions) -> tuple[Array, list[int], list[str]]:
    """Chainage, east, north, axis level and ground level, with NaN for a column that it lacks; their rows; the
    notes.
    """
    schedule = read_schedule(file, data, options, by_patterns(_STATION), ["east_m"])
    columns = []
    for name in _STATION:
        if name not in schedule.headings and name not in _PLAN:
            columns.append(np.full(len(schedule.entries), np.nan))
        else:
            columns.append(chainages(schedule, name) if name == "chainage_m" else lengths(schedule, name, "m"))
    return np.column_stack(columns), [entry.number for entry in schedule.entries], list(schedule.source.notes)
