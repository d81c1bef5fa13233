"""Settlement readings, each with the faces as they stood, and what the ground's values predict of them."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Indices, Mask, Times
from georel_core.models.drive import kernels
from georel_core.models.drive.case import Bore, DriveCase
from georel_core.models.drive.prior import Line

_FELT_DEPTHS = 3.0  # a cell further off than so many depths adds nothing to a reading
_SAME_FACE_M = 1.0
_MOST_REPEATS = 10  # readings with the face in one place count as no more than so many
_ON_A_STRUCTURE = 2.0  # times the model's error, since a building does not follow the ground


@dataclass(frozen=True, eq=False)
class Readings:
    """Points, and their readings in mm with settlement positive. A face is the distance that its bore was driven.

    A point has its ``names``, ``positions``, the ``assets`` that it stands on, and the ``zero_faces`` at which it read
    zero. A reading has the number of its ``point``, its ``faces`` and, if they are known, its ``times``.
    """

    names: tuple[str, ...]
    positions: Array
    assets: tuple[str, ...]
    zero_faces: Array
    point: Indices
    faces: Array
    settlement_mm: Array
    times: Times | None = None

    @classmethod
    def none(cls, bores: int) -> "Readings":
        """Before any."""
        return cls((), np.zeros((0, 2)), (), np.zeros((0, bores)), np.zeros(0, int), np.zeros((0, bores)), np.zeros(0))

    @cached_property
    def latest(self) -> Indices:
        """The row of each point's last reading."""
        order = np.lexsort((self.faces.sum(axis=1), self.point) if self.times is None else (self.times, self.point))
        return order[np.flatnonzero(np.diff(self.point[order], append=-1))]


def faces_at(bores: tuple[Bore, ...], times: Times) -> Array:
    """As (times, bores). Between two entries of a log the face moves evenly, and before the first it had not started.

    A bore that has no log must be one that has not started, or has finished and is taken to have done so before.
    """
    faces = np.zeros((times.size, len(bores)))
    for number, bore in enumerate(bores):
        if bore.progress:
            logged, chainage_m = zip(*bore.progress, strict=True)
            seconds = np.array(logged, "datetime64[s]").astype(float)
            driven_m = bore.driven(np.array(chainage_m))
            faces[:, number] = np.interp(times.astype("datetime64[s]").astype(float), seconds, driven_m, left=0)
        elif 0 < bore.face_m < bore.length_m:
            raise InputError(f"the readings have times, so {bore.name} needs its ring log to say where its face was.")
        else:
            faces[:, number] = bore.face_m
    return faces


class Predictor:
    """Readings of one point with the faces in one place are averaged into a *row*.

    A row's error has the variance σ²/n, and each point has one of its own that all its rows share. Multiplying by
    ``whiten`` makes them independent and standard normal.
    """

    def __init__(self, case: DriveCase, lines: list[Line], readings: Readings) -> None:
        self._lines = lines
        self.readings = readings
        self._windows = [_window(line, readings.positions) for line in lines]
        felt_faces = []
        self.is_felt: Mask = np.zeros(len(readings.names), bool)
        for number, (line, (first, width, _, is_near)) in enumerate(zip(lines, self._windows, strict=True)):
            start_m = line.cells["start"][first[readings.point]]
            face_m = np.clip(readings.faces[:, number], start_m, start_m + (width + 3) * line.cells["length"].max())
            felt_faces.append(np.rint(face_m / _SAME_FACE_M) * is_near[readings.point])
            self.is_felt |= is_near
        keys, row_of, counts = np.unique(
            np.column_stack([readings.point, *felt_faces]).astype(np.int32),
            axis=0,
            return_inverse=True,
            return_counts=True,
        )
        self.point = keys[:, 0]
        self.observed_mm = np.bincount(row_of, readings.settlement_mm) / counts
        self._faces = np.column_stack([np.bincount(row_of, each) / counts for each in readings.faces.T])

        sd_mm = case.readings.measurement_sd_mm / np.sqrt(np.minimum(counts, _MOST_REPEATS))
        model_sd_mm = case.readings.model_sd_mm * np.where([bool(each) for each in readings.assets], _ON_A_STRUCTURE, 1)
        # With e = 1/sd and a = 1 + σp²·eᵀe, the inverse root of I + σp²·eeᵀ is I − (1 − 1/√a)·eeᵀ/eᵀe.
        information = np.bincount(self.point, sd_mm**-2)
        self._shrink = (1 - (1 + model_sd_mm**2 * information) ** -0.5) / information
        self._scale = scipy.sparse.diags_array(1 / sd_mm)
        self._of_point = scipy.sparse.csr_array((1 / sd_mm, (np.arange(sd_mm.size), self.point)))

    def whiten(self, rows: Any) -> Any:
        """Residuals, or their derivatives."""
        scaled = self._scale @ rows
        return scaled - self._of_point @ (scipy.sparse.diags_array(self._shrink) @ (self._of_point.T @ scaled))

    def _units(self, number: int, k: Array) -> Array:
        """Each row's settlement since its point's zero, in mm, for 1 % in each cell of the point's window."""
        line = self._lines[number]
        first, width, _, _ = self._windows[number]
        positions = self.readings.positions
        point = self.point
        zero_faces = _finished(line, self.readings.zero_faces[:, number])
        at_zero = kernels.unit_settlements(line.cells, first, width, k, zero_faces, positions)
        faces = _finished(line, self._faces[:, number])
        units = kernels.unit_settlements(line.cells, first[point], width, k[point], faces, positions[point])
        return np.asarray(1000 * (units - at_zero[point]))

    def _columns(self, number: int) -> Indices:
        line = self._lines[number]
        first, width, _, _ = self._windows[number]
        return np.asarray(line.offset + np.minimum(first[self.point, None] + np.arange(width), len(line.cells) - 1))

    def linearised(self, values: Array) -> tuple[Array, Any]:
        """Each row's prediction, and its derivatives by the values."""
        predicted_mm = np.zeros(self.point.size)
        entries = []
        columns = []
        for number, line in enumerate(self._lines):
            of_width = line.widths(self._windows[number][2])
            k = values[of_width]
            losses = values[self._columns(number)]
            units = self._units(number, k)
            own_mm = (units * losses).sum(axis=1)
            by_width = ((self._units(number, 1.001 * k) * losses).sum(axis=1) - own_mm) / (0.001 * k[self.point])
            predicted_mm += own_mm
            entries += [units, by_width[:, None]]
            columns += [self._columns(number), of_width[self.point, None]]
        entry = np.hstack(entries)
        matters = np.abs(entry) > 1e-4
        places = np.nonzero(matters)[0], np.hstack(columns)[matters]
        return predicted_mm, scipy.sparse.csr_array((entry[matters], places), (self.point.size, values.size))

    def by_face_shift(self, values: Array) -> Array:
        """Each row's derivative by Φ⁻¹(δ), where δ is the share that has settled above a face."""
        shifted = copy(self)
        shifted._lines = [replace(line, cells=line.cells.copy()) for line in self._lines]
        for line in shifted._lines:
            line.cells["face_shift"] += 0.02
        return (shifted.linearised(values)[0] - self.linearised(values)[0]) / 0.02

    def predicted_mm(self, draws: Any) -> Array:
        """For many draws of the values, as (rows, draws). Each K is interpolated between 96 of them."""
        predicted_mm = np.zeros((self.point.size, len(draws)))
        for number, line in enumerate(self._lines):
            log_k = np.log(draws[:, line.widths(self._windows[number][2])])
            grid, step = np.linspace(log_k.min(), log_k.max() + 1e-3, 96, retstep=True)
            tables = np.array([self._units(number, np.full(log_k.shape[1], k)) for k in np.exp(grid)], np.float32)
            for row, columns in enumerate(self._columns(number)):
                share, below = np.modf((log_k[:, self.point[row]] - grid[0]) / step)
                losses = draws[:, columns]
                lower, upper = (np.einsum("dc,dc->d", tables[below.astype(int) + up, row], losses) for up in (0, 1))
                predicted_mm[row] += (1 - share) * lower + share * upper
        return predicted_mm


def _finished(line: Line, faces_m: Array) -> Array:
    return np.where(faces_m >= line.end_m, np.inf, faces_m)


def _window(line: Line, positions: Array) -> tuple[Indices, int, Indices, Mask]:
    """For each point, the first of so many cells that it feels, its nearest cell, and whether it feels any."""
    is_felt = scipy.spatial.distance.cdist(positions, line.middles) < _FELT_DEPTHS * line.cells["depth"] + 5
    first = is_felt.argmax(axis=1)
    is_near = is_felt.any(axis=1)
    width = (len(line.cells) - is_felt[:, ::-1].argmax(axis=1) - first)[is_near].max(initial=1)
    return first, int(width), line.nearest(positions)[1], is_near
