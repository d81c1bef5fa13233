"""What stands above a drive: buildings, pipes and track, each with its owner's limits."""

from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from georel_core.base.case import Case, Point, ShortName
from georel_core.base.random_input import RandomInput
from georel_core.base.records import Array
from georel_core.models.drive.geometry import degrees_flaw, footprint_flaw
from georel_core.reliability.marginals import within

POINTS_HELP = "east north; east north; …"
_LONGEST_LINE_M = 10_000


def _without_repeats(points: tuple[Point, ...]) -> tuple[Point, ...]:
    return tuple(point for i, point in enumerate(points) if i == 0 or point != points[i - 1])


class Building(Case):
    """Each side of its footprint is a façade. Two points give one wall."""

    kind: ClassVar[str] = "building"
    name: ShortName = Field(title="Building")
    footprint_m: tuple[Point, ...] = Field(min_length=2, max_length=500, title="Footprint", description=POINTS_HELP)
    height_m: float = Field(gt=0, le=1000, title="Height (m)")
    strain_limit_percent: float = Field(0.05, gt=0, le=10, title="Strain limit (%)")
    e_over_g: Annotated[RandomInput, within(0.05, 100)] = Field(2.6, title="E/G")

    @field_validator("footprint_m")
    @classmethod
    def _usable(cls, corners: tuple[Point, ...]) -> tuple[Point, ...]:
        corners = _without_repeats(corners)
        if len(corners) > 2 and corners[0] == corners[-1]:
            corners = corners[:-1]
        flaw = footprint_flaw(np.array(corners))
        if flaw is not None:
            raise ValueError(flaw.cause)
        return corners

    @property
    def outline(self) -> Array:
        """Its corners, back to the first."""
        corners = self.footprint_m
        return np.array(corners if len(corners) == 2 else (*corners, corners[0]))

    @property
    def limit_text(self) -> str:
        """As it ends "the probability that …"."""
        return f"its strain reaches {self.strain_limit_percent:g} %"


class _Line(Case):
    name: ShortName = Field(title="Name")
    line_m: tuple[Point, ...] = Field(min_length=2, max_length=5000, title="Line", description=POINTS_HELP)

    @field_validator("line_m")
    @classmethod
    def _usable(cls, points: tuple[Point, ...]) -> tuple[Point, ...]:
        flaw = degrees_flaw(np.array(points))
        if flaw is not None:
            raise ValueError(flaw.cause)
        if not 0.5 <= np.linalg.norm(np.diff(points, axis=0), axis=1).sum() <= _LONGEST_LINE_M:
            raise ValueError(f"the line must be from 0.5 to {_LONGEST_LINE_M:,} m long")
        return _without_repeats(points)

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if not any(self.limits.values()):
            raise ValueError(f"it needs a limit on one of {', '.join(self.limits)}")
        return self

    @property
    def limits(self) -> dict[str, float | None]:
        """By what each is of, with its unit."""
        raise NotImplementedError

    @property
    def outline(self) -> Array:
        """Its points."""
        return np.array(self.line_m)

    @property
    def limit_text(self) -> str:
        """As it ends "the probability that …"."""
        return "it passes its limit on " + " or ".join(
            what.partition(" (")[0] for what, limit in self.limits.items() if limit
        )


class Pipe(_Line):
    """``depth_m`` is that of its axis below the ground."""

    kind: ClassVar[str] = "pipe"
    depth_m: float = Field(ge=0, le=100, title="Depth (m)")
    diameter_m: float = Field(gt=0, le=10, title="Outer diameter (m)")
    strain_limit_percent: float | None = Field(None, gt=0, le=10, title="Strain limit (%)")
    joint_spacing_m: float | None = Field(None, gt=0, le=30, title="Joints every (m)")
    rotation_limit_deg: float | None = Field(None, gt=0, le=30, title="Joint rotation limit (°)")
    pullout_limit_mm: float | None = Field(None, gt=0, le=1000, title="Pull-out limit (mm)")

    @model_validator(mode="after")
    def _has_joints(self) -> Self:
        if (self.rotation_limit_deg or self.pullout_limit_mm) and not self.joint_spacing_m:
            raise ValueError("a limit on its joints needs joint_spacing_m")
        return self

    @property
    def limits(self) -> dict[str, float | None]:
        """By what each is of, with its unit."""
        return {
            "strain (%)": self.strain_limit_percent,
            "joint rotation (°)": self.rotation_limit_deg,
            "pull-out (mm)": self.pullout_limit_mm,
        }


class Track(_Line):
    """The line is its centre, on the ground. ``gauge_m`` is between the rails' centres."""

    kind: ClassVar[str] = "track"
    settlement_limit_mm: float | None = Field(None, gt=0, le=10_000, title="Settlement limit (mm)")
    cant_limit_mm: float | None = Field(None, gt=0, le=1000, title="Cant limit (mm)")
    twist_limit_mm: float | None = Field(None, gt=0, le=1000, title="Twist limit (mm)")
    twist_base_m: float = Field(3.0, gt=0, le=20, title="Twist over (m)")
    gauge_m: float = Field(1.5, gt=0, le=5, title="Between rails (m)")

    @property
    def limits(self) -> dict[str, float | None]:
        """By what each is of, with its unit."""
        return {
            "settlement (mm)": self.settlement_limit_mm,
            "cant (mm)": self.cant_limit_mm,
            "twist (mm)": self.twist_limit_mm,
        }


Asset = Building | Pipe | Track
