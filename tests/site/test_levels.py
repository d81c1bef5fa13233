"""Levels, states, alarms and the record of changes."""

import pytest
from scipy import stats

from georel_core.base import InputError
from georel_core.models.wall import Correction, WallCase
from georel_core.site import edits, summaries
from georel_core.site.settings import Stage, Stages
from tests.helpers import DEPTH, day
from tests.site.conftest import AUTHOR, BULGE, point_file, wall_file


@pytest.mark.parametrize(("value", "level"), [(9.99, 0), (10, 1), (-15, 1), (25, 2)])
def test_levels_apply_to_the_size_of_the_value(site, value, level):
    site.add(point_file([value]))
    assert site.status()["level"] is None
    assert site.status()["state"] == "no levels"
    site("levels", "p1", "--value", 10, "--value", 20)
    assert site.status()["level"] == level
    assert site.status()["value"] == value
    assert len(site.alarms()) == (1 if level else 0)


def test_a_rate_runs_from_the_latest_reading_at_least_a_day_older(site):
    site.add(point_file({0: 0, 2: 1, 3.5: 2, 4: 7}))
    assert site.status()["rate_per_day"] == 3
    assert site.status("--at", day(0))["rate_per_day"] is None
    site("levels", "P1", "--rate", 2, "--window-days", 4)
    assert site.status()["rate_per_day"] == 1.75
    assert site.status()["level"] == 0


def test_a_casing_at_half_its_limit_but_over_its_rate_is_not_green(site):
    site.add(wall_file({0: BULGE, 2: BULGE - 6 * (DEPTH < 3)}))
    site("levels", "W1", "--value", 60, "--rate", 2)
    casing = site.status()
    assert casing["value"] == 30
    assert casing["rate_per_day"] == pytest.approx(-3)
    assert casing["level"] == 1
    assert casing["exceedance"]["high"] < 0.001
    assert site.alarms()[0]["cause"] == "rate"


def test_a_falling_strut_load_and_the_probability_from_its_error(site):
    site.add(point_file([900, 510], heading="Load (kN)"))
    site("levels", "P1", "--above", 2000, "--above", 2400, "--below", 600, "--below", 500, "--action", "Inspect")
    assert site.status()["level"] == 1
    assert site.status()["action"] == "Inspect"
    assert site.status()["exceedance"] is None
    site("instrument", "P1", "--error", 20)
    assert site.status()["exceedance"]["value"] == pytest.approx(stats.norm.cdf(500, 510, 20))


def test_direction(site):
    site.add(wall_file({0: 0 * BULGE, 1: -BULGE}))
    site("levels", "W1", "--above", 10, "--rate", 5, "--rate-direction", "rising")
    assert site.status()["level"] == 0
    assert site.status()["limit"] == "+10 mm"
    assert site.status()["exceedance"]["value"] < 0.02
    site("levels", "W1", "--above", 10, "--below", -30)
    assert site.status()["level"] == 1
    assert site.status()["exceedance"]["value"] == pytest.approx(0.5, abs=0.04)


def test_readings_in_a_row(site):
    site.add(point_file([11, 5, 11, 12]))
    site("levels", "P1", "--value", 10, "--in-a-row", 3)
    assert site.status()["level"] == 0
    assert site.status()["state"] == "pending"
    assert site.alarms() == []
    site.add(point_file({4: 11}))
    assert site.status()["level"] == 1
    assert len(site.alarms()) == 1


def test_group_stage_and_own_levels(site):
    site.add(point_file([12] * 5))
    edits.set_instruments(site.store, {"P1": {"group": "Ground"}}, AUTHOR)
    edits.set_stages(site.store, Stages(stages=(Stage(name="Dig 2", start=day(3)),)), AUTHOR)
    site("levels", "Ground", "--group", "--value", 10)
    site("levels", "Ground", "--group", "--stage", "dig 2", "--value", 20)
    assert [site.status("--at", day(n))["level"] for n in (2, 3)] == [1, 0]
    site("levels", "P1", "--overdue-days", 2)
    assert site.status()["limit"] == "20 mm"
    site("levels", "P1", "--value", 5, "--value", 11)
    assert site.status()["level"] == 2
    site.add(point_file([1], "L1", "Load (kN)"))
    with pytest.raises(InputError, match="cannot mix"):
        edits.set_instruments(site.store, {"L1": {"group": "Ground"}}, AUTHOR)


def test_overdue_and_unreadable_are_never_green_and_come_before_green(site):
    value_by_day = {"OK": {4: 1}, "LATE": {0: 1}, "BAD": {4: 1}, "NONE": {4: 1}, "HIGH": {4: 11}}
    for name, values in value_by_day.items():
        site.add(point_file(values, name), name=f"{name}.csv")
        if name != "NONE":
            site("levels", name, "--value", 10, "--overdue-days", 3, "--every-days", 0.5)
    site.add(point_file({5: "NAN"}, "BAD"))
    states = [(s["name"], s["state"], s["overdue"]) for s in site("status", "--at", day(5))["instruments"]]
    assert states == [
        ("HIGH", "level", True),
        ("BAD", "unreadable", False),
        ("LATE", "overdue", True),
        ("NONE", "no levels", False),
        ("OK", "ok", False),
    ]


def test_a_file_that_fails_makes_its_instrument_unreadable_until_one_succeeds(site):
    site.add(point_file([1]), name="logger_2026-01-13.csv")
    site("levels", "P1", "--value", 10)
    site.add(point_file({1: "fault"}), name="logger_2026-01-14.csv", code=2)
    assert site.status()["state"] == "unreadable"
    site.add(point_file({2: 1}), name="logger_2026-01-15.csv")
    assert site.status()["state"] == "ok"


def test_a_setting_that_a_new_survey_does_not_suit_never_hides_a_level(site):
    site.add(wall_file({0: 0.1 * BULGE}))
    site("levels", "W1", "--value", 20)
    case = WallCase(corrections=[Correction(kind="bias-shift", zone=(25, 30))])
    edits.set_instruments(site.store, {"W1": {"wall": case}}, AUTHOR)
    site.add(wall_file({1: BULGE[:40]}, depth=DEPTH[:40]))
    assert site.status()["level"] == 1
    assert "cannot be assessed" in site.status()["reasons"][1]


def test_the_life_of_an_alarm(site):
    site.add(point_file([1]))
    site("levels", "P1", "--value", 10, "--value", 20, "--level-name", "Amber", "--level-name", "Red")
    site.add(point_file({1: 12, 2: 3}))  # over the level in the night, and back again
    assert [(a["level_name"], a["reading_time"]) for a in site.alarms()] == [("Amber", day(1).isoformat())]
    site.add(point_file({3: 13}))
    assert len(site.alarms()) == 1
    assert "acknowledged before" in site("close", 1, "--comment", "x", code=2)["error"]["message"]
    site("acknowledge", 1, code=2)
    site("acknowledge", 1, "--by", "Site engineer", "--comment", "Seen")
    site("close", 1, "--comment", "Backfilled")
    site("review", "P1", "accepted")
    assert site.alarms() == []
    assert site("alarms", "--all")["alarms"][0]["acknowledged_by"] == "Site engineer"
    for n, value in ((4, 14), (5, 21)):
        site.add(point_file({n: value}))
    assert [alarm["level_name"] for alarm in site.alarms()] == ["Red", "Amber"]


def test_a_rejection_and_a_change_of_level_are_recorded_and_undone(site):
    site.add(wall_file({0: 0.1 * BULGE, 1: BULGE}))
    site("levels", "W1", "--value", 20)
    site("review", "W1", "rejected", "--from", day(1), code=2)
    site("review", "W1", "rejected", "--from", day(1), "--by", "Checker", "--why", "Wrong groove")
    assert site.status()["level"] == 0
    assert site.status()["readings"] == 1
    rejection, levels = site("history")["changes"]
    assert rejection["who"] == "Checker"
    assert rejection["why"] == "Wrong groove"
    site("undo", rejection["id"], "--why", "It was right")
    assert site.status()["level"] == 1
    site("levels", "W1", "--value", 40)
    assert "later change" in site("undo", levels["id"], "--why", "x", code=2)["error"]["message"]
    site("undo", site("history")["changes"][0]["id"], "--why", "Not agreed")
    assert site.status()["limit"] == "20 mm"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["P2", "--value", 1], "no instrument 'P2'"),
        (["P1", "--value", 5, "--value", 3], "over the one before"),
        (["P1", "--value", -5], "size: it must be over 0"),
        (["P1", "--value", "nan"], "finite"),
        (["P1"], "--value"),
        (["P1", "--value", 5, "--window-days", 2], "no effect"),
        (["P1", "--value", 5, "--stage", "Dig"], "no stage"),
    ],
)
def test_bad_levels(site, arguments, cause):
    site.add(point_file([1]))
    assert cause in site("levels", *arguments, code=2)["error"]["message"]


def test_a_new_survey_recomputes_only_its_casing(site, monkeypatch):
    for name in ("W1", "W2", "W3"):
        site.add(wall_file({0: BULGE}, name))
    evaluated = []
    evaluate_levels = summaries.evaluate_levels

    def recording(store, setup, instrument, *rest):
        evaluated.append(instrument.name)
        return evaluate_levels(store, setup, instrument, *rest)

    monkeypatch.setattr(summaries, "evaluate_levels", recording)
    site.add(wall_file({1: BULGE}, "W2"))
    site("status")
    assert evaluated == ["W2"]
