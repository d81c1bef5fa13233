"""From a section's piezometers to its probability, by command and in a site."""

import ezdxf
import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from georel_core import open_site, run
from georel_core.models.slope_section.model import SectionModel
from georel_core.readers import ReadOptions
from georel_core.readers.cases import write_case
from georel_core.readers.geometry.sections import section_lines
from georel_core.readers.geometry.tables import read_outlines
from tests.slope.sections import UNCERTAIN, WET, soil

LOW, HIGH = [(0, 0), (20, 0), (44, 4), (80, 5)], [(0, 0), (20, 0), (44, 10), (80, 11)]
TIPS = [
    {"name": "PZ-1", "x_m": 44, "tip_level_m": 1, "reads": "elevation"},
    {"name": "PZ-2", "x_m": 32, "tip_level_m": -1, "pressure": "gauge"},
]


def one_unknown(mean):
    """Only the lower soil's friction is random, so at any water the slope slides under one angle."""
    lower = WET.soils[1].but(friction_deg={"dist": "normal", "mean": mean, "sd": 2})
    return WET.but(
        section=WET.section.but(water_m=LOW, water_high_m=HIGH), soils=[WET.soils[0], lower], piezometers=TIPS
    )


def exact(level_m, mean):
    def margin(angle):
        case = one_unknown(angle)
        return SectionModel.of(case).at_means(False, (level_m - 4) / 6).factor - 1

    return norm.cdf(brentq(margin, 10, 30, xtol=1e-3), mean, 2)


def test_the_command_takes_a_section(georel, tmp_path):
    (file := tmp_path / "case.toml").write_bytes(write_case(WET))
    fixed = georel("slope", file, "--json").document
    assert fixed["prior"] is None
    assert fixed["factor_of_safety"] == pytest.approx({"bishop": 1.123, "spencer": 1.122}, abs=0.01)
    assert "for an infinite slope" in georel("slope", file, "--slip-level", 3, code=2).stderr
    file.write_bytes(write_case(UNCERTAIN))
    assert georel("slope", file, "--samples", 20_000, "--json").document["prior"]["value"] == pytest.approx(
        0.16, abs=0.01
    )
    assert run(file, samples=500).to_dict() == georel("slope-section", file, "--samples", 500, "--json").document


@pytest.mark.parametrize(("mean", "levels", "tolerance"), [(20, (6, 7.5, 9), 0.15), (27, (9, 9.7), 0.5)])
def test_the_curve_against_exact_conditioning(mean, levels, tolerance):
    found = run(one_unknown(mean).model_dump(), at=levels, samples=20_000).to_dict()
    assert ("subset" in found["band"]) == (mean == 27)
    for point in found["curve"]:
        assert point["probability"]["value"] == pytest.approx(exact(point["at"], mean), rel=tolerance)


def test_the_highest_piezometer_governs_and_a_load_test_is_counted_only_if_asked(tmp_path):
    file = tmp_path / "read.csv"
    file.write_text(f"Date,PZ-1 (m),PZ-2 (kPa)\n2026-01-01,8,{9.81 * 4}\n2026-02-01,6,{9.81 * 5.5}\n")
    case = one_unknown(20).model_dump()
    plain = run(case, readings=file, samples=20_000).to_dict()
    assert [day["height_m"] for day in plain["readings"]["daily"]] == pytest.approx([8, 9])
    assert any("3.0 m apart" in warning for warning in plain["warnings"])
    tested = run(case, readings=file, samples=20_000, stood_until="2026-01-15").to_dict()
    now, then = exact(9, 20), exact(8, 20)
    assert plain["readings"]["latest"]["probability"]["value"] == pytest.approx(now, abs=0.03)
    assert tested["readings"]["latest"]["probability"]["value"] == pytest.approx((now - then) / (1 - then), abs=0.03)
    assert any("having stood" in warning for warning in tested["warnings"])


def test_a_kept_section_follows_the_sites_piezometers(site, tmp_path):
    site.register("name,kind,elevation_m\nPZ-1,standpipe,12\n")
    site.add("Date,PZ-1 dip (m)\n2026-01-01,6\n")
    own = open_site(site.folder, by="Tester")
    case = one_unknown(20).but(piezometers=[{**TIPS[0], "reads": None}])
    own.keep(own.run(case.model_dump(), from_site=True, samples=5000), "Cutting")
    site.add("Date,PZ-1 dip (m)\n2026-01-02,3\n")
    (row,) = site("status")["analyses"]
    assert row["probability"]["value"] == pytest.approx(exact(9, 20), abs=0.05)
    assert row["summary"].startswith("The factor of safety is now")
    site.add("Date,PZ-1 dip (m)\n2026-01-03,0\n")
    (row,) = site("status")["analyses"]
    assert row["probability"] is None
    assert "above the curve, which has reached" in row["summary"]
    site("report", "--out", tmp_path / "report.pdf")


def test_lines_from_a_drawing_and_from_a_table(tmp_path):
    drawing = ezdxf.new(units=6)
    for start, end in (((20, 0), (44, 12)), ((0, 0), (20, 0))):
        drawing.modelspace().add_line(start, end, {"layer": "GROUND"})
    drawing.modelspace().add_lwpolyline([(0, -2), (44, 5)], dxfattribs={"layer": "Clay"})
    drawing.saveas(tmp_path / "section.dxf")
    drawn = section_lines("section.dxf", (tmp_path / "section.dxf").read_bytes(), ReadOptions())
    table = "Line;Offset (m);Level (m)\nGROUND;0;0\n;20;0\n;44;12\nClay;0;-2,0\n;44;5\n"
    typed = section_lines("section.csv", table.encode(), ReadOptions())
    assert drawn.keys() == typed.keys()
    assert all(np.array_equal(drawn[name], typed[name]) for name in drawn)


def test_a_case_that_cannot_give_a_curve_says_so(georel, tmp_path):
    (file := tmp_path / "case.toml").write_bytes(write_case(WET.but(soils=[soil("One", 19, 8, 30)], piezometers=TIPS)))
    assert "needs a piezometer" in georel("slope", file, "--at", 5, code=2).stderr


def test_a_name_that_is_spelt_two_ways_is_one_line_or_outline():
    table = b"Name,x (m),y (m)\n,m,m\nMILL,0,0\nMill,9,0\nmill.,9,5\n"
    assert {name: len(line) for name, line in section_lines("s.csv", table, ReadOptions()).items()} == {"MILL": 3}
    (outline,), _ = read_outlines("o.csv", table, ReadOptions())
    assert len(outline.points) == 3
    assert section_lines("s.csv", b"x,Level\nft,ft\n0,0\n10,5\n", ReadOptions())["The line"][1, 0] == pytest.approx(
        3.048
    )
