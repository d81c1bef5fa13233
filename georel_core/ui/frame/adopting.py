"""A curve's triggers as an instrument's levels, shown before and after."""

from collections.abc import Callable, Sequence

import streamlit as st

from georel_core.base.errors import InputError
from georel_core.base.probability import small_percent
from georel_core.base.text import for_markdown, name_key, some
from georel_core.site import edits
from georel_core.site.adopting import Proposed, adopted, stage_for
from georel_core.site.levels import CAUSES, Level
from georel_core.site.setup import Instrument, setup_of
from georel_core.ui import sites
from georel_core.ui.widgets import attempt, show_error, text_table


def adopt_form(instrument: Instrument, propose: Callable[[bool], list[Proposed]], stage: str = "") -> None:
    """Nothing changes until the engineer presses the button. ``propose`` is told whether to be cautious."""
    site = sites.current()
    setup = setup_of(site)
    key = f"adopt_{instrument.key}"
    proposed = propose(st.toggle("Use the early edge of the band", True, key=f"cautious_{instrument.key}"))
    st.caption("At the early edge, a level is reached a little before the best estimate comes to its probability.")
    if not proposed:
        st.info("The curve gives no level for these probabilities.")
        return
    stage = stage_for(setup, instrument, stage)
    in_force = setup.levels_in(instrument, stage)
    before = in_force.levels if in_force else ()
    places = None
    drop_others = False
    if len(before) > len(proposed):
        places = [
            column.selectbox(
                f"The {small_percent(trigger.probability)} trigger goes to",
                range(len(before)),
                number,
                lambda place: before[place].name,
                key=f"{key}_{number}_{len(before)}",
            )
            for number, (column, trigger) in enumerate(zip(st.columns(len(proposed)), proposed, strict=True))
        ]
        drop_others = st.checkbox("Remove the levels that get no trigger, with their actions", key=f"{key}_drop")
    st.markdown(
        for_markdown(f"Now, in {f'stage {stage}' if stage else 'every stage'}:{'' if before else ' no levels.'}")
    )
    text_table(_rows(before, instrument.unit))
    try:
        after = adopted(setup, instrument, proposed, stage, places, drop_others)
    except InputError as error:
        show_error(error)
        return
    st.markdown("Once they are adopted:")
    text_table(_rows(after.levels, instrument.unit))
    own = [
        each.stage
        for each in setup.level_sets_on_channel(instrument)
        if name_key(each.stage) not in ("", name_key(stage))
    ]
    if own:
        st.warning(for_markdown(f"These stages have levels of their own too, so look at them afterwards: {some(own)}."))
    st.caption("Today's reading is judged against them at once, and may raise an alarm.")
    with st.form(key, border=False):
        author = sites.author_inputs(key)
        if st.form_submit_button("Adopt these levels"):
            where = f" in stage {stage}" if stage else ""
            attempt(lambda: edits.set_levels(site, after, author()), f"The levels are adopted{where}.")


def _rows(levels: Sequence[Level], unit: str) -> list[dict[str, str]]:
    rows = []
    for level in levels:
        thresholds = [
            f"{cause}: {level.threshold(cause):.10g}" for cause in CAUSES if level.threshold(cause) is not None
        ]
        rows.append({"Level": level.name, f"Reached at ({unit})": "; ".join(thresholds), "Action": level.action})
    return rows
