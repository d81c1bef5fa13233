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
from georel_core.readers.table.blocks import Table, drop_last_row, gives_units, is_summary, plain_table, with_unit
from georel_core.readers.table.context import Context
from georel_core.readers.table.grid import Grid, Row
from georel_core.readers.table.headings import Column, describe
from georel_core.readers.table.numbers import is_number
from georel_core.readers.table.titles import Titles

_MOST_ROWS = 500_000
_MOST_TITLE_ROWS = 60
_STATUS_WORDS = {
    # "unconverged", "did not converge", "no convergence"
    UNCONVERGED: re.compile(r"(un|non|not|no|did ?n.?t|did not)[ _-]?converge[dn]?(ce)?|diverged|error"),
    COLLAPSED: re.compile(r"(soil body )?collapse[ds]?"),
    DONE: re.compile(r"ok|done|converged|success(ful)?|finished|completed?"),
}
_STAGE_HEADING = re.compile("stage|phase")
_STATUS_HEADING = re.compile("status|state|outcome")
# "run", "sample no", "id"
_RUN_HEADING = re.compile("(run|sample|case|realisation|realization)( ?(id|no|number))?|id")
# The 2.5 of "Dig to 2.5 m".
_STAGE_NUMBER = re.compile(r"\d+(?:\.\d+)?")


@dataclass(frozen=True, eq=False)
class Runs:
    """``monitored`` is (runs, values) and, like ``response``, holds only the runs that have a reading.

    The response is NaN for a run that collapsed, or did not converge, after its reading.
    """

    monitored: Array
    response: Array
    tally: RunCounts
    converged: Mask


class RunsTable:
    """A ``stage`` column needs one row for each run and stage, and a ``status`` column says how each run ended.

    Numbers stay in the file's units.
    """

    def __init__(self, file: str, data: bytes, options: ReadOptions | None = None) -> None:
        self.source = Source(file, options or ReadOptions())
        grid, self._table = _first_table(grids_of(data, self.source), self.source)
        self._context = Context(self.source, [self._table], grid.separator)
        self._stage_column = self._column_headed(_STAGE_HEADING)
        self._status_column = self._column_headed(_STATUS_HEADING)
        self._run_column = self._column_headed(_RUN_HEADING)
        self._stage_of_row: list[str] = []
        if self._stage_column:
            self._stage_of_row = self._context.labels(self._table, self._stage_column)

    @property
    def stages(self) -> list[str]:
        """The names of the stages, in the order of the table. Empty if it has no column of stages."""
        return list(dict.fromkeys(self._stage_of_row))

    @property
    def columns(self) -> list[str]:
        """The headings of the columns that hold numbers, other than those of the run, stage and status."""
        titles = []
        for column in self._table.columns:
            if column in (self._stage_column, self._status_column, self._run_column):
                continue
            if any(is_number(row.cell(column.index)) for row in self._table.rows[:50]):
                titles.append(column.title)
        return titles

    def unit(self, name: str) -> str:
        """The unit in a column's heading, or in the row of units under it. Empty if neither gives one."""
        return self._column(name).unit or ""

    def select(
        self, monitored: Sequence[str], response: str, stage: str | None = None, response_stage: str | None = None
    ) -> Runs:
        """The monitored values at one stage, and the response at that stage or another."""
        monitored_columns = [self._column(name) for name in monitored]
        response_column = self._column(response)
        if len(set(monitored_columns)) < len(monitored_columns):
            raise self.source.error("a monitored column is named twice.")

        monitored_rows = self._rows_of(stage, "stage")
        response_rows = monitored_rows
        if response_stage is not None:
            response_rows = self._paired(monitored_rows, self._rows_of(response_stage, "response_stage"))
        if self._run_column and len(set(self._run_ids(monitored_rows))) < len(monitored_rows):
            self.source.note(f"'{self._run_column.title}' repeats, but every row is taken as an independent run.")

        when_read = self._statuses(monitored_rows, monitored_columns)
        statuses = np.maximum(when_read, self._statuses(response_rows, [response_column]))
        done = statuses == DONE
        if not done.any():
            raise self.source.error("no run ended well, so there is nothing to fit.")
        has_numbers = [all(is_number(row.cell(column.index)) for column in monitored_columns) for row in monitored_rows]
        is_read = done | np.array(has_numbers)
        if monitored_rows is not response_rows:  # a number in a stage that it did not finish is no reading
            is_read &= when_read == DONE
        responses = np.full(done.size, np.nan)
        responses[done] = self._numbers(response_rows, response_column, done)
        return Runs(
            monitored=np.column_stack([self._numbers(monitored_rows, column, is_read) for column in monitored_columns]),
            response=responses[is_read],
            tally=RunCounts.of(statuses),
            converged=statuses[is_read] != UNCONVERGED,
        )

    def staged(self, results: Sequence[str]) -> tuple[Array, Indices, dict[str, Array]]:
        """These columns as (runs, stages, columns), how each run ended, and the other numbers of its first stage.

        A run is NaN from the stage that it did not finish. Stages are in order of their numbers, else of the table.
        """
        if self._run_column is None or not self.stages:
            raise self.source.error("it needs the columns run and stage, with a row for each run and stage.")
        stages = _in_numerical_order(self.stages)
        columns = [self._column(name) for name in results]
        first_rows = self._rows_of(stages[0], "stage")
        position_of_run = {run: position for position, run in enumerate(self._run_ids(first_rows))}

        values = np.full((len(position_of_run), len(stages), len(columns)), np.nan)
        statuses = np.full(len(position_of_run), DONE, np.intp)
        for stage_index, stage in enumerate(stages):
            rows = self._rows_of(stage, "stage")
            run_ids = self._run_ids(rows)
            if len(set(run_ids)) < len(run_ids) or not set(run_ids) <= position_of_run.keys():
                raise self.source.error(f"in stage {stage}, a run is there twice, or has no row for the first stage.")
            positions = np.array([position_of_run[run] for run in run_ids], np.intp)

            # A run keeps the status of the first stage that it did not finish.
            so_far = statuses[positions]
            statuses[positions] = np.where(so_far == DONE, self._statuses(rows, columns), so_far)
            without_row = np.setdiff1d(np.flatnonzero(statuses == DONE), positions)
            if without_row.size:
                run = list(position_of_run)[without_row[0]]
                raise self.source.error(f"run {run} has no row for stage {stage}. Add one with its status.")

            done = statuses[positions] == DONE
            at_stage = [self._numbers(rows, column, done) for column in columns]
            values[positions[done], stage_index] = np.column_stack(at_stage)
        return values, statuses, self._inputs(first_rows, columns)

    def _inputs(self, rows: list[Row], result_columns: list[Column]) -> dict[str, Array]:
        """The columns, other than results, that have a number in every one of these rows and that vary."""
        table = Table(self._table.columns, Titles(), rows)
        candidates = {}
        for name in self.columns:
            column = self._column(name)
            if column not in result_columns:
                candidates[column.title] = self._context.values(table, column)
        with_gaps = [name for name, values in candidates.items() if np.isnan(values).any()]
        if with_gaps:
            self.source.note(f"{some(with_gaps)} lacks a value for some runs, so it is not taken as an input.")
        return {name: values for name, values in candidates.items() if name not in with_gaps and np.ptp(values) > 0}

    def _column_headed(self, pattern: re.Pattern[str]) -> Column | None:
        for column in self._table.columns:
            words = re.sub(r"[\W_]+", " ", fold(column.heading)).strip()
            if pattern.fullmatch(words):
                return column
        return None

    def _column(self, name: str) -> Column:
        """The column with exactly this heading, else with the same words, else with this number from 1."""
        columns = self._table.columns
        matches = [column for column in columns if column.heading == name]
        if not matches:
            key = name_key(name)
            matches = [column for column in columns if key in (name_key(column.heading), name_key(column.label))]
        if len(matches) > 1:
            titles = [column.title for column in matches]
            raise self.source.error(f"'{name}' could be any of {some(titles)}. Rename one.")
        if matches:
            return matches[0]
        return self._table.require(name, self.source)

    def _rows_of(self, stage: str | None, option: str) -> list[Row]:
        """The rows of one stage. "2" also finds "Stage 2". ``option`` takes the answer if a stage must be asked for."""
        stages = self.stages
        if stage is None:
            if len(stages) > 1:
                raise self.source.question(option, "It holds several stages. Which is wanted?", stages)
            return self._table.rows
        if stage in stages:
            wanted = {stage}
        else:
            keys = (name_key(stage), name_key(f"stage {stage}"))
            wanted = {name for name in stages if name_key(name) in keys}
        if not wanted:
            raise self.source.error(f"it has no stage '{stage}'. Its stages are {some(stages, 12) or 'none'}.")
        return [row for row, name in zip(self._table.rows, self._stage_of_row, strict=True) if name in wanted]

    def _run_ids(self, rows: list[Row]) -> list[str]:
        if self._run_column is None:
            return []
        return [row.cell(self._run_column.index) for row in rows]

    def _paired(self, early_rows: list[Row], late_rows: list[Row]) -> list[Row]:
        """For each row of the earlier stage, the same run's row of the later stage."""
        if self._run_column is None:
            raise self.source.error("to join two stages it needs a column 'run' that says which run each row is from.")
        late_row_of_run = {row.cell(self._run_column.index): row for row in late_rows}
        if len(late_row_of_run) < len(late_rows):
            raise self.source.error(f"'{self._run_column.title}' repeats within one stage.")
        paired = []
        for row in early_rows:
            run = row.cell(self._run_column.index)
            if run not in late_row_of_run:
                cause = f"run {run} has no row for the later stage. Add one with the status collapsed or unconverged."
                raise self.source.error(cause, row.number)
            paired.append(late_row_of_run[run])
        return paired

    def _statuses(self, rows: list[Row], columns: list[Column]) -> Indices:
        """How each row's run ended, from the status column or from a word written in place of a number.

        Where they disagree the highest counts: DONE < COLLAPSED < UNCONVERGED.
        """
        statuses = np.full(len(rows), DONE, np.intp)
        if self._status_column is not None:
            columns = [*columns, self._status_column]
        for column in columns:
            is_status_column = column is self._status_column
            texts = [row.cell(column.index) for row in rows]
            meanings = {text: _status(text) for text in set(texts) if is_status_column or text[:1].isalpha()}
            for i, text in enumerate(texts):
                status = meanings.get(text)
                if status is not None:
                    statuses[i] = max(statuses[i], status)
                elif is_status_column and text:
                    cause = f"the status '{text[:40]}' is not ok, collapsed or unconverged."
                    raise self.source.error(cause, rows[i].number)
        return statuses

    def _numbers(self, rows: list[Row], column: Column, done: Mask) -> Array:
        """A column's numbers in the rows whose runs ended well. Each of those must have one."""
        done_rows = [row for row, is_done in zip(rows, done, strict=True) if is_done]
        table = Table(self._table.columns, Titles(), done_rows)
        values = self._context.values(table, column)
        self._context.unit(table, column)  # refuses mixed units
        missing = np.isnan(values)
        if missing.any():
            cause = f"'{column.title}' has no value. If the run gave none, write collapsed or unconverged there."
            raise self.source.error(cause, done_rows[missing.argmax()].number)
        return values


def _in_numerical_order(stages: list[str]) -> list[str]:
    """Sorted by the first number in each name, if every name has one."""
    number_of = {}
    for stage in stages:
        match = _STAGE_NUMBER.search(stage)
        if match is None:
            return stages
        number_of[stage] = float(match[0])
    return sorted(stages, key=lambda stage: (number_of[stage], stage))


def _status(text: str) -> int | None:
    """DONE, COLLAPSED or UNCONVERGED, or None if the text is no word for any of them."""
    folded = fold(text)
    for status, words in _STATUS_WORDS.items():
        if words.fullmatch(folded):
            return status
    return None


def _first_table(grids: list[Grid], source: Source) -> tuple[Grid, Table]:
    with_tables = []
    for grid in grids:
        table = _table(grid, source)
        if table is not None:
            with_tables.append((grid, table))
    if not with_tables:
        raise source.error("it needs a row of headings, with a row of numbers for each run under it.")
    grid, table = with_tables[0]
    if len(with_tables) > 1:
        source.note(f"only the sheet '{grid.sheet}' was read.")
    return grid, table


def _table(grid: Grid, source: Source) -> Table | None:
    """The runs under a grid's headings, without any row of units, totals, remarks or repeated headings."""
    start = _first_run(grid.rows)
    if start is None:
        return None
    heading = grid.rows[start - 1]
    units = None
    if start > 1 and gives_units(grid.rows[start - 1]):
        heading = grid.rows[start - 2]
        units = grid.rows[start - 1]
    if all(is_number(cell) or not cell for cell in heading.cells):
        return None
    columns = [describe(index, text) for index, text in enumerate(heading.cells)]
    if units is not None:
        columns = [with_unit(column, units, source) for column in columns]

    rows = grid.rows[start:]
    while rows and (is_summary(rows[-1]) or _is_remark(rows[-1])):
        drop_last_row(rows, source)
    rows = [row for row in rows if row.cells != heading.cells]
    limits.refuse_over(len(rows), _MOST_ROWS, "rows", source.file)
    if not rows:
        return None
    return plain_table(columns, rows, source)


def _first_run(rows: list[Row]) -> int | None:
    """The position of the first run: two rows of results together, and then back over any rows with gaps."""
    for start in range(1, min(len(rows), _MOST_TITLE_ROWS)):
        if all(_holds_results(row) for row in rows[start : start + 2]):
            break
    else:
        return None
    while start > 1 and not _is_remark(rows[start - 1]) and len(rows[start - 2].cells) > 1:
        start -= 1
    return start


def _holds_results(row: Row) -> bool:
    results = [cell for cell in row.cells if is_number(cell) or _status(cell) in (COLLAPSED, UNCONVERGED)]
    return len(results) >= 2


def _is_remark(row: Row) -> bool:
    return not any(is_number(cell) or _status(cell) is not None for cell in row.cells)
