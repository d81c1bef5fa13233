"""One run of an excavation, stage by stage."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from georel_core.base.records import Array
from georel_core.base.run_counts import DONE
from georel_core.fe.staging import Rules, solve_stage
from georel_core.fe.system import System
from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.excavation.section import Section, section_of
from georel_core.models.excavation.water import drawdown_shares, initial_pore, pumped
from georel_core.models.ground import at_rest, soil_of
from georel_core.models.layers import Values, each_run, of_layer
from georel_core.reliability.methods.runner import Outcomes

COLLAPSE = 0.08  # of the final depth: ground that moves more has collapsed
_NORMAL, _SHEAR = 20.0, 2.0  # a contact's stiffness over the soil's elastic shear modulus, per metre


@dataclass(frozen=True, eq=False)
class ExcavationModel:
    """A run gives, for each stage, the wall's deflection towards the pit and then the settlement behind it, in mm."""

    case: ExcavationCase
    section: Section
    names: tuple[str, ...]
    rules: Rules
    drawdown: dict[float, Array]

    @classmethod
    def of(cls, case: ExcavationCase, steps: int = 2, tolerance: float = 1e-3) -> "ExcavationModel":
        rules = Rules(steps, tolerance, 1e-3, COLLAPSE * max(case.excavation.stages_m[-1], 5))
        section = section_of(case)
        shares = {dig: drawdown_shares(case, section, dig) for dig in case.excavation.stages_m}
        return cls(case, section, case.inputs.names, rules, shares)

    def __call__(self, x: Array) -> Outcomes:
        """A stage that a run did not finish is NaN."""
        wall, surface = self.section.wall, self.section.surface
        found = np.full((len(x), len(self.case.excavation.stages_m), wall.size + surface.size), np.nan)
        statuses = np.full(len(x), DONE)
        for run, values in enumerate(each_run(self.names, x)):
            for stage, (statuses[run], system) in enumerate(self.stages(values)):
                if statuses[run] == DONE:
                    moved = -1000 * system.displacements
                    found[run, stage] = np.append(moved[wall, 0], moved[surface, 1])
        return Outcomes(found.reshape(len(x), -1), statuses)

    def stages(self, values: Values) -> Iterator[tuple[int, System]]:
        """How each stage ended, and the system then.

        The surcharge and the wall are there first, and count as no movement.
        """
        case, section, faces, layout = self.case, self.section, self.section.faces, self.section.layout
        given, points = [of_layer(layer, values) for layer in case.layers], len(layout.soil.places)
        # Everything about the ground is found at the soil's points and the wall's contacts together.
        element = np.append(layout.per_point(np.arange(len(layout.elements))), faces.element).astype(np.intp)
        layer, depth = section.layer[element], np.append(-layout.soil.places[:, 1], faces.depth_m)
        pore = initial_pore(case, values, layer, depth)
        rest = at_rest(case.layers, given, layer[:points], depth[:points], pore[:points])
        beside = at_rest(case.layers, given, layer[points:], depth[points:], pore[points:])
        system, count = System(layout, soil_of(case.layers, given, rest)), faces.element.size
        modulus, thickness = 1e6 * values["wall.stiffness_gpa"], case.wall.thickness_m
        system.build_beams(modulus * thickness, modulus * thickness**3 / 12)
        shear = system.soil.shear_moduli.reshape(len(layout.elements), -1).mean(axis=1)[faces.element]
        rough, drained = values["wall.roughness"], np.array([one.drained for one in case.layers])[beside.layer]
        laws = np.column_stack([_NORMAL * shear, _SHEAR * shear, rough * beside.cohesion]) * faces.length_m[:, None]
        system.laws[:count, :3], system.laws[:count, 3] = laws, rough * np.tan(np.radians(beside.friction))
        system.contacts[:count, 0] = (beside.horizontal + pore[points:]) * faces.length_m
        surcharge = layout.nodal(section.surface, 1, -values["excavation.surcharge_kpa"] * section.surcharged_m)

        def dig_to(level: float) -> Array:
            present = (section.centres[:, 0] > 0) | (-section.centres[:, 1] > level)
            now = pumped(pore, depth, self.drawdown[level], level + case.excavation.drawdown_m) if level else pore
            system.keep_soil(present)
            system.pore[:], water = now[:points], now[points:] * faces.length_m * drained
            system.laws[:count, 4], system.laws[:count, 5] = water, water  # a gap in drained ground fills with water
            gone = np.flatnonzero(~present[faces.element])
            system.laws[gone], system.contacts[gone] = 0, 0
            return layout.weight(rest.unit_weight * layout.per_point(present)) + surcharge

        loads = dig_to(0.0)
        status = solve_stage(system, loads, self.rules) if surcharge.any() else DONE
        system.zero()
        for number, level in enumerate(case.excavation.stages_m, 1):
            new = [(count + i, one) for i, one in enumerate(case.supports) if one.installed == number]
            for row, one in new:  # a jack puts in the preload, and the support is then locked off
                system.contacts[row, 0] = values[f"{one.name}.preload_kn_m"]
            if status == DONE and any(system.contacts[row, 0] for row, _ in new):
                status = solve_stage(system, loads, self.rules)
            for row, one in new:
                system.laws[row, [0, 5]] = values[f"{one.name}.stiffness_kn_m_m"], -1e12 * (one.kind == "slab")
            removed = [count + i for i, one in enumerate(case.supports) if one.removed == number]
            system.laws[removed], system.contacts[removed] = 0, 0
            if status == DONE:
                status = solve_stage(system, loads := dig_to(level), self.rules)
            yield status, system
            if status != DONE:
                return
