"""The Gaussian trough at the surface, in the tunnel's own coordinates. Settlement is positive down.

With i = K·z0, y0 = −Φ⁻¹(δ)·i and p = y − face − y0, for each bore:

    w  = V·πd²/(4√(2π)·i) · exp(−x²/2i²) · Φ(p/i)
    Ux = −x·w/z0                    Uy = V·d²/(8·z0) · exp(−(x² + p²)/2i²)
    εxx = −(w/z0)(1 − x²/i²)        εyy = −p·Uy/i²        εxy = −x·Uy/i²
"""

from typing import Any, NamedTuple

import numpy as np
import scipy

from georel_core.base.records import Array
from georel_core.models.tunnel.case import TunnelCase


class Ground(NamedTuple):
    settlement_mm: Array
    ux_mm: Array
    uy_mm: Array
    exx: Array
    eyy: Array
    exy: Array


def bores(case: TunnelCase) -> Array:
    """A row for each bore: x of its axis, z0, d² times its share of the volume loss, its face's lag, and Φ⁻¹(δ)."""
    first, second, shift = case.tunnel, case.second_bore, scipy.special.ndtri(case.tunnel.face_ratio)
    rows = [(0.0, first.axis_depth_m, first.diameter_m**2, 0.0, shift)]
    if second:
        rows.append(
            (
                second.offset_m,
                second.axis_depth_m,
                second.diameter_m**2 * second.volume_loss_ratio,
                second.behind_m,
                shift,
            )
        )
    return np.array(rows)


def unit_settlement(case: TunnelCase, k: Any, x: Any, y: Any, face: Any) -> Array:
    """Millimetres for each per cent of volume loss. The arguments broadcast."""
    return np.asarray(sum(10 * _settlement(bore, k, x, y, face) for bore in bores(case)))


def ground(case: TunnelCase, k: float, volume_loss_percent: float, x: Any, y: Any) -> Ground:
    total, loss = np.zeros((6, *np.broadcast(x, y).shape)), volume_loss_percent / 100
    for bore in bores(case):
        axis, depth, squared, lag, shift = bore
        i, across = k * depth, x - axis
        w, p = loss * _settlement(bore, k, x, y, case.tunnel.face_m), y - case.tunnel.face_m - lag + shift * i
        uy = loss * squared / (8 * depth) * np.exp(-(across**2 + p**2) / (2 * i**2))
        strains = -w / depth * (1 - across**2 / i**2), -p * uy / i**2, -across * uy / i**2
        total += [1000 * w, -1000 * across * w / depth, 1000 * uy, *strains]
    return Ground(*total)


def _settlement(bore: Array, k: Any, x: Any, y: Any, face: Any) -> Any:
    axis, depth, squared, lag, shift = bore
    i = k * depth
    peak = np.pi * squared / (4 * np.sqrt(2 * np.pi) * i)
    return peak * np.exp(-((x - axis) ** 2) / (2 * i**2)) * scipy.special.ndtr((y - face - lag) / i + shift)
