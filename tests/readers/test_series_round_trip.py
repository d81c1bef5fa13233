"""Known readings of points, written in many layouts, read back the same; and damaged files end in a message."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from georel_core.base import InputError, Question
from tests.helpers import read

FAULTS = sorted(path for path in (Path(__file__).parent / "faults").glob("[0-9]*") if path.is_file())
FAULTS += sorted((Path(__file__).parent / "faults" / "15-sisgeo-text").iterdir())[:1]
DATES = [
    "%Y-%m-%d %H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%d.%m.%Y %H:%M:%S",
    "%d-%b-%Y %H:%M",
    "%y-%m-%d %H:%M",
]


def long(names, times, values):
    rows = [
        [time, name, row[index]] for name, row in zip(names, values, strict=True) for index, time in enumerate(times)
    ]
    return [["Date", "Point", "Settlement (mm)"], *rows]


def wide(names, times, values):
    return [["Date", *(f"{name} (mm)" for name in names)], *map(list, zip(times, *values, strict=True))]


def unit_row(names, times, values):
    return [["Date", *names], ["", *["mm"] * len(names)], *map(list, zip(times, *values, strict=True))]


def across(names, times, values):
    return [["Settlement (mm)"], ["Point", *times], *([name, *row] for name, row in zip(names, values, strict=True))]


def split_date(names, times, values):
    heading = ["Year", "Month", "Day", "Hour", "Minute", *(f"{name} (mm)" for name in names)]
    return [heading, *([*time.split("|"), *row] for time, *row in zip(times, *values, strict=True))]


@pytest.mark.parametrize("layout", [long, wide, unit_row, across, split_date])
def test_round_trip(layout):
    rng = np.random.default_rng(15)
    read_back = 0
    for _ in range(40):
        names = [f"SP{number}" for number in rng.choice(90, rng.integers(2, 6), replace=False) + 1]
        start = datetime(2026, 1, 1, 9, 30) + timedelta(days=int(rng.integers(300)))
        times = [start + timedelta(days=int(days)) for days in np.cumsum(rng.integers(1, 9, rng.integers(3, 12)))]
        values = rng.normal(0, 10, (len(names), len(times))).round(2)
        values[0, 1] = np.nan
        separator, mark = [(",", "."), (";", ","), ("\t", "."), (";", ".")][rng.integers(4)]
        gap = rng.choice(["", "NAN", "n/a", "-9999"])
        cells = [[gap if np.isnan(value) else f"{value:.2f}".replace(".", mark) for value in row] for row in values]
        style = "%Y|%m|%d|%H|%M" if layout is split_date else rng.choice(DATES)
        rows = layout(names, [time.strftime(style) for time in times], cells)
        text = rng.choice(["\n", "\r\n"]).join(separator.join(row) for row in rows) + "\n"
        try:
            series = read(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))).series
        except Question as question:
            assert question.field == "date_order", text
            continue
        read_back += 1
        assert [each.name for each in series] == names, text
        for each, truth in zip(series, values, strict=True):
            is_read = np.isfinite(each.value)
            assert each.unit == "mm"
            assert each.time[is_read].tolist() == np.array(times)[np.isfinite(truth)].tolist(), text
            assert each.value[is_read].tolist() == truth[np.isfinite(truth)].tolist(), text
    assert read_back >= 25


@pytest.mark.parametrize("path", FAULTS, ids=lambda path: path.name)
def test_a_damaged_file_gives_a_message_or_readings_in_order(path):
    rng = np.random.default_rng(5)
    junk = [b"", b",", b";", b"\n", b'"', b"-", b"x", b"1e400", b"\0", b"NaN", b" ", b"\xff", b":", b"99999", b"\t"]
    for _ in range(30):
        data = path.read_bytes()
        for at in rng.integers(len(data), size=rng.integers(1, 4)):
            data = data[:at] + junk[rng.integers(len(junk))] + data[at + rng.choice([0, 1, 7, 60, 10**6]) :]
        try:
            readings = read((path.name, data), unit="mm", gauge_length=2, values="cumulative")
        except (InputError, Question) as stop:
            assert stop.file
            continue
        for series in readings.series:
            assert not np.isinf(series.value).any()
            assert (np.diff(series.time) >= np.timedelta64(0, "s")).all()
        for casing in readings.casings:
            assert all(np.isfinite(survey.a_mm).all() for survey in casing.surveys)
