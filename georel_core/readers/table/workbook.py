"""Excel workbooks to rows of cells."""

import datetime as dt
import io
import re
import zipfile
import zlib

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from georel_core.readers import limits
from georel_core.readers.source import Source
from georel_core.readers.table.grid import Grid, Row

_XLSX_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
# <c r="AB12" t="s">, which opens a cell with content, but not the empty <c r="AB12"/>.
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["'](?P<column>[A-Z]+)(?P<row>\d+)["'][^>]*(?<!/)>""")
_FAR_CELL = "Delete any stray cell far from the table, or split the workbook."
_DAMAGED = "the workbook is damaged or has a password. Open it in Excel and save it again as .xlsx or CSV."


def is_workbook(data: bytes) -> bool:
    """Whether the bytes start as an .xlsx or an .xls file does, whatever the file's name."""
    return data.startswith((_XLSX_SIGNATURE, _XLS_SIGNATURE))


def split_workbook(data: bytes, source: Source) -> list[Grid]:
    """A grid for each visible worksheet, with every cell as text."""
    try:
        if data.startswith(_XLSX_SIGNATURE):
            _check_used_range(data, source)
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
    for metadata in book.sheets_metadata:
        if metadata.typ != SheetTypeEnum.WorkSheet:
            continue
        if metadata.visible != SheetVisibleEnum.Visible:
            source.note(f"the hidden sheet '{metadata.name}' was not read.")
            continue
        sheet = book.get_sheet_by_name(metadata.name)
        total_cells += (sheet.total_height + 1) * (sheet.total_width + 1)
        limits.refuse_over(total_cells, limits.MAX_CELLS, "cells", source.file, _FAR_CELL)
        rows = []
        for number, values in enumerate(sheet.to_python(skip_empty_area=False), 1):
            cells = [_text(value) for value in values]
            if any(cells):
                rows.append(Row(number, cells))
        grids.append(Grid(rows, metadata.name))
    return grids


def _check_used_range(data: bytes, source: Source) -> None:
    """The whole rectangle up to the farthest cell gets memory, so find that cell first."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        if "xl/workbook.xml" not in archive.namelist():
            raise source.error("this archive is not an .xlsx workbook. Unpack it, or save it as .xlsx or CSV.")
        unpacked = sum(part.file_size for part in parts) / 2**20
        limits.refuse_over(unpacked, limits.MAX_UNPACKED_MEGABYTES, "MB unpacked", source.file)
        for part in parts:
            if not part.filename.endswith(".xml"):
                continue
            height, width = _used_range(archive.read(part))
            limits.refuse_over(height, limits.MAX_ROWS, "rows", source.file, _FAR_CELL)
            limits.refuse_over(height * width, limits.MAX_CELLS, "cells", source.file, _FAR_CELL)


def _used_range(xml: bytes) -> tuple[int, int]:
    """The last row and the last column of a sheet that hold something, each counted from 1."""
    height = 0
    columns = set()
    for cell in _FILLED_CELL.finditer(xml):
        height = max(height, int(cell["row"][:12]))
        columns.add(cell["column"][:6])
    return height, max(map(_column_number, columns), default=0)


def _column_number(letters: bytes) -> int:
    """1 for A, 26 for Z and 27 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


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
