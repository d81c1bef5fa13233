"""Sign-in against a local provider, the roles, and the demonstration mode."""

import re

import pytest
from playwright.sync_api import expect

from georel_core.site import edits
from georel_core.site.database import Site
from tests.browser.conftest import settle
from tests.browser.provider import provider
from tests.browser.relay import OTHER_ADDRESS, has_other_address, relay
from tests.browser.server import Server
from tests.site.conftest import AUTHOR, BULGE, point_file, wall_file

ROLES = 'editors = ["editor@example.org"]\nclients = ["client@example.org"]\n'
NAME = "Private works"


@pytest.fixture
def works(georel, tmp_path):
    """P1 has an accepted reading of 12 mm, and an unchecked one of 77."""
    folder = tmp_path / "works"

    def add(name, text):
        (tmp_path / name).write_text(text)
        georel("site", folder, "import", tmp_path / name)

    add("first.csv", point_file([1, 12]))
    add("wall.csv", wall_file({0: BULGE / 2, 1: BULGE}))
    georel("site", folder, "levels", "P1", "--value", 10)
    for name in ("P1", "W1"):
        edits.review(Site(folder), name, "accepted", AUTHOR)
    edits.set_details(Site(folder), AUTHOR, name=NAME)
    add("second.csv", point_file({2: 77}))
    return folder


@pytest.fixture
def shared_server(browser, works, tmp_path, monkeypatch):
    server = Server(tmp_path)
    with provider(monkeypatch) as local:
        for folder in (".streamlit", "home"):
            (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / "home" / "roles.toml").write_text(ROLES)
        (tmp_path / ".streamlit" / "secrets.toml").write_text(
            f'[auth]\nredirect_uri = "{server.url}/oauth2callback"\ncookie_secret = "{"x" * 40}"\n'
            f'client_id = "georel"\nclient_secret = "test"\n'
            f'server_metadata_url = "http://127.0.0.1:{local.server_port}/.well-known/openid-configuration"\n'
        )
        yield server.start("--site", str(works))
        server.stop()


def sign_in(page, server, email):
    page.context.clear_cookies()
    page.goto(server.url)
    page.get_by_role("button", name="Sign in").click()
    page.locator("input[name=sub]").first.fill(email)
    page.get_by_role("button", name="Authorize").click()
    page.wait_for_url(f"{server.url}/", timeout=20_000)


def sees_nothing(page, words):
    expect(page.get_by_text(words)).to_be_visible(timeout=30_000)
    settle(page)
    assert NAME not in page.content()
    assert "P1" not in page.locator("body").inner_text()


def notes(works):
    with Site(works).read() as db:
        return [" ".join(map(str, row)) for row in db.execute("SELECT body FROM documents WHERE kind = 'note'")]


def comment(page, text):
    page.get_by_role("textbox", name="A comment for the report").locator("visible=true").fill(text)
    page.get_by_role("button", name="Add the comment").click()
    settle(page)


def test_strangers_clients_and_editors(page, shared_server, works):
    url, roles = shared_server.url, shared_server.folder / "home" / "roles.toml"
    page.goto(f"{url}/points?instrument=P1")  # the server's very first request
    sees_nothing(page, "Sign in")
    sign_in(page, shared_server, "stranger@example.org")
    sees_nothing(page, "This account has no role here")

    sign_in(page, shared_server, "client@example.org")
    expect(page.locator(".statuses")).to_contain_text("1 newer awaiting checking")
    stored = Site(works).path.read_bytes()
    for path in ("", "points?instrument=P1", "wall?instrument=W1", "sections", "report", "upload", "site", "alarms"):
        page.goto(f"{url}/{path}")
        expect(page.get_by_role("link", name="Sign out")).to_be_attached()
        settle(page)
        assert "77" not in page.locator("body").inner_text(), path
        for absent in ("input[type=file]", "[data-testid=stFormSubmitButton]", "[data-testid=stException]"):
            assert page.locator(absent).count() == 0, (path, absent)
    assert Site(works).path.read_bytes() == stored

    page.goto(f"{url}/presentation?seconds=2")
    expect(page.locator(".slide").last).to_contain_text("P1")
    roles.write_text('editors = ["editor@example.org"]')
    sees_nothing(page, "This account has no role here")

    sign_in(page, shared_server, "editor@example.org")
    expect(page.locator(".statuses")).to_contain_text("77")
    page.goto(f"{url}/report")
    page.get_by_text("Dated comments on the site").click()
    comment(page, "Allowed")
    expect(page.get_by_role("paragraph").filter(has_text="Allowed")).to_be_visible()
    roles.write_text("")
    comment(page, "Withdrawn")
    sees_nothing(page, "This account has no role here")
    (kept,) = notes(works)
    assert "Allowed" in kept
    assert "editor@example.org" in kept


def test_without_sign_in_a_proxied_request_sees_no_site(browser, works, tmp_path):
    server = Server(tmp_path).start("--site", str(works))
    proxied = browser.new_context(extra_http_headers={"X-Forwarded-For": "192.0.2.7"})
    try:
        page = proxied.new_page()
        for path in ("points?instrument=P1", "", "presentation"):
            page.goto(f"{server.url}/{path}")
            sees_nothing(page, "open only on the machine that runs it")
    finally:
        proxied.close()
        server.stop()


@pytest.mark.skipif(not has_other_address(), reason="this machine has one loopback address")
def test_without_sign_in_another_address_sees_no_site(page, works, tmp_path):
    server = Server(tmp_path).start("--site", str(works))
    try:
        with relay(server, OTHER_ADDRESS) as url:
            page.goto(f"{url}/points?instrument=P1")
            sees_nothing(page, "open only on the machine that runs it")
        with relay(server, "127.0.0.1") as url:
            page.goto(url)
            expect(page.locator(".statuses")).to_contain_text("P1")
    finally:
        server.stop()


def test_each_visitor_to_a_demonstration_has_a_private_copy(page, works, tmp_path):
    (sites := tmp_path / "home" / "sites").mkdir(parents=True)
    works.rename(sites / "works")
    server = Server(tmp_path).start("--demonstration")
    try:
        page.goto(f"{server.url}/report?site=works")
        page.get_by_text("Dated comments on the site").click()
        comment(page, "Only mine")
        expect(page.get_by_role("paragraph").filter(has_text="Only mine")).to_be_visible()
        assert NAME not in page.content()
        page.goto(f"{server.url}/report")
        expect(page.get_by_text("No report has been issued yet")).to_be_visible()
        assert "Only mine" not in page.content()
        assert notes(sites / "works") == []
    finally:
        server.stop()


def test_signing_out_in_one_tab_ends_the_other(page, shared_server, works):
    sign_in(page, shared_server, "editor@example.org")
    other = page.context.new_page()
    other.goto(f"{shared_server.url}/report")
    other.get_by_text("Dated comments on the site").click()
    settle(other)
    page.goto(f"{shared_server.url}/sign-out")
    expect(page.get_by_role("button", name=re.compile("Sign in|End session"))).to_be_visible()
    comment(other, "Too late")
    sees_nothing(other, "Your session has ended")
    assert notes(works) == []
