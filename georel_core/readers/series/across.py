"""Tables with a row for each point, and no column of times or depths. Most have a column for each date."""

import re
from dataclasses import replace

from georel_core.base.text import some
from georel_core.readers import limits
from georel_core.readers.source import Source
from georel_core.readers.table.blocks import Table, is_summary, is_units
from georel_core.readers.table.context import Context, time_columns
from georel_core.readers.table.grid import Grid, Row
from georel_core.readers.table.heading_rows import columns_of, with_group_labels
from georel_core.readers.table.headings import Column, describe, take_unit
from georel_core.readers.table.numbers import is_missing, is_number, says_not_read
from georel_core.readers.table.titles import Titles
from georel_core.readers.table.vocabulary import tags_of

_MOST_TITLE_ROWS = 60
_QUANTITY_TAGS = {"point", "movement", "elevation", "level", "cumulative", "incremental"}
_MOST_QUANTITIES = 20  # under each date


def find_point_tables(grid: Grid, source: Source) -> list[Table]:
    """For a grid that has no table with a time or a depth: those whose rows are named, and hold numbers."""
    tables: list[Table] = []
    waiting: list[Row] = []
    for row in grid.rows:
        if tables and _is_reading(row, tables[-1]):
            if any(map(is_number, row.cells[len(tables[-1].columns) :])):
                raise source.error(
                    f"it has {len(row.cells)} cells under {len(tables[-1].columns)} headings.", row.number
                )
            if not waiting:
                tables[-1].rows.append(row)
                continue
        table = _table_over(row, waiting, tables[-1].titles if tables else Titles(), grid)
        if table is not None:
            tables.append(table)
        elif tables and _is_reading(row, tables[-1]):
            _pass_over(waiting, source)
            tables[-1].rows.append(row)
        elif len(waiting) < _MOST_TITLE_ROWS:
            waiting.append(row)
            continue
        elif tables:
            raise source.error("the table gives way to text from here on.", waiting[0].number)
        else:
            return []
        waiting = []
    if not tables or not all(map(_holds_points, tables)):
        return []
    _pass_over(waiting, source)
    return tables


def _pass_over(rows: list[Row], source: Source) -> None:
    if rows:
        listed = some([f"{row.number} ('{row.text[:40]}')" for row in rows])
        source.note(f"these rows hold no point's readings and were passed over: {listed}.")


def _table_over(first: Row, rows_above: list[Row], titles: Titles, grid: Grid) -> Table | None:
    """The table that starts with this row, if its headings are the last above it, or stand over a row of units."""
    below = [row for row in rows_above[-1:] if is_units(row)]
    position = len(rows_above) - len(below) - 1
    if position < 0 or rows_above[position].filled < 2:
        return None
    columns = columns_of(rows_above[position], below, grid.separator)
    before = rows_above[:position]
    if before:
        columns = with_group_labels(columns, before[-1])
    if not any(column.role == "name" for column in columns):
        if columns[0].date or is_number(first.cell(0)) or not any(column.date for column in columns):
            return None
        before.append(Row(first.number, [columns[0].heading]))  # the corner may say what the readings are
        columns[0] = replace(columns[0], role="name")
    about = [row for row in before if _quantity_in(row.text) or take_unit(row.text[:300]).unit]
    table = Table(columns, titles.after(before), [first], grid.sheet, about[-1] if about else None)
    return table if _is_reading(first, table) else None


def _is_reading(row: Row, table: Table) -> bool:
    name = row.cell(table.with_role("name")[0].index)
    if not name or (is_summary(row) and not re.search(r"\d", name)):
        return False
    return any(is_number(cell) or says_not_read(cell) for cell in row.cells if cell != name)


def _holds_points(table: Table) -> bool:
    """With no dates across it, each row needs a name of its own, and no column may be a depth that we do not know."""
    if has_dates_across(table):
        return True
    names = table.texts(table.with_role("name")[0])
    unknown = [column for column in table.with_role(None) if any(map(is_number, table.texts(column)))]
    has_readings = bool(table.with_role("point")) or (bool(table.with_role("value")) and not unknown)
    return has_readings and len(set(names)) == len(names)


def has_dates_across(table: Table) -> bool:
    """Whether its rows name points, and its headings give the dates."""
    return (
        bool(table.with_role("name")) and any(column.date for column in table.columns) and not time_columns(table).dates
    )


def with_row_per_date(table: Table, context: Context) -> Table:
    """The same readings, with a row for each point and date. A date that nobody has filled in yet is left out."""
    source = context.source
    source.found("Layout", "a row per point, a column per date")
    dated = [column for column in table.columns if column.date and not all(map(is_missing, table.texts(column)))]
    labels = [column for column in table.columns if not column.date and _is_label(table, column)]
    context.accounted_for.update(dated, labels)
    context.note_unread(table)
    limits.refuse_over(len(dated) * len(table.rows), limits.MAX_ROWS, "readings", source.file)

    cells_by_date: dict[str, dict[str, Column]] = {}
    for column in dated:
        heading = _heading(column, table)
        if heading in cells_by_date.setdefault(str(column.date), {}):
            raise source.error(f"two columns are headed {column.date}, and nothing tells them apart.")
        cells_by_date[str(column.date)][heading] = column
    quantities = list(dict.fromkeys(heading for cells in cells_by_date.values() for heading in cells))
    if len(quantities) > _MOST_QUANTITIES:
        raise source.error(f"its dates are over columns of different things: {some(quantities)}.")
    if len(quantities) > 1 and len(cells_by_date) == len(dated) and len({column.unit for column in dated}) == 1:
        quantities = quantities[-1:]  # as in "Initial 1 Mar", "Week 2 8 Mar"
        cells_by_date = {str(column.date): {quantities[0]: column} for column in dated}

    rows = []
    for row in table.rows:
        names = [row.cell(column.index) for column in labels]
        for date, cells in cells_by_date.items():
            readings = [row.cell(cells[heading].index) if heading in cells else "" for heading in quantities]
            rows.append(Row(row.number, [*names, date, *readings]))
    columns = [replace(column, index=index) for index, column in enumerate(labels)]
    columns += [describe(index, heading) for index, heading in enumerate(["Date", *quantities], len(labels))]
    return replace(table, columns=columns, rows=rows)


def _is_label(table: Table, column: Column) -> bool:
    return column.role in ("name", "unit") or (column.role is None and not any(map(is_number, table.texts(column))))


def _heading(column: Column, table: Table) -> str:
    """What stands beside a column's date, or else the quantity and the unit in the title over the table."""
    title = table.above.text[:300] if table.above else ""
    unit = column.unit or take_unit(title).unit
    label = column.label.strip(" -_:,()") or _quantity_in(title) or "Reading"
    return f"{label} ({unit})" if unit else label


def _quantity_in(title: str) -> str:
    """The "reduced level" of "Canal Road: reduced level (m)"."""
    return " ".join(word for word in re.findall(r"[^\W\d_]+", title[:300]) if tags_of(word) & _QUANTITY_TAGS)
