"""An instrument as one line against time. Many pages and the report draw the same ones, so they are remembered."""

from collections import OrderedDict
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

import numpy as np

from georel_core.base.records import Array, Casing, Times
from georel_core.models.wall.profile import Profile
from georel_core.site.contents import readings_of
from georel_core.site.database import Site
from georel_core.site.records import StoredSeries
from georel_core.site.setup import Instrument

_MOST_REMEMBERED = 6000


class History(NamedTuple):
    """A point's readings, with its gaps, or a casing's signed largest movement in each survey."""

    times: Times
    values: Array

    def since(self, start: datetime) -> "History":
        """From the last reading before then."""
        first = max(int(np.searchsorted(self.times, np.datetime64(start))) - 1, 0)
        return History(self.times[first:], self.values[first:])

    def value_at(self, time: datetime) -> float | None:
        """The last value up to then, or else the first."""
        read = np.flatnonzero(np.isfinite(self.values))
        if not read.size:
            return None
        return float(
            self.values[read[max(int(np.searchsorted(self.times[read], np.datetime64(time), "right")) - 1, 0)]]
        )


_remembered: OrderedDict[tuple[object, ...], History | None] = OrderedDict()


def against_time(instrument: Instrument, readings: Casing | StoredSeries) -> History:
    """Of readings that are at hand."""
    if isinstance(readings, StoredSeries):
        return History(readings.time, readings.value)
    axis = instrument.settings.wall_for(readings).axis
    times = np.array([survey.time for survey in readings.surveys], "datetime64[s]")
    return History(times, np.array([Profile.of(survey, axis).peak.mm for survey in readings.surveys]))


def history_of(site: Site, instrument: Instrument, until: datetime | None = None) -> History | None:
    """On its channel, without rejected readings. None if it has none. A client's revision is never an editor's."""
    key = site.path, instrument.key, instrument.revision, instrument.channel.name, instrument.settings, until
    with suppress(KeyError):
        return _remembered[key]
    readings = readings_of(site, instrument, until)
    history = _remembered[key] = None if readings is None else against_time(instrument, readings)
    if len(_remembered) > _MOST_REMEMBERED:
        _remembered.popitem(last=False)
    return history
