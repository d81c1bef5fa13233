"""The site's buildings behind a wall, on the ground movement that a kept excavation forecasts."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from georel_core.analyses.excavation import Excavation
from georel_core.analyses.excavation_parts.readings import wall_of
from georel_core.analyses.frame.context import Context
from georel_core.analyses.frame.keeping import work_out
from georel_core.base.errors import InputError
from georel_core.base.text import name_key, some
from georel_core.models.buildings.case import BuildingsCase
from georel_core.models.drive.assets import Building as Footprint
from georel_core.models.excavation.plan import WallLine
from georel_core.site.kept import Reads
from georel_core.site.setup import analyses_of

_REACH = 3.0  # of the trough, in depths of the dig
_MOST_BUILDINGS = 12


class Linked(NamedTuple):
    """The case as the site and the forecast make it, what that rests on, and what it follows."""

    case: BuildingsCase
    notes: list[str]
    warnings: list[str]
    reads: Reads


def beside_the_pit(case: BuildingsCase, name: str, last_stage: bool, context: Context) -> Linked:
    """The wall, the depth, the largest settlement and the footprints are the site's. All else is the case's.

    The forecast is taken as lognormal, through its median and its 95 % point, and as common to the whole wall.
    """
    kept = analyses_of(context.site).get(f"{Excavation.method}/{name_key(name)}")
    if kept is None:
        raise InputError(f"the site keeps no excavation called '{name}'.")
    states = [context.state_of(instrument) for instrument in kept.reads.names]
    pit = context.once(
        "Forecasting the excavation…",
        (kept.version, states, context.setup.stages),
        lambda: work_out(context.site, kept, context.until),
    )
    if not isinstance(pit, Excavation) or pit.sheet is None or pit.surveyed is None:
        raise InputError(f"'{kept.name}' has no forecast. Keep it with a casing of the site.")
    wall = wall_of(pit.case, pit.surveyed.instrument)
    if wall is None:
        raise InputError(f"'{kept.name}' needs the pit's corners, and its casing a position, to place the buildings.")
    outlook = pit.sheet.survey.outlooks[-1] if last_stage else pit.sheet.next
    forecast = outlook.settlement
    if forecast.median is None or forecast.high is None:
        raise InputError(f"'{kept.name}' gives no bounded forecast of settlement for stage {outlook.stage + 1}.")

    depth_m = pit.case.excavation.stages_m[outlook.stage]
    variance = (np.log(max(forecast.high / forecast.median, 1.001)) / 1.645) ** 2
    excavation = case.excavation.but(
        depth_m=depth_m,
        start_m=wall.start.tolist(),
        end_m=wall.end.tolist(),
        settlement_percent=case.excavation.settlement_percent.but(mean=forecast.median / (10 * depth_m)),
        settlement_factor={"dist": "lognormal", "mean": np.exp(variance / 2), "cov": np.sqrt(np.expm1(variance))},
    )
    buildings, warnings = _behind(case, context.setup.works.buildings, wall, _REACH * depth_m)
    note = (
        f"The largest settlement is the forecast of “{kept.name}” for {pit.labels[outlook.stage]}: "
        f"{forecast.median:.0f} mm ({forecast.low:.0f} to {forecast.high:.0f}). Each of the site's footprints is taken "
        "as the least rectangle round it, of the masonry of the case's row that has its name, or else of the first row."
    )
    reads = kept.reads.but(works=True, analyses=[kept.key])
    return Linked(
        case.but(excavation=excavation, buildings=buildings), [note], [*pit.sheet.survey.warnings, *warnings], reads
    )


def _behind(
    case: BuildingsCase, footprints: tuple[Footprint, ...], wall: WallLine, reach_m: float
) -> tuple[list[dict[str, Any]], list[str]]:
    """The nearest of those that face the wall, and a warning on any that is left out."""
    facing = []
    for footprint in footprints:
        along_m, behind_m = wall.local(footprint.outline)
        if behind_m.max() > 0 and behind_m.min() < reach_m and along_m.max() > 0 and along_m.min() < wall.length_m:
            facing.append((behind_m.min(), footprint.name, footprint))
    masonry = {name_key(building.name): building for building in case.buildings}
    rows: list[dict[str, Any]] = []
    taken: list[shapely.Geometry] = []
    left_out = []
    for _, name, footprint in sorted(facing):
        rectangle = shapely.oriented_envelope(shapely.MultiPoint(footprint.outline))
        corners = shapely.get_coordinates(rectangle)[:4]
        sides = np.diff(corners[:3], axis=0)
        lengths_m = np.linalg.norm(sides, axis=1)
        fits = len(corners) == 4 and 3 <= lengths_m.min() <= lengths_m.max() <= 200 and 2 <= footprint.height_m <= 60
        is_clear = (
            fits and wall.local(corners)[1].min() >= 0 and not shapely.intersects(rectangle.buffer(-1e-7), taken).any()
        )
        if not is_clear or len(rows) == _MOST_BUILDINGS:
            left_out.append(name)
            continue
        taken.append(rectangle)
        east, north = sides[lengths_m.argmax()]
        shape = {
            "name": name,
            "centre_m": corners.mean(axis=0).tolist(),
            "length_m": lengths_m.max(),
            "width_m": lengths_m.min(),
            "angle_deg": np.degrees(np.arctan2(north, east)),
            "height_m": footprint.height_m,
            "strain_limit_percent": footprint.strain_limit_percent,
        }
        rows.append(dict(masonry.get(name_key(name), case.buildings[0])) | shape)
    if not rows:
        raise InputError(f"the site has no building that can be assessed within {reach_m:.0f} m behind that wall.")
    warning = (
        f"Not assessed: {some(left_out)}. The model takes the nearest {_MOST_BUILDINGS} whose rectangles are 3 to "
        "200 m across, and clear of the pit and of each other."
    )
    return rows, [warning] if left_out else []
