"""A quick stand-in for the finite elements, fitted to a full run's samples and checked on some held out."""

from dataclasses import dataclass

import numpy as np

from georel_core.base.records import Array
from georel_core.models.back_analysis.outputs import Columns
from georel_core.reliability.bus import Samples
from georel_core.reliability.regression import Ridge, leading_directions, ridge

_CURVED, _CHECKS = 4, 300


@dataclass(frozen=True, eq=False)
class Surrogate:
    """It predicts the logarithm of the largest settlement, and each output over that settlement.

    Both are linear in the variables, and cubic along the few ``directions`` that matter most. ``errors`` are its misses
    over the largest settlement, on families of runs that were held out. ``reach_mm`` is the range that it was fitted
    on.
    """

    directions: Array
    fit: Ridge
    errors: Array
    reach_mm: tuple[float, float]

    @classmethod
    def of(cls, runs: Samples, columns: Columns) -> "Surrogate | None":
        """None if there are too few runs for so many variables."""
        largest = np.maximum(columns.trough(runs.outputs).max(axis=1), 1e-3)
        held = runs.families % 5 == 0
        if (~held).sum() < 2 * runs.u.shape[1] + 100 or held.sum() < 30:
            return None
        targets = np.column_stack([np.log(largest), runs.outputs / largest[:, None]])
        directions = leading_directions(
            runs.u[~held], np.column_stack([*[largest] * 9, targets[:, 1::7]])[~held], _CURVED
        )
        fit = ridge(_features(runs.u[~held], directions), targets[~held])[0]
        reach = np.quantile(largest, [0.001, 0.999])
        rows = np.flatnonzero(held)[:: held.sum() // _CHECKS + 1]
        errors = (_outputs(fit(_features(runs.u[rows], directions))) - runs.outputs[rows]) / largest[rows, None]
        fit = Ridge(fit.centre, fit.slopes.astype(np.float32), fit.mean)
        return cls(directions, fit, errors.astype(np.float32), (float(reach[0]), float(reach[1])))

    def __call__(self, u: Array) -> Array:
        return _outputs(self.fit(_features(u, self.directions)))


def _features(u: Array, directions: Array) -> Array:
    z = np.clip(u @ directions, -5, 5)
    first, second = np.triu_indices(z.shape[1])
    return np.hstack([u, z[:, first] * z[:, second], z[:, :1] ** 2 * z])


def _outputs(predicted: Array) -> Array:
    return np.asarray(np.exp(np.clip(predicted[:, :1], -20, 20)) * predicted[:, 1:])
