"""A tunnel and the buildings beside it. The tunnel lies on x = 0 and advances towards −y."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from georel_core.base.case import Case, Coordinate, Point, ShortName
from georel_core.base.errors import InputError
from georel_core.base.random_input import RandomInput
from georel_core.base.records import Array, Mask
from georel_core.reliability.marginals import within


class _Bore(Case):
    diameter_m: float = Field(gt=0, le=50)
    axis_depth_m: float = Field(gt=0, le=1000)

    @model_validator(mode="after")
    def _underground(self) -> Self:
        if self.axis_depth_m <= self.diameter_m / 2:
            raise ValueError("axis_depth_m must be over half of diameter_m, or the tunnel is above ground")
        return self


class Tunnel(_Bore):
    """``face_ratio`` is the share of the final settlement that has happened above the face."""

    face_m: Coordinate = 0.0
    face_ratio: float = Field(0.3, gt=0, lt=1)
    trough_width: Annotated[RandomInput, within(0.05, 2)]
    volume_loss_percent: Annotated[RandomInput, within(0.001, 20)]


class SecondBore(_Bore):
    """Parallel to the first at x = ``offset_m``, with its face ``behind_m`` behind. It shares the trough width."""

    offset_m: float = Field(ge=-1000, le=1000)
    behind_m: float = Field(0.0, ge=-10_000, le=10_000)
    volume_loss_ratio: float = Field(1.0, gt=0, le=20)


class Frame(Case):
    """With this, plan coordinates are the site's east and north. The tunnel's y = 0 is at ``origin_m``."""

    origin_m: Point
    bearing_deg: float = Field(ge=0, le=360)  # of the advance, clockwise from north

    @property
    def axes(self) -> Array:
        bearing = np.radians(self.bearing_deg)
        return np.array([[-np.cos(bearing), np.sin(bearing)], [-np.sin(bearing), -np.cos(bearing)]])


class Damage(Case):
    """The conventions that move the answer."""

    cutoff_mm: float = Field(1.0, ge=0)
    compression: Literal["ignored", "relieves"] = "ignored"
    hogging_inertia: Literal["H3/12", "H3/3"] = "H3/12"
    model_error_sd: float = Field(0.05, ge=0, le=2)


class Errors(Case):
    """Of a settlement reading. The model's error belongs to the point, so all of its readings share it."""

    measurement_sd_mm: float = Field(1.0, ge=0.01, le=1000)
    model_sd_mm: float = Field(2.0, ge=0, le=1000)
    range_mm: tuple[float, float] = (5.0, 15.0)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not -1000 <= self.range_mm[0] < self.range_mm[1] <= 10_000:
            raise ValueError("range_mm must run from a smaller settlement to a larger")
        return self

    @property
    def sd_mm(self) -> float:
        return float(np.hypot(self.measurement_sd_mm, self.model_sd_mm))


class Building(Case):
    """One straight wall, as an equivalent beam."""

    name: ShortName
    start_m: Point
    end_m: Point
    height_m: float = Field(gt=0, le=1000)
    strain_limit_percent: float = Field(0.05, gt=0, le=10)
    e_over_g: Annotated[RandomInput, within(0.05, 100)] = 2.6

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if not 0.1 <= np.hypot(*np.subtract(self.end_m, self.start_m)) <= 2000:
            raise ValueError("start_m and end_m must be from 0.1 to 2000 m apart")
        return self


class Area(Case):
    x_m: tuple[Coordinate, Coordinate]
    y_m: tuple[Coordinate, Coordinate]

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.x_m[0] > self.x_m[1] or self.y_m[0] > self.y_m[1]:
            raise ValueError("x_m and y_m must each run from the smaller to the larger")
        return self

    def holds(self, points: Array) -> Mask:
        low, high = np.transpose([self.x_m, self.y_m])
        return np.asarray(((points >= low) & (points <= high)).all(axis=1))

    def grid(self, count: int) -> Array:
        """Points in rows of constant y."""
        return np.stack(np.meshgrid(np.linspace(*self.x_m, count), np.linspace(*self.y_m, count)), -1).reshape(-1, 2)


class TunnelCase(Case):
    tunnel: Tunnel
    second_bore: SecondBore | None = None
    site: Frame | None = None
    damage: Damage = Damage()
    readings: Errors = Errors()
    buildings: tuple[Building, ...] = Field(min_length=1, max_length=500)
    allowed: tuple[Area, ...] = ()
    keep_out: tuple[Area, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len({building.name for building in self.buildings}) < len(self.buildings):
            raise ValueError("buildings: two have the same name")
        first, second = self.tunnel, self.second_bore
        if (
            second
            and np.hypot(second.offset_m, second.axis_depth_m - first.axis_depth_m)
            < (first.diameter_m + second.diameter_m) / 2
        ):
            raise ValueError("second_bore: offset_m puts it inside the first bore")
        return self

    def local(self, points: "np.typing.ArrayLike") -> Array:
        """Plan coordinates to the tunnel's own."""
        plan = np.asarray(points, float).reshape(-1, 2)
        return plan if self.site is None else (plan - self.site.origin_m) @ self.site.axes.T

    def in_plan(self, local: "np.typing.ArrayLike") -> Array:
        own = np.asarray(local, float).reshape(-1, 2)
        return own if self.site is None else own @ self.site.axes + self.site.origin_m

    def with_face(self, face_m: float) -> "TunnelCase":
        return self.but(tunnel=self.tunnel.but(face_m=face_m))

    def only(self, name: str | None) -> tuple[Building, ...]:
        """The building of this name, or all of them."""
        found = tuple(building for building in self.buildings if name in (None, building.name))
        if not found:
            raise InputError(f"the case has no building '{name}'.")
        return found

    @property
    def surroundings(self) -> Area:
        """The buildings and the trough beside them."""
        ends = self.local([end for building in self.buildings for end in (building.start_m, building.end_m)])
        reach, other = self.tunnel.axis_depth_m, self.second_bore.offset_m if self.second_bore else 0.0
        xs = min(ends[:, 0].min() - 3, min(other, 0) - reach), max(ends[:, 0].max() + 3, max(other, 0) + reach)
        corners = self.in_plan([(x, y) for x in xs for y in (ends[:, 1].min() - reach, ends[:, 1].max() + reach)])
        (left, bottom), (right, top) = np.floor(corners.min(axis=0)), np.ceil(corners.max(axis=0))
        return Area(x_m=(left, right), y_m=(bottom, top))
