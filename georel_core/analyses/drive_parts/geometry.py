"""From files of geometry to the fields of a drive's case."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from georel_core.base.case import Case, Coordinate
from georel_core.base.errors import InputError, Question
from georel_core.base.polylines import distances_along
from georel_core.base.records import Array, Times
from georel_core.base.text import name_key, some
from georel_core.base.units import MM_PER
from georel_core.models.drive.assets import Building, Pipe, Track
from georel_core.models.drive.case import Polygon
from georel_core.models.drive.geometry import Flaw, alignment_flaw, degrees_flaw, footprint_flaw
from georel_core.readers.content import read_bytes
from georel_core.readers.folders import load, unpacked
from georel_core.readers.geometry.features import Feature
from georel_core.readers.geometry.files import Files, is_table, main_file, read_features
from georel_core.readers.geometry.tables import read_stations
from georel_core.readers.options import ReadOptions

# Each table of a case that outlines go into: its rows' model, and their field of points.
OUTLINES: dict[str, tuple[type[Case], str]] = {
    "buildings": (Building, "footprint_m"),
    "pipes": (Pipe, "line_m"),
    "tracks": (Track, "line_m"),
    "allowed": (Polygon, "polygon_m"),
    "keep_out": (Polygon, "polygon_m"),
}


class Levels(Case):
    """What stands in for whatever an alignment's file lacks."""

    start_chainage_m: Coordinate = Field(0.0, title="Chainage at its start (m)")
    axis_level_m: Coordinate | None = Field(None, title="Axis level (m)", description="From the file")
    ground_level_m: Coordinate | None = Field(None, title="Ground level (m)", description="From the file")


def alignment_in(
    files: Files, options: ReadOptions, given: Levels, bore: str = "", diameter_m: float = 0.0, layer: str | None = None
) -> tuple[Array, list[str]]:
    """Its stations, and the notes.

    Of several lines in a drawing, it is the one with the bore's name or on its layer.
    """
    name = main_file(files)
    if is_table(name):
        stations, rows, notes = read_stations(name, files[name], options)
        feature = Feature(name, 1, stations[:, 1:4], {"name": "the alignment"}, tuple(rows))
    else:
        features, notes = read_features(files, options, layer)
        named = [each for each in features if name_key(bore) in (name_key(each.name), name_key(each.layer))]
        if len(named or features) > 1:
            listed = some([each.name for each in features])
            raise InputError(f"it has several lines: {listed}. Join the bore's into one, on a layer of its own.", name)
        (feature,) = named or features
        blank = np.full((len(feature.points), 1), np.nan)
        stations = np.hstack([blank, feature.points, blank])
    _refuse(feature, degrees_flaw(stations[:, 1:3]))
    if np.isnan(stations[:, 0]).all():
        stations[:, 0] = given.start_chainage_m + distances_along(stations[:, 1:3])
    for column, key in ((3, "axis_level_m"), (4, "ground_level_m")):
        level = feature.attributes.get(key, getattr(given, key))
        if np.isnan(stations[:, column]).any():
            if not isinstance(level, int | float):
                raise InputError(
                    f"it does not give {key}. Give that for the whole bore, or use a table with levels.", name
                )
            stations[:, column] = level
    if len(stations) < 2:
        raise feature.error("it needs two rows or more")
    _refuse(feature, alignment_flaw(stations, diameter_m))
    return stations.round(4), notes


def outlines_in(table: str, features: list[Feature], defaults: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The fields of a row for each, with its own attributes over the ``defaults``. Namesakes are numbered."""
    model, points_field = OUTLINES[table]
    rows = []
    seen: dict[str, int] = {}
    for feature in features:
        plan = feature.points[:, :2]
        _refuse(feature, footprint_flaw(plan) if model is Building else degrees_flaw(plan))
        number = seen[name_key(feature.name)] = seen.get(name_key(feature.name), 0) + 1
        fields = feature.attributes | {"name": feature.name[:70] + (f" ({number})" if number > 1 else "")}
        own = {key: value for key, value in fields.items() if key in model.model_fields}
        row = {**defaults, **own, points_field: plan.round(3).tolist()}
        try:
            model.from_fields(row)
        except InputError as error:
            raise feature.error(error.cause.rstrip(".")) from None
        rows.append(row)
    return rows


def progress_in(name: str, data: bytes, options: ReadOptions, bore: str) -> list[tuple[datetime, float]]:
    """The entries of a ring log. Of several bores' logs, it is the one with this bore's name."""
    series = read_bytes(name, data, options).series
    named = [each for each in series if name_key(each.name) == name_key(f"{bore} face")] or series
    if len(named) != 1 or not named[0].time.size:
        raise InputError(f"it needs the columns time and chainage_m, for the bore {bore} alone.", name)
    return progress_of(named[0].time, named[0].value, named[0].unit)


def progress_of(times: Times, chainages: Array, unit: str) -> list[tuple[datetime, float]]:
    """In metres."""
    if unit not in MM_PER:
        raise InputError("a ring log's chainage must be in a unit of length.")
    is_read = np.isfinite(chainages)
    return list(zip(times[is_read].tolist(), (chainages[is_read] * MM_PER[unit] / 1000).tolist(), strict=True))


def _refuse(feature: Feature, flaw: Flaw | None) -> None:
    if flaw is not None:
        raise feature.error(flaw.cause, flaw.row)


def with_files(fields: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A case file's tables, with what each path in them holds in its place."""
    fields = dict(fields)
    try:
        if isinstance(fields.get("bores"), list):
            fields["bores"] = [
                _bore(dict(each), folder) if isinstance(each, dict) else each for each in fields["bores"]
            ]
        for table in OUTLINES.keys() & fields.keys():
            given = [{"file": fields[table]}] if isinstance(fields[table], str) else fields[table]
            if isinstance(given, list):
                fields[table] = [row for each in given for row in _rows(table, each, folder)]
    except Question as question:
        cause = f'{question.text} Give {question.field} = "…" beside the file\'s name in the case.'
        raise InputError(cause, question.file) from None
    return fields


def _options(fields: dict[str, Any]) -> ReadOptions:
    """Takes the answers to a file's questions out of the fields."""
    return ReadOptions.from_fields(
        {key: fields.pop(key) for key in ("unit", "dates", "decimal", "encoding", "sheet") if key in fields}
    )


def _bore(bore: dict[str, Any], folder: Path) -> dict[str, Any]:
    name = str(bore.get("name", ""))
    options = _options(bore)
    if isinstance(bore.get("alignment"), str):
        given = Levels.from_fields({key: bore.pop(key) for key in Levels.model_fields if key in bore})
        diameter_m = bore["diameter_m"] if isinstance(bore.get("diameter_m"), int | float) else 0.0
        layer = str(bore.pop("layer")) if "layer" in bore else None
        stations, _ = alignment_in(_files(folder / bore["alignment"]), options, given, name, diameter_m, layer)
        bore["alignment"] = stations.tolist()
    if isinstance(bore.get("progress"), str):
        path = folder / bore["progress"]
        bore["progress"] = progress_in(str(path), load(path), options.but(unit=None), name)
    return bore


def _rows(table: str, row: Any, folder: Path) -> list[Any]:
    if not isinstance(row, dict) or "file" not in row:
        return [row]
    defaults = dict(row)
    files = _files(folder / str(defaults.pop("file")))
    layer = str(defaults.pop("layer")) if "layer" in defaults else None
    return outlines_in(table, read_features(files, _options(defaults), layer)[0], defaults)


def _files(path: Path) -> Files:
    files = {name: read() for name, read in unpacked(str(path), load(path)).files}
    if path.suffix.lower() == ".shp":
        files |= {str(each): load(each) for each in map(path.with_suffix, (".dbf", ".DBF")) if each.is_file()}
    return files
