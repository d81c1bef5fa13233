"""The quick way through a long logger file.

The careful reader understands a sample of the rows, and pandas then parses them all. The two must agree on the
sample, and every other row must be as regular as those; otherwise the file goes the careful way, row by row.
"""

import io
import warnings
from contextlib import suppress
from itertools import product

import numpy as np

from georel_core.base.records import Array, Times
from georel_core.readers import limits
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import counts_days, time_columns
from georel_core.readers.table.headings import Column
from georel_core.readers.table.numbers import LARGEST, NO_READING

FEWEST_ROWS = 20_000
_HEAD, _SPREAD, _TAIL = 200, 600, 10
_DAYS = [
    mark.join(order)
    for order in (("%Y", "%m", "%d"), *((*pair, y) for pair in (("%d", "%m"), ("%m", "%d")) for y in ("%Y", "%y")))
    for mark in "/.-"
]
_CLOCKS = (" %H:%M:%S", " %H:%M", " %I:%M:%S %p", " %I:%M %p", "")
_FORMATS = ("ISO8601", *map("".join, product([*_DAYS, "%d-%b-%Y", "%d %b %Y"], _CLOCKS)))
_MISSING = ["", "NAN", "NaN", "nan", "NA", "N/A", "#N/A", "null", "NULL", "-"]


class Irregular(Exception):
    """The file is not plain enough for the quick way."""


class Lines:
    """``numbers`` are the lines, from 0, that make up the ``sample``."""

    def __init__(self, text: str) -> None:
        self.data = text.rstrip().encode() + b"\n"
        self.starts = np.append(0, np.flatnonzero(np.frombuffer(self.data, np.uint8) == 10) + 1)
        total = self.starts.size - 1
        if total < FEWEST_ROWS // 2 or (b"\r" in self.data and self.data.count(b"\r") != self.data.count(b"\r\n")):
            raise Irregular
        spread = np.linspace(_HEAD, total - _TAIL - 1, _SPREAD).astype(int)
        self.numbers = np.concatenate([np.arange(_HEAD), spread, np.arange(total - _TAIL, total)])
        self.sample = b"".join(self.data[self.starts[n] : self.starts[n + 1]] for n in self.numbers).decode()


class Rest:
    """Every row of the file, for the columns of a table that was found in its sample."""

    def __init__(self, lines: Lines, table: Table, separator: str | None) -> None:
        import pandas as pd

        first, width = table.rows[0].number - 1, len(table.rows[0].cells)
        whole = len(table.rows) == lines.numbers.size - first and first < _HEAD and width == len(table.columns)
        if not whole or separator in (None, " ") or counts_days(table) or len(table.rows[-1].cells) != width:
            raise Irregular
        self._sampled, rows = lines.numbers[first:] - first, lines.starts.size - 1 - first
        if rows * width > limits.MAX_CELLS:
            raise Irregular
        comma = separator != "," and any("," in cell for row in table.rows for cell in row.cells[1:])
        stream = io.BytesIO(lines.data)
        stream.seek(int(lines.starts[first]))
        try:
            with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):  # checked by column
                self._frame = pd.read_csv(
                    stream,
                    sep=separator,
                    header=None,
                    decimal="," if comma else ".",
                    skipinitialspace=True,
                    skip_blank_lines=False,
                    keep_default_na=False,
                    na_values=_MISSING,
                )
        except ValueError:
            raise Irregular from None
        labels = table.with_role("name", "unit")
        if self._frame.shape != (rows, width) or any(self._frame[c.index].nunique(dropna=False) > 1 for c in labels):
            raise Irregular

    def times(self, table: Table, sampled: Times) -> Times:
        import pandas as pd

        dates, clocks = time_columns(table)
        texts = self._frame[dates[0].index]
        if not pd.api.types.is_string_dtype(texts):
            raise Irregular
        if clocks and ":" not in table.rows[0].cell(dates[0].index):
            texts = texts + " " + self._frame[clocks[0].index]

        def parse(some: "pd.Series", how: str) -> Times:
            found = pd.to_datetime(some, format=how, utc=True, cache=False).dt.tz_localize(None)
            return np.asarray(found.to_numpy().astype("datetime64[s]"))

        for how in _FORMATS:
            with suppress(ValueError, TypeError):
                if np.array_equal(parse(texts.iloc[self._sampled], how), sampled):
                    found = parse(texts, how)
                    if ((found >= np.datetime64("1970")) & (found < np.datetime64("2069"))).all():
                        return found
                    break
        raise Irregular

    def values(self, column: Column, sampled: Array) -> Array:
        if self._frame[column.index].dtype.kind not in "if":
            raise Irregular
        found = np.array(self._frame[column.index], float)
        found[np.isin(found, NO_READING)] = np.nan
        if (np.abs(found) > LARGEST).any() or not np.allclose(found[self._sampled], sampled, 1e-14, 0, equal_nan=True):
            raise Irregular
        return found
