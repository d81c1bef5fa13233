"""What one more settlement reading is worth, in plan. SOI and the gain are defined as for the straight tunnel.

The draws are gathered by the settlement that they predict at a point, and each possible reading reweights them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from georel_core.base.records import Array
from georel_core.models.drive import kernels
from georel_core.models.drive.assets import Asset
from georel_core.models.drive.case import DriveCase
from georel_core.models.drive.ground import BATCHES, Ground
from georel_core.models.drive.parts import parts_of
from georel_core.models.tunnel.information import (
    MAP_POINTS,
    MEANINGLESS_INDEX,
    entropy,
    reliability_index,
    soi_readings,
)

MAP_DRAWS = 4096
_BINS = 128
_POINTS_AT_ONCE = 512
_LEAST_PROBABILITY = 1e-4


class Worth(NamedTuple):
    """At each point. ``soi`` is for the first asset, and NaN where it has no meaning. The gain is summed over them."""

    points: Array
    soi: Array
    gain_bits: Array
    settlement_mm: Array


def worth(case: DriveCase, ground: Ground, chances: Sequence[Array], points: Array, faces_m: Array) -> Worth:
    """Of a reading taken with the faces there. ``chances`` are each asset's chance of damage in each draw.

    A finite number of draws shows some gain by chance. That is measured with the draws out of step, and taken off.
    """
    damaged = np.transpose(chances)[: ground.weights.size]
    out_of_step = (
        np.random.default_rng(0).permutation(damaged.reshape(-1, BATCHES, len(chances))).reshape(damaged.shape)
    )
    weights = ground.weights[:, None] * np.column_stack([damaged, out_of_step, np.ones(len(damaged))])
    parts = [
        _at(case, ground, weights, points[start : start + _POINTS_AT_ONCE], faces_m)
        for start in range(0, len(points), _POINTS_AT_ONCE)
    ]
    return Worth(points, *np.hstack(parts))


def _at(case: DriveCase, ground: Ground, weights: Array, points: Array, faces_m: Array) -> Array:
    errors = case.readings
    assets = weights.shape[1] // 2
    predicted_mm = ground.settlement_mm(points, faces_m)
    likely_mm = float(np.quantile(predicted_mm.max(axis=1), 0.9999, weights=ground.weights, method="inverted_cdf"))
    largest_mm = max(errors.range_mm[1], likely_mm) + 6 * errors.sd_mm
    width = largest_mm / (_BINS - 1) ** 2
    centres = width * np.arange(_BINS)[:, None] ** 2  # closest near zero, where most of a map lies
    binned = kernels.gathered(np.asfortranarray(predicted_mm), weights, width, _BINS).transpose(2, 0, 1)
    # Sharing a weight between two bins adds a variance of their spacing²/6, so that is taken off the reading's.
    spacing = 2 * np.sqrt(width * centres)
    sds = np.sqrt(np.maximum(errors.sd_mm**2 - spacing**2 / 6, spacing**2 / 4))
    sd = errors.sd_mm

    def joint(columns: Array, readings_mm: Array, are_all: bool) -> Array:
        """The weights [damaged, undamaged] of each column but the last, which is their total."""
        likelihood = np.exp(-0.5 * np.minimum(((centres - readings_mm) / sds) ** 2, 1200)) / sds
        if are_all:
            likelihood /= likelihood.sum(axis=1, keepdims=True)
        *with_damage, total = np.ascontiguousarray(columns) @ likelihood
        return np.array([with_damage, np.maximum(total - with_damage, 0)])

    before = weights.sum(axis=0)[:-1]
    totals = np.array([before, np.maximum(1 - before, 0)])
    after = entropy(joint(binned, np.arange(-4 * sd, largest_mm + 4 * sd, sd), True)).sum(axis=2)
    gains = entropy(totals)[:, None] - after
    gain = np.maximum(gains[:assets].sum(axis=0) - gains[assets:].sum(axis=0), 0)

    soi = np.full(len(points), np.nan)
    index = float(reliability_index(totals[:, 0]))
    if abs(index) > MEANINGLESS_INDEX and totals[:, 0].min() > _LEAST_PROBABILITY:
        by_reading = joint(binned[[0, -1]], soi_readings(errors), False)[:, 0]
        # A reading that leaves the damage to fewer draws than one says only that it is rare.
        by_reading = np.maximum(by_reading, 0.1 / len(weights) * by_reading.sum(axis=0))
        soi = np.abs(reliability_index(by_reading) / index - 1).mean(axis=1)
    return np.array([soi, gain, ground.weights @ predicted_mm])


def grid_around(ground: Ground, asset: Asset) -> tuple[Array, Array]:
    """East and north of a square map that holds an asset, or the part of it that is nearest a bore, and the troughs."""
    points = np.vstack([part.ends for part in parts_of(asset)])
    distances = [line.nearest(points) for line in ground.lines]
    number = int(np.argmin([distance_m.min() for distance_m, _ in distances]))
    distance_m, cells = distances[number]
    line = ground.lines[number]
    cell = cells[distance_m.argmin()]
    depth_m = line.cells["depth"][cell]
    held = np.vstack(
        [
            points[np.linalg.norm(points - line.middles[cell], axis=1) < distance_m.min() + 3 * depth_m],
            line.middles[cell],
        ]
    )
    middle = (held.min(axis=0) + held.max(axis=0)) / 2
    steps = (np.ptp(held, axis=0).max() / 2 + 1.5 * depth_m) * np.linspace(-1, 1, MAP_POINTS)
    return middle[0] + steps, middle[1] + steps
