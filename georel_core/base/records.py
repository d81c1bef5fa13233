"""What instruments measured. Depths are in metres, increasing downward; movement is in millimetres."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Times = NDArray[np.datetime64]
Sensor = Literal["piezometer", "settlement", "prism", "strut", "other"]
End = Literal["toe", "top"]
Axis = Literal["a", "b", "resultant"]


@dataclass(frozen=True)
class Check:
    """Something in a survey that a specialist would look at, with where and why."""

    kind: str
    depth_m: float | None
    message: str


class Condition(Check):
    """One that is not new in this survey, but stands from an earlier one."""


@dataclass(frozen=True, eq=False)
class RawSurvey:
    """One survey as its file gives it, in our units and from the top down, before any baseline.

    ``values`` says what ``a`` and ``b`` hold: ``cumulative`` or ``incremental`` millimetres, or
    ``tilt`` in mm/m. With ``shape`` they describe the casing itself, so that movement is their
    change from a baseline. Checksums are in mm/m. A missing value is NaN.
    """

    name: str
    time: datetime | None
    depth_m: Array
    a: Array
    b: Array | None
    values: Literal["cumulative", "incremental", "tilt"]
    shape: bool
    source: str
    fixed_end: End = "toe"
    in_place: bool = False
    probe: str | None = None
    checksum_a: Array | None = None
    checksum_b: Array | None = None
    top_elevation_m: float | None = None
    checks: tuple[Check, ...] = ()

    def below(self, top_elevation_m: float) -> "RawSurvey":
        """The same readings, with their depths measured from another elevation."""
        shift = top_elevation_m - (self.top_elevation_m or 0.0)
        checks = []
        for check in self.checks:
            if check.depth_m is None:
                checks.append(check)
            else:
                checks.append(replace(check, depth_m=check.depth_m + shift))
        depth = np.round(self.depth_m + shift, 6)
        return replace(self, depth_m=depth, top_elevation_m=top_elevation_m, checks=tuple(checks))


@dataclass(frozen=True, eq=False)
class Survey:
    """Cumulative movement since the baseline, from the top down. Only ``b_mm`` may hold NaN.

    ``shape_a_mm`` and ``shape_b_mm`` are the casing's own offset from vertical, where the file gives it.
    ``error_scale`` multiplies the instrument's errors where movement is carried over from an earlier baseline.
    ``top_altered`` says that the casing has been extended or cut down since its first survey.
    ``top_surveyed`` says that the profile was shifted to match a surveyed movement of the casing's top.
    One that ``starts_again`` is a new baseline, and holds only the movement that is carried past it.
    ``sounding`` is the raw survey that this one was reduced from, and ``corrections`` describes each change since.
    """

    time: datetime | None
    depth_m: Array
    a_mm: Array
    b_mm: Array | None = None
    fixed_end: End = "toe"
    is_baseline: bool = False
    shape_a_mm: Array | None = None
    shape_b_mm: Array | None = None
    sounding: RawSurvey | None = None
    checks: tuple[Check, ...] = ()
    corrections: tuple[str, ...] = ()
    error_scale: float = 1.0
    top_altered: bool = False
    top_surveyed: bool = False
    starts_again: bool = False


@dataclass(frozen=True, eq=False)
class Series:
    """Readings of one point, oldest first, in the file's unit. A reading that was not taken is NaN.

    ``suspect`` gives the reason for doubting a reading, by its position. ``label`` is its column's heading, less the
    point's name.
    """

    name: str
    unit: str
    time: Times
    value: Array
    sensor: Sensor = "other"
    suspect: Mapping[int, str] = field(default_factory=dict)
    label: str = ""


@dataclass(frozen=True, eq=False)
class Casing:
    """An inclinometer and its surveys, oldest first."""

    name: str
    surveys: tuple[Survey, ...]
    top_elevation_m: float | None = None

    @property
    def has_b(self) -> bool:
        """Whether every survey has readings on axis B."""
        return all(survey.b_mm is not None for survey in self.surveys)
