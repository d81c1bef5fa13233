"""A layout of settlement points, each chosen for what it adds to the earlier ones.

A *future* is a simulated true trough, with the readings that it gives at the points chosen so far. In each future,
a sample of troughs is reweighted by those readings. Half of the futures and of the troughs are drawn with damage and
half without, so that a rare state is well represented.
"""

from dataclasses import dataclass

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Mask
from georel_core.models.tunnel.belief import NO_READINGS
from georel_core.models.tunnel.case import Area, TunnelCase
from georel_core.models.tunnel.information import Outlook, entropy

MOST_POINTS = 20
SPACING_M = 2.0  # closer points would share their model error
_CANDIDATES_A_SIDE = 17
_TROUGHS = 1000  # with damage, and as many without
_FUTURES = 120  # with damage, and as many without


@dataclass(frozen=True)
class Proposal:
    """One point of a layout.

    ``gain_bits`` is the information that it adds, ``gain_error_bits`` the half-width of that figure's 95 % sampling
    interval, and ``total_bits`` the sum of the gains so far.
    """

    x_m: float
    y_m: float
    gain_bits: float
    gain_error_bits: float
    total_bits: float


def propose(
    outlook: Outlook, count: int, region: Area | None = None, readings: Array = NO_READINGS, seed: int = 0
) -> list[Proposal]:
    """Choose points one at a time, each with the largest mutual information with damage, given the earlier ones.

    The earlier points' readings are simulated, and a candidate's reading is integrated over.
    """
    if not 1 <= count <= MOST_POINTS:
        raise InputError(f"a layout has from 1 to {MOST_POINTS} points.")
    rng = np.random.default_rng(seed)
    state_probabilities = outlook.totals
    if state_probabilities.min() < 1e-9:
        raise InputError("damage is as good as settled at this face position, so no reading would tell anything of it.")

    candidates = _candidates(outlook.case, region)
    available = np.array([_far_enough(readings[:, :2], point).all() for point in candidates], bool)
    unit = outlook.unit(candidates)
    reading_sd = outlook.case.readings.sd_mm
    troughs = _sampled_settlements(outlook, unit, _TROUGHS, rng) / reading_sd
    futures = _sampled_settlements(outlook, unit, _FUTURES, rng) / reading_sd
    # (damaged or not, future, trough)
    weights = np.tile((state_probabilities / _TROUGHS)[:, None, None], (1, 2 * _FUTURES, _TROUGHS))

    proposals: list[Proposal] = []
    total = 0.0
    for _ in range(count):
        if not available.any():
            raise InputError(
                f"the allowed areas have room for only {len(proposals)} points that are {SPACING_M:g} m apart."
            )
        gains = {index: _gain_by_future(weights, troughs[index]) for index in np.flatnonzero(available)}
        mean_gains = {index: state_probabilities @ gain.mean(axis=1) for index, gain in gains.items()}
        best = max(mean_gains, key=mean_gains.__getitem__)
        if proposals:
            gain = mean_gains[best]
            error = 1.96 * np.sqrt(state_probabilities**2 @ gains[best].var(axis=1) / _FUTURES)
        else:  # with no earlier readings to simulate, it is known exactly
            gain = outlook.at(candidates[[best]]).gain_bits[0]
            error = 0.0
        total += float(gain)
        x, y = candidates[best].tolist()
        proposals.append(Proposal(x, y, float(gain), float(error), total))

        available &= _far_enough(candidates, candidates[best])
        simulated = futures[best].ravel() + rng.standard_normal(2 * _FUTURES)
        weights = weights * _likelihood(simulated[:, None] - troughs[best][:, None])
        weights /= weights.sum(axis=(0, 2), keepdims=True)
    return proposals


def _candidates(case: TunnelCase, region: Area | None) -> Array:
    """A grid of points in the allowed areas and in the region, outside the keep-out areas."""
    areas = case.allowed or (region or case.surroundings,)
    points_a_side = max(5, int(_CANDIDATES_A_SIDE / len(areas) ** 0.5))
    points = np.unique(np.concatenate([area.grid(points_a_side) for area in areas]), axis=0)
    for area in case.keep_out:
        points = points[~area.holds(points)]
    if region:
        points = points[region.holds(points)]
    return points


def _far_enough(points: Array, point: Array) -> Mask:
    dx, dy = (points - point).T
    return np.asarray(np.hypot(dx, dy) >= SPACING_M)


def _likelihood(residual_in_sds: Array) -> Array:
    """exp(−r²/2), kept clear of underflow."""
    return np.asarray(np.exp(-0.5 * np.minimum(residual_in_sds**2, 200)))


def _sampled_settlements(outlook: Outlook, unit: Array, size: int, rng: np.random.Generator) -> Array:
    """The settlement in mm for a stratified sample of troughs with damage and without, as (points, 2, size)."""
    nodes_by_state = []
    for cumulative in outlook.split.reshape(2, -1).cumsum(axis=1):
        stratified = (np.arange(size) + rng.random(size)) / size
        nodes_by_state.append(np.searchsorted(cumulative / cumulative[-1], stratified))
    nodes = np.array(nodes_by_state)
    loss = outlook.known.loss
    k_rows = nodes // loss.shape[1]
    return np.asarray(unit[:, k_rows] * loss.ravel()[nodes])


def _gain_by_future(weights: Array, predicted: Array) -> Array:
    """H(F) − E[H(F|z)] for one point in each future, as (2, futures). ``predicted`` is in sds of a reading."""
    low = predicted.min() - 4
    high = predicted.max() + 4
    readings = np.linspace(low, high, min(int((high - low) / 1.2) + 2, 400))
    likelihood = _likelihood(predicted[..., None] - readings)
    joint = weights @ (likelihood / likelihood.sum(axis=2, keepdims=True))
    gain = entropy(joint.sum(axis=2)) - entropy(joint).sum(axis=1)
    return np.asarray(gain.reshape(2, -1))
