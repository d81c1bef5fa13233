"""The wall page's last tab: how the figures are made, and the first-passage method in full."""

import streamlit as st

from georel_core.analyses.wall import Wall
from georel_core.base.probability import Probability
from georel_core.base.text import for_markdown
from georel_core.charts import wall_reliability
from georel_core.models.wall import tables
from georel_core.ui.widgets import bullets, charts_abreast, csv_button, text_table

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


def render(wall: Wall) -> None:
    """Both methods in words, with the numerical errors, and first passage's figures and charts."""
    st.markdown(_CONDITIONED)
    st.caption(for_markdown(f"{wall.assumptions()} Numerical error: {wall.survey.exceedance.interval_text} (95 %)."))
    st.markdown(_FIRST_PASSAGE)
    passage = wall.survey.first_passage
    if passage.warnings:
        st.warning(bullets(passage.warnings), icon=":material/warning:")
    survey_fit = wall.fitted.survey_fit
    fit = survey_fit.polynomial
    if isinstance(fit, str):
        return
    text_table(_reliabilities(wall))
    st.caption(
        f"Degree {wall.result.case.degree} through {fit.depth_m.size} readings from {fit.depth_m[0]:g} to "
        f"{fit.depth_m[-1]:g} m: R² {fit.r_squared:.4f}, scatter {fit.sd_mm:.3f} mm, scatter of the slope "
        f"{fit.slope_sd:.3f} mm/m."
    )
    by_degree = wall.fitted.r_squared()
    charts_abreast(
        "method",
        wall_reliability.polynomial(survey_fit.profile, fit, wall.limit),
        wall_reliability.crossing_rate(fit, wall.limit),
        wall_reliability.r_squared(by_degree),
    )
    with st.container(horizontal=True):
        csv_button("Mean and upcrossing rate", wall.result.name, lambda: tables.crossings(fit, wall.limit))
        degrees = [{"degree": degree, "r_squared": value} for degree, value in by_degree.items()]
        csv_button("Fit by degree", wall.result.name, lambda: degrees)


def _reliabilities(wall: Wall) -> list[dict[str, str]]:
    def row(label: str, value: float | None, simulated: Probability | None = None) -> dict[str, str]:
        check = f"{simulated.value:.3f} ({simulated.low:.3f} to {simulated.high:.3f})" if simulated else ""
        return {
            "Probability of staying within the limit": label,
            "By formula": "Does not hold here" if value is None else f"{value:.3f}",
            "Monte Carlo check (95 %)": check,
        }

    passage = wall.survey.first_passage
    without_error = "First passage without instrument error"
    with_error = "First passage with instrument error"
    readings_only = row("Readings only, with instrument error", passage.l_pc)
    if not passage.holds:
        return [row(without_error, None), readings_only, row(with_error, None)]
    l_nme, l_me = wall.simulated(wall.fitted, wall.fitted.index) or (None, None)
    return [row(without_error, passage.l_nme, l_nme), readings_only, row(with_error, passage.l_me, l_me)]
