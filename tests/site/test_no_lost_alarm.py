"""No mistake and no order of events hides a level that is reached."""

from contextlib import suppress
from datetime import timedelta

import numpy as np
import pytest

from georel_core.base import InputError
from georel_core.site import alarms, edits, summaries, taking_back
from georel_core.site.database import Site
from georel_core.site.importing import Incoming, import_files
from georel_core.site.levels import Level, Levels
from georel_core.site.status import statuses
from georel_core.site.uploads import uploads_of
from tests.helpers import day
from tests.site.conftest import AUTHOR, BULGE, point_file, wall_file

TODAY = 139  # by the simulated clock


@pytest.mark.parametrize(
    "write", [point_file, lambda by_day: wall_file({n: BULGE * mm / 30 for n, mm in by_day.items()})]
)
@pytest.mark.parametrize("together", [True, False])
def test_a_mistyped_year_hides_nothing(site, clock, write, together):
    (question,) = site.add(write({TODAY + 365: 2} | ({TODAY: 30} if together else {})), code=3)["questions"]
    assert question["flag"] == "--future"
    site.add(write({TODAY: 30}), name="today.csv")
    name = site.status()["name"]
    site("levels", name, "--value", 10)
    assert len(site.alarms()) == 1
    assert site.status()["value"] == 30
    site("import-again", 1, "--future", "reject")
    assert site("imports")["waiting"] == []
    clock.advance(timedelta(days=400))
    assert site.status()["value"] == 30


def test_a_reading_that_is_right_counts_when_its_time_comes(site, clock):
    site.add(point_file({TODAY: 1, TODAY + 2: 30}), "--future", "count")
    site("levels", "P1", "--value", 10)
    site("review", "P1", "accepted", "--from", day(TODAY + 2).date(), code=2)
    assert site.status()["value"] == 1
    clock.advance(timedelta(days=2))
    assert len(site.alarms()) == 1


def test_a_future_reading_that_is_stored_already_is_held_too(site, clock):
    clock.advance(timedelta(days=400))
    site.add(point_file({TODAY: 30, TODAY + 365: 2}))
    clock.advance(timedelta(days=-400))
    assert site.status()["value"] == 30


def close_all(site):
    for alarm in site.alarms():
        site("acknowledge", alarm["id"], "--comment", "Seen")
        site("close", alarm["id"], "--comment", "Dealt with")


def test_other_levels_are_judged_afresh(site):
    site.add(point_file([15]))
    site("levels", "P1", "--value", 5, "--value", 10, "--value", 50)
    site("levels", "P1", "--value", 12, "--level-name", "Stop")
    assert [alarm["level_name"] for alarm in site.alarms()] == ["Level 2", "Stop"]
    close_all(site)
    site("levels", "P1", "--value", 12, "--level-name", "Stop", "--overdue-days", 7)
    assert site.alarms() == []
    site("levels", "P1", "--value", 14, "--level-name", "Stop")
    assert len(site.alarms()) == 1


@pytest.mark.parametrize("change", ["gauge_factor\nC1,crackmeter,0.03", "baseline\nC1,crackmeter,2026-01-14"])
def test_another_calibration_or_baseline_is_judged_at_once(site, change):
    site.register("name,kind,gauge_factor\nC1,crackmeter,0.01\n")
    site.add(point_file([3000, 2200, 3500], "C1", "Reading (digits)"))
    site("levels", "C1", "--value", 12)
    assert site.alarms() == []
    site.register(f"name,kind,{change}\n")
    assert len(alarms.alarms_of(site.store)) == 1


class Killed(BaseException):
    pass


def kill(*_):
    raise Killed


@pytest.mark.parametrize("seed", range(6))
def test_any_order_of_events(tmp_path, clock, monkeypatch, seed):
    rng = np.random.default_rng(seed)
    folder = tmp_path / "site"
    names = ["P1", "W1"]
    thresholds = {}

    def take_in(site, name):
        days = {int(n): int(rng.integers(35)) for n in rng.choice([*range(12), 900], rng.integers(1, 4))}
        text = point_file(days) if name == "P1" else wall_file({n: BULGE * mm / 30 for n, mm in days.items()})
        import_files(
            site, [Incoming(f"{name}.csv", text.encode, conflict=str(rng.choice(["keep", "replace"])))], "Tester"
        )

    def undo(site, _):
        taking_back.undo_import(site, int(rng.integers(len(uploads_of(site)) + 1)), AUTHOR)

    def review(site, name):
        time = day(int(rng.integers(12)))
        edits.review(site, name, str(rng.choice(["rejected", "rejected", "unchecked"])), AUTHOR, (time, time))

    def set_levels(site, name):
        sizes = sorted(rng.choice([8, 14, 20, 26], rng.integers(1, 3), replace=False).tolist())
        levels = [Level(name=f"At {size}", size=size) for size in sizes]
        with suppress(Killed):  # which comes after the change is stored
            edits.set_levels(site, Levels(scope="instrument", target=name, levels=levels), AUTHOR)
        thresholds[name] = sizes

    def close(site, _):
        for alarm in alarms.alarms_of(site)[:1]:
            alarms.acknowledge(site, alarm.id, AUTHOR)
            alarms.close(site, alarm.id, AUTHOR)

    def latest(db, name):
        """Straight from the rows. A survey's largest movement is its bulge's."""
        table, value = ("readings", "value") if name == "P1" else ("surveys", "arrays")
        row = db.execute(
            f"SELECT {value} FROM {table} WHERE review != 'rejected' ORDER BY time DESC, id DESC"
        ).fetchone()
        return row and (row[0] if name == "P1" else np.frombuffer(row[0]).reshape(2, -1)[1].max())

    Site(folder, create=True)
    levels_seen = 0
    for _ in range(45):
        site = Site(folder)
        step = rng.choice([take_in, take_in, take_in, undo, review, review, set_levels, close])
        is_killed = rng.random() < 0.3
        with monkeypatch.context() as patch, suppress(InputError, Killed):
            if is_killed:
                patch.setattr(*[(summaries, "evaluate_levels"), (alarms, "raise_new")][rng.integers(2)], kill)
            step(site, str(rng.choice(names)))
        if is_killed and rng.random() < 0.5:  # and the next change comes before anyone has looked
            continue
        for status in statuses(Site(folder))[1]:
            name = status.entry.name
            with site.read() as db:
                value = latest(db, name)
            assert status.summary.value == pytest.approx(value)
            reached = [size for size in thresholds.get(name, ()) if value is not None and value >= size]
            assert (status.summary.level or 0) == len(reached)
            if reached:
                levels_seen += 1
                covering = {f"At {size}" for size in thresholds[name] if size >= reached[-1]}
                assert any(
                    alarm.name == name
                    and alarm.level_name in covering
                    and not alarm.withdrawn
                    and (not alarm.closed or max(alarm.reading_time, alarm.covers_to) >= status.summary.time)
                    for alarm in alarms.alarms_of(site)
                )
    assert levels_seen
