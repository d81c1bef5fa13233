"""The compiled loops of a drive. Lengths are in metres, volume loss is in per cent, and settlement is positive down.

A bore is a chain of straight cells. A length ds at the depth z, with i = K·z and at the plan distance r, gives

    dw = V·(πd²/4)·ds/(2πi²) · exp(−r²/2i²)

and a horizontal movement dw·r/z towards it. Over a cell of length l, with x across it and p along it from its start,
both divided by i, that is exactly

    w = V·(πd²/4)/(√(2π)·i) · exp(−x²/2) · [Φ(p) − Φ(p − l/i)],     u = (i²/z)·∇w

The cells end at the face plus Φ⁻¹(δ)·i.
"""

import math
from typing import Any

import numpy as np

from georel_core.base.compiled import compiled, compiled_fast
from georel_core.base.records import Array, Indices

CELL = np.dtype(
    [(name, float) for name in ("east", "north", "cos", "sin", "length", "depth", "start", "area", "face_shift")]
)
# Along a line of direction s, with n across it: w, ∂²w/∂s², u along it, ∂u/∂s, ∂w/∂n and ∂²w/∂s∂n.
SETTLEMENT, CURVATURE, HORIZONTAL, STRAIN, CROSS_SLOPE, WARP = range(6)
MOST_ZONES = 8
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_FAR = 6.0  # trough widths
_FLAT = 0.005  # a curvature under this share of a wall's largest does not start a zone


@compiled
def _of_cell(
    cell: Any, k: float, face: float, below: float, east: float, north: float, cos: float, sin: float
) -> tuple[float, float, float, float, float, float]:
    """The six quantities for 1 % of volume loss, at a point ``below`` the ground and along the direction (cos, sin)."""
    z = max(cell.depth - below, 0.1 * cell.depth)
    i = k * z
    length = min(cell.length, face + cell.face_shift * k * cell.depth - cell.start)
    p = ((east - cell.east) * cell.cos + (north - cell.north) * cell.sin) / i
    x = ((north - cell.north) * cell.cos - (east - cell.east) * cell.sin) / i
    q = p - length / i
    if face <= 0 or length <= 0 or q > _FAR or p < -_FAR or abs(x) > 2 * _FAR:
        return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    scale = 0.01 * cell.area / (_ROOT_TWO_PI * i) * math.exp(-x * x / 2)
    at_start = scale * math.exp(-p * p / 2) / _ROOT_TWO_PI
    at_end = scale * math.exp(-q * q / 2) / _ROOT_TWO_PI
    w = scale * (math.erfc(-p / math.sqrt(2)) - math.erfc(-q / math.sqrt(2))) / 2
    w_p = (at_start - at_end) / i
    w_x = -x * w / i
    w_pp = (q * at_end - p * at_start) / (i * i)
    w_xx = (x * x - 1) * w / (i * i)
    w_px = -x * w_p / i
    along = cos * cell.cos + sin * cell.sin
    across = sin * cell.cos - cos * cell.sin
    curvature = along * along * w_pp + 2 * along * across * w_px + across * across * w_xx
    warp = along * across * (w_xx - w_pp) + (along * along - across * across) * w_px
    to_horizontal = i * i / z
    slope = along * w_p + across * w_x
    return w, curvature, to_horizontal * slope, to_horizontal * curvature, along * w_x - across * w_p, warp


@compiled
def unit_settlements(cells: Any, first: Indices, width: int, k: Array, faces: Array, points: Array) -> Array:
    """For each point with its own K and face, the settlement from each of ``width`` cells from its ``first``."""
    unit = np.zeros((len(points), width))
    for row in range(len(points)):
        for j in range(min(width, len(cells) - first[row])):
            unit[row, j] = _of_cell(
                cells[first[row] + j], k[row], faces[row], 0.0, points[row, 0], points[row, 1], 1.0, 0.0
            )[0]
    return unit


@compiled_fast
def add_movements(
    cells: Any, face: float, below: float, nodes: Array, k_values: Array, k_of_draw: Indices, losses: Any, out: Any
) -> None:
    """Add one bore's part to ``out``, which is (draws, the first few quantities, nodes).

    A node is its east, north, cos and sin. ``losses`` is (draws, cells). Draws that share a K share its table.
    """
    draws, quantities, count = out.shape
    flat = out.reshape(draws, quantities * count)
    tables = np.zeros((len(k_values), len(cells), quantities * count), np.float32)
    is_felt = np.zeros((len(k_values), len(cells)), np.bool_)
    for row in range(len(k_values)):
        for j in range(len(cells)):
            for n in range(count):
                unit = _of_cell(
                    cells[j], k_values[row], face, below, nodes[n, 0], nodes[n, 1], nodes[n, 2], nodes[n, 3]
                )
                if unit[0] > 1e-25:
                    is_felt[row, j] = True
                    for quantity in range(quantities):
                        tables[row, j, quantity * count + n] = unit[quantity]
    for draw in range(draws):
        row = k_of_draw[draw]
        total = flat[draw]
        for j in range(len(cells)):
            if is_felt[row, j]:
                loss = losses[draw, j]
                table = tables[row, j]
                for column in range(quantities * count):
                    total[column] += loss * table[column]


@compiled
def _spline(ground: Any, at: float, h: float) -> tuple[float, float, float]:
    """w, w′ and w″ at a position counted in nodes, from the cubic that has w and w″ at the two either side."""
    n = min(int(at), ground.shape[1] - 2)
    b = at - n
    a = 1 - b
    w0, w1 = ground[SETTLEMENT, n], ground[SETTLEMENT, n + 1]
    c0, c1 = ground[CURVATURE, n], ground[CURVATURE, n + 1]
    w = a * w0 + b * w1 + ((a**3 - a) * c0 + (b**3 - b) * c1) * h * h / 6
    slope = (w1 - w0) / h + ((1 - 3 * a * a) * c0 + (3 * b * b - 1) * c1) * h / 6
    return w, slope, a * c0 + b * c1


@compiled
def _horizontal(ground: Any, at: float) -> float:
    """From the parabola through the three nearest nodes."""
    n = min(max(int(at + 0.5), 1), ground.shape[1] - 2)
    t = at - n
    before, middle, after = ground[HORIZONTAL, n - 1], ground[HORIZONTAL, n], ground[HORIZONTAL, n + 1]
    return float(middle + t * (after - before) / 2 + t * t * (after - 2 * middle + before) / 2)


@compiled
def _boundaries(ground: Any, h: float, cutoff: float, bounds: Array) -> int:
    """Fill ``bounds`` with the wall's ends, its inflections and its crossings of the cut-off. Gives their count."""
    last = ground.shape[1] - 1
    flat = 0.0
    for n in range(last + 1):
        flat = max(flat, _FLAT * abs(ground[CURVATURE, n]))
    bounds[0] = 0.0
    count = 1
    sign = 0.0
    crossing = 0.0
    for n in range(last + 1):
        curvature = ground[CURVATURE, n]
        if n and curvature * ground[CURVATURE, n - 1] < 0:
            crossing = n - curvature / (curvature - ground[CURVATURE, n - 1])
        if abs(curvature) > flat or n in (0, last):
            if curvature * sign < 0 and count < len(bounds) - 2 and (abs(curvature) > flat or crossing > last - 1):
                bounds[count] = crossing
                count += 1
            sign = curvature if abs(curvature) > flat or curvature * ground[CURVATURE, 1] < 0 else sign
        if n and (ground[SETTLEMENT, n] >= cutoff) != (ground[SETTLEMENT, n - 1] >= cutoff) and count < len(bounds) - 2:
            at = n - (ground[SETTLEMENT, n] - cutoff) / (ground[SETTLEMENT, n] - ground[SETTLEMENT, n - 1])
            w, slope, _ = _spline(ground, at, h)
            bounds[count] = min(max(at - (w - cutoff) / (slope * h), n - 1), n) if slope else at
            count += 1
    bounds[count] = last
    for j in range(2, count):  # an inflection is confirmed only some nodes after it
        while j > 1 and bounds[j] < bounds[j - 1]:
            bounds[j], bounds[j - 1] = bounds[j - 1], bounds[j]
            j -= 1
    return count + 1


@compiled
def _deflection(ground: Any, h: float, start: float, end: float) -> float:
    """The largest gap between the settlement and its chord, by Newton's method from the best node."""
    at_start = _spline(ground, start, h)[0]
    chord = (_spline(ground, end, h)[0] - at_start) / (end - start)
    best = (start + end) / 2
    gap = abs(_spline(ground, best, h)[0] - at_start - chord * (best - start))
    for n in range(int(start) + 1, math.ceil(end)):
        at_node = abs(ground[SETTLEMENT, n] - at_start - chord * (n - start))
        if at_node > gap:
            best = float(n)
            gap = at_node
    _, slope, curvature = _spline(ground, best, h)
    if curvature:
        best = min(max(best - (slope - chord / h) / (curvature * h), start), end)
    return float(max(gap, abs(_spline(ground, best, h)[0] - at_start - chord * (best - start))))


@compiled
def wall_zones(movements: Any, h: float, cutoff: float) -> Any:
    """Each draw's zones, as (4, draws, zones): length, deflection, mean horizontal strain, and 1 if it sags.

    The nodes are h apart. A zone that is not used has no length.
    """
    zones = np.zeros((4, len(movements), MOST_ZONES), np.float32)
    bounds = np.empty(2 * MOST_ZONES)
    for draw in range(len(movements)):
        ground = movements[draw]
        zone = 0
        for j in range(_boundaries(ground, h, cutoff, bounds) - 1):
            start = bounds[j]
            end = bounds[j + 1]
            w, _, curvature = _spline(ground, (start + end) / 2, h)
            if w >= cutoff and (end - start) * h > 1e-2 and zone < MOST_ZONES:
                zones[0, draw, zone] = (end - start) * h
                zones[1, draw, zone] = _deflection(ground, h, start, end)
                zones[2, draw, zone] = (_horizontal(ground, end) - _horizontal(ground, start)) / ((end - start) * h)
                zones[3, draw, zone] = curvature < 0
                zone += 1
    return zones


@compiled
def gathered(predicted: Any, weights: Array, width: float, bins: int) -> Array:
    """``weights`` (draws, columns) by each point's predicted settlement (draws, points), as (points, bins, columns).

    Bin j is centred on j²·width, and each weight is shared linearly between the two nearest.
    """
    binned = np.zeros((predicted.shape[1], bins, weights.shape[1]))
    for point in range(predicted.shape[1]):
        for draw in range(len(weights)):
            squared = min(max(predicted[draw, point], 0.0) / width, (bins - 1.000001) ** 2)
            lower = int(math.sqrt(squared))
            share = (squared - lower * lower) / (2 * lower + 1)
            for column in range(weights.shape[1]):
                binned[point, lower, column] += (1 - share) * weights[draw, column]
                binned[point, lower + 1, column] += share * weights[draw, column]
    return binned
