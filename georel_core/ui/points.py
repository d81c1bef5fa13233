"""The page for a piezometer, a settlement point, a prism or a strut."""

from functools import partial

import numpy as np
import streamlit as st

from georel_core.base.rates import rate_per_day
from georel_core.base.text import for_markdown, when
from georel_core.charts import site as charts
from georel_core.readers.series.suspect import suspect_readings
from georel_core.site import edits
from georel_core.site.contents import load_series
from georel_core.site.database import Site
from georel_core.site.setup import Setup
from georel_core.site.status import Status, statuses
from georel_core.site.wording import figures, probability_sentence
from georel_core.ui import instrument, meeting, sites
from georel_core.ui.widgets import attempt, chart, csv_button, figure_card, lazy_tabs, page_file


def render() -> None:
    """One point: its status, its latest figures, its charts, and its settings."""
    site = sites.current()
    setup, instruments = statuses(site)
    by_name = {status.entry.name: status for status in instruments if status.entry.kind == "series"}
    if not by_name:
        sites.title(setup, "Points")
        st.info("This site has no piezometers, settlement points, prisms or struts yet.")
        if site.role == "editor":
            st.page_link(page_file("upload"), label="Upload their files", icon=":material/upload:")
        return
    names = [entry.name for entry in setup.instruments.values() if entry.name in by_name]
    status = by_name[sites.pick_instrument(st.container(width=420), "Point", names, next(iter(by_name)), setup)]
    sites.keep_in_address(status.entry)
    sites.mark_synthetic(setup)
    instrument.banner(site, status)
    shown = figures(status)
    cards = st.columns(3)
    change = f" Change {shown['Change']}." if shown["Change"] else ""
    figure_card(cards[0], "Latest reading", shown["Latest"] or "None", f"Read {when(status.summary.time)}.{change}")
    levels = setup.levels_at(status.entry, status.summary.time)
    window = levels.window_days if levels else 1.0
    figure_card(cards[1], "Rate", shown["Rate"] or "None yet", f"Since the latest reading at least {window:g} d older.")
    chance = status.summary.probability
    figure_card(
        cards[2], "Probability of exceedance", chance.text if chance else "Not known", probability_sentence(status)
    )
    _charts(site, setup, status, window)
    instrument.manage(site, setup, status)
    if site.role == "editor":
        _reading_error(site, status)


def _charts(site: Site, setup: Setup, status: Status, window: float) -> None:
    entry = status.entry
    series = load_series(site, entry)
    counted = series.where(series.review != "rejected")
    rejected = series.where(series.review == "rejected")
    read = counted.where(np.isfinite(counted.value))
    if read.time.size:
        figure = charts.history(setup, entry, counted.time, counted.value)
        suspect = suspect_readings(read.value, entry.unit, entry.settings.sensor)
        charts.with_marks(figure, "Rejected", "x", rejected.time, rejected.value)
        charts.with_marks(figure, "Out of its well?", "circle-open", read.time[[*suspect]], read.value[[*suspect]])
        chart(figure, "readings")
        for reason in list(dict.fromkeys(suspect.values()))[:3]:
            st.warning(for_markdown(f"Where it is circled, {reason} If so, reject those readings under Review."))

        def rates() -> None:
            chart(charts.rate_history(setup, entry, read.time, rate_per_day(read.time, read.value, window)), "rates")

        forecast = partial(meeting.forecast, setup, status, counted.time, counted.value)
        lazy_tabs("points_tab", {"Forecast": forecast, "Rate": rates})
    columns = series.time.tolist(), series.value.tolist(), series.review.tolist()
    headings = "time", f"value ({entry.unit})", "review"
    csv_button(
        "Readings", entry.name, lambda: (dict(zip(headings, r, strict=True)) for r in zip(*columns, strict=True))
    )


def _reading_error(site: Site, status: Status) -> None:
    entry = status.entry
    with st.expander("Reading error", icon=":material/tune:"), st.form(f"error_{entry.key}", border=False):
        label = for_markdown(f"Standard deviation of one reading ({entry.unit})")
        error = st.number_input(label, value=entry.settings.error, step=0.1, format="%g")
        author = sites.author_inputs(f"error_{entry.key}")
        if st.form_submit_button("Save the error"):
            attempt(lambda: edits.set_instruments(site, {entry.name: {"error": error}}, author()), "Saved.")
