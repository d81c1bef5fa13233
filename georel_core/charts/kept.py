"""A kept analysis's probability against time."""

import numpy as np
import plotly.graph_objects as go

from georel_core.base.probability import small_percent
from georel_core.charts.series import series_line
from georel_core.charts.style import figure, limit_line
from georel_core.site.kept import KeptAnalysis, Standing

_MOST_LINES = 8


def probability_history(kept: KeptAnalysis, standing: Standing) -> go.Figure:
    """A line for each of the subjects that have been the highest, and one for the probability that is accepted."""
    history = standing.history
    times = np.array([point.time for point in history], "datetime64[s]")
    percent: dict[str, np.ndarray] = {}
    for row, point in enumerate(history):
        for subject, probability in point.probabilities.items():
            line = percent.setdefault(subject, np.full(len(history), np.nan))
            if probability is not None:
                line[row] = 100 * probability.value
    highest_first = sorted(percent, key=lambda subject: -np.nanmax(percent[subject], initial=0))
    chart = figure(f"{kept.name}: probability against time", "Time of the latest reading", "Probability (%)", 340)
    for order, subject in enumerate(highest_first[:_MOST_LINES]):
        chart.add_trace(series_line(times, percent[subject], subject or kept.name, order))
    if kept.acceptable is not None and history:
        ends = [history[0].time, history[-1].time]
        chart.add_trace(limit_line(ends, [100 * kept.acceptable] * 2, f"{small_percent(kept.acceptable)} is accepted"))
    return chart.update_yaxes(rangemode="tozero")
