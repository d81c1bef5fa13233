"""Ridge regression of many targets at once, with each run's prediction by a fit that left it out."""

from dataclasses import dataclass

import numpy as np
import scipy

from georel_core.base.records import Array

_PENALTIES = np.logspace(-4, 5, 19)


@dataclass(frozen=True, eq=False)
class Ridge:
    """A linear fit. ``centre`` is the features' mean, ``mean`` the targets', and ``slopes`` is (features, targets)."""

    centre: Array
    slopes: Array
    mean: Array

    def __call__(self, features: Array) -> Array:
        """The predicted targets for each row of features."""
        return (features - self.centre) @ self.slopes + self.mean


def ridge(features: Array, targets: Array) -> tuple[Ridge, Array]:
    """The fit and its held-out predictions. Each target gets the penalty λ that predicts it best.

    With U·S·Vᵀ the standardised features, the slopes are V·S/(S² + λ)·Uᵀ·y. Leaving a run out divides its residual by
    1 − h, where its leverage h is its term on the diagonal of U·S²/(S² + λ)·Uᵀ, plus 1/n for the mean.
    """
    centre = features.mean(axis=0)
    sd = features.std(axis=0)
    sd = np.where(sd > 1e-12 * np.abs(centre), sd, np.inf)  # a constant feature gets no slope
    mean = targets.mean(axis=0)
    left, singular, right = scipy.linalg.svd((features - centre) / sd, full_matrices=False)
    projections = left.T @ (targets - mean)

    least_loss = np.full(targets.shape[1], np.inf)
    weights = np.zeros(projections.shape)
    held_out = np.zeros(targets.shape)
    for penalty in _PENALTIES:
        shrinkage = singular**2 / (singular**2 + penalty)
        leverage = np.minimum(left**2 @ shrinkage + 1 / len(left), 1 - 1e-9)
        residuals = targets - mean - left @ (shrinkage[:, None] * projections)
        held_out_errors = residuals / (1 - leverage)[:, None]
        loss = (held_out_errors**2).sum(axis=0)
        better = loss < least_loss
        least_loss[better] = loss[better]
        held_out[:, better] = (targets - held_out_errors)[:, better]
        weights[:, better] = (singular / (singular**2 + penalty))[:, None] * projections[:, better]
    slopes = right.T @ weights / sd[:, None]
    return Ridge(centre, slopes, mean), held_out


def normal_scores(values: Array) -> Array:
    """Φ⁻¹((rank − ½)/n) for each value, ranked within its column. Ties share their mean rank."""
    ranks = scipy.stats.rankdata(values, axis=0)
    return np.asarray(scipy.special.ndtri((ranks - 0.5) / len(values)))


def leading_directions(u: Array, outputs: Array, most: int) -> Array:
    """Orthonormal columns: the directions among the variables along which these outputs change most.

    They are the left singular vectors of a ridge fit's slopes, down to 3 % of the largest singular value.
    """
    fit, _ = ridge(u, normal_scores(outputs))
    directions, singular, _ = np.linalg.svd(fit.slopes, full_matrices=False)
    important = directions[:, singular > 0.03 * singular[0]]
    return np.asarray(important[:, :most])
