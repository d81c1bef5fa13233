"""Times are kept as the site's clock showed them, without a zone. One that has a zone is put on that clock."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

Zone = tzinfo | None  # None is this machine's zone, as it is for ``datetime.astimezone``

# "UTC", "GMT-04:00", "UTC + 5:30" or "+0100".
_OFFSET = re.compile(
    r"(?:utc|gmt|z|(?=[-+]))(?: ?(?P<sign>[-+]) ?(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?", re.I
)
_QUARTER_HOUR = 900  # seconds; clocks change only at a whole number of these


@cache
def zone_names() -> dict[str, str]:
    """Those of the IANA database, in order, by their lower case."""
    return {name.lower(): name for name in sorted(available_timezones() - {"localtime", "Factory"})}


@lru_cache(maxsize=64)
def zone_named(name: str) -> tzinfo:
    """A zone of the IANA database, in any case, or a fixed offset from UTC. Raises ``ValueError`` for any other."""
    text = name.strip().replace("−", "-")
    offset = _OFFSET.fullmatch(text)
    if offset:
        ahead = timedelta(hours=int(offset["hours"] or 0), minutes=int(offset["minutes"] or 0))
        return timezone(-ahead if offset["sign"] == "-" else ahead)
    known = zone_names().get(text.lower().replace(" ", "_"))
    if known is None:
        raise ValueError(f"'{name[:60]}' is not a time zone such as Europe/London or UTC+1")
    return ZoneInfo(known)


def is_zone(name: str) -> bool:
    """Whether ``zone_named`` knows it."""
    try:
        zone_named(name)
    except ValueError:
        return False
    return True


def clock_named(name: str) -> Zone:
    """A site's zone, from the name that it stores. With none, its clock is this machine's."""
    return zone_named(name) if name else None


def without_zone(time: datetime, clock: Zone = UTC) -> datetime:
    """A time that has a zone as this clock showed it, and any other as it is."""
    if time.tzinfo is None:
        return time
    return time.astimezone(clock).replace(tzinfo=None, fold=0)


def on_clock(time: datetime, zone: Zone, clock: Zone, fold: int = 0) -> datetime:
    """What one ``clock`` showed when another, in this ``zone``, showed the time: for the second time, with ``fold``."""
    return time.replace(tzinfo=zone, fold=fold).astimezone(clock).replace(tzinfo=None, fold=0)


def all_on_clock(times: NDArray[np.datetime64], zone: Zone, clock: Zone, fold: int = 0) -> NDArray[np.datetime64]:
    """The same for many times."""
    if zone == clock:
        return times
    quarters, positions = np.unique(
        times.astype("datetime64[s]").astype(np.int64) // _QUARTER_HOUR, return_inverse=True
    )
    starts = (quarters * _QUARTER_HOUR).astype("datetime64[s]").tolist()
    shifts = np.array([(on_clock(start, zone, clock, fold) - start).total_seconds() for start in starts], np.int64)
    return times + shifts[positions].astype("timedelta64[s]")


def now_on(clock: Zone) -> datetime:
    """What it shows, to the second."""
    return datetime.now(clock).replace(microsecond=0, tzinfo=None, fold=0)


def comes_twice(time: datetime, clock: Zone) -> bool:
    """Whether the clock showed this time twice, on the night that it went back."""
    first = time.replace(tzinfo=clock, fold=0).astimezone(UTC)
    second = time.replace(tzinfo=clock, fold=1).astimezone(UTC)
    return second > first


def longest_step(steps: NDArray[np.float64]) -> float:
    """A step between readings of over five times the usual one is a gap in the record."""
    return 5 * float(np.median(steps[steps > 0])) if (steps > 0).any() else np.inf
