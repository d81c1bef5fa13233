"""The page for buildings beside an excavation."""

from functools import partial

import streamlit as st

from georel_core.base.text import for_markdown
from georel_core.charts import buildings as charts
from georel_core.jobs.stored import LABEL, stored_result
from georel_core.models.buildings.assess import Assessment, assess_buildings, assumptions, model_of
from georel_core.models.buildings.case import BuildingsCase
from georel_core.models.buildings.sample import Sample, one_sample
from georel_core.report.comparison_tables import damage_rows
from georel_core.report.tables import probability_cells
from georel_core.site.analyses import BUILDINGS
from georel_core.site.buildings import analyses
from georel_core.site.setup import setup_of
from georel_core.ui import long_runs, sites, widgets
from georel_core.ui.case_form import CaseSlot
from georel_core.ui.keeping import keep_form

_SLOT = CaseSlot("buildings", BuildingsCase)
_FIRST_LOOK = 160
_EXAMPLE = "Example: the ground of Zhao and DeJong (2023). The buildings and the excavation are assumed."


def render() -> None:
    if request := long_runs.reopened("buildings"):
        _SLOT.use(request.case)
        long_runs.remember(request.settings, "buildings")
    st.title("Buildings beside an excavation", anchor=False)
    case, summary = _SLOT.case, st.container()
    with _SLOT.panel("The buildings, the excavation and the ground", setup_of(sites.current()), BUILDINGS):
        long_runs.earlier(
            "buildings", lambda one: f"{len(one.fields['buildings'])} buildings, {one.settings['samples']:,} runs"
        )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        sizes = [2560, 640, 1280, 5120, 10_240, 20_480]
        samples = st.selectbox("Runs", sizes, key="buildings_samples", width=160, persist_state="session")
        seed = st.number_input("Seed", 0, 2**31, key="buildings_seed", width=160, persist_state="session")
    request = long_runs.request_for("buildings", case, samples=samples, seed=seed)
    if (stored := stored_result(request)) is None:
        long_runs.controls(request, f"Narrow the intervals with {samples:,} runs")
    found = stored or long_runs.result_of(request) or _first_look(case.model_dump_json(), seed)
    is_example = case.buildings == _SLOT.example.buildings
    with summary:
        _summary(case, found)
        notes = [LABEL] * bool(stored) + [f"This is a first look, from {_FIRST_LOOK} runs."] * (
            found.tally.runs == _FIRST_LOOK
        )
        st.caption(" ".join(notes + [_EXAMPLE] * is_example))
    tabs = {"Plan": partial(_plan, case), "Strains in the façades": partial(_facades, case)}
    widgets.lazy_tabs("buildings_tab", {**tabs, "Spread of the strains": partial(_spread, found)})
    st.caption(for_markdown(assumptions(case, found)))
    widgets.csv_button(
        "Damage",
        "buildings",
        lambda: (
            {"building": one.name, "category": category, **probability_cells("probability", chance)}
            for one in found.buildings
            for category, chance in {"own limit": one.probability, **one.categories}.items()
        ),
    )
    keep_form("Buildings", partial(analyses, case, found), "The buildings are in the overview.", is_example)


@st.cache_resource(max_entries=10, show_spinner="Meshing the buildings, and taking a first look…", show_time=True)
def _first_look(case: str, seed: int) -> Assessment:
    return assess_buildings(BuildingsCase.model_validate_json(case), _FIRST_LOOK, seed)


@st.cache_resource(max_entries=10, show_spinner="Meshing the buildings, to draw a sample…", show_time=True)
def _sample(case: str, seed: int) -> Sample:
    return one_sample(model_of(BuildingsCase.model_validate_json(case)), seed)


def _chosen_sample(case: BuildingsCase) -> Sample:
    number = st.number_input("Sample to draw", 1, 10**6, key="buildings_drawn", width=160, persist_state="page")
    return _sample(case.model_dump_json(), number)


def _plan(case: BuildingsCase) -> None:
    widgets.chart(charts.plan(case, _chosen_sample(case)), "buildings_plan")


def _facades(case: BuildingsCase) -> None:
    for number, one in enumerate(_chosen_sample(case).buildings):
        widgets.chart(charts.facades(one), f"facades_{number}")


def _spread(found: Assessment) -> None:
    widgets.chart(charts.exceedance(found), "exceedance")


def _summary(case: BuildingsCase, found: Assessment) -> None:
    worst, building = max(zip(found.buildings, case.buildings, strict=True), key=lambda pair: pair[0].probability.value)
    widgets.headline(
        f"The probability that the excavation strains {worst.name} past {building.strain_limit_percent:g} % is "
        f"{worst.probability.with_interval}{', the highest of any building' * (len(case.buildings) > 1)}."
    )
    widgets.show_warnings(found.warnings)
    widgets.text_table(damage_rows(found))
