"""A back-analysis: the section, the fields, each parameter before and after, the trough, the lining and the levels."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go

from georel_core.charts.ground import add_layers, filled, mesh_lines
from georel_core.charts.style import INK, MUTED, band, colour_bar, figure, line, to_scale
from georel_core.models.back_analysis.case import BackAnalysisCase
from georel_core.models.back_analysis.result import BackAnalysis, FieldMap, Learnt

_PRIOR_BAND = "#e3e6e9"


def _opening(chart: go.Figure, found: BackAnalysis) -> go.Figure:
    x, y = np.vstack([ring := found.setting.columns.lining_m, ring[:1]]).T
    chart.add_trace(filled(x, -y, "Tunnel", "white", showlegend=False))
    return to_scale(
        chart.add_trace(line(x, -y, "Lining", markers=False, line={"color": INK, "width": 3}, showlegend=False))
    )


def section(case: BackAnalysisCase, found: BackAnalysis) -> go.Figure:
    setting, half = found.setting, case.tunnel.model_width_m / 2
    chart = figure(
        f"Section and mesh: {len(setting.triangles):,} quadratic triangles", "Offset (m)", "Depth (m)", 480, True
    )
    add_layers(chart, case.layers, -half, half)
    chart.add_trace(mesh_lines(setting.nodes, setting.triangles[:, :3]))
    x, y = setting.nailed_m.T
    chart.add_trace(
        line(x, -y, "Nailed ground", mode="markers", marker={"color": "#c96a00", "size": 3, "symbol": "circle"})
    )
    return _opening(chart, found)


def field(found: BackAnalysis, name: str, one: FieldMap, spread: bool) -> go.Figure:
    chart = figure(f"{name}: posterior {'sd' if spread else 'mean'}", "Offset (m)", "Depth (m)", 290, True)
    reach = float(np.nanmax(np.abs(one.mean - one.prior_mean)))  # the prior's mean is white
    scale = (
        {"colorscale": "Purples"}
        if spread
        else {"colorscale": "RdBu", "zmin": one.prior_mean - reach, "zmax": one.prior_mean + reach}
    )
    shown = {
        "connectgaps": True,
        "line_width": 0.3,
        "colorbar": colour_bar("MPa"),
        "hovertemplate": "%{z:.1f} MPa<extra></extra>",
    }
    chart.add_trace(go.Contour(x=one.x_m, y=-one.y_m, z=one.sd if spread else one.mean, **scale, **shown))
    return _opening(chart, found).update_layout(showlegend=False)


def densities(title: str, runs: Mapping[str, Learnt], height: int = 300) -> go.Figure:
    """Each run's posterior, with each different prior."""
    chart, seen = figure(title, "", "", height), set[float]()
    everything = np.concatenate([part for one in runs.values() for part in (one.prior_samples, one.samples)])
    first, last = np.quantile(everything, [0.001, 0.999]).tolist()
    x = np.linspace(first, last, 200)

    def smooth(samples: np.ndarray) -> np.ndarray:
        width = max(0.3 * float(samples.std()), (last - first) / 300, 1e-12)
        return np.asarray(
            np.exp(-(((x[:, None] - samples) / width) ** 2) / 2).mean(axis=1) / width / np.sqrt(2 * np.pi)
        )

    for order, (name, one) in enumerate(runs.items()):
        if (prior := round(one.prior_sd / (abs(one.prior_mean) or 1), 2)) not in seen:
            style = {"color": MUTED, "dash": ("dot", "dashdot")[len(seen) % 2], "width": 1.6}
            chart.add_trace(
                line(
                    x,
                    smooth(one.prior_samples),
                    "Prior" + f", CoV {100 * prior:.0f} %" * (len(runs) > 1),
                    markers=False,
                    line=style,
                )
            )
            seen.add(prior)
        chart.add_trace(line(x, smooth(one.samples), name, order, False))
    return chart.update_yaxes(showticklabels=False).update_layout(margin_l=10, title_font_size=15)


def _before_and_after(chart: go.Figure, x: np.ndarray, before: np.ndarray, after: np.ndarray) -> go.Figure:
    chart.add_trace(band(x, before[0], before[2], "Prior, 90 %", False).update(fillcolor=_PRIOR_BAND))
    chart.add_trace(band(x, after[0], after[2], "Posterior, 90 %", False))
    return chart.add_traces(
        [line(x, before[1], "Prior median", 4, False), line(x, after[1], "Posterior median", 0, False)]
    )


def troughs(found: BackAnalysis) -> go.Figure:
    columns = found.setting.columns
    chart = figure("Settlement at the surface", "Offset (m)", "Settlement (mm)", 440, True)
    _before_and_after(chart, columns.offsets_m, columns.trough(found.prior_band), columns.trough(found.band))
    if read := [one for one in found.misfits if one.offset_m is not None]:
        x, y, errors = np.array([(one.offset_m, one.value_mm, 2 * one.error_mm) for one in read]).T
        marker = {"symbol": "diamond", "size": 11, "color": INK}
        chart.add_trace(
            line(
                x, y, "Readings", mode="markers", marker=marker, error_y={"type": "data", "array": errors, "color": INK}
            )
        )
    return chart


def lining(found: BackAnalysis) -> list[go.Figure]:
    columns = found.setting.columns
    around = np.append(0, np.linalg.norm(np.diff(columns.lining_m, axis=0), axis=1).cumsum())
    titles = ("Lining: compression", "kN/m"), ("Lining: moment, inner face in tension", "kN·m/m")
    return [
        _before_and_after(figure(title, "From the crown, anticlockwise (m)", unit, 380), around, before, after)
        for (title, unit), before, after in zip(
            titles, columns.lining(found.prior_band), columns.lining(found.band), strict=True
        )
    ]


def levels(found: BackAnalysis) -> go.Figure:
    chart = figure("Convergence by level", "Runs so far", "log₁₀ of the level's probability", 340)
    x, y = np.array([(0, 0), *((one.evaluations, np.log10(one.probability)) for one in found.levels)]).T
    return chart.add_trace(line(x, y, "Levels")).update_layout(showlegend=False)
