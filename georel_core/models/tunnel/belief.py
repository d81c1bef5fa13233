"""What is known of the trough: a quadrature over K and the volume loss V, which is all that a reading depends on."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.records import Array
from georel_core.models.tunnel.case import TunnelCase
from georel_core.models.tunnel.ground import unit_settlement
from georel_core.reliability.marginals import marginal

NO_READINGS = np.zeros((0, 4))  # rows of x, y, the face's position and settlement in mm, positive down
NODES = 141
SMALLEST_K = 0.01
_REACH = 7.0  # standard deviations; at 5, SOI far from the trough is 7 % too high
_SAME_POINT_M = 0.1
_MOST_NARROWINGS = 12
_MOST_PREDICTIONS = 2_000_000  # of a reading for a value of K, held in memory at once


@dataclass(frozen=True, eq=False)
class Belief:
    """The distribution of K and V (``loss``, in per cent) as a weighted grid. The weights sum to 1.

    There is a row for each K, with its own volume losses, so that the grid can follow a thin ridge.
    """

    k: Array
    loss: Array
    weights: Array
    warnings: tuple[str, ...] = ()

    @property
    def k_nodes(self) -> Array:
        """K at every node, in the shape of ``loss`` and ``weights``."""
        return np.broadcast_to(self.k[:, None], self.loss.shape)

    def moments(self, values: Array) -> tuple[float, float]:
        """The mean and standard deviation of a quantity that is given at every node."""
        mean = float((self.weights * values).sum())
        variance = (self.weights * (values - mean) ** 2).sum()
        return mean, float(np.sqrt(variance))

    def probability(self, conditional: Array) -> Probability:
        """The mean of a probability that is given at every node, with the error of the quadrature.

        The error is the largest difference from the four grids of half the density, and at least 0.1 % of the smaller
        of the probability and its complement.
        """
        value = min(float((self.weights * conditional).sum()), 1.0)
        coarse_values = []
        for first_row, first_column in product((0, 1), repeat=2):
            every_other = np.s_[first_row::2, first_column::2]
            total_weight = self.weights[every_other].sum()
            if total_weight:
                coarse_values.append((self.weights[every_other] * conditional[every_other]).sum() / total_weight)
        difference = float(np.abs(np.array(coarse_values) - value).max())
        error = max(difference, 1e-3 * min(value, 1 - value), 1e-11)
        return Probability(value, max(value - error, 0.0), min(value + error, 1.0))


class Misfit(NamedTuple):
    """The coefficients of the misfit χ² = a·V² − 2b·V + c, with V in per cent."""

    a: Array
    b: Array
    c: Array


class Likelihood:
    """The normal likelihood of settlement readings z, for any K and V.

    Each reading has its own measurement error, and the readings of one point share a model error. With Σ their
    covariance and u the settlement for 1 % of volume loss, χ² = (z − V·u)ᵀ·Σ⁻¹·(z − V·u). For each K that is a
    quadratic in V, whatever the number of readings.
    """

    def __init__(self, case: TunnelCase, readings: Array) -> None:
        self._case = case
        positions = case.local(readings[:, :2])
        self._x = positions[:, :1]
        self._y = positions[:, 1:]
        self._faces = readings[:, 2:3]
        self._settlements = readings[:, 3:]

        _, point_of_reading, readings_per_point = np.unique(
            np.round(positions / _SAME_POINT_M), axis=0, return_inverse=True, return_counts=True
        )
        count = point_of_reading.size
        self._sum_by_point = scipy.sparse.csr_array(
            (np.ones(count), (point_of_reading.ravel(), np.arange(count))), (readings_per_point.size, count)
        )
        self._measurement_variance = case.readings.measurement_sd_mm**2
        model_variance = case.readings.model_sd_mm**2
        shared = model_variance / (self._measurement_variance + readings_per_point * model_variance)
        self._shared_weight = shared[:, None]

    def terms(self, k: Array) -> Misfit:
        """For each K: a = uᵀ·Σ⁻¹·u and b = uᵀ·Σ⁻¹·z. c = zᵀ·Σ⁻¹·z is the same for all."""
        unit = unit_settlement(self._case, k, self._x, self._y, self._faces)
        return Misfit(
            a=self._weighted_product(unit, unit),
            b=self._weighted_product(unit, self._settlements),
            c=self._weighted_product(self._settlements, self._settlements),
        )

    def log(self, k: Array, loss: Array) -> Array:
        """The log-likelihood b·V − a·V²/2, which leaves out a constant, for samples of K and of V in per cent."""
        chunks = np.array_split(k, 1 + k.size * self._settlements.size // _MOST_PREDICTIONS)
        misfits = [self.terms(chunk) for chunk in chunks]
        a = np.concatenate([misfit.a for misfit in misfits])
        b = np.concatenate([misfit.b for misfit in misfits])
        return np.asarray(b * loss - a * loss**2 / 2)

    def _weighted_product(self, left: Array, right: Array) -> Array:
        """leftᵀ·Σ⁻¹·right for each column, by Sherman and Morrison's formula.

        For a point with n readings, Σ = σ²·I + σm²·11ᵀ and Σ⁻¹ = (I − 11ᵀ·σm²/(σ² + n·σm²))/σ².
        """
        shared_part = (self._shared_weight * (self._sum_by_point @ left) * (self._sum_by_point @ right)).sum(axis=0)
        return np.asarray(((left * right).sum(axis=0) - shared_part) / self._measurement_variance)


def belief(case: TunnelCase, readings: Array = NO_READINGS, nodes: int = NODES) -> Belief:
    """The posterior of K and V, or their prior if there are no readings.

    It is the trapezoid rule in standard normal space, with u for K and v for V. A node's weight is its spacing times
    exp(−(χ² + u² + v²)/2). The span of u, and each row's span of v, narrow until the posterior fills the grid.
    """
    if not (np.abs(readings) < 1e8).all():
        raise InputError("a settlement reading has a value that is missing or too large.")
    to_k = marginal("trough_width", case.tunnel.trough_width)
    to_loss = marginal("volume_loss", case.tunnel.volume_loss_percent)
    likelihood = Likelihood(case, readings)
    rows, columns = _grid_shape(nodes, to_k.kind == "constant", to_loss.kind == "constant")

    u_span = np.array([[-_REACH, _REACH]])
    for _ in range(_MOST_NARROWINGS):
        u = _even_nodes(u_span, rows)
        k = np.maximum(to_k(u[0]), SMALLEST_K)
        a, b, c = (coefficient[:, None] for coefficient in likelihood.terms(k))
        v_spans = np.tile([-_REACH, _REACH], (rows, 1))
        for _ in range(_MOST_NARROWINGS):
            v = _even_nodes(v_spans, columns)
            loss = np.maximum(to_loss(v), 0.0)
            misfit = a * loss**2 - 2 * b * loss + c
            log_weights = np.log(np.ptp(v_spans, axis=1))[:, None] - (misfit + v**2 + u.T**2) / 2
            narrower = _narrowed_spans(v, log_weights)
            if narrower is None:
                break
            v_spans = narrower
        narrower = _narrowed_spans(u, scipy.special.logsumexp(log_weights, axis=1)[None])
        if narrower is None:
            break
        u_span = narrower

    weights = np.exp(log_weights - log_weights.max())
    weights[[0, -1]] /= 2
    weights[:, [0, -1]] /= 2
    weights /= weights.sum()
    shifts = {"trough width": float(weights.sum(axis=1) @ u[0]), "volume loss": float((weights * v).sum())}
    return Belief(k, loss, weights, _warnings(len(readings), float(misfit.min()), shifts))


def _grid_shape(nodes: int, k_is_constant: bool, loss_is_constant: bool) -> tuple[int, int]:
    """The numbers of nodes of K and of V. A constant needs one, so that the other input can afford more."""
    if k_is_constant and loss_is_constant:
        return 1, 1
    if k_is_constant:
        return 1, 20 * nodes
    if loss_is_constant:
        return 20 * nodes, 1
    return nodes, nodes


def _even_nodes(spans: Array, count: int) -> Array:
    """A row of evenly spaced nodes for each (low, high). A single node is put at the median."""
    if count == 1:
        return np.zeros((len(spans), 1))
    low, high = spans.T
    return np.linspace(low, high, count, axis=1)


def _narrowed_spans(nodes: Array, log_weights: Array) -> Array | None:
    """For each row, the (low, high) that holds its weight. None once that covers over 70 % of every row's nodes."""
    count = nodes.shape[1]
    significant = log_weights >= log_weights.max(axis=1, keepdims=True) - _REACH**2 / 2
    first = np.maximum(significant.argmax(axis=1) - 1, 0)
    last = np.minimum(count - significant[:, ::-1].argmax(axis=1), count - 1)
    if count == 1 or (last - first).min() > 0.7 * count:
        return None
    return np.take_along_axis(nodes, np.column_stack([first, last]), axis=1)


def _warnings(reading_count: int, least_misfit: float, shifts: dict[str, float]) -> tuple[str, ...]:
    """Warn if the best trough fails a χ² test at 0.1 %, or if an input has moved over 3 prior standard deviations."""
    warnings = []
    degrees_of_freedom = max(reading_count - 2, 1)
    if reading_count and scipy.special.chdtrc(degrees_of_freedom, max(least_misfit, 0.0)) < 0.001:
        warnings.append(
            "The readings do not fit a Gaussian trough: the best one misses them by "
            f"{np.sqrt(least_misfit / reading_count):.1f} times their stated error. Check their sign, positions and "
            "face positions; the updated figures are not reliable."
        )
    for name, shift in shifts.items():
        if abs(shift) > 3:
            side = "above" if shift > 0 else "below"
            warnings.append(
                f"The readings do not fit the prior: they put the {name} {abs(shift):.1f} standard deviations "
                f"{side} its median, so the prior is pulling the result back. Widen it."
            )
    return tuple(warnings)
