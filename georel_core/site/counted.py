"""Which readings a kept analysis rests on, so that any change to them is noticed."""

import hashlib
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from georel_core.base.records import Times
from georel_core.site import records
from georel_core.site.database import Db, Site
from georel_core.site.kept import Reads
from georel_core.site.setup import Instrument, Setup


def instruments_read(setup: Setup, reads: Reads) -> list[Instrument]:
    """Those of the site that an analysis follows."""
    named = set(map(setup.names.owner, reads.names))
    return [each for each in setup.instruments.values() if each.key in named or is_of_type(each, reads.every)]


def is_of_type(instrument: Instrument, kind: str | None) -> bool:
    """Whether it is of this kind. Any that measures vertical movement is a settlement point too."""
    return instrument.type == kind or (kind == "settlement" and instrument.definition.is_signed_settlement)


def digest_of(*parts: object) -> str:
    """A hash of their ``repr``."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()


class CountedReadings:
    """The readings that count, of the instruments that one analysis reads."""

    def __init__(self, site: Site, instruments: list[Instrument], until: datetime | None) -> None:
        with site.read() as db:
            self._rows = [_counted_rows(db, instrument, until) for instrument in instruments]
        self._settings = [digest_of(each.key, each.settings, each.reduction_key) for each in instruments]
        self.times = np.unique(np.concatenate([np.zeros(0, "datetime64[s]"), *(times for times, _ in self._rows)]))
        self.latest: datetime | None = self.times[-1].item() if self.times.size else None

    def digest(self, until: datetime | None) -> str:
        """Changes if a reading up to then is added or rejected, or its instrument is set up otherwise."""
        parts = []
        for settings, (times, ids) in zip(self._settings, self._rows, strict=True):
            counted = ids if until is None else ids[times <= np.datetime64(until)]
            if counted.size:
                parts.append((settings, counted.size, int(counted.sum())))
        return digest_of(parts)

    def ends_of_days(self, since: datetime) -> list[datetime]:
        """The time of each day's last reading, from a time on."""
        times = self.times[self.times >= np.datetime64(since)]
        days = times.astype("datetime64[D]")
        if not times.size:
            return []
        return list(times[np.append(days[1:] != days[:-1], True)].tolist())


def _counted_rows(db: Db, instrument: Instrument, until: datetime | None) -> tuple[Times, NDArray[np.int64]]:
    """The time and number of each survey or reading that is not rejected."""
    rows = []
    for stream in instrument.sources:
        query = f"SELECT time, id FROM {records.TABLES[stream.kind]} WHERE instrument = ? AND time <= ? AND review != ?"
        rows += db.execute(query, (stream.key, records.seconds(until), "rejected")).fetchall()
    seconds, ids = np.array([tuple(row) for row in rows], np.int64).reshape(-1, 2).T
    return seconds.astype("datetime64[s]"), ids
