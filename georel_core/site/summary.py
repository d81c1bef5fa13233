"""An instrument's latest reading against its levels. It is cached, so holds nothing that depends on today's date."""

from datetime import datetime

from georel_core.base.case import Case
from georel_core.base.probability import Probability
from georel_core.models.forecast.acceleration import Speeding
from georel_core.models.forecast.outlook import Outlook
from georel_core.models.wall.bending import Stress
from georel_core.models.wall.errors import Errors
from georel_core.models.wall.whole import Part
from georel_core.site.levels import Level


class Trigger(Case):
    """A level that the reading at ``time`` reached, with the words for its alarm.

    ``level`` counts from 1, and ``cause`` is one of ``levels.CAUSES``. ``measured`` is the value or the rate.
    ``last_below`` is the time of the last earlier reading that was short of the level.
    """

    level: int
    name: str
    cause: str
    message: str
    action: str
    time: datetime
    channel: str = ""
    measured: float | None = None
    threshold: float | None = None
    this_and_higher: tuple[Level, ...] = ()
    last_below: datetime | None = None


class Summary(Case):
    """What is known from an instrument's latest reading, on the ``channel`` that governs. Values are signed.

    - ``readings`` counts those that are not rejected, and ``unchecked`` those of them that nobody has accepted yet.
    - ``value`` of a casing is its movement of largest size, at ``depth_m``. ``change`` is since the reading before.
    - ``level`` is the highest confirmed one of ``level_count``: 0 if none is reached, and None if none is set.
    - ``trigger`` is that level. ``pending`` is a higher one that still awaits its readings in a row.
    - ``probability`` is that of the true value being past ``limit``. It never changes the level.
    - ``due_days`` is the interval at which it must now be read.
    - ``problem`` says why the latest reading is missing or cannot be trusted.
    - ``outlook`` is left out until someone asks for it, but ``speeding`` is always looked for.
    - ``checks``, ``dead_sensors`` (of a chain), ``part`` (of the whole wall) and ``stress`` are for casings only.
      So are ``errors``, and ``repeats``, which is the sd with which they say that its largest reading repeats.
    """

    channel: str = ""
    readings: int = 0
    unchecked: int = 0
    time: datetime | None = None
    value: float | None = None
    depth_m: float | None = None
    change: float | None = None
    rate_per_day: float | None = None
    level: int | None = None
    level_count: int = 0
    trigger: Trigger | None = None
    pending: Trigger | None = None
    limit: str | None = None
    share_of_limit: float | None = None
    probability: Probability | None = None
    due_days: float | None = None
    problem: str | None = None
    checks: tuple[str, ...] = ()
    dead_sensors: tuple[str, ...] = ()
    speeding: Speeding | None = None
    outlook: Outlook | None = None
    part: Part | None = None
    stress: Stress | None = None
    errors: Errors | None = None
    repeats: float = 0.0
