"""A surveyor's sheet of one day: a row for each point, and the date above the table."""

import re
from datetime import datetime
from itertools import pairwise

from georel_core.readers.source import Source
from georel_core.readers.table.blocks import Table, drop_last_row, is_summary
from georel_core.readers.table.context import Context, time_columns
from georel_core.readers.table.dates import take_date
from georel_core.readers.table.headings import FACES, Column
from georel_core.readers.table.numbers import is_number
from georel_core.readers.table.vocabulary import words_of

_LEADING_NUMBER = re.compile(r"-?\d+(?:[.,]\d+)?")


def is_sheet_of_points(table: Table) -> bool:
    """Of a table that holds no profiles: whether it has no times, and its rows name its points."""
    return bool(table.with_role("name")) and not time_columns(table).dates


def is_sheet_of_levels(table: Table) -> bool:
    """Whether it has no times or depths, and each row has a name of its own and a level.

    The sensors down one casing have names and levels too, but those levels run one way, and are not called reduced.
    """
    levels = table.with_role("elevation", "level")
    names = table.texts_of_role("name")
    if time_columns(table).dates or table.with_role("depth", *FACES) or not levels or not names:
        return False
    if len(set(names)) < len(names) or any(map(is_number, names)):
        return False
    if any({"reduced", "rl"} & set(words_of(column.label)) for column in levels):
        return not any(column.axis for column in table.with_role("value"))
    if not table.with_role("value"):  # so it cannot be a profile
        return True
    numbers = [_LEADING_NUMBER.match(text) for text in table.texts(levels[0])]
    heights = [float(number[0].replace(",", ".")) for number in numbers if number]
    return len({later > earlier for earlier, later in pairwise(heights)}) > 1


def drop_totals(table: Table, source: Source) -> None:
    """Remove rows such as Total or Mean from the foot of a sheet. A point's name has a digit."""
    (names, *_) = table.with_role("name")
    while len(table.rows) > 1 and is_summary(table.rows[-1]) and not re.search(r"\d", table.rows[-1].cell(names.index)):
        drop_last_row(table.rows, source)


def columns_of_sheet(columns: list[Column]) -> list[Column]:
    """Its one column of cumulative movement if it has one, since a single day's levels show none."""
    cumulative = [column for column in columns if "cumulative" in column.tags]
    return cumulative if len(cumulative) == 1 else columns


def date_of_sheet(table: Table, context: Context) -> datetime:
    """From its titles, or else from the user's answer or the file's name."""
    source = context.source
    titles = table.titles
    if titles.date:
        stated = context.dates.parse(titles.date, titles.date_row)
        return source.pick("time", stated) or stated
    in_name = take_date(source.stem, compact=True).date
    if in_name and source.options.time is None:
        return context.dates.parse(in_name)
    time: datetime = source.need("time", None, "The sheet has no date. When were its points read?")
    return time
