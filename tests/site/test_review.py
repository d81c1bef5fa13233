"""The review queue, a point's checks, and alarms in bulk."""

import numpy as np
import pytest

from georel_core.instruments.checks import doubts_of
from georel_core.report.snapshot import take_snapshot
from georel_core.report.summary import answers
from georel_core.site import review_queue
from georel_core.site.casing_record import checks_of_unchecked
from georel_core.site.changes import Author
from georel_core.site.setup import setup_of
from georel_core.site.summaries import progress_of
from tests.helpers import day
from tests.site.conftest import AUTHOR, point_file, wall_file

TIMES = np.datetime64("2026-01-01", "s") + np.arange(40) * np.timedelta64(1, "D")


def settling(seed):
    return 0.8 * np.arange(40) + np.random.default_rng(seed).normal(0, 0.4, 40)


@pytest.mark.parametrize(
    ("kind", "row", "rows"),
    [("spike", 20, slice(20, 21)), ("step", 20, slice(20, None)), ("jump", 39, slice(39, None))],
)
def test_each_fault_is_found_once_where_it_is(kind, row, rows):
    for seed in range(20):
        values = settling(seed)
        values[rows] -= 9
        (doubt,) = doubts_of(TIMES, values, "mm", True, None)
        assert (doubt.kind, doubt.row, doubt.size) == (kind, row, pytest.approx(-9, abs=2.5))


def test_steady_movement_and_a_gauge_that_seldom_changes_are_not_doubted():
    assert [seed for seed in range(200) if doubts_of(TIMES, settling(seed), "mm", True, None)] == []
    assert doubts_of(TIMES, np.repeat([0, 0.1, 0.2, 0.3], 10), "mm", True, None) == []


def test_a_flat_line():
    values = 100 + np.random.default_rng(1).normal(size=40)
    values[30:] = values[30]
    assert doubts_of(TIMES, values, "kPa", False, None) == [("flat", 39, 10)]


def levelling_runs(site, last_run_mm, spike_mm=0):
    site.register("name,kind\n" + "".join(f"S{n},levelling\n" for n in range(8)))
    mm = np.random.default_rng(0).normal(0, 0.2, (5, 8))
    mm[-1] += last_run_mm
    mm[2, 3] -= spike_mm
    rows = (f"{day(run)},S{n},{100 + mm[run, n] / 1000:.4f}\n" for run, n in np.ndindex(5, 8))
    site.add("Date,Point,Reduced level (m)\n" + "".join(rows))


def test_a_run_that_moved_as_one_takes_one_decision(site):
    levelling_runs(site, 3)
    (run,) = review_queue.queue_of(site.store).doubtful
    review_queue.reject(site.store, run, Author("Tester"))
    assert all(abs(each["value"]) < 1 and each["unchecked"] == 4 for each in site.statuses().values())
    change = site("history")["changes"][0]
    assert "benchmark" in change["why"]
    assert "S1" not in change["why"]
    assert "1 decision to reject" in answers(take_snapshot(site.store, None))["What was done"]
    site("undo", change["id"], "--why", "It was the ground")
    assert all(each["value"] > 2 and each["unchecked"] == 5 for each in site.statuses().values())


@pytest.mark.parametrize("is_real", [True, False])
def test_a_decision_on_a_run_leaves_a_points_own_fault_in_the_queue(site, is_real):
    levelling_runs(site, 3, spike_mm=18)
    (run,) = review_queue.queue_of(site.store).doubtful
    review_queue.accept(site.store, run.held, AUTHOR) if is_real else review_queue.reject(site.store, run, AUTHOR)
    assert [each["instruments"] for each in site("queue")["doubtful"]] == [["S3"]]


def test_a_rejected_spike_is_not_reported_as_movement(site):
    site.register("name\nP1\n")
    site("levels", "P1", "--value", 10)
    site.add(point_file([1, 2, 30, 4]))
    assert "fallen back: P1" in answers(take_snapshot(site.store, None))["What was passed"]
    review_queue.reject(site.store, *review_queue.queue_of(site.store).doubtful, AUTHOR)
    passed = answers(take_snapshot(site.store, None))["What was passed"]
    assert "then rejected: P1" in passed
    assert "fallen back" not in passed


def test_a_trough_is_not_taken_for_the_benchmark(site):
    levelling_runs(site, np.array([0, -0.5, -2, -4, -4, -2, -0.5, 0]))
    assert site("queue")["doubtful"] == []


def test_one_action_accepts_what_passed_and_nothing_else(site):
    site.add(point_file([1, 2, 3, 4]))
    site.add(point_file([1, 2, 30, 4], "P2"))
    queue = site("queue", "--accept-passed")
    assert [each["instruments"] for each in queue["doubtful"]] == [["P2"]]
    assert {name: each["unchecked"] for name, each in site.statuses().items()} == {"P1": 0, "P2": 4}


def test_a_reading_that_came_after_the_queue_was_drawn_stays_unchecked(site):
    site.add(point_file([1, 2, 3]))
    seen = review_queue.queue_of(site.store).passed
    site.add(point_file({3: 50}))
    assert review_queue.accept(site.store, seen, AUTHOR) == 3
    assert site.status()["unchecked"] == 1


def test_many_alarms_take_one_comment_or_none_does(site):
    for name in "ABC":
        site.add(point_file([1, 12], name))
        site("levels", name, "--value", 10)
    site("acknowledge", 1, 99, "--comment", "Seen", code=2)
    assert not any(alarm["acknowledged"] for alarm in site.alarms())
    site("acknowledge", 1, 2, 3, "--comment", "Read again")
    site("close", 1, 2, "--comment", "Knocked")
    assert [(alarm["id"], alarm["comment"]) for alarm in site.alarms()] == [(3, "Read again")]


def test_a_long_casing_is_checked_from_its_recent_surveys_as_from_them_all(site):
    depth = np.arange(1, 41) * 0.5
    errors = np.random.default_rng(0).normal(0, 0.03, (200, 40)).cumsum(axis=1)[:, ::-1]
    surveys = {n: errors[n] + n / 20 * np.exp(-(((depth - 6) / 3) ** 2)) for n in range(200)}
    surveys[185] = surveys[185] + 0.5 * (20 - depth)
    site.add(wall_file({n: surveys[n] for n in range(180)}, depth=depth))
    site("review", "W1", "accepted")
    site.add(wall_file({n: surveys[n] for n in range(180, 200)}, depth=depth))
    setup = setup_of(site.store)
    casing = setup.named("W1")
    progress = progress_of(site.store, setup, casing)
    assert progress.skeleton
    found = checks_of_unchecked(site.store, casing, progress)
    assert found == checks_of_unchecked(site.store, casing, None)
    assert [f"{time:%F}" for time in found] == [str(day(185))[:10]]


def test_an_alarm_on_a_mistyped_level_does_not_hide_the_level_that_is_truly_reached(site):
    site.add(point_file([0, 18]))
    site.triggers("target,level,size\nP1,Alert,1.5\nP1,Action,2.5\n")
    site.triggers("target,level,size\nP1,Alert,15\nP1,Action,25\n")
    assert [alarm["level_name"] for alarm in site.alarms()] == ["Action", "Alert"]
