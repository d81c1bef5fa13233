"""Stored times stay as they are when a site's zone changes. A file that repeats them must not add them again."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from georel_core.base.records import RawSurvey, Series, Times
from georel_core.base.text import some
from georel_core.base.times import all_on_clock, clock_named
from georel_core.site import records
from georel_core.site.database import Db
from georel_core.site.merging import Arrival, same_survey, same_value
from georel_core.site.uploads import LIVE, Upload, read_uploads

_DAY = 86_400  # seconds; no two zones differ by two of these


def on_another_clock(db: Db, zone: str) -> list[Upload]:
    """The imports whose times had a zone, and were put on a clock that the site no longer has."""
    where = f"{LIVE} AND json_extract(reading, '$.has_zone') AND coalesce(json_extract(reading, '$.zone'), 'UTC') != ?"
    return read_uploads(db, where, (zone,))


def other_clock_text(earlier: list[Upload]) -> str:
    """What follows from those, and the remedy."""
    return (
        f"The times of import {some([str(upload.id) for upload in earlier], 12)} stay on the site's earlier clock, "
        "so a rate across the change is out. To move them, read each import again."
    )


def zone_warnings(db: Db, file: str, zone: str, streams: Collection[str]) -> Iterator[str]:
    """For a file whose times have a zone."""
    if not zone:
        yield f"{file}: its times have a zone, and the site has none yet, so they go on this machine's clock."
    earlier = [upload for upload in on_another_clock(db, zone) if not set(streams).isdisjoint(upload.streams)]
    if earlier:
        yield f"{file}: {other_clock_text(earlier)}"


def surveys_less_earlier(arrival: Arrival, raw_surveys: list[RawSurvey]) -> list[RawSurvey]:
    """Without those that are stored at the time that they had in an earlier zone."""
    times = np.array([survey.time for survey in raw_surveys], "datetime64[s]")
    is_stored = np.zeros(times.size, bool)
    for then, ids in _in_earlier_zones(arrival, "surveys", times):
        for stream in arrival.siblings:
            stored = {
                records.seconds(each.time): each
                for each in records.surveys(arrival.db, stream.key, then)
                if each.id in ids
            }
            is_stored |= [
                time in stored and same_survey(stored[time].sounding, survey)
                for time, survey in zip(then, raw_surveys, strict=True)
            ]
    return [survey for survey, is_old in zip(raw_surveys, is_stored, strict=True) if not is_old]


def series_less_earlier(arrival: Arrival, series: Series) -> Series:
    """The same for a point's readings."""
    is_stored = np.zeros(series.time.size, bool)
    for then, ids in _in_earlier_zones(arrival, "readings", series.time):
        for stream in arrival.siblings:
            rows = records.series(arrival.db, stream.key, then, stream.unit, series.unit)
            rows = rows.where(np.isin(rows.ids, list(ids)))
            stored = dict(zip(rows.time.astype(np.int64).tolist(), rows.value.tolist(), strict=True))
            is_stored |= [
                time in stored and (same_value(stored[time], value) or np.isnan(value))
                for time, value in zip(then, series.value.tolist(), strict=True)
            ]
    if not is_stored.any():
        return series
    return replace(series, time=series.time[~is_stored], value=series.value[~is_stored], suspect={})


def _in_earlier_zones(arrival: Arrival, table: str, times: Times) -> Iterator[tuple[list[int], set[int]]]:
    """For each other zone in which rows near these times were stored: the times in it, and those rows' numbers."""
    seconds = times.astype("datetime64[s]").astype(np.int64)
    query = (
        f"SELECT coalesce(json_extract(reading, '$.zone'), 'UTC') AS zone, group_concat(rows.id) FROM {table} AS rows "
        "JOIN uploads ON uploads.id = upload WHERE instrument = ? AND rows.time BETWEEN ? AND ? GROUP BY upload"
    )
    span = (int(seconds.min()) - 2 * _DAY, int(seconds.max()) + 2 * _DAY)
    ids_by_zone: dict[str, set[int]] = {}
    for stream in arrival.siblings:
        for zone, ids in arrival.db.execute(query, (stream.key, *span)):
            if zone != arrival.zone:
                ids_by_zone.setdefault(zone, set()).update(map(int, ids.split(",")))
    for zone, ids in ids_by_zone.items():
        for fold in (0, 1):  # the hour that came twice
            then = all_on_clock(times, clock_named(arrival.zone), clock_named(zone), fold)
            yield then.astype("datetime64[s]").astype(np.int64).tolist(), ids
