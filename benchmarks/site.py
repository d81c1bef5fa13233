"""A site's morning, on synthetic surveys: ``python benchmarks/site.py``. It needs Chromium, Chrome or Edge."""

import os
import subprocess
import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any
from unittest import mock

ROOT = Path(__file__).resolve().parents[1]
sys.path[0] = str(ROOT)  # so that it also runs as a script

import numpy as np
from playwright.sync_api import Page, sync_playwright
from pypdf import PdfReader

from benchmarks import big_site
from benchmarks.common import machine, seconds, verdict
from georel_core.site import edits, status, summaries
from georel_core.site.changes import Author
from georel_core.site.database import Site
from georel_core.site.importing import Incoming, import_files
from georel_core.site.levels import Level, Levels
from tests import job
from tests.browser.conftest import launch
from tests.browser.server import Server

DEPTH = np.arange(1, 101) * 0.5
AUTHOR = Author("Benchmark", "Synthetic data")
START = datetime.now().replace(microsecond=0) - timedelta(days=366)


def wall_file(number: int, days: range) -> bytes:
    """A column for each survey, of 100 depths."""
    rng = np.random.default_rng([number, days[0]])
    truth = np.outer((20 + number % 30) * np.exp(-(((DEPTH - 18) / 8) ** 2)), np.array(days) / 365)
    values = truth + (0.05 * rng.normal(size=truth.shape)).cumsum(axis=0)[::-1]
    headings = ",".join(["Depth (m)", *(f"{START + timedelta(days=day)} (mm)" for day in days)])
    rows = (",".join(f"{value:.2f}" for value in (depth, *row)) for depth, row in zip(DEPTH, values, strict=True))
    return "\n".join([f"Borehole,IN-{number}", headings, *rows]).encode()


def incoming(number: int, days: range) -> Incoming:
    return Incoming(f"IN-{number}.csv", lambda: wall_file(number, days))


def year_old_site(folder: Path, casings: int) -> Site:
    site = Site(folder, create=True)
    import_files(site, [incoming(number, range(365)) for number in range(casings)], AUTHOR.who)
    places = {f"IN-{n}": {"x_m": 10 * (n % 20), "y_m": 20 * (n // 20), "group": "Walls"} for n in range(casings)}
    edits.set_instruments(site, places, AUTHOR)
    levels = Level(name="Alert", size=45, rate=3), Level(name="Action", size=55)
    edits.set_levels(site, Levels(scope="group", target="Walls", levels=levels, overdue_days=7), AUTHOR)
    return site


def morning(folder: Path) -> float:
    """Thirty new files into a site with a year of history, and its PDF, as two whole commands."""
    year_old_site(folder / "site", 30)
    (inbox := folder / "inbox").mkdir()
    for number in range(30):
        (inbox / f"IN-{number}.csv").write_bytes(wall_file(number, range(365, 366)))
    georel = [sys.executable, "-m", "georel_core", "site", str(folder / "site")]
    steps = ["import", str(inbox)], ["report", "--out", str(folder / "report.pdf")]
    taken = seconds(
        lambda: [subprocess.run(georel + step, cwd=ROOT, check=True, capture_output=True) for step in steps], 1
    )
    text = " ".join(page.extract_text() for page in PdfReader(folder / "report.pdf").pages)
    if text.count("366 surveys") != 30 or text.count("Checks on the latest survey") != 30:
        raise RuntimeError("the PDF does not show all thirty casings with their new survey and its checks")
    return taken


def one_more_survey(site: Site) -> tuple[list[str], float]:
    with mock.patch.object(summaries, "evaluate_levels", wraps=summaries.evaluate_levels) as judge:
        taken = seconds(
            lambda: (import_files(site, [incoming(7, range(365, 366))], AUTHOR.who), status.statuses(site)), 1
        )
    return [call.args[2].name for call in judge.call_args_list], taken


def open_overview(page: Page, url: str) -> tuple[float, float]:
    """Seconds until the table is there, and until the plan is drawn too."""
    start = time.perf_counter()
    page.goto(url, wait_until="commit")
    page.wait_for_function("document.querySelectorAll('.statuses tbody tr').length >= 100", polling=20)
    table = time.perf_counter() - start
    page.wait_for_selector(".scatterlayer .point", state="attached", timeout=120_000)
    return table, time.perf_counter() - start


def after_restarts(browser: Any, server: Server, site: Site) -> list[tuple[float, float]]:
    """The first visit is by a browser that has never seen GeoRel. Each of the others follows a restart."""
    page, times = browser.new_page(), []
    for _ in range(4):
        server.start("--site", str(site.folder))
        try:
            times.append(open_overview(page, server.url))
            page.goto("about:blank")
        finally:
            server.stop()
    page.close()
    return times


def ten_browsers(browser: Any, server: Server, site: Site) -> int:
    """Errors while ten sessions open the overview and then a casing each, and an import runs beside them."""
    server.start("--site", str(site.folder))
    try:
        pages, errors = [browser.new_context().new_page() for _ in range(10)], 0
        for round_, shown in enumerate((".statuses", ".st-key-headline")):
            for number, page in enumerate(pages):
                path = f"/wall?instrument=IN-{number}" if round_ else "/"
                page.goto(server.url + path, wait_until="commit", timeout=240_000)
            outcomes = import_files(site, [incoming(50 + round_, range(365, 366))], AUTHOR.who)
            errors += sum(outcome.stop is not None for outcome in outcomes)
            for page in pages:
                page.wait_for_selector(f"{shown}, [data-testid=stException]", timeout=240_000)
                page.wait_for_selector("[data-test-script-state=notRunning]", timeout=240_000)
                errors += page.get_by_test_id("stException").count()
                errors += page.get_by_test_id("stAlertContentError").count() if not round_ else 0
        return errors + server.log.count("Traceback")
    finally:
        server.stop()


def pack(folder: Path) -> tuple[float, float, int]:
    """Seconds, megabytes and pages, to issue it in all three forms."""
    taken, megabytes, _ = big_site.measured(folder, "report", "--issue", "--out", str(folder / "pack.pdf"))
    return taken, megabytes, len(PdfReader(folder / "pack.pdf").pages)


def weekly_pack(folder: Path) -> bool:
    job.write_days(folder / "week", range(job.DAYS))
    for command, text in (("register", job.register()), ("levels-from", job.TRIGGERS)):
        (folder / "schedule.csv").write_text(text, encoding="utf-8")
        big_site.measured(folder, command, str(folder / "schedule.csv"))
    big_site.measured(folder, "import", str(folder / "week"))
    taken, _, pages = pack(folder)
    met = taken < 20 and pages <= 30
    return verdict(f"A pack for {job.INSTRUMENTS} instruments", f"{taken:.1f} s, {pages} pages", "20 s, 30 pages", met)


def big(folder: Path, browser: Any) -> list[bool]:
    """2,000 points read daily, 200 hourly gauges, 100 casings and ten hourly chains."""
    big_site.build(folder / "tenth", 36)
    site = big_site.build(folder / "year", 365)
    tenth = big_site.one_more_day(folder / "tenth")
    page = browser.new_page()
    with Server(str(folder), flags=("--site", str(site.folder))) as server:
        cold, _ = open_overview(page, server.url)
        page.goto("about:blank")
        day = big_site.one_more_day(folder / "year")
        table, plan = open_overview(page, server.url)
    stored, growth = big_site.growing_file(folder / "growing")
    taken, megabytes, pages = pack(folder / "year")
    ratio = day.seconds / tenth.seconds
    print(f"A day of {big_site.INSTRUMENTS:,} instruments adds {day.added:,} readings and surveys")
    print(f"Their plan follows at {plan:.2f} s. On a new server and browser, the table takes {cold:.2f} s")
    print(f"The 99 later rounds of a growing file enlarge the site by {growth:.2f} of that file")
    return [
        verdict("Big site: one more day, judged and alarmed", f"{day.seconds:.1f} s", "under 10 s", day.seconds < 10),
        verdict(
            "Big site: its peak memory, summed over processes",
            f"{day.megabytes:.0f} MB",
            "under 1 GB",
            day.megabytes < 1000,
        ),
        verdict("Big site: that day with 365 days of history, over 36", f"{ratio:.2f}", "under 2", ratio < 2),
        verdict("Big site: the overview's first opening after that day", f"{table:.2f} s", "under 2 s", table < 2),
        verdict(
            f"Big site: its pack, of {pages} pages",
            f"{taken:.1f} s, {megabytes:.0f} MB",
            "60 s, 1 GB",
            taken < 60 and megabytes < 1000,
        ),
        verdict("100 rounds of a growing file, over its final size", f"{stored:.2f}", "under 2", stored < 2),
    ]


def main() -> int:
    print(machine())
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        os.environ["GEOREL_HOME"] = name
        to_pdf = morning(Path(name))
        site = year_old_site(Path(name) / "large", 100)
        recomputed, one = one_more_survey(site)
        with site.write() as db:
            db.execute("UPDATE instruments SET summary_key = NULL")
        everything = seconds(lambda: status.statuses(site), 1)
        browser, server = launch(playwright), Server(name)
        first, *later = after_restarts(browser, server, site)
        errors = ten_browsers(browser, server, site)
        met = [*big(Path(name) / "big", browser), weekly_pack(Path(name) / "job")]
    table, plan = np.median(later, axis=0)
    print(f"The plan follows at {plan:.2f} s. With an empty cache: {first[0]:.2f} and {first[1]:.2f} s")
    print(f"Adding one survey takes {one:.2f} s, which is 1/{everything / one:.0f} of recomputing all 100 casings")
    met += [
        verdict("30 files to a checked PDF, with a year of history", f"{to_pdf:.1f} s", "under 30 s", to_pdf < 30),
        verdict("Overview of 100 casings x 365 surveys after a restart", f"{table:.2f} s", "under 2 s", table < 2),
        verdict("Recomputed after one new survey", ", ".join(recomputed), "IN-7", recomputed == ["IN-7"]),
        verdict("Errors with ten browsers at once", str(errors), "0", errors == 0),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
