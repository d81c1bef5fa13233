"""Where to read settlement: the live map, one point's worth, a proposed layout, and the paper's route."""

from dataclasses import dataclass

import numpy as np
import streamlit as st

from georel_core.base.errors import InputError
from georel_core.base.records import Array
from georel_core.base.text import for_markdown
from georel_core.charts import tunnel as charts
from georel_core.models.tunnel.case import Area
from georel_core.models.tunnel.layout import MOST_POINTS
from georel_core.models.tunnel.search import Valuation
from georel_core.ui.tunnel import runs
from georel_core.ui.tunnel.runs import Given
from georel_core.ui.widgets import bullets, chart, chart_columns, csv_button, show_error, text_table

_MAPS = {
    "Information gain (bits)": "gain_bits",
    "Sensitivity of information": "soi",
    "Expected settlement (mm)": "settlement_mm",
}
_WHICH = (
    "Use **information gain** to place points: it is what a reading is expected to tell about damage, over the "
    "readings that can happen there. **Sensitivity of information** (SOI) asks how far a reading within a fixed range "
    "would move the reliability, even where such a reading never happens; use it to see where a surprise would matter."
)


@dataclass(frozen=True)
class Scope:
    area: Area
    building: str | None
    seed: int


def _scope(given: Given) -> Scope:
    around, places = given.case.surroundings, st.columns([2, 1, 1, 1, 1, 1])
    names = [building.name for building in given.case.buildings]
    building = places[0].selectbox(
        "Damage to", names, None, placeholder="Any building", key="tunnel_building", persist_state="page"
    )
    labels = "Map: x from", "x to", "y from", "y to"
    x0, x1, y0, y1 = (
        place.number_input(label, value=value, step=5.0, format="%.10g", key=f"{label}{around}", persist_state="page")
        for place, label, value in zip(places[1:], labels, (*around.x_m, *around.y_m), strict=False)
    )
    if x0 >= x1 or y0 >= y1:
        raise InputError("the map must run from a smaller x and y to a larger.")
    return Scope(
        Area.checked(x_m=(x0, x1), y_m=(y0, y1)),
        building,
        places[5].number_input("Seed", 0, 10**6, key="tunnel_seed", persist_state="page"),
    )


def live_map(given: Given) -> None:
    chosen = _scope(given)
    found = runs.exact_map(given, chosen.area, chosen.building)
    values, known = found.values, found.outlook.known
    left, right = st.columns([3, 1], vertical_alignment="bottom")
    title = left.radio("Map of", list(_MAPS), horizontal=True, key="tunnel_map", persist_state="page")
    count = right.number_input("Points to propose", 0, MOST_POINTS, key="tunnel_points", persist_state="page")
    try:
        proposed = runs.layout(given, chosen.area, chosen.building, count, chosen.seed) if count else []
    except InputError as error:
        proposed = []
        show_error(error)
    if own := [warning for warning in found.warnings if warning not in known.warnings]:
        st.info(bullets(own))
    shown = getattr(values, _MAPS[title])
    best = (
        np.array([found.best[:2]])
        if found.best and _MAPS[title] == "soi"
        else values.points[[values.gain_bits.argmax()]]
    )
    clicks = st.session_state.get("tunnel_plan", {}).get("selection", {}).get("points", [])
    if clicks:
        st.session_state["tunnel_point"] = np.array([[clicks[-1]["x"], clicks[-1]["y"]]], float)
    point = st.session_state.get("tunnel_point", best)
    point = point if chosen.area.holds(point).all() else best
    marks = {"Reading": given.readings[:, :2], "Best point": best, "Chosen point": point}
    marks["Proposed"] = np.array([(one.x_m, one.y_m) for one in proposed])
    left, right = chart_columns("tunnel_map", [3, 2])
    with left:
        chart(
            charts.plan(given.case, chosen.area, title, shown, marks),
            "tunnel_plan",
            on_select="rerun",
            selection_mode="points",
        )
    with right:
        _one_point(found, point)
    st.caption(_WHICH)
    if proposed:
        text_table(
            [
                {
                    "Point": i,
                    "x, y (m)": f"{one.x_m:z.1f}, {one.y_m:z.1f}",
                    "Adds (bits, 95 % sampling error)": f"{one.gain_bits:.3f} ± {one.gain_error_bits:.3f}",
                    "All so far (bits)": f"{one.total_bits:.3f}",
                }
                for i, one in enumerate(proposed, 1)
            ]
        )
    columns = {
        "x_m": values.points[:, 0],
        "y_m": values.points[:, 1],
        **{f: getattr(values, f) for f in _MAPS.values()},
    }
    with st.container(horizontal=True):
        csv_button(
            "Map", "tunnel", lambda: (dict(zip(columns, r, strict=True)) for r in zip(*columns.values(), strict=True))
        )
        if proposed:
            csv_button("Layout", "tunnel", lambda: map(vars, proposed))


def _one_point(found: Valuation, point: Array) -> None:
    outlook, one = found.outlook, found.outlook.at(point)
    errors = outlook.case.readings
    soi = f", SOI {one.soi[0]:.3f}" if np.isfinite(one.soi[0]) else ""
    st.markdown(
        f"**At ({point[0, 0]:z.1f}, {point[0, 1]:z.1f}):** {one.gain_bits[0]:.3f} bits{soi}. Click for another point."
    )
    readings = np.linspace(
        min(0, errors.range_mm[0]), max(errors.range_mm[1], 2.2 * one.settlement_mm[0] + 2 * errors.sd_mm), 90
    )
    probability, r_up, density = outlook.response(point, readings)
    first, second = charts.response(readings, probability, r_up, density, float(outlook.split[0].sum()))
    chart(first, "tunnel_response")
    if outlook.has_soi:
        chart(second, "tunnel_r_up")


def paper_route(given: Given) -> None:
    chosen = _scope(given)
    st.markdown(
        "The sensitivity-of-information method reaches the same figures by sampling: subset simulation for the damage, "
        "P(F|Z) = P(Z|F)·P(F)/P(Z) for a reading, and Kriging between points. It is here as a check on the exact route."
    )
    prior, posterior = runs.subset(given, chosen.building, chosen.seed)
    exact = runs.exact_map(given, chosen.area, chosen.building)
    estimates = {"Before readings": prior, **({"With the readings": posterior} if len(given.readings) else {})}
    text_table(
        [
            {
                "Subset simulation": label,
                "Probability (95 %)": one.probability.with_interval,
                "Evaluations": f"{one.evaluations:,}",
            }
            for label, one in estimates.items()
        ]
    )
    if posterior.warnings:
        st.warning(bullets(posterior.warnings))
    for place, figure in zip(
        chart_columns("subset"), (charts.subset_levels(prior), charts.convergence(posterior)), strict=True
    ):
        with place:
            chart(figure, figure.layout.title.text)
    wanted = given.key, chosen
    if st.button("Map SOI by Kriging", disabled=not exact.outlook.has_soi):
        st.session_state["tunnel_kriged"] = wanted
    if st.session_state.get("tunnel_kriged") != wanted:
        return
    found = runs.kriged_map(given, chosen.area, chosen.building, chosen.seed)
    for label, one in (("Kriging", found), ("Exact", exact)):
        if one.best:
            st.markdown(
                for_markdown(
                    f"{label}: the largest SOI is {one.best[2]:.3f}, at ({one.best[0]:z.1f}, {one.best[1]:z.1f})."
                )
            )
    if found.warnings:
        st.warning(bullets(found.warnings))
    left, right = chart_columns("kriging", [3, 2])
    with left:
        chart(charts.plan(given.case, chosen.area, "SOI by Kriging", found.values.soi, {}), "kriged_plan")
    with right:
        for figure in charts.kriging_convergence(found.history):
            chart(figure, figure.layout.title.text)
