"""The Dutch DINO export of a well's water levels."""

from dataclasses import replace

from georel_core.base.units import fold
from georel_core.readers.makers.registry import GRID
from georel_core.readers.source import Source
from georel_core.readers.table.grid import Grid, Row

_FIRST_HEADINGS = ["locatie", "filternummer"]


@GRID.register("DINO")
def restate(grid: Grid, source: Source) -> Grid | None:
    """A table about the well stands above the readings. An instrument is a well's filter, as B02H0089-001."""
    if not any([fold(cell) for cell in row.cells[:2]] == _FIRST_HEADINGS for row in grid.rows[:30]):
        return None
    rows = []
    is_in_readings = False
    source.reading_columns = {}
    for row in grid.rows:
        if fold(row.cell(0)) == "locatie":
            is_in_readings = fold(row.cell(2)).startswith("peildatum")
            if is_in_readings:
                rows.append(Row(row.number, ["Well", "Date (d/m/y)", *row.cells[3:]]))
                source.reading_columns |= {cell: "" for cell in row.cells if fold(cell).startswith("stand")}
        elif is_in_readings and row.cell(2):
            rows.append(Row(row.number, [f"{row.cell(0)}-{row.cell(1).zfill(3)}", *row.cells[2:]]))
    if not rows:
        raise source.error("it describes a well, but has no table of readings (Peildatum).")
    return replace(grid, rows=rows)
