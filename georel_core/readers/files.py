"""Bytes in, records or a question out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from georel_core.base.errors import InputError, Question
from georel_core.base.records import Casing, RawSurvey, Series
from georel_core.base.text import name_key, some
from georel_core.readers import limits
from georel_core.readers.ags import is_ags, read_ags
from georel_core.readers.inclinometer.logger import read_logger
from georel_core.readers.inclinometer.profiles import is_profile, read_profiles
from georel_core.readers.inclinometer.reduce import reduce_casing
from georel_core.readers.inclinometer.sensors import sensors_of
from georel_core.readers.inclinometer.tidy import tidy
from georel_core.readers.opening import grid_of_text, grids_of, with_context
from georel_core.readers.options import ReadOptions
from georel_core.readers.series import long
from georel_core.readers.series.points import read_points
from georel_core.readers.series.registered import read_registered
from georel_core.readers.series.sheets import drop_totals, is_sheet_of_points
from georel_core.readers.series.tidy import tidy_series
from georel_core.readers.source import LearnedOptions, Register, Source
from georel_core.readers.table import finder
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import Context
from georel_core.readers.table.decode import decode
from georel_core.readers.table.grid import Grid, Row
from georel_core.readers.table.workbook import is_workbook


@dataclass(frozen=True)
class FileContent:
    """What one file holds, before any baseline, and how it was understood. ``Source`` describes the fields."""

    file: str
    soundings: tuple[RawSurvey, ...]
    series: tuple[Series, ...]
    notes: tuple[str, ...]
    understood: dict[str, str]
    named_by_file: bool
    own_names: frozenset[str]
    learned: LearnedOptions
    positions: dict[str, tuple[float, float]]
    headings: tuple[str, ...] = ()  # of the columns that its series came from
    kinds: dict[str, str] = field(default_factory=dict)
    overruled: dict[str, tuple[str, ...]] = field(default_factory=dict)
    unread: tuple[str, ...] = ()
    head_lines: int | None = None

    @property
    def names(self) -> set[str]:
        """Those of its surveys and series."""
        return {survey.name for survey in self.soundings} | {series.name for series in self.series}


@dataclass(frozen=True)
class Readings:
    """The instruments in a set of files, and a note of everything left out, filled in or assumed."""

    casings: tuple[Casing, ...]
    series: tuple[Series, ...]
    notes: tuple[str, ...]


class _Fingerprint(NamedTuple):
    """Two raw surveys with the same fingerprint are one survey, exported twice."""

    casing: str
    time: datetime | None
    depths: bytes
    a_readings: bytes


def read_files(paths: str | Path | Iterable[str | Path], options: ReadOptions | None = None) -> Readings:
    """Read one file or several, of any supported layout.

    Raises ``InputError`` for a file that cannot be used, and ``Question`` for one that leaves a fact open.
    """
    if isinstance(paths, str | Path):
        paths = [paths]
    contents = [read_bytes(str(path), load(Path(path)), options) for path in paths]
    return combine(contents)


def load(path: Path) -> bytes:
    """The bytes of a file. Raises ``InputError`` if it is too large or cannot be opened."""
    try:
        limits.refuse_large_file(path.stat().st_size, str(path))
        with path.open("rb") as stream:
            return stream.read(limits.MAX_MEGABYTES * 2**20 + 1)
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror or error}.", str(path)) from None


def read_bytes(
    file: str, data: bytes, options: ReadOptions | None = None, register: Register | None = None
) -> FileContent:
    """The raw surveys and series in one file. ``file`` is its name, which may give an instrument's name or a date.

    With a site's ``register``, each registered instrument gets the columns that its kind needs.
    """
    source = Source(file, options or ReadOptions(), register)
    series = _long_series(data, source)
    if series is not None:
        return _content(source, [], series)
    source = Source(file, source.options, register)  # forget what was noted about the sample
    grids = grids_of(data, source)
    if is_ags(grids[0]):
        return _content(source, *read_ags(grids[0], source))
    return _content(source, *_read_tables(grids, source))


def read_end(
    file: str, data: bytes, options: ReadOptions, register: Register | None, head_lines: int, start: int
) -> FileContent:
    """Of a file that has grown by rows: its first ``head_lines``, and its lines from the byte ``start`` on."""
    head_end = 0
    for _ in range(head_lines):
        head_end = data.index(b"\n", head_end) + 1
    start = max(start, head_end)
    left_out = data.count(b"\n", head_end, start)
    source = Source(file, options, register)
    (grid,) = grids_of(data[:head_end] + data[start:], source)
    rows = [row if row.number <= head_lines else Row(row.number + left_out, row.cells) for row in grid.rows]
    return _content(source, *_read_tables([replace(grid, rows=rows)], source))


def _content(source: Source, raw_surveys: list[RawSurvey], series: list[Series]) -> FileContent:
    series = _merge_series(series, source)
    return FileContent(
        file=source.file,
        soundings=tuple(raw_surveys),
        series=tuple(series),
        notes=tuple(source.notes),
        understood={topic: some(list(facts), 12) for topic, facts in source.understood.items()},
        named_by_file=source.named_by_file,
        own_names=frozenset(source.own_names),
        learned=source.learned,
        positions=source.positions,
        headings=tuple(source.value_headings),
        kinds=source.kinds,
        overruled={option: tuple(stated) for option, stated in source.overruled.items()},
        unread=tuple(dict.fromkeys(source.unread)),
        head_lines=source.head_lines,
    )


def _long_series(data: bytes, source: Source) -> list[Series] | None:
    """A long and regular file is understood from a sample of its rows. None if it must be read row by row."""
    limits.refuse_large_file(len(data), source.file)
    if is_workbook(data) or not long.FEWEST_ROWS <= data.count(b"\n") <= limits.MAX_ROWS:
        return None
    try:
        lines = long.Lines(decode(data, source))
        grid = grid_of_text(lines.sample, source)
        tables, context = with_context([grid], source)
        if is_ags(grid) or len(tables) != 1:
            return None
        table = tables[0]
        rest = long.Rest(lines, table, grid.separator)
        series, left = read_registered(table, context, rest)
        if left is not None:
            if is_profile(left) or sensors_of(left, context):
                return None
            series += _other_points(left, context, bool(series), rest)
        source.head_lines = table.rows[0].number
        return series
    except Question as question:
        if question.field in ("unit", "column"):  # no other row can settle these
            raise
        return None
    except (InputError, long.Irregular):
        return None


def _read_tables(grids: list[Grid], source: Source) -> tuple[list[RawSurvey], list[Series]]:
    """Give each table to the reader of its layout: profiles, a chain of sensors, or points."""
    tables, context = with_context(grids, source)
    raw_surveys: list[RawSurvey] = []
    series: list[Series] = []
    for whole_table in tables:
        if is_sheet_of_points(whole_table):
            drop_totals(whole_table, source)
        registered, table = read_registered(whole_table, context)
        series += registered
        if table is None:
            continue
        if is_profile(table) and not is_sheet_of_points(table):
            raw_surveys += read_profiles(table, context)
            continue
        sensors = sensors_of(table, context)
        if sensors:
            raw_surveys += read_logger(table, sensors, context)
        else:
            series += _other_points(table, context, bool(registered))
    if tables and not raw_surveys and not series:
        raise source.error("it has no readings.")
    if raw_surveys:
        raw_surveys = tidy(raw_surveys, context)
    has_a_row_per_time = all(survey.in_place for survey in raw_surveys)
    if len(tables) == 1 and grids[0].separator and tables[0].with_role("time") and has_a_row_per_time:
        source.head_lines = tables[0].rows[0].number
    return raw_surveys, series


def _other_points(table: Table, context: Context, has_registered: bool, rest: long.Rest | None = None) -> list[Series]:
    """Beside registered instruments, others whose columns are in doubt get a note, and do not hold up the file."""
    try:
        return read_points(table, context, rest, is_left_over=has_registered)
    except Question as question:
        if not has_registered or question.field != "column":
            raise
        points = list(dict.fromkeys(context.names(table) or question.choices))
        context.source.unread += points
        context.source.note(f"these are not in the register, and were not read: {some(points, 12)}.")
        return []


def preview(file: str, data: bytes, options: ReadOptions) -> tuple[list[str], list[Row]]:
    """The headings and first rows of a file, for mapping its columns by hand. Both are empty if it has no table."""
    for grid in grids_of(data, Source(file, options)):
        headings, rows = finder.preview(grid)
        if headings:
            return headings, rows
    return [], []


def combine(contents: Sequence[FileContent]) -> Readings:
    """Gather each instrument's readings from all the files, and reduce casings against their baselines."""
    notes = [note for content in contents for note in content.notes]
    by_casing = _surveys_by_casing(contents, notes)
    _ask_if_one_casing(contents, by_casing)
    casings = [_casing(raw_surveys, notes) for raw_surveys in by_casing.values()]

    all_files = Source("the files together", ReadOptions())
    all_series = [series for content in contents for series in content.series]
    merged = _merge_series(all_series, all_files)
    notes.extend(all_files.notes)
    return Readings(tuple(casings), tuple(merged), tuple(notes))


def _surveys_by_casing(contents: Sequence[FileContent], notes: list[str]) -> dict[str, list[RawSurvey]]:
    """The raw surveys under the key of each casing's name. A survey that is in several files counts once."""
    by_casing: dict[str, list[RawSurvey]] = {}
    in_earlier_files: set[_Fingerprint] = set()
    for content in contents:
        in_this_file = set()
        repeats = 0
        for raw_survey in content.soundings:
            casing = name_key(raw_survey.name)
            fingerprint = _Fingerprint(casing, raw_survey.time, raw_survey.depth_m.tobytes(), raw_survey.a.tobytes())
            in_this_file.add(fingerprint)
            if fingerprint in in_earlier_files:
                repeats += 1
            else:
                by_casing.setdefault(casing, []).append(raw_survey)
        if repeats:
            notes.append(f"{content.file}: {repeats} of its surveys are in an earlier file too, and count once.")
        in_earlier_files |= in_this_file
    return by_casing


def _ask_if_one_casing(contents: Sequence[FileContent], by_casing: dict[str, list[RawSurvey]]) -> None:
    """Raw surveys that are named only by their files would each be a baseline, and would show no movement."""
    lone_files = []
    for content in contents:
        if not content.named_by_file:
            continue
        raw_survey = content.soundings[0]
        of_its_casing = by_casing.get(name_key(raw_survey.name), [])
        if raw_survey.shape and len(of_its_casing) == 1:
            lone_files.append(content.file)
    if len(lone_files) > 1:
        raise Question(
            "name",
            f"{some(lone_files)} each hold one raw survey and name no casing. "
            "If they are one casing, what is its name?",
        )


def _casing(raw_surveys: list[RawSurvey], notes: list[str]) -> Casing:
    """One casing's movement. Its name is spelt as in its earliest survey."""
    undated = [survey for survey in raw_surveys if survey.time is None]
    if undated and len(undated) < len(raw_surveys):
        raise Question("time", "This survey has no date, though the others do. When was it?", undated[0].source)
    name = min(raw_surveys, key=lambda survey: survey.time or datetime.min).name
    if len(undated) > 1:
        notes.append(f"{name}: the surveys have no dates, so they are kept in the order given.")
    spellings = list(dict.fromkeys(survey.name for survey in raw_surveys))
    if len(spellings) > 1:
        notes.append(f"{some(spellings)} are taken as one casing, {name}.")
    if len(raw_surveys) == 1 and raw_surveys[0].shape:
        notes.append(f"{name} has only one raw survey, which is its baseline. Movement needs a second.")
    return reduce_casing(name, raw_surveys)


def _merge_series(all_series: list[Series], source: Source) -> list[Series]:
    """One series for each point, from the parts that share its name."""
    by_point: dict[str, list[Series]] = {}
    for series in all_series:
        by_point.setdefault(name_key(series.name), []).append(series)
    return [_join_series(parts, source) for parts in by_point.values()]


def _join_series(parts: list[Series], source: Source) -> Series:
    first = parts[0]
    if len(parts) == 1:
        return first
    for part in parts:
        if part.unit != first.unit:
            raise source.error(f"{first.name} is in both {first.unit} and {part.unit}.")
    oldest_first = sorted(parts, key=lambda part: part.time[0])
    times = np.concatenate([part.time for part in oldest_first])
    values = np.concatenate([part.value for part in oldest_first])
    return tidy_series(first.name, first.unit, times, values, first.sensor, source, first.label)
