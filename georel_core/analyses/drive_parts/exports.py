"""A drive's contours and results, for GIS and CAD. Coordinates stay the site's own."""

import io
import json
from collections.abc import Mapping, Sequence
from typing import Any

from georel_core.base.text import printable
from georel_core.models.drive.assets import Asset, Building
from georel_core.models.drive.case import DriveCase
from georel_core.models.drive.troughs import Contour

Results = Sequence[tuple[Asset, Mapping[str, Any]]]
_COLOURS = ((0.5, 1), (0.05, 30), (0.005, 2), (0.0, 8))  # from each probability, AutoCAD's index


def _is_polygon(asset: Asset) -> bool:
    return isinstance(asset, Building) and len(asset.footprint_m) > 2


def to_geojson(case: DriveCase, contours: Sequence[Contour], results: Results) -> bytes:
    """One collection. Each feature's ``kind`` says what it is."""

    def feature(points: Any, properties: Mapping[str, Any], is_polygon: bool = False) -> dict[str, Any]:
        geometry = (
            {"type": "Polygon", "coordinates": [points]}
            if is_polygon
            else {"type": "LineString", "coordinates": points}
        )
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    features = [
        feature([row[1:3] for row in bore.alignment], {"kind": "bore", "name": bore.name}) for bore in case.bores
    ]
    features += [
        feature(each.points.round(2).tolist(), {"kind": "contour", "settlement_mm": each.settlement_mm})
        for each in contours
    ]
    features += [feature(asset.outline.tolist(), row, _is_polygon(asset)) for asset, row in results]
    return json.dumps({"type": "FeatureCollection", "features": features}, default=str).encode()


def to_dxf(case: DriveCase, contours: Sequence[Contour], results: Results) -> bytes:
    """In metres, with a layer for the bores, for each contour, and for each kind of asset and its labels."""
    from ezdxf.filemanagement import new

    drawing = new(units=6)
    space = drawing.modelspace()
    for bore in case.bores:
        space.add_lwpolyline([row[1:3] for row in bore.alignment], dxfattribs={"layer": "BORES"})
    for each in contours:
        space.add_lwpolyline(
            each.points.tolist(), dxfattribs={"layer": f"SETTLEMENT_{each.settlement_mm:g}MM", "color": 5}
        )
    for asset, row in results:
        worst = row["worst"]
        colour = 6 if worst is None else next(index for least, index in _COLOURS if worst >= least)
        style = {"layer": asset.kind.upper(), "color": colour}
        space.add_lwpolyline(asset.outline.tolist(), close=_is_polygon(asset), dxfattribs=style)
        text = f"{printable(asset.name)}: {'no result' if worst is None else f'{worst:.1%} at worst'}"
        space.add_text(
            text, height=1, dxfattribs=style | {"layer": "LABELS", "insert": asset.outline.mean(axis=0).tolist()}
        )
    stream = io.StringIO()
    drawing.write(stream)
    return stream.getvalue().encode()
