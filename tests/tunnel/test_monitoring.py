import numpy as np
import pytest
from pypdf import PdfReader

from georel_core import open_site
from georel_core.base import InputError
from georel_core.models.tunnel.case import Area, TunnelCase
from georel_core.models.tunnel.information import Outlook, entropy, soi_readings
from georel_core.models.tunnel.layout import propose
from georel_core.models.tunnel.search import value_points
from georel_core.readers import ReadOptions
from georel_core.readers.cases import read_case, write_case
from georel_core.readers.tunnel_tables import read_settlements, read_walls
from tests.site.conftest import Driver, point_file
from tests.tunnel.conftest import CUT, EXAMPLE, FIVE, TWIN, WALL, WHOLE

OUTLOOK = Outlook.of(WHOLE)


@pytest.fixture
def whole(tmp_path):
    (file := tmp_path / "case.toml").write_bytes(write_case(WHOLE))
    return file


def test_soi_gain_and_the_best_point(georel, whole):
    points = [(10, 10), (15, 15), (20, 20), (25, 25), (0, 20)]
    flags = [part for point in points for part in ("--at", *point)]
    found = georel("soi", whole, *flags, "--region", 10, 30, 10, 30, "--json").document
    assert [p["soi"] for p in found["points"][:4]] == pytest.approx([0.1381, 0.3125, 0.5481, 0.2174], rel=0.02)
    assert [p["information_gain"] for p in found["points"][::2]] == pytest.approx([0.0122, 0.0037, 0.3178], rel=0.02)
    assert found["best"] == pytest.approx({"x_m": 18.7, "y_m": 30, "soi": 0.6838}, rel=0.005)


def test_the_binned_map_equals_direct_sums():
    outlook = Outlook.of(TWIN, FIVE[:1])
    for point in np.array([[[3.0, 12]], [[22, 25]], [[-14, 5]]]):
        direct = outlook.response(point, soi_readings(TWIN.readings))[1].mean()
        assert outlook.at(point).soi[0] == pytest.approx(direct, rel=0.003)


@pytest.mark.parametrize("readings", [FIVE[:0], FIVE[3:4]])
@pytest.mark.slow
def test_the_routes_agree_near_the_trough(readings):
    points = np.array([(10.0, 10), (12, 14), (8, 3)])
    exact, sampled = (value_points(WHOLE, points, None, readings, sampling_seed=seed).values.soi for seed in (None, 1))
    np.testing.assert_allclose(sampled, exact, rtol=0.06, atol=0.01)


@pytest.mark.slow
def test_kriging_follows_the_exact_map():
    case, region = WHOLE.with_face(-3), Area(x_m=(9, 14), y_m=(8, 20))
    exact, kriged = (value_points(case, np.zeros((0, 2)), region, sampling_seed=seed) for seed in (None, 0))
    assert np.abs(kriged.values.soi - exact.values.soi).mean() < 0.08 * exact.values.soi.max()
    assert kriged.best[2] == pytest.approx(exact.best[2], rel=0.15)
    assert kriged.history


def test_soi_is_withheld_where_the_index_is_near_zero():
    found = value_points(CUT.with_face(-3.5), np.array([(0.0, 20)]))
    even = Outlook(
        CUT, found.outlook.known, found.outlook.split / found.outlook.split.sum(axis=(1, 2), keepdims=True) / 2
    )
    values = even.at(np.array([(0.0, 20)]))
    assert np.isnan(values.soi[0])
    assert values.gain_bits[0] > 0.1
    assert "meaningless" in even.warnings[0]


def test_a_layout_keeps_to_its_areas_and_its_gain_matches_a_double_integral():
    case = WHOLE.but(allowed=[{"x_m": (-15, 15), "y_m": (0, 30)}], keep_out=[{"x_m": (-3, 3), "y_m": (-99, 99)}])
    outlook = Outlook.of(case)
    chosen = propose(outlook, 3)
    points = np.array([(one.x_m, one.y_m) for one in chosen])
    assert case.allowed[0].holds(points).all()
    assert not case.keep_out[0].holds(points).any()
    predicted = (outlook.unit(points[:2])[:, :, None] * outlook.known.loss).reshape(2, -1)
    first, second = np.exp(
        -0.5 * ((np.arange(-12, 160, 1.0)[:, None, None] - predicted) / case.readings.sd_mm) ** 2
    ).swapaxes(0, 1)
    joint = np.array([(first * part) @ second.T for part in outlook.split.reshape(2, -1)]) / (2 * np.pi * 5)
    exact = entropy(joint.sum(axis=(1, 2))) - entropy(joint).sum()
    assert chosen[1].total_bits == pytest.approx(exact, abs=2 * chosen[1].gain_error_bits)
    assert chosen[0].gain_bits > chosen[1].gain_bits > chosen[2].gain_bits > 0
    with pytest.raises(InputError, match="room for only 1"):
        propose(OUTLOOK, 2, Area(x_m=(0, 1), y_m=(10, 11)))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_command_takes_readings_of_either_sign(georel, whole, tmp_path, sign):
    file = tmp_path / "readings.csv"
    np.savetxt(file, FIVE * [1, 1, 1, sign], "%g", ",", header="x_m,y_m,face_m,settlement_mm", comments="")
    found = georel("tunnel", whole, "--readings", file, "--json").document
    (building,) = found["buildings"]
    assert (building["prior"]["value"], building["posterior"]["value"]) == pytest.approx((0.1233, 0.3970), rel=0.002)
    assert ("negative" in found["notes"][0]) == (sign < 0)


def test_the_example_runs_and_mixed_signs_are_a_question(georel, tmp_path):
    (case := tmp_path / "case.toml").write_text(georel("example", "tunnel").stdout)
    assert "21 %" in georel("tunnel", case).stdout
    (file := tmp_path / "r.csv").write_text("x_m,y_m,face_m,settlement_mm\n0,20,0,30\n0,25,0,-30\n")
    assert "--sign" in georel("tunnel", case, "--readings", file, code=3).stderr


@pytest.mark.parametrize(
    ("old", "new", "field"),
    [
        ("axis_depth_m = 23\nface", "axis_depth_m = 5\nface", "axis_depth_m"),
        ("sd = 0.06", "sd = -0.06", "tunnel.trough_width.sd"),
        ("height_m", "hieght_m", "hieght_m: unknown key"),
        ('"lognormal", mean = 0.4, sd = 0.16', '"normal", mean = 0.4, sd = 0.3', "volume_loss_percent"),
        ("[41.345, 20.165]", "[0, 0]", "end_m"),
        ("face_m = 0", "face_m = nan", "face_m"),
        ("[damage]", "[damage", "line"),
    ],
)
def test_an_impossible_case_names_its_field(georel, tmp_path, old, new, field):
    (file := tmp_path / "case.toml").write_text(EXAMPLE.read_text().replace(old, new))
    message = georel("tunnel", file, code=2).stderr
    assert field in message
    assert "case.toml" in message


def test_tables_and_case_files():
    text = b"Site 4\n\nSettlement (cm);Face;X;Y\n;m;m;m\n3,6;10;0;20\nNAN;0;1;1\n"
    rows, notes = read_settlements("r.csv", text, ReadOptions())
    assert rows.tolist() == [[0, 20, 10, 36]]
    assert "row 6" in notes[0]
    walls = read_walls(
        "w.csv", b"Name,Start x (m),start_y_m,end_x_m,end_y_m,Height (ft)\nN,0,1,2,3,10\n", ReadOptions()
    )
    assert walls == [{"name": "N", "start_m": (0, 1), "end_m": (2, 3), "height_m": pytest.approx(3.048)}]
    assert read_case(TunnelCase, "c.toml", write_case(TWIN)) == TWIN


def test_rows_of_units_and_totals():
    head = b"name,start_x_m,start_y_m,end_x_m,end_y_m,height,limit\n,m,m,m,m,ft,%\nA,0,1,2,3,10,0.1\nB,0,1,2,4,20,0.1\n"
    for last, count in ((b"Total,0,2,4,7,30,0.2", 2), (b"Total garage,0,2,4,7,12,0.1", 3)):
        walls = read_walls("w.csv", head + last, ReadOptions())
        assert len(walls) == count
        assert walls[0]["height_m"] == pytest.approx(3.048)
    for rows, cause in ((b"m,m,m,cm\n0,1,2,3", "row 2: .* says cm"), (b"0,1,2,\n", "has no values")):
        with pytest.raises(InputError, match=cause):
            read_settlements("r.csv", b"x_m,y_m,face_m,settlement_mm\n" + rows, ReadOptions())


def test_a_site_gives_readings_and_keeps_the_buildings(georel, tmp_path):
    site = Driver(georel, tmp_path)
    site.add(point_file([-0.1, -3.5], heading="Settlement (cm)"))
    site.add(point_file([1], "P2"))
    site("instrument", "P1", "--position", 0, 20)
    opened = open_site(site.folder)
    result = opened.run(EXAMPLE, from_site=True)
    assert result.readings.tolist() == [[0, 20, 0, 35]]
    assert result.warnings == ["Left out, for want of a position, a unit of length or readings: P2."]
    far = WALL.but(name="Far", start_m=(60, 0), end_m=(80, 0))
    for case in (CUT.but(buildings=(far.but(name="Gone"),)), CUT.but(buildings=(WALL, far))):
        opened.keep(opened.run(case.model_dump(), from_site=True), "Drive 1")
    rows = site("status")["analyses"]
    assert {row["name"]: row["over_limit"] for row in rows} == {"Drive 1: A": True, "Drive 1: Far": False}
    site("report", "--out", file := tmp_path / "r.pdf")
    assert "Drive 1: A" in PdfReader(file).pages[0].extract_text()
