"""Who is at this browser, and what they may do."""

from dataclasses import dataclass
from urllib.parse import urlsplit

import streamlit as st
from streamlit.errors import StreamlitSecretNotFoundError

from georel_core.base.text import for_markdown
from georel_core.site.access import Role, roles, roles_file
from georel_core.site.sign_ins import SignIn
from georel_core.site.visitors import is_demonstration_mode

_LOCAL = ("localhost", "127.0.0.1", "::1")
_PROXIED = ("forwarded", "via", "x-forwarded-", "x-real-ip", "x-original-", "cf-connecting-ip", "true-client-ip")


@dataclass(frozen=True)
class Visitor:
    """It holds no role, only who this is, so that a download or a callback is judged by the roles of its own moment."""

    sign_in: SignIn | None = None
    trusted: bool = False  # at this machine or in a throwaway copy, where nobody signs in

    @property
    def name(self) -> str:
        """For the record of changes. Empty unless they have signed in."""
        return self.sign_in.name if self.sign_in else ""

    @property
    def identity(self) -> str:
        """What tells them from others in any browser."""
        return self.sign_in.identities[0].lower() if self.sign_in and self.sign_in.identities else ""

    def role(self, site: str | None = None) -> Role | None:
        """In one site, or with none named in any."""
        if self.trusted:
            return None if roles_file().exists() else "editor"
        if self.sign_in is None or self.sign_in.has_ended:
            return None
        listed = roles()
        held = [role for identity in self.sign_in.identities if (role := listed.of(identity, site))]
        return "editor" if "editor" in held else next(iter(held), None)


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
    return Visitor(SignIn.of(user) if user.get("is_logged_in") else None)


def sign_out() -> None:
    """In every tab, and not only this one."""
    sign_in = visitor().sign_in
    if sign_in is not None:
        sign_in.end()
    st.logout()


def is_editor() -> bool:
    """Whether this visitor may change sites."""
    return visitor().role() == "editor"


def turn_away() -> None:
    """All that someone without a role is shown."""
    st.title("GeoRel", anchor=False)
    sign_in = visitor().sign_in
    if not needs_sign_in():
        st.error("This dashboard is open only on the machine that runs it. Sharing it needs sign-in to be set up.")
    elif not has_provider():
        st.error("Sign-in is required here, but the server has no provider for it in its secrets.")
    elif sign_in is not None and not sign_in.has_ended:
        known_as = f" It is known here as {sign_in.identities[-1]}." if sign_in.identities else ""
        st.error(for_markdown(f"This account has no role here. Ask the site's engineer for one.{known_as}"))
        st.button("Sign out", on_click=sign_out)
    else:
        if sign_in is not None:
            st.info("Your session has ended. What you had typed on an analysis's page is kept.")
        st.button("Sign in", type="primary", on_click=st.login)
