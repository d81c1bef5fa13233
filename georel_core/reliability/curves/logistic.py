"""Log-odds as a cubic spline with a penalty on its bending (Eilers and Marx's P-spline), many fits at once."""

import numpy as np
import scipy

from georel_core.base.records import Array, Indices

_PIECES = 18
_COEFFICIENTS = _PIECES + 3
_KNOTS = np.arange(-3, _PIECES + 4) / _PIECES
_SLOPE = np.diff(np.eye(_COEFFICIENTS), 1, axis=0)  # the coefficients' first differences
_BEND = np.diff(np.eye(_COEFFICIENTS), 2, axis=0)  # and their second
# A slight penalty on the slope keeps it finite where the monitored value separates the failures perfectly.
_SLOPE_PENALTY = 2e-5 * _SLOPE.T @ _SLOPE + 1e-9 * np.eye(_COEFFICIENTS)
_MOST_ITERATIONS = 200


def basis(share: Array) -> Array:
    """The cubic B-splines at positions from 0 to 1 along the axis, as (positions, coefficients)."""
    return np.asarray(scipy.interpolate.BSpline.design_matrix(np.clip(share, 0, 1), _KNOTS, 3).toarray())


def fit(
    design: Array, failed: Array, stood: Array, offset: Array, stiffness: Array, start: Array | None = None
) -> Array:
    """The spline's coefficients c for each row of counts by bin, by Newton's method with a line search.

    They minimise Σ (n·ln(1 + exp η) − failed·η) + cᵀ·P·c/2, where n = failed + stood and η = design·c + offset. P is
    the row's ``stiffness`` on the squared second differences of c, plus the slight penalty on the slope. ``offset`` is
    the log-odds that unequal sampling adds to a bin.
    """
    fits = len(failed)
    size = design.shape[1]
    total = failed + stood
    design_products = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)
    penalty = stiffness[:, None, None] * (_BEND.T @ _BEND) + _SLOPE_PENALTY

    def cost(rows: Indices, trial: Array) -> Array:
        log_odds = trial @ design.T + offset
        log_loss = (total[rows] * np.logaddexp(0, log_odds) - failed[rows] * log_odds).sum(axis=1)
        roughness = np.einsum("ri,rij,rj->r", trial, penalty[rows], trial) / 2
        return np.asarray(log_loss + roughness)

    if start is None:
        start = np.zeros(size)
    coefficients = np.tile(start, (fits, 1))
    active = np.arange(fits)
    costs = cost(active, coefficients)
    step_length = np.ones(fits)
    for _ in range(_MOST_ITERATIONS):
        probability = scipy.special.expit(coefficients[active] @ design.T + offset)
        expected = total[active] * probability
        penalty_gradient = (penalty[active] @ coefficients[active, :, None])[..., 0]
        gradient = (expected - failed[active]) @ design + penalty_gradient
        hessian = ((expected * (1 - probability)) @ design_products).reshape(-1, size, size) + penalty[active]
        step = -np.linalg.solve(hessian, gradient[..., None])[..., 0]
        decrement = -(gradient * step).sum(axis=1)
        continuing = (decrement > 1e-5) & (step_length[active] > 1e-12)
        active = active[continuing]
        if not active.size:
            break

        trial = coefficients[active] + step_length[active, None] * step[continuing]
        trial_costs = cost(active, trial)
        accepted = trial_costs < costs[active]
        coefficients[active[accepted]] = trial[accepted]
        costs[active[accepted]] = trial_costs[accepted]
        step_length[active] = np.minimum(step_length[active] * np.where(accepted, 4.0, 0.2), 1.0)
    return coefficients
