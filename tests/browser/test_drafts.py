"""What is on the screen is what is computed, and it stays."""

import csv
import re

import pytest
from playwright.sync_api import expect

import georel_core
from georel_core.readers.cases import write_case
from tests.browser.conftest import (
    attach,
    choose,
    click,
    enter,
    field,
    go,
    grid,
    headline,
    keep,
    press,
    settle,
    type_row,
)
from tests.browser.test_slope import SLOPE
from tests.fe.test_excavation import SAND, pit

TUNNEL = {
    "Diameter (m)": 9,
    "Depth of the axis (m)": 16,
    "Trough width K": "lognormal 0.45 sd 0.05",
    "Volume loss (%)": "lognormal 1.2 sd 0.4",
}
WALLS = "name,start_x_m,start_y_m,end_x_m,end_y_m,height_m\nSchool,2,10,30,12,8\n"


def expected(readings=()):
    """The sentence for that tunnel and those walls, from no page."""
    tunnel = {
        "diameter_m": 9,
        "axis_depth_m": 16,
        "trough_width": {"dist": "lognormal", "mean": 0.45, "sd": 0.05},
        "volume_loss_percent": {"dist": "lognormal", "mean": 1.2, "sd": 0.4},
    }
    walls = [{"name": "School", "start_m": (2, 10), "end_m": (30, 12), "height_m": 8}]
    table = [dict(zip(("x_m", "y_m", "face_m", "settlement_mm"), row, strict=True)) for row in readings]
    return georel_core.run({"tunnel": tunnel, "buildings": walls}, table=table, passage=False).headline()


def alert(page, text):
    return page.get_by_role("alert").filter(has_text=text)


@pytest.mark.slow
def test_ones_own_tunnel_and_slope(page, own, browser):
    page.goto(f"{own.url}/tunnel")
    for label, text in TUNNEL.items():
        enter(page, label, text)
    attach(page, "tunnel_walls", WALLS)
    press(page, "Use these 1 wall")
    expect(headline(page)).to_have_text(expected())
    expect(field(page, "Diameter (m)")).to_have_value("9")

    enter(page, "Share settled above the face", 3)
    expect(alert(page, "Share settled above the face: it must be")).to_be_visible()
    expect(headline(page)).to_have_count(0)
    enter(page, "Share settled above the face", "")

    click(page, "A table")
    type_row(page, grid(page, "options-table"), 0, [0, 15, 0])
    expect(alert(page, "row 1, Settlement (mm): it is needed")).to_be_visible()
    expect(headline(page)).to_have_count(0)
    type_row(page, grid(page, "options-table"), 0, [None, None, None, 31])
    answer = expected([(0, 15, 0, 31)])
    expect(headline(page)).to_have_text(answer)

    go(page, "Infinite slope")
    for label, text in SLOPE.items():
        enter(page, label, text)
    click(page, "A file")
    attach(page, "slope_readings", "Date,Water level (m)\n2026-01-01,42\n2026-01-02,46\n")
    choose(page, "The readings", "Elevation")
    choose(page, "The installation is", "open well")
    enter(page, "Elevation of the slip surface (m)", 40)
    expect(headline(page)).to_contain_text("6.00 m above the slip surface")
    keep(page, "North")
    go(page, "Straight tunnel")
    expect(headline(page)).to_have_text(answer)
    keep(page, "North")
    go(page, "Infinite slope")
    expect(headline(page)).to_contain_text("6.00 m above the slip surface")
    go(page, "Overview")
    expect(page.locator(".statuses")).to_contain_text("North: School")
    expect(page.locator(".statuses")).to_contain_text("North: sliding")

    go(page, "Straight tunnel")
    click(page, "The tunnel, the buildings and the conventions")
    enter(page, "Diameter (m)", 5)
    click(page, "None yet")
    changed = headline(page).inner_text()
    own.stop()
    own.start()
    page.reload()
    expect(headline(page)).to_have_text(changed)
    another = browser.new_page()
    another.goto(page.url)
    expect(headline(another)).to_have_text(answer)
    another.close()
    press(page, "Open it")
    expect(headline(page)).to_have_text(answer)
    expect(page.get_by_role("radio", name="A table")).to_be_checked()
    press(page, "Back to what you had")
    expect(headline(page)).to_have_text(changed)


@pytest.mark.slow
def test_a_typed_excavation_and_its_run_outlive_a_reload_and_a_new_limit(page, own):
    page.goto(f"{own.url}/excavation")
    attach(
        page,
        "excavation_case_file",
        write_case(
            pit(layers=[SAND | {"model": "hardening-soil", "small_strain_mpa": 300, "threshold_strain": 1.5e-4}])
        ),
        "pit.toml",
    )
    enter(page, "Width between the walls (m)", 14)
    enter(page, "Limits of settlement (mm)", 500)
    enter(page, "Surcharge behind the wall (kPa)", "uniform 0 to 10")
    enter(page, "Runs", 4)
    type_row(page, grid(page, "case-layers"), 1, ["Gravel", 40])
    expect(alert(page, "row 2, Model: it is needed")).to_be_visible()
    expect(page.get_by_role("button", name="Run the excavation")).to_have_count(0)
    type_row(page, grid(page, "case-layers"), 1, ["", ""])
    press(page, "Run the excavation")
    page.reload()
    expect(headline(page)).to_contain_text("settlement exceeds 500 mm", timeout=120_000)
    click(page, "The excavation, its ground and its supports")
    expect(field(page, "Width between the walls (m)")).to_have_value("14")
    enter(page, "Limits of settlement (mm)", 0.01)
    expect(headline(page)).to_contain_text(re.compile("settlement exceeds 0.01 mm .* is over"))
    expect(page.get_by_role("button", name="Run the excavation")).to_have_count(0)


@pytest.mark.slow
def test_a_back_analysis_keeps_its_sign_limits_and_errors(page, server):
    page.goto(f"{server.url}/back-analysis")
    expect(headline(page)).to_contain_text("has settled 19.4")
    settle(page)
    type_row(page, grid(page, "case-readings"), 0, [None, None, -20, 1])
    expect(headline(page)).to_have_count(0)
    for _ in range(2):
        choose(page, "Settlement and closing are", "negative")
        expect(headline(page)).to_contain_text(re.compile("^Given 1 reading.* has settled 19.8"))
    click(page, "The tunnel, its ground and the priors")
    enter(page, "Largest settlement (mm)", 20)
    page.reload()
    expect(headline(page)).to_contain_text(re.compile("^Given 1 reading.* has settled 19.8"))
    expect(page.get_by_role("row", name="Settlement over 20 mm")).to_contain_text(re.compile(r"4\d %"))
    expect(page.get_by_role("button", name="Run it in full")).to_have_count(0)


def test_the_sampling_plan_is_of_what_is_typed(page, own):
    page.goto(f"{own.url}/curves")
    click(page, "Make a sampling plan")
    enter(page, "Runs", 30)
    type_row(page, grid(page, "case-inputs"), 0, ["su", "uniform 1 to 2"])
    type_row(page, grid(page, "case-inputs"), 0, [None, "uniform 40 to 60"], wait=False)
    with page.expect_download() as download:
        page.get_by_role("button", name="Sampling plan (CSV)").click()
    with download.value.path().open(encoding="utf-8-sig") as file:
        strengths = [float(row["su"]) for row in csv.DictReader(file)]
    assert len(strengths) == 30
    assert [min(strengths), max(strengths)] == pytest.approx([40, 60], abs=0.7)
