"""What the lines above a table say about it."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

from georel_core.base.units import MM_PER, fold, unit_named
from georel_core.readers.table.dates import is_clock, take_date
from georel_core.readers.table.grid import Row
from georel_core.readers.table.headings import take_unit, values_in
from georel_core.readers.table.numbers import is_number
from georel_core.readers.table.vocabulary import tags_of, words_of

_LONGEST_TITLE = 1000  # characters that are looked at
_KEY_TAGS = {"date", "time", "name", "probe", "constant", "interval", "survey", "unit", "other", "previous", "zone"}
# "Inclinometer IN-3" or "Borehole BH12/A".
_CASING_AND_NAME = re.compile(
    r"(?i:inclinometer|inclin[oó]metro|inclinom[eè]tre|inklinometer|borehole|hole|casing|tubo|sondeo|测斜孔)"
    r" *(?P<name>[A-Za-z]{1,6}[-_]?\d[\w./-]*)"
)
_INCLINOMETER = re.compile(r"(?i)in[ck]lin[oó]m")
_INSTRUMENT = re.compile(r"(?i)in[ck]lin[oó]m|e[xs]tens[oóií]m|\bmpbx")
# "IN-3" alone, but not a page, a revision or a version such as "REV2" or "V1".
_BARE_NAME = re.compile(r"(?!P\.|Rev|REV|[vV]\d)[A-Z]{1,5}[-_]?\d[\w.-]*")
# Words that make a date the baseline's, as in "movement since 1 Jan 2025".
_SINCE = re.compile(r"since|from|vs|relative|riferimento|desde|depuis|seit")
# "axis a", "b direction" or "a" alone. One of the three groups holds the letter.
_AXIS = re.compile(r"\b(?:axis|eje|asse|axe|achse) ([ab])\b|\b([ab]) (?:axis|achse|direction|[轴向])|^([ab])$")
# "from the bottom" or "summed from top".
_SUMMED_FROM = re.compile(r"(?P<toe>dal basso|from (?:the )?(?:bottom|toe))|dall.alto|summed from (?:the )?top")
# The colon or equals sign of "Date: 9:30" or "Name=W1", but not the colon inside the time.
_END_OF_KEY = re.compile(r"(?<!\d)[:：=]|[:：](?!\d)")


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
    units_differ: bool = False  # several lines such as that, with nothing to say which is whose
    site: str | None = None
    zone: str | None = None
    top_elevation: str | None = None
    values: str | None = None
    axis: str | None = None
    shape: bool = False  # the values are the casing's own shape, and need a baseline
    fixed_end: str | None = None
    of_extensometer: bool = False

    @property
    def series_unit(self) -> str | None:
        """That of a point's readings, if the titles leave no doubt of it."""
        return self.unit or self.reading_unit or (None if self.units_differ else self.any_unit)

    def after(self, rows: list[Row]) -> "Titles":
        """The titles of the block under these rows, which inherits everything but the date."""
        titles = replace(self, date=None, date_row=None, name_is_firm=False)
        units = set()
        for row in rows:
            pairs = _pairs(row)
            if _INSTRUMENT.search(row.text):
                titles = replace(titles, of_extensometer=not _INCLINOMETER.search(row.text))
            for pair in pairs:
                titles = _with_pair(titles, pair.key, pair.value, row.number)
                if "unit" in tags_of(pair.key):
                    units.add(titles.any_unit)
            if not pairs:
                titles = with_sentence(titles, row.text, row.number)
        return replace(titles, units_differ=len(units - {None}) > 1) if units else titles


class _Pair(NamedTuple):
    key: str
    value: str


def is_title(row: Row) -> bool:
    """Whether a row that interrupts a table states a fact, such as the next survey's date."""
    return bool(_pairs(row))


def with_sentence(titles: Titles, text: str, row: int | None) -> Titles:
    """Add the facts in free text, such as 'Inclinometer IN-3, incremental displacement (mm), 4 March 2025'."""
    date, rest = take_date(text[:_LONGEST_TITLE])
    named = _CASING_AND_NAME.search(rest)
    if named:
        titles = replace(titles, name=named["name"])
        rest = rest.replace(named["name"], "")
    elif _BARE_NAME.fullmatch(rest.strip()) and not titles.name_is_firm:
        return replace(titles, name=rest.strip(), date=date or titles.date)

    tags = tags_of(rest)
    words = words_of(rest)
    if date and titles.date is None and "other" not in tags:
        if _SINCE.search(fold(rest)):
            titles = replace(titles, baseline_date=date)
        else:
            titles = replace(titles, date=date, date_row=row)

    is_about_values = bool(tags & {"movement", "deflection", "shape"}) or "elaborazione" in fold(rest)
    if is_about_values or len(words) <= 2:
        titles = replace(titles, values=values_in(tags) or titles.values)
    if is_about_values:
        titles = replace(titles, shape="shape" in tags and "movement" not in tags)
        unit = take_unit(rest).unit
        if unit in MM_PER:
            titles = replace(titles, unit=unit)

    axis = _AXIS.search(" ".join(words))
    if axis and not {"a", "b"} <= tags:
        titles = replace(titles, axis=axis[1] or axis[2] or axis[3])
    summed_from = _SUMMED_FROM.search(fold(rest))
    if summed_from:
        titles = replace(titles, fixed_end="toe" if summed_from["toe"] else "top")
    return titles


def _pairs(row: Row) -> list[_Pair]:
    """The facts that we know in a row: 'Key: value' in one cell, or a key with its value in the next cells."""
    parts = _parts(row)
    keys_have_colons = any(part.endswith(":") for part in parts)
    pairs = []
    while parts:
        key = parts.pop(0)
        while keys_have_colons and parts and not key.endswith(":"):  # spaces may have split the key
            key += " " + parts.pop(0)
        key = key.rstrip(":")
        has_value = bool(parts) and not parts[0].endswith(":")
        if not has_value or take_date(key).date:
            continue
        tags = tags_of(key)
        if tags & _KEY_TAGS or {"top", "elevation"} <= tags or (keys_have_colons and fold(key) == "site"):
            pairs.append(_Pair(key, _pop_value(parts)))
        elif keys_have_colons:
            _pop_value(parts)  # of a key that we do not know
    return pairs


def _parts(row: Row) -> list[str]:
    """The cells of a row, with 'Key: value' split into 'Key:' and 'value', and nothing empty."""
    parts: list[str] = []
    for cell in row.cells[:40]:
        if not cell:
            continue
        text = cell[:_LONGEST_TITLE].lstrip("# ")
        halves = _END_OF_KEY.split(text, maxsplit=1)
        if len(halves) == 1:
            parts.append(text)
            continue
        key, value = halves
        follows_name_key = len(parts) == 1 and "name" in tags_of(parts[0])
        if follows_name_key and value:  # a name may hold a colon
            parts.append(text)
        else:
            parts += [key.strip() + ":", value.strip()]
    return [part for part in parts if part]


def _pop_value(parts: list[str]) -> str:
    """Remove the next value from the parts, with any time of day or unit that follows it."""
    value = parts.pop(0)
    if parts and (is_clock(parts[0]) or (unit_named(parts[0]) and is_number(value))):
        value += " " + parts.pop(0)
    return value


def _with_pair(titles: Titles, key: str, value: str, row: int) -> Titles:
    """Add one fact. The first rule that fits the key decides what the value is."""
    tags = tags_of(key)
    date = take_date(value, compact=True).date
    if "zone" in tags or ("time" in tags and "zone" in words_of(key)):
        return replace(titles, zone=value)
    if fold(key) == "site":
        return replace(titles, site=value)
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
        if "date" in tags:
            return replace(titles, date=value, date_row=row)
        return titles
    if "unit" in tags:
        return _with_unit(titles, key, unit_named(value) or value)
    if tags & {"constant", "interval"} or {"top", "elevation"} <= tags:
        return _with_number(titles, tags, value)
    if "probe" in tags:
        if "reel" in fold(key):
            return titles
        return replace(titles, probe=value)
    if "name" in tags and not tags & {"depth", "survey", "project"} and not titles.name_is_firm:
        if titles.name and "location" in words_of(key):
            return titles
        return replace(titles, name=value, name_is_firm="hole" in tags)
    return titles


def _with_unit(titles: Titles, key: str, unit: str) -> Titles:
    tags = tags_of(key)
    if tags & {"depth", "elevation"}:
        return replace(titles, depth_unit=unit)
    if "reading" in words_of(key):
        return replace(titles, reading_unit=unit)
    if "movement" in tags:
        return replace(titles, unit=unit)
    return replace(titles, any_unit=unit)


def _with_number(titles: Titles, tags: frozenset[str], value: str) -> Titles:
    if not is_number(value):
        return titles
    if "constant" in tags:
        return replace(titles, constant=value)
    if "interval" in tags:
        return replace(titles, interval=value)
    return replace(titles, top_elevation=value)
