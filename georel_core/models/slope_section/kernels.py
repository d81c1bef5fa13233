"""The compiled loops: a surface's slices, its factor of safety, and the search for the least.

Along a surface, s runs level from its toe towards its crest, so the mass always slides towards −s.

The kernels call one another and compile the constants below into their code, so they share this file.
"""

import math
from typing import NamedTuple

import numpy as np

from georel_core.base.compiled import compiled_fast as compiled
from georel_core.base.records import Array
from georel_core.base.units import WATER_KN_M3

SLICES = 32
NO_SURFACE = 1e3  # the factor of safety of one that cannot slide
CIRCLE = 0  # a surface's family; weak layer k is 1 + k

# Columns of the section's lines, which are tabulated at even steps of x. AREA is ∫ ground dx, and soil k's top
# is TOP + k.
LOW_WATER, RISE, POND, AREA, TOP = range(5)
# A surface: its family, the x of its toe and of its crest, and two shares that give its shape.
FAMILY, TOE, CREST, FIRST_SHARE, SECOND_SHARE = range(5)
# A sample's inputs. Soil k's start at SOILS + 3·k, and the surcharges follow the last.
WATER, SEISMIC, SOILS = range(3)
UNIT_WEIGHT, COHESION, TAN_FRICTION = range(3)
# Rows of the working table. These are for the slices' edges: s, the surface's level, and what stands above it,
S, LEVEL, _GROUND, _AREA, _POND_M, _COLUMN_KPA, _COLUMN_MOMENT, _PORE_KPA = range(8)
# and these for the slices: the base's sine, cosine and length, its strength, and the loads.
_SIN, _COS, _LENGTH, _COHESION, _TAN, _PORE, _DOWN, _OUTWARD, _MOMENT = range(8, 17)
_ABOVE = 17  # + k: how far soil k's top is above the surface, at each edge

_LEAST_M_ALPHA = 0.2  # after Whitman and Bailey (1967)
_STEEPEST_EXIT = math.tan(math.radians(45))
_STEEPEST_ENTRY = math.tan(math.radians(75))
_PENALTY = 10.0  # on a factor, for a unit share by which a surface is too shallow or misses the shear zone


class Ground(NamedTuple):
    """A section as the kernels take it. ``limits`` has a row of (from, to) for the toe, and one for the crest.

    ``weak_levels`` are tabulated like the ``lines``. ``surcharges`` has a row of (from, to) for each. A soil's row of
    ``field_of`` gives the number of the field of each of its inputs, or −1. A ``shear_within`` of 0 means no zone.
    """

    lines: Array
    weak_levels: Array
    limits: Array
    surcharges: Array
    field_of: np.ndarray
    left: float
    right: float
    bottom: float
    top: float
    least_depth: float
    crack: float
    crack_water: float
    shear_x: float
    shear_level: float
    shear_within: float


def working_table(soils: int) -> Array:
    """For one thread."""
    return np.zeros((_ABOVE + soils + 1, SLICES + 1))


@compiled
def _place(ground: Ground, x: float) -> tuple[int, float]:
    """The row of the lines at or before x, and the share of the way to the next."""
    steps = len(ground.lines) - 1
    position = min(max((x - ground.left) / (ground.right - ground.left), 0.0), 1 - 1e-12) * steps
    return int(position), position - int(position)


@compiled
def _level(ground: Ground, table: Array, column: int, x: float) -> float:
    row, share = _place(ground, x)
    return float(table[row, column] + share * (table[row + 1, column] - table[row, column]))


@compiled
def _circle(ground: Ground, surface: Array, work: Array) -> float:
    """Put an arc's edges in the table, at equal angles. Gives the distance from its centre to a base, or 0 for none.

    Its share is that of the largest half-angle ω at which it neither overhangs nor passes under the firm base. Over a
    chord of length 2a and slope δ, whose middle is h above that base, it touches it if a·(1 − cos ω·cos δ) = h·sin ω.
    """
    width = abs(surface[CREST] - surface[TOE])
    toe_level = _level(ground, ground.lines, TOP, surface[TOE])
    crest_level = _level(ground, ground.lines, TOP, surface[CREST]) - ground.crack
    half_chord = math.hypot(width, crest_level - toe_level) / 2
    slope = math.atan2(crest_level - toe_level, width)
    if crest_level < ground.bottom:
        return 0.0
    height = (toe_level + crest_level) / 2 - ground.bottom
    touching = math.atan2(height, width / 2) + math.acos(min(half_chord / math.hypot(width / 2, height), 1.0))
    half_angle = surface[FIRST_SHARE] * min(math.pi / 2 - abs(slope), touching)
    if half_angle < 1e-5:
        return 0.0
    radius = half_chord / math.sin(half_angle)
    step = 2 * half_angle / SLICES
    base = 2 * radius * math.sin(step / 2)
    sine, cosine = math.sin(slope - half_angle + step / 2), math.cos(slope - half_angle + step / 2)
    step_sine, step_cosine = math.sin(step), math.cos(step)
    work[S, 0] = 0.0
    work[LEVEL, 0] = toe_level
    for i in range(SLICES):
        work[S, i + 1] = work[S, i] + base * cosine
        work[LEVEL, i + 1] = work[LEVEL, i] + base * sine
        sine, cosine = sine * step_cosine + cosine * step_sine, cosine * step_cosine - sine * step_sine
    return radius * math.cos(step / 2)


@compiled
def _along_weak_layer(ground: Ground, surface: Array, work: Array) -> bool:
    """Put in the edges of a plane down to a weak layer, a length along it, and a plane up. False if they are too steep.

    The shares are those of the width under the toe's plane, and of the rest under the crest's.
    """
    width = abs(surface[CREST] - surface[TOE])
    towards = math.copysign(1.0, surface[CREST] - surface[TOE])
    layer = int(surface[FAMILY]) - 1
    wedge = SLICES // 4
    start = surface[FIRST_SHARE] * width
    end = width - surface[SECOND_SHARE] * (width - start)
    if min(start, end - start, width - end) < 1e-6 * width:
        return False
    for i in range(wedge, SLICES - wedge + 1):
        work[S, i] = start + (end - start) * (i - wedge) / (SLICES - 2 * wedge)
        work[LEVEL, i] = _level(ground, ground.weak_levels, layer, surface[TOE] + towards * work[S, i])
    fall = _level(ground, ground.lines, TOP, surface[TOE]) - work[LEVEL, wedge]
    climb = _level(ground, ground.lines, TOP, surface[CREST]) - ground.crack - work[LEVEL, SLICES - wedge]
    for i in range(wedge):
        share = 1 - i / wedge
        work[S, i] = start * (1 - share)
        work[LEVEL, i] = work[LEVEL, wedge] + share * fall
        work[S, SLICES - i] = end + share * (width - end)
        work[LEVEL, SLICES - i] = work[LEVEL, SLICES - wedge] + share * climb
    return bool(fall <= _STEEPEST_EXIT * start and 0 <= climb <= _STEEPEST_ENTRY * (width - end))


@compiled
def _columns(ground: Ground, inputs: Array, toe_x: float, towards: float, work: Array) -> float:
    """At each edge, the ground, the water, and the soils' weight with its moment about level 0.

    Gives the surface's greatest depth, or −1 if it passes through the air.
    """
    lines = ground.lines
    soils = len(ground.field_of)
    step_m = (ground.right - ground.left) / (len(lines) - 1)
    deepest = 0.0
    for i in range(SLICES + 1):
        row, share = _place(ground, toe_x + towards * work[S, i])
        rest = 1 - share
        level = work[LEVEL, i]
        weight = 0.0
        moment = 0.0
        under = level
        top = level
        for k in range(soils - 1, -1, -1):
            top = rest * lines[row, TOP + k] + share * lines[row + 1, TOP + k]
            work[_ABOVE + k, i] = top - level
            if top > under:
                of_soil = inputs[SOILS + 3 * k + UNIT_WEIGHT] * (top - under)
                weight += of_soil
                moment += of_soil * (top + under) / 2
                under = top
        if top < level - 1e-3:
            return -1.0
        deepest = max(deepest, top - level)
        pond = rest * lines[row, POND] + share * lines[row + 1, POND]
        low = rest * lines[row, LOW_WATER] + share * lines[row + 1, LOW_WATER]
        rise = rest * lines[row, RISE] + share * lines[row + 1, RISE]
        water = pond if pond > top + 1e-9 else min(low + inputs[WATER] * rise, top)
        work[_GROUND, i] = top
        work[_AREA, i] = lines[row, AREA] + share * step_m * (lines[row, TOP] + top) / 2
        work[_POND_M, i] = max(pond - top, 0.0)
        work[_COLUMN_KPA, i] = weight
        work[_COLUMN_MOMENT, i] = moment
        work[_PORE_KPA, i] = WATER_KN_M3 * max(water - level, 0.0)
    return deepest


@compiled
def _in_field(ground: Ground, fields: Array, number: int, x: float, level: float) -> float:
    """Bilinear, on a grid that spans the section from its base to its highest point."""
    across = min(max((x - ground.left) / (ground.right - ground.left), 0.0), 1 - 1e-12) * (fields.shape[1] - 1)
    up = min(max((level - ground.bottom) / (ground.top - ground.bottom), 0.0), 1 - 1e-12) * (fields.shape[2] - 1)
    i, j = int(across), int(up)
    a, b = across - i, up - j
    lower = (1 - a) * fields[number, i, j] + a * fields[number, i + 1, j]
    upper = (1 - a) * fields[number, i, j + 1] + a * fields[number, i + 1, j + 1]
    return float((1 - b) * lower + b * upper)


@compiled
def _weight(work: Array, i: int, towards: float) -> tuple[float, float, float]:
    """A slice's weight, its moment about level 0, and the area that a corner of the ground adds to it."""
    width = work[S, i + 1] - work[S, i]
    ground = (work[_GROUND, i] + work[_GROUND, i + 1]) / 2
    height = ground - (work[LEVEL, i] + work[LEVEL, i + 1]) / 2
    column_kpa = (work[_COLUMN_KPA, i] + work[_COLUMN_KPA, i + 1]) / 2
    extra_m2 = towards * (work[_AREA, i + 1] - work[_AREA, i]) - width * ground
    extra = column_kpa / max(height, 1e-9) * extra_m2
    moment = width * (work[_COLUMN_MOMENT, i] + work[_COLUMN_MOMENT, i + 1]) / 2 + extra * ground
    return max(width * column_kpa + extra, 0.0), moment, extra_m2


@compiled
def _pond(work: Array, i: int, extra_m2: float) -> tuple[float, float, float]:
    """A pond's weight on a slice, its thrust γw·(d₁² − d₂²)/2 for its edges' depths, and that thrust's moment."""
    first, second = work[_POND_M, i], work[_POND_M, i + 1]
    if first + second < 1e-9:
        return 0.0, 0.0, 0.0
    level = work[_GROUND, i] + first if first > second else work[_GROUND, i + 1] + second
    area_m2 = max((work[S, i + 1] - work[S, i]) * (first + second) / 2 - extra_m2, 0.0)
    thrust = WATER_KN_M3 * (first**2 - second**2) / 2
    return WATER_KN_M3 * area_m2, thrust, thrust * level - WATER_KN_M3 * (first**3 - second**3) / 3


@compiled
def _slices(ground: Ground, inputs: Array, fields: Array, toe_x: float, towards: float, work: Array) -> None:
    """Each slice's base and loads. A base has each soil's strength over the share of its length that lies in it.

    The loads are V downward, H outward, and H's moment M about the middle of the base.
    """
    soils = len(ground.field_of)
    for i in range(SLICES):
        width = work[S, i + 1] - work[S, i]
        climb = work[LEVEL, i + 1] - work[LEVEL, i]
        length = math.sqrt(width * width + climb * climb)
        level = work[LEVEL, i] + climb / 2
        x = toe_x + towards * (work[S, i] + width / 2)
        cohesion = 0.0
        tangent = 0.0
        under_next = 0.0
        for k in range(soils - 1, -1, -1):
            first, second = work[_ABOVE + k, i], work[_ABOVE + k, i + 1]
            under_top = 1.0
            if k and min(first, second) < -1e-9:
                under_top = max(first, second, 0.0) / (abs(first) + abs(second))
            elif k and max(first, second) < 1e-9:  # it lies on this soil, and shears in the one above
                under_top = 0.0
            share = under_top - under_next
            under_next = under_top
            if share > 0:
                of_c, of_tan = ground.field_of[k, COHESION], ground.field_of[k, TAN_FRICTION]
                at = SOILS + 3 * k
                cohesion += share * (inputs[at + COHESION] if of_c < 0 else _in_field(ground, fields, of_c, x, level))
                tangent += share * (
                    inputs[at + TAN_FRICTION] if of_tan < 0 else _in_field(ground, fields, of_tan, x, level)
                )

        weight, weight_moment, extra_m2 = _weight(work, i, towards)
        pond_down, pond_thrust, pond_moment = _pond(work, i, extra_m2)
        down = weight + pond_down
        for k in range(len(ground.surcharges)):
            loaded = min(x + width / 2, ground.surcharges[k, 1]) - max(x - width / 2, ground.surcharges[k, 0])
            down += inputs[SOILS + 3 * soils + k] * max(loaded, 0.0)
        work[_SIN, i] = climb / length
        work[_COS, i] = width / length
        work[_LENGTH, i] = length
        work[_COHESION, i] = cohesion
        work[_TAN, i] = tangent
        work[_PORE, i] = min((work[_PORE_KPA, i] + work[_PORE_KPA, i + 1]) / 2, down / max(width, 1e-12))
        work[_DOWN, i] = down
        work[_OUTWARD, i] = inputs[SEISMIC] * weight - pond_thrust
        work[_MOMENT, i] = inputs[SEISMIC] * (weight_moment - weight * level) - (pond_moment - pond_thrust * level)

    # The water in a crack is as it was given, or that of the ground if that stands higher.
    last = SLICES - 1
    head = max(ground.crack_water, work[_PORE_KPA, SLICES] / WATER_KN_M3)
    wet = min(head, ground.crack)
    thrust = WATER_KN_M3 * wet * (head - wet / 2)
    work[_OUTWARD, last] += thrust
    above_base = (work[LEVEL, SLICES] - work[LEVEL, last]) / 2
    work[_MOMENT, last] += thrust * above_base + WATER_KN_M3 * wet**2 * (head / 2 - wet / 3)


@compiled
def _bishop(work: Array, radius: float) -> float:
    """Bishop's (1955) simplified method, by Newton's iteration:

    F = Σ (c·b + (V − u·b)·tan φ)/mα / Σ (V·sin α + H·cos α − M/R),   mα = cos α + sin α·tan φ/F
    """
    driving = 0.0
    for i in range(SLICES):
        driving += work[_DOWN, i] * work[_SIN, i] + work[_OUTWARD, i] * work[_COS, i] - work[_MOMENT, i] / radius
    if driving <= 1e-9:
        return NO_SURFACE
    factor = 1.2
    for _ in range(30):
        resisting = 0.0
        slope = 0.0
        for i in range(SLICES):
            width = work[_LENGTH, i] * work[_COS, i]
            strength = work[_COHESION, i] * width + (work[_DOWN, i] - work[_PORE, i] * width) * work[_TAN, i]
            friction = work[_SIN, i] * work[_TAN, i] / factor
            least = min(_LEAST_M_ALPHA, work[_COS, i])
            over_m = 1 / max(work[_COS, i] + friction, least)
            resisting += strength * over_m
            slope += strength * over_m * over_m * friction * (work[_COS, i] + friction > least)
        step = (resisting - factor * driving) / max(driving - slope / factor, 0.05 * driving)
        factor = max(factor + step, factor / 4)
        if abs(step) < 2e-3 * factor:  # Newton's next step would be about its square
            break
    return min(factor, NO_SURFACE)


@compiled
def _spencer(work: Array, factor: float) -> float:
    """Spencer's (1967) method, by Newton's iteration on F and the interslice forces' slope θ. 0 if it has no solution.

    Q = (F·(V·sin α + H·cos α) − c·l − (V·cos α − H·sin α − u·l)·tan φ) / (F·cos(α − θ) + tan φ·sin(α − θ))
    Σ Q = 0,   Σ (Q·(s·sin θ − y·cos θ) − M) = 0

    The equations have false roots, at which those forces dip into the slope or a divisor nears zero. They are refused,
    though a pond's thrust may tilt the forces a little that way.
    """
    angle = 0.7 * math.atan2(work[LEVEL, SLICES] - work[LEVEL, 0], work[S, SLICES])
    least_angle = -0.35 if work[_POND_M, 0] > 1e-6 else -0.02
    for _ in range(20):
        sine, cosine = math.sin(angle), math.cos(angle)
        force = force_by_factor = force_by_angle = moment = moment_by_factor = moment_by_angle = 0.0
        least_divisor = np.inf
        for i in range(SLICES):
            tangent = work[_TAN, i]
            driving = work[_DOWN, i] * work[_SIN, i] + work[_OUTWARD, i] * work[_COS, i]
            normal = work[_DOWN, i] * work[_COS, i] - work[_OUTWARD, i] * work[_SIN, i]
            resisting = work[_COHESION, i] * work[_LENGTH, i] + (normal - work[_PORE, i] * work[_LENGTH, i]) * tangent
            along = work[_COS, i] * cosine + work[_SIN, i] * sine
            across = work[_SIN, i] * cosine - work[_COS, i] * sine
            divisor = factor * along + tangent * across
            least_divisor = min(least_divisor, divisor)
            q = (factor * driving - resisting) / divisor
            q_by_factor = (driving - q * along) / divisor
            q_by_angle = -q * (factor * across - tangent * along) / divisor
            s = (work[S, i] + work[S, i + 1]) / 2
            y = (work[LEVEL, i] + work[LEVEL, i + 1]) / 2 - work[LEVEL, 0]
            lever = s * sine - y * cosine
            force += q
            force_by_factor += q_by_factor
            force_by_angle += q_by_angle
            moment += q * lever - work[_MOMENT, i]
            moment_by_factor += q_by_factor * lever
            moment_by_angle += q_by_angle * lever + q * (s * cosine + y * sine)
        determinant = force_by_factor * moment_by_angle - force_by_angle * moment_by_factor
        factor_step = (moment * force_by_angle - force * moment_by_angle) / determinant
        angle_step = (force * moment_by_factor - moment * force_by_factor) / determinant
        if not abs(factor_step) + abs(angle_step) < np.inf:
            return 0.0
        damping = min(1.0, 0.4 * factor / (abs(factor_step) + 1e-30), 0.2 / (abs(angle_step) + 1e-30))
        factor += damping * factor_step
        angle += damping * angle_step
        if abs(factor_step) < 1e-3 * factor and abs(angle_step) < 5e-3:
            return factor if least_divisor > 0.1 * factor and least_angle < angle < 1.1 else 0.0
    return 0.0


@compiled
def _ordinary(work: Array) -> float:
    """The base's strength over the loads along it, with no interslice force: a start for Spencer's method."""
    driving = 0.0
    resisting = 0.0
    for i in range(SLICES):
        driving += work[_DOWN, i] * work[_SIN, i] + work[_OUTWARD, i] * work[_COS, i]
        effective = (work[_DOWN, i] - work[_PORE, i] * work[_LENGTH, i] * work[_COS, i]) * work[_COS, i]
        resisting += work[_COHESION, i] * work[_LENGTH, i] + effective * work[_TAN, i]
    return resisting / driving if driving > 1e-9 else NO_SURFACE


@compiled
def _miss(ground: Ground, s: float, work: Array) -> float:
    """By how much the surface misses the shear zone, which is at s, as a share of the section's height."""
    level = np.interp(s, work[S], work[LEVEL])
    beyond = max(-s, s - work[S, SLICES], 0.0)
    return float(max(abs(level - ground.shear_level) - ground.shear_within, 0.0) + beyond) / (
        ground.top - ground.bottom
    )


@compiled
def factor_of(ground: Ground, inputs: Array, fields: Array, surface: Array, spencer: bool, work: Array) -> float:
    """One surface's factor of safety, raised steeply if it is too shallow or misses the shear zone.

    A circle on which Spencer's equations have no solution near Bishop's keeps Bishop's, so that it is not lost.
    """
    if abs(surface[CREST] - surface[TOE]) < 2e-3 * (ground.right - ground.left):
        return NO_SURFACE
    is_circle = surface[FAMILY] == CIRCLE
    radius = _circle(ground, surface, work) if is_circle else np.inf
    if not radius or not (is_circle or _along_weak_layer(ground, surface, work)):
        return NO_SURFACE
    towards = math.copysign(1.0, surface[CREST] - surface[TOE])
    depth = _columns(ground, inputs, surface[TOE], towards, work)
    if depth <= 0:
        return NO_SURFACE
    _slices(ground, inputs, fields, surface[TOE], towards, work)
    factor = _bishop(work, radius) if is_circle else _ordinary(work)
    if factor < NO_SURFACE and (spencer or not is_circle):
        solved = _spencer(work, factor)
        if not is_circle:
            factor = solved or NO_SURFACE
        elif 0.75 < solved / factor < 1.33:
            factor = solved
    shortfall = max(1 - depth / ground.least_depth, 0.0) if ground.least_depth else 0.0
    if ground.shear_within:
        shortfall += 5 * _miss(ground, towards * (ground.shear_x - surface[TOE]), work)
    return float(min(factor + _PENALTY * shortfall * max(factor, 0.1), NO_SURFACE))


@compiled
def _within_limits(ground: Ground, surface: Array) -> None:
    for end in range(2):
        surface[TOE + end] = min(max(surface[TOE + end], ground.limits[end, 0]), ground.limits[end, 1])
        surface[FIRST_SHARE + end] = min(max(surface[FIRST_SHARE + end], 1e-3), 1.0)


@compiled
def _refine(
    ground: Ground,
    inputs: Array,
    fields: Array,
    surface: Array,
    spencer: bool,
    step: float,
    tolerance: float,
    work: Array,
) -> float:
    """Nelder and Mead's simplex, from a surface and steps of this share of its size. It moves the surface."""
    size = 3 if surface[FAMILY] == CIRCLE else 4
    simplex = np.empty((size + 3, 5))
    factors = np.empty(size + 1)
    trial, further = simplex[size + 1], simplex[size + 2]
    width = surface[CREST] - surface[TOE]
    for corner in range(size + 1):
        simplex[corner] = surface
        if corner == TOE:
            simplex[corner, TOE] += step * width
        elif corner == CREST:
            simplex[corner, CREST] -= step * width
        elif corner:
            simplex[corner, corner] += step if surface[corner] < 0.5 else -step
        _within_limits(ground, simplex[corner])
        factors[corner] = factor_of(ground, inputs, fields, simplex[corner], spencer, work)
    for _ in range(300):
        best, worst = factors.argmin(), factors.argmax()
        if factors[worst] - factors[best] <= tolerance * factors[best]:
            break
        _move(ground, simplex, size, worst, 1.0, trial)
        factor = factor_of(ground, inputs, fields, trial, spencer, work)
        beaten = 0
        for corner in range(size + 1):
            beaten += factor < factors[corner]
        if beaten > size or beaten < 2:  # the best so far goes further; one that gains little comes back
            _move(ground, simplex, size, worst, 2.0 if beaten > size else (0.5 if beaten else -0.5), further)
            other = factor_of(ground, inputs, fields, further, spencer, work)
            if other < factor:
                factor = other
                trial[:] = further
        if factor < factors[worst]:
            simplex[worst] = trial
            factors[worst] = factor
            continue
        for corner in range(size + 1):
            if corner != best:
                for column in range(1, size + 1):
                    simplex[corner, column] = (simplex[corner, column] + simplex[best, column]) / 2
                factors[corner] = factor_of(ground, inputs, fields, simplex[corner], spencer, work)
    surface[:] = simplex[factors.argmin()]
    return float(factors.min())


@compiled
def _move(ground: Ground, simplex: Array, size: int, worst: int, reach: float, moved: Array) -> None:
    """From the middle of the other corners, away from the worst by ``reach`` times its distance."""
    moved[:] = simplex[worst]
    for column in range(1, size + 1):
        middle = -simplex[worst, column] / size
        for corner in range(size + 1):
            middle += simplex[corner, column] / size
        moved[column] = middle + reach * (middle - simplex[worst, column])
    _within_limits(ground, moved)


@compiled
def is_near(first: Array, second: Array, share: float) -> bool:
    """Whether two surfaces are of one family, and differ by under this share of the first's size."""
    reach = share * abs(first[CREST] - first[TOE])
    return bool(
        first[FAMILY] == second[FAMILY]
        and max(abs(first[TOE] - second[TOE]), abs(first[CREST] - second[CREST])) < reach
        and max(abs(first[FIRST_SHARE] - second[FIRST_SHARE]), abs(first[SECOND_SHARE] - second[SECOND_SHARE])) < share
    )


@compiled
def search(
    ground: Ground, inputs: Array, fields: Array, starts: Array, spencer: bool, thorough: bool, work: Array
) -> tuple[Array, Array]:
    """Each sample's least factor of safety, and its surface.

    Every start is tried, and the best few that are unlike one another are refined: many if it is ``thorough``, and
    otherwise only those that come close to the best.
    """
    factors = np.full(len(inputs), NO_SURFACE)
    surfaces = np.zeros((len(inputs), 5))
    at_starts = np.empty(len(starts))
    surface = np.empty(5)
    for sample in range(len(inputs)):
        for start in range(len(starts)):
            at_starts[start] = factor_of(ground, inputs[sample], fields[sample], starts[start], spencer, work)
        surfaces[sample] = starts[0]
        worth_trying = NO_SURFACE if thorough else min(1.03 * at_starts.min(), NO_SURFACE)
        for _ in range(10 if thorough else 2):
            start = int(at_starts.argmin())
            if at_starts[start] >= worth_trying:
                break
            surface[:] = starts[start]
            if thorough:
                for step in (0.1, 0.03):
                    _refine(ground, inputs[sample], fields[sample], surface, spencer, step, 1e-4, work)
            factor = _refine(ground, inputs[sample], fields[sample], surface, spencer, 0.04, 2e-4, work)
            if factor < factors[sample]:
                factors[sample] = factor
                surfaces[sample] = surface
            for other in range(len(starts)):
                if is_near(starts[start], starts[other], 0.22):
                    at_starts[other] = NO_SURFACE
    return factors, surfaces
