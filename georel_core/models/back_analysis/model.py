"""One run of the tunnel, by the stress reduction method (Panet and Guenot 1982).

The opening's support falls to the share β of the initial stress, the lining goes in, and the rest is released.
"""

import math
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
from georel_core.models.ground import LayerValues, at_rest, soil_of
from georel_core.models.layers import Values, each_run, of_layer
from georel_core.reliability.methods.runner import Outcomes

COLLAPSE = 0.06  # of the tunnel's width: ground that moves more has collapsed
_X, _Y = range(2)


@dataclass(frozen=True, eq=False)
class TunnelModel:
    """From standard normal variables to the outputs that ``Columns`` describes.

    ``basis`` holds the fields' terms at the integration points of the layer that varies.
    """

    case: BackAnalysisCase
    section: Section
    variables: Variables
    basis: Array
    rules: Rules

    @classmethod
    def of(
        cls, case: BackAnalysisCase, uniform: bool = False, steps: int = 3, tolerance: float = 1e-3
    ) -> "TunnelModel":
        """Mesh a case. With ``uniform``, each field is one variable. ``steps`` and ``tolerance`` are the solver's."""
        section = section_of(case)
        variables = Variables.of(case, uniform)
        layer_names = np.array([layer.name for layer in case.layers])
        in_varying_layer = layer_names[section.layer] == case.fields.layer
        basis = variables.basis(section.layout.soil.places[in_varying_layer])
        rules = Rules(steps=steps, tolerance=tolerance, force_kn=1e-3, collapse_m=COLLAPSE * case.tunnel.width_m)
        return cls(case, section, variables, basis, rules)

    @property
    def columns(self) -> Columns:
        """Which output is in which column, on this mesh."""
        layout = self.section.layout
        return Columns(offsets_m=layout.nodes[self.section.surface, _X], lining_m=layout.beams.places)

    def __call__(self, u: Array) -> Outcomes:
        """A run for each row of ``u``. The outputs of one that collapses or does not converge are NaN."""
        outputs = np.full((len(u), self.columns.width), np.nan)
        statuses = np.full(len(u), DONE)
        fields = self.variables.field_values(u, self.basis)
        scalars = self.variables.scalar_values(u)
        for run, values in enumerate(each_run(self.variables.scalars.names, scalars)):
            status, run_outputs = self._run(values, {name: field[run] for name, field in fields.items()})
            statuses[run] = status
            if status == DONE:
                outputs[run] = run_outputs
        return Outcomes(outputs, statuses)

    def _run(self, values: Values, fields: dict[str, Array]) -> tuple[int, Array | None]:
        """How one run ended, and its outputs if it ended well."""
        layers = self.case.layers
        layout = self.section.layout
        layer_values = self._layer_values(values, fields)
        depth = -layout.soil.places[:, _Y]
        rest = at_rest(layers, layer_values, self.section.layer, depth, pore=0.0)
        nail_cohesion = np.where(self.section.nailed, values["nail_cohesion_kpa"], 0.0)
        system = System(layout, soil_of(layers, layer_values, rest, nail_cohesion))
        weight = layout.weight(rest.unit_weight)

        # Release the share 1 − β of the stress on the unlined opening.
        status = solve_stage(system, weight, self.rules, 1 - values["relaxation"])
        if status != DONE:
            return status, None
        unlined_mm = self._inside_mm(system)

        # Build the lining, with EA in kN/m and EI in kN·m²/m, and release the rest in a third as many steps.
        system.build_beams(1e6 * values["lining_axial_gn_m"], 1e3 * values["lining_bending_mn_m2_m"])
        status = solve_stage(system, weight, replace(self.rules, steps=math.ceil(self.rules.steps / 3)))
        if status != DONE:
            return status, None

        settlement_mm = -1000 * system.displacements[self.section.surface, _Y]
        inside_mm = self._inside_mm(system)
        force, moment = system.beam_forces
        raised_share = self._raised_share(layer_values)
        return DONE, np.concatenate([settlement_mm, inside_mm, inside_mm - unlined_mm, -force, -moment, [raised_share]])

    def _layer_values(self, values: Values, fields: dict[str, Array]) -> list[LayerValues]:
        """Each layer's inputs, with the fields in place of their means. A given Eoed keeps its ratio to E50."""
        layer_values = []
        for layer in self.case.layers:
            parameters = of_layer(layer, {**values, **fields})
            if "oedometric_mpa" in parameters:
                nominal_mpa = values[f"{layer.name}.stiffness_mpa"]
                parameters["oedometric_mpa"] = parameters["oedometric_mpa"] * parameters["stiffness_mpa"] / nominal_mpa
            layer_values.append(parameters)
        return layer_values

    def _raised_share(self, layer_values: list[LayerValues]) -> float:
        """The largest share of any Hardening Soil layer's points at which Eur is too low, and so is raised."""
        largest = 0.0
        for layer, parameters in zip(self.case.layers, layer_values, strict=True):
            if layer.model == "hardening-soil" and "unloading_mpa" in parameters:
                too_low = parameters["unloading_mpa"] < LEAST_UNLOADING * parameters["stiffness_mpa"]
                largest = max(largest, float(np.mean(too_low)))
        return largest

    def _inside_mm(self, system: System) -> Array:
        """The crown's settlement, and the convergence across the widest level, positive inward."""
        crown, left, right = 1000 * system.displacements[self.section.marks]
        return np.array([-crown[_Y], left[_X] - right[_X]])
