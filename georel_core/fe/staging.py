"""Bring a stage to equilibrium.

Whatever a stage changes leaves forces out of balance. They are released in steps, each solved by iterating on a
factorised tangent with Anderson's acceleration, which unlike BFGS copes with friction. A step that fails is halved.
"""

from dataclasses import dataclass

import numpy as np

from georel_core.base.records import Array
from georel_core.base.run_counts import COLLAPSED, DONE, UNCONVERGED
from georel_core.fe.system import System

_MOST_ON_ONE_TANGENT = 25  # iterations
_MOST_MIXED = 15  # earlier iterations, in Anderson's acceleration
_FACTOR_COST = 9  # of one factorisation, in iterations
_SMALLEST_STEP = 1 / 32  # of the usual step
_COLLAPSE_STIFFNESS = 0.02  # of a stage's elastic stiffness: ground that has lost the rest is collapsing


@dataclass(frozen=True)
class Rules:
    """How a stage is solved: in ``steps`` equal steps if it can be, each of at most ``iterations``.

    A step ends when the forces out of balance have a norm under ``tolerance`` times the stage's, or under ``force_kn``.
    Ground that moves more than ``collapse_m`` has collapsed.
    """

    steps: int = 2
    tolerance: float = 1e-3
    force_kn: float = 1e-6
    collapse_m: float = np.inf
    iterations: int = 100


def solve_stage(system: System, loads: Array, rules: Rules, share: float = 1.0) -> int:
    """Release a ``share`` of what is out of balance with these loads. Returns DONE, COLLAPSED or UNCONVERGED.

    A stage has collapsed if a converged step moves too far, or if the smallest step fails with under 2 % of the elastic
    stiffness left. Stiffness is compared by compliance: the work of the stage's forces on the movement that they cause.
    """
    unbalanced = _residual(system, loads, np.zeros(loads.size))
    allowed = max(rules.tolerance * float(np.linalg.norm(unbalanced)), rules.force_kn)
    if not system.factorise(elastic=True):
        return UNCONVERGED
    movement_rate = system.solve(unbalanced)  # displacement for a unit share; it predicts the next step
    elastic_compliance = float(unbalanced @ movement_rate)
    translations = system.layout.freedoms[:, :2]

    released = 0.0
    usual_increment = share / rules.steps
    increment = usual_increment
    while released < share * (1 - 1e-9):
        increment = min(increment, share - released)
        target = loads - (1 - released - increment) * unbalanced
        step, residual_norm = _solve_step(system, target, increment * movement_rate, allowed, rules)
        if residual_norm <= allowed:
            largest_movement = np.abs((system.moved + step)[translations]).max()
            if not largest_movement < rules.collapse_m:
                return COLLAPSED
            system.commit(step)
            released += increment
            movement_rate = step / increment
            increment = min(1.5 * increment, usual_increment)
        elif increment > _SMALLEST_STEP * usual_increment:
            increment /= 2
        else:
            compliance = float(unbalanced @ movement_rate)
            # A mechanism runs away almost in equilibrium; an iteration that diverges is far from it.
            runaway_compliance = 0.0
            if residual_norm < 0.05 * np.linalg.norm(unbalanced):
                runaway_compliance = float(unbalanced @ step / increment)
            if elastic_compliance < _COLLAPSE_STIFFNESS * max(compliance, runaway_compliance):
                return COLLAPSED
            return UNCONVERGED
    return DONE


def _residual(system: System, target: Array, step: Array) -> Array:
    """The forces out of balance after a trial step, without the reactions of the fixed freedoms."""
    residual = target - system.forces(step)
    residual[-1] = 0.0
    return residual


def _solve_step(system: System, target: Array, step: Array, allowed: float, rules: Rules) -> tuple[Array, float]:
    """Iterate from a predicted step towards the ``target`` forces. Gives the step and the norm of its residual."""
    anderson = _Anderson(step.size)
    residual = _residual(system, target, step)
    norm = np.inf
    tangent_renewed = False
    for _ in range(rules.iterations):
        last_norm = norm
        norm = float(np.linalg.norm(residual))
        if norm <= allowed:
            return step, norm

        # An earlier step's factor serves for as long as it promises to finish sooner than a new one could be made.
        too_slow = False
        if not tangent_renewed and anderson.iterations >= 2:
            too_slow = norm * min(norm / last_norm, 1) ** _FACTOR_COST > allowed
        if too_slow or anderson.iterations == _MOST_ON_ONE_TANGENT:
            if not (system.factorise() or system.factorise(elastic=True)):
                break
            anderson.restart()
            tangent_renewed = True

        direction = anderson.direction(step, system.solve(residual), residual)
        step, residual = _line_search(system, target, step, residual, direction)
        if not np.abs(step).max() < 4 * rules.collapse_m:
            break
    return step, float(np.linalg.norm(residual))


def _line_search(system: System, target: Array, start: Array, residual: Array, direction: Array) -> tuple[Array, Array]:
    """The next step and its residual. The move is shortened if the force along it reverses and is no smaller."""
    force_at_start = abs(direction @ residual)
    for length in (1.0, 0.35, 0.1):
        step = start + length * direction
        residual = _residual(system, target, step)
        if direction @ residual > -force_at_start:
            break
    return step, residual


class _Anderson:
    """Anderson's acceleration of the iteration u ← u + c, where c = K⁻¹·r corrects the residual r.

    With ΔU, ΔC and ΔR the changes between earlier iterations, the direction is c − γ·ΔU − γ·ΔC. The weights γ solve
    (ΔC·ΔRᵀ)·γ = ΔC·r, which leaves the least energy out of balance.
    """

    def __init__(self, size: int) -> None:
        self.iterations = 0  # on the present tangent
        self._changes = np.empty((3, _MOST_ON_ONE_TANGENT, size))  # ΔU, ΔC and ΔR
        self._previous = np.empty((3, size))  # u, c and r

    def restart(self) -> None:
        """Forget the earlier iterations, whose corrections came from another tangent."""
        self.iterations = 0

    def direction(self, step: Array, correction: Array, residual: Array) -> Array:
        """Record this iteration, and give the direction in which to move from it."""
        earlier = self.iterations
        current = np.array([step, correction, residual])
        direction = correction
        if earlier > 0:
            self._changes[:, earlier - 1] = current - self._previous
            first = max(earlier - _MOST_MIXED, 0)
            step_changes, correction_changes, residual_changes = self._changes[:, first:earlier]
            gram = correction_changes @ residual_changes.T
            regularised = gram + np.diag(1e-8 * np.diag(gram) + 1e-200)
            weights = np.linalg.solve(regularised, correction_changes @ residual)
            direction = correction - weights @ step_changes - weights @ correction_changes
        self._previous = current
        self.iterations += 1
        return direction
