"""A designer's predicted wall profiles: depth with a column for each stage, or with a column that names the stage."""

import numpy as np

from georel_core.base.units import MM_PER
from georel_core.readers import limits
from georel_core.readers.inclinometer.channels import mm_per
from georel_core.readers.inclinometer.profiles import depths_of
from georel_core.readers.opening import tables_in
from georel_core.readers.options import ReadOptions
from georel_core.readers.source import Source
from georel_core.readers.table.headings import VERTICAL, take_unit
from georel_core.readers.table.vocabulary import tags_of, words_of

_STAGE_WORDS = {"stage", "phase", "etapa", "fase", "bauphase", "工况", "阶段"}
Points = list[tuple[float, float]]


def read_prediction(file: str, data: bytes, options: ReadOptions, stage: str | None = None) -> dict[str, Points]:
    """(depth m, movement mm) points for each stage. ``stage`` names the one profile of a file that has only one."""
    source = Source(file, options)
    tables, context = tables_in(data, source)
    profiles: dict[str, Points] = {}
    for table in tables:
        if not table.with_role(*VERTICAL):
            raise source.error("a prediction needs a column of depths.")
        depth, top, _ = depths_of(table, context)
        if top == 0 and options.top_elevation is None:
            raise source.question("top_elevation", "It gives elevations. What is that of the casing's top?")
        naming = next((c for c in table.columns if set(words_of(c.heading)) <= _STAGE_WORDS and c.heading), None)
        columns = [
            c for c in table.columns if c is not naming and (c.role not in VERTICAL or c.unit not in ("m", "ft"))
        ]
        columns = [c for c in columns if c.heading and c.index != table.with_role(*VERTICAL)[0].index]
        if (naming or stage) and len(columns) > 1:
            asked = table.named(options.column or "")
            if asked not in columns:
                raise source.question("column", "Which column holds the prediction?", [c.title for c in columns])
            columns = [column for column in columns if column is asked]
        for column in columns:
            unit = context.unit(table, column)
            # In "Dig to 3 m" the unit belongs to the stage's name.
            in_name = unit in ("m", "ft") and column.label[-1:].isdigit() and column.heading[-1] not in ")]"
            label = column.heading if in_name or unit not in MM_PER else take_unit(column.heading)[1]
            values = context.values(table, column) * mm_per(None if in_name else unit, table, column.title, context)
            names = context.labels(table, naming) if naming else [stage or label] * depth.size
            for name, at, value in zip(names, depth.tolist(), values.tolist(), strict=True):
                if np.isfinite(value):
                    profiles.setdefault(name, []).append((at, value))
    for name, points in list(profiles.items()):
        first = dict(points[::-1])
        if len(points) == 1 and "summary" in tags_of(name):  # a row of totals is no stage
            del profiles[name]
        elif twice := [at for at, value in points if abs(value - first[at]) > 0.1]:
            raise source.error(f"'{name}' has two values at {twice[0]:g} m. Give each row its stage.")
    if not profiles:
        raise source.error("it holds no predicted movement.")
    limits.refuse_over(max(map(len, profiles.values())), limits.MAX_DEPTHS, "depths in one stage", file)
    return {name: sorted(points) for name, points in profiles.items()}
