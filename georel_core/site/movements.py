"""How far each placed instrument has moved: down, for contours, and in plan, for arrows."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from georel_core.base.records import Array
from georel_core.base.units import MM_PER
from georel_core.models.tunnel.sign import usual_sign
from georel_core.site.counted import is_of_type
from georel_core.site.database import Site
from georel_core.site.histories import history_of
from georel_core.site.status import Status

_OLDEST = timedelta(days=31)  # before the latest of them all


def _current(statuses: Sequence[Status]) -> list[Status]:
    read = [each for each in statuses if each.summary.value is not None and not each.summary.problem]
    latest = max((each.summary.time for each in read if each.summary.time), default=datetime.max)
    return [each for each in read if each.summary.time and each.summary.time >= latest - _OLDEST]


def _latest(site: Site, status: Status, channel: str, until: datetime | None) -> float:
    if status.entry.channel.name == channel:
        return status.summary.value or 0.0
    history = history_of(site, status.entry.on(channel), until)
    return float(history.values[-1]) if history else np.nan


def settlements(site: Site, placed: Sequence[Status], until: datetime | None) -> Array:
    """Rows of east, north and settlement in mm.

    Points with no sign of their own take the one that most of them show.
    """
    signed = []
    as_filed = []
    for status in _current([each for each in placed if is_of_type(each.entry, "settlement")]):
        instrument = status.entry
        place = instrument.settings.x_m, instrument.settings.y_m
        if instrument.definition.is_signed_settlement:
            signed.append((*place, -_latest(site, status, "vertical_mm", until)))
        elif instrument.unit in MM_PER:
            as_filed.append((*place, (status.summary.value or 0) * MM_PER[instrument.unit]))
    others = np.array(as_filed, float).reshape(-1, 3)
    if usual_sign(others[:, 2], 0.5, None) == "negative":
        others[:, 2] *= -1
    rows = np.vstack([np.array(signed, float).reshape(-1, 3), others])
    return np.asarray(rows[np.isfinite(rows[:, 2])])


def plan_movements(site: Site, placed: Sequence[Status], until: datetime | None) -> Array:
    """Rows of east, north, and the mm moved along each: of a prism, and of a casing that has a bearing, on its axis."""
    rows = []
    for status in _current(placed):
        instrument = status.entry
        settings = instrument.settings
        if instrument.channel_named("east_mm") and instrument.channel_named("north_mm"):
            moved = [_latest(site, status, channel, until) for channel in ("east_mm", "north_mm")]
        elif instrument.definition.has_surveys and settings.bearing_deg is not None and settings.wall.axis == "a":
            bearing = np.radians(settings.bearing_deg)
            moved = [(status.summary.value or 0) * part for part in (np.sin(bearing), np.cos(bearing))]
        else:
            continue
        rows.append((settings.x_m, settings.y_m, *moved))
    moves = np.array(rows, float).reshape(-1, 4)
    return np.asarray(moves[np.isfinite(moves).all(axis=1)])
