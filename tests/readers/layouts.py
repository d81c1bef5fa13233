"""Write known surveys in a layout, language, unit and file format drawn at random."""

import csv
import io
import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import xlsxwriter
import xlwt


class Words(NamedTuple):
    depth: str
    elevation: str
    cumulative: str
    incremental: str
    date: str
    instrument: str
    legacy_encoding: str


WORDS = {
    "en": Words(
        "Depth", "Elevation", "Cumulative displacement", "Incremental displacement", "Date", "Borehole", "cp1252"
    ),
    "digipro": Words("Depth", "Elevation", "Profile Change", "Tilt Change", "Survey Date", "Installation", "cp1252"),
    "zh": Words("深度", "标高", "累计位移", "位移增量", "日期", "孔号", "gb18030"),
    "es": Words(
        "Profundidad",
        "Cota",
        "Desplazamiento acumulado",
        "Desplazamiento incremental",
        "Fecha",
        "Sondeo",
        "cp1252",
    ),
    "it": Words("Profondità", "Quota", "Spostamento cumulato", "Spostamento locale", "Data", "Tubo", "cp1252"),
    "fr": Words("Profondeur", "Cote", "Déplacement cumulé", "Déplacement incrémental", "Date", "Forage", "cp1252"),
    "de": Words("Tiefe", "Höhe", "Kumulierte Verschiebung", "Inkrementelle Verschiebung", "Datum", "Bohrung", "cp1252"),
}
LAYOUTS = ["profile", "pairs", "wide", "long", "blocks", "sheets", "files", "raw", "logger"]
MM = {"mm": 1, "cm": 10, "in": 25.4}
METRES = {"m": 1, "ft": 0.3048}


@dataclass
class Written:
    files: list
    depth: np.ndarray
    times: list
    truth: dict  # name -> (surveys, axes, depths)


def write(layout, seed):
    """Files in this layout, and the cumulative movement in mm that they hold."""
    return _Writer(layout, np.random.default_rng([seed, LAYOUTS.index(layout)])).write()


class _Writer:
    """Each layout is a method that gives a list of sheets, and a sheet is a list of rows."""

    def __init__(self, layout, rng):
        self.layout = layout
        self.rng = rng
        self.words = WORDS[self.pick(*WORDS)]
        self.unit = self.pick(*MM)
        self.depth_unit = self.pick(*METRES)
        self.vertical = "depth"
        if layout != "logger":
            self.vertical = self.pick("depth", "negative", "elevation")
        self.incremental = self.pick(False, True)
        self.bottom_up = self.pick(False, True)
        if layout == "sheets":
            self.format = self.pick("xlsx", "xls")
        else:
            self.format = self.pick("text", "text", "xlsx", "xls")
        self.date_format = self.pick("%Y-%m-%d", "%d/%m/%Y %H:%M", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%Y/%m/%d")
        self.case = self.pick(str, str.upper, str.lower)
        self.units_row = self.pick(False, False, True) and layout != "logger"
        self.step = 0.5 if self.depth_unit == "m" else 0.6096
        self.depth = self.step * np.arange(int(rng.integers(8, 30)))
        self.times = [None]
        if layout not in ("profile", "pairs"):
            self.times = [datetime(2025, 3, 14) + timedelta(days=31 * i) for i in range(3)]
        self.names = ["IN-1"]
        if layout in ("long", "blocks", "sheets", "raw"):
            self.names = self.pick(["IN-1"], ["IN-1", "IN-2"])
        self.axes = self.pick(1, 2)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def write(self):
        truth = {name: self._movement() for name in self.names}
        sheets = getattr(self, "_" + self.layout)(truth)
        sheets_of_files = [sheets]
        if self.layout == "files":
            sheets_of_files = [[sheet] for sheet in sheets]
        files = [(f"IN-1{'_' * i}.{self.format}", self._encode(group)) for i, group in enumerate(sheets_of_files)]
        return Written(files, self.depth, self.times, truth)

    def _movement(self):
        increments = self.rng.normal(0.3, 1, (len(self.times), self.axes, self.depth.size))
        movement = increments.cumsum(axis=2)[..., ::-1].round(2)
        if self.layout in ("raw", "logger"):  # the first survey is the baseline
            movement[0] = 0
        return movement

    def _levels(self):
        depth = self.depth / METRES[self.depth_unit]
        return {"depth": depth, "negative": -depth, "elevation": 112.25 - depth}[self.vertical]

    def _values(self, cumulative):
        if self.incremental:
            return -np.diff(cumulative, append=0) / MM[self.unit]
        return cumulative / MM[self.unit]

    def _in_direction(self, rows):
        return rows[::-1] if self.bottom_up else rows

    def _rows(self, *columns):
        return self._in_direction([list(row) for row in zip(*columns, strict=True)])

    def _headings(self, pairs):
        """One or two rows, from a (text, unit) pair for each column."""
        if self.units_row:
            return [[self.case(text) for text, _ in pairs], [unit for _, unit in pairs]]
        form = self.pick("{} ({})", "{} [{}]", "{}_{}", "{}/{}")
        return [[form.format(self.case(text), unit) if unit else self.case(text) for text, unit in pairs]]

    def _level_heading(self):
        word = self.words.elevation if self.vertical == "elevation" else self.words.depth
        return word, self.depth_unit

    def _value_headings(self, prefix=""):
        word = self.words.incremental if self.incremental else self.words.cumulative
        if self.axes == 1:
            return [(f"{prefix}{word}", self.unit)]
        return [(f"{prefix}{word} {axis}", self.unit) for axis in "AB"]

    def _table(self, movement):
        headings = self._headings([self._level_heading(), *self._value_headings()])
        return headings + self._rows(self._levels(), *self._values(movement))

    def _profile(self, truth):
        titles = self.pick([], [["Site report"], []])
        return [titles + self._table(truth["IN-1"][0])]

    def _pairs(self, truth):
        rows = self._rows(self._levels(), *self._values(truth["IN-1"][0]))
        height = math.ceil(len(rows) / 3)
        headings = self._headings([self._level_heading(), *self._value_headings()] * 3)
        side_by_side = [[cell for row in rows[i::height] for cell in row] for i in range(height)]
        return [headings + side_by_side]

    def _wide(self, truth):
        pairs = [pair for time in self.times for pair in self._value_headings(f"{time:{self.date_format}} ")]
        columns = self._values(truth["IN-1"]).reshape(-1, self.depth.size)
        return [self._headings([self._level_heading(), *pairs]) + self._rows(self._levels(), *columns)]

    def _long(self, truth):
        return [self._long_table(truth, self._value_headings(), self._values)]

    def _long_table(self, truth, value_headings, columns_of):
        pairs = [(self.words.date, ""), (self.words.instrument, ""), self._level_heading(), *value_headings]
        rows = []
        for name, movement in truth.items():
            for time, survey in zip(self.times, movement, strict=True):
                rows += [[time, name, *row] for row in self._rows(self._levels(), *columns_of(survey))]
        order = self.pick(range(len(rows)), self.rng.permutation(len(rows)))
        return self._headings(pairs) + [rows[i] for i in order]

    def _raw(self, truth):
        crooked = self.rng.normal(0, 5, (self.axes, self.depth.size))

        def faces(movement):
            digits = 20 * (crooked - np.diff(movement, append=0) / self.step)
            return [sign * axis + 4 for axis in digits for sign in (1, -1)]

        names = self.pick(("A0", "A180", "B0", "B180"), ("A+", "A-", "B+", "B-"))[: 2 * self.axes]
        table = self._long_table(truth, [(name, "") for name in names], faces)
        return [[["Probe constant", 20000], *table]]

    def _sheets(self, truth):
        sheets = []
        for name, movement in truth.items():
            for time, survey in zip(self.times, movement, strict=True):
                titles = [[self.words.instrument, name], [self.words.date, time]]
                sheets.append(titles + self._table(survey))
        return sheets

    def _blocks(self, truth):
        gap = self.pick([], [[]])
        return [[row for sheet in self._sheets(truth) for row in sheet + gap]]

    def _files(self, truth):
        return self._sheets(truth)[::-1]

    def _logger(self, truth):
        kind = "Incremental deflection" if self.incremental else "Cumulative deflection"
        places = [f"{level:g} {self.depth_unit}" for level in self._levels()]
        headings = [f"{kind} {axis} {place} ({self.unit})" for axis in "AB"[: self.axes] for place in places]
        crooked = self.rng.normal(0, 5, truth["IN-1"].shape[1:])
        rows = []
        for time, survey in zip(self.times, truth["IN-1"], strict=True):
            rows.append([time, *self._values(crooked + survey).ravel()])
        return [[[self.words.date, *headings], *self._in_direction(rows)]]

    def _encode(self, sheets):
        if self.format == "text":
            return self._text(sheets[0])
        stream = io.BytesIO()
        if self.format == "xlsx":
            with xlsxwriter.Workbook(stream) as book:
                _fill(book.add_worksheet, book.add_format({"num_format": "dd/mm/yyyy"}), sheets)
        else:
            book = xlwt.Workbook()
            _fill(book.add_sheet, xlwt.easyxf(num_format_str="dd/mm/yyyy"), sheets)
            book.save(stream)
        return stream.getvalue()

    def _text(self, rows):
        separator = self.pick(",", ";", "\t", "|")
        encoding = self.pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", self.words.legacy_encoding)
        if encoding == "utf-16-le" and self.words.legacy_encoding == "gb18030":
            encoding = "utf-16"
        decimal_mark = self.pick(".", ",")
        minus = "-"
        if encoding.startswith("utf"):
            minus = self.pick("-", "−")

        def cell(value):
            if isinstance(value, datetime):
                return f"{value:{self.date_format}}"
            if isinstance(value, float):
                return f"{value:.6f}".replace(".", decimal_mark).replace("-", minus)
            return value

        text = io.StringIO()
        writer = csv.writer(text, delimiter=separator, lineterminator=self.pick("\n", "\r\n", "\r"))
        writer.writerows([cell(value) for value in row] for row in rows)
        return text.getvalue().encode(encoding)


def _fill(add_sheet, date_style, sheets):
    for number, rows in enumerate(sheets, 1):
        sheet = add_sheet(f"Sheet{number}")
        for row_index, row in enumerate(rows):
            for column_index, cell in enumerate(row):
                if isinstance(cell, datetime):
                    sheet.write(row_index, column_index, cell, date_style)
                else:
                    sheet.write(row_index, column_index, cell)
