"""The alarms page, and an alarm as it also stands on its instrument's page."""

import streamlit as st

from georel_core.base.text import for_markdown, when
from georel_core.site import alarms
from georel_core.site.alarms import Alarm
from georel_core.site.database import Site
from georel_core.site.summaries import refresh
from georel_core.ui import sites
from georel_core.ui.widgets import attempt, csv_button, page_file, text_table

_SHOWN = 40


def render() -> None:
    """The open alarms, worst first, and then the closed ones."""
    site = sites.current()
    setup, _ = refresh(site)
    sites.title(setup, "Alarms")
    every_alarm = alarms.alarms_of(site)
    waiting = [alarm for alarm in every_alarm if not alarm.closed]
    if not waiting:
        st.info("No alarm is open. The overview shows instruments that are overdue or have no levels.")
    for alarm in waiting[:_SHOWN]:
        with st.container(border=True):
            alarm_form(site, alarm)
            page, query = sites.address(setup.instruments[alarm.instrument])
            st.page_link(page_file(page), label=for_markdown(f"Open {alarm.name}"), query_params=query)
    if len(waiting) > _SHOWN:
        st.caption(f"These are the {_SHOWN} worst of {len(waiting)}. The others are on their instruments' pages.")
    closed = [alarm for alarm in every_alarm if alarm.closed]
    if closed:
        st.subheader("Closed", anchor=False)
        text_table([{"No.": a.id, "Alarm": a.text, "Handling": a.handling} for a in closed[:_SHOWN]])
    if every_alarm:
        csv_button("Alarms", setup.details.name, lambda: (a.model_dump(exclude=alarms.INTERNAL) for a in every_alarm))


def alarm_form(site: Site, alarm: Alarm) -> None:
    """One alarm, with the form for its next step: acknowledging it, or closing it."""
    st.markdown(f"**{for_markdown(f'Alarm {alarm.id}: {alarm.text}')}**")
    mailed = f" Mailed {when(alarm.mailed)}." if alarm.mailed else ""
    st.markdown(for_markdown(f"Required action: {alarm.action or 'none stated.'} {alarm.handling}{mailed}"))
    verb = "Close" if alarm.acknowledged else "Acknowledge"
    action = alarms.close if alarm.acknowledged else alarms.acknowledge
    with st.form(f"alarm_{alarm.id}_{verb}", border=False):
        author = sites.author_inputs(f"alarm_{alarm.id}_{verb}", "Comment")
        if st.form_submit_button(verb, type="secondary" if alarm.acknowledged else "primary"):
            attempt(lambda: action(site, alarm.id, author()), f"Alarm {alarm.id} is {verb.lower()}d.")
