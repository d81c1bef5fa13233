"""The page for any instrument but an inclinometer."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import partial

import numpy as np
import streamlit as st

from georel_core.base.errors import InputError
from georel_core.base.rates import rate_per_day
from georel_core.base.text import for_markdown, when
from georel_core.charts import site as charts
from georel_core.readers.schedule import typed_time
from georel_core.site import edits, instrument_edits
from georel_core.site.contents import load_channels, worked_reading
from georel_core.site.database import Site
from georel_core.site.evaluation import summary_on_channel
from georel_core.site.offers import offers
from georel_core.site.records import StoredSeries
from georel_core.site.register_table import columns_for, rows_of
from georel_core.site.setup import Instrument, Setup
from georel_core.site.status import Status, statuses
from georel_core.site.wording import channel_rows, figures, probability_sentence
from georel_core.ui import browser, instrument, meeting, sites
from georel_core.ui.site.register import edit_register, offer_kinds
from georel_core.ui.widgets import (
    attempt,
    bullets,
    chart,
    csv_button,
    figure_card,
    lazy_panel,
    lazy_tabs,
    page_file,
    text_table,
)

_TIMES_OFFERED = 500  # for the worked reading


def render() -> None:
    """One point: its status, its latest figures, its charts, and its settings."""
    site = sites.current()
    setup, instruments = statuses(site)
    by_name = {status.entry.name: status for status in instruments if not status.entry.definition.has_surveys}
    if not by_name:
        sites.title(setup, "Points")
        st.info("This site has no piezometers, levelling points, prisms, gauges or struts yet.")
        if site.role == "editor":
            st.page_link(page_file("upload"), label="Upload their files", icon=":material/upload:")
        return
    names = [entry.name for entry in setup.instruments.values() if entry.name in by_name]
    left, right, _ = st.columns(3)
    status = by_name[sites.pick_instrument(left, "Point", names, next(iter(by_name)), setup)]
    entry = status.entry
    browser.remember_instrument(entry.name)
    sites.mark_synthetic(setup)
    instrument.banner(site, status)
    if len(entry.channels) > 1:
        titles = {channel.name: f"{channel.title} ({channel.name})" for channel in entry.channels}
        key = f"channel_{sites.chosen()}_{entry.key}_{len(titles)}"
        chosen = right.selectbox(
            "Channel", list(titles), entry.channels.index(entry.channel), titles.__getitem__, key=key
        )
        if chosen != entry.channel.name:
            entry = entry.on(chosen)
            status = replace(status, entry=entry, summary=summary_on_channel(site, setup, entry))
    if site.role == "editor":
        offer_kinds(site, [offer for offer in offers(setup) if entry.name in offer.series])
    if entry.sources:
        _readings(site, setup, status)
    instrument.manage(site, setup, status)
    if site.role == "editor":
        _settings(site, entry)


def _readings(site: Site, setup: Setup, status: Status) -> None:
    entry = status.entry
    try:
        channels = load_channels(site, entry)
    except InputError:  # the banner says why
        st.markdown(bullets(worked_reading(site, entry)))
        return
    shown = figures(status)
    cards = st.columns(3)
    change = f" Change {shown['Change']}." if shown["Change"] else ""
    read = f"Read {when(status.summary.time)}.{change}" if status.summary.time else ""
    figure_card(cards[0], "Latest reading", shown["Latest"].removesuffix(f" ({entry.channel.name})") or "None", read)
    levels = setup.levels_at(entry, status.summary.time)
    window = levels.window_days if levels else 1.0
    figure_card(cards[1], "Rate", shown["Rate"] or "None yet", f"Since the latest reading at least {window:g} d older.")
    chance = status.summary.probability
    figure_card(
        cards[2], "Probability of exceedance", chance.text if chance else "Not known", probability_sentence(status)
    )
    _charts(site, setup, status, channels, window)

    series = channels[entry.channel.name]
    columns = {"time": series.time.tolist()}
    columns |= {f"{each.name} ({each.unit})": channels[each.name].value.tolist() for each in entry.channels}
    columns["review"] = series.review.tolist()
    csv_button(
        "Readings",
        entry.name,
        lambda: (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)),
    )


def _charts(site: Site, setup: Setup, status: Status, channels: dict[str, StoredSeries], window: float) -> None:
    entry = status.entry
    series = channels[entry.channel.name]
    counted = series.where(series.review != "rejected")
    rejected = series.where(series.review == "rejected")
    read = counted.where(np.isfinite(counted.value))
    tabs: dict[str, Callable[[], object]] = {}
    if read.time.size:
        figure = charts.history(setup, entry, counted.time, counted.value)
        suspect = entry.suspect(read.time, read.value)
        charts.with_marks(figure, "Rejected", "x", rejected.time, rejected.value)
        charts.with_marks(figure, "Out of its well?", "circle-open", read.time[[*suspect]], read.value[[*suspect]])
        chart(figure, "readings")
        for reason in list(dict.fromkeys(suspect.values()))[:3]:
            st.warning(for_markdown(f"Where it is circled, {reason} If so, reject those readings under Review."))

        def rates() -> None:
            chart(charts.rate_history(setup, entry, read.time, rate_per_day(read.time, read.value, window)), "rates")

        tabs = {"Forecast": partial(meeting.forecast, site, setup, status, counted.time, counted.value), "Rate": rates}
    if len(channels) > 1:
        shown = {name: each.where(each.review != "rejected") for name, each in channels.items()}
        tabs["All channels"] = partial(text_table, channel_rows(entry, shown))
    if counted.time.size:
        tabs["From raw to result"] = partial(_worked, site, entry, counted.time[::-1][:_TIMES_OFFERED].tolist())
    lazy_tabs("points_tab", tabs)


def _worked(site: Site, entry: Instrument, times: list[datetime]) -> None:
    time = st.selectbox("Reading", times, format_func=when, width=320)
    st.markdown(bullets(worked_reading(site, entry, time)))
    if entry.references:
        hours = entry.definition.pair_hours(entry.settings)
        others = ", ".join(dict.fromkeys(other.title for other in entry.references.values()))
        st.caption(
            for_markdown(f"It takes the nearest reading of {others} within {hours:g} h. With none, it has a gap.")
        )


def _settings(site: Site, entry: Instrument) -> None:
    with lazy_panel("settings", "Kind, baseline, calibration and reading error", "tune") as wanted:
        if wanted:
            st.caption("A correction here corrects all of its history. Write dates as 2026-04-03.")
            edit_register(site, f"point_{entry.key}", list(rows_of(entry)), columns_for(entry))
    with lazy_panel("rebase", "Replaced or re-zeroed", "height") as wanted:
        if wanted:
            _rebases(site, entry)


def _rebases(site: Site, entry: Instrument) -> None:
    st.caption(
        "Its first reading from then on continues from its last one before. Movement between the two is not seen."
    )
    rebases = entry.settings.rebases
    typed = st.text_input("New zero from (2026-04-03)", key=f"rebase_{entry.key}_{len(rebases)}", width=320)
    author = sites.author_inputs(f"rebase_{entry.key}")

    def record() -> None:
        time = typed_time(typed, "New zero from")
        if time is None:
            raise InputError("give the date of the first reading with the new zero.")
        instrument_edits.rebase(site, entry.name, time, author())

    def remove(time: datetime) -> None:
        edits.set_instruments(site, {entry.name: {"rebases": [each for each in rebases if each != time]}}, author())

    if st.button("Record it", key=f"record_rebase_{entry.key}_{len(rebases)}"):
        attempt(record, "Recorded.")
    for time in rebases:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"Re-based from {when(time)}", width="content")
            if st.button("Remove", key=f"rebase_{entry.key}_{time}"):
                attempt(partial(remove, time), "Removed.")
