"""Is the wall overstressed? Curvature from the conditioned profile, and the bending moment M = EI·κ."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from georel_core.base.case import Case
from georel_core.base.probability import Probability
from georel_core.base.records import Array
from georel_core.models.wall.conditioned import Conditioned

DRAWS = 2000
GAUGE_M = 1.0  # either side, for the second difference


class WallSection(Case):
    """For each metre of wall. The casing is taken to be cast in it, down to ``toe_m``."""

    uncracked_mn_m2: float = Field(gt=0, le=1e6)
    cracked_mn_m2: float = Field(gt=0, le=1e6)
    capacity_knm: float = Field(gt=0, le=1e7)
    toe_m: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _cracking_softens(self) -> Self:
        if self.cracked_mn_m2 > self.uncracked_mn_m2:
            raise ValueError("the cracked stiffness cannot be over the uncracked one")
        return self


class Moment(Case):
    """The 5, 50 and 95 % points of its size at the worst depth, in kN·m/m, and the probability at any depth."""

    largest_knm: tuple[float, float, float]
    over_capacity: Probability


class Stress(Case):
    depth_m: float
    capacity_knm: float
    cracked: Moment
    uncracked: Moment

    @property
    def text(self) -> str:
        each = (
            f"{one.largest_knm[1]:,.0f} kN·m/m {name} ({one.largest_knm[0]:,.0f} to {one.largest_knm[2]:,.0f}, 90 %)"
            for name, one in (("cracked", self.cracked), ("uncracked", self.uncracked))
        )
        return (
            f"The largest bending moment, near {self.depth_m:g} m, is {' and '.join(each)}. The probability that "
            f"any depth is over the capacity of {self.capacity_knm:,.0f} is "
            f"{self.cracked.over_capacity.with_interval} cracked and "
            f"{self.uncracked.over_capacity.with_interval} uncracked. Any moment before the baseline is left out."
        )

    @property
    def brief(self) -> str:
        return (
            f"Over its moment capacity: {self.cracked.over_capacity.text} cracked, "
            f"{self.uncracked.over_capacity.text} uncracked"
        )


@dataclass(frozen=True, eq=False)
class Curvature:
    """In 1/km, which is mm/m², as (draws, depths). Times EI in MN·m² it gives kN·m."""

    depth_m: Array
    draws: Array

    @property
    def band(self) -> Array:
        return np.quantile(self.draws, [0.05, 0.5, 0.95], axis=0)

    def stress(self, section: WallSection) -> Stress:
        largest, worst = np.abs(self.draws).max(axis=1), np.abs(self.band[1]).argmax()

        def moment(stiffness: float) -> Moment:
            low, middle, high = np.quantile(stiffness * np.abs(self.draws[:, worst]), [0.05, 0.5, 0.95]).tolist()
            over = int((stiffness * largest > section.capacity_knm).sum())
            return Moment(largest_knm=(low, middle, high), over_capacity=Probability.from_counts(over, largest.size))

        depth = round(float(self.depth_m[worst]), 1)
        cracked, uncracked = moment(section.cracked_mn_m2), moment(section.uncracked_mn_m2)
        return Stress(depth_m=depth, capacity_knm=section.capacity_knm, cracked=cracked, uncracked=uncracked)


def curvature(conditioned: Conditioned | None, seed: int, toe_m: float | None = None) -> Curvature | None:
    """None for a baseline, a resultant of two axes, or too short a casing.

    A probe's bias is a lean, and bends nothing.
    """
    if conditioned is None or len(conditioned.models) != 1:
        return None
    depth, shapes = conditioned.draw(DRAWS, seed)
    gauge = max(GAUGE_M, float(np.median(np.diff(conditioned.profile.depth_m))))
    at = depth[(depth >= depth[0] + gauge - 1e-6) & (depth <= min(depth[-1], toe_m or np.inf) - gauge + 1e-6)]
    if at.size < 3:
        return None
    weights = sum(
        k * np.array([np.interp(at + side * gauge, depth, row) for row in np.eye(depth.size)])
        for k, side in ((1, -1), (-2, 0), (1, 1))
    )
    return Curvature(at, shapes.astype(float) @ weights / gauge**2)
