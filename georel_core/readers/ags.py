"""AGS4 monitoring groups: MONG lists the instruments, MOND holds their readings and LOCA their positions."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from georel_core.base.records import RawSurvey, Sensor, Series
from georel_core.base.text import name_key, some
from georel_core.base.units import MM_PER, unit_named
from georel_core.readers import limits
from georel_core.readers.inclinometer.conventions import TILT_UNITS, ValueKind, tilt_mm_per_m
from georel_core.readers.inclinometer.depths import DEEPEST_M
from georel_core.readers.inclinometer.tidy import tidy
from georel_core.readers.series.tidy import tidy_series
from georel_core.readers.source import Source
from georel_core.readers.table.context import Context
from georel_core.readers.table.grid import Grid
from georel_core.readers.table.numbers import is_missing, is_number

_NEEDED_HEADINGS = ("LOCA_ID", "MOND_DTIM", "MOND_RDNG")
_COORDINATE_HEADINGS = (("LOCA_NATE", "LOCA_NATN"), ("LOCA_LOCX", "LOCA_LOCY"))  # the local pair wins
_SENSOR_CODES: dict[Sensor, str] = {  # of MONG_TYPE or MOND_TYPE
    "piezometer": "EPIE HPIE PPIE SPIE SP GWMP WDEP WHD PRES",
    "settlement": "ESET HSET MSET PSET",
    "prism": "TS",
    "strut": "LC FORC",
}
_EXTENSOMETER_CODES = ("ETR", "ETM", "ETL", "ETT")  # of MONG_TYPE


class _ProfileCodes(NamedTuple):
    """The MOND_TYPE of a casing's readings on each axis."""

    a: str
    b: str
    is_tilt: bool


_PROFILE_CODES = (_ProfileCodes("DSPA", "DSPB", is_tilt=False), _ProfileCodes("ANGA", "ANGB", is_tilt=True))


class _Point(NamedTuple):
    """A monitoring point: its LOCA_ID and its MONG_ID."""

    location: str | None
    identifier: str

    @property
    def name(self) -> str:
        """Both identifiers, unless the point's own starts with that of its location."""
        if name_key(self.identifier).startswith(name_key(self.location or "")):
            return self.identifier
        return f"{self.location} {self.identifier}".strip()


@dataclass(frozen=True)
class _Record:
    """A DATA row: its line in the file, and its cells by heading."""

    line: int
    cells: dict[str, str]

    def cell(self, heading: str) -> str:
        """The text under a heading. Empty if the group has no such heading."""
        return self.cells.get(heading, "")

    @property
    def point(self) -> _Point:
        """The monitoring point that a row of MONG or MOND is about."""
        return _Point(self.cells.get("LOCA_ID"), self.cell("MONG_ID"))


@dataclass(frozen=True)
class _Reading:
    """A row of MOND. ``distance_m`` is MONG_DIS, which is the depth in a casing, and ``code`` is MOND_TYPE."""

    line: int
    time: datetime
    distance_m: float
    code: str
    value: float
    unit: str


def is_ags(grid: Grid) -> bool:
    """Whether the first two rows start with GROUP and HEADING, as those of an AGS4 file do."""
    return [row.cell(0) for row in grid.rows[:2]] == ["GROUP", "HEADING"]


def read_ags(grid: Grid, source: Source) -> tuple[list[RawSurvey], list[Series]]:
    """The casings' raw surveys, and a series for every other type of reading. Positions go to the source."""
    source.found("Format", "AGS4")
    groups, metres_per_unit = _groups(grid, source)
    if "MOND" not in groups:
        raise source.error("this AGS file has no monitoring readings (group MOND).")
    context = Context(source, [], ",")
    context.dates.learn(record.cell("MOND_DTIM") for record in groups["MOND"])
    instrument_codes = {record.point: record.cell("MONG_TYPE") for record in groups.get("MONG", [])}
    by_point = _readings_by_point(groups["MOND"], metres_per_unit, context)

    raw_surveys: list[RawSurvey] = []
    all_series: list[Series] = []
    for point, readings in by_point.items():
        instrument_code = instrument_codes.get(point, "")
        if instrument_code in _EXTENSOMETER_CODES:
            profiles: list[RawSurvey] = []
            point_series = _anchors(point.name, readings, source)
        else:
            profiles, other_readings = _profiles(point.name, readings, source)
            point_series = _series(point.name, other_readings, instrument_code, bool(profiles), source)
        raw_surveys += profiles
        all_series += point_series
        position = _position(point, groups.get("LOCA", []), context)
        if position is not None:
            source.positions[point.name] = position
            for series in point_series:
                source.positions[series.name] = position
    source.own_names |= {series.name for series in all_series}
    if not by_point:
        source.note("it has headings but no readings.")
    if raw_surveys:
        raw_surveys = tidy(raw_surveys, context)
    return raw_surveys, all_series


def _groups(grid: Grid, source: Source) -> tuple[dict[str, list[_Record]], float]:
    """The groups that we use, and the metres in one unit of MONG_DIS."""
    groups: dict[str, list[_Record]] = {}
    group = ""
    headings: list[str] = []
    metres_per_unit = 1.0
    for row in grid.rows:
        kind, *cells = row.cells
        if kind == "GROUP":
            group = "".join(cells)
            headings = []
        elif group not in ("LOCA", "MONG", "MOND"):
            continue
        elif kind == "HEADING":
            headings = [cell for cell in cells if cell]
            groups.setdefault(group, [])
            lacking = [heading for heading in _NEEDED_HEADINGS if heading not in headings]
            if group == "MOND" and lacking:
                raise source.error(f"the group MOND has no heading {lacking[0]}.", row.number)
        elif kind == "UNIT" and group == "MOND":
            units = dict(zip(headings, cells, strict=False))
            unit = unit_named(units.get("MONG_DIS", "")) or "m"
            metres_per_unit = MM_PER.get(unit, 1000) / 1000
        elif kind == "DATA":
            if not headings or len(cells) < len(headings) or any(cells[len(headings) :]):
                raise source.error(f"it has {len(cells)} values under {len(headings)} headings.", row.number)
            groups[group].append(_Record(row.number, dict(zip(headings, cells, strict=False))))
        elif kind not in ("UNIT", "TYPE"):
            raise source.error(f"'{kind[:40]}' is not a kind of AGS4 row.", row.number)
    return groups, metres_per_unit


def _readings_by_point(
    records: list[_Record], metres_per_unit: float, context: Context
) -> dict[_Point, list[_Reading]]:
    by_point: dict[_Point, list[_Reading]] = {}
    not_numbers = []
    for record in records:
        text = record.cell("MOND_RDNG")
        if not is_number(text) and not is_missing(text):
            not_numbers.append(f"{record.line} ('{text[:20]}')")
        by_point.setdefault(record.point, []).append(_reading(record, metres_per_unit, context))
    if not_numbers:
        context.source.note(f"readings that are not numbers are gaps: row {some(not_numbers)}.")
    return by_point


def _reading(record: _Record, metres_per_unit: float, context: Context) -> _Reading:
    time = context.dates.parse(record.cell("MOND_DTIM"), record.line)
    distance = context.numbers.parse(record.cell("MONG_DIS") or "0", record.line, "MONG_DIS")
    text = record.cell("MOND_RDNG")
    value = np.nan
    if is_number(text) and not text.startswith("-9999"):
        value = context.numbers.parse(text, record.line, "MOND_RDNG")
    unit = record.cell("MOND_UNIT")
    return _Reading(
        line=record.line,
        time=time,
        distance_m=metres_per_unit * distance,
        code=record.cell("MOND_TYPE"),
        value=value,
        unit=unit_named(unit) or unit,
    )


def _position(point: _Point, locations: list[_Record], context: Context) -> tuple[float, float] | None:
    """The x and y of a point's location, or None if LOCA gives none."""
    position = None
    for record in locations:
        if record.cells.get("LOCA_ID") != point.location:
            continue
        for x_heading, y_heading in _COORDINATE_HEADINGS:
            if is_number(record.cell(x_heading)) and is_number(record.cell(y_heading)):
                x = context.numbers.parse(record.cell(x_heading), record.line, x_heading)
                y = context.numbers.parse(record.cell(y_heading), record.line, y_heading)
                position = (x, y)
    return position


def _profiles(name: str, readings: list[_Reading], source: Source) -> tuple[list[RawSurvey], list[_Reading]]:
    """Displacements or tilts at several depths are a casing's surveys. Returns them, and the other readings."""
    for codes in _PROFILE_CODES:
        depths = {reading.distance_m for reading in readings if reading.code == codes.a}
        if len(depths) < 2:
            continue
        of_casing = [reading for reading in readings if reading.code in (codes.a, codes.b)]
        others = [reading for reading in readings if reading.code not in (codes.a, codes.b)]
        return [_one_axis(name, survey, codes, source) for survey in _by_survey(of_casing)], others
    return [], readings


def _by_survey(readings: list[_Reading]) -> list[list[_Reading]]:
    """The readings of each time and axis. A second reading of one depth belongs to a second survey."""
    surveys: dict[tuple[datetime, str, int], list[_Reading]] = {}
    times_read: Counter[tuple[datetime, str, float]] = Counter()
    for reading in readings:
        place = (reading.time, reading.code, reading.distance_m)
        times_read[place] += 1
        surveys.setdefault((reading.time, reading.code, times_read[place]), []).append(reading)
    return list(surveys.values())


def _one_axis(name: str, readings: list[_Reading], codes: _ProfileCodes, source: Source) -> RawSurvey:
    """One axis of a survey, in mm or in mm/m of tilt. ``tidy`` joins each B axis to its A axis."""
    limits.refuse_over(len(readings), limits.MAX_DEPTHS, "depths in one survey", source.file)
    usable_units = TILT_UNITS if codes.is_tilt else list(MM_PER)
    for reading in readings:
        if reading.unit not in usable_units or not abs(reading.distance_m) < DEEPEST_M:
            cause = f"'{reading.unit}' at {reading.distance_m:g} m is not a usable {reading.code} reading."
            raise source.error(cause, reading.line)

    kind: ValueKind
    if codes.is_tilt:
        kind = "tilt"
        values = np.array([tilt_mm_per_m(np.array(reading.value), reading.unit) for reading in readings])
    else:
        kind = source.options.values or "cumulative"
        values = np.array([reading.value * MM_PER[reading.unit] for reading in readings])

    first = readings[0]
    a = values
    b = None
    if first.code == codes.b:
        a = np.full(values.size, np.nan)
        b = values
    return RawSurvey(
        name=name,
        time=first.time,
        depth_m=np.array([round(reading.distance_m, 6) for reading in readings]),
        a=a,
        b=b,
        values=kind,
        shape=codes.is_tilt,
        source=f"{source.file}, row {first.line}",
        fixed_end=source.options.fixed_end or "toe",
    )


def _series(
    name: str, readings: list[_Reading], instrument_code: str, name_taken: bool, source: Source
) -> list[Series]:
    """One for each type of reading and distance. The name says which only where there are several.

    ``name_taken`` says that a casing has the point's plain name already.
    """
    groups: dict[tuple[str, float], list[_Reading]] = {}
    for reading in readings:
        groups.setdefault((reading.code, reading.distance_m), []).append(reading)
    distances_per_code = Counter(code for code, _ in groups)

    series = []
    for (code, distance_m), group in groups.items():
        unit = _common_unit(name, group, source)
        full_name = name
        if name_taken or len(distances_per_code) > 1:
            full_name += f" {code}"
        if distances_per_code[code] > 1:
            full_name += f" {distance_m:g} m"
        times = np.array([reading.time for reading in group], "datetime64[s]")
        values = np.array([reading.value for reading in group])
        series.append(tidy_series(full_name, unit, times, values, _sensor(instrument_code, code), source, code))
    return series


def _anchors(name: str, readings: list[_Reading], source: Source) -> list[Series]:
    """An extensometer's displacement at each MONG_DIS is an anchor's. Its other readings are series as usual."""
    by_anchor: dict[float, list[_Reading]] = {}
    others = []
    for reading in readings:
        if reading.code in ("DSPA", "DSPL") or (reading.code == "DSPC" and reading.distance_m):
            by_anchor.setdefault(round(reading.distance_m, 2), []).append(reading)
        else:
            others.append(reading)
    series = []
    for distance_m, group in by_anchor.items():
        source.kinds[name] = "extensometer"
        times = np.array([reading.time for reading in group], "datetime64[s]")
        values = np.array([reading.value for reading in group])
        unit = _common_unit(name, group, source)
        series.append(tidy_series(f"{name} {distance_m:g} m", unit, times, values, "other", source, group[0].code))
    return series + _series(name, others, "", bool(series), source)


def _common_unit(name: str, readings: list[_Reading], source: Source) -> str:
    """The one unit of the readings that have a value, or of them all if none has."""
    with_value = [reading for reading in readings if np.isfinite(reading.value)]
    if not with_value:
        with_value = readings
    unit = with_value[0].unit
    for reading in with_value:
        if reading.unit != unit:
            raise source.error(f"{name} is in both {unit} and {reading.unit}.", reading.line)
    return source.need("unit", unit or None, f"What is the unit of {name}?")


def _sensor(instrument_code: str, reading_code: str) -> Sensor:
    for code in (instrument_code, reading_code):
        for sensor, codes in _SENSOR_CODES.items():
            if code in codes.split():
                return sensor
    return "other"
