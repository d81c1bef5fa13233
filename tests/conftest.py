import gc
import json
from datetime import UTC, datetime
from pathlib import Path

import pytest
from click.testing import CliRunner

from georel_core.base import times
from georel_core.cli import main
from tests.site.conftest import Driver

ROOT = Path(__file__).resolve().parents[1]
QCX04 = ROOT / "data" / "qcx04.csv"
gc.set_threshold(50_000)  # compiling kernels and drawing pages make many small objects


@pytest.fixture(scope="session")
def shared():
    """Field files that may not be redistributed. They sit beside the checkout, or the test is skipped."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the field files are not here")
    return folder


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    """No test may touch the sites of whoever runs it."""
    monkeypatch.setenv("GEOREL_HOME", str(tmp_path / "home"))
    monkeypatch.delenv("GEOREL_SITE", raising=False)


class Clock:
    """What GeoRel takes for the present. It stands still until it is moved."""

    def __init__(self):
        self.utc = datetime(2026, 6, 1, 6, tzinfo=UTC)

    def advance(self, step):
        self.utc += step


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()

    class Simulated(datetime):
        @classmethod
        def now(cls, tz=None):
            return clock.utc.astimezone(tz)

    monkeypatch.setattr(times, "datetime", Simulated)
    return clock


@pytest.fixture
def georel():
    """Run a command; with --json the result's ``document`` is what it printed."""

    def run(*arguments, code=0):
        result = CliRunner().invoke(main, [str(one) for one in arguments], catch_exceptions=False)
        assert result.exit_code == code, result.output
        result.document = json.loads(result.stdout) if "--json" in arguments and result.stdout else None
        return result

    return run


@pytest.fixture
def site(georel, tmp_path):
    return Driver(georel, tmp_path)
