"""Files that are easy to misread, against the values that they were made from."""

import json
from pathlib import Path

import numpy as np
import pytest

FAULTS = Path(__file__).parent / "faults"
EXPECTED = json.loads((FAULTS / "expected.json").read_text(encoding="utf-8"))


@pytest.fixture
def read(georel):
    return lambda name, *flags: georel("read", FAULTS / name, *flags, "--json").document


@pytest.mark.parametrize("name", EXPECTED)
def test_read(read, name):
    expected = EXPECTED[name]
    instruments = read(name, *expected["flags"])["instruments"]
    assert len(instruments) == len(expected["instruments"])
    for got, right in zip(instruments, expected["instruments"], strict=True):
        assert got["kind"] == right["kind"]
        assert right["name"] in (None, got["name"])
        if right["kind"] == "series":
            assert got["unit"].lower() == right["unit"].lower()
            assert got["time"] == right["time"]
            assert got["value"] == pytest.approx(right["value"], abs=0.01)
            continue
        assert [survey["time"] for survey in got["surveys"]] == [survey["time"] for survey in right["surveys"]]
        for index in expected.get("only_surveys", range(len(right["surveys"]))):
            assert got["surveys"][index]["depth_m"] == right["surveys"][index]["depth_m"]
            assert got["surveys"][index]["a_mm"] == pytest.approx(right["surveys"][index]["a_mm"], abs=0.01)


@pytest.mark.parametrize("name", [name for name in EXPECTED if name != "10-same-number"])
def test_import(site, name):
    expected = EXPECTED[name]
    site("import", FAULTS / name, *expected["flags"])
    latest = sorted(status["value"] for status in site.statuses().values())
    right = [
        each["value"][-1] if "value" in each else max(each["surveys"][-1]["a_mm"]) for each in expected["instruments"]
    ]
    assert latest == pytest.approx(sorted(right), abs=0.01)


def test_one_number_on_two_walls_is_a_question_in_a_site(site):
    site("import", FAULTS / "10-same-number", code=3)
    site("import", FAULTS / "10-same-number", "--which-casing", "new")
    assert [status["value"] for status in site.statuses().values()] == pytest.approx([2.945] * 2, abs=0.01)


@pytest.mark.parametrize("flags", [(), ("--depth-unit", "m", "--values", "incremental")])
def test_a_heading_with_two_indices_is_one_chain(read, flags):
    (chain,) = read("11-array-index.dat", "--gauge-length", "2", *flags)["instruments"]
    assert np.diff(chain["surveys"][-1]["depth_m"]).tolist() == [2, 2, 2]
    assert chain["surveys"][-1]["a_mm"][0] == pytest.approx(28, abs=0.01)


def test_a_joint_and_an_old_change_of_probe_flag_one_survey_each(georel):
    (casing,) = georel("wall", FAULTS / "13-standing-flags", "--limit", 25, "--json").document["instruments"]
    assert [index for index, survey in enumerate(casing["surveys"]) if survey["checks"]] == [0, 2]
    assert {condition["kind"] for condition in casing["surveys"][-1]["conditions"]} == {"checksum", "probe"}


def test_a_levelling_sheet(read):
    points = {point["name"]: point for point in read("25-levelling-sheet.csv")["instruments"]}
    assert list(points) == [f"BL00{number}" for number in range(1, 7)]
    assert points["BL003"]["time"] == ["2026-12-24T00:00:00"]
    assert points["BL003"]["value"] == [-27.7]
    assert points["BL003"]["unit"] == "mm"


@pytest.mark.parametrize(
    ("file", "name", "latest"),
    [("26-extensometer.csv", "EX02", [-18, -14, -8, -3, 0]), ("29-ags-extensometer.ags", "EX1 M", [6, 4, 2])],
)
def test_an_extensometer(site, file, name, latest):
    site("import", FAULTS / file)
    (status,) = site.statuses().values()
    assert status["type"] == "extensometer"
    assert [channel["value"][-1] for channel in site("readings", status["name"])["channels"].values()] == latest


def test_weekly_ags_files_keep_one_instrument(site):
    site("import", FAULTS / "27-ags-weeks" / "1.ags")
    (name,) = site.statuses()
    site("levels", name, "--above", 5)
    site("import", FAULTS / "27-ags-weeks")
    assert list(site.statuses()) == [name]
    assert site.values(name) == [3.1, 6.5]
    assert len(site.alarms()) == 1


def test_rising_water_is_no_lifted_logger(site):
    site("import", FAULTS / "28-rising-water.ags")
    assert site.status()["value"] == 1.1


def test_ags_sensors_are_one_chain(read):
    (chain,) = read("30-ags-chain.ags")["instruments"]
    assert chain["surveys"][-1]["depth_m"] == [2, 4, 6]
    assert chain["surveys"][-1]["a_mm"] == [6, 4, 2]


def test_a_loggers_infinity_is_a_gap(read):
    assert read("31-toa5-inf.dat")["instruments"][0]["value"] == [10.1, None, None, None, 10.5]


@pytest.mark.parametrize("code", ["-7999", "-2147483648"])
def test_a_loggers_code_is_a_dead_sensor(georel, tmp_path, code):
    file = tmp_path / "chain.dat"
    file.write_text((FAULTS / "32-toa5-7999.dat").read_text().replace("-7999", code))
    flags = ("--gauge-length", 2, "--values", "incremental", "--limit", 10, "--json")
    (chain,) = georel("wall", file, *flags).document["instruments"]
    assert all(abs(survey["max_mm"]) < 2 for survey in chain["surveys"])
    assert [check["depth_m"] for check in chain["surveys"][1]["checks"] if check["kind"] == "gap"] == [4]
