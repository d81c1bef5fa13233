"""Speed and memory of the wall analysis on synthetic surveys: ``python benchmarks/wall.py``."""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from contextlib import ExitStack
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from unittest import mock

ROOT = Path(__file__).resolve().parents[1]
sys.path[0] = str(ROOT)  # so that it also runs as a script

import numpy as np
from streamlit.testing.v1 import AppTest

from benchmarks.common import machine, seconds, verdict
from georel_core.models.wall import assess_wall, fit_wall
from georel_core.readers import read_files
from georel_core.site import edits
from georel_core.site.changes import Author
from georel_core.site.database import Site
from georel_core.site.importing import Incoming, import_files
from georel_core.site.levels import Level, Levels
from georel_core.site.status import statuses

DEPTH = np.arange(1, 101) * 0.5
READS_AND_FITS = (
    "georel_core.readers.content.grids_of",
    "georel_core.models.wall.conditioned._fit_axis",
    "georel_core.models.wall.assess.fit_polynomial",
    "georel_core.models.wall.detail.fit_polynomial",
)


def write(folder: Path, surveys: int) -> Path:
    """A row per depth and survey: a bulge and a shear that grow, with the default instrument errors."""
    rng = np.random.default_rng(0)
    final = 60 * np.exp(-(((DEPTH - 18) / 8) ** 2)) + 4 * (DEPTH < 32)
    lines = ["Hole,Date,Depth (m),A (mm),B (mm)"]
    for i in range(surveys):
        a, b = np.cumsum(0.5 * 0.1335 * rng.normal(size=(2, 1)) + 0.09 * rng.normal(size=(2, 100)), axis=1)[:, ::-1]
        day = date(2015, 1, 1) + timedelta(days=i)
        lines += [f"W1,{day},{z},{x:.2f},{y:.2f}" for z, x, y in zip(DEPTH, a + final * i / surveys, b, strict=True)]
    path = folder / f"{surveys}.csv"
    path.write_text("\n".join(lines))
    return path


def assess(path: Path) -> object:
    return assess_wall(fit_wall(read_files([path]).casings[0]), 50)


def peak_megabytes(path: Path) -> float:
    tracemalloc.start()
    assess(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def page_after_a_new_limit(path: Path) -> tuple[float, float, int]:
    """Seconds for the page's first result and for a new limit, and the reads and fits that the latter makes."""
    page = AppTest.from_file(str(ROOT / "app.py"), default_timeout=300).run().switch_page("pages/wall.py").run()
    page.file_uploader(key="wall_files").set_value([(path.name, path.read_bytes(), "text/csv")])
    first = seconds(page.run, 1)
    limits = iter(("41", "42", "43", "44"))

    def change() -> None:
        next(field for field in page.text_input if field.label == "Limit (mm)").set_value(next(limits)).run()

    again = seconds(change)
    with ExitStack() as stack:
        spies = [stack.enter_context(mock.patch(name, side_effect=AssertionError(name))) for name in READS_AND_FITS]
        change()
    if page.exception or not any("exceeds 44 mm" in text.value for text in page.markdown):
        return first, again, max(1, sum(spy.call_count for spy in spies))
    return first, again, sum(spy.call_count for spy in spies)


def one_more_survey(path: Path) -> float:
    heading, *rows = path.read_text().splitlines()
    site = Site(path.parent / "site", create=True)
    days = iter(range(len(rows) - 3 * DEPTH.size, len(rows), DEPTH.size))

    def add(first: int, last: int) -> None:
        import_files(site, [Incoming(f"{first}.csv", "\n".join([heading, *rows[first:last]]).encode)], "Benchmark")
        statuses(site)

    add(0, len(rows) - 3 * DEPTH.size)
    levels = Levels(scope="instrument", target="W1", levels=(Level(name="Limit", size=80),))
    edits.set_levels(site, levels, Author("Benchmark", "Its limit"))
    statuses(site)
    return seconds(lambda: add(first := next(days), first + DEPTH.size), 3)


def main() -> int:
    print(machine())
    with tempfile.TemporaryDirectory() as name:
        os.environ["GEOREL_HOME"] = name
        year, decade = write(Path(name), 365), write(Path(name), 3650)
        command = [sys.executable, "-m", "georel_core", "wall", str(year), "--limit", "50", "--json"]
        run = partial(subprocess.run, cwd=ROOT, capture_output=True, check=True)
        cold = {errors: seconds(partial(run, [*command, "--errors", errors])) for errors in ("stated", "learned")}
        one_more = one_more_survey(year)
        # Ten small runs alternate with one large one, so that a busy spell on the machine hits both alike.
        rounds = [
            (seconds(lambda: [bool(assess(year)) for _ in range(10)], 1) / 10, seconds(lambda: assess(decade), 1))
            for _ in range(2)
        ]
        times = np.mean(rounds, axis=0).tolist()
        memory = [peak_megabytes(path) for path in (year, decade)]
        first, again, calls = page_after_a_new_limit(year)
    print(f"365 and 3,650 surveys: {times[0]:.2f} and {times[1]:.2f} s, {memory[0]:.0f} and {memory[1]:.0f} MB")
    print(f"The page with 365 surveys: {first:.2f} s at first, {again:.2f} s for a new limit")
    met = [
        *(
            verdict(f"365 surveys of 100 depths, {errors}, whole command", f"{taken:.2f} s", "under 3 s", taken < 3)
            for errors, taken in cold.items()
        ),
        verdict("One more survey in a site, imported and judged", f"{one_more:.2f} s", "under 0.2 s", one_more < 0.2),
        verdict("Ten times the surveys: time", f"{times[1] / times[0]:.1f} x", "12 x", times[1] <= 12 * times[0]),
        verdict("Ten times the surveys: memory", f"{memory[1] / memory[0]:.1f} x", "12 x", memory[1] <= 12 * memory[0]),
        verdict("Reads and fits after a new limit", str(calls), "0", calls == 0),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
