"""The plan, with its date and its overlays. A click opens an instrument or an asset."""

from datetime import date, datetime, time

import streamlit as st

from georel_core.base.errors import Question
from georel_core.base.records import Array
from georel_core.base.text import count
from georel_core.charts.overlays import settlement_grid
from georel_core.charts.plan import placed, plan
from georel_core.charts.works import ASSET
from georel_core.site import movements, records
from georel_core.site.assets import chances_of
from georel_core.site.database import Site
from georel_core.site.faces_logged import as_logged
from georel_core.site.kept import AnalysisRow
from georel_core.site.originals import kept_file
from georel_core.site.setup import Setup
from georel_core.site.status import Status
from georel_core.ui import sites
from georel_core.ui.widgets import chart, page_file

_HEIGHT = 425


def _date_key() -> str:
    return f"as it was {sites.chosen()}"


def chosen_time(site: Site) -> datetime | None:
    """The end of the day that the slider is on, or None for now."""
    day: date | None = st.session_state.get(_date_key())
    return None if day is None or day >= site.now().date() else datetime.combine(day, time(23, 59, 59))


def back_to_today() -> None:
    """As a button's callback."""
    st.session_state.pop(_date_key(), None)


def site_map(
    site: Site, setup: Setup, instruments: list[Status], analyses: list[AnalysisRow], at: datetime | None
) -> None:
    """With no position and no works, it says how to give them."""
    above = st.container()
    controls = st.container(horizontal=True, vertical_alignment="center", gap="medium")
    with site.read() as db:
        first = records.first_time(db)
    today = site.now().date()
    if first is not None and first.date() < today:
        controls.slider(
            "As it was on", first.date(), today, today, format="D MMM YY", key=_date_key(), label_visibility="collapsed"
        )
    on_plan = placed(instruments)
    works = as_logged(site, setup, at)
    if on_plan or works.assets or works.bores:
        settlements = moves = None
        if controls.toggle("Contours", key="contours"):
            settlements = _settlements(site, on_plan, at)
        if controls.toggle("Arrows", key="arrows"):
            moves = movements.plan_movements(site, on_plan, at)
            if not moves.size:
                st.caption("Arrows need a prism, or a casing with a bearing.")
        drawing = setup.details.drawing
        image = kept_file(site, drawing.sha256) if drawing else b""
        figure = plan(instruments, drawing, image, works, chances_of(setup, analyses), settlements, moves)
        figure.update_layout(
            height=_HEIGHT, title_text="", margin={"l": 10, "r": 10, "t": 6, "b": 10}, clickmode="event+select"
        )
        with above:
            clicked = chart(
                figure.update_xaxes(title=None).update_yaxes(title=None),
                "plan",
                on_select="rerun",
                selection_mode="points",
            )
        for point in clicked.selection.points:
            _open(setup, str(point.get("customdata")))
    unplaced = len(instruments) - len(on_plan)
    if unplaced and site.role == "editor":
        label = f"Give positions to {count(unplaced, 'instrument')} to see them on the plan"
        above.page_link(page_file("site"), label=label, icon=":material/map:")


def _settlements(site: Site, on_plan: list[Status], at: datetime | None) -> Array | None:
    try:
        points = movements.settlements(site, on_plan, at)
    except Question:
        st.caption("There are no contours, since the points' files give settlement both signs.")
        return None
    if settlement_grid(points) is None:
        st.caption("Contours need three settlement points that are close together, and not in a line.")
    return points


def _open(setup: Setup, clicked: str) -> None:
    if clicked in setup.instruments:
        page, query = sites.address(setup.instruments[clicked])
        st.switch_page(page_file(page), query_params=query)
    elif clicked.startswith(ASSET):
        st.switch_page(page_file("assets"), query_params={"site": sites.chosen(), "asset": clicked.removeprefix(ASSET)})
