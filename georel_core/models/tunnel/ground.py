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
    """The movements of the surface, and its horizontal strains as fractions, positive in tension."""

    settlement_mm: Array
    ux_mm: Array
    uy_mm: Array
    exx: Array
    eyy: Array
    exy: Array


class Bore(NamedTuple):
    """One bore, as the formulas take it. Lengths are in metres."""

    x: float  # of its axis
    depth: float  # z0
    diameter_squared: float  # d², times the ratio of its volume loss to the first bore's
    face_lag: float  # how far its face is behind the first bore's
    face_shift: float  # Φ⁻¹(δ), where δ is the share of the final settlement that has happened above the face


def bores(case: TunnelCase) -> list[Bore]:
    """The first bore, and the second if the case has one."""
    tunnel = case.tunnel
    face_shift = scipy.special.ndtri(tunnel.face_ratio)
    first = Bore(
        x=0.0, depth=tunnel.axis_depth_m, diameter_squared=tunnel.diameter_m**2, face_lag=0.0, face_shift=face_shift
    )
    if case.second_bore is None:
        return [first]
    second = Bore(
        x=case.second_bore.offset_m,
        depth=case.second_bore.axis_depth_m,
        diameter_squared=case.second_bore.diameter_m**2 * case.second_bore.volume_loss_ratio,
        face_lag=case.second_bore.behind_m,
        face_shift=face_shift,
    )
    return [first, second]


def unit_settlement(case: TunnelCase, k: Any, x: Any, y: Any, face: Any) -> Array:
    """The settlement in millimetres for each per cent of volume loss. The arguments broadcast."""
    # 1000 mm in a metre, times a volume loss of 0.01, gives the factor of 10.
    return np.asarray(sum(10 * _settlement(bore, k, x, y, face) for bore in bores(case)))


def ground(case: TunnelCase, k: float, volume_loss_percent: float, x: Any, y: Any) -> Ground:
    """The module's formulas at the points (x, y), summed over the bores, with the face where the case has it."""
    volume_loss = volume_loss_percent / 100
    face = case.tunnel.face_m
    total = np.zeros((len(Ground._fields), *np.broadcast(x, y).shape))
    for bore in bores(case):
        i = k * bore.depth
        across = x - bore.x
        p = y - face - bore.face_lag + bore.face_shift * i
        w = volume_loss * _settlement(bore, k, x, y, face)
        uy = volume_loss * bore.diameter_squared / (8 * bore.depth) * np.exp(-(across**2 + p**2) / (2 * i**2))
        total += Ground(
            settlement_mm=1000 * w,
            ux_mm=-1000 * across * w / bore.depth,
            uy_mm=1000 * uy,
            exx=-w / bore.depth * (1 - across**2 / i**2),
            eyy=-p * uy / i**2,
            exy=-across * uy / i**2,
        )
    return Ground(*total)


def _settlement(bore: Bore, k: Any, x: Any, y: Any, face: Any) -> Any:
    """w/V in metres, for one bore."""
    i = k * bore.depth
    peak = np.pi * bore.diameter_squared / (4 * np.sqrt(2 * np.pi) * i)
    transverse = np.exp(-((x - bore.x) ** 2) / (2 * i**2))
    longitudinal = scipy.special.ndtr((y - face - bore.face_lag) / i + bore.face_shift)
    return peak * transverse * longitudinal
