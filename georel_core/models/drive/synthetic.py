"""Synthetic readings of a drive, from one draw of its ground."""

import numpy as np
import scipy

from georel_core.base.records import Array
from georel_core.models.drive.case import DriveCase
from georel_core.models.drive.ground import Ground
from georel_core.models.drive.prior import Prior
from georel_core.models.drive.readings import Readings


def arrays(case: DriveCase, driven_m: Array, offsets_m: Array) -> Array:
    """The positions of rows of points across the first bore."""
    bore = case.bores[0]
    middles = bore.along(driven_m)[:, :2] @ [1, 1j]
    forward = (bore.along(driven_m + 1) - bore.along(driven_m - 1))[:, :2] @ [1, 1j]
    points = (middles[:, None] - 1j * (forward / np.abs(forward))[:, None] * offsets_m).ravel()
    return np.column_stack([points.real, points.imag]).round(2)


def read(
    case: DriveCase, truth: Ground, positions: Array, faces: Array, reach_m: float, rng: np.random.Generator
) -> Readings:
    """With the faces at each row of ``faces``, every point within reach of one is read, with the case's errors."""
    along_m = np.column_stack([line.local(positions)[0] for line in truth.lines])
    own_mm = case.readings.model_sd_mm * rng.normal(size=len(positions))
    rounds, points = np.nonzero((np.abs(faces[:, None] - along_m) <= reach_m).any(axis=2))
    true_mm = [truth.settlement_mm(positions[points[rounds == each]], faces[each])[0] for each in np.unique(rounds)]
    settlement_mm = (
        np.concatenate(true_mm) + own_mm[points] + case.readings.measurement_sd_mm * rng.normal(size=points.size)
    )
    used, point = np.unique(points, return_inverse=True)
    names = tuple(f"S{number + 1:03d}" for number in used)
    zero_faces = np.zeros((used.size, len(case.bores)))
    return Readings(names, positions[used], ("",) * used.size, zero_faces, point, faces[rounds], settlement_mm)


def truth(case: DriveCase, seed: int) -> Ground:
    """One draw from the priors."""
    prior = Prior(case)
    factor = scipy.linalg.cholesky(prior.precision.toarray())
    unknowns = scipy.linalg.solve_triangular(factor, np.random.default_rng(seed).standard_normal(len(factor)))
    return Ground(tuple(prior.lines), prior.values(prior.to_normal @ unknowns)[None].astype(np.float32), np.ones(1))
