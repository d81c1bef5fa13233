import pytest
from playwright.sync_api import expect

from georel_core.readers.cases import write_case
from tests.browser.conftest import attach, choose, draft_pdf_text, keep_and_open_the_overview, settle
from tests.buildings.test_model import SMALL


@pytest.mark.slow
def test_a_long_run_outlives_the_page_and_the_server(page, server):
    page.goto(f"{server.url}/comparison")
    headline = page.locator(".st-key-headline")
    expect(headline).to_contain_text("Use ")
    expect(page.get_by_text("61.9 %; 2.46")).to_be_visible()
    settle(page)
    choose(page, "Problem", "A test function")
    expect(headline).to_contain_text("timings are noise")
    expect(page.get_by_text("The exact answer is 7.835 %")).to_be_visible()

    page.goto(f"{server.url}/buildings")
    expect(headline).to_contain_text("strains A past 0.05 %")
    page.get_by_text("The buildings, the excavation and the ground").click()
    attach(page, "buildings_case_file", write_case(SMALL), "case.toml")
    expect(headline).to_contain_text("strains B past 0.01 %")
    settle(page)
    choose(page, "Runs", "5120")
    page.get_by_role("button", name="Narrow the intervals").click()
    expect(page.get_by_text("It goes on if you close this page")).to_be_visible()
    server.stop()
    server.start()
    page.reload()
    expect(headline).to_contain_text("strains B past 0.01 %")
    expect(page.get_by_text("It goes on if you close this page")).to_have_count(0, timeout=120_000)
    settle(page)
    page.get_by_text("Assumptions, method and downloads").click()
    expect(page.get_by_text("From 5,120 runs")).to_be_visible()
    expect(headline).to_contain_text("strains B past 0.01 %")
    settle(page)
    expect(keep_and_open_the_overview(page)).to_contain_text("Buildings: B")
    expect(page.locator(".statuses")).not_to_contain_text("the example's assumed case")
    assert "This category or worse" in draft_pdf_text(page)
