"""What every stored instrument's page has: its status, alarms, levels, review and comments."""

from datetime import datetime, time
from functools import partial

import streamlit as st

from georel_core.base.text import count, for_markdown, sentence, when
from georel_core.charts.plan import look_of
from georel_core.site import edits, records
from georel_core.site.alarms import alarms_of
from georel_core.site.database import Site
from georel_core.site.instruments import ALL_CHANNELS
from georel_core.site.levels import Levels
from georel_core.site.records import Review
from georel_core.site.settings import CasingEvent
from georel_core.site.setup import Instrument, Setup
from georel_core.site.status import Status
from georel_core.site.wording import level_rows, rules_text
from georel_core.ui import sites
from georel_core.ui.alarms import alarm_form
from georel_core.ui.levels import levels_form
from georel_core.ui.widgets import attempt, bullets, lazy_panel, text_table

_REVIEWS: dict[Review, str] = {"accepted": "Accept", "rejected": "Reject", "unchecked": "Mark unchecked"}


def banner(site: Site, status: Status) -> None:
    """Its state, the reasons for it, and what to do."""
    sentences = list(status.reasons)
    trigger = status.summary.trigger
    if trigger and trigger.action:
        sentences.append(f"Required action: {sentence(trigger.action)}")
    if status.open_alarms and not sentences:
        sentences.append(f"It has {count(status.open_alarms, 'open alarm')}, from an earlier reading.")
    if status.summary.level is None and site.role == "editor":
        sentences.append("Set them under Trigger levels, at the foot of this page.")
    text = f"**{look_of(status).sign} {for_markdown(status.label)}.** {for_markdown(' '.join(sentences))}"
    if status.state == "level" and look_of(status).sign == "■":
        st.error(text)
    elif status.is_exception:
        st.warning(text)
    else:
        st.success(text)


def manage(site: Site, setup: Setup, status: Status) -> None:
    """Its open alarms, its levels on the channel shown, review and comments. A client sees them, and changes none."""
    entry = status.entry
    if site.role != "editor":
        _for_a_client(site, setup, status)
        return
    for alarm in alarms_of(site):
        if alarm.instrument == entry.key and not alarm.closed:
            with st.container(border=True):
                alarm_form(site, alarm)
    with lazy_panel("levels", "Trigger levels", "notifications") as wanted:
        if wanted:
            _levels(site, setup, status)
    if entry.feeds:
        with lazy_panel("review", f"Review · {status.summary.unchecked:,} unchecked", "fact_check") as wanted:
            if wanted:
                _review(site, status)
    if entry.definition.has_surveys:
        with lazy_panel("events", "Extended, cut down, replaced or re-baselined", "height") as wanted:
            if wanted:
                _events(site, entry)
    with st.expander("Comments", icon=":material/comment:"):
        comments(site, setup, entry)


def _levels(site: Site, setup: Setup, status: Status) -> None:
    entry = status.entry
    levels = setup.levels_at(entry, status.summary.time)
    if levels and levels.levels:
        text_table(level_rows(levels, entry))
        text = f"In force now: {rules_text(levels)}."
        if levels.scope == "group":
            text += f" They are those of the group {levels.target}; its own, set below, would replace them."
        st.caption(for_markdown(text))
    channel = entry.channel.name if len(entry.channels) > 1 else ""
    if entry.definition.has_like_channels:
        sets = setup.level_sets_on_channel(entry)
        is_on_all = not sets or sets[0].channel == ALL_CHANNELS
        if st.toggle("The same levels on every anchor or axis", is_on_all, key=f"all_{entry.key}_{channel}"):
            channel = ALL_CHANNELS
    if channel not in ("", ALL_CHANNELS):
        st.markdown(for_markdown(f"These are for the channel {channel}. Choose another at the top of the page."))
    levels_form(site, setup, Levels(scope="instrument", target=entry.name, channel=channel), entry.unit or "its unit")


def _for_a_client(site: Site, setup: Setup, status: Status) -> None:
    entry = status.entry
    st.markdown(
        bullets(f"{a.text} {a.handling}" for a in alarms_of(site) if a.instrument == entry.key and not a.closed)
    )
    levels = setup.levels_at(entry, status.summary.time)
    if levels and levels.levels:
        text_table(level_rows(levels, entry))
    comments(site, setup, entry)


def _review(site: Site, status: Status) -> None:
    entry = status.entry
    st.caption("Unchecked readings count, and raise alarms. Rejected ones are kept, but left out of everything.")
    with st.form(f"review_{entry.key}", border=False):
        if entry.definition.has_surveys:
            with site.read() as db:
                listed = records.reviews(db, entry.stream_keys)
            labels = {number: f"{when(at)} ({state})" for number, at, state in listed}
            # The key changes with the reviews, so that a second press finds nothing chosen.
            key = f"review_{entry.key}_{hash(tuple(labels.values()))}"
            survey = st.selectbox("Survey to review", list(labels), None, labels.__getitem__, key, placeholder="Choose")
            change = partial(edits.review, site, entry.name, survey_id=survey)
        else:
            left, right = st.columns(2)
            latest = status.summary.time or site.now()
            bounds = {"min_value": datetime(1900, 1, 1), "max_value": datetime(2200, 1, 1), "step": 60}
            start = left.datetime_input("From", latest.replace(second=0), format="YYYY-MM-DD", **bounds)  # type: ignore[call-overload]
            end = right.datetime_input("To", latest.replace(second=0), format="YYYY-MM-DD", **bounds)  # type: ignore[call-overload]
            change = partial(edits.review, site, entry.name, span=(start, end.replace(second=59)))
        author = sites.author_inputs(f"review_{entry.key}")
        with st.container(horizontal=True):
            pressed = [state for state, label in _REVIEWS.items() if st.form_submit_button(label)]
            unchecked = status.summary.unchecked
            everything = unchecked and st.form_submit_button(f"Accept all {count(unchecked, 'unchecked one')}")
    if pressed and entry.definition.has_surveys and survey is None:
        st.info("Choose the survey first.")
    elif pressed:
        attempt(lambda: change(pressed[0], author()), f"Marked {pressed[0]}.")
    elif everything:
        attempt(lambda: edits.review(site, entry.name, "accepted", author()), "Accepted.")


def _events(site: Site, entry: Instrument) -> None:
    events = entry.settings.events
    st.caption("Movement carries forward, and depths stay measured from the casing's top as it was first surveyed.")
    author = sites.author_inputs(f"event_{entry.key}")

    def save(changed: list[CasingEvent]) -> None:
        edits.set_instruments(site, {entry.name: {"events": changed}}, author())

    for i, event in enumerate(events):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(for_markdown(f"{when(event.time)}: {event.text}"), width="content")
            if st.button("Remove", key=f"event_{entry.key}_{event!r}_{events[:i].count(event)}"):
                attempt(partial(save, [*events[:i], *events[i + 1 :]]), "Removed.")
    places = st.columns(4, vertical_alignment="bottom")
    day = places[0].date_input("Surveys from", min_value="1950-01-01", format="YYYY-MM-DD")
    clock = places[1].time_input("At", time())
    change = places[2].number_input("Top raised by (m); negative if cut", value=0.0, step=0.5)
    again = places[3].checkbox("Readings start from a new baseline")
    if st.button("Record it", key=f"event_{entry.key}"):
        fields = {"time": datetime.combine(day, clock), "top_change_m": change, "new_baseline": again}
        attempt(lambda: save([*events, CasingEvent.checked(**fields)]), "Recorded.")


def comments(site: Site, setup: Setup, entry: Instrument | None) -> None:
    """On one instrument, or on the whole site. They go into the report."""
    key = entry.key if entry else ""
    notes = setup.notes_on(entry)
    for note in notes:
        st.markdown(f"**{for_markdown(f'{note.who}, {when(note.time)}')}** {for_markdown(note.text)}")
    if site.role != "editor":
        return
    text = st.text_area(
        "A comment for the report", key=f"note_{sites.chosen()}_{key}_{len(notes)}", persist_state="session"
    )
    author = sites.author_inputs(f"note_{key}", reason=None)
    if st.button("Add the comment", key=f"add_note_{key}_{len(notes)}"):
        attempt(lambda: edits.add_note(site, text, author().who, entry.name if entry else None), "Comment added.")
