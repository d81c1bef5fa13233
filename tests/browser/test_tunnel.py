import re

import pytest
from playwright.sync_api import expect

from tests.browser.conftest import attach, click, enter, keep_and_open_the_overview, press, settle

READINGS = b"x_m,y_m,face_m,settlement_mm\n0,20,0,-35\n"


@pytest.mark.wheel
def test_the_map_follows_the_case_the_readings_and_a_click(page, server):
    page.goto(f"{server.url}/tunnel")
    headline = page.locator(".st-key-headline")
    expect(headline).to_contain_text("with the face at 0 m, the probability that A is strained past 0.05 % is 21 %")
    settle(page)
    page.get_by_text("The tunnel, the buildings and the conventions").click()
    click(page, "More settings")
    enter(page, "Leave out wall that settles under (mm)", 0)
    expect(headline).to_contain_text("is 12 %")
    settle(page)
    page.get_by_text("The tunnel, the buildings and the conventions").click()

    page.get_by_text("A file", exact=True).click()
    attach(page, "tunnel_readings", READINGS)
    press(page, "They are right for my job")
    expect(headline).to_contain_text(re.compile("Given 1 reading.* is 15 %"))
    expect(page.get_by_text("Readings that are negative are taken as settlement.")).to_be_visible()
    settle(page)

    chosen = page.get_by_text(re.compile(r"^At \(.*\):$"))
    before = chosen.inner_text()
    plan = page.locator(".st-key-tunnel_plan .nsewdrag")
    plan.scroll_into_view_if_needed()
    box = plan.bounding_box()
    for nudge in range(40):  # Plotly takes a click only on a point that it already shows as hovered.
        plan.hover(position={"x": 0.5 * box["width"] + nudge % 2, "y": 0.2 * box["height"]})
        page.wait_for_timeout(250)
        if page.locator(".st-key-tunnel_plan .hovertext").count():
            break
    page.mouse.down()
    page.mouse.up()
    expect(chosen).not_to_have_text(before)
    expect(chosen).to_have_text("At (11.0, 30.6):")

    page.get_by_role("slider").press("ArrowLeft")
    expect(headline).to_contain_text("face at -0.5 m")
    settle(page)
    for tab, text in (
        ("As the face passes", "With the readings"),
        ("Strain along a wall", "Sagging"),
        ("By sampling", "Subset levels"),
    ):
        page.get_by_role("tab", name=tab).click()
        expect(page.locator(".main-svg").get_by_text(text).first).to_be_visible()
        settle(page)
    expect(keep_and_open_the_overview(page)).to_contain_text("Tunnel: A")
