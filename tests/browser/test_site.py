import re
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from georel_core.report import make
from georel_core.site.database import Site
from georel_core.site.uploads import uploads_of
from tests.browser.conftest import enter, go, press, settle, upload
from tests.browser.server import Server
from tests.helpers import SHAPES, raw_file, raw_rows

SCRIPT = "<script>alert(1)</script><img src=//georel.invalid/x>"


def survey(days_ago, scale):
    time = (datetime.now() - timedelta(days=days_ago)).strftime("%Y-%m-%d %H:%M")
    return f"IN-1 {days_ago}.csv", raw_file(raw_rows(scale * SHAPES["bulge"]), time)


def row(page, name):
    return page.locator(".statuses tr").filter(has=page.get_by_role("link", name=name))


@pytest.mark.slow
def test_from_an_empty_folder_to_the_report(page, tmp_path):
    server, flags = Server(tmp_path), ("--site", str(tmp_path / "depot"))
    server.start(*flags)
    try:
        page.goto(server.url)
        page.get_by_text("Upload the first files").click()
        settle(page)
        point = ("point.csv", f"Point,Date,Settlement\n{SCRIPT},2026-01-01,3\n")
        upload(page, survey(9, 0), survey(5, 0.4), ("bad.csv", "Depth (m),A (mm)\n1,x\n2,1\n"), point)
        understood = page.locator(".preview tr").filter(has_text="IN-1")
        expect(understood).to_contain_text(re.compile(r"inclinometer.*2 surveys.*12\.00 mm on A at 12 m"))
        expect(page.get_by_text("bad.csv, row 2")).to_be_visible()
        page.reload()
        expect(understood.get_by_role("img")).to_be_visible()
        assert uploads_of(Site(tmp_path / "depot")) == []
        page.get_by_role("button", name="Store 2 files").dblclick()
        expect(page.get_by_text("2 files stored: 2 new surveys")).to_be_visible()
        settle(page)
        page.get_by_role("radiogroup").get_by_text("mm", exact=True).click()
        press(page, "Answer")
        press(page, "Store 1 file")
        expect(row(page, SCRIPT)).to_contain_text("No levels")

        go(page, "IN-1")
        page.get_by_text("Trigger levels", exact=True).click()
        for label, text in (
            ("1 size, either way", 20),
            ("1 required action", "Stop digging"),
            ("2 size, either way", 31),
        ):
            enter(page, f"Level {label}", text)
        enter(page, "Reason", "Agreed with the designer")
        press(page, "Save the levels")
        expect(page.get_by_text("Within levels.")).to_be_visible()

        server.stop()
        server.start(*flags)
        page.goto(f"{server.url}/upload")
        settle(page)
        upload(page, survey(0, 1))
        press(page, "Store 1 file")
        expect(row(page, "IN-1")).to_contain_text("Alert")

        go(page, "Alarms")
        expect(page.get_by_text("Value 30.00 mm has reached the level of 20 mm")).to_be_visible()
        enter(page, "Your name", "Site engineer")
        enter(page, "Comment", "Digging stopped")
        press(page, "Acknowledge")
        expect(page.get_by_text("Acknowledged by Site engineer")).to_be_visible()

        go(page, "Overview")
        expect(page.locator(".statuses tbody tr").first).to_contain_text(
            re.compile(r"Alert.*30\.00 mm at 12 m.*3\d %.*1 open")
        )
        go(page, "Report")
        press(page, "Issue report 1")
        with page.expect_download(timeout=60_000) as download:
            page.get_by_role("button", name="PDF", exact=True).click(timeout=60_000)
        first = " ".join(PdfReader(download.value.path()).pages[0].extract_text().split())
        assert all(text in first for text in ("Report 1", "30.00 mm", "Stop digging", "Digging stopped"))
        assert "Traceback" not in server.log
    finally:
        server.stop()

    (file := tmp_path / "report.html").write_bytes(make.draft(Site(tmp_path / "depot"), ("html",))["html"])
    page.on("dialog", lambda dialog: pytest.fail("a name ran as a script"))
    page.goto(file.as_uri())
    expect(page.get_by_role("cell", name=SCRIPT).first).to_be_visible()
    expect(page.locator(".main-svg").get_by_text("Cumulative movement")).to_be_visible()


@pytest.mark.wheel
def test_a_first_visit_sees_the_demonstration_and_starts_a_site(page, server):
    page.goto(server.url)
    expect(page.get_by_text("Synthetic data")).to_be_visible()
    expect(row(page, "SP-3")).to_contain_text("Overdue")
    marker = page.locator(".scatterlayer .trace:has(.point)").last.locator(".point").first
    expect(marker).to_be_visible()
    settle(page)
    marker.scroll_into_view_if_needed()
    box = marker.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, delay=100)
    expect(page).to_have_url(re.compile(r"/wall\?site=demonstration&instrument=IN-2"))
    page.goto(page.url)  # the address alone opens it
    expect(page.get_by_text(re.compile("% of the largest predicted"))).to_be_visible()
    expect(page.get_by_text("Soft clay")).to_be_visible()
    go(page, "Sections")
    expect(page.get_by_text("Strut load (kN)")).to_be_visible()
    go(page, "Report")
    with page.expect_download(timeout=60_000) as download:
        page.get_by_role("button", name="Draft PDF").click()
    assert "SYNTHETIC" in PdfReader(download.value.path()).pages[0].extract_text()

    go(page, "Overview")
    press(page, "Start your own site")
    enter(page, "Name of your own site", "North box")
    press(page, "Start my site")
    expect(page.get_by_role("heading", name="North box · Upload")).to_be_visible()
    go(page, "Wall")
    upload(page, survey(1, 0), survey(0, 1))
    press(page, "Keep these files in the site")
    press(page, "Store 2 files")
    expect(row(page, "IN-1")).to_contain_text("30.00 mm")
