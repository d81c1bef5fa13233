"""Where the excavation page's runs and survey come from."""

import hashlib
from dataclasses import dataclass
from datetime import datetime

import streamlit as st

from georel_core.base.errors import Question
from georel_core.base.records import Axis, Casing
from georel_core.base.text import when
from georel_core.jobs.stored import LABEL, stored_result
from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.excavation.external_runs import external_runs, measured_of
from georel_core.models.excavation.runs import StagedRuns
from georel_core.models.excavation.survey import FEWEST_RUNS, Measured
from georel_core.readers.runs import RunsTable
from georel_core.site.casings import load_casing
from georel_core.site.database import Site
from georel_core.site.excavations import likely_stage
from georel_core.site.setup import Instrument, Setup
from georel_core.ui import long_runs, reading, sites
from georel_core.ui.wall.source import from_uploads
from georel_core.ui.widgets import bullets


@dataclass(frozen=True, eq=False)
class Chosen:
    """A survey. ``entry`` is its casing if that is the site's, and ``stage`` the one that the site's stages suggest."""

    name: str
    time: datetime | None
    measured: Measured
    note: str
    entry: Instrument | None
    stage: int | None

    @property
    def key(self) -> str:
        one = self.measured
        return hashlib.sha256(one.depth_m.tobytes() + one.mm.tobytes() + str(one.fixed_end).encode()).hexdigest()


def runs_of(case: ExcavationCase) -> tuple[StagedRuns | None, str, str]:
    """The runs if there are any yet, a key that changes with them, and a label for stored ones."""
    st.session_state.setdefault("excavation_samples", 2000)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        own = st.radio("Runs of", ["GeoRel's model", "The designer's own"], horizontal=True) != "GeoRel's model"
        seed = st.number_input("Seed", 0, 2**31, key="excavation_seed", width=140, persist_state="session")
        samples = st.number_input(
            "Runs",
            FEWEST_RUNS,
            50_000,
            step=500,
            key="excavation_samples",
            width=160,
            disabled=own,
            persist_state="session",
        )
    if not own:
        request = long_runs.request_for("excavation", case.mechanics, samples=samples, seed=seed)
        if (found := stored_result(request)) is not None:
            return found, request.key, LABEL
        long_runs.controls(request, f"Run the excavation {samples:,} times")
        return long_runs.result_of(request), request.key, ""
    label = (
        "A row for each run and stage: run, stage, 'wall 12.5 m (mm)' for each depth, 'settlement (mm)', and any inputs"
    )
    if (file := st.file_uploader(label, key="excavation_runs")) is None:
        return None, "", ""
    upload, stages = reading.Upload.of(file), len(case.excavation.stages_m)
    try:
        runs, notes = _own(upload.key, upload, stages, seed)
    except Question as question:
        reading.ask(question, upload)
        return None, "", ""
    st.markdown(bullets(notes))
    return runs, f"{upload.key}{seed}", ""


@st.cache_resource(max_entries=4, show_spinner="Reading…")
def _own(key: str, _upload: reading.Upload, stages: int, seed: int) -> tuple[StagedRuns, list[str]]:
    table = RunsTable(_upload.name, _upload.data, _upload.options)
    return external_runs(table.columns, table.staged, stages, seed, _upload.name), list(table.source.notes)


def survey_of(case: ExcavationCase, site: Site, setup: Setup) -> Chosen | None:
    origins = ["None yet", "A casing of the site", "A file"]
    origin, entry = st.radio("Survey", origins, horizontal=True, key="excavation_origin", persist_state="session"), None
    if origin == origins[0]:
        return None
    if origin == origins[1]:
        names = [
            one.name for one in setup.instruments.values() if one.kind == "inclinometer" and not one.settings.retired
        ]
        sites.mark_synthetic(setup)
        places = st.columns(4)
        entry = setup.named(name) if (name := places[0].selectbox("Casing", names)) else None
        casing: Casing | None = load_casing(site, entry)[0] if entry else None
    else:
        files = st.file_uploader(
            "Inclinometer files, as the instrument wrote them", accept_multiple_files=True, key="excavation_files"
        )
        casings = {one.name: one for one in from_uploads(reading.distinct(files)).casings} if files else {}
        if not casings:
            return None
        places = st.columns(4)
        casing = casings[places[0].selectbox("Casing", list(casings))]
    if casing is None or not (surveys := [one for one in reversed(casing.surveys) if not one.is_baseline]):
        st.info("There is no survey here yet, beyond a baseline.")
        return None
    survey = surveys[places[1].selectbox("Read on", range(len(surveys)), format_func=lambda i: when(surveys[i].time))]
    axes: list[Axis] = ["a", "b", "resultant"] if casing.has_b else ["a"]
    usual = entry.settings.wall_for(casing).axis if entry else "a"
    axis = places[2].selectbox("Axis", axes, axes.index(usual), str.capitalize)
    towards = places[3].selectbox(
        "Towards the pit is", ["positive", "negative"], None, placeholder="As the largest reading"
    )
    absolute = st.checkbox("It is true movement, as when the top is surveyed, and not relative to a fixed end")
    stage = likely_stage(case, setup, entry, survey.time) if entry else None
    return Chosen(casing.name, survey.time, *measured_of(survey, axis, towards, absolute), entry, stage)
