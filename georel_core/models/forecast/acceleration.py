"""Whether a movement is speeding up, and when Fukuzono's inverse velocity would then fall in a line to zero."""

import numpy as np

from georel_core.base.case import Case
from georel_core.base.records import Array, Indices
from georel_core.base.text import amount, count

_SPANS = 4
_SPAN_READINGS = (1, 2, 4, 8)
_SPAN_DAYS = (7, 14, 28)
_NOISE_READINGS = 40
_READINGS_BACK = np.outer(_SPAN_READINGS, np.arange(_SPANS, -1, -1))
_DAYS_BACK = np.outer(_SPAN_DAYS, np.arange(_SPANS, -1, -1))
LOOKS_BACK_READINGS = _NOISE_READINGS
LOOKS_BACK_DAYS = _SPANS * max(_SPAN_DAYS)


class Speeding(Case):
    """The rate a day over each of the last few spans, with the span's middle in days from the last reading.

    ``zero_in_days`` is how long after that reading the line of 1/rate reaches zero, or None if it does not.
    """

    days: tuple[float, ...]
    rates: tuple[float, ...]
    zero_in_days: float | None

    def warning(self, unit: str) -> str:
        """In sentences."""
        first = amount(abs(self.rates[0]))
        last = amount(abs(self.rates[-1]))
        text = f"It is accelerating: the rate has risen from {first} to {last} {unit} a day."
        if self.zero_in_days:
            text += (
                f" Its inverse would reach zero about {count(round(self.zero_in_days), 'day')} after the last reading."
            )
        return text


def speeding(days: Array, values: Array) -> Speeding | None:
    """The first four spans that show an acceleration, or None. ``days`` rise to 0 at the last reading.

    The rate must have risen one way through all four, to twice what it was, and by over five standard deviations of
    what the readings' noise would give.
    """
    rows = _span_ends(days)
    lengths = np.diff(days[rows])
    rates = np.diff(values[rows]) / lengths
    speeds = rates * np.sign(rates[:, -1:])
    always_rising = (speeds[:, 0] > 0) & (np.diff(speeds) > 0).all(axis=1)
    has_doubled = speeds[:, -1] >= 2 * speeds[:, 0]
    for i in np.flatnonzero(always_rising & has_doubled):
        # A rate over a span of length T has the variance 2·noise²/T².
        gain_sd = _noise_sd(values) * np.sqrt(2 / lengths[i, 0] ** 2 + 2 / lengths[i, -1] ** 2)
        if speeds[i, -1] - speeds[i, 0] > 5 * gain_sd:
            middles = days[rows[i, 1:]] - lengths[i] / 2
            zero_in_days = _inverse_velocity_zero(middles, speeds[i])
            return Speeding(days=tuple(middles.tolist()), rates=tuple(rates[i].tolist()), zero_in_days=zero_in_days)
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


def _span_ends(days: Array) -> Indices:
    """A row for each set of five readings that bounds four spans, which are counted in readings and then in days.

    A casing that speeds up gets read more often, and spans of readings alone would then shrink into the noise.
    """
    by_count = days.size - 1 - _READINGS_BACK
    by_time = np.abs(days + _DAYS_BACK[:, :, None]).argmin(axis=2)
    rows = np.concatenate([by_count, by_time])
    return rows[(rows[:, 0] >= 0) & (rows[:, 1:] > rows[:, :-1]).all(axis=1)]
