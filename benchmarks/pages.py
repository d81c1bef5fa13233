"""Seconds until each page shows its first result: as a server's first request, and once it has shown them all."""

import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from playwright.sync_api import Page, sync_playwright

from benchmarks.common import machine, verdict
from tests.browser.conftest import launch, settle
from tests.browser.server import Server

RESULT = ".st-key-headline p, .statuses, .slide, .main-svg, [data-testid=stMetricValue], .st-key-preview p"
WITH_RESULTS = "/ wall points sections report presentation tunnel slope excavation buildings back-analysis comparison"
WITH_RESULTS += " drive slope-section"
PAGES = dict.fromkeys(WITH_RESULTS.split(), RESULT)
PAGES |= dict.fromkeys(
    ("upload", "review", "alarms", "assets", "plots", "site", "curves"), "[data-testid=stMainBlockContainer] p"
)


def first_result(page: Page, server: Server, path: str) -> float:
    start = time.perf_counter()
    page.goto(f"{server.url}/{path.strip('/')}")
    page.locator(PAGES[path]).locator("visible=true").first.wait_for(timeout=120_000)
    taken = time.perf_counter() - start
    settle(page)
    return taken


def main() -> int:
    print(machine())
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        page, cold, met = launch(playwright).new_page(), {}, []
        with Server(folder) as server:
            print(f"The very first start, which makes the demonstration site: {first_result(page, server, '/'):.1f} s")
            for path in PAGES:
                first_result(page, server, path)
            warm = {path: first_result(page, server, path) for path in PAGES}
        for path in PAGES:
            with server:
                cold[path] = first_result(page, server, path)
            met.append(verdict(f"{path} (cold: {cold[path]:.1f} s)", f"{warm[path]:.1f} s", "3 s", warm[path] < 3))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
