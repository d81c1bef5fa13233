"""Which site a browser is looking at, and who is making its changes."""

import hashlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from urllib.parse import urlencode

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from georel_core.base import paths
from georel_core.base.errors import InputError
from georel_core.base.text import for_markdown
from georel_core.site import edits, home, visitors
from georel_core.site.changes import Author
from georel_core.site.database import NotAllowed, Site, login_name
from georel_core.site.demonstration import demonstration
from georel_core.site.setup import Instrument, Setup
from georel_core.ui.browser import browser_id
from georel_core.ui.visitor import is_editor, visitor
from georel_core.ui.widgets import attempt, page_file


def folders() -> dict[str, Path]:
    """The stored sites that this visitor may open."""
    if visitors.is_demonstration_mode():
        return {}
    who = visitor()
    return {name: folder for name, folder in home.site_folders().items() if who.role(folder.name)}


def chosen() -> str:
    """The site in the page's address, else the one that this browser has open."""
    asked = st.query_params.get("site")
    if visitors.is_demonstration_mode():
        own = (name for name in (st.session_state.get("site"), asked) if name and visitors.copy_named(name))
        st.session_state["site"] = next(own, None) or visitors.new_copy()
    elif asked is not None:
        if asked != home.DEMONSTRATION and asked not in folders():
            raise InputError(
                f"this address is for a site, '{asked[:80]}', that is not on this machine or not open to you."
            )
        st.session_state["site"] = asked
    elif "site" not in st.session_state:
        first = home.first_site()
        allowed = folders()
        st.session_state["site"] = first if first in allowed else next(iter(allowed), home.DEMONSTRATION)
    return str(st.session_state["site"])


def in_demonstration() -> bool:
    """In the demonstration site that everyone here shares, and that cannot take their own readings."""
    return chosen() == home.DEMONSTRATION


def in_any_demonstration() -> bool:
    """In that one, or in a visitor's own copy of it."""
    return in_demonstration() or visitors.is_demonstration_mode()


def drafts_folder() -> Path:
    """Where this visitor's drafts for this site are. Someone who has signed in has the same ones in any browser."""
    owner = _hashed(visitor().identity or browser_id())
    if visitors.is_demonstration_mode():
        return current().folder / "drafts" / owner
    site = home.DEMONSTRATION if in_demonstration() else str(current().folder)
    return paths.home() / "drafts" / owner / _hashed(site)


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def current() -> Site:
    """Guarded by this visitor's role, so every way in to it is checked."""
    who = visitor()
    if who.role() is None:
        raise NotAllowed("you have no role here.")
    name = chosen()
    if name == home.DEMONSTRATION:
        with st.spinner("Making the demonstration site…"):
            return Site(demonstration().folder, guard=who.role)
    copy = visitors.copy_named(name) if visitors.is_demonstration_mode() else None
    if copy is not None:
        return Site(copy, guard=who.role)
    folder = folders().get(name)
    if folder is None:
        del st.session_state["site"]
        raise InputError("the site that was open is no longer there, or no longer open to you. Reload the page.")
    return Site(folder, name == home.OPENED, partial(who.role, folder.name))


def rerun_if_shut_out(site: Site) -> None:
    """For a part of a page that runs by itself. If the visitor's role or sign-in has ended, the whole page runs."""
    try:
        _ = site.role
    except InputError:
        st.rerun()


def may_add_sites() -> None:
    """Raise ``NotAllowed`` unless this visitor may."""
    if visitors.is_demonstration_mode() or not is_editor():
        raise NotAllowed("only an editor can add a site, and not in a demonstration.")


def switch(name: str, page: str = "overview") -> None:
    """Open another site, on this page."""
    st.session_state["site"] = name
    if is_editor():
        home.note_use(name)
    st.switch_page(page_file(page), query_params={"site": name})


def address(entry: Instrument) -> tuple[str, dict[str, str]]:
    """An instrument's page, and the query that opens it there for anyone."""
    return "wall" if entry.definition.has_surveys else "points", {"site": chosen(), "instrument": entry.name}


def link(entry: Instrument) -> str:
    """The same, as a link's address."""
    page, query = address(entry)
    return f"{page}?{urlencode(query)}"


def title(setup: Setup, page: str = "") -> None:
    """The site's name and the page's."""
    st.title(for_markdown(" · ".join(filter(None, [setup.details.name, page]))), anchor=False)
    mark_synthetic(setup)


def mark_synthetic(setup: Setup) -> None:
    """Say so, if the site's readings are made up."""
    if setup.details.synthetic:
        st.badge("Synthetic data: nothing here was measured", icon=":material/science:", color="violet")


def start_own(key: str) -> None:
    """The one step from the demonstration to a site of one's own."""
    with st.form(f"start_{key}", border=False), st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.text_input("Name of your own site", placeholder="Station box, north", width=320, max_chars=200)
        pressed = st.form_submit_button("Start my site", type="primary")
    if pressed:

        def start() -> None:
            may_add_sites()
            site = Site(home.new_folder(name), create=True)
            edits.set_details(site, Author(who()), name=name)
            switch(site.folder.name, "upload")

        attempt(start)


@st.cache_resource
def _last_name() -> dict[str, str]:
    """Without sign-in there is one user, so the name last typed outlives a reload."""
    return {"who": login_name()}


def who() -> str:
    """The signed-in name, which cannot be typed over."""
    return visitor().name or ("Visitor" if visitors.is_demonstration_mode() else _last_name()["who"])


def author_inputs(key: str, reason: str | None = "Reason") -> Callable[[], Author]:
    """Ask who and why. The returned function checks them, so call it once the button is pressed."""
    left, right = st.columns([1, 3])
    fixed = bool(visitor().name) or visitors.is_demonstration_mode()
    name = left.text_input("Your name", who(), key=f"who_{key}", max_chars=200, disabled=fixed, persist_state="page")
    why = right.text_input(reason, key=f"why_{key}", max_chars=2000, persist_state="page") if reason else ""

    def author() -> Author:
        checked = Author(who() if fixed else name, why)
        if not fixed:
            _last_name()["who"] = name
        return checked

    return author


def pick_instrument(place: DeltaGenerator, label: str, names: list[str], default: str, setup: Setup) -> str:
    """A list that starts on the instrument in the page's address."""
    key = f"pick_{label}_{chosen()}"
    if st.session_state.get(key) in names:
        default = st.session_state[key]
    else:
        st.session_state.pop(key, None)
        asked = st.query_params.get("instrument")
        if asked:  # it may since have been renamed, or become part of another
            default = (setup.owners.get(setup.names.owner(asked)) or setup.named(asked)).name
        if default not in names:
            raise InputError(f"{default} is retired, or is not shown on this page.")
    # A value that is put in the session state never reaches the browser if that run is cut short. An index does.
    return str(place.selectbox(label, names, names.index(default), key=key))
