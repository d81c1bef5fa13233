"""A symmetric braced excavation: its ground, water, wall, supports and stages. Depths are below the surface."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from georel_core.base.case import Case, ShortName
from georel_core.base.random_input import Correlation, RandomInput, pairs
from georel_core.models.layers import Layer, check_layers, named
from georel_core.reliability.inputs import Inputs
from georel_core.reliability.marginals import within


class Pit(Case):
    width_m: float = Field(ge=2, le=500, title="Width between the walls (m)")
    stages_m: tuple[Annotated[float, Field(gt=0)], ...] = Field(
        min_length=1, max_length=20, title="Depth of each stage (m)"
    )
    surcharge_kpa: Annotated[RandomInput, within(0, 1000)] = Field(0.0, title="Surcharge behind the wall (kPa)")
    surcharge_m: tuple[Annotated[float, Field(ge=0)], float] = Field(
        (0.0, 20.0), title="It lies from, to (m from the wall)"
    )
    drawdown_m: float = Field(0.5, ge=0, le=50, title="Water inside is kept below the dig by (m)")
    mesh: float = Field(1.0, ge=0.2, le=3, title="Size of the elements, as a factor")


class Wall(Case):
    """A solid wall, or the one that has the same bending stiffness."""

    depth_m: float = Field(gt=0, le=200, title="Depth of its toe (m)")
    thickness_m: float = Field(ge=0.05, le=5, title="Thickness (m)")
    stiffness_gpa: Annotated[RandomInput, within(0.1, 300)] = Field(title="Stiffness (GPa)")
    roughness: Annotated[RandomInput, within(0.05, 1)] = Field(0.67, title="Share of the soil's strength on its faces")


class WaterTable(Case):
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

    thresholds_mm: tuple[Annotated[float, Field(gt=0)], ...] = Field(
        (50, 100, 150, 200, 250, 300), min_length=1, max_length=12, title="Limits of settlement (mm)"
    )
    accuracy: float = Field(0.267, ge=0, le=10, title="Accuracy of the probe (mm/m)")
    model_error_mm: float = Field(1.0, ge=0.05, le=100, title="Error of the model's profile (sd, mm)")
    model_error_share: float = Field(0.05, ge=0, le=1, title="And as a share of the largest deflection")


class ExcavationCase(Case):
    excavation: Pit = Field(title="The excavation")
    wall: Wall = Field(title="The wall")
    layers: tuple[WetLayer, ...] = Field(min_length=1, max_length=30, title="Layers, from the top")
    water: tuple[WaterTable, ...] = Field((), max_length=10, title="Water")
    supports: tuple[Support, ...] = Field((), max_length=30, title="Supports")
    correlations: tuple[Correlation, ...] = Field((), title="Correlations, between names such as Clay.su_ratio")
    readings: Reading = Field(Reading(), title="Limits and errors")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_layers(self.layers)
        stages, names = self.excavation.stages_m, [one.name for one in self.layers]
        names += [one.name for one in self.water] + [one.name for one in self.supports]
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
        if self.excavation.surcharge_m[1] <= self.excavation.surcharge_m[0]:
            raise ValueError("excavation.surcharge_m must run from nearer the wall to further")
        for layer in self.layers:
            if layer.water and layer.water not in (table.name for table in self.water):
                raise ValueError(f"layers: {layer.name} names the water table '{layer.water}', which the case lacks")
        if len(self.water) > 1 and (idle := {t.name for t in self.water} - {layer.water for layer in self.layers}):
            raise ValueError(f"water: no layer names the table '{min(idle)}'")
        for one in self.supports:
            if (
                not one.installed < (one.removed or len(stages) + 1) <= len(stages) + (one.removed is None)
                or one.removed == 0
            ):
                raise ValueError(
                    f"supports: {one.name} must go in at one of the {len(stages)} stages, and out at a later one"
                )
            if one.depth_m > (dug := (0, *stages)[one.installed - 1]):
                raise ValueError(
                    f"supports: {one.name} is below the {dug:g} m that is dug before stage {one.installed}"
                )
        _ = self.inputs
        return self

    @property
    def inputs(self) -> Inputs:
        found: dict[str, Any] = {"excavation.surcharge_kpa": self.excavation.surcharge_kpa}
        found |= named("wall", {"stiffness_gpa": self.wall.stiffness_gpa, "roughness": self.wall.roughness})
        for layer in self.layers:
            found |= named(layer.name, layer.inputs)
        found |= {f"{table.name}.depth_m": table.depth_m for table in self.water}
        for one in self.supports:
            found |= named(one.name, {"stiffness_kn_m_m": one.stiffness_kn_m_m, "preload_kn_m": one.preload_kn_m})
        return Inputs(found, pairs(self.correlations))

    @property
    def mechanics(self) -> "ExcavationCase":
        """Without what has no effect on a run."""
        return self.but(readings=Reading())
