"""Each asset's probability of passing its limit: now, and at its worst over the whole drive.

The faces keep their present distances apart. Each part is judged where the faces strain it most, and an asset's worst
is the probability that any part passes its limit there, since a crack does not close as the face moves on.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from georel_core.base.probability import Probability
from georel_core.base.records import Array
from georel_core.base.threads import one_blas_thread
from georel_core.models.damage import CATEGORIES
from georel_core.models.drive.assets import Asset, Building, Pipe
from georel_core.models.drive.case import DriveCase
from georel_core.models.drive.ground import Ground
from georel_core.models.drive.parts import Part, parts_of
from georel_core.models.drive.prior import CELL_M
from georel_core.models.tunnel import kernels as beams

FEWEST_DRAWS = 2048
_MOST_DRAWS = 32_768
# A part is not drawn if, in severe ground, it takes under this share of its limit, or of what another part takes.
_HARMLESS = 0.15
_OUTDONE = 0.15
_PASSED_WIDTHS = 4.0


@dataclass(frozen=True, eq=False)
class Risk:
    """An asset that the method does not hold for has no probabilities, and says why it is ``unsupported``.

    ``worst_after_m`` is the advance at which its most strained part is at its worst; it is negative if that is past.
    ``categories`` are a building's, each that or worse, at its worst. ``chances`` are each draw's, at its worst, and
    ``shares`` the largest share of its limit in each.
    """

    asset: Asset
    now: Probability | None
    worst: Probability | None
    worst_after_m: float
    categories: dict[str, Probability]
    chances: Array
    shares: Array
    unsupported: str = ""

    @property
    def category(self) -> str:
        """The worst that is as likely as not. It is empty for a line."""
        if not self.categories:
            return ""
        return next((name for name, chance in reversed(self.categories.items()) if chance.value >= 0.5), "negligible")


def draws_for(case: DriveCase) -> int:
    """As many as a second or two allow."""
    parts = sum(len(asset.outline) for asset in case.assets)
    cells = sum(bore.length_m for bore in case.bores) / CELL_M
    return int(np.clip(2 ** np.floor(np.log2(min(8e5 / max(parts, 1), 5e6 / cells))), FEWEST_DRAWS, _MOST_DRAWS))


def risks_of(case: DriveCase, ground: Ground) -> list[Risk]:
    """In the order of the case's assets."""
    with one_blas_thread():
        return [risk_of(case, ground, asset) for asset in case.assets]


def chances_at(case: DriveCase, ground: Ground, asset: Asset, faces_m: Array) -> Array:
    """Each draw's chance that any part is past its limit, with the faces there."""
    return 1 - _survival(case, _shares(case, ground, parts_of(asset), [faces_m]), [1.0])[0]


def risk_of(case: DriveCase, ground: Ground, asset: Asset, ahead_only: bool = False) -> Risk:
    """With ``ahead_only``, the worst is of what is still to come."""
    draws = ground.weights.size
    unsupported = _outside_the_method(ground, asset)
    if unsupported:
        return Risk(asset, None, None, 0.0, {}, np.zeros(draws), np.zeros(draws), unsupported)
    limits = [1.0]
    if isinstance(asset, Building):
        limits += [start / asset.strain_limit_percent for start in CATEGORIES.values()]
    scenarios = _scenarios(ground)
    faces_m = case.faces_m
    at_present = [np.zeros((draws, 1))]
    at_worst = [np.zeros((draws, 1))]
    parts = parts_of(asset)
    worsts = [_worst_advance(case, scenarios, part, ahead_only) for part in parts]
    highest, worst_after_m = max(((share, advance_m) for advance_m, share in worsts), default=(0.0, 0.0))
    for part, (advance_m, share) in zip(parts, worsts, strict=True):
        if share < max(_HARMLESS * min(limits), _OUTDONE * highest):
            continue
        near = ground.near(part.ends)
        nodes = part.nodes(near, 1.0 if draws == FEWEST_DRAWS else 1.5)
        at_worst.append(part.shares(ground, near, nodes, faces_m + advance_m, case.damage))
        if any(faces_m[each.bore] > each.cells["start"][0] for each in near):
            at_present.append(part.shares(ground, near, nodes, faces_m, case.damage))
    shares = np.hstack(at_worst)
    present = np.hstack(at_present)
    chances = 1 - _survival(case, shares, limits)
    now = ground.probability(1 - _survival(case, present, limits[:1])[0])
    if now.value > ground.weights @ chances[0]:
        shares, chances, worst_after_m = present, 1 - _survival(case, present, limits), 0.0
    categories = dict(zip(CATEGORIES, map(ground.probability, chances[1:]), strict=False))
    worst = ground.probability(chances[0])
    return Risk(
        asset,
        now,
        worst,
        worst_after_m,
        categories,
        chances[0].astype(np.float32),
        shares.max(axis=1).astype(np.float32),
    )


def _shares(case: DriveCase, ground: Ground, parts: Sequence[Part], faces: Sequence[Array]) -> Array:
    shares = [np.zeros((ground.weights.size, 1))]
    for part in parts:
        near = ground.near(part.ends)
        if near:
            nodes = part.nodes(near, 1.0 if ground.weights.size <= FEWEST_DRAWS else 1.5)
            shares += [part.shares(ground, near, nodes, faces_m, case.damage) for faces_m in faces]
    return np.hstack(shares)


def _survival(case: DriveCase, shares: Array, limits: Sequence[float]) -> Array:
    """The chance that none reaches each limit, given the model's error, as (limits, draws)."""
    log_sd = max(float(np.sqrt(np.log1p(case.damage.model_error_sd**2))), 1e-9)
    return np.asarray(beams.none_reaches(shares, np.array(limits), log_sd))


@lru_cache(maxsize=2)
def _scenarios(ground: Ground) -> Ground:
    """Severe ground: the 95 % volume loss, with the 5, the 50 and the 95 % trough width."""
    values = np.array(ground.along, np.float32)
    for line in ground.lines:
        losses = slice(line.offset, line.widths(0))
        values[:, losses] = ground.along.high[losses]
    return Ground(ground.lines, values, np.full(3, 1 / 3))


def _worst_advance(case: DriveCase, scenarios: Ground, part: Part, ahead_only: bool) -> tuple[float, float]:
    """The advance of the faces at which a part is most strained in severe ground, and the share of its limit there."""
    near = scenarios.near(part.ends)
    if not near:
        return 0.0, 0.0
    faces_m = case.faces_m
    nodes = part.nodes(near, 0.6)

    def share_at(advance_m: float) -> float:
        return float(
            part.shares(scenarios, near, nodes, faces_m + advance_m, case.damage).max(axis=1) @ [0.5, 0.4, 0.1]
        )

    advances = [0.0]
    step_m = np.inf
    for each in near:
        first_m, last_m = np.sort(scenarios.lines[each.bore].local(part.ends)[0]) - faces_m[each.bore]
        width_m = float(np.median(each.k_values) * each.cells["depth"].mean())
        step_m = min(step_m, 1.5 * width_m)
        advances += [
            *np.arange(first_m, last_m + 3 * width_m, 1.5 * width_m),
            last_m + 2 * _PASSED_WIDTHS * width_m,
        ]
    earliest_m = 0.0 if ahead_only else -np.inf
    shares = {advance_m: share_at(advance_m) for advance_m in np.unique(np.maximum(advances, earliest_m))}
    best = max(shares, key=shares.__getitem__)
    for halving in range(1, 4 if 0.5 < shares[best] < 4 else 2 * (shares[best] > _HARMLESS)):
        beside = np.maximum([best - step_m / 2**halving, best + step_m / 2**halving], earliest_m)
        shares |= {advance_m: share_at(advance_m) for advance_m in beside}
        best = max(shares, key=shares.__getitem__)
    return float(best), shares[best]


def _outside_the_method(ground: Ground, asset: Asset) -> str:
    """The trough does not hold close over a bore."""
    if not isinstance(asset, Pipe):
        return ""
    points = np.vstack([np.linspace(part.start, part.end, 10) for part in parts_of(asset)])
    for line in ground.lines:
        distance_m, cell = line.nearest(points)
        depth_m = line.cells["depth"][cell]
        if ((asset.depth_m > depth_m - line.bore.diameter_m) & (distance_m < depth_m + CELL_M)).any():
            return (
                f"It lies within half a diameter of the crown of {line.bore.name}, or lower, where the trough "
                "does not hold."
            )
    return ""
