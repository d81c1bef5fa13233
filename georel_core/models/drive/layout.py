"""Where to put new points, each chosen for what it adds about all the assets at risk.

An asset's margin, the normal score of its share of its limit, and the readings are taken as jointly normal. If the
points explain the share R² of the margin's variance, and β is the asset's reliability index, they are expected to leave

    H = E[h(Φ((R·x − β)/√(1 − R²)))]

bits in doubt, with x standard normal and h the entropy of a probability. A point's gain is the fall in Σ H.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
import shapely

from georel_core.base.errors import InputError
from georel_core.base.records import Array
from georel_core.models.drive.case import DriveCase, Polygon
from georel_core.models.drive.ground import Ground
from georel_core.models.drive.risk import FEWEST_DRAWS, Risk
from georel_core.models.tunnel.information import entropy

MOST_POINTS = 100
_MOST_CANDIDATES = 3000
_MOST_ASSETS = 60
_APART_M = 3.0
_AROUND_M = 60.0  # an asset, within which points are tried
_OFFSETS = np.array([0, -0.25, 0.25, -0.5, 0.5, -0.8, 0.8, -1.2, 1.2])  # of the bore's depth
_EXPLAINED = np.linspace(0, 1, 101)


@dataclass(frozen=True)
class Proposal:
    """``gain_bits`` is what it adds to those before it, and ``asset`` is the one that it tells most about."""

    east_m: float
    north_m: float
    gain_bits: float
    total_bits: float
    asset: str


def in_doubt(risks: Sequence[Risk], most: int) -> list[Risk]:
    """Those whose damage is most in doubt, first."""

    def doubt(risk: Risk) -> float:
        return min(risk.worst.value, 1 - risk.worst.value) if risk.worst else 0.0

    return sorted((risk for risk in risks if doubt(risk) > 1e-4), key=doubt, reverse=True)[:most]


def propose(
    case: DriveCase, ground: Ground, risks: Sequence[Risk], count: int, faces_m: Array, taken: Array
) -> list[Proposal]:
    """Points that are placed today and read with the faces there. ``taken`` are those that there are already."""
    risks = in_doubt(risks, _MOST_ASSETS)
    if not risks:
        return []
    ground = ground.first(2 * FEWEST_DRAWS)
    draws = ground.weights.size
    points = _candidates(case, ground, risks, taken)
    readings = _centred(ground, ground.settlement_mm(points, faces_m) - ground.settlement_mm(points, case.faces_m))
    margins = _centred(ground, np.column_stack([_normal_scores(ground, risk.shares[:draws]) for risk in risks]))
    margins /= np.linalg.norm(margins, axis=0) + 1e-12
    doubt_left = [_doubt_left(risk.worst.value) for risk in risks if risk.worst]

    variances = (readings**2).sum(axis=0) + case.readings.sd_mm**2
    covariances = margins.T @ readings
    explained = np.zeros((len(risks), 1))
    factors = np.zeros((0, len(points)))
    is_free = np.ones(len(points), bool)
    proposals: list[Proposal] = []
    while len(proposals) < count and is_free.any():
        with_it = explained + covariances**2 / variances
        gains = np.array(
            [
                np.interp(explained[a], _EXPLAINED, left) - np.interp(with_it[a], _EXPLAINED, left)
                for a, left in enumerate(doubt_left)
            ]
        )
        best = int(np.where(is_free, gains.sum(axis=0), -1).argmax())
        gain = float(gains[:, best].sum())
        total = gain + (proposals[-1].total_bits if proposals else 0.0)
        east_m, north_m = points[best].tolist()
        proposals.append(Proposal(east_m, north_m, gain, total, risks[gains[:, best].argmax()].asset.name))
        factor = (readings[:, best] @ readings - factors[:, best] @ factors) / np.sqrt(variances[best])
        covariances = covariances - np.outer(covariances[:, best] / np.sqrt(variances[best]), factor)
        variances = np.maximum(variances - factor**2, case.readings.sd_mm**2)
        factors = np.vstack([factors, factor])
        explained = with_it[:, [best]]
        is_free &= np.linalg.norm(points - points[best], axis=1) >= _APART_M
    return proposals


def _centred(ground: Ground, draws: Array) -> Array:
    """So that the product of two columns is their covariance."""
    return np.asarray((draws - ground.weights @ draws) * np.sqrt(ground.weights)[:, None], np.float32)


def _normal_scores(ground: Ground, draws: Array) -> Array:
    values, of_draw = np.unique(draws, return_inverse=True)
    weights = np.bincount(of_draw, ground.weights, values.size)
    return np.asarray(scipy.special.ndtri((np.cumsum(weights) - weights / 2).clip(1e-9, 1 - 1e-9))[of_draw])


def _doubt_left(probability: float) -> Array:
    """H for each R²."""
    x = np.linspace(-6, 6, 241)
    explained = _EXPLAINED[:, None]
    after = scipy.special.ndtr(
        (np.sqrt(explained) * x + scipy.special.ndtri(probability)) / np.sqrt(1 + 1e-9 - explained)
    )
    return np.asarray(entropy(np.array([after, 1 - after])) @ scipy.special.softmax(-(x**2) / 2))


def _candidates(case: DriveCase, ground: Ground, risks: Sequence[Risk], taken: Array) -> Array:
    """Rows across each bore near the assets, and a grid over each allowed area; never within a footprint."""
    rows = [_grid_over(area) for area in case.allowed]
    for line in ground.lines:
        across = 1j * (line.directions @ [1, 1j]) * line.cells["depth"]
        points = ((line.middles @ [1, 1j])[:, None] + across[:, None] * _OFFSETS).ravel()
        rows.append(np.column_stack([points.real, points.imag]))
    points = np.vstack(rows).round(2)
    east, north = points.T
    around = shapely.union_all([shapely.LineString(risk.asset.outline).buffer(_AROUND_M) for risk in risks])
    is_open = shapely.contains_xy(around, east, north)
    if case.allowed:
        is_open &= shapely.intersects_xy(_union([area.polygon_m for area in case.allowed]), east, north)
    footprints = [building.footprint_m for building in case.buildings if len(building.footprint_m) > 2]
    is_open &= ~shapely.intersects_xy(_union([*footprints, *(area.polygon_m for area in case.keep_out)]), east, north)
    if len(taken):
        is_open &= scipy.spatial.KDTree(taken).query(points)[0] >= _APART_M
    if not is_open.any():
        raise InputError(f"no place is allowed for a point within {_AROUND_M:g} m of an asset at risk.")
    points = points[is_open]
    return np.asarray(points[np.random.default_rng(0).permutation(len(points))[:_MOST_CANDIDATES]])


def _grid_over(area: Polygon) -> Array:
    low, high = np.min(area.polygon_m, axis=0), np.max(area.polygon_m, axis=0)
    grid = np.stack(np.meshgrid(*np.linspace(low, high, 22)[1:-1].T), -1).reshape(-1, 2)
    return np.asarray(grid)


def _union(polygons: Sequence[Sequence[tuple[float, float]]]) -> shapely.Geometry:
    return shapely.union_all([shapely.make_valid(shapely.Polygon(corners)) for corners in polygons])
