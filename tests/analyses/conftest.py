import secrets
import sys

import pytest
from streamlit.testing.v1 import AppTest

from georel_core import open_site
from georel_core.ui.addresses import address_of
from tests.conftest import ROOT


class Visitor:
    """One browser on the dashboard, driven without a browser."""

    def __init__(self):
        self.cookie = secrets.token_hex(16)

    def open(self, analysis, **query):
        """As a reload does: a new session, with nothing but the cookie."""
        self.app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120)
        self.app.session_state["browser"] = self.cookie
        self.app.query_params.update(query)
        self.app.switch_page(f"pages/{address_of(analysis)}.py")
        return self.run()

    def run(self):
        self.app.run()
        assert not self.app.exception
        return self

    def widget(self, kind, label):
        return next(one for one in getattr(self.app, kind) if plain(one.label).startswith(label))

    def enter(self, label, text):
        self.widget("text_input", label).set_value(str(text))
        return self.run()

    def choose(self, label, value, kind="selectbox"):
        self.widget(kind, label).set_value(value)
        return self.run()

    def press(self, label):
        self.widget("button", label).click()
        return self.run()

    def unfold(self, panel):
        self.app.session_state[f"{panel}_panel"] = True
        return self.run()

    @property
    def headline(self):
        boxes = [node for node in self.app.main if getattr(node, "key", None) == "headline"]
        return plain(boxes[0].markdown[0].value) if boxes else None

    @property
    def text(self):
        kinds = "markdown", "caption", "info", "warning", "error"
        return " ".join(plain(one.value) for kind in kinds for one in getattr(self.app, kind))


def plain(text):
    return text.replace("\\", "").replace("\u2060", "")


@pytest.fixture
def visitor(monkeypatch):
    """Streamlit makes the app the main module, which a process that a later test spawns would then run."""
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
    return Visitor()


@pytest.fixture
def own_site(site, monkeypatch):
    """An empty site of the user's, which the dashboard opens on."""
    monkeypatch.setenv("GEOREL_SITE", str(site.folder))
    return open_site(site.folder, create=True, by="Tester")
