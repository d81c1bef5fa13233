"""Whether dates such as 24/07/28, with two digits in every part, have the year first."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Literal

Numbers = tuple[int, int, int]  # as a date is written
_POSITIONS = {"ymd": (0, 1, 2), "dmy": (2, 1, 0), "mdy": (2, 0, 1)}  # of the year, the month and the day
_TIMES_AS_LONG = 3
_FEWEST_TO_SHOW_ORDER = 4
_YEAR = timedelta(days=366)


def full_year(year: int) -> int:
    """Two digits stand for a year from 1970 to 2069."""
    if year < 70:
        return year + 2000
    if year < 100:
        return year + 1900
    return year


def readings_of(written: Sequence[Numbers]) -> dict[str, list[date]]:
    """The dates by each order in which all of them exist."""
    readings = {}
    for order, (year, month, day) in _POSITIONS.items():
        try:
            readings[order] = [date(full_year(parts[year]), parts[month], parts[day]) for parts in written]
        except ValueError:
            continue
    return readings


def year_first(written: Sequence[Numbers], today: date) -> Literal["evident", "plausible", "unlikely"]:
    """From a file's distinct dates, in its order.

    In the wrong order the days count as years, so a week spans decades and jumps back at each month's end. Year first
    is plausible if it spans a third of the time or less, or alone keeps the dates in order. Both make it evident.
    """
    others = readings_of(written)
    own = others.pop("ymd", None)
    if not own:
        return "unlikely"
    if not others:
        return "plausible"
    if len(own) == 1:
        return "plausible" if _is_likelier(own[0], [dates[0] for dates in others.values()], today) else "unlikely"
    shortest_other = min(_span(dates) for dates in others.values())
    if _span(own) >= shortest_other:
        return "unlikely"
    is_far_shorter = _TIMES_AS_LONG * _span(own) <= shortest_other
    is_alone_in_order = (
        len(own) >= _FEWEST_TO_SHOW_ORDER and _in_order(own) and not any(map(_in_order, others.values()))
    )
    if is_far_shorter and is_alone_in_order:
        return "evident"
    return "plausible" if is_far_shorter or is_alone_in_order else "unlikely"


def _is_likelier(own: date, others: list[date], today: date) -> bool:
    """For a file of one day: only with the year first is that day within a year of today, or not years ahead."""
    if own > today + _YEAR or any(abs(other - today) <= _YEAR for other in others):
        return False
    return own >= today - _YEAR or min(others) > today


def _span(dates: list[date]) -> timedelta:
    return max(dates) - min(dates)


def _in_order(dates: list[date]) -> bool:
    return dates in (sorted(dates), sorted(dates, reverse=True))
