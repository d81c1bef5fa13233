"""Setting up who is told, the banner, and a large backup."""

import os

from playwright.sync_api import expect

from georel_core.site.backup import back_up
from georel_core.site.database import Site
from georel_core.site.originals import keep_file
from tests.browser.conftest import enter, go, press, settle
from tests.site.conftest import point_file
from tests.site.servers import Hook


def test_a_list_its_test_the_banner_and_a_large_backup(page, own, site, tmp_path):
    site.folder = tmp_path / "depot"
    site.add(point_file([1, 12]))
    site("levels", "P1", "--value", 10)
    hook = Hook()
    page.goto(f"{own.url}/site")
    page.get_by_role("tab", name="Who is told").click()
    enter(page, "Name of the list", "Duty")
    enter(page, "Webhook's address", "hooks.example.org")
    press(page, "Save the list")
    expect(page.get_by_text("names a host")).to_be_visible()
    enter(page, "Webhook's address", hook.url)
    press(page, "Save the list")
    press(page, "Send a test")
    expect(page.get_by_text("did not answer")).to_be_visible()
    go(page, "Overview")
    expect(page.get_by_text("1 alarm not yet sent")).to_be_visible()
    (tmp_path / "inbox").mkdir()
    with hook.running():
        site("watch", tmp_path / "inbox", "--once")
    page.reload()
    expect(page.get_by_text("The watcher last ran")).to_be_visible()
    expect(page.get_by_text("not yet sent")).to_have_count(0)

    with Site(site.folder).write() as db:
        keep_file(db, os.urandom(55 * 2**20))
    back_up(Site(site.folder), tmp_path / "large.georel")
    go(page, "Site")
    page.get_by_role("tab", name="Sites and backups").click()
    enter(page, "Name for its folder", "Restored")
    page.locator("input[type=file]").set_input_files(tmp_path / "large.georel")
    expect(page.get_by_text("large.georel")).to_be_visible()
    settle(page)
    press(page, "Restore")
    expect(page.locator(".statuses")).to_contain_text("P1")
