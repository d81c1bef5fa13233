"""One survey on the axis that is being assessed."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Axis, End, Survey
from georel_core.base.text import when


class Peak(NamedTuple):
    """The reading of largest size, with its sign, and its depth."""

    mm: float
    depth_m: float


def row_of(end: End) -> int:
    """The position of a casing's top or toe in an array that runs from the top down."""
    return -1 if end == "toe" else 0


def distance_from(end: End, depth_m: Array) -> Array:
    """The distance in metres of each depth from the first (the top) or from the last (the toe)."""
    return np.abs(depth_m - depth_m[row_of(end)])


@dataclass(frozen=True, eq=False)
class Profile:
    """Movement in mm against depth, from the top down. ``parts`` holds one axis, or the two of a resultant."""

    depth_m: Array
    parts: tuple[Array, ...]
    fixed_end: End

    @classmethod
    def of(cls, survey: Survey, axis: Axis, name: str = "the casing") -> "Profile":
        """A survey on one axis or as their resultant. Where B is needed, depths without it are left out."""
        if axis == "a":
            return cls(survey.depth_m, (survey.a_mm,), survey.fixed_end)
        if survey.b_mm is None or np.isnan(survey.b_mm).all():
            raise InputError(f"axis: {name} has no B readings in its survey ({when(survey.time)}). Use axis A.")
        has_b = np.isfinite(survey.b_mm)
        if axis == "b":
            return cls(survey.depth_m[has_b], (survey.b_mm[has_b],), survey.fixed_end)
        return cls(survey.depth_m[has_b], (survey.a_mm[has_b], survey.b_mm[has_b]), survey.fixed_end)

    @cached_property
    def mm(self) -> Array:
        """The movement at each depth: signed on one axis, and √(A² + B²) for a resultant."""
        if len(self.parts) == 1:
            return self.parts[0]
        a_mm, b_mm = self.parts
        return np.hypot(a_mm, b_mm)

    @property
    def peak(self) -> Peak:
        """The reading of largest size, with its sign, and its depth."""
        row = int(np.abs(self.mm).argmax())
        return Peak(float(self.mm[row]), float(self.depth_m[row]))

    @property
    def height_m(self) -> Array:
        """Distance from the fixed end, along which the instrument's errors add up."""
        return distance_from(self.fixed_end, self.depth_m)

    def since(self, earlier: "Profile") -> "Profile | None":
        """The change from an earlier survey, at the depths that both have read. None if they share under two."""
        depth = self.depth_m.round(2)
        if np.array_equal(self.depth_m, earlier.depth_m) and (depth[1:] > depth[:-1]).all():
            rows = earlier_rows = np.arange(depth.size)
        else:
            _, rows, earlier_rows = np.intersect1d(depth, earlier.depth_m.round(2), return_indices=True)
        if rows.size < 2:
            return None
        changes = tuple(now[rows] - then[earlier_rows] for now, then in zip(self.parts, earlier.parts, strict=True))
        return Profile(self.depth_m[rows], changes, self.fixed_end)
