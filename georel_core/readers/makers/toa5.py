"""Campbell Scientific's TOA5."""

import re
from dataclasses import replace

from georel_core.readers.makers.registry import GRID
from georel_core.readers.source import Source
from georel_core.readers.table.grid import Grid, Row

_NO_READING = (-7999.0, 7999.0, -6999.0)  # what its two-byte numbers hold when they are out of range


@GRID.register("Campbell TOA5")
def restate(grid: Grid, source: Source) -> Grid | None:
    """It has four header lines: logger, names, units and processing. Files joined end to end repeat them.

    The logger's line becomes a title, the units join the names, and the processing line is dropped.
    """
    if not any(row.cell(0) == "TOA5" for row in grid.rows[:5]):
        return None
    source.no_reading = _NO_READING
    rows: list[Row] = []
    for row in grid.rows:
        if row.cell(0) == "TOA5":
            rows.append(Row(row.number, ["Name:", row.cell(1)]))
        elif row.cell(0) == "TS" and rows:
            rows[-1] = _headings(names=rows[-1], units=row)
        elif row.cell(0) or re.search(r"\d", row.text):
            rows.append(row)
    return replace(grid, rows=rows)


def _headings(names: Row, units: Row) -> Row:
    headings = names.cells[:2]  # the time and the record's number have no unit
    for index in range(2, len(names.cells)):
        heading = names.cell(index)
        if units.cell(index):
            heading += f" ({units.cell(index)})"
        headings.append(heading)
    return Row(names.number, headings)
