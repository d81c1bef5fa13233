"""Write known surveys in a layout, language, unit and file format drawn at random."""

import csv
import io
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import xlsxwriter
import xlwt

WORDS = {  # depth, elevation, cumulative, incremental, date, instrument, legacy encoding
    "en": ("Depth", "Elevation", "Cumulative displacement", "Incremental displacement", "Date", "Borehole", "cp1252"),
    "digipro": ("Depth", "Elevation", "Profile Change", "Tilt Change", "Survey Date", "Installation", "cp1252"),
    "zh": ("深度", "标高", "累计位移", "位移增量", "日期", "孔号", "gb18030"),
    "es": (
        "Profundidad",
        "Cota",
        "Desplazamiento acumulado",
        "Desplazamiento incremental",
        "Fecha",
        "Sondeo",
        "cp1252",
    ),
    "it": ("Profondità", "Quota", "Spostamento cumulato", "Spostamento locale", "Data", "Tubo", "cp1252"),
    "fr": ("Profondeur", "Cote", "Déplacement cumulé", "Déplacement incrémental", "Date", "Forage", "cp1252"),
    "de": ("Tiefe", "Höhe", "Kumulierte Verschiebung", "Inkrementelle Verschiebung", "Datum", "Bohrung", "cp1252"),
}
LAYOUTS = ["profile", "pairs", "wide", "long", "blocks", "sheets", "files", "raw", "logger"]
MM = {"mm": 1, "cm": 10, "in": 25.4}


@dataclass
class Written:
    files: list
    depth: np.ndarray
    times: list
    truth: dict  # name -> (surveys, axes, depths)


def write(layout, seed):
    return _Writer(layout, np.random.default_rng([seed, LAYOUTS.index(layout)])).write()


class _Writer:
    def __init__(self, layout, rng):
        self.layout, self.rng = layout, rng
        self.words = WORDS[self.pick(*WORDS)]
        self.unit, self.depth_unit = self.pick(*MM), self.pick("m", "ft")
        self.vertical = "depth" if layout == "logger" else self.pick("depth", "negative", "elevation")
        self.incremental = self.pick(False, True)
        self.bottom_up = self.pick(False, True)
        self.format = self.pick("xlsx", "xls") if layout == "sheets" else self.pick("text", "text", "xlsx", "xls")
        self.date_format = self.pick("%Y-%m-%d", "%d/%m/%Y %H:%M", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%Y/%m/%d")
        self.case = self.pick(str, str.upper, str.lower)
        self.units_row = self.pick(False, False, True) and layout != "logger"
        self.step = 0.5 if self.depth_unit == "m" else 0.6096
        self.depth = self.step * np.arange(int(rng.integers(8, 30)))
        single = layout in ("profile", "pairs")
        self.times = [datetime(2025, 3, 14) + timedelta(days=31 * i) for i in range(1 if single else 3)]
        self.names = ["IN-1", "IN-2"][: self.pick(1, 2) if layout in ("long", "blocks", "sheets", "raw") else 1]
        self.axes = self.pick(1, 2)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def write(self):
        shape = (len(self.times), self.axes, self.depth.size)
        truth = {name: self.rng.normal(0.3, 1, shape).cumsum(axis=2)[..., ::-1].round(2) for name in self.names}
        if self.layout in ("raw", "logger"):
            for movement in truth.values():
                movement[0] = 0
        sheets = getattr(self, "_" + self.layout)(truth)
        groups = [[sheet] for sheet in sheets] if self.layout == "files" else [sheets]
        files = [(f"IN-1{'_' * i}.{self.format}", self._encode(group)) for i, group in enumerate(groups)]
        return Written(files, self.depth, [None] if len(self.times) == 1 else self.times, truth)

    def _levels(self):
        depth = self.depth / (1 if self.depth_unit == "m" else 0.3048)
        return {"depth": depth, "negative": -depth, "elevation": 112.25 - depth}[self.vertical]

    def _values(self, cumulative):
        return (-np.diff(cumulative, append=0) if self.incremental else cumulative) / MM[self.unit]

    def _rows(self, *columns):
        rows = [list(row) for row in zip(*columns, strict=True)]
        return rows[::-1] if self.bottom_up else rows

    def _headings(self, pairs):
        if self.units_row:
            return [[self.case(text) for text, _ in pairs], [unit for _, unit in pairs]]
        form = self.pick("{} ({})", "{} [{}]", "{}_{}", "{}/{}")
        return [[form.format(self.case(text), unit) if unit else self.case(text) for text, unit in pairs]]

    def _level_heading(self):
        return self.words[self.vertical == "elevation"], self.depth_unit

    def _value_headings(self, prefix=""):
        word = self.words[2 + self.incremental]
        return [(f"{prefix}{word} {axis}".strip(), self.unit) for axis in (("A", "B") if self.axes == 2 else ("",))]

    def _table(self, movement):
        headings = self._headings([self._level_heading(), *self._value_headings()])
        return headings + self._rows(self._levels(), *self._values(movement))

    def _profile(self, truth):
        return [self.pick([], [["Site report"], []]) + self._table(truth["IN-1"][0])]

    def _pairs(self, truth):
        rows = self._rows(self._levels(), *self._values(truth["IN-1"][0]))
        height = -(-len(rows) // 3)
        headings = self._headings([self._level_heading(), *self._value_headings()] * 3)
        return [headings + [[cell for row in rows[i::height] for cell in row] for i in range(height)]]

    def _wide(self, truth):
        pairs = [pair for time in self.times for pair in self._value_headings(f"{time:{self.date_format}} ")]
        columns = self._values(truth["IN-1"]).reshape(-1, self.depth.size)
        return [self._headings([self._level_heading(), *pairs]) + self._rows(self._levels(), *columns)]

    def _long(self, truth, headings=None, columns=None):
        pairs = [(self.words[4], ""), (self.words[5], ""), self._level_heading(), *(headings or self._value_headings())]
        rows = [
            [time, name, *row]
            for name, movement in truth.items()
            for time, survey in zip(self.times, movement, strict=True)
            for row in self._rows(self._levels(), *(columns or self._values)(survey))
        ]
        order = self.pick(range(len(rows)), self.rng.permutation(len(rows)))
        return [self._headings(pairs) + [rows[i] for i in order]]

    def _raw(self, truth):
        crooked = self.rng.normal(0, 5, (self.axes, self.depth.size))

        def faces(movement):
            digits = 20 * (crooked - np.diff(movement, append=0) / self.step)
            return [sign * axis + 4 for axis in digits for sign in (1, -1)]

        names = self.pick(("A0", "A180", "B0", "B180"), ("A+", "A-", "B+", "B-"))[: 2 * self.axes]
        return [[["Probe constant", 20000], *self._long(truth, [(name, "") for name in names], faces)[0]]]

    def _sheets(self, truth):
        return [
            [[self.words[5], name], [self.words[4], time], *self._table(survey)]
            for name, movement in truth.items()
            for time, survey in zip(self.times, movement, strict=True)
        ]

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
        rows = [[t, *self._values(crooked + s).ravel()] for t, s in zip(self.times, truth["IN-1"], strict=True)]
        return [[[self.words[4], *headings], *(rows[::-1] if self.bottom_up else rows)]]

    def _encode(self, sheets):
        if self.format == "text":
            return self._text(sheets[0])
        stream = io.BytesIO()
        if self.format == "xlsx":
            book = xlsxwriter.Workbook(stream)
            add, dated = book.add_worksheet, book.add_format({"num_format": "dd/mm/yyyy"})
        else:
            book = xlwt.Workbook()
            add, dated = book.add_sheet, xlwt.easyxf(num_format_str="dd/mm/yyyy")
        for number, rows in enumerate(sheets, 1):
            sheet = add(f"Sheet{number}")
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    sheet.write(r, c, cell, *([dated] if isinstance(cell, datetime) else []))
        book.close() if self.format == "xlsx" else book.save(stream)
        return stream.getvalue()

    def _text(self, rows):
        separator = self.pick(",", ";", "\t", "|")
        encoding = self.pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", self.words[6])
        if encoding == "utf-16-le" and self.words[6] == "gb18030":
            encoding = "utf-16"
        mark, minus = self.pick(".", ","), self.pick("-", "−") if encoding.startswith("utf") else "-"

        def cell(value):
            if isinstance(value, datetime):
                return f"{value:{self.date_format}}"
            return f"{value:.6f}".replace(".", mark).replace("-", minus) if isinstance(value, float) else value

        text = io.StringIO()
        writer = csv.writer(text, delimiter=separator, lineterminator=self.pick("\n", "\r\n", "\r"))
        writer.writerows([cell(value) for value in row] for row in rows)
        return text.getvalue().encode(encoding)
