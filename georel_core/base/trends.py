"""Sequences that must run one way."""

import numpy as np

from georel_core.base.records import Array


def first_step_back(values: Array, sense: float | None = None) -> int | None:
    """The position of the first value that is behind the one before. With no ``sense``, forward is as most steps go."""
    steps = np.diff(values)
    if sense is None:
        sense = np.sign(np.sign(steps).sum()) or 1
    back = np.flatnonzero(steps * sense < 0)
    return int(back[0]) + 1 if back.size else None
