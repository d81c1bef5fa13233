"""A designer's predicted wall profiles: depth with a column for each stage, or with a column that names the stage."""

import numpy as np

from georel_core.base.records import Array
from georel_core.base.units import MM_PER
from georel_core.readers import limits
from georel_core.readers.inclinometer.conventions import mm_per
from georel_core.readers.inclinometer.depths import depths_of
from georel_core.readers.opening import tables_in
from georel_core.readers.options import ReadOptions
from georel_core.readers.source import Source
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import Context
from georel_core.readers.table.headings import VERTICAL, Column, take_unit
from georel_core.readers.table.vocabulary import tags_of, words_of

_STAGE_WORDS = {"stage", "phase", "etapa", "fase", "bauphase", "工况", "阶段"}
_SAME_MM = 0.1  # two values at one depth may differ by this much
Points = list[tuple[float, float]]


def read_prediction(file: str, data: bytes, options: ReadOptions, stage: str | None = None) -> dict[str, Points]:
    """(depth m, movement mm) points for each stage, from the top down, with the file's own sign.

    ``stage`` names the one profile of a file that has only one.
    """
    source = Source(file, options)
    tables, context = tables_in(data, source)
    profiles: dict[str, Points] = {}
    for table in tables:
        _add_profiles(profiles, table, stage, context)
    for name, points in list(profiles.items()):
        if len(points) == 1 and "summary" in tags_of(name):  # a row of totals is no stage
            del profiles[name]
        else:
            _refuse_two_values_at_one_depth(name, points, source)
    if not profiles:
        raise source.error("it holds no predicted movement.")
    most_depths = max(len(points) for points in profiles.values())
    limits.refuse_over(most_depths, limits.MAX_DEPTHS, "depths in one stage", file)
    return {name: sorted(points) for name, points in profiles.items()}


def _add_profiles(profiles: dict[str, Points], table: Table, stage: str | None, context: Context) -> None:
    source = context.source
    if not table.with_role(*VERTICAL):
        raise source.error("a prediction needs a column of depths.")
    depths = depths_of(table, context)
    if depths.top_elevation_m == 0 and context.options.top_elevation is None:
        raise source.question("top_elevation", "It gives elevations. What is that of the casing's top?")

    stage_column = _stage_column(table)
    columns = _movement_columns(table, stage_column)
    if (stage_column or stage) and len(columns) > 1:
        chosen = table.named(context.options.column or "")
        if chosen is None or chosen not in columns:
            titles = [column.title for column in columns]
            raise source.question("column", "Which column holds the prediction?", titles)
        columns = [chosen]

    for column in columns:
        label, movement_mm = _label_and_movement(table, column, context)
        names = [stage or label] * len(table.rows)
        if stage_column:
            names = context.labels(table, stage_column)
        for name, depth, movement in zip(names, depths.depth_m.tolist(), movement_mm.tolist(), strict=True):
            if np.isfinite(movement):
                profiles.setdefault(name, []).append((depth, movement))


def _stage_column(table: Table) -> Column | None:
    """The column that names the stage of each row, if there is one."""
    for column in table.columns:
        if column.heading and set(words_of(column.heading)) <= _STAGE_WORDS:
            return column
    return None


def _movement_columns(table: Table, stage_column: Column | None) -> list[Column]:
    """Every column with a heading, except those of stages, depths and elevations."""
    depth_column = table.with_role(*VERTICAL)[0]
    columns = []
    for column in table.columns:
        is_vertical = column.role in VERTICAL and column.unit in ("m", "ft")
        if column.heading and not is_vertical and column not in (stage_column, depth_column):
            columns.append(column)
    return columns


def _label_and_movement(table: Table, column: Column, context: Context) -> tuple[str, Array]:
    """The stage's name in a column's heading, and the column's values in mm."""
    unit = context.unit(table, column)
    label = column.heading
    if unit in ("m", "ft") and column.label[-1:].isdigit() and not column.heading.endswith((")", "]")):
        unit = None  # in "Dig to 3 m" the unit belongs to the stage's name
    elif unit in MM_PER:
        _, label = take_unit(column.heading)
    return label, context.values(table, column) * mm_per(unit, table, column.title, context)


def _refuse_two_values_at_one_depth(name: str, points: Points, source: Source) -> None:
    first_at_depth: dict[float, float] = {}
    for depth, movement in points:
        first = first_at_depth.setdefault(depth, movement)
        if abs(movement - first) > _SAME_MM:
            raise source.error(f"'{name}' has two values at {depth:g} m. Give each row its stage.")
