"""Which site a browser is looking at, and who is making its changes."""

from collections.abc import Callable
from urllib.parse import urlencode

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from georel_core.base.errors import InputError
from georel_core.base.text import for_markdown
from georel_core.site import edits, home
from georel_core.site.changes import Author
from georel_core.site.database import Site, login_name
from georel_core.site.demonstration import demonstration
from georel_core.site.setup import Entry, Setup
from georel_core.ui.widgets import attempt, page_file


def chosen() -> str:
    """The site in the page's address, else the one that this browser has open."""
    asked = st.query_params.get("site")
    if asked is not None:
        if asked != home.DEMONSTRATION and asked not in home.site_folders():
            raise InputError(f"this address is for a site, '{asked[:80]}', that is not on this machine.")
        st.session_state["site"] = asked
    return str(st.session_state.setdefault("site", home.first_site()))


def in_demonstration() -> bool:
    return chosen() == home.DEMONSTRATION


def current() -> Site:
    if in_demonstration():
        with st.spinner("Making the demonstration site…"):
            return demonstration()
    folder = home.site_folders().get(chosen())
    if folder is None:
        del st.session_state["site"]
        raise InputError("the site that was open is no longer there. Reload the page.")
    return Site(folder, create=chosen() == home.OPENED)


def switch(name: str, page: str = "overview") -> None:
    st.session_state["site"] = name
    home.note_use(name)
    st.switch_page(page_file(page))


def address(entry: Entry) -> tuple[str, dict[str, str]]:
    """An instrument's page, and the query that opens it there for anyone."""
    return "wall" if entry.kind == "inclinometer" else "points", {"site": chosen(), "instrument": entry.name}


def link(entry: Entry) -> str:
    page, query = address(entry)
    return f"{page}?{urlencode(query)}"


def keep_in_address(entry: Entry | None) -> None:
    wanted = address(entry)[1] if entry else {}
    if st.query_params.to_dict() != wanted:
        st.query_params.from_dict(wanted)


def title(setup: Setup, page: str = "") -> None:
    st.title(for_markdown(" · ".join(filter(None, [setup.details.name, page]))), anchor=False)
    mark_synthetic(setup)


def mark_synthetic(setup: Setup) -> None:
    if setup.details.synthetic:
        st.badge("Synthetic data: nothing here was measured", icon=":material/science:", color="violet")


def start_own(key: str) -> None:
    """The one step from the demonstration to a site of one's own."""
    with st.form(f"start_{key}", border=False), st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.text_input("Name of your own site", placeholder="Station box, north", width=320, max_chars=200)
        pressed = st.form_submit_button("Start my site", type="primary")
    if pressed:

        def start() -> None:
            site = Site(home.new_folder(name), create=True)
            edits.set_details(site, Author(who()), name=name)
            switch(site.folder.name, "upload")

        attempt(start)


@st.cache_resource
def _last_name() -> dict[str, str]:
    """Without sign-in there is one user, so the name last typed outlives a reload."""
    return {"who": login_name()}


def who() -> str:
    return _last_name()["who"]


def author_inputs(key: str, reason: str | None = "Reason") -> Callable[[], Author]:
    """Ask who and why. The returned function checks them, so call it once the button is pressed."""
    left, right = st.columns([1, 3])
    name = left.text_input("Your name", who(), key=f"who_{key}", max_chars=200)
    why = right.text_input(reason, key=f"why_{key}", max_chars=2000) if reason else ""

    def author() -> Author:
        checked = Author(name, why)
        _last_name()["who"] = name
        return checked

    return author


def pick_instrument(place: DeltaGenerator, label: str, names: list[str], default: str, setup: Setup) -> str:
    """A list that starts on the instrument in the page's address."""
    key = f"pick_{label}_{chosen()}"
    if st.session_state.get(key) not in names:
        asked = st.query_params.get("instrument")
        default = setup.named(asked).name if asked else default
        if default not in names:
            raise InputError(f"{default} is retired, or is not shown on this page.")
        st.session_state[key] = default
    return str(place.selectbox(label, names, key=key))
