"""Who may see and change a site. The roles are read afresh at each check, so withdrawing one takes effect at once."""

import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Literal

from pydantic import Field

from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.paths import home

Role = Literal["editor", "client"]
Guard = Callable[[], Role | None]

# A client's connection sees these in place of the tables. A raw survey needs its baseline, so waits for it.
ACCEPTED_ONLY = (
    """CREATE TEMP VIEW surveys AS SELECT * FROM main.surveys AS own WHERE review = 'accepted' AND NOT (
        json_extract(about, '$.shape') AND EXISTS (SELECT 1 FROM main.surveys
        WHERE instrument = own.instrument AND time <= own.time AND review = 'unchecked'))""",
    "CREATE TEMP VIEW readings AS SELECT * FROM main.readings WHERE review = 'accepted'",
    """CREATE TEMP VIEW instruments AS SELECT key, name, kind, unit, revision || '/accepted' AS revision, last_upload,
        judged_to, NULL AS summary_key, NULL AS summary FROM main.instruments""",
    """CREATE TEMP VIEW alarms AS SELECT * FROM main.alarms AS own WHERE EXISTS (
        SELECT 1 FROM temp.surveys
        WHERE instrument = own.instrument AND time = CAST(strftime('%s', own.reading_time) AS INT)
        UNION ALL SELECT 1 FROM temp.readings
        WHERE instrument = own.instrument AND time = CAST(strftime('%s', own.reading_time) AS INT))""",
    "CREATE TEMP VIEW documents AS SELECT * FROM main.documents WHERE kind != 'mail'",
    "CREATE TEMP VIEW uploads AS SELECT * FROM main.uploads WHERE 0",
    "CREATE TEMP VIEW changes AS SELECT * FROM main.changes WHERE 0",
)


class Roles(Case):
    """E-mail addresses. ``clients`` see every site, and those under a site's name in ``sites`` only that one."""

    editors: tuple[str, ...] = ()
    clients: tuple[str, ...] = ()
    sites: dict[str, tuple[str, ...]] = Field(default_factory=dict)

    def of(self, email: str, site: str | None = None) -> Role | None:
        """In one site, or with none named in any."""
        own = [one for name, listed in self.sites.items() if site in (None, name) for one in listed]
        for role, listed in (("editor", self.editors), ("client", (*self.clients, *own))):
            if email and email.lower() in (one.strip().lower() for one in listed):
                return "editor" if role == "editor" else "client"
        return None


def roles_file() -> Path:
    return home() / "roles.toml"


def roles() -> Roles:
    """A file that is missing or cannot be read gives nobody a role."""
    try:
        return Roles.from_fields(tomllib.loads(roles_file().read_text(encoding="utf-8-sig")))
    except FileNotFoundError:
        return Roles()
    except (OSError, ValueError, InputError):
        raise InputError("the server's roles.toml cannot be read, so nobody has a role until it is mended.") from None
