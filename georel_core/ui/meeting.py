"""What a review meeting asks, as the instruments' pages and the overview show it."""

from collections.abc import Callable, Sequence
from functools import partial

import plotly.graph_objects as go
import streamlit as st

from georel_core.base.records import Array, Times
from georel_core.base.text import for_markdown
from georel_core.charts import meeting as charts
from georel_core.models.forecast.outlook import ASSUMPTIONS, Outlook, outlook
from georel_core.models.wall.whole import SHARED
from georel_core.site.database import Site
from georel_core.site.setup import Setup
from georel_core.site.status import Status
from georel_core.site.status import forecast as with_forecasts
from georel_core.site.whole_wall import WholeWall, whole_wall
from georel_core.ui.widgets import chart, charts_abreast, show_warnings


def forecast(site: Site, setup: Setup, status: Status, times: Times, values: Array) -> None:
    """A stored instrument against its levels."""
    (with_forecast,) = with_forecasts(site, setup, [status])
    ahead = with_forecast.summary.outlook
    if ahead is None:
        st.info("There is no forecast until its latest reading can be used.")
    else:
        _show(ahead, status.entry.unit, partial(charts.forecast, setup, status.entry, times, values, ahead))


def forecast_unstored(name: str, times: Times, values: Array, limit_mm: float | None) -> None:
    """A casing's largest movement against one limit. No stage is known to stop it."""
    ahead = outlook(times, values, [] if limit_mm is None else [("the limit", -limit_mm, limit_mm)])
    _show(ahead, "mm", partial(charts.forecast_to_limit, name, times, values, ahead, limit_mm))


def _show(ahead: Outlook, unit: str, draw: Callable[[], go.Figure]) -> None:
    show_warnings(filter(None, [ahead.warning(unit)]))
    st.markdown(for_markdown(ahead.text(unit)))
    figures = []
    if ahead.days:
        figures.append(draw())
    if ahead.speeding:
        figures.append(charts.inverse_velocity(ahead, unit))
    if figures:
        charts_abreast("forecast", *figures)
        st.caption(ASSUMPTIONS)


def wall_sentence(wall: WholeWall) -> None:
    """The probability that any casing has passed its limit."""
    st.markdown(for_markdown(wall.text))


def wall_elevation(wall: WholeWall) -> None:
    """The casings side by side, and what that probability assumes."""
    if wall.casings:
        chart(charts.elevation(wall), "elevation")
    st.caption(for_markdown(wall.assumptions))


def whole(statuses: Sequence[Status]) -> None:
    """With a choice of casings, and of what they share."""
    names = sorted(status.entry.name for status in statuses if status.entry.definition.has_surveys)
    left, right = st.columns([3, 1], vertical_alignment="bottom")
    chosen = left.multiselect("Casings of this wall", names, names)
    label = "Share of a probe's error that they have in common (%)"
    shared = right.number_input(label, 0, 100, round(100 * SHARED), 10) / 100
    wall = whole_wall([status for status in statuses if status.entry.name in chosen], shared)
    if wall is None:
        st.info("The wall as a whole needs two casings or more.")
        return
    wall_sentence(wall)
    wall_elevation(wall)
