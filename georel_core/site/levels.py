"""Trigger levels, and which of them each reading reaches. The measured value alone decides."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple, Self, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from georel_core.base.case import Case
from georel_core.base.conversions import converted, is_proportional
from georel_core.base.records import Array, Times
from georel_core.base.text import name_key
from georel_core.site.settings import Document, Label, Name, Text

CAUSES = ("size", "above", "below", "rate")  # the ways to reach a level; each is a field of Level
_CAUSE_LABELS = {"size": "value", "above": "upper", "below": "lower", "rate": "rate"}
_ROUNDING = 1e-9  # so that a reading that equals a level in decimals reaches it in floating point too


Colour = Literal["green", "blue", "yellow", "amber", "red", "black"]
_COLOUR_WORDS: dict[str, Colour] = {"orange": "amber", **{colour: colour for colour in get_args(Colour)}}


class Limits(NamedTuple):
    """The lowest and the highest allowed value, in the instrument's unit. A side with no limit is None."""

    lower: float | None
    upper: float | None


class Level(Case):
    """One trigger level, in the instrument's unit. Any one of its thresholds is enough to reach it:

        |value| ≥ size,   value ≥ above,   value ≤ below,   change per day ≥ rate

    While it is reached, the instrument is to be read ``every_days``.
    """

    name: Name = Field(title="name")
    size: float | None = Field(None, gt=0, title="size, either way")
    above: float | None = Field(None, title="upper")
    below: float | None = Field(None, title="lower")
    rate: float | None = Field(None, gt=0, title="rate a day")
    action: Text = Field("", title="required action")
    every_days: float | None = Field(None, gt=0, le=36_500, title="Then read every (days)")
    colour: Colour | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if all(self.threshold(cause) is None for cause in CAUSES):
            raise ValueError(f"the level '{self.name}' needs a value or a rate")
        if self.above is not None and self.below is not None and self.below >= self.above:
            raise ValueError(f"the level '{self.name}' has its lower value at or over its upper one")
        return self

    def colour_as(self, is_highest: bool) -> Colour:
        """Its own, or else the one in its name. With neither, the highest level is red and any other amber."""
        named = (_COLOUR_WORDS[word] for word in re.findall("[a-z]+", self.name.lower()) if word in _COLOUR_WORDS)
        return self.colour or next(named, "red" if is_highest else "amber")

    def threshold(self, cause: str) -> float | None:
        """The threshold for one of ``CAUSES``, or None if the level cannot be reached that way."""
        return getattr(self, cause)

    @property
    def bounds(self) -> tuple[float, float] | None:
        """The lower and upper values at which it is reached, or None for a level of rate alone.

        A side with no threshold is infinite. A side with two has the one that is reached first.
        """
        if self.size is None and self.above is None and self.below is None:
            return None
        lower = -np.inf
        upper = np.inf
        if self.size is not None:
            lower = -self.size
            upper = self.size
        if self.below is not None:
            lower = max(self.below, lower)
        if self.above is not None:
            upper = min(self.above, upper)
        return lower, upper


class Levels(Document):
    """Levels from the mildest up, for one instrument (by its key) or a group, in every stage or in one.

    A rate is taken over at least ``window_days``. A level counts once ``in_a_row`` readings have reached it.
    ``overdue_days`` is the routine interval between readings. With no ``channel`` they are on an instrument's first,
    and with "all" on every anchor or axis. With no ``unit`` they are in the channel's.
    """

    KIND = "levels"
    scope: Literal["instrument", "group"]
    target: Name
    stage: Label = ""
    channel: Label = ""
    unit: Label = ""
    levels: tuple[Level, ...] = Field((), max_length=12)
    rate_direction: Literal["both", "rising", "falling"] = "both"
    window_days: float = Field(1.0, gt=0, le=3650, title="Rates over at least (days)")
    in_a_row: int = Field(1, ge=1, le=100, title="Readings in a row")
    overdue_days: float | None = Field(None, gt=0, le=36_500, title="Overdue after (days)")

    @model_validator(mode="after")
    def _each_is_worse(self) -> Self:
        for cause in CAUSES:
            label = _CAUSE_LABELS[cause]
            for milder, worse in pairwise(self.values(cause)):
                if cause == "below" and worse >= milder:
                    raise ValueError(f"each {label} level must be under the one before it")
                if cause != "below" and worse <= milder:
                    raise ValueError(f"each {label} level must be over the one before it")
        return self

    @property
    def key(self) -> str:
        """The key that the set is stored under. A site has one set for each scope, target, stage and channel."""
        key = f"{self.scope}/{name_key(self.target)}/{name_key(self.stage)}"
        return f"{key}/{name_key(self.channel)}" if self.channel else key

    def in_unit(self, unit: str) -> "Levels | None":
        """The same levels for a channel in this unit. None if they are in a unit of something else."""
        if not self.unit or not unit or self.unit == unit:
            return self
        if not is_proportional(self.unit, unit):
            return None
        factor = float(converted(np.ones(1), self.unit, unit)[0])
        levels = []
        for level in self.levels:
            thresholds = {cause: level.threshold(cause) for cause in CAUSES}
            scaled = {
                cause: float(f"{factor * value:.12g}") for cause, value in thresholds.items() if value is not None
            }
            levels.append(level.model_copy(update=scaled))
        return self.model_copy(update={"levels": tuple(levels), "unit": unit})

    def values(self, cause: str) -> list[float]:
        """The thresholds for one of ``CAUSES``, from the mildest up, leaving out levels that have none."""
        thresholds = [level.threshold(cause) for level in self.levels]
        return [threshold for threshold in thresholds if threshold is not None]

    @property
    def limits(self) -> Limits:
        """The outermost value level on each side. A size counts on both sides, and a rate on neither."""
        sizes = self.values("size")
        lower_levels = self.values("below") + [-size for size in sizes]
        upper_levels = self.values("above") + sizes
        return Limits(lower=min(lower_levels, default=None), upper=max(upper_levels, default=None))


@dataclass(frozen=True, eq=False)
class Trace:
    """An instrument's readings, oldest first, in the form that is compared with levels.

    For a casing, each array holds the extreme over its depths. For a point, ``highest`` and ``lowest`` are the same,
    and so are the two rates. Rates are signed, per day, and NaN where no reading is old enough to give one.
    ``ids`` are the readings' rows in the database.
    """

    ids: NDArray[np.int64]
    time: Times
    highest: Array
    lowest: Array
    fastest_rise: Array
    fastest_fall: Array

    @cached_property
    def value(self) -> Array:
        """Each reading's value of largest size, with its sign."""
        return np.where(self.highest >= -self.lowest, self.highest, self.lowest)

    @cached_property
    def rate(self) -> Array:
        """Each reading's rate of largest size, with its sign."""
        return np.where(self.fastest_rise >= -self.fastest_fall, self.fastest_rise, self.fastest_fall)

    def measure(self, cause: str, levels: Levels) -> Array:
        """The signed figure that a threshold of this cause is compared with."""
        if cause == "size":
            return self.value
        if cause == "above":
            return self.highest
        if cause == "below":
            return self.lowest
        if levels.rate_direction == "rising":
            return self.fastest_rise
        if levels.rate_direction == "falling":
            return self.fastest_fall
        return self.rate


def reached(trace: Trace, levels: Levels) -> NDArray[np.int64]:
    """The highest level reached, as (causes, readings). Levels count from 1, and 0 is none."""
    highest_level = np.zeros((len(CAUSES), trace.time.size), np.int64)
    for row, cause in enumerate(CAUSES):
        for number, level in enumerate(levels.levels, 1):
            threshold = level.threshold(cause)
            if threshold is not None:
                measured = trace.measure(cause, levels)
                highest_level[row, _reaches(measured, threshold, cause, levels.rate_direction)] = number
    return highest_level


def _reaches(measured: Array, threshold: float, cause: str, rate_direction: str) -> NDArray[np.bool_]:
    """Whether each figure is at or beyond a threshold. A NaN reaches nothing."""
    if cause == "size":
        return np.abs(measured) >= threshold - _ROUNDING
    if cause == "above":
        return measured >= threshold - _ROUNDING
    if cause == "below":
        return measured <= threshold + _ROUNDING
    if rate_direction == "rising":
        return measured >= threshold - _ROUNDING
    if rate_direction == "falling":
        return -measured >= threshold - _ROUNDING
    return np.abs(measured) >= threshold - _ROUNDING


def confirmed(level_reached: NDArray[np.int64], in_a_row: int) -> NDArray[np.int64]:
    """For each reading, the lowest level reached among it and the ``in_a_row`` − 1 readings before it.

    A reading with too few before it confirms no level.
    """
    if in_a_row == 1:
        return level_reached
    padded = np.concatenate([np.zeros(in_a_row - 1, np.int64), level_reached])
    windows = np.lib.stride_tricks.sliding_window_view(padded, in_a_row)
    return np.asarray(windows.min(axis=1))
