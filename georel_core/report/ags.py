"""A site's readings as AGS4 monitoring groups. Casings go out as corrected cumulative displacement."""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

import numpy as np

from georel_core import __version__
from georel_core.base.records import Casing
from georel_core.instruments import registry
from georel_core.site.contents import readings_of, shown_channels
from georel_core.site.database import Site, now
from georel_core.site.records import StoredSeries
from georel_core.site.setup import Instrument, Setup, setup_of


class _Column(NamedTuple):
    """A column of an AGS4 group: its cells in the rows HEADING, TYPE and UNIT."""

    heading: str
    type: str
    unit: str = ""


class _Reading(NamedTuple):
    """The cells MONG_DIS, MOND_DTIM, MOND_TYPE, MOND_RDNG and MOND_UNIT of one reading."""

    depth_m: str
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
        _Column("MONG_BRGA", "0DP", "deg"),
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
}
_IN_PLACE = ("ICE", "Inclinometer - Electronic")
_READINGS = {
    "DSPA": "Displacement in direction A",
    "DSPB": "Displacement in direction B",
    "DSPC": "Displacement in direction C",
    "DSPL": "Displacement along the gauge",
    "DSPE": "Displacement east",
    "DSPN": "Displacement north",
    "DSPP": "Displacement in plan",
    "DSPT": "Total displacement",
    "ANGA": "Tilt in direction A",
    "ANGB": "Tilt in direction B",
    "WDEP": "Depth to water",
    "WLEV": "Water level above datum",
    "PRES": "Pressure",
    "FORC": "Force",
    "RDNG": "Reading as recorded",
}


def to_ags(site: Site, until: datetime | None = None) -> bytes:
    """An AGS 4.1 file, in UTF-8, of every instrument that has readings up to a time.

    Each instrument is one location and one monitoring point, both of its own name.
    """
    setup = setup_of(site)
    groups: _Groups = {group: [] for group in _COLUMNS}
    units = {"m", "deg", _DATE, _TIME}
    meanings = dict(_READINGS)
    for instrument in setup.instruments.values():
        casing = readings_of(site, instrument, until) if instrument.definition.has_surveys else None
        if isinstance(casing, Casing):
            readings = list(_casing_readings(casing))
        else:
            readings = list(_series_readings(instrument, shown_channels(site, instrument, until)))
        if readings:
            _add_instrument(groups, instrument, _instrument_code(instrument, casing), readings)
            units.update(reading.unit for reading in readings if reading.unit)
            for channel in instrument.channels:
                meanings.setdefault(channel.ags_code, channel.title)

    _add_project(groups, setup)
    groups["TYPE"] = [[code, meaning] for code, meaning in _TYPES.items()]
    groups["UNIT"] = [[unit, unit] for unit in sorted(units)]
    instruments = dict([*((kind.ags_code, kind.ags_meaning) for kind in registry.every().values()), _IN_PLACE])
    groups["ABBR"] = [["MONG_TYPE", code, meaning] for code, meaning in instruments.items()]
    groups["ABBR"] += [["MOND_TYPE", code, meaning] for code, meaning in meanings.items()]
    return _written(groups)


def _add_instrument(groups: _Groups, instrument: Instrument, code: str, readings: list[_Reading]) -> None:
    name = _one_line(instrument.name)
    settings = instrument.settings
    groups["LOCA"].append([name, _fixed(settings.x_m, 2), _fixed(settings.y_m, 2)])
    for depth_m in dict.fromkeys(reading.depth_m for reading in readings):
        groups["MONG"].append([name, name, depth_m, code, _fixed(settings.bearing_deg, 0)])
    times_read: Counter[tuple[str, str, str]] = Counter()
    for reading in readings:
        key = (reading.depth_m, reading.time, reading.code)
        times_read[key] += 1
        reference = str(times_read[key])  # tells apart readings that share a depth, a time and a type
        groups["MOND"].append(
            [name, name, reading.depth_m, reading.time, reading.code, reference, reading.value, reading.unit]
        )


def _add_project(groups: _Groups, setup: Setup) -> None:
    name = _one_line(setup.details.name)
    client = _one_line(setup.details.client)
    description = "Synthetic monitoring data" if setup.details.synthetic else "Monitoring data"
    today = f"{now():%Y-%m-%d}"
    receiver = client or "Not stated"
    groups["PROJ"] = [[name, name, client]]
    groups["TRAN"] = [["1", today, f"GeoRel {__version__}", "Draft", description, "4.1", receiver, "|", "+"]]


def _written(groups: _Groups) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    for group, columns in _COLUMNS.items():
        if not groups[group]:
            continue
        writer.writerow(["GROUP", group])
        writer.writerow(["HEADING"] + [column.heading for column in columns])
        writer.writerow(["UNIT"] + [column.unit for column in columns])
        writer.writerow(["TYPE"] + [column.type for column in columns])
        writer.writerows(["DATA", *row] for row in groups[group])
        writer.writerow([])
    return text.getvalue().encode()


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
                yield _Reading(_fixed(depth_m, 2), time, code, _fixed(value_mm, 3), "mm")


def _series_readings(instrument: Instrument, channels: dict[str, StoredSeries]) -> Iterator[_Reading]:
    """Each channel under its own MOND_TYPE, and an anchor at its distance."""
    for channel in instrument.channels if channels else ():
        series = channels[channel.name]
        for time, value in zip(series.time, series.value, strict=True):
            text = np.format_float_positional(value, trim="-") if np.isfinite(value) else ""
            yield _Reading(_fixed(channel.distance_m, 2), str(time), channel.ags_code, text, _one_line(channel.unit))


def _fixed(value: float | None, decimals: int) -> str:
    if value is None or not np.isfinite(value):
        return ""
    return f"{value:.{decimals}f}"


def _one_line(text: str) -> str:
    return " ".join(text.split())
