"""Soil models. Each function takes numbers, or an array for each point, in kPa and degrees.

Here stresses are positive in compression, q = σ1 − σ3, and qf is q at failure.
"""

from dataclasses import dataclass

import numpy as np

from georel_core.base.records import Array
from georel_core.fe import stress as kernels

Value = Array | float
ATMOSPHERE_KPA = 101.4
LEAST_UNLOADING = 2.0  # Eur over E50, under which Hardening Soil's plastic strain can turn negative
_SMALL_STRAIN = 1e-5  # up to which Hsieh and Ou's clay keeps its initial modulus
_NO_TENSION_LIMIT = 1e12
_UNDRAINED_POISSON = 0.495


@dataclass(frozen=True, eq=False)
class Material:
    """One of the kinds in ``stress.py``, with the value of each column of parameters that it uses."""

    kind: int
    parameters: dict[int, Value]


def elastic(modulus: Value, poisson: Value) -> Material:
    """Isotropic linear elasticity, from Young's modulus and Poisson's ratio."""
    return Material(kernels.ELASTIC, {kernels.MODULUS: modulus, kernels.POISSON: poisson})


def von_mises(modulus: Value, poisson: Value, strength: Value) -> Material:
    """Elastic until √J₂ reaches ``strength``, which in plane strain is the undrained shear strength."""
    parameters = {kernels.MODULUS: modulus, kernels.POISSON: poisson, kernels.INTERCEPT: strength}
    return Material(kernels.VON_MISES, parameters)


def mohr_coulomb(modulus: Value, poisson: Value, cohesion: Value, friction: Value, dilatancy: Value = 0.0) -> Material:
    """Elastic up to qf = (2·c·cos φ + 2·σ3·sin φ)/(1 − sin φ), then perfectly plastic. The dilatancy is at most φ.

    With friction it takes no tension. Without, it is Tresca's model, for total stress.
    """
    sine = np.sin(np.radians(friction))
    parameters = {
        kernels.MODULUS: modulus,
        kernels.POISSON: poisson,
        kernels.SLOPE: 2 * sine / (1 - sine),
        kernels.INTERCEPT: 2 * cohesion * np.sqrt(1 - sine**2) / (1 - sine),
        kernels.DILATANCY: np.minimum(np.sin(np.radians(dilatancy)), sine),
        kernels.TENSION: np.where(sine > 0, 0.0, _NO_TENSION_LIMIT),
    }
    return Material(kernels.CONE, parameters)


def duncan_chang(
    number: Value, unloading_number: Value, power: Value, ratio: Value, poisson: Value, cohesion: Value, friction: Value
) -> Material:
    """Duncan and Chang's hyperbola: q = ε/(1/Ei + Rf·ε/qf) up to Mohr–Coulomb's qf, with Ei = K·Pa·(σ3/Pa)ⁿ.

    ``number`` is K, ``power`` is n and ``ratio`` is Rf. Unloading has its own K, which is raised to 1.05·K if it is
    less. The model is written as shear hardening about the unloading modulus, so that no stress jumps between the two.
    """
    unloading = np.maximum(unloading_number, 1.05 * number) * ATMOSPHERE_KPA
    cone = mohr_coulomb(unloading, poisson, cohesion, friction).parameters
    hyperbola = {
        kernels.INITIAL: number * ATMOSPHERE_KPA,
        kernels.RATIO: ratio,
        kernels.POWER: power,
        kernels.REFERENCE: ATMOSPHERE_KPA,
    }
    return Material(kernels.CONE, cone | hyperbola)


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

    E50, Eoed and Eur are those at the ``reference`` stress. Moduli go as ((σ3 + c·cot φ)/(reference + c·cot φ))ᵐ, with
    m the ``power``. The hyperbola starts at Ei = 2·E50/(2 − Rf), with Rf the ``ratio``. Eur is raised to 2·E50 and φ to
    1° if they are less. Overconsolidation hardens both the cone and the cap.

    The cap's shape and stiffness are those that give Eoed, and K0 = 1 − sin φ, in an oedometer at the reference stress.
    """
    friction = np.maximum(friction, 1.0)
    unloading = np.maximum(unloading, LEAST_UNLOADING * e50)
    cone = mohr_coulomb(unloading, poisson, cohesion, friction, dilatancy).parameters
    shift = cone[kernels.INTERCEPT] / cone[kernels.SLOPE]  # c·cot φ
    initial = 2 * e50 / (2 - ratio)
    k0 = 1 - np.sin(np.radians(friction))

    def modulus_scale(vertical: float) -> Array:
        """The factor on the moduli in an oedometer, at this vertical stress."""
        return np.asarray(((k0 * vertical + shift) / (reference + shift)) ** power)

    def cone_strain(vertical: float) -> Array:
        """The cone's plastic axial strain there: the hyperbola's strain less the elastic one."""
        q = (1 - k0) * vertical
        mobilised = q / (cone[kernels.SLOPE] * (k0 * vertical + shift))
        return np.asarray(q / modulus_scale(vertical) * (1 / (initial * (1 - ratio * mobilised)) - 1 / unloading))

    # Strains for a unit rise of the vertical stress: what elasticity and the cone leave is the cap's.
    cone_axial = (cone_strain(1.001 * reference) - cone_strain(0.999 * reference)) / (0.002 * reference)
    elastic_modulus = unloading * modulus_scale(reference)
    cap_axial = 1 / oedometric - (1 - 2 * poisson * k0) / elastic_modulus - cone_axial
    cap_radial = cone_axial / 2 - (k0 * (1 - poisson) - poisson) / elastic_modulus
    cap_volume = np.maximum(cap_axial + 2 * cap_radial, 0.02 / oedometric)
    cap_shear = np.maximum(2 * (cap_axial - cap_radial) / 3, 0.02 / oedometric)

    # Flow normal to q²/α² + p² = pc² has shear/volume = q/(α²·p), which gives α². p, q and pc are over σv.
    p = (1 + 2 * k0) / 3
    q = 1 - k0
    cap_size = np.sqrt(q * p * cap_shear / cap_volume + p * p)
    hardening = {
        kernels.INITIAL: initial,
        kernels.RATIO: ratio,
        kernels.POWER: power,
        kernels.SHIFT: shift,
        kernels.REFERENCE: reference + shift,
        kernels.CAP: q * cap_volume / (p * cap_shear),
        kernels.CAP_MODULUS: cap_size / cap_volume / (cap_size * reference + shift) ** power,
        kernels.OCR: overconsolidation,
    }
    return Material(kernels.CONE, cone | hardening)


def with_small_strain(soil: Material, shear_modulus: Value, threshold: Value) -> Material:
    """Hardening Soil whose elastic stiffness starts at G0, and falls to Gur with the shear strain (Benz 2007).

    ``shear_modulus`` is G0 at the reference stress, and ``threshold`` is γ0.7. A reversal does not restore it.
    """
    unloading = soil.parameters[kernels.MODULUS] / (2 + 2 * soil.parameters[kernels.POISSON])
    return Material(
        soil.kind, soil.parameters | {kernels.SMALL_STRAIN: shear_modulus / unloading, kernels.THRESHOLD: threshold}
    )


def undrained(soil: Material) -> Material:
    """The same effective stress law with pore water that cannot leave, so stiff that Poisson's ratio is 0.495.

    Kw/n = 3·(νu − ν)/((1 − 2νu)·(1 + ν)) times the skeleton's K.
    """
    poisson = soil.parameters[kernels.POISSON]
    water = 3 * (_UNDRAINED_POISSON - poisson) / ((1 - 2 * _UNDRAINED_POISSON) * (1 + poisson))
    return Material(soil.kind, soil.parameters | {kernels.WATER: water})


def normally_consolidated_e50(soil: Material) -> float:
    """The E50 of Hardening Soil in a drained triaxial test from an isotropic reference stress, with an OCR of 1.

    The hyperbola alone returns the E50 that was entered. Here the cap yields too, by εv = ∫ dpc/H, which adds the
    axial strain ∫ (1/3 + q/(α²·p))·dεv.
    """
    value = {column: float(np.mean(each)) for column, each in soil.parameters.items()}
    shift = value[kernels.SHIFT]
    reference = value[kernels.REFERENCE] - shift
    q = np.linspace(0, (value[kernels.SLOPE] * reference + value[kernels.INTERCEPT]) / 2, 200)
    p = reference + q / 3
    size = np.sqrt(q**2 / value[kernels.CAP] + p**2)
    hardening = value[kernels.CAP_MODULUS] * (size + shift) ** value[kernels.POWER]
    of_cap = np.trapezoid((1 / 3 + q / (value[kernels.CAP] * p)) / hardening, size)
    return float(q[-1] / (q[-1] / (value[kernels.INITIAL] * (1 - value[kernels.RATIO] / 2)) + of_cap))


def small_strain_modulus(strain: Array, initial: float, a: float, b: float) -> Array:
    """Hsieh and Ou's E/su = Ei/su − (ε − 10⁻⁵)/(a + (ε − 10⁻⁵)/b), for an axial strain ε as a fraction.

    ``initial`` is Ei/su, which holds up to ε = 10⁻⁵. The result is never under 2 % of it.
    """
    excess_strain = np.maximum(strain - _SMALL_STRAIN, 0)
    return np.asarray(np.maximum(initial - excess_strain / (a + excess_strain / b), 0.02 * initial))


def hsieh_ou(
    strength: Value, initial: float, a: float, b: float, factor: float, ratio: float, poisson: float
) -> Material:
    """Undrained clay: q = ε/(1/E(ε) + Rf·ε/(2·su)) up to 2·su, with E(ε)/su from ``small_strain_modulus``.

    ``strength`` is su, ``initial`` is Ei/su, ``factor`` scales E(ε) and ``ratio`` is Rf. Twelve elastic–plastic springs
    in parallel follow that curve, and give Masing's rule on unloading.
    """

    def mobilised(strain: Array) -> Array:
        """q/(2·su) at this axial strain."""
        return np.asarray(strain / (2 / (factor * small_strain_modulus(strain, initial, a, b)) + ratio * strain))

    strains = np.geomspace(_SMALL_STRAIN, 10, 400)
    failure_strain = float(np.exp(np.interp(1, np.maximum.accumulate(mobilised(strains)), np.log(strains))))

    # Join points on the curve by chords. One spring yields at each point, so its stiffness is the fall in slope there.
    yield_strains = np.geomspace(_SMALL_STRAIN, failure_strain, kernels.SPRING_COUNT)
    chord_slopes = np.diff(mobilised(yield_strains), prepend=0) / np.diff(yield_strains, prepend=0)
    stiffnesses = -np.diff(np.minimum.accumulate(np.maximum(chord_slopes, 0)), append=0)
    strength_shares = stiffnesses * yield_strains / (stiffnesses @ yield_strains)
    shear_moduli = stiffnesses / (1 + poisson)  # over su; the shear strain is (1 + ν) times the axial

    parameters = {
        kernels.MODULUS: 2 * stiffnesses.sum() * strength,
        kernels.POISSON: poisson,
        kernels.INTERCEPT: strength,
    }
    for k in range(kernels.SPRING_COUNT):
        parameters[kernels.SPRING_MODULI + k] = shear_moduli[k] * strength
        parameters[kernels.SPRING_LIMITS + k] = strength_shares[k] * strength
    return Material(kernels.SPRINGS, parameters)
