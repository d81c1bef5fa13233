"""The forms that put an analysis into the site: as a row of the overview, or as an instrument's levels."""

from collections.abc import Callable, Mapping, Sequence

import plotly.graph_objects as go
import streamlit as st

from georel_core.base.probability import small_percent
from georel_core.base.text import for_markdown
from georel_core.charts.style import as_fields
from georel_core.site import edits
from georel_core.site.adopting import Proposed, adopted
from georel_core.site.settings import Analysis
from georel_core.site.setup import Instrument, setup_of
from georel_core.ui import sites
from georel_core.ui.widgets import attempt, text_table


def keep_form(
    default: str, rows: Callable[[str, float], Sequence[Analysis]], done: str, example: bool, note: str = ""
) -> None:
    """``rows`` is given the case's name and the probability that is accepted. An ``example`` stays marked as one."""
    with (
        st.expander("Keep in the site, for the overview and the report", icon=":material/bookmark:"),
        st.form(f"keep_{default}", border=False),
    ):
        if sites.in_demonstration():
            st.info("The demonstration site is made afresh each day. Start your own on the overview to keep a case.")
        if note:
            st.caption(for_markdown(note))
        left, right = st.columns([3, 1], vertical_alignment="bottom")
        name = left.text_input("Name of the case", default, max_chars=100).strip() or default
        acceptable = right.number_input("Probability that is accepted (%)", 0.0, 100.0, 5.0, 1.0, "%g") / 100
        author = sites.author_inputs(f"keep_{default}", reason=None)
        if st.form_submit_button("Keep the case"):

            def keep() -> None:
                marked = [row.but(case={**row.case, "example": example}) for row in rows(name, acceptable)]
                edits.keep_analyses(sites.current(), f"{name}: ", marked, author())

            attempt(keep, done)


def adopt_form(entry: Instrument, propose: Callable[[bool], list[Proposed]], stage: str = "") -> None:
    """Nothing changes until the engineer presses the button. ``propose`` is told whether to be cautious."""
    site = sites.current()
    cautious = st.toggle("Use the early edge of the band", True, key=f"cautious_{entry.key}")
    if not (proposed := propose(cautious)):
        st.info("The curve gives no level for these probabilities.")
        return
    text_table(
        [
            {"Probability": small_percent(one.probability), f"Level ({entry.unit})": f"{one.cause}: {one.value:.10g}"}
            for one in proposed
        ]
    )
    with st.form(f"adopt_{entry.key}", border=False):
        st.caption(
            for_markdown(
                f"They replace the value levels of {entry.name}{f' in {stage}' * bool(stage)}. Its actions, rate "
                "levels and reading rules stay, in order, and the change can be undone under Site."
            )
        )
        author = sites.author_inputs(f"adopt_{entry.key}")
        if st.form_submit_button("Adopt these levels"):
            attempt(
                lambda: edits.set_levels(site, adopted(setup_of(site), entry, proposed, stage), author()),
                "The levels are adopted.",
            )


def with_exhibits(row: Analysis, figures: Sequence[go.Figure], *tables: Sequence[Mapping[str, str]]) -> Analysis:
    """The row, with the charts and tables of its section in the report."""
    return row.but(result={**row.result, "figures": [as_fields(one) for one in figures], "tables": list(tables)})
