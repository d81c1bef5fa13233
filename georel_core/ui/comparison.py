"""The page that compares sampling methods on one problem."""

import streamlit as st

from georel_core.base.running import Work
from georel_core.base.text import for_markdown
from georel_core.charts import comparison as charts
from georel_core.jobs.tasks import Request
from georel_core.models.buildings.case import BuildingsCase
from georel_core.models.buildings.low_fidelity import LOW_FIDELITY
from georel_core.models.compare.comparison import Comparison, check_methods
from georel_core.models.compare.problems import KnownCase
from georel_core.models.slope.case import SlopeCase
from georel_core.models.tunnel.case import TunnelCase
from georel_core.reliability.methods.points import unit_squares
from georel_core.reliability.methods.simulate import FEWEST_SAMPLES, METHODS, MOST_SAMPLES
from georel_core.report.comparison_tables import efficiency_rows
from georel_core.ui import long_runs, widgets
from georel_core.ui.case_form import CaseSlot

_PROBLEMS = {
    "KnownCase": "A test function with a known answer",
    "BuildingsCase": "The buildings",
    "TunnelCase": "The tunnel",
    "SlopeCase": "The slope",
}
_SLOTS: dict[str, CaseSlot] = {
    "BuildingsCase": CaseSlot("buildings", BuildingsCase),
    "TunnelCase": CaseSlot("tunnel", TunnelCase),
    "SlopeCase": CaseSlot("slope", SlopeCase),
}
_AT_ONCE = 50_000  # samples of a cheap problem that the page runs itself


def render() -> None:
    if request := long_runs.reopened("comparison"):
        long_runs.remember({**request.settings, "problem": request.kind}, "comparison")
        if request.kind in _SLOTS:
            _SLOTS[request.kind].use(request.case)
    st.title("Which sampling method gets there soonest?", anchor=False)
    st.session_state.setdefault("comparison_methods", list(METHODS))
    st.session_state.setdefault("comparison_samples", 5000)
    first = st.columns([4, 2, 2, 3])
    kind = first[0].selectbox("Problem", list(_PROBLEMS), format_func=_PROBLEMS.__getitem__, key="comparison_problem")
    samples = first[1].number_input(
        "Runs for each method", FEWEST_SAMPLES, MOST_SAMPLES, step=1000, key="comparison_samples"
    )
    seed, cheap = first[2].number_input("Seed", 0, 2**31, key="comparison_seed"), "reduced"
    if kind == "BuildingsCase":
        cheap = first[3].selectbox(
            "Cheap model", list(LOW_FIDELITY), format_func=LOW_FIDELITY.__getitem__, key="comparison_low_fidelity"
        )
    methods = st.multiselect("Methods", list(METHODS), format_func=METHODS.__getitem__, key="comparison_methods")
    check_methods(methods, samples)
    case = _SLOTS[kind].case if kind in _SLOTS else KnownCase()
    if kind in _SLOTS:
        st.caption(
            "The example case, as on its own page." if case == _SLOTS[kind].example else "The case on its own page."
        )
    request = long_runs.request_for("comparison", case, methods=methods, samples=samples, seed=seed, low_fidelity=cheap)
    if kind != "BuildingsCase" and samples * len(getattr(case, "buildings", "1")) <= _AT_ONCE:
        found = _at_once(request.key, request)
    else:
        long_runs.controls(request, "Run the comparison", lambda so_far: _results(so_far, 0, finished=False))
        found = long_runs.result_of(request)
    if found is not None:
        output = st.selectbox("Output", found.outputs, width=320) if len(found.outputs) > 1 else found.outputs[0]
        _results(found, found.outputs.index(output), finished=True)
    st.subheader("The point sets, in two dimensions", anchor=False)
    for place, (name, points) in zip(st.columns(4), unit_squares(64, seed).items(), strict=True):
        with place:
            widgets.chart(charts.point_set(name, points), name)
    long_runs.earlier("comparison", lambda one: f"{_PROBLEMS[one.kind].lower()}, {one.settings['samples']:,} runs")
    if found is not None:
        widgets.headline(found.recommendation)


@st.cache_resource(max_entries=20, show_spinner="Running each method…")
def _at_once(key: str, _request: Request) -> Comparison:
    found: Comparison = _request.run(Work())
    return found


def _results(found: Comparison, output: int, finished: bool) -> None:
    widgets.show_warnings(found.warnings)
    rows = efficiency_rows(found, output)
    widgets.text_table(rows)
    exact = f" The exact answer is {100 * found.exact:.3f} %." if found.exact else ""
    cheap = f" The cheap model: {found.cheap_name}." if found.cheap_name else ""
    st.caption(
        for_markdown(
            f"{found.outputs[output]}, {found.dimension} random variables.{exact} Efficiency is 1/(mean square error × "
            "seconds), with seconds summed over the workers; its 95 % interval leaves out the noise of the timing. "
            f"Rate is the power of the runs at which the interval narrows.{cheap}"
        )
    )
    widgets.charts_abreast("convergence", *(charts.convergence(found, output, by_time) for by_time in (False, True)))
    pilots = [charts.fidelities(run.pilot, output) for run in found.runs if run.pilot]
    widgets.charts_abreast("rates", charts.rates(found, output), *pilots[:1])
    if finished:
        widgets.csv_button("Efficiency", "comparison", lambda: rows)
