"""A slope's section: its ground, soils, water, loads and piezometers. A point is (x, level), in metres."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from georel_core.base.case import Case, Coordinate, Point, ShortName
from georel_core.base.fields import Parts, Rare
from georel_core.base.random_input import Correlation, Distribution, RandomInput, pairs
from georel_core.base.records import Array
from georel_core.base.text import name_key
from georel_core.models.slope.case import CurveSettings, Reads
from georel_core.reliability.inputs import Inputs
from georel_core.reliability.marginals import within

LINE_HELP = "x level; x level; …"
CLOSE_M = 0.05  # lines that differ by less are taken to touch
WATER = "water"
_STRENGTHS = ("cohesion_kpa", "friction_deg", "su_kpa")


def _from_the_left(points: tuple[Point, ...]) -> tuple[Point, ...]:
    if len(points) == 1:
        raise ValueError("a line needs two points or more")
    if points and points[0][0] > points[-1][0]:
        points = points[::-1]
    for (x, _), (next_x, level) in pairwise(points):
        if next_x < x:
            raise ValueError(f"it turns back at ({next_x:g}, {level:g}), which is an overhang. A face may be vertical")
    return points


Line = Annotated[tuple[Point, ...], Field(max_length=2000), AfterValidator(_from_the_left)]
Span = tuple[Coordinate, Coordinate]


def level_of(line: tuple[Point, ...], x: Any) -> Array:
    """A line's level at each x. Past its ends it runs level."""
    return np.asarray(np.interp(x, *np.transpose(line)))


class Section(Case):
    """The water is ``water_m``, raised by ``water_rise_m`` or by the share ``water_share`` of the way to the high line.

    It rises no higher than the ground, or than a pond.
    """

    ground_m: Line = Field(min_length=2, title="The ground", description=LINE_HELP)
    bottom_m: Coordinate = Field(title="Level of the firm base (m)")
    method: Literal["bishop", "spencer"] = Field("bishop", title="Method, on circles")
    least_depth_m: float = Field(0.0, ge=0, le=500, title="Least depth of a surface (m)")
    water_m: Line = Field((), title="The water line", description=LINE_HELP)
    water_rise_m: Annotated[RandomInput, within(0, 100)] | None = Field(None, title="It rises by (m)")
    water_high_m: Line = Field((), title="Or it lies between that and this line", description=LINE_HELP)
    water_share: Annotated[RandomInput, within(0, 1)] | None = Field(
        None, title="At this share of the way up", description="Empty: uniform 0 to 1"
    )
    pond_m: Annotated[Coordinate | None, Rare()] = Field(None, title="Level of water against the face (m)")
    pond_side: Annotated[Literal["left", "right"] | None, Rare()] = Field(
        None, title="It stands on the", description="The lower end"
    )
    crack_m: Annotated[float, Rare()] = Field(0.0, ge=0, le=100, title="Depth of a tension crack (m)")
    crack_water_m: Annotated[float, Rare()] = Field(0.0, ge=0, le=100, title="Depth of the water in it (m)")
    seismic_coefficient: Annotated[RandomInput, within(0, 1), Rare()] = Field(0.0, title="Pseudo-static coefficient")
    toe_m: Annotated[Span | None, Rare(), Parts("Surfaces come out from x (m)", "Come out to x (m)")] = Field(
        None, title="Where surfaces come out"
    )
    crest_m: Annotated[Span | None, Rare(), Parts("Surfaces start from x (m)", "Start to x (m)")] = Field(
        None, title="Where surfaces start"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        left, right = self.span
        levels = [level for _, level in self.ground_m]
        if not 1 <= right - left <= 10_000:
            raise ValueError("ground_m must be from 1 to 10,000 m long")
        if self.bottom_m > min(levels) or self.bottom_m == max(levels):
            raise ValueError(f"bottom_m must be under the ground, whose lowest level is {min(levels):g}")
        if max(self.crack_m, self.least_depth_m) >= max(levels) - self.bottom_m or self.crack_water_m > self.crack_m:
            raise ValueError("crack_m and least_depth_m must end above the base, and crack_water_m be within the crack")
        for key, span in (("toe_m", self.toe_m), ("crest_m", self.crest_m)):
            if span is not None and not left <= span[0] <= span[1] <= right:
                raise ValueError(f"{key} must run from left to right, within the ground's {left:g} to {right:g}")
        self._check_water()
        return self

    def _check_water(self) -> None:
        if not self.water_m and (self.water_high_m or self.water_rise_m is not None):
            raise ValueError("water_high_m and water_rise_m need water_m")
        if self.water_rise_m is not None and self.water_high_m:
            raise ValueError("give water_rise_m or water_high_m, not both")
        if self.water_share is not None and not self.water_high_m:
            raise ValueError("water_share needs water_high_m")
        x = self.stations(self.water_m, self.water_high_m)
        if self.pond_m is not None and not (self.surface(x) > level_of(self.ground_m, x)).any():
            raise ValueError("pond_m is under the ground at that end of the section")
        for key, line in (("water_m", self.water_m), ("water_high_m", self.water_high_m)):
            above = level_of(line, x) - self.surface(x) if line else np.zeros(1)
            if above.max() > CLOSE_M:
                raise ValueError(
                    f"{key} is {above.max():.2f} m above the ground at x = {x[above.argmax()]:.1f}. Lower it, or give "
                    "pond_m for water that stands there"
                )
        if self.water_high_m and (level_of(self.water_m, x) > level_of(self.water_high_m, x) + CLOSE_M).any():
            raise ValueError("water_high_m dips under water_m")

    @property
    def span(self) -> tuple[float, float]:
        """The x of its two ends."""
        return self.ground_m[0][0], self.ground_m[-1][0]

    def stations(self, *lines: tuple[Point, ...]) -> Array:
        """The x just either side of every corner of the ground and of these lines, where any two are furthest apart."""
        corners = np.array([x for line in (self.ground_m, *lines) for x, _ in line])
        return np.unique(np.clip(np.append(corners - 1e-6, corners + 1e-6), *self.span))

    def surface(self, x: Array) -> Array:
        """The ground, or the pond where it covers that: from its end to where the ground comes out."""
        ground = level_of(self.ground_m, x)
        if self.pond_m is None:
            return ground
        is_left = self.ground_m[0][1] <= self.ground_m[-1][1] if self.pond_side is None else self.pond_side == "left"
        dry_x = [corner for corner, level in self.ground_m if level >= self.pond_m]
        reached = x <= min(dry_x, default=np.inf) if is_left else x >= max(dry_x, default=-np.inf)
        return np.where(reached, np.maximum(ground, self.pond_m), ground)

    @property
    def water_input(self) -> float | Distribution:
        """The w of low + w·rise, which ``water_at`` gives."""
        if self.water_high_m:
            return Distribution(dist="uniform", low=0, high=1) if self.water_share is None else self.water_share
        return self.water_rise_m or 0.0

    def water_at(self, x: Any) -> tuple[Array, Array]:
        """The low water's level at each x, and how far it rises for a unit of ``water_input``."""
        low = np.full(np.shape(x), self.bottom_m - 1 if self.pond_m is None else self.pond_m)
        if self.water_m:
            low = level_of(self.water_m, x)
        return low, level_of(self.water_high_m, x) - low if self.water_high_m else np.ones(low.shape)


class Soil(Case):
    """It lies under ``top_m``, down to the next soil's. The first lies under the ground.

    Surfaces that follow the base of a ``weak`` one are tried too. With scales of fluctuation, its strength varies in
    space.
    """

    name: ShortName = Field(title="Soil")
    top_m: Line = Field((), title="Its top", description=LINE_HELP)
    unit_weight_kn_m3: Annotated[RandomInput, within(1, 40)] = Field(title="Unit weight (kN/m³)")
    cohesion_kpa: Annotated[RandomInput, within(0, 1e5)] | None = Field(None, title="c′ (kPa)")
    friction_deg: Annotated[RandomInput, within(0, 70)] | None = Field(None, title="φ′ (°)")
    su_kpa: Annotated[RandomInput, within(0.1, 1e5)] | None = Field(None, title="Or undrained, su (kPa)")
    weak: bool = Field(False, title="A weak layer")
    scale_x_m: float | None = Field(None, ge=0.1, le=1e5, title="Scale of fluctuation, across (m)")
    scale_y_m: float | None = Field(None, ge=0.1, le=1e5, title="And down (m)")

    @model_validator(mode="after")
    def _has_one_strength(self) -> Self:
        is_drained = self.cohesion_kpa is not None or self.friction_deg is not None
        if is_drained == (self.su_kpa is not None):
            raise ValueError("give friction_deg with any cohesion_kpa, or else su_kpa")
        if not (self.cohesion_kpa or self.friction_deg or self.su_kpa):
            raise ValueError("it has no strength")
        if (self.scale_x_m is None) != (self.scale_y_m is None):
            raise ValueError("scale_x_m and scale_y_m go together")
        if self.scale_x_m and not self.varying:
            raise ValueError("a strength that varies in space needs a distribution")
        return self

    @property
    def inputs(self) -> dict[str, float | Distribution]:
        """Its unit weight, its c′ or su, and its φ′, in that order."""
        cohesion = {"cohesion_kpa": self.cohesion_kpa or 0.0} if self.su_kpa is None else {"su_kpa": self.su_kpa}
        return {"unit_weight_kn_m3": self.unit_weight_kn_m3, **cohesion, "friction_deg": self.friction_deg or 0.0}

    @property
    def varying(self) -> list[str]:
        """The keys of those that vary in space."""
        return [key for key in _STRENGTHS if self.scale_x_m and isinstance(getattr(self, key), Distribution)]


class Surcharge(Case):
    """A vertical pressure on the ground."""

    from_m: Coordinate = Field(title="From x (m)")
    to_m: Coordinate = Field(title="To x (m)")
    pressure_kpa: Annotated[RandomInput, within(0, 1e4)] = Field(title="Pressure (kPa)")


class Tip(Case):
    """A piezometer in the section. What its readings mean is asked for, unless they or the register say."""

    name: ShortName = Field(title="Piezometer")
    x_m: Coordinate = Field(title="At x (m)")
    tip_level_m: Coordinate = Field(title="Level of its tip (m)")
    reads: Reads | None = Field(None, title="Its readings are")
    pressure: Literal["gauge", "absolute"] | None = Field(None, title="A pressure is")
    air_pressure_kpa: float | None = Field(None, ge=50, le=110, title="Less air of (kPa)")
    top_level_m: Coordinate | None = Field(None, title="Depths are from level (m)")


class ShearZone(Case):
    """Where an inclinometer has found the slope to shear. Every surface passes through it."""

    x_m: Coordinate = Field(title="A shear zone lies at x (m)")
    depth_m: float = Field(gt=0, title="Below the ground by (m)")
    within_m: float = Field(0.5, ge=0.05, le=20, title="To within (m)")


class SectionCase(Case):
    """The curve is against the water's level at the first piezometer."""

    section: Section = Field(title="The section")
    soils: tuple[Soil, ...] = Field(min_length=1, max_length=20, title="Soils, from the top")
    piezometers: tuple[Tip, ...] = Field((), max_length=20, title="Piezometers")
    surcharges: tuple[Surcharge, ...] = Field((), max_length=10, title="Surcharges")
    curve: CurveSettings = Field(CurveSettings(), title="The curve")
    shear_zone: Annotated[ShearZone | None, Rare()] = Field(None, title="A measured shear zone")
    correlations: Annotated[tuple[Correlation, ...], Rare()] = Field(
        (), title="Correlations", description="Between names such as Clay.cohesion_kpa"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, things in (("soils", self.soils), ("piezometers", self.piezometers)):
            if len({name_key(each.name) for each in things}) < len(things):
                raise ValueError(f"{key}: two have the same name")
        self._check_soils()
        left, right = self.section.span
        for number, load in enumerate(self.surcharges, 1):
            if not left <= load.from_m < load.to_m <= right:
                raise ValueError(f"surcharges, row {number}: it must run left to right, within {left:g} to {right:g}")
        for tip in self.piezometers:
            self._check_inside(f"piezometers: the tip of {tip.name}", tip.x_m, tip.tip_level_m)
            if self.section.water_high_m and self.section.water_at(tip.x_m)[1] < CLOSE_M:
                raise ValueError(f"piezometers: the low and the high water meet at {tip.name}, so it tells nothing")
        if self.shear_zone is not None:
            self._check_inside("shear_zone: it", *self.shear_point)
        alone = {WATER, *(f"{soil.name}.{key}" for soil in self.soils for key in soil.varying)}
        if any(alone & {pair.first, pair.second} for pair in self.correlations):
            raise ValueError("correlations: the water, and a strength that varies in space, cannot have one")
        Inputs(self.variables, pairs(self.correlations))
        return self

    def _check_soils(self) -> None:
        if self.soils[0].top_m or not all(soil.top_m for soil in self.soils[1:]):
            raise ValueError("soils: the first lies under the ground, and each of the others needs its top_m")
        if sum(soil.weak for soil in self.soils) > 3:
            raise ValueError("soils: at most three can be weak layers")
        x = self.section.stations(*(soil.top_m for soil in self.soils))
        x = np.union1d(x, np.linspace(*self.section.span, 500))
        ground = level_of(self.section.ground_m, x)
        for upper, lower in pairwise(self.soils[1:]):
            crossed = np.minimum(level_of(lower.top_m, x), ground) - level_of(upper.top_m, x)
            if crossed.max() > CLOSE_M:
                raise ValueError(
                    f"soils: the top of {lower.name} crosses above that of {upper.name} at x = "
                    f"{x[crossed.argmax()]:.1f}. "
                    "Where a soil runs out, give the two the same line"
                )

    def _check_inside(self, what: str, x_m: float, level_m: float) -> None:
        left, right = self.section.span
        if not left <= x_m <= right:
            raise ValueError(f"{what} is outside the section, which runs from x = {left:g} to {right:g}")
        ground_m = float(level_of(self.section.ground_m, x_m))
        if not self.section.bottom_m <= level_m <= ground_m:
            raise ValueError(
                f"{what} is outside the section, which there lies between levels {self.section.bottom_m:g} and "
                f"{ground_m:.2f}"
            )

    @property
    def shear_point(self) -> tuple[float, float]:
        """The shear zone's x and level."""
        zone = self.shear_zone
        assert zone is not None
        return zone.x_m, float(level_of(self.section.ground_m, zone.x_m)) - zone.depth_m

    @property
    def variables(self) -> dict[str, float | Distribution]:
        """The water, the seismic coefficient, each soil's three inputs, and the surcharges, in that order."""
        variables = {WATER: self.section.water_input, "seismic_coefficient": self.section.seismic_coefficient}
        for soil in self.soils:
            variables |= {f"{soil.name}.{key}": value for key, value in soil.inputs.items()}
        return variables | {
            f"Surcharge {n}.pressure_kpa": each.pressure_kpa for n, each in enumerate(self.surcharges, 1)
        }

    @property
    def mechanics(self) -> "SectionCase":
        """Without what changes no factor of safety."""
        return self.model_copy(update={"piezometers": (), "curve": CurveSettings()})
