"""The footprints of the site's buildings, for a job that has no drive to bring them in with."""

import streamlit as st

from georel_core.analyses.drive_parts.geometry import outlines_in
from georel_core.base.errors import InputError, Question
from georel_core.base.text import count, for_markdown, name_key
from georel_core.charts.drive import outlines
from georel_core.readers.geometry.files import main_file, read_features
from georel_core.readers.limits import MAX_MEGABYTES
from georel_core.site import edits
from georel_core.site.changes import Author
from georel_core.site.database import Site
from georel_core.site.setup import Setup
from georel_core.ui import reading, sites
from georel_core.ui.widgets import attempt, chart


def footprints(site: Site, setup: Setup) -> None:
    """A file is drawn before it is stored. A building of the same name is replaced, and all others stay."""
    works = setup.works
    st.markdown(
        for_markdown(f"The site's works and assets: {works.text}. Bores, pipes and track are entered with a drive.")
    )

    def store(kept_but: set[str], new: list[dict[str, object]]) -> None:
        kept = [building for building in works.buildings if name_key(building.name) not in kept_but]
        edits.set_works(site, works.but(buildings=[*kept, *new]), Author(sites.who()))

    if works.buildings:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            gone = st.multiselect("Buildings to remove", [building.name for building in works.buildings], width=420)
            if st.button("Remove them", disabled=not gone):
                attempt(lambda: store(set(map(name_key, gone)), []), "They are removed.")
    label = "Buildings' footprints: a table, DXF, GeoJSON, or a shapefile with its .dbf"
    chosen = st.file_uploader(label, accept_multiple_files=True, max_upload_size=MAX_MEGABYTES, key="footprints")
    uploads = {file.name: reading.Upload.of(file) for file in chosen}
    if not uploads:
        return
    files = {name: upload.data for name, upload in uploads.items()}
    upload = uploads[main_file(files)]
    try:
        features, notes = read_features(files, upload.options)
    except Question as question:
        reading.ask(question, upload)
        return
    left, right = st.columns(2)
    if upload.name.lower().endswith(".dxf"):
        layer = left.selectbox("Layer", list(dict.fromkeys(feature.layer for feature in features)))
        features, notes = read_features(files, upload.options, layer)
    height_m = right.number_input("Height, where the file gives none (m)", 1.0, 1000.0, None)
    st.markdown(for_markdown(" ".join([f"It holds {count(len(features), 'outline')}.", *notes[:5]])))
    chart(
        outlines("As it was read", [each.points for each in features], [each.name for each in features], None), "read"
    )
    if height_m is None and any("height_m" not in feature.attributes for feature in features):
        raise InputError("give a height for the buildings that have none.")
    rows = outlines_in("buildings", features, {"height_m": height_m})
    if st.button(f"Store these {len(rows):,}", type="primary"):
        attempt(lambda: store({name_key(row["name"]) for row in rows}, rows), "They are the site's.")
