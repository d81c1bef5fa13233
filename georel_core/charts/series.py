"""A record against time, however long it is."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from georel_core.base.records import Array, Times
from georel_core.base.times import longest_step
from georel_core.charts.style import line

MOST_POINTS = 3000


def series_line(times: Times, values: Array, name: str, order: int = 0, **extra: Any) -> go.Scatter:
    """A line that breaks at each gap in the record. A long record is thinned, and loses no peak."""
    steps = np.diff(times).astype(float)
    after_gaps = np.flatnonzero(steps > longest_step(steps)) + 1
    times = np.insert(times, after_gaps, times[after_gaps])
    values = np.insert(values, after_gaps, np.nan)
    if values.size > MOST_POINTS:
        rows = _thinned_rows(values)
        times = times[rows]
        values = values[rows]
    trace = line(times.tolist(), values, name, order, mode="lines+markers", **extra)
    marker_size = 6 if values.size <= 60 else 3
    return trace.update(marker_size=marker_size, line_width=2)


def _thinned_rows(values: Array) -> list[int]:
    """The two ends of the record, and from each stretch its lowest value, its highest, and its first break."""
    rows = {0, values.size - 1}
    for stretch in np.array_split(np.arange(values.size), MOST_POINTS // 3):
        is_finite = np.isfinite(values[stretch])
        breaks = stretch[~is_finite]
        readings = stretch[is_finite]
        if breaks.size:
            rows.add(breaks[0])
        if readings.size:
            rows.add(readings[np.argmin(values[readings])])
            rows.add(readings[np.argmax(values[readings])])
    return sorted(rows)
