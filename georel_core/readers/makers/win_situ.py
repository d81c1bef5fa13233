"""In-Situ's Win-Situ CSV."""

from dataclasses import replace

from georel_core.base.units import fold
from georel_core.readers.makers.registry import GRID
from georel_core.readers.makers.restating import mark_water_columns, titles, value_beside
from georel_core.readers.source import Source
from georel_core.readers.table.grid import Grid

_LONGEST_HEADER = 2000  # rows, most of them dated notes


@GRID.register("Win-Situ CSV")
def restate(grid: Grid, source: Source) -> Grid | None:
    """The readings are the table under Log Data. The dated notes above it are not."""
    if not any("winsitu" in fold(row.text).replace("-", "") for row in grid.rows[:10]):
        return None
    firsts = [fold(row.cell(0)).rstrip(":") for row in grid.rows[:_LONGEST_HEADER]]
    if "log data" not in firsts or "date and time" not in firsts[firsts.index("log data") :]:
        return None
    start = firsts.index("date and time", firsts.index("log data"))
    header = grid.rows[:start]
    headings = grid.rows[start]
    zones = [row.text.partition(":")[2].strip() for row in header if fold(row.text).startswith("time zone:")]
    mark_water_columns(headings.cells, source)
    facts = titles(headings.number, name=value_beside("site", header), timezone="".join(zones[-1:]))
    return replace(grid, rows=[*facts, *grid.rows[start:]])
