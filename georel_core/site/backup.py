"""A whole site as one file, and back."""

import re
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from georel_core.base.errors import InputError
from georel_core.base.paths import write_file
from georel_core.base.text import for_file_name
from georel_core.site.database import (
    DATABASE,
    LAST_BACKUP,
    Site,
    checked_version,
    copy_database,
    explained,
    is_sound,
    now,
)


def back_up(site: Site, file: Path) -> None:
    """Write a consistent copy, even while others write. An earlier backup is replaced only once this one is whole."""
    if file.resolve() == site.path.resolve():
        raise InputError("this is the site's own database. Choose another file for the backup.", str(file))
    with closing(site.connect()) as source:
        copy_database(source, file)


def note_backup(site: Site, file: Path) -> None:
    """Beside the database, so that it can be pointed to if that is lost."""
    with suppress(InputError):
        write_file(site.folder / LAST_BACKUP, f"{file.absolute()}\n".encode(errors="replace"))


def back_up_dated(site: Site, folder: Path, keep: int) -> tuple[Path, list[Path]]:
    """Add a dated backup to a folder, and only then remove this site's oldest. Gives it, and those removed."""
    if folder.is_file():
        raise InputError("this is a file, and dated backups go in a folder.", str(folder))
    stem = for_file_name(site.folder.name)
    file = folder / f"{stem}-{site.now():%Y%m%d-%H%M%S}.georel"
    with explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        back_up(site, file)
        dated = re.compile(rf"{re.escape(stem)}-\d{{8}}-\d{{6}}\.georel")
        earlier = sorted(
            (each for each in folder.iterdir() if dated.fullmatch(each.name) and each != file), reverse=True
        )
        for each in earlier[keep - 1 :]:
            each.unlink()
    return file, earlier[keep - 1 :]


def restore(file: Path, folder: Path, replace: bool = False) -> Path | None:
    """Make a site from a backup. One that is there already is first backed up beside itself; that file is returned."""
    if not file.is_file():
        raise InputError("there is no such file.", str(file))
    if file.resolve() == (folder / DATABASE).resolve():
        raise InputError("this is the site's own database, not a backup of it.", str(file))
    # By its path, since SQLite takes no address with a server's name in it, as a Windows share's has.
    with explained(file), closing(sqlite3.connect(file)) as source:
        source.execute("PRAGMA query_only = ON")
        if checked_version(source, file) == 0:
            raise InputError("this is not a GeoRel site or backup.", str(file))
        if not is_sound(source):
            raise InputError("the backup is damaged.", str(file))
        saved = _make_room(folder, replace)
        with closing(Site(folder, create=True).connect()) as target:
            source.backup(target)
    Site(folder)  # brings an older format up to date
    return saved


def _make_room(folder: Path, replace: bool) -> Path | None:
    """Save the site that a restore would overwrite, and give its file. Without ``replace``, refuse instead."""
    database = folder / DATABASE
    with explained(database):
        if database.exists() and not database.stat().st_size:
            database.unlink()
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
