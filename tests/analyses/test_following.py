"""A kept analysis follows the site, with no page open."""

import gzip
import tomllib
from pathlib import Path

import numpy as np
import pytest
from pypdf import PdfReader

import georel_core
from georel_core.analyses.frame.following import analysis_rows
from georel_core.analyses.frame.keeping import inputs_of
from georel_core.base import InputError
from georel_core.site import edits, schema
from georel_core.site.database import Site
from georel_core.site.kept import read_standings
from georel_core.site.settings import Stages
from georel_core.site.setup import analyses_of
from tests.conftest import ROOT
from tests.helpers import day, stored_samples
from tests.site.conftest import AUTHOR, BULGE, point_file, wall_file
from tests.tunnel.conftest import EXAMPLE, FIVE

DATA = ROOT / "data"
FORMAT_1 = Path(__file__).parents[1] / "site" / "formats" / "1-analyses.georel.gz"


def report_text(site, tmp_path):
    site("report", "--out", tmp_path / "report.pdf")
    return " ".join(" ".join(page.extract_text() for page in PdfReader(tmp_path / "report.pdf").pages).split())


def as_stored(site):
    """The one kept analysis's probability on the disk, read without bringing it up to date."""
    with site.store.read() as db:
        (standing,) = read_standings(db).values()
    return standing.outcome.findings[0].probability.value


def from_a_table(settlement_mm, face_m=0, y_m=20):
    reading = {"x_m": 0, "y_m": y_m, "face_m": face_m, "settlement_mm": settlement_mm}
    case = tomllib.loads(EXAMPLE.read_text(encoding="utf-8"))
    case["tunnel"]["face_m"] = face_m
    return pytest.approx(georel_core.run(case, table=[reading], passage=False).now.any.damage.value)


@pytest.fixture
def drive(site, own_site):
    site.add(point_file([0, 20]))
    site("instrument", "P1", "--position", 0, 20)
    own_site.keep(own_site.run(EXAMPLE, from_site=True, passage=False), "Drive")
    return own_site


def test_an_import_a_rejection_and_a_correction_each_work_it_out_again(site, drive):
    assert as_stored(site) == from_a_table(20)
    site.add(point_file({2: 30, 3: 45}))
    assert as_stored(site) == from_a_table(45)
    assert drive.history("Drive")["probability"].tolist() == [from_a_table(mm) for mm in (20, 30, 45)]
    assert drive.history("Drive")["time"].tolist() == [day(1), day(2), day(3)]
    site("review", "P1", "rejected", "--from", day(3), "--why", "The stud was knocked")
    assert as_stored(site) == from_a_table(30)
    assert drive.history("Drive")["probability"].tolist() == [from_a_table(mm) for mm in (20, 30)]
    site("instrument", "P1", "--position", 0, 10)
    assert as_stored(site) == from_a_table(30, y_m=10)
    site("undo", site("history")["changes"][0]["id"], "--why", "It was right")
    assert as_stored(site) == from_a_table(30)


def test_a_point_that_is_added_later_counts(site, drive):
    site.add(point_file([0, 12], "P2"))
    site("instrument", "P2", "--position", 8, 15)
    assert "given 2 readings" in drive.analyses()["summary"][0]


def test_it_follows_a_logged_face(site, drive):
    site.add(point_file({0: 10, 1: 0}, "Face", "Reading (m)"))
    drive.keep(drive.run(EXAMPLE, from_site=True, face_from="Face", passage=False), "Drive")
    site.add(point_file({2: -6}, "Face", "Reading (m)"))
    site.add(point_file({2: 33}))
    assert as_stored(site) == from_a_table(33, face_m=-6)


def test_a_client_sees_what_the_accepted_readings_give(site, drive):
    drive.review("P1", "accepted")
    site.add(point_file({2: 45}))
    (row,) = analysis_rows(Site(site.folder, guard=lambda: "client"))
    assert row.probability.value == from_a_table(20)
    assert as_stored(site) == from_a_table(45)


def test_its_section_has_its_inputs_charts_and_assumptions(site, drive, tmp_path):
    drive.keep(drive.run(EXAMPLE, from_site=True), "Drive")
    site.add(point_file({2: 45}))
    text = report_text(site, tmp_path)
    for part in ("Diameter (m) 12", "lognormal 0.3 sd 0.06", "Gaussian greenfield trough"):
        assert part in text
    site("report", "--out", tmp_path / "report.html")
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "With the readings" in html
    assert drive.figures()["Drive (tunnel damage)"].layout.title.text in html


def test_two_kinds_share_a_name(site, drive):
    drive.keep(drive.run(DATA / "slope.toml", samples=20_000), "Drive")
    assert sorted(drive.analyses()["method"]) == ["slope stability", "tunnel damage"]


def test_a_wall_follows_its_casing(site, own_site):
    site.add(wall_file({0: 0 * BULGE, 1: 0.5 * BULGE}))
    own_site.keep(own_site.run(analysis="wall", casing="W1", limit=30), "Revised limit")
    assert as_stored(site) < 1e-4
    site.add(wall_file({2: BULGE}))
    assert as_stored(site) == pytest.approx(0.5, abs=0.15)
    assert own_site.analyses()["over_limit"].all()


def test_an_excavation_follows_a_survey_whose_stage_is_known_and_is_otherwise_out_of_date(site, own_site, tmp_path):
    (runs,) = stored_samples("excavation")
    depth_m = np.arange(1, 70) * 0.5

    def surveyed(days, stage):
        mm = np.interp(depth_m, runs.depth_m, runs.deflection_mm[1999, stage - 1])
        site.add(wall_file({days: mm - mm[-1]}, depth=depth_m))

    surveyed(0, 4)
    own_site.keep(own_site.run(DATA / "excavation.toml", casing="W1", stage=4), "Box")
    assert "stage 4" in own_site.analyses()["summary"][0].lower()
    surveyed(9, 6)
    row, _ = site("status")["analyses"]
    assert row["probability"] is None
    assert row["out_of_date_since"] is not None
    assert "Out of date since" in report_text(site, tmp_path)
    edits.set_stages(site.store, Stages(stages=[{"name": "Dig 6", "start": day(8), "dig_depth_m": 17.3}]), AUTHOR)
    row, _ = site("status")["analyses"]
    assert row["out_of_date_since"] is None
    assert "stage 6" in row["summary"].lower()


def test_one_that_needs_a_long_run_is_out_of_date_until_its_readings_are_back(site, own_site):
    site.add(point_file([20]))
    point = {"point": "P1", "offset_m": 0, "error_mm": 2}
    own_site.keep(own_site.run(DATA / "back-analysis.toml", points=[point]), "Portal")
    (kept,) = site("status")["analyses"]
    site.add(point_file({1: 104}))
    (row,) = site("status")["analyses"]
    assert row["probability"] is None
    assert row["summary"].startswith("Out of date since")
    site.add(point_file({2: 105}))
    assert site("status")["analyses"][0]["out_of_date_since"] == row["out_of_date_since"]
    site("review", "P1", "rejected", "--from", day(1), "--to", day(3), "--why", "Another stud")
    assert site("status")["analyses"][0]["probability"] == kept["probability"]


@pytest.fixture
def format_1(site, tmp_path):
    """A backup of a synthetic site in which the release of format 1 kept one analysis of each kind."""
    (file := tmp_path / "old.georel").write_bytes(gzip.decompress(FORMAT_1.read_bytes()))
    site("restore", file)
    return site


def test_analyses_of_format_1_keep_their_figures_and_open_with_their_cases(format_1, tmp_path):
    rows = {row["name"]: round(row["probability"]["value"], 4) for row in format_1("status")["analyses"]}
    assert rows == {
        "Cut: sliding": 0.0151,
        "Drive: A": 0.2086,
        "Own drive: A": 0.9897,
        "Own drive: Far": 0,
        "Pit: settlement": 0,
        "Portal: ground": 1,
        "Terrace: A": 0.0949,
        "Terrace: B": 0.0543,
        "W1 what-if": 0.0005,
    }
    with format_1.store.read() as db:
        assert db.execute("PRAGMA user_version").fetchone()[0] == schema.FORMAT_VERSION
    inputs = {kept.name: inputs_of(kept) for kept in analyses_of(format_1.store).values()}
    _, case, options = inputs["Own drive"]
    assert [building.name for building in case.buildings] == ["A", "Far"]
    assert [list(dict(row).values()) for row in options.table] == FIVE.tolist()
    text = report_text(format_1, tmp_path)
    assert all(name in text for name in inputs)


@pytest.mark.parametrize(
    ("name", "kept_as", "answer"),
    [
        ("tunnel", "Own drive", "Given 5 readings"),
        ("slope", "Cut", "3.00 m above the slip surface"),
        ("buildings", "Terrace", "strains A past 0.05 % is 9 %"),
        ("back-analysis", "Portal", "This case has not been run yet"),
        ("excavation", "Pit", "these values of the example"),
        (
            "wall",
            "W1 what-if",
            "W1 reads 59.91 mm at 12 m on 18 Jan 2026, under its limit; "
            "the probability that the true movement exceeds 70 mm",
        ),
    ],
)
def test_each_opens_on_its_page(format_1, own_site, visitor, name, kept_as, answer):
    format_1("levels", "W1", "--value", 55)
    (key,) = (key for key, kept in analyses_of(format_1.store).items() if kept.name == kept_as)
    assert answer in visitor.open(name, kept=key).text


def test_they_follow_the_site_or_say_that_they_cannot(format_1):
    format_1.add("Date,PZ-1 water level (m)\n2026-01-03,48\n")
    format_1.add(wall_file({9: np.linspace(70, 0, 70)}, depth=np.arange(1, 71) * 0.5))
    rows = {row["name"]: row for row in format_1("status")["analyses"]}
    assert rows["Cut: sliding"]["probability"]["value"] == pytest.approx(0.216, abs=0.01)
    assert rows["Pit: settlement"]["probability"] is None


def test_keeping_one_of_them_again_replaces_it_and_can_be_undone(format_1, own_site):
    before = format_1("status")["analyses"]
    last_change = format_1("history")["changes"][0]["id"]
    own_site.keep(own_site.run(EXAMPLE, passage=False), "Own drive")
    assert [name for name in own_site.analyses()["name"] if name.startswith("Own")] == ["Own drive: A"]
    for change in format_1("history")["changes"]:
        if change["id"] > last_change:
            format_1("undo", change["id"], "--why", "A mistake")
    assert format_1("status")["analyses"] == before


def test_a_result_with_no_probability_is_not_kept(own_site):
    with pytest.raises(InputError, match="no probability"):
        own_site.keep(own_site.run(DATA / "plan.toml"), "Plan")
