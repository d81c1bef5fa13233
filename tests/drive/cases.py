"""Drives for the tests and the benchmarks."""

import numpy as np

from georel_core.models.drive.case import DriveCase
from georel_core.models.drive.readings import Readings


def lognormal(mean, sd):
    return {"dist": "lognormal", "mean": mean, "sd": sd}


def bore(length_m=400, face_m=200, depth_m=15, north_m=0, **fields):
    """Straight and level, and driven to the east from (1000, 2000)."""
    alignment = [(s, 1000 + s, 2000 + north_m, 100 - depth_m, 100) for s in (0, length_m)]
    ground = {"trough_width": lognormal(0.45, 0.06), "volume_loss_percent": lognormal(1, 0.5)}
    return {"name": "East", "diameter_m": 6.6, "alignment": alignment, "face_chainage_m": face_m, **ground, **fields}


def wall(chainage_m, name="A", **fields):
    footprint = [(1000 + chainage_m, 2003), (1000 + chainage_m, 2023)]
    return {"name": name, "footprint_m": footprint, "height_m": 9, "strain_limit_percent": 0.075, **fields}


def papers(face_y, cutoff_mm=0):
    """The straight tunnel's example, with one volume loss. Its face at y has been driven 200 − y."""
    tunnel = {
        "name": "T",
        "diameter_m": 12,
        "alignment": [(0, 0, 200, 0, 23), (400, 0, -200, 0, 23)],
        "face_chainage_m": 200 - face_y,
        "trough_width": lognormal(0.3, 0.06),
        "volume_loss_percent": lognormal(0.4, 0.16),
        "correlation_length_m": 1e9,
    }
    e_over_g = {"dist": "beta", "mean": 2.5, "sd": 0.045, "low": 2.4, "high": 2.6}
    building = {"name": "A", "footprint_m": [(0, 0), (41.345, 20.165)], "height_m": 3, "e_over_g": e_over_g}
    return DriveCase.checked(bores=[tunnel], buildings=[building], damage={"cutoff_mm": cutoff_mm})


def readings(rows):
    """Each row is a point of its own: east, north, the distance driven, and the settlement."""
    rows = np.array(rows, float).reshape(-1, 4)
    count = len(rows)
    names = tuple(f"P{number}" for number in range(count))
    return Readings(names, rows[:, :2], ("",) * count, np.zeros((count, 1)), np.arange(count), rows[:, 2:3], rows[:, 3])
