"""Numbers as people write them. Whether 1,234 is one or a thousand is settled once for the file."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from georel_core.base.records import Array
from georel_core.base.units import fold, unit_named
from georel_core.readers.source import Source

_MISSING = {"", "-", "--", "---", "—", "–", "/", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "nd",
            "n.d.", "n/d", "#nv", "#n/d"}  # fmt: skip
NO_READING = (-9999.0, -9999.9, -9999.99, -99999.0, -999999.0)
LARGEST = 1e15
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_NUMBER = re.compile(
    r"(?P<sign>[-+(]?) ?(?P<digits>\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?|\d[\d.,]*|[.,]\d+)"
    r"(?P<power>[eE][-+]?\d+)?(?P<end>[-)]?) ?(?P<unit>[^\d\s:].{0,11})?"
)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_DASHES = str.maketrans("−–—‐‑‒’", "------'")


def _match(text: str) -> re.Match[str] | None:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_DASHES)
    match = _NUMBER.fullmatch(text) if len(text) < 60 else None
    if not match or (match["unit"] and not unit_named(match["unit"])):
        return None
    if (match["sign"] == "(") != (match["end"] == ")") or (match["end"] == "-" and match["sign"]):
        return None
    digits = match["digits"]
    return match if digits.count(".") + digits.count(",") < 2 or _GROUPED.fullmatch(digits) else None


def is_number(text: str) -> bool:
    return bool(_PLAIN.fullmatch(text) or _match(text))


def is_missing(text: str) -> bool:
    return fold(text) in _MISSING


def unit_in(text: str) -> str | None:
    """The unit typed beside a number."""
    match = _match(text)
    return unit_named(match["unit"]) if match and match["unit"] else None


class Numbers:
    """Parses the numbers of one file. ``cells`` is every cell of its tables, as evidence."""

    def __init__(self, source: Source, cells: Iterable[str] = (), separator: str | None = None) -> None:
        self._source, self._cells, self._separator = source, cells, separator

    def column(self, texts: Sequence[str], rows: Sequence[int], label: str) -> Array:
        """The values of a column, with NaN where a cell is empty or says that there was no reading."""
        values = self._plain(texts)
        if values is None:
            values = np.array([self.one(text, row, label) for text, row in zip(texts, rows, strict=True)])
        if values.size and not values.min() > max(NO_READING):
            values[np.isin(values, NO_READING)] = np.nan
        return values

    def one(self, text: str, row: int | None, label: str) -> float:
        match = _match(text)
        if match is None:
            if is_missing(text):
                return np.nan
            raise self._source.error(f"'{text[:40]}' under '{label}' is not a number.", row)
        digits = re.sub("[ ']", "", match["digits"])
        if _EITHER.fullmatch(match["digits"]) and not match["power"]:
            decimal = self._decimal_mark(digits, row)
        else:
            decimal = _own_mark(digits)
        if decimal == ",":
            self._source.found("Numbers", "decimal comma")
            self._source.learned["decimal"] = "comma"
        kept = digits.replace("," if decimal == "." else ".", "").replace(",", ".")
        value = float(kept + (match["power"] or ""))
        if value > LARGEST:
            raise self._source.error(f"'{text[:40]}' under '{label}' is too large to be a reading.", row)
        return -value if match["sign"] in ("-", "(") or match["end"] else value

    def _plain(self, texts: Sequence[str]) -> Array | None:
        """The fast way, for a column with nothing but plain numbers and empty cells."""
        joined = "\n".join(texts)
        if re.search(r"[^-+\d.eE\n]", joined):
            return None
        doubtful = re.search(r"^[-+]?[1-9]\d{0,2}\.\d{3}$", joined, re.MULTILINE)
        try:
            values = np.array([text or "nan" for text in texts], dtype=float)
        except ValueError:
            return None
        if (np.abs(values) > LARGEST).any():
            return None
        if "." in joined and not doubtful:
            self._source.learned.setdefault("decimal", "point")
        if doubtful and (self._separator != "," or self._source.options.decimal == "comma"):
            return values if self._settled(".") == "." else None
        return values

    def _decimal_mark(self, digits: str, row: int | None) -> str:
        mark = digits[-4]
        if settled := self._settled(mark):
            return settled
        small, large = digits.replace(",", "."), digits.replace(mark, "")
        point, comma = (small, large) if mark == "." else (large, small)
        raise self._source.question(
            "decimal",
            f"Row {row} has {digits}, which could be {small} or {large}. Which is the decimal mark?",
            {"point": f"Point: it is {point}", "comma": f"Comma: it is {comma}"},
        )

    def _settled(self, mark: str) -> str | None:
        decimals, thousands = self._evidence
        evident = None
        if mark in thousands and mark not in decimals:
            evident = "comma" if mark == "." else "point"
        elif decimals == {mark}:
            evident = "point" if mark == "." else "comma"
        choice = self._source.options.pick("decimal", evident)
        if choice is None and mark == "." and "," not in decimals and self._separator != ";":
            return "."
        return choice and {"point": ".", "comma": ","}[choice]

    @cached_property
    def _evidence(self) -> tuple[set[str], set[str]]:
        """The marks that the file clearly uses for decimals, and those that it clearly uses for thousands."""
        decimals, thousands = set[str](), set[str]()
        for text in self._cells:
            if "," not in text and ("." not in text or ("." in decimals and text.count(".") == 1)):
                continue
            match = _match(text)
            if match and not _EITHER.fullmatch(digits := match["digits"]):
                mark = _own_mark(digits)
                decimals |= {mark} & set(digits)
                thousands |= {".", ","} & set(digits) - {mark}
        return decimals, thousands


def _own_mark(digits: str) -> str:
    """The decimal mark of a number that is not in doubt."""
    marks = re.findall(r"[.,]", digits)
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    return marks[-1] if marks else "."
