"""Demonstration mode: each visitor gets a throwaway copy of the demonstration site, and can reach no stored one."""

import os
import re
import secrets
import shutil
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

from georel_core.site.database import DATABASE
from georel_core.site.demonstration import demonstration

DEMONSTRATION_VARIABLE = "GEOREL_DEMONSTRATION"
_IDLE_SECONDS, _MOST_COPIES = 4 * 3600, 200


def is_demonstration_mode() -> bool:
    """Whether the dashboard was started with --demonstration."""
    return os.environ.get(DEMONSTRATION_VARIABLE) == "1"


@cache
def _root() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="georel-visitors-", ignore_cleanup_errors=True)


def copy_named(name: str) -> Path | None:
    """The name is a secret of its visitor's."""
    folder = Path(_root().name) / name
    if not re.fullmatch("visit-[0-9a-f]{32}", name) or not folder.is_dir():
        return None
    with suppress(OSError):
        os.utime(folder)
    return folder


def new_copy() -> str:
    """Make one and give its name, after removing those that are idle or too many."""
    root = Path(_root().name)
    with suppress(OSError):  # another visitor is tidying too
        for age, old in enumerate(sorted(root.glob("visit-*"), key=lambda copy: -copy.stat().st_mtime)):
            if age >= _MOST_COPIES or time.time() - old.stat().st_mtime > _IDLE_SECONDS:
                shutil.rmtree(old, ignore_errors=True)
    source = demonstration(root / "template")
    folder = root / f"visit-{secrets.token_hex(16)}"
    folder.mkdir()
    shutil.copyfile(source.path, folder / DATABASE)
    return folder.name
