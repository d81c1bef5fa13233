"""A line small enough for a table's cell. It is an image, so hundreds cost a browser little."""

from base64 import b64encode

import numpy as np

from georel_core.base.records import Array

_WIDTH = 140
_HEIGHT = 44
_MARGIN = 4
_COLOUR = "#0b5c8a"


def trend(seconds: Array, values: Array) -> str:
    """Readings against time, as an image's address."""
    return _image(_scaled(seconds, _WIDTH), _HEIGHT - _scaled(values, _HEIGHT))


def profile(depth_m: Array, movement_mm: Array) -> str:
    """Movement across and depth down, with a line at no movement. The scale spans at least 2 mm."""
    zero, _, _, *across = _scaled(np.concatenate([[0, -1, 1], movement_mm]), _WIDTH)
    axis = f'<path d="M{zero:.1f} 0V{_HEIGHT}" stroke="#b8c2cc"/>'
    return _image(np.array(across), _scaled(depth_m, _HEIGHT), axis)


def _scaled(values: Array, size: int) -> Array:
    if not values.size or not np.ptp(values):
        return np.full(values.shape, size / 2)
    return np.asarray(_MARGIN + (size - 2 * _MARGIN) * (values - values.min()) / np.ptp(values))


def _image(x: Array, y: Array, under: str = "") -> str:
    points = " ".join(f"{across:.1f},{down:.1f}" for across, down in zip(x, y, strict=True))
    dots = "".join(
        f'<circle cx="{across:.1f}" cy="{down:.1f}" r="1.5" fill="{_COLOUR}"/>'
        for across, down in zip(x, y, strict=True)
        if x.size <= 12
    )
    line = f'<polyline points="{points}" fill="none" stroke="{_COLOUR}" stroke-width="1.3"/>'
    svg = f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{_HEIGHT}">{under}{line}{dots}</svg>'
    return f"data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}"
