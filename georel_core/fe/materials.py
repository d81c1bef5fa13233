"""Soil models. Each function takes numbers, or an array for each point, in kPa and degrees."""

from dataclasses import dataclass

import numpy as np

from georel_core.base.records import Array
from georel_core.fe import stress as s

Value = Array | float
ATMOSPHERE_KPA = 101.4
LEAST_UNLOADING = 2.0  # Eur over E50, under which Hardening Soil's plastic strain can turn negative
_SMALL_STRAIN = 1e-5


@dataclass(frozen=True, eq=False)
class Material:
    kind: int
    parameters: dict[int, Value]


def elastic(modulus: Value, poisson: Value) -> Material:
    return Material(s.ELASTIC, {s.MODULUS: modulus, s.POISSON: poisson})


def von_mises(modulus: Value, poisson: Value, strength: Value) -> Material:
    """√J₂ is at most ``strength``, which in plane strain is the undrained shear strength."""
    return Material(s.VON_MISES, {s.MODULUS: modulus, s.POISSON: poisson, s.INTERCEPT: strength})


def mohr_coulomb(modulus: Value, poisson: Value, cohesion: Value, friction: Value, dilatancy: Value = 0.0) -> Material:
    """With friction it takes no tension. Without, it is Tresca's model, for total stress."""
    sine = np.sin(np.radians(friction))
    strength = {s.SLOPE: 2 * sine / (1 - sine), s.INTERCEPT: 2 * cohesion * np.sqrt(1 - sine**2) / (1 - sine)}
    flow = {s.DILATANCY: np.minimum(np.sin(np.radians(dilatancy)), sine), s.TENSION: np.where(sine > 0, 0.0, 1e12)}
    return Material(s.CONE, {s.MODULUS: modulus, s.POISSON: poisson, **strength, **flow})


def duncan_chang(
    number: Value, unloading_number: Value, power: Value, ratio: Value, poisson: Value, cohesion: Value, friction: Value
) -> Material:
    """q = ε/(1/Ei + Rf·ε/qf) up to qf, with Ei = K·Pa·(σ3/Pa)ⁿ and unloading likewise.

    It is written as shear hardening about the unloading modulus, so that no stress jumps between the two.
    """
    unloading = np.maximum(unloading_number, 1.05 * number) * ATMOSPHERE_KPA
    curve = {s.INITIAL: number * ATMOSPHERE_KPA, s.RATIO: ratio, s.POWER: power, s.REFERENCE: ATMOSPHERE_KPA}
    return Material(s.CONE, mohr_coulomb(unloading, poisson, cohesion, friction).parameters | curve)


def hardening_soil(
    e50: Value,
    oedometric: Value,
    unloading: Value,
    power: Value,
    ratio: Value,
    poisson: Value,
    cohesion: Value,
    friction: Value,
    dilatancy: Value = 0.0,
    overconsolidation: Value = 1.0,
    reference: float = 100.0,
) -> Material:
    """Schanz, Vermeer and Bonnier's model, with a cap that is round in the deviatoric plane.

    The cap's shape and stiffness are those that give Eoed, and K0 = 1 − sin φ, in an oedometer at the reference stress.
    """
    friction, unloading = np.maximum(friction, 1.0), np.maximum(unloading, LEAST_UNLOADING * e50)
    cone = mohr_coulomb(unloading, poisson, cohesion, friction, dilatancy).parameters
    shift, initial, k0 = cone[s.INTERCEPT] / cone[s.SLOPE], 2 * e50 / (2 - ratio), 1 - np.sin(np.radians(friction))

    def scale(vertical: float) -> Array:
        return np.asarray(((k0 * vertical + shift) / (reference + shift)) ** power)

    def plastic(vertical: float) -> Array:
        q = (1 - k0) * vertical
        share = q / (cone[s.SLOPE] * (k0 * vertical + shift))
        return np.asarray(q / scale(vertical) * (1 / (initial * (1 - ratio * share)) - 1 / unloading))

    # Strains for a unit rise of the vertical stress: what elasticity and the cone leave is the cap's.
    sheared = (plastic(1.001 * reference) - plastic(0.999 * reference)) / (0.002 * reference)
    stiffness = unloading * scale(reference)
    axial = 1 / oedometric - (1 - 2 * poisson * k0) / stiffness - sheared
    radial = sheared / 2 - (k0 * (1 - poisson) - poisson) / stiffness
    volume, shear = (np.maximum(one, 0.02 / oedometric) for one in (axial + 2 * radial, 2 * (axial - radial) / 3))
    p, q = (1 + 2 * k0) / 3, 1 - k0
    size = np.sqrt(q * p * shear / volume + p * p)
    cap = {s.CAP: q * volume / (p * shear), s.CAP_MODULUS: size / volume / (size * reference + shift) ** power}
    curve = {s.INITIAL: initial, s.RATIO: ratio, s.POWER: power, s.SHIFT: shift, s.REFERENCE: reference + shift}
    return Material(s.CONE, {**cone, **curve, **cap, s.OCR: overconsolidation})


def small_strain_modulus(strain: Array, initial: float, a: float, b: float) -> Array:
    """E/su by Hsieh and Ou, for an axial strain as a fraction."""
    past = np.maximum(strain - _SMALL_STRAIN, 0)
    return np.asarray(np.maximum(initial - past / (a + past / b), 0.02 * initial))


def hsieh_ou(
    strength: Value, initial: float, a: float, b: float, factor: float, ratio: float, poisson: float
) -> Material:
    """Undrained clay: q = ε/(1/E(ε) + Rf·ε/(2·su)) up to 2·su. ``initial`` is Ei/su, and ``factor`` scales E(ε).

    Twelve elastic–plastic springs in parallel follow that curve, and give Masing's rule on unloading.
    """

    def curve(strain: Array) -> Array:  # q/(2·su)
        return np.asarray(strain / (2 / (factor * small_strain_modulus(strain, initial, a, b)) + ratio * strain))

    fine = np.geomspace(_SMALL_STRAIN, 10, 400)
    last = float(np.exp(np.interp(1, np.maximum.accumulate(curve(fine)), np.log(fine))))
    corners = np.geomspace(_SMALL_STRAIN, last, s.SPRING_COUNT)
    slopes = np.diff(curve(corners), prepend=0) / np.diff(corners, prepend=0)
    springs = -np.diff(np.minimum.accumulate(np.maximum(slopes, 0)), append=0)
    limits = springs * corners / (springs @ corners)
    moduli = springs / (1 + poisson)  # the shear strain is (1 + ν) times the axial
    found = {s.MODULUS: 2 * springs.sum() * strength, s.POISSON: poisson, s.INTERCEPT: strength}
    found |= {s.SPRING_MODULI + k: moduli[k] * strength for k in range(s.SPRING_COUNT)}
    return Material(s.SPRINGS, found | {s.SPRING_LIMITS + k: limits[k] * strength for k in range(s.SPRING_COUNT)})
