"""Find the tables in a grid. Every row ends up as a title, a heading, data, a note or an error."""

from dataclasses import dataclass, replace

from georel_core.base.text import some
from georel_core.readers.source import Source
from georel_core.readers.table.blocks import Table, is_summary, is_units, with_unit
from georel_core.readers.table.dates import is_date
from georel_core.readers.table.grid import Grid, Row
from georel_core.readers.table.heading_rows import (
    columns_of,
    continues_heading,
    is_heading,
    with_group_labels,
    with_users_roles,
)
from georel_core.readers.table.headings import VERTICAL, Column, describe
from georel_core.readers.table.numbers import is_number
from georel_core.readers.table.titles import Titles, is_title

_MOST_TITLE_ROWS = 1000
_MOST_HEADING_ROWS = 5
_PREVIEW_ROWS = 8


def find_tables(grid: Grid, source: Source) -> list[Table]:
    """The tables that have a depth or a time column. One that has headings but no rows is kept, empty."""
    finder = _Finder(grid, source)
    rows = grid.rows
    if source.options.map:
        start = _first_values(grid)
        if start is not None:
            finder.start_mapped(rows[:start], rows[start])
            rows = rows[start:]
    for row in rows:
        finder.take(row)
        if finder.is_lost():
            return []
    return finder.finish()


def preview(grid: Grid) -> tuple[list[str], list[Row]]:
    """The likely headings and first rows of a layout that we may not know, for mapping by hand."""
    start = _first_values(grid)
    if start is None:
        return [], []
    rows = grid.rows[start : start + _PREVIEW_ROWS]
    heading = _likely_heading(grid.rows[:start], rows[0])
    width = max(len(row.cells) for row in rows)
    return [describe(index, heading.cell(index)).title for index in range(width)], rows


def _first_values(grid: Grid) -> int | None:
    """Where rows of values start: the first with two numbers or dates that the next two rows resemble."""
    patterns = [[is_number(cell) or is_date(cell) for cell in row.cells] for row in grid.rows[:500]]
    for start, pattern in enumerate(patterns):
        following = patterns[start + 1 : start + 3]
        if sum(pattern) >= 2 and all(_resembles(later, pattern) for later in following):
            return start
    return None


def _resembles(later: list[bool], first: list[bool]) -> bool:
    """Each list says which cells of a row are values. The later row must start alike and have half as many."""
    return later[:1] == first[:1] and sum(later) >= sum(first) / 2


def _likely_heading(rows_above: list[Row], first_values: Row) -> Row:
    """The nearest of the three rows above that is about as full as the values. Without one, a row of blanks."""
    for row in reversed(rows_above[-3:]):
        if row.filled >= first_values.filled - 1 and not is_units(row):
            return row
    return Row(first_values.number - 1, [""] * len(first_values.cells))


@dataclass(frozen=True)
class _Keys:
    """The indexes of a table's depth and time columns. A row of data has a depth or a time in one of them."""

    depths: list[int]
    times: list[int]

    @classmethod
    def of(cls, columns: list[Column]) -> "_Keys":
        """The keys among these columns."""
        return cls(
            depths=[column.index for column in columns if column.role in VERTICAL],
            times=[column.index for column in columns if column.role == "time"],
        )

    def are_in(self, row: Row) -> bool:
        """Whether the row is data. A row of totals is not, nor is a date alone above a survey's depths."""
        if self.depths and self.times and not row.cell(self.times[0])[:1].isdigit() and is_summary(row):
            return False
        for index in self.depths:
            if is_number(row.cell(index)):
                return True
        for index in self.times:
            cell = row.cell(index)
            if is_date(cell) or is_number(cell):
                return not self.depths or row.filled > 2 or any(map(is_number, row.cells))
        return False


class _Finder:
    """Takes a grid's rows in order. A row that is not data waits until the next row of data shows what it is."""

    def __init__(self, grid: Grid, source: Source) -> None:
        self._grid = grid
        self._source = source
        self._tables: list[Table] = []
        self._waiting: list[Row] = []  # text since the last row of data
        self._skipped: list[Row] = []  # rows that the user is told were passed over
        self._mapped_heading: Row | None = None
        self._keys = _Keys([], [])  # of the last table
        self._width = 0  # of the last table

    def start_mapped(self, rows_above: list[Row], first_values: Row) -> None:
        """Open a table whose columns the user has mapped, so that its headings need not be ones that we know."""
        heading = _likely_heading(rows_above, first_values)
        before = [row for row in rows_above if row.number < heading.number]
        after = [row for row in rows_above if row.number > heading.number]
        self._mapped_heading = heading
        self._waiting = [*before, heading, *after]
        self._open_table(heading)

    def take(self, row: Row) -> None:
        """Add the next row to the last table, start a new table with it, or keep it waiting."""
        if self._waiting:
            heading = self._last_heading()
            if heading is not None and self._fits_under(heading, row):
                self._open_table(heading)
        if not self._tables or not self._keys.are_in(row):
            self._waiting.append(row)
            return
        if self._waiting:
            self._resume()
        if len(row.cells) != self._width:
            self._check_width(row)
        self._tables[-1].rows.append(row)

    def is_lost(self) -> bool:
        """Whether so many rows have gone by without a table that the layout is not one of ours.

        After a table, as many rows of text are an error.
        """
        if len(self._waiting) <= _MOST_TITLE_ROWS:
            return False
        if self._tables:
            self._pass_over(self._waiting)
            raise self._source.error("the table gives way to text from here on.", self._waiting[0].number)
        return True

    def finish(self) -> list[Table]:
        """The tables, once the last row is taken. Every row that was passed over gets a note."""
        if not self._tables:
            heading = self._last_heading()
            if heading is not None:
                self._open_table(heading)
        if self._tables:
            self._pass_over(self._waiting)
        if self._skipped:
            listed = some([f"{row.number} ('{row.text[:40]}')" for row in self._skipped])
            sheet = f" of sheet '{self._grid.sheet}'" if self._grid.sheet else ""
            self._source.note(f"these rows{sheet} hold no readings and were passed over: {listed}.")
        return self._tables

    def _last_heading(self) -> Row | None:
        """The headings among the last few lines of text; those under them are units or second lines."""
        recent = self._waiting[-_MOST_HEADING_ROWS:]
        if self._mapped_heading is not None:
            return next((row for row in recent if row.cells == self._mapped_heading.cells), None)
        return next((row for row in reversed(recent) if is_heading(row)), None)

    def _fits_under(self, heading: Row, row: Row) -> bool:
        columns = self._columns(heading, below=[], above=None)
        return _Keys.of(columns).are_in(row)

    def _columns(self, heading: Row, below: list[Row], above: Row | None) -> list[Column]:
        columns = columns_of(heading, below, self._grid.separator)
        for units in (row for row in below if is_units(row) and self._grid.separator != " "):
            columns = [with_unit(column, units, self._source) for column in columns]
        if above is not None:
            columns = with_group_labels(columns, above)
        if self._mapped_heading is not None:
            columns = with_users_roles(columns, self._source)
        return columns

    def _open_table(self, heading: Row) -> None:
        """Start a table. The waiting rows before its heading are its titles."""
        position = next(i for i, row in enumerate(self._waiting) if row is heading)
        before = self._waiting[:position]
        after = self._waiting[position + 1 :]
        if self._tables:
            self._pass_over([row for row in before if self._is_spoilt_last_row(row)])
            inherited_titles = self._tables[-1].titles
        else:
            self._skipped += [row for row in before if _is_only_numbers(row)]
            inherited_titles = Titles()

        below = [row for row in after if continues_heading(row, heading)]
        above = None
        if before and before[-1].number >= heading.number - 2:
            above = before[-1]
        columns = self._columns(heading, below, above)
        self._tables.append(Table(columns, inherited_titles.after(before), [], self._grid.sheet, above))
        self._keys = _Keys.of(columns)
        if not self._keys.depths and not self._keys.times:
            raise self._source.error("no column under these headings holds a depth or a time.", heading.number)
        self._width = len(columns)
        self._waiting = [row for row in after if row not in below]

    def _resume(self) -> None:
        """Data goes on after some text: a new date or name starts a new block under the same headings."""
        table = self._tables[-1]
        self._pass_over([row for row in self._waiting if self._holds_readings(row) and not is_title(row)])
        titles = table.titles.after(self._waiting)
        if titles.date or titles.name != table.titles.name:
            if not table.rows:
                self._tables.pop()
            self._tables.append(replace(table, titles=titles, rows=[], above=None))
        else:
            listed_already = self._skipped[-len(self._waiting) :]
            self._skipped += [row for row in self._waiting if row not in listed_already]
        self._waiting = []

    def _pass_over(self, rows: list[Row]) -> None:
        """Skip rows that are not data. One with readings, which is no total or title, has a spoilt depth or date."""
        for row in rows:
            if self._holds_readings(row) and not is_summary(row) and not is_title(row):
                raise self._source.error(self._why_not_data(row), row.number)
        self._skipped += rows

    def _why_not_data(self, row: Row) -> str:
        if self._keys.depths:
            index = self._keys.depths[0]
            expected = "a number"
        else:
            index = self._keys.times[0]
            expected = "a date"
        title = self._tables[-1].columns[index].title
        cell = row.cell(index)
        if not cell:
            return f"'{title}' is empty."
        return f"'{cell[:40]}' under '{title}' is not {expected}."

    def _holds_readings(self, row: Row) -> bool:
        return any(map(is_number, row.cells)) and len(row.cells) >= min(self._width, 2)

    def _is_spoilt_last_row(self, row: Row) -> bool:
        """Whether a line between two tables is a spoilt last row of the first, not a title of the second."""
        rows = self._tables[-1].rows
        return bool(rows) and row.number == rows[-1].number + 1 and self._holds_readings(row)

    def _check_width(self, row: Row) -> None:
        """Refuse a row that is wider or narrower than its headings, where its numbers may be in the wrong columns."""
        separator = self._grid.separator
        cause = f"it has {len(row.cells)} cells under {self._width} headings."
        if any(map(is_number, row.cells[self._width :])):
            if separator == ",":
                raise self._source.error(f"{cause} Decimal commas need another separator.", row.number)
            if separator == " ":
                raise self._source.error(cause, row.number)
            self._source.note("numbers to the right of the last heading were not read.")
        elif separator == " " and len(row.cells) < self._width:
            # Spaces do not show which cell is empty. Only side-by-side profiles and the last row may stop short.
            is_side_by_side = len(self._keys.depths) > 1
            if not is_side_by_side and row is not self._grid.rows[-1]:
                raise self._source.error(cause, row.number)


def _is_only_numbers(row: Row) -> bool:
    return row.filled >= 2 and all(is_number(cell) for cell in row.cells if cell)
