"""Is the movement speeding up? If it goes on so, Fukuzono's inverse velocity falls in a line to zero at failure."""

from collections.abc import Iterator

import numpy as np

from georel_core.base.case import Case
from georel_core.base.records import Array, Indices

_SPANS = 4


class Speeding(Case):
    """The rate over the last few spans, at the middle of each, in days before the last reading."""

    days: tuple[float, ...]
    rates: tuple[float, ...]
    zero_in_days: float | None


def speeding(days: Array, values: Array) -> Speeding | None:
    """It is if the rate has risen one way through four spans, to twice what it was, by more than noise can explain."""
    noise = 1.48 * float(np.median(np.abs(np.diff(values[-40:], 3)))) / 20**0.5 if values.size > 4 else 0.0
    for rows in _spans(days):
        lengths = np.diff(days[rows])
        rates = np.diff(values[rows]) / lengths
        sizes, middles = rates * np.sign(rates[-1]), days[rows][1:] - lengths / 2
        clear = sizes[-1] - sizes[0] > 5 * noise * np.sqrt(2 / lengths[0] ** 2 + 2 / lengths[-1] ** 2)
        if sizes[0] > 0 and (np.diff(sizes) > 0).all() and sizes[-1] >= 2 * sizes[0] and clear:
            slope, now = np.polyfit(middles, 1 / sizes, 1, w=sizes)  # a small rate's inverse is mostly noise
            zero = float(-now / slope) if slope < 0 < now else None
            return Speeding(days=tuple(middles.tolist()), rates=tuple(rates.tolist()), zero_in_days=zero)
    return None


def _spans(days: Array) -> Iterator[Indices]:
    """The readings that end the spans, which are counted in readings and then in days.

    A casing that speeds up gets read more often, and spans of readings alone would then shrink into the noise.
    """
    back = np.arange(_SPANS, -1, -1)
    by_count = [days.size - 1 - every * back for every in (1, 2, 4, 8)]
    by_time = [np.abs(days + length * back[:, None]).argmin(axis=1) for length in (7, 14, 28)]
    return (rows for rows in (*by_count, *by_time) if rows[0] >= 0 and (np.diff(rows) > 0).all())
