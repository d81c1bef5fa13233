"""An instrument's latest reading: its value, whether it can be trusted, and how it stands against its limit."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from georel_core.base.probability import Probability
from georel_core.base.records import Array, Times
from georel_core.models.wall.bending import Stress
from georel_core.models.wall.errors import Errors
from georel_core.models.wall.whole import Part
from georel_core.site.instruments import Instrument
from georel_core.site.levels import Trace
from georel_core.site.progress import Progress

TraceForWindow = Callable[[float], Trace]  # gives the readings, with rates over a window of so many days


@dataclass
class LatestReading:
    """The fields of a ``Summary`` that the readings and the limit settle. They are described there."""

    readings: int = 0
    unchecked: int = 0
    time: datetime | None = None
    value: float | None = None
    depth_m: float | None = None
    change: float | None = None
    problem: str | None = None
    checks: tuple[str, ...] = ()
    dead_sensors: tuple[str, ...] = ()
    limit: str | None = None
    share_of_limit: float | None = None
    probability: Probability | None = None
    part: Part | None = None
    stress: Stress | None = None
    errors: Errors | None = None
    repeats: float = 0.0


class ChannelRecord(NamedTuple):
    """One channel's latest reading and trace, and the times and values to forecast. Both need readings."""

    instrument: Instrument
    latest: LatestReading
    trace_for: TraceForWindow | None = None
    trend: tuple[Times, Array] | None = None


class Record(NamedTuple):
    """The channels that are judged, and what would let the next evaluation read less."""

    channels: list[ChannelRecord]
    progress: Progress | None = None
