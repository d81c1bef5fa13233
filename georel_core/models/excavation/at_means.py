"""One run of an excavation, with every input at its mean."""

from dataclasses import dataclass

import numpy as np

from georel_core.base.records import Array
from georel_core.base.run_counts import COLLAPSED, DONE
from georel_core.base.threads import one_blas_thread
from georel_core.fe.system import System
from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.excavation.floor import Floor, floor_of
from georel_core.models.excavation.model import ExcavationModel
from georel_core.models.excavation.runs import heaves
from georel_core.models.excavation.section import Side
from georel_core.models.layers import Values, each_run
from georel_core.reliability.marginals import mean_of


@dataclass(frozen=True, eq=False)
class Response:
    """Along one wall, its deflection towards the pit, its moment and its shear; behind it, the settlement."""

    depth_m: Array
    deflection_mm: Array
    moment_knm_m: Array
    shear_kn_m: Array
    distance_m: Array
    settlement_mm: Array

    @property
    def heaves(self) -> bool:
        """Whether the ground behind the wall rises so much that the model cannot give its settlement."""
        return bool(heaves(self.settlement_mm))


@dataclass(frozen=True)
class Stage:
    """``walls`` are the near one and any far one, and ``forces`` are in the order of the case's capacities.

    One that the run did not finish has neither, and ``ended`` says why.
    """

    floor: Floor
    walls: tuple[Response, ...] = ()
    forces: tuple[float, ...] = ()
    ended: str = ""


def means_of(case: ExcavationCase) -> Values:
    """Of every input, by name."""
    inputs = case.inputs
    return next(each_run(inputs.names, np.array([[mean_of(case.variables[name]) for name in inputs.names]])))


def floors_at_means(case: ExcavationCase, measured: Values | None = None) -> list[Floor]:
    """For each stage, with any inputs that have been measured in place of their means. They need no run."""
    model = ExcavationModel.of(case)
    values = {**means_of(case), **(measured or {})}
    return [floor_of(model, values, stage) for stage in range(len(case.excavation.stages_m))]


def run_at_means(case: ExcavationCase) -> list[Stage]:
    """Every stage, whether or not the run reaches it."""
    model = ExcavationModel.of(case)
    stages = [Stage(floor, ended="it is not reached") for floor in floors_at_means(case)]
    with one_blas_thread():
        for number, (status, system) in enumerate(model.stages(means_of(case))):
            floor = stages[number].floor
            if status == DONE:
                walls = tuple(_response(model, system, side) for side in model.section.sides)
                stages[number] = Stage(floor, walls, tuple(model.forces(system).tolist()))
            else:
                stages[number] = Stage(floor, ended="it collapses" if status == COLLAPSED else "it does not converge")
    return stages


def _response(model: ExcavationModel, system: System, side: Side) -> Response:
    depth_m, moment, shear = model.wall_forces(system, side)
    left_mm, down_mm = -1000 * system.displacements.T
    distance_m = np.abs(model.section.layout.nodes[side.surface, 0] - side.x_m)
    return Response(depth_m + 0.0, side.outward * left_mm[side.wall], moment, shear, distance_m, down_mm[side.surface])
