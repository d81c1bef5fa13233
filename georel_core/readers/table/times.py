"""From written dates to times. Whether 03/04 is March or April is settled once for the file."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import cached_property

from georel_core.base.errors import Question
from georel_core.base.records import Times
from georel_core.base.text import when
from georel_core.base.times import all_on_clock, clock_named, without_zone, zone_named
from georel_core.readers.source import Source
from georel_core.readers.table.dates import COMPACT, DATE, MONTHS, SERIAL, is_unix_time, plain
from georel_core.readers.table.year_first import Numbers, full_year, readings_of, year_first

# The start of "mm/dd/yyyy", "d.m.y", "gg/mm/aaaa" or "TT.MM.JJJJ" in a heading.
_ORDER_HINT = re.compile(r"\b(?:(?P<month_first>mm?[/.-]dd?)|(?:dd?|gg|jj|tt)[/.-]mm?)[/.-][yaj]", re.IGNORECASE)
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Dates:
    """Parses the dates of one file. A time that has a zone is put on the site's clock, and any other stays as it is.

    With no site, a time that carries its own zone becomes UTC, and one under a heading that gives a zone stays.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        self._evidence: dict[str, str] = {}  # for "dmy" and for "mdy", the first text that shows that order
        self._short_dates: dict[Numbers, None] = {}  # those of three numbers with two digits in the first and last
        self._may_be_year_first = True
        self._parsed: dict[str, datetime] = {}
        self._logger_zone = zone_named(source.options.logger_zone) if source.options.logger_zone else None

    def learn(self, texts: Iterable[str]) -> None:
        """Take evidence of the order from dates such as 25/03/2026, and from labels such as (m/d/y)."""
        for text in dict.fromkeys(texts):
            if text[:4].isdigit():
                continue
            hint = _ORDER_HINT.search(text)
            if hint:
                self._may_be_year_first = False
                self._evidence.setdefault("mdy" if hint["month_first"] else "dmy", text)
            match = DATE.search(plain(text))
            if not match or not match["first"]:
                continue
            first = int(match["first"])
            middle = int(match["middle"])
            if len(match["first"]) == len(match["last"]) == 2:
                self._short_dates[first, middle, int(match["last"])] = None
            else:
                self._may_be_year_first = False
            if 12 < first <= 31 and middle <= 12:
                self._evidence.setdefault("dmy", text)
            elif 12 < middle <= 31 and first <= 12:
                self._evidence.setdefault("mdy", text)

    def parse(self, text: str, row: int | None = None, zone: tzinfo | None = None) -> datetime:
        """The time that a text gives. Raises an error if it is no date, and a question if its order is open.

        ``zone`` is that of its table. A date with no time of day is the same in every zone.
        """
        if text not in self._parsed:
            try:
                self._parsed[text] = self._parse(text, row)
            except (ValueError, OverflowError):
                raise self._source.error(f"'{text[:40]}' is not a date.", row) from None
        time = self._parsed[text]
        if time.tzinfo is not None:
            return self._on_clock(time)
        zone = zone or self._logger_zone
        if zone is None or self._source.site_zone is None or (":" not in text and not time.hour and not time.minute):
            return time
        return self._on_clock(time.replace(tzinfo=zone))

    def on_site_clock(self, times: Times, zone: tzinfo | None) -> Times:
        """Many times in one zone, as ``parse`` gives them."""
        if zone is None or self._source.site_zone is None:
            return times
        return all_on_clock(times, zone, clock_named(self._source.site_zone))

    def _on_clock(self, time: datetime) -> datetime:
        source = self._source
        clock_time = without_zone(time, UTC if source.site_zone is None else clock_named(source.site_zone))
        source.has_zone = True
        if clock_time == time.replace(tzinfo=None):
            return clock_time
        if source.site_zone is None:
            source.note("times that carry a zone are given in UTC.")
        else:
            site_zone = source.site_zone or "that of this machine, until one is set"
            source.note(f"its times have a zone, and are converted to the site's ({site_zone}).")
        return clock_time

    def _parse(self, text: str, row: int | None) -> datetime:
        written = DATE.fullmatch(plain(text))
        if written:
            year, month, day = self._year_month_day(written, row)
            year = full_year(year)
            if not 1900 <= year < 2200:
                raise ValueError(text)
            zone = zone_named(written["zone"]) if written["zone"] else None
            return datetime(year, month, day, tzinfo=zone) + _time_of_day(written)

        compact = COMPACT.fullmatch(text)
        if compact:
            year, month, day, hour, minute, second = (int(part or 0) for part in compact.groups())
            return datetime(year, month, day, hour, minute, second)

        number, _, clock = text.partition(" ")
        if SERIAL.fullmatch(number):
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
            return int(match["dmy_year"]), MONTHS[match["dmy_month"].lower()], int(match["dmy_day"])
        if match["mdy_month"]:
            self._source.found("Dates", "with the month's name")
            return int(match["mdy_year"]), MONTHS[match["mdy_month"].lower()], int(match["mdy_day"])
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
        elif options.date_order is None and len(match["last"]) == 2 and self._year_first != "unlikely":
            order = self._evidently_year_first(match[0])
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

    @cached_property
    def _year_first(self) -> str:
        return year_first(list(self._short_dates), date.today()) if self._may_be_year_first else "unlikely"

    def _evidently_year_first(self, text: str) -> str:
        """Raises the question if that is only plausible."""
        spans = {}
        for order, dates in readings_of(list(self._short_dates)).items():
            ends = [when(datetime.combine(day, datetime.min.time())) for day in sorted({min(dates), max(dates)})]
            spans[order] = " to ".join(ends)
        if self._year_first == "evident":
            self._source.note(f"its dates have the year first ({spans['ymd']}), since only so are they in order.")
            return "ymd"
        choices = {order: f"{_ORDERS[order].capitalize()}: {span}" for order, span in spans.items()}
        question = f"Does {text} have the year first? Its readings would be of {'; or of '.join(spans.values())}."
        raise self._source.question("date_order", question, choices)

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


def _time_of_day(match: re.Match[str]) -> timedelta:
    """The time since midnight."""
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
    return timedelta(hours=hour, minutes=minute, seconds=second)
