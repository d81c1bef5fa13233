"""The prior on a casing's true slope, diagonalised once for each set of depths.

The slope is a Gaussian process with the Matérn 3/2 correlation (1 + r)·exp(−r), r = √3·distance/ℓ.
Its size s and length ℓ take the values of a grid. With C·Cᵀ the correlation of the cells and H the sum
of cells into reading intervals, divided by their noise, the decomposition H·C = U·diag(g)·Vᵀ makes the
posterior independent in each column of V, for every s at once.

Where some ground is still, the slope is multiplied by 1 − exp(−d/ℓ), with d the distance from that ground. Each
choice of such a zone and a length is then one of the "lengths" below.

A *coordinate* is the slope's component along one column of V. Its prior is normal with the sd s, and its *rotated
reading* (a row of Uᵀ times the increments over their noise) is g times it, plus a noise of variance 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from georel_core.base.records import Array, Indices

Single = NDArray[np.float32]
Zones = tuple[tuple[float, float], ...]  # each from one height to another; one of them is still, at equal odds

SIZES = np.concatenate([[0.0], np.geomspace(0.002, 500, 28)])  # mm/m
LOG_PRIOR = np.log(np.concatenate([[0.5], np.full(28, 0.5 / 28)]))  # even odds that nothing bends
_LENGTHS = 8
_LENGTHS_BESIDE_ZONE = 5
_LONGEST_CELL_M = 0.76
_MOST_CELLS = 200
_LEFT_OUT = 1e-5
_LEAST_NOISE_MM = 1e-3  # keeps a perfect instrument solvable


@dataclass(frozen=True, eq=False)
class ShapePrior:
    """The diagonalised prior. Leading dimensions are the lengths ℓ and then the sizes s.

    Heights run from the fixed end. An interval between two readings is divided into cells, whose ends are the nodes.
    """

    node_height: Array  # m: the readings, and points between those that are far apart
    share: Single  # of each interval's movement that has built up at each node
    interval: Array  # m, between readings
    noise: Array  # mm: the sd of each interval's random error
    u_transposed: Array  # Uᵀ, for each length
    precision: Array  # of each rotated reading: 1/(1 + s²g²)
    log_determinant: Array  # of the rotated readings' covariance: Σ ln(1 + s²g²)
    gain: Single  # posterior mean of a coordinate per unit of its rotated reading: s²g/(1 + s²g²)
    spread: Single  # posterior standard deviation of a coordinate: s/√(1 + s²g²)
    to_nodes: Single  # displacement at the nodes per unit of each coordinate, for each length
    needed: Indices  # the number of leading coordinates that hold all but a 100,000th of the displacement's variance


@dataclass(frozen=True, eq=False)
class _Basis:
    """What does not depend on the size of the noise. ``g`` is for a noise of 1 mm."""

    node_height: Array
    share: Single
    interval: Array
    relative_noise: Array
    u_transposed: Array
    g: Array
    to_nodes: Single


def shape_prior(height: Array, random_error: float, still: Zones = ()) -> ShapePrior:
    """The prior for readings at these rising heights in metres, with a random error in mm an interval. It is cached."""
    return _shape_prior(height.round(6).tobytes(), random_error, still)


@lru_cache(maxsize=48)
def _shape_prior(height_bytes: bytes, random_error: float, still: Zones) -> ShapePrior:
    basis = _basis(height_bytes, still)
    noise = max(random_error, _LEAST_NOISE_MM)
    readings = basis.interval.size
    g = basis.g[:, None, :] / noise
    s = SIZES[:, None]
    precision = 1 / (1 + (s * g) ** 2)
    variance = precision * np.square(basis.to_nodes).sum(axis=2)[:, None, :]
    in_tail = np.cumsum(variance[..., ::-1], axis=2)
    return ShapePrior(
        node_height=basis.node_height,
        share=basis.share,
        interval=basis.interval,
        noise=noise * basis.relative_noise,
        u_transposed=basis.u_transposed,
        precision=precision[:, :, :readings].copy(),
        log_determinant=-np.log(precision).sum(axis=2),
        gain=(s**2 * g * precision)[:, :, :readings].astype(np.float32),
        spread=(s * np.sqrt(precision)).astype(np.float32),
        to_nodes=basis.to_nodes,
        needed=np.where(SIZES > 0, (in_tail > _LEFT_OUT * in_tail[..., -1:]).sum(axis=2), 0),
    )


@lru_cache(maxsize=24)
def _basis(height_bytes: bytes, still: Zones) -> _Basis:
    height = np.frombuffer(height_bytes)
    interval = np.diff(height)
    usual_interval = float(np.median(interval))
    noise = np.sqrt(np.maximum(1, np.round(interval / usual_interval)))  # a gap has the noise of several readings

    cells_in_interval = np.ceil(interval / max(_LONGEST_CELL_M, height[-1] / _MOST_CELLS)).astype(int)
    interval_of_cell = np.repeat(np.arange(interval.size), cells_in_interval)
    cell_length = (interval / cells_in_interval)[interval_of_cell]
    cell_count = cell_length.size
    node_height = np.concatenate([[0.0], np.cumsum(cell_length)])
    cell_middle = node_height[1:] - cell_length / 2
    is_in_interval = interval_of_cell == np.arange(interval.size)[:, None]
    summing = is_in_interval * cell_length / noise[:, None]  # H

    rotations = []
    singular_values = []
    to_nodes = []
    for root in _roots(cell_middle, usual_interval, height[-1], still):
        u, singular, vt = np.linalg.svd(summing @ root)
        # A singular vector's sign is arbitrary. Fixing it makes the draws the same on every machine.
        sign = np.where(vt @ np.sqrt(np.arange(1, cell_count + 1)) < 0, -1.0, 1.0)
        rotations.append(u * sign[: interval.size])
        singular_values.append(np.pad(singular, (0, cell_count - singular.size)))
        cell_movement = (sign[:, None] * vt) @ root.T * cell_length
        to_nodes.append(np.pad(np.cumsum(cell_movement, axis=1), ((0, 0), (1, 0))))

    return _Basis(
        node_height=node_height,
        share=np.clip((node_height - height[:-1, None]) / interval[:, None], 0, 1).astype(np.float32),
        interval=interval,
        relative_noise=noise,
        u_transposed=np.array(rotations).transpose(0, 2, 1).copy(),
        g=np.array(singular_values),
        to_nodes=np.array(to_nodes, dtype=np.float32),
    )


def _roots(cell_middle: Array, usual_interval: float, height: float, still: Zones) -> Iterator[Array]:
    """C, for each length and each zone that may be still."""
    longest = 2 * max(height, usual_interval)
    if still:
        lengths = np.geomspace(2 * usual_interval, longest, _LENGTHS_BESIDE_ZONE)
    else:
        lengths = np.geomspace(usual_interval, longest, _LENGTHS)
    for length in lengths:
        r = np.sqrt(3) * np.abs(cell_middle[:, None] - cell_middle) / length
        root = np.linalg.cholesky((1 + r) * np.exp(-r) + 1e-11 * np.eye(cell_middle.size))
        if not still:
            yield root
        for low, high in still:
            distance = np.maximum(np.maximum(low - cell_middle, cell_middle - high), 0)
            yield -np.expm1(-distance / length)[:, None] * root
