"""The true shape of a casing, given one survey.

The movement read over interval i, of length Δᵢ, is

    uᵢ = (c + f(zᵢ))·Δᵢ + jᵢ + b·Δᵢ + eᵢ

where c is a steady lean, f the smooth slope of ``shape_prior``, j a jump in a shear zone, b the survey's
systematic error and e its random error. The first three are the truth. All are Gaussian for given
hyperparameters, which are averaged over by their marginal likelihood, so draws are exact and independent.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from georel_core.base.records import Array, Indices
from georel_core.models.wall.profile import Profile
from georel_core.models.wall.shape_prior import LOG_PRIOR, ShapePrior, Single, shape_prior

_TREND_WINDOW_M = 8.0
_MOST_JUMPS = 16
_NO_LEAN = 1e-6  # mm/m: stands for zero where it is divided by

# Priors on the steady lean, as (sd in mm/m, probability).
Leans = tuple[tuple[float, float], ...]
ANY_LEAN: Leans = ((300.0, 1.0),)  # so wide that the prior never talks a reading down
PROBABLY_NO_LEAN: Leans = ((0.0, 0.8), (1.0, 0.2))  # for the question of whether anything has moved


@dataclass(frozen=True, eq=False)
class _Model:
    """One choice of lean and jumps, with its weight for each (length, size) of the smooth slope."""

    lean_sd: float
    jumps: Indices
    jump_sd: Array
    log_weights: Array


@dataclass(frozen=True, eq=False)
class Conditioned:
    """A fitted posterior. It keeps only what is needed to draw from it again."""

    profile: Profile
    bias_sd: float
    random_error: float
    models: tuple[tuple[_Model, ...], ...]  # for each axis

    def draw(self, draws: int, seed: int) -> tuple[Array, Single]:
        """Depths from the top down, and a true profile in each row. For two axes it is their resultant."""
        depth = self.profile.depth_m
        if not self.models:
            return depth, np.tile(self.profile.mm.astype(np.float32), (draws, 1))
        prior = shape_prior(_from_fixed_end(self.profile, self.profile.height_m), self.random_error)
        shapes = self._draw_axis(0, prior, draws, seed)
        if len(self.models) == 2:  # rows come in the order of their hyperparameters, so shuffle one axis
            other = self._draw_axis(1, prior, draws, seed)[np.random.default_rng(seed).permutation(draws)]
            shapes = np.sqrt(shapes**2 + other**2)
        if self.profile.fixed_end == "top":
            return depth[0] + prior.node_height, shapes
        return depth[-1] - prior.node_height[::-1], shapes[:, ::-1]

    def maxima(self, draws: int, seed: int) -> Single:
        """Draws of the largest size of movement anywhere, in rising order."""
        shapes = self.draw(draws, seed)[1]
        shapes = shapes[:, ::-1] if shapes.strides[1] < 0 else shapes  # a reversed view is slow to scan
        return np.sort(np.abs(shapes, out=shapes).max(axis=1))

    def _draw_axis(self, axis: int, prior: ShapePrior, draws: int, seed: int) -> Single:
        values, models = _from_fixed_end(self.profile, self.profile.parts[axis]), self.models[axis]
        uniform, normal, extra = _random_block(draws, prior.spread.shape[2], (seed, axis))
        log_weights = np.array([model.log_weights.ravel() for model in models])
        total = np.cumsum(np.exp(log_weights - log_weights.max()))
        model_of, picks = np.divmod(np.searchsorted(total / total[-1], uniform), log_weights.shape[1])
        shapes = np.empty((draws, prior.node_height.size), np.float32)
        for k, rows in _runs(model_of):
            self._draw_model(models[k], values, prior, picks[rows], normal[rows], extra[rows], shapes[rows])
        return shapes

    def _draw_model(
        self,
        model: _Model,
        values: Array,
        prior: ShapePrior,
        picks: Indices,
        normal: Single,
        extra: Single,
        shapes: Single,
    ) -> None:
        """Fill ``shapes``: first the lean and jumps, then the smooth slope that fits what they leave."""
        terms, total_sd = model.jumps.size + 1, float(np.hypot(model.lean_sd, self.bias_sd))
        rotated = _rotate(prior, np.diff(values), model.jumps)
        used, which = np.unique(picks, return_inverse=True)
        lengths, sizes = np.divmod(used, model.log_weights.shape[1])
        weighted = rotated[lengths].transpose(0, 2, 1) * prior.precision[lengths, sizes][:, None]
        factor = _factorise(weighted @ rotated[lengths], total_sd, model.jump_sd)
        inverse = np.linalg.inv(factor[:, :terms, :terms]).astype(np.float32)
        shifted = factor[:, terms, :terms].astype(np.float32)[which] + extra[:, 1 : terms + 1]
        minus_terms = np.ones((picks.size, terms + 1), np.float32)  # the last column takes the readings
        minus_terms[:, :terms] = -np.einsum("di,dij->dj", shifted, inverse[which])
        length_of, size_of = lengths[which], sizes[which]
        for length, rows in _runs(length_of):
            coordinates = prior.spread[length].take(size_of[rows], axis=0)
            coordinates *= normal[rows]
            residual = minus_terms[rows] @ rotated[length].T.astype(np.float32)
            residual *= prior.gain[length].take(size_of[rows], axis=0)
            coordinates[:, : prior.interval.size] += residual
            np.matmul(coordinates, prior.to_nodes[length], out=shapes[rows])
        # The readings give only c + b. The two priors say how much of that is the true lean c.
        true_share = (model.lean_sd / total_sd) ** 2 if total_sd else 0.0
        minus_terms[:, 0] = true_share * minus_terms[:, 0] + true_share**0.5 * self.bias_sd * extra[:, 0]
        effects = np.vstack([-prior.node_height, -prior.share[model.jumps], np.full(shapes.shape[1], values[0])])
        shapes += minus_terms @ effects.astype(np.float32)


def condition(profile: Profile, bias_sd: float, random_error: float, leans: Leans = ANY_LEAN) -> Conditioned:
    """Fit the posterior. ``bias_sd`` is in mm/m and ``random_error`` in mm an interval, each one sd."""
    if profile.depth_m.size < 2:
        return Conditioned(profile, bias_sd, random_error, ())
    prior = shape_prior(_from_fixed_end(profile, profile.height_m), random_error)
    models = (_fit_axis(np.diff(_from_fixed_end(profile, part)), prior, bias_sd, leans) for part in profile.parts)
    return Conditioned(profile, bias_sd, random_error, tuple(models))


def _from_fixed_end(profile: Profile, values: Array) -> Array:
    return values[::-1] if profile.fixed_end == "toe" else values


def _runs(labels: Indices) -> Iterator[tuple[int, slice]]:
    """Each value of a sorted array, with the rows that hold it."""
    bounds = np.searchsorted(labels, np.arange(labels[-1] + 2))
    return ((int(k), slice(bounds[k], bounds[k + 1])) for k in np.flatnonzero(np.diff(bounds)))


def _fit_axis(increments: Array, prior: ShapePrior, bias_sd: float, leans: Leans) -> tuple[_Model, ...]:
    """Weigh a smooth shape against one with jumps, which pays ln(n) for choosing where each zone is."""
    zone, zone_sd = _shear_zones(increments, prior)
    models = []
    for jumps, jump_sd in [(zone[:0], zone_sd[:0])] + [(zone, zone_sd)] * bool(zone.size):
        cost = np.log(jump_sd).sum() + np.count_nonzero(np.diff(jumps, prepend=-2) > 1) * np.log(increments.size)
        rotated = _rotate(prior, increments, jumps)
        products = (rotated[..., :, None] * rotated[..., None, :]).reshape(*rotated.shape[:2], -1)
        normal = (prior.precision @ products).reshape(*prior.precision.shape[:2], jumps.size + 2, -1)
        for lean_sd, probability in leans:
            total_sd = max(float(np.hypot(lean_sd, bias_sd)), _NO_LEAN)
            root = np.diagonal(_factorise(normal, total_sd, jump_sd), axis1=2, axis2=3)
            misfit = prior.log_determinant + 2 * np.log(root[..., :-1]).sum(axis=2) + root[..., -1] ** 2
            log_weights = LOG_PRIOR + np.log(probability / total_sd) - cost - misfit / 2
            models.append(_Model(lean_sd, jumps, jump_sd, log_weights))
    best = max(model.log_weights.max() for model in models)
    return tuple(model for model in models if model.log_weights.max() > best - 25)


def _shear_zones(increments: Array, prior: ShapePrior) -> tuple[Indices, Array]:
    """Intervals that stand out from the running median slope, with their shoulders, and a size for each.

    A wide window finds thick zones. Where a strong bulge stands out from it too, a narrow one is used.
    """
    slope = increments / prior.interval
    wide = 2 * max(3, round(_TREND_WINDOW_M / 2 / float(np.median(prior.interval)))) + 1
    for window in (wide, 5):
        trend = scipy.ndimage.median_filter(slope, min(window, (slope.size - 1) | 1), mode="mirror")
        departure = np.abs(slope - trend) * prior.interval
        score = departure / prior.noise
        core = score > 4 * max(1.0, 1.48 * float(np.median(score)))
        zone = core.copy()
        zone[1:] |= core[:-1]
        zone[:-1] |= core[1:]
        if zone.sum() <= min(_MOST_JUMPS, slope.size / 2):
            return np.flatnonzero(zone), np.hypot(2 * departure, prior.noise)[zone]
    return np.array([], np.intp), np.array([])


def _rotate(prior: ShapePrior, increments: Array, jumps: Indices) -> Array:
    """The columns [lean, jumps, readings] in the prior's coordinates, for each length."""
    columns = np.zeros((increments.size, jumps.size + 2))
    columns[:, 0], columns[:, -1] = prior.interval, increments
    columns[jumps, np.arange(1, jumps.size + 1)] = 1
    return np.asarray(prior.u.transpose(0, 2, 1) @ (columns / prior.noise[:, None]))


def _factorise(normal: Array, lean_sd: float, jump_sd: Array) -> Array:
    """The Cholesky factor of the terms' normal equations, with their priors, bordered by the readings.

    Its last row solves for the terms. Its last entry is the root of the readings' misfit plus one,
    which keeps it positive for a perfect fit.
    """
    priors = np.diag(np.concatenate([[max(lean_sd, _NO_LEAN) ** -2], jump_sd**-2.0, [1.0]]))
    return np.asarray(np.linalg.cholesky(normal * (1 + 1e-13 * np.eye(len(priors))) + priors))


@lru_cache(maxsize=8)
def _random_block(draws: int, cells: int, seed: tuple[int, int]) -> tuple[Array, Single, Single]:
    """Every survey uses the same random numbers, so its result does not depend on which others are there."""
    rng = np.random.default_rng(seed)
    uniform = np.sort(rng.random(draws))
    extra = rng.standard_normal((draws, _MOST_JUMPS + 2), dtype=np.float32)
    return uniform, rng.standard_normal((draws, cells), dtype=np.float32), extra
