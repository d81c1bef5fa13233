"""What the user sets for a wall. The limit stands apart, because changing it fits nothing again."""

from datetime import datetime
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeFloat, model_validator

from georel_core.base.case import Case
from georel_core.base.fields import Parts
from georel_core.base.records import Array, Axis
from georel_core.base.text import when

BY_ZONE = ("bias-shift", "rotation", "depth-position")  # the corrections that are fitted in a stable zone


class Limit(Case):
    """The largest allowed movement, as (depth m, limit mm) points joined by lines and constant beyond them.

    ``weights`` say how much positive and negative movement count: (1, 0) limits only the positive way, and
    (1, 2) allows half as much the negative way.
    """

    points: tuple[tuple[float, float], ...] = Field(min_length=1, max_length=200)
    weights: tuple[NonNegativeFloat, NonNegativeFloat] = (1.0, 1.0)

    @classmethod
    def constant(cls, mm: float) -> "Limit":
        """One size at every depth, either way."""
        return cls.checked(points=((0.0, mm),))

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if not all(1e-3 <= mm <= 1e6 for _, mm in self.points):
            raise ValueError("the limit must be from 0.001 to 1,000,000 mm")
        if (np.diff([depth for depth, _ in self.points]) <= 0).any():
            raise ValueError("the depths of the limit must increase")
        if not any(self.weights):
            raise ValueError("the limit must count movement one way at least")
        return self

    @property
    def uniform_mm(self) -> float | None:
        """Its size, if that is the same at every depth."""
        sizes = {mm for _, mm in self.points}
        return sizes.pop() if len(sizes) == 1 else None

    @property
    def text(self) -> str:
        """As it ends the sentence "the movement exceeds …"."""
        sizes = [mm for _, mm in self.points]
        if not self.uniform_mm:
            return f"the limit ({min(sizes):g} to {max(sizes):g} mm by depth)"
        if self.weights == (1, 1):
            return f"{sizes[0]:g} mm"
        return " or ".join(f"{side * sizes[0] / self.weight(side):+g} mm" for side in (1, -1) if self.weight(side))

    def weight(self, side: float) -> float:
        """That of positive movement for a ``side`` of 1, and of negative for −1."""
        positive, negative = self.weights
        return negative if side < 0 else positive

    def on_side(self, side: float, depth_m: Array) -> Array:
        """The size allowed one way. Where there is no limit it is too large to reach."""
        return self.at(depth_m) / max(self.weight(side), 1e-9)

    def share(self, depth_m: Array, mm: NDArray[np.floating]) -> Array:
        """The share of the limit that each movement takes."""
        return np.asarray(np.maximum(mm * self.weight(1), -mm * self.weight(-1)) / self.at(depth_m))

    def at(self, depth_m: Array) -> Array:
        """Its size in mm at each depth."""
        return np.interp(depth_m, *np.transpose(self.points))


class Correction(Case):
    """A change to the surveys before they are assessed: to all of them, or to the one at ``time``.

    ``bias-shift``, ``rotation`` and ``depth-position`` take the ``zone`` (top, bottom) that is known to be still.
    ``offset`` takes the surveyed movement of the casing's top. ``spiral`` takes the grooves' ``twist`` from the top,
    as (depth m, degrees from A towards B) points.
    """

    kind: Literal["bias-shift", "rotation", "depth-position", "spiral", "fixed-top", "fixed-toe", "offset"] = Field(
        title="Correction"
    )
    time: datetime | None = Field(None, title="Applies to", description="Every survey")
    zone: Annotated[tuple[float, float] | None, Parts("Stable zone from (m)", "Stable zone to (m)")] = Field(
        None, title="Stable zone"
    )
    a_mm: float | None = Field(None, ge=-1e5, le=1e5, title="Top moved on A (mm)")
    b_mm: float | None = Field(None, ge=-1e5, le=1e5, title="Top moved on B (mm)")
    twist: tuple[tuple[float, float], ...] = Field((), max_length=500)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.kind in BY_ZONE) != (self.zone is not None):
            raise ValueError("a stable zone goes with a bias-shift, rotation or depth-position, which needs one")
        if (self.kind == "spiral") != bool(self.twist):
            raise ValueError("a twist goes with a spiral correction, which needs one")
        if (np.diff([0, *(depth for depth, _ in self.twist if depth)]) <= 0).any():
            raise ValueError("the depths of the twist must increase")
        if self.zone and self.zone[0] >= self.zone[1]:
            raise ValueError("the stable zone's top must be above its bottom")
        if (self.kind == "offset") != (self.a_mm is not None or self.b_mm is not None):
            raise ValueError("a surveyed movement goes with an offset correction, which needs one")
        return self


class WallCase(Case):
    """``accuracy`` is the systematic error in mm/m, as two standard deviations; ``random_error`` is one
    standard deviation per interval, in mm. ``window`` and ``degree`` are for the first-passage fit.

    ``learned`` errors start from those, and follow what the casing's surveys show.
    """

    axis: Axis = Field("a", title="Axis")
    accuracy: float = Field(
        0.267,
        ge=0,
        le=100,
        title="Systematic error (mm/m)",
        description="The accuracy that the maker states, as two standard deviations. ±4 mm in 15 m is 0.267 mm/m.",
    )
    random_error: float = Field(0.09, ge=0, le=100, title="Random error (mm an interval)")
    window: Annotated[tuple[float, float] | None, Parts("First-passage fit from (m)", "First-passage fit to (m)")] = (
        Field(None, title="First-passage fit", description="Automatic")
    )
    degree: int = Field(4, ge=0, le=15, title="Degree of the fit")
    seed: int = Field(0, ge=0, title="Seed")
    corrections: tuple[Correction, ...] = ()
    errors: Literal["stated", "learned"] = Field("stated", title="Errors")
    stable_zone: Annotated[tuple[float, float] | None, Parts("Known still from (m)", "Known still to (m)")] = Field(
        None, title="Stable zone", description="Automatic"
    )

    @model_validator(mode="after")
    def _window_in_order(self) -> Self:
        if self.window and self.window[0] >= self.window[1]:
            raise ValueError("window: its top must be above its bottom")
        if self.stable_zone and self.stable_zone[0] >= self.stable_zone[1]:
            raise ValueError("the stable zone's top must be above its bottom")
        return self


CORRECTIONS = {
    "bias-shift": "Bias shift",
    "rotation": "Rotation",
    "depth-position": "Depth position",
    "spiral": "Spiral",
    "fixed-top": "Fixed top",
    "fixed-toe": "Fixed toe",
    "offset": "Surveyed offset of the top",
}


def correction_text(correction: Correction) -> str:
    """What it does, and to which surveys."""
    text = CORRECTIONS[correction.kind]
    if correction.zone:
        top, bottom = correction.zone
        text += f" over {top:g} to {bottom:g} m"
    if correction.twist:
        depth_m, degrees = correction.twist[-1]
        text += f" of {degrees:g}° at {depth_m:g} m"
    for axis, mm in (("A", correction.a_mm), ("B", correction.b_mm)):
        if mm is not None:
            text += f", {mm:g} mm on {axis}"
    if correction.time:
        return f"{text}, for the survey of {when(correction.time)}"
    return f"{text}, for every survey"
