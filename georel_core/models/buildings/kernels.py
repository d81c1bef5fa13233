"""The compiled loops: a building's footings on the ground, and the quantile of its strains.

Forces are those of the footings on the ground, in kN. A vector of forces or movements has three entries for each
slider: along the building's length, along its width, and downward. So the third force is positive in compression.
"""

import math

import numpy as np

from georel_core.base.compiled import compiled
from georel_core.base.records import Array, Indices

_X, _Y, _Z = range(3)  # a slider's three entries
_RIGID_MODES = 6  # translations along x, y and z, then rotations about them
_FIRST_VERTICAL_MODE = 2  # sinking and the two tilts are the modes that move the footings vertically
_END_VERTICAL_MODES = 5
_ALONG, _UP, _SHEAR = range(3)  # a façade's strains

_TOLERANCE = 1e-5  # of the mean force of the weight on a slider
_MOST_SWEEPS = 3000
_OVER_RELAXATION = 1.4


@compiled
def _bonded(flexibility: Array, rigid_modes: Array, gap: Array, load: Array) -> tuple[Array, Array]:
    """The forces f that close a gap g between footings and ground and balance a load, and the stiffness K = df/dg.

    With C the flexibility of ground and building together, R the rigid modes and a the building's unknown rigid
    movement, compatibility is C·f = g + R·a and equilibrium is Rᵀ·f = load. Eliminating a gives

        f = K·g + S·load,   S = C⁻¹·R·(Rᵀ·C⁻¹·R)⁻¹,   K = C⁻¹ − S·(C⁻¹·R)ᵀ
    """
    inverse = np.linalg.inv(flexibility)
    mode_forces = inverse @ rigid_modes
    load_spread = mode_forces @ np.linalg.inv(rigid_modes.T @ mode_forces)
    stiffness = inverse - load_spread @ mode_forces.T
    return stiffness @ gap + load_spread @ load, stiffness


@compiled
def _slide(forces: Array, slips: Array, stiffness: Array, friction: float, tolerance: float, relaxation: float) -> bool:
    """Let each slider in turn lift or slip until all keep their limits (projected Gauss–Seidel), and say if they do.

    The limits are no tension, N ≥ 0, and Coulomb's friction, |T| ≤ friction·N. ``slips`` are the footings' movements
    over the ground since the load step began, so a lift-off is negative. ``forces`` and ``slips`` change in place,
    until no sweep changes a force by as much as ``tolerance``.
    """
    for _ in range(_MOST_SWEEPS):
        largest_change = 0.0
        for first in range(0, forces.size, 3):
            x = first + _X
            y = first + _Y
            z = first + _Z

            # Lift until the normal force is zero, or come down, but no further than the ground.
            dz = min(relaxation * forces[z] / stiffness[z, z], -slips[z])
            if dz != 0.0:
                slips[z] += dz
                for j in range(forces.size):
                    forces[j] -= stiffness[z, j] * dz
                largest_change = max(largest_change, abs(dz) * stiffness[z, z])

            # Find the shear that it would carry if it stuck, and slip along that to shed what friction cannot hold.
            spring = max(stiffness[x, x], stiffness[y, y]) / relaxation
            stuck_x = forces[x] + spring * slips[x]
            stuck_y = forces[y] + spring * slips[y]
            stuck_shear = math.hypot(stuck_x, stuck_y)
            shear_limit = friction * max(forces[z], 0.0)
            slip_per_force = 0.0
            if stuck_shear > shear_limit:
                slip_per_force = (1 - shear_limit / stuck_shear) / spring
            dx = slip_per_force * stuck_x - slips[x]
            dy = slip_per_force * stuck_y - slips[y]
            if dx != 0.0 or dy != 0.0:
                slips[x] += dx
                slips[y] += dy
                for j in range(forces.size):
                    forces[j] -= stiffness[x, j] * dx + stiffness[y, j] * dy
                largest_change = max(largest_change, math.hypot(dx, dy) * spring)
        if largest_change < tolerance:
            return True
    return False


@compiled
def _under_weight(flexibility: Array, rigid_modes: Array, sag: Array, load: Array) -> Array:
    """The forces under the building's weight. It goes on as the building rises, so locks in no shear."""
    vertical_flexibility = np.ascontiguousarray(flexibility[_Z::3, _Z::3])
    vertical_modes = np.ascontiguousarray(rigid_modes[_Z::3, _FIRST_VERTICAL_MODE:_END_VERTICAL_MODES])
    vertical_load = load[_FIRST_VERTICAL_MODE:_END_VERTICAL_MODES].copy()
    vertical_forces, _ = _bonded(vertical_flexibility, vertical_modes, sag[_Z::3].copy(), vertical_load)
    forces = np.zeros(sag.size)
    forces[_Z::3] = vertical_forces
    return forces


@compiled
def interact(
    ground_flexibility: Array,
    building_flexibility: Array,
    rigid_modes: Array,
    sag: Array,
    load: Array,
    greenfield: Array,
    friction: float,
    steps: int,
) -> tuple[Array, Array, Array, bool]:
    """The forces under the weight, those after the excavation, the slips, and whether they converged.

    ``sag`` is the footings' movement under the building's weight, and ``load`` that weight's six resultants. The
    ``greenfield`` movement, in m, is applied in equal ``steps``; with none, the footings are bonded to the ground.
    If a step does not converge, all are tried again, four times smaller and without over-relaxation.
    """
    size = greenfield.size
    flexibility = ground_flexibility + building_flexibility
    before = _under_weight(flexibility, rigid_modes, sag, load)
    bonded_change, stiffness = _bonded(flexibility, rigid_modes, -greenfield, np.zeros(_RIGID_MODES))
    slips = np.zeros(size)
    if steps == 0:
        return before, before + bonded_change, slips, True

    tolerance = _TOLERANCE * 3 * load[_Z] / size
    for step_count, relaxation in ((steps, _OVER_RELAXATION), (4 * steps, 1.0)):
        after = before.copy()
        slips[:] = 0.0
        step_slips = np.zeros(size)
        converged = True
        for _ in range(step_count):
            after += bonded_change / step_count
            if converged:
                converged = _slide(after, step_slips, stiffness, friction, tolerance, relaxation)
            # A slip is final, so the next step counts from it. A gap may close again, so it carries over.
            slips += step_slips
            slips[_Z::3] = step_slips[_Z::3]
            step_slips[_X::3] = 0.0
            step_slips[_Y::3] = 0.0
        if converged:
            break
    return before, after, slips, converged


@compiled
def force_changes(
    unit_ground_flexibility: Array,
    unit_building_flexibility: Array,
    rigid_modes: Array,
    unit_sag: Array,
    unit_load: Array,
    ground_kpa: Array,
    building_kpa: Array,
    weight_kn_m: Array,
    greenfield: Array,
    friction: Array,
    steps: int,
) -> tuple[Array, Indices]:
    """For each run, the change in the ground's forces on the building over its modulus, and 1 if it converged.

    The ``unit`` arguments are for unit moduli and weight, and the next five have a row or value for each run.
    Between patches i and j the half-space has the modulus √(Eᵢ·Eⱼ), which keeps its flexibility symmetric and positive
    definite.
    """
    runs = len(greenfield)
    changes = np.empty(greenfield.shape)
    converged = np.empty(runs, np.intp)
    for run in range(runs):
        root_compliance = np.repeat(1 / np.sqrt(ground_kpa[run]), 3)
        before, after, _, run_converged = interact(
            unit_ground_flexibility * np.outer(root_compliance, root_compliance),
            unit_building_flexibility / building_kpa[run],
            rigid_modes,
            weight_kn_m[run] / building_kpa[run] * unit_sag,
            weight_kn_m[run] * unit_load,
            greenfield[run],
            friction[run],
            steps,
        )
        changes[run] = (before - after) / building_kpa[run]
        converged[run] = run_converged
    return changes, converged


@compiled
def principal_strain(strains: Array) -> Array:
    """The larger principal strain, ε₁ = (ε_along + ε_up + √((ε_along − ε_up)² + γ²))/2, positive in tension.

    It is (runs, points), from strains as (runs, 3, points).
    """
    runs, _, points = strains.shape
    principal = np.empty((runs, points), strains.dtype)
    for run in range(runs):
        along = strains[run, _ALONG]
        up = strains[run, _UP]
        shear = strains[run, _SHEAR]
        for i in range(along.size):
            principal[run, i] = (along[i] + up[i] + math.sqrt((along[i] - up[i]) ** 2 + shear[i] ** 2)) / 2
    return principal


@compiled
def upper_quantile(values: Array, area: Array, share: float) -> Array:
    """For each row of ``values``, the value that this share of the points' area exceeds.

    With the points sorted from the largest down, each stands at the middle of its own area, and the value is
    interpolated between them. A row that is negative everywhere gives 0.
    """
    quantiles = np.zeros(len(values))
    wanted_area = share * area.sum()
    for run in range(len(values)):
        row = values[run]
        # Sorting is slow, so first lower a floor until the points above it hold the wanted area and one point more.
        floor = row.max()
        for _ in range(60):
            floor = 0.7 * floor
            top = np.flatnonzero(row >= floor)
            if area[top].sum() > wanted_area + area.max():
                break
        if top.size:
            top = top[np.argsort(-row[top])]
            area_above = np.cumsum(area[top]) - area[top] / 2
            quantiles[run] = np.interp(wanted_area, area_above, row[top])
    return quantiles
