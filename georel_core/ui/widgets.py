"""Small pieces that pages share. Users' text is escaped here."""

import math
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from georel_core.base.errors import BadRows, InputError, Question
from georel_core.base.field_errors import FieldError
from georel_core.base.paths import app_folder
from georel_core.base.tables import Rows, to_csv
from georel_core.base.text import count, for_file_name, for_markdown, without_flags

_CHART = {"displaylogo": False, "showSendToCloud": False, "modeBarButtonsToRemove": ["lasso2d", "select2d"]}
_MOST_FAULTS = 6
_MOST_ROWS = 50
_PRESS_SECONDS = 5.0
_EDIT_SECONDS = 0.8  # for a cell that was still being typed in to be stored


def page_file(name: str) -> Path:
    """The file of the page that has this address."""
    return app_folder() / "pages" / f"{name}.py"


def show_error(error: Exception) -> None:
    """Bad input, in the page's own words: fields by their labels, and no flags."""
    lines = error.form_lines[:_MOST_FAULTS] if isinstance(error, FieldError) else [str(error)]
    if isinstance(error, BadRows):
        lines = [
            *map(str, error.errors[:_MOST_ROWS]),
            f"Nothing is changed until {count(len(error.errors), 'row')} can be used.",
        ]
    escaped = [for_markdown(without_flags(line)) for line in lines]
    if not isinstance(error, InputError) or error.file is None:
        escaped = [line[:1].upper() + line[1:] for line in escaped]
    st.error("\n\n".join(escaped), icon=":material/error:")


def show_question(question: Question, advice: str = "") -> None:
    """A question, without the flag that answers it in a command."""
    st.warning(for_markdown(without_flags(f"{question} {advice}")), icon=":material/help:")


def attempt(action: Callable[[], object], message: str | None = None) -> None:
    """Do something and show the page afresh, or say why it cannot be done and keep what was typed."""
    try:
        action()
    except (InputError, Question) as error:
        show_error(error)
        return
    st.session_state["flash"] = message
    st.rerun()


def bullets(lines: Iterable[str]) -> str:
    """A Markdown list."""
    return "\n".join(f"- {for_markdown(without_flags(line))}" for line in lines)


def chart(figure: go.Figure, key: str, **options: Any) -> Any:
    """A figure in its own style, with no link to the internet."""
    return st.plotly_chart(figure, theme=None, config=_CHART, key=key, **options)


def chart_columns(key: str, widths: int | Sequence[float] = 2) -> Sequence[DeltaGenerator]:
    """Columns that stack on a tablet."""
    return st.container(key=f"charts_{key}").columns(widths)


def charts_abreast(key: str, *figures: go.Figure) -> None:
    """Figures side by side."""
    if not figures:
        return
    for number, (place, figure) in enumerate(zip(chart_columns(key, len(figures)), figures, strict=True)):
        with place:
            chart(figure, f"{key}_{number}")


def charts_in_pairs(key: str, figures: Sequence[go.Figure]) -> None:
    """Figures two to a row."""
    for first in range(0, len(figures), 2):
        charts_abreast(f"{key}{first}", *figures[first : first + 2])


def text_table(rows: Sequence[Mapping[str, Any]]) -> None:
    """A short table whose text wraps. With no rows, nothing."""
    escaped = [{for_markdown(heading): for_markdown(str(cell)) for heading, cell in row.items()} for row in rows]
    if escaped:
        st.table(escaped, hide_index=True, border="horizontal")


def csv_button(label: str, name: str, rows: Callable[[], Rows]) -> None:
    """The table is built only when the button is pressed."""
    st.download_button(
        for_markdown(f"{label} (CSV)"),
        lambda: to_csv(rows()),
        for_file_name(f"{name} {label.lower()}") + ".csv",
        "text/csv",
        on_click="ignore",
        icon=":material/download:",
    )


def once_typed(make: Callable[[], bytes]) -> Callable[[], bytes]:
    """For a download that is made from what was typed. Its click may also be what ends the typing of the last cell."""

    def later() -> bytes:
        time.sleep(_EDIT_SECONDS)
        return make()

    return later


def submit_once_typed(label: str, key: str) -> bool:
    """A form's button that acts on fields outside it. A tap sends the press before the last field's text, whose
    arrival then starts the page again; so the press is remembered for a moment, and waits for that text.
    """
    st.form_submit_button(label, on_click=lambda: st.session_state.update({key: time.monotonic()}))
    if time.monotonic() - st.session_state.get(key, -math.inf) > _PRESS_SECONDS:
        return False
    time.sleep(_EDIT_SECONDS)
    return st.session_state.pop(key, None) is not None


def figure_card(place: DeltaGenerator, label: str, value: str, detail: str) -> None:
    """One large figure, with a line under it."""
    with place.container(border=True, height="stretch", gap=None):
        st.metric(for_markdown(label), for_markdown(value))
        st.caption(for_markdown(detail))


def headline(text: str) -> None:
    """A page's answer."""
    st.container(key="headline").markdown(f"**{for_markdown(text)}**")


def show_warnings(warnings: Iterable[str]) -> None:
    """Each in a box of its own."""
    for warning in warnings:
        st.warning(for_markdown(warning), icon=":material/warning:")


def lazy_tabs(key: str, tabs: Mapping[str, Callable[[], object]], stay: Collection[str] = ()) -> None:
    """Only the open tab is built. Bad input in it stops that tab alone.

    Those that ``stay`` are still built once they have been opened, so that their forms keep what was typed.
    """
    if not tabs:
        return
    if key not in st.session_state:
        st.session_state[f"{key}_opened"] = set()
    opened = st.session_state.setdefault(f"{key}_opened", set())
    labels = [for_markdown(label) for label in tabs]
    for tab, (name, show) in zip(st.tabs(labels, key=key, on_change="rerun"), tabs.items(), strict=True):
        if tab.open or (name in stay and name in opened):
            opened.add(name)
            with tab:
                try:
                    show()
                except InputError as error:
                    show_error(error)


@contextmanager
def lazy_panel(key: str, label: str, icon: str, open_on: object = None) -> Iterator[bool]:
    """An expander, and whether to fill it. It opens by itself once for each new value of ``open_on``.

    Large forms take a browser a second or more, so they wait until it is first opened. After that they stay while the
    page does, so that closing it loses nothing that was typed.
    """
    widget_key = f"{key}_panel"
    is_new = widget_key not in st.session_state
    if is_new:
        st.session_state[f"{key}_wanted"] = False
    if open_on is not None and (is_new or st.session_state.get(f"{key}_opened_on") != open_on):
        st.session_state[widget_key] = True
        st.session_state[f"{key}_opened_on"] = open_on
    panel = st.expander(label, key=widget_key, icon=f":material/{icon}:", on_change="rerun")
    if panel.open:
        st.session_state[f"{key}_wanted"] = True
    with panel:
        yield bool(st.session_state[f"{key}_wanted"])
