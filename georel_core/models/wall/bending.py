"""A wall's curvature κ from its conditioned profile, and its bending moment M = EI·κ against its capacity."""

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
    """The bending stiffness EI and the moment capacity of each metre of wall.

    The casing is taken to be cast in the wall, down to ``toe_m``.
    """

    uncracked_mn_m2: float = Field(gt=0, le=1e6, title="EI, uncracked (MN·m² per m)")
    cracked_mn_m2: float = Field(gt=0, le=1e6, title="EI, cracked (MN·m² per m)")
    capacity_knm: float = Field(gt=0, le=1e7, title="Moment capacity (kN·m per m)")
    toe_m: float | None = Field(None, gt=0, title="Depth of the wall's toe (m)")

    @model_validator(mode="after")
    def _cracking_softens(self) -> Self:
        if self.cracked_mn_m2 > self.uncracked_mn_m2:
            raise ValueError("the cracked stiffness cannot be over the uncracked one")
        return self


class Moment(Case):
    """The bending moment for one stiffness.

    ``largest_knm`` is the 5, 50 and 95 % points of its size at the worst depth, in kN·m/m. ``over_capacity`` is the
    probability that it is over the capacity at any depth.
    """

    largest_knm: tuple[float, float, float]
    over_capacity: Probability


class Stress(Case):
    """The moments of a cracked and of an uncracked wall. ``depth_m`` is where the median curvature is largest."""

    depth_m: float
    capacity_knm: float
    cracked: Moment
    uncracked: Moment

    @property
    def text(self) -> str:
        """Both moments with their intervals, and both probabilities, in sentences."""
        cracked = _moment_text(self.cracked, "cracked")
        uncracked = _moment_text(self.uncracked, "uncracked")
        return (
            f"The largest bending moment, near {self.depth_m:g} m, is {cracked} and {uncracked}. The probability that "
            f"any depth is over the capacity of {self.capacity_knm:,.0f} is "
            f"{self.cracked.over_capacity.brief} cracked and "
            f"{self.uncracked.over_capacity.brief} uncracked. Any moment before the baseline is left out."
        )

    @property
    def brief(self) -> str:
        """The two probabilities alone, in one line."""
        return (
            f"Over its moment capacity: {self.cracked.over_capacity.text} cracked, "
            f"{self.uncracked.over_capacity.text} uncracked"
        )


def _moment_text(moment: Moment, state: str) -> str:
    low, median, high = moment.largest_knm
    return f"{median:,.0f} kN·m/m {state} ({low:,.0f} to {high:,.0f}, 90 %)"


@dataclass(frozen=True, eq=False)
class Curvature:
    """Draws of the curvature in 1/km, which is mm/m², as (draws, depths). Times EI in MN·m² it gives kN·m."""

    depth_m: Array
    draws: Array

    @property
    def band(self) -> Array:
        """The 5, 50 and 95 % points, as (3, depths)."""
        return np.quantile(self.draws, [0.05, 0.5, 0.95], axis=0)

    def stress(self, section: WallSection) -> Stress:
        """|M| = EI·|κ| against the section's capacity, for its cracked and its uncracked stiffness."""
        _, median_curvature, _ = self.band
        worst = np.abs(median_curvature).argmax()
        at_worst_depth = np.abs(self.draws[:, worst])
        at_any_depth = np.abs(self.draws).max(axis=1)

        def moment(stiffness: float) -> Moment:
            low, median, high = np.quantile(stiffness * at_worst_depth, [0.05, 0.5, 0.95]).tolist()
            over = int((stiffness * at_any_depth > section.capacity_knm).sum())
            over_capacity = Probability.from_counts(over, at_any_depth.size)
            return Moment(largest_knm=(low, median, high), over_capacity=over_capacity)

        return Stress(
            depth_m=round(float(self.depth_m[worst]), 1),
            capacity_knm=section.capacity_knm,
            cracked=moment(section.cracked_mn_m2),
            uncracked=moment(section.uncracked_mn_m2),
        )


def curvature(conditioned: Conditioned | None, seed: int, toe_m: float | None = None) -> Curvature | None:
    """κ = (w(z − g) − 2·w(z) + w(z + g))/g² for each draw of the true profile w, down to the wall's toe.

    The gauge length g is 1 m, or the readings' spacing if that is longer. A probe's bias is a lean, so it adds no
    curvature. It gives None for a baseline, a resultant of two axes, or too short a casing.
    """
    if conditioned is None or len(conditioned.models) != 1:
        return None
    depth, shapes = conditioned.draw(DRAWS, seed)
    gauge = max(GAUGE_M, float(np.median(np.diff(conditioned.profile.depth_m))))
    bottom = min(depth[-1], toe_m or np.inf)
    centres = depth[(depth >= depth[0] + gauge - 1e-6) & (depth <= bottom - gauge + 1e-6)]
    if centres.size < 3:
        return None
    above = _interpolation_matrix(depth, centres - gauge)
    centre = _interpolation_matrix(depth, centres)
    below = _interpolation_matrix(depth, centres + gauge)
    second_difference = above - 2 * centre + below
    return Curvature(centres, shapes.astype(float) @ second_difference / gauge**2)


def _interpolation_matrix(depth: Array, wanted: Array) -> Array:
    """The matrix that takes rows of values at ``depth`` linearly to the ``wanted`` depths."""
    return np.array([np.interp(wanted, depth, row) for row in np.eye(depth.size)])
