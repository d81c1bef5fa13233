"""Where to monitor a drive: the maps of SOI and of the information gain on its plan, and a layout."""

from typing import Any

import numpy as np
import streamlit as st
from pydantic import Field

from georel_core.analyses.drive import Drive
from georel_core.analyses.drive_parts import wording
from georel_core.base.case import Case, Coordinate
from georel_core.base.text import for_markdown, some
from georel_core.charts import drive as charts
from georel_core.models.drive import information, layout
from georel_core.ui import widgets
from georel_core.ui.frame import inputs
from georel_core.ui.frame.view import View
from georel_core.ui.views.monitoring import WHICH_MAP

_MAPS = {"soi": "Sensitivity of information", "gain_bits": "Information gain (bits)"}
_TOGETHER = 6


class _Scope(Case):
    read_at: Coordinate | None = Field(
        None, title="Read with the face at chainage (m)", description="Once it has passed"
    )
    layout: int = Field(0, ge=0, le=layout.MOST_POINTS, title="Points to propose")


def render(view: View[Any], result: Drive) -> None:
    """The map is of the ground around one asset. The layout is for all that are ahead."""
    risks = {
        risk.asset.name: risk for risk in layout.in_doubt(result.next_first, 200) or layout.in_doubt(result.risks, 200)
    }
    if not risks:
        st.info("No asset is in doubt, so no reading would tell anything about damage.")
        return
    quantity = inputs.buttons(view.draft, "map.quantity", "Map of", _MAPS, "soi")
    places = st.columns([2, 2, 1], vertical_alignment="bottom")
    with places[0]:
        name = str(inputs.choice(view.draft, "map.asset", "Around", {name: name for name in risks}, next(iter(risks))))
    form = view.form(_Scope, "map")
    form.field("read_at", places[1])
    form.field("layout", places[2])
    scope = form.validated()
    faces_m = result.faces_with(scope.read_at)
    east, north = information.grid_around(result.ground, risks[name].asset)
    middle = np.array([east.mean(), north.mean()])
    near = [
        risk
        for risk in risks.values()
        if risk is not risks[name] and np.linalg.norm(risk.asset.outline - middle, axis=1).min() < np.ptp(east) / 2
    ]
    together = [risks[name], *near][:_TOGETHER]
    points = np.stack(np.meshgrid(east, north), -1).reshape(-1, 2)
    worth = view.context.once(
        "Mapping…",
        (result.key, name, scope.read_at),
        lambda: information.worth(
            result.drive,
            result.ground.first(information.MAP_DRAWS),
            [risk.chances for risk in together],
            points,
            faces_m,
        ),
    )
    proposed = result.proposed(scope.layout, scope.read_at)
    values = getattr(worth, quantity)
    if np.isnan(values).all():
        st.info(
            for_markdown(
                f"SOI divides by the reliability index, which is near zero or out of reach for {name}. This is the "
                "information gain."
            )
        )
        quantity, values = "gain_bits", worth.gain_bits
    shown_m = result.drive.faces_m if scope.read_at is None else faces_m
    marks = np.array([(each.east_m, each.north_m) for each in proposed])
    left, right = widgets.chart_columns("drive_map", [3, 2])
    with left:
        widgets.chart(charts.worth_map(_MAPS[quantity], result.drive, shown_m, east, north, values, marks), "drive_map")
    with right:
        best = int(np.nanargmax(values))
        about = name if quantity == "soi" else some([risk.asset.name for risk in together])
        st.markdown(
            for_markdown(
                f"For {about} at worst, the largest is {values[best]:.3f}, at {points[best, 0]:.1f}, "
                f"{points[best, 1]:.1f}."
            )
        )
        worst = risks[name].worst
        if quantity == "soi" and worst is not None and 0.3 < worst.value < 0.7:
            st.info("SOI divides by the reliability index, which is small here, so its values are inflated.")
        st.caption(WHICH_MAP)
        widgets.text_table(wording.layout_rows(proposed))
        if proposed:
            st.caption(
                "These value all the assets ahead together, so some may be off this map. One bit settles one "
                "even chance."
            )
            widgets.csv_button(
                "Layout, for the register", "drive", lambda: wording.register_rows(proposed, result.readings.names)
            )
        elif scope.layout:
            st.info("No point is proposed, since no asset ahead of a face is in doubt.")
