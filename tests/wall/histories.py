"""Simulated histories of a casing, with the errors that real ones show."""

from datetime import timedelta
from typing import NamedTuple

import numpy as np

from georel_core.base.records import Casing, RawSurvey
from georel_core.readers.inclinometer.reduce import reduce_casing
from tests.helpers import day

DEPTH = np.arange(1, 73) * 0.5
SURVEYS = 30
JUMP_AT = 18
_GROWTH = 1 / (1 + np.exp(-(np.arange(SURVEYS) - 12) / 4))
_GROWTH = ((_GROWTH - _GROWTH[0]) / (_GROWTH[-1] - _GROWTH[0]))[:, None]
_BULGE = np.exp(-(((DEPTH - 12) / 5) ** 2))
TRUTHS = {
    "bulge": 30 * _GROWTH * _BULGE,
    "cantilever": 40 * _GROWTH * (1 - DEPTH / 36.5) ** 2,
    "shear": 20 * _GROWTH * (DEPTH < 15),
    "jump": 10 * _GROWTH * _BULGE + 3 * (np.arange(SURVEYS) >= JUMP_AT)[:, None] * (DEPTH < 17),
}


class History(NamedTuple):
    casing: Casing
    wild: np.ndarray


def simulate(truth, rng, worse=1.0, wild_share=0.03, changes_probe=True, names_probe=True):
    """Raw surveys on two axes of a crooked casing. A wild one has tidy checksums, and a lean, noise or a blunder."""
    count, depths = truth.shape
    shape = np.array([8 * np.sin(DEPTH / 3), 15 + 12 * np.cos(DEPTH / 2)])
    lean = 0.016 * rng.normal(size=(count, 2)) + 0.017 * rng.normal(size=(count, 2)).cumsum(axis=0)
    errors = lean[..., None] + 0.025 / 0.5 * rng.normal(size=(count, 2, depths))
    new_probe = np.arange(count) >= (rng.integers(5, count - 5) if changes_probe else count)
    errors[new_probe] += 0.1 * rng.normal(size=(2, 1)) + 0.115 / 0.5 * rng.normal(size=(2, depths))
    wild = (rng.random(count) < wild_share) & (np.arange(count) > 0)
    for t in np.flatnonzero(wild):
        kind = rng.integers(3)
        if kind == 0:
            errors[t, 0] += rng.choice([-1, 1]) * rng.uniform(0.4, 1)
        elif kind == 1:
            errors[t] += rng.uniform(0.4, 1) * rng.normal(size=(2, depths))
        else:
            errors[t, 0, rng.integers(depths)] += rng.choice([-1, 1]) * rng.uniform(6, 20)
    tilts = shape + worse * errors
    tilts[:, 0] -= np.diff(truth, append=0) / 0.5
    checksums = 0.2 + 0.3 * new_probe[:, None, None] + worse * 0.1 * rng.normal(size=tilts.shape)
    checksums[:, 0, 20] += 2  # a joint
    surveys = [
        RawSurvey(
            "W",
            day(0) + timedelta(days=7 * t) - timedelta(days=3000),
            DEPTH,
            *tilts[t],
            "tilt",
            True,
            "simulated",
            probe=f"P{1 + new_probe[t]}" if names_probe else None,
            checksum_a=checksums[t, 0],
            checksum_b=checksums[t, 1],
        )
        for t in range(count)
    ]
    return History(reduce_casing("W", surveys), wild)
