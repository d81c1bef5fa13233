"""RST's digital inclinometer."""

from dataclasses import replace

from georel_core.readers.makers.registry import GRID
from georel_core.readers.makers.restating import titles, value_beside
from georel_core.readers.source import Source
from georel_core.readers.table.grid import Grid


@GRID.register("RST")
def restate(grid: Grid, source: Source) -> Grid | None:
    """It is a titled table already."""
    is_rst = any(row.cell(0).lower().startswith("rst digital") for row in grid.rows[:8])
    if not is_rst:
        return None
    site = value_beside("site", grid.rows[:20])
    return replace(grid, rows=[*titles(grid.rows[0].number, site=site), *grid.rows])
