"""A building's wall as an equivalent beam (Camós et al. 2016)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from georel_core.base.random_input import Distribution
from georel_core.base.records import Array
from georel_core.models.tunnel import kernels
from georel_core.models.tunnel.case import Building, TunnelCase
from georel_core.models.tunnel.ground import bores, ground
from georel_core.reliability.marginals import marginal


@dataclass(frozen=True)
class Zone:
    """Strains are fractions, positive in tension. ``horizontal`` is the ground's mean over the zone."""

    sagging: bool
    start_m: float
    length_m: float
    deflection_mm: float
    horizontal: float
    bending: float
    diagonal: float


@dataclass(frozen=True, eq=False)
class Diagram:
    """One wall for one trough, from its start."""

    along_m: Array
    settlement_mm: Array
    ground_strain: Array
    zones: tuple[Zone, ...]


def geometry(case: TunnelCase, building: Building) -> tuple[Array, Array, Array]:
    """The bores, the wall and the rules, as the kernels take them."""
    start, end = case.local([building.start_m, building.end_m])
    length = float(np.hypot(*(end - start)))
    direction = ((end - start) / length).round(9)  # round-off in a wall that is parallel must not bend it
    damage = case.damage
    rules = (
        damage.cutoff_mm / 1000,
        damage.compression == "relieves",
        1 / 3 if damage.hogging_inertia == "H3/3" else 1 / 12,
    )
    return bores(case), np.array([*start, *direction, length, building.height_m]), np.array(rules)


def diagram(case: TunnelCase, building: Building, k: float, volume_loss_percent: float) -> Diagram:
    """With the median E/G and no model error."""
    tubes, wall, rules = geometry(case, building)
    rows, e_over_g = np.empty((kernels.MOST_ZONES, 5)), float(marginal("e_over_g", building.e_over_g)(np.zeros(1))[0])
    count = kernels.find_zones(k, volume_loss_percent / 100, case.tunnel.face_m, tubes, wall, rules, rows)
    zones = (
        Zone(bool(row[4]), row[0], row[1], 1000 * row[2], row[3], *kernels.beam_strains(row, wall[5], e_over_g, rules))
        for row in rows[:count]
    )
    along, (x, y, c, n) = np.linspace(0, wall[4], 201), wall[:4]
    moved = ground(case, k, volume_loss_percent, x + c * along, y + n * along)
    return Diagram(
        along, moved.settlement_mm, c**2 * moved.exx + n**2 * moved.eyy + 2 * c * n * moved.exy, tuple(zones)
    )


def damage_given(
    case: TunnelCase, building: Building, k: Array, loss_percent: Array, face: float, limits_percent: Sequence[float]
) -> Array:
    """P(damaged | K, V) and its complement, as (2, limits, nodes)."""
    log_sd = max(math.sqrt(math.log1p(case.damage.model_error_sd**2)), 1e-9)
    limits = np.array(limits_percent) / 100
    found = kernels.damage_given(
        k, loss_percent / 100, _stiffness(building.e_over_g), limits, log_sd, face, *geometry(case, building)
    )
    return np.asarray(found)


@lru_cache(maxsize=64)
def _stiffness(e_over_g: float | Distribution) -> Array:
    """Quadrature over E/G. Strain varies less than it does, so a narrow distribution needs few nodes."""
    transform = marginal("e_over_g", e_over_g)
    low, high = np.maximum(transform(np.array([-2.0, 2.0])), 1e-3)
    nodes, weights = np.polynomial.hermite_e.hermegauss(1 if low == high else 5 if high < 1.15 * low else 31)
    return np.column_stack([np.maximum(transform(nodes), 1e-3), weights / weights.sum()])
