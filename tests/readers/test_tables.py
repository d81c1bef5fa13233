"""The table reader: ordinary files read, ambiguous ones ask, and bad ones name the row."""

import io
from datetime import datetime
from pathlib import Path

import pytest
import xlsxwriter

from georel_core.base import InputError, Question
from georel_core.readers import limits, read_files
from tests.helpers import read, surveys

HEAD = "Depth (m),Displacement (mm)\n"


def workbook(**sheets):
    """A file with a sheet for each keyword, whose rows are a list, or a dictionary by row number."""
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            if isinstance(rows, list):
                rows = dict(enumerate(rows))
            for number, row in rows.items():
                sheet.write_row(number, 0, row)
    return ("wall.xlsx", stream.getvalue())


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "1,3.5\n2,-2\n3,0\n",
        "Depth (m)   Displacement (mm)\n  1.0   3.5\n  2.0   -2\n  3.0   0\n",
        "Depth (m) Disp (mm)\n1,0 3,5\n2,0 -2\n3,0 0\n",
        "depth disp\nm mm\n1 3.5\n2 -2\n3 0\n",
        "sep=;\nDepth_m;CumDisp_mm\n1;3,5\n2;(2)\n3;0\n",
        "Depth,Displacement\n1 m,3.5 mm\n2 m,2- mm\n3 m,0 mm\n",
        "Wall 7, north side\nExported,2026-01-05\n\n" + HEAD + "1,3.5\n\n2,−2\n3,0\nTotal,1.5\n",
        "Depth units: m\nUnits: mm\nDepth,A\n1,3.5\n2,-2\n3,0\n",
        "No.,Depth (m),Displacement (mm),Remarks\n1,1,3.5,wet\n2,2,-2,\n3,3,0,ok\n",
        "深度（m）,上次累计(mm),本次累计(mm),本次变化(mm),变化速率(mm/d)\n1,3,3.5,.5,.5\n2,-1,-2,-1,-1\n3,0,0,0,0\n",
        "Depth (m),Incremental (mm),Cumulative (mm)\n1,5.5,3.5\n2,-2,-2\n3,0,0\n",
        "Depth (m),Elevation (m),Displacement (mm)\n1,99,3.5\n2,98,-2\n3,97,0\n",
        "Top elevation: 100\nLevel (mOD),Displacement (mm)\n99,3.5\n98,-2\n97,0\n",
        "Incremental displacement (mm)\nDepth (m),A\n1,5.5\n2,-2\n3,0\n",
        "Hole,Date,Depth (m),A (mm)\nW,2026-01-01,1,3.5\nW,2026-01-01,2,-2\nW,2026-01-01,3,0\nTotal,,6,1.5\n",
        "Depth below top of casing (m),Value (mm)\n1,3.5\n2,-2\n3,0\n",
        "Read on 14 March 2025\nBaseline date: 1 Jan 2025\nReport date: 20 March 2025\n" + HEAD + "1,3.5\n2,-2\n3,0\n",
        "Sensor,Depth (m),A (mm)\nS1,1,3.5\nS2,2,-2\nS3,3,0\n",
        HEAD + "1,3.5\n2,-2\nPage 2\n" + HEAD + "3,0\n",
    ],
)
def test_ordinary_files(text):
    (survey,) = surveys(text)
    assert survey.depth_m.tolist() == [1, 2, 3]
    assert survey.a_mm.tolist() == [3.5, -2, 0]


@pytest.mark.parametrize(
    ("text", "field", "answer", "top"),
    [
        ("Depth (m),Displacement\n1,2\n2,1\n", "unit", "in", 50.8),
        ("Depth,Displacement (mm)\n1,2\n2,1\n", "depth_unit", "ft", 2),
        ("Depth (m);Displacement (mm)\n1;1,234\n2;1\n", "decimal", "point", 1234),
        ("Depth (m);Displacement (mm)\n1;1.234\n2;1\n", "decimal", "point", 1.234),
        (HEAD + '0.5,"1,234"\n1.0,1\n', "decimal", "comma", 1.234),
        ("Depth (m),03/04/2026 (mm)\n1,2\n2,1\n", "date_order", "dmy", 2),
        ("Depth (m),Foo (mm),Bar (mm)\n1,2,7\n2,1,3\n", "column", "bar", 7),
        ("Depth (m),Cumulative deviation (mm)\n1,2\n2,1\n", "zero", "file", 2),
        ("Depth (m),Total incremental (mm)\n1,2\n2,1\n", "values", "incremental", 3),
        ("Level (m),Displacement (mm)\n1,2\n2,1\n", "vertical", "elevation", 1),
        ("Depth (m),Resultant (mm),Azimuth\n1,2,90\n2,1,90\n", "azimuth", "north", 2),
        ("Date,Depth (m),A0,A180\n2026-01-01,1,0,0\n2026-01-01,2,0,0\n2026-01-02,1,20,-20\n2026-01-02,2,0,0\n",
         "probe_constant", 20000, 1),
        ("Głębokość (m),Ruch (mm)\n1,2\n2,1\n", "map", {"depth": "1", "a": "Ruch"}, 2),
    ],
)  # fmt: skip
def test_an_ambiguous_file_gets_a_question_and_reads_with_its_answer(text, field, answer, top):
    with pytest.raises(Question) as asked:
        read(text)
    assert asked.value.field == field
    assert asked.value.file == "wall.csv"
    assert surveys(text, **{field: answer})[-1].a_mm[0] == pytest.approx(top)


def test_a_file_without_headings_is_mapped_by_hand():
    (survey,) = surveys("7 1 2\n3 2 1\n0 3 0\n", map={"depth": "2", "a": "1", "b": "3"}, unit="cm", depth_unit="m")
    assert survey.a_mm.tolist() == [70, 30, 0]
    assert survey.b_mm.tolist() == [20, 10, 0]


def test_unlabelled_values_that_look_like_increments_get_a_question():
    rows = "".join(f"{i},{0.3 * (-1) ** i + 0.01 * i:.2f}\n" for i in range(1, 40))
    with pytest.raises(Question, match="cumulative or incremental"):
        read("Depth (m),A (mm)\n" + rows)


def test_an_unknown_column_that_tells_casings_apart_gets_a_question():
    text = "Tag,Depth (m),A (mm)\nN,1,5\nN,2,0\nS,1,7\nS,2,0\n"
    with pytest.raises(Question, match="Tag"):
        read(text)
    assert [casing.name for casing in read(text, map={"name": "Tag"}).casings] == ["N", "S"]


def test_the_file_wins_over_a_flag_unless_it_is_overridden():
    text = HEAD + "1,2\n2,1\n"
    assert surveys(text, unit="cm")[0].a_mm[0] == 2
    assert surveys(text, unit="cm", override=("unit",))[0].a_mm[0] == 20


@pytest.mark.parametrize(
    ("date", "expected"),
    [
        ("13/04/2026", datetime(2026, 4, 13)),
        ("4/13/26 2:05 PM", datetime(2026, 4, 13, 14, 5)),
        ("03.04.2026", datetime(2026, 4, 3)),
        ("2026年4月3日", datetime(2026, 4, 3)),
        ("3 févr. 2026", datetime(2026, 2, 3)),
        ("03-Dic-26", datetime(2026, 12, 3)),
        ("46115.5", datetime(2026, 4, 3, 12)),
        ("20260403", datetime(2026, 4, 3)),
        ("2026-04-03T09:30:00+05:30", datetime(2026, 4, 3, 4)),
    ],
)
def test_dates(date, expected):
    assert surveys(f"Date,Depth (m),A (mm)\n{date},1,2\n{date},2,1\n")[0].time == expected


@pytest.mark.parametrize(
    ("text", "row", "cause"),
    [
        (HEAD + "1,2\n2,about 3\n3,0\n", 3, "not a number"),
        (HEAD + "1,2\n2,inf\n", 3, "not a number"),
        (HEAD + "1,2\nabc,3\n3,0\n", 3, "not a number"),
        (HEAD + "abc,3\n2,2\n3,0\n", 2, "not a number"),
        (HEAD + "1,2\n,3\n", 3, "is empty"),
        (HEAD + "1,2\n2,0,5\n", 3, "3 cells under 2"),
        (HEAD + "1,2\n2,3 cm\n", 3, "is in cm"),
        (HEAD + '1,"2\n2,1\n3,0\n', 2, "quotation mark"),
        ("Date,Depth (m),A (mm)\n2026-01-01,1,2\n2026-02-30,2,1\n", 3, "not a date"),
        ("Date,Depth (m),A (mm)\n13/01/2026,1,2\n01/14/2026,2,1\n", 2, "one way"),
        ("Depth (m),Displacement (0.1 mm)\n1,2\n2,1\n", None, "cannot convert"),
        ("", None, "empty"),
        (HEAD, None, "no readings"),
        (b"\0\1\0\0Standard Jet DB\0" + bytes(200), None, "export the surveys as CSV"),
        (b"PK\3\4 cut short", None, "damaged"),
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', None, "entities"),
    ],
)
def test_bad_input_names_the_file_row_and_cause(text, row, cause):
    with pytest.raises(InputError, match=cause) as error:
        read(text)
    assert error.value.file == "wall.csv"
    assert error.value.row == row


def test_no_row_is_dropped_silently():
    readings = read(HEAD + "1,3\n2,n/a\nprobe cleaned here\n3,-9999\n4,1\n4,1\nMax,3\n")
    assert readings.casings[0].surveys[0].depth_m.tolist() == [1, 4]
    notes = " ".join(readings.notes)
    for mention in ("no reading in row 3, 5", "4 ('probe cleaned here')", "8 ('Max 3')", "4 m is listed 2 times"):
        assert mention in notes


@pytest.mark.parametrize(
    "file",
    [
        ("wall.csv", b"x" * (limits.MAX_MEGABYTES * 2**20 + 1)),
        ("wall.csv", HEAD + "\n" * limits.MAX_ROWS),
        ("wall.csv", HEAD + "".join(f"{i / 2},1\n" for i in range(limits.MAX_DEPTHS + 1))),
        workbook(Data={0: ["Depth (m)", "A (mm)"], 900_000: [None] * 5000 + [1]}),
    ],
    ids=["bytes", "rows", "depths", "far cell"],
)
def test_input_past_a_limit_is_refused(file):
    with pytest.raises(InputError, match="over the limit"):
        read(file)


def test_sheets_named_for_dates_casings_or_axes():
    table = [["Depth (m)", "Displacement (mm)"], [1, 2], [2, 1]]
    other = [table[0], [1, 5], [2, 4]]
    dated = surveys(workbook(**{"2026-02-01": other, "2026-01-01": table, "Notes": [["Nothing here"]]}))
    assert [survey.time.month for survey in dated] == [1, 2]
    assert [survey.a_mm[0] for survey in dated] == [2, 5]
    assert [casing.name for casing in read(workbook(IN1=table, IN2=other)).casings] == ["IN1", "IN2"]
    (both,) = surveys(workbook(**{"A axis": table, "B axis": other}))
    assert both.a_mm[0] == 2
    assert both.b_mm[0] == 5


@pytest.mark.parametrize(
    "text",
    [
        "Depth (m),2026-01-01,,2026-02-01,\n,A (mm),B (mm),A (mm),B (mm)\n1,2,3,4,5\n2,0,0,0,0\n",
        ",2026-01-01,,2026-02-01,\nDepth (m),A (mm),B (mm),A (mm),B (mm)\n1,2,3,4,5\n2,0,0,0,0\n",
        "2026-01-01,,,2026-02-01\nDepth (m),A (mm),B (mm),Depth (m),A (mm),B (mm)\n1,2,3,1,4,5\n2,0,0,2,0,0\n",
        "Date,Depth (m),A (mm),B (mm)\n2026-01-01,1,2,3\n,2,0,0\n2026-02-01,1,4,5\n,2,0,0\n",
        "Depth (m),A (mm),B (mm)\n2026-01-01\n1,2,3\n2,0,0\nDate,2026-02-01\n1,4,5\n2,0,0\n",
        "Date,Depth (m),A (mm),B (mm)\n2026-01-01 09:00,2,0,0\n2026-01-01 09:01,1,2,3\n"
        "2026-02-01 09:00,2,0,0\n2026-02-01 09:01,1,4,5\n",
        "Date,Depth (m),Axis,Displacement (mm)\n2026-01-01,1,A,2\n2026-01-01,2,A,0\n2026-01-01,1,B,3\n"
        "2026-01-01,2,B,0\n2026-02-01,1,A,4\n2026-02-01,2,A,0\n2026-02-01,1,B,5\n2026-02-01,2,B,0\n",
    ],
)
def test_ways_to_label_two_surveys(text):
    both = surveys(text)
    assert [survey.time.month for survey in both] == [1, 2]
    assert [survey.a_mm[0] for survey in both] == [2, 4]
    assert [survey.b_mm[0] for survey in both] == [3, 5]


def test_a_file_per_survey_takes_its_date_from_its_name():
    (casing,) = read(("IN3_2026-02-01.csv", HEAD + "1,4\n2,0\n"), ("in-3 20260101.csv", HEAD + "1,2\n2,0\n")).casings
    assert [survey.time.month for survey in casing.surveys] == [1, 2]
    assert [survey.a_mm[0] for survey in casing.surveys] == [2, 4]


@pytest.mark.parametrize(
    "text",
    [
        "Date,Depth (m),A (mm)\n2026-01-01,1,2\n2026-01-01,2,0\n2026-01-01,1,4\n2026-01-01,2,0\n",
        "Depth (m),2026-01-01,2026-01-01\n1,2,4\n2,0,0\n",
    ],
)
def test_two_surveys_can_share_a_day(text):
    assert [survey.a_mm[0] for survey in surveys(text, unit="mm")] == [2, 4]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Site name,Location,Hole,Depth (m),A (mm)\nX,N,W1,1,3\nX,N,W1,2,0\nX,N,W2,1,4\nX,N,W2,2,0\n", ["W1", "W2"]),
        ("Borehole: B7\nInstrument: Digitilt\nInstrument S/N: 5512\n" + HEAD + "1,3\n2,0\n", ["B7"]),
        (f"IN-1\n{HEAD}1,3\n2,0\n\nIN-2\n{HEAD}1,4\n2,0\n", ["IN-1", "IN-2"]),
        ("Date,SP1 (mm),SP2 (mm),SP3 (mm)\n2025-01-01,1,1,1\n", ["SP1", "SP2", "SP3"]),
        ("Date,Prism,dX (mm),dZ (mm)\n2025-01-01,P1,1,1\n", ["P1 dX", "P1 dZ"]),
        (
            "Date,Hole,Sensor,Head (m)\n" + "".join(f"2025-01-0{d},B1,{s},{d}\n" for d in "12" for s in "ab"),
            ["B1 a", "B1 b"],
        ),
        ("Date,Point,Z (m),X (m)\n2025-01-01,P1,10.1,1000\n2025-01-02,P1,10.098,1000.002\n", ["P1 Z", "P1 X"]),
    ],
)
def test_instruments_are_told_apart(text, names):
    readings = read(text, gauge_length=3)  # which none of them needs
    assert [instrument.name for instrument in (*readings.casings, *readings.series)] == names


@pytest.mark.parametrize("kind", [str, Path])
def test_one_path_needs_no_list(tmp_path, kind):
    file = tmp_path / "IN-1.csv"
    file.write_text(HEAD + "1,3\n2,0\n")
    (casing,) = read_files(kind(file)).casings
    assert casing.name == "IN-1"
    assert casing.surveys[0].a_mm.tolist() == [3, 0]
