"""The page for buildings beside an excavation."""

from functools import partial

import streamlit as st

from georel_core.base.text import for_markdown
from georel_core.charts import buildings as charts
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

SLOT = CaseSlot("buildings", BuildingsCase)
_FIRST_LOOK = 160


def render() -> None:
    if request := long_runs.reopened("buildings"):
        SLOT.use(request.case)
        long_runs.remember(request.settings, "buildings")
    case, summary = SLOT.case, st.container()
    with st.expander("The buildings, the excavation and the ground", icon=":material/tune:"):
        SLOT.edit()
        SLOT.files(setup_of(sites.current()), BUILDINGS)
        long_runs.earlier(
            "buildings", lambda one: f"{len(one.fields['buildings'])} buildings, {one.settings['samples']:,} runs"
        )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        sizes = [2560, 640, 1280, 5120, 10_240, 20_480]
        samples = st.selectbox("Runs", sizes, key="buildings_samples", width=160, persist_state="session")
        seed = st.number_input("Seed", 0, 2**31, key="buildings_seed", width=160, persist_state="session")
    request = long_runs.request_for("buildings", case, samples=samples, seed=seed)
    long_runs.controls(request, f"Narrow the intervals with {samples:,} runs")
    found = long_runs.result_of(request) or _first_look(case.model_dump_json(), seed)
    with summary:
        _summary(case, found)
    sample = _sample(case.model_dump_json(), st.number_input("Sample to draw", 1, 10**6, width=160))
    widgets.chart(charts.plan(case, sample), "buildings_plan")
    for number, one in enumerate(sample.buildings):
        widgets.chart(charts.facades(one), f"facades_{number}")
    widgets.chart(charts.exceedance(found), "exceedance")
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
    keep_form("Buildings", partial(analyses, case, found), "The buildings are in the overview.")


@st.cache_resource(max_entries=10, show_spinner="Meshing the buildings, and taking a first look…", show_time=True)
def _first_look(case: str, seed: int) -> Assessment:
    return assess_buildings(BuildingsCase.model_validate_json(case), _FIRST_LOOK, seed)


@st.cache_resource(max_entries=10, show_spinner="Drawing a sample…")
def _sample(case: str, seed: int) -> Sample:
    return one_sample(model_of(BuildingsCase.model_validate_json(case)), seed)


def _summary(case: BuildingsCase, found: Assessment) -> None:
    worst, building = max(zip(found.buildings, case.buildings, strict=True), key=lambda pair: pair[0].probability.value)
    widgets.headline(
        f"The probability that the excavation strains {worst.name} past {building.strain_limit_percent:g} % is "
        f"{worst.probability.with_interval}{', the highest of any building' * (len(case.buildings) > 1)}."
    )
    widgets.show_warnings(found.warnings)
    widgets.text_table(damage_rows(found))
    notes = [f"This is a first look, from {_FIRST_LOOK} runs."] * (found.tally.runs == _FIRST_LOOK)
    notes += ["Example: the ground of Zhao and DeJong (2023). The buildings and the excavation are assumed."] * (
        case == SLOT.example
    )
    st.caption(" ".join(notes))
