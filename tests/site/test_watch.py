"""The watcher, by day and on its worst nights."""

import os
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta

import pytest

import georel_core
from georel_core.api import watching
from georel_core.base.times import now_on
from georel_core.site import inbox, storing
from georel_core.site.messages import sending
from tests.conftest import ROOT
from tests.site.conftest import BULGE, point_file, wall_file
from tests.site.servers import Hook, Inbox

START = datetime(2026, 6, 1, 6)


class Killed(BaseException):
    pass


def kill(*_, **__):
    raise Killed


class Watched:
    def __init__(self, site):
        self.site = site
        self.folder = site.files / "inbox"
        self.folder.mkdir()

    def drop(self, name, text):
        (self.folder / name).write_text(text)
        os.utime(self.folder / name, (time.time() - 300,) * 2)

    def once(self, code=0):
        return self.site("watch", self.folder, "--once", code=code)

    def causes(self):
        return sorted(alarm["cause"] for alarm in self.site.alarms())


@pytest.fixture
def watched(site, monkeypatch):
    monkeypatch.setattr(inbox, "SETTLE_SECONDS", 0)
    site("time-zone", "UTC")
    return Watched(site)


def test_a_month(site, watched, clock, monkeypatch):
    mail = Inbox()
    channels = [f"PZ{number}" for number in range(1, 41)]
    site.register("name,group\nSP1,Studs\nW1,Walls\n" + "".join(f"{name},Logger\n" for name in channels))
    site("levels", "Studs", "--group", "--value", 10, "--value", 20, "--overdue-days", 4)
    site("levels", "Walls", "--group", "--value", 25, "--overdue-days", 8)
    site("levels", "Logger", "--group", "--above", 100, "--overdue-days", 1.5)
    site("mail", *mail.flags, "--to", "duty@example.org")
    site("recipients", "Chief", "--to", "chief@example.org", "--after-minutes", 2000, "--from-level", 2, "--no-silence")
    logger = ["Time," + ",".join(f"{name} (kPa)" for name in channels)]
    seen = []

    def stud(day):
        value = 12 if day == 9 else 22 if day >= 19 else 3
        watched.drop(f"stud {day}.csv", f"Point,Date,Settlement (mm)\nSP1,{START + timedelta(days=day)},{value}\n")

    for day in range(30):
        now = START + timedelta(days=day)
        if not 12 <= day <= 15:  # the logger is silent
            values = ["50"] * 40
            values[6] = "NAN" if day in (26, 27) else "50"
            values[2] = "140" if day >= 23 else "50"
            logger.append(",".join([str(now), *values]))
            watched.drop("logger.csv", "\n".join(logger) + "\n")
        if day != 9:
            stud(day)
        if day == 11:  # the file that passed a level comes after a later one
            stud(9)
        if day % 7 == 0:
            watched.drop(f"wall {day}.csv", wall_file({139 + day: BULGE * day / 30}))
            watched.drop(f"wall {day} - Copy.csv", wall_file({139 + day: BULGE * day / 30}))
        if day in (4, 6):
            watched.drop(
                "crack.csv", f"Point,Date,Gap (mm)\nC1,2026-06-01,1\nC1,2026-06-02,{'oops' if day == 4 else 2}\n"
            )
        with ExitStack() as running:
            is_down = 19 <= day <= 20
            if not is_down:
                running.enter_context(mail.running())
            for module, step in [(storing, "save_options"), (sending.Post, "send")] if day in (23, 28) else ():
                with monkeypatch.context() as patch, suppress(Killed):
                    patch.setattr(module, step, kill)
                    watching.Watcher(site.store, watched.folder).once()
            watched.once(code=1 if is_down else 0)
        seen += [(day, who, subject.removeprefix("site: ")) for who, subject in mail.delivered]
        mail.delivered.clear()
        clock.advance(timedelta(days=1))

    assert seen == [
        (4, "duty", "crack.csv, Not imported"),
        (11, "duty", "SP1 has reached Level 1"),
        (13, "duty", "40 alarms of silence: PZ1, PZ2, PZ3 and 37 more"),
        (21, "duty", "SP1 has reached Level 2"),
        (21, "chief", "not acknowledged: SP1 has reached Level 2"),
        (23, "duty", "PZ3 has reached Level 1"),
        (26, "duty", "PZ7, Unreadable"),
        (27, "duty", "PZ7, Overdue"),
        (28, "duty", "W1 has reached Level 1"),
    ]
    assert watched.causes() == ["above", "size", "size", "size"]  # every silence has ended
    assert "Not imported" in (site.folder / "logs" / "watch.log").read_text()


def test_a_watcher_that_is_killed_while_it_sends(site, watched):
    hook = Hook()
    hook.seconds = 5
    site.register("name\nP1\n")
    site("levels", "P1", "--value", 10)
    site("recipients", "Chat", "--webhook", hook.url)
    watched.drop("p.csv", point_file([1, 12]))
    command = [sys.executable, "-m", "georel_core", "site", site.folder, "watch", watched.folder]
    with hook.running(), subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL) as process:
        deadline = time.monotonic() + 90
        while not hook.posts and time.monotonic() < deadline:
            time.sleep(0.05)
        process.kill()
        process.wait()
        hook.seconds = 0
        assert watched.once()["mail"] == {"sent": 1, "waiting": 0, "error": None}
    assert len(hook.posts) == 2


def test_a_file_that_is_being_written_waits(site, watched):
    file = watched.folder / "p.csv"
    text = point_file([1, 12.5])
    file.write_text(text[:-4])
    assert watched.once()["skipped"] == [str(file)]
    file.write_text(text)
    assert watched.once()["added"] == 2
    assert site.values("P1") == [1, 12.5]


def test_a_file_that_never_rests_is_taken_up_to_its_last_whole_line(site, watched, monkeypatch):
    (watched.folder / "p.csv").write_text(point_file([1, 2, 12.5])[:-4])
    watched.once()
    monkeypatch.setattr(inbox, "_PATIENCE_SECONDS", 0)
    watched.once()
    assert site.values("P1") == [1, 2]


def test_an_import_that_is_undone_stays_undone(site, watched):
    watched.drop("p.csv", point_file([1, 2]))
    watched.once()
    site.undo_import(1)
    assert watched.once()["added"] == 0


def test_a_question_is_an_alarm_and_one_answer_serves_the_files_that_wait(site, watched):
    for name in ("SP1", "SP2"):
        watched.drop(f"{name}.csv", point_file([1], name, "Settlement"))
    assert len(watched.once()["questions"]) == 2
    assert watched.causes() == ["file", "file"]
    site("import-again", 1, "--unit", "mm")
    assert watched.once()["added"] == 1
    assert watched.causes() == []


def test_a_fault_of_ours_on_one_file_stops_no_other(site, watched, monkeypatch):
    store = storing.store
    monkeypatch.setattr(storing, "store", lambda *given: 1 / 0 if given[2].name == "a.csv" else store(*given))
    watched.drop("a.csv", point_file([1], "A"))
    watched.drop("b.csv", point_file([1], "B"))
    assert watched.once()["added"] == 1
    assert watched.causes() == ["file"]


def test_a_folder_that_comes_and_goes_and_a_watcher_that_stops(site, watched, clock):
    watched.once()
    watched.folder.rmdir()
    for causes in ([], ["folder"]):
        clock.advance(timedelta(minutes=40))
        watched.once()
        assert watched.causes() == causes
    watched.folder.mkdir()
    watched.once()
    assert watched.causes() == []
    assert site("status")["watchers"][0]["stopped"] is False
    clock.advance(timedelta(hours=4))
    assert site("status")["watchers"][0]["stopped"] is True


def test_a_silence_that_is_closed_by_hand_comes_again_only_after_it_has_ended(site, watched, clock):
    site.add(point_file({130: 1}))
    site("levels", "P1", "--overdue-days", 2)
    watched.once()
    for command in ("acknowledge", "close"):
        site(command, 1, "--comment", "Known")
    watched.once()
    assert watched.causes() == []
    site.add(point_file({139: 1}))
    clock.advance(timedelta(days=3))
    watched.once()
    assert watched.causes() == ["overdue"]


def test_a_dead_sensor_in_a_chain(site, watched):
    rows = "Time,Disp A 2 m (mm),Disp A 4 m (mm),Disp A 6 m (mm)\n2026-03-01,0,0,0\n2026-03-02,1,NAN,0\n"
    watched.drop("IPI1.csv", rows)
    watched.once()
    assert watched.causes() == ["sensor"]
    watched.drop("IPI1.csv", rows + "2026-03-03,1,0.5,0\n")
    watched.once()
    assert watched.causes() == []


def test_a_kept_analysis_that_passes_its_probability(site, watched):
    site.add(wall_file({0: 0 * BULGE, 1: BULGE / 3}))
    opened = georel_core.open_site(site.folder)
    opened.keep(opened.run(analysis="wall", casing="W1", limit=25), "North wall")
    assert watched.causes() == []
    for day in (2, 3):
        watched.drop(f"{day}.csv", wall_file({day: BULGE}))
        watched.once()
        assert watched.causes() == ["analysis"]


def test_one_digest_a_day(site, watched, clock):
    hook = Hook()
    site("recipients", "Chat", "--webhook", hook.url, "--digest")
    sent = []
    with hook.running():
        for hours in (0, 2, 2, 24):
            clock.advance(timedelta(hours=hours))
            watched.once()
            sent.append(len(hook.posts))
    assert sent == [0, 1, 1, 2]


def test_it_says_when_it_cannot_store(site, watched, monkeypatch):
    hook = Hook()
    site("recipients", "Chat", "--webhook", hook.url)
    connect = type(site.store)._connect
    monkeypatch.setattr(
        type(site.store), "_connect", lambda self: connect(self).execute("PRAGMA query_only = ON").connection
    )
    with hook.running():
        assert "read-only" in watched.once(code=1)["errors"][0]
    assert [body["kind"] for _, body in hook.posts] == ["failure"]


def test_a_level_that_is_reached_afresh_after_it_was_acknowledged_is_a_new_alarm(site, watched, clock):
    rows = ["time,SP1 (mm)"]

    def read(*values):
        for value in values:
            clock.advance(timedelta(hours=1))
            rows.append(f"{now_on(UTC):%Y-%m-%d %H:%M},{value}")
        watched.drop("points.csv", "\n".join(rows) + "\n")
        watched.once()
        return [alarm["state"] for alarm in site.alarms()]

    read(0)
    site("levels", "SP1", "--value", 10)
    assert read(12, 1, 13) == ["raised"]
    site("acknowledge", 1, "--comment", "Seen")
    assert read(14, 1, 30, 1) == ["raised", "acknowledged"]
    site("acknowledge", 2, "--comment", "Seen")
    assert read(1) == ["acknowledged"] * 2
    assert read(15) == ["raised", "acknowledged", "acknowledged"]
    site("acknowledge", 3, "--comment", "Seen")
    assert read(16, 17) == ["acknowledged"] * 3


def test_a_future_date_that_is_put_right_in_its_file_ends_its_alarm(site, watched):
    for year, causes in ((2062, ["file"]), (2026, [])):
        watched.drop("points.csv", f"time,SP1 (mm)\n2026-01-01 07:00,0\n{year}-01-02 07:10,5\n")
        watched.once()
        assert watched.causes() == causes
