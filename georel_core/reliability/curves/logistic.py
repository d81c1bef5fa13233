"""Log-odds as a cubic spline with a penalty on its bending (Eilers and Marx's P-spline), many fits at once."""

import numpy as np
import scipy

from georel_core.base.records import Array, Indices

_PIECES = 18
_KNOTS = np.arange(-3, _PIECES + 4) / _PIECES
_SLOPE, _BEND = (np.diff(np.eye(_PIECES + 3), order, axis=0) for order in (1, 2))
# A slight pull on the slope keeps it finite where the monitored value separates the failures perfectly.
_PULL = 2e-5 * _SLOPE.T @ _SLOPE + 1e-9 * np.eye(_PIECES + 3)


def basis(share: Array) -> Array:
    return np.asarray(scipy.interpolate.BSpline.design_matrix(np.clip(share, 0, 1), _KNOTS, 3).toarray())


def fit(
    design: Array, failed: Array, stood: Array, offset: Array, stiffness: Array, start: Array | None = None
) -> Array:
    """Coefficients for each row of counts by bin. ``offset`` is the log-odds that unequal sampling adds to a bin."""
    size = design.shape[1]
    products, total = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1), failed + stood
    penalty = stiffness[:, None, None] * (_BEND.T @ _BEND) + _PULL
    found = np.zeros((len(failed), size)) if start is None else np.tile(start, (len(failed), 1))

    def cost(rows: Indices, coefficients: Array) -> Array:
        odds = coefficients @ design.T + offset
        bending = np.einsum("ri,rij,rj->r", coefficients, penalty[rows], coefficients) / 2
        return np.asarray((total[rows] * np.logaddexp(0, odds) - failed[rows] * odds).sum(axis=1) + bending)

    active = np.arange(len(failed))
    costs, length = cost(active, found), np.ones(len(failed))
    for _ in range(200):
        chance = scipy.special.expit(found[active] @ design.T + offset)
        gradient = (total[active] * chance - failed[active]) @ design + (penalty[active] @ found[active, :, None])[
            ..., 0
        ]
        hessian = ((total[active] * chance * (1 - chance)) @ products).reshape(-1, size, size) + penalty[active]
        step = -np.linalg.solve(hessian, gradient[..., None])[..., 0]
        going = (-(gradient * step).sum(axis=1) > 1e-5) & (length[active] > 1e-12)
        if not (active := active[going]).size:
            break
        trial = found[active] + length[active, None] * step[going]
        better = (tried := cost(active, trial)) < costs[active]
        found[active[better]], costs[active[better]] = trial[better], tried[better]
        length[active] = np.minimum(length[active] * np.where(better, 4.0, 0.2), 1.0)
    return found
