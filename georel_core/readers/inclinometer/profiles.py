"""Tables with a row per depth: one profile, side-by-side pairs, wide, long and raw probe readings."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from georel_core.base.records import Array, RawSurvey
from georel_core.base.text import some
from georel_core.base.units import fold
from georel_core.readers import limits
from georel_core.readers.inclinometer.channels import Channel, channels
from georel_core.readers.inclinometer.conventions import LARGEST_TILT_MM_PER_M, ValueKind, ask_values
from georel_core.readers.inclinometer.depths import depths_of, vertical_column
from georel_core.readers.inclinometer.grouping import SurveyRows, surveys_in
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import Context
from georel_core.readers.table.dates import take_date
from georel_core.readers.table.grid import Row
from georel_core.readers.table.titles import Titles, with_sentence
from georel_core.readers.table.vocabulary import tags_of

_LARGEST_MM = 100_000
_AXIS_HEADINGS = ("axis", "direction", "component", "eje", "asse", "axe", "achse", "方向")
_FEWEST_STEPS = 20  # to tell increments from their sum
_CORRELATION_OF_INCREMENTS = -0.3


def read_profiles(table: Table, context: Context) -> list[RawSurvey]:
    """Raw surveys in the order and direction of the file; one that the file does not name has an empty name."""
    raw_surveys = []
    for block in _side_by_side(table, context):
        for one_axis in _by_axis(block):
            raw_surveys += _raw_surveys(one_axis, context)
    return raw_surveys


def _by_axis(table: Table) -> list[Table]:
    """Split a table that has a column saying which axis each row is."""
    axis_of_row = _axis_of_each_row(table)
    if axis_of_row is None:
        return [table]
    tables = []
    for axis in "ab":
        rows = [row for row, row_axis in zip(table.rows, axis_of_row, strict=True) if row_axis == axis]
        if rows:
            tables.append(replace(table, rows=rows, titles=replace(table.titles, axis=axis)))
    return tables


def _axis_of_each_row(table: Table) -> list[str] | None:
    for column in table.with_role(None):
        if fold(column.label) in _AXIS_HEADINGS:
            axes = ["".join(tags_of(text) & {"a", "b"}) for text in table.texts(column)]
            if set(axes) <= {"a", "b"}:
                return axes
    return None


def _side_by_side(table: Table, context: Context) -> list[Table]:
    """Split a table that repeats its depth column into one table for each."""
    starts = [column.index for column in table.with_role(vertical_column(table).role)]
    if len(starts) < 2 or starts[1] == starts[0] + 1:
        return [table]
    context.source.found("Layout", "side-by-side columns")
    leading = table.columns[: starts[0]]
    shared = [column for column in leading if column.role in ("time", "name", "probe")]
    if leading and not shared and leading[-1].role == "value":  # each block has its value before its depth
        starts = [start - 1 for start in starts]
    ends = [*starts[1:], len(table.columns)]

    blocks = []
    for start, end in zip(starts, ends, strict=True):
        columns = table.columns[start:end]
        rows = [row for row in table.rows if any(row.cell(column.index) for column in columns)]
        titles = table.titles
        if table.above and table.above.filled >= len(starts):
            titles = _with_block_label(titles, Row(table.above.number, table.above.cells[start:end]))
        if rows:
            blocks.append(replace(table, columns=shared + columns, rows=rows, titles=titles))
    return blocks


def _with_block_label(titles: Titles, label: Row) -> Titles:
    """The text over a block is its date, or else its casing's name."""
    labelled = with_sentence(replace(titles, date=None), label.text, label.number)
    if labelled.date is not None:
        return labelled
    return replace(labelled, name=label.text or labelled.name, date=titles.date)


def _raw_surveys(table: Table, context: Context) -> list[RawSurvey]:
    """A raw survey for each channel, which is a set of columns, and each group, which is a set of rows."""
    source = context.source
    options = context.options
    titles = table.titles
    depths = depths_of(table, context)
    table_channels = channels(table, context)
    groups = surveys_in(table, depths.depth_m, context)
    _doubt_several_profiles(table_channels, groups, context)
    source.site_field = titles.site or ""
    limits.refuse_over(len(groups) * len(table_channels), limits.MAX_SURVEYS, "surveys", source.file)
    source.found("Layout", _layout(table_channels, groups))
    unlabelled_kind = _kind_of_unlabelled(table_channels, groups, depths.depth_m, context)
    if titles.baseline_date:
        source.found("Baseline", f"movement is since {titles.baseline_date}, as the file states")
    probes = table.texts_of_role("probe") or [""] * len(table.rows)
    interval_m = None
    if titles.interval:
        interval_m = context.numbers.parse(titles.interval, None, "interval") * depths.metres_per_unit

    raw_surveys = []
    for channel in table_channels:
        _refuse_impossible(channel, table, context)
        zero = context.source.pick("zero", "first" if channel.shape else None)
        for group in groups:
            rows = group.rows
            time = _survey_time(table, channel, group, context)
            limits.refuse_over(len(rows), limits.MAX_DEPTHS, "depths in one survey", source.file, "Check its dates.")
            depth_m = depths.depth_m[rows]
            divisor = 1.0
            if channel.per_interval:  # from mm in each interval to mm/m
                divisor = interval_m or options.gauge_length or _usual_spacing_m(depth_m)
            raw_survey = RawSurvey(
                name=group.name or channel.name or titles.name or "",
                time=time,
                depth_m=depth_m,
                a=channel.a[rows] / divisor,
                b=_divided(channel.b, rows, divisor),
                values=channel.values or unlabelled_kind,
                shape=zero == "first",
                source=f"{source.file}, row {table.rows[rows[0]].number}",
                fixed_end=context.source.pick("fixed_end", titles.fixed_end) or "toe",
                probe=probes[rows[0]] or titles.probe,
                checksum_a=_divided(channel.checksum_a, rows, divisor),
                checksum_b=_divided(channel.checksum_b, rows, divisor),
                top_elevation_m=depths.top_elevation_m,
            )
            raw_surveys.append(raw_survey)
        _note_missing(channel, table, context)
    return raw_surveys


def _doubt_several_profiles(table_channels: list[Channel], groups: list[SurveyRows], context: Context) -> None:
    """Where the rows give the casing and the time, columns with no date of their own cannot each be a survey."""
    undated = [channel for channel in table_channels if channel.date is None]
    if len(undated) > 1 and any(channel.name for channel in undated) and groups[0].name and groups[0].time:
        titles = [channel.columns[0].title for channel in undated]
        raise context.source.question("column", "Which column holds the displacement?", titles)


def _layout(table_channels: list[Channel], groups: list[SurveyRows]) -> str:
    if len(table_channels) > 1:
        return "a column per survey"
    if len(groups) > 1:
        return "a row per depth and survey"
    return "a table per survey"


def _survey_time(table: Table, channel: Channel, group: SurveyRows, context: Context) -> datetime | None:
    """From the column's heading, else the rows, else a title, else the sheet's name."""
    if channel.date:
        return context.dates.parse(channel.date)
    if group.time is not None:
        return group.time
    date = table.titles.date or take_date(table.sheet or "", compact=True).date
    if not date:
        return None
    return context.dates.parse(date, table.titles.date_row)


def _usual_spacing_m(depth_m: Array) -> float:
    """The median distance between depths, or 1 m if there is only one depth."""
    gaps = np.diff(np.unique(depth_m))
    if not gaps.size:
        return 1.0
    return float(np.median(gaps))


def _divided(values: Array | None, rows: list[int], divisor: float) -> Array | None:
    if values is None:
        return None
    return values[rows] / divisor


def _kind_of_unlabelled(
    table_channels: list[Channel], groups: list[SurveyRows], depth_m: Array, context: Context
) -> ValueKind:
    """Displacement is cumulative by custom, but ask if the largest unlabelled profile looks like increments."""
    unlabelled = [channel for channel in table_channels if channel.values is None]
    if not unlabelled:
        return "cumulative"
    surveys = [(channel, group.rows) for channel in unlabelled for group in groups]
    sizes = [np.nansum(np.abs(channel.a[rows])) for channel, rows in surveys]
    channel, rows = surveys[np.argmax(sizes)]
    column = channel.columns[0]
    top_down = channel.a[rows][np.argsort(depth_m[rows])]
    if _looks_incremental(top_down) and not column.tags & {"movement", "deflection"}:
        return ask_values(column.title, context)
    return "cumulative"


def _looks_incremental(profile: Array) -> bool:
    """Whether the steps s between neighbouring depths have a correlation Σ sᵢ sᵢ₊₁ / Σ sᵢ² below −0.3.

    Noise that was summed gives 0, and noise that was not gives −0.5. The steps are first clipped to their 5th and
    95th percentiles, so that one shear does not decide, and their mean is taken off.
    """
    steps = np.diff(profile[np.isfinite(profile)])
    if steps.size < _FEWEST_STEPS:
        return False
    low, high = np.percentile(steps, [5, 95])
    steps = np.clip(steps, low, high)
    steps = steps - steps.mean()
    return bool(steps[1:] @ steps[:-1] < _CORRELATION_OF_INCREMENTS * (steps @ steps) - 1e-9)


def _refuse_impossible(channel: Channel, table: Table, context: Context) -> None:
    is_tilt = channel.values == "tilt" and not channel.per_interval
    largest = LARGEST_TILT_MM_PER_M if is_tilt else _LARGEST_MM
    for values in (channel.a, channel.b):
        if values is None:
            continue
        too_large = np.abs(values) > largest
        if not too_large.any():
            continue
        first = too_large.argmax()
        if is_tilt:
            cause = "the readings give a tilt of over 90°. Check them and the probe constant."
        else:
            cause = f"{values[first]:,.0f} mm is too large to be a casing's movement. Check it and its unit."
        raise context.source.error(cause, table.rows[first].number)


def _note_missing(channel: Channel, table: Table, context: Context) -> None:
    has_gaps = any(values is not None and np.isnan(values).any() for values in (channel.a, channel.b))
    if not has_gaps:
        return
    for column in channel.columns:
        unread = np.flatnonzero(np.isnan(context.values(table, column)))
        row_numbers = [str(table.rows[position].number) for position in unread]
        if len(row_numbers) == len(table.rows):
            context.source.note(f"'{column.title}' is empty.")
        elif row_numbers:
            context.source.note(f"'{column.title}' has no reading in row {some(row_numbers)}.")
