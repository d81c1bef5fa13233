"""One run of the tunnel, by the stress reduction method (Panet and Guenot 1982).

The opening's support falls to the share β of the initial stress, the lining goes in, and the rest is released.
"""

from dataclasses import dataclass, replace

import numpy as np

from georel_core.base.records import Array
from georel_core.base.run_counts import DONE
from georel_core.fe.materials import LEAST_UNLOADING
from georel_core.fe.staging import Rules, solve_stage
from georel_core.fe.system import System
from georel_core.models.back_analysis.case import BackAnalysisCase
from georel_core.models.back_analysis.outputs import Columns
from georel_core.models.back_analysis.section import Section, section_of
from georel_core.models.back_analysis.variables import Variables
from georel_core.models.ground import at_rest, soil_of
from georel_core.models.layers import Values, each_run, of_layer
from georel_core.reliability.methods.runner import Outcomes

COLLAPSE = 0.06  # of the tunnel's width: ground that moves more has collapsed


@dataclass(frozen=True, eq=False)
class TunnelModel:
    """``basis`` is the fields' at the varying layer's integration points."""

    case: BackAnalysisCase
    section: Section
    variables: Variables
    basis: Array
    rules: Rules

    @classmethod
    def of(
        cls, case: BackAnalysisCase, uniform: bool = False, steps: int = 3, tolerance: float = 1e-3
    ) -> "TunnelModel":
        section, variables = section_of(case), Variables.of(case, uniform)
        names = np.array([layer.name for layer in case.layers])
        basis = variables.basis(section.layout.soil.places[names[section.layer] == case.fields.layer])
        return cls(case, section, variables, basis, Rules(steps, tolerance, 1e-3, COLLAPSE * case.tunnel.width_m))

    @property
    def columns(self) -> Columns:
        return Columns(self.section.layout.nodes[self.section.surface, 0], self.section.layout.beams.places)

    def __call__(self, u: Array) -> Outcomes:
        found, statuses = np.full((len(u), self.columns.width), np.nan), np.full(len(u), DONE)
        fields = self.variables.field_values(u, self.basis)
        for run, values in enumerate(each_run(self.variables.scalars.names, self.variables.scalar_values(u))):
            statuses[run], outputs = self._run(values, {name: field[run] for name, field in fields.items()})
            if statuses[run] == DONE:
                found[run] = outputs
        return Outcomes(found, statuses)

    def _run(self, values: Values, fields: dict[str, Array]) -> tuple[int, Array]:
        case, section, layout = self.case, self.section, self.section.layout
        given, raised = [of_layer(layer, {**values, **fields}) for layer in case.layers], [0.0]
        for layer, own in zip(case.layers, given, strict=True):
            if "oedometric_mpa" in own:  # it keeps its ratio to a stiffness that varies
                own["oedometric_mpa"] = (
                    own["oedometric_mpa"] * own["stiffness_mpa"] / values[f"{layer.name}.stiffness_mpa"]
                )
            if layer.model == "hardening-soil" and "unloading_mpa" in own:
                raised.append(float(np.mean(own["unloading_mpa"] < LEAST_UNLOADING * own["stiffness_mpa"])))
        rest = at_rest(case.layers, given, section.layer, -layout.soil.places[:, 1], 0.0)
        system = System(layout, soil_of(case.layers, given, rest, values["nail_cohesion_kpa"] * section.nailed))
        weight = layout.weight(rest.unit_weight)

        def inside() -> Array:
            crown, left, right = 1000 * system.displacements[section.marks]
            return np.array([-crown[1], left[0] - right[0]])

        status, unlined = solve_stage(system, weight, self.rules, 1 - values["relaxation"]), inside()
        system.build_beams(1e6 * values["lining_axial_gn_m"], 1e3 * values["lining_bending_mn_m2_m"])
        if status == DONE:
            status = solve_stage(system, weight, replace(self.rules, steps=-(-self.rules.steps // 3)))
        force, moment = system.beam_forces
        trough = -1000 * system.displacements[section.surface, 1]
        return status, np.concatenate([trough, inside(), inside() - unlined, -force, -moment, [max(raised)]])
