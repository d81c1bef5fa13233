"""What is known of the trough: a quadrature over K and the volume loss V, which is all that a reading depends on."""

from dataclasses import dataclass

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
_REACH = 7.0  # standard deviations; at 5, SOI far from the trough is 7 % too high
_SAME_POINT_M = 0.1
SMALLEST_K = 0.01


@dataclass(frozen=True, eq=False)
class Belief:
    """A row for each K, with its own volume losses, so that the grid follows a thin ridge. The weights sum to 1."""

    k: Array
    loss: Array
    weights: Array
    warnings: tuple[str, ...] = ()

    @property
    def k_nodes(self) -> Array:
        return np.broadcast_to(self.k[:, None], self.loss.shape)

    def moments(self, values: Array) -> tuple[float, float]:
        mean = float((self.weights * values).sum())
        return mean, float(np.sqrt((self.weights * (values - mean) ** 2).sum()))

    def probability(self, given: Array) -> Probability:
        """The mean of a conditional probability. Its error is judged from the four grids of half the density."""
        value = min(float((self.weights * given).sum()), 1.0)
        halves = [(slice(i, None, 2), slice(j, None, 2)) for i in (0, 1) for j in (0, 1)]
        coarse = [(self.weights[h] * given[h]).sum() / total for h in halves if (total := self.weights[h].sum())]
        error = max(float(np.abs(np.array(coarse) - value).max()), 1e-3 * min(value, 1 - value), 1e-11)
        return Probability(value, max(value - error, 0.0), min(value + error, 1.0))


class Likelihood:
    """Settlement is linear in V, so for each K the misfit is a·V² − 2b·V + c, whatever the number of readings."""

    def __init__(self, case: TunnelCase, readings: Array) -> None:
        self._case, self._spots, self._faces, self._read = case, case.local(readings[:, :2]), *readings.T[2:]
        _, point, counts = np.unique(
            np.round(self._spots / _SAME_POINT_M), axis=0, return_inverse=True, return_counts=True
        )
        self._point = scipy.sparse.csr_array(
            (np.ones(point.size), (point.ravel(), np.arange(point.size))), (counts.size, point.size)
        )
        own, shared = case.readings.measurement_sd_mm**2, case.readings.model_sd_mm**2
        self._own, self._shared = own, (shared / (own + counts * shared))[:, None]

    def terms(self, k: Array) -> tuple[Array, Array, Array]:
        unit = unit_settlement(self._case, k, self._spots[:, :1], self._spots[:, 1:], self._faces[:, None])
        read = self._read[:, None]
        return self._product(unit, unit), self._product(unit, read), self._product(read, read)

    def log(self, k: Array, loss: Array) -> Array:
        """Up to a constant, for samples of both."""
        parts = [self.terms(chunk)[:2] for chunk in np.array_split(k, 1 + k.size * self._read.size // 2_000_000)]
        a, b = np.concatenate(parts, axis=1)
        return np.asarray(b * loss - a * loss**2 / 2)

    def _product(self, one: Array, other: Array) -> Array:
        """oneᵀ·Σ⁻¹·other, where the readings of a point share its model error (Sherman and Morrison's formula)."""
        together = (self._shared * (self._point @ one) * (self._point @ other)).sum(axis=0)
        return np.asarray(((one * other).sum(axis=0) - together) / self._own)


def belief(case: TunnelCase, readings: Array = NO_READINGS, nodes: int = NODES) -> Belief:
    """The trapezoid rule in standard normal space, closing in on the posterior until it fills the grid."""
    if not (np.abs(readings) < 1e8).all():
        raise InputError("a settlement reading has a value that is missing or too large.")
    to_k = marginal("trough_width", case.tunnel.trough_width)
    to_loss = marginal("volume_loss", case.tunnel.volume_loss_percent)
    likelihood, span = Likelihood(case, readings), np.array([[-_REACH, _REACH]])
    rows, columns = (1 if one.kind == "constant" else nodes for one in (to_k, to_loss))
    if rows * columns == nodes:  # one of them is known, so the other can afford more
        rows, columns = (20 * nodes if count > 1 else 1 for count in (rows, columns))
    for _ in range(12):
        u = _spread(span, rows)
        k = np.maximum(to_k(u[0]), SMALLEST_K)
        a, b, c = (term[:, None] for term in likelihood.terms(k))
        spans = np.tile([-_REACH, _REACH], (rows, 1))
        for _ in range(12):
            v = _spread(spans, columns)
            loss = np.maximum(to_loss(v), 0.0)
            misfit = a * loss**2 - 2 * b * loss + c
            log_weights = np.log(np.ptp(spans, axis=1))[:, None] - (misfit + v**2 + u.T**2) / 2
            if (closer := _narrowed(v, log_weights)) is None:
                break
            spans = closer
        if (closer := _narrowed(u, scipy.special.logsumexp(log_weights, axis=1)[None])) is None:
            break
        span = closer
    weights = np.exp(log_weights - log_weights.max())
    weights[[0, -1]] /= 2
    weights[:, [0, -1]] /= 2
    weights /= weights.sum()
    shifts = {"trough width": float(weights.sum(axis=1) @ u[0]), "volume loss": float((weights * v).sum())}
    return Belief(k, loss, weights, _warnings(len(readings), float(misfit.min()), shifts))


def _spread(spans: Array, count: int) -> Array:
    return np.linspace(spans[:, 0], spans[:, 1], count, axis=1) if count > 1 else np.zeros((len(spans), 1))


def _narrowed(nodes: Array, log_weights: Array) -> Array | None:
    """For each row, the span that holds its weight; None once every row's nearly fills its nodes."""
    held, count = log_weights >= log_weights.max(axis=1, keepdims=True) - _REACH**2 / 2, nodes.shape[1]
    first, last = np.maximum(held.argmax(axis=1) - 1, 0), np.minimum(count - held[:, ::-1].argmax(axis=1), count - 1)
    if count == 1 or (last - first).min() > 0.7 * count:
        return None
    return np.take_along_axis(nodes, np.column_stack([first, last]), axis=1)


def _warnings(readings: int, misfit: float, shifts: dict[str, float]) -> tuple[str, ...]:
    found = []
    if readings and scipy.special.chdtrc(max(readings - 2, 1), max(misfit, 0.0)) < 0.001:
        found.append(
            "The readings do not fit a Gaussian trough: the best one misses them by "
            f"{np.sqrt(misfit / readings):.1f} times their stated error. Check their sign, positions and face "
            "positions; the updated figures are not reliable."
        )
    for name, shift in shifts.items():
        if abs(shift) > 3:
            found.append(
                f"The readings do not fit the prior: they put the {name} {abs(shift):.1f} standard deviations "
                f"{'above' if shift > 0 else 'below'} its median, so the prior is pulling the result back. Widen it."
            )
    return tuple(found)
