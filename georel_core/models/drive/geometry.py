"""What an alignment, a footprint and a log of the face must be. Each check gives the row at fault, from 0."""

from typing import NamedTuple

import numpy as np
import shapely

from georel_core.base.records import Array

_GAP_M = 0.5
_GAP_SHARE = 0.05


class Flaw(NamedTuple):
    """A row, and what is wrong there."""

    row: int
    cause: str


def degrees_flaw(plan: Array) -> Flaw | None:
    """A job spans metres, but only a fraction of a degree."""
    if (np.abs(plan) <= 180).all() and 0 < np.ptp(plan, axis=0).max() < 0.5:
        cause = "these are longitudes and latitudes. Export them in the site's own grid, as east and north in metres"
        return Flaw(0, cause)
    return None


def alignment_flaw(rows: Array, diameter_m: float) -> Flaw | None:
    """``rows`` hold chainage, east, north, axis level and ground level. Chainage may rise or fall."""
    chainage, plan, depth = rows[:, 0], rows[:, 1:3], rows[:, 4] - rows[:, 3]
    advance = np.diff(chainage) * (np.sign(np.median(np.diff(chainage))) or 1)
    steps = np.diff(plan, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    flaw = degrees_flaw(plan)
    if flaw is not None:
        return flaw
    for row in range(len(rows)):
        if depth[row] <= diameter_m / 2:
            return Flaw(
                row,
                f"the bore is above the ground: its axis is at {rows[row, 3]:g} m, and the ground at "
                f"{rows[row, 4]:g} m",
            )
        if row == 0:
            continue
        if advance[row - 1] <= 0:
            return Flaw(row, f"the chainage reverses or repeats, from {chainage[row - 1]:g} to {chainage[row]:g} m")
        if abs(lengths[row - 1] - advance[row - 1]) > max(_GAP_M, _GAP_SHARE * advance[row - 1]):
            return Flaw(
                row,
                f"there is a gap: the chainage moves {advance[row - 1]:g} m, but the position {lengths[row - 1]:.1f} m",
            )
        if row > 1 and steps[row - 1] @ steps[row - 2] < 0:
            return Flaw(row, "the alignment reverses, turning by over 90°")
    return None


def footprint_flaw(corners: Array) -> Flaw | None:
    """The row is that of the corner from which a crossing façade starts."""
    flaw = degrees_flaw(corners)
    if flaw is not None:
        return flaw
    if not 0.5 <= np.ptp(corners, axis=0).max() <= 2000:
        return Flaw(0, "the footprint must be from 0.5 to 2,000 m across")
    if len(corners) > 3 and not shapely.LinearRing(corners).is_simple:
        sides = shapely.linestrings(np.stack([corners, np.roll(corners, -1, axis=0)], axis=1))
        row = int(shapely.crosses(sides[:, None], sides).any(axis=1).argmax())
        return Flaw(
            row, f"the footprint crosses itself, after its corner at {corners[row, 0]:.1f}, {corners[row, 1]:.1f}"
        )
    return None
