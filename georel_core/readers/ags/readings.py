"""The rows of MOND as readings, each series in one unit."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from georel_core.base.conversions import converted, convertible
from georel_core.base.errors import InputError
from georel_core.base.text import name_key, some
from georel_core.base.units import unit_named
from georel_core.readers.ags.codes import NOT_READINGS
from georel_core.readers.ags.groups import Groups, Record
from georel_core.readers.table.context import Context
from georel_core.readers.table.numbers import is_missing, is_number


class Point(NamedTuple):
    """A monitoring point: its LOCA_ID and its MONG_ID."""

    location: str
    identifier: str

    @classmethod
    def of(cls, record: Record) -> "Point":
        """The one that a row of MONG or MOND is about."""
        return cls(record.cell("LOCA_ID"), record.cell("MONG_ID"))

    @property
    def name(self) -> str:
        """Both identifiers, unless the point's own starts with that of its location."""
        if name_key(self.identifier).startswith(name_key(self.location)):
            return self.identifier
        return f"{self.location} {self.identifier}".strip()


@dataclass(frozen=True)
class Reading:
    """A row of MOND. ``distance_m`` is MONG_DIS, which is the depth in a casing, and ``code`` is MOND_TYPE."""

    line: int
    point: Point
    time: datetime
    distance_m: float
    code: str
    value: float
    unit: str


def readings_of(groups: Groups, context: Context) -> list[Reading]:
    """Each with a unit. A row that cannot be used joins the groups' odd rows."""
    source = context.source
    records = groups.records["MOND"]
    context.dates.learn(record.cell("MOND_DTIM") for record in records)
    readings = []
    not_numbers = []
    passed_over: dict[str, None] = {}
    for record in records:
        code = record.cell("MOND_TYPE").upper()
        text = record.cell("MOND_RDNG")
        if code in NOT_READINGS:
            passed_over[f"{code} ({NOT_READINGS[code]})"] = None
            continue
        try:
            readings.append(_reading(record, groups, context))
        except InputError as error:
            groups.odd_rows[record.line] = error.cause
            continue
        if not is_number(text) and not is_missing(text):
            not_numbers.append(f"{record.line} ('{text[:20]}')")
    if not_numbers:
        source.note(f"readings that are not numbers are gaps: row {some(not_numbers)}.")
    if passed_over:
        source.note(f"rows that describe an instrument are no readings, and were not read: {some(list(passed_over))}.")
    return _in_one_unit(readings, groups, context)


def distance_m_of(record: Record, group: str, groups: Groups, context: Context) -> float:
    """MONG_DIS, which is 0 if it is empty."""
    distance = context.numbers.parse(record.cell("MONG_DIS"), record.line, "MONG_DIS")
    return round(float(np.nan_to_num(distance)) * groups.metres_per_unit.get(group, 1.0), 6)


def _reading(record: Record, groups: Groups, context: Context) -> Reading:
    point = Point.of(record)
    if not point.name:
        raise context.source.error("it names no location.", record.line)
    text = record.cell("MOND_RDNG")
    unit = record.cell("MOND_UNIT")
    return Reading(
        line=record.line,
        point=point,
        time=context.dates.parse(record.cell("MOND_DTIM"), record.line),
        distance_m=distance_m_of(record, "MOND", groups, context),
        code=record.cell("MOND_TYPE").upper(),
        value=context.numbers.reading(text, record.line, "MOND_RDNG") if is_number(text) else np.nan,
        unit="" if is_missing(unit) else unit_named(unit) or unit,
    )


def _in_one_unit(readings: list[Reading], groups: Groups, context: Context) -> list[Reading]:
    """A point's readings of one type take their commonest unit, or else the only one that the type has."""
    source = context.source
    of_series: dict[tuple[Point, str], Counter[str]] = {}
    of_code: dict[str, set[str]] = {}
    for reading in readings:
        counts = of_series.setdefault((reading.point, reading.code), Counter())
        if reading.unit:
            counts[reading.unit] += bool(np.isfinite(reading.value))
            of_code.setdefault(reading.code, set()).add(reading.unit)
    units = {}
    for (point, code), counts in of_series.items():
        stated = [unit for unit, _ in counts.most_common(1)] or list(of_code.get(code, ()))
        units[point, code] = source.pick("unit", stated[0] if len(stated) == 1 else None)
    _ask_for_unit(readings, units, context)

    usable = []
    assumed = []
    for reading in readings:
        unit = units[reading.point, reading.code] or "-"
        is_read = np.isfinite(reading.value)
        if is_read and not reading.unit and unit != "-":
            assumed.append(f"{reading.line} ({unit})")
        elif is_read and reading.unit not in (unit, "") and "unit" not in context.options.override:
            if not convertible(reading.unit, unit):
                groups.odd_rows[reading.line] = f"{reading.point.name} is in both {unit} and {reading.unit}."
                continue
            reading = replace(reading, value=float(converted(np.array(reading.value), reading.unit, unit)))
        usable.append(reading if reading.unit == unit else replace(reading, unit=unit))
    if assumed:
        source.note(f"rows with no unit take that of the other readings of their type: row {some(assumed)}.")
    return usable


def _ask_for_unit(readings: list[Reading], units: dict[tuple[Point, str], str | None], context: Context) -> None:
    """Only some types, such as pH, have no unit."""
    for reading in readings:
        if units[reading.point, reading.code] is None and reading.code != "PH" and np.isfinite(reading.value):
            question = f"What is the unit of {reading.point.name} ({reading.code}, row {reading.line})?"
            raise context.source.question("unit", question)
