"""A big synthetic site and one more day of it. ``benchmarks/site.py`` runs this."""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil

from georel_core.readers.options import ReadOptions
from georel_core.site import registering, trigger_schedule
from georel_core.site.changes import Author
from georel_core.site.database import Site
from georel_core.site.importing import Incoming, import_files
from georel_core.site.register_table import read_register

ROOT = Path(__file__).resolve().parents[1]
AUTHOR = Author("Benchmark", "Synthetic data")
TODAY = datetime.now().replace(hour=0, minute=0, second=0, microsecond=0) - timedelta(days=1)
STUDS, PRISMS, LOGGERS, GAUGES, CASINGS, CHAINS, SENSORS = 1500, 500, 10, 20, 100, 10, 20
INSTRUMENTS = STUDS + PRISMS + LOGGERS * GAUGES + CASINGS + CHAINS
DEPTH = np.arange(1, 101) * 0.5
TRIGGERS = """target,channel,level,size,above,rate,overdue_days
Studs,,Amber,15,,2,3
Studs,,Red,25,,,3
Prisms,plan_mm,Amber,15,,,3
Prisms,vertical_mm,Amber,15,,,3
Water,,Amber,,150,,3
Walls,,Amber,45,,3,7
Walls,,Red,55,,,7
"""


class Day(NamedTuple):
    seconds: float
    megabytes: float
    added: int


def _register() -> str:
    rows = [f"BL{n},levelling,Studs,,," for n in range(STUDS)]
    rows += [f"PR{n},prism,Prisms,,," for n in range(PRISMS)]
    rows += [f"PZ{n},vw-piezometer,Water,-0.11,9000,80" for n in range(LOGGERS * GAUGES)]
    rows += [f"IN{n},inclinometer,Walls,,," for n in range(CASINGS)]
    rows += [f"IPI{n},inclinometer,Walls,,," for n in range(CHAINS)]
    placed = [f"{row},{7 * (n % 60)},{9 * (n // 60)}" for n, row in enumerate(rows)]
    return "\n".join(["name,kind,group,gauge_factor,zero_reading,elevation_m,east_m,north_m", *placed])


def _noise(seed: int, day: int, size: int | tuple[int, int]) -> np.ndarray:
    return np.random.default_rng([seed, -day]).normal(size=size)


def _surveyed(days: range) -> Iterator[tuple[str, str]]:
    """Days count up to 0, which is today. Today every hundredth stud drops past its level."""
    studs, prisms = ["Date,Point,Reduced level (m)"], ["Time,Point,Easting (m),Northing (m),Height (m)"]
    for day in days:
        when = TODAY + timedelta(days=day)
        levels = 104 - 1e-5 * day + 2e-4 * _noise(1, day, STUDS)
        levels[::100] -= 0.02 * (day == 0)
        studs += [f"{when},BL{n},{level:.4f}" for n, level in enumerate(levels)]
        places = np.array([531_000, 181_000, 110]) + 1e-5 * day + 3e-4 * _noise(2, day, (PRISMS, 3))
        prisms += [f"{when},PR{n},{e:.4f},{north:.4f},{z:.4f}" for n, (e, north, z) in enumerate(places)]
    yield "levelling.csv", "\n".join(studs)
    yield "prisms.csv", "\n".join(prisms)


def _casings(days: range) -> Iterator[tuple[str, str]]:
    for number in range(CASINGS):
        shape = (15 + number % 20) * np.exp(-(((DEPTH - 18) / 8) ** 2))
        surveys = [shape * np.exp(day / 300) + 0.05 * _noise(100 + number, day, 100).cumsum()[::-1] for day in days]
        headings = ",".join(["Depth (m)", *(f"{TODAY + timedelta(days=day)} (mm)" for day in days)])
        rows = (",".join(f"{value:.2f}" for value in row) for row in zip(DEPTH, *surveys, strict=True))
        yield f"IN{number}.csv", "\n".join([f"Borehole,IN{number}", headings, *rows])


def hourly_file(headings: list[str], level: np.ndarray, seed: int, days: range) -> str:
    """A logger's file, which holds every row since the first."""
    lines = [",".join(["Time", *headings])]
    for day in days:
        rows = level * (1 + 2e-4 * _noise(seed, day, (24, level.size)) + 1e-5 * day)
        lines += [
            ",".join([str(TODAY + timedelta(days=day, hours=hour)), *(f"{value:.4f}" for value in row)])
            for hour, row in enumerate(rows)
        ]
    return "\n".join(lines) + "\n"


def _loggers(days: range) -> Iterator[tuple[str, str]]:
    for number in range(LOGGERS):
        headings = [f"PZ{number * GAUGES + n} (Hz)" for n in range(GAUGES)]
        yield f"logger {number}.csv", hourly_file(headings, np.full(GAUGES, 2828.0), 300 + number, days)
    for number in range(CHAINS):
        headings = [f"Tilt A {n + 1} m (deg)" for n in range(SENSORS)]
        yield f"IPI{number}.csv", hourly_file(headings, np.linspace(0.2, 0.9, SENSORS), 400 + number, days)


def build(folder: Path, history_days: int) -> Site:
    """The site up to yesterday in ``folder``/site, and today's files in ``folder``/inbox."""
    site = Site(folder / "site", create=True)
    plain = ReadOptions()
    registering.register(site, read_register("register.csv", _register().encode(), plain), AUTHOR)
    trigger_schedule.set_from(site, trigger_schedule.read_triggers("levels.csv", TRIGGERS.encode(), plain), AUTHOR)
    past = range(-history_days, 0)
    months = [file for start in range(0, history_days, 30) for file in _surveyed(past[start : start + 30])]
    files = [Incoming(name, text.encode) for name, text in (*months, *_casings(past), *_loggers(past))]
    for outcome in import_files(site, files, AUTHOR.who):
        if outcome.stop is not None:
            raise outcome.stop
    (folder / "inbox").mkdir()
    for name, text in (*_surveyed(range(1)), *_casings(range(1)), *_loggers(range(-history_days, 1))):
        (folder / "inbox" / name).write_text(text, encoding="utf-8")
    return site


def measured(folder: Path, *arguments: str) -> tuple[float, float, dict[str, Any]]:
    """A whole command on ``folder``/site, with Python's start: its seconds, its peak megabytes and its JSON."""
    command = [sys.executable, "-m", "georel_core", "site", str(folder / "site"), *arguments, "--json"]
    start = time.perf_counter()
    peak = 0
    with (folder / "output.json").open("w") as output:
        run = psutil.Popen(command, cwd=ROOT, stdout=output)
        while run.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(process.memory_info().rss for process in (run, *run.children())))
            time.sleep(0.1)
    taken = time.perf_counter() - start
    if run.returncode:
        raise RuntimeError(f"{arguments[0]} failed")
    return taken, peak / 2**20, json.loads((folder / "output.json").read_text())


def one_more_day(folder: Path) -> Day:
    """Today's files are imported and judged, and their alarms raised."""
    taken, megabytes, outcome = measured(folder, "import", str(folder / "inbox"))
    with Site(folder / "site").read() as db:
        (raised,) = db.execute("SELECT count(DISTINCT instrument) FROM alarms WHERE instrument LIKE 'bl%'").fetchone()
    if raised != STUDS // 100:
        raise RuntimeError(f"{raised} studs are in alarm, where {STUDS // 100} passed their level")
    return Day(taken, megabytes, outcome["added"])


def growing_file(folder: Path) -> tuple[float, float]:
    """A hundred rounds of a year's hourly file: the stored bytes, and the site's growth, over the file's final size."""
    site = Site(folder, create=True)
    lines = hourly_file([f"PZ{n} (kPa)" for n in range(GAUGES)], np.full(GAUGES, 100.0), 1, range(-365, 0))
    rows = lines.splitlines(keepends=True)
    sizes = []
    for end in range(len(rows) - 99, len(rows) + 1):
        import_files(site, [Incoming("logger.csv", "".join(rows[:end]).encode)], AUTHOR.who)
        sizes.append(site.path.stat().st_size)
    with site.read() as db:
        (stored,) = db.execute("SELECT sum(length(data) + coalesce(length(head), 0)) FROM files").fetchone()
    return stored / len(lines), (sizes[-1] - sizes[0]) / len(lines)
