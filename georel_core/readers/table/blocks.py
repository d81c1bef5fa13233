"""A table, and the rows of units and totals that stand around its readings."""

from dataclasses import dataclass, field, replace
from itertools import takewhile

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

    def with_role(self, *roles: str | None) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def texts(self, column: Column) -> list[str]:
        index = column.index
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]

    def named(self, name: str) -> Column | None:
        """The column with this heading, with or without its unit, or with this number from 1."""
        wanted = " ".join(fold(name).split())
        by_text = [c for c in self.columns if fold(c.heading) == wanted]
        by_text += [c for c in self.columns if fold(c.label) == wanted]
        by_number = [c for c in self.columns if wanted in (str(c.index + 1), f"column {c.index + 1}")]
        return next(iter(by_text + by_number), None)


def is_units(row: Row) -> bool:
    return all(unit_named(cell) or is_missing(cell) for cell in row.cells)


def gives_units(row: Row) -> bool:
    return all(unit_named(cell) or cell.strip("()[]") in ("", "-", "%") for cell in row.cells)


def with_unit(column: Column, units: Row, source: Source) -> Column:
    unit = unit_named(units.cell(column.index).strip("()[]"))
    if unit and column.unit not in (None, unit):
        raise source.error(f"'{column.title}' is in {column.unit}, but this row says {unit}.", units.number)
    return replace(column, unit=unit or column.unit)


def is_summary(row: Row) -> bool:
    """A row such as Total or Maximum, whose label comes before its numbers."""
    return "summary" in tags_of(" ".join(takewhile(lambda cell: not is_number(cell), row.cells)))


def plain_table(columns: list[Column], rows: list[Row], source: Source) -> Table:
    """A table without titles. A number past the last heading means that its row has shifted."""
    if wide := next((row for row in rows if any(map(is_number, row.cells[len(columns) :]))), None):
        raise source.error(f"it has {len(wide.cells)} cells under {len(columns)} headings.", wide.number)
    return Table(columns, Titles(), rows)
