"""The page for the designer's own model: a sampling plan out, a table of runs in, curves and triggers."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from georel_core.base.errors import Question
from georel_core.base.probability import small_percent
from georel_core.base.text import count, for_markdown
from georel_core.charts import curves as charts
from georel_core.models.runs.curves import RunCurve, run_curves
from georel_core.models.runs.plan import MOST_RUNS, PlanCase, plan_rows
from georel_core.readers.runs import Runs, RunsTable
from georel_core.reliability.curves.wording import basis, chance_text, trigger_text
from georel_core.site.adopting import propose
from georel_core.site.setup import setup_of
from georel_core.ui import curve_views, reading, sites, widgets
from georel_core.ui.case_form import CaseSlot
from georel_core.ui.keeping import adopt_form

_PLAN = CaseSlot("plan", PlanCase)


def render() -> None:
    st.title("Curves from your own model", anchor=False)
    st.markdown(
        "Run the model that the design already uses, once for each row of a sampling plan. From its results GeoRel "
        "gives the probability of failure at any reading, and trigger levels."
    )
    with _PLAN.panel("1\\. Make a sampling plan"), st.container(horizontal=True, vertical_alignment="bottom"):
        size = st.number_input("Runs", 10, MOST_RUNS, 300, 100, width=180)
        seed = st.number_input("Seed", 0, 2**31, width=180)
        widgets.csv_button("Sampling plan", "model", partial(plan_rows, _PLAN.case, size, seed))
    file = st.file_uploader("2\\. Upload the table of runs", key="runs_file")
    if file is None:
        st.caption(
            "A row for each run, and a column for each monitored value and response. A model with stages may have a "
            "row for each run and stage, with the columns run and stage. Mark a run that gave no result as collapsed "
            "or unconverged; do not delete it."
        )
        return
    upload = reading.Upload.of(file)
    try:
        _analyse(upload, seed)
    except Question as question:
        reading.ask(question, upload)


@st.cache_resource(max_entries=4, show_spinner="Reading…")
def _table(key: str, _upload: reading.Upload) -> RunsTable:
    return RunsTable(_upload.name, _upload.data, _upload.options)


@st.cache_resource(max_entries=20, show_spinner="Fitting the curves…")
def _curves(
    key: str, _runs: Runs, thresholds: list[float], errors: list[float], seed: int, below: bool
) -> list[RunCurve]:
    return run_curves(_runs.monitored, _runs.response, _runs.tally, thresholds, errors, seed, below)


def _analyse(upload: reading.Upload, seed: int) -> None:
    table, key = _table(upload.key, upload), upload.digest
    first, second = st.columns([2, 1, 1]), st.columns(4)
    monitor = first[0].multiselect("Monitored (one value, or several)", table.columns, key=f"monitor_{key}")
    response = first[1].selectbox("Response", table.columns, None, key=f"response_{key}")
    below = first[2].selectbox("Failure is a value", ["over the limit", "under the limit"]) == "under the limit"
    thresholds = sorted(
        set(curve_views.numbers("Limits", second[0].text_input("Limits", placeholder="25 50", key=f"limits_{key}")))
    )
    errors = curve_views.numbers(
        "Error",
        second[1].text_input("Error of a reading (sd)", "0", help="One for all the monitored values, or one for each."),
    )
    levels = curve_views.trigger_levels(second[2])
    stage = later = None
    if len(stages := table.stages) > 1:
        stage = second[3].selectbox("Stage that is monitored", stages, len(stages) - 1)
        later = second[3].selectbox("Stage of the response", stages, None, placeholder="The same")
    st.markdown(widgets.bullets(table.source.notes))
    if not (monitor and response and thresholds):
        st.info("Choose what is monitored, the response, and at least one limit.")
        return
    runs = table.select(monitor, response, stage, later)
    curves = _curves(repr([upload.key, monitor, response, stage, later]), runs, thresholds, errors, seed, below)
    names = [f"{response} {'under' if below else 'over'} {one.threshold:g}" for one in curves]
    chosen = names.index(st.selectbox("Show", names, width=420)) if len(names) > 1 else 0
    one, label = curves[chosen], monitor[0] if len(monitor) == 1 else "Index of the monitored values"
    typed, event = _reading(monitor, key), f"{response} is {'under' if below else 'over'} {one.threshold:g}"
    at = f"At this reading, the probability that {event} is {chance_text(one.probability(typed))}." if typed else ""
    widgets.headline(at or f"Before any reading, the probability that {event} is {chance_text(one.fit.prior)}.")
    widgets.show_warnings(one.fit.warnings)
    if one.fit.method:
        mark = (one.position(typed), one.probability(typed)) if typed else None
        figures = [charts.fragility(names[chosen], label, one.fit.curve, levels, mark)]
        if one.index:
            shares = dict(zip(monitor, (100 * one.index.shares).round(1), strict=True))
            figures.append(charts.bars("What the index follows", "Share that each explains alone (%)", shares))
        elif len(curves) > 1:
            figures.append(
                charts.family("Every limit", label, {n: c.fit.curve for n, c in zip(names, curves, strict=True)})
            )
        widgets.charts_abreast("own", *figures)
        _triggers(one, label, levels, table.unit(monitor[0]), stage)
        with st.expander("How the curve was made", icon=":material/function:"):
            curve_views.method(one.fit, label, levels)
    index = f" The index is {one.index.kind}; readings unlike any run's are not supported." if one.index else ""
    st.caption(
        for_markdown(
            f"It assumes that the model is right, and that its {count(runs.tally.runs, 'run')} are a fair sample of "
            f"the inputs. {basis(one.fit)}{index}"
        )
    )


def _reading(monitor: Sequence[str], key: str) -> list[float]:
    with st.container(horizontal=True):
        typed = [
            st.number_input(
                f"Reading of {for_markdown(name)}", value=None, format="%.10g", key=f"at_{key}_{name}", width=260
            )
            for name in monitor
        ]
    return [value for value in typed if value is not None] if None not in typed else []


def _triggers(one: RunCurve, label: str, levels: Sequence[float], unit: str, stage: str | None) -> None:
    curve = one.fit.curve
    rows = [
        {"Probability": small_percent(p), f"{label}, with its 95 % band": trigger_text(curve.trigger(p))}
        for p in levels
    ]
    widgets.text_table(rows)
    curve_views.curve_button("model", one.fit)
    if one.index:
        return
    with st.expander("Adopt them as an instrument's levels", icon=":material/rule:"):
        setup = setup_of(sites.current())
        names = [entry.name for entry in setup.instruments.values() if unit in ("", entry.unit)]
        left, right = st.columns(2)
        name = left.selectbox(f"Instrument{f', of those in {unit}' * bool(unit)}", names, None)
        stages = list(dict.fromkeys(one.name for one in setup.stages.stages))
        when = right.selectbox("In the site's stage", stages, None, placeholder="Every stage") or ""
        if stage and not when:
            widgets.show_warnings([f"The curve is for the model's stage {stage} only."])
        if name:
            entry = setup.named(name)
            st.caption(
                for_markdown(f"The table's values must be in {entry.unit}, with the same sign and zero as {name}.")
            )
            by_size = entry.kind == "inclinometer" and curve.rising
            adopt_form(entry, lambda cautious: propose(curve, levels, cautious, by_size=by_size), when)
