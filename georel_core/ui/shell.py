"""The frame around every page: the menu, the style and the handling of bad input."""

from collections.abc import Callable
from contextvars import ContextVar

import streamlit as st

from georel_core.base.errors import InputError
from georel_core.base.paths import app_folder
from georel_core.ui.widgets import show_error

_inside = ContextVar("inside_the_shell", default=False)
_STYLE = """<style>
[data-testid="stMainBlockContainer"] { padding: 4.2rem 2.2rem 4rem; max-width: 1700px; }
[data-testid="stMetricValue"] { font-size: clamp(1.35rem, 2.7vw, 2.5rem); font-weight: 600; }
[data-testid="stMetricLabel"] p, [data-testid="stMetricDelta"] * { white-space: normal; }
[data-testid="stCaptionContainer"] { opacity: 0.85; }
.st-key-headline p { font-size: clamp(1.1rem, 1.7vw, 1.6rem); line-height: 1.35; }
@media (max-width: 1000px) {
  [class*="st-key-charts"] [data-testid="stColumn"] { min-width: 100%; }
}
</style>"""


def run() -> None:
    folder = app_folder()
    st.set_page_config(page_title="GeoRel", page_icon=str(folder / "data" / "icon.svg"), layout="wide")
    st.html(_STYLE)
    st.logo(str(folder / "data" / "logo.svg"), size="large")
    wall = folder / "pages" / "wall.py"
    page = st.Page(wall, title="Wall")
    pages = [st.Page(lambda: st.switch_page(page), title="Home", default=True, visibility="hidden"), page]
    chosen = st.navigation(pages, position="top")
    token = _inside.set(True)
    try:
        chosen.run()
    finally:
        _inside.reset(token)


def page(render: Callable[[], None]) -> None:
    """The last line of every page. A cold server runs a page's file directly, so enter the shell if need be."""
    if not _inside.get():
        run()
        return
    try:
        render()
    except InputError as error:
        show_error(error)
