"""Add what is new to an instrument's record. A stored value is never overwritten, only rejected for another."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, Literal, NamedTuple, TypeVar

import numpy as np

from georel_core.base.errors import Question
from georel_core.base.records import Array, RawSurvey, Series
from georel_core.base.text import count, when
from georel_core.base.times import clock_named, comes_twice
from georel_core.site import changes, records
from georel_core.site.changes import Author
from georel_core.site.database import Db
from georel_core.site.instruments import Stream
from georel_core.site.records import Review

Conflict = Literal["keep", "replace", "both"]
T = TypeVar("T")  # what is read at one time: a raw survey, or a point's value
_NOUNS = {"surveys": "survey", "readings": "reading"}  # for a row of each table
_CHOICES = {
    "keep": "Keep what is stored",
    "replace": "Use this file, and reject what is stored",
    "both": "Keep both, as separate readings",
}


@dataclass(frozen=True)
class Arrival:
    """One file's readings for one ``stream``, on their way in.

    ``siblings`` are that stream and any others that supply the same input of the instrument, which is called ``name``.
    ``upload`` is the file's row in the log, and ``conflict`` the user's answer, if any, for values that differ from
    those stored. ``zone`` is the site's.
    """

    db: Db
    stream: Stream
    siblings: Sequence[Stream]
    name: str
    file: str
    upload: int
    author: Author
    conflict: Conflict | None
    zone: str

    def overlap(self, times: Iterable[int]) -> list[int]:
        """Those of these stored times that are not later than every stored row."""
        last = max((stream.last_time for stream in self.siblings if stream.last_time is not None), default=None)
        return [] if last is None else [time for time in times if time <= last]


class _Stored(NamedTuple, Generic[T]):
    time: int
    id: int
    review: str
    value: T


class _Clash(NamedTuple, Generic[T]):
    time: int
    stored: T
    incoming: T


def merge_surveys(arrival: Arrival, raw_surveys: Sequence[RawSurvey]) -> int:
    """Store the surveys that are new, and give the number added. Each must have a time."""
    db = arrival.db
    incoming = [(records.seconds(survey.time), survey) for survey in raw_surveys]
    overlap = arrival.overlap(time for time, _ in incoming)
    stored = [
        _Stored(records.seconds(survey.time), survey.id, survey.review, survey.sounding)
        for stream in arrival.siblings
        for survey in records.surveys(db, stream.key, overlap)
    ]

    def store(rows: list[tuple[int, RawSurvey, Review]]) -> list[int]:
        return [
            records.add_survey(db, arrival.stream.key, survey, arrival.upload, review) for _, survey, review in rows
        ]

    return _merge(arrival, "surveys", incoming, stored, same_survey, _survey_difference, store)


def merge_series(arrival: Arrival, series: Series) -> int:
    """Store the values that are new, and give the number added. A gap is stored too, and a later file may fill it."""
    db = arrival.db
    own = arrival.stream
    times = series.time.astype("datetime64[s]").astype(np.int64).tolist()
    incoming = list(zip(times, series.value.tolist(), strict=True))
    overlap = arrival.overlap(times)
    stored: list[_Stored[float]] = []
    for stream in arrival.siblings if overlap else ():
        earlier = records.series(db, stream.key, overlap, stream.unit, series.unit)
        columns = earlier.time.astype(np.int64), earlier.ids, earlier.review, earlier.value
        stored += map(_Stored, *(column.tolist() for column in columns))

    def store(rows: list[tuple[int, float, Review]]) -> list[int]:
        return records.add_readings(db, own.key, rows, None if series.unit == own.unit else series.unit, arrival.upload)

    stored_times = {reading.time for reading in stored}
    gaps: list[tuple[int, float, Review]] = [
        (time, value, "accepted") for time, value in incoming if math.isnan(value) and time not in stored_times
    ]
    if gaps:
        store(gaps)
    incoming_values = [(time, value) for time, value in incoming if math.isfinite(value)]
    stored_values = [reading for reading in stored if math.isfinite(reading.value)]
    gap_times = [time for time, _, _ in gaps]
    return _merge(arrival, "readings", incoming_values, stored_values, same_value, _value_difference, store, gap_times)


def same_value(old: float, new: float) -> bool:
    """Whether they differ by no more than round-off."""
    return math.isclose(old, new, rel_tol=1e-9, abs_tol=1e-12)


def _value_difference(old: float, new: float) -> str:
    return f"it gives {new:.10g} where {old:.10g} is stored"


def same_survey(old: RawSurvey, new: RawSurvey) -> bool:
    """Whether the new survey repeats the old one. It may leave out axis B, but not add it."""
    if old.top_elevation_m is not None and new.top_elevation_m is not None:
        new = new.below(old.top_elevation_m)
    if (old.values, old.shape, old.fixed_end, old.a.size) != (new.values, new.shape, new.fixed_end, new.a.size):
        return False
    if not _same_array(old.depth_m, new.depth_m) or not _same_array(old.a, new.a):
        return False
    if new.b is None:
        return True
    return old.b is not None and _same_array(old.b, new.b)


def _same_array(old: Array, new: Array) -> bool:
    return np.allclose(old, new, rtol=0, atol=1e-6, equal_nan=True)


def _survey_difference(old: RawSurvey, new: RawSurvey) -> str:
    """Where axis A differs most, in words."""
    if old.a.size != new.a.size or np.allclose(old.a, new.a, equal_nan=True):
        return "its depths or its B readings differ"
    worst = int(np.argmax(np.nan_to_num(np.abs(old.a - new.a), nan=1e-9)))
    return f"at {new.depth_m[worst]:g} m it gives {new.a[worst]:.6g} where {old.a[worst]:.6g} is stored"


def _merge(
    arrival: Arrival,
    table: str,
    incoming: Sequence[tuple[int, T]],
    stored: Sequence[_Stored[T]],
    is_same: Callable[[T, T], bool],
    difference: Callable[[T, T], str],
    store: Callable[[list[tuple[int, T, Review]]], list[int]],
    gap_times: Sequence[int] = (),
) -> int:
    """Store what is new, and give the number of values that now count.

    A new value clashes with a stored one at the same time, unless that one is rejected or this file repeats it too.
    A value that is turned down is stored as rejected, so tomorrow's overlapping file does not ask again.
    """
    stored_at: dict[int, list[_Stored[T]]] = {}
    for old in stored:
        stored_at.setdefault(old.time, []).append(old)

    repeated_ids: set[int] = set()
    new_values = []
    for time, value in incoming:
        same_ids = [old.id for old in stored_at.get(time, ()) if is_same(old.value, value)]
        repeated_ids.update(same_ids)
        if not same_ids:
            new_values.append((time, value))

    def is_second_pass(time: int) -> bool:
        """On the night that clocks go back, one hour's times each have two readings."""
        return len(stored_at[time]) == 1 and comes_twice(records.time_of(time), clock_named(arrival.zone))

    clashes: dict[int, _Clash[T]] = {}  # by the stored value's row
    for time, value in new_values:
        for old in stored_at.get(time, ()):
            if old.id not in repeated_ids and old.review != "rejected" and not is_second_pass(time):
                clashes[old.id] = _Clash(time, old.value, value)
    if clashes and arrival.conflict is None:
        raise _conflict_question(arrival, list(clashes.values()), difference)

    # A clashing value goes in as rejected, unless both are to count.
    contested_times = set()
    if arrival.conflict != "both":
        contested_times = {clash.time for clash in clashes.values()}
    ids = store([(time, value, "rejected" if time in contested_times else "unchecked") for time, value in new_values])
    contested_ids = [number for number, (time, _) in zip(ids, new_values, strict=True) if time in contested_times]
    if new_values or gap_times:
        records.touch(arrival.db, arrival.stream.key, min([*gap_times, *(time for time, _ in new_values)]))

    if contested_ids and arrival.conflict == "replace":
        # The swap is one recorded change, so that undoing it puts everything back.
        reviews = dict.fromkeys(clashes, "rejected") | dict.fromkeys(contested_ids, "unchecked")
        what = f"{arrival.name}: replaced {count(len(clashes), _NOUNS[table])} from {arrival.file}"
        changes.review(arrival.db, table, arrival.stream.key, reviews, arrival.author, what)
        return len(new_values)
    return len(new_values) - len(contested_ids)


def _conflict_question(arrival: Arrival, clashes: list[_Clash[T]], difference: Callable[[T, T], str]) -> Question:
    first = clashes[0]
    text = f"{arrival.name} differs from what is stored for {when(records.time_of(first.time))}: "
    text += difference(first.stored, first.incoming)
    if len(clashes) > 1:
        text += f", and {count(len(clashes) - 1, 'other time')} too"
    return Question("conflict", f"{text}. Which is right?", arrival.file, _CHOICES)
