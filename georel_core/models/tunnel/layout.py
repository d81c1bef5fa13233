"""A layout of settlement points, each chosen for what it adds to the earlier ones."""

from dataclasses import dataclass

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Mask
from georel_core.models.tunnel.belief import NO_READINGS
from georel_core.models.tunnel.case import Area
from georel_core.models.tunnel.information import Outlook, entropy

MOST_POINTS = 20
SPACING_M = 2.0  # closer points would share their model error
_CANDIDATES = 17
_TROUGHS = 1000  # with damage, and as many without
_FUTURES = 120  # likewise


@dataclass(frozen=True)
class Proposal:
    """``gain_bits`` is what this point adds, with the half-width of its 95 % sampling error."""

    x_m: float
    y_m: float
    gain_bits: float
    gain_error_bits: float
    total_bits: float


def propose(
    outlook: Outlook, count: int, region: Area | None = None, readings: Array = NO_READINGS, seed: int = 0
) -> list[Proposal]:
    """Greedy choice by mutual information. The earlier points' readings are simulated; a candidate's is integrated."""
    if not 1 <= count <= MOST_POINTS:
        raise InputError(f"a layout has from 1 to {MOST_POINTS} points.")
    case, rng, shares = outlook.case, np.random.default_rng(seed), outlook.split.sum(axis=(1, 2))
    if shares.min() < 1e-9:
        raise InputError("damage is as good as settled at this face position, so no reading would tell anything of it.")
    areas = case.allowed or (region or case.surroundings,)
    points = np.unique(
        np.concatenate([area.grid(max(5, int(_CANDIDATES / len(areas) ** 0.5))) for area in areas]), axis=0
    )
    points = points[~np.any([np.zeros(len(points), bool), *(area.holds(points) for area in case.keep_out)], axis=0)]
    points = points[region.holds(points)] if region else points
    free = np.array([_apart(readings[:, :2], point).all() for point in points], bool)
    unit, sd = outlook.unit(points), case.readings.sd_mm
    troughs, futures = (_predictions(outlook, unit, size, rng) / sd for size in (_TROUGHS, _FUTURES))
    weights = np.tile((shares / _TROUGHS)[:, None, None], (1, 2 * _FUTURES, _TROUGHS))  # (state, future, trough)
    chosen: list[Proposal] = []
    for _ in range(count):
        if not free.any():
            raise InputError(
                f"the allowed areas have room for only {len(chosen)} points that are {SPACING_M:g} m apart."
            )
        gains = {i: _gains(weights, troughs[i]) for i in np.flatnonzero(free)}
        best = max(gains, key=lambda i: shares @ gains[i].mean(axis=1))
        gain, error = shares @ gains[best].mean(axis=1), 1.96 * np.sqrt(shares**2 @ gains[best].var(axis=1) / _FUTURES)
        if not chosen:  # with no earlier readings to simulate, it is known exactly
            gain, error = outlook.at(points[[best]]).gain_bits[0], 0.0
        total = gain + (chosen[-1].total_bits if chosen else 0.0)
        chosen.append(Proposal(*map(float, (*points[best], gain, error, total))))
        free &= _apart(points, points[best])
        read = futures[best].ravel() + rng.standard_normal(2 * _FUTURES)
        weights = weights * np.exp(-0.5 * np.minimum((read[:, None] - troughs[best][:, None]) ** 2, 200))
        weights /= weights.sum(axis=(0, 2), keepdims=True)
    return chosen


def _apart(points: Array, point: Array) -> Mask:
    return np.asarray(np.hypot(*(points - point).T) >= SPACING_M)


def _predictions(outlook: Outlook, unit: Array, size: int, rng: np.random.Generator) -> Array:
    """Settlement at each point for troughs drawn with damage and without, as (points, 2, size)."""
    totals = outlook.split.reshape(2, -1).cumsum(axis=1)
    nodes = np.array([np.searchsorted(t / t[-1], (np.arange(size) + rng.random(size)) / size) for t in totals])
    return np.asarray(unit[:, nodes // outlook.known.loss.shape[1]] * outlook.known.loss.ravel()[nodes])


def _gains(weights: Array, predicted: Array) -> Array:
    """The gain from one point in each future, as (2, futures). ``predicted`` is in sds of a reading."""
    low, high = predicted.min() - 4, predicted.max() + 4
    readings = np.linspace(low, high, min(int((high - low) / 1.2) + 2, 400))
    kernel = np.exp(-0.5 * np.minimum((predicted[..., None] - readings) ** 2, 200))
    joint = weights @ (kernel / kernel.sum(axis=2, keepdims=True))
    return np.asarray((entropy(joint.sum(axis=2)) - entropy(joint).sum(axis=1)).reshape(2, -1))
