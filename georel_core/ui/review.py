"""The review queue: one action for all that passed their checks, and a decision for each thing that is doubtful."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from georel_core.base.records import Casing
from georel_core.base.text import count, for_markdown, shortened, some, when
from georel_core.charts import site as charts
from georel_core.charts.series import series_line
from georel_core.charts.style import figure
from georel_core.charts.wall import cumulative
from georel_core.models.wall.profile import Profile
from georel_core.site import review_queue
from georel_core.site.changes import Author
from georel_core.site.contents import readings_of
from georel_core.site.database import Site
from georel_core.site.histories import history_of
from georel_core.site.review_queue import Item, Unchecked
from georel_core.site.setup import setup_of
from georel_core.ui import sites
from georel_core.ui.remembered import while_unchanged
from georel_core.ui.widgets import attempt, bullets, chart, headline, page_file

_MOST_ITEMS = 12
_MOST_LINES = 25
_MOST_CHOSEN = 12  # readings in question, to choose among
_READINGS_BEFORE = 30


def render() -> None:
    """Doubtful ones are never accepted by the first button."""
    site = sites.current()
    sites.title(setup_of(site), "Review")
    with st.spinner("Checking the readings…"):
        queue = while_unchanged(site, "queue", None, partial(review_queue.queue_of, site))
    passed = sum(each.readings for each in queue.passed)
    if not passed and not queue.doubtful:
        headline("Every reading has been checked.")
        st.page_link(page_file("alarms"), label="On to the alarms", icon=":material/notifications:")
        return
    doubts = f"{len(queue.doubtful):,} to look at" if queue.doubtful else "Nothing is doubtful"
    headline(f"{doubts}. {count(passed, 'reading')} of {count(len(queue.passed), 'instrument')} passed their checks.")
    author = sites.author_inputs("queue", "Comment, for whatever you decide next")
    if passed and st.button(f"Accept the {passed:,} that passed", _key(queue.passed), type="primary"):
        attempt(lambda: review_queue.accept(site, queue.passed, author()), f"{count(passed, 'reading')} accepted.")
    for item in queue.doubtful[:_MOST_ITEMS]:
        with st.container(border=True):
            _item(site, item, author)
    if len(queue.doubtful) > _MOST_ITEMS:
        st.caption(for_markdown(f"After these come {some([item.title for item in queue.doubtful[_MOST_ITEMS:]], 12)}."))
    if len(queue.doubtful) > 1:
        held = [each for item in queue.doubtful for each in item.held]
        if st.button(f"Accept all {len(queue.doubtful):,} doubtful ones, with the comment", _key(held, "all")):
            attempt(lambda: review_queue.accept(site, held, author().with_reason("accepting them all")), "Accepted.")
    st.caption(
        "Unchecked readings count, and raise alarms, but a client does not see them. Rejected ones are kept, and left "
        "out of everything. Each decision can be undone under Site."
    )


def _key(held: list[Unchecked], what: str = "") -> str:
    """It changes with the readings, so a press never reaches one that was not on the screen, or acts twice."""
    shown = [(each.instrument.key, each.readings, each.span) for each in held]
    return hashlib.sha256(repr((what, shown)).encode()).hexdigest()


def _item(site: Site, item: Item, author: Callable[[], Author]) -> None:
    key = _key(item.held, item.title)
    words, picture = st.container(key=f"charts_{key}").columns([2, 3])
    with words:
        st.markdown(f"**{for_markdown(item.title)}**")
        st.markdown(bullets(item.reasons[:5]))
        chosen = _to_reject(item, key)
        with st.container(horizontal=True, vertical_alignment="center"):
            if st.button(f"Accept {count(sum(each.readings for each in item.held), 'reading')}", f"accept {key}"):
                attempt(lambda: review_queue.accept(site, item.held, author()), "Accepted.")
            if st.button(
                f"Reject {count(len(chosen.doubted), 'reading')}", f"reject {key}", disabled=not chosen.doubted
            ):
                times = some(list(dict.fromkeys(when(time) for _, time in chosen.doubted)))
                attempt(
                    lambda: review_queue.reject(site, chosen, author()),
                    f"Rejected: {times}. The rest are checked again.",
                )
            if len(item.held) == 1:
                page, query = sites.address(item.held[0].instrument)
                st.page_link(page_file(page), label="Open it", query_params=query)
    with picture:
        chart(_plot(site, item).update_layout(height=270, title_text="", margin_t=10), f"plot {key}")


def _to_reject(item: Item, key: str) -> Item:
    """Of an instrument's several readings in question, only one may be wrong."""
    if len(item.held) > 1 or not 1 < len(item.doubted) <= _MOST_CHOSEN:
        return item
    (held,) = item.held
    times = [time for _, time in item.doubted]
    chosen = st.pills("To reject", times, selection_mode="multi", default=times, format_func=when, key=f"which {key}")
    return replace(
        item, reasons=[held.doubts[time] for time in chosen], doubted=[(held.instrument, time) for time in chosen]
    )


def _plot(site: Site, item: Item) -> go.Figure:
    instrument, time = item.doubted[-1]
    casing = readings_of(site, instrument, time) if instrument.definition.has_surveys else None
    if isinstance(casing, Casing):
        axis = instrument.settings.wall_for(casing).axis
        return cumulative([(when(each.time), Profile.of(each, axis)) for each in casing.surveys[:-4:-1]], None, None)
    plot = figure("", "", instrument.unit)
    for order, each in enumerate(item.held[:_MOST_LINES]):
        on_channel = each.instrument.vertical() if len(item.held) > 1 else each.instrument
        history = history_of(site, on_channel)
        if history is not None:
            first = max(int(np.searchsorted(history.times, np.datetime64(each.span[0]))) - _READINGS_BEFORE, 0)
            times, values = history.times[first:], history.values[first:]
            plot.add_trace(series_line(times, values, shortened(on_channel.title, 30), order))
            is_doubted = np.isin(times, np.array([at for of, at in item.doubted if of is each.instrument], times.dtype))
            charts.with_marks(plot, "In question", "circle-open", times[is_doubted], values[is_doubted])
    return plot.update_layout(showlegend=len(item.held) == 1)
