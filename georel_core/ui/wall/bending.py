"""The wall page's curvature and bending moment."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from georel_core.analyses.wall import Fitted
from georel_core.base.field_errors import FieldError
from georel_core.base.text import for_markdown
from georel_core.charts import meeting as charts
from georel_core.models.wall import tables
from georel_core.models.wall.bending import GAUGE_M, WallSection, curvature
from georel_core.ui.frame.view import View
from georel_core.ui.widgets import charts_abreast, csv_button


def render(
    view: View[Any],
    prefix: str,
    fitted: Fitted,
    stored: WallSection | None,
    keep: Callable[[WallSection | None], None] | None = None,
) -> None:
    """``keep`` draws the means to store the section with a casing of the site."""
    form = view.form(WallSection, f"{prefix}.section", stored)
    form.abreast(*WallSection.model_fields)
    section = None
    missing = []
    try:
        section = form.validated()
    except FieldError as error:
        if not all(fault.missing for fault in error.faults):
            raise
        missing = [fault.labels[-1] for fault in error.faults]
    bent = curvature(fitted.survey_fit.conditioned, fitted.fit.case.seed, section.toe_m if section else None)
    if bent is None:
        st.info("Curvature needs a survey later than the baseline, over 3 m long, on axis A or B.")
        return
    figures = [charts.curvature(bent)]
    if section is None:
        st.markdown(for_markdown(f"To see the wall's moment, still give: {'; '.join(missing)}."))
    else:
        st.markdown(for_markdown(bent.stress(section).text))
        figures.append(charts.moments(bent, section))
    charts_abreast("bending", *figures)
    st.caption(
        f"The casing is taken to bend with the wall. Curvature is averaged over {GAUGE_M:g} m either side, or the "
        "readings' own spacing if that is more, so the sharp peak at a prop is rounded off."
    )
    names = "depth_m", "curvature_low_per_km", "curvature_per_km", "curvature_high_per_km"
    with st.container(horizontal=True):
        csv_button(
            "Curvature",
            fitted.fit.name,
            lambda: (dict(zip(names, row, strict=True)) for row in zip(bent.depth_m, *bent.band, strict=True)),
        )
        if section is not None:
            csv_button("Moments", fitted.fit.name, partial(tables.moments, bent, section))
    if keep is not None:
        keep(section)
