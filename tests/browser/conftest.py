"""A real server and a real Chromium. Without a browser these tests skip, except in CI, where they fail."""

import os
import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import Error, expect, sync_playwright
from pypdf import PdfReader

from georel_core.ui.shell import _MENUS
from tests.browser.server import Server

expect.set_options(timeout=60_000)
_PROGRAMS = "chromium-headless-shell", "chromium", "chromium-browser"  # the lightest first
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
_MENU_OF = {title: menu for menu, titles in _MENUS.items() for title in titles.values()}
_OFFLINE = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
_NO_ANIMATION = """addEventListener("DOMContentLoaded", () => document.head.insertAdjacentHTML("beforeend",
    "<style>* { transition: none !important; animation-duration: 1ms !important; animation-iteration-count: 1 !important }</style>"
))"""  # noqa: E501  Drawing them without a GPU takes a core
_STILL = "!document.getAnimations().some(a => a.playState == 'running' && a.effect.getComputedTiming().endTime < 2000)"


def launch(playwright):
    path = os.environ.get("GEOREL_BROWSER") or next(filter(None, map(shutil.which, _PROGRAMS)), None)
    for how in [{"executable_path": path}] if path else [{"channel": "chrome"}, {"channel": "msedge"}, {}]:
        try:
            return playwright.chromium.launch(args=[*_QUIET, _OFFLINE, "--disable-gpu"], **how)
        except Error:
            continue
    return None


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        found = launch(playwright)
        if found is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium, Chrome or Edge was found")
        yield found
        found.close()


@pytest.fixture
def server(browser, tmp_path, request):
    installed = os.environ.get("GEOREL_COMMAND") if request.node.get_closest_marker("wheel") else None
    with Server(tmp_path, installed) as running:
        yield running


@pytest.fixture
def page(browser):
    """A page that fails its test if it asks for anything from outside this machine, or shows a crash."""
    context = browser.new_context(viewport={"width": 1366, "height": 1400}, reduced_motion="reduce")
    context.add_init_script(_NO_ANIMATION)
    outside = []

    def note(request):
        on_providers_page = request.resource_type == "stylesheet" and "/oauth2/" in request.frame.url
        if urlsplit(request.url).hostname not in ("127.0.0.1", None) and not on_providers_page:
            outside.append(request.url)

    context.on("request", note)  # the browser reaches nothing outside; routing would turn its cache off
    opened = context.new_page()
    opened.set_default_timeout(60_000)
    opened.on("websocket", lambda socket: urlsplit(socket.url).hostname == "127.0.0.1" or outside.append(socket.url))
    yield opened
    crashes = opened.get_by_test_id("stException").all_inner_texts()
    context.close()
    assert outside == []
    assert crashes == []


@pytest.fixture
def own(browser, tmp_path):
    """A server on an empty site of the user's."""
    running = Server(tmp_path, flags=("--site", str(tmp_path / "depot")))
    with running:
        yield running
    assert "Traceback" not in running.log


def headline(page):
    return page.locator(".st-key-headline")


def go(page, name):
    """By the menu, or by a link on the page."""
    menu = _MENU_OF.get(name)
    if menu:
        page.get_by_test_id("stHeader").get_by_text(menu, exact=True).locator("visible=true").click()
    page.get_by_role("menuitem" if menu else "link", name=name, exact=True).locator("visible=true").first.click()
    settle(page)


def press(page, name):
    page.get_by_role("button", name=name).locator("visible=true").first.click()
    settle(page)


def click(page, text):
    """A panel's heading, or a radio button's label."""
    page.get_by_text(text, exact=True).locator("visible=true").first.click()
    settle(page)


def field(page, label):
    return page.get_by_label(label, exact=True).locator("visible=true")


def attach(page, key, text, name="file.csv"):
    file = {"name": name, "mimeType": "text/plain", "buffer": text if isinstance(text, bytes) else text.encode()}
    page.locator(f"[class*=st-key-{key}] input[type=file]").set_input_files(file)
    settle(page)


def grid(page, key):
    return page.locator(f"[class*=st-key-{key}] [data-testid=stDataFrame]")


def type_row(page, table, row, cells, wait=True, growing=True):
    """Type into a table's row, from its first column on; None passes a cell. The row after the last is a new one."""
    table.scroll_into_view_if_needed()
    settle(page)
    box = table.bounding_box()
    page.mouse.click(box["x"] + 50, box["y"] + 35 * (row + 1.5))
    editor = page.locator(".gdg-clip-region").locator("textarea, input").first
    if 35 * (row + 2.5) > box["height"] and growing:
        expect(editor).to_be_visible()
    settle(page)
    if editor.count():
        editor.press("Escape")
        expect(editor).to_have_count(0)
    last = max(column for column, text in enumerate(cells) if text is not None)
    for column, text in enumerate(cells[: last + 1]):
        if text is not None:
            page.keyboard.press("Enter")
            editor.fill(str(text))
            if column == last and not wait:
                return
            editor.press("Tab")
            expect(editor).to_have_count(0)
            settle(page)
        else:
            page.keyboard.press("ArrowRight")
            page.wait_for_timeout(100)


def upload(page, *files):
    payload = [{"name": name, "mimeType": "text/plain", "buffer": text.encode()} for name, text in files]
    page.locator("input[type=file]").first.set_input_files(payload)


def settle(page):
    """Wait until the page has stopped running and moving. A click can miss a button in a panel that is opening."""
    page.wait_for_timeout(400)
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")
    page.wait_for_function(_STILL)


def enter(page, label, text):
    field(page, label).fill(str(text))
    field(page, label).press("Tab")
    settle(page)


def choose(page, label, option):
    box = page.get_by_role("combobox", name=label).locator("visible=true")
    box.scroll_into_view_if_needed()
    settle(page)  # a list shuts if the page scrolls
    box.click()
    page.get_by_role("option", name=option).first.click()
    settle(page)


def keep(page, name=None):
    page.get_by_text("Keep in the site, for the overview").click()
    settle(page)
    if name:
        enter(page, "Name of the case", name)
    page.get_by_role("button", name="Keep the case").click()
    expect(page.get_by_test_id("stToast").filter(has_text="in the overview").last).to_be_visible()
    settle(page)


def keep_and_open_the_overview(page, name=None):
    keep(page, name)
    page.get_by_role("link", name="Overview", exact=True).click()
    return page.locator(".statuses")


def draft_pdf_text(page):
    go(page, "Report")
    with page.expect_download(timeout=90_000) as download:
        page.get_by_role("button", name="Draft PDF").click()
    return " ".join(" ".join(sheet.extract_text() for sheet in PdfReader(download.value.path()).pages).split())
