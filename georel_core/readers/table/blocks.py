"""A table, and the rows of units and totals that stand around its readings."""

from dataclasses import dataclass, field, replace
from itertools import takewhile

from georel_core.base.text import some
from georel_core.base.units import fold, unit_named
from georel_core.readers.source import Source
from georel_core.readers.table.grid import Row
from georel_core.readers.table.headings import Column
from georel_core.readers.table.numbers import is_missing, is_number
from georel_core.readers.table.titles import Titles
from georel_core.readers.table.vocabulary import tags_of


@dataclass
class Table:
    """Rows under one set of headings. ``above`` is the row over the headings, which may label groups."""

    columns: list[Column]
    titles: Titles
    rows: list[Row] = field(default_factory=list)
    sheet: str | None = None
    above: Row | None = None
    _texts: dict[tuple[int, int], list[str]] = field(default_factory=dict, init=False, repr=False, compare=False)

    def with_role(self, *roles: str | None) -> list[Column]:
        """The columns that have any of these roles, from left to right. None finds those that we do not know."""
        return [column for column in self.columns if column.role in roles]

    def texts(self, column: Column) -> list[str]:
        """A column's cell in every row. A row that stops short of the column gives an empty text."""
        index = column.index
        key = (index, len(self.rows))  # rows are only ever added or dropped at the end
        if key not in self._texts:
            self._texts[key] = [cells[index] if index < len(cells) else "" for _, cells in self.rows]
        return self._texts[key].copy()

    def texts_of_role(self, role: str) -> list[str] | None:
        """The cells of the first column with this role, or None if there is no such column."""
        columns = self.with_role(role)
        if not columns:
            return None
        return self.texts(columns[0])

    def named(self, name: str) -> Column | None:
        """The column with this heading, with or without its unit, or with this number from 1."""
        wanted = " ".join(fold(name).split())
        for column in self.columns:
            if fold(column.heading) == wanted:
                return column
        for column in self.columns:
            if fold(column.label) == wanted:
                return column
        for column in self.columns:
            number = column.index + 1
            if wanted in (str(number), f"column {number}"):
                return column
        return None

    def require(self, name: str, source: Source) -> Column:
        """The column that ``named`` finds. If there is none, raise an error that lists the columns."""
        column = self.named(name)
        if column is None:
            titles = [column.title for column in self.columns]
            raise source.error(f"no column is '{name}'. It has {some(titles, 12)}.")
        return column


def is_units(row: Row) -> bool:
    """Whether every cell is a unit or stands for nothing, as "n/a" does. For tables of readings."""
    return all(unit_named(cell) or is_missing(cell) for cell in row.cells)


def gives_units(row: Row) -> bool:
    """Whether every cell is a unit, "%", "-" or empty. For plain tables, where a row of "n/a" is data."""
    return all(unit_named(cell) or cell.strip("()[]") in ("", "-", "%") for cell in row.cells)


def with_unit(column: Column, units: Row, source: Source) -> Column:
    """The column with its unit from a row of units, which must agree with any in its heading."""
    unit = unit_named(units.cell(column.index).strip("()[]"))
    if unit and column.unit not in (None, unit):
        raise source.error(f"'{column.title}' is in {column.unit}, but this row says {unit}.", units.number)
    return replace(column, unit=unit or column.unit)


def is_summary(row: Row) -> bool:
    """Whether it is a row such as Total or Maximum, whose label comes before its numbers."""
    label = " ".join(takewhile(lambda cell: not is_number(cell), row.cells))
    return "summary" in tags_of(label)


def drop_last_row(rows: list[Row], source: Source) -> None:
    """Remove the last row, and tell the user."""
    row = rows.pop()
    source.note(f"row {row.number} ('{row.text[:40]}') was passed over.")


def plain_table(columns: list[Column], rows: list[Row], source: Source) -> Table:
    """A table without titles. A number past the last heading means that its row has shifted, and is an error."""
    for row in rows:
        if any(map(is_number, row.cells[len(columns) :])):
            raise source.error(f"it has {len(row.cells)} cells under {len(columns)} headings.", row.number)
    return Table(columns, Titles(), rows)
