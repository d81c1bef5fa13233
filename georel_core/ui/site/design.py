"""Stages, strata, props and the designer's predictions."""

import streamlit as st

from georel_core.base.errors import InputError, Question
from georel_core.base.text import for_markdown, name_key, some
from georel_core.readers.limits import MAX_MEGABYTES
from georel_core.readers.predictions import read_prediction
from georel_core.site import edits
from georel_core.site.database import Site
from georel_core.site.settings import Section, Stages
from georel_core.site.setup import Setup
from georel_core.ui import reading, sites
from georel_core.ui.grids import edit_rows, filled
from georel_core.ui.widgets import attempt, show_error, text_table

_STAGE = {
    "name": "Stage",
    "start": "Starts (2026-04-03)",
    "dig_depth_m": "Dig depth (m)",
    "section": "Section, if not all",
}
_STRATUM = {"name": "Stratum", "bottom_m": "Depth of its base (m)"}
_PROP = {"name": "Prop", "depth_m": "Depth (m)", "installed": "Installed (2026-04-03)", "removed": "Removed"}


def stages_and_ground(site: Site, setup: Setup) -> None:
    """The construction stages, and each section's strata and props."""
    with st.container(border=True):
        st.markdown(
            "**Construction stages.** Each lasts until the next. A renamed one keeps its levels and predictions."
        )
        stages = edit_rows("stages", [dict(stage) for stage in setup.stages.stages], _STAGE)
        author = sites.author_inputs("stages")
        if st.button("Save the stages"):
            attempt(
                lambda: edits.set_stages(site, Stages.checked(stages=filled(stages, _STAGE, ["start"])), author()),
                "Stages saved.",
            )
    sections = [*setup.labels("section"), ""]
    name = st.selectbox("Section", sections, format_func=lambda section: section or "Casings in no section", width=420)
    old = setup.sections.get(name_key(name), Section())
    with st.container(border=True):
        st.markdown("**Strata and props.** Depths are below the casings' tops as they were first surveyed.")
        strata = edit_rows(f"strata_{name}", [dict(one) for one in old.strata], _STRATUM)
        props = edit_rows(f"props_{name}", [dict(one) for one in old.props], _PROP)
        author = sites.author_inputs("section")

        def save() -> None:
            section = Section.checked(
                strata=filled(strata, _STRATUM), props=filled(props, _PROP, ["installed", "removed"])
            )
            edits.set_section(site, name, section, author())

        if st.button("Save the section"):
            attempt(save, "Saved.")


def predictions(site: Site, setup: Setup) -> None:
    """The designer's profiles, for some casings and stages."""
    casings = [entry.name for entry in setup.instruments.values() if entry.definition.has_surveys]
    stages = list(dict.fromkeys(stage.name for stage in setup.stages.stages))
    if not casings or not stages:
        st.info("A prediction belongs to a casing and a stage. Upload a casing's file and enter the stages first.")
        return
    if setup.predictions:
        text_table(
            [
                {"Casing": setup.name_of(key), "Stages": some(list(one.profiles), 12), "Latest file": one.file}
                for key, one in setup.predictions.items()
            ]
        )
    file = st.file_uploader(
        "The designer's profiles: depth and a column for each stage, or stage, depth and movement",
        max_upload_size=MAX_MEGABYTES,
    )
    left, right = st.columns(2)
    chosen = left.multiselect("For the casings", casings)
    stage = right.selectbox("For the stage", stages, None, placeholder="As the file names them")
    if file is None:
        return
    upload = reading.Upload.of(file)
    try:
        profiles = read_prediction(upload.name, upload.data, upload.options, stage)
    except Question as question:
        reading.ask(question, upload)
        return
    except InputError as error:
        show_error(error)
        return
    for name, points in profiles.items():
        depth, largest = max(points, key=lambda point: abs(point[1]))
        st.markdown(for_markdown(f"{name}: {len(points)} depths, largest {largest:.1f} mm at {depth:g} m"))
    author = sites.author_inputs("prediction")
    if st.button("Keep the prediction", type="primary", disabled=not chosen):

        def keep() -> None:
            for name in chosen:
                edits.set_prediction(site, name, upload.name, upload.data, profiles, author())

        attempt(keep, "The prediction is kept.")
