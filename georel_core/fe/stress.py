"""The compiled stress updates. Each is implicit in stress, with the moduli of the start of the step.

Stress (kPa) and strain are rows of (xx, yy, zz, xy), positive in tension; the shear strain is the engineering one, γxy.
Principal stresses σ1 ≥ σ2 ≥ σ3 are positive in compression. Every table has a row for each integration point.

The kernels call one another and compile the constants below into their code, so they share this file.
"""

import math
from typing import NamedTuple

from georel_core.base.compiled import compiled_fast as compiled
from georel_core.base.records import Array, Indices

# The kinds of material.
ELASTIC = 0
VON_MISES = 1
CONE = 2  # Mohr–Coulomb, Duncan–Chang and Hardening Soil
SPRINGS = 3  # Hsieh and Ou

# Columns of stress and strain.
XX, YY, ZZ, XY = range(4)

# Columns of ``parameters``, which materials.py fills. A column that a model does not use is zero.
MODULUS = 0  # Young's modulus; for a hardening model, the unloading modulus Eur at the reference stress
POISSON = 1
SLOPE = 2  # the strength is qf = σ1 − σ3 = SLOPE·σ3 + INTERCEPT
INTERCEPT = 3  # for von Mises and the springs, the undrained shear strength
DILATANCY = 4  # sin ψ
TENSION = 5  # the tensile strength
INITIAL = 6  # the hyperbola's initial modulus Ei at the reference stress; zero means no hardening
RATIO = 7  # the failure ratio Rf
POWER = 8  # moduli are scaled by ((σ3 + SHIFT)/REFERENCE) to this power
SHIFT = 9
REFERENCE = 10
CAP = 11  # α² in the cap q²/α² + p² = pc²; zero means no cap
CAP_MODULUS = 12  # the cap's hardening modulus is CAP_MODULUS·(pc + SHIFT) to the POWER
OCR = 13
SMALL_STRAIN = 14  # G0/Gur; zero means no small-strain stiffness
THRESHOLD = 15  # γ0.7
WATER = 16  # the pore water's bulk modulus over the skeleton's; zero means drained
# The springs use the columns after INTERCEPT for each spring's shear modulus, and then for each one's shear strength.
SPRING_COUNT = 12
SPRING_MODULI = 4
SPRING_LIMITS = SPRING_MODULI + SPRING_COUNT
WIDTH = SPRING_LIMITS + SPRING_COUNT

# Columns of ``moduli``, which stay fixed through a step.
BULK = 0
SHEAR = 1
PRIMARY = 2  # qf/Ei
UNLOADING = 3  # qf/Eur
HARDENING = 4  # the rise of pc for a unit plastic volume strain
SINE = 5  # of the mobilised angle of dilatancy
WATER_BULK = 6
MODULI_WIDTH = 7

# Columns of a cone's ``memory``. Spring k keeps its (σxx − σyy)/2 in column 2k, and its σxy in column 2k + 1.
PLASTIC = 0  # the plastic strain that hardens the cone
PRESSURE = 1  # the cap's size pc
SHEARED = 2  # the shear strain so far, summed along its path
EXCESS = 3  # the excess pore pressure, which the tables of stress include
CONE_MEMORY = 4

LEAST_STRESS = 0.1  # of the reference, so that the stiffness never vanishes
_ELASTIC_SHARE = 0.3  # of frictional soil's tangent


class Principal(NamedTuple):
    """Principal stresses, positive in compression, largest first."""

    s1: float
    s2: float
    s3: float


class Cone(NamedTuple):
    """The strength qf = slope·σ3 + intercept, the sine of the dilatancy, and the plastic strain before the step."""

    slope: float
    intercept: float
    dilatancy_sine: float
    plastic_strain: float


class Hyperbola(NamedTuple):
    """The curve of shear hardening: qf/Ei, qf/Eur and Rf. A ``primary`` of zero means perfect plasticity."""

    primary: float
    unloading: float
    failure_ratio: float


class Cap(NamedTuple):
    """The cap q²/shape + p² = pressure², whose pressure rises by ``modulus`` for a unit plastic volume strain."""

    shape: float
    pressure: float
    modulus: float


class ConeReturn(NamedTuple):
    """The principal stresses after a return to the cone, and the plastic strain that the return added."""

    s1: float
    s2: float
    s3: float
    flow: float


@compiled
def _principal_stresses(stress: Array, i: int) -> Principal:
    """The principal stresses at point ``i``, from Mohr's circle in the plane and the stress out of it."""
    centre = -(stress[i, XX] + stress[i, YY]) / 2
    radius = math.hypot((stress[i, XX] - stress[i, YY]) / 2, stress[i, XY])
    major = centre + radius
    minor = centre - radius
    out_of_plane = -stress[i, ZZ]
    return Principal(max(major, out_of_plane), min(max(minor, out_of_plane), major), min(minor, out_of_plane))


@compiled
def _mobilised(plastic: float, primary: float, unloading: float, ratio: float) -> tuple[float, float]:
    """The mobilised share of the strength, S = q/qf, and dS/dεp at the plastic axial strain εp.

    The hyperbola less its elastic part gives εp = S·(primary/(1 − Rf·S) − unloading), which is a quadratic in S.
    """
    if primary == 0:
        return 1.0, 0.0
    linear_term = primary - unloading + plastic * ratio
    root = math.sqrt(linear_term * linear_term + 4 * unloading * ratio * plastic)
    share = 2 * plastic / (linear_term + root + 1e-30)
    if share >= 1:
        return 1.0, 0.0
    return share, 1 / (primary / (1 - ratio * share) ** 2 - unloading + 1e-12)


@compiled
def _cap_size(s1: float, s2: float, s3: float, shape: float) -> float:
    """√(q²/α² + p²), the size of the cap through these stresses. ``shape`` is α², and a tensile p counts as zero."""
    deviatoric = ((s1 - s2) ** 2 + (s2 - s3) ** 2 + (s1 - s3) ** 2) / (2 * shape)
    mean = max((s1 + s2 + s3) / 3, 0.0)
    return math.sqrt(deviatoric + mean**2)


@compiled
def _shear_state(parameters: Array, i: int, s1: float, s3: float) -> tuple[float, float, float, float]:
    """At these stresses: the factor on the moduli, qf/Ei, qf/Eur, and the share of the strength that is mobilised."""
    confining = max(s3 + parameters[i, SHIFT], LEAST_STRESS * parameters[i, REFERENCE])
    scale = (confining / parameters[i, REFERENCE]) ** parameters[i, POWER]
    strength = parameters[i, SLOPE] * (confining - parameters[i, SHIFT]) + parameters[i, INTERCEPT]
    share = min((s1 - s3) / max(parameters[i, SLOPE] * s3 + parameters[i, INTERCEPT], 1e-9), 1.0)
    return scale, strength / (scale * parameters[i, INITIAL]), strength / (scale * parameters[i, MODULUS]), share


@compiled
def _harden_to(parameters: Array, i: int, s1: float, s2: float, s3: float, memory: Array) -> None:
    """Move the cone and the cap out to these stresses, if they are not there already."""
    _, primary, unloading, share = _shear_state(parameters, i, s1, s3)
    memory[i, PLASTIC] = max(memory[i, PLASTIC], share * (primary / (1 - parameters[i, RATIO] * share) - unloading))
    memory[i, PRESSURE] = max(memory[i, PRESSURE], _cap_size(s1, s2, s3, max(parameters[i, CAP], 1e-9)), 1.0)


@compiled
def _small_strain_factor(initial: float, threshold: float, before: float, after: float) -> float:
    """The secant shear modulus between two shear strains, over Gur.

    It follows Santos and Correia's τ = G0·γ/(1 + 0.385·γ/γ0.7), until the tangent has fallen to Gur.
    """
    a = 0.385 / threshold
    cut_off = (math.sqrt(initial) - 1) / a
    if before >= cut_off:
        return 1.0
    end = min(after, cut_off)
    within = initial / ((1 + a * before) * (1 + a * end))
    if after <= cut_off:
        return within
    return (within * (end - before) + after - end) / (after - before)


@compiled
def begin(kinds: Indices, parameters: Array, stress: Array, memory: Array, moduli: Array, first: bool) -> None:
    """Fill ``moduli`` for the next step. The ``first`` time, also fill the ``memory`` that the initial stress implies.

    Overconsolidated ground has been at rest under OCR·σv′, with K0 = 1 − sin φ, which hardened its cone and its cap.
    K = E/(3 − 6ν) and G = E/(2 + 2ν). A hardening cone scales E with σ3, and dilates by Rowe's rule:
    sin ψm = (sin φm − sin φcv)/(1 − sin φm·sin φcv), or zero if that is negative,
    with sin φcv = (sin φ − sin ψ)/(1 − sin φ·sin ψ).
    """
    for i in range(kinds.size):
        scale = 1.0
        if kinds[i] == CONE and parameters[i, INITIAL] > 0:
            s1, s2, s3 = _principal_stresses(stress, i)
            excess = memory[i, EXCESS]
            scale, primary, unloading, share = _shear_state(parameters, i, s1 - excess, s3 - excess)
            if first:
                _harden_to(parameters, i, s1, s2, s3, memory)
                if parameters[i, OCR] > 1:
                    vertical = -parameters[i, OCR] * stress[i, YY]
                    horizontal = 2 / (2 + parameters[i, SLOPE]) * vertical  # 1 − sin φ times it
                    _harden_to(parameters, i, vertical, horizontal, horizontal, memory)
                moduli[i, WATER_BULK] = (
                    parameters[i, WATER] * scale * parameters[i, MODULUS] / (3 - 6 * parameters[i, POISSON])
                )
            if parameters[i, CAP] > 0:
                moduli[i, HARDENING] = (
                    parameters[i, CAP_MODULUS] * (memory[i, PRESSURE] + parameters[i, SHIFT]) ** parameters[i, POWER]
                )
            moduli[i, PRIMARY] = primary
            moduli[i, UNLOADING] = unloading
            moduli[i, SINE] = 0.0
            if parameters[i, DILATANCY] > 0:
                sin_peak = parameters[i, SLOPE] / (2 + parameters[i, SLOPE])
                sin_mobilised = share * parameters[i, SLOPE] / (2 + share * parameters[i, SLOPE])
                sin_critical = (sin_peak - parameters[i, DILATANCY]) / (1 - sin_peak * parameters[i, DILATANCY])
                moduli[i, SINE] = max((sin_mobilised - sin_critical) / (1 - sin_mobilised * sin_critical), 0.0)
        elif not first:
            continue  # the other kinds' moduli never change
        elif kinds[i] == CONE:
            moduli[i, SINE] = parameters[i, DILATANCY]
        elif kinds[i] == SPRINGS:  # each spring starts at the same share of its limit
            for k in range(SPRING_COUNT):
                share = parameters[i, SPRING_LIMITS + k] / parameters[i, INTERCEPT]
                spring_half = share * (stress[i, XX] - stress[i, YY]) / 2
                spring_xy = share * stress[i, XY]
                memory[i, 2 * k] = spring_half
                memory[i, 2 * k + 1] = spring_xy
        moduli[i, BULK] = scale * parameters[i, MODULUS] / (3 - 6 * parameters[i, POISSON])
        moduli[i, SHEAR] = scale * parameters[i, MODULUS] / (2 + 2 * parameters[i, POISSON])


@compiled
def _return_to_cone(trial: Principal, bulk: float, shear: float, cone: Cone, hyperbola: Hyperbola) -> ConeReturn:
    """Return an elastic trial stress to the Mohr–Coulomb cone σ1 − σ3 = S·qf, with S the mobilised share.

    The plastic strains are λ·(1 − sin ψ, 0, −1 − sin ψ), positive in compression. The flow λ is found by Newton's
    method, with bisection when a step leaves the bracket. Where the flow would change the order of two principal
    stresses they are averaged, which is the return to an edge.
    """
    t1, t2, t3 = trial
    slope, intercept, sine, plastic = cone
    primary, unloading, ratio = hyperbola
    share, share_rate = _mobilised(plastic, primary, unloading, ratio)
    if t1 - t3 <= share * max(slope * t3 + intercept, 0.0):
        return ConeReturn(t1, t2, t3, 0.0)

    # dσ/dλ for each principal stress, on a face of the cone.
    dilation = 2 * sine * (bulk - 2 * shear / 3)
    rate1 = dilation - 2 * shear * (1 - sine)
    rate2 = dilation
    rate3 = dilation + 2 * shear * (1 + sine)

    low = 0.0
    high = (t1 - t3) / (2 * shear * (1.5 - abs(sine) / 2))
    flow = 0.0
    s1, s2, s3 = trial
    for _ in range(60):
        s1 = t1 + flow * rate1
        s2 = t2 + flow * rate2
        s3 = t3 + flow * rate3
        s1_rate = rate1
        s3_rate = rate3
        if s3 > s2 and s3 - s2 >= s2 - s1:  # the edge of triaxial compression
            s2 = s3 = (s2 + s3) / 2
            s3_rate = (rate2 + rate3) / 2
        elif s2 > s1:  # the edge of triaxial extension
            s1 = s2 = (s1 + s2) / 2
            s1_rate = (rate1 + rate2) / 2
        strength = max(slope * s3 + intercept, 0.0)
        excess = s1 - s3 - share * strength
        if abs(excess) <= 1e-10 * (abs(t1) + abs(t3)):
            break
        if excess > 0:
            low = flow
        else:
            high = flow
        strength_change = 0.0
        if strength > 0:
            strength_change = share * slope * s3_rate
        flow += excess / (s3_rate - s1_rate + share_rate * strength + strength_change)  # the divisor is −d(excess)/dλ
        if not low <= flow <= high * 1.000001:
            flow = (low + high) / 2
        share, share_rate = _mobilised(plastic + flow, primary, unloading, ratio)
    return ConeReturn(s1, s2, s3, flow)


@compiled
def _return_to_cone_and_cap(
    trial: Principal, bulk: float, shear: float, cone: Cone, hyperbola: Hyperbola, cap: Cap
) -> tuple[ConeReturn, float]:
    """Return to the cone inside the elliptical cap q²/α² + p² = pc². Also gives the new pc.

    The cap's flow λ is associated. It divides p and K by 1 + 2·K·λ, divides the deviator and G by 1 + 6·G·λ/α², and
    raises pc by 2·H·λ·p. So each try of λ is a return to the cone alone, and the secant method finds λ.
    """
    t1, t2, t3 = trial
    shape, pressure, modulus = cap
    returned = _return_to_cone(trial, bulk, shear, cone, hyperbola)
    mean = (t1 + t2 + t3) / 3
    size = 0.0
    if shape > 0 and mean > 0:
        size = _cap_size(returned.s1, returned.s2, returned.s3, shape)
    if size <= pressure:
        return returned, pressure

    # The first try is a Newton step from λ = 0.
    last_excess = size - pressure
    last_flow = 0.0
    mean_share = min(mean / size, 1.0) ** 2
    flow = last_excess / (size * (2 * bulk * mean_share + 6 * shear / shape * (1 - mean_share)) + 2 * modulus * mean)
    new_pressure = pressure
    for _ in range(30):
        shear_scale = 1 / (1 + 6 * shear * flow / shape)
        bulk_scale = 1 / (1 + 2 * bulk * flow)
        scaled_trial = Principal(
            bulk_scale * mean + shear_scale * (t1 - mean),
            bulk_scale * mean + shear_scale * (t2 - mean),
            bulk_scale * mean + shear_scale * (t3 - mean),
        )
        returned = _return_to_cone(scaled_trial, bulk_scale * bulk, shear_scale * shear, cone, hyperbola)
        new_pressure = pressure + 2 * modulus * flow * (returned.s1 + returned.s2 + returned.s3) / 3
        excess = _cap_size(returned.s1, returned.s2, returned.s3, shape) - new_pressure
        if abs(excess) <= 1e-9 * size or excess == last_excess:
            break
        next_flow = max(flow - excess * (flow - last_flow) / (excess - last_excess), flow / 10)
        last_flow = flow
        last_excess = excess
        flow = next_flow
    return returned, new_pressure


@compiled
def update(
    active: Indices,
    kinds: Indices,
    parameters: Array,
    moduli: Array,
    stress: Array,
    memory: Array,
    strain: Array,
    new_stress: Array,
    new_memory: Array,
) -> None:
    """Fill ``new_stress`` and ``new_memory`` at the active points, after a step of ``strain``.

    An elastic trial is returned to the material's yield surface. The stress in the plane is held as Mohr's circle:
    ``centre`` is (σxx + σyy)/2, ``half`` is (σxx − σyy)/2, and the radius is √(half² + σxy²).
    """
    for i in active:
        kind = kinds[i]
        bulk = moduli[i, BULK]
        shear = moduli[i, SHEAR]
        strain_xx = strain[i, XX]
        strain_yy = strain[i, YY]
        strain_zz = strain[i, ZZ]
        strain_xy = strain[i, XY]

        excess = 0.0
        if kind == CONE:
            excess = memory[i, EXCESS]
            if parameters[i, SMALL_STRAIN] > 1:
                normal = (strain_xx - strain_yy) ** 2 + (strain_yy - strain_zz) ** 2 + (strain_zz - strain_xx) ** 2
                sheared = memory[i, SHEARED] + math.sqrt(2 * normal / 3 + strain_xy**2)
                factor = _small_strain_factor(
                    parameters[i, SMALL_STRAIN], parameters[i, THRESHOLD], memory[i, SHEARED], sheared
                )
                new_memory[i, SHEARED] = sheared
                bulk *= factor
                shear *= factor

        # The elastic trial of the effective stress, by Hooke's law.
        volumetric = (bulk - 2 * shear / 3) * (strain_xx + strain_yy + strain_zz)
        centre = (stress[i, XX] + stress[i, YY]) / 2 + excess + volumetric + shear * (strain_xx + strain_yy)
        zz = stress[i, ZZ] + excess + volumetric + 2 * shear * strain_zz
        half = (stress[i, XX] - stress[i, YY]) / 2 + shear * (strain_xx - strain_yy)
        xy = stress[i, XY] + shear * strain_xy

        if kind == SPRINGS:  # Iwan's parallel springs: each has its own limit on the circle's radius
            half = 0.0
            xy = 0.0
            for k in range(SPRING_COUNT):
                spring_half = memory[i, 2 * k] + parameters[i, SPRING_MODULI + k] * (strain_xx - strain_yy)
                spring_xy = memory[i, 2 * k + 1] + parameters[i, SPRING_MODULI + k] * strain_xy
                limit = parameters[i, SPRING_LIMITS + k]
                scale = min(limit / math.sqrt(spring_half * spring_half + spring_xy * spring_xy + 1e-30), 1.0)
                new_memory[i, 2 * k] = scale * spring_half
                new_memory[i, 2 * k + 1] = scale * spring_xy
                half = half + scale * spring_half
                xy = xy + scale * spring_xy
        elif kind == VON_MISES:  # radial return: the deviator is scaled until √J₂ is the strength
            j2 = half * half + xy * xy + (centre - zz) ** 2 / 3
            if j2 > parameters[i, INTERCEPT] ** 2:
                mean = (2 * centre + zz) / 3
                scale = parameters[i, INTERCEPT] / math.sqrt(j2)
                centre = mean + scale * (centre - mean)
                zz = mean + scale * (zz - mean)
                half = scale * half
                xy = scale * xy
        elif kind == CONE:  # the return is in principal stresses, positive in compression
            radius = math.sqrt(half * half + xy * xy)
            major = radius - centre
            minor = -radius - centre
            out_of_plane = -zz
            trial = Principal(max(major, out_of_plane), min(max(minor, out_of_plane), major), min(minor, out_of_plane))
            cone = Cone(parameters[i, SLOPE], parameters[i, INTERCEPT], moduli[i, SINE], memory[i, PLASTIC])
            hyperbola = Hyperbola(moduli[i, PRIMARY], moduli[i, UNLOADING], parameters[i, RATIO])
            cap = Cap(parameters[i, CAP], memory[i, PRESSURE], moduli[i, HARDENING])
            returned, pressure = _return_to_cone_and_cap(trial, bulk, shear, cone, hyperbola, cap)
            new_memory[i, PRESSURE] = pressure
            hardened = memory[i, PLASTIC] + returned.flow
            cut_off = -parameters[i, TENSION]
            new_memory[i, PLASTIC] = hardened
            s1 = max(returned.s1, cut_off)
            s2 = max(returned.s2, cut_off)
            s3 = max(returned.s3, cut_off)

            # Each principal stress keeps the direction that it had in the trial.
            if out_of_plane > major:
                out_of_plane, major, minor = s1, s2, s3
            elif out_of_plane < minor:
                major, minor, out_of_plane = s1, s2, s3
            else:
                major, out_of_plane, minor = s1, s2, s3
            scale = (major - minor) / (2 * radius + 1e-30)
            excess -= moduli[i, WATER_BULK] * (strain_xx + strain_yy + strain_zz)
            new_memory[i, EXCESS] = excess
            centre = -(major + minor) / 2 - excess
            zz = -out_of_plane - excess
            half = scale * half
            xy = scale * xy

        new_stress[i, XX] = centre + half
        new_stress[i, YY] = centre - half
        new_stress[i, ZZ] = zz
        new_stress[i, XY] = xy


@compiled
def symmetric_tangents(
    active: Indices,
    parameters: Array,
    kinds: Indices,
    moduli: Array,
    stress: Array,
    nudged: Array,
    nudge: float,
    tangents: Array,
) -> None:
    """Fill ``tangents`` with (D11, D12, D13, D22, D23, D33), where 1, 2 and 3 stand for xx, yy and xy.

    D is the symmetric part of dσ/dε, by forward differences. ``nudged`` holds three tables of stress, for εxx, εyy
    and γxy each raised by ``nudge``.

    Friction makes the true tangent unsymmetric, and iterations on its symmetric part diverge. So frictional soil keeps
    a share of its elastic stiffness, and any soil gets as much more on the diagonal as makes D positive definite.
    """
    for i in active:
        # Until the last lines, each term is ``nudge`` times that of D.
        d11 = nudged[0, i, XX] - stress[i, XX]
        d22 = nudged[1, i, YY] - stress[i, YY]
        d33 = nudged[2, i, XY] - stress[i, XY]
        d12 = (nudged[0, i, YY] - stress[i, YY] + nudged[1, i, XX] - stress[i, XX]) / 2
        d13 = (nudged[0, i, XY] - stress[i, XY] + nudged[2, i, XX] - stress[i, XX]) / 2
        d23 = (nudged[1, i, XY] - stress[i, XY] + nudged[2, i, YY] - stress[i, YY]) / 2

        if kinds[i] == CONE and parameters[i, SLOPE] > 0:
            bulk = nudge * (moduli[i, BULK] + moduli[i, WATER_BULK])
            shear = nudge * moduli[i, SHEAR]
            tangent_share = 1 - _ELASTIC_SHARE
            elastic_direct = _ELASTIC_SHARE * (bulk + 4 * shear / 3)
            d11 = tangent_share * d11 + elastic_direct
            d22 = tangent_share * d22 + elastic_direct
            d33 = tangent_share * d33 + _ELASTIC_SHARE * shear
            d12 = tangent_share * d12 + _ELASTIC_SHARE * (bulk - 2 * shear / 3)
            d13 = tangent_share * d13
            d23 = tangent_share * d23

        extra = 2e-4 * moduli[i, SHEAR] * nudge
        for _ in range(20):  # until the three leading minors are positive (Sylvester's criterion)
            raised11 = d11 + 2 * extra
            raised22 = d22 + 2 * extra
            raised33 = d33 + extra
            minor = raised11 * raised22 - d12 * d12
            if (
                raised11 > 0
                and minor > 0
                and raised33 * minor - raised11 * d23**2 - raised22 * d13**2 + 2 * d12 * d13 * d23 > 0
            ):
                break
            extra *= 2.5
        extra *= 1.5

        tangents[i, 0] = (d11 + 2 * extra) / nudge
        tangents[i, 1] = d12 / nudge
        tangents[i, 2] = d13 / nudge
        tangents[i, 3] = (d22 + 2 * extra) / nudge
        tangents[i, 4] = d23 / nudge
        tangents[i, 5] = (d33 + extra) / nudge
