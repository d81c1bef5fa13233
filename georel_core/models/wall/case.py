"""What the user sets for a wall. The limit stands apart, because changing it fits nothing again."""

from datetime import datetime
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from georel_core.base.case import Case
from georel_core.base.records import Array, Axis


class Limit(Case):
    """The largest allowed movement in either direction, as (depth m, limit mm) points joined by lines.

    It stays constant above the first point and below the last.
    """

    points: tuple[tuple[float, float], ...] = Field(min_length=1, max_length=200)

    @classmethod
    def constant(cls, mm: float) -> "Limit":
        return cls.checked(points=((0.0, mm),))

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if not all(1e-3 <= mm <= 1e6 for _, mm in self.points):
            raise ValueError("the limit must be from 0.001 to 1,000,000 mm")
        if (np.diff([depth for depth, _ in self.points]) <= 0).any():
            raise ValueError("the depths of the limit must increase")
        return self

    @property
    def uniform_mm(self) -> float | None:
        sizes = {mm for _, mm in self.points}
        return sizes.pop() if len(sizes) == 1 else None

    @property
    def text(self) -> str:
        sizes = [mm for _, mm in self.points]
        return f"{sizes[0]:g} mm" if self.uniform_mm else f"the limit ({min(sizes):g} to {max(sizes):g} mm by depth)"

    def at(self, depth_m: Array) -> Array:
        return np.interp(depth_m, *np.transpose(self.points))


class Correction(Case):
    """A change to the surveys before they are assessed: to all of them, or to the one at ``time``.

    ``bias-shift`` and ``rotation`` take the ``zone`` (top, bottom) that is known to be still. ``offset``
    takes the surveyed movement of the casing's top.
    """

    kind: Literal["bias-shift", "rotation", "fixed-top", "fixed-toe", "offset"]
    time: datetime | None = None
    zone: tuple[float, float] | None = None
    a_mm: float | None = Field(None, ge=-1e5, le=1e5)
    b_mm: float | None = Field(None, ge=-1e5, le=1e5)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.kind in ("bias-shift", "rotation")) != (self.zone is not None):
            raise ValueError("a stable zone goes with a bias-shift or rotation correction, which needs one")
        if self.zone and self.zone[0] >= self.zone[1]:
            raise ValueError("the stable zone's top must be above its bottom")
        if (self.kind == "offset") != (self.a_mm is not None or self.b_mm is not None):
            raise ValueError("a surveyed movement goes with an offset correction, which needs one")
        return self


class WallCase(Case):
    """``accuracy`` is the systematic error in mm/m, as two standard deviations; ``random_error`` is one
    standard deviation per interval, in mm. ``window`` and ``degree`` are for the first-passage fit."""

    axis: Axis = "a"
    accuracy: float = Field(0.267, ge=0, le=100)
    random_error: float = Field(0.09, ge=0, le=100)
    window: tuple[float, float] | None = None
    degree: int = Field(4, ge=0, le=15)
    seed: int = Field(0, ge=0)
    corrections: tuple[Correction, ...] = ()

    @model_validator(mode="after")
    def _window_in_order(self) -> Self:
        if self.window and self.window[0] >= self.window[1]:
            raise ValueError("window: its top must be above its bottom")
        return self
