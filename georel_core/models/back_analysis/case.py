"""A tunnel in dry, layered ground, its priors, and what has been measured. Offsets are from the tunnel's axis."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from georel_core.base.case import Case
from georel_core.base.errors import Question
from georel_core.base.fields import Asked, Rare
from georel_core.base.random_input import Correlation, Distribution, RandomInput, pairs
from georel_core.models.layers import Layer, check_layers, named
from georel_core.reliability.fields import Variation
from georel_core.reliability.inputs import Inputs
from georel_core.reliability.marginals import within

VARYING = ("stiffness_mpa", "unloading_mpa")
Kind = Literal["surface", "crown", "convergence", "crown since lining", "convergence since lining"]


class Opening(Case):
    """A horseshoe is two half-ellipses, which meet at its widest level, ``invert_m`` above its bottom."""

    shape: Literal["horseshoe", "circle"] = Field("horseshoe", title="Shape")
    crown_m: float = Field(ge=1, le=300, title="Depth of the crown (m)")
    width_m: float = Field(ge=1, le=40, title="Width or diameter (m)")
    height_m: float | None = Field(None, ge=1, le=40, title="Height (m)", description="Empty for a circle")
    invert_m: float | None = Field(
        None, gt=0, title="Of which below the widest level (m)", description="Empty for a circle"
    )
    relaxation: Annotated[RandomInput, within(0, 1)] = Field(title="Share of the stress left when the lining goes in")
    nailed_m: float = Field(0.0, ge=0, le=30, title="Thickness of the nailed zone (m)")
    nail_cohesion_kpa: Annotated[RandomInput, within(0, 10_000)] = Field(0.0, title="Cohesion that the nails add (kPa)")
    lining_axial_gn_m: Annotated[RandomInput, within(0.001, 1000)] = Field(title="Lining EA (GN per m)")
    lining_bending_mn_m2_m: Annotated[RandomInput, within(0.001, 1e5)] = Field(title="Lining EI (MN·m² per m)")
    model_width_m: Annotated[float, Rare()] = Field(80.0, ge=10, le=1000, title="Width of the model (m)")
    mesh: Annotated[float, Rare()] = Field(1.0, ge=0.2, le=2, title="Size of the elements, as a factor")

    @model_validator(mode="after")
    def _has_its_shape(self) -> Self:
        is_circle = self.shape == "circle"
        if (self.height_m is None) != is_circle or (self.invert_m is None) != is_circle:
            raise ValueError("a horseshoe takes height_m and invert_m, and a circle neither")
        if min(self.halves) < self.width_m / 8:
            raise ValueError("invert_m, and the height above it, must each be at least an eighth of the width")
        if self.model_width_m < 3 * self.width_m:
            raise ValueError("model_width_m must be at least three times width_m")
        return self

    @property
    def halves(self) -> tuple[float, float]:
        """Its height above and below the widest level."""
        if self.height_m is None or self.invert_m is None:
            return self.width_m / 2, self.width_m / 2
        return self.height_m - self.invert_m, self.invert_m


class Fields(Variation):
    """The layer whose stiffness and unloading stiffness vary in space, with the mean and spread that it gives them."""

    layer: str = Field("", title="Layer that varies in space", description="Empty for none")


class Limits(Case):
    """They judge the runs, and change none of them."""

    settlement_mm: Annotated[float, Asked()] = Field(25.0, gt=0, title="Largest settlement (mm)")
    lining_force_kn_m: float | None = Field(None, gt=0, title="Lining's axial force (kN/m)")
    lining_moment_knm_m: float | None = Field(None, gt=0, title="Lining's moment (kN·m/m)")


class Measurement(Case):
    """Settlement is positive downward, and convergence inward across the widest level."""

    kind: Kind = Field("surface", title="Reading of")
    offset_m: float = Field(0.0, title="Offset (m)")
    value_mm: float = Field(ge=-10_000, le=10_000, title="Value (mm)")
    error_mm: float = Field(ge=0.01, le=1000, title="Error (sd, mm)")


class BackAnalysisCase(Case):
    """The random inputs are the priors, and ``readings`` update them."""

    tunnel: Opening = Field(title="The tunnel")
    layers: tuple[Layer, ...] = Field(min_length=1, max_length=20, title="Layers, from the top")
    fields: Annotated[Fields, Rare()] = Field(
        Fields(correlation="separable", correlation_length_m=(20, 5), terms=100), title="Variation in space"
    )
    correlations: Annotated[tuple[Correlation, ...], Rare()] = Field(
        (), title="Correlations", description="Between names such as Marl.friction_deg"
    )
    limits: Limits = Field(Limits(), title="Limits")
    readings: tuple[Measurement, ...] = Field((), max_length=200, title="Readings")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_layers(self.layers)
        if self.tunnel.crown_m + sum(self.tunnel.halves) + 1 > self.layers[-1].bottom_m:
            raise ValueError("layers: the last must end at least 1 m below the tunnel")
        for reading in self.readings:
            reach_m = self.tunnel.model_width_m / 2 if reading.kind == "surface" else 0
            if abs(reading.offset_m) > reach_m:
                raise ValueError(
                    f"readings: a {reading.kind} reading at an offset of {reading.offset_m:g} m is outside the model"
                )
        self._check_fields()
        if not self.uniform_inputs.dimension:
            raise ValueError("no input is random, so there is nothing to learn")
        return self

    def _check_fields(self) -> None:
        if self.fields.layer and self.fields.layer not in (layer.name for layer in self.layers):
            raise ValueError(f"fields.layer: there is no layer '{self.fields.layer}'")
        if self.fields.layer and not self.varying:
            raise ValueError("fields.layer: its stiffness_mpa must be a distribution")
        for name, prior in self.varying.items():
            if prior.dist != "lognormal" or prior.low is not None or prior.high is not None:
                raise ValueError(f"{name} varies in space, so it must be lognormal, with no bounds")
        for pair in self.correlations:
            if (pair.first in self.varying) != (pair.second in self.varying):
                raise ValueError("correlations: a field can be correlated only with the other field")
        self.fields.lengths(2)

    @property
    def variables(self) -> dict[str, float | Distribution]:
        """Every input that may be random, by name: the tunnel's, then each layer's as Layer.key."""
        keys = ("relaxation", "nail_cohesion_kpa", "lining_axial_gn_m", "lining_bending_mn_m2_m")
        variables = {key: getattr(self.tunnel, key) for key in keys}
        for layer in self.layers:
            variables |= named(layer.name, layer.inputs)
        return variables

    @property
    def varying(self) -> dict[str, Distribution]:
        """The inputs that are random fields."""
        varying = {}
        for key in VARYING:
            name = f"{self.fields.layer}.{key}"
            prior = self.variables.get(name)
            if isinstance(prior, Distribution) and prior.spread:
                varying[name] = prior
        return varying

    @property
    def uniform_inputs(self) -> Inputs:
        """With each field as one variable."""
        return Inputs(self.variables, pairs(self.correlations))

    @property
    def prior(self) -> "BackAnalysisCase":
        """The case before any reading."""
        return self.but(readings=())


def downward(readings: Sequence[Measurement], sign: str | None, file: str | None = None) -> list[Measurement]:
    """Readings with settlement positive. Mostly negative ones may be settlement or heave, so that is asked."""
    settling = [reading.value_mm for reading in readings if reading.kind in ("surface", "crown")]
    if sign is None and sum(settling) < 0:
        choices = {"positive": "Positive, so these are heave", "negative": "Negative"}
        raise Question(
            "sign", "These readings are mostly negative. Which sign is settlement, and closing?", file, choices
        )
    if sign == "negative":
        return [reading.but(value_mm=-reading.value_mm) for reading in readings]
    return list(readings)
