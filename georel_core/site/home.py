"""The sites that the dashboard offers: those in the user's own GeoRel folder, and one named at start-up."""

import os
from pathlib import Path

from georel_core.base.errors import InputError
from georel_core.base.paths import home, refuse_reserved_name
from georel_core.base.text import for_file_name
from georel_core.site.database import DATABASE, explained

DEMONSTRATION = "demonstration"
OPENED = "opened"  # the site given with --site
SITE_VARIABLE = "GEOREL_SITE"


def site_folders() -> dict[str, Path]:
    """By the name that stands in a page's address. No address can reach a folder that is not listed here."""
    folders = {path.parent.name: path.parent for path in sorted(home().glob(f"sites/*/{DATABASE}"))}
    if os.environ.get(SITE_VARIABLE):
        return {OPENED: Path(os.environ[SITE_VARIABLE])} | folders
    return folders


def name_in_address(folder: Path) -> str:
    """That of a site's folder. One that is not among the user's own is reached by starting the dashboard on it."""
    return folder.name if folder.parent == (home() / "sites").absolute() else OPENED


def first_site() -> str:
    """The site given at start-up, else the one used last, else the demonstration."""
    folders = site_folders()
    if not folders:
        return DEMONSTRATION
    if OPENED in folders:
        return OPENED
    last = home() / "last-site.txt"
    name = last.read_text(encoding="utf-8") if last.is_file() else ""
    return name if name in folders else next(iter(folders))


def note_use(name: str) -> None:
    """Make this the site that the dashboard next starts on."""
    if name not in (DEMONSTRATION, OPENED):
        with explained(home()):
            (home() / "last-site.txt").write_text(name, encoding="utf-8")


def new_folder(name: str) -> Path:
    """Where a new site of this name goes. Nothing is made yet."""
    if not name.strip():
        raise InputError("give the site a name.")
    folder = home() / "sites" / for_file_name(name).lower()[:80]
    refuse_reserved_name(folder.name)
    if folder.name in (DEMONSTRATION, OPENED) or (folder / DATABASE).exists():
        raise InputError(f"the name '{name}' is taken. Choose another.")
    return folder
