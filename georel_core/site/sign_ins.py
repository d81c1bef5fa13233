"""Who a provider's claims say that someone is, and whether their sign-in has ended."""

import hashlib
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from georel_core.base.paths import home
from georel_core.site.database import explained

_LONGEST_SECONDS = 31 * 86400  # Streamlit's cookie lasts 30 days


@dataclass(frozen=True)
class SignIn:
    """``identities`` are what the roles may list them as. ``token`` is shared by all the tabs of one sign-in."""

    identities: tuple[str, ...]
    name: str
    token: str
    expires: float | None

    @classmethod
    def of(cls, claims: Mapping[str, Any]) -> "SignIn":
        """Microsoft Entra identifies a user by ``oid``, within the tenant ``tid``. Its ``email`` may be missing, or
        changed by anyone who runs a tenant, so it counts only with ``xms_edov``, which says that it is verified.
        """
        email = str(claims.get("email") or "")
        if claims.get("oid") and claims.get("tid"):
            is_verified = str(claims.get("xms_edov")).lower() in ("true", "1")
            ids = [f"{claims['tid']}/{claims['oid']}", str(claims["oid"])]
        else:
            is_verified = str(claims.get("email_verified", True)).lower() != "false"
            ids = []
        identities = tuple(filter(None, [email if is_verified else "", *ids]))
        known_as = email or str(claims.get("preferred_username") or claims.get("oid") or "")
        own = [claims.get(claim) for claim in ("iss", "sub", "iat", "nonce")]
        return cls(
            identities=identities,
            name=f"{claims['name']} ({known_as})" if claims.get("name") else known_as,
            token=hashlib.sha256(repr(own).encode()).hexdigest(),
            expires=float(claims["exp"]) if claims.get("exp") else None,
        )

    @property
    def has_ended(self) -> bool:
        """By its expiry, or by signing out in any tab."""
        return (self.expires is not None and time.time() >= self.expires) or self._mark.exists()

    def end(self) -> None:
        """It stays ended when the server starts again."""
        with explained(self._mark.parent):
            self._mark.parent.mkdir(parents=True, exist_ok=True)
            self._mark.touch()
        for mark in self._mark.parent.iterdir():
            with suppress(OSError):
                if time.time() - mark.stat().st_mtime > _LONGEST_SECONDS:
                    mark.unlink()

    @property
    def _mark(self) -> Path:
        return home() / "signed-out" / self.token
