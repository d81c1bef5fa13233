"""Whether a movement is speeding up, and when Fukuzono's inverse velocity would then fall in a line to zero."""

from collections.abc import Iterator

import numpy as np

from georel_core.base.case import Case
from georel_core.base.records import Array, Indices

_SPANS = 4
_SPAN_READINGS = (1, 2, 4, 8)
_SPAN_DAYS = (7, 14, 28)
_NOISE_READINGS = 40


class Speeding(Case):
    """The rate a day over each of the last few spans, with the span's middle in days from the last reading.

    ``zero_in_days`` is how long after that reading the line of 1/rate reaches zero, or None if it does not.
    """

    days: tuple[float, ...]
    rates: tuple[float, ...]
    zero_in_days: float | None


def speeding(days: Array, values: Array) -> Speeding | None:
    """The first four spans that show an acceleration, or None. ``days`` rise to 0 at the last reading.

    The rate must have risen one way through all four, to twice what it was, and by over five standard deviations of
    what the readings' noise would give.
    """
    noise_sd = _noise_sd(values)
    for rows in _span_ends(days):
        lengths = np.diff(days[rows])
        rates = np.diff(values[rows]) / lengths
        speeds = rates * np.sign(rates[-1])
        # A rate over a span of length T has the variance 2·noise²/T².
        clear_of_noise = speeds[-1] - speeds[0] > 5 * noise_sd * np.sqrt(2 / lengths[0] ** 2 + 2 / lengths[-1] ** 2)
        always_rising = speeds[0] > 0 and (np.diff(speeds) > 0).all()
        has_doubled = speeds[-1] >= 2 * speeds[0]
        if always_rising and has_doubled and clear_of_noise:
            middles = days[rows][1:] - lengths / 2
            zero_in_days = _inverse_velocity_zero(middles, speeds)
            return Speeding(days=tuple(middles.tolist()), rates=tuple(rates.tolist()), zero_in_days=zero_in_days)
    return None


def _noise_sd(values: Array) -> float:
    """A robust sd of a reading's noise, from recent third differences, whose variance is 20 times a reading's."""
    if values.size <= 4:
        return 0.0
    third_differences = np.diff(values[-_NOISE_READINGS:], 3)
    return 1.48 * float(np.median(np.abs(third_differences))) / 20**0.5


def _inverse_velocity_zero(days: Array, speeds: Array) -> float | None:
    """The day on which a line fitted to 1/speed falls to zero, if that is after the last reading."""
    slope, intercept = np.polyfit(days, 1 / speeds, 1, w=speeds)  # a small rate's inverse is mostly noise
    if slope < 0 < intercept:
        return float(-intercept / slope)
    return None


def _span_ends(days: Array) -> Iterator[Indices]:
    """Each set of five readings that bounds four spans, which are counted in readings and then in days.

    A casing that speeds up gets read more often, and spans of readings alone would then shrink into the noise.
    """
    spans_back = np.arange(_SPANS, -1, -1)
    by_count = [days.size - 1 - readings * spans_back for readings in _SPAN_READINGS]
    by_time = [np.abs(days + length * spans_back[:, None]).argmin(axis=1) for length in _SPAN_DAYS]
    for rows in (*by_count, *by_time):
        if rows[0] >= 0 and (np.diff(rows) > 0).all():
            yield rows
