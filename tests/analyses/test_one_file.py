"""An analysis in one file gets its command, its page, its kept row, its report section and its Python call."""

import runpy
import sys
from pathlib import Path

import pytest
from pypdf import PdfReader
from scipy import stats

import georel_core
from georel_core.analyses.frame import registry
from tests.conftest import ROOT
from tests.site.conftest import point_file

FILE = Path(__file__).with_name("heave.py")


def chance(depth_m, strength_kpa=45):
    strength = stats.lognorm(0.24622, scale=strength_kpa / 1.0625**0.5)
    return pytest.approx(strength.cdf(18 * depth_m / 5.14), rel=1e-4)


@pytest.fixture(autouse=True)
def added(monkeypatch):
    registry.every()
    monkeypatch.setattr(registry, "_registered", dict(registry._registered))
    runpy.run_path(str(FILE))


@pytest.fixture
def case(tmp_path):
    (tmp_path / "pit.toml").write_text("strength_kpa = 45")
    return tmp_path / "pit.toml"


def test_its_command(georel, case):
    (finding,) = georel("heave", case, "--depth", 12, "--json").document["findings"]
    assert finding["probability"]["value"] == chance(12)
    assert "the floor heaves is 19 %" in georel("heave", case).stdout
    assert "depth: it must be over 0" in georel("heave", case, "--depth", -1, code=2).stderr
    assert "heave" in georel("--help").stdout


def test_its_python_call(case):
    assert georel_core.run(case, depth=12).to_dict()["findings"][0]["probability"]["value"] == chance(12)


def test_its_page_is_in_the_menu_and_keeps_it(visitor, own_site, monkeypatch):
    navigation = sys.modules["streamlit"].navigation

    def open_heave(pages, **options):
        navigation(pages, **options)
        (page,) = (page for page in pages["Analyses"] if page.url_path == "heave")
        page._can_be_called = True
        return page

    monkeypatch.setattr("streamlit.navigation", open_heave)
    visitor.open("tunnel").enter("Mean undrained strength", 45)
    assert "the floor heaves is 19 %" in visitor.text
    visitor.unfold("keep").press("Keep the case")
    assert own_site.analyses()["probability"].tolist() == [chance(10)]


def test_its_kept_row_follows_the_site_into_the_report(site, own_site, case, tmp_path):
    site.add(point_file([6, 8], "Dig", "Reading (m)"))
    own_site.keep(own_site.run(case, log="Dig"), "North pit")
    site.add(point_file({2: 12}, "Dig", "Reading (m)"))
    (row,) = site("status")["analyses"]
    assert row["name"] == "North pit: floor"
    assert row["probability"]["value"] == chance(12)
    assert own_site.history("North pit")["probability"].tolist() == [chance(8), chance(12)]
    own_site.report(tmp_path / "report.pdf")
    text = " ".join(" ".join(page.extract_text() for page in PdfReader(tmp_path / "report.pdf").pages).split())
    assert "Mean undrained strength (kPa) 45" in text
    assert "lognormal with a CoV of 25 %" in text


def test_it_is_the_one_in_the_docs():
    assert FILE.read_text(encoding="utf-8").partition("\n\n\n")[2] in (
        ROOT / "docs/reference/architecture.md"
    ).read_text("utf-8")


@pytest.mark.parametrize("package", ["site", "jobs", "report"])
def test_the_lower_packages_import_no_analysis(package):
    modules = [f"analyses.{name.replace('-', '_')}" for name in registry.names()]
    for file in (ROOT / "georel_core" / package).rglob("*.py"):
        source = file.read_text(encoding="utf-8")
        assert [module for module in modules if f"georel_core.{module}" in source] == []
