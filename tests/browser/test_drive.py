import re

from playwright.sync_api import expect

from tests.browser.conftest import (
    attach,
    click,
    enter,
    headline,
    keep_and_open_the_overview,
    press,
    settle,
    type_row,
)
from tests.drive.test_command import ALIGNMENT, CORNERS, RINGS, table


def test_own_files_are_drawn_stored_played_and_kept(page, own):
    page.goto(f"{own.url}/drive")
    expect(page.get_by_text("From a file")).to_be_visible()
    settle(page)
    attach(page, "drive_geometry", ALIGNMENT.replace("200,1200,", "200,1260,"), "alignment.csv")
    expect(page.get_by_text(re.compile("row 4.*gap"))).to_be_visible()
    attach(page, "drive_geometry", ALIGNMENT, "alignment.csv")
    expect(page.get_by_text("It is driven from chainage 0 to 400 m")).to_be_visible()
    press(page, "Use it")
    type_row(
        page,
        page.get_by_test_id("stDataFrame").first,
        0,
        [None, 6.6, "lognormal 1 sd 0.5", "lognormal 0.45 sd 0.06"],
        growing=False,
    )
    expect(headline(page)).to_contain_text("not yet started")
    click(page, "A ring log")
    attach(page, "drive_geometry", RINGS, "rings.csv")
    press(page, "Use it")
    page.get_by_role("radiogroup").get_by_text("Buildings").click()
    settle(page)
    attach(page, "drive_geometry", table(CORNERS), "houses.csv")
    press(page, "Use these 1")
    expect(headline(page)).to_contain_text(re.compile("at chainage 100 m, .* Hall: \\d\\d %"))
    press(page, "Store these in the site")
    page.reload()
    expect(page.get_by_text(re.compile("Holding the volume loss to 0\\.\\d\\d %"))).to_be_visible()
    answer = headline(page).inner_text()
    page.get_by_role("slider").first.press("End")
    expect(page.get_by_text("with the face there")).to_be_visible()
    expect(headline(page)).to_have_text(answer)
    page.get_by_role("tab", name="Where to monitor").click()
    settle(page)
    enter(page, "Points to propose", 3)
    expect(page.get_by_role("button", name="Layout, for the register")).to_be_visible()
    expect(keep_and_open_the_overview(page)).to_contain_text("Drive: Hall")
