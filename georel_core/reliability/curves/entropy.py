"""Densities of greatest entropy with four given moments (Ching and Hsieh 2006), many at once.

The density is exp(λ·T(z))/Z(λ), with T the first four powers of the standardised value z on a bounded range.
λ minimises the convex dual ln Z(λ) − λ·μ, so Newton's method with a line search finds it wherever it exists.
"""

from dataclasses import dataclass

import numpy as np

from georel_core.base.records import Array, Mask

_TOLERANCE = 1e-10  # on Newton's decrement, which no change of scale alters
_PRODUCTS = np.add.outer(np.arange(4), np.arange(4)) + 1


@dataclass(frozen=True, eq=False)
class Densities:
    """A row for each density."""

    mean: float
    sd: float
    multipliers: Array
    log_total: Array
    converged: Mask

    def log_at(self, values: Array) -> Array:
        return self.multipliers @ powers((values - self.mean) / self.sd, 4).T - self.log_total[:, None]


def powers(z: Array, highest: int) -> Array:
    return np.vander(z, highest + 1, increasing=True)[:, 1:]


def max_entropy(moments: Array, mean: float, sd: float, edges: Array) -> Densities:
    """``moments`` has a row of E z … E z⁴ for each density, with z = (value − mean)/sd. ``edges`` bound its range."""
    half = np.diff(edges) / 2
    nodes = (edges[:-1, None] + half[:, None] * (1 + np.array([-1, 1]) / np.sqrt(3))).ravel()  # Gauss's two points
    basis, log_weights = powers((nodes - mean) / sd, 8), np.log(np.repeat(half, 2))

    def state(multipliers: Array) -> tuple[Array, Array]:
        exponent = multipliers @ basis[:, :4].T + log_weights
        peak = exponent.max(axis=1, keepdims=True)
        mass = np.exp(np.maximum(exponent - peak, -600))
        total = mass.sum(axis=1, keepdims=True)
        return (np.log(total) + peak)[:, 0], mass @ basis / total

    multipliers = np.tile([0.0, -0.5, 0.0, 0.0], (len(moments), 1))
    log_total, own = state(multipliers)
    converged, length = np.zeros(len(moments), bool), np.ones(len(moments))
    active = np.flatnonzero(np.isfinite(moments).all(axis=1))
    for _ in range(400):
        gradient = own[active, :4] - moments[active]
        hessian = own[active][:, _PRODUCTS] - own[active, :4, None] * own[active, None, :4]
        size = np.sqrt(np.maximum(own[active, 1::2], 1e-100))
        balanced = hessian / size[:, :, None] / size[:, None, :] + 1e-12 * np.eye(4)
        step = -np.linalg.solve(balanced, (gradient / size)[..., None])[..., 0] / size
        decrement = -(gradient * step).sum(axis=1)
        converged[active] = np.abs(decrement) < _TOLERANCE
        going = ~converged[active] & (length[active] > 1e-14) & (np.abs(step).max(axis=1) < 1e30)
        if not (active := active[going]).size:
            break
        step = step[going] * length[active, None]
        trial_total, trial_own = state(multipliers[active] + step)
        fall = log_total[active] - trial_total + (step * moments[active]).sum(axis=1)
        better = fall > 0.05 * length[active] * decrement[going] - 1e-14
        moved = active[better]
        multipliers[moved] += step[better]
        log_total[moved], own[moved] = trial_total[better], trial_own[better]
        length[active] = np.minimum(length[active] * np.where(better, 4.0, 0.2), 1.0)
    return Densities(mean, sd, multipliers, log_total, converged)
