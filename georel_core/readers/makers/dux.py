"""Slope Indicator's .dux: a row for the installation, a row for each survey, and then its readings."""

import re
from dataclasses import replace

from georel_core.readers.makers.registry import GRID
from georel_core.readers.makers.restating import (
    PROBE_HEADINGS,
    titles,
)
from georel_core.readers.source import Source
from georel_core.readers.table.grid import Grid, Row

# The cells of the "Installation" row, counted from 0.
_SITE = 1
_CASING = 2
_DEPTH_UNIT = 14
# The cells of its "Survey" row. The corrections are four that do nothing at 0, and two that do nothing at 1.
_DATE = 1
_PROBE = 4
_CONSTANT = 5
_OFFSETS = slice(6, 10)
_FACTORS = slice(10, 12)
_ZERO_OR_EMPTY = re.compile(r"0*[.,]?0*")
_ONE_OR_EMPTY = re.compile(r"(1([.,]0*)?)?")


@GRID.register("Slope Indicator .dux")
def restate(grid: Grid, source: Source) -> Grid | None:
    """A titled table for each survey."""
    if not any(row.cell(0).lower().startswith("installation v") for row in grid.rows[:8]):
        return None
    restated: list[Row] = []
    installation = Row(0, [])
    for row in grid.rows:
        first_cell = row.cell(0).lower()
        if first_cell.startswith("installation v"):
            installation = row
        elif first_cell.startswith("survey v"):
            restated += titles(
                row.number,
                site=installation.cell(_SITE),
                hole=installation.cell(_CASING),
                depth_units=installation.cell(_DEPTH_UNIT),
                date=row.cell(_DATE),
                probe=row.cell(_PROBE),
                constant=row.cell(_CONSTANT),
            )
            restated.append(Row(row.number, PROBE_HEADINGS))
            if _has_corrections(row):
                source.note(f"the maker's corrections in row {row.number} were not applied.")
        elif first_cell not in ("headings", "depth"):
            restated.append(row)
    return replace(grid, rows=restated)


def _has_corrections(survey: Row) -> bool:
    has_offset = any(not _ZERO_OR_EMPTY.fullmatch(cell) for cell in survey.cells[_OFFSETS])
    has_factor = any(not _ONE_OR_EMPTY.fullmatch(cell) for cell in survey.cells[_FACTORS])
    return has_offset or has_factor
