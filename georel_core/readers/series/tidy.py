"""From a point's readings as a file lists them to its series."""

import numpy as np

from georel_core.base.records import Array, Mask, Sensor, Series, Times
from georel_core.base.text import count, name_key, some, when
from georel_core.readers.series.suspect import suspect_readings
from georel_core.readers.source import Source
from georel_core.readers.table.no_reading import without_likely_codes


def tidy_series(
    name: str, unit: str, times: Times, values: Array, sensor: Sensor, source: Source, label: str = ""
) -> Series:
    """Oldest first, with exact repeats counted once and every other reading kept.

    Repeats, shared times, gaps and suspect readings each get a note.
    """
    written = values
    values = without_likely_codes(written)
    codes = np.unique(written[np.isnan(values) & np.isfinite(written)]) if values is not written else ()
    for code in codes:
        source.note(f"{name}: {code:g} is taken as a logger's code for no reading.")
    if times.size > 1 and not (times[1:] > times[:-1]).all():
        times, values = _in_order(name, times, values, source)
    gaps = int(np.isnan(values).sum())
    if gaps:
        source.note(f"{name} has no value in {count(gaps, 'row')}; the gaps stay gaps.")

    suspect = suspect_readings(times, values, unit, label) if sensor == "piezometer" else {}
    first_positions: dict[str, int] = {}
    for position, reason in suspect.items():
        first_positions.setdefault(reason, position)
    for reason, position in first_positions.items():
        source.note(f"{name}, {when(times[position].item())}: {reason}")
    return Series(name, unit, times, values, sensor, suspect, label)


def _in_order(name: str, times: Times, values: Array, source: Source) -> tuple[Times, Array]:
    if times[0] > times[-1]:
        source.found("Direction", "newest first")
        times = times[::-1]
        values = values[::-1]
    order = np.argsort(times.astype("int64"), kind="stable")
    times = times[order]
    values = values[order]

    is_repeat = _exact_repeats(times, values)
    if is_repeat.any():
        source.note(f"{name}: {count(int(is_repeat.sum()), 'row')} that repeat an earlier one exactly count once.")
        times = times[~is_repeat]
        values = values[~is_repeat]
    shared_times = np.unique(times[1:][times[1:] == times[:-1]])
    if shared_times.size:
        listed = some([when(time) for time in shared_times.tolist()], 4)
        source.note(f"{name} has different readings at the same time ({listed}), as when clocks go back. All are kept.")
    return times, values


def _exact_repeats(times: Times, values: Array) -> Mask:
    """Which readings have the time and the value of an earlier one. The times must be in order."""
    same_as_next = times[1:] == times[:-1]
    shares_time = np.zeros(times.size, bool)
    shares_time[:-1] |= same_as_next
    shares_time[1:] |= same_as_next
    candidates = np.flatnonzero(shares_time)

    # Values are compared by their bits, so that NaN equals NaN. Adding 0.0 turns −0.0 into 0.0.
    value_bits = (values[candidates] + 0.0).view("int64")
    readings = np.column_stack([times[candidates].astype("int64"), value_bits])
    _, first_of_each = np.unique(readings, axis=0, return_index=True)
    is_repeat = shares_time.copy()
    is_repeat[candidates[first_of_each]] = False
    return is_repeat


def merged_series(all_series: list[Series], source: Source) -> list[Series]:
    """One series for each point, from the parts that share its name."""
    by_point: dict[str, list[Series]] = {}
    for series in all_series:
        by_point.setdefault(name_key(series.name), []).append(series)
    return [_join_series(parts, source) for parts in by_point.values()]


def _join_series(parts: list[Series], source: Source) -> Series:
    first = parts[0]
    if len(parts) == 1:
        return first
    for part in parts:
        if part.unit != first.unit:
            raise source.error(f"{first.name} is in both {first.unit} and {part.unit}.")
    oldest_first = sorted(parts, key=lambda part: part.time[0])
    times = np.concatenate([part.time for part in oldest_first])
    values = np.concatenate([part.value for part in oldest_first])
    return tidy_series(first.name, first.unit, times, values, first.sensor, source, first.label)
