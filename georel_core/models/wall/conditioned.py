"""The true shape of a casing, given one survey.

The movement read over interval i, of length Δᵢ, is

    uᵢ = (c + f(zᵢ))·Δᵢ + jᵢ + b·Δᵢ + eᵢ

where c is a steady lean, f the smooth slope of ``shape_prior``, j a jump in a shear zone, b the survey's
systematic error and e its random error. The first three are the truth. All are Gaussian for given
hyperparameters, which are averaged over by their marginal likelihood, so draws are exact and independent.

The *terms* are the apparent lean c + b and the jumps, in that order. They are solved by least squares with their
priors, after f has been integrated out.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from georel_core.base.records import Array, Indices
from georel_core.models.wall.profile import Profile
from georel_core.models.wall.shape_prior import LOG_PRIOR, ShapePrior, Single, Zones, shape_prior

_TREND_WINDOW_M = 8.0
_NARROW_WINDOW = 5  # intervals
_MOST_JUMPS = 16
_NO_LEAN = 1e-6  # mm/m: stands for zero where it is divided by
_NEGLIGIBLE_LOG_WEIGHT = 25  # below the best model's

# Priors on the steady lean c, each a mixture of (sd in mm/m, probability).
Leans = tuple[tuple[float, float], ...]
ANY_LEAN: Leans = ((300.0, 1.0),)  # a wide prior, so that a measured lean is not shrunk
PROBABLY_NO_LEAN: Leans = ((0.0, 0.8), (1.0, 0.2))  # for the question of whether anything has moved


class _Jumps(NamedTuple):
    """The intervals that may hold a jump, and the prior standard deviation of each jump in mm."""

    intervals: Indices
    sd: Array


_NO_JUMPS = _Jumps(np.array([], np.intp), np.array([]))


@dataclass(frozen=True, eq=False)
class _Model:
    """One choice of lean and jumps, with its log posterior weight for each (length, size) of the smooth slope."""

    lean_sd: float
    jumps: _Jumps
    log_weights: Array


class _RandomNumbers(NamedTuple):
    """A row for each draw. All but ``uniform``, which picks the hyperparameters, are standard normal."""

    uniform: Array
    for_lean_split: Single
    for_terms: Single
    for_slope: Single

    def rows(self, rows: slice) -> "_RandomNumbers":
        """The numbers of some of the draws."""
        return _RandomNumbers(self.uniform[rows], self.for_lean_split[rows], self.for_terms[rows], self.for_slope[rows])


@dataclass(frozen=True, eq=False)
class Conditioned:
    """A fitted posterior. It keeps only what is needed to draw from it again."""

    profile: Profile
    bias_sd: float
    random_error: float
    models: tuple[tuple[_Model, ...], ...]  # for each axis
    still: Zones = ()

    def draw(self, draws: int, seed: int, rough: bool = False) -> tuple[Array, Single]:
        """Depths from the top down, and a true profile in mm in each row. For two axes it is their resultant.

        ``rough`` leaves out ripples too small to change a movement, though a curvature would feel them.
        """
        depth = self.profile.depth_m
        if not self.models:
            return depth, np.tile(self.profile.mm.astype(np.float32), (draws, 1))
        prior = shape_prior(_from_fixed_end(self.profile, self.profile.height_m), self.random_error, self.still)
        shapes = self._draw_axis(0, prior, draws, seed, rough)
        if len(self.models) == 2:
            # Rows come in the order of their hyperparameters, so one axis is shuffled to make the two independent.
            shuffled = np.random.default_rng(seed).permutation(draws)
            b_shapes = self._draw_axis(1, prior, draws, seed, rough)[shuffled]
            shapes = np.sqrt(shapes**2 + b_shapes**2)
        if self.profile.fixed_end == "top":
            return depth[0] + prior.node_height, shapes
        return depth[-1] - prior.node_height[::-1], shapes[:, ::-1]

    def maxima(self, draws: int, seed: int) -> Single:
        """Draws of the largest size of movement anywhere, in mm and in rising order."""
        _, shapes = self.draw(draws, seed, rough=True)
        if shapes.strides[1] < 0:  # a reversed view is slow to scan
            shapes = shapes[:, ::-1]
        return np.sort(np.abs(shapes, out=shapes).max(axis=1))

    def _draw_axis(self, axis: int, prior: ShapePrior, draws: int, seed: int, rough: bool) -> Single:
        """Profiles from the fixed end. Each draw first picks a model, a length and a size by their weights."""
        readings = _from_fixed_end(self.profile, self.profile.parts[axis])
        models = self.models[axis]
        random = _random_numbers(draws, prior.spread.shape[2], (seed, axis))
        log_weights = np.array([model.log_weights.ravel() for model in models])
        cumulative = np.cumsum(np.exp(log_weights - log_weights.max()))
        picked = np.searchsorted(cumulative / cumulative[-1], random.uniform)
        model_of_draw, grid_point_of_draw = np.divmod(picked, log_weights.shape[1])
        shapes = np.empty((draws, prior.node_height.size), np.float32)
        columns = _rotated_columns(prior, np.diff(readings), max((each.jumps.intervals for each in models), key=len))
        for number, rows in _equal_runs(model_of_draw):
            model = models[number]
            own = columns if model.jumps.intervals.size else columns[..., [0, -1]]
            self._draw_model(model, own, prior, grid_point_of_draw[rows], random.rows(rows), shapes[rows], rough)
        if readings[0]:
            shapes += np.float32(readings[0])
        return shapes

    def _draw_model(
        self,
        model: _Model,
        columns: Array,
        prior: ShapePrior,
        grid_points: Indices,
        random: _RandomNumbers,
        shapes: Single,
        rough: bool,
    ) -> None:
        """Fill ``shapes`` with draws from one model. ``grid_points`` is each draw's flat index of (length, size)."""
        term_count = model.jumps.intervals.size + 1
        apparent_lean_sd = float(np.hypot(model.lean_sd, self.bias_sd))

        # 1. Factorise the terms' normal equations, L·Lᵀ, once for each grid point that was picked.
        distinct, distinct_of_draw = np.unique(grid_points, return_inverse=True)
        lengths, sizes = np.divmod(distinct, model.log_weights.shape[1])
        weighted = columns[lengths].transpose(0, 2, 1) * prior.precision[lengths, sizes][:, None]
        factor = _factorise(weighted @ columns[lengths], apparent_lean_sd, model.jumps.sd)
        inverse = np.linalg.inv(factor[:, :term_count, :term_count]).astype(np.float32)
        border = factor[:, term_count, :term_count].astype(np.float32)

        # 2. Draw the terms as L⁻ᵀ·(border + z), with z standard normal. A row of ``multipliers`` is [−terms, 1], so
        #    that its product with the columns is what the terms leave of the readings.
        perturbed = border[distinct_of_draw] + random.for_terms[:, :term_count]
        multipliers = np.ones((grid_points.size, term_count + 1), np.float32)
        multipliers[:, :term_count] = -np.einsum("di,dij->dj", perturbed, inverse[distinct_of_draw])

        # 3. Draw each coordinate of the smooth slope as gain·residual + spread·z, and sum the slope to the nodes.
        size_of_draw = sizes[distinct_of_draw]
        for length, rows in _equal_runs(lengths[distinct_of_draw]):
            count = prior.needed[length, sizes[lengths == length]].max() if rough else prior.spread.shape[2]
            coordinates = prior.spread[length, :, :count].take(size_of_draw[rows], axis=0)
            coordinates *= random.for_slope[rows, :count]
            residual = multipliers[rows] @ columns[length, :count].T.astype(np.float32)
            residual *= prior.gain[length, :, :count].take(size_of_draw[rows], axis=0)
            coordinates[:, : prior.interval.size] += residual
            np.matmul(coordinates, prior.to_nodes[length, :count], out=shapes[rows])

        # 4. The readings give only c + b. With r = σc²/(σc² + σb²), the true lean c is normal, with the mean r·(c + b)
        #    and the variance r·σb².
        true_share = 0.0
        if apparent_lean_sd:
            true_share = (model.lean_sd / apparent_lean_sd) ** 2
        multipliers[:, 0] = true_share * multipliers[:, 0] + true_share**0.5 * self.bias_sd * random.for_lean_split

        # 5. Add the true lean and the jumps. The minus sign undoes that of step 2.
        if true_share or term_count > 1:
            effects = np.vstack([prior.node_height, prior.share[model.jumps.intervals], 0 * prior.node_height])
            shapes -= multipliers @ effects.astype(np.float32)


def condition(
    profile: Profile, bias_sd: float, random_error: float, leans: Leans = ANY_LEAN, still: Zones = ()
) -> Conditioned:
    """Fit the posterior. ``bias_sd`` is in mm/m and ``random_error`` in mm an interval, each one standard deviation."""
    if profile.depth_m.size < 2:
        return Conditioned(profile, bias_sd, random_error, ())
    prior = shape_prior(_from_fixed_end(profile, profile.height_m), random_error, still)
    models = []
    for readings in profile.parts:
        increments = np.diff(_from_fixed_end(profile, readings))
        models.append(_fit_axis(increments, prior, bias_sd, leans))
    return Conditioned(profile, bias_sd, random_error, tuple(models), still)


def _from_fixed_end(profile: Profile, values: Array) -> Array:
    if profile.fixed_end == "toe":
        return values[::-1]
    return values


def _equal_runs(labels: Indices) -> Iterator[tuple[int, slice]]:
    """Each value of a sorted array, with the rows that hold it."""
    bounds = np.searchsorted(labels, np.arange(labels[-1] + 2))
    for label in np.flatnonzero(np.diff(bounds)):
        yield int(label), slice(bounds[label], bounds[label + 1])


def _fit_axis(increments: Array, prior: ShapePrior, bias_sd: float, leans: Leans) -> tuple[_Model, ...]:
    """The models that are worth keeping: each prior on the lean, without jumps and with any that are suspected.

    A weight is the prior probability times the marginal likelihood. A model with jumps is divided by the number of
    intervals for each shear zone, because that zone could have been anywhere.
    """
    choices = [_NO_JUMPS]
    suspected = _shear_zones(increments, prior)
    if suspected.intervals.size:
        choices.append(suspected)

    models = []
    all_columns = _rotated_columns(prior, increments, suspected.intervals)
    for jumps in choices:
        zone_count = np.count_nonzero(np.diff(jumps.intervals, prepend=-2) > 1)
        jump_penalty = np.log(jumps.sd).sum() + zone_count * np.log(increments.size)
        # Columnsᵀ·diag(precision)·columns, for every length and size at once.
        columns = all_columns if jumps.intervals.size else all_columns[..., [0, -1]]
        products = (columns[..., :, None] * columns[..., None, :]).reshape(*columns.shape[:2], -1)
        normal_matrix = (prior.precision @ products).reshape(*prior.precision.shape[:2], columns.shape[2], -1)
        for lean_sd, probability in leans:
            apparent_lean_sd = max(float(np.hypot(lean_sd, bias_sd)), _NO_LEAN)
            diagonal = np.diagonal(_factorise(normal_matrix, apparent_lean_sd, jumps.sd), axis1=2, axis2=3)
            terms_log_determinant = 2 * np.log(diagonal[..., :-1]).sum(axis=2)
            misfit = diagonal[..., -1] ** 2
            deviance = prior.log_determinant + terms_log_determinant + misfit
            log_weights = LOG_PRIOR + np.log(probability / apparent_lean_sd) - jump_penalty - deviance / 2
            models.append(_Model(lean_sd, jumps, log_weights))
    best = max(model.log_weights.max() for model in models)
    return tuple(model for model in models if model.log_weights.max() > best - _NEGLIGIBLE_LOG_WEIGHT)


def _shear_zones(increments: Array, prior: ShapePrior) -> _Jumps:
    """Intervals that stand over four standard deviations from the running median slope, with their neighbours.

    A wide window finds thick zones. If a strong bulge stands out from it too, and makes too many, a narrow one is used.
    """
    slope = increments / prior.interval
    wide_window = 2 * max(3, round(_TREND_WINDOW_M / 2 / float(np.median(prior.interval)))) + 1
    longest_odd_window = (slope.size - 1) | 1
    for window in (wide_window, _NARROW_WINDOW):
        trend = scipy.ndimage.median_filter(slope, min(window, longest_odd_window), mode="mirror")
        departure_mm = np.abs(slope - trend) * prior.interval
        score = departure_mm / prior.noise
        stands_out = score > 4 * max(1.0, 1.48 * float(np.median(score)))
        in_zone = stands_out.copy()
        in_zone[1:] |= stands_out[:-1]
        in_zone[:-1] |= stands_out[1:]
        if in_zone.sum() <= min(_MOST_JUMPS, slope.size / 2):
            jump_sd = np.hypot(2 * departure_mm, prior.noise)
            return _Jumps(np.flatnonzero(in_zone), jump_sd[in_zone])
    return _NO_JUMPS


def _rotated_columns(prior: ShapePrior, increments: Array, jump_intervals: Indices) -> Array:
    """The columns [lean, each jump, readings], divided by the noise and multiplied by Uᵀ, for each length."""
    columns = np.zeros((increments.size, jump_intervals.size + 2))
    columns[:, 0] = prior.interval
    columns[jump_intervals, np.arange(1, jump_intervals.size + 1)] = 1
    columns[:, -1] = increments
    stacked = prior.u_transposed.reshape(-1, increments.size) @ (columns / prior.noise[:, None])
    return stacked.reshape(-1, *columns.shape)


def _factorise(normal_matrix: Array, lean_sd: float, jump_sd: Array) -> Array:
    """The Cholesky factor of the terms' normal equations, with their priors, bordered by the readings.

    Its last row solves for the terms. The square of its last element is the readings' misfit plus one; the one keeps
    it positive for a perfect fit, and is the same for every model.
    """
    prior_precision = np.diag(np.concatenate([[max(lean_sd, _NO_LEAN) ** -2], jump_sd**-2.0, [1.0]]))
    against_round_off = 1 + 1e-13 * np.eye(len(prior_precision))
    return np.asarray(np.linalg.cholesky(normal_matrix * against_round_off + prior_precision))


@lru_cache(maxsize=8)
def _random_numbers(draws: int, cells: int, seed: tuple[int, int]) -> _RandomNumbers:
    """Every survey uses the same random numbers, so its result does not depend on which others are there."""
    rng = np.random.default_rng(seed)
    uniform = np.sort(rng.random(draws))
    for_lean_and_terms = rng.standard_normal((draws, _MOST_JUMPS + 2), dtype=np.float32)
    for_slope = rng.standard_normal((draws, cells), dtype=np.float32)
    return _RandomNumbers(uniform, for_lean_and_terms[:, 0], for_lean_and_terms[:, 1:], for_slope)
