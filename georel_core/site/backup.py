"""A whole site as one file, and back."""

import sqlite3
from contextlib import closing
from pathlib import Path

from georel_core.base.errors import InputError
from georel_core.site.database import DATABASE, Site, checked_version, copy_database, explained, now


def back_up(site: Site, file: Path) -> None:
    """Write a consistent copy, even while others write. An earlier backup is replaced only once this one is whole."""
    if file.resolve() == site.path.resolve():
        raise InputError("this is the site's own database. Choose another file for the backup.", str(file))
    with closing(site.connect()) as source:
        copy_database(source, file)


def restore(file: Path, folder: Path, replace: bool = False) -> Path | None:
    """Make a site from a backup. One that is there already is first backed up beside itself; that file is returned."""
    if not file.is_file():
        raise InputError("there is no such file.", str(file))
    if file.resolve() == (folder / DATABASE).resolve():
        raise InputError("this is the site's own database, not a backup of it.", str(file))
    with explained(file), closing(sqlite3.connect(f"{file.resolve().as_uri()}?mode=ro", uri=True)) as source:
        if checked_version(source, file) == 0:
            raise InputError("this is not a GeoRel site or backup.", str(file))
        if source.execute("PRAGMA integrity_check").fetchone()[0] != "ok":
            raise InputError("the backup is damaged.", str(file))
        saved = _make_room(folder, replace)
        with closing(Site(folder, create=True).connect()) as target:
            source.backup(target)
    Site(folder)  # brings an older format up to date
    return saved


def _make_room(folder: Path, replace: bool) -> Path | None:
    """Save the site that a restore would overwrite, and give its file. Without ``replace``, refuse instead."""
    database = folder / DATABASE
    if not database.exists():
        return None
    if not replace:
        if _is_empty(Site(folder)):
            return None
        raise InputError("it holds a site already. Restore into a new folder, or use --replace.", str(folder))

    saved = folder / f"before-restore-{now():%Y%m%d-%H%M%S}.georel"
    try:
        site = Site(folder)
        if _is_empty(site):
            return None
        back_up(site, saved)
    except InputError:
        database.rename(saved)  # too damaged to copy as a database, so keep its bytes
    return saved


def _is_empty(site: Site) -> bool:
    with site.read() as db:
        (rows,) = db.execute("SELECT (SELECT count(*) FROM uploads) + (SELECT count(*) FROM documents)").fetchone()
    return rows == 0
