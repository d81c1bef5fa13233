import pytest

from georel_core.base.tables import to_csv
from tests.conftest import QCX04


def test_read(georel):
    (casing,) = georel("read", QCX04, "--json").document["instruments"]
    (survey,) = casing.pop("surveys")
    assert casing == {"name": "qcx04", "kind": "inclinometer"}
    assert (survey["time"], survey["b_mm"], len(survey["depth_m"]), max(survey["a_mm"])) == (None, None, 86, 73.35)
    assert "73.35 mm at 18.5 m" in georel("read", QCX04).stdout


def test_wall(georel):
    flags = "--limit", 73.5, "--window", 10.875, 32.625, "--time", "2019-05-01", "--monte-carlo"
    (survey,) = georel("wall", QCX04, *flags, "--json").document["instruments"][0]["surveys"]
    assert (survey["time"], survey["max_mm"], survey["max_depth_m"]) == ("2019-05-01T00:00:00", 73.35, 18.5)
    assert survey["exceedance"]["low"] < survey["exceedance"]["value"] < survey["exceedance"]["high"]
    assert survey["first_passage"]["l_me"] == pytest.approx(0.491, abs=0.003)
    assert survey["first_passage"]["monte_carlo"]["l_me"]["value"] == pytest.approx(0.491, abs=0.012)
    assert survey["checks"][0]["depth_m"] == 5.5
    assert "exceeds 73.5 mm is 47 %" in georel("wall", QCX04, *flags).stdout


def test_first_passage_is_null_on_a_baseline(georel, tmp_path):
    (file := tmp_path / "w.csv").write_text("Depth (m),2026-01-01 (mm),2026-02-01 (mm)\n1,0,2\n2,0,0\n")
    baseline = georel("wall", file, "--limit", 5, "--json").document["instruments"][0]["surveys"][0]
    assert baseline["first_passage"]["l_me"] is None
    assert baseline["first_passage"]["warnings"]
    assert baseline["exceedance"] == {"value": 0, "low": 0, "high": 0}


def test_a_question_names_its_flag(georel, tmp_path):
    (file := tmp_path / "w.csv").write_text("Depth (m),Displacement\n1,2\n2,0\n")
    assert "--unit mm|cm" in georel("read", file, code=3).stderr
    assert georel("read", file, "--json", code=3).document["question"]["flag"] == "--unit"
    assert "20.00 mm" in georel("read", file, "--unit", "cm").stdout


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "--limit"),
        (["--limit", 0], "limit"),
        (["--limit", "nan"], "finite"),
        (["--limit", 5, "--limit-at", 1, 2], "either"),
        (["--limit", 5, "--accuracy", -1], "accuracy"),
        (["--limit", 5, "--window", 9, 3], "window"),
        (["--limit", 5, "--axis", "b"], "no B readings"),
        (["--limit", 5, "--survey", "2026-01-01"], "no effect"),
        (["--limit", 5, "--encoding", "rot13"], "encoding"),
        (["missing.csv", "--limit", 5], "missing.csv"),
    ],
)
def test_bad_input(georel, flags, cause):
    assert cause in georel("wall", QCX04, *flags, code=2).stderr


def test_dashboard_flags_are_refused_on_a_command(georel):
    assert "no effect" in georel("--port", 9000, "read", QCX04, code=2).stderr


def test_text_in_a_csv_is_never_a_formula():
    assert to_csv([{"name": "=SUM(A1)", "mm": -1.5}]).decode("utf-8-sig").splitlines()[1] == "'=SUM(A1),-1.5"
