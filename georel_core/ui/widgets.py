"""Small pieces that pages share. Users' text is escaped here."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from georel_core.base.errors import InputError, Question
from georel_core.base.paths import app_folder
from georel_core.base.text import for_file_name, for_markdown, without_flags
from georel_core.report.tables import Rows, to_csv

_CHART = {"displaylogo": False, "showSendToCloud": False, "modeBarButtonsToRemove": ["lasso2d", "select2d"]}


def page_file(name: str) -> Path:
    return app_folder() / "pages" / f"{name}.py"


def show_error(error: Exception) -> None:
    st.error(for_markdown(without_flags(str(error))), icon=":material/error:")


def show_question(question: Question) -> None:
    st.warning(for_markdown(without_flags(str(question))), icon=":material/help:")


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
    return "\n".join(f"- {for_markdown(without_flags(line))}" for line in lines)


def chart(figure: go.Figure, key: str, **options: Any) -> Any:
    return st.plotly_chart(figure, theme=None, config=_CHART, key=key, **options)


def chart_columns(key: str, widths: int | Sequence[float] = 2) -> Sequence[DeltaGenerator]:
    """Columns that stack on a tablet."""
    return st.container(key=f"charts_{key}").columns(widths)


def text_table(rows: Sequence[Mapping[str, Any]]) -> None:
    """A short table whose text wraps."""
    escaped = [{for_markdown(k): for_markdown(str(v)) for k, v in row.items()} for row in rows]
    st.table(escaped, hide_index=True, border="horizontal")


def csv_button(label: str, name: str, rows: Callable[[], Rows]) -> None:
    """The table is built only when the button is pressed."""
    st.download_button(
        f"{label} (CSV)",
        lambda: to_csv(rows()),
        for_file_name(f"{name} {label.lower()}") + ".csv",
        "text/csv",
        on_click="ignore",
        icon=":material/download:",
    )


def figure_card(place: DeltaGenerator, label: str, value: str, detail: str) -> None:
    with place.container(border=True, height="stretch", gap=None):
        st.metric(for_markdown(label), for_markdown(value))
        st.caption(for_markdown(detail))


def headline(text: str) -> None:
    st.container(key="headline").markdown(f"**{for_markdown(text)}**")


def show_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        st.warning(for_markdown(warning), icon=":material/warning:")


def charts_abreast(key: str, *figures: go.Figure) -> None:
    for number, (place, figure) in enumerate(zip(chart_columns(key, len(figures)), figures, strict=True)):
        with place:
            chart(figure, f"{key}_{number}")


def lazy_tabs(key: str, tabs: Mapping[str, Callable[[], object]]) -> None:
    """Only the open tab is built."""
    for tab, show in zip(st.tabs(list(tabs), key=key, on_change="rerun"), tabs.values(), strict=True):
        if tab.open:
            with tab:
                show()


@contextmanager
def lazy_panel(key: str, label: str, icon: str) -> Iterator[bool]:
    """An expander, and whether to fill it. Large forms take a browser a second or more, so they wait until it is
    first opened. After that they stay, so that closing it loses nothing that was typed.
    """
    panel = st.expander(label, key=f"{key}_panel", icon=f":material/{icon}:", on_change="rerun")
    wanted = st.session_state[f"{key}_wanted"] = bool(panel.open or st.session_state.get(f"{key}_wanted"))
    with panel:
        yield wanted
