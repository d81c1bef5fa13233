"""The home page: every instrument and analysis, worst first, and the plan."""

import streamlit as st

from georel_core.analyses.frame.following import analysis_rows
from georel_core.base.text import count, for_markdown
from georel_core.charts.kept import probability_history
from georel_core.charts.plan import placed, plan
from georel_core.site import uploads
from georel_core.site.database import Site
from georel_core.site.kept import AnalysisRow
from georel_core.site.originals import kept_file
from georel_core.site.setup import Setup
from georel_core.site.status import Status, statuses
from georel_core.site.whole_wall import whole_wall
from georel_core.site.wording import overall
from georel_core.ui import meeting, sites
from georel_core.ui.status_table import status_table
from georel_core.ui.widgets import chart, charts_in_pairs, headline, lazy_panel, page_file

_FEW_CASINGS = 20  # the elevation of more would hold up the plan


def render() -> None:
    """The site in a sentence, then its table, its plan and its wall."""
    site = sites.current()
    setup, instruments = statuses(site)
    analyses = analysis_rows(site)
    left, right = st.container(key="charts_title").columns([3, 2], vertical_alignment="bottom")
    with left:
        sites.title(setup)
    with right:
        if site.role != "editor":
            _other_sites()
        elif sites.in_demonstration():
            sites.start_own("overview")
    headline(overall(instruments, analyses))
    wall = whole_wall(instruments)
    if wall:
        meeting.wall_sentence(wall)
    if site.role != "editor":
        st.caption("These are the readings that the engineer has accepted.")
    with site.read() as db:
        failed = uploads.unresolved(db)
    if failed:
        st.warning(
            f"{count(len(failed), 'file')} could not be imported. The Upload page says why.", icon=":material/error:"
        )
    if not instruments and not analyses and site.role == "editor":
        st.page_link(page_file("upload"), label="Upload the first files", icon=":material/upload:")
        st.page_link(page_file("site"), label="Or start from the instrument schedule", icon=":material/list:")
        st.page_link(
            page_file("wall"), label="Or look at one inclinometer file without storing it", icon=":material/ssid_chart:"
        )
        return
    status_table(site, setup, instruments, analyses)
    st.caption(
        "The measured value sets the status. The probability is that the true value is past the highest value level, "
        "given the instrument's stated errors. Change is since the reading before. The forecast is of passing the "
        "next level, from the last reading. Open an instrument for its assumptions."
    )
    address = {"site": sites.chosen()}
    st.page_link(
        page_file("presentation"), label="Present the exceptions", icon=":material/slideshow:", query_params=address
    )
    _histories(analyses)
    _plan(site, setup, instruments)
    if wall and (len(wall.casings) <= _FEW_CASINGS or st.toggle("Show the elevation of the wall")):
        meeting.wall_elevation(wall)


def _other_sites() -> None:
    with st.container(horizontal=True):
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


def _plan(site: Site, setup: Setup, instruments: list[Status]) -> None:
    unplaced = len(instruments) - len(placed(instruments))
    if unplaced and site.role == "editor":
        label = f"Give positions to {count(unplaced, 'instrument')} to see them on the plan"
        st.page_link(page_file("site"), label=label, icon=":material/map:")
    if unplaced == len(instruments):
        return
    drawing = setup.details.drawing
    figure = plan(instruments, drawing, kept_file(site, drawing.sha256) if drawing else b"")
    clicked = chart(figure.update_layout(clickmode="event+select"), "plan", on_select="rerun", selection_mode="points")
    for point in clicked.selection.points:
        instrument = setup.instruments.get(str(point.get("customdata")))
        if instrument is not None:
            page, query = sites.address(instrument)
            st.switch_page(page_file(page), query_params=query)
