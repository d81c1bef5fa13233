"""The page on which a site is set up."""

import re

from playwright.sync_api import expect

from georel_core import open_site
from georel_core.site.database import Site
from georel_core.site.setup import setup_of
from tests.browser.conftest import choose, enter, go, press, settle, type_row
from tests.site.conftest import point_file
from tests.tunnel.conftest import EXAMPLE


def tab(page, name):
    page.get_by_role("tab", name=name).click()
    settle(page)


def table(page):
    return page.get_by_test_id("stDataFrame").locator("visible=true").first


def test_set_a_site_up_put_a_mistake_right_and_switch_to_another(page, own, tmp_path):
    (tmp_path / "p.csv").write_text(point_file([0, 20]))
    site = open_site(tmp_path / "depot", create=True)
    site.import_files(tmp_path / "p.csv")
    site.set_instrument("P1", x_m=0, y_m=20)
    site.keep(site.run(EXAMPLE, from_site=True, passage=False), "Drive")
    (before,) = site.analyses()["probability"]

    page.goto(f"{own.url}/site")
    settle(page)
    type_row(page, table(page), 0, [None, None, 5, None, "Studs"], growing=False)
    enter(page, "Reason", "As surveyed")
    press(page, "Save the instruments")
    press(page, "Save the instruments")
    settings = setup_of(Site(tmp_path / "depot")).named("P1").settings
    assert (settings.y_m, settings.group) == (5, "Studs")
    assert site.analyses()["probability"][0] > before

    tab(page, "Group levels")
    enter(page, "Level 1 size, either way", 15)
    press(page, "Save the levels")
    expect(page.get_by_role("alert").filter(has_text="reason")).to_be_visible()
    enter(page, "Reason", "Agreed")
    press(page, "Save the levels")
    assert site.status()["level"].tolist() == [1]

    tab(page, "Record of changes")
    choose(page, "Change to undo", re.compile("Studs"))
    enter(page, "Reason", "Too soon")
    press(page, "Undo it")
    expect(page.get_by_role("cell", name="Too soon")).to_be_visible()
    assert site.status()["level"].isna().all()

    tab(page, "Kept analyses")
    press(page, "Remove")
    expect(page.get_by_text("No analysis is kept yet")).to_be_visible()
    for name in ("Stages and ground", "Predictions"):
        tab(page, name)

    tab(page, "Details and mail")
    enter(page, "Site", "Depot north")
    press(page, "Save the details")
    expect(page.get_by_role("heading", name="Depot north · Set-up")).to_be_visible()

    tab(page, "Sites and backups")
    with page.expect_download() as download:
        page.get_by_role("button", name=re.compile("back.?up", re.IGNORECASE)).first.click()
    assert download.value.path().read_bytes().startswith(b"SQLite")
    enter(page, "Name of your own site", "South box")
    press(page, "Start my site")
    go(page, "Overview")
    page.reload()
    expect(page.get_by_role("heading", name="South box")).to_be_visible()
    go(page, "Site")
    tab(page, "Sites and backups")
    press(page, "Open depot")
    go(page, "Points")
    page.reload()
    expect(page.get_by_text("P1").first).to_be_visible()
    page.go_back()
    expect(page.get_by_role("heading", name="Depot north")).to_be_visible()
