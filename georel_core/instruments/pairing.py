"""Which readings of different instruments belong together."""

from collections.abc import Sequence

import numpy as np

from georel_core.base.records import Indices, Times


def nearest(times: Times, others: Times, hours: float) -> Indices:
    """For each time, the position of the nearest of ``others``, or −1 if none is within so many hours.

    Both are in order. Of two that are as near, the earlier is taken.
    """
    if not others.size:
        return np.full(times.size, -1)
    after = np.searchsorted(others, times).clip(max=others.size - 1)
    before = (after - 1).clip(min=0)
    rows = np.where(np.abs(times - others[before]) <= np.abs(others[after] - times), before, after)
    is_near = np.abs(others[rows] - times) <= np.timedelta64(round(3600 * hours), "s")
    return np.where(is_near, rows, -1)


def paired(records: Sequence[Times], hours: float) -> tuple[Times, list[Indices]]:
    """Rows that each hold at most one reading of each record: their times, and each record's position in them or −1.

    The first record's readings start the rows. A reading of the next joins a row if each is the other's nearest and
    they are within so many hours, so none is used twice. A reading that joins no row starts one.
    """
    times = records[0]
    positions = [np.arange(times.size)]
    for other in records[1:]:
        if np.array_equal(times, other):
            positions.append(np.arange(times.size))
            continue
        partner = nearest(times, other, hours)
        row_of_reading = np.append(nearest(other, times, hours), -1)
        partner = np.where(row_of_reading[partner] == np.arange(times.size), partner, -1)
        alone = np.delete(np.arange(other.size), partner[partner >= 0])
        times = np.concatenate([times, other[alone]])
        order = np.argsort(times, kind="stable")
        times = times[order]
        positions = [np.append(rows, np.full(alone.size, -1))[order] for rows in positions]
        positions.append(np.append(partner, alone)[order])
    return times, positions
