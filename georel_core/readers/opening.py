"""From the bytes of a file in any format to its grids and their tables."""

import re
from dataclasses import replace
from typing import NamedTuple

from georel_core.base.text import some
from georel_core.readers import limits
from georel_core.readers.inclinometer import makers as probe_makers
from georel_core.readers.inclinometer.tidy import name_from_sheet
from georel_core.readers.series import makers as water_makers
from georel_core.readers.source import Source
from georel_core.readers.table import finder
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import Context
from georel_core.readers.table.decode import decode
from georel_core.readers.table.grid import Grid, Row, split_text
from georel_core.readers.table.markup import is_xml, parse_xml
from georel_core.readers.table.titles import with_sentence
from georel_core.readers.table.workbook import is_workbook, split_workbook


class _Sheet(NamedTuple):
    """A grid, and the tables in it."""

    grid: Grid
    tables: list[Table]


def tables_in(data: bytes, source: Source) -> tuple[list[Table], Context]:
    """The tables of a file that holds something other than readings, and the context that parses their cells."""
    return with_context(grids_of(data, source), source)


def with_context(grids: list[Grid], source: Source) -> tuple[list[Table], Context]:
    """The tables in a file's grids that have rows, and the context that parses their cells."""
    tables = _tables(grids, source)
    return tables, Context(source, tables, grids[0].separator)


def grids_of(data: bytes, source: Source) -> list[Grid]:
    """One grid for a text file, or one for each sheet that has rows. A maker's format is restated as a table."""
    limits.refuse_large_file(len(data), source.file)
    if is_workbook(data):
        source.found("Format", "Excel workbook")
        grids = split_workbook(data, source)
    else:
        grids = [_text_grid(decode(data, source), source)]
    return _restated(grids, source)


def grid_of_text(text: str, source: Source) -> Grid:
    """The grid that ``grids_of`` gives for a text file, from text that is decoded already."""
    (grid,) = _restated([_text_grid(text, source)], source)
    return grid


def _restated(grids: list[Grid], source: Source) -> list[Grid]:
    grids = [probe_makers.restate(grid, source) for grid in grids if grid.rows]
    if not grids:
        raise source.error("the file is empty.")
    return [_without_toa5_lines(grid, source) for grid in grids]


def _text_grid(text: str, source: Source) -> Grid:
    if water_makers.is_levelogger(text):
        return water_makers.levelogger(text, source)
    if not is_xml(text):
        return split_text(text, source)
    root = parse_xml(text, source)
    if root.tag == "inclinometric":
        return probe_makers.sisgeo(root, source)
    if root.tag == "body_xle":
        return water_makers.xle(root, source)
    raise source.error(f"this XML (<{root.tag}>) is not Sisgeo's or Solinst's. Export the readings as CSV or Excel.")


def _without_toa5_lines(grid: Grid, source: Source) -> Grid:
    """TOA5 has four header lines: logger, names, units and processing. Files joined end to end repeat them.

    The logger's line becomes a title, the units join the names, and the processing line is dropped.
    """
    if not any(row.cell(0) == "TOA5" for row in grid.rows[:5]):
        return grid
    source.found("Format", "Campbell TOA5")
    source.is_toa5 = True
    rows: list[Row] = []
    for row in grid.rows:
        if row.cell(0) == "TOA5":
            rows.append(Row(row.number, ["Name:", row.cell(1)]))
        elif row.cell(0) == "TS" and rows:
            rows[-1] = _toa5_headings(names=rows[-1], units=row)
        elif row.cell(0) or re.search(r"\d", row.text):
            rows.append(row)
    return replace(grid, rows=rows)


def _toa5_headings(names: Row, units: Row) -> Row:
    headings = names.cells[:2]  # the time and the record's number have no unit
    for index in range(2, len(names.cells)):
        heading = names.cell(index)
        if units.cell(index):
            heading += f" ({units.cell(index)})"
        headings.append(heading)
    return Row(names.number, headings)


def _tables(grids: list[Grid], source: Source) -> list[Table]:
    sheets = [_Sheet(grid, finder.find_tables(grid, source)) for grid in grids]
    with_readings = []
    passed_over = []
    for sheet in sheets:
        tables = [table for table in sheet.tables if table.rows]
        if tables:
            with_readings.append(_Sheet(sheet.grid, tables))
        else:
            passed_over.append(sheet.grid.sheet)
    if not with_readings:
        _explain_no_readings(sheets, source)
        return []
    for name in passed_over:
        source.note(f"the sheet '{name}' has no table of readings and was passed over.")
    if len(with_readings) > 1:
        source.found("Layout", "several sheets")
        for sheet in with_readings:
            _title_by_sheet(sheet)
    return [table for sheet in with_readings for table in sheet.tables]


def _title_by_sheet(sheet: _Sheet) -> None:
    """One of several sheets may be named for its casing or its axis."""
    sheet_name = sheet.grid.sheet or ""
    for table in sheet.tables:
        axis = with_sentence(table.titles, sheet_name, None).axis
        casing = table.titles.name or name_from_sheet(sheet_name)
        table.titles = replace(table.titles, name=casing, axis=axis)


def _explain_no_readings(sheets: list[_Sheet], source: Source) -> None:
    """Raise a question or an error. A logger with nothing new writes only headings, so that gets just a note."""
    for sheet in sheets:
        headings, _ = finder.preview(sheet.grid)
        if headings and not source.options.map:
            raise source.question(
                "map",
                f"Which of its columns ({some(headings, 12)}) hold the depth and the displacement? "
                "Give each role its column, as in depth=1 and a=2.",
            )
    empty_tables = [table for sheet in sheets for table in sheet.tables]
    if not empty_tables:
        raise source.error("no table of readings was found. It needs a column of depths or dates, and one of values.")
    first = empty_tables[0]
    if first.with_role("depth", "elevation") and not first.with_role("point"):
        raise source.error("it has headings but no readings under them.")
    source.note("it has headings but no readings.")
