"""One file: bytes in, records or a question out."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

from georel_core.base.errors import InputError, Question
from georel_core.base.records import RawSurvey, Series
from georel_core.base.text import some
from georel_core.base.units import fold
from georel_core.readers import limits
from georel_core.readers.ags.groups import is_ags
from georel_core.readers.ags.instruments import read_ags
from georel_core.readers.inclinometer.identity import Origin
from georel_core.readers.inclinometer.logger import read_logger
from georel_core.readers.inclinometer.profiles import read_profiles
from georel_core.readers.inclinometer.sensors import sensors_of
from georel_core.readers.inclinometer.tidy import tidy
from georel_core.readers.layout import holds_profiles
from georel_core.readers.opening import grid_of_text, grids_of, with_context
from georel_core.readers.options import ReadOptions
from georel_core.readers.series import long, ring_log
from georel_core.readers.series.across import has_dates_across, with_row_per_date
from georel_core.readers.series.naming import doubt_several_values, has_several_values
from georel_core.readers.series.points import read_points
from georel_core.readers.series.registered import read_registered
from georel_core.readers.series.sheets import drop_totals, is_sheet_of_points
from georel_core.readers.series.tidy import merged_series
from georel_core.readers.sheets import in_sheet
from georel_core.readers.source import AgsKey, LearnedOptions, Register, Source
from georel_core.readers.table import finder
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import Context, time_columns
from georel_core.readers.table.decode import decode
from georel_core.readers.table.grid import Grid, Row
from georel_core.readers.table.workbook import is_workbook

_HEAD_BYTES = 2**16
_END_DATE = re.compile(r"\b(end|eind|fin|to\b|until|bis\b|hasta|removed)")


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
    warnings: tuple[str, ...] = ()
    has_zone: bool = False
    installed: dict[str, dict[str, Any]] = field(default_factory=dict)
    ags_keys: dict[str, AgsKey] = field(default_factory=dict)
    origin: Origin = field(default_factory=lambda: Origin(""))

    @property
    def names(self) -> set[str]:
        """Those of its surveys and series."""
        return {survey.name for survey in self.soundings} | {series.name for series in self.series}


def read_bytes(
    file: str,
    data: bytes,
    options: ReadOptions | None = None,
    register: Register | None = None,
    site_zone: str | None = None,
) -> FileContent:
    """The raw surveys and series in one file. ``file`` is its name, which may give an instrument's name or a date.

    With a site's ``register``, each registered instrument gets the columns that its kind needs. ``site_zone`` is
    the name of that site's time zone.
    """
    source = Source(file, options or ReadOptions(), register, site_zone)
    series = _long_series(data, source)
    if series is not None:
        return _content(source, [], series)
    source = Source(file, options or ReadOptions(), register, site_zone)  # forget what was noted about the sample
    grids = grids_of(data, source)
    if is_ags(grids[0]):
        return _content(source, *read_ags(grids[0], source))
    return _content(source, *_read_tables(grids, source))


def read_end(
    file: str, data: bytes, options: ReadOptions, register: Register | None, site_zone: str, head_lines: int, start: int
) -> FileContent:
    """Of a file that has grown by rows: its first ``head_lines``, and its lines from the byte ``start`` on."""
    head_end = 0
    for _ in range(head_lines):
        head_end = data.index(b"\n", head_end) + 1
    start = max(start, head_end)
    left_out = data.count(b"\n", head_end, start)
    source = Source(file, options, register, site_zone)
    (grid,) = grids_of(data[:head_end] + data[start:], source)
    rows = [row if row.number <= head_lines else Row(row.number + left_out, row.cells) for row in grid.rows]
    return _content(source, *_read_tables([replace(grid, rows=rows)], source))


def _content(source: Source, raw_surveys: list[RawSurvey], series: list[Series]) -> FileContent:
    series = merged_series(series, source)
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
        warnings=tuple(source.warnings),
        has_zone=source.has_zone,
        installed=source.installed,
        ags_keys=source.ags_keys,
        origin=Origin(
            source.file, source.options.which_casing, source.site_field, bool(source.options.name), source.named_by_file
        ),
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
        if is_ags(grid) or len(tables) != 1 or not time_columns(tables[0]).dates:
            return None
        table = tables[0]
        if ring_log.chainage_column(table) or (table.with_role("depth") and holds_profiles(table, context)):
            return None
        rest = long.Rest(lines, table, grid.separator, source)
        series, left = read_registered(table, context, rest)
        if left is not None:
            if holds_profiles(left, context) or sensors_of(left, context):
                return None
            series += _other_points(left, context, bool(series), rest)
        if any(map(has_several_values, series)):
            return None
        context.note_unread(table)
        source.head_lines = table.rows[0].number
        return series
    except Question as question:
        if question.field in ("unit", "column"):  # no other row can settle these
            raise
        return None
    except (InputError, long.Irregular):
        return None


def _read_tables(grids: list[Grid], source: Source) -> tuple[list[RawSurvey], list[Series]]:
    tables, context = with_context(grids, source)
    raw_surveys: list[RawSurvey] = []
    series: list[Series] = []
    for table in _less_descriptions(tables, source):
        try:
            own_surveys, own_series = _read_table(table, context)
        except InputError as error:
            raise in_sheet(error, table.sheet if len(grids) > 1 else None) from None
        raw_surveys += own_surveys
        series += own_series
    if tables and not raw_surveys and not series:
        raise source.error("it has no readings.")
    doubt_several_values(series, source)
    if raw_surveys:
        raw_surveys = tidy(raw_surveys, context)
    has_a_row_per_time = all(survey.in_place for survey in raw_surveys)
    if len(tables) == 1 and grids[0].separator and tables[0].with_role("time") and has_a_row_per_time:
        source.head_lines = tables[0].rows[0].number
    return raw_surveys, series


def _less_descriptions(tables: list[Table], source: Source) -> list[Table]:
    """A table whose rows each hold from one date to another describes the instrument, if another has readings."""
    if len(tables) < 2:
        return tables
    readings = [table for table in tables if not _gives_spans(table)]
    kept = set(map(id, readings))
    for table in tables if readings else ():
        if id(table) not in kept:
            source.note(
                f"the table from row {table.rows[0].number} gives spans of dates, not readings, and was passed over."
            )
    return readings or tables


def _gives_spans(table: Table) -> bool:
    dates = time_columns(table).dates
    return len(dates) > 1 and any(_END_DATE.search(fold(column.label)) for column in dates[1:])


def _read_table(whole: Table, context: Context) -> tuple[list[RawSurvey], list[Series]]:
    """Give a table to the reader of its layout: profiles, a chain of sensors, or points."""
    chainage = ring_log.chainage_column(whole)
    if chainage is not None:
        return [], ring_log.read_ring_log(whole, chainage, context)
    is_of_points = is_sheet_of_points(whole) and not holds_profiles(whole, context)
    if is_of_points:
        drop_totals(whole, context.source)
        if has_dates_across(whole):
            whole = with_row_per_date(whole, context)
            if not whole.rows:
                return [], []
    series, table = read_registered(whole, context, is_of_points=is_of_points)
    raw_surveys = []
    if table is not None and not is_of_points and holds_profiles(table, context):
        raw_surveys = read_profiles(table, context)
    elif table is not None:
        sensors = [] if is_of_points else sensors_of(table, context)
        if sensors:
            raw_surveys = read_logger(table, sensors, context)
        else:
            series += _other_points(table, context, bool(series))
    context.note_unread(whole)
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


def layout_of(file: str, data: bytes) -> str:
    """What files that one program wrote in one way share: their headings, less any numbers. Empty if it has none."""
    if not is_workbook(data) and len(data) > _HEAD_BYTES:
        data = data[:_HEAD_BYTES].rpartition(b"\n")[0]
    try:
        headings, _ = preview(file, data, ReadOptions())
    except (InputError, Question):
        return ""
    words = [re.sub(r"[\d\W_]+", " ", fold(heading)).strip() for heading in headings]
    return "" if set(words) <= {"", "column"} else "|".join(dict.fromkeys(words))[:2000]
