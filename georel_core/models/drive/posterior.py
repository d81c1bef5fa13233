"""The ground given the readings: its most probable state by Gauss–Newton, and draws from the normal about that.

With few readings the normal is a poor fit, so the draws are then reweighted by the exact posterior. The two
directions of largest variance are drawn from Sobol's sequence and stretched, with weights, to reach the tails.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy

from georel_core.base.records import Array, Mask
from georel_core.base.text import some
from georel_core.models.drive.case import DriveCase
from georel_core.models.drive.ground import BATCHES, Ground
from georel_core.models.drive.prior import Prior
from georel_core.models.drive.readings import Predictor, Readings

_MOST_STEPS = 40
_LEADING = 6
_STRETCH = 2.6
_FEW_ROWS = 60
_LEAST_EFFECTIVE_SHARE = 0.05
_DISAGREES = 4.0  # standard deviations
_NEIGHBOURS_M = 20.0
_FEWEST_FOR_MISFIT = 10  # points
_ROUNDS = 4
_LEAST_SHARE_APART = 0.03


@dataclass(frozen=True, eq=False)
class Posterior:
    """``left_out`` marks the points that disagree with their neighbours.

    ``misfit`` is the factor by which the readings' errors were widened, to match their scatter about the troughs.
    """

    ground: Ground
    left_out: Mask
    misfit: float
    warnings: tuple[str, ...]


class _Mode(NamedTuple):
    """The unknowns, their precision, the whitened residuals of every row, and their derivatives by the unknowns."""

    unknowns: Array
    precision: Any
    residuals: Array
    derivatives: Any
    has_converged: bool = True


def posterior(case: DriveCase, readings: Readings, draws: int, seed: int) -> Posterior:
    """``draws`` is a power of two."""
    prior = Prior(case)
    mode = _Mode(np.zeros(prior.precision.shape[0]), prior.precision, np.zeros(0), None)
    left_out = np.zeros(len(readings.names), bool)
    if not readings.names:
        values, log_weights, _ = _draw(prior, mode, _root(mode), draws, seed)
        return Posterior(_ground(prior, values, log_weights), left_out, 1.0, ())

    predictor = Predictor(case, prior.lines, readings)
    misfit = 1.0
    for last in np.arange(_ROUNDS) == _ROUNDS - 1:
        weights = ~left_out[predictor.point] / misfit
        mode = _most_probable(prior, predictor, weights, mode.unknowns)
        root = _root(mode)
        if last:
            break
        scatter, at_odds = _disagreement(predictor, mode, root, weights, left_out, prior)
        if not at_odds.any() and scatter < 1.15 * misfit:
            break
        left_out |= at_odds
        misfit = scatter

    values, log_weights, unknowns = _draw(prior, mode, root, draws, seed)
    ground = _ground(prior, values, log_weights)
    if predictor.point.size <= _FEW_ROWS:
        away = unknowns - mode.unknowns
        residuals = weights[:, None] * predictor.whiten(predictor.observed_mm[:, None] - predictor.predicted_mm(values))
        exact = (residuals**2).sum(axis=0) + ((unknowns @ prior.precision) * unknowns).sum(axis=1)
        reweighted = _ground(prior, values, log_weights + (((away @ mode.precision) * away).sum(axis=1) - exact) / 2)
        if 1 / (reweighted.weights**2).sum() > _LEAST_EFFECTIVE_SHARE * draws:
            ground = reweighted
    warnings = _warnings(prior, predictor, mode, left_out, misfit)
    warnings += _on_face_share(prior, predictor, mode, root, weights)
    return Posterior(ground, left_out, misfit, tuple(warnings))


def _most_probable(prior: Prior, predictor: Predictor, weights: Array, start: Array) -> _Mode:
    """It minimises ‖weights·whiten(observed − predicted)‖² + xᵀ·Q·x. A step that does not lower that is halved."""

    def at(unknowns: Array) -> tuple[float, _Mode]:
        u = prior.to_normal @ unknowns
        predicted_mm, by_value = predictor.linearised(prior.values(u))
        by_u = scipy.sparse.diags_array((prior.values(u + 0.01) - prior.values(u - 0.01)) / 0.02)
        residuals = predictor.whiten(predictor.observed_mm - predicted_mm)
        cost = float(np.sum((weights * residuals) ** 2) + unknowns @ (prior.precision @ unknowns))
        derivatives = predictor.whiten(by_value @ by_u)
        weighted = scipy.sparse.diags_array(weights) @ derivatives
        precision = prior.precision + prior.to_normal.T @ (weighted.T @ weighted) @ prior.to_normal
        return cost, _Mode(unknowns, precision, residuals, derivatives)

    cost, mode = at(start)
    for _ in range(_MOST_STEPS):
        downhill = (
            prior.to_normal.T @ (mode.derivatives.T @ (weights**2 * mode.residuals)) - prior.precision @ mode.unknowns
        )
        step = scipy.sparse.linalg.spsolve(scipy.sparse.csc_array(mode.precision), downhill)
        if downhill @ step < 0.01 + 1e-4 * step.size:
            return mode
        step /= max(1.0, np.abs(prior.to_normal @ step).max() / 3)
        for _ in range(8):
            trial_cost, trial = at(mode.unknowns + step)
            if trial_cost < cost:
                break
            step /= 2
        else:
            return mode
        cost, mode = trial_cost, trial
    return mode._replace(has_converged=False)


def _root(mode: _Mode) -> Array:
    """R, with R·Rᵀ the covariance of the unknowns."""
    factor = scipy.linalg.cholesky(mode.precision.toarray(), overwrite_a=True, check_finite=False)
    return np.asarray(scipy.linalg.lapack.dtrtri(factor, overwrite_c=True)[0])


def _disagreement(
    predictor: Predictor, mode: _Mode, root: Array, weights: Array, left_out: Mask, prior: Prior
) -> tuple[float, Mask]:
    """The usual misfit, and the points that are far beyond it and worse than any of two or more neighbours.

    Against the fit to all other points, a point's residuals r have χ² = rᵀ·(I − H)⁻¹·r, with H its block of the hat
    matrix. Wilson and Hilferty's cube root turns that into standard deviations.
    """
    of_u = prior.to_normal @ root
    covariance = of_u @ of_u.T
    starts = np.searchsorted(predictor.point, np.arange(left_out.size + 1))
    rows = np.diff(starts)
    per_row = np.zeros(left_out.size)
    derivatives = scipy.sparse.csr_array(mode.derivatives)
    used = np.flatnonzero(~left_out & predictor.is_felt)
    for point in used:
        first, last = starts[point : point + 2]
        entries = slice(*derivatives.indptr[[first, last]])
        columns, column_of = np.unique(derivatives.indices[entries], return_inverse=True)
        block = np.zeros((rows[point], columns.size))
        block[np.repeat(np.arange(rows[point]), np.diff(derivatives.indptr[first : last + 1])), column_of] = (
            derivatives.data[entries]
        )
        hat = weights[first] ** 2 * block @ covariance[np.ix_(columns, columns)] @ block.T
        residuals = mode.residuals[first:last]
        per_row[point] = residuals @ np.linalg.solve((1 + 1e-9) * np.eye(rows[point]) - hat, residuals) / rows[point]
    expected = 1 - 2 / (9 * rows)
    scatter = 1.0
    if used.size >= _FEWEST_FOR_MISFIT:
        scatter = max(1.0, float(np.sqrt(np.median((per_row / expected**3)[used]))))
    sds = (np.cbrt(per_row / scatter**2) - expected) / np.sqrt(2 / (9 * rows))
    at_odds = np.zeros(left_out.size, bool)
    positions = predictor.readings.positions
    for point in np.flatnonzero(sds > _DISAGREES):
        neighbours = used[np.linalg.norm(positions[used] - positions[point], axis=1) <= _NEIGHBOURS_M]
        at_odds[point] = neighbours.size > 2 and sds[point] == sds[neighbours].max()
    return scatter, at_odds


def _draw(prior: Prior, mode: _Mode, root: Array, draws: int, seed: int) -> tuple[Any, Array, Array]:
    """The values of each draw, its log weight, and its unknowns."""
    rng = np.random.default_rng(seed)
    size = mode.unknowns.size
    of_u = prior.to_normal @ root
    leading = np.linalg.qr(rng.standard_normal((size, min(_LEADING, size))))[0]
    for _ in range(8):  # subspace iteration; any directions would do, and these are merely the best
        leading = np.linalg.qr(of_u.T @ (of_u @ leading))[0]
    batches = [scipy.stats.qmc.Sobol(leading.shape[1], seed=rng).random(draws // BATCHES) for _ in range(BATCHES)]
    chosen = scipy.special.ndtri(np.stack(batches, axis=1).reshape(draws, -1).clip(1e-12, 1 - 1e-12))
    # Where those two directions hold little of the variance, stretching them would only waste draws.
    share = float(np.sum((of_u @ leading[:, :2]) ** 2) / np.sum(of_u**2))
    stretch = 1 + (_STRETCH - 1) * share**2
    log_weights = (1 - stretch**2) * (chosen[:, :2] ** 2).sum(axis=1) / 2
    chosen[:, :2] *= stretch
    normal = rng.standard_normal((draws, size))
    normal += (chosen - normal @ leading) @ leading.T
    unknowns = mode.unknowns + scipy.linalg.blas.dtrmm(1.0, root, normal.T, overwrite_b=True).T
    return prior.values((unknowns @ prior.to_normal.T).astype(np.float32)), log_weights, unknowns


def _ground(prior: Prior, values: Any, log_weights: Array) -> Ground:
    return Ground(tuple(prior.lines), values, scipy.special.softmax(log_weights))


def _on_face_share(prior: Prior, predictor: Predictor, mode: _Mode, root: Array, weights: Array) -> list[str]:
    """A score test for a wrong share δ above the face, which a swinging volume loss would otherwise hide.

    With d the weighted residuals' derivative by Φ⁻¹(δ) and J theirs by the unknowns, the information that the ground
    cannot take up is I = dᵀd − ‖Rᵀ·Jᵀ·d‖², and the readings move Φ⁻¹(δ) by dᵀr/I, with the sd 1/√I.
    """
    d = weights * predictor.whiten(predictor.by_face_shift(prior.values(prior.to_normal @ mode.unknowns)))
    taken_up = root.T @ (prior.to_normal.T @ (mode.derivatives.T @ (weights * d)))
    information = d @ d - taken_up @ taken_up
    score = d @ (weights * mode.residuals)
    if information <= 0 or abs(score) < _DISAGREES * np.sqrt(information):
        return []
    entered = prior.lines[0].bore.face_ratio
    shown = float(scipy.special.ndtr(scipy.special.ndtri(entered) + score / information))
    if abs(shown - entered) < _LEAST_SHARE_APART:
        return []
    return [
        f"The readings put the share settled above the face near {shown:.2f}, where {entered:g} is entered. Change it: "
        "until then the volume loss, and every probability, is distorted."
    ]


def _warnings(prior: Prior, predictor: Predictor, mode: _Mode, left_out: Mask, misfit: float) -> list[str]:
    names = np.array(predictor.readings.names)
    warnings = []
    if left_out.any():
        warnings.append(
            f"Left out, for disagreeing with their neighbours: {some(names[left_out].tolist(), 12)}. Check them on "
            "site: a local loss of ground looks like a knocked stud."
        )
    if not predictor.is_felt.all():
        warnings.append(f"Too far from every bore to tell anything: {some(names[~predictor.is_felt].tolist())}.")
    if misfit > 1.5:
        warnings.append(
            f"The readings scatter {misfit:.1f} times as much as their stated errors, which are widened to "
            "match. Check their sign, the ring log and the alignment."
        )
    if np.abs(prior.to_normal @ mode.unknowns).max() > 4.5:
        warnings.append("The readings call for ground far outside its priors, so the figures may be too small.")
    if not mode.has_converged:
        warnings.append("The fit to the readings did not settle, so the figures cannot be relied on.")
    return warnings
