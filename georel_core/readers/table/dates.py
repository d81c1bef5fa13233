"""The forms in which people write dates."""

import re
import unicodedata
from typing import NamedTuple

from georel_core.base.units import fold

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
MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_MONTH = "|".join(sorted(MONTHS, key=len, reverse=True))
# "9:30", "09h30", "2:05:10.5 PM" or "09:30:00+05:30".
_CLOCK = (
    r"(?P<hour>\d{1,2})[:h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?(?: ?(?P<half>[ap])\.?m\.?)?"
    r"(?: ?(?P<zone>z|(?:utc|gmt)(?:[-+]\d\d?(?::?\d\d)?)?|[-+]\d\d(?::?\d\d)?))?"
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
DATE = re.compile(
    rf"(?<![\d.])(?:{_YEAR_FIRST}|{_THREE_NUMBERS}|{_DAY_THEN_MONTH_NAME}|{_MONTH_NAME_THEN_DAY})(?!\d)"
    rf"(?:(?:t|,? +|_){_CLOCK})?",
    re.IGNORECASE,
)
# "20260304" or "20260304_093000". The groups are the year, month, day, hour, minute and second.
COMPACT = re.compile(r"(?<!\d)((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:[_T-]?([0-2]\d)([0-5]\d)(\d\d)?)?(?!\d)")
# "46115.5": days since the spreadsheets' epoch.
SERIAL = re.compile(r"[2-6]\d{4}([.,]\d+)?")
# "1775208600": seconds since 1970, or milliseconds if it has three more digits.
_UNIX_TIME = re.compile(r"1\d{9}(\d{3})?")
_MONTH_ACCENTS = str.maketrans({letter: fold(letter) for letter in "äéûÄÉÛ"})


def plain(text: str) -> str:
    """Without the accents of months' names, or full-width digits, but with its case."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", text).translate(_MONTH_ACCENTS)


def is_date(text: str) -> bool:
    """Whether the whole text is written as a date, with or without a time. It need not be a day that exists."""
    return len(text) >= 6 and bool(DATE.fullmatch(plain(text)))


def is_serial(text: str) -> bool:
    """Whether it is a spreadsheet's day number, from 1954 to 2091, or a date such as 20250304."""
    return bool(SERIAL.fullmatch(text) or COMPACT.fullmatch(text))


def is_unix_time(text: str) -> bool:
    """Whether it is a count of seconds or milliseconds since 1970, for a time from 2001 to 2033."""
    return bool(_UNIX_TIME.fullmatch(text))


def is_clock(text: str) -> bool:
    """Whether the whole text is a time of day, such as 14:05 or 2:05 PM."""
    return bool(re.fullmatch(_CLOCK, text, re.IGNORECASE))


def has_zone(text: str) -> bool:
    """Whether it is a date and a time that ends in a zone, such as Z or +01:00."""
    written = DATE.fullmatch(plain(text))
    return bool(written and written["zone"])


class DateAndRest(NamedTuple):
    """A date as it is written, or None, and the text around it."""

    date: str | None
    rest: str


def take_date(text: str, compact: bool = False) -> DateAndRest:
    """The date inside a heading, title or file name, and the text without it. ``compact`` also finds 20260304."""
    written = plain(text)
    match = DATE.search(written)
    if match is None and compact:
        match = COMPACT.search(written)
    if match is None:
        return DateAndRest(None, text)
    rest = f"{written[: match.start()]} {written[match.end() :]}"
    return DateAndRest(match[0], rest.strip(" _-."))
