"""An instrument's raw readings, side by side in time, as its kind receives them."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np

from georel_core.base.conversions import converted, convertible
from georel_core.base.errors import InputError
from georel_core.base.records import Array, Mask, Times
from georel_core.base.text import in_full

Datums = dict[str, tuple[datetime, float]]  # the time and value of each reading that others are counted from


class Input(NamedTuple):
    """One measured quantity, with NaN where it was not read. ``from_zero`` says that its file gives it as a change."""

    values: Array
    unit: str
    from_zero: bool = False


@dataclass
class Raw:
    """A row for each time, oldest first. ``counts`` is false for a rejected row, which is never a datum.

    Everything that a kind does is row by row, except ``first`` and ``last_before``. Those note their answers in
    ``datums``, so the latest rows can later be worked out alone. With ``shown``, ``step`` writes out that row's sums.
    """

    time: Times
    inputs: dict[str, Input]
    counts: Mask
    datums: Datums = field(default_factory=dict)
    shown: int | None = None
    working: list[str] = field(default_factory=list)

    def values(self, role: str, unit: str) -> Array:
        """An input in this unit."""
        if role not in self.inputs:
            raise InputError(f"its files give no {role}.")
        values, own_unit, _ = self.inputs[role]
        if not convertible(own_unit, unit):
            raise InputError(f"its {role} is in {own_unit}, which cannot be turned into {unit}.")
        return converted(values, own_unit, unit)

    def first(self, name: str, values: Array, since: datetime | None = None) -> float:
        """The first value that counts, at or after a time. NaN if there is none."""
        is_candidate = self.counts & np.isfinite(values)
        if since is not None:
            is_candidate &= self.time >= np.datetime64(since)
        return self._datum(name, values, np.flatnonzero(is_candidate)[:1])

    def last_before(self, name: str, values: Array, time: datetime) -> float:
        """The last value that counts before a time. NaN if there is none."""
        is_candidate = self.counts & np.isfinite(values) & (self.time < np.datetime64(time))
        return self._datum(name, values, np.flatnonzero(is_candidate)[-1:])

    def _datum(self, name: str, values: Array, rows: np.ndarray) -> float:
        if name not in self.datums:
            if not rows.size:
                return np.nan
            self.datums[name] = (self.time[rows[0]].item(), float(values[rows[0]]))
        return self.datums[name][1]

    def step(self, sentence: str, *figures: Array | float, where: Mask | None = None) -> None:
        """Add a line to the worked reading, with a figure at each pair of braces. ``where`` limits it to some rows."""
        if self.shown is None or (where is not None and not where[self.shown]):
            return
        text, *rest = sentence.split("{}")
        for figure, after in zip(figures, rest, strict=True):
            value = float(np.broadcast_to(figure, self.time.shape)[self.shown])
            text += _written(value, after_operator=text.endswith(("− ", "+ ", "× ", "/ "))) + after
        self.working.append(text)


def _written(value: float, after_operator: bool) -> str:
    if not np.isfinite(value):
        return "no value"
    rounded = round(value, 4) if abs(value) >= 1 else float(f"{round(value, 12):.6g}")
    text = in_full(rounded).replace("-", "−")
    if rounded < 0 and after_operator:
        return f"({text})"
    return text
