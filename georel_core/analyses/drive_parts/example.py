"""The example's synthetic readings."""

from functools import lru_cache

import numpy as np

from georel_core.base.tables import to_csv
from georel_core.models.drive import synthetic
from georel_core.models.drive.case import DriveCase
from georel_core.models.drive.readings import faces_at


@lru_cache(maxsize=1)
def readings_of(case: DriveCase) -> bytes:
    """Every second day, of arrays 40 m apart."""
    rng = np.random.default_rng(1)
    log = case.bores[0].progress
    times = np.arange(np.datetime64(log[0][0], "s"), np.datetime64(log[-1][0], "s") + 1, np.timedelta64(2, "D"))
    faces = faces_at(case.bores, times)
    positions = synthetic.arrays(case, np.arange(30.0, case.faces_m[0] + 30, 40), np.array([-14, -8, -4, 0, 4, 8, 14]))
    read = synthetic.read(case, synthetic.truth(case, 3), positions, faces, 60, rng)
    return to_csv(
        {
            "point": read.names[point],
            "east_m": f"{read.positions[point, 0]:.2f}",
            "north_m": f"{read.positions[point, 1]:.2f}",
            "time": times[np.searchsorted(faces[:, 0], face_m)].item(),
            "settlement_mm": round(float(mm), 1),
        }
        for point, face_m, mm in zip(read.point, read.faces[:, 0], read.settlement_mm, strict=True)
    )
