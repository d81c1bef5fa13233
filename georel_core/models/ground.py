"""Horizontal layers for one run: their initial stress, strength and materials at any depths."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from georel_core.base.records import Array, Indices
from georel_core.fe import materials
from georel_core.fe.materials import Material
from georel_core.fe.soil import Soil
from georel_core.models.layers import Layer

_LEAST_SU_KPA, _LEAST_COHESION_KPA = 2.0, 0.2  # soil with none at all cannot stand at a free surface
_MOST_MOBILISED = 0.95  # of its strength, by the initial stress


@dataclass(frozen=True, eq=False)
class AtRest:
    """At some depths. Stresses are effective and positive in compression; ``cohesion`` is su where it is undrained."""

    layer: Indices
    unit_weight: Array
    vertical: Array
    horizontal: Array
    cohesion: Array
    friction: Array


def at_rest(
    layers: Sequence[Layer], values: Sequence[dict[str, Any]], layer: Indices, depth: Array, pore: Array | float
) -> AtRest:
    """K0 is 1 − sin φ′ unless it is given, or 0.5 with no friction. It is moved if the soil could not bear it."""
    bottoms = np.array([0, *(one.bottom_m for one in layers)])
    weights = np.array([v["unit_weight_kn_m3"] for v in values])
    vertical = np.maximum(np.interp(depth, bottoms, np.append(0, np.cumsum(weights * np.diff(bottoms)))) - pore, 0)
    horizontal, cohesion, friction = np.zeros((3, depth.size))
    for number, (one, given) in enumerate(zip(layers, values, strict=True)):
        here = layer == number
        stress, angle = vertical[here], given.get("friction_deg", 0.0)
        if "su_kpa" in given:
            crust, z = given["crust_m"], depth[here]
            raised = np.where(z >= crust + 0.5, (z / np.maximum(z - crust, 0.5)) ** 0.9, 1.0)
            strength = np.maximum(given["su_kpa"] + given["su_ratio"] * raised * stress, _LEAST_SU_KPA)
        else:
            strength = np.full(
                stress.size, 1e9 if one.model == "elastic" else max(given["cohesion_kpa"], _LEAST_COHESION_KPA)
            )
        sine = np.sin(np.radians(angle))
        usable, bond = _MOST_MOBILISED * sine, 2 * _MOST_MOBILISED * strength * np.cos(np.radians(angle))
        least, most = (stress * (1 - usable) - bond) / (1 + usable), (stress * (1 + usable) + bond) / (1 - usable)
        horizontal[here] = np.clip(given.get("k0", 1 - sine if angle else 0.5) * stress, least, most)
        cohesion[here], friction[here] = strength, angle
    return AtRest(layer, weights[layer], vertical, horizontal, cohesion, friction)


def soil_of(
    layers: Sequence[Layer], values: Sequence[dict[str, Any]], rest: AtRest, extra_kpa: Array | float = 0.0
) -> Soil:
    """A value may be an array over its layer's points. ``extra_kpa`` is cohesion that reinforcement adds."""
    cohesion, parts = rest.cohesion + extra_kpa, []
    for number, (layer, given) in enumerate(zip(layers, values, strict=True)):
        here = np.flatnonzero(rest.layer == number)
        parts.append((here, _material(layer, given, cohesion[here])))
    return Soil(parts, -np.column_stack([rest.horizontal, rest.vertical, rest.horizontal, np.zeros(rest.layer.size)]))


def _material(layer: Layer, given: dict[str, Any], cohesion: Array) -> Material:
    poisson, friction = given["poisson"], given.get("friction_deg", 0.0)
    if layer.model == "hsieh-ou":
        shape = (given[key] for key in ("stiffness_over_su", "decay_a", "decay_b", "stiffness_factor", "failure_ratio"))
        initial, a, b, factor, ratio = shape
        return materials.hsieh_ou(cohesion, initial, a, b, factor, ratio, poisson)
    modulus = 1000 * given["stiffness_mpa"]
    if layer.model == "elastic":
        return materials.elastic(modulus, poisson)
    if layer.model == "von-mises":
        return materials.von_mises(modulus, poisson, cohesion)
    if layer.model == "mohr-coulomb":
        return materials.mohr_coulomb(modulus, poisson, cohesion, friction, given.get("dilatancy_deg", 0.0))
    curve = given["exponent"], given["failure_ratio"], poisson, cohesion, friction
    if layer.model == "duncan-chang":
        unloading = 1000 * given.get("unloading_mpa", 2 * given["stiffness_mpa"])
        return materials.duncan_chang(modulus / materials.ATMOSPHERE_KPA, unloading / materials.ATMOSPHERE_KPA, *curve)
    oedometric = 1000 * given.get("oedometric_mpa", given["stiffness_mpa"])
    unloading = 1000 * given.get("unloading_mpa", 3 * given["stiffness_mpa"])
    return materials.hardening_soil(modulus, oedometric, unloading, *curve, given["dilatancy_deg"], given["ocr"])
