"""A job of 334 instruments, from an empty folder to an issued pack."""

import re

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from georel_core import open_site
from tests import job
from tests.browser.conftest import attach, choose, click, enter, field, go, headline, press, settle, upload

COUNT_CLICKS = "window.clicks = 0; addEventListener('pointerdown', () => clicks++, true)"


def check_and_clear(page):
    go(page, "Review")
    if page.get_by_text("A spike of").count():
        press(page, "Reject 1 reading")
    press(page, re.compile("Accept the .* that passed"))
    expect(headline(page)).to_have_text("Every reading has been checked.")
    go(page, "Alarms")
    page.get_by_text(re.compile("Tick all")).click()
    settle(page)
    field(page, "Comment").click()
    enter(page, "Comment", "Read again, and the designer is told")
    page.get_by_role("button", name="Acknowledge and close").dblclick()
    expect(page.get_by_text("No alarm is open")).to_be_visible()


@pytest.mark.wheel
def test_from_the_schedules_to_the_pack(page, server, tmp_path):
    page.set_viewport_size({"width": 1366, "height": 768})
    page.goto(server.url)
    press(page, "Start your own site")
    enter(page, "Name of your own site", "Station")
    press(page, "Start my site")
    go(page, "Site")
    attach(page, "schedule_", job.register(), "register.csv")
    page.locator("[class*=st-key-apply_] button").click()
    settle(page)
    page.get_by_role("tab", name="Levels").click()
    settle(page)
    attach(page, "schedule_triggers", job.TRIGGERS, "triggers.csv")
    page.locator("[class*=st-key-apply_] button").locator("visible=true").click()
    settle(page)
    go(page, "Upload")
    upload(page, *(file for day in range(job.DAYS - 1) for file in job.files_of(day)))
    press(page, "Store 40 files")
    check_and_clear(page)

    page.evaluate(COUNT_CLICKS)
    go(page, "Upload")
    upload(page, *job.files_of(job.DAYS - 1))
    press(page, "Store 5 files")
    check_and_clear(page)
    go(page, "Overview")
    expect(headline(page)).to_contain_text("334 instruments: 9 at a trigger level, 325 within levels. 0 open alarms")
    assert 0 < page.evaluate("clicks") + 3 < 20  # three more choose the files
    for shown in (".st-key-plan", ".actions"):
        expect(page.locator(shown)).to_be_in_viewport(ratio=1)
    expect(page.locator(".actions > div").first).to_contain_text("Amber BL012")

    click(page, "Contours")
    expect(page.get_by_text("Settlement (mm)")).to_be_visible()
    page.get_by_role("slider").press("Home")
    expect(headline(page)).to_contain_text("334 within levels")
    press(page, "Back to today")
    choose(page, "Asset", "Corn Exchange")
    expect(page.locator(".statuses tbody tr")).to_have_count(20)

    go(page, "Report")
    enter(page, "Checked by", "The checker")
    enter(page, "The engineer's commentary", "The north side settles as the dig deepens.")
    page.reload()
    expect(page.locator(".st-key-preview")).to_contain_text("The north side settles")
    settle(page)
    paragraphs = page.locator(".st-key-preview [data-testid=stMarkdown] p").all_inner_texts()
    page.get_by_role("textbox", name="Approved by").press_sequentially("The designer")
    press(page, "Issue report 1")  # the press itself ends that typing
    with page.expect_download() as download:
        page.get_by_role("button", name="PDF", exact=True).click()
    pack = PdfReader(download.value.path()).pages
    assert "The designer" in pack[0].extract_text()
    first = "".join(pack[0].extract_text().replace("\u200b", "").split())
    assert len(pack) <= 30
    assert "Thechecker" in first
    assert len(paragraphs) >= 7
    assert [text for text in paragraphs[1:] if "".join(text.split()) not in first] == []  # the first has the time
    (folder,) = (path.parent for path in tmp_path.rglob("site.sqlite") if "station" in str(path.parent).lower())
    assert open_site(folder).status()["unchecked"].sum() == 0
