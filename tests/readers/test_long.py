"""The quick way through a long file must give what the careful way gives."""

import numpy as np
import pandas as pd
import pytest

from georel_core.base import InputError
from georel_core.readers.series import long
from tests.helpers import read

SIZE = 3000
TIMES = pd.date_range("2025-01-02", periods=SIZE, freq="17min")
VALUES = np.round(5 + np.sin(np.arange(SIZE) / 50), 3)
TOA5 = '"TOA5","PZ1"\n"TIMESTAMP","RECORD","Head"\n"TS","RN","m"\n"","","Smp"\n'


def lines(row, times="%Y-%m-%d %H:%M:%S"):
    """A line for each reading. In ``row``, t is the time, v the value, c the value with a comma and i its index."""
    return [
        row.format(t=time, v=value, c=str(value).replace(".", ","), i=index)
        for index, (time, value) in enumerate(zip(TIMES.strftime(times), VALUES, strict=True))
    ]


def changed(rows, text, at=1234):
    return [*rows[:at], text, *rows[at + 1 :]]


@pytest.fixture
def both(monkeypatch):
    """Reads a file both ways, checks that they agree, and says whether the quick way reached its values."""
    quick_columns = []
    quick_values = long.Rest.values

    def recorded_values(rest, column, sampled):
        values = quick_values(rest, column, sampled)
        quick_columns.append(column)
        return values

    def run(head, rows):
        text = head + "\n".join(rows) + "\n"
        monkeypatch.setattr(long, "FEWEST_ROWS", 10**9)
        careful = read(text)
        monkeypatch.setattr(long, "FEWEST_ROWS", 2000)
        monkeypatch.setattr(long.Rest, "values", recorded_values)
        quick = read(text)
        assert quick.notes == careful.notes
        assert len(quick.series) == len(careful.series)
        for series, expected in zip(quick.series, careful.series, strict=True):
            assert series.name == expected.name
            assert series.unit == expected.unit
            assert series.sensor == expected.sensor
            assert series.suspect == expected.suspect
            np.testing.assert_array_equal(series.time, expected.time)
            np.testing.assert_allclose(series.value, expected.value, rtol=1e-14)
        return bool(quick_columns)

    return run


@pytest.mark.parametrize(
    ("head", "rows"),
    [
        ("time,water height (m)\n", lines("{t},{v}")),
        ("Site: North\r\nDate;Time;Head (m)\r\n", lines("{t};{c}\r", "%d.%m.%Y;%H:%M")),
        ("Date\tPZ1 (kPa)\tPZ2 (kPa)\n", lines("{t}\t{v}\t{i}", "%m/%d/%Y %I:%M %p")[::-1]),
        (TOA5, changed(lines('"{t}",{i},{v}'), '"2025-01-16 13:38:00",5,"NAN"')),
        ("time,head (m)\n", changed(lines("{t},{v}", "%Y-%m-%dT%H:%M+02:00"), "2025-01-16T13:38+01:00,-9999")),
    ],
)
def test_ordinary_logger_files_go_the_quick_way(both, head, rows):
    assert both(head, rows)


@pytest.mark.parametrize(
    "odd",
    ["2025-01-16 13:38:00,PZ2,5", "16 Jan 2025 13:38,PZ1,5", "2025-01-16 13:38:00,PZ1,5 m", "", "time,name,head (m)"],
)
def test_one_odd_row_sends_a_file_the_careful_way(both, odd):
    assert not both("time,name,head (m)\n", changed(lines("{t},PZ1,{v}"), odd))


@pytest.mark.parametrize("bad", ["2025-01-16 13:38:00,5,1", "2025-02-30 13:38:00,5", ",5", "2025-01-16 13:38:00,inf"])
def test_a_bad_row_is_still_named(monkeypatch, bad):
    monkeypatch.setattr(long, "FEWEST_ROWS", 2000)
    with pytest.raises(InputError, match="row 1236"):
        read("time,head (m)\n" + "\n".join(changed(lines("{t},{v}"), bad)))
