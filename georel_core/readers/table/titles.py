"""What the lines above a table say about it."""

import re
from dataclasses import dataclass, replace

from georel_core.base.units import MM_PER, fold, unit_named
from georel_core.readers.table.dates import is_clock, take_date
from georel_core.readers.table.grid import Row
from georel_core.readers.table.headings import take_unit, values_in
from georel_core.readers.table.numbers import is_number
from georel_core.readers.table.vocabulary import tags_of, words_of

_KEYS = {"date", "time", "name", "probe", "constant", "interval", "survey", "unit", "other", "previous"}
_NAMED = re.compile(
    r"(?i:inclinometer|inclin[oó]metro|inclinom[eè]tre|inklinometer|borehole|hole|casing|tubo|sondeo|测斜孔)"
    r" *([A-Za-z]{1,6}[-_]?\d[\w./-]*)"
)


@dataclass(frozen=True)
class Titles:
    """Facts as the file writes them; numbers and dates are parsed when they are used."""

    name: str | None = None
    name_is_firm: bool = False  # "Borehole:" gave it, so a later "Instrument:" is the probe
    date: str | None = None
    date_label: str = ""
    date_row: int | None = None
    baseline_date: str | None = None
    probe: str | None = None
    constant: str | None = None
    interval: str | None = None
    unit: str | None = None
    depth_unit: str | None = None
    reading_unit: str | None = None
    any_unit: str | None = None  # "Units: m" does not say of what
    top_elevation: str | None = None
    values: str | None = None
    axis: str | None = None
    shape: bool | None = None
    fixed_end: str | None = None

    def after(self, rows: list[Row]) -> "Titles":
        """The titles of the next block, which inherits everything but the date."""
        titles = replace(self, date=None, date_row=None, name_is_firm=False)
        for row in rows:
            pairs = _pairs(row)
            for key, value in pairs:
                titles = _with_pair(titles, key, value, row.number)
            if not pairs:
                titles = with_sentence(titles, row.text, row.number)
        return titles


def is_title(row: Row) -> bool:
    """Whether a row that interrupts a table states a fact, such as the next survey's date."""
    return bool(_pairs(row))


def with_sentence(titles: Titles, text: str, row: int | None) -> Titles:
    """Facts from free text, such as 'Inclinometer IN-3, incremental displacement (mm), 4 March 2025'."""
    date, rest = take_date(text)
    if named := _NAMED.search(rest):
        titles, rest = replace(titles, name=named[1]), rest.replace(named[1], "")
    elif re.fullmatch(r"(?!P\.|Rev|REV|[vV]\d)[A-Z]{1,5}[-_]?\d[\w.-]*", rest.strip()) and not titles.name_is_firm:
        return replace(titles, name=rest.strip(), date=date or titles.date)
    tags = tags_of(rest)
    if date and titles.date is None and "other" not in tags:
        since = re.search(r"since|from|vs|relative|riferimento|desde|depuis|seit", fold(rest))
        titles = replace(titles, baseline_date=date) if since else replace(titles, date=date, date_row=row)
    measured = tags & {"movement", "deflection", "shape"} or "elaborazione" in fold(rest)
    if measured or len(words_of(rest)) <= 2:
        titles = replace(titles, values=values_in(tags) or titles.values)
    if measured:
        unit = take_unit(rest)[0]
        shape = "shape" in tags and "movement" not in tags
        titles = replace(titles, unit=unit if unit in MM_PER else titles.unit, shape=shape or None)
    axis = re.search(r"\b(?:axis|eje|asse|axe|achse) ([ab])\b|\b([ab]) (?:axis|achse|direction|[轴向])|^([ab])$",
                     " ".join(words_of(rest)))  # fmt: skip
    if axis and not {"a", "b"} <= tags:
        titles = replace(titles, axis=axis[axis.lastindex or 0])
    if end := re.search(r"(dal basso|from (?:the )?(?:bottom|toe))|dall.alto|summed from (?:the )?top", fold(rest)):
        titles = replace(titles, fixed_end="toe" if end[1] else "top")
    return titles


def _pairs(row: Row) -> list[tuple[str, str]]:
    """'Key: value' in one cell, or a key with its value in the next cells."""
    parts: list[str] = []
    for cell in filter(None, row.cells[:40]):
        halves = re.split(r"(?<!\d)[:：=]|[:：](?!\d)", cell.lstrip("# "), maxsplit=1)
        is_value = len(parts) == 1 and halves[-1] and "name" in tags_of(parts[0])  # a name may hold a colon
        parts += (
            [halves[0].strip() + ":", halves[1].strip()] if len(halves) == 2 and not is_value else [cell.lstrip("# ")]
        )
    parts = list(filter(None, parts))
    marked = any(part.endswith(":") for part in parts)
    pairs, words = list[tuple[str, str]](), list[str]()
    while parts:
        words.append(parts.pop(0))
        if not parts or (marked and not words[-1].endswith(":")):
            continue
        key, words = " ".join(words).rstrip(":"), []
        tags = tags_of(key)
        known = tags & _KEYS or {"top", "elevation"} <= tags
        if parts[0].endswith(":") or not (known or marked) or take_date(key)[0]:
            continue
        value = parts.pop(0)
        if parts and (is_clock(parts[0]) or (unit_named(parts[0]) and is_number(value))):
            value += " " + parts.pop(0)
        if known:
            pairs.append((key, value))
    return pairs


def _with_pair(titles: Titles, key: str, value: str, row: int) -> Titles:
    tags, date = tags_of(key), take_date(value, compact=True)[0]
    if "other" in tags:
        return titles
    if "previous" in tags:
        return replace(titles, baseline_date=date or titles.baseline_date)
    if date and tags & {"date", "time", "survey"}:
        if re.search(r"report|install", fold(key)):
            return titles
        return replace(titles, date=date, date_label=key, date_row=row)
    if tags & {"date", "time"}:
        if is_clock(value) and titles.date and ":" not in titles.date:
            return replace(titles, date=f"{titles.date} {value}")
        return replace(titles, date=value, date_row=row) if "date" in tags else titles
    if "unit" in tags:
        unit = unit_named(value) or value
        if tags & {"depth", "elevation"}:
            return replace(titles, depth_unit=unit)
        if "reading" in words_of(key):
            return replace(titles, reading_unit=unit)
        return replace(titles, unit=unit) if "movement" in tags else replace(titles, any_unit=unit)
    if "constant" in tags:
        return replace(titles, constant=value) if is_number(value) else titles
    if "interval" in tags:
        return replace(titles, interval=value) if is_number(value) else titles
    if {"top", "elevation"} <= tags:
        return replace(titles, top_elevation=value) if is_number(value) else titles
    if "probe" in tags:
        return titles if "reel" in fold(key) else replace(titles, probe=value)
    if "name" in tags and not tags & {"depth", "survey", "project"} and not titles.name_is_firm:
        place = titles.name and "location" in words_of(key)
        return titles if place else replace(titles, name=value, name_is_firm="hole" in tags)
    return titles
