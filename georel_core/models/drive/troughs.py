"""The settlement in plan, across each array of points, and at one place through the drive."""

from typing import NamedTuple

import contourpy
import numpy as np
import scipy

from georel_core.base.records import Array, Indices
from georel_core.models.drive.ground import Ground, Spread
from georel_core.models.drive.prior import Line
from georel_core.models.drive.readings import Readings

_LEVELS_MM = (1, 2, 5, 10, 15, 20, 30, 50, 75, 100, 150, 200, 300, 500)
_MOST_NODES = 1_500_000
_SAME_ARRAY_M = 3.0
_BAND_DRAWS = 512


class Contour(NamedTuple):
    """One line of equal settlement."""

    settlement_mm: float
    points: Array


class Section(NamedTuple):
    """Three points or more in a row across a bore, by their numbers, with their offsets to its right."""

    line: Line
    driven_m: float
    points: Indices
    offsets_m: Array

    @property
    def name(self) -> str:
        """By its bore and its chainage."""
        return f"{self.line.bore.name}, chainage {self.line.bore.chainage(self.driven_m):.0f} m"


def contours(ground: Ground, faces_m: Array) -> list[Contour]:
    """With the ground at its medians."""
    middles = np.vstack(
        [line.middles[line.cells["start"] < face_m + 5] for line, face_m in zip(ground.lines, faces_m, strict=True)]
    )
    if not (faces_m > 0).any():
        return []
    depths_m = np.concatenate([line.cells["depth"] for line in ground.lines])
    reach_m = 2.5 * depths_m.max()
    low, high = middles.min(axis=0) - reach_m, middles.max(axis=0) + reach_m
    step_m = max(depths_m.min() / 8, np.sqrt(np.prod(high - low) / _MOST_NODES))
    east, north = (np.arange(start, end, step_m) for start, end in zip(low, high, strict=True))
    points = np.stack(np.meshgrid(east, north), -1).reshape(-1, 2)
    is_near = np.isfinite(scipy.spatial.KDTree(middles).query(points, distance_upper_bound=reach_m)[0])
    settlement_mm = np.zeros(len(points))
    settlement_mm[is_near] = ground.median.settlement_mm(points[is_near], faces_m)[0]
    generator = contourpy.contour_generator(east, north, settlement_mm.reshape(north.size, east.size))
    return [
        Contour(level, np.asarray(line)) for level in _LEVELS_MM for line in generator.lines(level) if len(line) > 3
    ]


def sections(ground: Ground, readings: Readings) -> list[Section]:
    """Along the first bore, and then along each other for the points that are left."""
    found = []
    left = np.arange(len(readings.names))
    for line in ground.lines:
        if left.size < 3:
            break
        along_m, offsets_m = line.local(readings.positions[left])
        order = np.argsort(along_m)
        order = order[np.abs(offsets_m[order]) < 4 * line.cells["depth"].max()]
        for rows in np.split(order, np.flatnonzero(np.diff(along_m[order]) > _SAME_ARRAY_M) + 1):
            if rows.size > 2 and np.ptp(along_m[rows]) < np.ptp(offsets_m[rows]) / 2:
                found.append(Section(line, float(along_m[rows].mean()), left[rows], offsets_m[rows]))
        left = np.setdiff1d(left, np.concatenate([[], *(section.points for section in found)])).astype(int)
    return found


def fitted(ground: Ground, readings: Readings, section: Section) -> tuple[Array, Spread]:
    """Offsets across an array, and the settlement there since its zero, with the faces as at its latest reading."""
    line = section.line
    cell = int(np.abs(line.driven_m - section.driven_m).argmin())
    reach_m = 1.5 * line.cells["depth"][cell]
    offsets_m = np.linspace(min(section.offsets_m.min(), -reach_m), max(section.offsets_m.max(), reach_m), 61)
    points = line.bore.along(section.driven_m)[:2] + offsets_m[:, None] * (line.directions[cell, ::-1] * [1, -1])
    few = ground.first(_BAND_DRAWS)
    latest = few.settlement_mm(points, readings.faces[readings.latest[section.points]].max(axis=0))
    return offsets_m, few.spread(
        latest - few.settlement_mm(points, np.median(readings.zero_faces[section.points], axis=0))
    )


def through(ground: Ground, point: Array, faces: Array, zero_faces: Array) -> Spread:
    """The settlement at one point since its zero, with the faces at each row of ``faces``."""
    few = ground.first(_BAND_DRAWS)
    near = few.near(point[None])
    node = np.array([[*point, 1.0, 0.0]])
    at_zero, *later = (1000 * few.movements(near, node, faces_m, 1)[:, 0, 0] for faces_m in (zero_faces, *faces))
    return few.spread(np.transpose(later) - at_zero[:, None])
