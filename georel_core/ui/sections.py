"""One section's wall, water, settlement and strut loads on one time axis, and its walls against their prediction."""

import streamlit as st

from georel_core.base.text import name_key
from georel_core.charts import site as charts
from georel_core.site.contents import readings_of
from georel_core.site.design import design_at
from georel_core.site.setup import Setup
from georel_core.site.status import Status, statuses
from georel_core.ui import sites
from georel_core.ui.status_table import status_table
from georel_core.ui.widgets import chart, csv_button, page_file, text_table

_MOST_INSTRUMENTS = 30


def render() -> None:
    site = sites.current()
    setup, found = statuses(site)
    sites.title(setup, "Sections")
    name = st.selectbox(
        "Section", [*setup.labels("section"), ""], format_func=lambda s: s or "The whole site", width=420
    )
    found = [status for status in found if name_key(name) in ("", name_key(status.entry.settings.section))]
    if not setup.labels("section") and site.role == "editor":
        st.page_link(page_file("site"), label="Put instruments into sections under Site", icon=":material/settings:")
    members = [
        (status.entry, *charts.against_time(status.entry, readings))
        for status in found[:_MOST_INSTRUMENTS]
        if (readings := readings_of(site, status.entry)) is not None
    ]
    if not members:
        st.info("There are no readings here yet.")
        return
    chart(charts.section(setup, name, members), "section")
    worst = f" These are the {_MOST_INSTRUMENTS} worst of {len(found)} instruments." * (len(found) > _MOST_INSTRUMENTS)
    st.caption(f"A wall is shown by its largest movement in each survey.{worst}")
    csv_button(
        "Section",
        name or setup.details.name,
        lambda: (
            {"instrument": entry.name, "time": time, "value": value, "unit": entry.unit}
            for entry, times, values in members
            for time, value in zip(times.tolist(), values.tolist(), strict=True)
        ),
    )
    _within_prediction(setup, found)
    status_table(found)


def _within_prediction(setup: Setup, found: list[Status]) -> None:
    rows = []
    for status in found:
        entry, time, value = status.entry, status.summary.time, status.summary.value
        if entry.kind != "inclinometer" or time is None or value is None:
            continue
        design = design_at(setup, entry, time)
        predicted, dug = design.share_of_predicted(value), design.share_of_dig(value)
        if design.stage:
            rows.append(
                {
                    "Wall": entry.name,
                    "Stage": design.stage.name,
                    "Largest movement": f"{value:.2f} mm",
                    "Share of predicted": "No prediction"
                    if predicted is None
                    else f"{'▲ ' * (predicted > 1)}{100 * predicted:.0f} %",
                    "Movement over dig depth": "No dig depth" if dug is None else f"{100 * dug:.2f} %",
                }
            )
    if rows:
        st.subheader("Are we within prediction?", anchor=False)
        text_table(rows)
