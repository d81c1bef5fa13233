"""Tables of results, and their CSV form."""

import csv
import io
import math
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.text import for_spreadsheet

Rows = Iterable[Mapping[str, Any]]


def probability_cells(name: str, probability: Probability | None) -> dict[str, float | None]:
    """A probability and the 95 % interval of its numerical error, as three columns."""
    if probability is None:
        return {name: None, f"{name}_low": None, f"{name}_high": None}
    return {name: probability.value, f"{name}_low": probability.low, f"{name}_high": probability.high}


def to_csv(rows: Rows) -> bytes:
    """The rows under the first row's keys as headings, with numbers to 8 significant digits.

    It is UTF-8 with a byte-order mark, which is what makes Excel read accents and Chinese.
    """
    text = io.StringIO()
    writer = csv.writer(text)
    for position, row in enumerate(rows):
        if position == 0:
            writer.writerow([_cell(heading) for heading in row])
        writer.writerow([_cell(value) for value in row.values()])
    return text.getvalue().encode("utf-8-sig")


def to_file(rows: Rows, name: str, sheet_name: str) -> bytes:
    """As CSV or as a workbook, by the ending of the file's name."""
    if name.lower().endswith(".csv"):
        return to_csv(rows)
    if name.lower().endswith(".xlsx"):
        return to_workbook(rows, sheet_name)
    raise InputError("the file's name must end in .csv or .xlsx.", name)


def to_workbook(rows: Rows, sheet_name: str) -> bytes:
    """The same as one sheet of a workbook. Text is written as text, never as a formula or a link."""
    return to_sheets({sheet_name: rows})


def to_sheets(tables: Mapping[str, Rows]) -> bytes:
    """The same for several, by their sheets' names."""
    import xlsxwriter

    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"default_date_format": "yyyy-mm-dd hh:mm:ss"}) as book:
        for sheet_name, rows in tables.items():
            sheet = book.add_worksheet(sheet_name)
            sheet.freeze_panes(1, 1)
            for number, row in enumerate(rows, 1):
                if number == 1:
                    sheet.write_row(0, 0, list(row), book.add_format({"bold": True}))
                    sheet.set_column(0, len(row) - 1, 19)
                for column, value in enumerate(row.values()):
                    if isinstance(value, str) and value:
                        sheet.write_string(number, column, value)
                    elif value not in (None, ""):
                        sheet.write(number, column, value)
    return stream.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return for_spreadsheet(value)
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        return f"{value + 0.0:.8g}"  # adding 0.0 turns −0.0 into 0.0
    return value
