"""Which casings stand in one wall, and where along it. Movement is never interpolated from one wall to another."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from georel_core.base.records import Array
from georel_core.base.text import name_key, natural_order, some
from georel_core.models.wall.whole import Part
from georel_core.site.setup import Instrument

_OFF_LINE_M = 2.0
_SAME_BEARING_DEG = 45
_MOST_UNASSIGNED = 200


class Surveyed(NamedTuple):
    """A casing with its latest survey."""

    instrument: Instrument
    part: Part


@dataclass(frozen=True)
class Placed:
    """A casing's latest survey, ``along_m`` its wall. ``top_m`` is its elevation, if all on that wall have one."""

    name: str
    along_m: float
    top_m: float | None
    part: Part


@dataclass(frozen=True)
class Face:
    """One wall's casings, in order. They are a unit apart unless ``positioned``."""

    name: str
    casings: tuple[Placed, ...]
    positioned: bool


def faces_of(casings: Sequence[Surveyed]) -> tuple[Face, ...]:
    """The register's walls, and then each straight run among the casings that name none."""
    by_wall: dict[str, list[Surveyed]] = {}
    for casing in sorted(casings, key=lambda casing: natural_order(casing.instrument.key)):
        by_wall.setdefault(name_key(casing.instrument.settings.on_wall), []).append(casing)
    unassigned = by_wall.pop("", [])
    faces = [_face(members[0].instrument.settings.on_wall, members) for members in by_wall.values() if len(members) > 1]
    for members in _straight_runs(unassigned):
        names = some([casing.instrument.name for casing in members], 3)
        faces.append(_face("the wall" if len(members) == len(casings) else f"the line of {names}", members))
    return tuple(faces)


def _positions(casings: Sequence[Surveyed]) -> Array | None:
    positions = np.array([(each.instrument.settings.x_m, each.instrument.settings.y_m) for each in casings], float)
    return positions if np.isfinite(positions).all() and len(np.unique(positions, axis=0)) == len(casings) else None


def _straight_runs(casings: list[Surveyed]) -> Iterator[list[Surveyed]]:
    """The line that holds most casings, each time. Two alone are a wall only if there are no others."""
    positions = _positions(casings)
    if len(casings) > _MOST_UNASSIGNED:
        return
    if positions is None or len(casings) < 3:
        if len(casings) > 1 and _face_one_way(casings):
            yield casings
        return
    pairs = np.array(list(combinations(range(len(casings)), 2)))
    points = positions @ [1, 1j]
    direction = points[pairs[:, 1]] - points[pairs[:, 0]]
    offset_m = ((points - points[pairs[:, :1]]) * np.conj(direction / np.abs(direction))[:, None]).imag
    is_on_line = np.abs(offset_m) <= _OFF_LINE_M
    while is_on_line.sum(axis=1).max() > 2:
        rows = np.flatnonzero(is_on_line[is_on_line.sum(axis=1).argmax()])
        is_on_line[:, rows] = False
        if _face_one_way([casings[row] for row in rows]):
            yield [casings[row] for row in rows]


def _face_one_way(casings: Sequence[Surveyed]) -> bool:
    bearings = [bearing for each in casings if (bearing := each.instrument.settings.bearing_deg) is not None]
    return all(abs((bearing - bearings[0] + 180) % 360 - 180) <= _SAME_BEARING_DEG for bearing in bearings)


def _face(name: str, casings: Sequence[Surveyed]) -> Face:
    """By chainage; else by position; else by name, a unit apart."""
    settings = [casing.instrument.settings for casing in casings]
    along_m = np.array([each.chainage_m for each in settings], float)
    positions = _positions(casings)
    positioned = True
    if not np.isfinite(along_m).all() or np.unique(along_m).size < along_m.size:
        positioned = positions is not None
        along_m = np.arange(len(casings), dtype=float) if positions is None else _distances_along(positions)
    all_have_tops = all(each.top_elevation_m is not None for each in settings)
    placed = []
    for i in np.argsort(along_m):
        top_m = settings[i].top_elevation_m if all_have_tops else None
        placed.append(Placed(casings[i].instrument.name, float(along_m[i]), top_m, casings[i].part))
    return Face(name, tuple(placed), positioned)


def _distances_along(positions: Array) -> Array:
    """Start at the point furthest from the middle, and go to the nearest one left each time."""

    def distances(origin: Array) -> Array:
        return np.linalg.norm(positions - origin, axis=1).round(6)  # rounded, so that a tie goes to the first name

    along_m = np.full(len(positions), np.nan)
    last = distances(positions.mean(axis=0)).argmax()
    along_m[last] = 0
    while np.isnan(along_m).any():
        to_next = np.where(np.isnan(along_m), distances(positions[last]), np.inf)
        along_m[to_next.argmin()] = along_m[last] + to_next.min()
        last = to_next.argmin()
    return along_m
