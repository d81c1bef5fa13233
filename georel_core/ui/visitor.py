"""Who is at this browser, and what they may do."""

from dataclasses import dataclass
from urllib.parse import urlsplit

import streamlit as st
from streamlit.errors import StreamlitSecretNotFoundError

from georel_core.site.access import Role, roles, roles_file
from georel_core.site.visitors import is_demonstration_mode

_LOCAL = ("localhost", "127.0.0.1", "::1")
_PROXIED = ("forwarded", "via", "x-forwarded-", "x-real-ip", "x-original-", "cf-connecting-ip", "true-client-ip")


@dataclass(frozen=True)
class Visitor:
    """It holds no role, only who this is, so that a download or a callback is judged by the roles of its own moment."""

    email: str = ""
    name: str = ""
    trusted: bool = False  # at this machine or in a throwaway copy, where nobody signs in

    def role(self, site: str | None = None) -> Role | None:
        """In one site, or with none named in any."""
        if self.trusted:
            return None if roles_file().exists() else "editor"
        return roles().of(self.email, site) if self.email else None


def has_provider() -> bool:
    """Whether the server's secrets name someone to sign in with."""
    try:
        return "auth" in st.secrets
    except StreamlitSecretNotFoundError:
        return False


def needs_sign_in() -> bool:
    """Roles alone are enough, so that a server that has lost its secrets stays shut."""
    return roles_file().exists() or has_provider()


def is_at_this_machine() -> bool:
    """Whether the request came over the loopback, for a local name, and through no proxy."""
    headers = {name.lower(): value for name, value in st.context.headers.items()}
    try:
        hosts = (
            urlsplit("//" + headers.get("host", "localhost")).hostname,
            urlsplit(headers.get("origin", "//localhost")).hostname,
        )
    except ValueError:
        return False
    direct = not any(name.startswith(_PROXIED) for name in headers)
    address = st.context.ip_address  # no text for the loopback, or under AppTest, which has no connection
    local = not isinstance(address, str) or address in (*_LOCAL, "::ffff:127.0.0.1")
    return direct and local and all(host in _LOCAL for host in hosts)


def visitor() -> Visitor:
    """Whoever is at this browser. An address that its provider has not verified counts for nothing."""
    if not needs_sign_in():
        return Visitor(trusted=is_demonstration_mode() or is_at_this_machine())
    user = st.user.to_dict()
    if not user.get("is_logged_in") or str(user.get("email_verified", True)).lower() == "false":
        return Visitor()
    email = str(user.get("email") or "")
    return Visitor(email, f"{user['name']} ({email})" if user.get("name") else email)


def is_editor() -> bool:
    """Whether this visitor may change sites."""
    return visitor().role() == "editor"


def turn_away() -> None:
    """All that someone without a role is shown."""
    st.title("GeoRel", anchor=False)
    if not needs_sign_in():
        st.error("This dashboard is open only on the machine that runs it. Sharing it needs sign-in to be set up.")
    elif not has_provider():
        st.error("Sign-in is required here, but the server has no provider for it in its secrets.")
    elif st.user.to_dict().get("is_logged_in"):
        st.error("This account has no role here. Ask the site's engineer for one.")
        st.button("Sign out", on_click=st.logout)
    else:
        st.button("Sign in", type="primary", on_click=st.login)
