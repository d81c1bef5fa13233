"""GeoJSON and shapefiles. A polygon's holes are left out."""

import io
import json
import struct
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from georel_core.readers.geometry.features import Feature, known_attributes
from georel_core.readers.source import Source
from georel_core.readers.table.decode import decode


def read_geojson(data: bytes, source: Source) -> list[Feature]:
    """A collection, one feature, or a bare geometry."""
    try:
        document = json.loads(decode(data, source))
        return _features(document.get("features", [document]), source)
    except json.JSONDecodeError as error:
        raise source.error(f"it is not valid JSON: {error.msg}.", error.lineno) from None
    except (AttributeError, KeyError, IndexError, TypeError, ValueError, RecursionError):
        raise source.error("it is not GeoJSON: a feature lacks its geometry or its coordinates.") from None


def read_shapefile(shp: bytes, dbf: bytes | None, source: Source) -> list[Feature]:
    """The attributes are in the .dbf beside it."""
    import shapefile

    try:
        tables = {"dbf": io.BytesIO(dbf)} if dbf else {}
        reader = shapefile.Reader(shp=io.BytesIO(shp), encodingErrors="replace", **tables)
        shapes = reader.shapes()
        records = [record.as_dict() for record in reader.records()] if dbf else [{}] * len(shapes)
        features = []
        for shape, record in zip(shapes, records, strict=True):
            geometry = dict(shape.__geo_interface__) if shape.points else {}
            if geometry.get("type") == "LineString" and len(getattr(shape, "z", ())) == len(shape.points):
                geometry["coordinates"] = [(*point[:2], z) for point, z in zip(shape.points, shape.z, strict=True)]
            features.append({"geometry": geometry, "properties": record})
    except (shapefile.ShapefileException, struct.error, ValueError, KeyError):
        raise source.error("the shapefile is damaged, or its .dbf belongs to another.") from None
    if not dbf:
        source.note("it came without its .dbf, so it has no names or attributes.")
    return _features(features, source)


def _features(features: list[dict[str, Any]], source: Source) -> list[Feature]:
    found = []
    for number, feature in enumerate(features, 1):
        lines = list(lines_of(feature.get("geometry", feature) or {}))
        if not lines:
            source.note(f"feature {number} is no line or outline, and was left out.")
        for part, coordinates in enumerate(lines, 1):
            attributes = known_attributes(feature.get("properties") or {})
            if len(lines) > 1:
                attributes["name"] = f"{attributes.get('name', f'Feature {number}')}, part {part}"
            points = np.array([(*point, np.nan)[:3] for point in coordinates], float).reshape(-1, 3)
            found.append(Feature(source.file, number, points, attributes))
    return found


def lines_of(geometry: Mapping[str, Any]) -> Iterator[Any]:
    """The coordinates of each line, and of each polygon's outline."""
    match geometry.get("type"):
        case "LineString":
            yield geometry["coordinates"]
        case "MultiLineString":
            yield from geometry["coordinates"]
        case "Polygon":
            yield geometry["coordinates"][0]
        case "MultiPolygon":
            yield from (rings[0] for rings in geometry["coordinates"])
