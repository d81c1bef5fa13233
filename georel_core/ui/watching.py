"""Whether the site is being watched, and its alarms sent."""

from functools import partial

import streamlit as st

from georel_core.base.text import for_markdown, when
from georel_core.site import heartbeat
from georel_core.site.database import Site
from georel_core.site.messages import outbox
from georel_core.site.setup import setup_of
from georel_core.ui import sites
from georel_core.ui.widgets import attempt


@st.fragment(run_every=60)
def banner(site: Site) -> None:
    """It looks again every minute, since a screen that is left open must not go on saying that all is well."""
    sites.rerun_if_shut_out(site)
    if sites.in_any_demonstration():
        return
    setup = setup_of(site)
    is_editor = site.role == "editor"
    with site.read() as db:
        beats = heartbeat.heartbeats(db)
        last = heartbeat.local(db, max(each.time for each in beats)) if beats else None
        warnings = heartbeat.warnings(db, outbox.waiting(db, setup), with_causes=is_editor)
        is_anyone_told = bool(outbox.lists_of(db, setup))
    for warning in warnings:
        st.error(for_markdown(warning), icon=":material/notifications_off:")
    said = [f"The watcher last ran on {when(last)}."] if last else []
    if is_editor and setup.instruments:
        if last is None:
            said.append("No watcher has run, so files come in only by hand and silence raises no alarm.")
        if not is_anyone_told:
            said.append("Nobody is told of alarms yet: see Site, Who is told.")
    if said:
        st.caption(" ".join(said))


def watchers(site: Site) -> None:
    """Each folder's last run, and how to start one."""
    st.subheader("The watcher", anchor=False)
    st.markdown("Alarms are sent by the watcher. Leave this running, or have a scheduler run it with `--once`:")
    st.code(f'georel site "{site.folder}" watch FOLDER', language=None, wrap_lines=True)
    st.caption("Have it also run `backup FOLDER --keep 14` each night.")
    with site.read() as db:
        beats = [(each, heartbeat.local(db, each.time)) for each in heartbeat.heartbeats(db)]
    for each, time in beats:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(for_markdown(f"{each.folder}: last run on {when(time)}"), width="content")
            if (each.has_stopped or each.away_since) and st.button(
                "It is no longer watched", key=f"forget_{each.folder}"
            ):
                attempt(partial(heartbeat.forget, site, each.folder))
