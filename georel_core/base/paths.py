"""Where the dashboard's own files are, and how to write one safely."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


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
