"""A record against time, however long it is."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from georel_core.base.records import Array, Times
from georel_core.base.times import longest_step
from georel_core.charts.style import line

MOST_POINTS = 3000


def series_line(times: Times, values: Array, name: str, order: int = 0, **extra: Any) -> go.Scatter:
    """The line breaks at a gap. A long record keeps the lowest and highest of each stretch, so no peak is lost."""
    steps = np.diff(times).astype(float)
    breaks = np.flatnonzero(steps > longest_step(steps)) + 1
    times, values = np.insert(times, breaks, times[breaks]), np.insert(values, breaks, np.nan)
    if values.size > MOST_POINTS:
        kept = {0, values.size - 1}
        for rows in np.array_split(np.arange(values.size), MOST_POINTS // 3):
            filled = np.isfinite(values[rows])
            kept |= {
                *rows[~filled][:1],
                *(rows[filled][pick(values[rows][filled])] for pick in (np.argmin, np.argmax) if filled.any()),
            }
        times, values = times[sorted(kept)], values[sorted(kept)]
    trace = line(times.tolist(), values, name, order, mode="lines+markers", **extra)
    return trace.update(marker_size=6 if values.size <= 60 else 3, line_width=2)
