"""Where the dashboard's own files are, and how to write one safely."""

import os
import re
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_data_path

from georel_core.base.errors import InputError

_WINDOWS_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com[1-9¹²³]|lpt[1-9¹²³]) *(\..*)?")


def app_folder() -> Path:
    """The folder with ``app.py``: a checkout if we run from one, else the copy inside the wheel."""
    package = Path(__file__).resolve().parents[1]
    checkout = package.parent
    if (checkout / "app.py").is_file() and (checkout / "pyproject.toml").is_file():
        return checkout
    return package / "_app"


@contextmanager
def replacing(file: Path) -> Iterator[Path]:
    """A place to write a file, which takes the real one's name only when it is complete."""
    partial = file.parent / f".{file.name}.{uuid.uuid4().hex[:8]}.partial"
    try:
        partial.touch()
        yield partial
        partial.replace(file)
    finally:
        partial.unlink(missing_ok=True)


def write_file(path: str | Path, data: bytes) -> None:
    """Write all of it or none. A failure is an ``InputError`` that names the file."""
    try:
        with replacing(Path(path)) as partial:
            partial.write_bytes(data)
    except OSError as error:
        raise InputError(f"it cannot be written: {error.strerror or error}.", str(path)) from None


def write_files(files: Mapping[Path, bytes]) -> None:
    """The same for several. If one fails, those that were written before it are removed."""
    written: list[Path] = []
    try:
        for path, data in files.items():
            write_file(path, data)
            written.append(path)
    except InputError:
        for path in written:
            path.unlink(missing_ok=True)
        raise


def refuse_reserved_name(name: str) -> None:
    """On every system, since a site may be moved to Windows."""
    if _WINDOWS_DEVICE.fullmatch(name.strip()):
        raise InputError(f"Windows keeps the name '{name}' for a device, so no site can have it. Choose another.")


def home() -> Path:
    """The user's own GeoRel folder."""
    return Path(os.environ.get("GEOREL_HOME") or user_data_path("GeoRel", appauthor=False))
