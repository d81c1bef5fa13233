"""Columns that only count: a table's rows, or an instrument's surveys."""

import re
from collections.abc import Sequence

from georel_core.base.units import fold
from georel_core.readers.table.headings import Column

_ROW_HEADING = re.compile(r"#|no?\.?|nr\.?|n[o°]|num(ber)?|index|row|rec(ord)?( ?(#|no\.?|number))?|ms|seconds|序号")
_SURVEY_WORD = r"(?:survey|reading|read|round|visit|cycle|run|set|epoch|lectura|leitura|misura|lettura|mesure|messung)"
# "3", "R03" or "Survey 3".
_COUNT = re.compile(rf"(?:{_SURVEY_WORD}|[rl])?[ _#.-]*(?:no\.? ?)?\d{{1,4}}")
# The end of "IN-3 survey 2", "IN-3_reading_02" or "IN-3 #2".
_COUNT_AT_END = re.compile(rf"(?<=[^\W_])(?:[ _,.-]+{_SURVEY_WORD}[ _#.-]*(?:no\.? ?)?|(?<=\d)[ _]*#)\d{{1,4}}$", re.I)


def counts_rows(column: Column) -> bool:
    """Whether its heading says that it numbers the rows, or the time that has passed."""
    return bool(_ROW_HEADING.fullmatch(fold(column.heading)))


def counts_surveys(column: Column, labels: Sequence[str], names: Sequence[str] | None, dates: Sequence[str]) -> bool:
    """Whether each of an instrument's dates has a number of its own in this column, which is then no part of a name.

    With no ``names`` from another column, the numbers may be the instruments', so the heading must speak of readings.
    """
    if not all(_COUNT.fullmatch(fold(label)) for label in set(labels)):
        return False
    if names is None:
        if not re.search(rf"\b{_SURVEY_WORD}", fold(column.label)):
            return False
        names = [""] * len(labels)
    surveys = set(zip(names, labels, dates, strict=True))
    numbers = {(name, label) for name, label, _ in surveys}
    return len(surveys) == len(numbers) == len({(name, date) for name, _, date in surveys})


def without_count(name: str) -> str:
    """A casing's name without the number of its survey."""
    return _COUNT_AT_END.sub("", name) if len(name) < 300 else name
