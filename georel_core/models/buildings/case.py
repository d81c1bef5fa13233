"""An excavation's straight wall, and rectangular masonry buildings behind it."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from georel_core.base.case import Case, Point, ShortName
from georel_core.base.random_input import RandomInput
from georel_core.base.records import Array
from georel_core.reliability.fields import RandomField
from georel_core.reliability.marginals import within

_MOST_BRICKS = 12_000


class Excavation(Case):
    depth_m: float = Field(gt=0, le=100, title="Depth H (m)")
    start_m: Point = Field(title="The wall runs from x, y (m)")
    end_m: Point = Field(title="To x, y (m)")
    lateral_ratio: Annotated[RandomInput, within(0, 5)] = Field(1.0, title="Largest lateral over vertical movement")
    settlement_percent: RandomField = Field(title="Largest settlement, in per cent of H, along the wall")
    width_ratio: RandomField = Field(title="Width of the trough, as a multiple of the standard one, along the wall")

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if np.hypot(*np.subtract(self.end_m, self.start_m)) < 1:
            raise ValueError("start_m and end_m must be at least 1 m apart")
        if self.settlement_percent.mean > 5:
            raise ValueError("settlement_percent: its mean is over 5 % of the depth")
        return self

    def local(self, points: Array) -> tuple[Array, Array]:
        """Distances along the wall, and from it to the left."""
        offset = points - self.start_m
        return offset @ self.along, offset @ self.left

    @property
    def length_m(self) -> float:
        return float(np.hypot(*np.subtract(self.end_m, self.start_m)))

    @property
    def along(self) -> Array:
        return np.subtract(self.end_m, self.start_m) / self.length_m

    @property
    def left(self) -> Array:
        return np.array([-self.along[1], self.along[0]])


class Ground(Case):
    poisson: float = Field(0.3, ge=0, le=0.5, title="Poisson's ratio")
    friction: Annotated[RandomInput, within(0.01, 10)] = Field(0.5, title="Friction under the footings")
    grid_m: float = Field(0.5, ge=0.1, le=20, title="Grid of the stiffness field (m)")
    stiffness_mpa: RandomField = Field(title="Stiffness of the ground (MPa)")


class Building(Case):
    """Four façades on strip footings. ``openings`` is their share of windows, and the weight is per metre of façade."""

    name: ShortName = Field(title="Name")
    centre_m: Point = Field(title="Centre x, y (m)")
    length_m: float = Field(ge=3, le=200, title="Length (m)")
    width_m: float = Field(ge=3, le=200, title="Width (m)")
    angle_deg: float = Field(0.0, ge=-360, le=360, title="Length's angle from x (°)")
    height_m: float = Field(ge=2, le=60, title="Height (m)")
    openings: float = Field(0.2, ge=0, le=0.6, title="Share of openings")
    wall_m: float = Field(0.35, ge=0.1, le=1.0, title="Wall thickness (m)")
    footing_m: float = Field(0.8, ge=0.1, le=2.0, title="Footing width (m)")
    stiffness_mpa: Annotated[RandomInput, within(10, 1e6)] = Field(title="Stiffness (MPa)")
    weight_kn_m: Annotated[RandomInput, within(1, 10_000)] = Field(title="Weight (kN/m)")
    strain_limit_percent: float = Field(0.05, gt=0, le=10, title="Strain limit (%)")

    @model_validator(mode="after")
    def _on_its_footing(self) -> Self:
        if not self.wall_m <= self.footing_m <= min(self.length_m, self.width_m) / 3:
            raise ValueError("footing_m must be at least wall_m, and at most a third of the width")
        return self

    @property
    def axes(self) -> Array:
        """Rows of its length's and its width's directions in plan."""
        angle = np.radians(self.angle_deg)
        return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])

    def in_plan(self, own: Array) -> Array:
        """From coordinates along its length and width, measured from a corner."""
        return np.asarray((own - np.array([self.length_m, self.width_m]) / 2) @ self.axes + self.centre_m)

    @property
    def corners(self) -> Array:
        return self.in_plan(np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * [self.length_m, self.width_m])


class Mesh(Case):
    element_m: float = Field(0.6, ge=0.1, le=3, title="Largest brick of a façade (m)")
    slider_m: float = Field(1.0, ge=0.2, le=5, title="Length of footing on each slider (m)")


class BuildingsCase(Case):
    buildings: tuple[Building, ...] = Field(min_length=1, max_length=12, title="Buildings")
    excavation: Excavation = Field(title="The excavation")
    ground: Ground = Field(title="The ground")
    mesh: Mesh = Field(Mesh(), title="The mesh")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len({one.name for one in self.buildings}) < len(self.buildings):
            raise ValueError("buildings: two have the same name")
        for field in (self.excavation.settlement_percent, self.excavation.width_ratio, self.ground.stiffness_mpa):
            if field.dist == "normal" and field.cov > 0.25:
                raise ValueError("a normal field with a cov over 0.25 is too often negative; make it lognormal")
        for i, one in enumerate(self.buildings):
            if (self.side * self.excavation.local(one.corners)[1] < 0).any():
                raise ValueError(
                    f"buildings: {one.name} reaches into the excavation; all must stand on one side of the wall"
                )
            if other := next((other for other in self.buildings[:i] if _overlap(one, other)), None):
                raise ValueError(f"buildings: {other.name} and {one.name} overlap")
            around = 2 * (one.length_m + one.width_m)
            if around * one.height_m / self.mesh.element_m**2 > _MOST_BRICKS or around / self.mesh.slider_m > 500:
                raise ValueError(
                    f"mesh: {one.name} would have over {_MOST_BRICKS:,} bricks or 500 sliders; make them larger"
                )
        return self

    @property
    def side(self) -> float:
        """1 if the buildings are to the left of the wall, else −1."""
        return 1.0 if self.excavation.local(np.array(self.buildings[0].centre_m))[1] >= 0 else -1.0

    @property
    def warnings(self) -> tuple[str, ...]:
        reach = {one.name: self.excavation.local(one.corners)[0] for one in self.buildings}
        return tuple(
            f"{name} reaches past an end of the wall. The trough is taken to go on, so the corner's effect is missed."
            for name, along in reach.items()
            if along.min() < 0 or along.max() > self.excavation.length_m
        )


def _overlap(one: Building, other: Building) -> bool:
    axes = np.vstack([one.axes, other.axes]).T
    a, b = one.corners @ axes, other.corners @ axes
    return bool((np.minimum(a.max(axis=0), b.max(axis=0)) - np.maximum(a.min(axis=0), b.min(axis=0)) > 1e-6).all())
