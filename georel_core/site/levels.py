"""Trigger levels, and which of them each reading reaches. The measured value alone decides."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from georel_core.base.case import Case
from georel_core.base.records import Array, Times
from georel_core.base.text import name_key
from georel_core.site.settings import Document, Label, Name, Text

CAUSES = ("size", "above", "below", "rate")
_ROUNDING = 1e-9  # a reading that equals a level on paper reaches it


class Level(Case):
    """It is reached by a value of this ``size`` either way, at or ``above`` one, at or ``below`` one, or by a
    ``rate`` per day. While it is reached, the instrument is to be read ``every_days``."""

    name: Name
    size: float | None = Field(None, gt=0)
    above: float | None = None
    below: float | None = None
    rate: float | None = Field(None, gt=0)
    action: Text = ""
    every_days: float | None = Field(None, gt=0, le=36_500)

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if all(getattr(self, cause) is None for cause in CAUSES):
            raise ValueError(f"the level '{self.name}' needs a value or a rate")
        if self.above is not None and self.below is not None and self.below >= self.above:
            raise ValueError(f"the level '{self.name}' has its lower value at or over its upper one")
        return self

    @property
    def bounds(self) -> tuple[float, float] | None:
        """The values at and beyond which it is reached, or None for a level of rate alone."""
        size = self.size or np.inf
        lower = -size if self.below is None else max(self.below, -size)
        upper = size if self.above is None else min(self.above, size)
        return None if np.isinf([lower, upper]).all() else (lower, upper)


class Levels(Document):
    """Levels from the mildest up, for one instrument (by its key) or a group, in every stage or in one."""

    KIND = "levels"
    scope: Literal["instrument", "group"]
    target: Name
    stage: Label = ""
    levels: tuple[Level, ...] = Field((), max_length=12)
    rate_direction: Literal["both", "rising", "falling"] = "both"
    window_days: float = Field(1.0, gt=0, le=3650)
    in_a_row: int = Field(1, ge=1, le=100)
    overdue_days: float | None = Field(None, gt=0, le=36_500)

    @model_validator(mode="after")
    def _each_is_worse(self) -> Self:
        for cause in CAUSES:
            sign = -1 if cause == "below" else 1
            if any(sign * b <= sign * a for a, b in pairwise(self.values(cause))):
                label = {"size": "value", "above": "upper", "below": "lower", "rate": "rate"}[cause]
                raise ValueError(f"each {label} level must be {'over' if sign > 0 else 'under'} the one before it")
        return self

    @property
    def key(self) -> str:
        return f"{self.scope}/{name_key(self.target)}/{name_key(self.stage)}"

    def values(self, cause: str) -> list[float]:
        return [value for level in self.levels if (value := getattr(level, cause)) is not None]

    @property
    def limits(self) -> tuple[float | None, float | None]:
        """The lowest and highest allowed values: the last level that each side has."""
        sizes = self.values("size")[-1:]
        lower, upper = [*self.values("below")[-1:], *(-size for size in sizes)], [*self.values("above")[-1:], *sizes]
        return min(lower, default=None), max(upper, default=None)


@dataclass(frozen=True, eq=False)
class Trace:
    """An instrument's readings as levels see them. A casing has a highest and a lowest value over its depths."""

    ids: NDArray[np.int64]
    time: Times
    highest: Array
    lowest: Array
    fastest_rise: Array
    fastest_fall: Array

    @property
    def value(self) -> Array:
        return np.where(self.highest >= -self.lowest, self.highest, self.lowest)

    @property
    def rate(self) -> Array:
        return np.where(self.fastest_rise >= -self.fastest_fall, self.fastest_rise, self.fastest_fall)

    def measure(self, cause: str, levels: Levels) -> Array:
        """The signed figure that a kind of level is compared with."""
        rates = {"both": self.rate, "rising": self.fastest_rise, "falling": self.fastest_fall}
        return {"size": self.value, "above": self.highest, "below": self.lowest}.get(
            cause, rates[levels.rate_direction]
        )


def reached(trace: Trace, levels: Levels) -> NDArray[np.int64]:
    """For each cause and reading, the highest level reached, counting from 1."""
    result = np.zeros((len(CAUSES), trace.time.size), np.int64)
    for row, cause in zip(result, CAUSES, strict=True):
        measured = trace.measure(cause, levels)
        falling = cause == "below" or (cause == "rate" and levels.rate_direction == "falling")
        either = cause == "size" or (cause == "rate" and levels.rate_direction == "both")
        measured = np.abs(measured) if either else -measured if falling else measured
        for number, level in enumerate(levels.levels, 1):
            if (threshold := getattr(level, cause)) is not None:
                row[measured >= (-threshold if cause == "below" else threshold) - _ROUNDING] = number
    return result


def confirmed(each: NDArray[np.int64], in_a_row: int) -> NDArray[np.int64]:
    """The highest level that each reading and enough of those just before it have all reached."""
    padded = np.concatenate([np.zeros(in_a_row - 1, np.int64), each])
    return np.asarray(np.lib.stride_tricks.sliding_window_view(padded, in_a_row).min(axis=1))
