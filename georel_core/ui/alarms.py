"""The alarms page, and an alarm as it also stands on its instrument's page."""

import hashlib
from collections import Counter
from html import escape
from urllib.parse import urlencode

import streamlit as st

from georel_core.base.text import count, for_markdown, sentence, when
from georel_core.site import alarms, conditions, silence
from georel_core.site.alarms import Alarm, AlarmState
from georel_core.site.database import Site
from georel_core.site.setup import Setup
from georel_core.site.summaries import refresh
from georel_core.ui import sites, watching
from georel_core.ui.status_table import link
from georel_core.ui.widgets import attempt, csv_button, text_table

_SHOWN = 40  # closed ones
_MOST_OPEN = 150


def render() -> None:
    """The open alarms, worst first, and then the closed ones."""
    site = sites.current()
    setup, _ = refresh(site)
    sites.title(setup, "Alarms")
    watching.banner(site)
    if site.role == "editor":
        silence.close_ended(site)
    every_alarm = alarms.alarms_of(site)
    waiting = [alarm for alarm in every_alarm if not alarm.closed]
    if not waiting:
        st.info("No alarm is open. The overview shows instruments that are overdue or have no levels.")
    else:
        _many(site, setup, waiting)
    closed = [alarm for alarm in every_alarm if alarm.closed]
    if closed:
        st.subheader("Closed", anchor=False)
        text_table([{"No.": a.id, "Alarm": a.text, "Handling": a.handling} for a in closed[:_SHOWN]])
    if every_alarm:
        csv_button("Alarms", setup.details.name, lambda: (a.model_dump(exclude=alarms.INTERNAL) for a in every_alarm))


def _many(site: Site, setup: Setup, waiting: list[Alarm]) -> None:
    """One comment serves all that are ticked. The keys change with the alarms, so one that has just come is never."""
    kinds = Counter(alarm.level_name for alarm in waiting)
    if len(kinds) > 1:
        kind = st.selectbox(
            "Show", list(kinds), None, lambda name: f"{name} ({kinds[name]})", placeholder="All", width=320
        )
        waiting = [alarm for alarm in waiting if kind in (None, alarm.level_name)]
    shown = waiting[:_MOST_OPEN]
    key = hashlib.sha256(repr([(alarm.id, alarm.state) for alarm in shown]).encode()).hexdigest()
    every = st.toggle(f"Tick all {len(shown):,}", len(shown) == 1, key=f"all {key}")
    author = sites.author_inputs("alarms", "Comment")
    buttons = st.container(horizontal=True)
    ticked = []
    for alarm in shown:
        with st.container(border=True, gap="small"):
            if st.checkbox(
                f"**{for_markdown(f'Alarm {alarm.id}: {alarm.text}')}**", every, key=f"{alarm.id} {every} {key}"
            ):
                ticked.append(alarm)
            opener = ""
            if alarm.instrument in setup.instruments:
                opener = link(sites.link(setup.instruments[alarm.instrument]), f"Open {alarm.name}")
            elif alarm.cause == conditions.FILE:
                opener = link(f"upload?{urlencode({'site': sites.chosen()})}", "Open the Upload page")
            st.html(f"{escape(_standing(alarm))} {opener}")
    if len(waiting) > _MOST_OPEN:
        st.caption(f"These are the {_MOST_OPEN} worst of {len(waiting):,}.")

    def advance(steps: list[AlarmState], done: str) -> None:
        numbers = [alarm.id for alarm in ticked if alarm.state in steps]
        if numbers:
            attempt(lambda: alarms.advance(site, numbers, author(), steps), f"{count(len(numbers), 'alarm')} {done}.")
        else:
            buttons.info("Tick the alarms first.")

    states = {alarm.state for alarm in shown}
    with buttons:
        if "raised" in states and st.button("Acknowledge", f"acknowledge {key}", type="primary"):
            advance(["raised"], "acknowledged")
        if st.button("Acknowledge and close" if "raised" in states else "Close", f"close {key}"):
            advance(["raised", "acknowledged"], "closed")


def _standing(alarm: Alarm) -> str:
    mailed = f" Sent {when(alarm.mailed)}." if alarm.mailed else ""
    return f"Required action: {sentence(alarm.action) or 'none stated.'} {alarm.handling}{mailed}"


def alarm_form(site: Site, alarm: Alarm) -> None:
    """One alarm, with the form for its next step: acknowledging it, or closing it."""
    st.markdown(f"**{for_markdown(f'Alarm {alarm.id}: {alarm.text}')}**")
    st.markdown(for_markdown(_standing(alarm)))
    verb = "Close" if alarm.acknowledged else "Acknowledge"
    action = alarms.close if alarm.acknowledged else alarms.acknowledge
    with st.form(f"alarm_{alarm.id}_{verb}", border=False):
        author = sites.author_inputs(f"alarm_{alarm.id}_{verb}", "Comment")
        if st.form_submit_button(verb, type="secondary" if alarm.acknowledged else "primary"):
            attempt(lambda: action(site, alarm.id, author()), f"Alarm {alarm.id} is {verb.lower()}d.")
