"""The worth of a reading at some points or over a region, and the best point, by quadrature or by sampling."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array
from georel_core.base.running import Progress
from georel_core.models.tunnel.belief import NO_READINGS
from georel_core.models.tunnel.case import Area, TunnelCase
from georel_core.models.tunnel.information import MAP_POINTS, Outlook, Values

_POINT_COV = 0.01  # a point that is asked for has no Kriging to smooth its noise


class BestPoint(NamedTuple):
    """The point of largest SOI, in plan."""

    x_m: float
    y_m: float
    soi: float


@dataclass(frozen=True, eq=False)
class Valuation:
    """The values at the points, and the best. ``history`` is the Kriging search's, if there was one."""

    outlook: Outlook
    values: Values
    best: BestPoint | None
    warnings: tuple[str, ...]
    history: tuple[tuple[float, float], ...] = ()


def value_points(
    case: TunnelCase,
    points: Array,
    region: Area | None = None,
    readings: Array = NO_READINGS,
    building: str | None = None,
    sampling_seed: int | None = None,
    progress: Progress | None = None,
) -> Valuation:
    """SOI and the information gain at the points or, if there are none, on the region's map.

    The best point is sought in the region if there is one, and otherwise among the points. With neither, the region
    is the buildings' surroundings. A seed asks for SOI by the paper's route; the gain always comes from quadrature.
    """
    outlook = Outlook.of(case, readings, building)
    has_points = len(points) > 0
    if region is None and not has_points:
        region = case.surroundings
    exact = _by_quadrature(outlook, points, region)
    if sampling_seed is None or not outlook.has_soi:
        return exact

    from georel_core.models.tunnel import paper_route  # scikit-learn is slow to load

    model = paper_route.DamageModel(case, building)
    values = exact.values
    warnings = outlook.warnings
    if has_points:
        estimates = [
            paper_route.sampled_soi(model, point, readings, 1000 * sampling_seed + number, _POINT_COV)
            for number, point in enumerate(points)
        ]
        values = replace(values, soi=np.array([estimate.soi for estimate in estimates]))
        unconverged = sum(not estimate.converged for estimate in estimates)
        if unconverged:
            warnings += (paper_route.unconverged_warning(unconverged, len(estimates)),)
    if region is None:
        return Valuation(outlook, values, _best_point(points, values.soi), warnings)

    if not np.ptp([region.x_m, region.y_m], axis=1).all():
        raise InputError("Kriging needs a region with both width and height.")
    search, search_warnings = paper_route.kriged_soi(model, region, readings, sampling_seed, progress)
    if not has_points:
        values = replace(values, soi=np.maximum(search.mean, 0))
    best = _best_point(region.grid(MAP_POINTS), search.mean)
    return Valuation(outlook, values, best, warnings + search_warnings, search.history)


def _by_quadrature(outlook: Outlook, points: Array, region: Area | None) -> Valuation:
    if region is None:
        values = outlook.at(points)
        return Valuation(outlook, values, _best_point(values.points, values.soi), outlook.warnings)
    on_map = outlook.at(region.grid(MAP_POINTS))
    values = outlook.at(points) if len(points) else on_map
    refined = outlook.best(region, on_map)
    if refined is None:
        return Valuation(outlook, values, None, outlook.warnings)
    return Valuation(outlook, values, _best_point(refined.points, refined.soi), outlook.warnings)


def _best_point(points: Array, soi: Array) -> BestPoint | None:
    if np.isnan(soi).all():
        return None
    x, y = points[np.nanargmax(soi)].tolist()
    return BestPoint(x, y, float(np.nanmax(soi)))
