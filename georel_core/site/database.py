"""A site's folder and its database. Every read and write is one transaction that goes through here."""

import getpass
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path

from filelock import FileLock

from georel_core.base.errors import InputError
from georel_core.base.paths import refuse_reserved_name, replacing
from georel_core.base.text import some
from georel_core.base.times import Zone, clock_named, now_on
from georel_core.site import schema
from georel_core.site.access import Guard, Role

Db = sqlite3.Connection
DATABASE = "site.sqlite"
LOCK = ".georel.lock"
LOGS = "logs"
LAST_BACKUP = "last-backup.txt"
OWN_FILES = (LOCK, LOGS, LAST_BACKUP)  # what else may be in a site's folder
_WAIT_SECONDS = 120
_CACHE_KIB = 65536


class StoreError(InputError):
    """The database could not be read or written. What it held before is intact."""


class NotAllowed(StoreError):
    """Whoever is asking lacks the role."""


class Site:
    """One folder with one SQLite database. It holds no connection, so threads and processes can share it.

    The rollback journal is used instead of WAL so that a site at rest is a single file.
    A ``guard`` is asked for the role at every access, so nothing that outlives a page can outlive a role.
    """

    def __init__(self, folder: str | Path, create: bool = False, guard: Guard | None = None) -> None:
        self._guard: Guard | None = None
        self._held = threading.local()
        self.folder = Path(folder).absolute()
        self.path = self.folder / DATABASE
        self.earlier_format = self.folder / f"before-format-{schema.FORMAT_VERSION}.georel"  # a copy, made on migrating
        with explained(self.folder):
            if not self.path.is_file():
                if not create:
                    raise InputError("there is no site here. Importing a file makes one.", str(folder))
                self._create()
        with self.read() as db:
            version = checked_version(db, self.path)
            if version == 0:
                raise StoreError(f"the database is empty, so it has been damaged. {self._backups()}", str(self.path))
            if version < schema.FORMAT_VERSION:
                copy_database(db, self.earlier_format)
        if version < schema.FORMAT_VERSION:
            with self.write() as db:
                migrate(db, self.path)
        self._guard = guard

    def _create(self) -> None:
        """It gets its name only once it is whole, so an empty database is never a new one."""
        refuse_reserved_name(self.folder.name)
        self.folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self.folder / LOCK):
            if self.path.is_file():
                return
            with replacing(self.path) as partial, closing(sqlite3.connect(partial, isolation_level=None)) as db:
                db.execute("BEGIN")
                migrate(db, self.path)
                db.execute("COMMIT")

    def _backups(self) -> str:
        """Where to look for one."""
        known = [str(file) for file in sorted(self.folder.glob("*.georel"))]
        with suppress(OSError, UnicodeError):
            known.insert(0, (self.folder / LAST_BACKUP).read_text(encoding="utf-8").strip())
        return f"Restore a backup, such as {some(known, 3)}." if known else "Restore a backup, which ends in .georel."

    @property
    def role(self) -> Role:
        """That of whoever opened it, as it is at this moment."""
        role = self._guard() if self._guard else "editor"
        if role is None:
            raise NotAllowed("you have no role in this site.")
        return role

    @property
    def clock(self) -> Zone:
        """Its time zone."""
        with self.read() as db:
            return clock_named(zone_of(db))

    def now(self) -> datetime:
        """By its clock."""
        return now_on(self.clock)

    def require_editor(self) -> None:
        """Raise ``NotAllowed`` for anyone else."""
        if self.role != "editor":
            raise NotAllowed("a client can look at the site, but not change it.")

    @contextmanager
    def read(self) -> Iterator[Db]:
        """One consistent view. Writers wait for it, so leave it before any long computation."""
        with self._transaction("BEGIN", self.role == "client") as db:
            yield db

    @contextmanager
    def write(self) -> Iterator[Db]:
        """All of it is stored, or none."""
        self.require_editor()
        with self._transaction("BEGIN IMMEDIATE", False) as db:
            yield db

    def connect(self) -> Db:
        """To the whole database."""
        self.require_editor()
        return self._connect()

    def _connect(self) -> Db:
        db = sqlite3.connect(self.path, timeout=_WAIT_SECONDS, isolation_level=None)
        db.row_factory = sqlite3.Row
        db.execute("PRAGMA foreign_keys = ON")
        return db

    @contextmanager
    def many_transactions(self) -> Iterator[None]:
        """Within this, an editor's transactions in this thread share a connection, and so its cache of pages."""
        if getattr(self._held, "db", None) is not None:
            yield
            return
        with explained(self.path):
            self._held.db = self._connect()
            self._held.db.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
        try:
            yield
        finally:
            self._held.db.close()
            self._held.db = None

    @property
    def is_trial(self) -> bool:
        """Whether this thread is within ``trial``."""
        return getattr(self._held, "is_trial", False)

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Within this, this thread sees its own changes. At its end they are all taken back."""
        with self.many_transactions(), self.write() as db:
            db.execute("SAVEPOINT trial")
            self._held.is_trial = True
            try:
                yield
            finally:
                self._held.is_trial = False
            db.execute("ROLLBACK TO trial")

    @contextmanager
    def _step_of_trial(self) -> Iterator[Db]:
        db = self._held.db
        with explained(self.path):
            db.execute("SAVEPOINT step")
            try:
                yield db
            except BaseException:
                db.execute("ROLLBACK TO step")
                raise
            finally:
                db.execute("RELEASE step")

    def _transaction(self, begin: str, accepted_only: bool) -> AbstractContextManager[Db]:
        if self.is_trial:
            return self._step_of_trial()
        return self._own_transaction(begin, accepted_only)

    @contextmanager
    def _own_transaction(self, begin: str, accepted_only: bool) -> Iterator[Db]:
        with explained(self.path), ExitStack() as on_leaving:
            db = getattr(self._held, "db", None)
            if db is None or db.in_transaction or accepted_only:
                db = on_leaving.enter_context(closing(self._connect()))
            on_leaving.callback(db.rollback)  # of whatever is not committed
            db.execute(begin)
            if accepted_only:
                from georel_core.site.client_view import restrict  # which needs the set-up, and so this module

                restrict(db)
            yield db
            db.execute("COMMIT")


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn a failure of the disk or the database into words."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        name = getattr(error, "sqlite_errorname", "")
        causes = {
            "SQLITE_FULL": "the disk is full. Nothing that was stored is lost; free some space and try again.",
            "SQLITE_IOERR": "the disk is full or failing. Nothing that was stored is lost; check it and try again.",
            "SQLITE_BUSY": "another program has held the site for two minutes. Try again when it has finished.",
            "SQLITE_READONLY": "the site cannot be changed, because its folder is read-only.",
            "SQLITE_CANTOPEN": "it cannot be opened. Check the folder's permissions and free space.",
            "SQLITE_NOTADB": "this is not a GeoRel site or backup.",
            "SQLITE_CORRUPT": "the database is damaged. Restore a backup.",
        }
        cause = next((text for code, text in causes.items() if name.startswith(code)), None)
        if cause is None:
            raise
        raise StoreError(cause, str(path)) from None
    except OSError as error:
        raise StoreError(f"{error.strerror or error}.", str(path)) from None


def checked_version(db: Db, path: Path) -> int:
    """The format's version, which is 0 for an empty database. Refuses a stranger's file and a newer format."""
    version, application = (db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("user_version", "application_id"))
    if application != schema.APPLICATION_ID and db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
        raise InputError("this is not a GeoRel site or backup.", str(path))
    if version > schema.FORMAT_VERSION:
        raise InputError(
            f"it was written by a newer GeoRel (format version {version}; this one knows {schema.FORMAT_VERSION}). "
            "Upgrade GeoRel to open it. It has not been changed.",
            str(path),
        )
    return int(version)


def copy_database(db: Db, file: Path) -> None:
    """A consistent copy, even while others write. An earlier file is replaced only once this one is found sound."""
    with explained(file), replacing(file) as partial, closing(sqlite3.connect(partial)) as target:
        db.backup(target)
        if not is_sound(target):
            raise StoreError(
                "the site's database is damaged, so no copy was written here. Restore an earlier backup.", str(file)
            )


def is_sound(db: Db) -> bool:
    """Whether its pages and indexes agree."""
    try:
        return bool(db.execute("PRAGMA integrity_check(1)").fetchone()[0] == "ok")
    except sqlite3.DatabaseError:
        return False


def migrate(db: Db, path: Path) -> None:
    """Bring a database to the present format, within the caller's transaction."""
    for statements in schema.MIGRATIONS[checked_version(db, path) :]:
        for statement in statements:
            db.execute(statement)
    db.execute(f"PRAGMA application_id = {schema.APPLICATION_ID}")
    db.execute(f"PRAGMA user_version = {schema.FORMAT_VERSION}")


def zone_of(db: Db) -> str:
    """The name of the site's time zone. Empty until one is set, when its clock is this machine's."""
    row = db.execute("SELECT json_extract(body, '$.time_zone') FROM documents WHERE kind = 'details'").fetchone()
    return (row and row[0]) or ""


def now(db: Db | None = None) -> datetime:
    """By the site's clock, to the second. With no site, by this machine's."""
    return now_on(clock_named(zone_of(db)) if db else None)


def login_name() -> str:
    """Who is making a change, where nobody has said."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"
