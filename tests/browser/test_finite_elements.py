from playwright.sync_api import expect

from tests.browser.conftest import draft_pdf_text, keep_and_open_the_overview, settle


def test_both_pages_open_on_their_stored_runs_draw_every_tab_and_reach_the_report(page, server):
    for path in ("back-analysis", "excavation"):  # the first is a cold server's first request
        page.goto(f"{server.url}/{path}")
        expect(page.locator(".st-key-headline")).to_contain_text("mm")
        settle(page)
        for tab in page.get_by_role("tab").locator("visible=true").all():
            tab.click()
            settle(page)
            expect(tab).to_have_attribute("aria-selected", "true")
            assert page.get_by_test_id("stException").count() == 0
        expect(keep_and_open_the_overview(page)).to_contain_text("of the example's assumed case")
    text = draft_pdf_text(page)
    assert "Stage 7, 19.7 m" in text
    assert "Marl: Friction" in text
