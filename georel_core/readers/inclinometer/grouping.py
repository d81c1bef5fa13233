"""Which rows of a table belong to which survey."""

from collections import Counter
from datetime import datetime
from itertools import pairwise
from typing import Any

from georel_core.base.records import Array
from georel_core.base.text import name_key, when
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import Context, counts_days

Group = tuple[str | None, datetime | None, list[int]]


def surveys_in(table: Table, depth: Array, context: Context) -> list[Group]:
    """The rows of each survey. Two surveys with one name and time show as depths that all come twice."""
    blank = [None] * len(table.rows)
    times = None if counts_days(table) else context.times(table)
    names = context.names(table, depth.tolist())
    labelled = table.with_role("survey") + ([] if times else table.with_role("time"))
    labels = next((context.labels(table, c) for c in labelled if len(set(table.texts(c))) <= len(depth) / 2), None)
    if times and len(set(times)) > len(times) / 2 and len(times) > 3:
        times = _survey_starts(times, names or blank, depth)
    keys = {name: name and name_key(name) for name in set(names or blank)}
    groups: dict[tuple[str | None, datetime | None, str | None], Group] = {}
    for i, (name, time, label) in enumerate(zip(names or blank, times or blank, labels or blank, strict=True)):
        groups.setdefault((keys[name], time, label), (name, time, []))[2].append(i)
    result = []
    for name, time, rows in groups.values():
        runs = _repeats(rows, depth)
        if len(runs) > 1:
            _refuse_unknown_label(table, runs, context)
            context.source.note(f"{len(runs)} surveys share one time ({when(time)}); they are kept in file order.")
        result += [(name, time, run) for run in runs]
    return result


def _survey_starts(times: list[datetime], names: list[Any], depth: Array) -> list[datetime]:
    """Where each reading has its own clock time, give every row the time at which its survey began."""
    starts, running = [], dict[Any, tuple[datetime, set[float]]]()
    for time, name, at in zip(times, names, depth.tolist(), strict=True):
        start, seen = running.get(name, (time, set()))
        if at in seen or abs(time - start).total_seconds() > 12 * 3600:
            start, seen = time, set()
        seen.add(at)
        running[name] = start, seen
        starts.append(start)
    return starts


def _repeats(rows: list[int], depth: Array) -> list[list[int]]:
    depths = depth[rows].tolist()
    counts = Counter(depths)
    if len(counts) < 2 or sum(n > 1 for n in counts.values()) < max(2, len(counts) / 2):
        return [rows]
    runs, seen = [list[int]()], set[float]()
    if sum(a == b for a, b in pairwise(depths)) >= len(counts) / 2:  # sorted by depth
        runs, so_far = [[] for _ in range(max(counts.values()))], Counter[float]()
        for row, at in zip(rows, depths, strict=True):
            runs[so_far[at]].append(row)
            so_far[at] += 1
        return runs
    for i, (row, at) in enumerate(zip(rows, depths, strict=True)):
        if at in seen and at != depths[i - 1]:
            runs.append([])
            seen = set()
        seen.add(at)
        runs[-1].append(row)
    return runs


def _refuse_unknown_label(table: Table, runs: list[list[int]], context: Context) -> None:
    """A column that we do not know may be what tells two casings apart."""
    for column in table.with_role(None):
        texts = table.texts(column)
        labels = [{texts[i] for i in run} for run in runs]
        if all(len(label) == 1 for label in labels) and len(set.union(*labels)) > 1:
            raise context.source.question(
                "map",
                f"The depths repeat for each value of '{column.title}'. Is it the instrument's name or the date?",
                {f"{role}={column.title}": text for role, text in (("name", "The name"), ("time", "The date"))},
            )
