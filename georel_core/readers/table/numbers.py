"""Numbers as people write them. Whether 1,234 is one or a thousand is settled once for the file."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from georel_core.base.records import Array
from georel_core.base.units import fold, unit_named
from georel_core.readers.source import Source
from georel_core.readers.table.no_reading import CODES, without_codes

_MISSING = {"", "-", "--", "---", "—", "–", "/", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "nd",
            "n.d.", "n/d", "#nv", "#n/d", "-nan"}  # fmt: skip
# What a surveyor or a technician writes where there could be no reading.
_NOT_READ = {"dry", "destroyed", "damaged", "lost", "missing", "blocked", "buried", "obstructed", "flooded", "frozen",
             "no access", "inaccessible", "not read", "no reading", "n/r", "nr"}  # fmt: skip
_OUT_OF_RANGE = {"INF", "+INF", "-INF"}  # as loggers write it
LARGEST = 1e15
_DASHES = str.maketrans("−–—‐‑‒’", "------'")
_MARKS = {"point": ".", "comma": ","}

# "-12", "3.5" or "1e-3".
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
# Also "3,5", "1 234,5", "1'234.5", "3.5 mm", and an accountant's negatives "(2)" and "2-".
_NUMBER = re.compile(
    r"(?P<sign>[-+(]?) ?(?P<digits>\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?|\d[\d.,]*|[.,]\d+)"
    r"(?P<power>[eE][-+]?\d+)?(?P<end>[-)]?) ?(?P<unit>[^\d\s:].{0,11})?"
)
# "1,234" or "1.234", whose mark may be for decimals or for thousands.
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
# "1,234,567" or "1.234,5": one mark between thousands, and perhaps the other before decimals.
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
# These two search a whole column, with a line for each cell.
_NOT_PLAIN_CHARACTER = re.compile(r"[^-+\d.eE\n]")
_AMBIGUOUS_POINT_LINE = re.compile(r"^[-+]?[1-9]\d{0,2}\.\d{3}$", re.MULTILINE)


def _match(text: str) -> re.Match[str] | None:
    """The parts of a number, as ``_NUMBER`` names them, or None if the text is not one."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_DASHES)
    if len(text) >= 60:
        return None
    match = _NUMBER.fullmatch(text)
    if match is None:
        return None
    if match["unit"] and not unit_named(match["unit"]):
        return None
    if (match["sign"] == "(") != (match["end"] == ")"):  # one bracket without the other
        return None
    if match["end"] == "-" and match["sign"]:
        return None
    digits = match["digits"]
    if digits.count(".") + digits.count(",") > 1 and not _GROUPED.fullmatch(digits):
        return None
    return match


def is_number(text: str) -> bool:
    """Whether the text is a number in any form that we read, with or without a unit beside it."""
    return bool(_PLAIN.fullmatch(text) or _match(text))


def is_missing(text: str) -> bool:
    """Whether the text is empty or says that there is no reading, as "n/a" and "NaN" do."""
    return text in _OUT_OF_RANGE or fold(text) in _MISSING


def says_not_read(text: str) -> bool:
    """Whether the text says why there is no reading, as "dry" and "destroyed" do."""
    return fold(text) in _NOT_READ


def unit_in(text: str) -> str | None:
    """The unit typed beside a number."""
    match = _match(text)
    if match is None or not match["unit"]:
        return None
    return unit_named(match["unit"])


class _Evidence(NamedTuple):
    """The marks that a file clearly uses for decimals, and those that it clearly uses for thousands."""

    decimals: set[str]
    thousands: set[str]


class Numbers:
    """Parses the numbers of one file. ``cells`` is every cell of its tables, as evidence."""

    def __init__(self, source: Source, cells: Iterable[str] = (), separator: str | None = None) -> None:
        self._source = source
        self._cells = cells
        self._separator = separator

    def column(self, texts: Sequence[str], rows: Sequence[int], label: str) -> Array:
        """The values of a column, with NaN where a cell is empty or says that there was no reading."""
        values = self._plain_column(texts)
        if values is None:
            values = np.array([self._value_or_gap(text, row, label) for text, row in zip(texts, rows, strict=True)])
        return without_codes(values, self._source.no_reading)

    def reading(self, text: str, row: int, label: str) -> float:
        """The same for one cell that is a number."""
        value = self.parse(text, row, label)
        return np.nan if value in CODES else value

    def _value_or_gap(self, text: str, row: int, label: str) -> float:
        if says_not_read(text):
            self._source.note(f"'{text}' under '{label}' is taken as no reading.")
            return np.nan
        return self.parse(text, row, label)

    def parse(self, text: str, row: int | None, label: str) -> float:
        """The value of one cell, or NaN if it is missing. ``row`` and ``label`` say where it is, for messages."""
        match = _match(text)
        if match is None:
            if is_missing(text):
                return np.nan
            raise self._source.error(f"'{text[:40]}' under '{label}' is not a number.", row)
        digits = match["digits"].replace(" ", "").replace("'", "")
        if _AMBIGUOUS.fullmatch(match["digits"]) and not match["power"]:
            decimal_mark = self._decimal_mark_of_file(digits, row)
        else:
            decimal_mark = _decimal_mark_of_number(digits)

        if decimal_mark == ",":
            self._source.found("Numbers", "decimal comma")
            self._source.learned["decimal"] = "comma"
            digits = digits.replace(".", "").replace(",", ".")
        else:
            digits = digits.replace(",", "")
        value = float(digits + (match["power"] or ""))
        if value > LARGEST:
            raise self._source.error(f"'{text[:40]}' under '{label}' is too large to be a reading.", row)
        if match["sign"] == "-" or match["end"]:
            return -value
        return value

    def _plain_column(self, texts: Sequence[str]) -> Array | None:
        """The fast way, for a column with nothing but plain numbers and empty cells. None for any other."""
        joined = "\n".join(texts)
        if _NOT_PLAIN_CHARACTER.search(joined):
            return None
        try:
            values = np.array([text or "nan" for text in texts], dtype=float)
        except ValueError:
            return None
        if (np.abs(values) > LARGEST).any():
            return None
        if not _AMBIGUOUS_POINT_LINE.search(joined):
            if "." in joined:
                self._source.learned.setdefault("decimal", "point")
            return values
        if self._separator == "," and self._source.options.decimal != "comma":
            return values  # between commas, a point is decimal
        if self._settled_decimal_mark(".") == ".":
            return values
        return None

    def _decimal_mark_of_file(self, digits: str, row: int | None) -> str:
        """The decimal mark for an ambiguous number such as 1,234. Raises a question if nothing settles it."""
        mark = digits[-4]
        settled = self._settled_decimal_mark(mark)
        if settled:
            return settled
        small = digits.replace(",", ".")
        large = digits.replace(mark, "")
        if mark == ".":
            choices = {"point": f"Point: it is {small}", "comma": f"Comma: it is {large}"}
        else:
            choices = {"point": f"Point: it is {large}", "comma": f"Comma: it is {small}"}
        question = f"Row {row} has {digits}, which could be {small} or {large}. Which is the decimal mark?"
        raise self._source.question("decimal", question, choices)

    def _settled_decimal_mark(self, mark: str) -> str | None:
        """The file's decimal mark, for a number whose only mark is this one. None if the user must be asked."""
        evidence = self._evidence
        evident = None
        if mark in evidence.thousands and mark not in evidence.decimals:
            evident = "comma" if mark == "." else "point"
        elif evidence.decimals == {mark}:
            evident = "point" if mark == "." else "comma"
        choice = self._source.pick("decimal", evident)
        if choice is not None:
            return _MARKS[choice]
        # A point is decimal, unless decimal commas or semicolons suggest a country that groups thousands with it.
        if mark == "." and "," not in evidence.decimals and self._separator != ";":
            return "."
        return None

    @cached_property
    def _evidence(self) -> _Evidence:
        decimals: set[str] = set()
        thousands: set[str] = set()
        for text in self._cells:
            if "," not in text:
                points = text.count(".")
                if points == 0 or (points == 1 and "." in decimals):  # it can show nothing new
                    continue
            match = _match(text)
            if match is None or _AMBIGUOUS.fullmatch(match["digits"]):
                continue
            marks = {".", ","} & set(match["digits"])
            decimal_mark = _decimal_mark_of_number(match["digits"])
            decimals |= marks & {decimal_mark}
            thousands |= marks - {decimal_mark}
        return _Evidence(decimals, thousands)


def _decimal_mark_of_number(digits: str) -> str:
    """The decimal mark of a number that is not in doubt: its last mark, unless that one repeats."""
    if digits.count(".") > 1 and "," not in digits:
        return ","
    if digits.count(",") > 1 and "." not in digits:
        return "."
    if digits.rfind(",") > digits.rfind("."):
        return ","
    return "."
