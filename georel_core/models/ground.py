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
from georel_core.reliability.marginals import median_of

LayerValues = dict[str, Any]  # one run's value of each of a layer's inputs: a number, or an array over its points

_LEAST_SU_KPA = 2.0  # soil with no strength at all cannot stand at a free surface
_LEAST_COHESION_KPA = 0.2
_ELASTIC_STRENGTH_KPA = 1e9  # never reached
_CAP_OUT_OF_REACH = 1.5  # the OCR
_MOST_MOBILISED = 0.95  # of its strength, by the initial stress


@dataclass(frozen=True, eq=False)
class AtRest:
    """The ground at some depths before any work, in kN/m³, kPa and degrees.

    Stresses are effective and positive in compression. ``cohesion`` is su where the layer is undrained.
    """

    layer: Indices
    unit_weight: Array
    vertical: Array
    horizontal: Array
    cohesion: Array
    friction: Array


def at_rest(
    layers: Sequence[Layer], values: Sequence[LayerValues], layer: Indices, depth: Array, pore: Array | float
) -> AtRest:
    """The initial stress and the strength at points with these layer numbers, depths in m and pore pressures in kPa.

    σv′ is the weight above less the pore pressure, and at least zero. σh′ = K0·σv′, as far as the soil can bear it.
    """
    boundaries = np.array([0, *(stratum.bottom_m for stratum in layers)])
    unit_weights = np.array([parameters["unit_weight_kn_m3"] for parameters in values])
    overburden_at_boundaries = np.append(0, np.cumsum(unit_weights * np.diff(boundaries)))
    vertical = np.maximum(np.interp(depth, boundaries, overburden_at_boundaries) - pore, 0)

    horizontal = np.zeros(depth.size)
    cohesion = np.zeros(depth.size)
    friction = np.zeros(depth.size)
    for number, (stratum, parameters) in enumerate(zip(layers, values, strict=True)):
        here = layer == number
        friction[here] = parameters.get("friction_deg", 0.0)
        cohesion[here] = _cohesion(stratum, parameters, depth[here], vertical[here])
        horizontal[here] = _horizontal_stress(parameters, vertical[here], cohesion[here])
    return AtRest(layer, unit_weights[layer], vertical, horizontal, cohesion, friction)


def _cohesion(layer: Layer, parameters: LayerValues, depth: Array, vertical: Array) -> Array | float:
    """c′, or for an undrained layer su = su_kpa + su_ratio·f·σv′.

    The factor f raises the strength under a crust of thickness t. It is (z/(z − t))^0.9 from z = t + 0.5 m down, and 1
    above, so it jumps there, as Ching and Hsieh's (2006) Eq. 14 does.
    """
    if "su_kpa" in parameters:
        crust_m = parameters["crust_m"]
        crust_factor = np.where(depth >= crust_m + 0.5, (depth / np.maximum(depth - crust_m, 0.5)) ** 0.9, 1.0)
        return np.maximum(parameters["su_kpa"] + parameters["su_ratio"] * crust_factor * vertical, _LEAST_SU_KPA)
    if layer.model == "elastic":
        return _ELASTIC_STRENGTH_KPA
    return max(parameters["cohesion_kpa"], _LEAST_COHESION_KPA)


def _horizontal_stress(parameters: LayerValues, vertical: Array, cohesion: Array) -> Array:
    """σh′ = K0·σv′, where K0 is as given, or else (1 − sin φ′)·OCR^sin φ′ (Mayne and Kulhawy 1982), or 0.5 with no
    friction.

    It is kept between the active and passive stresses that mobilise 95 % of Mohr and Coulomb's strength:

        |σv′ − σh′| ≤ 0.95·((σv′ + σh′)·sin φ′ + 2·c·cos φ′)
    """
    friction_deg = parameters.get("friction_deg", 0.0)
    sine = np.sin(np.radians(friction_deg))
    if "k0" in parameters:
        k0 = parameters["k0"]
    elif friction_deg:
        k0 = (1 - sine) * parameters.get("ocr", 1.0) ** sine
    else:
        k0 = 0.5
    friction_term = _MOST_MOBILISED * sine
    cohesion_term = 2 * _MOST_MOBILISED * cohesion * np.cos(np.radians(friction_deg))
    active = (vertical * (1 - friction_term) - cohesion_term) / (1 + friction_term)
    passive = (vertical * (1 + friction_term) + cohesion_term) / (1 - friction_term)
    return np.clip(k0 * vertical, active, passive)


def soil_of(
    layers: Sequence[Layer], values: Sequence[LayerValues], rest: AtRest, extra_kpa: Array | float = 0.0
) -> Soil:
    """The finite elements' soil at the points of ``rest``. ``extra_kpa`` is cohesion that reinforcement adds."""
    cohesion = rest.cohesion + extra_kpa
    parts = []
    for number, (layer, parameters) in enumerate(zip(layers, values, strict=True)):
        points = np.flatnonzero(rest.layer == number)
        parts.append((points, _material(layer, parameters, cohesion[points])))
    # The solver takes σxx, σyy, σzz and τxy, positive in tension.
    shear = np.zeros(rest.layer.size)
    stress = -np.column_stack([rest.horizontal, rest.vertical, rest.horizontal, shear])
    return Soil(parts, stress)


def _material(layer: Layer, parameters: LayerValues, cohesion: Array) -> Material:
    """A layer's law, with its moduli in kPa.

    Unless they are given, Eur is 2·Ei for Duncan and Chang's law; Hardening Soil has Eoed = E50 and Eur = 3·E50.
    """
    poisson = parameters["poisson"]
    if layer.model == "hsieh-ou":
        return materials.hsieh_ou(
            cohesion,
            parameters["stiffness_over_su"],
            parameters["decay_a"],
            parameters["decay_b"],
            parameters["stiffness_factor"],
            parameters["failure_ratio"],
            poisson,
        )

    stiffness_mpa: float | Array = parameters["stiffness_mpa"]
    modulus = 1000 * stiffness_mpa
    friction_deg = parameters.get("friction_deg", 0.0)
    if layer.model == "elastic":
        return materials.elastic(modulus, poisson)
    if layer.model == "von-mises":
        return materials.von_mises(modulus, poisson, cohesion)
    if layer.model == "mohr-coulomb":
        return materials.mohr_coulomb(modulus, poisson, cohesion, friction_deg, parameters.get("dilatancy_deg", 0.0))

    exponent = parameters["exponent"]
    failure_ratio = parameters["failure_ratio"]
    if layer.model == "duncan-chang":
        unloading = 1000 * parameters.get("unloading_mpa", 2 * stiffness_mpa)
        modulus_number = modulus / materials.ATMOSPHERE_KPA
        unloading_number = unloading / materials.ATMOSPHERE_KPA
        return materials.duncan_chang(
            modulus_number, unloading_number, exponent, failure_ratio, poisson, cohesion, friction_deg
        )
    oedometric = 1000 * parameters.get("oedometric_mpa", stiffness_mpa)
    unloading = 1000 * parameters.get("unloading_mpa", 3 * stiffness_mpa)
    dilatancy_deg = parameters.get("dilatancy_deg", 0.0)
    soil = materials.hardening_soil(
        modulus,
        oedometric,
        unloading,
        exponent,
        failure_ratio,
        poisson,
        cohesion,
        friction_deg,
        dilatancy_deg,
        parameters["ocr"],
    )
    if "small_strain_mpa" in parameters:
        soil = materials.with_small_strain(soil, 1000 * parameters["small_strain_mpa"], parameters["threshold_strain"])
    return soil if layer.drained else materials.undrained(soil)


def stiffness_notes(layers: Sequence[Layer]) -> list[str]:
    """On each layer of Hardening Soil that is softer in first loading than the E50 that was entered."""
    notes = []
    for layer in layers:
        medians = {key: median_of(value) for key, value in layer.inputs.items()}
        if layer.model == "hardening-soil" and medians["ocr"] < _CAP_OUT_OF_REACH:
            soil = _material(layer, medians, np.array([max(medians["cohesion_kpa"], _LEAST_COHESION_KPA)]))
            notes.append(
                f"{layer.name}: when it is normally consolidated its cap yields too, so a drained triaxial test "
                f"returns an E50 of {materials.normally_consolidated_e50(soil) / 1000:.3g} MPa for the "
                f"{medians['stiffness_mpa']:.3g} that was entered."
            )
    return notes
