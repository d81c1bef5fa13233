"""What a review meeting asks, as the instruments' pages and the overview show it."""

from collections.abc import Sequence

import streamlit as st

from georel_core.base.records import Array, Times
from georel_core.base.text import for_markdown
from georel_core.charts import meeting as charts
from georel_core.models.forecast.outlook import ASSUMPTIONS
from georel_core.models.wall.whole import SHARED
from georel_core.site.setup import Setup
from georel_core.site.status import Status
from georel_core.site.whole_wall import WholeWall, whole_wall
from georel_core.ui.widgets import chart, charts_abreast, show_warnings


def forecast(setup: Setup, status: Status, times: Times, values: Array) -> None:
    outlook, unit = status.summary.outlook, status.entry.unit
    if outlook is None:
        st.info("There is no forecast without readings that can be used.")
        return
    show_warnings(filter(None, [outlook.warning(unit)]))
    st.markdown(for_markdown(outlook.text(unit)))
    figures = [charts.forecast(setup, status.entry, times, values, outlook)] * bool(outlook.days)
    if figures := figures + [charts.inverse_velocity(outlook, unit)] * bool(outlook.speeding):
        charts_abreast("forecast", *figures)
        st.caption(ASSUMPTIONS)


def wall_sentence(wall: WholeWall) -> None:
    st.markdown(for_markdown(wall.text))


def wall_elevation(wall: WholeWall) -> None:
    chart(charts.elevation(wall), "elevation")
    st.caption(for_markdown(wall.assumptions))


def whole(statuses: Sequence[Status]) -> None:
    """With a choice of casings, and of what they share."""
    names = sorted(status.entry.name for status in statuses if status.entry.kind == "inclinometer")
    left, right = st.columns([3, 1])
    chosen = left.multiselect("Casings of this wall", names, names)
    label = "Share of a probe's error that they have in common (%)"
    shared = right.number_input(label, 0, 100, round(100 * SHARED), 10) / 100
    if (wall := whole_wall([status for status in statuses if status.entry.name in chosen], shared)) is None:
        st.info("The wall as a whole needs two casings or more.")
        return
    wall_sentence(wall)
    wall_elevation(wall)
