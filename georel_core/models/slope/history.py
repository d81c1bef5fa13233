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
    """``probability`` is None where the curve does not support the height, or there is no height."""

    time: datetime
    height_m: float | None
    probability: Probability | None

    @property
    def text(self) -> str:
        if self.height_m is None:
            return f"The reading of {when(self.time)} cannot be used, so it has no probability."
        water = f"With the water {self.height_m:.2f} m above the slip surface on {when(self.time)}"
        if self.probability is None:
            return f"{water}, the curve is not supported: the model's samples do not reach that height."
        return f"{water}, the probability that the slope slides is {self.probability.fine_text}."


@dataclass(frozen=True)
class Above:
    probability: float
    days: float
    share: float | None

    @property
    def text(self) -> str:
        share = "" if self.share is None else f" ({small_percent(self.share)})"
        return f"{self.days:,.1f} days{share}" if self.days else "Never"


@dataclass(frozen=True, eq=False)
class History:
    heights: Heights
    curve: Curve
    probability: Array

    @classmethod
    def of(cls, heights: Heights, curve: Curve) -> "History":
        return cls(heights, curve, curve.values(heights.height_m))

    def part(self, rows: slice) -> "History":
        record = replace(self.heights, time=self.heights.time[rows], height_m=self.heights.height_m[rows])
        return History(record, self.curve, self.probability[rows])

    def reading(self, row: int) -> Reading:
        height = float(self.heights.height_m[row])
        return Reading(
            self.heights.time[row].item(), None if np.isnan(height) else height, self.curve.probability(height)
        )

    @property
    def latest(self) -> Reading:
        return self.reading(-1)

    @property
    def highest(self) -> Reading:
        return self.reading(int(np.nan_to_num(self.heights.height_m, nan=-1).argmax()))

    @property
    def unsupported(self) -> int:
        return int((np.isnan(self.probability) & ~np.isnan(self.heights.height_m)).sum())

    @property
    def daily_rows(self) -> Array:
        """The row of each day's highest water."""
        days, height = self.heights.time.astype("datetime64[D]"), np.nan_to_num(self.heights.height_m, nan=-1)
        starts = np.flatnonzero(np.append(True, days[1:] != days[:-1]))
        peak = np.repeat(np.maximum.reduceat(height, starts), np.diff(starts, append=days.size))
        rows = np.flatnonzero(height == peak)
        return np.asarray(rows[np.searchsorted(rows, starts)])

    def time_above(self, probabilities: Sequence[float]) -> list[Above]:
        """Each reading stands for half the time to each neighbour, short of a gap.

        Water higher than the curve reaches counts as above every level.
        """
        steps = np.diff(self.heights.time).astype(float) / 86400
        steps = np.minimum(steps, longest_step(steps))
        beyond = self.curve.is_beyond(self.heights.height_m)
        days = (np.append(steps, 0) + np.append(0, steps)) / 2
        total = float(days[beyond | ~np.isnan(self.probability)].sum())
        spent = [float(days[beyond | (self.probability >= level)].sum()) for level in probabilities]
        return [Above(p, t, min(t / total, 1.0) if total else None) for p, t in zip(probabilities, spent, strict=True)]
