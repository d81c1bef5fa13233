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


def convergence(found: Comparison, output: int, by_time: bool) -> go.Figure:
    along = "Seconds of work" if by_time else "Runs of the full model"
    chart, reach = figure(f"Estimate and 95 % interval against {'time' if by_time else 'runs'}", along, PER_CENT), []
    for run in found.runs:
        x = [stage.seconds if by_time else stage.evaluations for stage in run.history]
        value, low, high = np.array([stage.figures[output].probability.per_cent for stage in run.history]).T
        bars = {"type": "data", "array": high - value, "arrayminus": value - low, "thickness": 1}
        chart.add_trace(line(x, value, METHODS[run.method], _ORDER[run.method], error_y=bars, line_width=1.8))
        reach += x
    if found.exact is not None:
        chart.add_trace(limit_line([min(reach), max(reach)], [100 * found.exact] * 2, "Exact"))
    return chart.update_xaxes(type="log", dtick=1 if max(reach) > 500 * min(reach) else "D2", tickformat="~g")


def rates(found: Comparison, output: int) -> go.Figure:
    chart = figure("How fast the interval narrows", "log₂ runs", "log₂ half-width")
    for run in found.runs:
        if not (known := run.half_widths(output)):
            continue
        x, y = np.log2(known).T
        rate, order = run.rate(output), _ORDER[run.method]
        name = METHODS[run.method] + (f" ({rate[0]:.2f})" if rate else "")
        chart.add_trace(line(x, y, name, order, mode="markers", legendgroup=name))
        if rate:
            chart.add_trace(
                line(x, rate[1] + rate[0] * x, name, order, False, legendgroup=name, showlegend=False, line_width=1.5)
            )
    return chart


def fidelities(pilot: Pilot, output: int) -> go.Figure:
    title = f"The pilot: a correlation of {pilot.correlation[output]:.2f} in failure"
    chart = figure(title, "Cheap model's margin (failure is below 0)", "Full model's margin")
    marker = {"color": MAIN, "size": 5, "opacity": 0.7}
    chart.add_trace(line(pilot.cheap[:, output], pilot.costly[:, output], "Runs", mode="markers", marker=marker))
    return chart.update_layout(showlegend=False).update_xaxes(zerolinecolor=MUTED).update_yaxes(zerolinecolor=MUTED)


def point_set(name: str, points: Array) -> go.Figure:
    chart = figure(name, "", "", 300).add_trace(line(points[:, 0], points[:, 1], name, mode="markers"))
    square = {
        "range": [0, 1],
        "autorange": False,
        "dtick": 0.125,
        "showticklabels": False,
        "mirror": True,
        "constrain": "domain",
    }
    return chart.update_layout(
        showlegend=False, xaxis=square, yaxis={**square, "scaleanchor": "x"}, margin={"l": 10, "b": 10}
    )
