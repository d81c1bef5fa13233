"""One run of an excavation with every input at its mean, as a designer would check it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from georel_core.analyses.excavation_parts.options import ExcavationOptions
from georel_core.analyses.frame.analysis import Analysis, TextRows
from georel_core.base.errors import InputError
from georel_core.charts import excavation as charts
from georel_core.models.excavation import wording
from georel_core.models.excavation.at_means import Response, Stage, run_at_means
from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.ground import stiffness_notes

FLOOR_TITLE = "The floor's factors of safety"


class AtMeans(Analysis[ExcavationCase, ExcavationOptions]):
    """Every stage's movements, forces and floor."""

    name = "excavation"
    title = "Excavation"

    def run(self) -> None:
        """It takes a second or less."""
        options = self.options
        case = self.case
        if options.runs or options.readings or options.casing or options.samples or options.at:
            raise InputError(
                "one run gives no probability, so a survey, --runs, --samples and --at need random inputs."
            )
        self.stages = self.context.once("Running it once…", case.mechanics, lambda: run_at_means(case))
        self.stage = min(options.shown_stage or len(self.stages), len(self.stages)) - 1
        self.floors = [stage.floor for stage in self.stages]
        self.labels = wording.stage_labels(case, self.floors)
        self.warnings = wording.floor_warnings(case, self.floors)
        self.warnings += [f"{self.labels[k]}: {stage.ended}." for k, stage in enumerate(self.stages) if stage.ended][:1]
        rising = {k: wall for k, stage in enumerate(self.stages) for wall in stage.walls if wall.heaves}
        self.warnings += wording.heave_warnings({k: -wall.settlement_mm.min() for k, wall in rising.items()})
        for column, (name, capacity) in enumerate(case.capacities.items()):
            forces = [stage.forces[column] for stage in self.stages if stage.forces]
            if capacity and max(forces, default=0) > capacity:
                self.warnings.append(
                    f"{self.labels[int(np.argmax(forces))]}: {name} is {max(forces):.0f}, over its capacity of "
                    f"{capacity:g}."
                )
        deflections_mm = [max((wall.deflection_mm.max() for wall in stage.walls), default=0) for stage in self.stages]
        if max(deflections_mm) > (limit_mm := case.readings.deflection_limit_mm or np.inf):
            self.warnings.append(
                f"{self.labels[int(np.argmax(deflections_mm))]}: the deflection is {max(deflections_mm):.1f} mm, "
                f"over its limit of {limit_mm:g}."
            )
        self.notes = [*stiffness_notes(case.layers), *wording.case_notes(case)]

    def headline(self) -> str:
        """Of the stage that is shown."""
        stage = self.stages[self.stage]
        start = f"{self.labels[self.stage]}, with every input at its mean:"
        if not stage.walls:
            return f"{start} {stage.ended}."
        wall = stage.walls[0]
        ground = f"the ground behind it settles {wall.settlement_mm.max():.1f} mm"
        if wall.heaves:
            ground = "this model cannot give the settlement"
        return (
            f"{start} the wall deflects {wall.deflection_mm.max():.1f} mm, its largest moment is {stage.forces[0]:.0f} "
            f"kN·m/m, and {ground}."
        )

    def assumptions(self) -> str:
        """The model."""
        return (
            f"{wording.model_text(self.case)}. It is one run, with no factor on any strength or load, and no "
            "probability."
        )

    def pictures(self) -> list[go.Figure]:
        """The wall's deflection and moment in every stage."""
        return charts.by_stage(self.labels, [stage.walls for stage in self.stages])[:2]

    def more_figures(self) -> list[go.Figure]:
        """Its shear, the ground behind it, and the section."""
        along = charts.by_stage(self.labels, [stage.walls for stage in self.stages])
        return [*along[2:], charts.section(self.case, self.stage)]

    def text_tables(self) -> dict[str, TextRows]:
        """The largest of each quantity, and the floor."""
        rows = []
        for number, (label, stage) in enumerate(zip(self.labels, self.stages, strict=True)):
            row = {"Stage": label} | dict.fromkeys(["Deflection (mm)", "Settlement (mm)", *self.case.capacities], "")
            row["Deflection (mm)"] = stage.ended or _each(stage.walls, _deflection)
            row["Settlement (mm)"] = _each(stage.walls, _settlement)
            names = list(self.case.capacities)
            if stage.forces:
                row |= {names[column]: f"{stage.forces[column]:.0f}" for column in self.case.forces_in(number)}
            rows.append(row)
        return {"The largest of each": rows, FLOOR_TITLE: wording.floor_rows(self.labels, self.floors)}

    def document(self) -> dict[str, Any]:
        """Every stage. One that the run did not finish has nulls, and ``ended`` says why."""
        stages = [self._stage_document(number, stage) for number, stage in enumerate(self.stages)]
        return {"stages": stages, "warnings": self.warnings, "notes": self.notes}

    def _stage_document(self, number: int, stage: Stage) -> dict[str, Any]:
        near, far, *_ = (*stage.walls, None, None)
        supports = [
            {"name": support.name, "load_kn_m": stage.forces[2 + row] if stage.forces else None}
            for row, support in enumerate(self.case.supports)
            if support.is_in_place(number)
        ]
        return {
            "depth_m": self.case.excavation.stages_m[number],
            **_wall_document(near),
            "supports": supports,
            "floor": stage.floor,
            "floor_fails": bool(stage.floor.failure),
            "far_side": _wall_document(far) if far else None,
            "ended": stage.ended or None,
        }


def _each(walls: Sequence[Response], text: Callable[[Response], str]) -> str:
    return "; far side ".join(map(text, walls))


def _deflection(wall: Response) -> str:
    return f"{wall.deflection_mm.max():.1f}"


def _settlement(wall: Response) -> str:
    return f"heaves {-wall.settlement_mm.min():.1f}" if wall.heaves else f"{wall.settlement_mm.max():.1f}"


def _wall_document(wall: Response | None) -> dict[str, float | None]:
    keys = "deflection_mm", "settlement_mm", "heave_mm", "moment_knm_m", "shear_kn_m"
    if wall is None:
        return dict.fromkeys(keys)
    along = (
        wall.deflection_mm,
        wall.settlement_mm,
        -wall.settlement_mm,
        np.abs(wall.moment_knm_m),
        np.abs(wall.shear_kn_m),
    )
    return {key: max(float(values.max()), 0.0) + 0.0 for key, values in zip(keys, along, strict=True)}
