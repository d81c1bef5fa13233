"""The page on which a site is set up."""

import re

import pytest
from playwright.sync_api import expect

from georel_core import open_site
from georel_core.site.database import Site
from georel_core.site.setup import setup_of
from tests.browser.conftest import attach, choose, click, enter, go, press, settle, type_row, upload
from tests.site.conftest import point_file
from tests.tunnel.conftest import EXAMPLE


def tab(page, name):
    page.get_by_role("tab", name=name).click()
    settle(page)


def table(page):
    return page.get_by_test_id("stDataFrame").locator("visible=true").first


@pytest.mark.slow
def test_set_a_site_up_put_a_mistake_right_and_switch_to_another(page, own, tmp_path):
    (tmp_path / "p.csv").write_text(point_file([0, 20]))
    site = open_site(tmp_path / "depot", create=True)
    site.import_files(tmp_path / "p.csv")
    site.set_instrument("P1", x_m=0, y_m=20)
    site.keep(site.run(EXAMPLE, from_site=True, passage=False), "Drive")
    (before,) = site.analyses()["probability"]

    page.goto(f"{own.url}/site")
    settle(page)
    type_row(page, table(page), 0, [None, None, None, None, "five", None, None, None, "Studs"], growing=False)
    expect(page.get_by_role("alert").filter(has_text="five")).to_be_visible()
    go(page, "Overview")
    go(page, "Site")
    type_row(page, table(page), 0, [None, None, None, None, 5], growing=False)
    enter(page, "Reason", "As surveyed")
    press(page, "Save the instruments")
    settings = setup_of(Site(tmp_path / "depot")).named("P1").settings
    assert (settings.y_m, settings.group) == (5, "Studs")
    assert site.analyses()["probability"][0] > before

    tab(page, "Levels")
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

    tab(page, "Details")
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


def test_a_job_from_its_schedules_with_a_mistake_taken_back(page, own, tmp_path):
    site = open_site(tmp_path / "depot", create=True)
    schedule = "Point ID,Type,Tip level,Gauge factor,Zero reading\nPZ1,VWP,80,-0.11,9000\nBL3,Levelling,,,\n"
    page.goto(f"{own.url}/site")
    settle(page)
    attach(page, "schedule_register", schedule + "X1,Laser,,,\n")
    expect(page.get_by_role("alert").filter(has_text="row 4")).to_be_visible()
    attach(page, "schedule_register", schedule)
    expect(page.get_by_text("2 changes will be made")).to_be_visible()
    assert site.status().empty
    press(page, "Apply the table")
    tab(page, "Levels")
    attach(page, "schedule_triggers", "Point ID,Amber,Red\nBL3,15,25\n")
    press(page, "Apply the table")
    go(page, "Overview")
    expect(page.locator(".statuses").get_by_text("Not yet read")).to_have_count(2)

    go(page, "Upload")
    levels = "Date,Point,Reduced level (m)\n03/04/2026,BL3,104.2458\n05/04/2026,BL3,104.2181\n"
    upload(page, ("levels.csv", levels), ("logger.csv", "Time,PZ1 (Hz)\n2026-04-05 09:00,2828.43\n"))
    settle(page)
    page.reload()  # the question outlasts the visit
    settle(page)
    page.get_by_test_id("stRadio").get_by_text("March").click()
    press(page, "Answer")
    press(page, "Store 2 files")
    assert site.readings("BL3")["time"].dt.month.tolist() == [3, 5]
    click(page, "Earlier imports: look at one, undo it, or read it again")
    choose(page, "Import", re.compile("levels.csv"))
    enter(page, "Reason", "Wrong order")
    press(page, "Undo this import")
    expect(page.get_by_text("is undone: 2 readings taken back")).to_be_visible()
    settle(page)
    assert site.alarms().query("state != 'closed'").empty
    upload(page, ("levels.csv", levels))
    settle(page)
    page.get_by_test_id("stRadio").get_by_text("April").click()
    press(page, "Answer")
    press(page, "Store 1 file")
    assert site.readings("BL3")["time"].dt.month.tolist() == [4, 4]

    page.goto(f"{own.url}/points?instrument=PZ1")
    tab(page, "From raw to result")
    expect(page.get_by_text("2828.43²/1000")).to_be_visible()
    expect(page.get_by_role("combobox", name="Point")).to_have_value("PZ1")

    go(page, "Site")
    tab(page, "Stages and ground")
    type_row(page, table(page), 0, ["Dig 1", "03/04/2026"])
    press(page, "Save the stages")
    expect(page.get_by_role("alert").filter(has_text="day or the month first")).to_be_visible()


def test_levels_on_every_anchor_and_then_on_one(page, own, tmp_path):
    (tmp_path / "register.csv").write_text("name,kind\nEX1,extensometer\n")
    (tmp_path / "EX1.csv").write_text("Date,5 m (mm),20 m (mm)\n2026-04-01,25,20\n2026-04-08,27,31\n")
    site = open_site(tmp_path / "depot", create=True)
    site.register(tmp_path / "register.csv")
    site.import_files(tmp_path / "EX1.csv")
    page.goto(f"{own.url}/points?instrument=EX1")
    settle(page)
    click(page, "Trigger levels")
    enter(page, "Level 1 size, either way", 10)
    enter(page, "Reason", "Agreed")
    press(page, "Save the levels")
    assert site.status()[["value", "level"]].to_numpy().tolist() == [[11, 1]]

    page.reload()
    settle(page)
    click(page, "Trigger levels")
    click(page, "The same levels on every anchor or axis")
    expect(page.get_by_text("These are for the channel anchor_20m_mm")).to_be_visible()
    enter(page, "Level 1 size, either way", 100)
    enter(page, "Reason", "It is in the fill")
    press(page, "Save the levels")
    assert site.status()[["value", "level"]].to_numpy().tolist() == [[2, 0]]
