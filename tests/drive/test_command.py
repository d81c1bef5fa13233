"""A drive from its files, and in a site."""

import io
import json
import zipfile
from pathlib import Path

import ezdxf
import pytest
import shapefile
from python_calamine import CalamineWorkbook

from georel_core.analyses.drive_parts.geometry import progress_in
from georel_core.base import InputError
from georel_core.readers import ReadOptions
from georel_core.report.outline import plan_of
from georel_core.report.snapshot import take_snapshot
from georel_core.report.summary import answers
from georel_core.site.status import statuses
from tests.helpers import day
from tests.site.conftest import Driver

SHARED = Path(__file__).parents[3] / "shared" / "data"
ALIGNMENT = "Chainage (m),Easting,Northing,Axis level,Ground level\n" + "".join(
    f"{s},{1000 + s},2000,85,100\n" for s in range(0, 401, 100)
)
RINGS = "Ring,Date,Chainage (m),Thrust (kN)\n" + "".join(f"{7 * n},{day(n)},{10 * n},900\n" for n in range(11))
CORNERS = [(1200, 2004), (1220, 2004), (1220, 2018), (1200, 2018)]
BORE = """[[bores]]
name = "East"
diameter_m = 6.6
trough_width = {dist = "lognormal", mean = 0.45, sd = 0.06}
volume_loss_percent = {dist = "lognormal", mean = 1.0, sd = 0.5}
"""
LOGGED = BORE + 'alignment = "alignment.csv"\nprogress = "rings.csv"\n'
BUILDING = f'[[buildings]]\nname = "Hall"\nheight_m = 9\nfootprint_m = {json.dumps(CORNERS)}\n'


@pytest.fixture
def drive(georel, tmp_path):
    def run(case, *flags, code=0, **files):
        for name, content in {"alignment_csv": ALIGNMENT, "rings_csv": RINGS, "case_toml": case, **files}.items():
            (tmp_path / name.replace("_", ".")).write_bytes(content.encode() if isinstance(content, str) else content)
        return georel("drive", tmp_path / "case.toml", *flags, "--json", code=code).document

    return run


@pytest.mark.skipif(not SHARED.exists(), reason="needs the shared data")
def test_the_reference_table(drive):
    table = [
        (530132.11, 180070.52, 17.912, 0.048, -0.143),
        (530229.92, 180072.79, 9.784, 0.382, 4.337),
        (530231.45, 180092.73, 9.392, -0.288, -4.341),
        (530279.83, 180074.00, 4.520, -2.291, 0.579),
        (530289.68, 180065.71, 0.644, -0.541, 0.301),
    ]
    case = '[[bores]]\nname = "E"\ndiameter_m = 7.1\ntrough_width = 0.45\nvolume_loss_percent = 1\n'
    case += 'face_chainage_m = 300\nalignment = "alignment.csv"'
    flags = [word for row in table for word in ("--point", *row[:2])]
    points = drive(case, *flags, alignment_csv=(SHARED / "drive" / "alignment.csv").read_bytes())["points"]
    for point, row in zip(points, table, strict=True):
        medians = [point[key]["median"] for key in ("settlement_mm", "east_mm", "north_mm")]
        assert medians == pytest.approx(row[2:], rel=0.01, abs=0.02)


def drawing():
    document = ezdxf.new(units=6)
    space = document.modelspace()
    space.add_lwpolyline(CORNERS, close=True, dxfattribs={"layer": "HOUSES", "thickness": 9})
    space.add_text("Hall", dxfattribs={"insert": (1210, 2010)})
    space.add_polyline3d([(1000, 2000, 85), (1400, 2000, 85)], dxfattribs={"layer": "East"})
    document.write(stream := io.StringIO())
    return stream.getvalue()


def zipped_shapefile():
    parts = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts) as writer:
        writer.field("NAME", "C")
        writer.field("HEIGHT", "N", decimal=1)
        writer.poly([[*CORNERS[::-1], CORNERS[-1]]])
        writer.record("Hall", 9)
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for suffix, part in parts.items():
            archive.writestr(f"houses.{suffix}", part.getvalue())
    return stream.getvalue()


def geojson(corners):
    geometry = {"type": "Polygon", "coordinates": [[*corners, corners[0]]]}
    return json.dumps({"features": [{"geometry": geometry, "properties": {"Name": "Hall", "Height (m)": 9}}]})


def table(corners):
    return "Building;Easting;Northing;Height (m)\n" + "".join(f"Hall;{e};{n};9,0\n" for e, n in corners)


def test_every_kind_of_file_gives_the_same_drive(drive):
    (expected,) = drive(LOGGED + BUILDING)["assets"]
    assert (expected["distance_m"], expected["reached"]) == (100, day(20).isoformat())
    assert expected["now"]["value"] == 0
    assert 0.5 < expected["worst"]["value"] < 1
    files = {"h_dxf": drawing(), "h_zip": zipped_shapefile(), "h_geojson": geojson(CORNERS), "h_csv": table(CORNERS)}
    from_drawing = BORE + 'alignment = "h.dxf"\nground_level_m = 100\nprogress = "rings.csv"\n'
    for name in files:
        case = f'{from_drawing}[[buildings]]\nfile = "{name.replace("_", ".")}"\nlayer = "Houses"'
        (asset,) = drive(case, **files)["assets"]
        assert (asset["name"], asset["worst"]["value"]) == (
            "Hall",
            pytest.approx(expected["worst"]["value"], abs=0.002),
        )


@pytest.mark.parametrize(
    ("files", "row", "words"),
    [
        ({"alignment_csv": ALIGNMENT.replace("200,1200,", "200,1260,")}, 4, "gap"),
        ({"alignment_csv": ALIGNMENT.replace("200,1200,2000", "200,,2000")}, 4, "gap"),
        ({"alignment_csv": ALIGNMENT.replace("300,1300,", "300,1100,")}, 5, "reverses"),
        ({"alignment_csv": ALIGNMENT.replace("300,1300,", "150,1150,")}, 5, "reverses"),
        ({"alignment_csv": ALIGNMENT.replace("1100,2000,85", "1100,2000,98")}, 3, "above the ground"),
        ({"rings_csv": RINGS.replace(",60,", ",45,")}, 8, "runs backwards"),
        ({"h_csv": table([CORNERS[i] for i in (0, 1, 3, 2)])}, 3, "crosses itself"),
        ({"h_csv": table([(-0.12, 51.5), (-0.1203, 51.5), (-0.1203, 51.5002)]).replace(".", ",")}, 2, "longitudes"),
    ],
)
def test_a_flaw_names_its_file_and_its_row(drive, files, row, words):
    error = drive(LOGGED + '[[buildings]]\nfile = "h.csv"', code=2, **{"h_csv": table(CORNERS), **files})["error"]
    assert error["file"].endswith(next(iter(files)).replace("_", "."))
    assert error["row"] == row
    assert words in error["message"]


def test_times_give_the_faces_and_the_results_go_out(drive, georel, tmp_path):
    def readings(heading, when):
        return f"east_m,north_m,settlement_mm,{heading}\n" + "".join(
            f"1060,{2000 + x},{-mm},{when}\n" for x, mm in ((0, 9), (5, 7), (-9, 4))
        )

    outs = [word for suffix in ("geojson", "dxf", "xlsx") for word in ("--out", tmp_path / f"out.{suffix}")]
    flags = ("--readings", tmp_path / "r.csv", "--layout", 2, "--layout-out", tmp_path / "layout.csv")
    by_face = drive(LOGGED + BUILDING, *flags, r_csv=readings("face_chainage_m", 85))
    assert drive(LOGGED + BUILDING, *flags, *outs, r_csv=readings("time", day(8.5))) == by_face
    assert by_face["volume_loss"][12]["percent"]["high"] < 0.9
    kinds = {each["properties"]["kind"] for each in json.loads((tmp_path / "out.geojson").read_text())["features"]}
    assert kinds == {"bore", "contour", "building"}
    assert {"BUILDING", "SETTLEMENT_5MM"} <= {
        each.dxf.layer for each in ezdxf.readfile(tmp_path / "out.dxf").modelspace()
    }
    assert CalamineWorkbook.from_path(tmp_path / "out.xlsx").get_sheet_by_name("Assets").to_python()[1][0] == "Hall"
    site = Driver(georel, tmp_path)
    site("register", tmp_path / "layout.csv")
    placed = {status.entry.settings.x_m for status in statuses(site.store)[1]}
    assert placed == {each["east_m"] for each in by_face["layout"]}


def test_a_kept_drive_follows_the_ring_log_the_points_and_the_works(georel, tmp_path):
    site = Driver(georel, tmp_path)
    site.file(ALIGNMENT, "alignment.csv")
    site.add(RINGS, name="rings.csv")
    case = BORE + 'alignment = "alignment.csv"\nring_log = "rings"\n' + BUILDING + "strain_limit_percent = 0.3\n"
    site("works", site.file(case, "case.toml"), "--keep", "Drive")

    def finding():
        (row,) = site("status")["analyses"]
        return row["probability"]["value"], row["over_limit"]

    assert finding() == (0, False)
    site.register("name,kind,east_m,north_m,asset\nS1,levelling,1205,2000,\nS2,levelling,1205,2006,Hall\n")
    site("levels", "Hall", "--group", "--value", 50)
    site.add("Point,Date,Level (m)\n" + f"S1,{day(5)},100\nS2,{day(5)},100\nS1,{day(26)},99.890\nS2,{day(26)},99.930\n")
    site.add(RINGS + f"200,{day(26)},260,900\n", name="rings.csv")
    assert finding() == (pytest.approx(1, abs=0.3), True)
    assert sorted(alarm["cause"] for alarm in site.alarms()) == ["analysis", "size"]
    site("works", site.file(case.replace("0.3\n", "3\n"), "case.toml"))
    assert finding() == (0, False)


def test_the_straight_tunnel_warns_of_a_building_far_from_every_reading(georel, tmp_path):
    (tmp_path / "r.csv").write_text("x_m,y_m,face_m,settlement_mm\n0,400,300,20\n")
    (tmp_path / "t.toml").write_text(georel("example", "tunnel").stdout, encoding="utf-8")
    warnings = georel(
        "tunnel", tmp_path / "t.toml", "--readings", tmp_path / "r.csv", "--no-passage", "--json"
    ).document["warnings"]
    assert any("A: far from every reading" in warning for warning in warnings)


def test_a_ring_log_may_repeat_its_unit_and_must_have_a_chainage():
    log = progress_in("rings.csv", RINGS.replace("\n", "\n-,,m,kN\n", 1).encode(), ReadOptions(), "A")
    assert [chainage for _, chainage in log] == list(range(0, 101, 10))
    with pytest.raises(InputError, match="chainage"):
        progress_in("rings.csv", f"Date,Ring,Chainage (m)\n{day(0)},1,\n{day(1)},2,\n".encode(), ReadOptions(), "A")


def test_the_pack_gives_a_building_ahead_the_probability_that_is_to_come(georel, tmp_path):
    site = Driver(georel, tmp_path)
    site.add(RINGS, name="rings.csv")
    site.file(ALIGNMENT, "alignment.csv")
    case = BORE + 'alignment = "alignment.csv"\nface_chainage_m = 50\n' + BUILDING + "strain_limit_percent = 0.001\n"
    site("works", site.file(case, "case.toml"), "--keep", "Drive")
    snapshot = take_snapshot(site.store, None)
    assert "over 99.9 % to come" in answers(snapshot)["What is forecast"]
    assert "1 open alarm" in snapshot.overall
    assert "Over 50 %" in [trace.name for trace in plan_of(snapshot).data]


def test_a_row_of_units_that_contradicts_its_heading_is_refused():
    with pytest.raises(InputError, match=r"row 2.*is in m, but this row says ft"):
        progress_in("rings.csv", RINGS.replace("\n", "\n-,,ft,kN\n", 1).encode(), ReadOptions(), "A")
