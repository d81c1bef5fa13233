"""A good backup is never lost to a bad one, and a failure on the way out costs nothing."""

import errno
import os
import subprocess
import sys
import tempfile
from datetime import timedelta
from pathlib import Path

import psutil
import pytest
from python_calamine import CalamineWorkbook

from georel_core.base import InputError
from georel_core.site import home, reports
from tests.conftest import ROOT
from tests.site.conftest import point_file


@pytest.fixture
def backed_up(site):
    site.add(point_file(range(300)).replace("2026", "2020"))
    site("backup", file := site.files / "good.georel")
    return file


def test_a_damaged_site_replaces_no_backup(site, backed_up):
    good = backed_up.read_bytes()
    with site.store.read() as db:
        (page,) = db.execute("SELECT rootpage FROM sqlite_master WHERE name = 'readings'").fetchone()
    with site.store.path.open("r+b") as database:
        database.seek((page - 1) * 4096)
        database.write(bytes(4096))
    assert "damaged" in site("backup", backed_up, code=2)["error"]["message"]
    assert backed_up.read_bytes() == good


def test_an_empty_database_is_refused_and_can_be_restored(site, backed_up):
    site.store.path.write_bytes(b"")
    for command in (["status"], ["import", site.file(point_file([1]))], ["backup", backed_up]):
        assert str(backed_up) in site(*command, code=2)["error"]["message"]
    site("restore", backed_up)
    assert site.status()["readings"] == 300


def test_dated_backups(site, backed_up, clock):
    for _ in range(4):
        site("backup", site.files, "--keep", 2)
        clock.advance(timedelta(days=1))
    assert [file.name[:13] for file in sorted(site.files.glob("*.georel"))] == [
        "good.georel",
        "site-20260603",
        "site-20260604",
    ]


def test_a_report_that_cannot_be_written_takes_no_number(site, monkeypatch):
    site.add(point_file([1, 2]))
    replace = Path.replace

    def locked(self, target):
        if target.suffix == ".pdf":
            raise PermissionError(errno.EACCES, "It is open in another program")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", locked)
    site("report", "--issue", "--out", site.files / "a.xlsx", "--out", site.files / "a.pdf", code=2)
    assert reports.issued_reports(site.store) == []
    assert not (site.files / "a.xlsx").exists()


@pytest.mark.parametrize("name", ["a.pdf", "a.xlsx"])
def test_a_temporary_folder_that_takes_nothing(site, monkeypatch, name):
    site.add(point_file([1, 2]))
    monkeypatch.setattr(tempfile, "tempdir", str(site.file("", "no folder")))
    assert "temporary folder" in site("report", "--out", site.files / name, code=2)["error"]["message"]


@pytest.mark.skipif(os.name != "posix", reason="the limit is POSIX's")
def test_a_workbook_of_more_sheets_than_open_files(site):
    import resource

    site.add("Point,Date,Settlement (mm)\n" + "".join(f"P{n},2026-03-01,{n}\n" for n in range(80)))
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (psutil.Process().num_fds() + 40, limits[1]))
    try:
        site("report", "--out", site.files / "a.xlsx")
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert CalamineWorkbook.from_path(site.files / "a.xlsx").get_sheet_by_name("P79").to_python()[1][1] == 79


@pytest.mark.parametrize("name", ["CON", "nul", "Com1.txt"])
def test_a_name_that_windows_keeps(site, name):
    site.folder = site.files / name
    assert "Windows" in site.add(point_file([1]), code=2)["error"]["message"]
    with pytest.raises(InputError, match="Windows"):
        home.new_folder(name)


def test_kernels_compile_where_nothing_can_be_written(tmp_path):
    for name in ("__pycache__", "cache", "home"):  # a file stops a folder being made, even by root
        (tmp_path / name).touch()
    (tmp_path / "kernel.py").write_text(
        "from georel_core.base.compiled import compiled\n@compiled\ndef twice(x):\n    return 2 * x\nprint(twice(2))"
    )
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    assert subprocess.check_output([sys.executable, tmp_path / "kernel.py"], env=environment, text=True) == "4\n"
