"""The wall page's results: one sentence, three figures and the profile, then the history and the checks."""

from datetime import datetime
from functools import partial

import numpy as np
import streamlit as st

from georel_core.analyses.frame.typed import typed
from georel_core.analyses.wall import Fitted, Wall
from georel_core.base.text import count, for_markdown, when
from georel_core.charts import wall as charts
from georel_core.charts import wall_reliability
from georel_core.models.wall import tables
from georel_core.models.wall.history import history
from georel_core.models.wall.wording import reliance, repeatability, side_of_limit
from georel_core.ui import widgets
from georel_core.ui.frame import inputs
from georel_core.ui.frame.view import Tabs, View
from georel_core.ui.wall import checks, method
from georel_core.ui.wall.subjects import Subject

_SIDES = {"over": "▲ Over", "at": "◆ At", "under": "Under"}


def summary(view: View[Wall], subject: Subject, fitted: Fitted, wall: Wall | None) -> None:
    """Without a limit there is no ``wall``: the movement is shown, and no probability."""
    fit = fitted.survey_fit
    if wall is None:
        mm, depth_m = fit.profile.peak
        dated = f" on {when(fit.survey.time)}" if fit.survey.time else ""
        widgets.headline(f"{fitted.fit.name} reads {mm:.2f} mm at {depth_m:g} m{dated}.")
        st.info("Enter the wall's limit above, to see the probability that it has been passed.", icon=":material/edit:")
    else:
        widgets.headline(wall.headline())
        if not wall.survey.is_baseline:
            _figures(wall)
    case = fitted.fit.case
    if case.errors == "learned" and not fit.survey.is_baseline:
        st.markdown(f"**{for_markdown(repeatability(fit.errors, case))}** {for_markdown(reliance(fit.errors, case))}")
    if fit.survey.corrections:
        st.info("**Corrected**\n" + widgets.bullets(fit.survey.corrections), icon=":material/tune:")
    if fit.checks:
        first, *others = fit.checks
        more = f" {count(len(others), 'more flag')}, and what to do," if others else " What to do is"
        more = f"{more} under Data checks." if others or fitted.remedies(fitted.index) else ""
        st.warning(for_markdown(first.message + more), icon=":material/flag:")
    subject.after(fitted, wall.limit if wall else None)
    _profiles(view, subject, fitted, wall)


def _figures(wall: Wall) -> None:
    survey = wall.survey
    largest, share, probability = st.columns(3)
    low, high = survey.max_interval_mm
    band = wall.fitted.band
    likely = f", most likely near {band.likely_depth_m:g} m" if band else ""
    widgets.figure_card(
        largest,
        "Largest movement",
        f"{survey.max_mm:.2f} mm at {survey.max_depth_m:g} m",
        f"The true largest is {low:.1f} to {high:.1f} mm (90 %){likely}.",
    )
    side = f"{_SIDES[side_of_limit(survey)]} {wall.limit.text}, as measured."
    widgets.figure_card(share, "Share of the limit", _near_a_hundred(100 * survey.share_of_limit), side)
    error = survey.exceedance.error_text.capitalize() or "Given the instrument's errors."
    widgets.figure_card(probability, "Probability of exceedance", survey.exceedance.text, error)
    if survey.moved is not None:
        before = wall.fitted.labels[wall.fitted.index - 1]
        text = f"Since the survey before ({before}): {survey.moved.brief} that the wall has truly moved over"
        text += f" {wall.result.change_mm:g} mm."
        if any(check.kind in ("lean", "scatter", "spike", "checksum") for check in survey.checks):
            text += " That holds only if this survey is sound, and it is flagged: a repeat will tell."
        st.markdown(for_markdown(text))


def _near_a_hundred(percent: float) -> str:
    """With the places that tell it from 100 %."""
    if abs(percent - 100) < 0.05:
        return f"{percent:.2f} %"
    if abs(percent - 100) < 1:
        return f"{percent:.1f} %"
    return f"{percent:.0f} %"


def _profiles(view: View[Wall], subject: Subject, fitted: Fitted, wall: Wall | None) -> None:
    fits = fitted.fit.surveys
    labels = fitted.labels
    left, right = widgets.chart_columns("profiles", [3, 2])
    profiles = [
        (labels[fitted.index] if len(fits) > 1 or fits[0].survey.time else "Readings", fitted.survey_fit.profile)
    ]
    if len(fits) > 1:
        others = {labels[i]: i for i in reversed(range(len(fits))) if i != fitted.index}
        earlier = [labels[i] for i in range(fitted.index) if not fits[i].survey.is_baseline]
        spread = [earlier[round(share * (len(earlier) - 1))] for share in (1, 0.65, 0.3)] if earlier else []
        key = f"{subject.prefix}.compare {labels[fitted.index]}"
        choices = {label: label for label in others}
        chosen = inputs.several(
            view.draft, key, "Compare with", choices, list(dict.fromkeys(spread)), max_selections=11
        )
        profiles += [(label, fits[others[label]].profile) for label in chosen]
    cumulative = charts.cumulative(profiles, wall.limit if wall else None, fitted.band, fitted.survey_fit.checks)
    with left:
        widgets.chart(subject.on_profile(fitted, cumulative), "cumulative")
    with right:
        widgets.chart(charts.incremental(profiles), "incremental")
    with st.container(horizontal=True):
        widgets.csv_button("Profiles", fitted.fit.name, lambda: tables.profiles(fitted.fit))
        if wall is not None:
            widgets.csv_button("Results", fitted.fit.name, lambda: tables.surveys(wall.result))
        if wall is not None and fitted.band is not None:
            widgets.csv_button("Band", fitted.fit.name, partial(tables.band, fitted.band, wall.limit))


def details(view: View[Wall], subject: Subject, fitted: Fitted, wall: Wall | None) -> None:
    """The tabs. Those that judge against the limit wait for one."""
    tabs: Tabs = {
        "Data checks": partial(checks.render, subject, fitted),
        "History": partial(_history, view, subject, fitted, wall),
    }
    tabs |= subject.more_tabs(fitted, wall.limit if wall else None)
    if wall is not None:
        tabs |= {"Reliability": partial(_reliability, wall), "Method": partial(method.render, wall)}
    widgets.lazy_tabs("wall_tab", tabs)


def _history(view: View[Wall], subject: Subject, fitted: Fitted, wall: Wall | None) -> None:
    fits = fitted.fit.surveys
    focus = fitted.survey_fit.survey
    surveys = [fit.survey for fit in fits]
    times: list[datetime] = [survey.time for survey in surveys if survey.time]
    if len(set(times)) < 2 or len(times) < len(fits):
        st.info("A history needs two or more dated surveys of this casing.")
        if focus.b_mm is not None:
            widgets.chart(charts.track(surveys, focus, []), "track")
        return
    latest = fits[-1].profile
    choices = {typed(depth_m): f"{depth_m:g}" for depth_m in latest.depth_m.tolist()}
    start = list(dict.fromkeys([typed(latest.peak.depth_m), next(iter(choices))]))
    chosen = [
        float(text) for text in inputs.several(view.draft, f"{subject.prefix}.depths", "Depths (m)", choices, start)
    ]
    depths = np.array(chosen)
    profiles = [fit.profile for fit in fits]
    movement, rate = history(profiles, times, depths)
    left, right = widgets.chart_columns("history")
    with left:
        widgets.chart(subject.on_time(charts.against_time("Movement", "mm", times, depths, movement)), "movement")
        if wall is not None:
            widgets.chart(subject.on_time(wall_reliability.probability_history(wall.result)), "probabilities")
    with right:
        title = "Rate, over at least a day"
        widgets.chart(subject.on_time(charts.against_time(title, "mm a day", times, depths, rate)), "rate")
        widgets.chart(charts.contour(times, profiles), "contour")
    if all(survey.b_mm is not None for survey in surveys):
        widgets.chart(charts.track(surveys, focus, chosen), "track")
    else:
        st.caption("There is no A–B track, because axis B was not read.")
    widgets.csv_button("History", fitted.fit.name, lambda: tables.history(times, depths, movement, rate))


def _reliability(wall: Wall) -> None:
    curves = wall.against_limit()
    if curves is None:
        st.info("A baseline has no movement to assess. Choose a later survey.")
        return
    widgets.chart(wall_reliability.against_limit(curves), "against_limit")
    st.caption("First passage is drawn only for the limits at which it holds. The Method tab has its figures.")
    warnings = wall.survey.first_passage.warnings
    if warnings:
        st.warning("**First passage, at this limit**\n" + widgets.bullets(warnings), icon=":material/warning:")
    widgets.csv_button("Reliability against limit", wall.result.name, lambda: tables.against_limit(curves))
