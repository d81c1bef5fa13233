"""From the bytes of a file in any format to its grids and their tables."""

import re
from dataclasses import replace

from georel_core.base.text import some
from georel_core.readers import limits
from georel_core.readers.inclinometer.tidy import name_from_sheet
from georel_core.readers.makers.registry import GRID, TEXT, XML
from georel_core.readers.sheets import Sheet, chosen_grids, sheets_to_read
from georel_core.readers.source import Source
from georel_core.readers.table import finder
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import Context
from georel_core.readers.table.decode import decode
from georel_core.readers.table.grid import Grid, split_text
from georel_core.readers.table.markup import is_xml, parse_xml
from georel_core.readers.table.titles import with_sentence
from georel_core.readers.table.workbook import is_workbook, split_workbook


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
    grids = [GRID.restated(grid, source) or grid for grid in grids if grid.rows]
    if not grids:
        raise source.error("the file is empty.")
    return grids


def _text_grid(text: str, source: Source) -> Grid:
    if not is_xml(text):
        return TEXT.restated(text, source) or split_text(text, source)
    root = parse_xml(text, source)
    grid = XML.restated(root, source)
    if grid is None:
        raise source.error(
            f"this XML (<{root.tag}>) is not Sisgeo's or Solinst's. Export the readings as CSV or Excel."
        )
    return grid


def _tables(grids: list[Grid], source: Source) -> list[Table]:
    sheets = [Sheet.of(grid, source) for grid in chosen_grids(grids, source)]
    with_readings = sheets_to_read(sheets, source)
    if not with_readings:
        _explain_no_readings(sheets, source)
        return []
    if len(with_readings) > 1:
        source.found("Layout", "several sheets")
    is_one_of_several = len(grids) > 1 and source.options.sheet
    for sheet in with_readings:
        if len(with_readings) > 1 or (is_one_of_several and re.search(r"\d", sheet.name)):
            _title_by_sheet(sheet)
    return [table for sheet in with_readings for table in sheet.tables if table.rows]


def _title_by_sheet(sheet: Sheet) -> None:
    """One of several sheets may be named for its casing or its axis."""
    for table in sheet.tables:
        axis = with_sentence(table.titles, sheet.name, None).axis
        casing = table.titles.name or name_from_sheet(sheet.name)
        table.titles = replace(table.titles, name=casing, axis=axis)


def _explain_no_readings(sheets: list[Sheet], source: Source) -> None:
    """Raise a question or an error. A logger with nothing new writes only headings, so that gets just a note."""
    for sheet in sheets:
        headings, _ = finder.preview(sheet.grid)
        if headings and not source.options.map:
            garbled = "" if "".join(headings).isascii() else " If they are garbled, name the encoding (--encoding)."
            raise source.question(
                "map",
                f"Which of its columns ({some(headings, 12)}) hold the depth and the displacement? "
                f"Give each role its column, as in depth=1 and a=2, or time=1 and a=2 for a point.{garbled}",
            )
    empty_tables = [table for sheet in sheets for table in sheet.tables]
    if not empty_tables:
        raise source.error("no table of readings was found. It needs a column of depths or dates, and one of values.")
    first = empty_tables[0]
    if first.with_role("depth", "elevation") and not first.with_role("point"):
        raise source.error("it has headings but no readings under them.")
    source.note("it has headings but no readings.")
