"""A tunnel's plain tables: settlement readings with their positions, building walls, and readings in a section."""

from typing import Any

import numpy as np

from georel_core.base.records import Array
from georel_core.readers import limits
from georel_core.readers.headed import Fields, headed_table, numbers_in
from georel_core.readers.options import ReadOptions
from georel_core.readers.source import Source
from georel_core.readers.table.blocks import is_summary
from georel_core.readers.table.vocabulary import words_of

_READINGS: Fields = {
    "x_m": ("x east easting", "m"),
    "y_m": ("y north northing", "m"),
    "face_m": ("face faceposition", "m"),
    "settlement_mm": ("settlement reading displacement", "mm"),
}
_WALLS: Fields = {
    "name": ("name building wall id", None),
    "start_x_m": ("startx x1 x0 xa", "m"),
    "start_y_m": ("starty y1 y0 ya", "m"),
    "end_x_m": ("endx x2 xb", "m"),
    "end_y_m": ("endy y2 yb", "m"),
    "height_m": ("height h", "m"),
}
_OPTIONAL: Fields = {
    "strain_limit_percent": ("strainlimitpercent strainlimit limit", None),
    "e_over_g": ("eoverg eg", None),
}
_MEASURED: Fields = {"value_mm": ("value settlement reading displacement movement", "mm")}
_ABOUT: Fields = {
    "kind": ("kind type readingof", None),
    "offset_m": ("offset x distance", "m"),
    "error_mm": ("error sd sigma errorsd", "mm"),
}


def read_settlements(file: str, data: bytes, options: ReadOptions) -> tuple[Array, list[str]]:
    """Rows of x, y, face and settlement, with the file's own sign, and the notes."""
    source = Source(file, options)
    table, columns, context = headed_table(data, source, _READINGS, {})
    values = np.column_stack(
        [numbers_in(table, columns[f], unit, context, f != "settlement_mm") for f, (_, unit) in _READINGS.items()]
    )
    if (missing := np.isnan(values[:, 3])).all():
        raise source.error(f"'{columns['settlement_mm'].title}' has no values.")
    if missing.any():
        source.note(
            f"{missing.sum()} rows with no settlement were left out, from row {table.rows[missing.argmax()].number}."
        )
    return values[~missing], list(source.notes)


def read_walls(file: str, data: bytes, options: ReadOptions) -> list[dict[str, Any]]:
    """The fields of a building for each row."""
    table, columns, context = headed_table(data, Source(file, options), _WALLS, _OPTIONAL)
    units = {field: unit for field, (_, unit) in {**_WALLS, **_OPTIONAL}.items()}
    numbers = {
        f: numbers_in(table, column, units[f], context, True).tolist() for f, column in columns.items() if f != "name"
    }
    walls = []
    for i, name in enumerate(table.texts(columns["name"])):
        row = {field: values[i] for field, values in numbers.items()}
        ends = {f"{end}_m": (row.pop(f"{end}_x_m"), row.pop(f"{end}_y_m")) for end in ("start", "end")}
        walls.append({"name": name, **ends, **row})
    *others, last = numbers["height_m"]
    is_total = is_summary(table.rows[-1]) and bool(others) and np.isclose(last, sum(others))  # a name may say "Total"
    return walls[:-1] if is_total else walls


def read_measurements(
    file: str, data: bytes, options: ReadOptions, error_mm: float | None
) -> tuple[list[dict[str, Any]], list[str]]:
    """The fields of a back-analysis's readings, and the notes. ``error_mm`` is for a table that gives none."""
    source = Source(file, options)
    table, columns, context = headed_table(data, source, _MEASURED, _ABOUT)
    limits.refuse_over(len(table.rows), 200, "readings", file, "Keep the latest of each point.")
    if ("error_mm" in columns) == (error_mm is not None):
        if error_mm is not None:
            raise source.error("it gives each reading's error, so another has no effect.")
        raise source.question("error", "It has no column error_mm. What is the sd of a reading, in mm?")
    if len(table.rows) > 1 and not {"kind", "offset_m"} & columns.keys():
        raise source.error("it needs a column offset_m, or kind, to tell its readings apart.")
    units, size = {**_MEASURED, **_ABOUT}, len(table.rows)
    found = {f: numbers_in(table, c, units[f][1], context, f != "offset_m") for f, c in columns.items() if f != "kind"}
    kinds = (
        [" ".join(words_of(text)) for text in table.texts(columns["kind"])] if "kind" in columns else ["surface"] * size
    )
    rows = []
    for i, (kind, row) in enumerate(zip(kinds, table.rows, strict=True)):
        kind = {"settlement": "surface", "surface settlement": "surface", "crown settlement": "crown"}.get(kind, kind)
        if kind not in ("surface", "crown", "convergence", "crown since lining", "convergence since lining"):
            raise source.error(
                f"'{kind[:40]}' is not surface, crown or convergence, or one of the last two 'since lining'.",
                row.number,
            )
        fields = {"kind": kind, "error_mm": error_mm, **{name: float(values[i]) for name, values in found.items()}}
        if np.isnan(found["offset_m"][i] if "offset_m" in found else 0):
            if kind == "surface":
                raise source.error(f"'{columns['offset_m'].title}' has no value.", row.number)
            del fields["offset_m"]
        rows.append(fields)
    return rows, list(source.notes)
