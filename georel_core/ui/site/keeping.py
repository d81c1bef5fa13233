"""A site's name, logo and drawing; and other sites, backups and restores."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import streamlit as st

from georel_core.base.errors import Question
from georel_core.base.text import for_file_name, for_markdown
from georel_core.base.times import zone_names
from georel_core.readers.limits import MAX_MEGABYTES
from georel_core.site import backup, edits, home
from georel_core.site.backdrop import picture_of
from georel_core.site.changes import Author
from georel_core.site.database import Site, now
from georel_core.site.earlier_zones import on_another_clock, other_clock_text
from georel_core.site.settings import Drawing
from georel_core.site.setup import Setup
from georel_core.ui import reading, sites
from georel_core.ui.widgets import attempt, show_warnings

_IMAGES = ["png", "jpg", "jpeg"]
_LARGEST_BACKUP_MB = 1000


def details(site: Site, setup: Setup) -> None:
    """The site's name, client, time zone and logo, and its drawing."""
    old = setup.details
    with st.form("details"):
        left, middle, right = st.columns(3)
        zones = list(dict.fromkeys(["", old.time_zone, *zone_names().values()]))
        fields: dict[str, Any] = {
            "name": left.text_input("Site", old.name),
            "client": middle.text_input("Client", old.client),
            "time_zone": right.selectbox(
                "Time zone",
                zones,
                zones.index(old.time_zone),
                lambda zone: zone or "As the machine that runs GeoRel",
                help="Times that carry a zone are converted to this one from now on. Stored times stay as they are.",
            ),
        }
        logo = st.file_uploader("Logo for the report", _IMAGES, max_upload_size=MAX_MEGABYTES)
        if old.logo and st.checkbox("Remove the logo that is kept"):
            fields["logo"] = None
        if st.form_submit_button("Save the details"):

            def save() -> None:
                kept = {"logo": edits.keep_image(site, logo.name, logo.getvalue())[0]} if logo else {}
                edits.set_details(site, Author(sites.who()), **fields | kept)

            attempt(save, "Saved.")
    with site.read() as db:
        earlier = on_another_clock(db, old.time_zone)
    if earlier:
        show_warnings([f"{other_clock_text(earlier)} They are under Upload, Earlier imports."])
    _drawing(site, old.drawing)
    _dxf(site, setup)


def _dxf(site: Site, setup: Setup) -> None:
    file = st.file_uploader(
        "Or a DXF on the site's grid, which places itself", ["dxf"], max_upload_size=MAX_MEGABYTES, key="dxf"
    )
    if file is None:
        return
    upload = reading.Upload.of(file)
    try:
        png, edges = picture_of(setup, upload.name, upload.data, upload.options)
    except Question as question:
        reading.ask(question, upload)
        return
    st.image(png, width=480)

    def save() -> None:
        digest, _ = edits.keep_image(site, upload.name, png)
        edits.set_details(site, Author(sites.who()), drawing=Drawing.checked(sha256=digest, **edges))

    if st.button("Put it under the plan", type="primary"):
        attempt(save, "It is under the plan.")


def _drawing(site: Site, old: Drawing | None) -> None:
    with st.form("drawing"):
        file = st.file_uploader("Site drawing, north up, to go under the plan", _IMAGES, max_upload_size=MAX_MEGABYTES)
        labels = {"left_m": "Left edge", "right_m": "Right edge", "bottom_m": "Bottom edge", "top_m": "Top edge"}
        edges = {
            field: place.number_input(f"{label} (m)", value=getattr(old, field, None), step=1.0)
            for place, (field, label) in zip(st.columns(4), labels.items(), strict=True)
        }
        st.caption("Give the site coordinates of the image's edges. The top edge may be left to follow from its shape.")
        remove = old is not None and st.checkbox("Remove the drawing that is kept")
        if st.form_submit_button("Save the drawing"):
            attempt(lambda: _save_drawing(site, None if remove else old, file, edges), "Saved.")


def _save_drawing(site: Site, old: Drawing | None, file: Any, edges: dict[str, Any]) -> None:
    digest = old.sha256 if old else None
    shape = None
    if file is not None:
        digest, shape = edits.keep_image(site, file.name, file.getvalue())
    left, right, bottom, top = edges.values()
    if top is None and None not in (shape, left, right, bottom):
        edges = {**edges, "top_m": bottom + shape * (right - left)}
    edits.set_details(site, Author(sites.who()), drawing=Drawing.checked(sha256=digest, **edges) if digest else None)


def sites_and_backups(site: Site, setup: Setup) -> None:
    """Back this site up, and open, start or restore another."""
    st.markdown(for_markdown(f"This site is kept in {site.folder}."))
    name = for_file_name(f"{setup.details.name} {now():%Y-%m-%d}") + ".georel"
    st.download_button(
        "Back up the site as one file", partial(_backup, site), name, on_click="ignore", icon=":material/download:"
    )
    st.subheader("Other sites", anchor=False)
    others = {key: folder.name for key, folder in sites.folders().items()} | {home.DEMONSTRATION: "the demonstration"}
    with st.container(horizontal=True):
        pressed = [
            key
            for key, label in others.items()
            if key != sites.chosen() and st.button(for_markdown(f"Open {label}"), key=f"open_{key}")
        ]
    if pressed:
        sites.switch(pressed[0])
    sites.start_own("site")
    with st.form("restore"):
        file = st.file_uploader("A backup to restore as a new site", max_upload_size=_LARGEST_BACKUP_MB)
        label = st.text_input("Name for its folder", max_chars=200)
        if st.form_submit_button("Restore") and file is not None:
            attempt(lambda: _restore(file.name, file.getvalue(), label))


def _backup(site: Site) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "site.georel"
        backup.back_up(site, file)
        return file.read_bytes()


def _restore(name: str, data: bytes, label: str) -> None:
    sites.may_add_sites()
    target = home.new_folder(label)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / for_file_name(name)
        file.write_bytes(data)
        backup.restore(file, target)
    sites.switch(target.name)
