"""Nothing that was stored is lost: to a crash, a full disk, another writer or another release."""

import gzip
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from georel_core.site import schema
from georel_core.site.database import Site
from georel_core.site.reports import issued_file
from georel_core.site.setup import setup_of
from tests.conftest import ROOT
from tests.site.conftest import BULGE, point_file, wall_file

FORMATS = Path(__file__).parent / "formats"
LAST_RELEASED_FORMAT = 1


def start(site, *arguments, before=""):
    code = f"{before}\nfrom georel_core.cli import main\nmain()"
    command = [sys.executable, "-c", code, "site", str(site.folder), *map(str, arguments)]
    return subprocess.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL)


def intact(site):
    with site.store.read() as db:
        return db.execute("PRAGMA integrity_check").fetchone()[0] == "ok"


KILL = """
import os, signal
from georel_core.site import {module}
real, calls = {module}.{function}, []
def dying(*args):
    calls.append(1)
    if len(calls) == {call}:
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
    return real(*args)
{module}.{function} = dying
"""


def test_a_process_killed_in_the_middle_of_a_file(site):
    site.add(wall_file({0: BULGE}))
    big = site.file(wall_file(dict.fromkeys(range(-3000, 0), BULGE)), "big.csv")
    size = site.store.path.stat().st_size
    small_cache = "from georel_core.site import database; database._CACHE_KIB = 500"
    kill = KILL.format(module="records", function="add_survey", call=2900)
    assert start(site, "import", big, before=small_cache + kill).wait()
    assert (site.folder / "site.sqlite").stat().st_size > size  # it died with the file half written
    assert site.status()["readings"] == 1
    assert intact(site)
    assert site("import", big)["added"] == 3000


def test_a_process_killed_before_it_raised_the_alarm(site):
    site.add(point_file([1]))
    site("levels", "P1", "--value", 10)
    file = site.file(point_file({1: 12, 2: 3}))
    assert start(site, "import", file, before=KILL.format(module="alarms", function="raise_new", call=1)).wait()
    assert len(site.alarms()) == 1


def test_a_full_disk(site, monkeypatch):
    site.add(wall_file({0: BULGE}))
    big, connect = site.file(wall_file(dict.fromkeys(range(1, 200), BULGE)), "big.csv"), Site._connect

    def cramped(self):
        db = connect(self)
        db.execute(f"PRAGMA max_page_count = {db.execute('PRAGMA page_count').fetchone()[0] + 100}")
        return db

    with monkeypatch.context() as patch:
        patch.setattr(Site, "_connect", cramped)
        assert "disk is full" in site("import", big, code=2)["failed"][0]["message"]
        assert site.status()["readings"] == 1
        assert intact(site)
    assert site("import", big)["added"] == 199


@pytest.mark.skipif(sys.platform == "win32", reason="it limits the size of files with setrlimit")
def test_the_system_refusing_a_write(site):
    site.add(wall_file({0: BULGE}))
    big = site.file(wall_file(dict.fromkeys(range(1, 200), BULGE)), "big.csv")
    limit = (
        f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({site.store.path.stat().st_size + 9000},) * 2)"
    )
    assert start(site, "import", big, before=limit).wait() == 2
    assert site.status()["readings"] == 1
    assert intact(site)


def test_two_writers_at_once_on_a_new_site(site):
    files = [site.file(wall_file({n: BULGE * (1 + n / 50)}), f"{n}.csv") for n in range(60)]
    writers = [start(site, "import", *files[:40]), start(site, "import", *files[:19:-1])]
    assert [writer.wait() for writer in writers] == [0, 0]
    assert site.status()["readings"] == 60
    assert intact(site)


def test_a_newer_format_is_refused_and_left_alone(site):
    site.add(point_file([1]))
    path = site.store.path
    with closing(sqlite3.connect(path)) as db:
        db.execute(f"PRAGMA user_version = {schema.FORMAT_VERSION + 1}")
    before = path.read_bytes()
    assert "newer GeoRel" in site("status", code=2)["error"]["message"]
    assert "newer GeoRel" in site.add(point_file([2]), code=2)["error"]["message"]
    assert path.read_bytes() == before


def test_a_migration_is_applied_whole_or_not_at_all(site, monkeypatch):
    site.add(point_file([1]))
    released = schema.MIGRATIONS
    monkeypatch.setattr(schema, "FORMAT_VERSION", len(released) + 1)
    monkeypatch.setattr(schema, "MIGRATIONS", (*released, ("CREATE TABLE later (x)", "NOT SQL")))
    with pytest.raises(sqlite3.OperationalError):
        Site(site.folder)
    monkeypatch.setattr(schema, "MIGRATIONS", (*released, ("CREATE TABLE later (x)",)))
    assert site.status()["value"] == 1


def test_backup_and_restore(site, georel, tmp_path):
    site.add(wall_file({0: BULGE}))
    site("levels", "W1", "--value", 20)
    site("backup", file := tmp_path / "site.georel")
    georel("site", tmp_path / "other", "restore", file)
    assert georel("site", tmp_path / "other", "status", "--json").document == site("status")
    site.add(wall_file({1: BULGE}))
    assert "--replace" in site("restore", file, code=2)["error"]["message"]
    replaced = site("restore", file, "--replace")["replaced"]
    assert site.status()["readings"] == 1
    georel("site", tmp_path / "third", "restore", replaced)
    assert georel("site", tmp_path / "third", "status", "--json").document["instruments"][0]["readings"] == 2


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: b"text" * 99, lambda data: data[: len(data) // 2]])
def test_a_bad_backup_changes_nothing(site, tmp_path, damage):
    site.add(point_file([1]))
    site("backup", file := tmp_path / "site.georel")
    file.write_bytes(damage(file.read_bytes()))
    assert "site.georel" in site("restore", file, "--replace", code=2)["error"]["message"]
    assert site.status()["value"] == 1


def test_looking_at_a_folder_makes_no_site(site):
    assert "no site here" in site("status", code=2)["error"]["message"]
    assert not site.folder.exists()


@pytest.mark.parametrize("version", range(1, LAST_RELEASED_FORMAT + 1))
def test_a_site_of_every_released_format_opens_whole(site, tmp_path, version):
    """Each file in formats/ is a backup of a synthetic site that its release made. Never make one again."""
    (file := tmp_path / "old.georel").write_bytes(gzip.decompress((FORMATS / f"{version}.georel.gz").read_bytes()))
    site("restore", file)
    with site.store.write() as db:
        db.execute("UPDATE instruments SET summary_key = NULL")
    found = {s["name"]: (s["level"], s["readings"], round(s["value"], 2)) for s in site("status")["instruments"]}
    assert found == {"W1": (1, 3, 30), "P1": (1, 2, 12)}
    setup = setup_of(site.store)
    assert setup.named("W1").settings.events
    assert setup.named("W1").settings.wall.corrections
    assert all([setup.stages.stages, setup.sections, setup.predictions, setup.notes, setup.mail])
    assert site("status")["analyses"]
    assert {alarm["state"] for alarm in site.alarms()} == {"raised", "acknowledged"}
    assert issued_file(site.store, 1, "pdf").startswith(b"%PDF")
    site("undo", site("history")["changes"][0]["id"], "--why", "It still can be")
    assert site.add("Point,Date,Settlement\nP1,03/04/2026,13\n")["added"] == 1


def test_a_kill_during_the_migration_loses_nothing(site):
    original = gzip.decompress((FORMATS / "1.georel.gz").read_bytes())
    site.folder.mkdir()
    (site.folder / "site.sqlite").write_bytes(original)
    kill_before_commit = """
import os, signal
from georel_core.site import database
migrate = database.migrate
def dying(db, path):
    db.execute("PRAGMA cache_size = 1")  # so that its changes reach the file
    migrate(db, path)
    os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
database.migrate = dying
"""
    assert start(site, "status", before=kill_before_commit).wait()
    assert (site.folder / "site.sqlite").read_bytes() != original
    found = {s["name"]: (s["level"], s["readings"], round(s["value"], 2)) for s in site("status")["instruments"]}
    assert found == {"W1": (1, 3, 30), "P1": (1, 2, 12)}
    assert intact(site)
    with closing(sqlite3.connect(site.store.earlier_format)) as copy:
        assert copy.execute("PRAGMA user_version").fetchone() == (1,)
        assert copy.execute("SELECT count(*) FROM surveys").fetchone()[0] >= 3
