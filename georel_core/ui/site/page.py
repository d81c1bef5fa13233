"""Set the site up: its instruments, levels, design, record and files."""

from functools import partial

import streamlit as st

from georel_core.base.text import for_markdown, when
from georel_core.site import changes, edits
from georel_core.site.database import Site
from georel_core.site.instruments import ALL_CHANNELS
from georel_core.site.levels import Levels
from georel_core.site.setup import Setup, analyses_of, setup_of
from georel_core.site.trigger_schedule import read_triggers, set_from, trigger_rows
from georel_core.site.visitors import is_demonstration_mode
from georel_core.site.wording import levels_text
from georel_core.ui import sites
from georel_core.ui.levels import levels_form
from georel_core.ui.site import buildings, design, keeping, recipients, register, schedules
from georel_core.ui.widgets import attempt, csv_button, lazy_tabs, text_table

_ROWS_SHOWN = 100
_WITH_FORMS = ("Buildings", "Predictions", "Details", "Who is told", "Sites and backups")


def render() -> None:
    """One tab for each part of the set-up."""
    site = sites.current()
    setup = setup_of(site)
    sites.title(setup, "Set-up")
    tabs = {
        "Instruments": register.instruments,
        "Levels": _levels,
        "Stages and ground": design.stages_and_ground,
        "Buildings": buildings.footprints,
        "Predictions": design.predictions,
        "Kept analyses": _kept,
        "Record of changes": _record,
        "Details": keeping.details,
    }
    if not is_demonstration_mode():
        tabs["Who is told"] = recipients.who_is_told
        tabs["Sites and backups"] = keeping.sites_and_backups
    lazy_tabs("site_tab", {name: partial(show, site, setup) for name, show in tabs.items()}, _WITH_FORMS)


def _levels(site: Site, setup: Setup) -> None:
    label = (
        "The job's trigger schedule, as CSV or Excel: a row for each level, or a column for each, such as Amber and Red"
    )
    schedules.from_file("triggers", label, read_triggers, partial(set_from, site))
    schedules.downloads(setup.details.name, "Levels", partial(trigger_rows, setup))
    in_use = setup.levels_in_use()
    text_table(
        [
            {
                "For": f"{one.scope} {setup.target_of(one)}",
                "Channel": one.channel or "First",
                "Stage": one.stage or "Every",
                "Levels": levels_text(one),
            }
            for one in in_use[:_ROWS_SHOWN]
        ]
    )
    if len(in_use) > _ROWS_SHOWN:
        st.caption(f"These are {_ROWS_SHOWN} of {len(in_use):,} sets. The downloads have them all.")
    targets = sorted({*setup.labels("group"), *(one.target for one in in_use if one.scope == "group")})
    if not targets:
        st.info(
            "Give instruments a group on the first tab, and they can share levels. Their own are set on their pages."
        )
        return
    left, right = st.columns(2)
    group = left.selectbox("Group", targets)
    members = setup.members_of(group)
    channels = list(dict.fromkeys(channel.name for member in members for channel in member.channels))
    first = None
    if any(member.definition.has_like_channels for member in members):
        channels.insert(0, ALL_CHANNELS)
        first = 0
    channel = (
        right.selectbox("Channel", channels, first, placeholder="The first of each") if len(channels) > 1 else None
    )
    unit = " and ".join(sorted(setup.units_of(group, channel or ""))) or "their unit"
    levels_form(site, setup, Levels(scope="group", target=group, channel=channel or ""), unit)


def _record(site: Site, setup: Setup) -> None:
    record = changes.history(site)
    if not record:
        st.info("Nothing has been changed yet.")
        return
    labels = {
        change.id: f"{change.id}. {change.what}"
        for change in record[:2000]
        if not change.undone and change.kind != changes.IMPORT
    }
    if labels:
        with st.form("undo"):
            st.caption(
                "The changes that one table or one merge made are undone together. Imports are undone under Upload."
            )
            number = st.selectbox("Change to undo", list(labels), format_func=labels.__getitem__)
            author = sites.author_inputs("undo")
            if st.form_submit_button("Undo it"):
                attempt(lambda: edits.undo(site, number, author()), f"Change {number} is undone.")
    text_table(
        [{"No.": c.id, "When": when(c.time), "Who": c.who, "What": c.text, "Why": c.why} for c in record[:_ROWS_SHOWN]]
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
