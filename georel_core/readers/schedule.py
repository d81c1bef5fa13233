"""A schedule: a table of names and settings, such as a job's list of instruments or of trigger levels."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from georel_core.base.errors import InputError, Question
from georel_core.base.text import letters_of, some
from georel_core.base.units import unit_named
from georel_core.readers import limits
from georel_core.readers.opening import grids_of
from georel_core.readers.options import ReadOptions
from georel_core.readers.source import Source
from georel_core.readers.table.blocks import drop_last_row, gives_units
from georel_core.readers.table.grid import Grid, Row
from georel_core.readers.table.headings import take_unit
from georel_core.readers.table.numbers import Numbers, is_missing, is_number
from georel_core.readers.table.times import Dates

MOST_ROWS = 20_000
_MOST_TITLE_ROWS = 50
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_TOTAL = re.compile(r"(grand )?(totals?|sum|count):?", re.IGNORECASE)
_GUARD = re.compile(r"^'(?=\s*[-=+@])")  # what keeps a spreadsheet from running a cell of our own CSV

# Gives the field that a heading's letters stand for and how well, with 0 the best; or None.
FieldOf = Callable[[str], tuple[str, int] | None]


class Entry(NamedTuple):
    """A row: its number, and the text under each field that the table has."""

    number: int
    cells: dict[str, str]


@dataclass
class Schedule:
    """``headings`` are by field, as they were written."""

    source: Source
    entries: list[Entry]
    headings: dict[str, str] = field(default_factory=dict)
    separator: str | None = ","
    is_typed: bool = False

    def __post_init__(self) -> None:
        cells = [text for entry in self.entries for text in entry.cells.values()]
        self._numbers = Numbers(self.source, cells, self.separator)
        self._dates = Dates(self.source)

    @classmethod
    def typed(cls, what: str, rows: Sequence[Entry]) -> "Schedule":
        """Rows that were typed or pasted into a page. ``what`` stands for a file's name in errors."""
        return cls(Source(what, ReadOptions(decimal="point")), list(rows), is_typed=True)

    def heading(self, name: str) -> str:
        """A field's heading."""
        return self.headings.get(name, name)

    def unit(self, name: str) -> str:
        """The unit in a field's heading, or else whatever stands in its brackets."""
        heading = self.headings.get(name, "")
        brackets = _BRACKETS.search(heading)
        return brackets[1].strip() if brackets else take_unit(heading).unit or ""

    def number(self, entry: Entry, name: str) -> float | None:
        """None for an empty cell, or one such as n/a."""
        value = self._numbers.parse(entry.cells.get(name, "").removeprefix("±"), entry.number, self.heading(name))
        return None if math.isnan(value) else value

    def time(self, entry: Entry, name: str) -> datetime | None:
        """The same for a time. The order of day and month is settled by the field's other cells, or asked."""
        text = entry.cells.get(name, "")
        if is_missing(text):
            return None
        if self.is_typed:
            return typed_time(text, self.heading(name))
        return self._dates.parse(text, entry.number)

    def learn_dates(self, *names: str) -> None:
        """Take evidence of the order of day and month from these fields."""
        self._dates.learn(entry.cells.get(name, "") for entry in self.entries for name in names)

    def error(self, entry: Entry, cause: object) -> InputError:
        """An error in one row."""
        if isinstance(cause, InputError):
            cause = cause.cause
        return self.source.error(str(cause), entry.number)


def by_patterns(patterns: Mapping[str, str]) -> FieldOf:
    """From each field's possible headings, best first: patterns in lower case, with spaces between them."""

    def field_of(letters: str) -> tuple[str, int] | None:
        for name, listed in patterns.items():
            for rank, pattern in enumerate([name.replace("_", ""), *listed.split()]):
                if re.fullmatch(pattern, letters):
                    return name, rank
        return None

    return field_of


def read_schedule(
    file: str, data: bytes, options: ReadOptions, field_of: FieldOf, keys: Sequence[str], most_rows: int = MOST_ROWS
) -> Schedule:
    """The table under the row, of any sheet, that has most known headings and one for any of ``keys``."""
    source = Source(file, options)
    candidates = []
    for grid in grids_of(data, source):
        for position, row in enumerate(grid.rows[:_MOST_TITLE_ROWS]):
            columns = _columns(row, field_of)
            if columns.keys() & set(keys):
                candidates.append((grid, position, columns))
    if not candidates:
        others = "" if keys[0].endswith(("_m", "_mm")) else ", or Point ID or Instrument"
        raise source.error(f"it needs a column headed {keys[0]}{others}.")
    grid, position, columns = max(candidates, key=lambda candidate: len(candidate[2]))
    sheets = {str(other.sheet) for other, _, found in candidates if other is not grid and len(found) > 1}
    if sheets:
        source.note(f"only the sheet '{grid.sheet}' was read, and not {some(sorted(sheets))}.")
    return _schedule(grid, position, columns, source, most_rows)


def _columns(row: Row, field_of: FieldOf) -> dict[str, int]:
    """For each field, the leftmost column with the best of its headings."""
    best: dict[str, tuple[int, int]] = {}
    for index, heading in enumerate(row.cells[:200]):
        for text in (heading, _BRACKETS.sub("", heading), take_unit(heading).rest):
            found = field_of(letters_of(text[:200]))
            if found:
                name, rank = found
                best[name] = min(best.get(name, (rank, index)), (rank, index))
                break
    return {name: index for name, (_, index) in sorted(best.items(), key=lambda item: item[1][1])}


def _is_units_row(row: Row) -> bool:
    """A point may be named M or N, so a row with a name is one of units only if none of its cells is empty."""
    has_name = bool(row.cell(0).strip("()[]-"))
    is_full = all(unit_named(cell.strip("()[]")) for cell in row.cells)
    return len(row.cells) > 1 and gives_units(row) and (is_full or not has_name)


def _schedule(grid: Grid, position: int, columns: dict[str, int], source: Source, most_rows: int) -> Schedule:
    heading_row = grid.rows[position]
    headings = {name: heading_row.cell(index) for name, index in columns.items()}
    rows = [row for row in grid.rows[position + 1 :] if any(map(str.isalnum, row.text))]  # not rules, such as ----
    if rows and _TOTAL.fullmatch(" ".join(cell for cell in rows[-1].cells if cell and not is_number(cell))):
        drop_last_row(rows, source)
    if rows and _is_units_row(rows[0]):
        units = rows.pop(0)
        for name, index in columns.items():
            if units.cell(index).strip("()[]-"):
                headings[name] += f" ({units.cell(index).strip('()[]')})"
    if not rows:
        raise source.error("it has headings but no rows.")
    limits.refuse_over(len(rows), most_rows, "rows", source.file)
    unused = [text for index, text in enumerate(heading_row.cells) if text and index not in columns.values()]
    if unused:
        source.note(f"these columns were not used: {some(unused, 12)}.")

    width = len(heading_row.cells)
    entries = []
    for row in rows:
        if width == 1 and grid.separator == " ":
            row = Row(row.number, [row.text])
        is_ragged = any(row.cells[width:]) or (grid.separator == " " and len(row.cells) < width)
        if is_ragged and (grid.separator or any(map(is_number, row.cells[width:]))):
            raise source.error(f"it has {len(row.cells)} cells under {width} headings.", row.number)
        if row.cells == heading_row.cells:
            continue
        entries.append(Entry(row.number, {name: _GUARD.sub("", row.cell(index)) for name, index in columns.items()}))
    return Schedule(source, entries, headings, grid.separator)


def typed_time(text: str, label: str) -> datetime | None:
    """A time as someone typed or pasted it. One that may be day first or month first is refused."""
    if not text.strip():
        return None
    try:
        return Dates(Source("", ReadOptions())).parse(text.strip())
    except Question:
        raise InputError(
            f"{label}: '{text.strip()[:40]}' may have the day or the month first. Write it as 2026-04-03 or 3 Apr 2026."
        ) from None
    except InputError as error:
        raise InputError(f"{label}: {error.cause}") from None
