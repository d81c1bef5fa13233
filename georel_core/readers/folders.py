"""The files that some paths stand for. A folder is read with its subfolders, and a zip like a folder."""

import io
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePath, PurePosixPath
from typing import NamedTuple

from georel_core.base.errors import InputError
from georel_core.base.text import some
from georel_core.readers import limits
from georel_core.readers.source import IN_FOLDER, stem_of
from georel_core.readers.table.dates import MONTHS, take_date
from georel_core.readers.table.vocabulary import words_of

_HIDDEN = (".", "~$", "thumbs.db", "desktop.ini", "__macosx")
_DOCUMENTS = re.compile(
    r"\.(pdf|docx?|pptx?|msg|jpe?g|png|gif|bmp|tiff?|heic|mp4|mov|dwg|dxf|lnk|exe|md|georel|sqlite)$", re.IGNORECASE
)
# The words of a file's or a folder's name that say nothing of its instrument. A number after one only counts.
_PLAIN_WORD = re.compile(
    r"\d+|(data|reading|survey|export|output|result|log|logger|download|raw|csv|file|zero|base|baseline|initial|first|"
    r"latest|last|today|new|old|archived?|backup|processed|done|imported|week|wk|day|month|round|visit|daily|weekly|"
    rf"monthly|inclinometer|{'|'.join(MONTHS)})s?"
)
_DAMAGED = "the zip is damaged, or has a password. Unpack it, and give its folder."


class Found(NamedTuple):
    """A file's name, and what gives its bytes when its turn comes."""

    file: str
    load: Callable[[], bytes]


@dataclass
class Gathered:
    """The files, and the names of those that are left out, by the reason.

    ``paths`` says where each file, or its zip, is. If ``only`` some are wanted, the others are ``passed_over``.
    """

    only: Collection[Path] | None = None
    passed_over: list[Path] = field(default_factory=list)
    paths: dict[str, Path] = field(default_factory=dict)
    files: list[Found] = field(default_factory=list)
    left_out: dict[str, list[str]] = field(default_factory=dict)

    @property
    def notes(self) -> list[str]:
        """A sentence for each reason."""
        return [f"Left out, {reason}: {some(names, 200)}." for reason, names in self.left_out.items()]

    def leave_out(self, name: object, reason: str) -> None:
        """Name one for the user."""
        self.left_out.setdefault(reason, []).append(str(name))


def load(path: Path) -> bytes:
    """The bytes of a file. Raises ``InputError`` if it is too large or cannot be opened."""
    try:
        limits.refuse_large_file(path.stat().st_size, str(path))
        with path.open("rb") as stream:
            return stream.read(limits.MAX_MEGABYTES * 2**20 + 1)
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror or error}.", str(path)) from None


def gather(
    paths: Iterable[str | Path],
    own: Collection[Path] = (),
    tries_documents: bool = False,
    only: Collection[Path] | None = None,
) -> Gathered:
    """In order, less those that hold no readings. ``own`` are a site's own files and folders, which are never read.

    With ``tries_documents``, a PDF or the like that lies right in a given folder is tried, and so gives an error.
    """
    gathered = Gathered(only)
    own = {path.absolute() for path in own}
    for given in paths:
        path = Path(given)
        if path.is_dir():
            _add_folder(gathered, path, own, tries_documents)
        elif path.absolute() not in own:
            _add_file(gathered, path, str(given))
    return gathered


def unpacked(file: str, data: bytes) -> Gathered:
    """One file that has been uploaded, or those in it if it is a zip."""
    gathered = Gathered()
    if _is_zip(file):
        _add_zip(gathered, file, partial(bytes, data))
    else:
        gathered.files.append(Found(file, partial(bytes, data)))
    return gathered


def _is_zip(name: str) -> bool:
    return name.lower().endswith(".zip")


def _add_file(gathered: Gathered, path: Path, name: str) -> None:
    before = len(gathered.files)
    if gathered.only is not None and path not in gathered.only:
        gathered.passed_over.append(path)
    elif _is_zip(path.name):
        _add_zip(gathered, str(path), partial(load, path))
    else:
        gathered.files.append(Found(name, partial(load, path)))
    gathered.paths |= {found.file: path for found in gathered.files[before:]}


def _add_folder(gathered: Gathered, root: Path, own: set[Path], tries_documents: bool) -> None:
    def unreadable(error: OSError) -> None:
        gathered.files.append(Found(str(error.filename), partial(load, Path(error.filename))))

    entries = 0
    for folder, subfolders, names in os.walk(root, onerror=unreadable):
        entries += len(subfolders) + len(names)
        limits.refuse_over(entries, limits.MAX_FILES, "files", str(root), "Give its subfolders one by one.")
        inside = Path(folder).relative_to(root).parts
        paths = [Path(folder, name) for name in (*sorted(names), *sorted(subfolders))]
        subfolders.clear()
        for path in paths:
            if path.absolute() in own:
                continue
            is_tried = path.is_dir() or (tries_documents and not inside)
            reason = _why_left_out((*inside, path.name), is_tried) or _why_not_opened(path)
            if reason:
                gathered.leave_out(path, reason)
            elif path.is_dir():
                subfolders.append(path.name)
            else:
                _add_file(gathered, path, _with_folders_name(path, inside))


def _why_not_opened(path: Path) -> str | None:
    if path.is_symlink() and path.is_dir():
        return "as a link to another folder"
    if path.exists() and not path.is_dir() and not path.is_file():
        return "as no ordinary file"
    return None


def _why_left_out(parts: Sequence[str], is_tried: bool = False) -> str | None:
    if any(part.lower().startswith(_HIDDEN) for part in parts):
        return "as hidden or temporary"
    if len(parts) > limits.MAX_NESTING:
        return f"as over {limits.MAX_NESTING} folders deep"
    if _DOCUMENTS.search(parts[-1]) and not is_tried:
        return "as a picture, a document or a program"
    return None


def _add_zip(gathered: Gathered, file: str, load_zip: Callable[[], bytes]) -> None:
    """A zip that cannot be opened is a file that gives its error when its turn comes, so that it stops no other."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(load_zip()))
        members = [member for member in archive.infolist() if not member.filename.endswith(("/", "\\"))]
        limits.refuse_over(len(members), limits.MAX_FILES, "files", file)
        size_mb = sum(member.file_size for member in members) / 2**20
        limits.refuse_over(size_mb, limits.MAX_UNPACKED_MEGABYTES, "MB unpacked", file)
    except (InputError, zipfile.BadZipFile, NotImplementedError, ValueError, OverflowError) as error:
        gathered.files.append(
            Found(file, partial(_raise, error if isinstance(error, InputError) else InputError(_DAMAGED, file)))
        )
        return
    if not members:
        gathered.leave_out(file, "as empty")
    tops = {re.split(r"[/\\]", member.filename)[0] for member in members} - {"__MACOSX"}
    is_one_folder = len(tops) == 1  # which then stands for the folder that was packed
    for member in sorted(members, key=lambda member: member.filename):
        parts = [part for part in re.split(r"[/\\]", member.filename) if part not in ("", ".", "..")] or ["unnamed"]
        path = PurePosixPath(file, *parts)
        reason = "as a zip in a zip" if _is_zip(path.name) else _why_left_out(parts)
        if reason:
            gathered.leave_out(path, reason)
        else:
            name = _with_folders_name(path, parts[1:-1] if is_one_folder else parts[:-1])
            gathered.files.append(Found(name, partial(_member, archive, member, name)))


def _raise(error: InputError) -> bytes:
    raise error


def _member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> bytes:
    limits.refuse_large_file(member.file_size, name)
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # the others unpack without a bound
        raise InputError("it is packed in an unusual way. Unpack the zip, and give its folder.", name)
    try:
        with archive.open(member) as stream:
            return stream.read(member.file_size + 1)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError, OverflowError):
        raise InputError(_DAMAGED, name) from None


def _with_folders_name(path: PurePath, subfolders: Sequence[str]) -> str:
    """IN-3/2026-03-13.csv and IN-4/2026-03-13.csv are two instruments, so such a file takes its subfolder's name."""
    named = [folder for folder in subfolders if not _is_plain(folder)]
    if not named or not _is_plain(stem_of(path.name)):
        return str(path)
    return str(path.with_name(f"{named[-1]}{IN_FOLDER}{path.name}"))


def _is_plain(name: str) -> bool:
    """Whether it has nothing but a date, numbers and words such as "readings"."""
    words = words_of(take_date(name, compact=True).rest)
    return all(map(_PLAIN_WORD.fullmatch, words))
