"""How much memory a workbook would take, found before it is opened. A small file can ask for a great deal."""

import io
import re
import zipfile
from collections import Counter

from georel_core.readers import limits
from georel_core.readers.source import Source

FAR_CELL = "Delete any stray cell far from the table, or split the workbook."
_LONG_TEXT = "Delete any long text that is copied down a column."
# <c r="AB12" t="s">, which opens a cell with content, but not the empty <c r="AB12"/>.
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["'](?P<column>[A-Z]+)(?P<row>\d+)["'][^<>]*(?<!/)>""")
_START_OF_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si[\s/>]")
# The type of a cell that holds a shared text, and that text's number if it is written as Excel writes it.
_SHARED_CELL = re.compile(rb"""\st\s*=\s*["']s["'](?:[^<>]{0,200}>\s*<(?:\w+:)?v>(\d{1,9})<)?""")
# An .xls cell that holds a shared text: the record LABELSST, with its row, column, format and the text's number.
_XLS_SHARED_CELL = re.compile(rb"\xfd\x00\x0a\x00.{6}(.{4})", re.DOTALL)
# Between two texts of an .xls file stands a length of under 2,048, and a flag.
_XLS_END_OF_SHORT_TEXT = re.compile(rb"[\x00-\x07][\x00\x01]")
_XLS_RECORD = 8000  # bytes; a text that fills a record may go on in the next
_XLS_LONGEST_TEXT = 32_767


def refuse_large_xlsx(data: bytes, source: Source) -> None:
    """The whole rectangle up to the farthest cell gets memory, and each cell gets its own copy of a shared text."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        if "xl/workbook.xml" not in archive.namelist():
            raise source.error("this archive is not an .xlsx workbook. Unpack it, or save it as .xlsx or CSV.")
        unpacked = sum(part.file_size for part in parts) / 2**20
        limits.refuse_over(unpacked, limits.MAX_UNPACKED_MEGABYTES, "MB unpacked", source.file)
        lengths: list[int] = []
        uses: Counter[bytes] = Counter()
        for part in parts:
            xml = archive.read(part)
            if part.filename.lower().endswith("sharedstrings.xml"):
                lengths += map(len, _START_OF_SHARED_TEXT.split(xml)[1:])
            uses.update(_SHARED_CELL.findall(xml))
            height, width = _used_range(xml)
            limits.refuse_over(height, limits.MAX_ROWS, "rows", source.file, FAR_CELL)
            limits.refuse_over(height * width, limits.MAX_CELLS, "cells", source.file, FAR_CELL)
    characters = uses.pop(b"", 0) * max(lengths, default=0)  # a cell that does not show its text counts as the longest
    characters += sum(times * lengths[int(number)] for number, times in uses.items() if int(number) < len(lengths))
    limits.refuse_over(characters, limits.MAX_CHARACTERS, "characters", source.file, _LONG_TEXT)


def refuse_large_xls(data: bytes, source: Source) -> None:
    """At most, the text that is used most often is the longest run of bytes in the file that may be one text."""
    uses = Counter(_XLS_SHARED_CELL.findall(data))
    most_uses = max(uses.values(), default=0)
    if most_uses * _XLS_LONGEST_TEXT <= limits.MAX_CHARACTERS:
        return
    longest = max(map(len, _XLS_END_OF_SHORT_TEXT.split(data)))
    if longest > _XLS_RECORD:
        longest = _XLS_LONGEST_TEXT
    limits.refuse_over(most_uses * longest, limits.MAX_CHARACTERS, "characters", source.file, _LONG_TEXT)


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
