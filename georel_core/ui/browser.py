"""What the browser itself remembers: which visitor it is, in a cookie, and which site is open, in its address."""

import json
import re
import secrets

import streamlit as st

_COOKIE = "georel_browser"
_A_YEAR = 365 * 86400
# Replacing the address, where st.query_params would add one, keeps the browser's Back button working.
_SCRIPT = """<script>{{
document.cookie = {cookie} + (location.protocol == "https:" ? "; Secure" : "");
const address = new URL(location.href);
address.searchParams.set("site", {site});
history.replaceState(history.state, "", address);
}} // {visit}</script>"""
_INSTRUMENT_SCRIPT = """<script>{{
const address = new URL(location.href), name = {name};
for (const key of ["instrument", "upload", "example", "asset"]) address.searchParams.delete(key);
if (name !== null) address.searchParams.set({key}, name);
history.replaceState(history.state, "", address);
}} // {visit}</script>"""


def browser_id() -> str:
    """A random name for this browser, which tells its drafts from those of any other visitor."""
    if "browser" not in st.session_state:
        sent = st.context.cookies.get(_COOKIE)
        is_ours = isinstance(sent, str) and re.fullmatch("[0-9a-f]{32}", sent)
        st.session_state["browser"] = sent if is_ours else secrets.token_hex(16)
    return str(st.session_state["browser"])


def remember(site: str, page: str) -> None:
    """After this, a reload opens the same site with the same drafts."""
    cookie = f"{_COOKIE}={browser_id()}; Path=/; Max-Age={_A_YEAR}; SameSite=Lax"
    visit = st.session_state.get("visit", (None, 0))
    if visit[0] != (site, page) or "site" not in st.query_params:  # a link of the menu empties the address
        visit = st.session_state["visit"] = (site, page), visit[1] + 1
    script = _SCRIPT.format(cookie=_literal(cookie), site=_literal(site), visit=visit[1])
    st.container(key="remember").html(script, unsafe_allow_javascript=True)


def remember_instrument(name: str | None, key: str = "instrument") -> None:
    """Name the instrument that is shown in the page's address, or none."""
    _, visit = st.session_state.get("visit", (None, 0))
    script = _INSTRUMENT_SCRIPT.format(name=_literal(name), key=_literal(key), visit=visit)
    st.container(key="remember_instrument").html(script, unsafe_allow_javascript=True)


def _literal(text: str | None) -> str:
    return json.dumps(text).replace("<", "\\u003c")
