"""Is the movement speeding up? If it goes on so, Fukuzono's inverse velocity falls in a line to zero at failure."""

import numpy as np

from georel_core.base.case import Case
from georel_core.base.records import Array

_SPANS = 4


class Speeding(Case):
    """The rate over the last few spans, at the middle of each, in days before the last reading."""

    days: tuple[float, ...]
    rates: tuple[float, ...]
    zero_in_days: float | None


def speeding(days: Array, values: Array) -> Speeding | None:
    """It is if the rate has risen one way through four spans, to twice what it was, by more than noise can explain.

    Spans of one, two, four and eight readings are tried in turn.
    """
    noise = 1.48 * float(np.median(np.abs(np.diff(values[-40:], 3)))) / 20**0.5 if values.size > 4 else 0.0
    for every in (1, 2, 4, 8):
        if (rows := np.arange(days.size - 1, -1, -every)[_SPANS::-1]).size <= _SPANS:
            break
        lengths = np.diff(days[rows])
        rates = np.diff(values[rows]) / lengths
        sizes, middles = rates * np.sign(rates[-1]), days[rows][1:] - lengths / 2
        clear = sizes[-1] - sizes[0] > 5 * noise * np.sqrt(2 / lengths[0] ** 2 + 2 / lengths[-1] ** 2)
        if sizes[0] > 0 and (np.diff(sizes) > 0).all() and sizes[-1] >= 2 * sizes[0] and clear:
            slope, now = np.polyfit(middles, 1 / sizes, 1, w=sizes)  # a small rate's inverse is mostly noise
            zero = float(-now / slope) if slope < 0 < now else None
            return Speeding(days=tuple(middles.tolist()), rates=tuple(rates.tolist()), zero_in_days=zero)
    return None
