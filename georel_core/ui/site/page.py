"""Set the site up: its instruments, levels, design, record and files."""

from functools import partial
from typing import get_args

import streamlit as st

from georel_core.base.records import Sensor
from georel_core.base.text import for_markdown, when
from georel_core.site import changes, edits
from georel_core.site.database import Site
from georel_core.site.setup import Setup, analyses_of, setup_of
from georel_core.site.visitors import is_demonstration_mode
from georel_core.site.wording import levels_text
from georel_core.ui import sites
from georel_core.ui.grids import Kind, edit_rows
from georel_core.ui.levels import levels_form
from georel_core.ui.site import design, keeping
from georel_core.ui.widgets import attempt, csv_button, lazy_tabs, text_table

_CHANGES_SHOWN = 100
_SHARED: dict[str, tuple[str, Kind]] = {
    "name": ("Name", "fixed"),
    "x_m": ("East (m)", "number"),
    "y_m": ("North (m)", "number"),
    "section": ("Section", "text"),
    "group": ("Group", "text"),
}
_COLUMNS: dict[str, dict[str, tuple[str, Kind]]] = {
    "inclinometer": {
        "top_elevation_m": ("First top elevation (m)", "number"),
        "bearing_deg": ("Bearing of A (°)", "number"),
    },
    "series": {
        "sensor": ("Type", list(get_args(Sensor))),
        "unit": ("Unit", "fixed"),
        "error": ("Reading error, one sd", "number"),
    },
}


def render() -> None:
    """One tab for each part of the set-up."""
    site = sites.current()
    setup = setup_of(site)
    sites.title(setup, "Set-up")
    tabs = {
        "Instruments": _instruments,
        "Group levels": _group_levels,
        "Stages and ground": design.stages_and_ground,
        "Predictions": design.predictions,
        "Kept analyses": _kept,
        "Record of changes": _record,
        "Details and mail": keeping.details,
    }
    if not is_demonstration_mode():
        tabs["Sites and backups"] = keeping.sites_and_backups
    lazy_tabs("site_tab", {name: partial(show, site, setup) for name, show in tabs.items()})


def _instruments(site: Site, setup: Setup) -> None:
    if not setup.instruments:
        st.info("Instruments appear here once their first file is uploaded.")
        return
    changed = {}
    with st.form("instruments", border=False):
        st.caption("Cells can be pasted from a spreadsheet. A retired instrument keeps its readings but is not shown.")
        for kind, own in _COLUMNS.items():
            entries = [entry for entry in setup.instruments.values() if entry.kind == kind]
            if not entries:
                continue
            st.markdown("**Casings**" if kind == "inclinometer" else "**Points**")
            rows = [{**dict(entry.settings), "name": entry.name, "unit": entry.unit} for entry in entries]
            columns: dict[str, tuple[str, Kind]] = {**_SHARED, **own, "retired": ("Retired", "check")}
            for old, new in zip(rows, edit_rows(kind, rows, columns, growing=False), strict=True):
                fields = {field: value for field, value in new.items() if value != old[field]}
                if fields:
                    changed[old["name"]] = fields
        author = sites.author_inputs("instruments")
        if st.form_submit_button("Save the instruments", type="primary"):
            attempt(lambda: edits.set_instruments(site, changed, author()), "Saved.")


def _group_levels(site: Site, setup: Setup) -> None:
    if setup.levels:
        text_table(
            [
                {"For": f"{one.scope} {one.target}", "Stage": one.stage or "Every", "Levels": levels_text(one)}
                for one in setup.levels.values()
            ]
        )
    targets = sorted({*setup.labels("group"), *(one.target for one in setup.levels.values() if one.scope == "group")})
    if not targets:
        st.info(
            "Give instruments a group on the first tab, and they can share levels. Their own are set on their pages."
        )
        return
    group = st.selectbox("Group", targets)
    levels_form(site, setup, "group", group, " and ".join(sorted(setup.units_of(group))) or "their unit")


def _record(site: Site, setup: Setup) -> None:
    record = changes.history(site)
    if not record:
        st.info("Nothing has been changed yet.")
        return
    labels = {change.id: f"{change.id}. {change.what}" for change in record[:2000] if not change.undone}
    if labels:
        with st.form("undo"):
            number = st.selectbox("Change to undo", list(labels), format_func=labels.__getitem__)
            author = sites.author_inputs("undo")
            if st.form_submit_button("Undo it"):
                attempt(lambda: edits.undo(site, number, author()), f"Change {number} is undone.")
    text_table(
        [
            {"No.": c.id, "When": when(c.time), "Who": c.who, "What": c.text, "Why": c.why}
            for c in record[:_CHANGES_SHOWN]
        ]
    )
    csv_button("All changes", setup.details.name, lambda: (change.document for change in record))


def _kept(site: Site, setup: Setup) -> None:
    analyses = analyses_of(site)
    if not analyses:
        st.info("No analysis is kept yet. Keep one from the foot of its page.")
    for key, kept in analyses.items():
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(for_markdown(f"{kept.name} ({kept.kind}), kept {when(kept.outcome.time)}"), width="content")
            if st.button("Remove", key=f"analysis_{key}"):
                attempt(partial(edits.remove_analysis, site, key, changes.Author(sites.who())), "Removed.")
