"""The wall page's last tab: how the figures are made, and the first-passage method in full."""

import streamlit as st

from georel_core.base.text import for_markdown
from georel_core.charts import wall_reliability
from georel_core.models.wall.wording import assumptions
from georel_core.report import wall_tables
from georel_core.ui.wall.view import View
from georel_core.ui.widgets import bullets, chart, chart_columns, csv_button, text_table

_CONDITIONED = """
#### The headline figure: the conditioned profile
An inclinometer's errors add up from its fixed end, so the true shape is known only within a band. GeoRel draws
thousands of shapes that agree with the readings and those errors, and counts how many pass the limit anywhere.

- **Systematic error** tilts a whole survey. One survey cannot tell it from a real lean, so it is never fitted away.
- **Random error** is independent in each interval.
- **The true slope** is smooth (a Gaussian process), except in shear zones, which are kept as they were read.
- **The fixed end is still.** If the casing's toe moves, every figure is too small.
- It is the probability that the movement *has passed* the limit. It is no forecast, and no probability of collapse.

**Movement since the survey before** uses the difference of the two surveys, with the errors of both. A shear or a
bulge stands out clearly; a small, even lean of the whole casing cannot be told from instrument error and gets a
low probability. Before the readings, the odds that nothing has moved are taken as 2 in 5.
"""
_FIRST_PASSAGE = """
#### First passage
From Applied Sciences 9(24), 5466 (2019), doi:10.3390/app9245466. A polynomial gives the mean shape, the scatter
about it is taken as random, and the method counts how often that scatter would cross the limit between readings.
"""


def render(view: View) -> None:
    st.markdown(_CONDITIONED)
    st.caption(for_markdown(assumptions(view.result.case)))
    st.markdown(_FIRST_PASSAGE)
    one, case, limit, passage = view.survey_fit, view.result.case, view.result.limit, view.survey.first_passage
    if passage.warnings:
        st.warning(bullets(passage.warnings), icon=":material/warning:")
    if isinstance(fit := one.polynomial, str):
        return
    checked = view.simulated if passage.holds else None
    simulated = [f"{p.value:.3f} ({p.low:.3f} to {p.high:.3f})" for p in checked] if checked else ["", ""]
    figures = (
        ("First passage without instrument error", passage.l_nme if passage.holds else None, simulated[0]),
        ("Readings only, with instrument error", passage.l_pc, ""),
        ("First passage with instrument error", passage.l_me if passage.holds else None, simulated[1]),
    )
    text_table(
        [
            {
                "Probability of staying within the limit": label,
                "By formula": "Does not hold here" if value is None else f"{value:.3f}",
                "Monte Carlo check (95 %)": check,
            }
            for label, value, check in figures
        ]
    )
    st.caption(
        f"Degree {case.degree} through {fit.depth_m.size} readings from {fit.depth_m[0]:g} to {fit.depth_m[-1]:g} m: "
        f"R² {fit.r_squared:.4f}, scatter {fit.sd_mm:.3f} mm, scatter of the slope {fit.slope_sd:.3f} mm/m."
    )
    by_degree = view.r_squared
    figures_shown = {
        "polynomial": wall_reliability.polynomial(one.profile, fit, limit),
        "crossing_rate": wall_reliability.crossing_rate(fit, limit),
        "r_squared": wall_reliability.r_squared(by_degree),
    }
    for place, (key, figure) in zip(chart_columns("method", 3), figures_shown.items(), strict=True):
        with place:
            chart(figure, key)
    with st.container(horizontal=True):
        csv_button("Mean and upcrossing rate", view.result.name, lambda: wall_tables.crossings(fit, limit))
        degrees = [{"degree": degree, "r_squared": value} for degree, value in by_degree.items()]
        csv_button("Fit by degree", view.result.name, lambda: degrees)
