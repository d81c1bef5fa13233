"""The quick way through a long logger file.

The careful reader understands a sample of the rows, and pandas then parses them all. The two must agree on the
sample, and every other row must be as regular as those; otherwise the file goes the careful way, row by row.
"""

import io
import warnings
from datetime import UTC
from typing import TYPE_CHECKING

import numpy as np

from georel_core.base.records import Array, Times
from georel_core.readers import limits
from georel_core.readers.source import Source
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import Context, counts_days, time_columns
from georel_core.readers.table.dates import has_zone, is_date
from georel_core.readers.table.headings import Column
from georel_core.readers.table.no_reading import without_codes
from georel_core.readers.table.numbers import LARGEST, is_number

if TYPE_CHECKING:  # pandas is slow to import, and a short file does not need it
    import pandas as pd

FEWEST_ROWS = 20_000
# The sample is the first lines, some that are spread evenly, and the last ones.
_HEAD_LINES = 200
_SPREAD_LINES = 600
_TAIL_LINES = 10
_MISSING = ["", "NAN", "NaN", "nan", "NA", "N/A", "#N/A", "null", "NULL", "-"]
# Between these, pandas and the careful reader give a two-digit year the same century.
_EARLIEST = np.datetime64("1970")
_LATEST = np.datetime64("2069")


def _time_formats() -> list[str]:
    """The formats that pandas is asked to try, in order."""
    dates = []
    for order in ("%Y %m %d", "%d %m %Y", "%d %m %y", "%m %d %Y", "%m %d %y", "%y %m %d"):
        dates += [order.replace(" ", mark) for mark in "/.-"]
    dates += ["%d-%b-%Y", "%d %b %Y"]
    clocks = (" %H:%M:%S", " %H:%M", " %I:%M:%S %p", " %I:%M %p", "")
    return ["ISO8601"] + [date + clock for date in dates for clock in clocks]


class Irregular(Exception):
    """The file is not plain enough for the quick way."""


class Lines:
    """A text as bytes, and a ``sample`` of its lines.

    ``starts`` is the offset of each line in ``data``, and then of the end. ``numbers`` are the lines, from 0, that
    make up the sample.
    """

    def __init__(self, text: str) -> None:
        self.data = text.rstrip().encode() + b"\n"
        line_ends = np.flatnonzero(np.frombuffer(self.data, np.uint8) == ord("\n"))
        self.starts = np.append(0, line_ends + 1)
        self.count = line_ends.size
        has_lone_return = b"\r" in self.data and self.data.count(b"\r") != self.data.count(b"\r\n")
        if self.count < FEWEST_ROWS // 2 or has_lone_return:
            raise Irregular
        head = np.arange(_HEAD_LINES)
        spread = np.linspace(_HEAD_LINES, self.count - _TAIL_LINES - 1, _SPREAD_LINES).astype(int)
        tail = np.arange(self.count - _TAIL_LINES, self.count)
        self.numbers = np.concatenate([head, spread, tail])
        sampled_lines = [self.data[self.starts[number] : self.starts[number + 1]] for number in self.numbers]
        self.sample = b"".join(sampled_lines).decode()


class Rest:
    """Every row of the file, for the columns of a table that was found in its sample."""

    def __init__(self, lines: Lines, table: Table, separator: str | None, source: Source) -> None:
        self._no_reading = source.no_reading
        first_line = table.rows[0].number - 1
        width = len(table.columns)
        row_count = lines.count - first_line
        fills_the_sample = first_line < _HEAD_LINES and len(table.rows) == lines.numbers.size - first_line
        ends_are_whole = len(table.rows[0].cells) == width and len(table.rows[-1].cells) == width
        if not fills_the_sample or not ends_are_whole:
            raise Irregular
        if separator is None or separator == " " or counts_days(table) or row_count * width > limits.MAX_CELLS:
            raise Irregular

        self._sampled_rows = lines.numbers[first_line:] - first_line
        self._frame = _read_csv(lines, first_line, separator, _decimal_mark(table, separator))
        if self._frame.shape != (row_count, width):
            raise Irregular
        for column in table.with_role("name", "unit"):  # the quick way is for one point in one unit
            if self._frame[column.index].nunique(dropna=False) > 1:
                raise Irregular
        for column in table.columns:  # text that varies may name points or quantities, under any heading
            texts = set(table.texts(column))
            is_text = column.role is None and not any(is_number(text) or is_date(text) for text in texts)
            if is_text and len(texts - {""}) > 1:
                raise Irregular

    def times(self, table: Table, sampled: Times, context: Context) -> Times:
        """The time of every row, in the first format that gives the careful reader's times for the sample."""
        import pandas as pd

        columns = time_columns(table)
        date_index = columns.dates[0].index
        texts = self._frame[date_index]
        if not pd.api.types.is_string_dtype(texts):
            raise Irregular
        if columns.clock is not None and ":" not in table.rows[0].cell(date_index):
            texts = texts + " " + self._frame[columns.clock.index]

        zone = UTC if has_zone(texts.iloc[0]) else context.zone_of(table)

        def parsed(some_texts: "pd.Series", time_format: str) -> Times:
            return context.dates.on_site_clock(_parse_times(some_texts, time_format), zone)

        for time_format in _time_formats():
            try:
                if not np.array_equal(parsed(texts.iloc[self._sampled_rows], time_format), sampled):
                    continue
                times = parsed(texts, time_format)
            except (ValueError, TypeError, OverflowError):
                continue
            if not ((times >= _EARLIEST) & (times < _LATEST)).all():
                raise Irregular
            return times
        raise Irregular

    def values(self, column: Column, sampled: Array) -> Array:
        """A column's number in every row. They must match the careful reader's numbers for the sample."""
        parsed = self._frame[column.index]
        if parsed.dtype.kind not in "if":  # integers or floats
            raise Irregular
        values = without_codes(np.array(parsed, float), self._no_reading)
        if (np.abs(values) > LARGEST).any():
            raise Irregular
        if not np.allclose(values[self._sampled_rows], sampled, rtol=1e-14, atol=0, equal_nan=True):
            raise Irregular
        return values


def _decimal_mark(table: Table, separator: str) -> str:
    if separator != "," and any("," in cell for row in table.rows for cell in row.cells[1:]):
        return ","
    return "."


def _read_csv(lines: Lines, first_line: int, separator: str, decimal_mark: str) -> "pd.DataFrame":
    import pandas as pd

    stream = io.BytesIO(lines.data)
    stream.seek(int(lines.starts[first_line]))
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):  # checked by column
            return pd.read_csv(
                stream,
                sep=separator,
                header=None,
                decimal=decimal_mark,
                skipinitialspace=True,
                skip_blank_lines=False,
                keep_default_na=False,
                na_values=_MISSING,
            )
    except ValueError:
        raise Irregular from None


def _parse_times(texts: "pd.Series", time_format: str) -> Times:
    """Times with a zone become UTC, and others stay as they are."""
    import pandas as pd

    times = pd.to_datetime(texts, format=time_format, utc=True, cache=False).dt.tz_localize(None)
    return np.asarray(times.to_numpy().astype("datetime64[s]"))
