"""The instrument schedule and the trigger schedule, in and out."""

import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

from georel_core.site.demonstration_gauges import REGISTER, TRIGGERS
from georel_core.site.setup import setup_of
from georel_core.site.status import statuses
from tests.site.conftest import point_file

ORDINARY = """Canal Road Station: instrument schedule

Point ID;Type;Easting (m);Northing (m);Level (mOD);Section;Trigger group;Remarks
BL001;Precise levelling;531016,12;181003,45;104,2;A;Houses;By the door
PR01;3D prism;531020;181010;;A;Facade;
SP1;Standpipe piezometer;531030;181000;21,5;B;;
"""


def message(result):
    return result["error"]["message"]


def test_ordinary_headings(site):
    result = site.register(ORDINARY)
    assert result["added"] == 3
    assert any("Remarks" in note for note in result["notes"])
    stud = setup_of(site.store).named("BL001")
    assert (stud.type, stud.settings.x_m, stud.settings.top_elevation_m) == ("levelling", 531016.12, 104.2)
    assert {name: (status["type"], status["state"]) for name, status in site.statuses().items()} == {
        "BL001": ("levelling", "not read"),
        "PR01": ("prism", "not read"),
        "SP1": ("standpipe", "not read"),
    }
    assert site.register(ORDINARY)["changes"] == []


def test_a_row_of_totals_is_no_instrument(site):
    site.register("name,east_m\n---,---\nBL1,3\nTotal,3\n")
    site.add("Date:,24/12/2026\nPoint,Reduced level (m)\nBL1,10.5\nBL2,10.25\nTotal,20.75\n")
    assert set(site.statuses()) == {"BL1", "BL2"}


def test_only_the_name_is_needed(site):
    site.register("name\nBL 001\n007\n")
    assert set(site.statuses()) == {"BL 001", "007"}


def test_a_dry_run_says_what_would_change(site):
    site.add(point_file([104.25, 104.24], heading="Level (m)"))
    result = site.register("name,kind\nP1,levelling\nP2,prism\n", "--dry-run")
    assert (len(result["changes"]), result["stored"]) == (2, False)
    assert any("-10" in note.replace("−", "-") and "104.2" in note for note in result["notes"])
    assert [status["value"] for status in site.statuses().values()] == [104.24]


def test_every_bad_row_is_named_and_nothing_is_stored(site):
    site.register("name\nA\n")
    table = "name,kind,east_m,bearing_deg\nA,prism,1,\nB,laser,,\nC,prism,west,\n,prism,,\nD,prism,,400\nA,prism,2,\n"
    text = message(site.register(table, code=2))
    assert all(f"row {row}" in text for row in (3, 4, 5, 6, 7))
    assert {name: status["type"] for name, status in site.statuses().items()} == {"A": "other"}


def test_an_ambiguous_date_is_a_question(site):
    table = "name,kind,baseline\nA,levelling,03/04/2026\n"
    assert site.register(table, code=3)["question"]["flag"] == "--date-order"
    site.register(table, "--date-order", "dmy")
    assert setup_of(site.store).named("A").settings.baseline.month == 4


def test_aliases_join_the_names_in_files(site):
    site.add(point_file({0: 1}, name="BL1"))
    site.register("name,aliases\nBL001,BL1 | Stud 1\n")
    site.add(point_file({1: 2}, name="stud 1"), name="later.csv")
    assert (list(site.statuses()), site.values("BL001")) == (["BL001"], [1, 2])
    assert "another name" in message(site.register("name,aliases\nBL002,Stud 1\n", code=2))


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_round_trip_changes_nothing(site, georel, tmp_path, suffix):
    site.register(REGISTER)
    site.register("name,aliases,baseline,gauge_factor\n=SUM(A1),0012|-x,2026-03-04 09:30,1.23456789012e-7\n")
    site.register("name,calibration_from,gauge_factor\nVW-1,2026-05-06,-0.12\n")
    site.triggers(TRIGGERS)
    for command in ("register", "levels-from"):
        site(command, "--out", file := tmp_path / f"{command}.{suffix}")
        assert site(command, file)["changes"] == []
        georel("site", tmp_path / "copy", command, file)
        georel("site", tmp_path / "copy", command, "--out", tmp_path / "copy.csv")
        site(command, "--out", tmp_path / "own.csv")
        assert (tmp_path / "copy.csv").read_bytes() == (tmp_path / "own.csv").read_bytes()


def test_three_hundred_instruments_are_edited_in_excel_and_undone_at_once(site, tmp_path):
    site.register("name,kind\n" + "".join(f"BL{n:03},levelling\n" for n in range(300)))
    site("register", "--out", file := tmp_path / "register.xlsx")
    headings, *rows = CalamineWorkbook.from_path(file).get_sheet_by_index(0).to_python()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, headings)
        for number, row in enumerate(rows, 1):
            sheet.write_row(number, 0, row)
            sheet.write(number, headings.index("group"), "Houses")
    assert len(site("register", file)["changes"]) == 300
    assert len(setup_of(site.store).members_of("Houses")) == 300
    site("undo", site("history")["changes"][0]["id"], "--why", "Wrong group")
    assert setup_of(site.store).members_of("Houses") == []


def test_levels_in_a_row_each(site):
    site.register("name,kind,group\nPR1,prism,Facade\nPR2,prism,Facade\n")
    site.triggers(
        "target,level,channel,size,below,rate,action,every_days\n"
        "Facade,Amber,plan_mm,10,,2,Tell the designer,1\nFacade,Red,plan_mm,20,,,Stop,0.5\n"
        "PR2,Amber,vertical_mm,,-5,,,\n"
    )
    site.add("Point,Date,dE (mm),dN (mm),dZ (mm)\nPR1,2026-03-01,9,9,-6\nPR2,2026-03-01,1,1,-6\n")
    found = {name: (s["level_name"], s["channel"], s["action"]) for name, s in site.statuses().items()}
    assert found == {"PR1": ("Amber", "plan_mm", "Tell the designer"), "PR2": ("Amber", "vertical_mm", "")}


def test_levels_in_a_column_each(site):
    site.register(ORDINARY)
    site.triggers("Point ID,Red (mm),Amber (mm)\nBL001,25,15\nPR01,±20,±10\n")
    site.triggers("Instrument,Amber,Red\nSP1,17,16\n")
    setup = setup_of(site.store)

    def levels(name):
        return [(each.name, each.size, each.below) for each in setup.levels_in(setup.named(name), "").levels]

    assert levels("BL001") == [("Amber", 15, None), ("Red", 25, None)]
    assert levels("SP1") == [("Amber", None, 17), ("Red", None, 16)]


def test_levels_in_another_unit_are_converted(site):
    site.register("name,kind\nP1,levelling\n")
    site.triggers("Point ID,Amber (m)\nP1,0.015\n")
    site.add(point_file([10, 9.99], heading="Level (m)"))
    assert (site.status()["level"], site.status()["limit"]) == (0, "15 mm")


def test_bad_levels_are_named_and_none_is_stored(site):
    site.register(ORDINARY)
    table = "target,level,channel,stage,size\nBL001,Amber,,,5\nBL9,Amber,,,5\nPR01,Amber,up,,5\nSP1,Red,,,lots\n"
    text = message(site.triggers(table + "Houses,Amber,,Dig 9,5\n", code=2))
    assert all(f"row {row}" in text for row in (3, 4, 5, 6))
    assert setup_of(site.store).levels == {}


ANCHORS = "Date,Anchor 1 (5m) mm,Anchor 2 (10m) mm,Anchor 3 (20m) mm\n2026-12-14,25,30,20\n2026-12-28,27,36,31\n"
TILTS = "Date,A (mm/m),B (mm/m)\n2026-12-14,1,1\n2026-12-28,2.05,-3.36\n"


def governing(site, name):
    status = site.statuses()[name]
    return status["channel"], status["value"], status["level"]


@pytest.mark.parametrize("target", ["EX1", "Ground"])
def test_a_trigger_with_no_channel_is_on_every_anchor(site, target):
    site.register("name,kind,group\nEX1,extensometer,Ground\n")
    site.triggers(f"Instrument / Group,Amber,Red,Units\n{target},10,15,mm\n")
    site.add(ANCHORS, name="EX1.csv")
    assert governing(site, "EX1") == ("anchor_20m_mm", 11, 1)
    assert len(site.alarms()) == 1
    site("levels", "EX1", "--channel", "anchor_20m_mm", "--value", 50, "--value", 60)
    assert governing(site, "EX1") == ("anchor_10m_mm", 6, 0)


def test_levels_on_the_first_anchor_alone_say_so_and_go_round(site):
    site.register("name,kind\nEX1,extensometer\n")
    site.add(ANCHORS, name="EX1.csv")
    site("levels", "EX1", "--value", 10)
    _, (status,) = statuses(site.store)
    assert "No trigger levels are set on anchor_10m_mm, anchor_20m_mm." in status.reasons
    site("levels-from", "--out", site.files / "out.csv")
    assert site("levels-from", site.files / "out.csv")["changes"] == []
    site.triggers("Instrument,Amber\nEX1,1.5\n")
    assert [each.channel for each in setup_of(site.store).levels.values()] == ["all"]


@pytest.mark.parametrize(
    ("cells", "sizes"),
    [("2,4,mm/m", [2, 4]), ("1:500,1:250,", [2, 4]), ("0.1,0.2,deg", [1.74533, 3.49065])],
)
def test_a_tilt_trigger_is_on_both_axes_however_it_is_written(site, cells, sizes):
    site.register("name,kind\nTM1,tiltmeter\n")
    site.triggers(f"Instrument,Amber,Red,Units\nTM1,{cells}\n")
    site.add(TILTS, name="TM1.csv")
    (levels,) = setup_of(site.store).levels.values()
    assert levels.values("size") == pytest.approx(sizes, abs=1e-5)
    assert governing(site, "TM1") == ("b_tilt_mm_per_m", -4.36, 2)


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("Instrument,Amber,Red,Units\nSP1,4,5,m bgl\n", ("depth_m", 3.2, 0)),
        ("Instrument,Amber (mbgl),Red (mbgl)\nSP1,3.5,3\n", ("depth_m", 3.2, 1)),
        ("Instrument,Amber (m below top),Red (m below top)\nSP1,3,4\n", ("depth_m", 3.2, 1)),
        ("Instrument,Amber,Red,Units\nSP1,17,16,mOD\n", ("water_level_m", 16.8, 1)),
        ("target,level,below\nSP1,Amber,17\n", ("water_level_m", 16.8, 1)),
    ],
)
def test_a_water_trigger_goes_by_its_datum(site, table, expected):
    site.register("name,kind,elevation_m\nSP1,standpipe,20\n")
    site.add("Date,Dip (m)\n2026-12-28,3.2\n", name="SP1.csv")
    site.triggers(table)
    assert governing(site, "SP1") == expected


def test_a_piezometer_takes_levels_above_datum_and_refuses_depths(site):
    site.register("name,kind,elevation_m\nPZ1,vw-piezometer,5\n")
    site.add("Date,Pressure (kPa)\n2026-12-28,98.1\n", name="PZ1.csv")
    assert "no channel 'depth_m'" in message(site.triggers("Instrument,Amber,Red,Units\nPZ1,4,3,m bgl\n", code=2))
    site.triggers("Instrument,Amber,Red,Units\nPZ1,14,16,mOD\n")
    assert governing(site, "PZ1") == ("water_level_m", 15, 1)


def test_a_parameter_in_everyday_words(site):
    site.register("name,kind\nP1,prism\nCM1,crackmeter\nBL1,levelling\n")
    rows = "P1,Settlement,1,3\nP1,Horizontal movement,5,8\nCM1,Crack width,1,2\n"
    site.triggers(f"Instrument,Parameter,Amber,Red\n{rows}")
    assert sorted(each.channel for each in setup_of(site.store).levels.values()) == ["", "plan_mm", "vertical_mm"]
    for row in ("P1,Twist,1,3", "BL1,Settlement rate,1,3"):
        assert "has no channel" in message(site.triggers(f"Instrument,Parameter,Amber,Red\n{row}\n", code=2))
    assert "Name a channel" in message(site("levels", "P1", "--channel", "all", "--value", 5, code=2))
