"""Tables that could be taken for something else give the right readings, or a question."""

import pytest

from georel_core.base import Question
from tests.helpers import read

DAYS = ["2026-03-13", "2026-03-20", "2026-03-27"]


def table(heading, *rows):
    """Each row's text is written for each day, with ``day`` and its number ``n``."""
    lines = [row.format(day=day, n=n) for n, day in enumerate(DAYS) for row in rows]
    return "\n".join([heading, *lines, ""])


@pytest.mark.parametrize(
    "text",
    [
        table("Date,Anchor 5 m (mm),Anchor 10 m (mm),Anchor 20 m (mm)", "{day},{n}.{n},{n},0"),
        table("Extensometer,EX1\nUnits,mm\nDate,5 m,10 m,20 m", "{day},{n}.{n},{n},0"),
        table("Date,Depth (m),Vertical displacement (mm)", "{day},5,{n}.{n}", "{day},10,{n}", "{day},20,0"),
    ],
)
def test_an_extensometer_is_no_inclinometer(site, text):
    site.add(text, name="EX1.csv")
    assert site.status()["type"] == "extensometer"
    assert [channel["value"][-1] for channel in site("readings", "EX1")["channels"].values()] == [2.2, 2, 0]


@pytest.mark.parametrize(
    ("text", "field"),
    [
        (table("Date,Tag,Load (kN)", "{day},A,80{n}", "{day},B,110{n}"), "name_column"),
        (table("Time,Cellule,Load (kN)", "{day} 09:00,C1,80{n}", "{day} 09:05,C2,110{n}"), "name_column"),
        (table("Date,Water level (°C)", "{day},3.{n}"), "unit"),
        (table("Date,Depth (m),Displacement (m)", "{day},1,{n}7", "{day},2,{n}", "{day},3,0"), "large_movement"),
        (table("Date,Well,Depth to water (m),Water elevation (m)", "{day},W1,3.{n},27.{n}"), "column"),
        (table("Date,PZ1 5m,PZ1 10m", "{day},3{n},8{n}"), "unit"),
        ("Date,Level (m)\n26/03/13,1\n26/03/14,2\n26/03/15,3\n", "date_order"),
        ("Date,Level (m)\n25-12-30,1\n25-12-31,2\n26-01-01,3\n", "date_order"),
        ("Date,2026-03-13\nPoint,Level (m),Change (mm)\nL1,10.1,-1\nL2,10.3,-2\nL3,10.5,-3\n", "read_as"),
    ],
)
def test_a_doubt_is_a_question(text, field):
    with pytest.raises(Question) as asked:
        read(text)
    assert asked.value.field == field


def test_levels_under_a_date_in_the_title():
    readings = read("Levelling survey of 24 December 2026\n\nPoint,Level (m)\nL1,10.1\nL2,10.3\nL3,10.5\n")
    assert {series.name: series.value[0] for series in readings.series} == {"L1": 10.1, "L2": 10.3, "L3": 10.5}
    assert str(readings.series[0].time[0]) == "2026-12-24T00:00:00"


def test_a_column_of_numbers_that_is_not_read_is_named():
    readings = read(table("Date,Depth (m),Displacement (mm),Foo", "{day},1,{n},7.1", "{day},2,{n},8.{n}"))
    assert "not read: Foo" in " ".join(readings.notes)


@pytest.mark.parametrize("code", [-6999, 6999, 9999, -999.9, -99999, 65535])
def test_a_loggers_code_is_a_gap_unless_the_gauge_reads_near_it(code):
    text = "Date,VW1 (digits)\n2026-03-01,{}\n2026-03-02,{}\n2026-03-03,{}\n"
    assert str(read(text.format(10, code, 11)).series[0].value[1]) == "nan"
    assert read(text.format(9998, 9999, 10001)).series[0].value[1] == 9999


def test_an_answer_serves_the_next_file_like_it(site):
    site.add("Point,Date,Settlement\nSP-1,2026-03-13,3\n", "--unit", "cm", name="a.csv")
    site.add("Point,Date,Settlement\nSP-2,2026-03-13,4\n", name="b.csv")
    assert site.statuses()["SP-2"]["unit"] == "cm"
    site.add("Point,Date,Load\nS-1,2026-03-13,400\n", name="c.csv", code=3)
