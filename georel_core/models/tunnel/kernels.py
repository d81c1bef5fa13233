"""The compiled loops.

A ``wall`` is (x and y of its start, cosine and sine of its direction, length, height). ``rules`` are
(cut-off in m, 1 if compression relieves sagging, hogging inertia over H³). A zone is a row of
(start, length, deflection Δ, mean horizontal strain, 1 if it sags).
"""

import math

import numpy as np

from georel_core.base.compiled import compiled
from georel_core.base.records import Array

MOST_ZONES = 8  # two bores crossed at an angle make at most this many
_ROOT_TWO_PI = math.sqrt(2 * math.pi)


@compiled
def _along(
    s: float, k: float, loss: float, face: float, bores: Array, wall: Array
) -> tuple[float, float, float, float]:
    """Settlement, its slope and curvature, and the ground's movement along the wall, at a distance s on it."""
    c, n = wall[2], wall[3]
    w = slope = curvature = moved = 0.0
    for b in range(len(bores)):
        depth, i = bores[b, 1], k * bores[b, 1]
        x, t = (wall[0] + s * c - bores[b, 0]) / i, (wall[1] + s * n - face - bores[b, 3]) / i + bores[b, 4]
        size = loss * math.pi * bores[b, 2] / (4 * _ROOT_TWO_PI * i) * math.exp(-x * x / 2)
        cdf, pdf = math.erfc(-t / math.sqrt(2)) / 2, math.exp(-t * t / 2) / _ROOT_TWO_PI
        w += size * cdf
        slope += size * (n * pdf - x * c * cdf) / i
        curvature += size * ((x * x - 1) * c * c * cdf - (2 * x * c + n * t) * n * pdf) / (i * i)
        moved += size * i * (n * pdf - c * x * cdf) / depth
    return w, slope, curvature, moved


@compiled
def _root(
    which: int, level: float, a: float, b: float, k: float, loss: float, face: float, bores: Array, wall: Array
) -> float:
    """Where the settlement (0), slope (1) or curvature (2) equals a level between a and b, by the Illinois rule."""
    fa, fb = _along(a, k, loss, face, bores, wall)[which] - level, _along(b, k, loss, face, bores, wall)[which] - level
    if fa == 0 or fb == 0 or (fa > 0) == (fb > 0):
        return a if abs(fa) < abs(fb) else b
    for step in range(60):
        s = (a + b) / 2 if step < 2 or step % 4 == 3 else b - fb * (b - a) / (fb - fa)
        fs = _along(s, k, loss, face, bores, wall)[which] - level
        if fs == 0 or abs(b - a) < 1e-4:
            return s
        if (fs > 0) != (fb > 0):
            a, fa = b, fb
        elif step >= 2:
            fa /= 2
        b, fb = s, fs
    return b


@compiled
def find_zones(k: float, loss: float, face: float, bores: Array, wall: Array, rules: Array, zones: Array) -> int:
    """Split a wall where its curvature changes sign or it settles less than the cut-off. Returns the count."""
    steps = int(min(max(3 * wall[4] / (k * bores[:, 1].min()), 6), 4000))
    count, start, last = 0, 0.0, 0.0
    w, _, curvature, _ = _along(0.0, k, loss, face, bores, wall)
    inside, sign = w >= rules[0], np.sign(curvature)
    for j in range(1, steps + 2):
        s, bend, edge = wall[4] * min(j, steps) / steps, np.inf, np.inf
        w, _, curvature, _ = _along(s, k, loss, face, bores, wall)
        if curvature * sign < 0:  # a curvature that has underflowed to zero keeps its sign
            bend = _root(2, 0.0, last, s, k, loss, face, bores, wall)
        elif sign == 0:
            sign = np.sign(curvature)
        if (w >= rules[0]) != inside:
            edge = _root(0, rules[0], last, s, k, loss, face, bores, wall)
        edge = s if j > steps else edge
        while min(bend, edge) < np.inf:
            end = min(bend, edge)
            if inside and end - start > 1e-3 and count < MOST_ZONES:
                _measure(start, end, sign < 0, k, loss, face, bores, wall, zones[count])
                count += 1
            if bend <= edge:
                sign, bend = -sign, np.inf
            else:
                inside, edge = not inside, np.inf
            start = end
        last = s
    return count


@compiled
def _measure(
    a: float, b: float, sags: bool, k: float, loss: float, face: float, bores: Array, wall: Array, zone: Array
) -> None:
    wa, _, _, ua = _along(a, k, loss, face, bores, wall)
    wb, _, _, ub = _along(b, k, loss, face, bores, wall)
    chord = (wb - wa) / (b - a)
    s = _root(1, chord, a, b, k, loss, face, bores, wall)
    gap = abs(_along(s, k, loss, face, bores, wall)[0] - wa - chord * (s - a))
    zone[0], zone[1], zone[2], zone[3], zone[4] = a, b - a, gap, (ub - ua) / (b - a), 1.0 if sags else 0.0


@compiled
def beam_strains(zone: Array, height: float, e_over_g: float, rules: Array) -> tuple[float, float]:
    """The bending and diagonal strains of the equivalent beam, with the ground's horizontal strain."""
    length, sags = zone[1], zone[4] > 0
    fibre, inertia = (height / 2, height**3 / 12) if sags else (height, rules[2] * height**3)
    ratio, stretch = zone[2] / length, zone[3] if sags and rules[1] > 0 else max(zone[3], 0.0)
    bending = ratio / (length / (12 * fibre) + 3 * inertia * e_over_g / (2 * fibre * length * height))
    shear = ratio / (1 + height * length**2 / (18 * inertia * e_over_g))
    return bending + stretch, stretch * (1 - e_over_g / 4) + math.sqrt((stretch * e_over_g / 4) ** 2 + shear**2)


@compiled
def largest_strain(
    k: Array, loss: Array, e_over_g: Array, factors: Array, face: float, bores: Array, wall: Array, rules: Array
) -> Array:
    """For each sample, with an error factor for the bending and the diagonal strain of each zone."""
    result, zones = np.zeros(len(k)), np.empty((MOST_ZONES, 5))
    for j in range(len(k)):
        for z in range(find_zones(k[j], loss[j], face, bores, wall, rules, zones)):
            bending, diagonal = beam_strains(zones[z], wall[5], e_over_g[j], rules)
            result[j] = max(result[j], bending * factors[j, 2 * z], diagonal * factors[j, 2 * z + 1])
    return result


@compiled
def damage_given(
    k: Array,
    loss: Array,
    stiffness: Array,
    limits: Array,
    log_sd: float,
    face: float,
    bores: Array,
    wall: Array,
    rules: Array,
) -> Array:
    """[damaged, undamaged] probabilities for each limit and each (K, V). Both are kept, for their digits near 0.

    The lognormal error factors are integrated exactly, and E/G over the rows (value, weight) of ``stiffness``.
    """
    result, zones = np.zeros((2, len(limits), len(k))), np.empty((MOST_ZONES, 5))
    logs, log_limits = np.empty(2 * MOST_ZONES), np.log(limits) + log_sd**2 / 2
    for j in range(len(k)):
        count = find_zones(k[j], loss[j], face, bores, wall, rules, zones)
        for e in range(len(stiffness)):
            for z in range(count):
                bending, diagonal = beam_strains(zones[z], wall[5], stiffness[e, 0], rules)
                logs[2 * z], logs[2 * z + 1] = math.log(max(bending, 1e-300)), math.log(max(diagonal, 1e-300))
            for m in range(len(limits)):
                damaged, undamaged = 0.0, 1.0
                for z in range(2 * count):
                    margin = (log_limits[m] - logs[z]) / log_sd
                    if margin < 10:
                        tail = math.erfc(abs(margin) / math.sqrt(2)) / 2 if margin > -10 else 0.0
                        damaged += undamaged * (tail if margin > 0 else 1 - tail)
                        undamaged *= 1 - tail if margin > 0 else tail
                result[0, m, j] += stiffness[e, 1] * damaged
                result[1, m, j] += stiffness[e, 1] * undamaged
    return result


@compiled
def bin_by_settlement(unit: Array, loss: Array, damaged: Array, undamaged: Array, width: float, bins: int) -> Array:
    """For each point, both weights of the (K, V) grid spread over bins of the settlement that they predict there."""
    result = np.zeros((len(unit), bins, 2))
    for p in range(len(unit)):
        for row in range(loss.shape[0]):
            scale = unit[p, row] / width
            for column in range(loss.shape[1]):
                place = min(scale * loss[row, column], bins - 1.000001)
                low = int(place)
                up = place - low
                result[p, low, 0] += (1 - up) * damaged[row, column]
                result[p, low, 1] += (1 - up) * undamaged[row, column]
                result[p, low + 1, 0] += up * damaged[row, column]
                result[p, low + 1, 1] += up * undamaged[row, column]
    return result
