"""Where the dashboard's own files are."""

from pathlib import Path


def app_folder() -> Path:
    """The folder with ``app.py``: a checkout if we run from one, else the copy inside the wheel."""
    package = Path(__file__).resolve().parents[1]
    checkout = package.parent
    if (checkout / "app.py").is_file() and (checkout / "pyproject.toml").is_file():
        return checkout
    return package / "_app"
