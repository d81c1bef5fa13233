"""Geokon's loggers, and any other table whose date is in several columns."""

import re
from dataclasses import replace
from datetime import datetime, timedelta

from georel_core.readers.makers.registry import GRID
from georel_core.readers.source import Source
from georel_core.readers.table.grid import Grid, Row
from georel_core.readers.table.vocabulary import words_of

# The headings of each part of the time, with their words run together.
_PARTS = {
    "year": "year yr yyyy",
    "month": "month mon",
    "day": "day dd dayofmonth",
    "day of year": "julianday julian dayofyear doy jday",
    "hour": "hour hours hr hh",
    "minute": "minute minutes min",
    "second": "second seconds sec secs ss",
    "hhmm": "hhmm time timehhmm hourminute hrmin",
}
_PART_OF = {heading: part for part, headings in _PARTS.items() for heading in headings.split()}
_CLOCK = re.compile(r"(?P<hour>\d{1,2}):?(?P<minute>\d\d)(?::(?P<second>\d\d))?")


@GRID.register("logger with its date in several columns")
def restate(grid: Grid, source: Source) -> Grid | None:
    """One column of times takes the place of the year, the month and day or the day of the year, and the clock."""
    for position, heading in enumerate(grid.rows[:60]):
        parts = _parts(heading)
        if parts:
            below = [_joined(row, heading, parts, source) for row in grid.rows[position:]]
            return replace(grid, rows=grid.rows[:position] + below)
    return None


def _parts(heading: Row) -> dict[str, int]:
    """The column of each part, if this row has the headings of a whole date and no column of dates."""
    if not any(cell.lower().startswith("y") for cell in heading.cells[:20]):
        return {}
    words = ["".join(words_of(cell)) for cell in heading.cells[:20]]
    parts: dict[str, int] = {}
    for index, word in enumerate(words):
        if word in _PART_OF:
            parts.setdefault(_PART_OF[word], index)
    has_day = "day of year" in parts or "day" in parts
    if "year" not in parts or not has_day or {"date", "datetime", "timestamp"} & set(words):
        return {}
    if "hour" not in parts:  # then "Min" is a minimum
        parts.pop("minute", None)
    return parts


def _joined(row: Row, heading: Row, parts: dict[str, int], source: Source) -> Row:
    texts = {part: row.cell(index) for part, index in parts.items()}
    if row.cells == heading.cells:
        time = "Date"
    elif texts["year"].isdecimal():
        try:
            time = _time(texts).isoformat(" ")
        except (ValueError, OverflowError):
            written = ", ".join(f"{part} {text[:12] or 'empty'}" for part, text in texts.items())
            raise source.error(f"{written} is not a date.", row.number) from None
    else:
        time = texts["year"]
    return Row(row.number, [time, *(cell for index, cell in enumerate(row.cells) if index not in parts.values())])


def _time(texts: dict[str, str]) -> datetime:
    """With no month, the day counts from 1 January. Midnight may be 24:00 of the day before."""
    year = int(texts["year"])
    if year < 100:
        year += 2000
    if "month" in texts and "day" in texts:
        date = datetime(year, int(texts["month"]), int(texts["day"]))
    else:
        date = datetime(year, 1, 1) + timedelta(days=int(texts.get("day of year") or texts.get("day", "")) - 1)
    clock = {part: texts.get(part, "0") for part in ("hour", "minute", "second")}
    if "hhmm" in texts and "hour" not in texts:
        written = _CLOCK.fullmatch(texts["hhmm"].zfill(4))
        if written is None:
            raise ValueError(texts["hhmm"])
        clock |= {part: text for part, text in written.groupdict().items() if text}
    hour = int(clock["hour"])
    minute = int(clock["minute"])
    second = int(float(clock["second"].replace(",", ".")))
    if (
        date.year != year
        or min(hour, minute, second) < 0
        or (hour, minute, second) > (24, 0, 0)
        or max(minute, second) > 59
    ):
        raise ValueError(texts)
    return date + timedelta(hours=hour, minutes=minute, seconds=second)
