"""What some files would bring to a site. They are imported in a trial, which is then taken back."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import PurePath

import numpy as np

from georel_core.base.errors import InputError, Question
from georel_core.base.records import Array, Series, Survey
from georel_core.site.casings import casing_of, counted_surveys
from georel_core.site.database import Db, Site
from georel_core.site.importing import import_files
from georel_core.site.incoming import Arrived, Incoming, Outcome
from georel_core.site.records import Span
from georel_core.site.setup import Instrument, read_setup

_MOST_DRAWN = 200  # of a series' readings


@dataclass(frozen=True)
class Understood:
    """One casing or series in the files. ``reading`` names a series that is one of several of its instrument.

    A casing has its ``latest`` movement in them. A series has some of its ``values``, as filed, at ``seconds``.
    """

    name: str
    kind: str
    reading: str
    unit: str
    is_new: bool
    first: datetime
    last: datetime
    count: int
    files: tuple[str, ...]
    latest: Survey | None = None
    seconds: Array | None = None
    values: Array | None = None


@dataclass(frozen=True)
class Preview:
    """An outcome for each file, and a row for each casing and series in those that can be stored."""

    outcomes: list[Outcome]
    rows: list[Understood]


def preview(site: Site, files: Iterable[Incoming], who: str) -> Preview:
    """The site is left as it was."""
    with site.trial():
        outcomes = import_files(site, files, who)
        together: dict[tuple[str, str, str], list[tuple[str, Arrived]]] = {}
        for file, arrived in ((outcome.file, arrived) for outcome in outcomes for arrived in outcome.arrived):
            name, unit = (arrived.series.name, arrived.series.unit) if arrived.series else ("", "mm")
            together.setdefault((arrived.instrument, name, unit), []).append((file, arrived))
        with site.read() as db:
            instruments = read_setup(db).instruments
            rows = [_understood(db, instruments[key], parts) for (key, _, _), parts in together.items()]
    return Preview([replace(outcome, arrived=()) for outcome in outcomes], rows)


def _understood(db: Db, instrument: Instrument, by_file: Sequence[tuple[str, Arrived]]) -> Understood:
    parts = [arrived for _, arrived in by_file]
    row = Understood(
        name=instrument.name,
        kind=instrument.type,
        reading="",
        unit="mm",
        is_new=parts[0].is_new,
        first=min(part.first for part in parts),
        last=max(part.last for part in parts),
        count=sum(part.readings for part in parts),
        files=tuple(PurePath(file).name for file, _ in by_file),
    )
    series = [part.series for part in parts if part.series is not None]
    if not series:
        return replace(row, latest=_movement_at(db, instrument, row.last))
    reading = "" if series[0].name == instrument.name else series[0].name.removeprefix(f"{instrument.name} ")
    seconds, values = _thinned(series)
    return replace(row, reading=reading, unit=series[0].unit, seconds=seconds, values=values)


def _movement_at(db: Db, instrument: Instrument, time: datetime) -> Survey | None:
    stored = counted_surveys(db, instrument, Span(until=time))
    if not instrument.settings.events:  # only the baseline then bears on the latest
        stored = stored[:1] + stored[1:][-1:]
    try:
        return casing_of(instrument.name, stored, instrument.settings).surveys[-1] if stored else None
    except (InputError, Question):
        return None


def _thinned(parts: Sequence[Series]) -> tuple[Array, Array]:
    """The first, the last, and the least and greatest of each stretch, so that a spike still shows."""
    seconds = np.concatenate([part.time.astype("datetime64[s]").astype(float) for part in parts])
    values = np.concatenate([part.value for part in parts])
    read = np.flatnonzero(np.isfinite(values))
    read = read[np.argsort(seconds[read], kind="stable")]
    if read.size > _MOST_DRAWN:
        ends = [0, read.size - 1]
        for stretch in np.array_split(np.arange(read.size), _MOST_DRAWN // 2):
            ends += [stretch[np.argmin(values[read[stretch]])], stretch[np.argmax(values[read[stretch]])]]
        read = read[np.unique(ends)]
    return seconds[read], values[read]
