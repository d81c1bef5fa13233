"""Bring a stage to equilibrium.

Whatever a stage changes leaves forces out of balance. They are released in steps, each solved by iterating on a
factorised tangent with Anderson's acceleration, which unlike BFGS copes with friction. A step that fails is halved.
"""

from dataclasses import dataclass

import numpy as np

from georel_core.base.records import Array
from georel_core.base.run_counts import COLLAPSED, DONE, UNCONVERGED
from georel_core.fe.system import System

_RENEW, _MEMORY = 25, 15  # iterations on one tangent, and how many of them are mixed
_FACTOR_COST = 9  # in iterations
_SMALLEST = 1 / 32  # of the usual step
_SOFT = 0.02  # of a stage's elastic stiffness: ground that has lost the rest is collapsing


@dataclass(frozen=True)
class Rules:
    """A step ends when the forces out of balance have a norm under ``tolerance`` times the stage's, or ``force_kn``.

    Ground that moves more than ``collapse_m`` has collapsed.
    """

    steps: int = 2
    tolerance: float = 1e-3
    force_kn: float = 1e-6
    collapse_m: float = np.inf
    iterations: int = 100


def solve_stage(system: System, loads: Array, rules: Rules, share: float = 1.0) -> int:
    """Release a ``share`` of what is out of balance with these loads. Returns how it ended."""
    nothing = np.zeros(loads.size)
    unbalanced = loads - system.forces(nothing)
    unbalanced[-1] = 0.0
    allowed = max(rules.tolerance * float(np.linalg.norm(unbalanced)), rules.force_kn)
    if not system.factorise(elastic=True):
        return UNCONVERGED
    pace = system.solve(unbalanced)
    elastic, done, usual = float(unbalanced @ pace), 0.0, share / rules.steps
    size, moves = usual, system.layout.freedoms[:, :2]
    while done < share * (1 - 1e-9):
        size = min(size, share - done)
        step, rest = _step(system, loads - (1 - done - size) * unbalanced, size * pace, allowed, rules)
        converged = rest <= allowed
        too_far = not np.abs((system.moved + step)[moves]).max() < rules.collapse_m
        if converged and too_far:
            return COLLAPSED
        if converged:
            system.commit(step)
            done, pace, size = done + size, step / size, min(1.5 * size, usual)
        elif size > _SMALLEST * usual:
            size /= 2
        else:
            # A mechanism runs away almost in equilibrium; an iteration that diverges is far from it.
            running = unbalanced @ step / size if rest < 0.05 * np.linalg.norm(unbalanced) else 0.0
            return COLLAPSED if elastic < _SOFT * max(unbalanced @ pace, running) else UNCONVERGED
    return DONE


def _step(system: System, target: Array, step: Array, allowed: float, rules: Rules) -> tuple[Array, float]:
    """The step, and the norm of the forces that it leaves out of balance."""

    def residual(trial: Array) -> Array:
        found = target - system.forces(trial)
        found[-1] = 0.0
        return found

    # The changes, from one iteration to the next, in the step, its correction and its residual.
    history, rest, before = np.empty((3, _RENEW, step.size)), residual(step), np.empty((3, step.size))
    kept, size, own = -1, np.inf, False
    for _ in range(rules.iterations):
        last, size, kept = size, float(np.linalg.norm(rest)), kept + 1
        if size <= allowed:
            return step, size
        # The factor in hand serves for as long as its pace promises to finish sooner than a new one would.
        if kept == _RENEW or (not own and kept >= 2 and size * min(size / last, 1) ** _FACTOR_COST > allowed):
            if not (system.factorise() or system.factorise(elastic=True)):
                break
            kept, own = 0, True
        direction = system.solve(rest)
        now = np.array([step, direction, rest])
        if kept:  # Anderson's mix of the earlier iterations: the one that leaves the least energy out of balance
            history[:, kept - 1] = now - before
            steps, corrections, residuals = history[:, max(kept - _MEMORY, 0) : kept]
            gram = corrections @ residuals.T
            mix = np.linalg.solve(gram + np.diag(1e-8 * np.diag(gram) + 1e-200), corrections @ rest)
            direction = direction - mix @ steps - mix @ corrections
        before, push = now, abs(direction @ rest)
        for length in (1.0, 0.35, 0.1):  # shorter, if it overshoots
            if direction @ (rest := residual(step := before[0] + length * direction)) > -push:
                break
        if not np.abs(step).max() < 4 * rules.collapse_m:
            break
    return step, float(np.linalg.norm(rest))
