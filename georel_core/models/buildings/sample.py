"""One run of the buildings' model in full, for drawing."""

from dataclasses import dataclass

import numpy as np

from georel_core.base.records import Array
from georel_core.base.threads import one_blas_thread
from georel_core.models.buildings import kernels
from georel_core.models.buildings.ground import trough
from georel_core.models.buildings.model import EXCEEDED, BuildingsModel, FoundedBuilding
from georel_core.models.buildings.variables import FieldVariables

_GRID_LINES = 110
_MARGIN_M = 4


@dataclass(frozen=True, eq=False)
class Facades:
    """One building in one run.

    ``footings_m`` are its sliders in plan, and ``ground_mpa`` the ground's modulus under each. ``strain_percent`` is
    the tensile strain at points of the façades, and ``place`` is each one's distance round the building and its height.
    """

    name: str
    footings_m: Array
    ground_mpa: Array
    place: Array
    strain_percent: Array
    characteristic_percent: float


@dataclass(frozen=True, eq=False)
class Sample:
    """One run. ``settlement_mm`` is the greenfield's, as (y, x), and NaN in the excavation and past the buildings."""

    x_m: Array
    y_m: Array
    settlement_mm: Array
    buildings: tuple[Facades, ...]


def one_sample(model: BuildingsModel, seed: int) -> Sample:
    """Draw one set of random variables, and give the settlement in plan and every building's strains for it."""
    u = np.random.default_rng([seed, 7]).standard_normal((1, model.variables.dimension))
    excavation = model.case.excavation
    corners = np.vstack([building.corners for building in model.case.buildings])
    extent = np.vstack([excavation.start_m, excavation.end_m, corners])
    x, y = np.linspace(extent.min(axis=0) - _MARGIN_M, extent.max(axis=0) + _MARGIN_M, _GRID_LINES).T
    along_wall, left_of_wall = excavation.local(np.stack(np.meshgrid(x, y), -1).reshape(-1, 2))

    def on_grid(field: FieldVariables) -> Array:
        basis = field.basis_at(along_wall)
        return field.from_normal(basis.terms @ u[0, field.columns], basis.variance)

    settlement_percent = on_grid(model.variables.settlement_percent) * model.variables.scalar("settlement_factor", u)
    width_ratio = on_grid(model.variables.width_ratio)
    shape = trough(np.abs(left_of_wall) / (width_ratio * excavation.depth_m))
    settlement_mm = 10 * excavation.depth_m * settlement_percent * shape.settlement  # 1 % of a metre is 10 mm

    # The fields are expanded only along the buildings, so nothing is shown far past them.
    corners_along, _ = excavation.local(corners)
    behind_wall = model.case.side * left_of_wall >= 0
    beside_buildings = (along_wall >= corners_along.min() - 2) & (along_wall <= corners_along.max() + 2)
    shown_mm = np.where(behind_wall & beside_buildings, settlement_mm, np.nan)
    facades = tuple(_facades(model, founded, u) for founded in model.founded)
    return Sample(x, y, shown_mm.reshape(y.size, x.size), facades)


def _facades(model: BuildingsModel, founded: FoundedBuilding, u: Array) -> Facades:
    """``u`` has a single row."""
    structure = founded.structure
    with one_blas_thread():
        tensile, _ = model.tensile(founded, u)
    (characteristic,) = kernels.upper_quantile(tensile, structure.area, EXCEEDED)
    return Facades(
        name=founded.building.name,
        footings_m=founded.building.in_plan(structure.points),
        ground_mpa=model.ground_at(founded, u).modulus_kpa[0] / 1000,
        place=structure.place,
        strain_percent=100 * tensile[0],
        characteristic_percent=100 * float(characteristic),
    )
