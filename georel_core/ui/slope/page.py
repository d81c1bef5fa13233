"""The slope page: from a piezometer's readings to the probability of sliding, and trigger levels."""

from datetime import timedelta
from functools import partial

import numpy as np
import streamlit as st

from georel_core.base.errors import InputError, Question
from georel_core.base.probability import small_percent
from georel_core.base.text import count, for_markdown, when
from georel_core.charts import curves as curve_charts
from georel_core.charts import slope as charts
from georel_core.models.slope.case import SlopeCase
from georel_core.models.slope.gauge import gauge_of, heights
from georel_core.models.slope.history import History
from georel_core.models.slope.stability import SAMPLES, influence, paper_samples, slope_curve
from georel_core.models.slope.wording import NAMES, assumptions
from georel_core.reliability.curves.checks import single_runs
from georel_core.reliability.curves.curve import Curve
from georel_core.reliability.curves.fitting import Fit
from georel_core.reliability.curves.sampled import FEWEST_SAMPLES
from georel_core.report.slope_tables import readings_csv, trigger_rows
from georel_core.site import slopes
from georel_core.site.adopting import propose
from georel_core.site.analyses import SLOPE
from georel_core.site.database import Site
from georel_core.site.setup import Setup, setup_of
from georel_core.site.slopes import Water
from georel_core.ui import curve_views, sites, widgets
from georel_core.ui.case_form import CaseSlot
from georel_core.ui.keeping import adopt_form, keep_form
from georel_core.ui.slope import water as sources
from georel_core.ui.widgets import chart, figure_card

_SLOT = CaseSlot("slope", SlopeCase)
_PAPER = 500, 1000  # runs, and samples in each


def render() -> None:
    site, case = sites.current(), _SLOT.case
    setup, summary = setup_of(site), st.container()
    with _SLOT.panel("The slope", setup, SLOPE):
        left, right, _ = st.columns([1, 1, 2])
        samples = left.number_input("Samples", FEWEST_SAMPLES, 4_000_000, SAMPLES, 100_000, key="slope_samples")
        seed = right.number_input("Seed", 0, 2**31, key="slope_seed")
    model = case.model_dump_json(exclude={"piezometer": True, "curve": {"triggers"}})
    fit = _fit(model, samples, seed)
    with st.container(border=True):
        origin = st.radio(
            "Readings from", sources.ORIGINS, horizontal=True, key="slope_origin", persist_state="session"
        )
        water = _water(origin, case, fit.curve, site, setup)
    case = case.but(piezometer=water.gauge.piezometer) if water and origin != sources.EXAMPLE else case
    with summary:
        _summary(case, fit, water)
        if origin == sources.EXAMPLE or (origin == sources.SITE and setup.details.synthetic):
            st.badge("Synthetic readings: nothing here was measured", icon=":material/science:", color="violet")
        if case.slope == _SLOT.example.slope:
            st.caption("Example: the imaginary slope of Ching and Hsieh (2006). Enter your own under The slope.")
    widgets.lazy_tabs(
        "slope_tab",
        {
            "Day by day": partial(_daily, case, fit, water, setup),
            "What to investigate": partial(_influence, case, water),
            "How the curve was made": partial(_method, case, fit, model, seed),
        },
    )
    st.caption(for_markdown(assumptions(case, fit)))
    measured = water if origin != sources.EXAMPLE else None
    note = "It keeps today's result. With a piezometer of the site, it would follow each new reading."
    keep_form(
        "Slope",
        lambda name, acceptable: [slopes.analysis(name, case, fit, measured, acceptable)],
        "The slope is in the overview.",
        case.slope == _SLOT.example.slope,
        f"It will follow each new reading of {water.instrument}." if water and water.instrument else note,
    )


@st.cache_resource(max_entries=20, show_spinner="Sampling the slope…")
def _fit(model: str, samples: int, seed: int) -> Fit:
    return slope_curve(SlopeCase.model_validate_json(model), samples, seed)


@st.cache_resource(max_entries=10, show_spinner="Repeating the paper's experiment…")
def _paper(model: str, seed: int) -> tuple[Curve, int]:
    return single_runs(*paper_samples(SlopeCase.model_validate_json(model), *_PAPER, seed), _PAPER[0])


def _water(origin: str, case: SlopeCase, curve: Curve, site: Site, setup: Setup) -> Water | None:
    try:
        if (record := sources.pick(origin, site, setup)) is None:
            return None
        if origin == sources.EXAMPLE:
            gauge, air = gauge_of(case.but(piezometer={"reads": "height"}), "m"), None
        else:
            piezometer, air = sources.describe(case, record, site, setup)
            gauge = gauge_of(case.but(piezometer=piezometer), record.series.unit)
        found = heights(record.series, gauge, air.series if air else None)
    except Question as question:
        widgets.show_question(question)
        return None
    except InputError as error:
        widgets.show_error(error)
        return None
    if origin != sources.EXAMPLE:
        st.caption(for_markdown(found.notes[0]))
    widgets.show_warnings(found.notes[1:])
    follows = record.stored and (air is None or air.stored)
    return Water(
        gauge, History.of(found, curve), record.series.name if follows else None, air.series.name if air else None
    )


def _summary(case: SlopeCase, fit: Fit, water: Water | None) -> None:
    prior = f"Before any reading, the probability that the slope slides is {fit.prior.fine_text}."
    widgets.headline(water.history.latest.text if water else prior)
    widgets.show_warnings(fit.warnings)
    cards = st.columns(3)
    figure_card(cards[2 if water else 0], "Before any reading", fit.prior.fine_text, f"{fit.prior.fine_interval_text}.")
    if water is None:
        return
    history = water.history
    for card, label, one in zip(
        cards, ("Latest reading", "Highest water"), (history.latest, history.highest), strict=False
    ):
        where = "" if one.height_m is None else f"{one.height_m:.2f} m on {when(one.time)}."
        if one.probability is None:
            figure_card(card, label, "Not supported" if where else "Not usable", where or "The note below says why.")
            continue
        reached = [level for level in case.curve.triggers if one.probability.value >= level]
        trigger = f" Past the {small_percent(max(reached))} trigger." if reached else ""
        figure_card(card, label, one.probability.fine_text, f"{one.probability.fine_interval_text}. {where}{trigger}")
    if history.unsupported and fit.method:
        text = f"The curve does not support {count(history.unsupported, 'reading')}: the model seldom has such water."
        widgets.show_warnings([f"{text} Check the levels, and the slope's depth and water table."])


def _daily(case: SlopeCase, fit: Fit, water: Water | None, setup: Setup) -> None:
    levels, curve, history = case.curve.triggers, fit.curve, water.history if water else None
    if not curve.at.size:
        st.info("These samples give no curve.")
        return
    if history is None:
        chart(charts.against_height(curve, levels, None), "slope_curve")
    else:
        left, right = widgets.chart_columns("slope", [2, 3])
        with left:
            chart(charts.against_height(curve, levels, history.latest, 616), "slope_curve")
        with right:
            above, history = st.container(), _period(history)
            with above:
                chart(charts.water(history, levels, 300), "slope_water")
                chart(charts.risk(history, levels, 300), "slope_risk")
    widgets.text_table(trigger_rows(curve, levels, history, water.gauge if water else None))
    st.caption(
        "Each trigger is given with its 95 % band. Set the probabilities that the client accepts under The slope."
    )
    with st.container(horizontal=True):
        curve_views.curve_button("slope", fit)
        if history:
            data = partial(readings_csv, history)
            st.download_button(
                "Every reading (CSV)", data, "slope_readings.csv", on_click="ignore", icon=":material/download:"
            )
    if water and water.instrument:
        convert = partial(water.gauge.reading_at, air_kpa=water.history.heights.least_air_kpa)
        with st.expander(f"Adopt them as the levels of {for_markdown(water.instrument)}", icon=":material/rule:"):
            if water.barometer:
                st.caption(
                    "Levels apply to the uncompensated reading, so they allow for the lowest air pressure on record."
                )
            adopt_form(setup.named(water.instrument), lambda cautious: propose(curve, levels, cautious, convert))


def _period(history: History) -> History:
    """A long record is thinned to draw it, so a shorter period shows more of its readings."""
    time = history.heights.time
    first, last = time[[0, -1]].astype("datetime64[D]").tolist()
    if time.size <= 3000 or last - first < timedelta(days=2):
        return history
    start, end = st.slider("Period of the charts and the table", first, last, (first, last), format="D MMM YYYY")
    rows = slice(*np.searchsorted(time, np.array([start, end + timedelta(days=1)], "datetime64[s]")))
    return history.part(rows) if rows.stop > rows.start else history


def _influence(case: SlopeCase, water: Water | None) -> None:
    height = water.history.highest.height_m if water else None
    runs = {"Before any reading": influence(case)}
    if height is not None:
        runs[f"With the water at its highest, {height:.2f} m"] = influence(case, height)
    for place, (title, found) in zip(widgets.chart_columns("influence", len(runs)), runs.items(), strict=True):
        with place:
            widgets.show_warnings(found.warnings)
            if found.converged:
                shares = {NAMES[name]: round(100 * factor**2, 1) for name, factor in found.influence.items()}
                chart(curve_charts.bars(title, "Share of the uncertainty (%)", shares), title)
    st.caption(
        "Investigate the longest bar first: knowing that input better changes the probability most. These are the "
        "squared influence factors of the first-order reliability method, at the most likely way of sliding."
    )


def _method(case: SlopeCase, fit: Fit, model: str, seed: int) -> None:
    curve_views.method(fit, charts.HEIGHT, case.curve.triggers)
    curve, converged = _paper(model, seed)
    if not curve.at.size:
        st.info("Sliding is too rare or too certain here for the paper's runs of 1,000 samples.")
        return
    chart(curve_charts.repeated(curve, *_PAPER, charts.HEIGHT), "slope_paper")
    st.caption(f"How much one small run varies, with no reading error. {converged} of them converged.")
