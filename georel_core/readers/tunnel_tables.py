"""A tunnel's plain tables: settlement readings with their positions, building walls, and readings in a section."""

from typing import Any, NotRequired, TypedDict

import numpy as np

from georel_core.base.records import Array
from georel_core.readers import limits
from georel_core.readers.headed import Field, Fields, HeadedTable, headed_table
from georel_core.readers.options import ReadOptions
from georel_core.readers.source import Source
from georel_core.readers.table.blocks import is_summary
from georel_core.readers.table.vocabulary import words_of

_SETTLEMENT_FIELDS: Fields = {
    "x_m": Field("x east easting", "m"),
    "y_m": Field("y north northing", "m"),
    "face_m": Field("face faceposition", "m"),
    "settlement_mm": Field("settlement reading displacement", "mm"),
}
_WALL_FIELDS: Fields = {
    "name": Field("name building wall id", None),
    "start_x_m": Field("startx x1 x0 xa", "m"),
    "start_y_m": Field("starty y1 y0 ya", "m"),
    "end_x_m": Field("endx x2 xb", "m"),
    "end_y_m": Field("endy y2 yb", "m"),
    "height_m": Field("height h", "m"),
}
_OPTIONAL_WALL_FIELDS: Fields = {
    "strain_limit_percent": Field("strainlimitpercent strainlimit limit", None),
    "e_over_g": Field("eoverg eg", None),
}
_MEASUREMENT_FIELDS: Fields = {"value_mm": Field("value settlement reading displacement movement", "mm")}
_OPTIONAL_MEASUREMENT_FIELDS: Fields = {
    "kind": Field("kind type readingof", None),
    "offset_m": Field("offset x distance", "m"),
    "error_mm": Field("error sd sigma errorsd", "mm"),
}
_KINDS = ("surface", "crown", "convergence", "crown since lining", "convergence since lining")
_KIND_SYNONYMS = {"settlement": "surface", "surface settlement": "surface", "crown settlement": "crown"}
_MOST_MEASUREMENTS = 200


class WallFields(TypedDict):
    """One building's wall, with the names of the case's fields. Its ends are (x, y) on plan."""

    name: str
    start_m: tuple[float, float]
    end_m: tuple[float, float]
    height_m: float
    strain_limit_percent: NotRequired[float]
    e_over_g: NotRequired[float]


def read_settlements(file: str, data: bytes, options: ReadOptions) -> tuple[Array, list[str]]:
    """Rows of x (m), y (m), the face's position (m) and settlement (mm, with the file's own sign), and the notes."""
    source = Source(file, options)
    headed = headed_table(data, source, _SETTLEMENT_FIELDS, {})
    x_m = headed.numbers("x_m")
    y_m = headed.numbers("y_m")
    face_m = headed.numbers("face_m")
    settlement_mm = headed.numbers("settlement_mm", required=False)

    missing = np.isnan(settlement_mm)
    if missing.all():
        raise source.error(f"'{headed.columns['settlement_mm'].title}' has no values.")
    if missing.any():
        first = headed.table.rows[missing.argmax()]
        source.note(f"{missing.sum()} rows with no settlement were left out, from row {first.number}.")
    readings = np.column_stack([x_m, y_m, face_m, settlement_mm])
    return readings[~missing], list(source.notes)


def read_walls(file: str, data: bytes, options: ReadOptions) -> list[WallFields]:
    """A wall for each row. A last row called Total is left out if its height is the sum of the others."""
    headed = headed_table(data, Source(file, options), _WALL_FIELDS, _OPTIONAL_WALL_FIELDS)
    numbers = {field: headed.numbers(field).tolist() for field in headed.columns if field != "name"}
    walls = []
    for i, name in enumerate(headed.texts("name")):
        wall = WallFields(
            name=name,
            start_m=(numbers["start_x_m"][i], numbers["start_y_m"][i]),
            end_m=(numbers["end_x_m"][i], numbers["end_y_m"][i]),
            height_m=numbers["height_m"][i],
        )
        if "strain_limit_percent" in numbers:
            wall["strain_limit_percent"] = numbers["strain_limit_percent"][i]
        if "e_over_g" in numbers:
            wall["e_over_g"] = numbers["e_over_g"][i]
        walls.append(wall)

    heights = numbers["height_m"]
    if len(walls) > 1 and is_summary(headed.table.rows[-1]) and np.isclose(heights[-1], sum(heights[:-1])):
        walls.pop()
    return walls


def read_measurements(
    file: str, data: bytes, options: ReadOptions, error_mm: float | None
) -> tuple[list[dict[str, Any]], list[str]]:
    """The fields of a back-analysis's readings, and the notes.

    Each reading has ``kind``, ``error_mm`` (one standard deviation), ``value_mm`` (with the file's own sign) and,
    where the table gives one, ``offset_m``. The argument ``error_mm`` is for a table that gives no errors.
    """
    source = Source(file, options)
    headed = headed_table(data, source, _MEASUREMENT_FIELDS, _OPTIONAL_MEASUREMENT_FIELDS)
    columns = headed.columns
    rows = headed.table.rows
    limits.refuse_over(len(rows), _MOST_MEASUREMENTS, "readings", file, "Keep the latest of each point.")
    if "error_mm" in columns and error_mm is not None:
        raise source.error("it gives each reading's error, so another has no effect.")
    if "error_mm" not in columns and error_mm is None:
        raise source.question("error", "It has no column error_mm. What is the sd of a reading, in mm?")
    if len(rows) > 1 and "kind" not in columns and "offset_m" not in columns:
        raise source.error("it needs a column offset_m, or kind, to tell its readings apart.")

    numbers = {field: headed.numbers(field, required=field != "offset_m") for field in columns if field != "kind"}
    measurements = []
    for i, kind in enumerate(_kinds(headed)):
        if kind not in _KINDS:
            raise source.error(
                f"'{kind[:40]}' is not surface, crown or convergence, or one of the last two 'since lining'.",
                rows[i].number,
            )
        measurement: dict[str, Any] = {"kind": kind, "error_mm": error_mm}
        for field, values in numbers.items():
            measurement[field] = float(values[i])
        if "offset_m" in measurement and np.isnan(measurement["offset_m"]):
            if kind == "surface":
                raise source.error(f"'{columns['offset_m'].title}' has no value.", rows[i].number)
            del measurement["offset_m"]
        measurements.append(measurement)
    return measurements, list(source.notes)


def _kinds(headed: HeadedTable) -> list[str]:
    """What each row is a reading of. Without a column that says, all are of the surface."""
    if "kind" not in headed.columns:
        return ["surface"] * len(headed.table.rows)
    written = [" ".join(words_of(text)) for text in headed.texts("kind")]
    return [_KIND_SYNONYMS.get(kind, kind) for kind in written]
