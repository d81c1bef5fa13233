"""A slope's section with its surfaces, and its factor of safety against the water."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from georel_core.charts.ground import FILLS, filled, label
from georel_core.charts.style import BAND, INK, LIMIT, MAIN, WARNING, band, figure, limit_line, line, separate, to_scale
from georel_core.models.slope_section.case import SectionCase, level_of
from georel_core.models.slope_section.geometry import soil_tops
from georel_core.models.slope_section.model import Slip


def section(
    case: SectionCase, critical: Slip | None = None, worst: Sequence[Slip] = (), water: float | None = None
) -> go.Figure:
    """The soils, the water, the loads and the piezometers, with any surfaces. ``water`` is the input that was read."""
    given = case.section
    chart = figure("The section", "x (m)", "Level (m)", 470)
    corners = given.stations(given.water_m, given.water_high_m, *(soil.top_m for soil in case.soils))
    x = np.union1d(corners, np.linspace(*given.span, 201))
    tops = np.vstack([soil_tops(case, x), np.full(x.size, given.bottom_m)])
    for number, soil in enumerate(case.soils):
        colour = "#c9a9a0" if soil.weak else FILLS[number % len(FILLS)]
        chart.add_trace(filled([*x, *x[::-1]], [*tops[number], *tops[number + 1][::-1]], soil.name, colour))
    surface = given.surface(x)
    if given.pond_m is not None:
        chart.add_trace(filled([*x, *x[::-1]], [*surface, *tops[0][::-1]], "Pond", BAND))
    chart.add_trace(line(x, tops[0], "Ground", markers=False, line={"color": INK, "width": 2}, showlegend=False))

    low, rise = given.water_at(x)
    lines = {"Low water" if given.water_high_m else "Water": (0.0, "dash")} if given.water_m else {}
    if given.water_high_m:
        lines["High water"] = 1.0, "dot"
    if water is not None:
        lines["Water as last read"] = water, "solid"
    for name, (share, dash) in lines.items():
        level = np.where(surface > tops[0], surface, np.minimum(low + share * rise, surface))
        chart.add_trace(line(x, level, name, markers=False, line={"color": MAIN, "dash": dash, "width": 1.6}))
    for number, load in enumerate(case.surcharges):
        along = np.linspace(load.from_m, load.to_m, 9)
        above = level_of(given.ground_m, along) + 0.02 * np.ptp(tops)
        style = {"color": "#8e4a9e", "width": 5}
        chart.add_trace(line(along, above, "Surcharge", markers=False, line=style, showlegend=number == 0))

    if worst:
        name = "Failing surfaces" if worst[-1].factor <= 1 else "The worst surfaces"
        points = np.vstack([np.vstack([slip.points, [np.nan, np.nan]]) for slip in worst]).round(3)
        chart.add_trace(
            line(
                points[:, 0], points[:, 1], name, markers=False, line={"color": WARNING, "width": 0.6}, hoverinfo="skip"
            )
        )
    if critical is not None:
        name = f"Critical, at the means: {critical.factor:.2f}"
        chart.add_trace(
            line(critical.points[:, 0], critical.points[:, 1], name, markers=False, line={"color": LIMIT, "width": 3})
        )
    if case.piezometers:
        across = separate((tip.x_m, tip.x_m) for tip in case.piezometers)
        levels = separate((tip.tip_level_m, float(level_of(given.ground_m, tip.x_m))) for tip in case.piezometers)
        chart.add_trace(line(across, levels, "Piezometers", 2, line={"color": INK, "width": 1}))
    for tip in case.piezometers:
        label(chart, f" {tip.name}", tip.x_m, tip.tip_level_m, "left")
    if case.shear_zone is not None:
        marker = {"symbol": "x", "size": 11, "color": INK}
        shear_x, shear_level = case.shear_point
        chart.add_trace(line([shear_x], [shear_level], "Shear zone", mode="markers", marker=marker))
    return to_scale(chart)


def factors(monitored: str, levels_m: Sequence[float], bands: Sequence[Sequence[float]]) -> go.Figure:
    """The 5, 50 and 95 % points of the factor of safety at each level of the water."""
    low, median, high = np.transpose(bands)
    chart = figure("Factor of safety", monitored, "")
    chart.add_trace(band(levels_m, low, high, "90 % of samples", vertical=False))
    chart.add_trace(line(levels_m, median, "Median", markers=False))
    chart.add_trace(limit_line([levels_m[0], levels_m[-1]], [1, 1], "It slides"))
    return chart
