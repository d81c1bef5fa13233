"""A file on its way into a site, and what came of it."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from georel_core.base.errors import InputError, Question
from georel_core.base.records import Series
from georel_core.readers.folders import Gathered, gather
from georel_core.readers.options import ReadOptions
from georel_core.site.database import OWN_FILES, Site
from georel_core.site.merging import Conflict


@dataclass(frozen=True)
class Incoming:
    """A file to import, with the user's answers for reading it and for values that differ from those stored.

    ``load`` gives the file's bytes when its turn comes, so that many files are never in memory together.
    ``replaces`` is the number of an earlier upload that this is a new reading of.
    """

    file: str
    load: Callable[[], bytes]
    options: ReadOptions = field(default_factory=ReadOptions)
    conflict: Conflict | None = None
    replaces: int | None = None

    @property
    def name(self) -> str:
        """The file's name without its folder, whichever slashes its path uses."""
        return storable(PureWindowsPath(self.file).name)


class Arrived(NamedTuple):
    """One file's surveys of a casing, or one of its series. ``instrument`` is the key of the one that it goes to."""

    instrument: str
    is_new: bool
    first: datetime
    last: datetime
    readings: int
    series: Series | None


@dataclass(frozen=True)
class Outcome:
    """What became of one file. ``added`` and ``unchanged`` count surveys and readings.

    ``stop`` is the error or question that kept it out; nothing of it was then stored but its bytes.
    ``warnings`` are those of its ``notes`` that nobody should miss, and ``upload`` is its number in the log.
    """

    file: str
    added: int = 0
    unchanged: int = 0
    instruments: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    understood: dict[str, str] = field(default_factory=dict)
    stop: InputError | Question | None = None
    warnings: tuple[str, ...] = ()
    upload: int | None = None
    arrived: tuple[Arrived, ...] = ()  # only in a trial
    held: Question | None = None  # on those of its readings that are dated in the future


def files_in(site: Site, paths: Iterable[str | Path], only: Collection[Path] | None = None) -> Gathered:
    """The files, and those in the folders and zips, less the site's own. A watcher takes ``only`` some of them."""
    database = site.path
    own = [database, database.with_name(f"{database.name}-journal"), site.earlier_format, site.folder]
    own += [site.folder / name for name in OWN_FILES]
    return gather(paths, own, tries_documents=only is None, only=only)


def storable(text: str) -> str:
    """Text that UTF-8 can hold. A file's name may have bytes that it cannot, and each becomes a question mark."""
    return text.encode(errors="replace").decode()
