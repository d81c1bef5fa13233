"""A record of water heights as a record of probabilities."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from georel_core.base.probability import Probability, small_percent
from georel_core.base.records import Array
from georel_core.base.text import when
from georel_core.base.times import longest_step
from georel_core.models.slope.gauge import Heights
from georel_core.reliability.curves.curve import Curve


@dataclass(frozen=True)
class Reading:
    """One water height and the probability of sliding at it.

    ``probability`` is None where the curve does not support the height, or there is no height.
    """

    time: datetime
    height_m: float | None
    probability: Probability | None

    @property
    def text(self) -> str:
        """A sentence with the height and its probability, or with the reason why it has none."""
        return self.sentence("{} above the slip surface")

    def sentence(self, where: str) -> str:
        """The same, with the height in place of the braces in ``where``."""
        if self.height_m is None:
            return f"The reading of {when(self.time)} cannot be used, so it has no probability."
        water = f"With the water {where.replace('{}', f'{self.height_m:.2f} m', 1)} on {when(self.time)}"
        if self.probability is None:
            return f"{water}, the curve is not supported: the model's samples do not reach that height."
        return f"{water}, the probability that the slope slides is {self.probability.fine_text}."


@dataclass(frozen=True)
class Above:
    """The days spent at or above a probability, and their share of the time that has one. None if no time has."""

    probability: float
    days: float
    share: float | None

    @property
    def text(self) -> str:
        """The days with their share in brackets, or "Never"."""
        if not self.days:
            return "Never"
        if self.share is None:
            return f"{self.days:,.1f} days"
        return f"{self.days:,.1f} days ({small_percent(self.share)})"


@dataclass(frozen=True, eq=False)
class History:
    """The probability of sliding at each water height. It is NaN where the height is, or the curve does not reach."""

    heights: Heights
    curve: Curve
    probability: Array

    @classmethod
    def of(cls, heights: Heights, curve: Curve) -> "History":
        """Read the curve at every height."""
        return cls(heights, curve, curve.values(heights.height_m))

    def part(self, rows: slice) -> "History":
        """The history of some of the readings."""
        heights = replace(self.heights, time=self.heights.time[rows], height_m=self.heights.height_m[rows])
        return History(heights, self.curve, self.probability[rows])

    def reading(self, row: int) -> Reading:
        """One reading by its position, with its probability's interval."""
        height = float(self.heights.height_m[row])
        return Reading(
            time=self.heights.time[row].item(),
            height_m=None if np.isnan(height) else height,
            probability=self.curve.probability(height),
        )

    @property
    def latest(self) -> Reading:
        """The last reading, even if it cannot be used."""
        return self.reading(-1)

    @property
    def highest(self) -> Reading:
        """The first reading of the highest water."""
        return self.reading(int(self._ranked_heights().argmax()))

    @property
    def unsupported(self) -> int:
        """How many readings have a height that the curve does not support."""
        return int((np.isnan(self.probability) & ~np.isnan(self.heights.height_m)).sum())

    @property
    def daily_rows(self) -> Array:
        """The row of each day's highest water, the first if there are several."""
        days = self.heights.time.astype("datetime64[D]")
        heights = self._ranked_heights()
        day_starts = np.flatnonzero(np.append(True, days[1:] != days[:-1]))
        readings_a_day = np.diff(day_starts, append=days.size)
        highest_of_day = np.repeat(np.maximum.reduceat(heights, day_starts), readings_a_day)
        peak_rows = np.flatnonzero(heights == highest_of_day)
        return np.asarray(peak_rows[np.searchsorted(peak_rows, day_starts)])

    def time_above(self, probabilities: Sequence[float]) -> list[Above]:
        """The time spent at or above each probability.

        Each reading stands for half the time to each neighbour, short of a gap. Water higher than the curve reaches
        counts as above every level.
        """
        steps = np.diff(self.heights.time).astype(float) / 86400
        steps = np.minimum(steps, longest_step(steps))
        days_of_reading = (np.append(steps, 0) + np.append(0, steps)) / 2
        is_beyond = self.curve.is_beyond(self.heights.height_m)
        total_days = float(days_of_reading[is_beyond | ~np.isnan(self.probability)].sum())
        times_above = []
        for level in probabilities:
            days = float(days_of_reading[is_beyond | (self.probability >= level)].sum())
            share = min(days / total_days, 1.0) if total_days else None
            times_above.append(Above(level, days, share))
        return times_above

    def _ranked_heights(self) -> Array:
        """The heights, with a missing one below all the others."""
        return np.nan_to_num(self.heights.height_m, nan=-np.inf)
