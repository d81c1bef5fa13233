"""The dashboard, driven without a browser."""

from streamlit.testing.v1 import AppTest

from tests.conftest import ROOT


def test_a_script_can_drive_the_wall_page():
    page = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120).run().switch_page("pages/wall.py").run()
    assert not page.exception
    assert any("73.35 mm" in text.value.replace("\\", "") for text in page.markdown)
