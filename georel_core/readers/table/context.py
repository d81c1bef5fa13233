"""Columns to numbers, times and units, with the conventions of the file that they are in."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime, tzinfo
from typing import NamedTuple

from georel_core.base.records import Array
from georel_core.base.text import some
from georel_core.base.times import is_zone, zone_named
from georel_core.readers.source import Source
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.counters import counts_rows, counts_surveys
from georel_core.readers.table.dates import is_clock, is_date, is_serial, is_unix_time, take_date
from georel_core.readers.table.headings import Column
from georel_core.readers.table.numbers import Numbers, is_missing, is_number, unit_in
from georel_core.readers.table.times import Dates

# A character that no bare number has, such as the m of "3.5 mm".
_NOT_OF_A_NUMBER = re.compile(r"[^-+\d.,eE]")


class Context:
    """Parses the cells of one file's tables. The decimal mark and the order of dates are settled over them all."""

    def __init__(self, source: Source, tables: Sequence[Table], separator: str | None) -> None:
        self.source = source
        self.options = source.options
        cells = (cell for table in tables for row in table.rows for cell in row.cells)
        self.numbers = Numbers(source, cells, separator)
        self.dates = Dates(source)
        self.accounted_for: set[Column] = set()  # the columns that have been read, or have a note of their own
        self.dates.learn(text for table in tables for text in _date_texts(table))

    def values(self, table: Table, column: Column) -> Array:
        """A column's numbers, in the file's unit, with NaN where there is no reading."""
        self.accounted_for.add(column)
        row_numbers = [row.number for row in table.rows]
        return self.numbers.column(table.texts(column), row_numbers, column.title)

    def unit(self, table: Table, column: Column) -> str | None:
        """The unit in the heading or typed beside the numbers. They must all agree."""
        unit = column.unit
        texts = table.texts(column)
        if not _NOT_OF_A_NUMBER.search("".join(texts)):
            return unit
        for text, row in zip(texts, table.rows, strict=True):
            typed = unit_in(text)
            if not unit:
                unit = typed
            elif typed and typed != unit:
                raise self.source.error(f"'{text}' is in {typed}, but '{column.title}' is in {unit}.", row.number)
        return unit

    def labels(self, table: Table, column: Column) -> list[str]:
        """A column of names or dates. One written only at the start of each group is filled down.

        If fewer than half of the cells are empty they are taken as mistakes, and the first is an error.
        """
        self.accounted_for.add(column)
        texts = table.texts(column)
        blanks = [i for i, text in enumerate(texts) if not text]
        if blanks and (blanks[0] == 0 or len(blanks) < len(texts) / 2):
            raise self.source.error(f"'{column.title}' is empty.", table.rows[blanks[0]].number)
        for i in blanks:
            texts[i] = texts[i - 1]
        return texts

    def times(self, table: Table) -> list[datetime] | None:
        """The time of each row, from a date column and any separate clock column. None without a date column."""
        columns = time_columns(table)
        if columns.date is None:
            return None
        texts = self.labels(table, columns.date)
        if columns.clock is not None and ":" not in texts[0]:
            clocks = self.labels(table, columns.clock)
            texts = [f"{date} {clock}" for date, clock in zip(texts, clocks, strict=True)]
        self.source.found("Columns", f"time: {columns.date.title}")
        zone = self.zone_of(table)
        return [self.dates.parse(text, row.number, zone) for text, row in zip(texts, table.rows, strict=True)]

    def zone_of(self, table: Table) -> tzinfo | None:
        """That of a table's times, from their heading, its titles or the user. None if they are the site's."""
        columns = time_columns(table)
        in_headings = [column.zone for column in (columns.date, columns.clock) if column and column.zone]
        stated = in_headings[0] if in_headings else table.titles.zone
        if stated and not is_zone(stated):
            if self.options.logger_zone is None:
                self.source.note(f"its zone, '{stated}', is not known, so its times stay as they are (--logger-zone).")
            stated = None
        name = self.source.pick("logger_zone", stated)
        if name:
            self.source.found("Time zone", name)
        return zone_named(name) if name else None

    def names(self, table: Table, depths: Sequence[float] = ()) -> list[str] | None:
        """The instrument of each row, from as many columns as it takes to tell them apart.

        A column that only numbers the rows, the surveys or a casing's ``depths``, names no instrument.
        """
        names: list[str] | None = None
        for column in sorted(table.with_role("name"), key=_borehole_first_location_last):
            if not _may_name_instruments(table, column, adds_to_a_name=bool(names)):
                continue
            labels = self.labels(table, column)
            date_column = time_columns(table).date
            if date_column and counts_surveys(column, labels, names, table.texts(date_column)):
                continue
            if names:
                labels = [f"{name} {label}" for name, label in zip(names, labels, strict=True)]
            if one_depth_each(labels, depths):
                continue
            if names is None or len(set(labels)) > len(set(names)):
                self.source.found("Columns", f"instrument: {column.title}")
                names = labels
        return names

    def drop_short_last_row(self, table: Table) -> None:
        """A logger that is copied while it writes leaves half a line, whose last number may be cut."""
        if len(table.rows) < 2:
            return
        usual_width = min(len(row.cells) for row in table.rows[-9:-1])
        if len(table.rows[-1].cells) < usual_width:
            last = table.rows.pop()
            self.source.note(f"the last row ({last.number}) is cut short and was left out.")

    def note_unread(self, table: Table) -> None:
        """Once a table has been read, list its other columns that hold something. Those of numbers get a note."""
        unread = []
        numeric = []
        for column in table.columns:
            if column in self.accounted_for or column.role in ("time", "name", "probe", "constant"):
                continue
            texts = [row.cell(column.index) for row in table.rows[:50] + table.rows[50:][-50:]]
            if any(texts):
                unread.append(column.title)
            if any(map(is_number, texts)) and not counts_rows(column):
                numeric.append(column.title)
        if unread:
            self.source.unread += unread
            self.source.found("Columns not used", some(unread, 8))
        if numeric:
            self.source.note(f"these columns hold numbers, and were not read: {some(numeric, 12)}.")


def _borehole_first_location_last(column: Column) -> tuple[bool, bool]:
    return "hole" not in column.tags, "location" in column.label.lower()


def _may_name_instruments(table: Table, column: Column, adds_to_a_name: bool) -> bool:
    texts = table.texts(column)
    distinct = set(texts) - {""}
    if not distinct:
        return False
    differs_in_every_row = len(distinct) == len(texts) and len(texts) > 1
    if adds_to_a_name:
        return not differs_in_every_row and "" not in texts
    numbers_the_rows = differs_in_every_row and all(is_number(text) for text in distinct)
    return not numbers_the_rows


def one_depth_each(labels: list[str], depths: Sequence[object]) -> bool:
    """Whether the labels are those of the sensors down one casing, each at its own depth."""
    if len(set(depths)) < 2:
        return False
    return len(set(zip(labels, depths, strict=True))) == len(set(labels))


class TimeColumns(NamedTuple):
    """The columns that hold dates or day numbers, best first, and those that hold only a time of day."""

    dates: list[Column]
    clocks: list[Column]

    @property
    def date(self) -> Column | None:
        """The column that the rows' dates are read from."""
        return self.dates[0] if self.dates else None

    @property
    def clock(self) -> Column | None:
        """The column that the rows' times of day are read from, if their dates have none."""
        return self.clocks[0] if self.clocks else None


def time_columns(table: Table) -> TimeColumns:
    """Sort a table's time columns by their first cell. Day numbers count only if no column has written dates."""
    dates = []
    day_numbers = []
    clocks = []
    for column in table.columns:
        first = _first_cell(table, column)
        if column.role == "time" and is_clock(first):
            clocks.append(column)
        elif column.role in ("time", "survey", None) and is_date(first):
            dates.append(column)
        elif column.role == "time" and first:
            day_numbers.append(column)
    dates.sort(key=lambda column: column.role != "time")
    return TimeColumns(dates or day_numbers, clocks)


def _first_cell(table: Table, column: Column) -> str:
    for row in table.rows[:50]:
        cell = row.cell(column.index)
        if not is_missing(cell):
            return cell
    return ""


def counts_days(table: Table) -> bool:
    """Whether the time column holds day numbers from some start, instead of dates."""
    column = time_columns(table).date
    if column is None:
        return False
    first = table.rows[0].cell(column.index)
    return is_number(first) and not is_serial(first) and not is_unix_time(first)


def _date_texts(table: Table) -> Iterator[str]:
    """Every text in and around a table that may show whether its dates have the day or the month first."""
    titles = table.titles
    texts = [titles.date, titles.date_label, titles.baseline_date]
    texts += [column.date for column in table.columns]
    texts.append(take_date(table.sheet or "").date)
    yield from (text for text in texts if text)
    column = time_columns(table).date
    if column is not None:
        yield column.heading
        yield from table.texts(column)
