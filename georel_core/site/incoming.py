"""A file on its way into a site, and what came of it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from georel_core.base.errors import InputError, Question
from georel_core.readers.options import ReadOptions
from georel_core.site.database import Site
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


def files_in(site: Site, paths: Iterable[Path]) -> list[Path]:
    """Each file, and those in each folder, less hidden files, Office's lock files and the site's own."""
    skipped = (".", "~$", "thumbs.db", "desktop.ini")
    files = []
    for path in paths:
        if path.is_dir():
            files += sorted(
                file for file in path.glob("*") if file.is_file() and not file.name.lower().startswith(skipped)
            )
        else:
            files.append(path)
    return [
        file for file in files if not file.name.startswith(site.path.name) and file.name != site.earlier_format.name
    ]


def storable(text: str) -> str:
    """Text that UTF-8 can hold. A file's name may have bytes that it cannot, and each becomes a question mark."""
    return text.encode(errors="replace").decode()
