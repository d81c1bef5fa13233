"""A back-analysis: the section, the fields, each parameter before and after, the trough, the lining and the levels."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go

from georel_core.base.polylines import distances_along
from georel_core.base.records import Array
from georel_core.charts.ground import add_layers, filled, mesh_lines
from georel_core.charts.style import GREY_LINE, INK, MUTED, band, colour_bar, figure, line, to_scale
from georel_core.models.back_analysis.case import BackAnalysisCase
from georel_core.models.back_analysis.result import BackAnalysis, FieldMap, Learnt

_PRIOR_BAND = "#e3e6e9"


def _add_opening(chart: go.Figure, result: BackAnalysis) -> go.Figure:
    """Draw the tunnel and its lining, and put the section to scale."""
    ring = result.setting.columns.lining_m
    x, y = np.vstack([ring, ring[:1]]).T
    chart.add_trace(filled(x, -y, "Tunnel", "white", showlegend=False))
    chart.add_trace(line(x, -y, "Lining", markers=False, line={"color": INK, "width": 3}, showlegend=False))
    return to_scale(chart)


def section(case: BackAnalysisCase, result: BackAnalysis) -> go.Figure:
    """The layers, the mesh, the nailed ground and the tunnel."""
    setting = result.setting
    title = f"Section and mesh: {len(setting.triangles):,} quadratic triangles"
    chart = figure(title, "Offset (m)", "Depth (m)", 480, depth=True)
    half_width = case.tunnel.model_width_m / 2
    add_layers(chart, case.layers, -half_width, half_width)
    corners = setting.triangles[:, :3]
    chart.add_trace(mesh_lines(setting.nodes, corners))
    x, y = setting.nailed_m.T
    marker = {"color": "#c96a00", "size": 3, "symbol": "circle"}
    chart.add_trace(line(x, -y, "Nailed ground", mode="markers", marker=marker))
    return _add_opening(chart, result)


def field(result: BackAnalysis, name: str, field_map: FieldMap, spread: bool) -> go.Figure:
    """A random field's posterior mean in MPa, with the prior's mean in white; or with ``spread``, its posterior sd."""
    contour = go.Contour(
        x=field_map.x_m,
        y=-field_map.y_m,
        connectgaps=True,
        line_width=0.3,
        colorbar=colour_bar("MPa"),
        hovertemplate="%{z:.1f} MPa<extra></extra>",
    )
    if spread:
        title = f"{name}: posterior sd"
        contour.update(z=field_map.sd, colorscale="Purples")
    else:
        title = f"{name}: posterior mean"
        prior_mean = field_map.prior_mean
        reach = float(np.nanmax(np.abs(field_map.mean - prior_mean)))
        contour.update(z=field_map.mean, colorscale="RdBu", zmin=prior_mean - reach, zmax=prior_mean + reach)
    chart = figure(title, "Offset (m)", "Depth (m)", 290, depth=True)
    chart.add_trace(contour)
    return _add_opening(chart, result).update_layout(showlegend=False)


def densities(title: str, runs: Mapping[str, Learnt], height: int = 300) -> go.Figure:
    """One quantity's posterior density in each run, with a prior density for each different CoV."""
    chart = figure(title, "", "", height)
    samples = []
    for run in runs.values():
        samples += [run.prior_samples, run.samples]
    first, last = np.quantile(np.concatenate(samples), [0.001, 0.999]).tolist()
    x = np.linspace(first, last, 200)
    least_width = max((last - first) / 300, 1e-12)

    drawn_covs: set[float] = set()
    for order, (name, run) in enumerate(runs.items()):
        prior_cov = round(run.prior_sd / (abs(run.prior_mean) or 1), 2)
        if prior_cov not in drawn_covs:
            label = "Prior"
            if len(runs) > 1:
                label += f", CoV {100 * prior_cov:.0f} %"
            style = {"color": MUTED, "dash": ("dot", "dashdot")[len(drawn_covs) % 2], "width": 1.6}
            prior = _kernel_density(x, run.prior_samples, least_width)
            chart.add_trace(line(x, prior, label, markers=False, line=style))
            drawn_covs.add(prior_cov)
        chart.add_trace(line(x, _kernel_density(x, run.samples, least_width), name, order, markers=False))
    return chart.update_yaxes(showticklabels=False).update_layout(margin_l=10, title_font_size=15)


def _kernel_density(x: Array, samples: Array, least_width: float) -> Array:
    """The samples' density at x, smoothed by a normal kernel whose sd is 0.3 of theirs."""
    width = max(0.3 * float(samples.std()), least_width)
    kernels = np.exp(-(((x[:, None] - samples) / width) ** 2) / 2)
    return np.asarray(kernels.mean(axis=1) / width / np.sqrt(2 * np.pi))


def _add_prior_and_posterior(chart: go.Figure, x: Array, prior: Array, posterior: Array) -> go.Figure:
    """Draw two bands with their medians. Each is given as its 5, 50 and 95 % points."""
    prior_low, prior_median, prior_high = prior
    low, median, high = posterior
    chart.add_trace(band(x, prior_low, prior_high, "Prior, 90 %", vertical=False).update(fillcolor=_PRIOR_BAND))
    chart.add_trace(band(x, low, high, "Posterior, 90 %", vertical=False))
    chart.add_trace(line(x, prior_median, "Prior median", GREY_LINE, markers=False))
    chart.add_trace(line(x, median, "Posterior median", markers=False))
    return chart


def troughs(result: BackAnalysis) -> go.Figure:
    """The surface's settlement before and after the update, and its readings with bars of twice their error."""
    columns = result.setting.columns
    chart = figure("Settlement at the surface", "Offset (m)", "Settlement (mm)", 440, depth=True)
    _add_prior_and_posterior(chart, columns.offsets_m, columns.trough(result.prior_band), columns.trough(result.band))
    readings = [reading for reading in result.misfits if reading.offset_m is not None]
    if readings:
        x = np.array([reading.offset_m for reading in readings], float)
        y = np.array([reading.value_mm for reading in readings], float)
        errors = np.array([2 * reading.error_mm for reading in readings], float)
        marker = {"symbol": "diamond", "size": 11, "color": INK}
        error_bars = {"type": "data", "array": errors, "color": INK}
        chart.add_trace(line(x, y, "Readings", mode="markers", marker=marker, error_y=error_bars))
    return chart


def lining(result: BackAnalysis) -> list[go.Figure]:
    """Two charts round the lining, before and after the update: its compression, and its bending moment."""
    columns = result.setting.columns
    distance = distances_along(columns.lining_m)
    prior_compression, prior_moment = columns.lining(result.prior_band)
    compression, moment = columns.lining(result.band)
    x_title = "From the crown, anticlockwise (m)"
    compression_chart = figure("Lining: compression", x_title, "kN/m", 380)
    moment_chart = figure("Lining: moment, inner face in tension", x_title, "kN·m/m", 380)
    return [
        _add_prior_and_posterior(compression_chart, distance, prior_compression, compression),
        _add_prior_and_posterior(moment_chart, distance, prior_moment, moment),
    ]


def levels(result: BackAnalysis) -> go.Figure:
    """log₁₀ of each subset level's probability, against the runs made so far."""
    chart = figure("Convergence by level", "Runs so far", "log₁₀ of the level's probability", 340)
    points = [(level.evaluations, np.log10(level.probability)) for level in result.levels]
    x, y = np.array([(0, 0), *points]).T
    return chart.add_trace(line(x, y, "Levels")).update_layout(showlegend=False)
