"""The wall page's curvature and bending moment."""

from collections.abc import Callable

import streamlit as st

from georel_core.base.text import for_markdown
from georel_core.charts import meeting as charts
from georel_core.models.wall.bending import GAUGE_M, WallSection, curvature
from georel_core.ui.wall.view import View
from georel_core.ui.widgets import charts_abreast, csv_button

_LABELS = {
    "uncracked_mn_m2": "EI, uncracked (MN·m² per m)",
    "cracked_mn_m2": "EI, cracked (MN·m² per m)",
    "capacity_knm": "Moment capacity (kN·m per m)",
    "toe_m": "Depth of the wall's toe (m)",
}


def render(view: View, kept: WallSection | None, keep: Callable[[WallSection | None], None] | None = None) -> None:
    """``keep`` draws the means to store the section with a casing of the site."""
    typed = {
        field: place.number_input(
            label, value=getattr(kept, field, None), step=100.0, format="%.10g", key=f"{field}_{view.key}{kept}"
        )
        for place, (field, label) in zip(st.columns(4), _LABELS.items(), strict=True)
    }
    section = WallSection.checked(**typed) if None not in list(typed.values())[:3] else None
    if (found := curvature(view.survey_fit.conditioned, view.fit.case.seed, typed["toe_m"])) is None:
        st.info("Curvature needs a survey later than the baseline, over 3 m long, on axis A or B.")
        return
    st.markdown(
        for_markdown(
            found.stress(section).text if section else "Give the wall's stiffness and capacity to see its moment."
        )
    )
    charts_abreast("bending", charts.curvature(found), *([charts.moments(found, section)] if section else []))
    st.caption(
        f"The casing is taken to bend with the wall. Curvature is averaged over {GAUGE_M:g} m either side, or the "
        "readings' own spacing if that is more, so the sharp peak at a prop is rounded off."
    )
    names = "depth_m", "curvature_low_per_km", "curvature_per_km", "curvature_high_per_km"
    csv_button(
        "Curvature",
        view.result.name,
        lambda: (dict(zip(names, row, strict=True)) for row in zip(found.depth_m, *found.band, strict=True)),
    )
    if keep is not None:
        keep(section)
