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
    """The excavation's wall and each building's named outline, to scale."""
    chart = figure(title, "x (m)", "y (m)", 520)
    x, y = np.transpose([case.excavation.start_m, case.excavation.end_m])
    chart.add_trace(line(x, y, "The excavation's wall", markers=False, line={"color": "#6b4f2a", "width": 6}))
    for building in case.buildings:
        x, y = building.corners[[0, 1, 2, 3, 0]].T
        chart.add_trace(line(x, y, building.name, markers=False, line={"color": INK, "width": 1.2}, showlegend=False))
        centre_x, centre_y = building.centre_m
        chart.add_annotation(
            text=for_chart(building.name),
            x=centre_x,
            y=centre_y,
            xanchor="center",
            yanchor="middle",
            showarrow=False,
            bgcolor="rgba(255,255,255,0.7)",
        )
    return to_scale(chart)


def plan(case: BuildingsCase, sample: "Sample") -> go.Figure:
    """One sample's greenfield settlement, and the ground's stiffness under each footing, with the outlines."""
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
    x, y = np.vstack([building.footings_m for building in sample.buildings]).T
    stiffness = np.concatenate([building.ground_mpa for building in sample.buildings])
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


def facades(building: "Facades") -> go.Figure:
    """The tensile strain over a building's four façades, unrolled anticlockwise from the front."""
    title = f"{building.name} in this sample: 1 % of it is strained past {building.characteristic_percent:.3f} %"
    chart = figure(title, "Distance round the building (m)", "Height (m)", 260)
    # Each side has its own grid, but they never overlap, so one heat map can hold them all.
    x, column = np.unique(np.round(building.place[:, 0], 4), return_inverse=True)
    y, row = np.unique(np.round(building.place[:, 1], 4), return_inverse=True)
    strain = np.full((y.size, x.size), np.nan)
    strain[row, column] = np.round(building.strain_percent, 5)
    chart.add_heatmap(
        x=x,
        y=y,
        z=strain,
        zmin=0,
        zmax=1.3 * building.characteristic_percent,
        colorscale="OrRd",
        colorbar=colour_bar("Tensile (%)"),
        hoverongaps=False,
        hovertemplate="%{z:.4f} %<extra></extra>",
    )
    return chart.update_layout(showlegend=False).update_xaxes(showgrid=False).update_yaxes(showgrid=False)


def exceedance(assessment: "Assessment") -> go.Figure:
    """Each building's probability of exceeding a characteristic strain, with the start of each damage category."""
    chart = figure("Probability that the strain is exceeded", "Characteristic tensile strain (%)", PER_CENT)
    shares = np.linspace(0, 1, 201)
    largest_shown = 0.06
    sampled = [building for building in assessment.buildings if building.strains_percent.size]
    for order, building in enumerate(sampled):
        strains = np.quantile(building.strains_percent, shares)
        chart.add_trace(line(strains, 100 * (1 - shares), building.name, order, markers=False))
        largest_shown = max(largest_shown, strains[-2])  # the 99.5 % point
    for name, start in CATEGORIES.items():
        if start < largest_shown:
            chart.add_vline(start, line={"color": MUTED, "dash": "dot", "width": 1}, annotation_text=name.capitalize())
    return chart.update_xaxes(range=[0, 1.1 * largest_shown])
