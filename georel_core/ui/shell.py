"""The frame around every page: the menu, the style and the handling of bad input."""

from collections.abc import Callable
from contextvars import ContextVar
from functools import partial

import streamlit as st
from streamlit.navigation.page import StreamlitPage

from georel_core.analyses.frame import registry
from georel_core.analyses.frame.following import follow
from georel_core.base.errors import InputError
from georel_core.base.paths import app_folder
from georel_core.base.text import for_markdown
from georel_core.jobs.store import resume_all
from georel_core.site.access import Role
from georel_core.site.visitors import is_demonstration_mode
from georel_core.ui import browser, sites
from georel_core.ui.addresses import address_of
from georel_core.ui.frame.binding import store_edits
from georel_core.ui.visitor import sign_out, turn_away, visitor
from georel_core.ui.widgets import page_file, show_error

_inside = ContextVar("inside_the_shell", default=False)
# By the user's day: each menu's pages, by their addresses. Today's are always in view.
_MENUS = {
    "": {"overview": "Overview", "upload": "Upload", "review": "Review", "alarms": "Alarms"},
    "Instruments": {"wall": "Wall", "points": "Points", "plots": "Plots", "sections": "Sections"},
    "Works and assets": {"assets": "Assets", "drive": "Drive", "excavation": "Excavation", "slope-section": "Slope"},
    "Analyses": {
        "tunnel": "Straight tunnel",
        "slope": "Infinite slope",
        "buildings": "Buildings beside an excavation",
        "back-analysis": "Tunnel back-analysis",
        "curves": "Curves from your own model",
        "comparison": "Comparison of sampling methods",
    },
    "Reports": {"report": "Report", "presentation": "Presentation"},
    "Set-up": {"site": "Site"},
}
_HOME = "overview"
_ADDRESSES = [address for pages in _MENUS.values() for address in pages]
_FOR_CLIENTS = "overview", "wall", "points", "plots", "sections", "assets", "report", "presentation"
_STYLE = """<style>
[data-testid="stMainBlockContainer"] { padding: 4.2rem 2.2rem 4rem; max-width: 1700px; }
[data-testid="stMetricValue"] { font-size: clamp(1.35rem, 2.7vw, 2.5rem); font-weight: 600; }
[data-testid="stMetricLabel"] p, [data-testid="stMetricDelta"] * { white-space: normal; }
[data-testid="stCaptionContainer"] { opacity: 0.85; }
.st-key-headline p { font-size: clamp(1.1rem, 1.7vw, 1.6rem); line-height: 1.35; }
div:has(> [class*=st-key-remember]), div:has(> .st-key-above:empty) { display: none; }
h1, .st-key-headline p, [data-testid="stTable"] td { overflow-wrap: anywhere; }
.st-key-today h1 { font-size: 1.7rem; padding: 0; }
div:has(> .st-key-shortcuts) { margin: -0.7rem 0; }
.actions h4 { font-size: 1.1rem; margin: 0; padding: 0 0 0.3rem; }
.actions > div { display: flex; align-items: center; gap: 0.5rem; border-top: 1px solid #e3e8ed; padding: 0.3rem 0; }
.actions p { flex: 1; min-width: 0; margin: 0; line-height: 1.3; overflow-wrap: anywhere; }
.actions a { font-weight: 600; color: #0b5c8a; }
.actions small { color: #55616c; display: -webkit-box; overflow: hidden; }
.actions small { -webkit-box-orient: vertical; -webkit-line-clamp: 2; }
.statuses td:nth-child(2) { overflow-wrap: anywhere; min-width: 7rem; max-width: 16rem; }
.statuses.long { max-height: 40rem; }
.statuses { overflow: auto; border: 1px solid #d5dce3; border-radius: 0.5rem; }
.statuses table { border-collapse: collapse; width: 100%; font-size: 0.95rem; }
.statuses th { position: sticky; top: 0; background: #f1f4f7; text-align: left; }
.statuses th, .statuses td { padding: 0.4rem 0.6rem; border-bottom: 1px solid #e3e8ed; vertical-align: top; }
.statuses a { font-weight: 600; color: #0b5c8a; }
.statuses .figure, .statuses .whole, .statuses td:first-child > b { white-space: nowrap; }
.statuses summary { cursor: pointer; font-size: 0.85em; color: #55616c; }
.statuses .warned { color: #b3261e; font-weight: 600; }
.statuses small { display: block; color: #55616c; }
@media (max-width: 1000px) {
  [class*="st-key-charts"] [data-testid="stColumn"] { min-width: 100%; }
  [data-testid="stMainBlockContainer"] { padding-left: 1rem; padding-right: 1rem; }
  [data-testid="stTopNavLink"], [data-testid="stTopNavSection"] { padding: 0 0.15rem; gap: 0; }
  [data-testid="stHeaderLogo"] { max-width: 2rem; object-fit: cover; object-position: left; }
  .statuses table { font-size: 0.85rem; }
  .statuses th, .statuses td { padding: 0.4rem 0.3rem; }
  .statuses .figure, .statuses td:first-child > b { white-space: normal; }
}
</style>"""


@st.cache_resource(show_spinner=False)
def _resume_runs() -> None:
    """Once for each start of the server."""
    if not is_demonstration_mode():
        resume_all()


def _role() -> Role | None:
    try:
        return visitor().role()
    except InputError as error:
        show_error(error)
        return None


def _other_analyses() -> list[str]:
    """Those that have no page yet. Each gets the plain one."""
    return [name for name in registry.names() if address_of(name) not in _ADDRESSES]


def _shut() -> list[StreamlitPage]:
    """Every page's address leads to the same door."""
    addresses = *_ADDRESSES[1:], *_other_analyses()
    return [st.Page(turn_away, title="GeoRel", url_path=address) for address in addresses]


def _menu(role: Role) -> dict[str, list[StreamlitPage]]:
    menus: dict[str, list[StreamlitPage]] = {}
    for menu, titles in _MENUS.items():
        for address, title in titles.items():
            if role == "editor" or address in _FOR_CLIENTS:
                page = st.Page(page_file(address), title=title, url_path=address, default=address == _HOME)
                menus.setdefault(menu if role == "editor" else "", []).append(page)
    for name in _other_analyses() if role == "editor" else ():
        menus["Analyses"].append(st.Page(partial(analysis_page, name), title=name.capitalize(), url_path=name))
    if visitor().name:
        menus[""].append(st.Page(sign_out, title="Sign out", url_path="sign-out"))
    return menus


def run() -> None:
    """Draw the page in the address, for whoever may see it."""
    folder = app_folder()
    st.set_page_config(page_title="GeoRel", page_icon=str(folder / "data" / "icon.svg"), layout="wide")
    st.html(_STYLE)
    st.logo(str(folder / "data" / "logo.svg"), size="large")
    _resume_runs()
    role = _role()
    if role is None:
        st.navigation([st.Page(turn_away, title="GeoRel", default=True), *_shut()], position="hidden").run()
        return
    chosen = st.navigation(_menu(role), position="top")
    try:
        store_edits(chosen.url_path)
        browser.remember(sites.chosen(), chosen.url_path)
    except InputError as error:
        show_error(error)
        return
    message = st.session_state.pop("flash", None)
    if message:
        st.toast(for_markdown(message), icon=":material/check:")
    token = _inside.set(True)
    try:
        chosen.run()
    finally:
        _inside.reset(token)


def page(render: Callable[[], None]) -> None:
    """The last line of every page. A cold server runs a page's file directly, so enter the shell if need be.

    Whatever the page has changed in the site, its kept analyses follow before the page ends.
    """
    if not _inside.get():
        run()
        return
    try:
        render()
        follow(sites.current())
    except InputError as error:
        show_error(error)


def analysis_page(name: str) -> None:
    """The same, for the page of an analysis."""

    def render() -> None:
        from georel_core.ui.frame.page import show

        show(name)

    page(render)
