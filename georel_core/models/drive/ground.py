"""Draws of the ground along the bores, and the movements that follow from them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from georel_core.base.probability import Probability
from georel_core.base.records import Array, Indices
from georel_core.models.drive import kernels
from georel_core.models.drive.prior import CELL_M, Line

BATCHES = 8  # the draws are so many independent sets, taken in turn
REACH = 4.5  # trough widths
_STUDENT = 2.365  # 97.5 %, with 7 degrees of freedom
_BLOCK_CELLS = 2  # points whose nearest cells are this close share a trough width


class Spread(NamedTuple):
    """The 5, 50 and 95 % points of some quantities."""

    low: Array
    median: Array
    high: Array

    def at(self, index: int) -> dict[str, float]:
        """One quantity's, as the commands give it."""
        return {name: round(float(getattr(self, name)[index]), 4) + 0.0 for name in ("median", "low", "high")}


class Near(NamedTuple):
    """What one bore gives to one place: the cells that are felt, and the draws of their ground."""

    bore: int
    cells: Any
    k_values: Array
    k_of_draw: Indices
    losses: Any


@dataclass(frozen=True, eq=False)
class Ground:
    """``values`` has a row for each draw, laid out as the lines say. The ``weights`` add up to 1.

    A place has the trough width of the cell that is nearest to it.
    """

    lines: tuple[Line, ...]
    values: Any
    weights: Array

    def first(self, draws: int) -> "Ground":
        """So many of the draws."""
        if draws >= self.weights.size:
            return self
        return Ground(self.lines, self.values[:draws], self.weights[:draws] / self.weights[:draws].sum())

    def holding(self, loss_percent: float, faces_m: Array) -> "Ground":
        """With this volume loss everywhere ahead of the faces."""
        values = self.values.copy()
        for line, face_m in zip(self.lines, faces_m, strict=True):
            values[:, line.offset + np.flatnonzero(line.driven_m > face_m)] = loss_percent
        return replace(self, values=values)

    @cached_property
    def along(self) -> Spread:
        """Of every value."""
        few = self.first(max(1024, 2**21 // self.values.shape[1] // BATCHES * BATCHES))
        return few.spread(few.values)

    @cached_property
    def median(self) -> "Ground":
        """One draw, with every value at its median."""
        return Ground(self.lines, self.along.median[None].astype(np.float32), np.ones(1))

    def near(self, points: Array) -> list[Near]:
        """For each bore that some points, which stand close together, can feel.

        K is rounded to steps of a small part of its own spread, so that few tables of influence are needed.
        """
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        radius_m = np.linalg.norm(points - centre, axis=1).max() + CELL_M
        found = []
        for number, line in enumerate(self.lines):
            distance_m = np.linalg.norm(line.middles - centre, axis=1)
            k = self.values[:, line.widths(distance_m.argmin())]
            felt = np.flatnonzero(distance_m < radius_m + REACH * k.max() * line.cells["depth"])
            if not felt.size:
                continue
            log_k = np.log(k, dtype=float)
            middle = self.weights @ log_k
            step = max(np.sqrt(self.weights @ (log_k - middle) ** 2) * 6 / k.size**0.375, 1e-4)
            rounded = np.rint((log_k - middle) / step).astype(np.intp)
            is_used = np.bincount(rounded - rounded.min()) > 0
            steps = np.flatnonzero(is_used) + rounded.min()
            k_of_draw = (np.cumsum(is_used) - 1)[rounded - rounded.min()]
            losses = np.ascontiguousarray(self.values[:, line.offset + felt])
            found.append(Near(number, line.cells[felt], np.exp(middle + step * steps), k_of_draw, losses))
        return found

    def movements(self, near: list[Near], nodes: Array, faces_m: Array, quantities: int, below_m: float = 0.0) -> Any:
        """The first few of the kernels' quantities, as (draws, quantities, nodes)."""
        out = np.zeros((self.weights.size, quantities, len(nodes)), np.float32)
        for each in near:
            face_m = float(faces_m[each.bore])
            face_m = np.inf if face_m >= self.lines[each.bore].end_m else face_m
            kernels.add_movements(each.cells, face_m, below_m, nodes, each.k_values, each.k_of_draw, each.losses, out)
        return out

    def settlement_mm(self, points: Array, faces_m: Array) -> Any:
        """At any points in plan, as (draws, points)."""
        distances, cells = np.transpose([line.nearest(points) for line in self.lines], (1, 0, 2))
        blocks = distances.argmin(axis=0) + len(self.lines) * (
            np.choose(distances.argmin(axis=0), cells) // _BLOCK_CELLS
        )
        settlement = np.zeros((self.weights.size, len(points)), np.float32)
        for block in np.unique(blocks):
            rows = np.flatnonzero(blocks == block)
            nodes = np.column_stack([points[rows], np.ones(rows.size), np.zeros(rows.size)])
            settlement[:, rows] = 1000 * self.movements(self.near(points[rows]), nodes, faces_m, 1)[:, 0]
        return settlement

    def movement_mm(self, point: Array, faces_m: Array) -> Any:
        """The settlement and the movements east and north at one point, as (draws, 3)."""
        nodes = np.array([(*point, 1, 0), (*point, 0, 1)], float)
        both = self.movements(self.near(point[None]), nodes, faces_m, 3)
        return 1000 * np.column_stack([both[:, kernels.SETTLEMENT, 0], both[:, kernels.HORIZONTAL]])

    def spread(self, draws: Any) -> Spread:
        """Of each column."""
        return Spread(*np.quantile(draws, [0.05, 0.5, 0.95], axis=0, weights=self.weights, method="inverted_cdf"))

    def probability(self, chances: Array) -> Probability:
        """The mean of each draw's chance. The error is from the batches, and never under what one draw could add."""
        weights = self.weights.reshape(-1, BATCHES)
        value = min(float(self.weights @ chances), 1.0)
        by_batch = (weights * (chances.reshape(-1, BATCHES) - value)).sum(axis=0)
        error = _STUDENT * float(by_batch.std(ddof=1)) * np.sqrt(BATCHES)
        unseen = 3 / chances.size
        rarer = min(value, 1 - value)
        if rarer < unseen and np.count_nonzero(np.abs(chances - round(value)) > 0.5) < 10:
            error = max(error, unseen)
        return Probability(value, float(max(value - error, 0.0)), float(min(value + error, 1.0)))
