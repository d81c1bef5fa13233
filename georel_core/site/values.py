"""A point's engineering values, worked out from its raw readings each time that they are wanted."""

from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from georel_core.base.conversions import convertible
from georel_core.base.errors import InputError
from georel_core.base.records import Indices
from georel_core.base.text import in_full, when
from georel_core.instruments.pairing import nearest, paired
from georel_core.instruments.raw import Datums, Input, Raw
from georel_core.instruments.reduction import reduce_readings
from georel_core.models.wall.profile import Profile
from georel_core.site import records
from georel_core.site.casings import casing_of, counted_surveys
from georel_core.site.database import Db
from georel_core.site.instruments import Instrument, Stream
from georel_core.site.records import Span, StoredSeries

_SAME_READING_HOURS = 1.0  # an instrument's own inputs, such as its anchors, may be read this far apart


class Rows(NamedTuple):
    """An instrument's raw readings, with each row's number in the database and its review. ``of`` has no values."""

    raw: Raw
    of: StoredSeries


class Values:
    """Reads within one transaction. ``datums`` are by instrument: what is given is trusted, and the rest is added."""

    def __init__(self, db: Db, until: datetime | None = None, datums: dict[str, Datums] | None = None) -> None:
        self._db = db
        self._until = until
        self.datums = datums or {}

    def channels(self, instrument: Instrument, since: datetime | None = None) -> dict[str, StoredSeries]:
        """Each channel's values, oldest first, with rejected readings and gaps. ``since`` needs the earlier datums.

        Raises ``InputError`` if they cannot be worked out.
        """
        if instrument.definition.has_surveys:
            return {instrument.channel.name: self._largest_movement(instrument, since)}
        raw, rows = self.rows(instrument, since)
        values = reduce_readings(instrument.definition, raw, instrument.settings) if raw.time.size else {}
        channels = {}
        for channel in instrument.channels:
            value = values.get(channel.name, rows.value)
            series = StoredSeries(rows.ids, rows.time, value, rows.review)
            channels[channel.name] = series if since is None else series.where(rows.time >= np.datetime64(since))
        return channels

    def worked(self, instrument: Instrument, time: datetime | None = None) -> list[str]:
        """The sums that lead from raw to result, for the last reading that counts up to a time."""
        raw, _ = self.rows(instrument)
        candidates = np.flatnonzero(raw.counts & (raw.time <= np.datetime64(time or datetime.max, "s")))
        if not candidates.size:
            return []
        row = raw.shown = int(candidates[-1])
        given = [f"{role} {_figure(read.values[row], read.unit)}" for role, read in raw.inputs.items()]
        lines = [f"On {when(raw.time[row].item())}: {', '.join(given)}"]
        try:
            values = reduce_readings(instrument.definition, raw, instrument.settings)
        except InputError as error:
            return [*lines, *raw.working, f"It stops there: {error}"]
        results = [
            f"{channel.name} = {_figure(round(values[channel.name][row], 4), channel.unit)}"
            for channel in instrument.channels
            if channel.name in values
        ]
        return [*lines, *raw.working, f"Result: {', '.join(results)}"]

    def rows(self, instrument: Instrument, since: datetime | None = None) -> Rows:
        """Its own inputs side by side, with those of the instruments that it reads."""
        if instrument.fault:
            raise InputError(instrument.fault)
        definition = instrument.definition
        hours = definition.pair_hours(instrument.settings)
        if since is not None:  # so that the first rows find their partners
            since -= timedelta(hours=4 * max(hours, _SAME_READING_HOURS))
        others = {role: self._counted(other, since) for role, other in instrument.references.items()}
        if definition.has_files:
            inputs, rows = self._own_rows(instrument, since)
            for role, other in others.items():
                read = other.where(np.isfinite(other.value))
                positions = nearest(rows.time, read.time, hours)
                inputs[role] = Input(_at(read.value, positions, np.nan), instrument.references[role].unit)
                rows.ids[:] = np.maximum(rows.ids, _at(read.ids, positions, 0))
        else:
            units = {role: other.unit for role, other in instrument.references.items()}
            values, rows = _side_by_side(others, hours)
            inputs = {role: Input(values[role], units[role]) for role in others}
            rows.review[:] = "accepted"  # it is its inputs that are checked
        datums = self.datums.setdefault(instrument.key, {})
        return Rows(Raw(rows.time, inputs, rows.review != "rejected", datums), rows)

    def _counted(self, instrument: Instrument, since: datetime | None) -> StoredSeries:
        try:
            series = self.channels(instrument, since)[instrument.channel.name]
        except InputError as error:
            raise InputError(f"{instrument.name}, which it reads, has no values: {error}") from None
        return series.where(series.review != "rejected")

    def _own_rows(self, instrument: Instrument, since: datetime | None) -> tuple[dict[str, Input], StoredSeries]:
        by_role: dict[str, list[Stream]] = {role: [] for role in instrument.definition.inputs}
        for role, stream in instrument.feeds:
            by_role.setdefault(role, []).append(stream)
        streams = {role: members for role, members in by_role.items() if members}
        units = {role: members[0].unit for role, members in streams.items()}
        if instrument.definition.is_as_filed:
            units["reading"] = instrument.unit
        series = {role: self._one_input(members, units[role], since) for role, members in streams.items()}
        if len(series) == 1:
            ((role, rows),) = series.items()
            values = {role: rows.value}
            rows = StoredSeries(rows.ids, rows.time, np.full(rows.time.size, np.nan), rows.review)
        else:
            values, rows = _with_rejected_apart(series)
        inputs = {
            role: Input(values[role], units[role], instrument.definition.is_from_zero(streams[role][0].label))
            for role in series
        }
        return inputs, rows

    def _one_input(self, streams: list[Stream], unit: str, since: datetime | None) -> StoredSeries:
        """Without the gaps that a later file has filled, or a reading that two streams share."""
        parts = []
        for stream in streams:
            if stream.kind != "series" or not convertible(stream.unit, unit):
                raise InputError(f"the readings called {stream.name} are in {stream.unit}, and the others in {unit}.")
            parts.append(records.series(self._db, stream.key, Span(since, self._until), stream.unit, unit))
        series = records.joined(parts)
        shares_time = series.time[1:] == series.time[:-1]
        if not shares_time.any():
            return series
        is_gap = np.isnan(series.value)
        is_surplus = is_gap & np.isin(series.time, series.time[~is_gap])
        is_repeat = np.isclose(series.value[1:], series.value[:-1], rtol=1e-9, atol=1e-12, equal_nan=True)
        is_rejected = series.review == "rejected"
        is_surplus[1:] |= shares_time & is_repeat & (is_rejected[1:] == is_rejected[:-1])
        return series.where(~is_surplus)

    def _largest_movement(self, instrument: Instrument, since: datetime | None) -> StoredSeries:
        stored = counted_surveys(self._db, instrument, Span(until=self._until))
        casing = casing_of(instrument.name, stored, instrument.settings)
        axis = instrument.settings.wall_for(casing).axis
        series = StoredSeries(
            ids=np.zeros(len(stored), np.int64),  # surveys are numbered apart from readings
            time=np.array([survey.time for survey in stored], "datetime64[s]"),
            value=np.array([Profile.of(survey, axis).peak.mm for survey in casing.surveys], float),
            review=np.array([survey.review for survey in stored], "U9"),
        )
        return series if since is None else series.where(series.time >= np.datetime64(since))


def _figure(value: float, unit: str) -> str:
    return f"{in_full(value)} {unit}".strip().replace("-", "−", 1) if np.isfinite(value) else "no value"


def _at(values: np.ndarray, positions: Indices, missing: object) -> np.ndarray:
    """The values at these positions, where −1 stands for none."""
    return np.append(values, np.array([missing], values.dtype))[positions]


def _side_by_side(series: dict[str, StoredSeries], hours: float) -> tuple[dict[str, np.ndarray], StoredSeries]:
    """Each input's value in rows that are paired in time. A row is unchecked if any of its readings is."""
    times, positions = paired([each.time for each in series.values()] or [np.zeros(0, "datetime64[s]")], hours)
    values = {}
    ids = np.zeros(times.size, np.int64)
    review = np.full(times.size, "accepted", "U9")
    for (role, each), rows in zip(series.items(), positions, strict=False):
        values[role] = _at(each.value, rows, np.nan)
        ids = np.maximum(ids, _at(each.ids, rows, 0))
        own_review = _at(each.review, rows, "accepted")
        review = np.where(own_review == "accepted", review, own_review)
    return values, StoredSeries(ids, times, np.full(times.size, np.nan), review)


def _with_rejected_apart(series: dict[str, StoredSeries]) -> tuple[dict[str, np.ndarray], StoredSeries]:
    """Rejected readings are paired only with one another, so that they can be drawn and never count."""
    rejected = {role: each.where(each.review == "rejected") for role, each in series.items()}
    if not any(each.time.size for each in rejected.values()):
        return _side_by_side(series, _SAME_READING_HOURS)
    counted = {role: each.where(each.review != "rejected") for role, each in series.items()}
    counted_values, counted_rows = _side_by_side(counted, _SAME_READING_HOURS)
    rejected_values, rejected_rows = _side_by_side(rejected, _SAME_READING_HOURS)
    order = np.lexsort(
        (np.append(counted_rows.ids, rejected_rows.ids), np.append(counted_rows.time, rejected_rows.time))
    )
    values = {role: np.append(counted_values[role], rejected_values[role])[order] for role in series}
    return values, records.joined([counted_rows, rejected_rows])
