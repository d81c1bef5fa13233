"""A building's wall as an equivalent beam (Camós et al. 2016). The formulas are in ``kernels``."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from georel_core.base.random_input import Distribution
from georel_core.base.records import Array
from georel_core.models.tunnel import kernels
from georel_core.models.tunnel.case import Building, Damage, TunnelCase
from georel_core.models.tunnel.ground import Bore, bores, ground
from georel_core.reliability.marginals import marginal

SMALLEST_E_OVER_G = 1e-3
_BORE = np.dtype([(name, float) for name in Bore._fields])
_HOGGING_INERTIA = {"H3/12": 1 / 12, "H3/3": 1 / 3}


@dataclass(frozen=True)
class Zone:
    """A length of wall that curves one way.

    Strains are fractions, positive in tension. ``horizontal`` is the ground's mean over the zone, and ``bending`` and
    ``diagonal`` are the beam's resultant strains.
    """

    sagging: bool
    start_m: float
    length_m: float
    deflection_mm: float
    horizontal: float
    bending: float
    diagonal: float


@dataclass(frozen=True, eq=False)
class Diagram:
    """The settlement, the ground's strain and the zones along one wall, from its start, for one trough."""

    along_m: Array
    settlement_mm: Array
    ground_strain: Array
    zones: tuple[Zone, ...]


class Geometry(NamedTuple):
    """The last three arguments of the kernels."""

    bores: kernels.Records
    wall: kernels.Wall
    rules: kernels.Rules


def geometry(case: TunnelCase, building: Building) -> Geometry:
    """The bores, the building's wall and the damage rules, in metres and in the tunnel's own coordinates."""
    start, end = case.local([building.start_m, building.end_m])
    length = float(np.hypot(*(end - start)))
    x0, y0 = start.tolist()
    cos, sin = ((end - start) / length).round(9).tolist()  # round-off must not bend a wall parallel to the tunnel
    wall = kernels.Wall(x0, y0, cos, sin, length, building.height_m)
    return Geometry(np.array(bores(case), _BORE), wall, rules_of(case.damage))


def rules_of(damage: Damage) -> kernels.Rules:
    """The conventions, as the kernels take them."""
    return kernels.Rules(
        cutoff=damage.cutoff_mm / 1000,
        compression_relieves=damage.compression == "relieves",
        hogging_inertia=_HOGGING_INERTIA[damage.hogging_inertia],
    )


def diagram(case: TunnelCase, building: Building, k: float, volume_loss_percent: float) -> Diagram:
    """One wall's response to a known trough, with the median E/G and no model error.

    The ground's strain along a wall at the angle θ is εxx·cos²θ + εyy·sin²θ + 2·εxy·cos θ·sin θ.
    """
    bore_records, wall, rules = geometry(case, building)
    e_over_g = float(marginal("e_over_g", building.e_over_g)(np.zeros(1))[0])
    trough = kernels.Trough(k, volume_loss_percent / 100, case.tunnel.face_m)
    records = np.empty(kernels.MOST_ZONES, kernels.ZONE)
    count = kernels.find_zones(trough, bore_records, wall, rules, records)
    zones = []
    for record in records[:count]:
        bending, diagonal = kernels.beam_strains(record, wall.height, e_over_g, rules)
        zone = Zone(
            sagging=bool(record["sags"]),
            start_m=record["start"],
            length_m=record["length"],
            deflection_mm=1000 * record["deflection"],
            horizontal=record["horizontal_strain"],
            bending=bending,
            diagonal=diagonal,
        )
        zones.append(zone)

    along = np.linspace(0, wall.length, 201)
    surface = ground(case, k, volume_loss_percent, wall.x0 + wall.cos * along, wall.y0 + wall.sin * along)
    strain = wall.cos**2 * surface.exx + wall.sin**2 * surface.eyy + 2 * wall.cos * wall.sin * surface.exy
    return Diagram(along, surface.settlement_mm, strain, tuple(zones))


def damage_given(
    case: TunnelCase, building: Building, k: Array, loss_percent: Array, face: float, limits_percent: Sequence[float]
) -> Array:
    """P(damaged | K, V) and its complement, as (2, limits, pairs of K and V).

    An error factor with a mean of 1 and the standard deviation σ has a logarithm whose sd is √ln(1 + σ²).
    """
    log_sd = max(math.sqrt(math.log1p(case.damage.model_error_sd**2)), 1e-9)
    limits = np.array(limits_percent) / 100
    nodes, weights = _e_over_g_quadrature(building.e_over_g)
    return np.asarray(
        kernels.damage_given(k, loss_percent / 100, nodes, weights, limits, log_sd, face, *geometry(case, building))
    )


@lru_cache(maxsize=64)
def _e_over_g_quadrature(e_over_g: float | Distribution) -> tuple[Array, Array]:
    """Gauss–Hermite nodes and weights. Strain varies less than E/G does, so a narrow distribution needs few nodes."""
    from_standard = marginal("e_over_g", e_over_g)
    low, high = np.maximum(from_standard(np.array([-2.0, 2.0])), SMALLEST_E_OVER_G)
    if low == high:
        count = 1
    elif high < 1.15 * low:
        count = 5
    else:
        count = 31
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return np.maximum(from_standard(nodes), SMALLEST_E_OVER_G), weights / weights.sum()
