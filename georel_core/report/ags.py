"""A site's readings as AGS4 monitoring groups. Casings go out as corrected cumulative displacement.

AGS4 allows only ASCII. What that cannot hold is kept in each point's remark, from which our reader takes it back.
"""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

import numpy as np

from georel_core import __version__
from georel_core.base.records import Casing
from georel_core.base.text import in_full
from georel_core.instruments import registry
from georel_core.instruments.kind import Channel
from georel_core.readers.ags import remark
from georel_core.site.contents import readings_of, shown_channels
from georel_core.site.database import Site
from georel_core.site.records import StoredSeries
from georel_core.site.setup import Instrument, Setup, setup_of


class _Column(NamedTuple):
    """A column of an AGS4 group: its cells in the rows HEADING, TYPE and UNIT."""

    heading: str
    type: str
    unit: str = ""


class _Reading(NamedTuple):
    """The cells MONG_DIS, MOND_DTIM, MOND_TYPE, MOND_RDNG and MOND_UNIT of one reading."""

    depth_m: float | None
    time: str
    code: str
    value: str
    unit: str


_Groups = dict[str, list[list[str]]]  # the DATA rows of each group

_DATE = "yyyy-mm-dd"
_TIME = "yyyy-mm-ddThh:mm:ss"
_COLUMNS = {
    "PROJ": [_Column("PROJ_ID", "ID"), _Column("PROJ_NAME", "X"), _Column("PROJ_CLNT", "X")],
    "TRAN": [
        _Column("TRAN_ISNO", "X"),
        _Column("TRAN_DATE", "DT", _DATE),
        _Column("TRAN_PROD", "X"),
        _Column("TRAN_STAT", "X"),
        _Column("TRAN_DESC", "X"),
        _Column("TRAN_AGS", "X"),
        _Column("TRAN_RECV", "X"),
        _Column("TRAN_DLIM", "X"),
        _Column("TRAN_RCON", "X"),
    ],
    "TYPE": [_Column("TYPE_TYPE", "X"), _Column("TYPE_DESC", "X")],
    "UNIT": [_Column("UNIT_UNIT", "X"), _Column("UNIT_DESC", "X")],
    "ABBR": [_Column("ABBR_HDNG", "X"), _Column("ABBR_CODE", "X"), _Column("ABBR_DESC", "X")],
    "LOCA": [_Column("LOCA_ID", "ID"), _Column("LOCA_LOCX", "2DP", "m"), _Column("LOCA_LOCY", "2DP", "m")],
    "MONG": [
        _Column("LOCA_ID", "ID"),
        _Column("MONG_ID", "X"),
        _Column("MONG_DIS", "2DP", "m"),
        _Column("MONG_TYPE", "PA"),
        _Column("MONG_BRGA", "U", "deg"),
        _Column("MONG_BRGB", "U", "deg"),
        _Column("MONG_INCC", "0DP", "deg"),
        _Column("MONG_RSCC", "X"),
        _Column("MONG_REM", "X"),
    ],
    "MOND": [
        _Column("LOCA_ID", "ID"),
        _Column("MONG_ID", "X"),
        _Column("MONG_DIS", "2DP", "m"),
        _Column("MOND_DTIM", "DT", _TIME),
        _Column("MOND_TYPE", "PA"),
        _Column("MOND_REF", "X"),
        _Column("MOND_RDNG", "XN"),
        _Column("MOND_UNIT", "PU"),
    ],
}
_TYPES = {
    "ID": "Unique identifier",
    "X": "Text",
    "XN": "Text or number",
    "DT": "Date and time",
    "PA": "Text listed in ABBR",
    "PU": "Text listed in UNIT",
    "0DP": "Value with no decimal places",
    "2DP": "Value with 2 decimal places",
    "4DP": "Value with 4 decimal places",
    "U": "Value with a variable format",
}
_IN_PLACE = ("ICE", "Inclinometer")
_SPELT = {"°C": "DegC", "°F": "DegF", "°": "deg", "µ": "u", "μ": "u", "ε": "e", "ß": "ss", "ø": "o", "ł": "l", "–": "-"}
# A prism that has no bearing is written as if that were north, so that its axes are the standard's A and B.
_NORTH_AS_A = {"DSPN": "DSPA", "DSPE": "DSPB"}
_DERIVED = ("DSPE", "DSPN", "DSPP", "DSPT", "WLEV")  # from other readings, for a kind that works them out
_READINGS = {
    "DSPA": "Displacement in direction A",
    "DSPB": "Displacement in direction B",
    "DSPC": "Displacement in direction C",
    "DSPE": "Displacement east",
    "DSPN": "Displacement north",
    "DSPP": "Displacement in plan",
    "DSPT": "Total displacement",
    "ANGA": "Rotation/Tilt in direction A",
    "ANGB": "Rotation/Tilt in direction B",
    "WDEP": "Depth to water from LOCA_ID datum",
    "WHD": "Head of water above tip",
    "BAR": "Barometric pressure at time of monitoring",
    "WLEV": "Water level above datum",
    "PRES": "Pressure",
    "FORC": "Force",
    "RDNG": "Reading as recorded",
}


def to_ags(site: Site, until: datetime | None = None) -> bytes:
    """An AGS 4.1 file of every instrument that has readings up to a time.

    Each instrument is one location and one monitoring point, both of its own name.
    """
    setup = setup_of(site)
    groups: _Groups = {group: [] for group in _COLUMNS}
    units = {"m", "deg", _DATE, _TIME}
    meanings = dict(_READINGS)
    identifiers: set[str] = set()
    for instrument in setup.instruments.values():
        casing = readings_of(site, instrument, until) if instrument.definition.has_surveys else None
        if isinstance(casing, Casing):
            readings = list(_casing_readings(casing))
        else:
            readings = list(_series_readings(instrument, shown_channels(site, instrument, until)))
        if readings:
            _add_instrument(groups, instrument, _instrument_code(instrument, casing), readings, identifiers)
            units.update(_ascii(reading.unit) for reading in readings if reading.unit)
            for channel in instrument.channels:
                meanings.setdefault(_reading_code(instrument, channel), _ascii(channel.title))

    _add_project(groups, setup)
    groups["TYPE"] = [[code, meaning] for code, meaning in _TYPES.items()]
    groups["UNIT"] = [[unit, unit] for unit in sorted(units)]
    instruments = dict([*((kind.ags_code, kind.ags_meaning) for kind in registry.every().values()), _IN_PLACE])
    groups["ABBR"] = [["MONG_TYPE", code, meaning] for code, meaning in instruments.items()]
    groups["ABBR"] += [["MOND_TYPE", code, meaning] for code, meaning in meanings.items()]
    return _written(groups)


def _add_instrument(
    groups: _Groups, instrument: Instrument, code: str, readings: list[_Reading], identifiers: set[str]
) -> None:
    name = _ascii(instrument.name).replace('"', "'")
    while name in identifiers:
        name += "+"
    identifiers.add(name)
    settings = instrument.settings
    groups["LOCA"].append([name, _fixed(settings.x_m, 2), _fixed(settings.y_m, 2)])
    codes = {reading.code for reading in readings}
    about = [code, *_axes(instrument, codes), _remark(instrument, codes)]
    for depth_m in dict.fromkeys(_fixed(reading.depth_m, 4) for reading in readings):
        groups["MONG"].append([name, name, depth_m, *about])
    times_read: Counter[tuple[str, str, str]] = Counter()
    for reading in readings:
        key = (_fixed(reading.depth_m, 4), reading.time, reading.code)
        times_read[key] += 1
        reference = str(times_read[key])  # tells apart readings that share a depth, a time and a type
        groups["MOND"].append([name, name, *key, reference, reading.value, _ascii(reading.unit)])


def _axes(instrument: Instrument, codes: set[str]) -> list[str]:
    """MONG_BRGA, MONG_BRGB, MONG_INCC and MONG_RSCC. AGS4's inclination is positive down, and our axis C points up."""
    bearing_a = instrument.settings.bearing_deg
    bearing_b = None
    if instrument.definition.is_signed_settlement and "DSPB" in codes:
        bearing_a = bearing_a or 0.0
        bearing_b = (bearing_a + 90) % 360
    bearings = ["" if bearing is None else in_full(bearing) for bearing in (bearing_a, bearing_b)]
    return [*bearings, "-90", "Positive up"] if instrument.definition.is_signed_settlement else [*bearings, "", ""]


def _remark(instrument: Instrument, codes: set[str]) -> str:
    kind = instrument.definition
    works_out = kind.has_files and not kind.has_surveys and not kind.is_as_filed
    elevation_m = instrument.settings.top_elevation_m
    return remark.written(
        name=instrument.name,
        kind=kind.name if works_out or (kind.is_as_filed and instrument.settings.kind) else "",
        unit=instrument.unit if _ascii(instrument.unit) != instrument.unit else "",
        elevation=in_full(elevation_m) if works_out and elevation_m is not None else "",
        derived=" ".join(code for code in _DERIVED if works_out and code in codes),
    )


def _add_project(groups: _Groups, setup: Setup) -> None:
    name = _ascii(setup.details.name)
    client = _ascii(setup.details.client)
    description = "Synthetic monitoring data" if setup.details.synthetic else "Monitoring data"
    today = f"{setup.now():%Y-%m-%d}"
    receiver = client or "Not stated"
    groups["PROJ"] = [[name or "Site", name, client]]
    groups["TRAN"] = [["1", today, f"GeoRel {__version__}", "Draft", description, "4.1", receiver, "|", "+"]]


def _written(groups: _Groups) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    is_fine = any(len(row[2].partition(".")[2].rstrip("0")) > 2 for row in groups["MONG"])  # as depths in feet are
    for group, columns in _COLUMNS.items():
        if not groups[group]:
            continue
        if group in ("MONG", "MOND") and is_fine:
            columns = [column._replace(type="4DP") if column.heading == "MONG_DIS" else column for column in columns]
        elif group in ("MONG", "MOND"):
            groups[group] = [[*row[:2], row[2][:-2], *row[3:]] for row in groups[group]]
        writer.writerow(["GROUP", group])
        writer.writerow(["HEADING"] + [column.heading for column in columns])
        writer.writerow(["UNIT"] + [column.unit for column in columns])
        writer.writerow(["TYPE"] + [column.type for column in columns])
        writer.writerows(["DATA", *row] for row in groups[group])
        writer.writerow([])
    return text.getvalue().encode("ascii")


def _instrument_code(instrument: Instrument, stored: object) -> str:
    """MONG_TYPE. A casing is electronic if its latest survey came from sensors that stay in place."""
    if isinstance(stored, Casing):
        latest = stored.surveys[-1].sounding
        if latest is not None and latest.in_place:
            return _IN_PLACE[0]
    return instrument.definition.ags_code


def _casing_readings(casing: Casing) -> Iterator[_Reading]:
    for survey in casing.surveys:
        time = f"{survey.time:%Y-%m-%dT%H:%M:%S}"
        for code, movement_mm in (("DSPA", survey.a_mm), ("DSPB", survey.b_mm)):
            if movement_mm is None:
                continue
            for depth_m, value_mm in zip(survey.depth_m, movement_mm, strict=True):
                yield _Reading(float(depth_m), time, code, _fixed(value_mm, 3), "mm")


def _series_readings(instrument: Instrument, channels: dict[str, StoredSeries]) -> Iterator[_Reading]:
    """Each channel under its own MOND_TYPE, and an anchor at its distance."""
    for channel in instrument.channels if channels else ():
        series = channels[channel.name]
        code = _reading_code(instrument, channel)
        for time, value in zip(series.time, series.value, strict=True):
            text = np.format_float_positional(value, trim="-") if np.isfinite(value) else ""
            yield _Reading(channel.distance_m, str(time), code, text, channel.unit or "-")


def _reading_code(instrument: Instrument, channel: Channel) -> str:
    """MOND_TYPE. Readings that are kept as filed have the type that their files gave, if any did."""
    if instrument.definition.is_as_filed and instrument.feeds:
        label = instrument.feeds[0].stream.label
        return instrument.definition.code_of_heading(label, channel.unit) or channel.ags_code
    if instrument.settings.bearing_deg is None:
        return _NORTH_AS_A.get(channel.ags_code, channel.ags_code)
    return channel.ags_code


def _fixed(value: float | None, decimals: int) -> str:
    if value is None or not np.isfinite(value):
        return ""
    return f"{value:.{decimals}f}"


def _ascii(text: str) -> str:
    """On one line, without accents, and with U+ and its number for any other character."""
    for character, spelling in _SPELT.items():
        text = text.replace(character, spelling)
    letters = "".join(c for c in unicodedata.normalize("NFKD", " ".join(text.split())) if not unicodedata.combining(c))
    return re.sub(r"[^ -~]", lambda match: f"U+{ord(match[0]):04X}", letters)
