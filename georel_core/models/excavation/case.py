"""A symmetric braced excavation: its ground, water, wall, supports and stages. Depths are below the surface."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from georel_core.base.case import Case, ShortName
from georel_core.base.fields import Asked, Parts, Rare
from georel_core.base.random_input import Correlation, RandomInput, pairs
from georel_core.models.layers import Layer, check_layers, named
from georel_core.reliability.inputs import Inputs
from georel_core.reliability.marginals import within


class Pit(Case):
    """Each stage digs to its depth, after the supports of that stage have gone in."""

    width_m: float = Field(ge=2, le=500, title="Width between the walls (m)")
    stages_m: tuple[Annotated[float, Field(gt=0)], ...] = Field(
        min_length=1, max_length=20, title="Depth of each stage (m)"
    )
    surcharge_kpa: Annotated[RandomInput, within(0, 1000)] = Field(0.0, title="Surcharge behind the wall (kPa)")
    surcharge_m: Annotated[
        tuple[Annotated[float, Field(ge=0)], float], Parts("It lies from (m behind the wall)", "To (m behind the wall)")
    ] = Field((0.0, 20.0), title="Where the surcharge lies")
    drawdown_m: float = Field(0.5, ge=0, le=50, title="Water inside is kept below the dig by (m)")
    mesh: Annotated[float, Rare()] = Field(1.0, ge=0.2, le=3, title="Size of the elements, as a factor")


class Wall(Case):
    """A solid wall, or the one that has the same bending stiffness."""

    depth_m: float = Field(gt=0, le=200, title="Depth of its toe (m)")
    thickness_m: float = Field(ge=0.05, le=5, title="Thickness (m)")
    stiffness_gpa: Annotated[RandomInput, within(0.1, 300)] = Field(title="Stiffness (GPa)")
    roughness: Annotated[RandomInput, within(0.05, 1)] = Field(0.67, title="Share of the soil's strength on its faces")


class WaterTable(Case):
    """The level to which the water of the layers that name it rises."""

    name: ShortName = Field(title="Water table")
    depth_m: Annotated[RandomInput, within(0, 1000)] = Field(title="Depth (m)")


class WetLayer(Layer):
    """``water`` names its table. Without one it takes the only table, or lies between its neighbours' pressures."""

    water: str = Field("", title="Water table")


class Support(Case):
    """For each metre of wall and half the width. It goes in before the digging of stage ``installed``."""

    name: ShortName = Field(title="Support")
    kind: Literal["strut", "slab"] = Field("strut", title="Kind")
    depth_m: float = Field(ge=0, title="Depth (m)")
    stiffness_kn_m_m: Annotated[RandomInput, within(1, 1e8)] = Field(title="Stiffness (kN/m per m)")
    preload_kn_m: Annotated[RandomInput, within(0, 1e4)] = Field(0.0, title="Preload (kN/m)")
    installed: int = Field(ge=1, title="In before stage")
    removed: int | None = Field(None, title="Out before stage")


class Reading(Case):
    """The errors of a survey are the wall page's defaults. The model's is a smooth error along the wall."""

    thresholds_mm: Annotated[tuple[Annotated[float, Field(gt=0)], ...], Asked()] = Field(
        (50, 100, 150, 200, 250, 300), min_length=1, max_length=12, title="Limits of settlement (mm)"
    )
    accuracy: Annotated[float, Rare()] = Field(0.267, ge=0, le=10, title="Accuracy of the probe (mm/m)")
    model_error_mm: Annotated[float, Rare()] = Field(
        1.0, ge=0.05, le=100, title="Error of the model's profile (sd, mm)"
    )
    model_error_share: Annotated[float, Rare()] = Field(
        0.05, ge=0, le=1, title="And as a share of the largest deflection"
    )


class ExcavationCase(Case):
    """``readings`` judge the runs and change none of them."""

    excavation: Pit = Field(title="The excavation")
    wall: Wall = Field(title="The wall")
    layers: tuple[WetLayer, ...] = Field(min_length=1, max_length=30, title="Layers, from the top")
    water: tuple[WaterTable, ...] = Field((), max_length=10, title="Water")
    supports: tuple[Support, ...] = Field((), max_length=30, title="Supports")
    correlations: Annotated[tuple[Correlation, ...], Rare()] = Field(
        (), title="Correlations", description="Between names such as Clay.su_ratio"
    )
    readings: Reading = Field(Reading(), title="Limits and errors")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_layers(self.layers)
        stages = self.excavation.stages_m
        names = [layer.name for layer in self.layers]
        names += [water.name for water in self.water]
        names += [support.name for support in self.supports]
        if len({"wall", "excavation", *names}) < len(names) + 2:
            raise ValueError(
                "each layer, water table and support needs a name of its own, other than wall and excavation"
            )
        if (np.diff(stages) < 0).any():
            raise ValueError("excavation.stages_m: no stage can be shallower than the one before")
        if not stages[-1] + 0.5 <= self.wall.depth_m <= self.layers[-1].bottom_m - 0.5:
            raise ValueError(
                "wall.depth_m must be at least 0.5 m below the last stage, and above the last layer's bottom"
            )
        nearest, furthest = self.excavation.surcharge_m
        if furthest <= nearest:
            raise ValueError("excavation.surcharge_m must run from nearer the wall to further")
        self._check_water()
        self._check_supports()
        _ = self.inputs
        return self

    def _check_water(self) -> None:
        tables = {table.name for table in self.water}
        for layer in self.layers:
            if layer.water and layer.water not in tables:
                raise ValueError(f"layers: {layer.name} names the water table '{layer.water}', which the case lacks")
        unused = tables - {layer.water for layer in self.layers}
        if len(tables) > 1 and unused:
            raise ValueError(f"water: no layer names the table '{min(unused)}'")

    def _check_supports(self) -> None:
        stages = self.excavation.stages_m
        for support in self.supports:
            comes_out_later = support.removed is None or support.installed < support.removed <= len(stages)
            if support.installed > len(stages) or not comes_out_later:
                raise ValueError(
                    f"supports: {support.name} must go in at one of the {len(stages)} stages, and out at a later one"
                )
            dug_m = (0, *stages)[support.installed - 1]
            if support.depth_m > dug_m:
                raise ValueError(
                    f"supports: {support.name} is below the {dug_m:g} m that is dug before stage {support.installed}"
                )

    @property
    def inputs(self) -> Inputs:
        """Every input that may be random, named as Owner.key."""
        variables: dict[str, Any] = {"excavation.surcharge_kpa": self.excavation.surcharge_kpa}
        variables |= named("wall", {"stiffness_gpa": self.wall.stiffness_gpa, "roughness": self.wall.roughness})
        for layer in self.layers:
            variables |= named(layer.name, layer.inputs)
        for table in self.water:
            variables[f"{table.name}.depth_m"] = table.depth_m
        for support in self.supports:
            variables[f"{support.name}.stiffness_kn_m_m"] = support.stiffness_kn_m_m
            variables[f"{support.name}.preload_kn_m"] = support.preload_kn_m
        return Inputs(variables, pairs(self.correlations))

    @property
    def mechanics(self) -> "ExcavationCase":
        """Without what has no effect on a run."""
        return self.but(readings=Reading())
