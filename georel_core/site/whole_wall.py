"""A site's casings as one wall."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from georel_core.base.probability import Probability
from georel_core.base.records import Array
from georel_core.base.text import natural_order, some
from georel_core.models.wall.whole import SAME_ROUND_DAYS, SHARED, Part, any_passed
from georel_core.site.setup import Instrument
from georel_core.site.status import Status

_STALE_DAYS = 30  # a contour through an older survey would show a wall that never was


@dataclass(frozen=True)
class Placed:
    """A casing's latest survey, ``along_m`` from the first casing. ``top_m`` is its elevation, if all have one."""

    name: str
    along_m: float
    top_m: float | None
    part: Part


@dataclass(frozen=True)
class WholeWall:
    """The probability that any casing has passed its limit, in figures and in words.

    ``casings`` are those to draw, in order along the wall. They are a unit apart unless all are ``positioned``.
    """

    probability: Probability | None
    text: str
    assumptions: str
    casings: tuple[Placed, ...]
    positioned: bool


class _Surveyed(NamedTuple):
    instrument: Instrument
    part: Part


def whole_wall(statuses: Sequence[Status], shared: float = SHARED) -> WholeWall | None:
    """The site's casings taken together, or None if fewer than two have been read.

    ``shared`` is the share of the variance of a probe's systematic error that is common to one round of surveys.
    """
    surveyed = []
    left_out = []
    for status in statuses:
        if not status.entry.definition.has_surveys:
            continue
        part = status.summary.part
        if part is not None:
            surveyed.append(_Surveyed(status.entry, part))
        if part is None or part.passing is None:
            left_out.append(status.entry.name)
    if len(surveyed) < 2:
        return None

    notes = ["From each casing's latest survey; the wall between casings is not measured."]
    newest = max(casing.part.time or datetime.min for casing in surveyed)
    current = [casing for casing in surveyed if not _is_stale(casing.part, newest)]
    stale_names = [casing.instrument.name for casing in surveyed if _is_stale(casing.part, newest)]
    if stale_names:
        notes.append(f"Not drawn, being over {_STALE_DAYS} days older than the newest: {some(stale_names)}.")
    placed, positioned = _along_the_wall(current)

    with_limit = [casing.part for casing in surveyed if casing.part.passing is not None]
    if not with_limit:
        text = "No casing has a limit, so the wall as a whole has no probability."
        return WholeWall(None, text, " ".join(notes), placed, positioned)
    probability = any_passed(with_limit, shared)
    which = f"any of {len(with_limit)} casings" if len(with_limit) > 1 else "the one casing with a limit"
    text = f"The probability that {which} has passed its limit is {probability.brief}."
    if left_out:
        text += f" Left out, for want of a limit or a survey: {some(left_out)}."
    notes.append(
        f"Casings read with one probe, or naming none, within {SAME_ROUND_DAYS} days share {100 * shared:.0f} % of the "
        f"variance of its systematic error. With none shared it is {any_passed(with_limit, 0).text}."
    )
    return WholeWall(probability, text, " ".join(notes), placed, positioned)


def _is_stale(part: Part, newest: datetime) -> bool:
    return part.time is not None and (newest - part.time).days > _STALE_DAYS


def _along_the_wall(casings: list[_Surveyed]) -> tuple[tuple[Placed, ...], bool]:
    """The casings in order, and whether each has a position of its own. If not, they go by name, a unit apart."""
    if len(casings) < 2:
        return (), False
    casings = sorted(casings, key=lambda casing: natural_order(casing.instrument.key))
    settings = [casing.instrument.settings for casing in casings]
    positions = np.array([(setting.x_m, setting.y_m) for setting in settings], float)
    positioned = bool(np.isfinite(positions).all()) and len(np.unique(positions, axis=0)) == len(casings)
    if positioned:
        order = _nearest_neighbour_order(positions)
        spacings_m = np.linalg.norm(np.diff(positions[order], axis=0), axis=1)
        along_m = np.append(0, spacings_m.cumsum())
    else:
        order = list(range(len(casings)))
        along_m = np.arange(len(casings), dtype=float)

    all_have_tops = all(setting.top_elevation_m is not None for setting in settings)
    placed = []
    for i, distance_m in zip(order, along_m, strict=True):
        top_m = settings[i].top_elevation_m if all_have_tops else None
        placed.append(Placed(casings[i].instrument.name, float(distance_m), top_m, casings[i].part))
    return tuple(placed), positioned


def _nearest_neighbour_order(positions: Array) -> list[int]:
    """Start at the point furthest from the middle, and go to the nearest one left each time."""

    def distances(points: Array, origin: Array) -> Array:
        return np.linalg.norm(points - origin, axis=1).round(6)  # rounded, so that a tie goes to the first name

    order = [int(distances(positions, positions.mean(axis=0)).argmax())]
    remaining = [i for i in range(len(positions)) if i not in order]
    while remaining:
        nearest = int(distances(positions[remaining], positions[order[-1]]).argmin())
        order.append(remaining.pop(nearest))
    return order
