import csv
import re

import pytest
from playwright.sync_api import expect

from tests.browser.conftest import choose, click, enter, headline, press, settle, upload
from tests.helpers import DEPTH, SHAPES, day, raw_file, raw_rows


@pytest.mark.wheel
def test_the_example_opens_on_a_cold_server_with_its_theme(page, server):
    page.goto(f"{server.url}/wall")
    expect(headline(page)).to_contain_text("QCX04 reads 73.35 mm at 18.5 m")
    expect(page.get_by_test_id("stMetricValue")).to_have_text(["73.35 mm at 18.5 m", "99.8 %", re.compile(r"4\d %")])
    expect(page.get_by_test_id("stApp")).to_have_css("color", "rgb(27, 38, 48)")
    page.get_by_role("tab", name="Method").click()
    expect(page.get_by_role("row", name="First passage with instrument error")).to_contain_text("0.491")
    assert f"127.0.0.1:{server.port}" in server.log
    assert "Network URL" not in server.log


def test_upload_read_the_result_correct_it_and_download_it(page, server):
    name = "![x](http://georel.invalid/x.png) <b>:smile:</b>"
    files = [(f"{i}.csv", raw_file(raw_rows(i / 2 * SHAPES["bulge"], bias=0.2 * i), day(i), name)) for i in range(3)]
    page.goto(f"{server.url}/wall")
    upload(page, *files)
    expect(headline(page)).to_contain_text("reads 37.40 mm at 12 m on 15 Jan 2026")
    assert headline(page).inner_text().replace("\u2060", "").startswith(name)
    enter(page, "Limit (mm)", 30)
    expect(headline(page)).to_contain_text("over its limit")
    click(page, "Errors, limit by depth and corrections")
    press(page, "Add the correction")
    expect(page.get_by_text(re.compile(r"Axis A: bias shift \+0\.4"))).to_be_visible()
    expect(headline(page)).to_contain_text(re.compile(r"reads 29\.\d\d mm .* exceeds 30 mm is 4\d %"))
    page.get_by_role("tab", name="History").click()
    for title in ("Rate, over at least a day", "Movement by depth and time (mm)", "A–B track"):
        expect(page.get_by_text(title, exact=True)).to_be_visible()
    settle(page)
    with page.expect_download() as download:
        page.get_by_role("button", name="Results (CSV)").click()
    with download.value.path().open(encoding="utf-8-sig") as saved:
        rows = list(csv.DictReader(saved))
    assert len(rows) == 3
    assert "bias shift" in rows[2]["corrections"]
    assert 0.4 < float(rows[2]["exceedance"]) < 0.5


def test_an_unknown_layout_is_mapped_asked_about_and_corrected(page, server):
    rows = "".join(f"{mm:.2f};{depth}\n" for depth, mm in zip(DEPTH, SHAPES["bulge"], strict=True))
    page.goto(f"{server.url}/wall")
    upload(page, ("odd.csv", "Ruch;Poziom (m)\n" + rows))
    choose(page, "Depth", "2: Poziom")
    choose(page, "Movement on A", "1: Ruch")
    page.get_by_role("button", name="Answer").click()
    expect(page.get_by_text("What is the unit of the displacements?")).to_be_visible()
    settle(page)
    page.get_by_role("radiogroup").get_by_text("mm", exact=True).click()
    page.get_by_role("button", name="Answer").click()
    expect(headline(page)).to_contain_text("odd reads 30.00 mm at 12 m")
    settle(page)
    page.get_by_text("How the files were read").click()
    expect(page.get_by_role("row", name="Separator")).to_contain_text("semicolons")
    choose(page, "Unit of the readings", "cm")
    page.get_by_role("button", name="Read again").click()
    expect(headline(page)).to_contain_text("odd reads 300.00 mm at 12 m")


def test_a_bad_file_gets_its_row_and_no_result(page, server):
    page.goto(f"{server.url}/wall")
    upload(page, ("bad.csv", "Depth (m),A (mm)\n1,2\n2,oops\n"))
    expect(page.get_by_role("alert").first).to_contain_text("bad.csv, row 3: 'oops'")
    expect(headline(page)).to_have_count(0)
