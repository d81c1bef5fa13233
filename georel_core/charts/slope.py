"""The three charts of a monitored slope: the curve, the water over time, and the probability over time."""

from collections.abc import Sequence

import plotly.graph_objects as go

from georel_core.charts.curves import PER_CENT, fragility, probability_axis, trigger_line
from georel_core.charts.series import series_line
from georel_core.charts.style import LIMIT, figure, line
from georel_core.models.slope.history import History, Reading
from georel_core.reliability.curves.curve import Curve

HEIGHT = "Water above the slip surface (m)"


def against_height(curve: Curve, levels: Sequence[float], reading: Reading | None, height: int = 440) -> go.Figure:
    mark = None if reading is None or reading.height_m is None else (reading.height_m, reading.probability)
    return fragility("Probability of sliding", HEIGHT, curve, levels, mark, height)


def water(history: History, levels: Sequence[float], height: int = 440) -> go.Figure:
    record = history.heights
    chart = figure("Water above the slip surface", "", "m", height)
    chart.add_trace(series_line(record.time, record.height_m, record.name))
    for trigger in map(history.curve.trigger, levels):
        if trigger.at is not None:
            chart.add_trace(trigger_line(record.time[[0, -1]].tolist(), [trigger.at] * 2, levels, trigger.probability))
    return chart


def risk(history: History, levels: Sequence[float], height: int = 440) -> go.Figure:
    """Water higher than the curve reaches is marked at the top, so that it never passes for a gap."""
    time = history.heights.time
    chart = figure("Probability of sliding over time", "", PER_CENT, height)
    chart.add_trace(series_line(time, 100 * history.probability, "Probability"))
    for level in levels:
        chart.add_trace(trigger_line(time[[0, -1]].tolist(), [100 * level] * 2, levels, level))
    if (beyond := time[history.curve.is_beyond(history.heights.height_m)]).size:
        shown, marker = beyond[:: 1 + beyond.size // 1000].tolist(), {"symbol": "x", "size": 8, "color": LIMIT}
        chart.add_trace(line(shown, [100] * len(shown), "Not supported", mode="markers", marker=marker))
    return probability_axis(chart, history.probability, levels)
