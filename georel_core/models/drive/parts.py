"""An asset as parts, each short enough to have one trough width, and the share of its limit that each takes.

A façade is an equivalent beam (Camós et al. 2016), with the straight tunnel's zones and strains. A pipe follows the
ground at its own depth (O'Reilly and New 1982; Attewell, Yeates and Selby 1986; Bracegirdle et al. 1996). With w″ its
curvature, ε its axial strain where that is tensile, D its diameter and L the spacing of its joints:

    strain = ε + |w″|·D/2,     rotation = |w″|·L,     pull-out = ε·L

Track follows the surface. With g between its rails, n across it and b the base of its twist (as in EN 13848-1):

    cant = g·|∂w/∂n|,     twist = g·b·|∂²w/∂s∂n|
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import scipy
import shapely

from georel_core.base.random_input import Distribution
from georel_core.base.records import Array
from georel_core.models.drive import kernels
from georel_core.models.drive.assets import Asset, Building, Pipe, Track
from georel_core.models.drive.ground import Ground, Near
from georel_core.models.tunnel import kernels as beams
from georel_core.models.tunnel.beam import SMALLEST_E_OVER_G, rules_of
from georel_core.models.tunnel.case import Damage
from georel_core.reliability.marginals import marginal

_LONGEST_PIECE_M = 25.0
_IN_LINE_M = 0.1  # a corner this near the line of its neighbours does not end a façade
_SHORTEST_FACADE_M = 0.5
_NODES_IN_A_WIDTH = 4
_MOST_NODES = 160


@dataclass(frozen=True, eq=False)
class Part:
    """A façade, or a length of a line."""

    asset: Asset
    start: Array
    end: Array

    @property
    def ends(self) -> Array:
        """As two rows."""
        return np.array([self.start, self.end])

    @cached_property
    def length_m(self) -> float:
        """In plan."""
        return float(np.linalg.norm(self.end - self.start))

    @property
    def below_m(self) -> float:
        """Its depth."""
        return self.asset.depth_m if isinstance(self.asset, Pipe) else 0.0

    def nodes(self, near: list[Near], fineness: float) -> Array:
        """Evenly spaced, with their direction, several to the width of a narrow trough."""
        width_m = min(
            each.k_values[each.k_values.size // 4] * max(each.cells["depth"].min() - self.below_m, 1) for each in near
        )
        count = int(np.clip(np.ceil(fineness * _NODES_IN_A_WIDTH * self.length_m / width_m), 4, _MOST_NODES)) + 1
        nodes = np.empty((count, 4))
        nodes[:, :2] = self.start + np.linspace(0, 1, count)[:, None] * (self.end - self.start)
        nodes[:, 2:] = (self.end - self.start) / self.length_m
        return nodes

    def shares(self, ground: Ground, near: list[Near], nodes: Array, faces_m: Array, damage: Damage) -> Array:
        """Of its limit, as (draws, the strains or measures that each have their own error)."""
        asset = self.asset
        if isinstance(asset, Building):
            movements = ground.movements(near, nodes, faces_m, 3)
            rules = rules_of(damage)
            zones = kernels.wall_zones(movements, self.length_m / (len(nodes) - 1), rules.cutoff)
            strains = beams.strains_of_zones(zones, asset.height_m, _e_over_g(asset.e_over_g, len(movements)), rules)
            return np.asarray(strains / (asset.strain_limit_percent / 100))
        movements = ground.movements(near, nodes, faces_m, 4 if isinstance(asset, Pipe) else 6, self.below_m)
        measures = _of_pipe(asset, movements) if isinstance(asset, Pipe) else _of_track(asset, movements)
        limits = asset.limits.values()
        return np.column_stack(
            [each.max(axis=1) / limit for each, limit in zip(measures, limits, strict=True) if limit]
        )


def _of_pipe(pipe: Pipe, movements: Any) -> tuple[Array, ...]:
    curvature = np.abs(movements[:, kernels.CURVATURE])
    tension = np.maximum(movements[:, kernels.STRAIN], 0)
    joints_m = pipe.joint_spacing_m or 0.0
    return (
        100 * (tension + curvature * pipe.diameter_m / 2),
        np.degrees(curvature * joints_m),
        1000 * tension * joints_m,
    )


def _of_track(track: Track, movements: Any) -> tuple[Array, ...]:
    cant_mm = 1000 * track.gauge_m * np.abs(movements[:, kernels.CROSS_SLOPE])
    twist_mm = 1000 * track.gauge_m * track.twist_base_m * np.abs(movements[:, kernels.WARP])
    return 1000 * movements[:, kernels.SETTLEMENT], cant_mm, twist_mm


@lru_cache(maxsize=32)
def _e_over_g(e_over_g: float | Distribution, draws: int) -> Array:
    """Spread evenly over its distribution by the golden ratio."""
    normal = scipy.special.ndtri(((np.arange(draws) + 0.5) * (np.sqrt(5) - 1) / 2) % 1)
    table = np.linspace(-5, 5, 101)
    return np.maximum(np.interp(normal, table, marginal("e_over_g", e_over_g)(table)), SMALLEST_E_OVER_G)


def parts_of(asset: Asset) -> list[Part]:
    """A building's façades, or a line in straight lengths of up to 25 m."""
    outline = asset.outline
    if isinstance(asset, Building) and len(outline) > 4:
        outline = shapely.get_coordinates(shapely.simplify(shapely.Polygon(outline), _IN_LINE_M))
    parts = []
    for start, end in pairwise(outline):
        length_m = np.linalg.norm(end - start)
        if isinstance(asset, Building):
            if length_m >= _SHORTEST_FACADE_M:
                parts.append(Part(asset, start, end))
        else:
            points = np.linspace(start, end, int(np.ceil(length_m / _LONGEST_PIECE_M)) + 1)
            parts += [Part(asset, *ends) for ends in pairwise(points)]
    return parts
