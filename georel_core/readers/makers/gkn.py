"""Geokon's .gkn, from the GK-603 and GK-604 readouts."""

import re
from dataclasses import replace

from georel_core.readers.makers.registry import GRID
from georel_core.readers.makers.restating import (
    titles,
)
from georel_core.readers.source import Source
from georel_core.readers.table.grid import Grid, Row

# The start of "GK 604M(v1.3,02/25);2.0;FORMAT II", where M is metric and E is English.
_HEADER = re.compile(r"gk[- ]?60\d(?P<system>[me])?", re.IGNORECASE)
# The ");2.0" of that header.
_SETTING = re.compile(r"\)[; ]+(?P<setting>2\.[05])\b")
# "DATE     :3/4/25"
_DATE = re.compile(r"date\s*:\s*(?P<date>\S.*)", re.IGNORECASE)
_CONSTANTS = {"2.0": "20000", "2.5": "25000"}
_DEPTH_UNITS = {"m": "m", "e": "ft"}


@GRID.register("Geokon .gkn")
def restate(grid: Grid, source: Source) -> Grid | None:
    """Its header gives the unit of depth and the probe constant, and its date has the month first."""
    if not any(_HEADER.match(row.cell(0)) for row in grid.rows[:8]):
        return None
    restated: list[Row] = []
    for row in grid.rows:
        header = _HEADER.match(row.text)
        date = _DATE.match(row.text)
        if header:
            system = (header["system"] or "").lower()
            depth_unit = _DEPTH_UNITS.get(system, "")
            restated += titles(row.number, depth_units=depth_unit, constant=_constant(row, source))
        elif date:
            restated.append(Row(row.number, ["Date (m/d/y):", date["date"]]))
        else:
            restated.append(row)
    return replace(grid, rows=restated)


def _constant(header: Row, source: Source) -> str:
    """The header's 2.0 or 2.5 is taken for the readout's 2.0 sin or 2.5 sin setting, unless a constant is given."""
    match = _SETTING.search(header.text)
    if match is None or source.options.probe_constant is not None:
        return ""
    constant = _CONSTANTS[match["setting"]]
    source.note(f"the probe constant {constant} comes from the {match['setting']} in the file's header.")
    return constant
