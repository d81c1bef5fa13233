"""Any instruments together against time. A plot that is saved goes into the report."""

from functools import partial

import streamlit as st

from georel_core.base.text import name_key, when
from georel_core.charts import together
from georel_core.site import packs
from georel_core.site.changes import Author
from georel_core.site.packs import Plot
from georel_core.site.setup import setup_of
from georel_core.ui import sites
from georel_core.ui.frame import inputs
from georel_core.ui.frame.drafts import Draft, Sheet
from georel_core.ui.widgets import attempt, bullets, chart, csv_button

_MOST_LINES = 40


def render() -> None:
    """What is chosen stays, through a reload too."""
    site = sites.current()
    setup = setup_of(site)
    sites.title(setup, "Plots")
    draft = Draft(sites.drafts_folder() / "plots")
    lines = {
        f"{each.key}/{channel.name}": each.on(channel.name)
        for each in setup.instruments.values()
        if each.sources
        for channel in each.channels
    }
    if not lines:
        st.info("There are no readings to plot yet.")
        return
    saved = packs.plots_of(site)
    if saved:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            plot = saved[
                st.selectbox("Saved for the report", list(saved), format_func=lambda key: saved[key].name, width=360)
            ]
            if st.button("Open it"):
                keys = [f"{each.key}/{each.channel.name}" for each in together.instruments_in(setup, plot)]
                attempt(
                    partial(draft.replace, Sheet(values=plot.model_dump() | {"lines": keys, "bore": plot.bore or None}))
                )
            if site.role == "editor" and st.button("Remove it", f"remove {plot.name}"):
                attempt(partial(packs.set_plot, site, plot.name, None, Author(sites.who())), "Removed.")
    titles = {key: each.title for key, each in lines.items()}
    chosen = inputs.several(
        draft, "lines", "Instruments", titles, placeholder="Type a name", max_selections=_MOST_LINES
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        shows = {part: inputs.switch(draft, part, part.capitalize(), True) for part in ("stages", "notes")}
        bore = None
        if setup.works.bores:
            with st.container(width=260):
                bore = inputs.choice(
                    draft, "bore", "The face's distance", {b.name: b.name for b in setup.works.bores}, empty="None"
                )
    if not chosen:
        st.caption("Choose any instruments, of any kinds. Each kind gets a panel, on one time axis.")
        return
    picked = [(lines[key].first_name, lines[key].channel.name) for key in chosen]
    plot = Plot.checked(name="Plot", lines=picked, bore=bore or "", **shows)
    panels = together.panels_for(site, setup, plot)
    if not panels.lines:
        st.info("These have no readings yet.")
        return
    chart(together.stacked("", panels), "together")
    st.markdown(bullets(f"▼ {when(note.time)}, {note.who}: {note.text}" for note in panels.notes))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if site.role == "editor":
            with st.container(width=360):
                name = inputs.text(draft, "name", "Name of the plot")
            if st.button(
                "Save it in place of the last" if name_key(name) in saved else "Save it for the report", type="primary"
            ):
                attempt(
                    lambda: packs.set_plot(site, name, plot.but(name=name), Author(sites.who())), "It is in the report."
                )
        csv_button("Readings", setup.details.name, partial(together.rows_of, panels))
