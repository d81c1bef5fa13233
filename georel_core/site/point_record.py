"""A point's values, as they are compared with levels."""

import math
from collections.abc import Sequence
from datetime import datetime
from functools import cache, partial

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.text import count, when
from georel_core.instruments.kind import Kind
from georel_core.instruments.raw import Datums
from georel_core.models.forecast.acceleration import LOOKS_BACK_DAYS, LOOKS_BACK_READINGS
from georel_core.site.database import Site
from georel_core.site.instruments import Instrument
from georel_core.site.latest_reading import ChannelRecord, LatestReading, Record
from georel_core.site.levels import Limits
from georel_core.site.progress import Counts, Progress, latest_event, needed_for_days, needed_for_levels, open_from
from georel_core.site.records import StoredSeries
from georel_core.site.setup import Setup
from georel_core.site.traces import series_trace
from georel_core.site.values import Values

_CHECKED_READINGS = 1000  # the latest reading is doubted or not by these


def point_record(
    site: Site,
    setup: Setup,
    instrument: Instrument,
    until: datetime | None,
    progress: Progress | None,
    judged: Sequence[Instrument] = (),
) -> Record:
    """The ``judged`` channels, or else those with levels. With ``progress``, only the end of the record is read."""
    judged = judged or setup.judged_channels(instrument)
    datums = {key: dict(known) for key, known in progress.datums.items()} if progress else {}
    with site.read() as db:
        values = Values(db, until, datums)
        try:
            channels = values.channels(instrument, progress.since if progress else None)
        except InputError as error:
            return Record([ChannelRecord(judged[0], LatestReading(problem=f"It cannot be worked out: {error}"))])

    records = []
    counted = {}
    for on_channel in judged:
        name = on_channel.channel.name
        with_gaps = channels[name].where(channels[name].review != "rejected")
        counted[name] = with_gaps.where(np.isfinite(with_gaps.value))
        before = progress.before[name] if progress else Counts()
        records.append(_channel_record(setup, on_channel, counted[name], with_gaps, before))
    return Record(records, _next_progress(setup, instrument, counted, values.datums, progress))


def _channel_record(
    setup: Setup, instrument: Instrument, series: StoredSeries, with_gaps: StoredSeries, before: Counts
) -> ChannelRecord:
    if not series.time.size:
        return ChannelRecord(instrument, LatestReading(problem=_why_no_value(instrument, with_gaps)))
    value = float(series.value[-1])
    latest = LatestReading(
        readings=before.readings + series.time.size,
        unchecked=before.unchecked + int((series.review == "unchecked").sum()),
        time=series.time[-1].item(),
        value=value,
        problem=_problem(instrument, series, with_gaps),
    )
    if series.time.size > 1:
        latest.change = value - float(series.value[-2])
    levels = setup.levels_at(instrument, latest.time)
    if levels is not None:
        _add_limit(latest, value, instrument, levels.limits)
    return ChannelRecord(instrument, latest, cache(partial(series_trace, series)), (series.time, series.value))


def _why_no_value(instrument: Instrument, with_gaps: StoredSeries) -> str:
    baseline = instrument.settings.baseline
    if not with_gaps.time.size or (instrument.definition.is_as_filed and baseline is None):
        return "It has no readings."
    if baseline is not None and with_gaps.time[-1].item() < baseline:
        return f"It has not been read since its baseline of {when(baseline)}."
    return f"None of its readings gives {instrument.channel.name}, because an input is missing from each."


def _problem(instrument: Instrument, series: StoredSeries, with_gaps: StoredSeries) -> str | None:
    """Why the latest value cannot be trusted: later rows have no value, or it is suspect and not yet checked."""
    later_gaps = int((with_gaps.time > series.time[-1]).sum())
    if later_gaps:
        which = f"no {instrument.channel.name}" if len(instrument.channels) > 1 else "no value"
        return f"It has given {which} in {count(later_gaps, 'row')} since {when(series.time[-1].item())}."
    if series.review[-1] == "unchecked":
        recent = series.value[-_CHECKED_READINGS:]
        reason = instrument.suspect(series.time[-_CHECKED_READINGS:], recent).get(recent.size - 1)
        if reason:
            return reason[0].upper() + reason[1:]
    return None


def _add_limit(latest: LatestReading, value: float, instrument: Instrument, limits: Limits) -> None:
    """Fill in the limit and the probability of being past it. Only a limit of ± one size gives a share."""
    lower, upper = limits
    if lower is None and upper is None:
        return
    if lower is not None and upper == -lower:
        latest.limit = f"{upper:g} {instrument.unit}"
        if upper:
            latest.share_of_limit = abs(value / upper)
    else:
        sides = []
        if lower is not None:
            sides.append(f"below {lower:g}")
        if upper is not None:
            sides.append(f"above {upper:g}")
        latest.limit = f"{' or '.join(sides)} {instrument.unit}"
    if instrument.error:
        latest.probability = point_exceedance(value, instrument.error, lower, upper)


def point_exceedance(value: float, error: float, lower: float | None, upper: float | None) -> Probability:
    """The probability that a point's true value is beyond a limit, for a normal reading error of sd ``error``:

        P = Φ((value − upper)/error) + Φ((lower − value)/error),   with Φ(−x) = erfc(x/√2)/2

    A side with no limit adds nothing.
    """
    margins = []
    if upper is not None:
        margins.append(upper - value)
    if lower is not None:
        margins.append(value - lower)
    probability = sum(math.erfc(margin / error / math.sqrt(2)) / 2 for margin in margins)
    return Probability.exact(min(max(probability, 1e-300), 1.0))


def _next_progress(
    setup: Setup,
    instrument: Instrument,
    counted: dict[str, StoredSeries],
    datums: dict[str, Datums],
    earlier: Progress | None,
) -> Progress | None:
    """None while the whole record is needed anyway."""
    if not all(series.time.size for series in counted.values()):
        return None
    opens = open_from(instrument, min(series.time[-1].item() for series in counted.values()))
    since = opens
    for series in counted.values():
        first = needed_for_levels(series.time, opens, setup.level_sets_of(instrument))
        if instrument.definition.moves:
            first = min(first, needed_for_days(series.time, LOOKS_BACK_READINGS, LOOKS_BACK_DAYS))
        if type(instrument.definition).suspect is not Kind.suspect:
            first = min(first, max(series.time.size - _CHECKED_READINGS, 0))
        since = min(since, series.time[first].item())
    if earlier is not None:
        since = max(since, earlier.since)
    if since <= latest_event(instrument):
        return None

    before = {}
    for name, series in counted.items():
        passed = series.review[series.time < np.datetime64(since)]
        readings, unchecked = earlier.before[name] if earlier else Counts()
        before[name] = Counts(readings + passed.size, unchecked + int((passed == "unchecked").sum()))
    settled = {key: {name: at for name, at in known.items() if at[0] < opens} for key, known in datums.items()}
    return Progress(since=since, open_from=opens, before=before, datums=settled)
