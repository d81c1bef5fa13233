"""Value some points or a region, and find the best, by either route."""

from dataclasses import dataclass, replace

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array
from georel_core.base.running import Progress
from georel_core.models.tunnel.belief import NO_READINGS
from georel_core.models.tunnel.case import Area, TunnelCase
from georel_core.models.tunnel.information import MAP_POINTS, Outlook, Values

_POINT_COV = 0.01  # a point that is asked for has no Kriging to smooth its noise


@dataclass(frozen=True, eq=False)
class Valuation:
    """``best`` is the x, y and SOI of the best point. ``history`` is the Kriging search's, if there was one."""

    outlook: Outlook
    values: Values
    best: tuple[float, ...] | None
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
    """With no points, the region's whole map. A seed asks for SOI by the paper's route; the gain is always exact."""
    outlook = Outlook.of(case, readings, building)
    region = region or (None if len(points) else case.surroundings)
    mapped = outlook.at(region.grid(MAP_POINTS)) if region else None
    values = outlook.at(points) if len(points) or mapped is None else mapped
    if sampling_seed is None or not outlook.has_soi:
        searched = outlook.best(region, mapped) if region and mapped else values
        return Valuation(outlook, values, _best(searched.points, searched.soi) if searched else None, outlook.warnings)

    from georel_core.models.tunnel import paper_route  # scikit-learn is slow to load

    model, warnings = paper_route.DamageModel(case, building), outlook.warnings
    if len(points):
        sampled = [
            paper_route.sampled_soi(model, p, readings, 1000 * sampling_seed + i, _POINT_COV)
            for i, p in enumerate(points)
        ]
        values = replace(values, soi=np.array([one.soi for one in sampled]))
        rough = sum(not one.converged for one in sampled)
        warnings += (paper_route.rough_warning(rough, len(sampled)),) * bool(rough)
    if region is None:
        return Valuation(outlook, values, _best(points, values.soi), warnings)
    if not np.ptp([region.x_m, region.y_m], axis=1).all():
        raise InputError("Kriging needs a region with both width and height.")
    search, more = paper_route.kriged_soi(model, region, readings, sampling_seed, progress)
    values = values if len(points) else replace(values, soi=np.maximum(search.mean, 0))
    return Valuation(outlook, values, _best(region.grid(MAP_POINTS), search.mean), warnings + more, search.history)


def _best(points: Array, soi: Array) -> tuple[float, ...] | None:
    return None if np.isnan(soi).all() else (*points[np.nanargmax(soi)].tolist(), float(np.nanmax(soi)))
