"""Excel workbooks to rows of cells."""

import datetime as dt
import io
import zipfile
import zlib

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from georel_core.readers import limits
from georel_core.readers.source import Source
from georel_core.readers.table.grid import Grid, Row
from georel_core.readers.table.workbook_size import FAR_CELL, refuse_large_xls, refuse_large_xlsx

_XLSX_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_DAMAGED = "the workbook is damaged or has a password. Open it in Excel and save it again as .xlsx or CSV."


def is_workbook(data: bytes) -> bool:
    """Whether the bytes start as an .xlsx or an .xls file does, whatever the file's name."""
    return data.startswith((_XLSX_SIGNATURE, _XLS_SIGNATURE))


def split_workbook(data: bytes, source: Source) -> list[Grid]:
    """A grid for each visible worksheet, with every cell as text."""
    try:
        if data.startswith(_XLSX_SIGNATURE):
            refuse_large_xlsx(data, source)
        else:
            refuse_large_xls(data, source)
        return _grids(CalamineWorkbook.from_filelike(io.BytesIO(data)), source)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError):
        raise source.error(_DAMAGED) from None
    except BaseException as error:
        if type(error).__name__ == "PanicException":  # how the Rust library fails on some damaged .xls files
            raise source.error(_DAMAGED) from None
        raise


def _grids(book: CalamineWorkbook, source: Source) -> list[Grid]:
    grids = []
    total_cells = 0
    total_characters = 0
    for metadata in book.sheets_metadata:
        if metadata.typ != SheetTypeEnum.WorkSheet:
            continue
        if metadata.visible != SheetVisibleEnum.Visible and metadata.name not in source.options.sheet:
            source.note(f"the hidden sheet '{metadata.name}' was not read.")
            continue
        sheet = book.get_sheet_by_name(metadata.name)
        total_cells += (sheet.total_height + 1) * (sheet.total_width + 1)
        limits.refuse_over(total_cells, limits.MAX_CELLS, "cells", source.file, FAR_CELL)
        rows = []
        for number, values in enumerate(sheet.to_python(skip_empty_area=False), 1):
            cells = [_text(value) for value in values]
            if any(cells):
                rows.append(Row(number, cells))
        total_characters += sum(len(cell) for row in rows for cell in row.cells)
        limits.refuse_over(total_characters, limits.MAX_CHARACTERS, "characters", source.file)
        grids.append(Grid(rows, metadata.name))
    return grids


def _text(value: object) -> str:
    if isinstance(value, float):
        text = f"{value:.15g}"
        # A number cell is never in doubt, so it must not look like 1.234 with a thousands point.
        if text[-4:-3] == "." and "e" not in text:
            text += "0"
        return text
    if isinstance(value, dt.datetime):
        return (value + dt.timedelta(milliseconds=500)).isoformat(" ", "seconds")  # to the nearest second
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    return str(value).strip()
