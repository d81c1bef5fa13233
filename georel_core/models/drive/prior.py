"""The ground along the bores before any reading.

Volume loss and trough width are each x = F⁻¹(Φ(u)), with F the prior of their zone and

    u = √ρ·m + √(1 − ρ)·f(s),     corr(f(s), f(s′)) = exp(−|s − s′|/ℓ)

m is the zone's uncertain mean, and both m and f are standard normal. Zones and bores are independent.
The *unknowns* are every f and m. Their precision is sparse, since f is a Markov process.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy

from georel_core.base.records import Array, Indices
from georel_core.models.drive.case import Bore, Works, Zone
from georel_core.models.drive.kernels import CELL
from georel_core.reliability.marginals import Marginal, marginal

CELL_M = 5.0
_LONGEST_CORRELATION_M = 1e9
_TABLE = np.linspace(-8, 8, 641)
LEAST_WIDTH = 0.03


class _Stretch(NamedTuple):
    """Some of the values u, which share a prior."""

    rows: slice
    prior: Marginal
    least: float


@dataclass(frozen=True, eq=False)
class Line:
    """A bore's cells. Their volume losses are the values from ``offset`` on, and their trough widths follow those."""

    bore: Bore
    cells: Any
    offset: int

    @cached_property
    def middles(self) -> Array:
        """East and north of each cell's middle."""
        cells = self.cells
        return np.column_stack([cells["east"], cells["north"]]) + (cells["length"] / 2)[:, None] * self.directions

    @cached_property
    def end_m(self) -> float:
        """A face that has been driven so far has broken through, and left the whole bore behind it."""
        return self.bore.length_m - 1e-6

    @cached_property
    def directions(self) -> Array:
        """Of each cell, as a unit vector."""
        return np.column_stack([self.cells["cos"], self.cells["sin"]])

    @cached_property
    def driven_m(self) -> Array:
        """To each cell's middle."""
        return np.asarray(self.cells["start"] + self.cells["length"] / 2)

    @cached_property
    def _tree(self) -> Any:
        return scipy.spatial.KDTree(self.middles)

    def nearest(self, points: Array) -> tuple[Array, Indices]:
        """For each point in plan, the distance to the nearest cell's middle, and that cell."""
        return self._tree.query(points)

    def widths(self, cells: Any) -> Any:
        """Where the trough widths of these cells stand among the values."""
        return self.offset + len(self.cells) + cells

    def local(self, points: Array) -> tuple[Array, Array]:
        """How far along the bore each point is, and how far to its right."""
        _, cell = self.nearest(points)
        away = (points - self.middles[cell]) @ [1, 1j] / (self.directions[cell] @ [1, 1j])
        return self.driven_m[cell] + away.real, -away.imag


class Prior:
    """``to_normal`` takes the unknowns to u, and ``values`` takes u to volume losses and trough widths."""

    def __init__(self, works: Works) -> None:
        self.lines: list[Line] = []
        self._stretches: list[_Stretch] = []
        mixings = []
        precisions = []
        size = 0
        for bore in works.bores:
            pieces = _pieces(bore, works.zones_of(bore))
            self.lines.append(Line(bore, _cells(bore, [edges for edges, _ in pieces]), size))
            for name, least in (("volume_loss_percent", 0.0), ("trough_width", LEAST_WIDTH)):
                for edges, zone in pieces:
                    count = edges.size - 1
                    prior = marginal(name, getattr(zone, name, None) or getattr(bore, name))
                    self._stretches.append(_Stretch(slice(size, size + count), prior, least))
                    size += count
                    own = np.sqrt(1 - bore.mean_share) * scipy.sparse.eye_array(count)
                    mixings.append(scipy.sparse.hstack([own, np.full((count, 1), np.sqrt(bore.mean_share))]))
                    steps = (edges[1] - edges[0]) / min(bore.correlation_length_m, _LONGEST_CORRELATION_M)
                    precisions += [_markov_precision(count, steps), np.ones((1, 1))]
        self.to_normal = scipy.sparse.csr_array(scipy.sparse.block_diag(mixings))
        self.precision = scipy.sparse.csc_array(scipy.sparse.block_diag(precisions))

    def values(self, u: Any) -> Any:
        """Along the last dimension."""
        values = np.empty_like(u)
        for rows, prior, least in self._stretches:
            own = np.interp(u[..., rows], _TABLE, prior(_TABLE)) if prior.kind == "scipy" else prior(u[..., rows])
            values[..., rows] = np.maximum(own, least)
        return values


def _markov_precision(count: int, step: float) -> Any:
    """Of values with the correlation r = exp(−step) between neighbours: f₁² + Σ (fⱼ − r·fⱼ₋₁)²/(1 − r²)."""
    scale = np.append(1, np.full(count - 1, (-np.expm1(-2 * step)) ** -0.5))
    root = scipy.sparse.diags_array([scale, -np.exp(-step) * scale[1:]], offsets=[0, -1], shape=(count, count))
    return root.T @ root


def _pieces(bore: Bore, zones: list[Zone]) -> list[tuple[Array, Zone | None]]:
    """The edges of the cells in each zone, and in each length between zones."""
    spans = [np.sort(bore.driven(np.array(zone.span))).clip(0, bore.length_m) for zone in zones]
    pieces = []
    for start, end in pairwise(np.unique(np.round([0, bore.length_m, *np.ravel(spans)], 3))):
        within = (zone for zone, (low, high) in zip(zones, spans, strict=True) if low < (start + end) / 2 < high)
        pieces.append((np.linspace(start, end, int(np.ceil((end - start) / CELL_M)) + 1), next(within, None)))
    return pieces


def _cells(bore: Bore, pieces: list[Array]) -> Any:
    """Each lies along its chord, moved to the mean position of its piece of the alignment."""
    starts = np.concatenate([edges[:-1] for edges in pieces])
    lengths = np.concatenate([np.diff(edges) for edges in pieces])
    first, middle, last = (bore.along(starts + share * lengths) for share in (0, 0.5, 1))
    mean = (first + 4 * middle + last) / 6
    direction = (last - first)[:, :2] / np.linalg.norm((last - first)[:, :2], axis=1, keepdims=True)
    cells = np.empty(starts.size, CELL)
    cells["east"], cells["north"] = (mean[:, :2] - direction * lengths[:, None] / 2).T
    cells["cos"], cells["sin"] = direction.T
    cells["length"] = lengths
    cells["depth"] = mean[:, 2]
    cells["start"] = starts
    cells["area"] = np.pi * bore.diameter_m**2 / 4
    cells["face_shift"] = scipy.special.ndtri(bore.face_ratio)
    return cells
