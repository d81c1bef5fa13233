"""Which rows of a table belong to which survey."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import pairwise

from georel_core.base.records import Array
from georel_core.base.text import name_key, when
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import Context, counts_days

_LONGEST_SURVEY = timedelta(hours=12)


@dataclass(frozen=True)
class SurveyRows:
    """The positions of one survey's rows in a table, and its casing and time where the rows give them."""

    name: str | None
    time: datetime | None
    rows: list[int]


@dataclass(frozen=True)
class _SurveyInProgress:
    start: datetime
    depths: set[float] = field(default_factory=set)


def surveys_in(table: Table, depth: Array, context: Context) -> list[SurveyRows]:
    """The rows of each survey. Two surveys with one name and time show as depths that all come twice."""
    surveys = []
    for group in _by_name_time_and_label(table, depth, context):
        passes = _passes(group.rows, depth[group.rows].tolist())
        if len(passes) > 1:
            _ask_about_unknown_label(table, passes, context)
            context.source.note(
                f"{len(passes)} surveys share one time ({when(group.time)}); they are kept in file order."
            )
        surveys += [replace(group, rows=rows) for rows in passes]
    return surveys


def _by_name_time_and_label(table: Table, depth: Array, context: Context) -> list[SurveyRows]:
    unstated = [None] * len(table.rows)
    times = None
    if not counts_days(table):
        times = context.times(table)
    names: Sequence[str | None] = context.names(table, depth.tolist()) or unstated
    labels = _survey_labels(table, context, has_times=bool(times)) or unstated
    if times and len(times) > 3 and len(set(times)) > len(times) / 2:
        times = _survey_starts(times, names, depth)

    casing_of: dict[str | None, str] = {name: name_key(name) for name in set(names) if name}
    groups: dict[tuple[str | None, datetime | None, str | None], SurveyRows] = {}
    for row, (name, time, label) in enumerate(zip(names, times or unstated, labels, strict=True)):
        key = (casing_of.get(name), time, label)
        if key not in groups:
            groups[key] = SurveyRows(name, time, [])
        groups[key].rows.append(row)
    return list(groups.values())


def _survey_labels(table: Table, context: Context, has_times: bool) -> list[str] | None:
    """Each row's survey number or day number, from the first such column whose values repeat."""
    columns = table.with_role("survey")
    if not has_times:
        columns += table.with_role("time")
    for column in columns:
        if len(set(table.texts(column))) <= len(table.rows) / 2:
            return context.labels(table, column)
    return None


def _survey_starts(times: list[datetime], names: Sequence[str | None], depth: Array) -> list[datetime]:
    """Where each reading has its own clock time, give every row the time at which its survey began.

    A casing's next survey begins when a depth comes again, or more than 12 hours from the start of the last.
    """
    starts = []
    in_progress: dict[str | None, _SurveyInProgress] = {}
    for time, name, row_depth in zip(times, names, depth.tolist(), strict=True):
        survey = in_progress.get(name)
        if survey is None or row_depth in survey.depths or abs(time - survey.start) > _LONGEST_SURVEY:
            survey = _SurveyInProgress(time)
            in_progress[name] = survey
        survey.depths.add(row_depth)
        starts.append(survey.start)
    return starts


def _passes(rows: list[int], depths: list[float]) -> list[list[int]]:
    """Split rows into passes along the casing, if at least two of their depths, and half of them, come again."""
    counts = Counter(depths)
    repeated = sum(count > 1 for count in counts.values())
    if repeated < max(2, len(counts) / 2):
        return [rows]
    repeats_in_next_row = sum(depth == next_depth for depth, next_depth in pairwise(depths))
    if repeats_in_next_row >= len(counts) / 2:
        return _interleaved_passes(rows, depths)
    return _successive_passes(rows, depths)


def _interleaved_passes(rows: list[int], depths: list[float]) -> list[list[int]]:
    """In a table that is sorted by depth, the nth row of each depth belongs to the nth pass."""
    passes: dict[int, list[int]] = {}
    times_seen: Counter[float] = Counter()
    for row, depth in zip(rows, depths, strict=True):
        passes.setdefault(times_seen[depth], []).append(row)
        times_seen[depth] += 1
    return list(passes.values())


def _successive_passes(rows: list[int], depths: list[float]) -> list[list[int]]:
    """A new pass starts where a depth comes again, unless it is only read twice running."""
    passes: list[list[int]] = [[]]
    seen: set[float] = set()
    previous_depth = None
    for row, depth in zip(rows, depths, strict=True):
        if depth in seen and depth != previous_depth:
            passes.append([])
            seen = set()
        seen.add(depth)
        passes[-1].append(row)
        previous_depth = depth
    return passes


def _ask_about_unknown_label(table: Table, passes: list[list[int]], context: Context) -> None:
    """A column that we do not know may be what tells two casings apart."""
    for column in table.with_role(None):
        texts = table.texts(column)
        labels_of_passes = [{texts[row] for row in rows} for rows in passes]
        is_constant_in_each = all(len(labels) == 1 for labels in labels_of_passes)
        if is_constant_in_each and len(set.union(*labels_of_passes)) > 1:
            raise context.source.question(
                "map",
                f"The depths repeat for each value of '{column.title}'. Is it the instrument's name or the date?",
                {f"name={column.title}": "The name", f"time={column.title}": "The date"},
            )
