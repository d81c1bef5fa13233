import re

from playwright.sync_api import expect

from georel_core.readers.cases import write_case
from tests.browser.conftest import choose, draft_pdf_text, keep_and_open_the_overview, settle
from tests.buildings.test_model import SMALL


def test_a_long_run_outlives_the_page_and_the_server(page, server):
    page.goto(f"{server.url}/comparison")
    headline = page.locator(".st-key-headline")
    expect(headline).to_contain_text("Use ")
    expect(page.get_by_text("The exact answer is 7.835 %")).to_be_visible()

    page.goto(f"{server.url}/buildings")
    expect(headline).to_contain_text("strains A past 0.05 %")
    page.get_by_text("The buildings, the excavation and the ground").click()
    file = {"name": "case.toml", "mimeType": "text/plain", "buffer": write_case(SMALL)}
    page.locator("input[type=file]").set_input_files(file)
    page.get_by_role("button", name="Load the case").click()
    expect(headline).to_contain_text("strains B past 0.01 %")
    settle(page)
    choose(page, "Runs", "5120")
    page.get_by_role("button", name="Narrow the intervals").click()
    expect(page).to_have_url(re.compile("run="))
    server.stop()
    server.start()
    page.reload()
    expect(page.get_by_text("From 5,120 runs")).to_be_visible()
    expect(headline).to_contain_text("strains B past 0.01 %")
    settle(page)
    expect(keep_and_open_the_overview(page)).to_contain_text("Buildings: B")
    expect(page.locator(".statuses")).not_to_contain_text("the example's assumed case")
    assert "This category or worse" in draft_pdf_text(page)
