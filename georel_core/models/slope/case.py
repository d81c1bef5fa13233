"""An infinite slope, and how its piezometer's readings are to be understood."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from georel_core.base.case import Case
from georel_core.base.fields import Rare
from georel_core.base.random_input import Correlation, Distribution, RandomInput, pairs
from georel_core.reliability.curves.curve import TRIGGERS
from georel_core.reliability.inputs import Inputs
from georel_core.reliability.marginals import within

Reads = Literal["height", "depth", "elevation", "pressure"]
Input = Literal[
    "angle_deg", "thickness_m", "unit_weight_kn_m3", "saturated_unit_weight_kn_m3", "friction_deg", "cohesion_kpa",
    "water_ratio", "water_height_m",
]  # fmt: skip
Level = Annotated[float, Field(ge=-10_000, le=10_000)]


class Slope(Case):
    """Heights and the thickness are vertical. The water stands at a share of the thickness, or at its own height."""

    angle_deg: Annotated[RandomInput, within(0.1, 89)] = Field(title="Slope angle (°)")
    thickness_m: Annotated[RandomInput, within(0.01, 1000)] = Field(title="Depth to the slip surface (m)")
    unit_weight_kn_m3: Annotated[RandomInput, within(5, 40)] = Field(title="Unit weight (kN/m³)")
    saturated_unit_weight_kn_m3: Annotated[RandomInput, within(10, 40)] = Field(title="Saturated unit weight (kN/m³)")
    friction_deg: Annotated[RandomInput, within(0, 70)] = Field(title="Friction angle (°)")
    cohesion_kpa: Annotated[RandomInput, within(0, 10_000)] = Field(0.0, title="Cohesion (kPa)")
    water_ratio: Annotated[RandomInput, within(0, 1)] | None = Field(
        None, title="Water height as a share of the depth", description="Empty: uniform 0 to 1"
    )
    water_height_m: Annotated[Annotated[RandomInput, within(0, 1000)] | None, Rare()] = Field(
        None, title="Water height (m)", description="In place of the share"
    )
    buoyancy: Annotated[Literal["water", "as-printed"], Rare()] = Field(
        "water", title="Buoyancy: water's, or as the paper prints it"
    )

    @model_validator(mode="after")
    def _one_water(self) -> Self:
        if self.water_ratio is not None and self.water_height_m is not None:
            raise ValueError("give water_ratio or water_height_m, not both")
        return self

    @property
    def variables(self) -> dict[str, float | Distribution]:
        """In the order of the model's columns, with the water last."""
        variables = {name: value for name, value in self if value is not None and name != "buoyancy"}
        if self.water_ratio is None and self.water_height_m is None:
            variables["water_ratio"] = Distribution(dist="uniform", low=0, high=1)
        return variables


class Piezometer(Case):
    """The three levels are elevations at the instrument, on one datum. Whatever is needed and missing is asked for.

    A ``sealed`` tip reads the pore pressure there; an ``open`` well is screened across the water table.
    """

    reads: Reads | None = Field(None, title="The readings are")
    well: Literal["sealed", "open"] | None = Field(None, title="The installation is")
    pressure: Literal["gauge", "absolute"] | None = Field(None, title="The pressure is")
    air_pressure_kpa: float | None = Field(None, ge=50, le=110, title="Air pressure (kPa)")
    slip_level_m: Level | None = Field(None, title="Elevation of the slip surface (m)")
    tip_level_m: Level | None = Field(None, title="Elevation of the tip (m)")
    top_level_m: Level | None = Field(None, title="Elevation that depths are measured from (m)")
    allow_dry: bool = Field(False, title="Allow dry readings: water below the tip or the slip surface is real")


class CurveSettings(Case):
    """``triggers`` are the probabilities to find water heights for."""

    reading_error_m: float = Field(0.0, ge=0, le=100, title="Error of a water height (sd, m)")
    triggers: tuple[Annotated[float, Field(gt=0, lt=1)], ...] = Field(
        TRIGGERS, min_length=1, max_length=12, title="Trigger probabilities"
    )


class SlopeCorrelation(Correlation):
    """Between two of the slope's own inputs."""

    first: Input = Field(title="Input")
    second: Input = Field(title="Other input")


class SlopeCase(Case):
    """The curve follows from ``slope`` alone; ``piezometer`` puts readings on it."""

    slope: Slope = Field(title="Ground and water")
    curve: CurveSettings = Field(CurveSettings(), title="The curve")
    correlations: Annotated[tuple[SlopeCorrelation, ...], Rare()] = Field((), title="Correlations")
    piezometer: Piezometer = Field(Piezometer(), title="The piezometer")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _ = self.inputs
        return self

    @property
    def inputs(self) -> Inputs:
        """The joint distribution of the ground and the water."""
        return Inputs(self.slope.variables, pairs(self.correlations))
