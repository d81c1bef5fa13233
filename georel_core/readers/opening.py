"""From the bytes of a file in any format to its grids and their tables."""

import re
from dataclasses import replace

from georel_core.base.text import some
from georel_core.readers import limits
from georel_core.readers.inclinometer import makers
from georel_core.readers.inclinometer.tidy import name_from_sheet
from georel_core.readers.series import makers as water
from georel_core.readers.source import Source
from georel_core.readers.table import blocks, finder
from georel_core.readers.table.context import Context
from georel_core.readers.table.decode import decode
from georel_core.readers.table.grid import Grid, Row, split_text
from georel_core.readers.table.markup import is_xml, parse_xml
from georel_core.readers.table.titles import with_sentence
from georel_core.readers.table.workbook import is_workbook, split_workbook


def tables_in(data: bytes, source: Source) -> tuple[list[blocks.Table], Context]:
    """The tables of a file that holds something other than readings."""
    return with_context(grids_of(data, source), source)


def with_context(grids: list[Grid], source: Source) -> tuple[list[blocks.Table], Context]:
    tables = _tables(grids, source)
    return tables, Context(source, tables, grids[0].separator)


def grids_of(data: bytes, source: Source) -> list[Grid]:
    limits.refuse_large_file(len(data), source.file)
    if is_workbook(data):
        source.found("Format", "Excel workbook")
        grids = split_workbook(data, source)
    else:
        grids = [_text_grid(decode(data, source), source)]
    return _tidied(grids, source)


def _tidied(grids: list[Grid], source: Source) -> list[Grid]:
    grids = [makers.restate(grid, source) for grid in grids if grid.rows]
    if not grids:
        raise source.error("the file is empty.")
    return [_without_toa5_lines(grid, source) for grid in grids]


def grid_of_text(text: str, source: Source) -> Grid:
    return _tidied([_text_grid(text, source)], source)[0]


def _text_grid(text: str, source: Source) -> Grid:
    if water.is_levelogger(text):
        return water.levelogger(text, source)
    if not is_xml(text):
        return split_text(text, source)
    root = parse_xml(text, source)
    if root.tag == "inclinometric":
        return makers.sisgeo(root, source)
    if root.tag == "body_xle":
        return water.xle(root, source)
    raise source.error(f"this XML (<{root.tag}>) is not Sisgeo's or Solinst's. Export the readings as CSV or Excel.")


def _without_toa5_lines(grid: Grid, source: Source) -> Grid:
    """TOA5 has four header lines: logger, names, units and processing. Files joined end to end repeat them."""
    if not any(row.cell(0) == "TOA5" for row in grid.rows[:5]):
        return grid
    source.found("Format", "Campbell TOA5")
    rows: list[Row] = []
    for row in grid.rows:
        if row.cell(0) == "TOA5":
            rows.append(Row(row.number, ["Name:", row.cell(1)]))
        elif row.cell(0) == "TS" and rows:
            names = rows.pop()
            units = [f" ({unit})" if i > 1 and (unit := row.cell(i)) else "" for i in range(len(names.cells))]
            rows.append(Row(names.number, [name + unit for name, unit in zip(names.cells, units, strict=True)]))
        elif row.cell(0) or re.search(r"\d", row.text):
            rows.append(row)
    return replace(grid, rows=rows)


def _tables(grids: list[Grid], source: Source) -> list[blocks.Table]:
    found = [(grid, finder.find_tables(grid, source)) for grid in grids]
    filled = [(grid, kept) for grid, tables in found if (kept := [table for table in tables if table.rows])]
    if not filled:
        return _no_table(found, source)
    for grid in grids:
        if all(grid is not used for used, _ in filled):
            source.note(f"the sheet '{grid.sheet}' has no table of readings and was passed over.")
    if len(filled) > 1:
        source.found("Layout", "several sheets")
        for grid, tables in filled:
            for table in tables:
                axis = with_sentence(table.titles, grid.sheet or "", None).axis
                table.titles = replace(
                    table.titles, name=table.titles.name or name_from_sheet(grid.sheet or ""), axis=axis
                )
    return [table for _, tables in filled for table in tables]


def _no_table(found: list[tuple[Grid, list[blocks.Table]]], source: Source) -> list[blocks.Table]:
    for grid, _ in found:
        if (headings := finder.preview(grid)[0]) and not source.options.map:
            raise source.question(
                "map",
                f"Which of its columns ({some(headings, 12)}) hold the depth and the displacement? "
                "Give each role its column, as in depth=1 and a=2.",
            )
    empty = [table for _, tables in found for table in tables]
    if empty and (empty[0].with_role("point") or not empty[0].with_role("depth", "elevation")):
        source.note("it has headings but no readings.")  # a logger with nothing new writes such a file
        return []
    if empty:
        raise source.error("it has headings but no readings under them.")
    raise source.error("no table of readings was found. It needs a column of depths or dates, and one of values.")
