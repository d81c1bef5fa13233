"""The compiled loops: a wall's sagging and hogging zones, their beam strains, and the probability of damage.

Lengths are in metres, in the tunnel's own coordinates. Volume loss and strain are fractions. Settlement is positive
down, and strain is positive in tension. The damage model is that of Camós et al. (2016).
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from georel_core.base.compiled import compiled
from georel_core.base.records import Array

MOST_ZONES = 8  # two bores crossed at an angle make at most this many

# A record array. Inside a kernel, a row's fields are read as attributes.
Records = NDArray[np.void]

# A length of wall that curves one way: its distance from the wall's start, its length l, the largest gap Δ between
# the settlement and its chord, the ground's mean horizontal strain along it, and whether it sags.
ZONE = np.dtype(
    [("start", float), ("length", float), ("deflection", float), ("horizontal_strain", float), ("sags", bool)],
    align=True,
)

_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_ROOT_TOLERANCE_M = 1e-4
_MOST_ROOT_STEPS = 60
_SHORTEST_ZONE_M = 1e-3
_NEGLIGIBLE_TAIL = 10  # standard deviations


class Wall(NamedTuple):
    """A straight wall from (x0, y0), with the cosine and sine of its angle θ from the x axis."""

    x0: float
    y0: float
    cos: float
    sin: float
    length: float
    height: float


class Rules(NamedTuple):
    """The conventions of the damage model. A part of the wall that settles less than ``cutoff`` is left out."""

    cutoff: float
    compression_relieves: bool
    hogging_inertia: float  # I / H³


class Trough(NamedTuple):
    """One state of the ground: the trough width factor K, the volume loss V and the y of the first bore's face."""

    k: float
    volume_loss: float
    face: float


class Movement(NamedTuple):
    """The ground at a point of a wall: settlement w, w′ and w″ along the wall, and horizontal movement along it."""

    settlement: float
    slope: float
    curvature: float
    horizontal: float


# The positions of the fields of a Movement, to tell _solve which one is meant.
_SETTLEMENT = 0
_SLOPE = 1
_CURVATURE = 2


@compiled
def _movement_at(s: float, trough: Trough, bores: Records, wall: Wall) -> Movement:
    """The ground's movement at a distance s along the wall, summed over the bores (rows of ``ground.Bore``).

    With i = K·z0, x the distance from the bore's axis over i, t = (y − face)/i + Φ⁻¹(δ), and the final settlement
    S = V·πd²/(4√(2π)·i) · exp(−x²/2):

        w  = S·Φ(t)
        w′ = S·[sin θ·φ(t) − x·cos θ·Φ(t)] / i
        w″ = S·[(x² − 1)·cos²θ·Φ(t) − (2x·cos θ + t·sin θ)·sin θ·φ(t)] / i²
        u  = Ux·cos θ + Uy·sin θ = S·i·[sin θ·φ(t) − x·cos θ·Φ(t)] / z0
    """
    cos = wall.cos
    sin = wall.sin
    settlement = 0.0
    slope = 0.0
    curvature = 0.0
    horizontal = 0.0
    for number in range(len(bores)):
        bore = bores[number]
        i = trough.k * bore.depth
        x = (wall.x0 + s * cos - bore.x) / i
        t = (wall.y0 + s * sin - trough.face - bore.face_lag) / i + bore.face_shift
        final = trough.volume_loss * math.pi * bore.diameter_squared / (4 * _ROOT_TWO_PI * i) * math.exp(-x * x / 2)
        cdf = math.erfc(-t / math.sqrt(2)) / 2
        pdf = math.exp(-t * t / 2) / _ROOT_TWO_PI
        settlement += final * cdf
        slope += final * (sin * pdf - x * cos * cdf) / i
        curvature += final * ((x * x - 1) * cos * cos * cdf - (2 * x * cos + sin * t) * sin * pdf) / (i * i)
        horizontal += final * i * (sin * pdf - cos * x * cdf) / bore.depth
    return Movement(settlement, slope, curvature, horizontal)


@compiled
def _solve(quantity: int, target: float, a: float, b: float, trough: Trough, bores: Records, wall: Wall) -> float:
    """The distance between a and b at which the settlement, slope or curvature equals the target.

    It uses the Illinois form of false position, with a bisection for the first two steps and every fourth. If a and b
    do not bracket the target, it gives whichever is nearer to it.
    """
    residual_a = _movement_at(a, trough, bores, wall)[quantity] - target
    residual_b = _movement_at(b, trough, bores, wall)[quantity] - target
    if residual_a == 0 or residual_b == 0 or (residual_a > 0) == (residual_b > 0):
        if abs(residual_a) < abs(residual_b):
            return a
        return b
    for step in range(_MOST_ROOT_STEPS):
        bisects = step < 2 or step % 4 == 3
        s = (a + b) / 2 if bisects else b - residual_b * (b - a) / (residual_b - residual_a)
        residual = _movement_at(s, trough, bores, wall)[quantity] - target
        if residual == 0 or abs(b - a) < _ROOT_TOLERANCE_M:
            return s
        if (residual > 0) != (residual_b > 0):
            a = b
            residual_a = residual_b
        elif step >= 2:
            residual_a /= 2
        b = s
        residual_b = residual
    return b


@compiled
def _scan_steps(trough: Trough, bores: Records, wall: Wall) -> int:
    """How many steps to scan a wall in: three to each width i of the narrowest trough, and from 6 to 4000."""
    least_depth = np.inf
    for number in range(len(bores)):
        least_depth = min(least_depth, bores[number].depth)
    return int(min(max(3 * wall.length / (trough.k * least_depth), 6), 4000))


@compiled
def find_zones(trough: Trough, bores: Records, wall: Wall, rules: Rules, zones: Records) -> int:
    """Split a wall where its curvature changes sign or its settlement crosses the cut-off.

    w″ < 0 is sagging and w″ > 0 is hogging. It fills ``zones`` from the wall's start, and returns their count.
    """
    steps = _scan_steps(trough, bores, wall)
    count = 0
    zone_start = 0.0
    previous = 0.0
    movement = _movement_at(0.0, trough, bores, wall)
    over_cutoff = movement.settlement >= rules.cutoff
    curvature_sign = np.sign(movement.curvature)
    for step in range(1, steps + 2):  # the extra step closes the last zone at the wall's end
        s = wall.length * min(step, steps) / steps
        movement = _movement_at(s, trough, bores, wall)

        # The boundaries within this step. Infinity stands for none.
        inflection = np.inf
        edge = np.inf
        if movement.curvature * curvature_sign < 0:  # a curvature that has underflowed to zero keeps its sign
            inflection = _solve(_CURVATURE, 0.0, previous, s, trough, bores, wall)
        elif curvature_sign == 0:
            curvature_sign = np.sign(movement.curvature)
        if (movement.settlement >= rules.cutoff) != over_cutoff:
            edge = _solve(_SETTLEMENT, rules.cutoff, previous, s, trough, bores, wall)
        if step > steps:
            edge = s

        # Close a zone at each boundary, the nearer first.
        while min(inflection, edge) < np.inf:
            zone_end = min(inflection, edge)
            if over_cutoff and zone_end - zone_start > _SHORTEST_ZONE_M and count < MOST_ZONES:
                _measure_zone(zone_start, zone_end, curvature_sign < 0, trough, bores, wall, zones[count])
                count += 1
            if inflection <= edge:
                curvature_sign = -curvature_sign
                inflection = np.inf
            else:
                over_cutoff = not over_cutoff
                edge = np.inf
            zone_start = zone_end
        previous = s
    return count


@compiled
def _measure_zone(start: float, end: float, sags: bool, trough: Trough, bores: Records, wall: Wall, zone: Any) -> None:
    """Fill one row of ``ZONE``. The gap from the chord is largest where the ground's slope equals the chord's."""
    at_start = _movement_at(start, trough, bores, wall)
    at_end = _movement_at(end, trough, bores, wall)
    length = end - start
    chord_slope = (at_end.settlement - at_start.settlement) / length
    furthest = _solve(_SLOPE, chord_slope, start, end, trough, bores, wall)
    at_furthest = _movement_at(furthest, trough, bores, wall)
    zone.start = start
    zone.length = length
    zone.deflection = abs(at_furthest.settlement - at_start.settlement - chord_slope * (furthest - start))
    zone.horizontal_strain = (at_end.horizontal - at_start.horizontal) / length
    zone.sags = sags


@compiled
def beam_strains(zone: Any, height: float, e_over_g: float, rules: Rules) -> tuple[float, float]:
    """The resultant bending and diagonal strains of one row of ``ZONE``, as an elastic beam of height H.

    The extreme fibre is t = H/2 from the neutral axis in sagging, and t = H in hogging. I = H³/12, unless the rules
    set another for hogging. A compressive horizontal strain εh counts as 0, unless the rules let it relieve sagging.

        εb = (Δ/l) / (l/(12t) + 3I·(E/G)/(2t·l·H))        bending  = εb + εh
        εd = (Δ/l) / (1 + H·l²/(18I·(E/G)))               diagonal = εh·(1 − E/4G) + √((εh·E/4G)² + εd²)
    """
    length = zone.length
    if zone.sags:
        fibre = height / 2
        inertia = height**3 / 12
    else:
        fibre = height
        inertia = rules.hogging_inertia * height**3
    horizontal = zone.horizontal_strain
    if not (zone.sags and rules.compression_relieves):
        horizontal = max(horizontal, 0.0)

    deflection_ratio = zone.deflection / length
    bending = deflection_ratio / (length / (12 * fibre) + 3 * inertia * e_over_g / (2 * fibre * length * height))
    diagonal = deflection_ratio / (1 + height * length**2 / (18 * inertia * e_over_g))
    resultant_bending = bending + horizontal
    resultant_diagonal = horizontal * (1 - e_over_g / 4) + math.sqrt((horizontal * e_over_g / 4) ** 2 + diagonal**2)
    return resultant_bending, resultant_diagonal


@compiled
def largest_strain(
    k: Array,
    volume_loss: Array,
    e_over_g: Array,
    error_factors: Array,
    face: float,
    bores: Records,
    wall: Wall,
    rules: Rules,
) -> Array:
    """The wall's largest strain in each sample.

    A row of ``error_factors`` multiplies the first zone's bending and diagonal strains, then the second's, and so on.
    """
    largest = np.zeros(len(k))
    zones = np.empty(MOST_ZONES, ZONE)
    for sample in range(len(k)):
        trough = Trough(k[sample], volume_loss[sample], face)
        for zone in range(find_zones(trough, bores, wall, rules, zones)):
            bending, diagonal = beam_strains(zones[zone], wall.height, e_over_g[sample], rules)
            bending *= error_factors[sample, 2 * zone]
            diagonal *= error_factors[sample, 2 * zone + 1]
            largest[sample] = max(largest[sample], bending, diagonal)
    return largest


@compiled
def _any_strain_reaches(log_limit: float, log_strains: Array, count: int, log_sd: float) -> tuple[float, float]:
    """The probabilities that any of the first ``count`` strains reaches the limit, and that none does.

    Each ln(strain) has its own normal error, so P(none) = Π Φ((ln limit − ln strain)/sd). The two are built up
    separately, so that the smaller keeps its digits.
    """
    damaged = 0.0
    undamaged = 1.0
    for strain in range(count):
        margin = (log_limit - log_strains[strain]) / log_sd
        if margin < _NEGLIGIBLE_TAIL:
            tail = 0.0  # Φ(−|margin|)
            if margin > -_NEGLIGIBLE_TAIL:
                tail = math.erfc(abs(margin) / math.sqrt(2)) / 2
            if margin > 0:
                damaged += undamaged * tail
                undamaged *= 1 - tail
            else:
                damaged += undamaged * (1 - tail)
                undamaged *= tail
    return damaged, undamaged


@compiled
def damage_given(
    k: Array,
    volume_loss: Array,
    e_over_g_nodes: Array,
    e_over_g_weights: Array,
    limits: Array,
    log_sd: float,
    face: float,
    bores: Records,
    wall: Wall,
    rules: Rules,
) -> Array:
    """P(damaged | K, V) and P(undamaged | K, V), as (2, limits, pairs of K and V).

    E/G is integrated by the quadrature that is passed in. The error factors are integrated exactly: each is lognormal
    with a mean of 1, so its logarithm has the mean −sd²/2, which is moved on to the limit.
    """
    probabilities = np.zeros((2, len(limits), len(k)))
    damaged = probabilities[0]
    undamaged = probabilities[1]
    zones = np.empty(MOST_ZONES, ZONE)
    log_strains = np.empty(2 * MOST_ZONES)
    log_limits = np.log(limits) + log_sd**2 / 2
    for pair in range(len(k)):
        count = find_zones(Trough(k[pair], volume_loss[pair], face), bores, wall, rules, zones)
        for node in range(len(e_over_g_nodes)):
            for zone in range(count):
                bending, diagonal = beam_strains(zones[zone], wall.height, e_over_g_nodes[node], rules)
                log_strains[2 * zone] = math.log(max(bending, 1e-300))
                log_strains[2 * zone + 1] = math.log(max(diagonal, 1e-300))
            for limit in range(len(limits)):
                p_any, p_none = _any_strain_reaches(log_limits[limit], log_strains, 2 * count, log_sd)
                damaged[limit, pair] += e_over_g_weights[node] * p_any
                undamaged[limit, pair] += e_over_g_weights[node] * p_none
    return probabilities


@compiled
def strains_of_zones(measured: Any, height: float, e_over_g: Array, rules: Rules) -> Array:
    """Each draw's bending and diagonal strains, zone by zone.

    ``measured`` is (4, draws, zones): the length, deflection, horizontal strain and sagging of each. Unused ones have
    no length.
    """
    strains = np.zeros((len(e_over_g), 2 * measured.shape[2]))
    zone = np.empty(1, ZONE)[0]
    most = 1
    for draw in range(len(e_over_g)):
        for number in range(measured.shape[2]):
            zone.length = measured[0, draw, number]
            if not zone.length:
                break
            zone.deflection = measured[1, draw, number]
            zone.horizontal_strain = measured[2, draw, number]
            zone.sags = measured[3, draw, number] > 0
            strains[draw, 2 * number], strains[draw, 2 * number + 1] = beam_strains(zone, height, e_over_g[draw], rules)
            most = max(most, number + 1)
    return strains[:, : 2 * most]


@compiled
def none_reaches(strains: Array, limits: Array, log_sd: float) -> Array:
    """The probability that none of a draw's strains reaches each limit, as (limits, draws)."""
    undamaged = np.ones((len(limits), len(strains)))
    log_limits = np.log(limits) + log_sd**2 / 2
    least = limits.min() * math.exp(-6 * log_sd)
    log_strains = np.empty(strains.shape[1])
    for draw in range(len(strains)):
        count = 0
        for strain in strains[draw]:
            if strain > least:
                log_strains[count] = math.log(strain)
                count += 1
        for limit in range(len(limits) if count else 0):
            undamaged[limit, draw] = _any_strain_reaches(log_limits[limit], log_strains, count, log_sd)[1]
    return undamaged


@compiled
def bin_by_settlement(
    unit_settlement: Array, volume_loss: Array, damaged: Array, undamaged: Array, width: float, bins: int
) -> Array:
    """The (K, V) grid's weights with damage and without, gathered by predicted settlement, as (points, bins, 2).

    ``unit_settlement`` is (points, K). Times the volume loss it gives a settlement in the unit of ``width``. Bin j is
    centred on j·width, and each weight is shared linearly between the two nearest bins.
    """
    binned = np.zeros((len(unit_settlement), bins, 2))
    for point in range(len(unit_settlement)):
        for row in range(volume_loss.shape[0]):
            bins_per_loss = unit_settlement[point, row] / width
            for column in range(volume_loss.shape[1]):
                position = min(bins_per_loss * volume_loss[row, column], bins - 1.000001)
                lower = int(position)
                upper_share = position - lower
                binned[point, lower, 0] += (1 - upper_share) * damaged[row, column]
                binned[point, lower, 1] += (1 - upper_share) * undamaged[row, column]
                binned[point, lower + 1, 0] += upper_share * damaged[row, column]
                binned[point, lower + 1, 1] += upper_share * undamaged[row, column]
    return binned
