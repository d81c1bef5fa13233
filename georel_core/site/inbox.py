"""Which files of a watched folder are new, and whole."""

import os
import time
import zipfile
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import psutil

from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.site import uploads
from georel_core.site.database import Db, Site, StoreError
from georel_core.site.importing import import_files
from georel_core.site.incoming import Incoming, Outcome, files_in, storable

WHO = "Watcher"
SETTLE_SECONDS = 2.0  # for which a new file must stay as it is
_FRESH_SECONDS = 60  # since its last change, within which a file that looks unfinished is left
_PATIENCE_SECONDS = 600  # after which a file that never rests is taken up to its last whole line
_UNFINISHED = (".part", ".partial", ".tmp", ".crdownload", ".filepart")


class _Stamp(NamedTuple):
    size: int
    modified_ns: int


class _Seen(Case):
    """A file as it was last imported. ``failed`` are its rows in the log, as of the site's ``last_write``."""

    stamp: _Stamp | None = None
    busy_since: float | None = None
    failed: tuple[int, ...] = ()
    last_write: tuple[int | None, int | None] | None = None


class Collected(NamedTuple):
    """What came of each new file, the files that are still being written, and a note on those that hold no readings."""

    outcomes: list[Outcome]
    skipped: list[str]
    notes: list[str]


def collect(site: Site, folder: Path) -> Collected:
    """Import each file that is new or has changed. One that failed is tried again when the site has changed."""
    listing = files_in(site, [folder], only=())
    with site.read() as db:
        seen = {path: _Seen.model_validate_json(body) for path, body in db.execute("SELECT path, body FROM watched")}
        unresolved = {upload.id for upload in uploads.unresolved(db)}
    last_write = uploads.last_write(site)
    earlier = {path: seen.get(_key(path), _Seen()) for path in listing.passed_over}
    stamps = {}
    for path, before in earlier.items():
        stamp = _stamp_of(path)
        may_now_pass = not unresolved.isdisjoint(before.failed) and before.last_write != last_write
        if stamp and (stamp != before.stamp or may_now_pass) and path.suffix.lower() not in _UNFINISHED:
            stamps[path] = stamp
    busy = _being_written(stamps)
    skipped = {path for path in busy if time.time() - (earlier[path].busy_since or time.time()) < _PATIENCE_SECONDS}

    gathered = files_in(site, [folder], only=stamps.keys() - skipped)
    incoming = [
        Incoming(file, partial(_whole_lines, load) if gathered.paths.get(file) in busy else load)
        for file, load in gathered.files
    ]
    outcomes = _imported(site, incoming) if incoming else []
    by_path: dict[Path | None, list[Outcome]] = {}
    for outcome in outcomes:
        by_path.setdefault(gathered.paths.get(outcome.file), []).append(outcome)

    last_write = uploads.last_write(site)
    with site.write() as db:
        for path, stamp in stamps.items():
            stops = [outcome for outcome in by_path.get(path, ()) if outcome.stop is not None]
            if path in skipped:
                state = earlier[path].but(busy_since=earlier[path].busy_since or time.time())
            elif path in busy or any(_was_not_read(db, outcome) for outcome in stops):
                state = _Seen()
            else:
                state = _Seen(stamp=stamp, failed=tuple(each.upload or 0 for each in stops), last_write=last_write)
            db.execute("INSERT OR REPLACE INTO watched VALUES (?, ?)", (_key(path), state.model_dump_json()))
    for outcome in outcomes:
        if isinstance(outcome.stop, StoreError):
            raise outcome.stop
    return Collected(outcomes, sorted(map(str, skipped)), gathered.notes)


def _key(path: Path) -> str:
    return storable(str(path))


def _was_not_read(db: Db, outcome: Outcome) -> bool:
    """It was locked, or the site could not be written. Either may pass with no change to the file."""
    return outcome.upload is None or uploads.numbered(db, outcome.upload).sha256 is None


def _stamp_of(path: Path) -> _Stamp | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return _Stamp(status.st_size, status.st_mtime_ns)


def _being_written(stamps: dict[Path, _Stamp]) -> set[Path]:
    """Those that change while we wait, and fresh ones that are open for writing or look unfinished."""
    if not stamps:
        return set()
    time.sleep(SETTLE_SECONDS)
    fresh = [path for path, stamp in stamps.items() if abs(time.time() - stamp.modified_ns / 1e9) < _FRESH_SECONDS]
    changing = {path for path, stamp in stamps.items() if _stamp_of(path) != stamp}
    return changing | set(filter(_looks_unfinished, fresh)) | _open_for_writing(fresh)


def _looks_unfinished(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            start = stream.read(4)
            if start.startswith(b"PK"):
                return not zipfile.is_zipfile(stream)
            stream.seek(max(path.stat().st_size - 3, 0))
            is_old_workbook = start == b"\xd0\xcf\x11\xe0"
            return not is_old_workbook and not stream.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r", b">"))
    except OSError:  # which is how Windows says that another program has it
        return True


def _open_for_writing(paths: Collection[Path]) -> set[Path]:
    """Only Linux tells this, and only of its own programs."""
    if not paths or not psutil.LINUX:
        return set()
    open_files = set()
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            open_files |= {file.path for file in process.open_files() if file.mode != "r"}
    return {path for path in paths if os.path.realpath(path) in open_files}


def _whole_lines(load: Callable[[], bytes]) -> bytes:
    data = load()
    return data if b"\0" in data else data[: data.rfind(b"\n") + 1]


def _imported(site: Site, incoming: list[Incoming]) -> list[Outcome]:
    """A fault of our own on one file is logged as that file's failure, and stops no other."""
    try:
        return import_files(site, incoming, WHO)
    except InputError:
        raise
    except Exception as error:  # noqa: BLE001
        if len(incoming) > 1:
            return [outcome for each in incoming for outcome in _imported(site, [each])]
        failure = InputError(f"GeoRel failed on it ({type(error).__name__}: {error}).", incoming[0].file)
        return import_files(site, [Incoming(incoming[0].file, partial(_raise, failure))], WHO)


def _raise(error: InputError) -> bytes:
    raise error
