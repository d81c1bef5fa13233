import csv
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.conftest import choose, click, enter, field, headline, press, settle, upload
from tests.helpers import DEPTH, SHAPES, day, raw_file, raw_rows, with_errors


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


def test_a_tilted_survey_is_corrected_and_kept_with_its_limit_and_then_rejected_once(page, own):
    rng = np.random.default_rng(0)
    files = []
    for n in range(9):
        movement = with_errors(n / 8 * SHAPES["bulge"] + (n == 8) * 0.6 * (DEPTH[-1] - DEPTH), rng, 0.02, 0.025)
        files.append((f"{n}.csv", raw_file(raw_rows(movement), day(n), "W1")))
    page.goto(f"{own.url}/wall")
    upload(page, *files)
    expect(page.get_by_text(re.compile(r"Repeats to ±\d\.\d mm at the top, from 8 surveys"))).to_be_visible()
    enter(page, "Limit (mm)", 45)
    assert "upload=W1" in page.url
    expect(page.get_by_text(re.compile(r"bias shift \+0\.\d+ mm/m"))).to_be_visible()
    press(page, "Apply the correction")
    expect(headline(page)).to_contain_text(re.compile(r"reads (28|29|30)\."))
    press(page, "Keep these files in the site")
    expect(page.get_by_text("with 1 correction, and its limit of 45 mm")).to_be_visible()
    press(page, "Store 9 files")
    page.goto(f"{own.url}/wall?instrument=W1")
    expect(headline(page)).to_contain_text(re.compile(r"reads (28|29|30)\..*exceeds 45 mm"))

    enter(page, "Limit (mm)", 36)
    page.get_by_role("tab", name="Forecast").click()
    expect(page.get_by_text(re.compile(r"Passing the limit: 9\d % within 7 days"))).to_be_visible()
    settle(page)
    with page.expect_download() as download:
        page.get_by_role("button", name="Forecast (CSV)").click()
    assert "days_ahead" in download.value.path().read_text()

    click(page, "Review · 9 unchecked")
    choose(page, "Survey to review", "15 Jan")
    field(page, "Reason").last.fill("Misread")
    press(page, "Reject")
    if not page.get_by_role("button", name="Reject").is_visible():
        click(page, "Review · 8 unchecked")
    press(page, "Reject")
    expect(page.get_by_text("Choose the survey first.")).to_be_visible()
    expect(page.get_by_text("Review · 8 unchecked")).to_be_visible()
