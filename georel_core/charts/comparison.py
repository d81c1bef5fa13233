"""The figures of Zhao and DeJong (2023), for any comparison of methods. A method keeps its look in all of them."""

import numpy as np
import plotly.graph_objects as go

from georel_core.base.records import Array
from georel_core.charts.curves import PER_CENT
from georel_core.charts.style import MAIN, MUTED, figure, limit_line, line
from georel_core.models.compare.comparison import Comparison
from georel_core.reliability.methods.results import Pilot
from georel_core.reliability.methods.simulate import METHODS

_ORDER = {method: order for order, method in enumerate(METHODS)}


def convergence(comparison: Comparison, output: int, by_time: bool) -> go.Figure:
    """Each method's estimate of one output, with its interval, against the seconds or the runs that it has used."""
    if by_time:
        chart = figure("Estimate and 95 % interval against time", "Seconds of work", PER_CENT)
    else:
        chart = figure("Estimate and 95 % interval against runs", "Runs of the full model", PER_CENT)
    every_cost = []
    for run in comparison.runs:
        costs = [stage.seconds if by_time else stage.evaluations for stage in run.history]
        value, low, high = np.array([stage.figures[output].probability.per_cent for stage in run.history]).T
        error_bars = {"type": "data", "array": high - value, "arrayminus": value - low, "thickness": 1}
        chart.add_trace(line(costs, value, METHODS[run.method], _ORDER[run.method], error_y=error_bars, line_width=1.8))
        every_cost += costs
    least = min(every_cost)
    most = max(every_cost)
    if comparison.exact is not None:
        chart.add_trace(limit_line([least, most], [100 * comparison.exact] * 2, "Exact"))
    tick_step = 1 if most > 500 * least else "D2"  # powers of ten alone, or with 2 and 5 between them
    return chart.update_xaxes(type="log", dtick=tick_step, tickformat="~g")


def rates(comparison: Comparison, output: int) -> go.Figure:
    """Each method's half-width against its runs on log₂ scales, with a fitted line whose slope is in the legend."""
    chart = figure("How fast the interval narrows", "log₂ runs", "log₂ half-width")
    for run in comparison.runs:
        half_widths = run.half_widths(output)
        if not half_widths:
            continue
        x, y = np.log2(half_widths).T
        name = METHODS[run.method]
        order = _ORDER[run.method]
        rate = run.rate(output)
        if rate is None:
            chart.add_trace(line(x, y, name, order, mode="markers", legendgroup=name))
            continue
        slope, intercept = rate
        name += f" ({slope:.2f})"
        fitted = intercept + slope * x
        chart.add_trace(line(x, y, name, order, mode="markers", legendgroup=name))
        chart.add_trace(line(x, fitted, name, order, markers=False, legendgroup=name, showlegend=False, line_width=1.5))
    return chart


def fidelities(pilot: Pilot, output: int) -> go.Figure:
    """The full model's margin against the low-fidelity model's, in each run of the pilot."""
    title = f"The pilot: a correlation of {pilot.correlation[output]:.2f} in failure"
    chart = figure(title, "Cheap model's margin (failure is below 0)", "Full model's margin")
    marker = {"color": MAIN, "size": 5, "opacity": 0.7}
    chart.add_trace(line(pilot.cheap[:, output], pilot.costly[:, output], "Runs", mode="markers", marker=marker))
    return chart.update_layout(showlegend=False).update_xaxes(zerolinecolor=MUTED).update_yaxes(zerolinecolor=MUTED)


def point_set(name: str, points: Array) -> go.Figure:
    """The first two coordinates of a sampling method's points, in the unit square."""
    chart = figure(name, "", "", 300)
    chart.add_trace(line(points[:, 0], points[:, 1], name, mode="markers"))
    unit_axis = {
        "range": [0, 1],
        "autorange": False,
        "dtick": 0.125,
        "showticklabels": False,
        "mirror": True,
        "constrain": "domain",
    }
    return chart.update_layout(
        showlegend=False, xaxis=unit_axis, yaxis={**unit_axis, "scaleanchor": "x"}, margin={"l": 10, "b": 10}
    )
