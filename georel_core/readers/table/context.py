"""Columns to numbers, times and units, with the conventions of the file that they are in."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime

from georel_core.base.records import Array
from georel_core.base.text import some
from georel_core.readers.source import Source
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.dates import Dates, is_clock, is_date, is_serial, take_date
from georel_core.readers.table.headings import Column
from georel_core.readers.table.numbers import Numbers, is_missing, is_number, unit_in


class Context:
    def __init__(self, source: Source, tables: Sequence[Table], separator: str | None) -> None:
        self.source, self.options = source, source.options
        cells = (cell for table in tables for row in table.rows for cell in row.cells)
        self.numbers = Numbers(source, cells, separator)
        self.dates = Dates(source)
        self.dates.learn(text for table in tables for text in _date_texts(table))

    def values(self, table: Table, column: Column) -> Array:
        return self.numbers.column(table.texts(column), [row.number for row in table.rows], column.title)

    def unit(self, table: Table, column: Column) -> str | None:
        """The unit in the heading or typed beside the numbers. They must all agree."""
        unit, texts = column.unit, table.texts(column)
        if re.search(r"[^-+\d.,eE]", "".join(texts)):
            for text, row in zip(texts, table.rows, strict=True):
                typed = unit_in(text)
                if typed and unit and typed != unit:
                    raise self.source.error(f"'{text}' is in {typed}, but '{column.title}' is in {unit}.", row.number)
                unit = unit or typed
        return unit

    def labels(self, table: Table, column: Column) -> list[str]:
        """A column of names or dates. One written only at the start of each group is filled down."""
        texts = table.texts(column)
        blank = [i for i, text in enumerate(texts) if not text]
        if blank and (blank[0] == 0 or len(blank) < len(texts) / 2):
            raise self.source.error(f"'{column.title}' is empty.", table.rows[blank[0]].number)
        for i in blank:
            texts[i] = texts[i - 1]
        return texts

    def times(self, table: Table) -> list[datetime] | None:
        """The time of each row, from a date column and any separate clock column."""
        dates, clocks = time_columns(table)
        if not dates:
            return None
        texts = self.labels(table, dates[0])
        if clocks and ":" not in texts[0]:
            texts = [f"{d} {c}" for d, c in zip(texts, self.labels(table, clocks[0]), strict=True)]
        self.source.found("Columns", f"time: {dates[0].title}")
        return [self.dates.parse(text, row.number) for text, row in zip(texts, table.rows, strict=True)]

    def names(self, table: Table, depths: Sequence[float] = ()) -> list[str] | None:
        """The instrument of each row, from as many columns as it takes to tell them apart.

        A column that only numbers the rows, or a casing's ``depths``, names no instrument.
        """
        names: list[str] | None = None
        for column in sorted(
            table.with_role("name"), key=lambda c: ("hole" not in c.tags, "location" in c.label.lower())
        ):
            texts = set(table.texts(column)) - {""}
            unique = len(texts) == len(table.rows) > 1
            if not texts or (unique and (names or all(map(is_number, texts)))):
                continue
            if names and "" in table.texts(column):
                continue
            labels = self.labels(table, column)
            joined = [f"{first} {second}" for first, second in zip(names, labels, strict=True)] if names else labels
            one_depth_each = len(set(depths)) > 1 and len(set(zip(joined, depths, strict=True))) == len(set(joined))
            if not one_depth_each and (names is None or len(set(joined)) > len(set(names))):
                self.source.found("Columns", f"instrument: {column.title}")
                names = joined
        return names

    def drop_short_last_row(self, table: Table) -> None:
        """A logger that is copied while it writes leaves half a line, whose last number may be cut."""
        if len(table.rows) > 1 and len(table.rows[-1].cells) < min(len(r.cells) for r in table.rows[-9:-1]):
            self.source.note(f"the last row ({table.rows.pop().number}) is cut short and was left out.")

    def note_unread(self, table: Table, used: Sequence[Column]) -> None:
        indexes = {column.index for column in used}
        unread = [
            column.title
            for column in table.columns
            if column.index not in indexes and column.role not in ("time", "name", "probe", "constant")
            if any(row.cell(column.index) for row in table.rows[:50])
        ]
        if unread:
            self.source.found("Columns not used", some(unread, 8))


def time_columns(table: Table) -> tuple[list[Column], list[Column]]:
    """The columns that hold dates, best first, and those that hold only a time of day."""
    dates, counts, clocks = [], [], []
    for column in table.columns:
        first = next((c for row in table.rows[:50] if not is_missing(c := row.cell(column.index))), "")
        if column.role == "time" and is_clock(first):
            clocks.append(column)
        elif column.role in ("time", "survey", None) and is_date(first):
            dates.append(column)
        elif column.role == "time" and first:
            counts.append(column)
    dates.sort(key=lambda column: column.role != "time")
    return dates or counts, clocks


def counts_days(table: Table) -> bool:
    """Whether the time column holds day numbers from some start, instead of dates."""
    dates = time_columns(table)[0]
    first = table.rows[0].cell(dates[0].index) if dates else ""
    return is_number(first) and not is_serial(first) and not re.fullmatch(r"1\d{9}(\d{3})?", first)


def _date_texts(table: Table) -> Iterator[str]:
    titles = table.titles
    yield from filter(None, (titles.date, titles.date_label, titles.baseline_date))
    yield from (column.date for column in table.columns if column.date)
    if date := take_date(table.sheet or "")[0]:
        yield date
    for column in time_columns(table)[0][:1]:
        yield column.heading
        yield from table.texts(column)
