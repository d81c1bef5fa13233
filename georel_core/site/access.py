"""Who may see and change a site. The roles are read afresh at each check, so withdrawing one takes effect at once."""

import tomllib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Literal

from pydantic import Field

from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.paths import home

Role = Literal["editor", "client"]
Guard = Callable[[], Role | None]  # gives the present user's role, or None if they have none


class Roles(Case):
    """E-mail addresses or IDs. ``clients`` see every site, and those under a site's name in ``sites`` only that one."""

    editors: tuple[str, ...] = ()
    clients: tuple[str, ...] = ()
    sites: dict[str, tuple[str, ...]] = Field(default_factory=dict)

    def of(self, email: str, site: str | None = None) -> Role | None:
        """An address's role in a site, or with no site named its role in any. Capitals make no difference."""
        if not email:
            return None
        if _is_listed(email, self.editors):
            return "editor"
        if _is_listed(email, self.clients):
            return "client"
        for name, site_clients in self.sites.items():
            if site in (None, name) and _is_listed(email, site_clients):
                return "client"
        return None


def _is_listed(email: str, addresses: Iterable[str]) -> bool:
    return any(email.lower() == address.strip().lower() for address in addresses)


def roles_file() -> Path:
    """Where the server's roles are listed: in GeoRel's home folder, outside every site."""
    return home() / "roles.toml"


def roles() -> Roles:
    """The roles as the file lists them now. If it is missing or cannot be read, nobody has a role."""
    try:
        return Roles.from_fields(tomllib.loads(roles_file().read_text(encoding="utf-8-sig")))
    except FileNotFoundError:
        return Roles()
    except (OSError, ValueError, InputError):
        raise InputError("the server's roles.toml cannot be read, so nobody has a role until it is mended.") from None
