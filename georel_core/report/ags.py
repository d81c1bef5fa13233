"""A site's readings as AGS4 monitoring groups. Casings go out as corrected cumulative displacement."""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from datetime import datetime

import numpy as np

from georel_core import __version__
from georel_core.base.records import Casing
from georel_core.base.units import MM_PER
from georel_core.site.contents import readings_of
from georel_core.site.database import Site, now
from georel_core.site.records import StoredSeries
from georel_core.site.setup import Instrument, setup_of

_TIME = "yyyy-mm-ddThh:mm:ss"
_GROUPS = {  # heading, unit and type of each column
    "PROJ": "PROJ_ID::ID PROJ_NAME::X PROJ_CLNT::X",
    "TRAN": "TRAN_ISNO::X TRAN_DATE:yyyy-mm-dd:DT TRAN_PROD::X TRAN_STAT::X TRAN_DESC::X TRAN_AGS::X TRAN_RECV::X "
    "TRAN_DLIM::X TRAN_RCON::X",
    "TYPE": "TYPE_TYPE::X TYPE_DESC::X",
    "UNIT": "UNIT_UNIT::X UNIT_DESC::X",
    "ABBR": "ABBR_HDNG::X ABBR_CODE::X ABBR_DESC::X",
    "LOCA": "LOCA_ID::ID LOCA_LOCX:m:2DP LOCA_LOCY:m:2DP",
    "MONG": "LOCA_ID::ID MONG_ID::X MONG_DIS:m:2DP MONG_TYPE::PA MONG_BRGA:deg:0DP",
    "MOND": f"LOCA_ID::ID MONG_ID::X MONG_DIS:m:2DP MOND_DTIM:{_TIME}:DT MOND_TYPE::PA MOND_REF::X MOND_RDNG::XN "
    "MOND_UNIT::PU",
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
_INSTRUMENTS = {
    "inclinometer": ("ICM", "Inclinometer - Manual"),
    "in place": ("ICE", "Inclinometer - Electronic"),
    "piezometer": ("GWMP", "Groundwater monitoring point"),
    "settlement": ("MSET", "Levelling point or plate"),
    "prism": ("TS", "Total station point"),
    "strut": ("LC", "Load cell"),
    "other": ("OTHER", "Other instrument"),
}
_READINGS = {
    "DSPA": "Displacement in direction A",
    "DSPB": "Displacement in direction B",
    "DSPC": "Displacement in direction C",
    "PRES": "Pressure",
    "FORC": "Force",
    "RDNG": "Reading as recorded",
}


def to_ags(site: Site, until: datetime | None = None) -> bytes:
    setup = setup_of(site)
    rows: dict[str, list[list[str]]] = {group: [] for group in _GROUPS}
    for entry in setup.instruments.values():
        if (readings := readings_of(site, entry, until)) is None:
            continue
        name, settings, repeats = _line(entry.name), entry.settings, Counter[tuple[str, ...]]()
        found = list(_casing(readings) if isinstance(readings, Casing) else _series(entry, readings))
        logged = isinstance(readings, Casing) and (last := readings.surveys[-1].sounding) and last.in_place
        code = _INSTRUMENTS["in place" if logged else entry.type][0]
        rows["LOCA"].append([name, _fixed(settings.x_m, 2), _fixed(settings.y_m, 2)])
        for depth in dict.fromkeys(reading[0] for reading in found):
            rows["MONG"].append([name, name, depth, code, _fixed(settings.bearing_deg, 0)])
        for *key, value in found:
            repeats[tuple(key)] += 1
            rows["MOND"].append([name, name, *key, str(repeats[tuple(key)]), value, _line(entry.unit)])
    details = setup.details
    about = "Synthetic monitoring data" if details.synthetic else "Monitoring data"
    rows["PROJ"] = [[_line(details.name), _line(details.name), _line(details.client)]]
    receiver = _line(details.client) or "Not stated"
    rows["TRAN"] = [["1", f"{now():%Y-%m-%d}", f"GeoRel {__version__}", "Draft", about, "4.1", receiver, "|", "+"]]
    rows["TYPE"] = [list(pair) for pair in _TYPES.items()]
    rows["UNIT"] = [[unit, unit] for unit in sorted({"m", "deg", "yyyy-mm-dd", _TIME, *(r[-1] for r in rows["MOND"])})]
    rows["ABBR"] = [["MONG_TYPE", *pair] for pair in _INSTRUMENTS.values()]
    rows["ABBR"] += [["MOND_TYPE", *pair] for pair in _READINGS.items()]
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    for group, columns in _GROUPS.items():
        if rows[group]:
            parts = [(c.partition(":")[0], *c.partition(":")[2].rsplit(":", 1)) for c in columns.split()]
            about_columns = zip(("HEADING", "UNIT", "TYPE"), zip(*parts, strict=True), strict=True)
            writer.writerows([["GROUP", group], *([kind, *cells] for kind, cells in about_columns)])
            writer.writerows([*(["DATA", *row] for row in rows[group]), []])
    return text.getvalue().encode()


def _casing(casing: Casing) -> Iterator[tuple[str, str, str, str]]:
    for survey in casing.surveys:
        time = f"{survey.time:%Y-%m-%dT%H:%M:%S}"
        for kind, values in (("DSPA", survey.a_mm), ("DSPB", survey.b_mm)):
            if values is not None:
                for depth, value in zip(survey.depth_m, values, strict=True):
                    yield _fixed(depth, 2), time, kind, _fixed(value, 3)


def _series(entry: Instrument, series: StoredSeries) -> Iterator[tuple[str, str, str, str]]:
    length = entry.unit in MM_PER
    kinds = {"settlement": "DSPC" if length else "RDNG", "piezometer": "RDNG" if length else "PRES", "strut": "FORC"}
    for time, value in zip(series.time, series.value, strict=True):
        text = np.format_float_positional(value, trim="-") if np.isfinite(value) else ""
        yield "", str(time), kinds.get(entry.type, "RDNG"), text


def _fixed(value: float | None, decimals: int) -> str:
    return "" if value is None or not np.isfinite(value) else f"{value:.{decimals}f}"


def _line(text: str) -> str:
    return " ".join(text.split())
