"""Charts of a curve of probability against a monitored value. Probabilities are drawn in per cent."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from georel_core.base.probability import Probability, small_percent
from georel_core.base.records import Array
from georel_core.base.text import for_chart
from georel_core.charts.style import BAND, INK, LIMIT, MAIN, WARNING, band, figure, line
from georel_core.reliability.curves.checks import Histogram
from georel_core.reliability.curves.curve import Curve
from georel_core.reliability.curves.fitting import Fit

PER_CENT = "Probability (%)"
_DASHES = ("longdash", "dashdot", "dot")  # from the highest trigger down
_FLOOR = 1e-12  # stands for zero, which a logarithmic axis cannot draw


def trigger_line(x: Any, y: Any, levels: Sequence[float], level: float) -> go.Scatter:
    """The line of one trigger probability among ``levels``. The highest is red."""
    rank = sorted(levels, reverse=True).index(level)
    colour = LIMIT if rank == 0 else WARNING
    style = {"color": colour, "dash": _DASHES[rank % len(_DASHES)], "width": 1.6}
    return line(x, y, f"{small_percent(level)} trigger", markers=False, line=style)


def probability_axis(chart: go.Figure, values: Array, levels: Sequence[float]) -> go.Figure:
    """Make the y axis logarithmic if a trigger is under 0.5 %, and would be lost on a linear one.

    It then reaches down to the least of the values, but from one to three decades below the lowest trigger.
    """
    if not levels or min(levels) >= 0.005:
        return chart.update_yaxes(rangemode="tozero")
    lowest_trigger = min(levels)
    least_value = float(np.nanmin(values, initial=1))
    bottom = min(lowest_trigger / 10, max(least_value, lowest_trigger / 1000))
    decades = [np.floor(np.log10(100 * bottom)), 2.0]
    return chart.update_yaxes(type="log", range=decades, autorange=False, dtick=1, tickformat="~r")


def _add_curve(chart: go.Figure, curve: Curve, name: str, order: int = 0, band_name: str | None = "95 % band") -> None:
    """Draw each span that the curve supports, with its band unless that has no name. The legend lists the first."""
    for number, (first, last) in enumerate(curve.spans):
        rows = (curve.at >= first) & (curve.at <= last)
        x = curve.at[rows]
        in_legend = number == 0
        if band_name is not None:
            low = np.maximum(100 * curve.low[rows], 1e-15)
            high = 100 * curve.high[rows]
            chart.add_trace(band(x, low, high, band_name, vertical=False).update(showlegend=in_legend))
        chart.add_trace(line(x, 100 * curve.value[rows], name, order, markers=False, showlegend=in_legend))


def fragility(
    title: str,
    monitored: str,
    curve: Curve,
    levels: Sequence[float],
    reading: tuple[float, Probability | None] | None = None,
    height: int = 440,
) -> go.Figure:
    """The curve with its band and triggers, and a reading with its probability, or None if it is not supported."""
    chart = figure(title, monitored, PER_CENT, height)
    _add_curve(chart, curve, "Probability")
    for level in levels:
        trigger = curve.trigger(level)
        if trigger.at is not None:
            per_cent = 100 * trigger.probability
            x = [curve.at[0], trigger.at, trigger.at]
            y = [per_cent, per_cent, _FLOOR]
            chart.add_trace(trigger_line(x, y, levels, trigger.probability))
    if reading is not None:
        _add_reading(chart, *reading)
    return probability_axis(chart, curve.value, levels)


def _add_reading(chart: go.Figure, at: float, probability: Probability | None) -> None:
    if probability is not None:
        marker = {"symbol": "diamond", "size": 15, "color": INK}
        chart.add_trace(line([at], [100 * probability.value], "This reading", mode="markers", marker=marker))
    elif np.isfinite(at):
        style = {"color": INK, "dash": "dash", "width": 2}
        chart.add_trace(line([at, at], [_FLOOR, 100], "This reading: not supported", markers=False, line=style))


def family(title: str, monitored: str, curves: dict[str, Curve]) -> go.Figure:
    """Several named curves together, without their bands."""
    chart = figure(title, monitored, PER_CENT)
    for order, (name, curve) in enumerate(curves.items()):
        _add_curve(chart, curve, name, order, band_name=None)
    return chart


def estimators(fit: Fit, monitored: str, levels: Sequence[float]) -> go.Figure:
    """Both estimators, and the plain share of failures in bins."""
    chart = figure("Both estimators, and the binned check", monitored, PER_CENT)
    _add_curve(chart, fit.curve, f"{(fit.method or '').capitalize()} (used)")
    for name, curve in fit.estimators.items():
        if name != fit.method:
            _add_curve(chart, curve, name.capitalize(), order=1, band_name=None)
    x = [counted.at for counted in fit.check]
    value, low, high = np.reshape([counted.probability.per_cent for counted in fit.check], (-1, 3)).T
    error_bars = {"type": "data", "array": high - value, "arrayminus": value - low, "color": INK, "thickness": 1.2}
    marker = {"symbol": "circle", "size": 7, "color": INK}
    chart.add_trace(line(x, value, "Counted in bins", mode="markers", marker=marker, error_y=error_bars))
    return probability_axis(chart, fit.curve.value, levels)


def histogram(samples: Histogram, monitored: str) -> go.Figure:
    """The monitored value's density among the samples that fail or that stand, with its maximum-entropy fit."""
    title = "Samples that fail" if samples.failed else "Samples that stand"
    chart = figure(title, monitored, "Density", 360)
    x = np.repeat(samples.edges, 2)
    y = np.concatenate([[0], np.repeat(samples.density, 2), [0]])
    chart.add_scatter(x=x, y=y, name="Histogram", mode="none", fill="toself", fillcolor=BAND)
    if samples.fitted is not None:
        style = {"color": MAIN, "width": 2.5}
        chart.add_trace(line(samples.at, samples.fitted, "Maximum entropy", markers=False, line=style))
    return chart.update_yaxes(range=[0, 1.3 * samples.density.max()], autorange=False)


def repeated(curve: Curve, runs: int, size: int, monitored: str) -> go.Figure:
    """The mean and spread of a curve that was fitted ``runs`` times, to ``size`` samples each."""
    chart = figure(f"{runs} runs of {size:,} samples, by maximum entropy", monitored, PER_CENT)
    _add_curve(chart, curve, "Their mean", band_name="Middle 95 % of the runs")
    return chart


def bars(title: str, axis: str, values: dict[str, float]) -> go.Figure:
    """A horizontal bar for each named value, with the one of largest size at the top."""
    names = sorted(values, key=lambda name: abs(values[name]))
    chart = figure(title, axis, "", 130 + 32 * len(names))
    chart.add_bar(
        x=[values[name] for name in names],
        y=[for_chart(name) for name in names],
        orientation="h",
        marker_color=MAIN,
        texttemplate="%{x:.3~g}",
    )
    return chart.update_layout(showlegend=False, yaxis_type="category")
