"""Text to rows of cells, whatever separates them."""

import csv
import io
import re
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from georel_core.base.units import unit_named
from georel_core.readers import limits
from georel_core.readers.source import Source
from georel_core.readers.table.dates import is_date
from georel_core.readers.table.numbers import is_number

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", " ": "spaces", ",": "commas"}
# The words that follow a date in "4/13/26 2:05:10 PM".
_CLOCK_WORD = re.compile(r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?|[AP]M", re.IGNORECASE)
# Excel's first line "sep=;".
_DECLARED_SEPARATOR = re.compile(r'"?sep=(?P<separator>.)"?[;,]*\n', re.IGNORECASE)
_AGS4_START = re.compile(r'\s*"GROUP","')
_END_OF_WORD = re.compile(r"\S(?=\s)")
# A semicolon, a bar, or a comma that is not between two digits.
_OTHER_SEPARATOR = re.compile(r"[;|]|,(?!\d)|(?<!\d),")
_WORD_OR_QUOTATION = re.compile(r'"[^"]*"|[^ \t]+')
_WIDE_GAP = re.compile(r"[ \t]{2,}|\t")


class Row(NamedTuple):
    """A row that is not blank, with the number that an editor or a spreadsheet shows for it."""

    number: int
    cells: list[str]

    def cell(self, index: int) -> str:
        """The text in a column, counted from 0. Empty if the row stops short of it."""
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def text(self) -> str:
        """The row as one line, with a space between its cells."""
        return " ".join(cell for cell in self.cells if cell)

    @property
    def filled(self) -> int:
        """How many of its cells are not empty."""
        return len(self.cells) - self.cells.count("")


@dataclass
class Grid:
    """A text file, which has a ``separator``, or one sheet of a workbook, whose name is ``sheet``."""

    rows: list[Row]
    sheet: str | None = None
    separator: str | None = None


def split_text(text: str, source: Source) -> Grid:
    """The rows of a text that are not blank, split by tabs, semicolons, bars, spaces or commas."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    limits.refuse_over(text.count("\n"), limits.MAX_ROWS, "rows", source.file)
    declared = _DECLARED_SEPARATOR.match(text)
    if declared:
        separator = declared["separator"]
        text = text[declared.end() - 1 :]  # its line stays, blank, so that the rows keep their numbers
    elif _AGS4_START.match(text):  # its groups need hold no numbers
        separator = ","
    else:
        separator = _separator(text.split("\n"))
    source.found("Separator", _SEPARATORS.get(separator, separator))

    if separator == " ":
        limits.refuse_over(len(_END_OF_WORD.findall(text)), limits.MAX_CELLS, "cells", source.file)
        rows = [Row(number, _split_spaces(line)) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    else:
        limits.refuse_over(text.count(separator), limits.MAX_CELLS, "cells", source.file)
        rows = _split_csv(text, separator, source)
    widest = max((len(row.cells) for row in rows), default=0)
    limits.refuse_over(widest, limits.MAX_COLUMNS, "columns", source.file)
    return Grid(rows, separator=separator)


def _split_csv(text: str, separator: str, source: Source) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = []
    number = 1  # of the line on which the next row starts
    try:
        for raw_cells in reader:
            cells = [cell.strip() for cell in raw_cells]
            if reader.line_num > number and _swallowed_rows(raw_cells, separator):
                raise source.error("a quotation mark opens here and takes in the rows below it.", number)
            if any(cells):
                rows.append(Row(number, cells))
            number = reader.line_num + 1
    except csv.Error:
        raise source.error("a cell is too long, or a quotation mark is never closed.", number) from None
    return rows


def _swallowed_rows(cells: list[str], separator: str) -> bool:
    """A remark may run over several lines, but not over lines of readings."""
    later_lines = (line for cell in cells for line in cell.split("\n")[1:])
    return any(_holds_values(line, separator) for line in later_lines)


def _separator(lines: list[str]) -> str:
    """The separator that leaves most lines with two values, judged on up to 200 lines.

    The first in ``_SEPARATORS`` that does 60 % as well as the best wins. Commas come last: they may be decimal.
    """
    stride = len(lines) // 200 + 1
    sample = [line[:2000] for line in lines[::stride] if line.strip()]
    scores = {separator: sum(_holds_values(line, separator) for line in sample) for separator in _SEPARATORS}
    best = max(scores.values())
    if best == 0:  # only headings, perhaps: take the mark that most lines have
        return max(",;\t|", key=lambda separator: sum(separator in line for line in sample))
    return next(separator for separator, score in scores.items() if score >= 0.6 * best)


def _holds_values(line: str, separator: str) -> bool:
    """Whether this separator splits the line into at least two numbers or dates."""
    if separator == " ":
        if _OTHER_SEPARATOR.search(line) or _is_sentence(line):
            return False
        cells = _split_spaces(line)
        if any("," in cell and not is_number(cell) and not is_date(cell) for cell in cells) and '"' not in line:
            return False  # as in "15 Apr 2026,12.5"
    elif separator not in line:
        return False
    else:
        parts = [part.strip(' "') for part in line.split(separator)]
        cells = [part for part in parts if part]
    values = (cell for cell in cells[:24] if is_number(cell) or is_date(cell))
    return len(cells) >= 2 and len(list(islice(values, 2))) == 2


def _is_sentence(line: str) -> bool:
    letters = sum(character.isalpha() for character in line)
    digits = sum(character.isdigit() for character in line)
    return letters > 2 * digits or ": " in line


def _split_spaces(line: str) -> list[str]:
    """Split on spaces, keeping a time with its date, a unit with its heading, and a wide-set heading whole."""
    line = line.strip()
    words = [word.strip('"') for word in _WORD_OR_QUOTATION.findall(line)]
    numbers = sum(is_number(word) for word in words)
    if numbers < 2 and _WIDE_GAP.search(line):
        return _WIDE_GAP.split(line)
    if all(unit_named(word) for word in words):
        return words
    cells: list[str] = []
    for word in words:
        if cells and (unit_named(word) or (_CLOCK_WORD.fullmatch(word) and is_date(cells[-1]))):
            cells[-1] += " " + word
        else:
            cells.append(word)
    return cells
