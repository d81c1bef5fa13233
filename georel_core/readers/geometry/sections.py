"""The lines of a cross-section, from a drawing or a table."""

import numpy as np
import shapely

from georel_core.base.records import Array
from georel_core.base.text import name_key
from georel_core.readers import limits
from georel_core.readers.geometry.files import is_table, read_features
from georel_core.readers.lengths import lengths
from georel_core.readers.options import ReadOptions
from georel_core.readers.schedule import by_patterns, read_schedule

_MOST_LINES = 40
_HEADINGS = by_patterns(
    {"name": "line layer soil stratum surface", "x_m": "x offset distance", "level_m": "level elevation y z rl"}
)


def section_lines(file: str, data: bytes, options: ReadOptions) -> dict[str, Array]:
    """Rows of (x, level) by name. In a drawing, the pieces of one layer that meet are one line."""
    lines = _of_table(file, data, options) if is_table(file) else _of_drawing(file, data, options)
    limits.refuse_over(len(lines), _MOST_LINES, "lines", file, "Leave only those of the section.")
    return lines


def _of_table(file: str, data: bytes, options: ReadOptions) -> dict[str, Array]:
    """An empty name continues the line above."""
    schedule = read_schedule(file, data, options, _HEADINGS, ["x_m"], 20_000)
    points = np.column_stack([lengths(schedule, column, "m") for column in ("x_m", "level_m")])
    rows: dict[str, list[int]] = {}
    spelt: dict[str, str] = {}
    name = "The line"
    for row, entry in enumerate(schedule.entries):
        name = entry.cells.get("name") or name
        rows.setdefault(spelt.setdefault(name_key(name), name), []).append(row)
    return {name: points[numbers] for name, numbers in rows.items()}


def _of_drawing(file: str, data: bytes, options: ReadOptions) -> dict[str, Array]:
    pieces: dict[str, list[Array]] = {}
    for feature in read_features({file: data}, options)[0]:
        pieces.setdefault(feature.layer or feature.name, []).append(feature.points[:, :2].round(4))
    lines = {}
    for layer, of_layer in pieces.items():
        joined = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(of_layer)))
        for number, each in enumerate(joined, 1):
            lines[layer if len(joined) == 1 else f"{layer} {number}"] = shapely.get_coordinates(each)
    return lines
