"""Which columns of a table hold the readings, and what they mean."""

import re
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from georel_core.base.conversions import gauge_unit
from georel_core.base.errors import InputError, Question
from georel_core.base.records import Array
from georel_core.base.text import some
from georel_core.base.units import MM_PER, RADIANS_PER, fold
from georel_core.readers.inclinometer.conventions import (
    TILT_UNITS,
    ValueKind,
    ask_values,
    ask_zero,
    mm_per,
    tilt_mm_per_m,
)
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import Context
from georel_core.readers.table.headings import FACES, Column, values_in
from georel_core.readers.table.no_reading import without_likely_codes
from georel_core.readers.table.numbers import is_number

# "survey 2", "reading no. 3" or "第3次".
ORDINAL = re.compile(
    r"\b(survey|reading|read|set|cycle|stage|week|day|run|lectura|misura|lettura|mesure|messung)[ _#.-]*(no\.? ?)?\d+"
    r"|第.*?[次期]"
)
# "IN3" or "BH-12-1", as a word of its own.
_CASING_NAME = re.compile(r"(?<![A-Za-z\d])[A-Za-z]{1,6}[-_]?\d+(?:-\d+)?(?![A-Za-z\d])")
# Part of "absolute" or "assoluto".
_ABSOLUTE = re.compile("abs|ass")
_ROLES_WITHOUT_READINGS = ("depth", "elevation", "level", "time", "name", "probe", "constant")
_AZIMUTH_CHOICES = {"north": "Clockwise from north", "east": "Anticlockwise from east"}


@dataclass
class Channel:
    """The A and B readings in every row of a table, for one date where the headings give dates.

    They are in mm, or in mm/m where ``values`` is tilt. ``values`` is None where nothing says whether they are
    cumulative. With ``shape`` they describe the casing itself, and need a baseline. With ``per_interval`` a probe's
    readings are still lengths, to be divided by its interval.
    """

    a: Array
    b: Array | None
    values: ValueKind | None
    shape: bool
    columns: list[Column]
    name: str | None = None
    date: str | None = None
    checksum_a: Array | None = None
    checksum_b: Array | None = None
    per_interval: bool = False


class _SurveyLabel(NamedTuple):
    """What a heading says of the survey that its column belongs to."""

    casing: str | None
    date: str | None
    ordinal: str | None


class _Rank(IntEnum):
    """Which of several columns to read, lowest first: movement that is ready to use, then what needs work."""

    MAPPED = 0
    CUMULATIVE = 1
    MOVEMENT = 2
    UNLABELLED = 3
    INCREMENTAL = 4
    SHAPE = 5


def channels(table: Table, context: Context) -> list[Channel]:
    """One channel for the column that the user chose, else one for each casing, date or survey in the headings."""
    chosen = _chosen_column(table, context)
    if chosen is not None:
        return [_from_pair(table, chosen, _b_partner(table, chosen), context)]
    groups = _columns_by_survey(table)
    if not groups:
        return [_from_only_other_column(table, context)]
    if any(label.date for label in groups):
        groups = _dated_groups(table, groups, context)
    labelled = []
    for label, columns in groups.items():
        for channel in _from_group(table, columns, context):
            labelled.append(replace(channel, name=label.casing, date=label.date))
    return labelled


def _chosen_column(table: Table, context: Context) -> Column | None:
    if not context.options.column:
        return None
    column = table.named(context.options.column)
    if column is None or column.date or column.role not in (None, "value", "other", "point"):
        return None
    return column


def _b_partner(table: Table, a: Column) -> Column | None:
    """The one column whose heading says for axis B what this one's says for axis A."""
    if a.axis != "a":
        return None
    partners = [b for b in table.with_role("value") if b.axis == "b" and b.tags - {"b"} == a.tags - {"a"}]
    if len(partners) != 1:
        return None
    return partners[0]


def _columns_by_survey(table: Table) -> dict[_SurveyLabel, list[Column]]:
    """The columns of readings. One headed only "Survey 2" or "IN3 (mm)" counts as one too."""
    groups: dict[_SurveyLabel, list[Column]] = {}
    for column in table.columns:
        label = _survey_label(column)
        names_a_survey = label.ordinal or (label.casing and column.unit in MM_PER)
        if column.role in (*FACES, "value") or (column.role in (None, "survey", "name") and names_a_survey):
            groups.setdefault(label, []).append(column)
    return groups


def _survey_label(column: Column) -> _SurveyLabel:
    ordinal = ORDINAL.search(fold(column.label))
    if ordinal:
        return _SurveyLabel(casing=None, date=column.date, ordinal=ordinal[0])
    casing = _CASING_NAME.search(column.label)
    if casing and column.role not in FACES:  # A180 is no casing
        return _SurveyLabel(casing=casing[0], date=column.date, ordinal=None)
    return _SurveyLabel(casing=None, date=column.date, ordinal=None)


def _dated_groups(
    table: Table, groups: dict[_SurveyLabel, list[Column]], context: Context
) -> dict[_SurveyLabel, list[Column]]:
    """Where some headings have dates, only those columns are surveys. The others get a note."""
    dated = {label: columns for label, columns in groups.items() if label.date}
    used = {column for columns in dated.values() for column in columns}
    unused = [column for column in _numeric(table, table.columns) if column not in used]
    context.accounted_for.update(unused)
    if unused:
        titles = [column.title for column in unused]
        context.source.note(f"{some(titles)} has no date in its heading, and was not read.")
    return dated


def _from_only_other_column(table: Table, context: Context) -> Channel:
    candidates = _numeric(table, table.columns)
    if len(candidates) != 1 or candidates[0].role is not None or candidates[0].unit not in MM_PER:
        raise _which_column(table, table.columns, context)
    (column,) = candidates
    context.source.note(f"'{column.title}' is taken as the displacement, being the only other column.")
    return _from_pair(table, column, None, context)


def _numeric(table: Table, columns: list[Column]) -> list[Column]:
    """Those that hold numbers and could be readings. Nobody gives depths in mm or inches, so those could."""
    numeric = []
    for column in columns:
        if column.role in _ROLES_WITHOUT_READINGS and column.unit not in ("mm", "in"):
            continue
        if any(map(is_number, table.texts(column))):
            numeric.append(column)
    return numeric


def _which_column(table: Table, columns: list[Column], context: Context) -> InputError | Question:
    choices = [column.title for column in _numeric(table, columns)]
    if not choices:
        return context.source.error("the table has depths but no column of readings.", table.rows[0].number)
    if len(set(choices)) < len(choices):  # headings repeat, so offer the columns' numbers
        choices = [f"column {column.index + 1}" for column in _numeric(table, columns)]
    return context.source.question("column", "Which column holds the displacement?", choices)


def _from_group(table: Table, columns: list[Column], context: Context) -> list[Channel]:
    """The best readings among the columns of one survey. Stated movement comes before a probe's raw readings."""
    faces = {column.role: column for column in columns if column.role in FACES}
    value_columns = [column for column in columns if column.role not in FACES]
    has_movement = any(_rank(column) <= _Rank.MOVEMENT for column in value_columns)
    if faces and not has_movement:
        return [_from_faces(table, faces, context)]
    if _are_surveys_of_one_day(value_columns):
        return [_from_pair(table, column, None, context) for column in value_columns]

    a = _best(table, [column for column in value_columns if column.axis in ("a", None)], context)
    b = _best(table, [column for column in value_columns if column.axis == "b"], context)
    resultant = _best(table, [column for column in value_columns if column.axis == "resultant"], context)
    if a is None and b is None and resultant is not None:
        return [_from_resultant(table, resultant, context)]
    if a is not None and b is not None and a.axis is None and _rank(a) != _rank(b):
        raise _which_column(table, value_columns, context)
    return [_from_pair(table, a, b, context)]


def _are_surveys_of_one_day(columns: list[Column]) -> bool:
    """Whether several columns have one date, and headings that are alike after their first word."""
    if len(columns) < 2 or not columns[0].date:
        return False
    return len({column.heading.partition(" ")[2] for column in columns}) == 1


def _rank(column: Column) -> _Rank:
    if "mapped" in column.tags:
        return _Rank.MAPPED
    if _is_shape(column):
        return _Rank.SHAPE
    kind = values_in(column.tags)
    if kind == "cumulative":
        return _Rank.CUMULATIVE
    if kind == "incremental":
        return _Rank.INCREMENTAL
    if column.tags & {"movement", "deflection"}:
        return _Rank.MOVEMENT
    return _Rank.UNLABELLED


def _is_shape(column: Column) -> bool:
    return bool(column.tags & {"shape", "tilt", "profile"}) and "movement" not in column.tags


def _best(table: Table, columns: list[Column], context: Context) -> Column | None:
    """The column that is not empty, has the best rank and names its axis, in that order. A tie is a question."""
    if not columns:
        return None
    filled = [column for column in columns if any(table.texts(column))]
    if filled:
        columns = filled
    best_rank = min(_rank(column) for column in columns)
    columns = [column for column in columns if _rank(column) == best_rank]
    with_axis = [column for column in columns if column.axis is not None]
    if with_axis:
        columns = with_axis
    if len(columns) > 1:
        raise _which_column(table, columns, context)
    return columns[0]


def _from_pair(table: Table, a: Column | None, b: Column | None, context: Context) -> Channel:
    """The channel of an A column, a B column or both, in mm, or in mm/m if their unit is one of tilt."""
    if a is not None and b is None and a.axis is None and table.titles.axis == "b":
        b = a
        a = None
    by_axis = {axis: column for axis, column in (("A", a), ("B", b)) if column is not None}
    columns = list(by_axis.values())
    first = columns[0]

    kinds = {values_in(column.tags) for column in columns} - {None}
    if len(kinds) > 1:
        raise _which_column(table, columns, context)
    stated_kind = kinds.pop() if kinds else table.titles.values
    kind = context.source.pick("values", stated_kind)

    units = {axis: context.unit(table, column) or gauge_unit(column.heading) for axis, column in by_axis.items()}
    shared_unit = units.get("A") or units.get("B")
    readings = {}
    for axis, column in by_axis.items():
        unit = units[axis] or shared_unit
        values = without_likely_codes(context.values(table, column))
        if unit in TILT_UNITS:
            readings[axis] = tilt_mm_per_m(values, unit)
            kind = "tilt"
        else:
            readings[axis] = values * mm_per(unit, table, column.title, context)
        if not column.date:
            context.source.found("Columns", f"{axis}: {column.title}")

    shape = _shows_shape(table, first, kind == "tilt", context)
    is_profile = any("profile" in column.tags for column in columns)  # DigiPro's word for a cumulative shape
    if kind == "unclear" or (kind is None and shape and not is_profile):
        kind = ask_values(first.title, context)
    unread = np.full(len(table.rows), np.nan)
    return Channel(a=readings.get("A", unread), b=readings.get("B"), values=kind, shape=shape, columns=columns)


def _shows_shape(table: Table, column: Column, is_tilt: bool, context: Context) -> bool:
    """Whether a column is the casing's own shape. "Deviation" and "profile" may be movement, so those are asked."""
    if table.titles.shape:
        return "movement" not in column.tags
    if not _is_shape(column):
        return False
    if is_tilt or _ABSOLUTE.search(fold(column.heading)):
        return True
    return ask_zero(f"'{column.title}' usually means the casing's own shape.", context)


def _from_resultant(table: Table, column: Column, context: Context) -> Channel:
    """A = R cos φ is east and B = R sin φ is north, for a resultant R at φ anticlockwise from east.

    An azimuth α that is clockwise from north gives φ = 90° − α.
    """
    channel = _from_pair(table, column, None, context)
    azimuth_columns = table.with_role("azimuth")
    if not azimuth_columns:
        if channel.values == "incremental":
            raise context.source.error("resultants of single intervals cannot be summed without their azimuths.")
        context.source.note(f"'{column.title}' has no direction, so it is given as axis A.")
        return channel

    azimuth = azimuth_columns[0]
    stated_origin = "east" if "risultante" in fold(column.heading) else None  # as Italian reports measure it
    origin = context.source.need("azimuth", stated_origin, "How is the azimuth measured?", _AZIMUTH_CHOICES)
    context.source.found("Columns", f"east (A) and north (B) from {azimuth.title}, {_AZIMUTH_CHOICES[origin].lower()}")
    angle = context.values(table, azimuth) * RADIANS_PER.get(azimuth.unit or "deg", RADIANS_PER["deg"])
    if origin == "north":
        angle = np.pi / 2 - angle
    resultant = channel.a
    east = resultant * np.cos(angle)
    north = resultant * np.sin(angle)
    return replace(channel, a=east, b=north, columns=[*channel.columns, azimuth])


def _from_faces(table: Table, faces: dict[str, Column], context: Context) -> Channel:
    """A probe's two passes. In mm/m, tilt = 1000 (A0 − A180) / 2K and checksum = 1000 (A0 + A180) / K.

    K is the probe constant: reading = K sin θ. Readings that are angles or lengths need none. B is as A.
    """
    for axis in "ab":
        passes = [faces[face] for face in (axis + "0", axis + "180") if face in faces]
        if len(passes) == 1:
            raise context.source.error(f"'{passes[0].title}' has no column for the opposite pass beside it.")
    columns = list(faces.values())
    unit = context.unit(table, columns[0]) or table.titles.reading_unit
    readings = {face: context.values(table, column) for face, column in faces.items()}
    if unit in MM_PER:
        readings = {face: values * MM_PER[unit] for face, values in readings.items()}
        context.source.found("Units", f"probe readings in {unit} per interval")
    elif unit in RADIANS_PER or unit == "mm/m":
        readings = {face: tilt_mm_per_m(values, unit) for face, values in readings.items()}
    else:
        constant = _probe_constant(table, context)
        readings = {face: 1000 * values / constant for face, values in readings.items()}
    context.source.found("Columns", "probe: " + ", ".join(column.label for column in columns))

    unread = np.full(len(table.rows), np.nan)
    a0 = readings.get("a0", unread)
    a180 = readings.get("a180", unread)
    channel = Channel(
        a=(a0 - a180) / 2,
        b=None,
        values="tilt",
        shape=True,
        columns=columns,
        checksum_a=a0 + a180,
        per_interval=unit in MM_PER,
    )
    if "b0" in readings:
        channel.b = (readings["b0"] - readings["b180"]) / 2
        channel.checksum_b = readings["b0"] + readings["b180"]
    return channel


def _probe_constant(table: Table, context: Context) -> Array:
    """K for each row from a column of constants, else one K from the titles or the user."""
    stated: Array | float | None = None
    columns = table.with_role("constant")
    if columns:
        row_numbers = [row.number for row in table.rows]
        stated = context.numbers.column(context.labels(table, columns[0]), row_numbers, columns[0].title)
    elif table.titles.constant:
        stated = context.numbers.parse(table.titles.constant, None, "probe constant")
    question = (
        "What is the probe constant K (reading = K sin tilt)? It is usually 20000 or 25000, "
        "and the wrong one scales every result."
    )
    constant = np.atleast_1d(context.source.need("probe_constant", stated, question)).astype(float)
    if not (constant > 0).all():
        raise context.source.error("the probe constant must be above zero.")
    for value in np.unique(constant):
        context.source.found("Units", f"probe constant {value:g}")
    return constant
