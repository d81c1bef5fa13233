"""How much one upload may hold. Input past a limit is refused before any work on it."""

from georel_core.base.errors import InputError

MAX_MEGABYTES = 50
MAX_UNPACKED_MEGABYTES = 300
MAX_ROWS = 1_100_000
MAX_COLUMNS = 16_384
MAX_CELLS = 10_000_000
MAX_DEPTHS = 1_000
MAX_SURVEYS = 50_000
MAX_CHARACTERS = 100_000_000  # in a workbook's cells, where one stored text may fill any number of them
MAX_FILES = 50_000  # in a folder with its subfolders, or in a zip
MAX_NESTING = 16  # of folders, of XML elements, and of the parts of a dotted key in TOML


def refuse_over(amount: float, limit: int, what: str, file: str, remedy: str = "Split the file.") -> None:
    """Raise ``InputError`` if the amount is above the limit. ``what`` is the thing counted, such as "rows"."""
    if amount <= limit:
        return
    shown = f"{amount:,}" if isinstance(amount, int) else f"{amount:,.1f}"
    raise InputError(f"{shown} {what} is over the limit of {limit:,}. {remedy}", file)


def refuse_large_file(size: int, file: str) -> None:
    """Raise ``InputError`` if ``size``, in bytes, is above ``MAX_MEGABYTES``. One MB is 2**20 bytes."""
    refuse_over(size / 2**20, MAX_MEGABYTES, "MB", file)
