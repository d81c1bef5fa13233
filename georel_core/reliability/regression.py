"""Ridge regression of many targets at once, with each run's prediction by a fit that left it out."""

from dataclasses import dataclass

import numpy as np
import scipy

from georel_core.base.records import Array

_PENALTIES = np.logspace(-4, 5, 19)


@dataclass(frozen=True, eq=False)
class Ridge:
    centre: Array
    slopes: Array
    mean: Array

    def __call__(self, features: Array) -> Array:
        return (features - self.centre) @ self.slopes + self.mean


def ridge(features: Array, targets: Array) -> tuple[Ridge, Array]:
    """The fit and its held-out predictions. Each target gets the penalty that predicts it best."""
    centre, sd, mean = features.mean(axis=0), features.std(axis=0), targets.mean(axis=0)
    sd = np.where(sd > 1e-12 * np.abs(centre), sd, np.inf)
    left, sizes, right = scipy.linalg.svd((features - centre) / sd, full_matrices=False)
    along, best = left.T @ (targets - mean), np.full(targets.shape[1], np.inf)
    weights, held_out = np.zeros(along.shape), np.zeros(targets.shape)
    for penalty in _PENALTIES:
        kept = sizes**2 / (sizes**2 + penalty)
        leverage = np.minimum(left**2 @ kept + 1 / len(left), 1 - 1e-9)
        missed = (targets - mean - left @ (kept[:, None] * along)) / (1 - leverage)[:, None]
        better = (loss := (missed**2).sum(axis=0)) < best
        best[better], held_out[:, better] = loss[better], (targets - missed)[:, better]
        weights[:, better] = (sizes / (sizes**2 + penalty))[:, None] * along[:, better]
    return Ridge(centre, right.T @ weights / sd[:, None], mean), held_out


def normal_scores(values: Array) -> Array:
    """Of each column's ranks."""
    return np.asarray(scipy.special.ndtri((scipy.stats.rankdata(values, axis=0) - 0.5) / len(values)))


def leading_directions(u: Array, outputs: Array, most: int) -> Array:
    """Orthonormal columns: the directions among the variables along which these outputs change most."""
    directions, sizes, _ = np.linalg.svd(ridge(u, normal_scores(outputs))[0].slopes, full_matrices=False)
    return np.asarray(directions[:, sizes > 0.03 * sizes[0]][:, :most])
