"""An excavation's straight wall, and rectangular masonry buildings behind it."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from georel_core.base.case import Case, Point, ShortName
from georel_core.base.fields import Parts, Rare
from georel_core.base.random_input import RandomInput
from georel_core.base.records import Array
from georel_core.reliability.fields import RandomField
from georel_core.reliability.marginals import within

_MOST_BRICKS = 12_000


class Excavation(Case):
    """Its trough is that of Zhao and DeJong (2023), whose size and width vary along the wall."""

    depth_m: float = Field(gt=0, le=100, title="Depth H (m)")
    start_m: Annotated[Point, Parts("The wall starts at x (m)", "Starts at y (m)")] = Field(
        title="Where the wall starts"
    )
    end_m: Annotated[Point, Parts("It ends at x (m)", "Ends at y (m)")] = Field(title="Where it ends")
    lateral_ratio: Annotated[RandomInput, within(0, 5)] = Field(1.0, title="Largest lateral over vertical movement")
    settlement_factor: Annotated[RandomInput, within(0, 100), Rare()] = Field(
        1.0, title="Factor on the settlement of the whole wall"
    )
    settlement_percent: RandomField = Field(title="Largest settlement, in per cent of H, along the wall")
    width_ratio: RandomField = Field(title="Width of the trough, as a multiple of the standard one, along the wall")

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.length_m < 1:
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
        """Of the wall."""
        return float(np.hypot(*np.subtract(self.end_m, self.start_m)))

    @property
    def along(self) -> Array:
        """The unit vector from the wall's start to its end."""
        return np.subtract(self.end_m, self.start_m) / self.length_m

    @property
    def left(self) -> Array:
        """The unit vector square to the wall, on its left."""
        along_x, along_y = self.along
        return np.array([-along_y, along_x])


class Ground(Case):
    """An elastic half-space, whose stiffness varies in plan."""

    poisson: float = Field(0.3, ge=0, le=0.5, title="Poisson's ratio")
    friction: Annotated[RandomInput, within(0.01, 10)] = Field(0.5, title="Friction under the footings")
    grid_m: Annotated[float, Rare()] = Field(0.5, ge=0.1, le=20, title="Grid of the stiffness field (m)")
    stiffness_mpa: RandomField = Field(title="Stiffness of the ground (MPa)")


class Building(Case):
    """Four façades on strip footings. ``openings`` is their share of windows, and the weight is per metre of façade."""

    name: ShortName = Field(title="Name")
    centre_m: Annotated[Point, Parts("Centre x (m)", "Centre y (m)")] = Field(title="Centre")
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

    def in_plan(self, local: Array) -> Array:
        """From coordinates along its length and width, measured from a corner."""
        return np.asarray((local - np.array([self.length_m, self.width_m]) / 2) @ self.axes + self.centre_m)

    @property
    def corners(self) -> Array:
        """In plan, anticlockwise."""
        return self.in_plan(np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * [self.length_m, self.width_m])


class Mesh(Case):
    """Smaller is finer and slower."""

    element_m: float = Field(0.6, ge=0.1, le=3, title="Largest brick of a façade (m)")
    slider_m: float = Field(1.0, ge=0.2, le=5, title="Length of footing on each slider (m)")


class BuildingsCase(Case):
    """All the buildings stand on one side of the wall."""

    buildings: tuple[Building, ...] = Field(min_length=1, max_length=12, title="Buildings")
    excavation: Excavation = Field(title="The excavation")
    ground: Ground = Field(title="The ground")
    mesh: Annotated[Mesh, Rare()] = Field(Mesh(), title="The mesh")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len({building.name for building in self.buildings}) < len(self.buildings):
            raise ValueError("buildings: two have the same name")
        for field in (self.excavation.settlement_percent, self.excavation.width_ratio, self.ground.stiffness_mpa):
            if field.dist == "normal" and field.cov > 0.25:
                raise ValueError("a normal field with a cov over 0.25 is too often negative; make it lognormal")
        for i, building in enumerate(self.buildings):
            _, from_wall = self.excavation.local(building.corners)
            if (self.side * from_wall < 0).any():
                raise ValueError(
                    f"buildings: {building.name} reaches into the excavation; all must stand on one side of the wall"
                )
            for other in self.buildings[:i]:
                if _overlap(building, other):
                    raise ValueError(f"buildings: {other.name} and {building.name} overlap")
            perimeter = 2 * (building.length_m + building.width_m)
            bricks = perimeter * building.height_m / self.mesh.element_m**2
            if bricks > _MOST_BRICKS or perimeter / self.mesh.slider_m > 500:
                raise ValueError(
                    f"mesh: {building.name} would have over {_MOST_BRICKS:,} bricks or 500 sliders; make them larger"
                )
        return self

    @property
    def side(self) -> float:
        """1 if the buildings are to the left of the wall, else −1."""
        _, from_wall = self.excavation.local(np.array(self.buildings[0].centre_m))
        return 1.0 if from_wall >= 0 else -1.0

    @property
    def warnings(self) -> tuple[str, ...]:
        """One for each building that reaches past an end of the wall."""
        warnings = []
        for building in self.buildings:
            along, _ = self.excavation.local(building.corners)
            if along.min() < 0 or along.max() > self.excavation.length_m:
                warnings.append(
                    f"{building.name} reaches past an end of the wall. The trough is taken to go on, so the corner's "
                    "effect is missed."
                )
        return tuple(warnings)


def _overlap(first: Building, second: Building) -> bool:
    """Two rectangles overlap if their shadows do on each of their four axes."""
    axes = np.vstack([first.axes, second.axes]).T
    a = first.corners @ axes
    b = second.corners @ axes
    return bool((np.minimum(a.max(axis=0), b.max(axis=0)) - np.maximum(a.min(axis=0), b.min(axis=0)) > 1e-6).all())
