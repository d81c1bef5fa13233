import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.conftest import attach, choose, enter, keep_and_open_the_overview, settle

SLOPE = {
    "Slope angle (°)": 20,
    "Depth to the slip surface (m)": "normal 10 sd 3 low 0",
    "Unit weight (kN/m³)": "normal 17 sd 1.5",
    "Saturated unit weight (kN/m³)": "normal 19 sd 1.5",
    "Friction angle (°)": "normal 35 sd 3",
}


@pytest.mark.wheel
def test_from_a_piezometer_to_levels_and_the_overview(page, server):
    page.goto(f"{server.url}/slope")
    headline = page.locator(".st-key-headline")
    expect(headline).to_contain_text("the probability that the slope slides is 2.1 %")
    settle(page)
    page.get_by_role("button", name="Start an empty form").click()
    for label, text in SLOPE.items():
        enter(page, label, text)
    page.get_by_text("A file", exact=True).click()
    attach(page, "slope_readings", "Date,Pore pressure (kPa)\n2026-01-01,20\n2026-01-02,51.97\n")
    expect(page.get_by_text("Does the pressure include the air's?")).to_be_visible()
    expect(headline).to_have_count(0)
    choose(page, "The pressure is", "Gauge")
    choose(page, "The installation is", "sealed")
    enter(page, "Elevation of the slip surface (m)", 0)
    enter(page, "Elevation of the tip (m)", 0)
    expect(headline).to_contain_text(
        "6.00 m above the slip surface on 2 Jan 2026, the probability that the slope slides is 10 %"
    )

    page.get_by_text("The site's piezometers").click()
    settle(page)
    choose(page, "Piezometer", "PZ-1")
    choose(page, "The readings", "Elevation")
    choose(page, "The installation is", "open well")
    enter(page, "Elevation of the slip surface (m)", 16)
    page.get_by_text("Adopt them as the levels of PZ-1").click()
    enter(page, "Reason", "Agreed")
    page.get_by_role("button", name="Adopt these levels").click()
    settle(page)
    for part, text in (("What to investigate", "Friction angle"), ("method and downloads", "Samples that fail")):
        page.get_by_text(part).click()
        expect(page.locator(".main-svg").get_by_text(text).first).to_be_visible()
        settle(page)
    before = headline.inner_text()
    enter(page, "Friction angle (°)", "normal 30 sd 3")
    expect(headline).not_to_have_text(before)
    settle(page)
    expect(keep_and_open_the_overview(page)).to_contain_text("PZ-1: With the water 1.")
    expect(page.locator(".statuses")).to_contain_text("29.39")

    page.goto(f"{server.url}/curves")
    page.get_by_role("button", name="Start an empty form").click()
    settle(page)
    wall = np.linspace(10, 90, 400)
    attach(
        page,
        "curve_runs",
        "wall,settlement\n" + "\n".join(f"{w:.2f},{w + 9 * np.sin(7 * i):.2f}" for i, w in enumerate(wall)),
    )
    choose(page, "Monitored", "wall")
    page.keyboard.press("Escape")
    choose(page, "Response", "settlement")
    enter(page, "Limits", "50")
    enter(page, "Reading of wall", 200)
    expect(headline).to_contain_text("the probability that settlement is over 50 is not supported")
