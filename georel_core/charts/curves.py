"""Charts of a curve of probability against a monitored value. Probabilities are drawn in per cent."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from georel_core.base.probability import Probability, small_percent
from georel_core.base.records import Array
from georel_core.base.text import for_chart
from georel_core.charts.style import BAND, INK, LIMIT, MAIN, band, figure, line
from georel_core.reliability.curves.checks import Histogram
from georel_core.reliability.curves.curve import Curve
from georel_core.reliability.curves.fitting import Fit

PER_CENT = "Probability (%)"
_DASHES = ("dot", "dashdot", "longdash")


def trigger_line(x: Any, y: Any, levels: Sequence[float], level: float) -> go.Scatter:
    rank = sorted(levels, reverse=True).index(level)
    style = {"color": "#a85400" if rank else LIMIT, "dash": _DASHES[-1 - rank % 3], "width": 1.6}
    return line(x, y, f"{small_percent(level)} trigger", markers=False, line=style)


def probability_axis(chart: go.Figure, values: Array, levels: Sequence[float]) -> go.Figure:
    """Logarithmic if a trigger would otherwise be lost on the axis."""
    if levels and min(levels) < 0.005:
        least = min(min(levels) / 10, max(float(np.nanmin(values, initial=1)), min(levels) / 1000))
        ends = [np.floor(np.log10(100 * least)), 2.0]
        return chart.update_yaxes(type="log", range=ends, autorange=False, dtick=1, tickformat="~r")
    return chart.update_yaxes(rangemode="tozero")


def _add_curve(chart: go.Figure, curve: Curve, name: str, order: int = 0, shaded: bool = True) -> None:
    for number, (first, last) in enumerate(curve.spans):
        rows = (curve.at >= first) & (curve.at <= last)
        if shaded:
            low, high = np.maximum(100 * curve.low[rows], 1e-15), 100 * curve.high[rows]
            chart.add_trace(band(curve.at[rows], low, high, "95 % band", False).update(showlegend=not number))
        chart.add_trace(line(curve.at[rows], 100 * curve.value[rows], name, order, False, showlegend=not number))


def fragility(
    title: str,
    monitored: str,
    curve: Curve,
    levels: Sequence[float],
    reading: tuple[float, Probability | None] | None = None,
    height: int = 440,
) -> go.Figure:
    """The curve with its band and triggers. A reading that it does not support is marked as such."""
    chart = figure(title, monitored, PER_CENT, height)
    _add_curve(chart, curve, "Probability")
    for trigger in map(curve.trigger, levels):
        if trigger.at is not None:
            y = 100 * trigger.probability
            chart.add_trace(
                trigger_line([curve.at[0], trigger.at, trigger.at], [y, y, 1e-12], levels, trigger.probability)
            )
    if reading and reading[1]:
        marker = {"symbol": "diamond", "size": 15, "color": INK}
        chart.add_trace(line([reading[0]], [100 * reading[1].value], "This reading", mode="markers", marker=marker))
    elif reading and np.isfinite(reading[0]):
        style = {"color": INK, "dash": "dash", "width": 2}
        chart.add_trace(line([reading[0]] * 2, [1e-12, 100], "This reading: not supported", markers=False, line=style))
    return probability_axis(chart, curve.value, levels)


def family(title: str, monitored: str, curves: dict[str, Curve]) -> go.Figure:
    chart = figure(title, monitored, PER_CENT)
    for order, (name, curve) in enumerate(curves.items()):
        _add_curve(chart, curve, name, order, shaded=False)
    return chart


def estimators(fit: Fit, monitored: str, levels: Sequence[float]) -> go.Figure:
    """Both estimators, and the plain share of failures in bins."""
    chart = figure("Both estimators, and the binned check", monitored, PER_CENT)
    _add_curve(chart, fit.curve, f"{(fit.method or '').capitalize()} (used)")
    for name, curve in fit.estimators.items():
        if name != fit.method:
            _add_curve(chart, curve, name.capitalize(), 1, shaded=False)
    value, low, high = np.reshape([one.probability.per_cent for one in fit.check], (-1, 3)).T
    bars = {"type": "data", "array": high - value, "arrayminus": value - low, "color": INK, "thickness": 1.2}
    marker = {"symbol": "circle", "size": 7, "color": INK}
    chart.add_trace(
        line([one.at for one in fit.check], value, "Counted in bins", mode="markers", marker=marker, error_y=bars)
    )
    return probability_axis(chart, fit.curve.value, levels)


def histogram(shown: Histogram, monitored: str) -> go.Figure:
    chart = figure("Samples that fail" if shown.failed else "Samples that stand", monitored, "Density", 360)
    x, y = np.repeat(shown.edges, 2), np.concatenate([[0], np.repeat(shown.density, 2), [0]])
    chart.add_trace(go.Scatter(x=x, y=y, name="Histogram", mode="none", fill="toself", fillcolor=BAND))
    if shown.fitted is not None:
        chart.add_trace(
            line(shown.at, shown.fitted, "Maximum entropy", markers=False, line={"color": MAIN, "width": 2.5})
        )
    return chart.update_yaxes(range=[0, 1.3 * shown.density.max()], autorange=False)


def repeated(curve: Curve, runs: int, size: int, monitored: str) -> go.Figure:
    chart = figure(f"{runs} runs of {size:,} samples, by maximum entropy", monitored, PER_CENT)
    _add_curve(chart, curve, "Their mean")
    return chart.update_traces(name="Middle 95 % of the runs", selector={"name": "95 % band"})


def bars(title: str, axis: str, values: dict[str, float]) -> go.Figure:
    """Largest at the top."""
    ranked = sorted(values.items(), key=lambda pair: abs(pair[1]))
    chart = figure(title, axis, "", 130 + 32 * len(ranked))
    names, sizes = [for_chart(name) for name, _ in ranked], [size for _, size in ranked]
    chart.add_trace(go.Bar(x=sizes, y=names, orientation="h", marker_color=MAIN, texttemplate="%{x:.3~g}"))
    return chart.update_layout(showlegend=False, yaxis_type="category")
