"""A quick stand-in for the finite elements, fitted to a full run's samples and checked on some held out."""

from dataclasses import dataclass

import numpy as np

from georel_core.base.records import Array
from georel_core.models.back_analysis.outputs import Columns
from georel_core.reliability.bus import Samples
from georel_core.reliability.regression import Ridge, leading_directions, ridge

_MOST_DIRECTIONS = 4
_MOST_CHECKS = 300  # held-out runs whose errors are kept
_HOLD_OUT_EVERY = 5  # families of runs


@dataclass(frozen=True, eq=False)
class Surrogate:
    """A ridge regression of ln s, for the largest settlement s, and of each output over s.

    Both are linear in the variables, and up to cubic along the few ``directions`` that matter most. ``errors`` has a
    row of (predicted − true)/s for each of some runs that were held out. ``reach_mm`` is the range of s that the runs
    cover, from their 0.1 % to their 99.9 % point.
    """

    directions: Array
    fit: Ridge
    errors: Array
    reach_mm: tuple[float, float]

    @classmethod
    def of(cls, runs: Samples, columns: Columns) -> "Surrogate | None":
        """Fit it to some runs, or give None if they are too few for so many variables.

        Whole families are held out, since runs with one ancestor are too alike to test each other.
        """
        held_out = runs.families % _HOLD_OUT_EVERY == 0
        fitted = ~held_out
        dimension = runs.u.shape[1]
        if fitted.sum() < 2 * dimension + 100 or held_out.sum() < 30:
            return None
        largest_mm = np.maximum(columns.trough(runs.outputs).max(axis=1), 1e-3)
        targets = np.column_stack([np.log(largest_mm), runs.outputs / largest_mm[:, None]])

        # The directions are found from every seventh output, and from the largest settlement counted nine times.
        guiding_outputs = np.column_stack([np.tile(largest_mm[:, None], 9), targets[:, 1::7]])
        directions = leading_directions(runs.u[fitted], guiding_outputs[fitted], _MOST_DIRECTIONS)
        fit, _ = ridge(_features(runs.u[fitted], directions), targets[fitted])

        checked = np.flatnonzero(held_out)[:: held_out.sum() // _MOST_CHECKS + 1]
        predicted = _outputs(fit(_features(runs.u[checked], directions)))
        errors = (predicted - runs.outputs[checked]) / largest_mm[checked, None]
        least_mm, most_mm = np.quantile(largest_mm, [0.001, 0.999])
        return cls(
            directions=directions,
            fit=Ridge(fit.centre, fit.slopes.astype(np.float32), fit.mean),
            errors=errors.astype(np.float32),
            reach_mm=(float(least_mm), float(most_mm)),
        )

    def __call__(self, u: Array) -> Array:
        """The outputs that it predicts for each row of ``u``, in the finite elements' columns."""
        return _outputs(self.fit(_features(u, self.directions)))


def _features(u: Array, directions: Array) -> Array:
    """The variables u, then every zᵢ·zⱼ and z₁²·zᵢ of their components z along the directions."""
    z = np.clip(u @ directions, -5, 5)
    i, j = np.triu_indices(z.shape[1])
    quadratic = z[:, i] * z[:, j]
    cubic = z[:, :1] ** 2 * z
    return np.hstack([u, quadratic, cubic])


def _outputs(targets: Array) -> Array:
    """The outputs from the regression's targets: ln s, and then each output over s."""
    largest_mm = np.exp(np.clip(targets[:, :1], -20, 20))
    return np.asarray(largest_mm * targets[:, 1:])
