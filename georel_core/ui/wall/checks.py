"""The wall page's data checks."""

import streamlit as st

from georel_core.analyses.wall import Fitted
from georel_core.base.text import count, when
from georel_core.charts import wall as charts
from georel_core.models.wall import tables
from georel_core.ui import widgets
from georel_core.ui.wall.subjects import Subject

_CHECKS_SHOWN = 40
_AFTER = {"correct": "If corrected", "reject": "If rejected"}


def render(subject: Subject, fitted: Fitted) -> None:
    """The flags of the survey in focus with their remedies, what stands from before, and other surveys' flags."""
    in_focus = []
    in_others = []
    for fit in reversed(fitted.fit.surveys):
        for check in fit.checks:
            depth = "" if check.depth_m is None else f"{check.depth_m:g} m"
            row = {"Survey": when(fit.survey.time), "Depth": depth, "Flag": check.message}
            if fit is fitted.survey_fit:
                in_focus.append(row)
            else:
                in_others.append(row)
    widgets.text_table(in_focus)
    if not in_focus:
        st.success("Nothing is flagged in this survey.", icon=":material/check:")
    _remedies(subject, fitted)
    standing = [condition.message for condition in fitted.survey_fit.conditions]
    if standing:
        st.markdown("**Still standing from earlier surveys**\n" + widgets.bullets(standing))
    if in_others:
        with st.expander(f"{count(len(in_others), 'flag')} in other surveys"):
            widgets.text_table(in_others[:_CHECKS_SHOWN])
            if len(in_others) > _CHECKS_SHOWN:
                st.caption(f"These are the latest {_CHECKS_SHOWN}; the CSV has them all.")
    st.caption(
        "Looked for: spikes, kinks, gaps, duplicates, depths that do not match the baseline, a toe that is not still, "
        "a stuck sensor, and a lean or scatter unlike its habit; in raw readings, checksums and a changed probe too."
    )
    if in_focus or in_others:
        widgets.csv_button("Checks", fitted.fit.name, lambda: tables.checks(fitted.fit))


def _remedies(subject: Subject, fitted: Fitted) -> None:
    remedies = fitted.remedies(fitted.index)
    if not remedies:
        return
    previews = [(_AFTER[remedy.action], remedy.profile) for remedy in remedies if remedy.profile]
    left, right = widgets.chart_columns("remedies") if previews else (st.container(), None)
    with left:
        st.markdown("**What to do**\n" + widgets.bullets(remedy.text for remedy in remedies))
        subject.remedy_buttons(fitted, remedies)
    if right is not None:
        with right:
            widgets.chart(
                charts.cumulative([("As read", fitted.survey_fit.profile), *previews], None, None, ()), "remedies"
            )
