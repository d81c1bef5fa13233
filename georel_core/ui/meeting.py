"""What a review meeting asks, as the instruments' pages and the overview show it."""

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial

import numpy as np
import plotly.graph_objects as go
import streamlit as st
from pydantic import Field

from georel_core.analyses.wall import Fitted
from georel_core.base.case import Case
from georel_core.base.records import Array, Times
from georel_core.base.text import for_markdown
from georel_core.charts import meeting as charts
from georel_core.models.forecast.outlook import ASSUMPTIONS, Outlook, outlook
from georel_core.models.wall import Limit
from georel_core.models.wall.whole import SHARED
from georel_core.site.database import Site
from georel_core.site.setup import Setup
from georel_core.site.status import Status
from georel_core.site.status import forecast as with_forecasts
from georel_core.site.whole_wall import WholeWall, wall_rows, whole_wall
from georel_core.ui.frame import inputs
from georel_core.ui.frame.drafts import Draft
from georel_core.ui.frame.form import Form
from georel_core.ui.widgets import chart, charts_abreast, csv_button, show_warnings


class _Sharing(Case):
    percent: float = Field(100 * SHARED, ge=0, le=100, title="Share of a probe's error that they have in common (%)")


def forecast(site: Site, setup: Setup, status: Status, times: Times, values: Array) -> None:
    """A stored instrument against its levels."""
    (with_forecast,) = with_forecasts(site, setup, [status])
    ahead = with_forecast.summary.outlook
    if ahead is None:
        st.info("There is no forecast until its latest reading can be used.")
    else:
        _show(
            status.entry.name,
            ahead,
            status.entry.unit,
            partial(charts.forecast, setup, status.entry, times, values, ahead),
        )


def forecast_of_fit(fitted: Fitted, limit: Limit | None, next_stage: tuple[str, datetime] | None = None) -> None:
    """A casing's largest movement up to the survey in focus, against the limit at its depth."""
    fits = fitted.fit.surveys[: fitted.index + 1]
    if any(fit.survey.time is None for fit in fits):
        st.info("A forecast needs dated surveys.")
        return
    last = fits[-1]
    side = 1 if last.profile.peak.mm >= 0 else -1
    times = np.array([fit.survey.time for fit in fits], "datetime64[s]")
    values = np.array([side * (side * fit.profile.mm).max() for fit in fits])
    levels = []
    limit_mm = None
    if limit is not None:
        below, above = (float(limit.on_side(each, np.array(last.profile.peak.depth_m))) for each in (-1, 1))
        levels = [("the limit", -below, above)]
        limit_mm = (above if side > 0 else below) if limit.weight(side) else None
    ahead = outlook(times, values, levels, next_stage, repeats=last.errors.repeats_at_peak(last.profile))
    name = fitted.fit.name
    _show(name, ahead, "mm", partial(charts.forecast_to_limit, name, times, values, ahead, limit_mm))


def _show(name: str, ahead: Outlook, unit: str, draw: Callable[[], go.Figure]) -> None:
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
    if ahead.days:
        csv_button("Forecast", name, ahead.rows)


def wall_sentence(wall: WholeWall) -> None:
    """The probability that any casing has passed its limit."""
    st.markdown(for_markdown(wall.text))


def wall_elevation(wall: WholeWall) -> None:
    """The casings side by side, and what that probability assumes."""
    for number, face in enumerate(wall.faces):
        chart(charts.elevation(face), f"elevation_{number}")
    st.caption(for_markdown(wall.assumptions))


def whole(draft: Draft, statuses: Sequence[Status]) -> None:
    """With a choice of casings, and of what they share."""
    names = {each.entry.name: each.entry.name for each in statuses if each.entry.definition.has_surveys}
    left, right = st.columns([3, 1], vertical_alignment="bottom")
    with left:
        chosen = (
            inputs.several(draft, "whole.casings", "Casings", dict(sorted(names.items())), placeholder="All") or names
        )
    form = Form(draft, _Sharing, "whole")
    form.field("percent", right)
    shared = form.validated().percent / 100
    wall = whole_wall([status for status in statuses if status.entry.name in chosen], shared)
    if wall is None:
        st.info("The wall as a whole needs two casings or more.")
        return
    wall_sentence(wall)
    wall_elevation(wall)
    if wall.faces:
        csv_button("Whole wall", "Site", partial(wall_rows, wall))
        st.caption("It has what is drawn: about 40 depths of each casing, with its peak. A casing's page has them all.")
