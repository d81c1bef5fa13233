"""Find the tables in a grid. Every row ends up as a title, a heading, data, a note or an error."""

from dataclasses import replace

from georel_core.base.text import some
from georel_core.base.units import unit_named
from georel_core.readers.source import Source
from georel_core.readers.table.blocks import Table, is_summary, is_units
from georel_core.readers.table.dates import is_date, is_serial, take_date
from georel_core.readers.table.grid import Grid, Row
from georel_core.readers.table.headings import VERTICAL, Column, describe
from georel_core.readers.table.numbers import is_missing, is_number
from georel_core.readers.table.titles import Titles, is_title
from georel_core.readers.table.vocabulary import tags_of

_MOST_TITLE_ROWS = 1000


def find_tables(grid: Grid, source: Source) -> list[Table]:
    """The tables that have a depth or a time column. One that has headings but no rows is kept, empty."""
    finder = _Finder(grid, source)
    if source.options.map and (start := _first_values(grid)) is not None:
        finder.start_mapped(grid.rows[:start], grid.rows[start])
        rows = grid.rows[start:]
    else:
        rows = grid.rows
    for row in rows:
        finder.take(row)
        if finder.lost:
            return []
    return finder.finish()


def preview(grid: Grid) -> tuple[list[str], list[Row]]:
    """The likely headings and first rows of a layout that we may not know, for mapping by hand."""
    start = _first_values(grid)
    if start is None:
        return [], []
    rows = grid.rows[start : start + 8]
    heading = _heading_among(grid.rows[:start], rows[0])
    width = max(len(row.cells) for row in rows)
    return [describe(i, heading.cell(i) if heading else "").title for i in range(width)], rows


def _first_values(grid: Grid) -> int | None:
    """Where rows of values start: the first of a run with numbers in the same places."""
    patterns = [[is_number(cell) or is_date(cell) for cell in row.cells] for row in grid.rows[:500]]
    for start, pattern in enumerate(patterns):
        following = patterns[start + 1 : start + 3]
        if sum(pattern) >= 2 and all(p[:1] == pattern[:1] and sum(p) >= sum(pattern) / 2 for p in following):
            return start
    return None


def _heading_among(rows: list[Row], first: Row) -> Row | None:
    filled = sum(map(bool, first.cells))
    return next((r for r in rows[:-4:-1] if sum(map(bool, r.cells)) >= filled - 1 and not is_units(r)), None)


def _is_heading(row: Row) -> bool:
    if sum(map(bool, row.cells)) < 2:
        return False
    columns = [describe(i, cell) for i, cell in enumerate(row.cells)]
    for key in columns:
        beside = row.cell(key.index + 1)
        if key.role in VERTICAL and (not is_number(beside) or is_serial(beside)) and ":" not in key.heading:
            return True
    times = [c for c in columns if c.role == "time"]
    numbers = sum(map(is_number, row.cells))
    return (
        bool(times)
        and not any(c.date or ":" in c.label for c in times)
        and numbers != 1
        and not any(map(is_date, row.cells))
    )


class _Finder:
    def __init__(self, grid: Grid, source: Source) -> None:
        self._grid, self._source = grid, source
        self._tables: list[Table] = []
        self._waiting: list[Row] = []  # text since the last row of data
        self._skipped: list[Row] = []
        self._mapped: Row | None = None
        self._depths: list[int] = []
        self._times: list[int] = []
        self._width = 0

    def start_mapped(self, titles: list[Row], first: Row) -> None:
        self._mapped = _heading_among(titles, first) or Row(first.number - 1, [""] * len(first.cells))
        self._waiting = [row for row in titles if row.number < self._mapped.number]
        self._waiting += [self._mapped, *(row for row in titles if row.number > self._mapped.number)]
        self._open(self._mapped)

    def take(self, row: Row) -> None:
        if self._waiting or not self._tables:
            heading = self._last_heading()
            if heading is not None and self._fits(row, heading):
                self._open(heading)
        if self._tables and _has_key(row, self._depths, self._times):
            if self._waiting:
                self._resume(row)
            if self._waiting:
                return
            if len(row.cells) != self._width:
                self._check_width(row)
            self._tables[-1].rows.append(row)
        else:
            self._waiting.append(row)

    @property
    def lost(self) -> bool:
        """Whether so many rows have gone by without a table that the layout is not one of ours."""
        if len(self._waiting) <= _MOST_TITLE_ROWS:
            return False
        if self._tables:
            self._dismiss(self._waiting)
            raise self._source.error("the table gives way to text from here on.", self._waiting[0].number)
        return True

    def finish(self) -> list[Table]:
        if self._tables:
            self._dismiss(self._waiting)
        elif (heading := self._last_heading()) is not None:
            self._open(heading)
            self._dismiss(self._waiting)
        if self._skipped:
            listed = some([f"{row.number} ('{row.text[:40]}')" for row in self._skipped])
            sheet = f" of sheet '{self._grid.sheet}'" if self._grid.sheet else ""
            self._source.note(f"these rows{sheet} hold no readings and were passed over: {listed}.")
        return self._tables

    def _last_heading(self) -> Row | None:
        """The headings among the last few lines of text; those under them are units or second lines."""
        recent = self._waiting[-5:]
        if self._mapped is not None:
            return next((row for row in recent if row.cells == self._mapped.cells), None)
        return next((row for row in reversed(recent) if _is_heading(row)), None)

    def _fits(self, row: Row, heading: Row) -> bool:
        return _has_key(row, *_keys(self._columns(heading, [], None)))

    def _open(self, heading: Row) -> None:
        before, after = self._around(heading)
        if self._tables:
            self._dismiss([row for row in before if self._is_damaged(row)])
        else:
            self._note_values_above(before)
        below = [row for row in after if not any(map(is_number, row.cells)) and self._continues(row, heading)]
        above = before[-1] if before and before[-1].number >= heading.number - 2 else None
        columns = self._columns(heading, below, above)
        titles = self._tables[-1].titles if self._tables else Titles()
        self._tables.append(Table(columns, titles.after(before), [], self._grid.sheet, above))
        self._depths, self._times = _keys(columns)
        if not self._depths and not self._times:
            raise self._source.error("no column under these headings holds a depth or a time.", heading.number)
        self._width = len(columns)
        self._waiting = [row for row in after if row not in below]

    def _around(self, heading: Row) -> tuple[list[Row], list[Row]]:
        at = next(i for i, row in enumerate(self._waiting) if row is heading)
        return self._waiting[:at], self._waiting[at + 1 :]

    def _continues(self, row: Row, heading: Row) -> bool:
        """Whether a line under the headings belongs to them."""
        if is_units(row):
            return True
        dated = [cell for cell in row.cells if take_date(cell)[0]]
        if len(dated) == 1 and (row.cell(0) or len(heading.cells) > 2):
            return False
        return sum(map(bool, row.cells)) >= 2 or not row.cell(0)

    def _columns(self, heading: Row, below: list[Row], above: Row | None) -> list[Column]:
        width = max(len(row.cells) for row in (heading, *below))
        texts = [heading.cell(i) for i in range(width)]
        for row in below:
            if self._grid.separator == " " and len(row.cells) != width:
                continue
            for i, cell in enumerate(row.cells):
                if cell and not texts[i] and i:  # the right half of a merged cell
                    texts[i] = next((heading.cell(j) for j in range(i, 0, -1) if heading.cell(j)), "")
                if not is_missing(cell):
                    texts[i] += f" ({cell.strip('()[]')})" if unit_named(cell) else f" {cell}"
        columns = [describe(i, text) for i, text in enumerate(texts)]
        if above is not None:
            columns = _with_group_labels(columns, above)
        return self._remap(columns) if self._mapped is not None else columns

    def _remap(self, columns: list[Column]) -> list[Column]:
        """The user's mapping replaces our guess, except that columns headed by a date stay surveys."""
        mapping, table = self._source.options.map, Table(columns, Titles())
        chosen = {}
        for role, name in mapping.items():
            column = table.named(name)
            if column is None:
                raise self._source.error(f"no column is '{name}'. It has {some([c.title for c in columns], 12)}.")
            if column.index in chosen:
                raise self._source.error(f"the column '{column.title}' is given two roles.")
            if role in ("a", "b"):
                tags = column.tags - {"a", "b", "resultant"} | {role, "mapped"}
                chosen[column.index] = replace(column, role="value", tags=tags)
            else:
                chosen[column.index] = replace(column, role=role)
        taken = {c.role for c in chosen.values()}
        if taken & set(VERTICAL):
            taken |= set(VERTICAL)
        if taken & {"a0", "value"}:
            taken |= {"value", "a0", "a180", "b0", "b180"}
        return [chosen.get(c.index, replace(c, role=None) if c.role in taken else c) for c in columns]

    def _resume(self, row: Row) -> None:
        """Data goes on after some text: a new date or name starts a new block under the same headings."""
        table = self._tables[-1]
        self._dismiss([r for r in self._waiting if self._holds_readings(r) and not is_title(r)])
        titles = table.titles.after(self._waiting)
        if titles.date or titles.name != table.titles.name:
            if not table.rows:
                self._tables.pop()
            self._tables.append(replace(table, titles=titles, rows=[], above=None))
        else:
            self._skipped += [r for r in self._waiting if r not in self._skipped[-len(self._waiting) :]]
        self._waiting = []

    def _dismiss(self, rows: list[Row]) -> None:
        for row in rows:
            if self._holds_readings(row) and not is_summary(row) and not is_title(row):
                key = self._tables[-1].columns[(self._depths + self._times)[0]]
                kind = "a number" if self._depths else "a date"
                cell = row.cell(key.index)[:40]
                cause = f"'{cell}' under '{key.title}' is not {kind}." if cell else f"'{key.title}' is empty."
                raise self._source.error(cause, row.number)
        self._skipped += rows

    def _holds_readings(self, row: Row) -> bool:
        return any(map(is_number, row.cells)) and len(row.cells) >= min(self._width, 2)

    def _is_damaged(self, row: Row) -> bool:
        """Whether a line between two tables is a spoilt last row of the first, not a title of the second."""
        rows = self._tables[-1].rows
        return bool(rows) and row.number == rows[-1].number + 1 and self._holds_readings(row)

    def _note_values_above(self, rows: list[Row]) -> None:
        for row in rows:
            if sum(map(is_number, row.cells)) >= 2 and all(is_number(c) or not c for c in row.cells):
                self._skipped.append(row)

    def _check_width(self, row: Row) -> None:
        extra = [cell for cell in row.cells[self._width :] if cell]
        spaced = self._grid.separator == " " and len(row.cells) < self._width and len(self._depths) < 2
        shifted = self._grid.separator in (",", " ") and any(map(is_number, extra))
        if shifted or (spaced and row is not self._grid.rows[-1]):
            hint = " Decimal commas need another separator." if shifted and self._grid.separator == "," else ""
            cause = f"it has {len(row.cells)} cells under {self._width} headings.{hint}"
            raise self._source.error(cause, row.number)
        if any(map(is_number, extra)):
            self._source.note("numbers to the right of the last heading were not read.")


def _keys(columns: list[Column]) -> tuple[list[int], list[int]]:
    return [c.index for c in columns if c.role in VERTICAL], [c.index for c in columns if c.role == "time"]


def _has_key(row: Row, depths: list[int], times: list[int]) -> bool:
    if depths and times and not row.cell(times[0])[:1].isdigit() and is_summary(row):
        return False
    for index in depths:
        if is_number(row.cell(index)):
            return True
    for index in times:
        cell = row.cell(index)
        if is_date(cell) or is_number(cell):
            return not depths or sum(map(bool, row.cells)) > 2 or any(map(is_number, row.cells))
    return False


def _with_group_labels(columns: list[Column], above: Row) -> list[Column]:
    """Give value columns the dates, or the words such as Incremental, written over them."""
    values = [c for c in columns if c.role in ("value", None, "a0", "a180", "b0", "b180") and c.heading]
    labels = [cell for cell in above.cells if cell]
    dated = sum(take_date(cell)[0] is not None for cell in labels)
    worded = sum(bool(tags_of(cell) & {"cumulative", "incremental", "tilt", "profile"}) for cell in labels)
    repeated = len({c.heading for c in values}) < len(values)
    if not repeated or (dated < 2 and worded < 2) or any(c.date for c in values):
        return columns
    label, result = "", []
    for column in columns:
        label = above.cell(column.index) or label
        result.append(describe(column.index, f"{label} {column.heading}") if column in values else column)
    return result
