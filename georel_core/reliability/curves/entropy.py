"""Densities of greatest entropy with four given moments (Ching and Hsieh 2006), many at once.

The density is exp(λ·T(z))/Z(λ), with T the first four powers of the standardised value z on a bounded range.
With μ the given moments, λ minimises the convex dual ln Z(λ) − λ·μ, so Newton's method with a line search finds it
wherever it exists. The dual's gradient is E T − μ, and its Hessian is the covariance of T.
"""

from dataclasses import dataclass

import numpy as np

from georel_core.base.records import Array, Indices, Mask

_TOLERANCE = 1e-10  # on Newton's decrement, which no change of scale alters
_MOST_ITERATIONS = 400
_STANDARD_NORMAL = (0.0, -0.5, 0.0, 0.0)  # the multipliers to start from
_PRODUCT_COLUMNS = np.add.outer(np.arange(4), np.arange(4)) + 1  # of E Tᵢ·Tⱼ, among E z … E z⁸


@dataclass(frozen=True, eq=False)
class Densities:
    """A row for each density: its ``multipliers`` λ, and ``log_total``, which is ln Z. z = (value − mean)/sd."""

    mean: float
    sd: float
    multipliers: Array
    log_total: Array
    converged: Mask

    def log_at(self, values: Array) -> Array:
        """λ·T(z) − ln Z, the logarithm of the density per unit of the value, as (densities, values)."""
        z = (values - self.mean) / self.sd
        return self.multipliers @ powers(z, 4).T - self.log_total[:, None]


def powers(z: Array, highest: int) -> Array:
    """The columns z, z² and so on, up to the ``highest`` power."""
    return np.vander(z, highest + 1, increasing=True)[:, 1:]


def max_entropy(moments: Array, mean: float, sd: float, edges: Array) -> Densities:
    """The density for each row of ``moments``, which is E z … E z⁴ with z = (value − mean)/sd.

    ``edges`` are those of the bins that cover its range. Integrals take two Gauss points in each bin.
    """
    half_widths = np.diff(edges) / 2
    gauss_points = np.array([-1, 1]) / np.sqrt(3)
    nodes = (edges[:-1, None] + half_widths[:, None] * (1 + gauss_points)).ravel()
    log_weights = np.log(np.repeat(half_widths, 2))
    node_powers = powers((nodes - mean) / sd, 8)

    def integrate(multipliers: Array) -> tuple[Array, Array]:
        """ln Z and the moments E z … E z⁸, for each row of multipliers."""
        exponent = multipliers @ node_powers[:, :4].T + log_weights
        peak = exponent.max(axis=1, keepdims=True)
        mass = np.exp(np.maximum(exponent - peak, -600))
        total = mass.sum(axis=1, keepdims=True)
        return (np.log(total) + peak)[:, 0], mass @ node_powers / total

    count = len(moments)
    multipliers = np.tile(_STANDARD_NORMAL, (count, 1))
    log_total, fitted_moments = integrate(multipliers)
    converged = np.zeros(count, bool)
    step_length = np.ones(count)
    active = np.flatnonzero(np.isfinite(moments).all(axis=1))
    for _ in range(_MOST_ITERATIONS):
        step, decrement = _newton_step(fitted_moments, moments, active)
        converged[active] = np.abs(decrement) < _TOLERANCE
        continuing = ~converged[active] & (step_length[active] > 1e-14) & (np.abs(step).max(axis=1) < 1e30)
        active = active[continuing]
        if not active.size:
            break

        # A step is taken if the dual falls by 5 % of what its slope promises (Armijo's rule).
        step = step[continuing] * step_length[active, None]
        trial_log_total, trial_moments = integrate(multipliers[active] + step)
        fall = log_total[active] - trial_log_total + (step * moments[active]).sum(axis=1)
        accepted = fall > 0.05 * step_length[active] * decrement[continuing] - 1e-14
        moved = active[accepted]
        multipliers[moved] += step[accepted]
        log_total[moved] = trial_log_total[accepted]
        fitted_moments[moved] = trial_moments[accepted]
        step_length[active] = np.minimum(step_length[active] * np.where(accepted, 4.0, 0.2), 1.0)
    return Densities(mean, sd, multipliers, log_total, converged)


def _newton_step(fitted_moments: Array, moments: Array, rows: Indices) -> tuple[Array, Array]:
    """For these rows, the step −H⁻¹·g and Newton's decrement g·H⁻¹·g."""
    gradient = fitted_moments[rows, :4] - moments[rows]
    products = fitted_moments[rows][:, _PRODUCT_COLUMNS]
    hessian = products - fitted_moments[rows, :4, None] * fitted_moments[rows, None, :4]

    # The powers differ greatly in size, so each is scaled by its root mean square before solving.
    rms = np.sqrt(np.maximum(fitted_moments[rows, 1::2], 1e-100))
    scaled_hessian = hessian / rms[:, :, None] / rms[:, None, :] + 1e-12 * np.eye(4)
    step = -np.linalg.solve(scaled_hessian, (gradient / rms)[..., None])[..., 0] / rms
    return step, -(gradient * step).sum(axis=1)
