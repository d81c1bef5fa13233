"""Tables with a row per depth: one profile, side-by-side pairs, wide, long and raw probe readings."""

import re
from dataclasses import replace
from typing import Any, cast

import numpy as np

from georel_core.base.records import Array, RawSurvey
from georel_core.base.text import some
from georel_core.base.units import MM_PER, fold
from georel_core.readers import limits
from georel_core.readers.inclinometer.channels import Channel, ask_values, channels
from georel_core.readers.inclinometer.grouping import Group, surveys_in
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import Context
from georel_core.readers.table.dates import take_date
from georel_core.readers.table.grid import Row
from georel_core.readers.table.headings import VERTICAL, Column
from georel_core.readers.table.numbers import is_missing, is_number
from georel_core.readers.table.titles import with_sentence
from georel_core.readers.table.vocabulary import tags_of

_DEEPEST_M = 10_000
_LARGEST_MM = 100_000


def is_profile(table: Table) -> bool:
    """A point's file may have a depth column too, but it holds one depth, or a water level."""
    verticals = table.with_role(*VERTICAL)
    if not verticals or not table.with_role("time"):
        return bool(verticals)
    depths = {text for text in table.texts(verticals[0]) if text}
    if verticals[0].role != "depth":  # the level of each of several points, which barely changes
        names = next((table.texts(column) for column in table.with_role("name")), [""] * len(table.rows))
        whole_units = {
            (name, re.split(r"[.,]", text)[0]) for name, text in zip(names, table.texts(verticals[0]), strict=True)
        }
        times = set(zip(names, table.texts(table.with_role("time")[0]), strict=True))
        if len(times) == len(table.rows) and len(whole_units) <= 2 * len(set(names)):
            return False
    if table.with_role("value", "a0"):
        return len(depths) > 1
    repeated = 1 < len(depths) <= len(table.rows) / 2
    return repeated and verticals[0].role == "depth" and len(table.columns) > 2 and not table.with_role("point")


def read_profiles(table: Table, context: Context) -> list[RawSurvey]:
    """Soundings in the order and direction of the file; one that the file does not name has an empty name."""
    parts = (part for columns in _side_by_side(table, context) for part in _by_axis(columns))
    return [sounding for part in parts for sounding in _soundings(part, context)]


def _by_axis(table: Table) -> list[Table]:
    """Split a table that has a column saying which axis each row is."""
    for column in table.with_role(None):
        if fold(column.label) in ("axis", "direction", "component", "eje", "asse", "axe", "achse", "方向"):
            axes = [tags_of(text) & {"a", "b"} for text in table.texts(column)]
            if all(len(axis) == 1 for axis in axes):
                rows = {a: [row for row, axis in zip(table.rows, axes, strict=True) if a in axis] for a in "ab"}
                return [replace(table, rows=r, titles=replace(table.titles, axis=a)) for a, r in rows.items() if r]
    return [table]


def _side_by_side(table: Table, context: Context) -> list[Table]:
    """Split a table that repeats its depth column into one table for each."""
    role = _vertical(table).role
    starts = [column.index for column in table.columns if column.role == role]
    if len(starts) < 2 or starts[1] == starts[0] + 1:
        return [table]
    context.source.found("Layout", "side-by-side columns")
    shared = [c for c in table.columns[: starts[0]] if c.role in ("time", "name", "probe")]
    lead = 1 if not shared and starts[0] and table.columns[starts[0] - 1].role == "value" else 0
    parts = []
    for start, end in zip(starts, [*starts[1:], len(table.columns) + lead], strict=True):
        columns = table.columns[start - lead : end - lead]
        rows = [row for row in table.rows if any(row.cell(column.index) for column in columns)]
        titles = table.titles
        if table.above and sum(map(bool, table.above.cells)) >= len(starts):
            label = Row(table.above.number, table.above.cells[start - lead : end - lead])
            titles = with_sentence(replace(titles, date=None), label.text, label.number)
            if titles.date is None:
                titles = replace(titles, name=label.text or titles.name, date=table.titles.date)
        if rows:
            parts.append(replace(table, columns=shared + columns, rows=rows, titles=titles))
    return parts


def _vertical(table: Table) -> Column:
    return min(table.with_role(*VERTICAL), key=lambda column: VERTICAL.index(column.role))


def _soundings(table: Table, context: Context) -> list[RawSurvey]:
    source, titles = context.source, table.titles
    depth, top, metres_per_unit = depths_of(table, context)
    found = channels(table, context)
    context.note_unread(table, [_vertical(table), *(column for c in found for column in c.columns)])
    groups = surveys_in(table, depth, context)
    limits.refuse_over(len(groups) * len(found), limits.MAX_SURVEYS, "surveys", source.file)
    layout = "a column per survey" if len(found) > 1 else "a row per depth and survey" if len(groups) > 1 else None
    source.found("Layout", layout or "a table per survey")
    _settle_values(found, groups, depth, context)
    if titles.baseline_date:
        source.found("Baseline", f"movement is since {titles.baseline_date}, as the file states")
    probes = next((table.texts(column) for column in table.with_role("probe")), None)
    interval = context.numbers.one(titles.interval, None, "interval") * metres_per_unit if titles.interval else None
    soundings = []
    for channel in found:
        _refuse_impossible(channel, table, context)
        date = channel.date or titles.date or take_date(table.sheet or "", compact=True)[0]
        for name, time, rows in groups:
            if channel.date or (time is None and date):
                time = context.dates.parse(cast(str, date), None if channel.date else titles.date_row)
            limits.refuse_over(len(rows), limits.MAX_DEPTHS, "depths in one survey", source.file, "Check its dates.")
            step = float(np.median(np.diff(np.unique(depth[rows])))) if np.ptp(depth[rows]) else 1.0
            length = (interval or context.options.gauge_length or step) if channel.per_interval else 1.0
            a, b, checksum_a, checksum_b = (
                None if values is None else values[rows] / length
                for values in (channel.a, channel.b, channel.checksum_a, channel.checksum_b)
            )
            soundings.append(
                RawSurvey(
                    name or channel.name or titles.name or "",
                    time,
                    depth[rows],
                    cast(Array, a),
                    b,
                    cast(Any, channel.values),
                    context.options.pick("zero", "first" if channel.shape else None) == "first",
                    f"{source.file}, row {table.rows[rows[0]].number}",
                    context.options.pick("fixed_end", titles.fixed_end) or "toe",
                    probe=(probes[rows[0]] if probes else None) or titles.probe,
                    checksum_a=checksum_a,
                    checksum_b=checksum_b,
                    top_elevation_m=top,
                )
            )
        _note_missing(channel, table, context)
    return soundings


def depths_of(table: Table, context: Context) -> tuple[Array, float | None, float]:
    """Depths, the elevation of depth zero if known, and metres per unit. Unknown tops come back as 0."""
    source, column, titles = context.source, _vertical(table), table.titles
    values = context.values(table, column)
    large = titles.any_unit if titles.any_unit in ("m", "ft") else None
    stated = context.unit(table, column) or titles.depth_unit or large
    question = f"What is the unit of '{column.title}'?"
    unit = source.need("depth_unit", stated if stated in MM_PER else None, question, ["m", "ft"])
    scale = MM_PER[unit] / 1000
    values = np.round(values * scale, 6)
    if (bad := np.flatnonzero(~(np.abs(values) < _DEEPEST_M))).size:
        row = table.rows[bad[0]]
        raise source.error(f"'{row.cell(column.index)}' under '{column.title}' is not a depth.", row.number)
    stated_role = column.role
    if stated_role == "level":
        one_sign = values.max() <= 0 or 0 <= values.min() <= 5
        stated_role = "depth" if values.max() <= 0 else None if one_sign else "elevation"
    question = f"Is '{column.title}' a depth or an elevation?"
    role = source.need("vertical", stated_role, question, ["depth", "elevation"])
    source.found("Columns", f"{role}: {column.title}")
    source.found("Units", f"{role} in {unit}")
    if role == "elevation":
        top = context.numbers.one(titles.top_elevation, None, "top") * scale if titles.top_elevation else None
        top = context.options.pick("top_elevation", top)
        return (top or 0.0) - values, top or 0.0, scale
    if np.median(values) < 0:
        source.found("Direction", "negative depths")
        values = 0.0 - values
    return values, None, scale


def _settle_values(found: list[Channel], groups: list[Group], depth: Array, context: Context) -> None:
    """Displacement is cumulative by custom, but ask if unlabelled values jump about as increments do.

    Summed noise leaves successive differences uncorrelated; noise that was not summed gives them −0.5.
    """
    unlabelled = [channel for channel in found if channel.values is None]
    if not unlabelled:
        return
    values = "cumulative"
    channel, rows = max(
        ((c, rows) for c in unlabelled for _, _, rows in groups),
        key=lambda pair: np.nansum(np.abs(pair[0].a[pair[1]])),
    )
    profile = channel.a[rows][np.argsort(depth[rows])]
    steps = np.diff(profile[np.isfinite(profile)])
    steps = np.clip(steps, *np.percentile(steps, [5, 95])) if steps.size >= 20 else steps[:0]
    steps = steps - steps.mean() if steps.size else steps
    rough = steps[1:] @ steps[:-1] < -0.3 * (steps @ steps) - 1e-9
    if rough and not channel.columns[0].tags & {"movement", "deflection"}:
        values = ask_values(channel.columns[0].title, context)
    for channel in unlabelled:
        channel.values = values


def _refuse_impossible(channel: Channel, table: Table, context: Context) -> None:
    tilt = channel.values == "tilt" and not channel.per_interval
    for values in (channel.a, channel.b):
        if values is not None and (bad := np.flatnonzero(np.abs(values) > (1000 if tilt else _LARGEST_MM))).size:
            cause = (
                "the readings give a tilt of over 90°. Check them and the probe constant."
                if tilt
                else f"{values[bad[0]]:,.0f} mm is too large to be a casing's movement. Check it and its unit."
            )
            raise context.source.error(cause, table.rows[bad[0]].number)


def _note_missing(channel: Channel, table: Table, context: Context) -> None:
    if not np.isnan(channel.a).any() and (channel.b is None or not np.isnan(channel.b).any()):
        return
    for column in channel.columns:
        texts = table.texts(column)
        rows = [
            str(row.number)
            for row, text in zip(table.rows, texts, strict=True)
            if is_missing(text) or (text.startswith("-9999") and is_number(text))
        ]
        if rows:
            where = "is empty" if len(rows) == len(texts) else f"has no reading in row {some(rows)}"
            context.source.note(f"'{column.title}' {where}.")
