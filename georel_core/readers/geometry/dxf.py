"""The lines, polylines and curves of a DXF drawing. Blocks are not opened."""

import io
from typing import Any

import numpy as np
import shapely

from georel_core.base.text import name_key, some
from georel_core.base.units import MM_PER
from georel_core.readers.geometry.features import Feature
from georel_core.readers.source import Source

_SAG_M = 0.01  # of a curve from its chords
_METRES_OR_NONE = (0, 6)  # $INSUNITS


def read_dxf(data: bytes, source: Source, layer: str | None = None) -> list[Feature]:
    """Those of one layer, or of all. A closed one is named by a text within it, and its thickness is its height."""
    import ezdxf.recover
    from ezdxf.lldxf.const import DXFError
    from ezdxf.path import make_path

    try:
        drawing, _ = ezdxf.recover.read(io.BytesIO(data))
        entities = list(drawing.modelspace().query("LWPOLYLINE POLYLINE LINE ARC SPLINE"))
        paths = [(each, make_path(each)) for each in entities if not _is_mesh(each)]
    except (DXFError, ValueError, IndexError, StopIteration):
        raise source.error("it is damaged, or is not a DXF drawing in text form.") from None
    stated = "m" if drawing.units in _METRES_OR_NONE else None
    # A drawing's own unit is often left at its template's, so any other is asked about.
    unit = source.need("unit", stated, "The drawing is not set to metres. What is its unit?", ["m", "mm", "ft"])
    scale = MM_PER.get(unit, 1000) / 1000
    layers = sorted({each.dxf.layer for each, _ in paths})
    if layer is not None and name_key(layer) not in map(name_key, layers):
        raise source.error(f"it has no lines on the layer '{layer}', only on {some(layers, 12)}.")
    texts = list(drawing.modelspace().query("TEXT MTEXT"))
    labels = shapely.STRtree([shapely.Point(scale * each.dxf.insert.x, scale * each.dxf.insert.y) for each in texts])

    features: list[Feature] = []
    for entity, path in paths:
        if layer is not None and name_key(entity.dxf.layer) != name_key(layer):
            continue
        points = scale * np.array([vertex.xyz for vertex in path.flattening(_SAG_M / scale)]).reshape(-1, 3)
        if not points[:, 2].any():
            points[:, 2] = np.nan
        attributes: dict[str, Any] = {}
        if entity.dxf.hasattr("thickness") and entity.dxf.thickness:
            attributes["height_m"] = scale * abs(entity.dxf.thickness)
        if path.is_closed and len(points) > 3:
            for within in sorted(labels.query(shapely.Polygon(points[:, :2]), "contains"))[:1]:
                attributes["name"] = " ".join(texts[within].plain_text().split())
        features.append(Feature(source.file, len(features) + 1, points, attributes, layer=entity.dxf.layer))
    return features


def _is_mesh(entity: Any) -> bool:
    return entity.dxftype() == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh)
