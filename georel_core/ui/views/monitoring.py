"""Where to read settlement: the live map, one point's worth, a proposed layout, and the paper's route."""

from functools import partial
from typing import Any

import numpy as np
import streamlit as st
from pydantic import Field

from georel_core.analyses.soi import MAPS, Soi, SoiOptions
from georel_core.analyses.tunnel import Tunnel
from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.records import Array
from georel_core.base.text import for_markdown
from georel_core.charts import tunnel as charts
from georel_core.models.tunnel.case import Area
from georel_core.models.tunnel.layout import MOST_POINTS
from georel_core.ui import widgets
from georel_core.ui.frame import inputs
from georel_core.ui.frame.page import as_rows
from georel_core.ui.frame.view import View

WHICH_MAP = (
    "Use **information gain** to place points: it is what a reading is expected to tell about damage, over the "
    "readings that can happen there. **Sensitivity of information** (SOI) asks how far a reading within a fixed range "
    "would move the reliability, even where such a reading never happens; use it to see where a surprise would matter."
)


class _Scope(Case):
    building: str | None = Field(None, title="Damage to", description="Any building")
    layout: int = Field(0, ge=0, le=MOST_POINTS, title="Points to propose")
    seed: int = Field(0, ge=0, title="Seed")


def _soi_options(view: View[Any], result: Tunnel) -> SoiOptions:
    """The tunnel's readings, and the map's own choices."""
    scope = view.form(_Scope, "map")
    area = view.form(Area, "map area", result.case.surroundings)
    building, layout, seed = st.columns([2, 1, 1])
    scope.field("building", building, [each.name for each in result.case.buildings])
    scope.field("layout", layout)
    scope.field("seed", seed)
    area.abreast("x_m", "y_m")
    chosen = scope.validated()
    region = area.validated()
    if len(set(region.x_m)) < 2 or len(set(region.y_m)) < 2:
        raise InputError("the map must run from a smaller x and y to a larger.")
    readings = {name: value for name, value in result.options if name in SoiOptions.model_fields}
    fields = {"building": chosen.building, "layout": chosen.layout or None, "seed": chosen.seed}
    return SoiOptions.checked(**readings | fields, region=(*region.x_m, *region.y_m))


def live_map(view: View[Any], result: Tunnel) -> None:
    """The exact map, and beside it what a reading at the chosen point would say."""
    choice = st.container()
    drawing = st.container()
    soi = Soi(result.case, _soi_options(view, result), view.context)
    with choice:
        quantity = inputs.buttons(view.draft, "map.quantity", "Map of", MAPS, "gain_bits")
    try:
        proposed = soi.layout or []
    except InputError as error:
        proposed = []
        widgets.show_error(error)
    best = soi.best_point(quantity)
    point = _clicked_point(view, soi, best)
    marks = {
        "Reading": soi.readings[:, :2],
        "Best point": best,
        "Chosen point": point,
        "Proposed": np.array([(each.x_m, each.y_m) for each in proposed]),
    }
    with drawing:
        left, right = widgets.chart_columns("tunnel_map", [3, 2])
        with left:
            widgets.chart(soi.map_chart(quantity, marks), "tunnel_plan", on_select="rerun", selection_mode="points")
        with right:
            _one_point(soi, point)
        st.caption(WHICH_MAP)
        own_warnings = [warning for warning in soi.warnings if warning not in result.warnings]
        if own_warnings:
            st.info(widgets.bullets(own_warnings))
    if proposed:
        widgets.text_table(soi.text_tables()["Proposed points"])
        widgets.csv_button("Layout", "tunnel", lambda: map(vars, proposed))
    widgets.csv_button("Map", "tunnel", partial(as_rows, soi.map_columns()))


def _clicked_point(view: View[Any], soi: Soi, best: Array) -> Array:
    clicks = st.session_state.get("tunnel_plan", {}).get("selection", {}).get("points", [])
    if clicks:
        view.draft.set("map.point", [clicks[-1]["x"], clicks[-1]["y"]])
    point = np.array(view.draft.get("map.point", best), float).reshape(1, 2)
    return point if soi.area is not None and soi.area.holds(point).all() else best


def _one_point(soi: Soi, point: Array) -> None:
    values = soi.valuation.outlook.at(point)
    ((x_m, y_m),) = point
    worth = f"{values.gain_bits[0]:.3f} bits"
    if np.isfinite(values.soi[0]):
        worth += f", SOI {values.soi[0]:.3f}"
    st.markdown(f"**At ({x_m:z.1f}, {y_m:z.1f}):** {worth}. Click for another point.")
    for number, figure in enumerate(soi.response_charts(point)):
        widgets.chart(figure, f"tunnel_response_{number}")


def paper_route(view: View[Any], result: Tunnel) -> None:
    """The same figures by subset simulation and Kriging."""
    st.markdown(
        "The sensitivity-of-information method reaches the same figures by sampling: subset simulation for the damage, "
        "P(F|Z) = P(Z|F)·P(F)/P(Z) for a reading, and Kriging between points. It is here as a check on the exact route."
    )
    options = _soi_options(view, result)
    exact = Soi(result.case, options, view.context)
    prior, posterior = exact.by_subset_simulation()
    estimates = {"Before readings": prior}
    if len(exact.readings):
        estimates["With the readings"] = posterior
    widgets.text_table(
        [
            {
                "Subset simulation": label,
                "Probability (95 % numerical error)": estimate.probability.with_interval,
                "Evaluations": f"{estimate.evaluations:,}",
            }
            for label, estimate in estimates.items()
        ]
    )
    widgets.show_warnings(posterior.warnings)
    widgets.charts_abreast("subset", charts.subset_levels(prior), charts.convergence(posterior))
    wanted = result.case, options
    if st.button("Map SOI by Kriging", disabled=not exact.valuation.outlook.has_soi):
        st.session_state["tunnel_kriged"] = wanted
    if st.session_state.get("tunnel_kriged") == wanted:
        _kriged(Soi(result.case, options.but(method="kriging"), view.context), exact)


def _kriged(kriged: Soi, exact: Soi) -> None:
    for label, soi in (("Kriging", kriged), ("Exact", exact)):
        if soi.valuation.best:
            x_m, y_m, largest = soi.valuation.best
            st.markdown(for_markdown(f"{label}: the largest SOI is {largest:.3f}, at ({x_m:z.1f}, {y_m:z.1f})."))
    widgets.show_warnings(kriged.warnings)
    left, right = widgets.chart_columns("kriging", [3, 2])
    with left:
        widgets.chart(kriged.map_chart("soi", {}), "kriged_plan")
    with right:
        for number, figure in enumerate(charts.kriging_convergence(kriged.valuation.history)):
            widgets.chart(figure, f"kriging_{number}")
