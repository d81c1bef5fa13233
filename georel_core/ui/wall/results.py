"""The wall page's results: one sentence and three figures, then the charts and checks."""

from collections.abc import Callable, Mapping
from datetime import datetime
from functools import partial

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from georel_core.base.text import count, for_markdown, when
from georel_core.charts import wall as charts
from georel_core.charts import wall_reliability
from georel_core.models.wall.history import history
from georel_core.models.wall.wording import assumptions, headline
from georel_core.report import wall_tables
from georel_core.ui.wall import method
from georel_core.ui.wall.view import View
from georel_core.ui.widgets import bullets, chart, chart_columns, csv_button, figure_card, lazy_tabs, text_table
from georel_core.ui.widgets import headline as show_headline

Decorate = Callable[[str, go.Figure], go.Figure]  # adds what a site knows to a "profile" or "time" chart
_CHECKS_SHOWN = 40


def summary(view: View) -> None:
    survey, limit = view.survey, view.result.limit
    show_headline(headline(view.result.name, survey, limit))
    if survey.is_baseline:
        return
    low, high = survey.max_interval_mm
    cards = st.columns(3)
    likely = f", most likely near {view.band.likely_depth_m:g} m" if view.band else ""
    figure_card(
        cards[0],
        "Largest movement",
        f"{survey.max_mm:.2f} mm at {survey.max_depth_m:g} m",
        f"The true largest is {low:.1f} to {high:.1f} mm (90 %){likely}.",
    )
    share = 100 * survey.share_of_limit
    side = "▲ Over" if share > 100 else "◆ At" if share == 100 else "Under"
    decimals = 2 if abs(share - 100) < 0.05 else 1 if abs(share - 100) < 1 else 0
    figure_card(cards[1], "Share of the limit", f"{share:.{decimals}f} %", f"{side} {limit.text}, as measured.")
    figure_card(
        cards[2],
        "Probability of exceedance",
        survey.exceedance.text,
        f"Sampling error {survey.exceedance.interval_text} (95 %).",
    )
    if survey.moved is not None:
        text = (
            f"Since the survey before ({view.labels[view.index - 1]}): {survey.moved.text} that the wall has truly "
            f"moved over {view.result.change_mm:g} mm (sampling error {survey.moved.interval_text})."
        )
        st.markdown(for_markdown(text))
    if survey.corrections:
        st.info("**Corrected**\n" + bullets(survey.corrections), icon=":material/tune:")
    if survey.checks:
        more = f" {count(len(survey.checks) - 1, 'more flag')} under Data checks." if len(survey.checks) > 1 else ""
        st.warning(for_markdown(survey.checks[0].message + more), icon=":material/flag:")
    st.caption(for_markdown(assumptions(view.result.case)))


def details(view: View, decorate: Decorate, more: Mapping[str, Callable[[], None]]) -> None:
    first = {"Profiles": partial(_profiles, view, decorate), "History": partial(_history, view, decorate)}
    last = {"Reliability": _reliability, "Data checks": _checks, "Method": method.render}
    lazy_tabs("wall_tab", {**first, **more, **{name: partial(show, view) for name, show in last.items()}})


def _profiles(view: View, decorate: Decorate) -> None:
    fits, index, name, limit = view.fit.surveys, view.index, view.result.name, view.result.limit
    shown = [index]
    if len(fits) > 1:
        earlier = [i for i in range(index) if not fits[i].survey.is_baseline]
        spread = sorted({earlier[round(share * (len(earlier) - 1))] for share in (0.3, 0.65, 1)} if earlier else ())
        others = [i for i in reversed(range(len(fits))) if i != index]
        key = f"overlay_{view.key}_{index}"
        shown += st.multiselect(
            "Compare with", others, spread[::-1], view.labels.__getitem__, key=key, max_selections=11
        )
    labelled = [
        (view.labels[i] if len(fits) > 1 or fits[i].survey.time else "Readings", fits[i].profile) for i in shown
    ]
    left, right = chart_columns("profiles", [3, 2])
    with left:
        chart(decorate("profile", charts.cumulative(labelled, limit, view.band, view.survey.checks)), "cumulative")
    with right:
        chart(charts.incremental(labelled), "incremental")
    with st.container(horizontal=True):
        csv_button("Results", name, lambda: wall_tables.surveys(view.result))
        csv_button("Profiles", name, lambda: wall_tables.profiles(view.fit))
        if (band := view.band) is not None:
            csv_button("Band", name, lambda: wall_tables.band(band, limit))


def _history(view: View, decorate: Decorate) -> None:
    fits, focus = view.fit.surveys, view.survey_fit
    surveys = [one.survey for one in fits]
    times: list[datetime] = [survey.time for survey in surveys if survey.time]
    if len(set(times)) < 2 or len(times) < len(fits):
        st.info("A history needs two or more dated surveys of this casing.")
        if focus.survey.b_mm is not None:
            chart(charts.track(surveys, focus.survey, []), "track")
        return
    latest = fits[-1].profile
    start = list(dict.fromkeys([latest.peak[1], float(latest.depth_m[0])]))
    chosen = st.multiselect("Depths (m)", latest.depth_m.tolist(), start, "{:g}".format, key=f"depths_{view.key}")
    depths, profiles = np.array(chosen), [one.profile for one in fits]
    movement, rate = history(profiles, times, depths)
    left, right = chart_columns("history")
    with left:
        chart(decorate("time", charts.against_time("Movement", "mm", times, depths, movement)), "movement")
        chart(decorate("time", wall_reliability.probability_history(view.result)), "probabilities")
    with right:
        title = "Rate, over at least a day"
        chart(decorate("time", charts.against_time(title, "mm a day", times, depths, rate)), "rate")
        chart(charts.contour(times, profiles), "contour")
    if all(survey.b_mm is not None for survey in surveys):
        chart(charts.track(surveys, focus.survey, chosen), "track")
    else:
        st.caption("There is no A–B track, because axis B was not read.")
    csv_button("History", view.result.name, lambda: wall_tables.history(times, depths, movement, rate))


def _reliability(view: View) -> None:
    if (curves := view.curves) is None:
        st.info("A baseline has no movement to assess. Choose a later survey.")
        return
    chart(wall_reliability.against_limit(curves), "against_limit")
    st.caption("First passage is drawn only for the limits at which it holds. The Method tab has its figures.")
    if warnings := view.survey.first_passage.warnings:
        st.warning("**First passage, at this limit**\n" + bullets(warnings), icon=":material/warning:")
    csv_button("Reliability against limit", view.result.name, lambda: wall_tables.against_limit(curves))


def _checks(view: View) -> None:
    def rows(indexes: list[int]) -> list[dict[str, str]]:
        return [
            {"Survey": when(one.time), "Depth": "" if c.depth_m is None else f"{c.depth_m:g} m", "Flag": c.message}
            for one in (view.result.surveys[i] for i in indexes)
            for c in one.checks
        ]

    if own := rows([view.index]):
        text_table(own)
    else:
        st.success("Nothing is flagged in this survey.", icon=":material/check:")
    if others := rows([i for i in reversed(range(len(view.labels))) if i != view.index]):
        with st.expander(f"{count(len(others), 'flag')} in other surveys"):
            text_table(others[:_CHECKS_SHOWN])
            if len(others) > _CHECKS_SHOWN:
                st.caption(f"These are the latest {_CHECKS_SHOWN}; the CSV has them all.")
    st.caption(
        "Looked for: spikes, kinks, gaps, duplicates, depths that do not match the baseline, a toe that is not still, "
        "a stuck sensor and a lean from both neighbouring surveys; in raw readings, checksums and a changed probe too."
    )
    if own or others:
        csv_button("Checks", view.result.name, lambda: wall_tables.checks(view.result))
