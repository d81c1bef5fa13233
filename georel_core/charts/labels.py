"""Which of a plan's points are named, and where, so that no name overprints another or a marker."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from georel_core.base.records import Array
from georel_core.base.text import is_wide

_SMALLEST_PLOT_PX = (520, 290)  # any larger one, or a zoom, only moves the names apart
_LETTER_PX = 7.0
_LINE_PX = 15.0
_MOST_TRIED = 150
_MOST_LEADERS = 6
_SIDES = {"middle right": (1, 0), "middle left": (-1, 0), "top center": (0, 1), "bottom center": (0, -1)}
_LEADERS_PX = [
    length * np.array([np.cos(angle), np.sin(angle)])
    for length in range(20, 141, 15)
    for angle in np.radians(range(15, 360, 30))
]


class Label(NamedTuple):
    """On this ``side`` of its point, or of the far end of a leader from it."""

    side: str
    leader_end: Array | None = None


def place_labels(
    positions: Array, corners: Array, names: Sequence[str], sizes_px: Sequence[float], ranks: Sequence[int]
) -> list[Label | None]:
    """In order of rank, each takes the first side that is clear. With none, the first few of rank 0 get a leader."""
    px_per_m = (np.array(_SMALLEST_PLOT_PX) / np.ptp(corners, axis=0)).min()
    middle = corners.mean(axis=0)
    centres = (positions - middle) * px_per_m
    room_px = np.array([_SMALLEST_PLOT_PX[0], np.ptp(corners[:, 1]) * px_per_m]) / 2  # a plan widens to fill its plot
    radii = np.repeat(np.array(sizes_px, float)[:, None] / 2, 2, axis=1).reshape(-1, 2)
    labels: list[Label | None] = [None] * len(names)
    leaders = 0
    for row in np.argsort(ranks, kind="stable")[:_MOST_TRIED]:
        name = names[row]
        letters = len(name) + sum(is_wide(letter) or letter in "MW" for letter in name)
        half = np.array([_LETTER_PX * letters, _LINE_PX]) / 2
        tries = [(Label(side), centres[row] + np.array(way) * (radii[row] + half + 2)) for side, way in _SIDES.items()]
        for step in _LEADERS_PX if ranks[row] == 0 and leaders < _MOST_LEADERS else ():
            side = "middle right" if step[0] > 0 else "middle left"
            end = centres[row] + step
            centre = end + np.array(_SIDES[side]) * (half + 2)
            if (np.abs(centre) + half < room_px).all():
                tries.append((Label(side, middle + end / px_per_m), centre))
        for label, centre in tries:
            if not (np.abs(centres - centre) < radii + half).all(axis=1).any():
                labels[row] = label
                leaders += label.leader_end is not None
                centres, radii = np.vstack([centres, centre]), np.vstack([radii, half])
                break
    return labels
