"""Dates as people write them. Whether 03/04 is March or April is settled once for the file."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime, timedelta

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
_CLOCK = (
    r"(?P<hour>\d{1,2})[:h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?(?: ?(?P<half>[ap])\.?m\.?)?"
    r"(?: ?(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?))?"
)
_DATE = re.compile(
    r"(?<![\d.])(?:"
    r"(?P<y1>(?:19|20)\d\d)(?:[-/._]|年 ?)(?P<m1>\d{1,2})(?:[-/._]|月 ?)(?P<d1>\d{1,2})日?"
    r"|(?P<first>\d{1,2})(?P<mark>[-/.])(?P<middle>\d{1,2})(?P=mark)(?P<last>\d{4}|\d\d)"
    rf"|(?P<d2>\d{{1,2}})(?:st|nd|rd|th|\.| de)?[-/ ]?(?P<m2>{_MONTH})(?:\.|,| de)?[-/ ]?(?P<y2>\d{{4}}|\d\d)"
    rf"|(?<![a-z])(?P<m3>{_MONTH})\.?[- ](?P<d3>\d{{1,2}})(?:st|nd|rd|th)?,?[- ](?P<y3>\d{{4}})"
    rf")(?!\d)(?:(?:t|,? +|_){_CLOCK})?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"(?<!\d)((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:[_T-]?([0-2]\d)([0-5]\d)(\d\d)?)?(?!\d)")
_SERIAL = re.compile(r"[2-6]\d{4}([.,]\d+)?")
_ORDER_HINT = re.compile(r"\b(?:(mm?[/.-]dd?)|(?:dd?|gg|jj|tt)[/.-]mm?)[/.-][yaj]", re.IGNORECASE)
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def _plain(text: str) -> str:
    """Without accents or full-width digits, but with its case."""
    if text.isascii():
        return text
    return "".join(fold(c) if c in "äéûÄÉÛ" else c for c in unicodedata.normalize("NFKC", text))


def is_date(text: str) -> bool:
    return len(text) >= 6 and bool(_DATE.fullmatch(_plain(text)))


def is_serial(text: str) -> bool:
    """A spreadsheet's day number, from 1954 to 2091, or a date such as 20250304."""
    return bool(_SERIAL.fullmatch(text) or _COMPACT.fullmatch(text))


def is_clock(text: str) -> bool:
    return bool(re.fullmatch(_CLOCK, text, re.IGNORECASE))


def take_date(text: str, compact: bool = False) -> tuple[str | None, str]:
    """The date inside a heading, title or file name, and the text without it."""
    plain = _plain(text)
    match = _DATE.search(plain) or (_COMPACT.search(plain) if compact else None)
    if match is None:
        return None, text
    return match[0], f"{plain[: match.start()]} {plain[match.end() :]}".strip(" _-.")


class Dates:
    """Parses the dates of one file. Times with a zone become UTC; others stay as the clock showed."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._evidence: dict[str, str] = {}
        self._parsed: dict[str, datetime] = {}

    def learn(self, texts: Iterable[str]) -> None:
        """Take evidence of the order from dates such as 25/03/2026, and from labels such as (m/d/y)."""
        for text in dict.fromkeys(texts):
            if text[:4].isdigit():
                continue
            if hint := _ORDER_HINT.search(text):
                self._evidence.setdefault("mdy" if hint[1] else "dmy", text)
            match = _DATE.search(_plain(text))
            if match and match["first"]:
                first, middle = int(match["first"]), int(match["middle"])
                if min(first, middle) <= 12 < max(first, middle) <= 31:
                    self._evidence.setdefault("dmy" if first > 12 else "mdy", text)

    def parse(self, text: str, row: int | None = None) -> datetime:
        if text not in self._parsed:
            try:
                self._parsed[text] = self._parse(text, row)
            except (ValueError, OverflowError):
                raise self._source.error(f"'{text[:40]}' is not a date.", row) from None
        return self._parsed[text]

    def _parse(self, text: str, row: int | None) -> datetime:
        if match := _DATE.fullmatch(_plain(text)):
            year, month, day = self._day(match, row)
            if year < 100:
                year += 2000 if year < 70 else 1900
            if not 1900 <= year < 2200:
                raise ValueError(text)
            return datetime(year, month, day) + self._clock(match)
        if match := _COMPACT.fullmatch(text):
            year, month, day, hour, minute, second = (int(part or 0) for part in match.groups())
            return datetime(year, month, day, hour, minute, second)
        number, _, clock = text.partition(" ")
        if _SERIAL.fullmatch(number):
            self._source.found("Dates", "spreadsheet day numbers")
            time = datetime(1899, 12, 30) + timedelta(seconds=round(float(number.replace(",", ".")) * 86400))
            return self._parse(f"{time:%Y-%m-%d} {clock}", row) if clock else time
        if re.fullmatch(r"1\d{9}(\d{3})?", text):
            self._source.found("Dates", "Unix time, in UTC")
            return datetime(1970, 1, 1) + timedelta(seconds=int(text[:10]))
        raise ValueError(text)

    def _day(self, match: re.Match[str], row: int | None) -> tuple[int, int, int]:
        if match["y1"]:
            self._source.found("Dates", "year first")
            return int(match["y1"]), int(match["m1"]), int(match["d1"])
        if not match["first"]:
            self._source.found("Dates", "with the month's name")
            n = "2" if match["d2"] else "3"
            return int(match["y" + n]), _MONTHS[match["m" + n].lower()], int(match["d" + n])
        first, middle, last = int(match["first"]), int(match["middle"]), int(match["last"])
        order = self._order(match, row)
        return {"dmy": (last, middle, first), "mdy": (last, first, middle), "ymd": (first, middle, last)}[order]

    def _order(self, match: re.Match[str], row: int | None) -> str:
        options, first, middle = self._source.options, int(match["first"]), int(match["middle"])
        if options.date_order == "ymd" and len(match["last"]) == 2:
            order = "ymd"
        elif len(self._evidence) > 1:
            raise self._source.error(
                f"'{self._evidence['dmy']}' has the day first but '{self._evidence['mdy']}' has the month "
                "first. Write all dates one way.",
                row,
            )
        else:
            own = "dmy" if first > 12 else "mdy" if middle > 12 else None
            order = options.pick("date_order", next(iter(self._evidence), own))
        if order is None:
            if first == middle:
                return "dmy"
            if match["mark"] != ".":  # no country writes the month first with dots
                raise self._question(match[0], first, middle, row)
            order = "dmy"
        self._source.found("Dates", _ORDERS[order])
        self._source.learned["date_order"] = order
        return order

    def _question(self, text: str, first: int, middle: int, row: int | None) -> Exception:
        dmy, mdy = (f"{d} {datetime(2000, m, 1):%B}" for d, m in ((first, middle), (middle, first)))
        return self._source.question(
            "date_order",
            f"Is {text}{f' in row {row}' if row else ''} {dmy} or {mdy}?",
            {"dmy": f"Day first: {dmy}", "mdy": f"Month first: {mdy}"},
        )

    def _clock(self, match: re.Match[str]) -> timedelta:
        if not match["hour"]:
            return timedelta()
        hour, minute, second = int(match["hour"]), int(match["minute"]), int(match["second"] or 0)
        if (hour, minute, second) > (24, 0, 0) or minute > 59 or second > 60:
            raise ValueError(match[0])
        if match["half"]:
            hour = hour % 12 + (12 if match["half"].lower() == "p" else 0)
        zone = (match["zone"] or "").replace(":", "")
        if zone[:1] in ("+", "-"):
            self._source.note("times that carry a zone are given in UTC.")
            minute -= int(zone[0] + "1") * (60 * int(zone[1:3]) + int(zone[3:] or 0))
        return timedelta(hours=hour, minutes=minute, seconds=second)
