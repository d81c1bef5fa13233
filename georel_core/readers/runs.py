"""A table of a model's runs: a column for each monitored value and response, and a row for each run or stage."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from georel_core.base.records import Array, Indices, Mask
from georel_core.base.run_counts import COLLAPSED, DONE, UNCONVERGED, RunCounts
from georel_core.base.text import name_key, some
from georel_core.base.units import fold
from georel_core.readers import limits
from georel_core.readers.opening import grids_of
from georel_core.readers.options import ReadOptions
from georel_core.readers.source import Source
from georel_core.readers.table.blocks import Table, gives_units, is_summary, plain_table, with_unit
from georel_core.readers.table.context import Context
from georel_core.readers.table.grid import Grid, Row
from georel_core.readers.table.headings import Column, describe
from georel_core.readers.table.numbers import is_number
from georel_core.readers.table.titles import Titles

_MOST_ROWS = 500_000
_STATUSES = (
    (UNCONVERGED, r"(un|non|not|no|did ?n.?t|did not)[ _-]?converge[dn]?(ce)?|diverged|error"),
    (COLLAPSED, r"(soil body )?collapse[ds]?"),
    (DONE, r"ok|done|converged|success(ful)?|finished|completed?"),
)


@dataclass(frozen=True, eq=False)
class Runs:
    """``monitored`` is (runs, values) and, like ``response``, holds only the runs that ended well."""

    monitored: Array
    response: Array
    tally: RunCounts


class RunsTable:
    """A ``stage`` column needs one row for each run and stage, and a ``status`` column says how each run ended."""

    def __init__(self, file: str, data: bytes, options: ReadOptions | None = None) -> None:
        self.source = source = Source(file, options or ReadOptions())
        found = [(grid, table) for grid in grids_of(data, source) if (table := _table(grid, source))]
        if not found:
            raise source.error("it needs a row of headings, with a row of numbers for each run under it.")
        if len(found) > 1:
            source.note(f"only the sheet '{found[0][0].sheet}' was read.")
        grid, self._table = found[0]
        self._context = Context(source, [self._table], grid.separator)
        self._stage, self._status = self._headed("stage|phase"), self._headed("status|state|outcome")
        self._run = self._headed("(run|sample|case|realisation|realization)( ?(id|no|number))?|id")
        self._stages = self._context.labels(self._table, self._stage) if self._stage else []

    @property
    def stages(self) -> list[str]:
        return list(dict.fromkeys(self._stages))

    @property
    def columns(self) -> list[str]:
        """The headings of those that hold numbers."""
        table, special = self._table, (self._stage, self._status, self._run)
        numeric = (
            c for c in table.columns if c not in special and any(is_number(r.cell(c.index)) for r in table.rows[:50])
        )
        return [column.title for column in numeric]

    def unit(self, name: str) -> str:
        return self._column(name).unit or ""

    def select(
        self, monitored: Sequence[str], response: str, stage: str | None = None, response_stage: str | None = None
    ) -> Runs:
        """The monitored values at one stage, and the response at that stage or another."""
        columns = [self._column(name) for name in (*monitored, response)]
        if len(set(columns[:-1])) < len(monitored):
            raise self.source.error("a monitored column is named twice.")
        early = self._rows_of(stage, "stage")
        late = early if response_stage is None else self._paired(early, self._rows_of(response_stage, "response_stage"))
        if self._run and len(set(self._ids(early))) < len(early):
            self.source.note(f"'{self._run.title}' repeats, but every row is taken as an independent run.")
        status = np.maximum(self._statuses(early, columns[:-1]), self._statuses(late, columns[-1:]))
        if not (done := status == DONE).any():
            raise self.source.error("no run ended well, so there is nothing to fit.")
        values = np.column_stack([self._numbers(early, column, done) for column in columns[:-1]])
        return Runs(values, self._numbers(late, columns[-1], done), RunCounts.of(status))

    def staged(self, results: Sequence[str]) -> tuple[Array, Indices, dict[str, Array]]:
        """These columns as (runs, stages, columns), how each run ended, and the other numbers of its first stage.

        A run is NaN from the stage that it did not finish. Stages are in order of their numbers, else of the table.
        """
        if self._run is None or not (stages := self.stages):
            raise self.source.error("it needs the columns run and stage, with a row for each run and stage.")
        if all(digits := [re.findall(r"\d+(?:\.\d+)?", stage) for stage in stages]):
            stages = [stage for _, stage in sorted(zip((float(one[0]) for one in digits), stages, strict=True))]
        columns, first = [self._column(name) for name in results], self._rows_of(stages[0], "stage")
        place = {run: i for i, run in enumerate(self._ids(first))}
        found, ended = np.full((len(place), len(stages), len(columns)), np.nan), np.zeros(len(place), np.intp)
        for number, stage in enumerate(stages):
            rows = self._rows_of(stage, "stage")
            if len(set(ids := self._ids(rows))) < len(ids) or not set(ids) <= place.keys():
                raise self.source.error(f"in stage {stage}, a run is there twice, or has no row for the first stage.")
            at = np.array([place[run] for run in ids], np.intp)
            ended[at] = np.where(ended[at] == DONE, self._statuses(rows, columns), ended[at])
            if (lost := np.setdiff1d(np.flatnonzero(ended == DONE), at)).size:
                raise self.source.error(
                    f"run {list(place)[lost[0]]} has no row for stage {stage}. Add one with its status."
                )
            done = ended[at] == DONE
            found[at[done], number] = np.column_stack([self._numbers(rows, column, done) for column in columns])
        others = (column for column in map(self._column, self.columns) if column not in columns)
        given = {c.title: self._context.values(Table(self._table.columns, Titles(), first), c) for c in others}
        if gaps := [name for name, values in given.items() if np.isnan(values).any()]:
            self.source.note(f"{some(gaps)} lacks a value for some runs, so it is not taken as an input.")
        return found, ended, {name: values for name, values in given.items() if np.ptp(values) > 0}

    def _headed(self, words: str) -> Column | None:
        return next(
            (c for c in self._table.columns if re.fullmatch(words, re.sub(r"[\W_]+", " ", fold(c.heading)).strip())),
            None,
        )

    def _column(self, name: str) -> Column:
        columns = self._table.columns
        for same in (lambda c: c.heading == name, lambda c: name_key(name) in (name_key(c.heading), name_key(c.label))):
            if len(found := [column for column in columns if same(column)]) > 1:
                raise self.source.error(f"'{name}' could be any of {some([c.title for c in found])}. Rename one.")
            if found:
                return found[0]
        if column := self._table.named(name):
            return column
        raise self.source.error(f"no column is '{name}'. It has {some([c.title for c in columns], 12)}.")

    def _rows_of(self, stage: str | None, option: str) -> list[Row]:
        if stage is None:
            if len(self.stages) > 1:
                raise self.source.question(option, "It holds several stages. Which is wanted?", self.stages)
            return self._table.rows
        wanted = {one for one in self.stages if one == stage} or {
            one for one in self.stages if name_key(one) in (name_key(stage), name_key(f"stage {stage}"))
        }
        if not wanted:
            raise self.source.error(f"it has no stage '{stage}'. Its stages are {some(self.stages, 12) or 'none'}.")
        return [row for row, own in zip(self._table.rows, self._stages, strict=True) if own in wanted]

    def _ids(self, rows: list[Row]) -> list[str]:
        return [row.cell(self._run.index) for row in rows] if self._run else []

    def _paired(self, early: list[Row], late: list[Row]) -> list[Row]:
        if self._run is None:
            raise self.source.error("to join two stages it needs a column 'run' that says which run each row is from.")
        by_run = dict(zip(self._ids(late), late, strict=True))
        if len(by_run) < len(late):
            raise self.source.error(f"'{self._run.title}' repeats within one stage.")
        for run, row in zip(self._ids(early), early, strict=True):
            if run not in by_run:
                cause = f"run {run} has no row for the later stage. Add one with the status collapsed or unconverged."
                raise self.source.error(cause, row.number)
        return [by_run[run] for run in self._ids(early)]

    def _statuses(self, rows: list[Row], columns: list[Column]) -> Indices:
        found = np.zeros(len(rows), np.intp)
        for column in [*columns, *filter(None, [self._status])]:
            texts = [row.cell(column.index) for row in rows]
            meanings = {text: _status(text) for text in set(texts) if column is self._status or text[:1].isalpha()}
            for i, text in enumerate(texts):
                if column is self._status and text and meanings[text] is None:
                    raise self.source.error(
                        f"the status '{text[:40]}' is not ok, collapsed or unconverged.", rows[i].number
                    )
                if meanings.get(text):
                    found[i] = max(found[i], meanings[text] or DONE)
        return found

    def _numbers(self, rows: list[Row], column: Column, done: Mask) -> Array:
        part = Table(self._table.columns, Titles(), [row for row, kept in zip(rows, done, strict=True) if kept])
        values = self._context.values(part, column)
        self._context.unit(part, column)  # refuses mixed units
        if np.isnan(values).any():
            cause = f"'{column.title}' has no value. If the run gave none, write collapsed or unconverged there."
            raise self.source.error(cause, part.rows[np.isnan(values).argmax()].number)
        return values


def _status(text: str) -> int | None:
    return next((status for status, words in _STATUSES if re.fullmatch(words, fold(text))), None)


def _is_values(row: Row) -> bool:
    return sum(is_number(cell) or bool(_status(cell)) for cell in row.cells) >= 2


def _table(grid: Grid, source: Source) -> Table | None:
    start = next((i for i in range(1, min(len(grid.rows), 60)) if all(map(_is_values, grid.rows[i : i + 2]))), None)
    if start is None:
        return None
    while start > 1 and not _is_remark(grid.rows[start - 1]) and len(grid.rows[start - 2].cells) > 1:  # rows with gaps
        start -= 1
    rows = grid.rows[start:]
    units = grid.rows[start - 1] if start > 1 and gives_units(grid.rows[start - 1]) else None
    heading = grid.rows[start - 1 - bool(units)]
    if all(is_number(cell) or not cell for cell in heading.cells):
        return None
    columns = [describe(i, text) for i, text in enumerate(heading.cells)]
    columns = [with_unit(column, units, source) for column in columns] if units else columns
    while rows and (is_summary(rows[-1]) or _is_remark(rows[-1])):
        source.note(f"row {rows[-1].number} ('{rows.pop().text[:40]}') was passed over.")
    rows = [row for row in rows if row.cells != heading.cells]
    limits.refuse_over(len(rows), _MOST_ROWS, "rows", source.file)
    return plain_table(columns, rows, source) if rows else None


def _is_remark(row: Row) -> bool:
    return not any(is_number(cell) or _status(cell) is not None for cell in row.cells)
