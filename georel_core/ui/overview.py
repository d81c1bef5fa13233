"""The home page: the plan, beside it what needs action today, and then every instrument and analysis."""

import streamlit as st

from georel_core.analyses.frame.following import analysis_rows
from georel_core.base.text import count, for_markdown, when
from georel_core.charts.kept import probability_history
from georel_core.site import future, uploads
from georel_core.site.alarms import of_no_instrument
from georel_core.site.database import Site
from georel_core.site.kept import AnalysisRow
from georel_core.site.status import Status, statuses
from georel_core.site.whole_wall import whole_wall
from georel_core.site.wording import overall
from georel_core.ui import meeting, sites, watching
from georel_core.ui.actions import actions
from georel_core.ui.remembered import while_unchanged
from georel_core.ui.site_map import back_to_today, chosen_time, site_map
from georel_core.ui.status_table import filtered, status_table
from georel_core.ui.upload import unstored_files
from georel_core.ui.widgets import charts_in_pairs, headline, lazy_panel, page_file, show_warnings

_FEW_CASINGS = 20  # the elevation of more would hold up the page
_SHORTCUTS = {
    "wall": "Wall from a file",
    "tunnel": "Where to monitor a tunnel",
    "curves": "Curves from your model",
    "comparison": "Sampling methods compared",
}


def render() -> None:
    """As it is now, or as it was on the slider's day."""
    site = sites.current()
    at = chosen_time(site)
    if at is None:
        setup, instruments = statuses(site)
        analyses = analysis_rows(site)
    else:
        (setup, instruments), analyses = while_unchanged(
            site, "as it was", at, lambda: (statuses(site, at), analysis_rows(site, at))
        )
    with st.container(key="today", horizontal=True, vertical_alignment="center"):
        sites.title(setup)
        if site.role != "editor":
            _other_sites()
        elif sites.in_demonstration():
            with st.popover("Start your own site", type="primary"):
                sites.start_own("overview")
    if site.role == "editor":
        with st.container(key="shortcuts", horizontal=True):
            for page, label in _SHORTCUTS.items():
                st.page_link(page_file(page), label=label, icon=":material/arrow_forward:")
    headline(overall(instruments, analyses, of_no_instrument(site, at)))
    if at is not None:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.badge(f"As it was on {when(at)}, against today's levels", icon=":material/history:", color="orange")
            st.button("Back to today", on_click=back_to_today, type="tertiary")
    _notices(site)
    if not instruments and not analyses and site.role == "editor":
        st.page_link(page_file("upload"), label="Upload the first files", icon=":material/upload:")
        st.page_link(page_file("site"), label="Or start from the instrument schedule", icon=":material/list:")
        return

    left, right = st.container(key="charts_today").columns([3, 2])
    with right:
        actions(site, instruments, analyses, at)
        _next_steps(site, instruments)
    table = st.container()
    with left:
        site_map(site, setup, instruments, analyses, at)
    with table:
        status_table(site, setup, *filtered(setup, instruments, analyses), at)
    st.caption(
        "The measured value sets the status. The probability is that the true value is past the highest value level, "
        "given the instrument's errors. Change is since the reading before. The forecast is of passing the "
        "next level, from the last reading. Open an instrument for its assumptions."
    )
    _histories(analyses)
    wall = whole_wall(instruments)
    if wall:
        meeting.wall_sentence(wall)
        if sum(len(face.casings) for face in wall.faces) <= _FEW_CASINGS or st.toggle("Show the elevation of the wall"):
            meeting.wall_elevation(wall)


def _notices(site: Site) -> None:
    watching.banner(site)
    if site.role != "editor":
        st.caption("These are the readings that the engineer has accepted.")
    with site.read() as db:
        failed = uploads.unresolved(db)
        held = future.unanswered(db)
    show_warnings(f"{each.file}: {each.text} The Upload page asks about it." for each in held[:3])
    if failed:
        st.warning(
            f"{count(len(failed), 'file')} could not be imported. The Upload page says why.", icon=":material/error:"
        )
    unstored = unstored_files() if site.role == "editor" else []
    if unstored:
        st.warning(f"You left {count(len(unstored), 'file')} on the Upload page, not stored.", icon=":material/error:")


def _next_steps(site: Site, instruments: list[Status]) -> None:
    with st.container(horizontal=True, gap="small"):
        unchecked = sum(status.summary.unchecked for status in instruments if status.entry.definition.has_files)
        if unchecked and site.role == "editor":
            st.page_link(
                page_file("review"), label=f"Check {count(unchecked, 'reading')}", icon=":material/fact_check:"
            )
        address = {"site": sites.chosen()}
        st.page_link(page_file("presentation"), label="Present it", icon=":material/slideshow:", query_params=address)


def _other_sites() -> None:
    for key, folder in sites.folders().items():
        if key != sites.chosen() and st.button(for_markdown(f"Open {folder.name}"), key=f"open_{key}"):
            sites.switch(key)


def _histories(analyses: list[AnalysisRow]) -> None:
    with_history = {row.kept.key: row for row in analyses if len(row.standing.history) > 1}
    if with_history:
        with lazy_panel("histories", "The analyses' probabilities against time", "timeline") as is_open:
            if is_open:
                charts_in_pairs(
                    "history", [probability_history(row.kept, row.standing) for row in with_history.values()]
                )
