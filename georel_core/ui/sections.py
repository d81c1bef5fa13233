"""One section's wall, water, settlement and strut loads on one time axis, and its walls against their prediction."""

from functools import partial

import streamlit as st

from georel_core.base.text import name_key
from georel_core.charts import together
from georel_core.site.design import design_at
from georel_core.site.setup import Instrument, Setup
from georel_core.site.status import Status, statuses
from georel_core.ui import sites
from georel_core.ui.status_table import status_table
from georel_core.ui.widgets import chart, csv_button, page_file, text_table

_MOST_OF_A_KIND = 8


def worst_of_each_kind(statuses: list[Status]) -> list[Instrument]:
    """A few for each panel of a chart, so that many of one kind crowd out no other."""
    panels: dict[str, list[Instrument]] = {}
    for status in statuses:
        if status.summary.time is not None:
            panels.setdefault(together.panel_of(status.entry), []).append(status.entry)
    return [instrument for members in panels.values() for instrument in members[:_MOST_OF_A_KIND]]


def render() -> None:
    """A section's instruments, or the whole site's."""
    site = sites.current()
    setup, instruments = statuses(site)
    sites.title(setup, "Sections")
    name = st.selectbox(
        "Section", [*setup.labels("section"), ""], format_func=lambda s: s or "The whole site", width=420
    )
    instruments = [status for status in instruments if name_key(name) in ("", name_key(status.entry.settings.section))]
    if not setup.labels("section") and site.role == "editor":
        st.page_link(page_file("site"), label="Put instruments into sections under Site", icon=":material/settings:")
    drawn = worst_of_each_kind(instruments)
    panels = together.Panels(together.panels_of(site, drawn), setup.stages.of(name))
    if not panels.lines:
        st.info("There are no readings here yet.")
        return
    chart(together.stacked(f"Section {name}" if name else "The whole site", panels), "section")
    st.caption("A wall is shown by its largest movement in each survey.")
    if len(drawn) < len(instruments):
        st.caption(
            f"These are the {_MOST_OF_A_KIND} worst of each kind, out of {len(instruments)} instruments. Plots "
            "takes any."
        )
    csv_button("Section", name or setup.details.name, partial(together.rows_of, panels))
    _within_prediction(setup, instruments)
    status_table(site, setup, instruments)


def _share_text(share: float | None) -> str:
    if share is None:
        return "No prediction"
    return f"▲ {100 * share:.0f} %" if share > 1 else f"{100 * share:.0f} %"


def _within_prediction(setup: Setup, instruments: list[Status]) -> None:
    rows = []
    for status in instruments:
        entry = status.entry
        time = status.summary.time
        value = status.summary.value
        if not entry.definition.has_surveys or time is None or value is None:
            continue
        design = design_at(setup, entry, time)
        dug = design.share_of_dig(value)
        if design.stage:
            rows.append(
                {
                    "Wall": entry.name,
                    "Stage": design.stage.name,
                    "Largest movement": f"{value:.2f} mm",
                    "Share of predicted": _share_text(design.share_of_predicted(value)),
                    "Movement over dig depth": "No dig depth" if dug is None else f"{100 * dug:.2f} %",
                }
            )
    if rows:
        st.subheader("Are we within prediction?", anchor=False)
        text_table(rows)
