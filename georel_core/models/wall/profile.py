"""One survey on the axis that is being assessed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Axis, End, Survey
from georel_core.base.text import when


@dataclass(frozen=True, eq=False)
class Profile:
    """``parts`` holds one axis, or the two whose resultant is wanted."""

    depth_m: Array
    parts: tuple[Array, ...]
    fixed_end: End

    @classmethod
    def of(cls, survey: Survey, axis: Axis, name: str = "the casing") -> "Profile":
        if axis == "a":
            return cls(survey.depth_m, (survey.a_mm,), survey.fixed_end)
        if survey.b_mm is None or np.isnan(survey.b_mm).all():
            raise InputError(f"axis: {name} has no B readings in its survey ({when(survey.time)}). Use axis A.")
        read = np.isfinite(survey.b_mm)
        parts = (survey.b_mm[read],) if axis == "b" else (survey.a_mm[read], survey.b_mm[read])
        return cls(survey.depth_m[read], parts, survey.fixed_end)

    @cached_property
    def mm(self) -> Array:
        return self.parts[0] if len(self.parts) == 1 else np.hypot(*self.parts)

    @property
    def peak(self) -> tuple[float, float]:
        """The reading of largest size, with its sign, and its depth."""
        i = int(np.abs(self.mm).argmax())
        return float(self.mm[i]), float(self.depth_m[i])

    @property
    def height_m(self) -> Array:
        """Distance from the fixed end, along which the instrument's errors add up."""
        return np.abs(self.depth_m - self.depth_m[-1 if self.fixed_end == "toe" else 0])

    def since(self, earlier: "Profile") -> "Profile | None":
        """The change from an earlier survey, at the depths that both have read."""
        _, now, then = np.intersect1d(self.depth_m.round(2), earlier.depth_m.round(2), return_indices=True)
        if now.size < 2:
            return None
        parts = tuple(a[now] - b[then] for a, b in zip(self.parts, earlier.parts, strict=True))
        return Profile(self.depth_m[now], parts, self.fixed_end)
