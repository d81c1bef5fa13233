"""A tunnel and the buildings beside it. The tunnel lies on x = 0 and advances towards −y."""

from itertools import product
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from georel_core.base.case import Case, Coordinate, Point, ShortName
from georel_core.base.errors import InputError
from georel_core.base.fields import Parts, Rare
from georel_core.base.random_input import RandomInput
from georel_core.base.records import Array, Mask
from georel_core.reliability.marginals import within


class _Bore(Case):
    diameter_m: float = Field(gt=0, le=50, title="Diameter (m)")
    axis_depth_m: float = Field(gt=0, le=1000, title="Depth of the axis (m)")

    @model_validator(mode="after")
    def _underground(self) -> Self:
        if self.axis_depth_m <= self.diameter_m / 2:
            raise ValueError("axis_depth_m must be over half of diameter_m, or the tunnel is above ground")
        return self


class Tunnel(_Bore):
    """``face_ratio`` is the share of the final settlement that has happened above the face."""

    face_m: Coordinate = Field(0.0, title="Position of the face, y (m)")
    face_ratio: float = Field(0.3, gt=0, lt=1, title="Share settled above the face")
    trough_width: Annotated[RandomInput, within(0.05, 2)] = Field(title="Trough width K")
    volume_loss_percent: Annotated[RandomInput, within(0.001, 20)] = Field(title="Volume loss (%)")


class SecondBore(_Bore):
    """Parallel to the first at x = ``offset_m``, with its face ``behind_m`` behind. It shares the trough width."""

    diameter_m: float = Field(gt=0, le=50, title="Its diameter (m)")
    axis_depth_m: float = Field(gt=0, le=1000, title="Depth of its axis (m)")
    offset_m: float = Field(ge=-1000, le=1000, title="It lies at x (m)")
    behind_m: float = Field(0.0, ge=-10_000, le=10_000, title="Its face is behind by (m)")
    volume_loss_ratio: float = Field(1.0, gt=0, le=20, title="Its volume loss, as a multiple")


class Frame(Case):
    """With this, plan coordinates are the site's east and north. The tunnel's y = 0 is at ``origin_m``."""

    origin_m: Annotated[Point, Parts("East of y = 0 (m)", "North of y = 0 (m)")] = Field(title="Origin")
    bearing_deg: float = Field(ge=0, le=360, title="Bearing of the advance (°)")  # clockwise from north

    @property
    def axes(self) -> Array:
        """Rows of the tunnel's x and y directions, each as (east, north)."""
        bearing = np.radians(self.bearing_deg)
        return np.array([[-np.cos(bearing), np.sin(bearing)], [-np.sin(bearing), -np.cos(bearing)]])


class Damage(Case):
    """The conventions that move the answer."""

    cutoff_mm: float = Field(1.0, ge=0, title="Leave out wall that settles under (mm)")
    compression: Literal["ignored", "relieves"] = Field("ignored", title="Compression in sagging")
    hogging_inertia: Literal["H3/12", "H3/3"] = Field("H3/12", title="Inertia in hogging")
    model_error_sd: float = Field(0.05, ge=0, le=2, title="Error of the beam model (sd)")


class Errors(Case):
    """Of a settlement reading. The model's error belongs to the point, so all of its readings share it."""

    measurement_sd_mm: float = Field(1.0, ge=0.01, le=1000, title="Error of a reading (sd, mm)")
    model_sd_mm: float = Field(2.0, ge=0, le=1000, title="Error of the trough at a point (sd, mm)")
    range_mm: Annotated[tuple[float, float], Parts("SOI: readings from (mm)", "SOI: readings to (mm)")] = Field(
        (5.0, 15.0), title="SOI: readings from, to (mm)"
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        least, most = self.range_mm
        if not -1000 <= least < most <= 10_000:
            raise ValueError("range_mm must run from a smaller settlement to a larger")
        return self

    @property
    def sd_mm(self) -> float:
        """Of one reading against the trough: √(measurement² + model²)."""
        return float(np.hypot(self.measurement_sd_mm, self.model_sd_mm))


class Building(Case):
    """One straight wall, as an equivalent beam."""

    name: ShortName = Field(title="Wall")
    start_m: Annotated[Point, Parts("Start x (m)", "Start y (m)")] = Field(title="Start")
    end_m: Annotated[Point, Parts("End x (m)", "End y (m)")] = Field(title="End")
    height_m: float = Field(gt=0, le=1000, title="Height (m)")
    strain_limit_percent: float = Field(0.05, gt=0, le=10, title="Strain limit (%)")
    e_over_g: Annotated[RandomInput, within(0.05, 100)] = Field(2.6, title="E/G")

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if not 0.1 <= np.hypot(*np.subtract(self.end_m, self.start_m)) <= 2000:
            raise ValueError("start_m and end_m must be from 0.1 to 2000 m apart")
        return self


class Area(Case):
    """A rectangle in plan."""

    x_m: Annotated[Point, Parts("x from (m)", "x to (m)")] = Field(title="x")
    y_m: Annotated[Point, Parts("y from (m)", "y to (m)")] = Field(title="y")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        left, right = self.x_m
        bottom, top = self.y_m
        if left > right or bottom > top:
            raise ValueError("x_m and y_m must each run from the smaller to the larger")
        return self

    def holds(self, points: Array) -> Mask:
        """Whether each row of (x, y) is inside it or on its edge."""
        low, high = np.transpose([self.x_m, self.y_m])
        return np.asarray(((points >= low) & (points <= high)).all(axis=1))

    def grid(self, count: int) -> Array:
        """``count`` × ``count`` points, in rows of constant y."""
        return np.stack(np.meshgrid(np.linspace(*self.x_m, count), np.linspace(*self.y_m, count)), -1).reshape(-1, 2)


class TunnelCase(Case):
    """Plan coordinates are the tunnel's own, unless ``site`` makes them the site's."""

    tunnel: Tunnel = Field(title="The tunnel")
    second_bore: Annotated[SecondBore | None, Rare()] = Field(None, title="A second bore")
    site: Annotated[Frame | None, Rare()] = Field(None, title="Site coordinates")
    damage: Annotated[Damage, Rare()] = Field(Damage(), title="Conventions")
    readings: Annotated[Errors, Rare()] = Field(Errors(), title="Errors of the readings")
    buildings: tuple[Building, ...] = Field(min_length=1, max_length=500, title="Walls")
    allowed: Annotated[tuple[Area, ...], Rare()] = Field((), title="Where points may be proposed")
    keep_out: Annotated[tuple[Area, ...], Rare()] = Field((), title="Where they may not")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len({building.name for building in self.buildings}) < len(self.buildings):
            raise ValueError("buildings: two have the same name")
        second = self.second_bore
        if second is not None:
            between_axes = np.hypot(second.offset_m, second.axis_depth_m - self.tunnel.axis_depth_m)
            if between_axes < (self.tunnel.diameter_m + second.diameter_m) / 2:
                raise ValueError("second_bore: offset_m puts it inside the first bore")
        return self

    def local(self, points: "np.typing.ArrayLike") -> Array:
        """Plan coordinates to the tunnel's own."""
        plan = np.asarray(points, float).reshape(-1, 2)
        if self.site is None:
            return plan
        return (plan - self.site.origin_m) @ self.site.axes.T

    def in_plan(self, local: "np.typing.ArrayLike") -> Array:
        """The tunnel's own coordinates to the plan's."""
        points = np.asarray(local, float).reshape(-1, 2)
        if self.site is None:
            return points
        return points @ self.site.axes + self.site.origin_m

    def with_face(self, face_m: float) -> "TunnelCase":
        """The same case, with the face at this y."""
        return self.but(tunnel=self.tunnel.but(face_m=face_m))

    def only(self, name: str | None) -> tuple[Building, ...]:
        """The building of this name, or all of them."""
        buildings = tuple(building for building in self.buildings if name in (None, building.name))
        if not buildings:
            raise InputError(f"the case has no building '{name}'.")
        return buildings

    @property
    def surroundings(self) -> Area:
        """The buildings, and the trough out to one tunnel depth from each bore."""
        x, y = self.local([end for building in self.buildings for end in (building.start_m, building.end_m)]).T
        reach = self.tunnel.axis_depth_m
        second_x = self.second_bore.offset_m if self.second_bore else 0.0
        least_x = min(x.min() - 3, min(second_x, 0) - reach)
        most_x = max(x.max() + 3, max(second_x, 0) + reach)
        corners = self.in_plan(list(product((least_x, most_x), (y.min() - reach, y.max() + reach))))
        left, bottom = np.floor(corners.min(axis=0))
        right, top = np.ceil(corners.max(axis=0))
        return Area(x_m=(left, right), y_m=(bottom, top))
