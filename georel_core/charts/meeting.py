"""What a review meeting asks: where a reading is heading, the wall as a whole, and its bending."""

from datetime import datetime, timedelta

import numpy as np
import plotly.graph_objects as go

from georel_core.base.records import Array, Times
from georel_core.base.text import for_chart, shortened
from georel_core.charts.series import series_line
from georel_core.charts.site import with_levels
from georel_core.charts.style import INK, MAIN, band, colour_bar, figure, limit_line, line, separate
from georel_core.models.forecast.outlook import Outlook
from georel_core.models.wall.bending import Curvature, WallSection
from georel_core.site.faces import Face
from georel_core.site.setup import Instrument, Setup

_SHOWN_DAYS = 120
_LETTERS_ACROSS = 130  # of an elevation's axis
_FEWEST_SHOWN = 12  # readings, however old they are


def forecast(setup: Setup, instrument: Instrument, times: Times, values: Array, outlook: Outlook | None) -> go.Figure:
    """An instrument's recent readings and its levels, with the forecast if there is one."""
    chart, first, last = _recent_and_forecast(instrument.name, instrument.unit, times, values, outlook)
    return with_levels(chart, setup, instrument, first, last, values)


def forecast_to_limit(name: str, times: Times, values: Array, outlook: Outlook, limit_mm: float | None) -> go.Figure:
    """The same for a casing that has a limit in place of a site's levels. It is drawn on the last reading's side."""
    chart, first, last = _recent_and_forecast(name, "mm", times, values, outlook)
    if limit_mm is not None:
        signed_limit = np.copysign(limit_mm, values[-1])
        chart.add_trace(limit_line([first, last], [signed_limit, signed_limit], "Limit"))
    return chart


def _recent_and_forecast(
    name: str, unit: str, times: Times, values: Array, outlook: Outlook | None
) -> tuple[go.Figure, datetime, datetime]:
    """The chart, and the times at its two ends."""
    if outlook is not None and outlook.days:
        chart = figure("Forecast", "", unit)
        dates = [outlook.start + timedelta(days=day) for day in outlook.days]
        low, median, high = outlook.band
        chart.add_trace(band(dates, low, high, "90 % band", vertical=False))
        chart.add_trace(line(dates, median, "Forecast", markers=False, line={"color": MAIN, "dash": "dot", "width": 2}))
        last = dates[-1]
    else:
        chart = figure("Readings", "", unit)
        last = times[-1].item()
    since = min(times[-1] - np.timedelta64(_SHOWN_DAYS, "D"), times[-min(_FEWEST_SHOWN, times.size)])
    recent = times >= since
    chart.add_trace(series_line(times[recent], values[recent], name))
    return chart, times[recent][0].item(), last


def inverse_velocity(outlook: Outlook, unit: str) -> go.Figure:
    """1/rate against time for an accelerating instrument, carried on to zero if that is within a year."""
    chart = figure("Inverse velocity", "", f"Days for each {unit}").update_yaxes(rangemode="tozero")
    speeding = outlook.speeding
    if speeding is None:
        return chart
    dates = [outlook.start + timedelta(days=day) for day in speeding.days]
    inverse = 1 / np.abs(speeding.rates)
    chart.add_trace(line(dates, inverse, "1/rate"))
    if speeding.zero_in_days is not None and speeding.zero_in_days < 365:
        zero_date = outlook.start + timedelta(days=speeding.zero_in_days)
        chart.add_trace(limit_line([dates[-1], zero_date], [inverse[-1], 0], "If it goes on so"))
    return chart


def elevation(wall: Face) -> go.Figure:
    """A contour of the size of the movement over the wall's face, interpolated from each casing to the next.

    It is drawn against elevation if the casings' tops have one, and otherwise against depth.
    """
    casings = wall.casings
    by_elevation = casings[0].top_m is not None
    chart = figure(
        f"Elevation of {for_chart(wall.name)}, interpolated between casings",
        "Chainage (m)" if wall.positioned else "Casings, evenly spaced",
        "Elevation (m)" if by_elevation else "Depth (m)",
        440,
        depth=not by_elevation,
    )
    x = [casing.along_m for casing in casings]
    readings_y = []
    for casing in casings:
        depth = np.array(casing.part.depth_m)
        if by_elevation:
            readings_y.append((casing.top_m or 0) - depth)
        else:
            readings_y.append(depth)

    grid_y = np.linspace(min(y.min() for y in readings_y), max(y.max() for y in readings_y), 60)
    columns = []
    for casing, y in zip(casings, readings_y, strict=True):
        rising = np.argsort(y)
        columns.append(np.interp(grid_y, y[rising], np.abs(casing.part.mm)[rising], left=np.nan, right=np.nan))
    chart.add_contour(
        x=x,
        y=grid_y,
        z=np.transpose(columns),
        line_width=0.3,
        showlegend=False,
        colorscale="YlOrRd",
        colorbar=colour_bar("Movement (mm)"),
        hovertemplate="%{z:.1f} mm<extra></extra>",
    )

    casings_x = np.repeat(x, 3).tolist()
    casings_y = separate((y[0], y[-1]) for y in readings_y)
    chart.add_trace(line(casings_x, casings_y, "Casings", markers=False, line={"color": INK, "width": 1.5}))
    ticks = _casing_ticks(wall)
    return chart.update_xaxes(tickvals=list(ticks), ticktext=list(ticks.values())).update_layout(showlegend=False)


def _casing_ticks(wall: Face) -> dict[float, str]:
    """By chainage, the names of as many casings as have room."""
    names = [shortened(casing.name, 18) for casing in wall.casings]
    along_m = np.array([casing.along_m for casing in wall.casings])
    room_m = np.ptp(along_m) * (max(map(len, names)) + 8) / _LETTERS_ACROSS
    ticks: dict[float, str] = {}
    for name, at_m in zip(names, along_m.tolist(), strict=True):
        if all(abs(at_m - other_m) >= room_m for other_m in ticks):
            ticks[at_m] = for_chart(name) + (f"<br>{at_m:.0f}" if wall.positioned else "")
    return ticks


def curvature(bending: Curvature) -> go.Figure:
    """The wall's median curvature against depth, with its 90 % band."""
    chart = figure("Curvature", "1/km", "Depth (m)", 480, depth=True)
    low, median, high = bending.band
    chart.add_trace(band(bending.depth_m, low, high, "90 % band", vertical=True))
    chart.add_trace(line(median, bending.depth_m, "Median", markers=False))
    return chart


def moments(bending: Curvature, section: WallSection) -> go.Figure:
    """M = EI·κ against depth for the cracked and the uncracked section, with the capacity on both sides."""
    chart = figure("Bending moment", "kN·m/m", "Depth (m)", 480, depth=True)
    depth = bending.depth_m
    stiffnesses = {"Cracked": section.cracked_mn_m2, "Uncracked": section.uncracked_mn_m2}
    for order, (name, stiffness) in enumerate(stiffnesses.items()):
        low, median, high = stiffness * bending.band
        chart.add_trace(band(depth, low, high, "90 % band", vertical=True).update(showlegend=order == 0))
        chart.add_trace(line(median, depth, name, order, markers=False))
    capacity = section.capacity_knm
    x = [-capacity, -capacity, 0.0, capacity, capacity]
    y = [depth[0], depth[-1], None, depth[0], depth[-1]]
    return chart.add_trace(limit_line(x, y, "Capacity"))
