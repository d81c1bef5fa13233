"""Which of a workbook's sheets hold its readings. Many have a side sheet that only feeds a chart."""

import re
from dataclasses import dataclass

from georel_core.base.errors import InputError, Question
from georel_core.base.text import some
from georel_core.base.units import fold
from georel_core.readers.series.across import find_point_tables
from georel_core.readers.source import Source
from georel_core.readers.table import finder
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.grid import Grid
from georel_core.readers.table.heading_rows import is_heading
from georel_core.readers.table.headings import Column, describe

ALL_SHEETS = "all"
_CHART_SHEET = re.compile(r"(chart|graph|plot|grafic|grafik|diagram|图表|曲线)[a-z]*( ?data)?[ _-]*\d*")
_LIMIT = re.compile(r"\b(aviso|alerta?|alarm[ae]?|allarme|limite?|umbral|soglia|seuil|grenzwert|amber|red|green)\b")


@dataclass(frozen=True)
class Sheet:
    """A grid, and the tables in it, or else the error that it gave."""

    grid: Grid
    tables: list[Table]
    error: InputError | None = None

    @classmethod
    def of(cls, grid: Grid, source: Source) -> "Sheet":
        """With the tables that have a depth or a time, or else those with a row for each point."""
        try:
            tables = finder.find_tables(grid, source)
            if not any(table.rows for table in tables) and not source.options.map:
                tables = find_point_tables(grid, source) or tables
        except InputError as error:
            return cls(grid, [], in_sheet(error, grid.sheet))
        return cls(grid, tables)

    @property
    def name(self) -> str:
        """Empty for a text file."""
        return self.grid.sheet or ""

    @property
    def has_rows(self) -> bool:
        """Whether it has readings, or may have."""
        return self.error is not None or any(table.rows for table in self.tables)

    @property
    def columns(self) -> list[Column]:
        """Those of its first table, whether or not it could be read."""
        if self.tables:
            return self.tables[0].columns
        heading = next(filter(is_heading, self.grid.rows[:50]), None)
        return [describe(index, text) for index, text in enumerate(heading.cells)] if heading else []

    @property
    def has_depths(self) -> bool:
        """Whether it is likely a casing's."""
        return any(column.role == "depth" for column in self.columns)


def in_sheet(error: InputError, sheet: str | None) -> InputError:
    """The same error, which also names its sheet."""
    if not sheet:
        return error
    return InputError(f"{error.cause.removesuffix('.')} (sheet '{sheet}').", error.file, error.row)


def chosen_grids(grids: list[Grid], source: Source) -> list[Grid]:
    """Those of the sheets that the user named, if any."""
    wanted = {fold(name).strip(): name for name in source.options.sheet}
    present = {fold(grid.sheet).strip(): grid.sheet for grid in grids if grid.sheet}
    if not wanted or not present or ALL_SHEETS in wanted.keys() - present.keys():
        return grids
    for key, name in wanted.items():
        if key not in present:
            raise source.error(
                f"it has no sheet '{name}' with anything in it. It has {some(list(present.values()), 12)}."
            )
    return [grid for grid in grids if fold(grid.sheet or "").strip() in wanted]


def sheets_to_read(sheets: list[Sheet], source: Source) -> list[Sheet]:
    """Those with readings. One that plainly serves a chart is passed over, and one that may do so is a question."""
    filled = [sheet for sheet in sheets if sheet.has_rows]
    kept = filled
    if len(filled) > 1 and not source.options.sheet:
        kept = [sheet for sheet in filled if not _is_side_sheet(sheet)] or filled
        _doubt_odd_sheets(kept, source)
    for sheet in kept:
        if sheet.error is not None:
            raise sheet.error
    kept_names = {sheet.name for sheet in kept}
    for sheet in sheets if kept else ():
        if not sheet.has_rows:
            source.note(f"the sheet '{sheet.name}' has no table of readings and was passed over.")
        elif sheet.name not in kept_names:
            source.note(f"the sheet '{sheet.name}' only sums up or charts the readings, and was passed over (--sheet).")
    return kept


def _is_side_sheet(sheet: Sheet) -> bool:
    """Whether it is called a chart, or holds nothing but limits and figures such as the largest."""
    if _CHART_SHEET.fullmatch(fold(sheet.name)):
        return True
    figures = [column for column in sheet.columns if column.heading and column.role not in ("time", "depth", "name")]
    summaries = [column for column in figures if "summary" in column.tags and "cumulative" not in column.tags]
    others = [column for column in figures if "summary" not in column.tags or "cumulative" in column.tags]
    return bool(summaries) and all(column.role == "other" or _LIMIT.search(fold(column.label)) for column in others)


def _doubt_odd_sheets(sheets: list[Sheet], source: Source) -> None:
    """Ask about a sheet that is unlike the others, if it cannot be read or names no instrument beside a casing's."""
    readable = [sheet for sheet in sheets if sheet.error is None]
    usual_headings = {_headings(sheet) for sheet in readable}
    has_casing = any(sheet.has_depths for sheet in readable)
    for sheet in sheets:
        if sheet.error is not None:
            if readable and _headings(sheet) not in usual_headings and not re.search(r"\d", sheet.name):
                raise _which_sheet(f"Row {sheet.error.row} cannot be read: {sheet.error.cause}", readable, source)
        elif has_casing and not sheet.has_depths and not _names_instruments(sheet):
            raise _which_sheet(
                f"The sheet '{sheet.name}' names no instrument, and may only feed a chart.", sheets, source
            )


def _headings(sheet: Sheet) -> tuple[str, ...]:
    return tuple(dict.fromkeys(column.label for column in sheet.columns))


def _names_instruments(sheet: Sheet) -> bool:
    texts = [sheet.name, sheet.tables[0].titles.name or "", *(column.label for column in sheet.columns)]
    is_of_points = any(column.role in ("name", "point", "elevation", "level") for column in sheet.columns)
    return is_of_points or any(
        re.search(r"\d", text) and not re.match(r"(?i)sheet|hoja|foglio", text) for text in texts
    )


def _which_sheet(doubt: str, sheets: list[Sheet], source: Source) -> Question:
    choices = {sheet.name: sheet.name for sheet in sheets} | {ALL_SHEETS: "All of them"}
    return source.question("sheet", f"{doubt} Which sheets hold the readings?", choices)
