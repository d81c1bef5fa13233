"""Add what is new to an instrument's record. A stored value is never overwritten, only rejected for another."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, TypeVar

import numpy as np

from georel_core.base.errors import Question
from georel_core.base.records import RawSurvey, Series
from georel_core.base.text import count, when
from georel_core.site import changes, records
from georel_core.site.changes import Author
from georel_core.site.database import Db
from georel_core.site.records import Review

Conflict = Literal["keep", "replace", "both"]
T = TypeVar("T")
_CHOICES = {
    "keep": "Keep what is stored",
    "replace": "Use this file, and reject what is stored",
    "both": "Keep both, as separate readings",
}


@dataclass(frozen=True)
class Arrival:
    """One file's readings for one instrument, on their way in."""

    db: Db
    key: str
    name: str
    file: str
    upload: int
    author: Author
    conflict: Conflict | None


def merge_surveys(arrival: Arrival, soundings: Sequence[RawSurvey]) -> int:
    """Returns the number added."""
    times = [sounding.time for sounding in soundings if sounding.time]
    stored = records.surveys(arrival.db, arrival.key, max(times), min(times))
    known = [(one.time, one.id, one.review, one.sounding) for one in stored]

    def differ(old: RawSurvey, new: RawSurvey) -> str:
        if old.a.size != new.a.size or np.allclose(old.a, new.a, equal_nan=True):
            return "its depths or its B readings differ"
        at = int(np.argmax(np.nan_to_num(np.abs(old.a - new.a), nan=1e-9)))
        return f"at {new.depth_m[at]:g} m it gives {new.a[at]:.6g} where {old.a[at]:.6g} is stored"

    def store(_: datetime, sounding: RawSurvey, review: Review) -> int:
        return records.add_survey(arrival.db, arrival.key, sounding, arrival.upload, review)

    return _merge(arrival, "surveys", list(zip(times, soundings, strict=True)), known, _same_survey, differ, store)


def merge_series(arrival: Arrival, series: Series) -> int:
    """Returns the number of values added. A gap is stored as one, and a later file may fill it."""
    db, times = arrival.db, series.time.tolist()
    stored = records.series(db, arrival.key, max(times), min(times))
    rows = list(
        zip(stored.time.tolist(), stored.ids.tolist(), stored.review.tolist(), stored.value.tolist(), strict=True)
    )
    taken = {row[0] for row in rows}

    def store(time: datetime, value: float | None, review: Review) -> int:
        return records.add_reading(db, arrival.key, time, value, arrival.upload, review)

    incoming = list(zip(times, series.value.tolist(), strict=True))
    for time, value in incoming:
        if math.isnan(value) and time not in taken:
            store(time, None, "accepted")
            records.touch(db, arrival.key)
    return _merge(
        arrival,
        "readings",
        [(time, value) for time, value in incoming if math.isfinite(value)],
        [row for row in rows if math.isfinite(row[3])],
        lambda old, new: math.isclose(old, new, rel_tol=1e-9, abs_tol=1e-12),
        lambda old, new: f"it gives {new:.10g} where {old:.10g} is stored",
        store,
    )


def _same_survey(old: RawSurvey, new: RawSurvey) -> bool:
    if old.top_elevation_m is not None and new.top_elevation_m is not None:
        new = new.below(old.top_elevation_m)
    if (old.values, old.shape, old.fixed_end, old.a.size) != (new.values, new.shape, new.fixed_end, new.a.size):
        return False
    pairs = (old.depth_m, new.depth_m), (old.a, new.a), (old.b, new.b)
    return all(b is None or (a is not None and np.allclose(a, b, 0, 1e-6, equal_nan=True)) for a, b in pairs)


def _merge(
    arrival: Arrival,
    table: str,
    incoming: Sequence[tuple[datetime, T]],
    stored: Sequence[tuple[datetime, int, str, T]],
    same: Callable[[T, T], bool],
    differ: Callable[[T, T], str],
    store: Callable[[datetime, T, Review], int],
) -> int:
    """Store what is new, and count it. A new value conflicts with one at the same time that this file does not repeat.

    A value that is turned down is stored as rejected, so tomorrow's overlapping file does not ask again.
    """
    at_time: dict[datetime, list[tuple[int, str, T]]] = {}
    for time, number, review, value in stored:
        at_time.setdefault(time, []).append((number, review, value))
    matched, unmatched = dict[int, str](), []
    for time, value in incoming:
        twins = {number: review for number, review, old in at_time.get(time, ()) if same(old, value)}
        matched |= twins
        if not twins:
            unmatched.append((time, value))
    contested = set[datetime]()
    clashes: dict[int, tuple[datetime, T, T]] = {}
    for time, value in unmatched:
        rivals = {
            n: (time, old, value)
            for n, review, old in at_time.get(time, ())
            if n not in matched and review != "rejected"
        }
        clashes |= rivals
        if rivals and arrival.conflict != "both":
            contested.add(time)
    if clashes and arrival.conflict is None:
        time, old, value = next(iter(clashes.values()))
        more = f", and {count(len(clashes) - 1, 'other time')} too" if len(clashes) > 1 else ""
        text = (
            f"{arrival.name} differs from what is stored for {when(time)}: {differ(old, value)}{more}. Which is right?"
        )
        raise Question("conflict", text, arrival.file, _CHOICES)
    new = {store(time, value, "rejected" if time in contested else "unchecked"): time for time, value in unmatched}
    challengers = [number for number, time in new.items() if time in contested]
    if new:
        records.touch(arrival.db, arrival.key)
    if challengers and arrival.conflict == "replace":  # one change, so that undoing it puts everything back
        swap = dict.fromkeys(clashes, "rejected") | dict.fromkeys(challengers, "unchecked")
        what = f"{arrival.name}: replaced {count(len(clashes), table[:-1])} from {arrival.file}"
        changes.review(arrival.db, table, arrival.key, swap, arrival.author, what)
        return len(new)
    return len(new) - len(challengers)
