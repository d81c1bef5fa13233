"""AGS4 monitoring groups: MONG lists the instruments, MOND holds their readings and LOCA their positions."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from georel_core.base.records import RawSurvey, Sensor, Series
from georel_core.base.text import name_key, some
from georel_core.base.units import MM_PER, RADIANS_PER, SINE_PER, unit_named
from georel_core.readers import limits
from georel_core.readers.inclinometer.channels import sine
from georel_core.readers.inclinometer.tidy import tidy
from georel_core.readers.series.points import tidy_series
from georel_core.readers.source import Source
from georel_core.readers.table.context import Context
from georel_core.readers.table.grid import Grid
from georel_core.readers.table.numbers import is_missing, is_number

Record = dict[str, str]  # a DATA row by heading, with its line under "line"
_NEEDED = ("LOCA_ID", "MOND_DTIM", "MOND_RDNG")
_PROFILES = {"DSPA": ("DSPB", "cumulative"), "ANGA": ("ANGB", "tilt")}
_SENSORS: dict[Sensor, str] = {
    "piezometer": "EPIE HPIE PPIE SPIE SP GWMP WDEP WHD PRES",
    "settlement": "ESET HSET MSET PSET",
    "prism": "TS",
    "strut": "LC FORC",
}


@dataclass(frozen=True)
class _Reading:
    line: int
    time: datetime
    distance: float
    type: str
    value: float
    unit: str


def is_ags(grid: Grid) -> bool:
    return [row.cell(0) for row in grid.rows[:2]] == ["GROUP", "HEADING"]


def read_ags(grid: Grid, source: Source) -> tuple[list[RawSurvey], list[Series]]:
    source.found("Format", "AGS4")
    groups, metres = _groups(grid, source)
    if "MOND" not in groups:
        raise source.error("this AGS file has no monitoring readings (group MOND).")
    context = Context(source, [], ",")
    context.dates.learn(record["MOND_DTIM"] for record in groups["MOND"])
    types = {(r.get("LOCA_ID"), r.get("MONG_ID", "")): r.get("MONG_TYPE", "") for r in groups.get("MONG", [])}
    by_point: dict[tuple[str, str], list[_Reading]] = {}
    words = []
    for record in groups["MOND"]:
        text = record["MOND_RDNG"]
        if not is_number(text) and not is_missing(text):
            words.append(f"{record['line']} ('{text[:20]}')")
        by_point.setdefault((record["LOCA_ID"], record.get("MONG_ID", "")), []).append(
            _reading(record, metres, context)
        )
    if words:
        source.note(f"readings that are not numbers are gaps: row {some(words)}.")
    pieces, series = list[RawSurvey](), list[Series]()
    for (place, point), readings in by_point.items():
        name = point if name_key(point).startswith(name_key(place)) else f"{place} {point}".strip()
        profile, rest = _profiles(name, readings, source)
        found = _series(name, rest, types.get((place, point), ""), bool(profile), source)
        pieces, series = pieces + profile, series + found
        for location in groups.get("LOCA", []):
            for axes in (("LOCA_NATE", "LOCA_NATN"), ("LOCA_LOCX", "LOCA_LOCY")):
                if location.get("LOCA_ID") == place and all(is_number(location.get(axis, "")) for axis in axes):
                    x, y = (context.numbers.one(location[axis], int(location["line"]), axis) for axis in axes)
                    source.positions |= dict.fromkeys([name, *(one.name for one in found)], (x, y))
    source.own_names |= {one.name for one in series}
    if not by_point:
        source.note("it has headings but no readings.")
    return tidy(pieces, context) if pieces else [], series


def _groups(grid: Grid, source: Source) -> tuple[dict[str, list[Record]], float]:
    """The groups that we use, and the metres in one unit of MONG_DIS."""
    groups: dict[str, list[Record]] = {}
    name, headings, metres = "", list[str](), 1.0
    for number, (kind, *cells) in grid.rows:
        if kind == "GROUP":
            name, headings = "".join(cells), []
        elif name not in ("LOCA", "MONG", "MOND"):
            continue
        elif kind == "HEADING":
            headings = [cell for cell in cells if cell]
            groups.setdefault(name, [])
            if name == "MOND" and (lacking := [heading for heading in _NEEDED if heading not in headings]):
                raise source.error(f"the group MOND has no heading {lacking[0]}.", number)
        elif kind == "UNIT" and name == "MOND":
            unit = unit_named(dict(zip(headings, cells, strict=False)).get("MONG_DIS", ""))
            metres = MM_PER.get(unit or "m", 1000) / 1000
        elif kind == "DATA":
            if not headings or len(cells) < len(headings) or any(cells[len(headings) :]):
                raise source.error(f"it has {len(cells)} values under {len(headings)} headings.", number)
            groups[name].append({**dict(zip(headings, cells, strict=False)), "line": str(number)})
        elif kind not in ("UNIT", "TYPE"):
            raise source.error(f"'{kind[:40]}' is not a kind of AGS4 row.", number)
    return groups, metres


def _reading(record: Record, metres: float, context: Context) -> _Reading:
    line, text, unit = int(record["line"]), record["MOND_RDNG"], record.get("MOND_UNIT", "")
    return _Reading(
        line,
        context.dates.parse(record["MOND_DTIM"], line),
        metres * context.numbers.one(record.get("MONG_DIS") or "0", line, "MONG_DIS"),
        record.get("MOND_TYPE", ""),
        context.numbers.one(text, line, "MOND_RDNG") if is_number(text) and not text.startswith("-9999") else np.nan,
        unit_named(unit) or unit,
    )


def _profiles(name: str, readings: list[_Reading], source: Source) -> tuple[list[RawSurvey], list[_Reading]]:
    """Displacements or tilts at several depths are a casing's surveys. Returns them, and the other readings."""
    for a_type, (b_type, values) in _PROFILES.items():
        if len({reading.distance for reading in readings if reading.type == a_type}) < 2:
            continue
        surveys: dict[tuple[datetime, str, int], list[_Reading]] = {}
        seen: dict[tuple[datetime, str, float], int] = {}
        for reading in readings:
            if reading.type in (a_type, b_type):
                key = reading.time, reading.type, reading.distance
                seen[key] = seen.get(key, 0) + 1
                surveys.setdefault((reading.time, reading.type, seen[key]), []).append(reading)
        pieces = [_piece(name, rows, kind == b_type, values, source) for (_, kind, _), rows in surveys.items()]
        return pieces, [reading for reading in readings if reading.type not in (a_type, b_type)]
    return [], readings


def _piece(name: str, rows: list[_Reading], is_b: bool, values: str, source: Source) -> RawSurvey:
    limits.refuse_over(len(rows), limits.MAX_DEPTHS, "depths in one survey", source.file)
    tilt = values == "tilt"
    units = {**RADIANS_PER, **SINE_PER} if tilt else MM_PER
    if bad := next((row for row in rows if row.unit not in units or not abs(row.distance) < 10_000), None):
        raise source.error(f"'{bad.unit}' at {bad.distance:g} m is not a usable {bad.type} reading.", bad.line)
    read = np.array([1000 * sine(np.array(r.value), r.unit) if tilt else r.value * MM_PER[r.unit] for r in rows])
    return RawSurvey(
        name,
        rows[0].time,
        np.array([round(row.distance, 6) for row in rows]),
        np.full(read.size, np.nan) if is_b else read,
        read if is_b else None,
        "tilt" if tilt else source.options.values or "cumulative",
        tilt,
        f"{source.file}, row {rows[0].line}",
        source.options.fixed_end or "toe",
    )


def _series(name: str, readings: list[_Reading], instrument: str, name_taken: bool, source: Source) -> list[Series]:
    """One for each type of reading and distance. The name says which only where there are several."""
    groups: dict[tuple[str, float], list[_Reading]] = {}
    for reading in readings:
        groups.setdefault((reading.type, reading.distance), []).append(reading)
    found = []
    for (kind, distance), rows in groups.items():
        numeric = [row for row in rows if np.isfinite(row.value)] or rows
        if other := next((row for row in numeric if row.unit != numeric[0].unit), None):
            raise source.error(f"{name} is in both {numeric[0].unit} and {other.unit}.", other.line)
        parts = [name] + [kind] * (name_taken or len({k for k, _ in groups}) > 1)
        parts += [f"{distance:g} m"] * (len({d for k, d in groups if k == kind}) > 1)
        codes = (sensor for code in (instrument, kind) for sensor, known in _SENSORS.items() if code in known.split())
        unit = source.need("unit", numeric[0].unit or None, f"What is the unit of {name}?")
        times, values = np.array([row.time for row in rows], "datetime64[s]"), np.array([row.value for row in rows])
        found.append(tidy_series(" ".join(parts), unit, times, values, next(codes, "other"), source))
    return found
