"""The prior on a casing's true slope, diagonalised once for each set of depths.

The slope is a Gaussian process with the Matérn 3/2 correlation (1 + r)·exp(−r), r = √3·distance/ℓ.
Its size s and length ℓ take the values of a grid. With C·Cᵀ the correlation of the cells and H the sum
of cells into reading intervals, divided by their noise, the decomposition H·C = U·diag(g)·Vᵀ makes the
posterior independent in each column of V, for every s at once.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from georel_core.base.records import Array

Single = NDArray[np.float32]

SIZES = np.concatenate([[0.0], np.geomspace(0.002, 500, 28)])  # mm/m
LOG_PRIOR = np.log(np.concatenate([[0.5], np.full(28, 0.5 / 28)]))  # even odds that nothing bends
_LENGTHS = 8
_LONGEST_CELL_M = 0.76
_MOST_CELLS = 200


@dataclass(frozen=True, eq=False)
class ShapePrior:
    """Leading dimensions are the lengths ℓ and then the sizes s. Heights run from the fixed end."""

    node_height: Array  # the readings, and points between those that are far apart
    share: Single  # of each interval's movement that has built up at each node
    interval: Array
    noise: Array  # mm, in each interval
    u: Array
    precision: Array  # of each rotated reading
    log_determinant: Array
    gain: Single  # posterior mean of a coordinate per unit of its rotated reading
    spread: Single  # posterior standard deviation of a coordinate
    to_nodes: Single  # displacement at the nodes per unit of each coordinate


def shape_prior(height: Array, random_error: float) -> ShapePrior:
    return _shape_prior(height.round(6).tobytes(), random_error)


@lru_cache(maxsize=12)
def _shape_prior(heights: bytes, random_error: float) -> ShapePrior:
    height = np.frombuffer(heights)
    interval = np.diff(height)
    usual = float(np.median(interval))
    # A gap spans several readings' worth of noise. The floor keeps a perfect instrument solvable.
    noise = max(random_error, 1e-3) * np.sqrt(np.maximum(1, np.round(interval / usual)))
    pieces = np.ceil(interval / max(_LONGEST_CELL_M, height[-1] / _MOST_CELLS)).astype(int)
    owner = np.repeat(np.arange(interval.size), pieces)
    cell = (interval / pieces)[owner]
    node_height = np.concatenate([[0.0], np.cumsum(cell)])
    middle = node_height[1:] - cell / 2
    summing = (owner == np.arange(interval.size)[:, None]) * cell / noise[:, None]
    us, singulars, to_nodes = [], [], []
    for length in np.geomspace(usual, 2 * max(height[-1], usual), _LENGTHS):
        r = np.sqrt(3) * np.abs(middle[:, None] - middle) / length
        root = np.linalg.cholesky((1 + r) * np.exp(-r) + 1e-11 * np.eye(cell.size))
        u, singular, vt = np.linalg.svd(summing @ root)
        sign = np.where(vt @ np.sqrt(np.arange(1, cell.size + 1)) < 0, -1.0, 1.0)  # the same on every machine
        us.append(u * sign[: interval.size])
        singulars.append(np.pad(singular, (0, cell.size - singular.size)))
        to_nodes.append(np.pad(np.cumsum((sign[:, None] * vt) @ root.T * cell, axis=1), ((0, 0), (1, 0))))
    g, s = np.array(singulars)[:, None, :], SIZES[:, None]
    precision = 1 / (1 + (s * g) ** 2)
    return ShapePrior(
        node_height,
        np.clip((node_height - height[:-1, None]) / interval[:, None], 0, 1).astype(np.float32),
        interval,
        noise,
        np.array(us),
        precision[:, :, : interval.size].copy(),
        -np.log(precision).sum(axis=2),
        (s**2 * g * precision)[:, :, : interval.size].astype(np.float32),
        (s * np.sqrt(precision)).astype(np.float32),
        np.array(to_nodes, dtype=np.float32),
    )
