"""Dates as people write them. Whether 03/04 is March or April is settled once for the file."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

from georel_core.base.errors import Question
from georel_core.base.units import fold
from georel_core.readers.source import Source

_MONTH_NAMES = (
    "january enero gennaio janvier januar janv jan ene gen",
    "february febrero febbraio fevrier februar fevr feb fev",
    "march marzo mars marz mar mrz",
    "april abril aprile avril apr abr avr",
    "may mayo maggio mai mag",
    "june junio giugno juin juni jun giu",
    "july julio luglio juillet juli juil jul lug",
    "august agosto aout aug ago",
    "september septiembre settembre septembre sept sep set",
    "october octubre ottobre octobre oktober oct ott okt",
    "november noviembre novembre nov",
    "december diciembre dicembre decembre dezember dec dic dez",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_MONTH = "|".join(sorted(_MONTHS, key=len, reverse=True))
# "9:30", "09h30", "2:05:10.5 PM" or "09:30:00+05:30".
_CLOCK = (
    r"(?P<hour>\d{1,2})[:h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?(?: ?(?P<half>[ap])\.?m\.?)?"
    r"(?: ?(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?))?"
)
# "2026-03-04" or "2026年3月4日".
_YEAR_FIRST = r"(?P<iso_year>(?:19|20)\d\d)(?:[-/._]|年 ?)(?P<iso_month>\d{1,2})(?:[-/._]|月 ?)(?P<iso_day>\d{1,2})日?"
# "03/04/2026" or "3.4.26", whose order the date alone may not show.
_THREE_NUMBERS = r"(?P<first>\d{1,2})(?P<mark>[-/.])(?P<middle>\d{1,2})(?P=mark)(?P<last>\d{4}|\d\d)"
# "4 March 2026", "04-Mar-26" or "4 de marzo de 2026".
_DAY_THEN_MONTH_NAME = (
    r"(?P<dmy_day>\d{1,2})(?:st|nd|rd|th|\.| de)?[-/ ]?"
    rf"(?P<dmy_month>{_MONTH})(?:\.|,| de)?[-/ ]?"
    r"(?P<dmy_year>\d{4}|\d\d)"
)
# "March 4th, 2026".
_MONTH_NAME_THEN_DAY = (
    rf"(?<![a-z])(?P<mdy_month>{_MONTH})\.?[- ]"
    r"(?P<mdy_day>\d{1,2})(?:st|nd|rd|th)?,?[- ]"
    r"(?P<mdy_year>\d{4})"
)
# Any of those four, not inside a longer number, and perhaps followed by a time of day.
_DATE = re.compile(
    rf"(?<![\d.])(?:{_YEAR_FIRST}|{_THREE_NUMBERS}|{_DAY_THEN_MONTH_NAME}|{_MONTH_NAME_THEN_DAY})(?!\d)"
    rf"(?:(?:t|,? +|_){_CLOCK})?",
    re.IGNORECASE,
)
# "20260304" or "20260304_093000". The groups are the year, month, day, hour, minute and second.
_COMPACT = re.compile(r"(?<!\d)((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:[_T-]?([0-2]\d)([0-5]\d)(\d\d)?)?(?!\d)")
# "46115.5": days since the spreadsheets' epoch.
_SERIAL = re.compile(r"[2-6]\d{4}([.,]\d+)?")
# "1775208600": seconds since 1970, or milliseconds if it has three more digits.
_UNIX_TIME = re.compile(r"1\d{9}(\d{3})?")
# The start of "mm/dd/yyyy", "d.m.y", "gg/mm/aaaa" or "TT.MM.JJJJ" in a heading.
_ORDER_HINT = re.compile(r"\b(?:(?P<month_first>mm?[/.-]dd?)|(?:dd?|gg|jj|tt)[/.-]mm?)[/.-][yaj]", re.IGNORECASE)
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_UNIX_EPOCH = datetime(1970, 1, 1)
_MONTH_ACCENTS = str.maketrans({letter: fold(letter) for letter in "äéûÄÉÛ"})


def _plain(text: str) -> str:
    """Without the accents of months' names, or full-width digits, but with its case."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", text).translate(_MONTH_ACCENTS)


def is_date(text: str) -> bool:
    """Whether the whole text is written as a date, with or without a time. It need not be a day that exists."""
    return len(text) >= 6 and bool(_DATE.fullmatch(_plain(text)))


def is_serial(text: str) -> bool:
    """Whether it is a spreadsheet's day number, from 1954 to 2091, or a date such as 20250304."""
    return bool(_SERIAL.fullmatch(text) or _COMPACT.fullmatch(text))


def is_unix_time(text: str) -> bool:
    """Whether it is a count of seconds or milliseconds since 1970, for a time from 2001 to 2033."""
    return bool(_UNIX_TIME.fullmatch(text))


def is_clock(text: str) -> bool:
    """Whether the whole text is a time of day, such as 14:05 or 2:05 PM."""
    return bool(re.fullmatch(_CLOCK, text, re.IGNORECASE))


class DateAndRest(NamedTuple):
    """A date as it is written, or None, and the text around it."""

    date: str | None
    rest: str


def take_date(text: str, compact: bool = False) -> DateAndRest:
    """The date inside a heading, title or file name, and the text without it. ``compact`` also finds 20260304."""
    plain = _plain(text)
    match = _DATE.search(plain)
    if match is None and compact:
        match = _COMPACT.search(plain)
    if match is None:
        return DateAndRest(None, text)
    rest = f"{plain[: match.start()]} {plain[match.end() :]}"
    return DateAndRest(match[0], rest.strip(" _-."))


class Dates:
    """Parses the dates of one file. Times with a zone become UTC; others stay as the clock showed."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._evidence: dict[str, str] = {}  # for "dmy" and for "mdy", the first text that shows that order
        self._parsed: dict[str, datetime] = {}

    def learn(self, texts: Iterable[str]) -> None:
        """Take evidence of the order from dates such as 25/03/2026, and from labels such as (m/d/y)."""
        for text in dict.fromkeys(texts):
            if text[:4].isdigit():
                continue
            hint = _ORDER_HINT.search(text)
            if hint:
                self._evidence.setdefault("mdy" if hint["month_first"] else "dmy", text)
            match = _DATE.search(_plain(text))
            if not match or not match["first"]:
                continue
            first = int(match["first"])
            middle = int(match["middle"])
            if 12 < first <= 31 and middle <= 12:
                self._evidence.setdefault("dmy", text)
            elif 12 < middle <= 31 and first <= 12:
                self._evidence.setdefault("mdy", text)

    def parse(self, text: str, row: int | None = None) -> datetime:
        """The time that a text gives. Raises an error if it is no date, and a question if its order is open."""
        if text not in self._parsed:
            try:
                self._parsed[text] = self._parse(text, row)
            except (ValueError, OverflowError):
                raise self._source.error(f"'{text[:40]}' is not a date.", row) from None
        return self._parsed[text]

    def _parse(self, text: str, row: int | None) -> datetime:
        written = _DATE.fullmatch(_plain(text))
        if written:
            year, month, day = self._year_month_day(written, row)
            if year < 70:
                year += 2000
            elif year < 100:
                year += 1900
            if not 1900 <= year < 2200:
                raise ValueError(text)
            return datetime(year, month, day) + self._time_of_day(written)

        compact = _COMPACT.fullmatch(text)
        if compact:
            year, month, day, hour, minute, second = (int(part or 0) for part in compact.groups())
            return datetime(year, month, day, hour, minute, second)

        number, _, clock = text.partition(" ")
        if _SERIAL.fullmatch(number):
            self._source.found("Dates", "spreadsheet day numbers")
            days = float(number.replace(",", "."))
            time = _SPREADSHEET_EPOCH + timedelta(seconds=round(days * 86400))
            if clock:
                return self._parse(f"{time:%Y-%m-%d} {clock}", row)
            return time

        if is_unix_time(text):
            self._source.found("Dates", "Unix time, in UTC")
            return _UNIX_EPOCH + timedelta(seconds=int(text[:10]))
        raise ValueError(text)

    def _year_month_day(self, match: re.Match[str], row: int | None) -> tuple[int, int, int]:
        if match["iso_year"]:
            self._source.found("Dates", "year first")
            return int(match["iso_year"]), int(match["iso_month"]), int(match["iso_day"])
        if match["dmy_month"]:
            self._source.found("Dates", "with the month's name")
            return int(match["dmy_year"]), _MONTHS[match["dmy_month"].lower()], int(match["dmy_day"])
        if match["mdy_month"]:
            self._source.found("Dates", "with the month's name")
            return int(match["mdy_year"]), _MONTHS[match["mdy_month"].lower()], int(match["mdy_day"])
        first = int(match["first"])
        middle = int(match["middle"])
        last = int(match["last"])
        order = self._order(match, first, middle, row)
        if order == "dmy":
            return last, middle, first
        if order == "mdy":
            return last, first, middle
        return first, middle, last

    def _order(self, match: re.Match[str], first: int, middle: int, row: int | None) -> str:
        """The order of a date of three numbers, from the file's evidence or the user's answer."""
        options = self._source.options
        if options.date_order == "ymd" and len(match["last"]) == 2:
            order = "ymd"
        else:
            order = self._source.pick("date_order", self._evident_order(first, middle, row))
        if order is None:
            if first == middle:  # both orders give the same day, and nothing is learned
                return "dmy"
            if match["mark"] != ".":
                raise self._question(match[0], first, middle, row)
            order = "dmy"  # no country writes the month first with dots
        self._source.found("Dates", _ORDERS[order])
        self._source.learned["date_order"] = order
        return order

    def _evident_order(self, first: int, middle: int, row: int | None) -> str | None:
        if len(self._evidence) > 1:
            raise self._source.error(
                f"'{self._evidence['dmy']}' has the day first but '{self._evidence['mdy']}' has the month "
                "first. Write all dates one way.",
                row,
            )
        if self._evidence:
            (order,) = self._evidence
            return order
        if first > 12:
            return "dmy"
        if middle > 12:
            return "mdy"
        return None

    def _question(self, text: str, first: int, middle: int, row: int | None) -> Question:
        day_first = f"{first} {datetime(2000, middle, 1):%B}"
        month_first = f"{middle} {datetime(2000, first, 1):%B}"
        if row:
            text += f" (row {row})"
        return self._source.question(
            "date_order",
            f"Is {text} {day_first} or {month_first}?",
            {"dmy": f"Day first: {day_first}", "mdy": f"Month first: {month_first}"},
        )

    def _time_of_day(self, match: re.Match[str]) -> timedelta:
        """The time since midnight, less the offset of any zone from UTC."""
        if not match["hour"]:
            return timedelta()
        hour = int(match["hour"])
        minute = int(match["minute"])
        second = int(match["second"] or 0)
        if (hour, minute, second) > (24, 0, 0) or minute > 59 or second > 60:
            raise ValueError(match[0])
        if match["half"]:
            hour %= 12
            if match["half"].lower() == "p":
                hour += 12
        zone = match["zone"]
        if zone and zone[0] in "+-":
            self._source.note("times that carry a zone are given in UTC.")
            minute -= _minutes_ahead_of_utc(zone)
        return timedelta(hours=hour, minutes=minute, seconds=second)


def _minutes_ahead_of_utc(zone: str) -> int:
    """330 for "+05:30" or "+0530", and −180 for "-03"."""
    digits = zone[1:].replace(":", "")
    minutes = 60 * int(digits[:2]) + int(digits[2:] or 0)
    return -minutes if zone[0] == "-" else minutes
