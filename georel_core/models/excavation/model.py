"""One run of an excavation, stage by stage."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from georel_core.base.records import Array
from georel_core.base.run_counts import DONE
from georel_core.base.units import WATER_KN_M3
from georel_core.fe.assembly import (
    ADHESION,
    CLOSED_FORCE,
    FRICTION,
    LEAST_NORMAL_FORCE,
    NORMAL_STIFFNESS,
    SHEAR_STIFFNESS,
    WATER_FORCE,
)
from georel_core.fe.staging import Rules, solve_stage
from georel_core.fe.system import System
from georel_core.models.excavation.case import ExcavationCase, Support
from georel_core.models.excavation.section import Section, Side, loaded_widths, section_of
from georel_core.models.excavation.water import drawdown_shares, initial_pore, pumped
from georel_core.models.ground import AtRest, at_rest, soil_of
from georel_core.models.layers import Values, each_run, of_layer
from georel_core.reliability.methods.runner import Outcomes

COLLAPSE = 0.08  # of the final depth: ground that moves more has collapsed
_NORMAL_FACTOR = 20.0  # a contact's stiffness over the soil's elastic shear modulus, per metre
_SHEAR_FACTOR = 2.0
_ANY_TENSION = -1e12  # as a least normal force
_X, _Y = range(2)


@dataclass(frozen=True, eq=False)
class ExcavationModel:
    """A run gives, for each stage, the wall's deflection towards the pit and then the settlement behind it, in mm.

    After those come the sizes of the forces, in the order of the case's ``capacities``.
    ``names`` are those of the inputs, and ``drawdown`` holds ``drawdown_shares`` for each depth of dig.
    """

    case: ExcavationCase
    section: Section
    names: tuple[str, ...]
    rules: Rules
    drawdown: dict[float, Array]

    @classmethod
    def of(cls, case: ExcavationCase, steps: int = 2, tolerance: float = 1e-3) -> "ExcavationModel":
        """Mesh a case and solve its seepage. ``steps`` and ``tolerance`` are the solver's, for each stage."""
        collapse_m = COLLAPSE * max(case.excavation.stages_m[-1], 5)
        rules = Rules(steps=steps, tolerance=tolerance, force_kn=1e-3, collapse_m=collapse_m)
        section = section_of(case)
        drawdown = {dig_m: drawdown_shares(case, section, dig_m) for dig_m in case.excavation.stages_m}
        return cls(case, section, case.inputs.names, rules, drawdown)

    def __call__(self, x: Array) -> Outcomes:
        """A run for each row of inputs, in their own units. A stage that a run did not finish is NaN."""
        wall = self.section.wall
        surface = self.section.surface
        width = wall.size + surface.size + len(self.case.capacities)
        outputs = np.full((len(x), len(self.case.excavation.stages_m), width), np.nan)
        statuses = np.full(len(x), DONE)
        for run, values in enumerate(each_run(self.names, x)):
            for stage, (status, system) in enumerate(self.stages(values)):
                statuses[run] = status
                if status == DONE:
                    left_and_down_mm = -1000 * system.displacements
                    forces = self.forces(system)
                    outputs[run, stage] = np.r_[left_and_down_mm[wall, _X], left_and_down_mm[surface, _Y], forces]
        return Outcomes(outputs.reshape(len(x), -1), statuses)

    def wall_forces(self, system: System, side: Side) -> tuple[Array, Array, Array]:
        """The depth of each of a wall's nodes, the moment there, and the shear below it, by statics from the top.

        A beam's own points would miss the peak at a support.
        """
        depth_m = -self.section.layout.nodes[side.wall, _Y]
        shear = side.outward * np.cumsum(system.beam_loads[self.section.layout.freedoms[side.wall, _X]])
        return depth_m, np.append(0, np.cumsum(shear[:-1] * np.diff(depth_m))), shear

    def forces(self, system: System) -> Array:
        """In the order of the case's ``capacities``. A support has the larger of its loads on the two walls."""
        ties = slice(self.section.faces.element.size, None)
        in_ties = np.abs(np.maximum(system.contacts[ties, CLOSED_FORCE], system.laws[ties, LEAST_NORMAL_FORCE]))
        loads = np.zeros(len(self.case.supports))
        np.maximum.at(loads, self.section.tied, in_ties)
        near, *far = (np.abs(self.wall_forces(system, side)[1:]).max(axis=1) for side in self.section.sides)
        return np.concatenate([near, loads, *far])

    def stages(self, values: Values) -> Iterator[tuple[int, System]]:
        """How each stage of one run ended, and the system then, up to the first that does not end well.

        The surcharge and the wall are there first, and count as no movement. A stage puts in its new supports, takes
        out its old ones, and then digs.
        """
        construction = _Construction(self, values)
        status = construction.apply_surcharge()
        for number in range(1, len(self.case.excavation.stages_m) + 1):
            if status == DONE:
                status = construction.install_supports(number)
            if status == DONE:
                construction.remove_supports(number)
                status = construction.dig(number - 1)
            yield status, construction.system
            if status != DONE:
                return


class _Construction:
    """The ground, wall and supports of one run, as they are changed. A step that solves gives how it ended.

    The system's contacts are first the wall's faces and then the supports' ties. Forces are in kN for each metre of
    wall.
    """

    def __init__(self, model: ExcavationModel, values: Values) -> None:
        self._model = model
        self._values = values
        case = model.case
        section = model.section
        layout = section.layout
        faces = section.faces
        self._face_contacts = slice(0, faces.element.size)

        # Depths and pore pressures are held for the soil's integration points, and after them the wall's faces.
        point_count = len(layout.soil.places)
        self._in_soil = slice(0, point_count)
        self._on_faces = slice(point_count, None)
        element = np.append(layout.per_point(np.arange(len(layout.elements))), faces.element).astype(np.intp)
        layer = section.layer[element]
        self._depth = np.append(-layout.soil.places[:, _Y], faces.depth_m)
        self._first_pore = initial_pore(case, values, layer, self._depth)

        layer_values = [of_layer(stratum, values) for stratum in case.layers]

        def ground_at(places: slice) -> AtRest:
            return at_rest(case.layers, layer_values, layer[places], self._depth[places], self._first_pore[places])

        soil = ground_at(self._in_soil)
        beside = ground_at(self._on_faces)
        self._unit_weight = soil.unit_weight
        self._face_is_drained = np.array([stratum.drained for stratum in case.layers])[beside.layer]
        self.system = System(layout, soil_of(case.layers, layer_values, soil))
        self._build_wall(beside)

        self._surcharge = sum(
            (layout.nodal(side.surface, _Y, -values[side.surcharge] * side.surcharged_m) for side in section.sides),
            start=np.zeros(layout.size + 1),
        )
        self._loads = self._remove_soil_and_water(dig_m=0.0, water_level_m=0.0)

    def apply_surcharge(self) -> int:
        """Load the ground behind the wall, and count movement from there."""
        status = DONE
        if self._surcharge.any() or not self._model.section.is_ground.all():
            status = self._solve()
        self.system.zero()
        return status

    def install_supports(self, stage_number: int) -> int:
        """Jack this stage's new supports to their preloads, and then lock them off. Only a slab takes tension."""
        new = [(row, support) for row, support in self._supports() if support.installed == stage_number]
        preloads = [self._values[f"{support.name}.preload_kn_m"] for _, support in new]
        status = DONE
        if any(preloads):
            self.system.contacts[[row for row, _ in new], CLOSED_FORCE] = preloads
            status = self._solve()  # with no stiffness yet, a support holds its force like a jack
        for row, support in new:
            share = self._model.section.tie_shares[row - self._face_contacts.stop]
            self.system.laws[row, NORMAL_STIFFNESS] = share * self._values[f"{support.name}.stiffness_kn_m_m"]
            if support.kind == "slab":
                self.system.laws[row, LEAST_NORMAL_FORCE] = _ANY_TENSION
        return status

    def remove_supports(self, stage_number: int) -> None:
        """Take out this stage's old supports. Their forces are released along with the dig."""
        self._remove_contacts([row for row, support in self._supports() if support.removed == stage_number])

    def dig(self, stage: int) -> int:
        """Lower the water in the pit, and dig this stage, counted from 0."""
        pit = self._model.case.excavation
        self._loads = self._remove_soil_and_water(pit.stages_m[stage], pit.water_level_m(stage))
        self._loads += self._on_floor_and_wall(stage)
        return self._solve()

    def _solve(self) -> int:
        return solve_stage(self.system, self._loads, self._model.rules)

    def _supports(self) -> Iterator[tuple[int, Support]]:
        """Each tie's row among the contacts, with its support."""
        supports = (self._model.case.supports[number] for number in self._model.section.tied)
        return enumerate(supports, start=self._face_contacts.stop)

    def _remove_contacts(self, rows: list[int]) -> None:
        self.system.laws[rows] = 0
        self.system.contacts[rows] = 0

    def _build_wall(self, beside: AtRest) -> None:
        """A beam with the total stress at rest on both its faces.

        A face has the adhesion R·c and the friction R·tan φ′, for the wall's roughness R.
        """
        section = self._model.section
        case = self._model.case
        factors = None
        if case.far_side is not None:
            factors = np.repeat([1, case.far_side.stiffness_ratio], [side.wall.size // 2 for side in section.sides])
        self.system.build_beams(*case.wall.stiffnesses(self._values), factors)

        element_shear_moduli = self.system.soil.shear_moduli.reshape(len(section.layout.elements), -1).mean(axis=1)
        shear_modulus = element_shear_moduli[section.faces.element]
        length_m = section.faces.length_m
        roughness = self._values["wall.roughness"]
        laws = self.system.laws[self._face_contacts]
        laws[:, NORMAL_STIFFNESS] = _NORMAL_FACTOR * shear_modulus * length_m
        laws[:, SHEAR_STIFFNESS] = _SHEAR_FACTOR * shear_modulus * length_m
        laws[:, ADHESION] = roughness * beside.cohesion * length_m
        laws[:, FRICTION] = roughness * np.tan(np.radians(beside.friction))
        total_stress = beside.horizontal + self._first_pore[self._on_faces]
        self.system.contacts[self._face_contacts, CLOSED_FORCE] = total_stress * length_m

    def _remove_soil_and_water(self, dig_m: float, water_level_m: float) -> Array:
        """Set the soil, pore pressures and faces for a depth of dig, and give the nodal loads that are left."""
        section = self._model.section
        faces = section.faces
        present = section.present(dig_m)
        self.system.keep_soil(present)

        pore = self._first_pore
        if dig_m:
            pore = pumped(self._first_pore, self._depth, self._model.drawdown[dig_m], water_level_m)
        self.system.pore[:] = pore[self._in_soil]

        # A gap in drained ground fills with water, so the force on a face never falls below the water's.
        water_force = pore[self._on_faces] * faces.length_m
        self.system.laws[self._face_contacts, WATER_FORCE] = water_force
        self.system.laws[self._face_contacts, LEAST_NORMAL_FORCE] = np.where(self._face_is_drained, water_force, 0.0)
        self._remove_contacts(np.flatnonzero(~present[faces.element]).tolist())

        unit_weight = np.where(section.layout.per_point(present), self._unit_weight, 0.0)
        return section.layout.weight(unit_weight) + self._surcharge

    def _on_floor_and_wall(self, stage: int) -> Array:
        """The nodal loads of any water that stands in the pit, and of any berm.

        A berm counts only by its weight (Padfield and Mair 1984), which errs on the safe side.
        """
        case = self._model.case
        section = self._model.section
        layout = section.layout
        dig_m = case.excavation.stages_m[stage]
        level_m = case.excavation.water_level_m(stage)
        berms = [berm for berm in case.berms if berm.stage == stage + 1]
        loads = np.zeros(self._loads.size)
        if level_m >= dig_m and not berms:
            return loads
        floor = section.floor(dig_m)
        x, y = layout.nodes[floor].T
        pressure_kpa = np.full(floor.size, WATER_KN_M3 * max(-y[0] - level_m, 0))
        for berm in berms:
            height_m = berm.height_at(np.minimum(-x, case.excavation.width_m + x))
            depths_m = dig_m - height_m[:, None] * (np.arange(20) + 0.5) / 20
            weights = np.array([self._values[f"{layer.name}.unit_weight_kn_m3"] for layer in case.layers])
            unit_weights = weights[np.searchsorted([layer.bottom_m for layer in case.layers], depths_m)]
            pressure_kpa += height_m * (unit_weights - WATER_KN_M3 * (depths_m > level_m)).mean(axis=1)
        loads += layout.nodal(floor, _Y, -pressure_kpa * loaded_widths(x, -np.inf, 0))
        for side in section.sides:
            depth_m = -layout.nodes[side.wall, _Y]
            water_kn = WATER_KN_M3 * np.maximum(depth_m - level_m, 0) * loaded_widths(depth_m, 0, -y[0])
            loads += layout.nodal(side.wall, _X, side.outward * water_kn)
        return loads
