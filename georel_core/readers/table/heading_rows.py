"""Which rows are a table's headings, and the columns that they make together."""

import re
from dataclasses import replace

from georel_core.base.units import unit_named
from georel_core.readers.source import Source
from georel_core.readers.table.blocks import Table, is_units
from georel_core.readers.table.dates import is_date, is_serial, take_date
from georel_core.readers.table.grid import Row
from georel_core.readers.table.headings import FACES, VERTICAL, Column, describe
from georel_core.readers.table.numbers import is_missing, is_number
from georel_core.readers.table.titles import Titles
from georel_core.readers.table.vocabulary import tags_of

_NUMBERED_FACES = {"a1": "a0", "a3": "a180", "b1": "b0", "b3": "b180"}
_BRACKETED = re.compile(r"[(\[].*")
_MOST_MERGED = 100  # columns under one heading


def is_heading(row: Row) -> bool:
    """Whether a row names a column of depths or times, and is not a title such as "Depth, 30" or "Date: 4 May"."""
    if row.filled < 2:
        return False
    columns = [describe(index, cell) for index, cell in enumerate(row.cells)]
    for column in columns:
        if column.role in VERTICAL and ":" not in column.heading:
            beside = row.cell(column.index + 1)
            if not is_number(beside) or is_serial(beside):
                return True
    time_columns = [column for column in columns if column.role == "time"]
    if not time_columns:
        return False
    if any(column.date or ":" in column.label for column in time_columns):
        return False
    if any(is_date(cell) for cell in row.cells):
        return False
    numbers = sum(is_number(cell) for cell in row.cells)
    return numbers != 1  # one number is a title's value; several are sensors' depths


def continues_heading(row: Row, heading: Row) -> bool:
    """Whether a line under the headings belongs to them, as units or a second line, and is not a survey's date."""
    if any(is_number(cell) for cell in row.cells):
        return False
    if is_units(row):
        return True
    dated = [cell for cell in row.cells if take_date(cell).date]
    if len(dated) == 1 and (row.cell(0) or len(heading.cells) > 2):
        return False
    return row.filled >= 2 or not row.cell(0)


def columns_of(heading: Row, below: list[Row], separator: str | None) -> list[Column]:
    """The columns whose headings start in one row and go on in the rows ``below`` it."""
    width = max(len(row.cells) for row in (heading, *below))
    texts = [heading.cell(index) for index in range(width)]
    for row in below:
        if separator == " " and len(row.cells) != width:  # nothing says which columns its words are under
            continue
        for index, cell in enumerate(row.cells):
            if cell and not texts[index]:
                texts[index] = _merged_heading(heading, index)
            if is_missing(cell):
                continue
            unit = unit_named(cell)
            if not unit:
                texts[index] += f" {cell}"
            elif f"({unit})" not in texts[index]:
                texts[index] += f" ({cell.strip('()[]')})"
    return _with_numbered_faces([describe(index, text) for index, text in enumerate(texts)])


def _with_numbered_faces(columns: list[Column]) -> list[Column]:
    """Beside depths, A1 and A3 are a probe's two passes, by the numbers of their grooves. With an A2 they are not."""
    labels = [_BRACKETED.sub("", column.label).replace(" ", "").lower() for column in columns]
    if not {"a1", "a3"} <= set(labels) or "a2" in labels or not any(column.role in VERTICAL for column in columns):
        return columns
    return [
        replace(column, role=_NUMBERED_FACES.get(label, column.role))
        for column, label in zip(columns, labels, strict=True)
    ]


def _merged_heading(heading: Row, index: int) -> str:
    """A merged cell has its text in its left part only. The first column, of depths or times, is never one."""
    for left in range(index, max(index - _MOST_MERGED, 0), -1):
        if heading.cell(left):
            return heading.cell(left)
    return ""


def with_group_labels(columns: list[Column], above: Row) -> list[Column]:
    """Give value columns whose headings repeat the dates, or the words such as Incremental, written over them."""
    value_columns = [column for column in columns if column.role in ("value", None, *FACES) and column.heading]
    headings_repeat = len({column.heading for column in value_columns}) < len(value_columns)
    if not headings_repeat or any(column.date for column in value_columns):
        return columns
    dates = [cell for cell in above.cells if take_date(cell).date]
    kinds = [cell for cell in above.cells if tags_of(cell) & {"cumulative", "incremental", "tilt", "profile"}]
    if len(dates) < 2 and len(kinds) < 2:
        return columns

    value_indexes = {column.index for column in value_columns}
    labelled = []
    label = ""
    for column in columns:
        label = above.cell(column.index) or label  # a label holds until the next one
        if column.index in value_indexes:
            labelled.append(describe(column.index, f"{label} {column.heading}"))
        else:
            labelled.append(column)
    return labelled


def with_users_roles(columns: list[Column], source: Source) -> list[Column]:
    """The columns with the roles that the user mapped. A column that we guessed for such a role loses it."""
    table = Table(columns, Titles())
    mapped: dict[int, Column] = {}
    for role, name in source.options.map.items():
        column = table.require(name, source)
        if column.index in mapped:
            raise source.error(f"the column '{column.title}' is given two roles.")
        if role in ("a", "b"):
            tags = (column.tags - {"a", "b", "resultant"}) | {role, "mapped"}
            mapped[column.index] = replace(column, role="value", tags=tags)
        else:
            mapped[column.index] = replace(column, role=role)

    taken_roles = {column.role for column in mapped.values()}
    if taken_roles & set(VERTICAL):
        taken_roles |= set(VERTICAL)
    if taken_roles & {"a0", "value"}:
        taken_roles |= {"value", *FACES}

    remapped = []
    for column in columns:
        if column.index in mapped:
            remapped.append(mapped[column.index])
        elif column.role in taken_roles:
            remapped.append(replace(column, role=None))
        else:
            remapped.append(column)
    return remapped
