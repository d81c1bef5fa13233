"""A tunnel's ring log: the chainage of its face against time. Its other columns are not read."""

import re

import numpy as np

from georel_core.base.records import Series
from georel_core.base.text import letters_of
from georel_core.base.trends import first_step_back
from georel_core.readers.lengths import plain_chainage
from georel_core.readers.series.points import default_name_of, numeric_columns, times_of
from georel_core.readers.series.tidy import tidy_series
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import Context, time_columns
from georel_core.readers.table.headings import Column

LABEL = "face chainage"
_CHAINAGE = re.compile(r"(face|tbm|cutterhead)?chainage(atface|offace)?")
_RING = re.compile(r"ring(s|no|nr|number|id)?")
_BORE = re.compile(r"bore|drive|tunnel|tbm|machine")
_OF_POINTS = re.compile(r"settle|displac|movement|level|reading|point|stud")


def _headed(table: Table, pattern: re.Pattern[str]) -> list[Column]:
    return [column for column in table.columns if pattern.fullmatch(letters_of(column.label))]


def chainage_column(table: Table) -> Column | None:
    """That of the face, if the table is a ring log."""
    columns = sorted(_headed(table, _CHAINAGE), key=lambda column: -len(column.label))
    if (
        not columns
        or not time_columns(table).dates
        or any(_OF_POINTS.search(letters_of(each.label)) for each in table.columns)
    ):
        return None
    is_of_the_face = letters_of(columns[0].label) != "chainage"
    is_alone = set(numeric_columns(table)) <= {columns[0]} and set(table.with_role("name")) <= set(
        _headed(table, _BORE)
    )
    return columns[0] if is_of_the_face or is_alone or _headed(table, _RING) else None


def read_ring_log(table: Table, column: Column, context: Context) -> list[Series]:
    """A series for each bore that it names. Chainage may rise or fall, but not both."""
    source = context.source
    source.found("Layout", "a ring log")
    source.found("Columns", f"value: {column.title}")
    context.accounted_for.update([column, *_headed(table, _RING)])
    times = times_of(table, context, None)
    numbers = np.array([row.number for row in table.rows])
    values = context.numbers.column(list(map(plain_chainage, table.texts(column))), numbers.tolist(), column.title)
    bore = next(iter(_headed(table, _BORE)), None)
    names = np.array(
        [f"{name} face" for name in context.labels(table, bore)]
        if bore
        else [default_name_of(table, source)] * times.size
    )
    series = []
    for name in dict.fromkeys(names.tolist()):
        rows = np.flatnonzero((names == name) & np.isfinite(values))
        rows = rows[:: -1 if rows.size and times[rows[0]] > times[rows[-1]] else 1]
        rows = rows[np.argsort(times[rows], kind="stable")]
        back = first_step_back(values[rows])
        if back is not None:
            cause = f"the ring log runs backwards, from chainage {values[rows[back - 1]]:g} to {values[rows[back]]:g}."
            raise source.error(cause, int(numbers[rows[back]]))
        rows = rows[np.append(times[rows[1:]] > times[rows[:-1]], True)] if rows.size else rows  # a day's last ring
        source.own_names.add(name)
        shown = context.options.name if context.options.name and bore is None else name
        series.append(tidy_series(shown, column.unit or "m", times[rows], values[rows], "other", source, LABEL))
    return series
