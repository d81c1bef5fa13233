"""A finished curve: look a reading up on it, or find the reading that reaches a probability."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.records import Array, Mask

TRIGGERS = (0.01, 0.1, 0.5)
_ARRAYS = ("at", "value", "low", "high", "spans")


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
    """The probability of failure and its 95 % band, tabulated. It says nothing outside its ``spans``.

    ``rising`` is whether a larger reading is worse.
    """

    at: Array
    value: Array
    low: Array
    high: Array
    spans: Array
    rising: bool = True

    @classmethod
    def empty(cls) -> "Curve":
        none = np.zeros(0)
        return cls(none, none, none, none, np.zeros((0, 2)))

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> "Curve":
        at, value, low, high, spans = (np.array(fields[name], float) for name in _ARRAYS)
        return cls(at, value, low, high, spans.reshape(-1, 2), fields["rising"])

    @property
    def fields(self) -> dict[str, Any]:
        return {**{name: getattr(self, name).tolist() for name in _ARRAYS}, "rising": self.rising}

    def supports(self, readings: Array) -> Mask:
        found = np.zeros(np.shape(readings), bool)
        for first, last in self.spans:
            found |= (readings >= first) & (readings <= last)
        return found

    def values(self, readings: ArrayLike, line: str = "value") -> Array:
        """The ``value``, ``low`` or ``high`` at each reading; NaN where it is not supported."""
        readings = np.asarray(readings, float)
        if not self.at.size:
            return np.full(readings.shape, np.nan)
        return np.where(self.supports(readings), np.interp(readings, self.at, getattr(self, line)), np.nan)

    def probability(self, reading: float) -> Probability | None:
        value, low, high = (float(self.values(reading, line)) for line in ("value", "low", "high"))
        return None if np.isnan(value) else Probability(value, low, high)

    def is_beyond(self, readings: Array) -> Mask:
        """Whether each lies past the worse end of the supported range."""
        if not self.at.size:
            return np.zeros(np.shape(readings), bool)
        return readings > self.at[-1] if self.rising else readings < self.at[0]

    def trigger(self, probability: float) -> Trigger:
        if not 0 < probability < 1:
            raise InputError("a trigger's probability must be between 0 and 1.")
        if not self.at.size:
            return Trigger(probability, None, None, None, "too few runs on one side")
        early, at, late = (self._crossing(line, probability) for line in (self.high, self.value, self.low))
        note = ""
        if at is None:
            passed, reached = self.value.min() >= probability, self.value.max() >= probability
            note = "passed at every supported reading" if passed else "not reached in the supported range"
            note = "reached only where the samples do not support a level" if reached and not passed else note
        elif (self.low[0] if self.rising else self.low[-1]) >= probability:
            note = f"{'low' if self.rising else 'high'} readings reach it too"
        return Trigger(probability, at, *((early, late) if self.rising else (late, early)), note)

    def _crossing(self, line: Array, probability: float) -> float | None:
        """The first one on the way from the safest reading towards worse readings."""
        at, line = (self.at, line) if self.rising else (self.at[::-1], line[::-1])
        value = self.value if self.rising else self.value[::-1]
        start = int(line[: int(value.argmin()) + 1].argmin())
        reached = start + np.flatnonzero(line[start:] >= probability)
        if not reached.size or reached[0] == start:
            return None
        pair = slice(reached[0] - 1, reached[0] + 1)
        found = np.interp(probability, line[pair], at[pair])
        return float(found) if self.supports(np.asarray(found)) else None
