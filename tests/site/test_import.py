import numpy as np
import pytest

from georel_core.site import uploads
from georel_core.site.casings import load_casing
from georel_core.site.originals import kept_file
from georel_core.site.setup import setup_of
from tests.helpers import DEPTH, day, raw_file, raw_rows
from tests.site.conftest import BULGE, point_file, wall_file


def counts(document):
    return document["added"], document["unchanged"]


def surveys(site, name="W1"):
    return load_casing(site.store, setup_of(site.store).named(name))[0].surveys


def test_only_what_is_new_is_added_and_the_bytes_are_kept(site):
    first = wall_file({0: 0 * BULGE, 1: 0.5 * BULGE})
    assert counts(site.add(first)) == (2, 0)
    assert counts(site.add(first)) == counts(site.add(first, name="copy of it.csv")) == (0, 2)
    assert counts(site.add(wall_file({1: 0.5 * BULGE, 2: BULGE}, "w-01"))) == (1, 1)
    status = site.status()
    assert status["name"] == "W1"
    assert status["readings"] == 3
    assert status["value"] == 30
    assert status["rate_per_day"] == 15
    assert kept_file(site.store, uploads.uploads_of(site.store)[-1].sha256).decode().splitlines() == first.splitlines()


@pytest.mark.parametrize(("answer", "value", "readings"), [("keep", 2, 2), ("replace", 5, 2), ("both", 5, 3)])
def test_a_conflict_is_a_question_that_is_asked_once(site, answer, value, readings):
    site.add(point_file([1, 2]))
    asked = site.add(point_file({1: 5}), code=3)
    assert "gives 5 where 2 is stored" in asked["questions"][0]["message"]
    assert asked["added"] == 0
    site.add(point_file({1: 5}), "--conflict", answer)
    assert site.status()["value"] == value
    assert site.status()["readings"] == readings
    assert counts(site.add(point_file({1: 5, 2: 6}))) == (1, 1)


def test_replacing_a_survey_can_be_undone(site):
    site.add(wall_file({0: BULGE}))
    site.add(wall_file({0: 2 * BULGE}), "--conflict", "replace")
    assert site.status()["value"] == 60
    assert site.status()["readings"] == 1
    site("undo", site("history")["changes"][0]["id"], "--why", "Wrong file")
    assert site.status()["value"] == 30
    assert site.status()["readings"] == 1


def test_fifty_files_each_whole_or_not_at_all(site):
    site.add(point_file([1], "P0"))
    files = [site.file(wall_file({0: BULGE}, f"W{i}"), f"W{i}.csv") for i in range(47)]
    files.insert(5, site.file(wall_file({0: BULGE, 1: BULGE}, "X").replace(",29.5,", ",oops,"), "bad.csv"))
    files.insert(9, site.file(point_file([1], "NEW") + f"P0,{day(0)},7\n", "clash.csv"))
    result = site("import", *files, site.files / "missing.csv", code=2)
    assert result["added"] == 47
    assert len(result["failed"]) == 2
    assert len(result["questions"]) == 1
    assert "bad.csv, row 60" in result["failed"][0]["message"]
    assert {status["name"] for status in site("status")["instruments"]} == {"P0", *(f"W{i}" for i in range(47))}


def test_tomorrows_file_needs_no_answers(site):
    text = "Date;Depth;Displacement\n{0};1;{1}\n{0};2;0\n"
    site.add(text.format("25/03/2026", "1,5"), name="export_2026-03-25.csv", code=3)
    site.add(
        text.format("25/03/2026", "1,5"),
        "--unit",
        "cm",
        "--depth-unit",
        "m",
        "--name",
        "N",
        name="export_2026-03-25.csv",
    )
    site.add(text.format("03/04/2026", "1,625"), name="export_2026-04-03.csv")
    status = site.status()
    assert status["name"] == "N"
    assert status["time"] == "2026-04-03T00:00:00"
    assert status["value"] == 16.25
    assert (
        site.add(text.format("25/04/2026", "2"), name="stranger.csv", code=3)["questions"][0]["flag"] == "--depth-unit"
    )


def test_each_casing_keeps_its_own_probe_constant(site):
    def raw(name, n, constant):
        return raw_file(raw_rows(n * BULGE, constant=constant), day(n), name, constant="").replace(
            "Probe constant,\n", ""
        )

    for name, constant in (("A1", 20_000), ("A2", 25_000)):
        site.add(raw(name, 0, constant), "--probe-constant", constant)
    for name, constant in (("A1", 20_000), ("A2", 25_000)):
        site.add(raw(name, 1, constant))
        assert surveys(site, name)[1].a_mm.max() == pytest.approx(30, abs=1e-3)
    site.add(raw("A3", 0, 20_000), code=3)


def test_one_file_name_for_two_instruments_is_a_question(site):
    for n, name in enumerate("AB"):
        site.add(f"Date,Load (kN)\n{day(n)},{n}\n", "--name", name)
    assert site.add(f"Date,Load (kN)\n{day(3)},5\n", code=3)["questions"][0]["choices"] == ["A", "B"]


def test_an_undated_survey_is_asked_about_every_time(site):
    text = "Hole,W\nDepth (m),A (mm)\n1,{}\n2,0\n"
    site.add(text.format(1), "--time", "2026-01-01")
    assert site.add(text.format(2), code=3)["questions"][0]["flag"] == "--time"


def test_an_earlier_raw_survey_that_arrives_late_becomes_the_baseline(site):
    for n in (2, 1, 0):
        site.add(raw_file(raw_rows(n / 2 * BULGE), day(n), "W1"))
    assert site.status()["value"] == pytest.approx(30, abs=1e-3)


def test_a_logger_file_that_starts_later_keeps_the_first_baseline(site):
    head = "Time,Tilt_A_1 (sin),Tilt_A_2 (sin),Tilt_A_3 (sin)\n"
    site.add(head + "2026-01-01,0.01,0.02,0.03\n", "--gauge-length", 2, "--name", "I")
    site.add(head + "2026-01-02,0.01,0.021,0.03\n")
    assert site.status()["value"] == pytest.approx(2)


def test_a_unit_of_another_quantity_is_refused(site):
    site.add(point_file([1]))
    assert "in kPa" in site.add(point_file({1: 2}, heading="Pressure (kPa)"), code=2)["failed"][0]["message"]


def test_awkward_logger_files(site):
    head = '"TOA5","PZ9","CR1000"\n"TIMESTAMP","RECORD","Pressure","Temp"\n"TS","RN","kPa","DegC"\n"","","Smp","Smp"\n'
    assert counts(site.add(head)) == (0, 0)
    rows = ['"2026-11-01 01:30:00",1,50,9', '"2026-11-01 01:30:00",2,51,9', '"2026-11-01 02:00:00",3,"NAN",9']
    result = site.add(head + "\n".join([*rows, '"2026-11-01 02:30:00",4,-9999,9', '"2026-11-01 03:00:00",5,5']))
    assert counts(result) == (2, 0)
    assert any("cut short" in note for note in result["notes"])
    assert site.status()["value"] == 51
    assert site.status()["state"] == "unreadable"
    site.add(head + "\n".join([*rows, '"2026-11-01 02:30:00",4,52,9', '"2026-11-01 03:00:00",5,53,9']))
    assert site.status()["value"] == 53
    assert site.status()["readings"] == 4
    assert site.status()["state"] == "no levels"


@pytest.mark.parametrize("change", [1.5, -2.0])
@pytest.mark.parametrize("raw", [True, False])
def test_a_new_top_leaves_the_history_at_each_elevation(site, change, raw):
    def text(n, scale, raised):
        depth = np.arange(0.5 - raised, 30.1, 0.5)  # below the first top
        movement = scale * 30 * np.exp(-(((depth - 12) / 3) ** 2))
        if not raw:
            return wall_file({n: movement}, depth=depth + raised)
        rows = raw_rows(movement, depth)
        rows[:, 0] += raised
        return raw_file(rows, day(n), "W1")

    for n, scale in enumerate((0, 0.5)):
        site.add(text(n, scale, 0))
    before = surveys(site)[1]
    site("casing", "W1", "--from", day(2), "--top-change", change)
    for n, scale in ((2, 0.5), (3, 1)):
        site.add(text(n, scale, change))
    _, old, same, new = surveys(site)
    np.testing.assert_array_equal([old.depth_m, old.a_mm], [before.depth_m, before.a_mm])
    np.testing.assert_allclose(same.a_mm, np.interp(same.depth_m, old.depth_m, old.a_mm), atol=2e-3)
    status = site.status()
    assert new.depth_m[0] == 0.5 - change
    assert status["depth_m"] == 12
    assert status["checks"] == []
    assert status["value"] == pytest.approx(30, abs=2e-3)


def test_a_file_of_elevations_needs_no_word_of_an_extension(site):
    site.add("Hole,Date,Elevation (m),A (mm)\nW1,2026-01-01,100,4\nW1,2026-01-01,99,0\n")
    site.add("Hole,Date,Elevation (m),A (mm)\nW1,2026-01-02,101.5,4\nW1,2026-01-02,100,5\nW1,2026-01-02,99,0\n")
    assert site.status()["depth_m"] == 0
    assert site.status()["rate_per_day"] == 1


def test_movement_carries_forward_through_a_replacement(site):
    site.add(wall_file({0: 0 * BULGE, 1: BULGE}))
    site("levels", "W1", "--value", 48)
    crooked = 50 * np.sin(DEPTH / 4)
    assert "baseline" in site.add(raw_file(raw_rows(crooked), day(2), "W1"), code=2)["failed"][0]["message"]
    site("casing", "W1", "--from", day(2), "--new-baseline")
    for n, extra in ((2, 0), (3, 0.5)):
        site.add(raw_file(raw_rows(crooked + extra * BULGE), day(n), "W1"))
    np.testing.assert_allclose([s.a_mm for s in surveys(site)[2:]], [BULGE, 1.5 * BULGE], atol=2e-3)
    # Two surveys' errors add up: 3 mm short of the limit, against an sd of √2 × 2.45 mm.
    assert site.status()["exceedance"]["value"] == pytest.approx(0.19, abs=0.03)


def test_a_folder_of_real_files(site, shared):
    assert counts(site("import", shared / "probe", "--probe-constant", 25_000)) == (12, 0)
    piezometers = shared / "field" / "piezometer"
    result = site(
        "import",
        piezometers / "pz_b06_feet_newest_first.csv",
        piezometers / "diver_b29d.mon",
        "--column",
        "Elevation H₂O",
    )
    assert counts(result) == (9437 + 4019, 0)
    by_name = {status["name"]: status for status in site("status")["instruments"]}
    assert by_name["W1"]["value"] == pytest.approx(30.04, abs=0.02)
    assert "lifted out" in by_name["ff_b29d"]["reasons"][0]
