"""A finished curve: look a reading up on it, or find the reading that reaches a probability."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.records import Array, Mask

TRIGGERS = (0.01, 0.1, 0.5)


@dataclass(frozen=True)
class Trigger:
    """The reading at which the curve reaches a probability, and those at which the edges of its band do.

    Each is None where that lies outside the supported range, and ``note`` then says on which side.
    """

    probability: float
    at: float | None
    low: float | None
    high: float | None
    note: str = ""


@dataclass(frozen=True, eq=False)
class Curve:
    """The probability of failure and its 95 % band, tabulated at the rising readings ``at``.

    It says nothing outside its ``spans``, each a row of (from, to). ``rising`` is whether a larger reading is worse.
    """

    at: Array
    value: Array
    low: Array
    high: Array
    spans: Array
    rising: bool = True

    @classmethod
    def empty(cls) -> "Curve":
        """The curve that supports no reading."""
        no_points = np.zeros(0)
        return cls(no_points, no_points, no_points, no_points, spans=np.zeros((0, 2)))

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> "Curve":
        """The curve that was stored as its ``fields``."""
        return cls(
            at=np.array(fields["at"], float),
            value=np.array(fields["value"], float),
            low=np.array(fields["low"], float),
            high=np.array(fields["high"], float),
            spans=np.array(fields["spans"], float).reshape(-1, 2),
            rising=fields["rising"],
        )

    @property
    def fields(self) -> dict[str, Any]:
        """The curve as plain lists, to be stored as JSON."""
        return {
            "at": self.at.tolist(),
            "value": self.value.tolist(),
            "low": self.low.tolist(),
            "high": self.high.tolist(),
            "spans": self.spans.tolist(),
            "rising": self.rising,
        }

    def supports(self, readings: Array) -> Mask:
        """Whether each reading lies in one of the spans, ends included."""
        supported = np.zeros(np.shape(readings), bool)
        for first, last in self.spans:
            supported |= (readings >= first) & (readings <= last)
        return supported

    def values(self, readings: ArrayLike, line: str = "value") -> Array:
        """The ``value``, ``low`` or ``high`` at each reading, interpolated linearly; NaN where it is not supported."""
        readings = np.asarray(readings, float)
        if not self.at.size:
            return np.full(readings.shape, np.nan)
        interpolated = np.interp(readings, self.at, getattr(self, line))
        return np.where(self.supports(readings), interpolated, np.nan)

    def probability(self, reading: float) -> Probability | None:
        """The probability of failure at this reading, with its band. None if the reading is not supported."""
        value = float(self.values(reading))
        if np.isnan(value):
            return None
        return Probability(value, float(self.values(reading, "low")), float(self.values(reading, "high")))

    def is_beyond(self, readings: Array) -> Mask:
        """Whether each reading lies past the worse end of the supported range."""
        if not self.at.size:
            return np.zeros(np.shape(readings), bool)
        if self.rising:
            return readings > self.at[-1]
        return readings < self.at[0]

    def trigger(self, probability: float) -> Trigger:
        """The first reading, from the safe side, at which the curve reaches this probability."""
        if not 0 < probability < 1:
            raise InputError("a trigger's probability must be between 0 and 1.")
        if not self.at.size:
            return Trigger(probability, None, None, None, "too few runs on one side")
        at = self._crossing(self.value, probability)
        earliest = self._crossing(self.high, probability)
        latest = self._crossing(self.low, probability)
        note = self._note_without_crossing(probability) if at is None else self._note_on_safe_end(probability)
        if self.rising:
            return Trigger(probability, at, low=earliest, high=latest, note=note)
        return Trigger(probability, at, low=latest, high=earliest, note=note)

    def _note_without_crossing(self, probability: float) -> str:
        if self.value.min() >= probability:
            return "passed at every supported reading"
        if self.value.max() >= probability:
            return "reached only where the samples do not support a level"
        return "not reached in the supported range"

    def _note_on_safe_end(self, probability: float) -> str:
        """A U-shaped curve may reach the probability at its other end too, with the whole of its band."""
        if self.rising and self.low[0] >= probability:
            return "low readings reach it too"
        if not self.rising and self.low[-1] >= probability:
            return "high readings reach it too"
        return ""

    def _crossing(self, line: Array, probability: float) -> float | None:
        """Where a line first reaches the probability, on the way from the safest reading towards worse readings."""
        at = self.at
        value = self.value
        if not self.rising:
            at = at[::-1]
            value = value[::-1]
            line = line[::-1]
        safest = int(value.argmin())
        start = int(line[: safest + 1].argmin())
        reached = start + np.flatnonzero(line[start:] >= probability)
        if not reached.size or reached[0] == start:
            return None
        either_side = slice(reached[0] - 1, reached[0] + 1)
        reading = np.interp(probability, line[either_side], at[either_side])
        if not self.supports(np.asarray(reading)):
            return None
        return float(reading)
