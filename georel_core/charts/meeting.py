"""What a review meeting asks: where a reading is heading, the wall as a whole, and its bending."""

from datetime import datetime, timedelta

import numpy as np
import plotly.graph_objects as go

from georel_core.base.records import Array, Times
from georel_core.base.text import for_chart
from georel_core.charts.series import series_line
from georel_core.charts.site import with_levels
from georel_core.charts.style import INK, MAIN, band, colour_bar, figure, limit_line, line
from georel_core.models.forecast.outlook import Outlook
from georel_core.models.wall.bending import Curvature, WallSection
from georel_core.site.setup import Instrument, Setup
from georel_core.site.whole_wall import WholeWall

_SHOWN_DAYS = 120


def forecast(setup: Setup, entry: Instrument, times: Times, values: Array, outlook: Outlook | None) -> go.Figure:
    """An instrument's recent readings and its levels, with the forecast if there is one."""
    chart, first, last = _ahead(entry.name, entry.unit, times, values, outlook)
    return with_levels(chart, setup, entry, first, last, values)


def forecast_to_limit(name: str, times: Times, values: Array, outlook: Outlook, limit_mm: float | None) -> go.Figure:
    """For a casing that has a limit in place of a site's levels."""
    chart, first, last = _ahead(name, "mm", times, values, outlook)
    if limit_mm is not None:
        chart.add_trace(limit_line([first, last], [np.copysign(limit_mm, values[-1])] * 2, "Limit"))
    return chart


def _ahead(
    name: str, unit: str, times: Times, values: Array, outlook: Outlook | None
) -> tuple[go.Figure, datetime, datetime]:
    """The chart, and the times at its two ends."""
    recent = times >= min(times[-1] - np.timedelta64(_SHOWN_DAYS, "D"), times[-min(12, times.size)])
    chart, last = figure("Forecast" if outlook and outlook.days else "Readings", "", unit), times[-1].item()
    if outlook and outlook.days:
        dates, (low, middle, high) = [outlook.start + timedelta(days=day) for day in outlook.days], outlook.band
        median = line(dates, middle, "Forecast", markers=False, line={"color": MAIN, "dash": "dot", "width": 2})
        chart.add_traces([band(dates, low, high, "90 % band", False), median])
        last = dates[-1]
    return chart.add_trace(series_line(times[recent], values[recent], name)), times[recent][0].item(), last


def inverse_velocity(outlook: Outlook, unit: str) -> go.Figure:
    chart = figure("Inverse velocity", "", f"Days for each {unit}").update_yaxes(rangemode="tozero")
    if (found := outlook.speeding) is not None:
        dates, inverse = [outlook.start + timedelta(days=day) for day in found.days], 1 / np.abs(found.rates)
        chart.add_trace(line(dates, inverse, "1/rate"))
        if found.zero_in_days is not None and found.zero_in_days < 365:
            chart.add_trace(
                limit_line(
                    [dates[-1], outlook.start + timedelta(days=found.zero_in_days)],
                    [inverse[-1], 0],
                    "If it goes on so",
                )
            )
    return chart


def elevation(wall: WholeWall) -> go.Figure:
    """The size of the movement, straight from each casing to the next."""
    casings, levelled = wall.casings, wall.casings[0].top_m is not None
    heights = [
        (one.top_m or 0) - np.array(one.part.depth_m) if levelled else np.array(one.part.depth_m) for one in casings
    ]
    y = np.linspace(min(one.min() for one in heights), max(one.max() for one in heights), 60)
    columns = [
        np.interp(y, np.sort(at), np.abs(one.part.mm)[np.argsort(at)], np.nan, np.nan)
        for at, one in zip(heights, casings, strict=True)
    ]
    along = "Along the casings (m)" if wall.positioned else "Casings, evenly spaced"
    chart = figure(
        "Elevation of the wall, interpolated between casings",
        along,
        "Elevation (m)" if levelled else "Depth (m)",
        440,
        not levelled,
    )
    x = [one.along_m for one in casings]
    scale = {
        "colorscale": "YlOrRd",
        "colorbar": colour_bar("Movement (mm)"),
        "hovertemplate": "%{z:.1f} mm<extra></extra>",
    }
    chart.add_trace(go.Contour(x=x, y=y, z=np.transpose(columns), line_width=0.3, showlegend=False, **scale))
    lines = [(one.along_m, end) for one, at in zip(casings, heights, strict=True) for end in (at[0], at[-1], None)]
    chart.add_trace(
        line([x for x, _ in lines], [y for _, y in lines], "Casings", markers=False, line={"color": INK, "width": 1.5})
    )
    ticks = {
        "tickvals": x,
        "ticktext": [for_chart(one.name) + f"<br>{one.along_m:.0f}" * wall.positioned for one in casings],
    }
    return chart.update_xaxes(**ticks).update_layout(showlegend=False)


def curvature(found: Curvature) -> go.Figure:
    low, middle, high = found.band
    chart = figure("Curvature", "1/km", "Depth (m)", 480, True)
    return chart.add_traces(
        [band(found.depth_m, low, high, "90 % band", True), line(middle, found.depth_m, "Median", markers=False)]
    )


def moments(found: Curvature, section: WallSection) -> go.Figure:
    chart, depth = figure("Bending moment", "kN·m/m", "Depth (m)", 480, True), found.depth_m
    for order, (name, stiffness) in enumerate(
        (("Cracked", section.cracked_mn_m2), ("Uncracked", section.uncracked_mn_m2))
    ):
        low, middle, high = stiffness * found.band
        chart.add_trace(band(depth, low, high, "90 % band", True).update(showlegend=not order))
        chart.add_trace(line(middle, depth, name, order, False))
    x = [side * section.capacity_knm for side in (-1, -1, 0, 1, 1)]
    return chart.add_trace(limit_line(x, [depth[0], depth[-1], None, depth[0], depth[-1]], "Capacity"))
