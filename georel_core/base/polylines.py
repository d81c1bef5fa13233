"""Lines that are given by their corners."""

import numpy as np

from georel_core.base.records import Array


def distances_along(corners: Array) -> Array:
    """From the first corner to each, along the line."""
    return np.append(0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())
