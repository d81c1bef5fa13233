"""A site's casings as one wall."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from georel_core.base.probability import Probability
from georel_core.base.text import natural_order, some
from georel_core.models.wall.whole import SAME_ROUND_DAYS, SHARED, Part, any_passed
from georel_core.site.status import Status

_STALE_DAYS = 30  # a contour through an older survey would show a wall that never was


@dataclass(frozen=True)
class Placed:
    """``top_m`` is the casing's elevation, if all have one."""

    name: str
    along_m: float
    top_m: float | None
    part: Part


@dataclass(frozen=True)
class WholeWall:
    """``casings`` are those to draw, in order along the wall, and a unit apart unless all are ``positioned``."""

    probability: Probability | None
    text: str
    assumptions: str
    casings: tuple[Placed, ...]
    positioned: bool


def whole_wall(statuses: Sequence[Status], shared: float = SHARED) -> WholeWall | None:
    """None with fewer than two casings that have been read."""
    casings = [status for status in statuses if status.entry.kind == "inclinometer"]
    if len(read := [(status, part) for status in casings if (part := status.summary.part)]) < 2:
        return None
    judged = [part for _, part in read if part.passing is not None]
    missing = [s.entry.name for s in casings if s.summary.part is None or s.summary.part.passing is None]
    newest = max(part.time or datetime.min for _, part in read)
    stale = [s.entry.name for s, part in read if (newest - (part.time or newest)).days > _STALE_DAYS]
    current = [pair for pair in read if pair[0].entry.name not in stale]
    placed, positioned = _in_order(current) if len(current) > 1 else ((), False)
    notes = ["From each casing's latest survey; the wall between casings is not measured."]
    notes += [f"Not drawn, being over {_STALE_DAYS} days older than the newest: {some(stale)}."] * bool(stale)
    if not judged:
        text = "No casing has a limit, so the wall as a whole has no probability."
        return WholeWall(None, text, " ".join(notes), placed, positioned)
    chance = any_passed(judged, shared)
    which = f"any of {len(judged)} casings" if len(judged) > 1 else "the one casing with a limit"
    text = f"The probability that {which} has passed its limit is {chance.with_interval}."
    text += f" Left out, for want of a limit or a survey: {some(missing)}." * bool(missing)
    notes.append(
        f"Casings read with one probe, or naming none, within {SAME_ROUND_DAYS} days share {100 * shared:.0f} % of the "
        f"variance of its systematic error. With none shared it is {any_passed(judged, 0).text}."
    )
    return WholeWall(chance, text, " ".join(notes), placed, positioned)


def _in_order(read: list[tuple[Status, Part]]) -> tuple[tuple[Placed, ...], bool]:
    """From the casing furthest from the middle, to the nearest one each time."""
    read = sorted(read, key=lambda pair: natural_order(pair[0].entry.key))
    places = np.array([(status.entry.settings.x_m, status.entry.settings.y_m) for status, _ in read], float)
    order, along = list(range(len(read))), np.arange(len(read), dtype=float)
    if positioned := bool(np.isfinite(places).all()) and len(np.unique(places, axis=0)) == len(read):
        left, order = order, [int(np.linalg.norm(places - places.mean(axis=0), axis=1).round(6).argmax())]
        while left := [i for i in left if i != order[-1]]:
            order.append(left[int(np.linalg.norm(places[left] - places[order[-1]], axis=1).round(6).argmin())])
        along = np.append(0, np.linalg.norm(np.diff(places[order], axis=0), axis=1).cumsum())
    tops = [status.entry.settings.top_elevation_m for status, _ in read]
    placed = (
        Placed(read[i][0].entry.name, float(at), None if None in tops else tops[i], read[i][1])
        for i, at in zip(order, along, strict=True)
    )
    return tuple(placed), positioned
