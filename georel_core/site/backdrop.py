"""A DXF drawing as the picture under the plan. It is drawn once, so the plan is quick however many lines it has."""

import io

import numpy as np
from PIL import Image, ImageDraw

from georel_core.base.errors import InputError
from georel_core.base.records import Array
from georel_core.readers.geometry.dxf import read_dxf
from georel_core.readers.options import ReadOptions
from georel_core.readers.source import Source
from georel_core.site.setup import Setup

_PIXELS = 2400  # along its longer side
_LEAST_MARGIN_M = 30.0


def picture_of(setup: Setup, file: str, data: bytes, options: ReadOptions) -> tuple[bytes, dict[str, float]]:
    """A PNG of its lines, and that picture's edges. It is cut to the ground round any placed instruments."""
    lines = [feature.points[:, :2] for feature in read_dxf(data, Source(file, options)) if len(feature.points) > 1]
    if not lines:
        raise InputError("it holds no line. Blocks must be exploded first.", file)
    low, high = np.quantile(np.vstack(lines), [0, 1], axis=0) + np.array([[-1], [1]])
    places = np.array([(each.settings.x_m, each.settings.y_m) for each in setup.instruments.values()], float).reshape(
        -1, 2
    )
    places = places[np.isfinite(places).all(axis=1)]
    if places.size:
        margin_m = max(0.3 * np.ptp(places, axis=0).max(), _LEAST_MARGIN_M)
        low, high = np.maximum(low, places.min(axis=0) - margin_m), np.minimum(high, places.max(axis=0) + margin_m)
        if (high <= low).any():
            raise InputError(
                "it lies nowhere near the instruments. Check that both are on one grid, and its unit.", file
            )
    return drawn(lines, low, high)


def drawn(lines: list[Array], low: Array, high: Array) -> tuple[bytes, dict[str, float]]:
    """The same, for lines of (east, north), between two corners."""
    scale = _PIXELS / (high - low).max()
    width, height = np.maximum(((high - low) * scale).round().astype(int), 1).tolist()
    image = Image.new("L", (width, height), "white")
    pen = ImageDraw.Draw(image)
    for points in lines:
        pixels = np.clip((points - [low[0], high[1]]) * [scale, -scale], -1e6, 1e6)
        pen.line(pixels.ravel().tolist(), fill=90, width=6)
    png = io.BytesIO()
    image.save(png, "PNG")
    return png.getvalue(), {"left_m": low[0], "right_m": high[0], "bottom_m": low[1], "top_m": high[1]}
