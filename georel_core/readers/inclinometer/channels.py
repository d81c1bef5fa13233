"""Which columns of a table hold the readings, and what they mean."""

import re
from dataclasses import dataclass

import numpy as np

from georel_core.base.records import Array
from georel_core.base.text import some
from georel_core.base.units import MM_PER, RADIANS_PER, SINE_PER, fold
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import Context
from georel_core.readers.table.headings import FACES, Column, values_in
from georel_core.readers.table.numbers import is_number

ORDINAL = re.compile(
    r"\b(survey|reading|read|set|cycle|stage|week|day|run|lectura|misura|lettura|mesure|messung)[ _#.-]*(no\.? ?)?\d+"
    r"|第.*?[次期]"
)
_IDENTIFIER = re.compile(r"(?<![A-Za-z\d])[A-Za-z]{1,6}[-_]?\d+(?:-\d+)?(?![A-Za-z\d])")


@dataclass
class Channel:
    """The A and B readings in every row of a table, for one date where the headings give dates.

    ``values`` is None where nothing says whether they are cumulative. With ``per_interval`` a probe's
    readings are still lengths, to be divided by its interval.
    """

    a: Array
    b: Array | None
    values: str | None
    shape: bool
    columns: list[Column]
    name: str | None = None
    date: str | None = None
    checksum_a: Array | None = None
    checksum_b: Array | None = None
    per_interval: bool = False


def channels(table: Table, context: Context) -> list[Channel]:
    asked = table.named(context.options.column) if context.options.column else None
    if asked is not None and asked.role in (None, "value", "other", "point") and not asked.date:
        partners = [c for c in table.with_role("value") if _is_partner(c, asked)]
        return [_from_pair(table, asked, partners[0] if len(partners) == 1 else None, context)]
    groups: dict[tuple[str | None, str | None, str], list[Column]] = {}
    for column in table.columns:
        ordinal = ORDINAL.search(fold(column.label))
        named = None if ordinal or column.role in FACES else _IDENTIFIER.search(column.label)
        unlabelled = column.role in (None, "survey", "name") and (ordinal or (named and column.unit in MM_PER))
        if column.role in (*FACES, "value") or unlabelled:
            key = (named[0] if named else None, column.date, ordinal[0] if ordinal else "")
            groups.setdefault(key, []).append(column)
    if any(date for _, date, _ in groups):
        used = [column for key, columns in groups.items() if key[1] for column in columns]
        undated = [c.title for c in _numeric(table, table.columns) if c not in used]
        if undated:
            context.source.note(f"{some(undated)} has no date in its heading, and was not read.")
        groups = {key: columns for key, columns in groups.items() if key[1]}
    if not groups:
        only = _numeric(table, table.columns)
        if len(only) == 1 and only[0].role is None and only[0].unit in MM_PER:
            context.source.note(f"'{only[0].title}' is taken as the displacement, being the only other column.")
            return [_from_pair(table, only[0], None, context)]
        raise _which_column(table, table.columns, context)
    found = []
    for (name, date, _), columns in groups.items():
        for channel in _from_group(table, columns, context):
            channel.name, channel.date = name, date
            found.append(channel)
    return found


def _is_partner(column: Column, a: Column) -> bool:
    return column.axis == "b" and a.axis == "a" and column.tags - {"b"} == a.tags - {"a"}


def _numeric(table: Table, columns: list[Column]) -> list[Column]:
    keys = ("depth", "elevation", "level", "time", "name", "probe", "constant")
    return [
        c for c in columns if (c.role not in keys or c.unit in ("mm", "in")) and any(map(is_number, table.texts(c)))
    ]


def _which_column(table: Table, columns: list[Column], context: Context) -> Exception:
    numeric = [column.title for column in _numeric(table, columns)]
    if not numeric:
        return context.source.error("the table has depths but no column of readings.", table.rows[0].number)
    if len(set(numeric)) < len(numeric):
        numeric = [f"column {column.index + 1}" for column in columns if column.title in numeric]
    return context.source.question("column", "Which column holds the displacement?", numeric)


def _from_group(table: Table, columns: list[Column], context: Context) -> list[Channel]:
    faces = {column.role: column for column in columns if column.role in FACES}
    readings = [c for c in columns if c.role not in FACES]
    if faces and not any(_rank(c) <= 2 for c in readings):
        return [_from_faces(table, faces, context)]
    if readings[0].date and len({c.heading.partition(" ")[2] for c in readings}) == 1 < len(readings):
        return [_from_pair(table, column, None, context) for column in readings]  # two surveys in one day
    a, b, resultant = (_best(table, [c for c in readings if c.axis in axes], context)
                       for axes in (("a", None), ("b",), ("resultant",)))  # fmt: skip
    if a is None and b is None and resultant is not None:
        return [_from_resultant(table, resultant, context)]
    if a is not None and b is not None and a.axis is None and _rank(a) != _rank(b):
        raise _which_column(table, readings, context)
    return [_from_pair(table, a, b, context)]


def _rank(column: Column) -> int:
    """Movement that is ready to use comes before what must be summed or needs a baseline."""
    if "mapped" in column.tags:
        return 0
    if _is_shape(column):
        return 5
    kind = values_in(column.tags)
    worded = column.tags & {"movement", "deflection"}
    return 1 if kind == "cumulative" else 4 if kind == "incremental" else 2 if worded else 3


def _is_shape(column: Column) -> bool:
    return bool(column.tags & {"shape", "tilt", "profile"}) and "movement" not in column.tags


def _best(table: Table, columns: list[Column], context: Context) -> Column | None:
    columns = [c for c in columns if any(table.texts(c))] or columns
    best = min(((_rank(c), c.axis is None) for c in columns), default=None)
    tied = [c for c in columns if (_rank(c), c.axis is None) == best]
    if len(tied) > 1:
        raise _which_column(table, tied, context)
    return tied[0] if tied else None


def _from_pair(table: Table, a: Column | None, b: Column | None, context: Context) -> Channel:
    if a is not None and b is None and a.axis is None and table.titles.axis == "b":
        a, b = None, a
    columns = [column for column in (a, b) if column is not None]
    kinds = {values_in(column.tags) for column in columns} - {None}
    if len(kinds) > 1:
        raise _which_column(table, columns, context)
    units = [context.unit(table, column) for column in columns]
    shape = _is_shape(columns[0]) or bool(table.titles.shape and "movement" not in columns[0].tags)
    values = context.options.pick("values", kinds.pop() if kinds else table.titles.values)
    read = {}
    for axis, column, unit in zip("ab" if a else "b", columns, units, strict=False):
        unit = unit or units[0] or units[-1]
        if unit in RADIANS_PER or unit in SINE_PER:
            read[axis], values = 1000 * sine(context.values(table, column), unit), "tilt"
        else:
            read[axis] = context.values(table, column) * mm_per(unit, table, column.title, context)
        if not column.date:
            context.source.found("Columns", f"{axis.upper()}: {column.title}")
    if shape and values != "tilt" and not re.search("abs|ass", fold(columns[0].heading)) and not table.titles.shape:
        shape = ask_zero(f"'{columns[0].title}' usually means the casing's own shape.", context)
    if values == "unclear" or (values is None and shape and not any("profile" in column.tags for column in columns)):
        values = ask_values(columns[0].title, context)
    return Channel(read.get("a", np.full(len(table.rows), np.nan)), read.get("b"), values, shape, columns)


def _from_resultant(table: Table, column: Column, context: Context) -> Channel:
    channel = _from_pair(table, column, None, context)
    azimuths = table.with_role("azimuth")
    if not azimuths:
        if channel.values == "incremental":
            raise context.source.error("resultants of single intervals cannot be summed without their azimuths.")
        context.source.note(f"'{column.title}' has no direction, so it is given as axis A.")
        return channel
    choices = {"north": "Clockwise from north", "east": "Anticlockwise from east"}
    italian_report = "east" if "risultante" in fold(column.heading) else None
    start = context.source.need("azimuth", italian_report, "How is the azimuth measured?", choices)
    context.source.found("Columns", f"east (A) and north (B) from {azimuths[0].title}, {choices[start].lower()}")
    angle = context.values(table, azimuths[0]) * RADIANS_PER.get(azimuths[0].unit or "deg", np.pi / 180)
    angle = angle if start == "east" else np.pi / 2 - angle
    channel.a, channel.b = channel.a * np.cos(angle), channel.a * np.sin(angle)
    channel.columns += azimuths[:1]
    return channel


def _from_faces(table: Table, faces: dict[str, Column], context: Context) -> Channel:
    """Tilt is (A0 − A180)/2K and the checksum is (A0 + A180)/K, both here in mm/m."""
    for axis in "ab":
        lone = [faces[face] for face in (axis + "0", axis + "180") if face in faces]
        if len(lone) == 1:
            raise context.source.error(f"'{lone[0].title}' has no column for the opposite pass beside it.")
    first = next(iter(faces.values()))
    unit = context.unit(table, first) or table.titles.reading_unit
    read = {face: context.values(table, column) for face, column in faces.items()}
    if unit in MM_PER:
        read = {face: values * MM_PER[unit] for face, values in read.items()}
        context.source.found("Units", f"probe readings in {unit} per interval")
    elif unit in RADIANS_PER or unit == "mm/m":
        read = {face: 1000 * sine(values, unit) for face, values in read.items()}
    else:
        constant = _constant(table, context)
        read = {face: 1000 * values / constant for face, values in read.items()}
    context.source.found("Columns", "probe: " + ", ".join(column.label for column in faces.values()))
    nothing = np.full(len(table.rows), np.nan)
    a0, a180, b0, b180 = (read.get(face, nothing) for face in FACES)
    has_b = "b0" in read
    return Channel(
        (a0 - a180) / 2,
        (b0 - b180) / 2 if has_b else None,
        "tilt",
        True,
        list(faces.values()),
        checksum_a=a0 + a180,
        checksum_b=b0 + b180 if has_b else None,
        per_interval=unit in MM_PER,
    )


def _constant(table: Table, context: Context) -> Array:
    stated: Array | float | None = None
    if columns := table.with_role("constant"):
        rows = [row.number for row in table.rows]
        stated = context.numbers.column(context.labels(table, columns[0]), rows, columns[0].title)
    elif table.titles.constant:
        stated = context.numbers.one(table.titles.constant, None, "probe constant")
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


def sine(values: Array, unit: str) -> Array:
    return np.sin(values * RADIANS_PER[unit]) if unit in RADIANS_PER else values * SINE_PER[unit]


def mm_per(stated: str | None, table: Table, title: str, context: Context) -> float:
    """Millimetres in one unit of a displacement column."""
    titles = table.titles
    small = titles.any_unit if titles.any_unit in ("mm", "cm", "in") else None
    unit = context.options.pick("unit", stated or titles.unit or titles.reading_unit or small)
    if unit not in MM_PER:
        if stated and stated not in MM_PER:
            raise context.source.error(f"'{title}' is in {stated}, which GeoRel cannot convert to millimetres.")
        raise context.source.question("unit", "What is the unit of the displacements?", list(MM_PER))
    context.source.found("Units", f"displacement in {unit}")
    return MM_PER[unit]


def ask_values(title: str, context: Context) -> str:
    choices = {
        "cumulative": "Cumulative: each value is the total at its depth",
        "incremental": "Incremental: each value is one interval's share, to be summed",
    }
    return str(context.source.need("values", None, f"Is '{title}' cumulative or incremental?", choices))


def ask_zero(doubt: str, context: Context) -> bool:
    """Whether movement counts from the first survey."""
    choices = {"first": "The casing's shape: count movement from the first survey", "file": "Movement already"}
    return bool(context.source.need("zero", None, f"{doubt} What do the values show?", choices) == "first")
