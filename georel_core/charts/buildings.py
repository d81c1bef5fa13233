"""Buildings beside an excavation: the plan, one sample's strains, and the spread of all of them."""

from typing import TYPE_CHECKING

import numpy as np
import plotly.graph_objects as go

from georel_core.base.text import for_chart
from georel_core.charts.curves import PER_CENT
from georel_core.charts.style import INK, MUTED, colour_bar, figure, line, to_scale
from georel_core.models.buildings.case import BuildingsCase
from georel_core.models.damage import CATEGORIES

if TYPE_CHECKING:  # the report draws the plan without loading the model
    from georel_core.models.buildings.assess import Assessment
    from georel_core.models.buildings.sample import Facades, Sample


def outlines(case: BuildingsCase, title: str = "Plan") -> go.Figure:
    chart, dig = figure(title, "x (m)", "y (m)", 520), case.excavation
    (x, y), wall = np.transpose([dig.start_m, dig.end_m]), {"color": "#6b4f2a", "width": 6}
    chart.add_trace(line(x, y, "The excavation's wall", markers=False, line=wall))
    for one in case.buildings:
        x, y = one.corners[[0, 1, 2, 3, 0]].T
        chart.add_trace(line(x, y, one.name, markers=False, line={"color": INK, "width": 1.2}, showlegend=False))
        where = {"x": one.centre_m[0], "y": one.centre_m[1], "xanchor": "center", "yanchor": "middle"}
        chart.add_annotation(text=for_chart(one.name), showarrow=False, bgcolor="rgba(255,255,255,0.7)", **where)
    return to_scale(chart)


def plan(case: BuildingsCase, sample: "Sample") -> go.Figure:
    chart = outlines(case, "One sample of the ground")
    settlement = go.Contour(
        x=sample.x_m,
        y=sample.y_m,
        z=sample.settlement_mm,
        colorscale="Blues",
        line_width=0,
        colorbar=colour_bar("Greenfield settlement (mm)"),
        hovertemplate="%{z:.1f} mm<extra></extra>",
        hoverongaps=False,
    )
    x, y = np.vstack([one.footings_m for one in sample.buildings]).T
    stiffness = np.concatenate([one.ground_mpa for one in sample.buildings])
    marker = {
        "color": stiffness,
        "colorscale": "YlOrRd_r",
        "size": 9,
        "colorbar": colour_bar("Ground's stiffness (MPa)", x=1.13),
    }
    footings = go.Scatter(
        x=x,
        y=y,
        mode="markers",
        marker=marker,
        showlegend=False,
        hovertemplate="%{marker.color:.1f} MPa<extra></extra>",
    )
    return chart.add_traces([settlement, footings])


def facades(one: "Facades") -> go.Figure:
    """The four façades, unrolled anticlockwise from the front."""
    title = f"{one.name} in this sample: 1 % of it is strained past {one.characteristic_percent:.3f} %"
    chart = figure(title, "Distance round the building (m)", "Height (m)", 260)
    # Each side has its own grid, but they never overlap, so one heat map can hold them all.
    (x, column), (y, row) = (np.unique(np.round(one.place[:, i], 4), return_inverse=True) for i in (0, 1))
    strain = np.full((y.size, x.size), np.nan)
    strain[row, column] = np.round(one.strain_percent, 5)
    scale = {
        "zmin": 0,
        "zmax": 1.3 * one.characteristic_percent,
        "colorscale": "OrRd",
        "colorbar": colour_bar("Tensile (%)"),
    }
    chart.add_trace(
        go.Heatmap(x=x, y=y, z=strain, hoverongaps=False, hovertemplate="%{z:.4f} %<extra></extra>", **scale)
    )
    return chart.update_layout(showlegend=False).update_xaxes(showgrid=False).update_yaxes(showgrid=False)


def exceedance(found: "Assessment") -> go.Figure:
    chart = figure("Probability that the strain is exceeded", "Characteristic tensile strain (%)", PER_CENT)
    shares, reach = np.linspace(0, 1, 201), 0.06
    for order, one in enumerate(one for one in found.buildings if one.strains_percent.size):
        strains = np.quantile(one.strains_percent, shares)
        chart.add_trace(line(strains, 100 * (1 - shares), one.name, order, markers=False))
        reach = max(reach, strains[-2])
    for name, start in CATEGORIES.items():
        if start < reach:
            chart.add_vline(start, line={"color": MUTED, "dash": "dot", "width": 1}, annotation_text=name.capitalize())
    return chart.update_xaxes(range=[0, 1.1 * reach])
