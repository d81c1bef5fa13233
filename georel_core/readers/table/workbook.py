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

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
_FAR_CELL = "Delete any stray cell far from the table, or split the workbook."
_DAMAGED = "the workbook is damaged or has a password. Open it in Excel and save it again as .xlsx or CSV."


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLE))


def split_workbook(data: bytes, source: Source) -> list[Grid]:
    grids, cells = [], 0
    try:
        if data.startswith(_ZIP):
            _check_used_range(data, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for about in book.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            if about.visible != SheetVisibleEnum.Visible:
                source.note(f"the hidden sheet '{about.name}' was not read.")
                continue
            sheet = book.get_sheet_by_name(about.name)
            cells += (sheet.total_height + 1) * (sheet.total_width + 1)
            limits.refuse_over(cells, limits.MAX_CELLS, "cells", source.file, _FAR_CELL)
            texts = ([_text(value) for value in row] for row in sheet.to_python(skip_empty_area=False))
            grids.append(Grid([Row(n, row) for n, row in enumerate(texts, 1) if any(row)], about.name))
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError):
        raise source.error(_DAMAGED) from None
    except BaseException as error:
        if type(error).__name__ == "PanicException":  # how the Rust library fails on some damaged .xls files
            raise source.error(_DAMAGED) from None
        raise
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
            height, last = 0, (0, b"")
            for cell in _FILLED_CELL.finditer(archive.read(part)):
                height, last = max(height, int(cell[2][:12])), max(last, (len(cell[1]), cell[1][:6]))
            width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last[1])))
            limits.refuse_over(height, limits.MAX_ROWS, "rows", source.file, _FAR_CELL)
            limits.refuse_over(height * width, limits.MAX_CELLS, "cells", source.file, _FAR_CELL)


def _text(value: object) -> str:
    if isinstance(value, float):
        text = f"{value:.15g}"
        # A number cell is never in doubt, so it must not look like 1.234 with a thousands point.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, dt.datetime):
        return (value + dt.timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    return str(value).strip()
