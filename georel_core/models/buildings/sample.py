"""One run of the buildings' model in full, for drawing."""

from dataclasses import dataclass

import numpy as np

from georel_core.base.records import Array
from georel_core.base.threads import one_blas_thread
from georel_core.models.buildings import kernels
from georel_core.models.buildings.ground import trough
from georel_core.models.buildings.model import EXCEEDED, BuildingsModel


@dataclass(frozen=True, eq=False)
class Facades:
    """``place`` is each point's distance round the building and its height."""

    name: str
    footings_m: Array
    ground_mpa: Array
    place: Array
    strain_percent: Array
    characteristic_percent: float


@dataclass(frozen=True, eq=False)
class Sample:
    """``settlement_mm`` is the greenfield's on a plan grid, and NaN in the excavation."""

    x_m: Array
    y_m: Array
    settlement_mm: Array
    buildings: tuple[Facades, ...]


def one_sample(model: BuildingsModel, seed: int) -> Sample:
    case, variables, dig = model.case, model.variables, model.case.excavation
    u, found = np.random.default_rng([seed, 7]).standard_normal((1, variables.dimension)), []
    for one in model.founded:
        with one_blas_thread():
            tensile, built = model.tensile(one, u)[0], one.structure
        characteristic = 100 * float(kernels.upper_quantile(tensile, built.area, EXCEEDED)[0])
        footings, ground = one.building.in_plan(built.points), model.ground_at(one, u)[0][0] / 1000
        found.append(Facades(one.building.name, footings, ground, built.place, 100 * tensile[0], characteristic))
    corners = np.vstack([dig.start_m, dig.end_m, *(one.corners for one in case.buildings)])
    x, y = np.linspace(corners.min(axis=0) - 4, corners.max(axis=0) + 4, 110).T
    along, distance = dig.local(np.stack(np.meshgrid(x, y), -1).reshape(-1, 2))
    bases = [expansion.at(along) for expansion in variables.along]
    peak, width = (
        np.maximum(field.values(basis @ u[0, columns], (basis**2).sum(axis=1)), 1e-3 * field.mean)
        for field, basis, columns in zip(variables.fields, bases, variables.field_columns, strict=False)
    )
    settlement = 10 * dig.depth_m * peak * trough(np.abs(distance) / (width * dig.depth_m))[0]
    reach = dig.local(corners[2:])[0]  # the fields are drawn only along the buildings
    shown = (case.side * distance >= 0) & (along >= reach.min() - 2) & (along <= reach.max() + 2)
    return Sample(x, y, np.where(shown, settlement, np.nan).reshape(y.size, x.size), tuple(found))
