"""An instrument's latest reading, judged against its levels. It is cached, and holds nothing that ages."""

from datetime import datetime

from georel_core.base.case import Case
from georel_core.base.probability import Probability
from georel_core.models.forecast.outlook import Outlook
from georel_core.models.wall.bending import Stress
from georel_core.models.wall.whole import Part


class Trigger(Case):
    """A level that a reading reached, in the words of its alarm."""

    level: int
    name: str
    cause: str
    message: str
    action: str
    time: datetime


class Summary(Case):
    """``level`` is None where none is set. ``pending`` is a higher level that still awaits its readings in a row.

    ``problem`` says why the latest reading is missing or cannot be trusted.
    """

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
    outlook: Outlook | None = None
    part: Part | None = None
    stress: Stress | None = None
