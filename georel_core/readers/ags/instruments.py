"""An AGS file's readings as instruments. What each is comes from its key and its MONG_TYPE."""

from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from georel_core.base.records import RawSurvey, Series
from georel_core.base.text import some
from georel_core.base.units import MM_PER
from georel_core.readers import limits
from georel_core.readers.ags import codes
from georel_core.readers.ags.groups import Groups, groups_of
from georel_core.readers.ags.installation import Installation, described, installations_of, positions_of
from georel_core.readers.ags.readings import Point, Reading, readings_of
from georel_core.readers.inclinometer.conventions import TILT_UNITS, ValueKind, tilt_mm_per_m
from georel_core.readers.inclinometer.depths import DEEPEST_M
from georel_core.readers.inclinometer.tidy import tidy
from georel_core.readers.series.tidy import tidy_series
from georel_core.readers.source import AgsKey, Source
from georel_core.readers.table.context import Context
from georel_core.readers.table.grid import Grid

_DISPLACEMENTS = ("DSPA", "DSPB")
_TILTS = ("ANGA", "ANGB")
_ALONG_THE_HOLE = ("DSPA", "DSPC", "DSPL", "DSTL", "LEV")
_ONE_SCAN = timedelta(minutes=10)  # a logger reads a chain's sensors one after another


def read_ags(grid: Grid, source: Source) -> tuple[list[RawSurvey], list[Series]]:
    """The casings' raw surveys, and a series for every other type of reading. Positions and kinds go to the source."""
    groups = groups_of(grid, source)
    context = Context(source, [], ",")
    installations = installations_of(groups, context)
    positions = positions_of(groups, context)
    raw_surveys: list[RawSurvey] = []
    all_series: list[Series] = []
    for name, readings in _by_instrument(readings_of(groups, context), installations).items():
        point = readings[0].point
        installation = installations.get(point, Installation())
        surveys, series = _instrument(name, readings, installation, groups, context)
        raw_surveys += surveys
        all_series += series
        if point.location in positions:
            source.positions |= dict.fromkeys([name, *(each.name for each in series)], positions[point.location])
    source.own_names |= {series.name for series in all_series}
    _report_odd_rows(groups, bool(raw_surveys or all_series), source)
    if raw_surveys:
        raw_surveys = tidy(raw_surveys, context, is_declared=True)
    return raw_surveys, all_series


def _report_odd_rows(groups: Groups, has_readings: bool, source: Source) -> None:
    odd_rows = sorted(groups.odd_rows.items())
    if odd_rows and not has_readings:
        raise source.error(odd_rows[0][1], odd_rows[0][0])
    if odd_rows:
        listed = [f"row {line} ({cause.removesuffix('.')})" for line, cause in odd_rows]
        source.warn(f"these rows could not be used, and were left out: {some(listed)}.")
    elif not has_readings:
        source.note("it has headings but no readings.")


def _by_instrument(readings: list[Reading], installations: dict[Point, Installation]) -> dict[str, list[Reading]]:
    """An inclinometer's sensor that has a MONG_ID of its own belongs to the casing at its location."""
    names = {}
    for point, installation in installations.items():
        is_sensor = installation.code in codes.INCLINOMETERS and len(installation.distances_m - {0.0}) == 1
        names[point] = installation.own.get("name") or (point.location if is_sensor else point.name)
    by_name: dict[str, list[Reading]] = {}
    for reading in readings:
        if reading.point not in names:
            names[reading.point] = reading.point.name
        by_name.setdefault(names[reading.point], []).append(reading)
    return by_name


def _instrument(
    name: str, readings: list[Reading], installation: Installation, groups: Groups, context: Context
) -> tuple[list[RawSurvey], list[Series]]:
    source = context.source
    derived = installation.own.get("derived", "").split()
    readings = [reading for reading in readings if reading.code not in derived]
    kind, source.installed[name] = described(installation, {reading.code for reading in readings}, context)

    of_casing = _of_casing(readings, installation)
    surveys = _surveys(
        name, [reading for reading in readings if reading.code in of_casing], installation, groups, source
    )
    anchors = _anchor_readings(readings, installation)
    series = [_series(f"{name} {depth:g} m", group, installation, source) for depth, group in anchors.items()]
    if anchors:
        kind = "extensometer"
    taken = {reading.line for group in anchors.values() for reading in group}
    others = [reading for reading in readings if reading.code not in of_casing and reading.line not in taken]
    series += _other_series(name, others, installation, bool(of_casing or anchors), source)
    if kind and series and not of_casing:
        source.kinds[name] = kind
    return surveys, series


def _of_casing(readings: list[Reading], installation: Installation) -> tuple[str, ...]:
    """The types of reading that are its surveys, if it is a casing. With no MONG_TYPE, several depths make one."""
    for pair in (_DISPLACEMENTS, _TILTS):
        depths = {reading.distance_m for reading in readings if reading.code == pair[0]}
        if (depths and installation.code in codes.INCLINOMETERS) or (len(depths) > 1 and not installation.code):
            return pair
    return ()


def _surveys(
    name: str, readings: list[Reading], installation: Installation, groups: Groups, source: Source
) -> list[RawSurvey]:
    """One for each time and axis. A second reading of one depth belongs to a second survey."""
    usable = []
    for reading in readings:
        if reading.unit in (TILT_UNITS if reading.code in _TILTS else MM_PER) and abs(reading.distance_m) < DEEPEST_M:
            usable.append(reading)
        else:
            groups.odd_rows[reading.line] = (
                f"'{reading.unit}' at {reading.distance_m:g} m is no {reading.code} reading."
            )
    in_place = installation.code == codes.INCLINOMETERS[0]
    surveys: dict[tuple[datetime, str, int], list[Reading]] = {}
    times_read: Counter[tuple[datetime, str, float]] = Counter()
    for reading in _at_start_of_scan(usable) if in_place else usable:
        place = (reading.time, reading.code, reading.distance_m)
        times_read[place] += 1
        surveys.setdefault((reading.time, reading.code, times_read[place]), []).append(reading)
    return [_one_axis(name, survey, in_place, source) for survey in surveys.values()]


def _at_start_of_scan(readings: list[Reading]) -> list[Reading]:
    """A scan ends after ten minutes, or when a sensor is read again at a later time."""
    timed = []
    start = datetime.min
    read_at: dict[tuple[str, float], datetime] = {}
    for reading in sorted(readings, key=lambda reading: reading.time):
        sensor = (reading.code, reading.distance_m)
        if reading.time - start > _ONE_SCAN or read_at.get(sensor, reading.time) != reading.time:
            start = reading.time
            read_at = {}
        read_at[sensor] = reading.time
        timed.append(replace(reading, time=start))
    return timed


def _one_axis(name: str, readings: list[Reading], in_place: bool, source: Source) -> RawSurvey:
    """One axis of a survey, in mm or in mm/m of tilt. ``tidy`` joins each B axis to its A axis."""
    limits.refuse_over(len(readings), limits.MAX_DEPTHS, "depths in one survey", source.file)
    first = readings[0]
    kind: ValueKind
    if first.code in _TILTS:
        kind = "tilt"
        values = np.array([tilt_mm_per_m(np.array(reading.value), reading.unit) for reading in readings])
    else:
        kind = source.options.values or "cumulative"
        values = np.array([reading.value * MM_PER[reading.unit] for reading in readings])
    is_b = first.code.endswith("B")
    return RawSurvey(
        name=name,
        time=first.time,
        depth_m=np.array([reading.distance_m for reading in readings]),
        a=np.full(values.size, np.nan) if is_b else values,
        b=values if is_b else None,
        values=kind,
        shape=kind == "tilt",
        source=f"{source.file}, row {first.line}",
        fixed_end=source.options.fixed_end or "toe",
        in_place=in_place,
    )


def _anchor_readings(readings: list[Reading], installation: Installation) -> dict[float, list[Reading]]:
    """By depth, an extensometer's readings along its hole: displacements, or else distances or levels."""
    if installation.code not in (*codes.EXTENSOMETERS, codes.TAPE_EXTENSOMETER):
        return {}
    at_depth = [reading for reading in readings if reading.distance_m or reading.code in ("DSPA", "DSPL")]
    present = {reading.code for reading in at_depth}
    best = next((code for code in _ALONG_THE_HOLE if code in present), None)
    by_depth: dict[float, list[Reading]] = {}
    for reading in at_depth:
        if reading.code == best:
            by_depth.setdefault(round(reading.distance_m, 2), []).append(reading)
    return by_depth


def _other_series(
    name: str, readings: list[Reading], installation: Installation, name_taken: bool, source: Source
) -> list[Series]:
    """One for each type of reading and distance. The instrument's main reading has its plain name.

    ``name_taken`` says that a casing or an extensometer has that name already.
    """
    groups: dict[tuple[str, float], list[Reading]] = {}
    for reading in readings:
        groups.setdefault((reading.code, reading.distance_m), []).append(reading)
    present = {code for code, _ in groups}
    main = codes.main_reading(installation.code, present)
    if installation.own and len(present) == 1:
        (main,) = present
    is_nested = len(installation.distances_m) > 1 or len({distance_m for _, distance_m in groups}) > 1

    series = []
    for (code, distance_m), group in groups.items():
        full_name = name if code == main and not name_taken else f"{name} {code}".strip()
        if is_nested and (distance_m or not name_taken):
            full_name += f" {distance_m:g} m"
        series.append(_series(full_name, group, installation, source))
        source.ags_keys[full_name] = AgsKey(name, distance_m, code)
    return series


def _series(name: str, readings: list[Reading], installation: Installation, source: Source) -> Series:
    first = readings[0]
    own = installation.own
    times = np.array([reading.time for reading in readings], "datetime64[s]")
    values = np.array([reading.value for reading in readings])
    is_change = bool(own) and first.code in _TILTS  # we export a tilt's change; others give the tilt itself
    label = f"{first.code} change" if is_change else first.code
    sensor = codes.sensor_of(installation.code, first.code)
    return tidy_series(name, own.get("unit", first.unit), times, values, sensor, source, label)
