"""Geometry from whichever kind of file holds it."""

from collections.abc import Mapping
from pathlib import PurePath

import numpy as np

from georel_core.base.errors import InputError
from georel_core.readers import limits
from georel_core.readers.geometry.dxf import read_dxf
from georel_core.readers.geometry.features import MOST_FEATURES, Feature
from georel_core.readers.geometry.gis import read_geojson, read_shapefile
from georel_core.readers.geometry.tables import read_outlines
from georel_core.readers.options import ReadOptions
from georel_core.readers.source import Source

Files = Mapping[str, bytes]  # by name: one file, or a shapefile with its companions
COMPANIONS = (".dbf", ".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qmd")


def main_file(files: Files) -> str:
    """The one that is no companion."""
    names = [name for name in files if not name.lower().endswith((*COMPANIONS, ".shp.xml"))]
    if len(names) != 1:
        raise InputError("give one file, or one shapefile with its .dbf.", ", ".join(list(files)[:4]))
    return names[0]


def is_table(name: str) -> bool:
    """Whether it is none of the drawings."""
    return PurePath(name).suffix.lower() not in (".dxf", ".dwg", ".shp", ".geojson", ".json")


def read_features(files: Files, options: ReadOptions, layer: str | None = None) -> tuple[list[Feature], list[str]]:
    """Its lines and outlines, and the notes."""
    name = main_file(files)
    data = files[name]
    limits.refuse_large_file(len(data), name)
    source = Source(name, options)
    notes: list[str] = []
    match PurePath(name).suffix.lower():
        case ".dwg":
            raise source.error("a DWG cannot be read. Save it as DXF.")
        case ".dxf":
            features = read_dxf(data, source, layer)
        case ".shp":
            dbf = next((files[each] for each in files if each.lower().endswith(".dbf")), None)
            features = read_shapefile(data, dbf, source)
        case ".geojson" | ".json":
            features = read_geojson(data, source)
        case _:
            features, notes = read_outlines(name, data, options)
    if not features:
        raise source.error("it holds no line or outline.")
    limits.refuse_over(len(features), MOST_FEATURES, "lines and outlines", name)
    for feature in features:
        if len(feature.points) < 2 or not np.isfinite(feature.points[:, :2]).all():
            raise feature.error("it needs two points or more, each with its east and its north")
    return features, [*notes, *source.notes]
