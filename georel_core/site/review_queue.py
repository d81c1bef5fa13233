"""All that is unchecked: what has passed its checks, and what is doubtful, with the reason."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.text import count, sentence, some, when
from georel_core.base.units import MM_PER
from georel_core.instruments.checks import Doubt, common_shift, doubts_of, surprises
from georel_core.site import records
from georel_core.site.casing_record import checks_of_unchecked
from georel_core.site.changes import Author
from georel_core.site.contents import load_channels
from georel_core.site.counted import is_of_type
from georel_core.site.database import Site
from georel_core.site.editing import editing
from georel_core.site.edits import put_review
from georel_core.site.records import StoredSeries
from georel_core.site.setup import Instrument, Setup
from georel_core.site.status import Status, statuses
from georel_core.site.summaries import progress_of
from georel_core.site.wording import signed

_LOOKED_BACK = 200  # readings before the first unchecked one
_Run = tuple[int, str]  # the import, and the day


@dataclass(eq=False)
class Unchecked:
    """One instrument's unchecked readings, which lie in ``span``. ``doubts`` has a reason for the time of each."""

    instrument: Instrument
    readings: int
    span: tuple[datetime, datetime]
    doubts: dict[datetime, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Item:
    """What takes one decision: an instrument, or one run's readings. ``doubted`` are those in question.

    The first of its ``reasons`` names no instrument, since it may be kept in the record of each.
    """

    title: str
    reasons: list[str]
    held: list[Unchecked]
    doubted: list[tuple[Instrument, datetime]]


@dataclass(frozen=True)
class Queue:
    """The runs come first, and then the instruments, worst first."""

    doubtful: list[Item]
    passed: list[Unchecked]


def queue_of(site: Site) -> Queue:
    """An instrument with one doubtful reading is held back whole, since its later ones may hang on that."""
    site.require_editor()
    setup, every = statuses(site)
    waiting = []
    runs: dict[_Run, list[tuple[Unchecked, datetime, float]]] = defaultdict(list)
    with site.many_transactions():
        for status in every:
            rows = _unchecked_rows(site, status.entry) if status.entry.definition.has_files else {}
            if rows:
                unchecked = Unchecked(status.entry, len(rows), (min(rows), max(rows)))
                waiting.append(unchecked)
                for time, surprise_mm in _check(site, setup, status, unchecked).items():
                    runs[rows.get(time, 0), f"{time:%Y-%m-%d}"].append((unchecked, time, surprise_mm))

    doubtful = []
    in_a_run: set[Unchecked] = set()
    for members in sorted(runs.values(), key=lambda members: members[0][1]):
        shift_mm = common_shift(np.array([surprise_mm for _, _, surprise_mm in members]))
        held = list(dict.fromkeys(unchecked for unchecked, _, _ in members))
        if shift_mm is not None and not in_a_run.issuperset(held):  # the next run may only be the way back
            in_a_run.update(held)
            reasons = [
                f"All the run's points moved together by {signed(shift_mm, 'mm')}, so it is more likely the "
                "benchmark that moved.",
                f"They are {some([each.instrument.name for each in held])}. Their other readings are checked after "
                "this.",
            ]
            title = f"The run of {when(members[0][1])}, with {count(len(held), 'point')}"
            doubted = [(each.instrument, time) for each, time, _ in members]
            doubtful.append(
                Item(title, reasons, [Unchecked(point, 1, (time, time)) for point, time in doubted], doubted)
            )
    for each in waiting:
        if each.doubts and each not in in_a_run:
            reasons = list(dict.fromkeys(each.doubts.values()))
            doubtful.append(
                Item(each.instrument.name, reasons, [each], [(each.instrument, time) for time in each.doubts])
            )
    return Queue(doubtful, [each for each in waiting if not each.doubts and each not in in_a_run])


def _unchecked_rows(site: Site, instrument: Instrument) -> dict[datetime, int]:
    """The import of each unchecked reading, by its time."""
    query = f"SELECT time, upload FROM {records.TABLES[instrument.kind]} WHERE instrument = ? AND review = 'unchecked'"
    with site.read() as db:
        return {
            records.time_of(time): upload
            for key in instrument.stream_keys
            for time, upload in db.execute(query, (key,))
        }


def _check(site: Site, setup: Setup, status: Status, unchecked: Unchecked) -> dict[datetime, float]:
    """Fills in its doubts. For a levelled point, it gives the surprise in mm of each unchecked reading."""
    instrument = status.entry
    if status.summary.problem:
        unchecked.doubts[unchecked.span[1]] = sentence(status.summary.problem)
    with suppress(InputError):  # that is its problem
        if instrument.definition.has_surveys:
            for time, checks in checks_of_unchecked(site, instrument, progress_of(site, setup, instrument)).items():
                unchecked.doubts[time] = f"{when(time)}: {' '.join(map(sentence, checks))}"
            return {}
        surprises_mm = {}
        for name, series in load_channels(site, instrument).items():
            on_channel = instrument.on(name)
            series = _recent(series)
            is_new = series.review == "unchecked"
            if not is_new.any():
                continue
            times = series.time.tolist()
            for row, why in on_channel.suspect(series.time, series.value).items():
                if is_new[row]:
                    unchecked.doubts.setdefault(times[row], f"For some readings, {why}")
            for doubt in doubts_of(
                series.time, series.value, on_channel.unit, instrument.definition.moves, on_channel.error
            ):
                if is_new[doubt.row]:
                    unchecked.doubts.setdefault(times[doubt.row], _reason(doubt, on_channel, times[doubt.row]))
            if is_of_type(instrument, "settlement") and on_channel.channel == instrument.vertical().channel:
                mm = surprises(series.time, series.value) * MM_PER.get(on_channel.unit, 0)
                surprises_mm = {times[row]: float(mm[row]) for row in np.flatnonzero(is_new) if row}
        return surprises_mm
    return {}


def _recent(series: StoredSeries) -> StoredSeries:
    counted = series.counted()
    first = int((counted.review == "unchecked").argmax()) if counted.time.size else 0
    return counted.where(np.arange(counted.time.size) >= first - _LOOKED_BACK)


def _reason(doubt: Doubt, instrument: Instrument, time: datetime) -> str:
    where = f" in {instrument.channel.words}" if len(instrument.channels) > 1 else ""
    size = f"{signed(doubt.size, instrument.unit)}{where} on {when(time)}"
    if doubt.kind == "flat":
        return f"A flat line{where}: its last {doubt.size:.0f} readings are the same, so it may be stuck."
    if doubt.kind == "spike":
        return f"A spike of {size}, which the next reading took back."
    if doubt.kind == "step":
        return (
            f"A step of {size}, which has stayed. It is real movement, or the point was knocked: its page can "
            "re-zero it."
        )
    return f"A jump of {size}. It may be real: read it again."


def accept(site: Site, held: Iterable[Unchecked], author: Author) -> int:
    """Those that are still unchecked. It is undone as one. Gives how many."""
    author = author.as_one()
    with editing(site, author) as (db, _):
        return sum(put_review(db, each.instrument, "accepted", author, each.span, only_unchecked=True) for each in held)


def reject(site: Site, item: Item, author: Author) -> None:
    """Only its readings in question, for its own reason unless another is given. The rest are then checked afresh."""
    author = Author(author.who, author.why or item.reasons[0][:1000]).as_one()
    with editing(site, author) as (db, _):
        for instrument, time in item.doubted:
            put_review(db, instrument, "rejected", author, (time, time), only_unchecked=True)
