"""The case's three fields and its other random inputs, as columns of standard normal variables."""

from dataclasses import dataclass

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Indices
from georel_core.models.buildings.case import Building, BuildingsCase
from georel_core.reliability.fields import MOST_POINTS, Expansion, RandomField, by_importance, expand
from georel_core.reliability.marginals import Marginal, marginal


@dataclass(frozen=True, eq=False)
class Variables:
    """The stiffness field has its own grid, of which only the cells under a footing are kept.

    ``fields`` are the largest settlement, the trough's width and the stiffness. Columns go by importance.
    """

    fields: tuple[RandomField, RandomField, RandomField]
    along: tuple[Expansion, Expansion]
    soil: Expansion
    grid_m: float
    field_columns: tuple[Indices, ...]
    scalars: dict[str, tuple[Marginal, int]]
    dimension: int

    @classmethod
    def of(cls, case: BuildingsCase) -> "Variables":
        dig, grid = case.excavation, case.ground.grid_m
        fields = dig.settlement_percent, dig.width_ratio, case.ground.stiffness_mpa
        reach = dig.local(np.vstack([one.corners for one in case.buildings]))[0]
        line = np.linspace(reach.min(), reach.max(), int(min(np.ptp(reach) / 0.5, 1000)) + 2)
        cells = np.unique(np.vstack([_cells(one, _footings(one, grid), grid) for one in case.buildings]), axis=0)
        if len(cells) > MOST_POINTS:
            raise InputError(
                f"ground.grid_m: {len(cells):,} cells lie under footings, and the limit is {MOST_POINTS:,}. Enlarge it."
            )
        expansions = expand(fields[0], line), expand(fields[1], line), expand(fields[2], cells)
        given = {"lateral_ratio": dig.lateral_ratio, "friction": case.ground.friction}
        given |= {
            f"{b.name}/{key}": getattr(b, key) for b in case.buildings for key in ("stiffness_mpa", "weight_kn_m")
        }
        marginals = {name: marginal(name, value) for name, value in given.items()}
        random = {name: one for name, one in marginals.items() if one.kind != "constant"}
        spreads = np.array([np.ptp(x := one(np.array([-1.0, 1.0]))) / x.sum() for one in random.values()])
        *columns, own = by_importance(
            [*(f.spread**2 * e.shares for f, e in zip(fields, expansions, strict=True)), spreads**2]
        )
        places = dict(zip(random, own.tolist(), strict=True))
        scalars = {name: (one, places.get(name, 0)) for name, one in marginals.items()}
        return cls(
            fields, expansions[:2], expansions[2], grid, tuple(columns), scalars, sum(map(len, columns)) + own.size
        )

    def scalar(self, name: str, u: Array) -> Array:
        one, column = self.scalars[name]
        return np.maximum(one(u[:, column]), 1e-3 * one(np.zeros(1)))

    def under(self, building: Building, patches: Array) -> tuple[Array, Array]:
        """The stiffness field's basis averaged over each patch, and the mean of its variance there."""
        steps = np.stack(np.meshgrid(*[(np.arange(8) + 0.5) / 8] * 2), -1).reshape(-1, 2)
        points = patches[:, None, ::2] + steps * (patches[:, 1::2] - patches[:, ::2])[:, None]
        cells, which = np.unique(_cells(building, points.reshape(-1, 2), self.grid_m), axis=0, return_inverse=True)
        shares = np.zeros((len(patches), len(cells)))
        np.add.at(shares, (np.arange(which.size) // len(steps), which.ravel()), 1 / len(steps))
        basis = self.soil.at(cells)
        return shares @ basis, shares @ (basis**2).sum(axis=1)


def _cells(building: Building, own: Array, grid_m: float) -> Array:
    """The middles of the cells that hold these points. The grid runs along the building's own sides."""
    return building.in_plan((np.floor(own / grid_m + 0.5)) * grid_m)


def _footings(building: Building, grid_m: float) -> Array:
    """Points that cover the footings."""
    half, wide = building.wall_m / 2, 0.499 * building.footing_m
    across, found = np.linspace(-wide, wide, int(4 * wide / grid_m) + 2), []
    for axis, (side, other) in enumerate(
        [(building.length_m, building.width_m), (building.width_m, building.length_m)]
    ):
        along = np.linspace(half - wide, side - half + wide, int(2 * side / grid_m) + 5)
        mesh = np.stack(np.meshgrid(along, np.append(half + across, other - half + across)), -1).reshape(-1, 2)
        found.append(mesh[:, ::-1] if axis else mesh)
    return np.vstack(found)
