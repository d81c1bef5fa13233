"""A braced excavation: its ground, water, wall, supports and stages. Depths are below the surface at the wall."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from georel_core.base.case import Case, Point, ShortName
from georel_core.base.fields import Asked, Parts, Rare
from georel_core.base.random_input import Correlation, RandomInput, pairs
from georel_core.base.records import Array
from georel_core.models.drive.assets import POINTS_HELP
from georel_core.models.layers import Layer, Values, check_layers, named
from georel_core.reliability.inputs import Inputs
from georel_core.reliability.marginals import median_of, within

USUAL_PERMEABILITY = 1e-5  # m/s, of a drained layer that is given none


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
    water_inside_m: tuple[Annotated[float, Field(ge=0)], ...] = Field(
        (),
        max_length=20,
        title="Or it is dug under water, standing at (m)",
        description="One depth, or one for each stage",
    )
    outline_m: tuple[Point, ...] = Field(
        (), max_length=500, title="Its corners on the site's plan", description=POINTS_HELP
    )
    mesh: Annotated[float, Rare()] = Field(1.0, ge=0.2, le=3, title="Size of the elements, as a factor")

    @model_validator(mode="after")
    def _has_an_area(self) -> Self:
        if self.outline_m:
            import shapely

            if len(self.outline_m) < 3 or not shapely.Polygon(self.outline_m).is_valid:
                raise ValueError("outline_m needs three or more corners, in order round the pit")
        return self

    def water_level_m(self, stage: int) -> float:
        """The depth of the water in the pit, in a stage counted from 0."""
        pumped_m = self.stages_m[stage] + self.drawdown_m
        if not self.water_inside_m:
            return pumped_m
        return min(self.water_inside_m[min(stage, len(self.water_inside_m) - 1)], pumped_m)


class Wall(Case):
    """A solid wall by its thickness and stiffness, or any by its EI. Its capacities are for each metre."""

    depth_m: float = Field(gt=0, le=200, title="Depth of its toe (m)")
    thickness_m: float | None = Field(None, ge=0.05, le=5, title="Thickness (m)")
    stiffness_gpa: Annotated[RandomInput, within(0.1, 300)] | None = Field(None, title="Stiffness (GPa)")
    ei_knm2_m: Annotated[RandomInput, within(100, 1e9)] | None = Field(None, title="Or its EI (kN·m²/m)")
    ea_kn_m: float | None = Field(
        None, ge=1e4, le=1e10, title="And its EA (kN/m)", description="That of 0.5 m of solid wall"
    )
    roughness: Annotated[RandomInput, within(0.05, 1)] = Field(0.67, title="Share of the soil's strength on its faces")
    moment_capacity_knm_m: float | None = Field(None, gt=0, title="Moment capacity (kN·m/m)")
    shear_capacity_kn_m: float | None = Field(None, gt=0, title="Shear capacity (kN/m)")

    @model_validator(mode="after")
    def _has_one_stiffness(self) -> Self:
        solid = [each is not None for each in (self.thickness_m, self.stiffness_gpa)]
        if (self.ei_knm2_m is None and (not all(solid) or self.ea_kn_m)) or (self.ei_knm2_m is not None and any(solid)):
            raise ValueError("give either thickness_m and stiffness_gpa, or ei_knm2_m with any ea_kn_m")
        return self

    def stiffnesses(self, values: Values) -> tuple[float, float]:
        """EA and EI in one run. A solid wall has E·t and E·t³/12."""
        if self.thickness_m is None:
            bending = values["wall.ei_knm2_m"]
            return self.ea_kn_m or 12 * bending / 0.5**2, bending
        modulus_kpa = 1e6 * values["wall.stiffness_gpa"]
        return modulus_kpa * self.thickness_m, modulus_kpa * self.thickness_m**3 / 12


class FarSide(Case):
    """The opposite side, where it is not this one's mirror image. The strata and the water are the same."""

    surcharge_kpa: Annotated[RandomInput, within(0, 1000)] = Field(title="Far side's surcharge (kPa)")
    surcharge_m: Annotated[
        tuple[Annotated[float, Field(ge=0)], float], Parts("It lies from (m behind that wall)", "To (m behind it)")
    ] = Field((0.0, 20.0), title="Where that surcharge lies")
    ground_m: float = Field(0.0, ge=0, title="Its ground is lower by (m)")
    wall_depth_m: float | None = Field(None, gt=0, le=200, title="Depth of its toe (m)", description="The same")
    stiffness_ratio: float = Field(1.0, ge=0.001, le=1000, title="Its wall's stiffness over this one's")
    moment_capacity_knm_m: float | None = Field(None, gt=0, title="Its moment capacity (kN·m/m)")
    shear_capacity_kn_m: float | None = Field(None, gt=0, title="Its shear capacity (kN/m)")


class WaterTable(Case):
    """The level to which the water of the layers that name it rises."""

    name: ShortName = Field(title="Water table")
    depth_m: Annotated[RandomInput, within(0, 1000)] = Field(title="Depth (m)")


class WetLayer(Layer):
    """``water`` names its table. Without one it takes the only table, or lies between its neighbours' pressures."""

    water: str = Field("", title="Water table")
    permeability_m_s: float | None = Field(None, ge=1e-14, le=1, title="Permeability (m/s)")

    @property
    def permeability(self) -> float:
        """In m/s. An undrained layer lets nothing through."""
        return (self.permeability_m_s or USUAL_PERMEABILITY) if self.drained else 0.0


class Support(Case):
    """For each metre of wall and half the width. It goes in before the digging of stage ``installed``.

    An anchor's stiffness, preload and capacity are along it. It runs down behind the wall to a point that is still.
    With a far side, a strut or a slab joins the two walls; one that is on a single ``wall`` bears on a still point.
    """

    name: ShortName = Field(title="Support")
    kind: Literal["strut", "slab", "anchor"] = Field("strut", title="Kind")
    depth_m: float = Field(ge=0, title="Depth (m)")
    stiffness_kn_m_m: Annotated[RandomInput, within(1, 1e8)] = Field(title="Stiffness (kN/m per m)")
    preload_kn_m: Annotated[RandomInput, within(0, 1e4)] = Field(0.0, title="Preload (kN/m)")
    installed: int = Field(ge=1, title="In before stage")
    removed: int | None = Field(None, title="Out before stage")
    inclination_deg: float = Field(0.0, ge=0, le=60, title="An anchor's dip (°)")
    capacity_kn_m: float | None = Field(None, gt=0, title="Capacity (kN/m)")
    wall: Literal["both", "near", "far"] = Field("both", title="On wall")

    def is_in_place(self, stage: int) -> bool:
        """During a stage, counted from 0."""
        return self.installed <= stage + 1 < (self.removed or np.inf)

    @model_validator(mode="after")
    def _only_an_anchor_dips(self) -> Self:
        if self.inclination_deg and self.kind != "anchor":
            raise ValueError('inclination_deg needs kind = "anchor"')
        return self


class Berm(Case):
    """Ground that is left against the wall in one stage, above that stage's floor."""

    stage: int = Field(ge=1, title="In stage")
    height_m: float = Field(gt=0, title="Height (m)")
    top_width_m: float = Field(ge=0, title="Width at its top (m)")
    base_width_m: float = Field(gt=0, title="Width at its base (m)")

    def height_at(self, distance_m: Array) -> Array:
        """At these distances from the wall."""
        return np.interp(distance_m, [self.top_width_m, self.base_width_m + 1e-9], [self.height_m, 0])


class Reading(Case):
    """The errors of a survey are the wall page's defaults. The model's is a smooth error along the wall."""

    thresholds_mm: Annotated[tuple[Annotated[float, Field(gt=0)], ...], Asked()] = Field(
        (50, 100, 150, 200, 250, 300), min_length=1, max_length=12, title="Limits of settlement (mm)"
    )
    deflection_limit_mm: float | None = Field(None, gt=0, title="Limit of the wall's deflection (mm)")
    accuracy: Annotated[float, Rare()] = Field(0.267, ge=0, le=10, title="Accuracy of the probe (mm/m)")
    model_error_mm: Annotated[float, Rare()] = Field(
        1.0, ge=0.05, le=100, title="Error of the model's profile (sd, mm)"
    )
    model_error_share: Annotated[float, Rare()] = Field(
        0.05, ge=0, le=1, title="And as a share of the largest deflection"
    )
    load_error_share: Annotated[float, Rare()] = Field(0.2, ge=0.01, le=1, title="Error of a load (sd, as a share)")
    settlement_error_mm: Annotated[float, Rare()] = Field(1.0, ge=0.05, le=100, title="Error of a settlement (sd, mm)")
    settlement_error_share: Annotated[float, Rare()] = Field(
        0.1, ge=0, le=1, title="And as a share of the largest settlement"
    )
    water_error_m: Annotated[float, Rare()] = Field(0.3, ge=0.01, le=10, title="Error of a water level (sd, m)")


class ExcavationCase(Case):
    """``readings`` judge the runs and change none of them."""

    excavation: Pit = Field(title="The excavation")
    wall: Wall = Field(title="The wall")
    layers: tuple[WetLayer, ...] = Field(min_length=1, max_length=30, title="Layers, from the top")
    water: tuple[WaterTable, ...] = Field((), max_length=10, title="Water")
    supports: tuple[Support, ...] = Field((), max_length=30, title="Supports")
    berms: Annotated[tuple[Berm, ...], Rare()] = Field((), max_length=20, title="Berms")
    far_side: Annotated[FarSide | None, Rare()] = Field(None, title="The far side, if it differs")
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
        if len({"wall", "excavation", "far_side", *names}) < len(names) + 3:
            raise ValueError(
                "each layer, water table and support needs a name of its own, other than wall and excavation"
            )
        if (np.diff(stages) < 0).any():
            raise ValueError("excavation.stages_m: no stage can be shallower than the one before")
        for key, toe_m in zip(("wall.depth_m", "far_side.wall_depth_m"), self.toes_m, strict=False):
            if not stages[-1] + 0.5 <= toe_m <= self.layers[-1].bottom_m - 0.5:
                raise ValueError(
                    f"{key} must be at least 0.5 m below the last stage, and above the last layer's bottom"
                )
        for key, side in (("excavation", self.excavation), ("far_side", self.far_side)):
            if side is not None and side.surcharge_m[1] <= side.surcharge_m[0]:
                raise ValueError(f"{key}.surcharge_m must run from nearer the wall to further")
        if len(self.excavation.water_inside_m) not in (0, 1, len(stages)):
            raise ValueError("excavation.water_inside_m needs one depth, or one for each stage")
        if self.excavation.water_inside_m and not self.water:
            raise ValueError("excavation.water_inside_m needs a water table in the ground")
        self._check_far_side()
        self._check_berms()
        self._check_water()
        self._check_supports()
        _ = self.inputs
        return self

    def _check_far_side(self) -> None:
        if self.far_side is None:
            if any(support.wall != "both" for support in self.supports):
                raise ValueError("supports: one that is on a single wall needs a far_side")
            return
        water_m = min((median_of(table.depth_m) for table in self.water), default=np.inf)
        if self.far_side.ground_m > min(water_m, self.excavation.stages_m[-1]):
            raise ValueError("far_side.ground_m must be above the water table and the last stage")

    def _check_berms(self) -> None:
        pit = self.excavation
        if len({berm.stage for berm in self.berms}) < len(self.berms):
            raise ValueError("berms: a stage has only one")
        for berm in self.berms:
            if berm.stage > len(pit.stages_m) or berm.height_m > pit.stages_m[berm.stage - 1]:
                raise ValueError(f"berms: stage {berm.stage} is not dug as deep as its berm is high")
            if not berm.top_width_m <= berm.base_width_m <= pit.width_m / 2:
                raise ValueError("berms: the base must be as wide as the top, and within half of the pit")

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
    def toes_m(self) -> tuple[float, ...]:
        """The depth of the wall, and that of the far one if it differs in any way."""
        if self.far_side is None:
            return (self.wall.depth_m,)
        return self.wall.depth_m, self.far_side.wall_depth_m or self.wall.depth_m

    @property
    def inputs(self) -> Inputs:
        """The ``variables``, with their correlations."""
        return Inputs(self.variables, pairs(self.correlations))

    @property
    def variables(self) -> dict[str, Any]:
        """Every input that may be random, named as Owner.key."""
        variables: dict[str, Any] = {"excavation.surcharge_kpa": self.excavation.surcharge_kpa}
        stiffness = "stiffness_gpa" if self.wall.ei_knm2_m is None else "ei_knm2_m"
        variables |= named("wall", {key: getattr(self.wall, key) for key in (stiffness, "roughness")})
        for layer in self.layers:
            variables |= named(layer.name, layer.inputs)
        for table in self.water:
            variables[f"{table.name}.depth_m"] = table.depth_m
        for support in self.supports:
            variables[f"{support.name}.stiffness_kn_m_m"] = support.stiffness_kn_m_m
            variables[f"{support.name}.preload_kn_m"] = support.preload_kn_m
        if self.far_side is not None:
            variables["far_side.surcharge_kpa"] = self.far_side.surcharge_kpa
        return variables

    @property
    def mechanics(self) -> "ExcavationCase":
        """Without what has no effect on a run."""
        no_capacities = {"moment_capacity_knm_m": None, "shear_capacity_kn_m": None}
        return self.but(
            readings=Reading(),
            excavation=self.excavation.but(outline_m=()),
            wall=self.wall.but(**no_capacities),
            far_side=self.far_side.but(**no_capacities) if self.far_side else None,
            supports=[support.but(capacity_kn_m=None) for support in self.supports],
        )

    @property
    def capacities(self) -> dict[str, float | None]:
        """By their labels: of the wall's moment and shear, of each support, and of any far wall's moment and shear."""
        capacities = {"Moment (kN·m/m)": self.wall.moment_capacity_knm_m, "Shear (kN/m)": self.wall.shear_capacity_kn_m}
        capacities |= {f"{support.name}, load (kN/m)": support.capacity_kn_m for support in self.supports}
        if self.far_side is not None:
            capacities["Far wall's moment (kN·m/m)"] = self.far_side.moment_capacity_knm_m
            capacities["Far wall's shear (kN/m)"] = self.far_side.shear_capacity_kn_m
        return capacities

    def forces_in(self, stage: int) -> list[int]:
        """The positions among the ``capacities`` of all but the supports that are not in place in a stage."""
        absent = {2 + number for number, support in enumerate(self.supports) if not support.is_in_place(stage)}
        return [column for column in range(len(self.capacities)) if column not in absent]
