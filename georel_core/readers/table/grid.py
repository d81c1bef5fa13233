"""Text to rows of cells, whatever separates them."""

import csv
import io
import re
from dataclasses import dataclass
from typing import NamedTuple

from georel_core.base.units import unit_named
from georel_core.readers import limits
from georel_core.readers.source import Source
from georel_core.readers.table.dates import is_date
from georel_core.readers.table.numbers import is_number

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", " ": "spaces", ",": "commas"}
_CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?|[AP]M", re.IGNORECASE)


class Row(NamedTuple):
    """A row that is not blank, with the number that an editor or a spreadsheet shows for it."""

    number: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def text(self) -> str:
        return " ".join(cell for cell in self.cells if cell)


@dataclass
class Grid:
    """A text file, or one sheet of a workbook."""

    rows: list[Row]
    sheet: str | None = None
    separator: str | None = None


def split_text(text: str, source: Source) -> Grid:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    limits.refuse_over(text.count("\n"), limits.MAX_ROWS, "rows", source.file)
    if declared := re.match(r'"?sep=(.)"?[;,]*\n', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() - 1 :]
    elif re.match(r'\s*"GROUP","', text):  # AGS4, whose groups need hold no numbers
        separator = ","
    else:
        separator = _separator(text.split("\n"))
    source.found("Separator", _SEPARATORS.get(separator, separator))
    cells = len(re.findall(r"\S(?=\s)", text)) if separator == " " else text.count(separator)
    limits.refuse_over(cells, limits.MAX_CELLS, "cells", source.file)
    if separator == " ":
        rows = [Row(n, _split_spaces(line)) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    else:
        rows = _split_csv(text, separator, source)
    widest = max((len(row.cells) for row in rows), default=0)
    limits.refuse_over(widest, limits.MAX_COLUMNS, "columns", source.file)
    return Grid(rows, separator=separator)


def _split_csv(text: str, separator: str, source: Source) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, number = [], 1
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            if reader.line_num > number and _swallowed_rows(raw, separator):
                raise source.error("a quotation mark opens here and takes in the rows below it.", number)
            if any(cells):
                rows.append(Row(number, cells))
            number = reader.line_num + 1
    except csv.Error:
        raise source.error("a cell is too long, or a quotation mark is never closed.", number) from None
    return rows


def _swallowed_rows(cells: list[str], separator: str) -> bool:
    """A remark may run over several lines, but not over lines of readings."""
    lines = (line for cell in cells for line in cell.split("\n")[1:])
    return any(_holds_values(line, separator) for line in lines)


def _separator(lines: list[str]) -> str:
    """The separator that leaves most lines with two values. Commas come last: they may be decimal."""
    lines = [line[:2000] for line in lines[:: len(lines) // 200 + 1] if line.strip()]
    scores = {s: sum(_holds_values(line, s) for line in lines) for s in _SEPARATORS}
    best = max(scores.values())
    if best == 0:
        return max(",;\t|", key=lambda s: sum(s in line for line in lines))
    return next(s for s, score in scores.items() if score >= 0.6 * best)


def _holds_values(line: str, separator: str) -> bool:
    if separator == " ":
        if re.search(r"[;|]|,(?!\d)|(?<!\d),", line):
            return False
        cells = _split_spaces(line)
        if sum(map(str.isalpha, line)) > 2 * sum(map(str.isdigit, line)) or ": " in line:  # a sentence with numbers
            return False
    else:
        cells = [cell for part in line.split(separator) if (cell := part.strip(' "'))]
    return sum(is_number(cell) or is_date(cell) for cell in cells[:24]) >= 2


def _split_spaces(line: str) -> list[str]:
    """Split on spaces, keeping a time with its date, a unit with its heading, and a wide-set heading whole."""
    line = line.strip()
    words = [word.strip('"') for word in re.findall(r'"[^"]*"|[^ \t]+', line)]
    values = sum(is_number(word) for word in words)
    if values < 2 and re.search(r"  |\t", line):
        return re.split(r"[ \t]{2,}|\t", line)
    if all(unit_named(word) for word in words):
        return words
    cells: list[str] = []
    for word in words:
        follows = cells and (unit_named(word) or (_CLOCK.fullmatch(word) and is_date(cells[-1])))
        if follows:
            cells[-1] += " " + word
        else:
            cells.append(word)
    return cells
