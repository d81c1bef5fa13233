"""Onset's HOBOware CSV."""

import re
from dataclasses import replace

from georel_core.base.units import fold
from georel_core.readers.makers.registry import GRID
from georel_core.readers.makers.restating import (
    restated_headings,
    water_table,
    with_unit,
)
from georel_core.readers.source import Source
from georel_core.readers.table.grid import Grid
from georel_core.readers.table.numbers import is_number

# "Abs Pres, kPa (LGR S/N: 111, SEN S/N: 111)", or "Stopped (LGR S/N: 111)" for a column of events.
_CHANNEL = re.compile(r"(?i)(?P<label>[^,(]+)(?:,(?P<unit>[^(]+))?(?:\((?:LGR|SEN) S/N.*\))?")
_TIME = re.compile(r"(date )?time, ?(gmt|utc)", re.IGNORECASE)


@GRID.register("HOBOware CSV")
def restate(grid: Grid, source: Source) -> Grid | None:
    """The plot's title names the logger. A row that only logs an event, such as a download, is no reading."""
    start = next((i for i, row in enumerate(grid.rows[:5]) if any(map(_TIME.match, row.cells[:3]))), None)
    if start is None:
        return None
    written = grid.rows[start]
    headings = restated_headings(written, [_heading(cell) for cell in written.cells], source)
    titles_of_plot = [
        row.text.partition(":")[2] for row in grid.rows[:start] if fold(row.text).startswith("plot title")
    ]
    rows = [row for row in grid.rows[start + 1 :] if "Logged" not in row.cells or any(map(is_number, row.cells[2:]))]
    return replace(grid, rows=water_table("".join(titles_of_plot[:1]).strip(' "'), headings, rows, source))


def _heading(written: str) -> str:
    channel = _CHANNEL.fullmatch(written)
    if channel is None or _TIME.match(written):
        return written
    return with_unit(channel["label"].strip(), (channel["unit"] or "").strip())
