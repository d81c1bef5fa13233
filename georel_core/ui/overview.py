"""The home page: every instrument and analysis, worst first, and the plan."""

import streamlit as st

from georel_core.base.text import count, for_markdown
from georel_core.charts.plan import placed, plan
from georel_core.site import uploads
from georel_core.site.analyses import up_to_date
from georel_core.site.database import Site
from georel_core.site.records import kept_file
from georel_core.site.setup import Setup
from georel_core.site.status import Status, statuses
from georel_core.site.whole_wall import whole_wall
from georel_core.site.wording import overall
from georel_core.ui import meeting, sites
from georel_core.ui.status_table import status_table
from georel_core.ui.widgets import chart, headline, page_file

_FEW_CASINGS = 20  # the elevation of more would hold up the plan


def render() -> None:
    site = sites.current()
    setup, found = statuses(site)
    left, right = st.container(key="charts_title").columns([3, 2], vertical_alignment="bottom")
    with left:
        sites.title(setup)
    with right:
        if site.role != "editor":
            _other_sites()
        elif sites.in_demonstration():
            sites.start_own("overview")
    headline(overall(found))
    if wall := whole_wall(found):
        meeting.wall_sentence(wall)
    if site.role != "editor":
        st.caption("These are the readings that the engineer has accepted.")
    with site.read() as db:
        failed = uploads.unresolved(db)
    if failed:
        st.warning(
            f"{count(len(failed), 'file')} could not be imported. The Upload page says why.", icon=":material/error:"
        )
    if not found and not setup.analyses and site.role == "editor":
        st.page_link(page_file("upload"), label="Upload the first files", icon=":material/upload:")
        st.page_link(
            page_file("wall"), label="Or look at one inclinometer file without storing it", icon=":material/ssid_chart:"
        )
        return
    status_table(found, up_to_date(site, setup))
    st.caption(
        "The measured value sets the status. The probability is that the true value is past the highest value level, "
        "given the instrument's stated errors, with its 95 % sampling error. Change is since the reading before. "
        "The forecast is of passing the next level, from the last reading. Open an instrument for its assumptions."
    )
    address = {"site": sites.chosen()}
    st.page_link(
        page_file("presentation"), label="Present the exceptions", icon=":material/slideshow:", query_params=address
    )
    _plan(site, setup, found)
    if wall and (len(wall.casings) <= _FEW_CASINGS or st.toggle("Show the elevation of the wall")):
        meeting.wall_elevation(wall)


def _other_sites() -> None:
    with st.container(horizontal=True):
        others = {key: folder.name for key, folder in sites.folders().items() if key != sites.chosen()}
        pressed = [key for key, name in others.items() if st.button(for_markdown(f"Open {name}"), key=f"open_{key}")]
    if pressed:
        sites.switch(pressed[0])


def _plan(site: Site, setup: Setup, found: list[Status]) -> None:
    shown, drawing = placed(found), setup.details.drawing
    if len(shown) < len(found) and site.role == "editor":
        missing = count(len(found) - len(shown), "instrument")
        st.page_link(
            page_file("site"), label=f"Give positions to {missing} to see them on the plan", icon=":material/map:"
        )
    if not shown:
        return
    figure = plan(found, drawing, kept_file(site, drawing.sha256) if drawing else b"")
    clicked = chart(figure.update_layout(clickmode="event+select"), "plan", on_select="rerun", selection_mode="points")
    for point in clicked.selection.points:
        if entry := setup.instruments.get(str(point.get("customdata"))):
            page, query = sites.address(entry)
            st.switch_page(page_file(page), query_params=query)
