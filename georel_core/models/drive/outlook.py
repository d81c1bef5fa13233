"""What is ahead of the faces: when they reach each asset, and what volume loss would keep it safe enough."""

from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from georel_core.base.records import Array, Times
from georel_core.models.drive.assets import Asset
from georel_core.models.drive.case import Bore, DriveCase
from georel_core.models.drive.ground import Ground
from georel_core.models.drive.parts import parts_of
from georel_core.models.drive.readings import faces_at
from georel_core.models.drive.risk import FEWEST_DRAWS, risk_of

RATE_DAYS = 7
_FELT_DEPTHS = 2.0  # an asset further than so many depths from a bore is not on its way
_MOST_DAYS = 3650
_LEAST_LOSS = 0.01
MOST_LOSS = 10.0


class Arrival(NamedTuple):
    """The next face to reach an asset, how far it has to go, and when it will at its present rate."""

    bore: str
    distance_m: float
    time: datetime | None


def rate_per_day(bore: Bore) -> float | None:
    """Its advance over the last seven days of its log. None if it has no log, or has stood still."""
    if len(bore.progress) < 2:
        return None
    days = np.array([(time - bore.progress[-1][0]) / timedelta(days=1) for time, _ in bore.progress])
    driven_m = bore.driven(np.array([chainage for _, chainage in bore.progress]))
    span = min(RATE_DAYS, -days[0])
    advance_m = driven_m[-1] - np.interp(-span, days, driven_m)
    return float(advance_m / span) if span > 0 and advance_m > 0 else None


def arrivals(ground: Ground, assets: tuple[Asset, ...]) -> dict[str, Arrival]:
    """By name, for each asset that a face has yet to leave behind. One that it is under is at no distance."""
    rates = [rate_per_day(line.bore) for line in ground.lines]
    found: dict[str, Arrival] = {}
    for asset in assets:
        points = asset.outline if asset.kind == "building" else np.vstack([part.ends for part in parts_of(asset)])
        candidates = []
        for line, rate in zip(ground.lines, rates, strict=True):
            bore = line.bore
            distance_m, cell = line.nearest(points)
            depth_m = line.cells["depth"][cell]
            along_m = line.local(points)[0][distance_m < _FELT_DEPTHS * depth_m]
            if along_m.size and bore.face_m < min(along_m.max() + depth_m.mean(), bore.length_m):
                to_go_m = max(float(along_m.min()) - bore.face_m, 0.0)
                time = (
                    bore.progress[-1][0] + timedelta(days=to_go_m / rate)
                    if rate and to_go_m / rate < _MOST_DAYS
                    else None
                )
                candidates.append(Arrival(bore.name, to_go_m, time))
        if candidates:
            found[asset.name] = min(candidates, key=lambda arrival: arrival.distance_m)
    return found


def loss_to_hold(case: DriveCase, ground: Ground, asset: Asset, acceptable: float) -> float | None:
    """The largest volume loss in per cent, held evenly from the faces on, at which what is still to come is accepted.

    It is None if no loss is small enough, and ``MOST_LOSS`` if even that would do. Bisection finds it to 1 %.
    """
    ground = ground.first(FEWEST_DRAWS)

    def is_accepted(loss_percent: float) -> bool:
        worst = risk_of(case, ground.holding(loss_percent, case.faces_m), asset, ahead_only=True).worst
        return worst is not None and worst.value <= acceptable

    if is_accepted(MOST_LOSS):
        return MOST_LOSS
    if not is_accepted(_LEAST_LOSS):
        return None
    low, high = _LEAST_LOSS, MOST_LOSS
    while high > 1.01 * low:
        middle = float(np.sqrt(low * high))
        low, high = (middle, high) if is_accepted(middle) else (low, middle)
    return low


def calendar(bores: tuple[Bore, ...], advances_m: Array, read: Times) -> tuple[Times, Array]:
    """Times that span these advances of the first face and any readings, and the faces at each.

    The past is as it was logged. In the future every face goes at the first one's present rate.
    """
    first = bores[0]
    rate = rate_per_day(first) or 1.0
    logged = np.array([time for time, _ in first.progress], "datetime64[s]").astype(float)
    driven_m = first.driven(np.array([chainage for _, chainage in first.progress]))
    ends = (
        np.interp(first.face_m + advances_m[[0, -1]], driven_m, logged)
        + np.maximum(advances_m[[0, -1]], 0) / rate * 86400
    )
    spanned = np.append(ends, read.astype(float))
    seconds = np.linspace(spanned.min(), spanned.max(), advances_m.size)
    times = seconds.astype("datetime64[s]")
    past = [faces_at((bore,), times)[:, 0] if bore.progress else np.full(times.size, bore.face_m) for bore in bores]
    return times, np.transpose(past) + rate * np.maximum(seconds - logged[-1], 0)[:, None] / 86400
