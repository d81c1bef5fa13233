"""The three charts of a monitored slope: the curve, the water over time, and the probability over time."""

from collections.abc import Sequence

import plotly.graph_objects as go

from georel_core.charts.curves import PER_CENT, fragility, probability_axis, trigger_line
from georel_core.charts.series import series_line
from georel_core.charts.style import LIMIT, figure, line
from georel_core.models.slope.history import History, Reading
from georel_core.reliability.curves.curve import Curve

HEIGHT = "Water above the slip surface (m)"
_MOST_MARKS = 1000


def against_height(curve: Curve, levels: Sequence[float], reading: Reading | None, height: int = 440) -> go.Figure:
    """The probability of sliding against the water's height, with the triggers at ``levels`` and one reading."""
    mark = None
    if reading is not None and reading.height_m is not None:
        mark = (reading.height_m, reading.probability)
    return fragility("Probability of sliding", HEIGHT, curve, levels, mark, height)


def water(
    history: History, levels: Sequence[float], height: int = 440, title: str = "Water above the slip surface"
) -> go.Figure:
    """The water's height against time, with the height at which each trigger probability is reached."""
    record = history.heights
    chart = figure(title, "", "m", height)
    chart.add_trace(series_line(record.time, record.height_m, record.name))
    for level in levels:
        trigger = history.curve.trigger(level)
        if trigger.at is not None:
            chart.add_trace(trigger_line(record.time[[0, -1]].tolist(), [trigger.at] * 2, levels, trigger.probability))
    return chart


def risk(history: History, levels: Sequence[float], height: int = 440) -> go.Figure:
    """The probability of sliding against time, with the triggers.

    Water higher than the curve reaches is marked at the top, so that it is not taken for a gap in the record.
    """
    time = history.heights.time
    chart = figure("Probability of sliding over time", "", PER_CENT, height)
    chart.add_trace(series_line(time, 100 * history.probability, "Probability"))
    for level in levels:
        chart.add_trace(trigger_line(time[[0, -1]].tolist(), [100 * level] * 2, levels, level))
    times_beyond = time[history.curve.is_beyond(history.heights.height_m)]
    if times_beyond.size:
        every = 1 + times_beyond.size // _MOST_MARKS
        x = times_beyond[::every].tolist()
        marker = {"symbol": "x", "size": 8, "color": LIMIT}
        chart.add_trace(line(x, [100] * len(x), "Not supported", mode="markers", marker=marker))
    return probability_axis(chart, history.probability, levels)
