"""Rows of several points whose names are under a heading that we do not know. They must never become one series."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from georel_core.base.errors import Question
from georel_core.base.records import Series, Times
from georel_core.readers.source import Source
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import Context, time_columns
from georel_core.readers.table.headings import Column

NO_COLUMN = "none"
# "LC 71", "P-3a" or "A1": a few letters, and then a number.
_LIKE_A_NAME = re.compile(r"[^\W\d_]{1,8}[-_ ./]?\d[\w./ -]{0,12}")
_MOST_CANDIDATES = 20
_HOUR = np.timedelta64(1, "h")


def point_names(table: Table, times: Times, readings: Sequence[Column], context: Context) -> list[str] | None:
    """The point of each row: from the columns of names, and from any other column that tells their rows apart."""
    source = context.source
    names = context.names(table)
    answer = context.options.name_column
    if answer == NO_COLUMN:
        return names
    column = table.named(answer) if answer else None
    if column is None and len(times) == len(table.rows):
        column = _telling_column(table, names or [""] * len(times), times, readings, context)
    if column is None or column in context.accounted_for:
        return names
    source.found("Columns", f"instrument: {column.title}")
    labels = context.labels(table, column)
    if names is None:
        return labels
    return [f"{name} {label}" for name, label in zip(names, labels, strict=True)]


def _telling_column(
    table: Table, names: list[str], times: Times, readings: Sequence[Column], context: Context
) -> Column | None:
    """It is evident if the points share their times, and it is the only one with names. Otherwise it is asked."""
    seconds = times.astype(np.int64).tolist()
    readings_taken = len(set(zip(names, seconds, strict=True)))
    share_times = readings_taken <= 0.75 * len(names)
    taken = {*readings, *time_columns(table).dates, *context.accounted_for}
    roles = (None, "survey", "probe", "other", "point", "value", "name", "depth") if share_times else (None,)
    candidates = {}
    for column in [column for column in table.with_role(*roles) if column not in taken][:_MOST_CANDIDATES]:
        labels = table.texts(column)
        if "" in labels or len(set(labels)) < 2:
            continue
        if share_times:
            told_apart = len(set(zip(names, labels, seconds, strict=True)))
            repeats = len(set(labels)) <= len(labels) / 2 or len(set(seconds)) == 1
            is_candidate = told_apart >= 4 / 3 * readings_taken and (repeats or _are_names(labels))
        else:
            is_candidate = _are_names(labels) and _take_turns(names, labels, seconds)
        if is_candidate:
            candidates[column] = labels
    if not candidates:
        return None
    with_names = [column for column, labels in candidates.items() if _are_names(labels)]
    if share_times and len(with_names) == 1 and with_names[0].role is None:
        context.source.note(f"'{with_names[0].title}' is taken as the points' names, since each time has several rows.")
        return with_names[0]
    raise _question("Its rows may be of several points.", [column.title for column in candidates], context.source)


def _are_names(labels: list[str]) -> bool:
    return all(_LIKE_A_NAME.fullmatch(label) for label in set(labels))


def _take_turns(names: list[str], labels: list[str], seconds: list[int]) -> bool:
    """Whether a point's label changes at half of its readings or more, and comes back. A stage's name does not."""
    in_order = sorted(zip(names, seconds, labels, strict=True))
    changes = sum(earlier[0] == later[0] and earlier[2] != later[2] for earlier, later in pairwise(in_order))
    return changes >= max(len(set(zip(names, labels, strict=True))), len(labels) / 2)


def has_several_values(series: Series) -> bool:
    """Whether most of its times have several values. Two for each time of one hour are the clocks going back."""
    is_shared = series.time[1:] == series.time[:-1]
    if not is_shared.any():
        return False
    times, counts = np.unique(series.time, return_counts=True)
    shared = times[counts > 1]
    if counts.max() == 2 and shared[-1] - shared[0] <= _HOUR:
        return False
    return bool(shared.size > times.size / 2)


def doubt_several_values(all_series: Sequence[Series], source: Source) -> None:
    """Raise a question for a series with several values at most times, where no column was found to explain it."""
    for series in all_series:
        if source.options.name_column != NO_COLUMN and has_several_values(series):
            doubt = f"{series.name} has several values at most of its times, and no column tells them apart."
            raise _question(doubt, [], source)


def _question(doubt: str, titles: list[str], source: Source) -> Question:
    choices = {title: title for title in titles} | {NO_COLUMN: "None: they are all readings of one point"}
    return source.question("name_column", f"{doubt} Which column names each row's point?", choices)
