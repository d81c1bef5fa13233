"""The back-analysis page: what the readings say of the ground around a tunnel."""

from functools import partial
from typing import cast

import streamlit as st

from georel_core.base.errors import InputError
from georel_core.base.text import for_markdown
from georel_core.charts import back_analysis as charts
from georel_core.charts.curves import bars
from georel_core.jobs.stored import LABEL, examples, stored_result
from georel_core.jobs.tasks import Request
from georel_core.models.back_analysis import wording
from georel_core.models.back_analysis.case import BackAnalysisCase
from georel_core.models.back_analysis.result import BackAnalysis
from georel_core.models.wording import input_name
from georel_core.reliability.bus import FEWEST_SAMPLES
from georel_core.site.analyses import BACK_ANALYSIS
from georel_core.site.back_analyses import back_analysis_row
from georel_core.site.settings import Analysis
from georel_core.site.setup import setup_of
from georel_core.ui import long_runs, sites, widgets
from georel_core.ui.back_analysis import readings
from georel_core.ui.case_form import CaseSlot
from georel_core.ui.keeping import keep_form, with_exhibits

_TASK = "back-analysis"
_SLOT = CaseSlot(_TASK, BackAnalysisCase)


def render() -> None:
    if request := long_runs.reopened(_TASK):
        _SLOT.use(request.case)
        long_runs.remember(request.settings, _TASK)
    st.title("Tunnel back-analysis", anchor=False)
    site, case = sites.current(), _SLOT.case
    setup, summary = setup_of(site), st.container()
    st.session_state.setdefault(f"{_TASK}_samples", 1000)
    with _SLOT.panel("The tunnel, its ground and the priors", setup, BACK_ANALYSIS):
        left, right, _ = st.columns([1, 1, 2])
        samples = left.number_input("Samples for each level", FEWEST_SAMPLES, 20_000, step=500, key=f"{_TASK}_samples")
        seed = right.number_input("Seed", 0, 2**31, key=f"{_TASK}_seed")
        long_runs.earlier(_TASK, _describe)
    with widgets.lazy_panel("measurements", "Readings", "straighten") as wanted:
        if wanted:
            readings.edit(_SLOT, site, setup)
    request = long_runs.request_for(_TASK, case, samples=samples, seed=seed)
    stored, finished, is_example = stored_result(request), _finished(), case.layers == _SLOT.example.layers
    with summary:
        found = stored or long_runs.result_of(request) or _quick(case, finished, seed)
        if found:
            widgets.headline("Preview. " * (found.preview_error is not None) + wording.headline(found))
            widgets.show_warnings(found.warnings)
            widgets.text_table(wording.limit_rows(found))
        if stored is None:
            long_runs.controls(request, "Run it in full")
        example = " Example: the tunnel of Papaioannou, Betz and Straub; its shape, nails, K0 and readings are assumed."
        st.caption(LABEL * bool(stored) + example * is_example)
    if not found:
        return
    tabs = {
        "Settlement and lining": _predictions,
        "The ground": _ground,
        "Parameters": _parameters,
        "Section and method": _method,
    }
    shown = {name: partial(show, case, found) for name, show in tabs.items()}
    widgets.lazy_tabs("back_analysis_tab", {**shown, "Compare runs": partial(_compare, finished)})
    st.caption(for_markdown(wording.assumptions(case, found)))
    if found.preview_error is None:
        rows = partial(_rows, case, found)
        keep_form("Back-analysis", rows, "It is in the overview.", is_example, "It changes no trigger level.")


def _describe(request: Request) -> str:
    given = request.fields["readings"]
    return f"{given[0]['value_mm']:g} ± {given[0]['error_mm']:g} mm" if len(given) == 1 else f"{len(given)} readings"


def _finished() -> dict[str, Request]:
    """This machine's runs, newest first, and then the stored ones."""
    own = {label: request for label, request, done in long_runs.listed(_TASK, _describe) if done}
    return own | {f"Example: {name}": request for name, request in _examples().items()}


@st.cache_resource(show_spinner=False)
def _examples() -> dict[str, Request]:
    return examples(_TASK)


def _result(request: Request) -> BackAnalysis | None:
    found: BackAnalysis | None = stored_result(request) or long_runs.result_of(request)
    return found


def _quick(case: BackAnalysisCase, finished: dict[str, Request], seed: int) -> BackAnalysis | None:
    """A preview, from whichever full run on the same prior came nearest to these readings."""
    prior, wanted = case.prior.model_dump(mode="json"), max((one.value_mm for one in case.readings), default=0)
    alike = [
        (r.key, run)
        for r in finished.values()
        if r.fields | {"readings": []} == prior and (run := _result(r)) and run.surrogate
    ]
    if not alike:
        st.info(
            "This case has not been run yet. It takes a few minutes; after that, other readings get a preview at once."
        )
        return None
    key, earlier = min(alike, key=lambda pair: abs(pair[1].settlement_mm.mean - wanted))
    try:
        found = _preview(case.model_dump_json(), key, earlier, seed)
    except InputError as error:
        st.info(for_markdown(f"Run it in full: {error}"))
        return None
    st.info(
        "This is a preview, from a surrogate that missed held-out runs' settlement by "
        f"{100 * cast(float, found.preview_error):.0f} %. That error is added to the readings', "
        "so it learns less than the full run would.",
        icon=":material/preview:",
    )
    return found


@st.cache_resource(max_entries=20, show_spinner="Making a preview…")
def _preview(case: str, key: str, _earlier: BackAnalysis, seed: int) -> BackAnalysis:
    from georel_core.models.back_analysis.update import preview  # it loads the finite elements

    return preview(BackAnalysisCase.model_validate_json(case), _earlier, seed)


def _predictions(_: BackAnalysisCase, found: BackAnalysis) -> None:
    widgets.chart(charts.troughs(found), "troughs")
    if found.misfits:
        widgets.text_table(wording.misfit_rows(found))
    widgets.charts_abreast("lining", *charts.lining(found))


def _ground(_: BackAnalysisCase, found: BackAnalysis) -> None:
    if not found.fields:
        st.info("No layer varies in space in this case.")
    for name, one in found.fields.items():
        widgets.charts_abreast(name, *(charts.field(found, input_name(name), one, spread) for spread in (False, True)))
    st.caption(
        "Red is softer than the prior's mean. Far from the tunnel the readings say little, and the pattern is "
        "sampling noise."
    )


def _parameters(_: BackAnalysisCase, found: BackAnalysis) -> None:
    widgets.text_table(rows := wording.parameter_rows(found))
    widgets.csv_button("Parameters", "back-analysis", lambda: rows)
    figures = [charts.densities(name, {"Posterior": one}) for name, one in wording.quantities(found).items()]
    for start in range(0, len(figures), 2):
        widgets.charts_abreast(f"density{start}", *figures[start : start + 2])


def _method(case: BackAnalysisCase, found: BackAnalysis) -> None:
    widgets.chart(charts.section(case, found), "section")
    shares = {input_name(name): round(100 * factor**2, 1) for name, factor in found.setting.influence.items()}
    title = f"Influence on settling {case.limits.settlement_mm:g} mm, by FORM without fields"
    widgets.show_warnings(["FORM did not converge, so there are no influence factors."] * (not shares))
    widgets.charts_abreast("method", *[bars(title, "Share (%)", shares)] * bool(shares), charts.levels(found))
    widgets.text_table(
        [
            {
                "Level": number,
                "Threshold of ln L": f"{one.threshold:.2f}",
                "Largest ln L so far": f"{one.best_log_likelihood:.2f}",
                "Probability": f"{one.probability:.2g}",
                "Moves taken": f"{100 * one.acceptance:.0f} %",
            }
            for number, one in enumerate(found.levels, 1)
        ]
    )


def _compare(finished: dict[str, Request]) -> None:
    names = st.multiselect("Runs", list(finished), list(finished)[:3], max_selections=5)
    runs = {name: wording.quantities(run) for name in names if (run := _result(finished[name]))}
    if not (shared := [one for one in next(iter(runs.values()), ()) if all(one in run for run in runs.values())]):
        return
    widgets.text_table(
        [
            {
                "Posterior mean (CoV)": one,
                **{name: wording.moments(run[one].mean, run[one].sd) for name, run in runs.items()},
            }
            for one in shared
        ]
    )
    chosen = st.selectbox("Parameter", shared, width=420)
    widgets.chart(charts.densities(chosen, {name: run[chosen] for name, run in runs.items()}, 440), "compared")


def _rows(case: BackAnalysisCase, found: BackAnalysis, name: str, acceptable: float) -> list[Analysis]:
    tables = wording.limit_rows(found), wording.misfit_rows(found), wording.parameter_rows(found)
    return [
        with_exhibits(
            back_analysis_row(case, found, name, acceptable), [charts.troughs(found), charts.lining(found)[1]], *tables
        )
    ]
