"""The compiled stress updates. Each is implicit in stress, with the moduli of the start of the step.

Stress and strain are (xx, yy, zz, xy), positive in tension. ``materials.py`` fills the columns of the parameters.
"""

import math

from georel_core.base.compiled import compiled_fast as compiled
from georel_core.base.records import Array, Indices

ELASTIC, VON_MISES, CONE, SPRINGS = 0, 1, 2, 3
# Parameters. The strength is SLOPE·σ3 + INTERCEPT; moduli grow as ((σ3 + SHIFT)/REFERENCE) to the POWER.
(
    MODULUS,
    POISSON,
    SLOPE,
    INTERCEPT,
    DILATANCY,
    TENSION,
    INITIAL,
    RATIO,
    POWER,
    SHIFT,
    REFERENCE,
    CAP,
    CAP_MODULUS,
    OCR,
) = range(14)
SPRING_COUNT = 12
SPRING_MODULI, SPRING_LIMITS, WIDTH = 4, 4 + SPRING_COUNT, 4 + 2 * SPRING_COUNT
# What stays fixed through a step, and a cone's memory.
BULK, SHEAR, PRIMARY, UNLOADING, HARDENING, SINE = range(6)
PLASTIC, PRESSURE = 0, 1
LEAST_STRESS = 0.1  # of the reference, so that the stiffness never vanishes
_ELASTIC_SHARE = 0.3
Three = tuple[float, float, float]
Four = tuple[float, float, float, float]


@compiled
def _ordered(stress: Array, i: int) -> Three:
    """The principal stresses, positive in compression, largest first."""
    centre, radius = -(stress[i, 0] + stress[i, 1]) / 2, math.hypot((stress[i, 0] - stress[i, 1]) / 2, stress[i, 3])
    a, b, z = centre + radius, centre - radius, -stress[i, 2]
    return max(a, z), min(max(b, z), a), min(b, z)


@compiled
def _mobilised(plastic: float, primary: float, unloading: float, ratio: float) -> tuple[float, float]:
    """The share S of the strength, and its slope, at the plastic axial strain S·(primary/(1 − Rf·S) − unloading)."""
    if primary == 0:
        return 1.0, 0.0
    middle = primary - unloading + plastic * ratio
    share = 2 * plastic / (middle + math.sqrt(middle * middle + 4 * unloading * ratio * plastic) + 1e-30)
    if share >= 1:
        return 1.0, 0.0
    return share, 1 / (primary / (1 - ratio * share) ** 2 - unloading + 1e-12)


@compiled
def _cap_size(s1: float, s2: float, s3: float, shape: float) -> float:
    return math.sqrt(
        ((s1 - s2) ** 2 + (s2 - s3) ** 2 + (s1 - s3) ** 2) / (2 * shape) + max((s1 + s2 + s3) / 3, 0.0) ** 2
    )


@compiled
def begin(kinds: Indices, given: Array, stress: Array, memory: Array, fixed: Array, first: bool) -> None:
    """Fix the moduli for a step. The ``first`` time, make the memory that the initial stress implies."""
    for i in range(kinds.size):
        scale = 1.0
        if kinds[i] == CONE and given[i, INITIAL] > 0:
            s1, s2, s3 = _ordered(stress, i)
            confining = max(s3 + given[i, SHIFT], LEAST_STRESS * given[i, REFERENCE])
            scale = (confining / given[i, REFERENCE]) ** given[i, POWER]
            strength = given[i, SLOPE] * (confining - given[i, SHIFT]) + given[i, INTERCEPT]
            primary, unloading = strength / (scale * given[i, INITIAL]), strength / (scale * given[i, MODULUS])
            share = min((s1 - s3) / max(given[i, SLOPE] * s3 + given[i, INTERCEPT], 1e-9), 1.0)
            if first:
                memory[i, PLASTIC] = share * (primary / (1 - given[i, RATIO] * share) - unloading)
                memory[i, PRESSURE] = max(given[i, OCR] * _cap_size(s1, s2, s3, max(given[i, CAP], 1e-9)), 1.0)
            if given[i, CAP] > 0:
                fixed[i, HARDENING] = given[i, CAP_MODULUS] * (memory[i, PRESSURE] + given[i, SHIFT]) ** given[i, POWER]
            fixed[i, PRIMARY], fixed[i, UNLOADING], fixed[i, SINE] = primary, unloading, 0.0
            if given[i, DILATANCY] > 0:  # Rowe's rule
                friction = given[i, SLOPE] / (2 + given[i, SLOPE])
                now = share * given[i, SLOPE] / (2 + share * given[i, SLOPE])
                critical = (friction - given[i, DILATANCY]) / (1 - friction * given[i, DILATANCY])
                fixed[i, SINE] = max((now - critical) / (1 - now * critical), 0.0)
        elif not first:
            continue
        elif kinds[i] == CONE:
            fixed[i, SINE] = given[i, DILATANCY]
        elif kinds[i] == SPRINGS:  # each spring starts at the same share of its limit
            for k in range(SPRING_COUNT):
                share = given[i, SPRING_LIMITS + k] / given[i, INTERCEPT]
                memory[i, 2 * k], memory[i, 2 * k + 1] = share * (stress[i, 0] - stress[i, 1]) / 2, share * stress[i, 3]
        fixed[i, BULK] = scale * given[i, MODULUS] / (3 - 6 * given[i, POISSON])
        fixed[i, SHEAR] = scale * given[i, MODULUS] / (2 + 2 * given[i, POISSON])


@compiled
def _cone(trial: Three, bulk: float, shear: float, law: Four, hardening: Three) -> Four:
    """Return to Mohr and Coulomb's cone, at its mobilised share. Gives the stresses and the plastic strain added.

    Where the flow would change the order of two principal stresses they are averaged, which is the return to an edge.
    """
    (t1, t2, t3), (slope, intercept, sine, plastic) = trial, law
    primary, unloading, ratio = hardening
    share, rate = _mobilised(plastic, primary, unloading, ratio)
    if t1 - t3 <= share * max(slope * t3 + intercept, 0.0):
        return t1, t2, t3, 0.0
    swell = 2 * sine * (bulk - 2 * shear / 3)
    r1, r2, r3 = swell - 2 * shear * (1 - sine), swell, swell + 2 * shear * (1 + sine)
    low, high, flow = 0.0, (t1 - t3) / (2 * shear * (1.5 - abs(sine) / 2)), 0.0
    s1, s2, s3 = trial
    for _ in range(60):
        s1, s2, s3, d1, d3 = t1 + flow * r1, t2 + flow * r2, t3 + flow * r3, r1, r3
        if s3 > s2 and s3 - s2 >= s2 - s1:
            s2 = s3 = (s2 + s3) / 2
            d3 = (r2 + r3) / 2
        elif s2 > s1:
            s1 = s2 = (s1 + s2) / 2
            d1 = (r1 + r2) / 2
        strength = max(slope * s3 + intercept, 0.0)
        excess = s1 - s3 - share * strength
        if abs(excess) <= 1e-10 * (abs(t1) + abs(t3)):
            break
        low, high = (flow, high) if excess > 0 else (low, flow)
        flow += excess / (d3 - d1 + rate * strength + (share * slope * d3 if strength > 0 else 0.0))
        flow = flow if low <= flow <= high * 1.000001 else (low + high) / 2
        share, rate = _mobilised(plastic + flow, primary, unloading, ratio)
    return s1, s2, s3, flow


@compiled
def _capped(trial: Three, bulk: float, shear: float, law: Four, hardening: Three, cap: Three) -> tuple[Four, float]:
    """The cone inside an elliptical cap, q²/α² + p² = pc². The cap's flow only scales the trial and the moduli."""
    (t1, t2, t3), (shape, pressure, modulus) = trial, cap
    found, mean = _cone(trial, bulk, shear, law, hardening), (t1 + t2 + t3) / 3
    size = _cap_size(found[0], found[1], found[2], shape) if shape > 0 and mean > 0 else 0.0
    if size <= pressure:
        return found, pressure
    excess, last, weight = size - pressure, 0.0, min(mean / size, 1.0) ** 2
    flow = excess / (size * (2 * bulk * weight + 6 * shear / shape * (1 - weight)) + 2 * modulus * mean)
    grown = pressure
    for _ in range(30):
        d, e = 1 / (1 + 6 * shear * flow / shape), 1 / (1 + 2 * bulk * flow)
        scaled = e * mean + d * (t1 - mean), e * mean + d * (t2 - mean), e * mean + d * (t3 - mean)
        found = _cone(scaled, e * bulk, d * shear, law, hardening)
        grown = pressure + 2 * modulus * flow * (found[0] + found[1] + found[2]) / 3
        now = _cap_size(found[0], found[1], found[2], shape) - grown
        if abs(now) <= 1e-9 * size or now == excess:
            break
        flow, last, excess = max(flow - now * (flow - last) / (now - excess), flow / 10), flow, now
    return found, grown


@compiled
def update(
    active: Indices, kinds: Indices, given: Array, fixed: Array, stress: Array, memory: Array, strain: Array,
    new_stress: Array, new_memory: Array,
) -> None:  # fmt: skip
    """The stress and memory of the active points after a step of strain."""
    for i in active:
        kind, bulk, shear = kinds[i], fixed[i, BULK], fixed[i, SHEAR]
        ex, ey, ez, exy = strain[i, 0], strain[i, 1], strain[i, 2], strain[i, 3]
        swell = (bulk - 2 * shear / 3) * (ex + ey + ez)
        centre = (stress[i, 0] + stress[i, 1]) / 2 + swell + shear * (ex + ey)
        zz = stress[i, 2] + swell + 2 * shear * ez
        half, xy = (stress[i, 0] - stress[i, 1]) / 2 + shear * (ex - ey), stress[i, 3] + shear * exy
        if kind == SPRINGS:  # Iwan's parallel springs, each with its own circle in the plane's shear
            half = xy = 0.0
            for k in range(SPRING_COUNT):
                a = memory[i, 2 * k] + given[i, SPRING_MODULI + k] * (ex - ey)
                b = memory[i, 2 * k + 1] + given[i, SPRING_MODULI + k] * exy
                scale = min(given[i, SPRING_LIMITS + k] / math.sqrt(a * a + b * b + 1e-30), 1.0)
                new_memory[i, 2 * k], new_memory[i, 2 * k + 1] = scale * a, scale * b
                half, xy = half + scale * a, xy + scale * b
        elif kind == VON_MISES:
            size = half * half + xy * xy + (centre - zz) ** 2 / 3
            if size > given[i, INTERCEPT] ** 2:
                mean, scale = (2 * centre + zz) / 3, given[i, INTERCEPT] / math.sqrt(size)
                centre = mean + scale * (centre - mean)
                zz = mean + scale * (zz - mean)
                half = scale * half
                xy = scale * xy
        elif kind == CONE:
            radius = math.sqrt(half * half + xy * xy)
            a, b, z = radius - centre, -radius - centre, -zz
            (s1, s2, s3, flow), new_memory[i, PRESSURE] = _capped(
                (max(a, z), min(max(b, z), a), min(b, z)),
                bulk,
                shear,
                (given[i, SLOPE], given[i, INTERCEPT], fixed[i, SINE], memory[i, PLASTIC]),
                (fixed[i, PRIMARY], fixed[i, UNLOADING], given[i, RATIO]),
                (given[i, CAP], memory[i, PRESSURE], fixed[i, HARDENING]),
            )
            new_memory[i, PLASTIC], least = memory[i, PLASTIC] + flow, -given[i, TENSION]
            s1, s2, s3 = max(s1, least), max(s2, least), max(s3, least)
            a, b, z = (s2, s3, s1) if z > a else (s1, s2, s3) if z < b else (s1, s3, s2)
            scale = (a - b) / (2 * radius + 1e-30)
            centre, zz, half, xy = -(a + b) / 2, -z, scale * half, scale * xy
        new_stress[i, 0], new_stress[i, 1], new_stress[i, 2], new_stress[i, 3] = centre + half, centre - half, zz, xy


@compiled
def symmetric_tangents(
    active: Indices,
    given: Array,
    kinds: Indices,
    fixed: Array,
    base: Array,
    nudged: Array,
    nudge: float,
    tangents: Array,
) -> None:
    """From differences in stress, as the upper triangle for (xx, yy, xy).

    Friction makes the true tangent unsymmetric, and iterations on its symmetric part diverge. So frictional soil keeps
    a share of its elastic stiffness, and any soil gets as much more as makes the matrix definite.
    """
    for i in active:
        xx, yy, xy = nudged[0, i, 0] - base[i, 0], nudged[1, i, 1] - base[i, 1], nudged[2, i, 3] - base[i, 3]
        x_y = (nudged[0, i, 1] - base[i, 1] + nudged[1, i, 0] - base[i, 0]) / 2
        x_xy = (nudged[0, i, 3] - base[i, 3] + nudged[2, i, 0] - base[i, 0]) / 2
        y_xy = (nudged[1, i, 3] - base[i, 3] + nudged[2, i, 1] - base[i, 1]) / 2
        if kinds[i] == CONE and given[i, SLOPE] > 0:
            bulk, shear, kept = nudge * fixed[i, BULK], nudge * fixed[i, SHEAR], 1 - _ELASTIC_SHARE
            direct = _ELASTIC_SHARE * (bulk + 4 * shear / 3)
            xx, yy = kept * xx + direct, kept * yy + direct
            xy, x_y = kept * xy + _ELASTIC_SHARE * shear, kept * x_y + _ELASTIC_SHARE * (bulk - 2 * shear / 3)
            x_xy, y_xy = kept * x_xy, kept * y_xy
        extra = 2e-4 * fixed[i, SHEAR] * nudge
        for _ in range(20):
            a, d, f = xx + 2 * extra, yy + 2 * extra, xy + extra
            minor = a * d - x_y * x_y
            if a > 0 and minor > 0 and f * minor - a * y_xy**2 - d * x_xy**2 + 2 * x_y * x_xy * y_xy > 0:
                break
            extra *= 2.5
        extra *= 1.5
        tangents[i, 0], tangents[i, 1], tangents[i, 2] = (xx + 2 * extra) / nudge, x_y / nudge, x_xy / nudge
        tangents[i, 3], tangents[i, 4], tangents[i, 5] = (yy + 2 * extra) / nudge, y_xy / nudge, (xy + extra) / nudge
