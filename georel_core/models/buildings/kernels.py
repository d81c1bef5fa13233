"""The compiled loops: a building's footings on the ground, and the quantile of its strains.

Forces are those of the footings on the ground, three for each slider, and the third is positive in compression.
"""

import math

import numpy as np

from georel_core.base.compiled import compiled
from georel_core.base.records import Array, Indices

_TOLERANCE = 1e-5  # of the mean force of the weight on a slider


@compiled
def _held(flexibility: Array, rigid: Array, gap: Array, load: Array) -> tuple[Array, Array]:
    """The forces that close a gap and balance a load, and the stiffness against any further gap."""
    inverse = np.linalg.inv(flexibility)
    pushed = inverse @ rigid
    spread = pushed @ np.linalg.inv(rigid.T @ pushed)
    stiffness = inverse - spread @ pushed.T
    return stiffness @ gap + spread @ load, stiffness


@compiled
def _slide(forces: Array, slips: Array, stiffness: Array, friction: float, tolerance: float, boost: float) -> bool:
    """Let each slider in turn slip or lift until all keep their limits (projected Gauss–Seidel). It works in place.

    ``slips`` are the footings' movements over the ground since the load step began, so a lift-off is negative.
    """
    for _ in range(3000):
        largest = 0.0
        for k in range(0, forces.size, 3):
            n = k + 2
            change = min(boost * forces[n] / stiffness[n, n], -slips[n])
            if change != 0.0:
                slips[n] += change
                for j in range(forces.size):
                    forces[j] -= stiffness[n, j] * change
                largest = max(largest, abs(change) * stiffness[n, n])
            spring = max(stiffness[k, k], stiffness[k + 1, k + 1]) / boost
            x, y = forces[k] + spring * slips[k], forces[k + 1] + spring * slips[k + 1]
            size, limit = math.hypot(x, y), friction * max(forces[n], 0.0)
            share = (1 - limit / size) / spring if size > limit else 0.0
            dx, dy = share * x - slips[k], share * y - slips[k + 1]
            if dx != 0.0 or dy != 0.0:
                slips[k] += dx
                slips[k + 1] += dy
                for j in range(forces.size):
                    forces[j] -= stiffness[k, j] * dx + stiffness[k + 1, j] * dy
                largest = max(largest, math.hypot(dx, dy) * spring)
        if largest < tolerance:
            return True
    return False


@compiled
def interact(
    ground: Array,
    building: Array,
    rigid: Array,
    sag: Array,
    load: Array,
    greenfield: Array,
    friction: float,
    steps: int,
) -> tuple[Array, Array, Array, bool]:
    """The forces under the weight, those after the excavation, the slips, and whether they converged.

    The weight goes on as the building rises, so it locks in no shear. With no ``steps`` the footings are bonded.
    """
    flexibility, size = ground + building, greenfield.size
    upright, before, slips = np.ascontiguousarray(rigid[2::3, 2:5]), np.zeros(size), np.zeros(size)
    before[2::3] = _held(np.ascontiguousarray(flexibility[2::3, 2::3]), upright, sag[2::3].copy(), load[2:5].copy())[0]
    pull, stiffness = _held(flexibility, rigid, -greenfield, np.zeros(6))
    if steps == 0:
        return before, before + pull, slips, True
    tolerance = _TOLERANCE * 3 * load[2] / size
    for parts, boost in ((steps, 1.4), (4 * steps, 1.0)):
        forces, step_slips, converged = before.copy(), np.zeros(size), True
        slips[:] = 0.0
        for _ in range(parts):
            forces += pull / parts
            converged = converged and _slide(forces, step_slips, stiffness, friction, tolerance, boost)
            slips += step_slips
            slips[2::3] = step_slips[2::3]  # a gap carries over, and a slip does not
            step_slips[0::3], step_slips[1::3] = 0.0, 0.0
        if converged:
            break
    return before, forces, slips, converged


@compiled
def changes(
    unit_ground: Array,
    unit_building: Array,
    rigid: Array,
    sag: Array,
    load: Array,
    soil: Array,
    modulus: Array,
    weight: Array,
    greenfield: Array,
    friction: Array,
    steps: int,
) -> tuple[Array, Indices]:
    """For each run, the change in the ground's forces on the building over its modulus, and 1 if it converged.

    Between two patches the half-space has the geometric mean of their moduli, which keeps it symmetric and stable.
    """
    found, converged = np.empty(greenfield.shape), np.empty(len(greenfield), np.intp)
    for run in range(len(greenfield)):
        soft, ratio = np.repeat(1 / np.sqrt(soil[run]), 3), weight[run] / modulus[run]
        ground, building = unit_ground * np.outer(soft, soft), unit_building / modulus[run]
        before, after, _, ended = interact(
            ground, building, rigid, ratio * sag, weight[run] * load, greenfield[run], friction[run], steps
        )
        found[run], converged[run] = (before - after) / modulus[run], ended
    return found, converged


@compiled
def tensile(strains: Array) -> Array:
    """The largest principal strain, from (runs, 3, points)."""
    found = np.empty((strains.shape[0], strains.shape[2]), strains.dtype)
    for run in range(strains.shape[0]):
        along, up, shear = strains[run, 0], strains[run, 1], strains[run, 2]
        for i in range(along.size):
            found[run, i] = (along[i] + up[i] + math.sqrt((along[i] - up[i]) ** 2 + shear[i] ** 2)) / 2
    return found


@compiled
def upper_quantile(values: Array, area: Array, share: float) -> Array:
    """For each row, the value that this share of the area exceeds."""
    found, wanted = np.empty(len(values)), share * area.sum()
    for run in range(len(values)):
        row, floor = values[run], values[run].max()
        for _ in range(60):  # only the top of the row is sorted
            floor = 0.7 * floor
            top = np.flatnonzero(row >= floor)
            if area[top].sum() > wanted + area.max():
                break
        top = top[np.argsort(-row[top])]
        found[run] = np.interp(wanted, np.cumsum(area[top]) - area[top] / 2, row[top]) if top.size else 0.0
    return found
