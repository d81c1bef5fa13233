"""The frame, on every analysis that has a page. The browser tests take the steps that need a real one."""

import json

import pytest

from georel_core.analyses.frame import registry
from georel_core.base.paths import home
from georel_core.jobs.store import runs_folder
from georel_core.jobs.tasks import Request
from tests.analyses.conftest import Visitor
from tests.site.conftest import BULGE, point_file, wall_file

# For each page: a field of its example, a value that changes the answer, and one that is not allowed.
EDITS = {
    "wall": ("Limit (mm)", "80", "-1"),
    "tunnel": ("Diameter (m)", "9", "-1"),
    "slope": ("Slope angle", "24", "-1"),
    "slope-section": ("Least depth", "2", "-1"),
    "curve": ("Limits", "61", "x"),
    "buildings": ("Seed", "3", "-1"),
    "excavation": ("Seed", "3", "-1"),
    "back-analysis": ("Largest settlement", "99", "-1"),
    "compare": ("Seed", "3", "-1"),
}
WITH_A_CASE = "tunnel", "slope", "slope-section", "buildings", "excavation", "back-analysis"


def example(visitor, name):
    visitor.open(name)
    if name == "curve":
        visitor.app.button(key="curve Show the example 0").click()
        visitor.run()
    elif name != "compare":  # which opens on stored runs
        visitor.press("Show the example")
    return visitor.unfold(f"{name}_case")


def test_every_analysis_with_a_page_is_tried():
    assert {*EDITS, "plan", "soi", "drive"} == set(registry.names())  # a drive has no single field


@pytest.mark.parametrize("name", EDITS)
def test_a_draft_outlives_a_reload_and_is_one_visitors_own(visitor, own_site, name):
    label, good, bad = EDITS[name]
    untouched = Visitor().open(name).text
    assert "Example" not in untouched
    assert ("Example" in example(visitor, name).text) == (name != "compare")

    answer = visitor.enter(label, good).unfold(f"{name}_case").text
    assert not visitor.app.error
    visitor.open(name).unfold(f"{name}_case")
    assert visitor.widget("text_input", label).value == good
    assert visitor.text == answer
    assert Visitor().open(name).text == untouched

    (error,) = visitor.enter(label, bad).app.error
    assert label in visitor.text
    assert "Input should" not in error.value
    assert visitor.open(name).unfold(f"{name}_case").widget("text_input", label).value == bad
    assert visitor.enter(label, good).unfold(f"{name}_case").text == answer


@pytest.mark.parametrize("name", [name for name in EDITS if name != "compare"])
def test_a_kept_page_comes_back_as_it_was_kept(visitor, own_site, name):
    label, good, bad = EDITS[name]
    example(visitor, name)
    if name not in ("buildings", "excavation"):  # another seed needs another run
        visitor.enter(label, good)
    before = visitor.unfold(f"{name}_case").widget("text_input", label).value
    answer = visitor.headline
    visitor.unfold("keep").press("Keep the case")
    assert own_site.analyses()["example"].all()
    visitor.unfold(f"{name}_case").enter(label, bad).press("Open it").unfold(f"{name}_case")
    assert visitor.widget("text_input", label).value == before
    assert visitor.headline == answer
    if name != "wall":  # which opens on the site's casings
        assert Visitor().open(name).headline == answer
    assert visitor.press("Back to what you had").unfold(f"{name}_case").widget("text_input", label).value == bad


@pytest.mark.parametrize("name", WITH_A_CASE)
def test_an_own_site_opens_on_an_empty_form(visitor, own_site, name):
    visitor.open(name)
    assert "There is no result yet" in visitor.text
    assert [field.value for field in visitor.app.text_input if field.value and field.label != "Samples"] == []
    assert not visitor.app.error


def test_the_demonstration_opens_on_the_example(visitor):
    assert "73.35 mm" in visitor.open("wall").headline
    assert "is 21 %." in visitor.open("tunnel").headline


def test_the_examples_limit_never_meets_a_users_casing(visitor, site, own_site):
    example(visitor, "wall")
    site.add(wall_file({0: 0 * BULGE, 1: BULGE}))
    visitor.open("wall", instrument="W1")
    assert "30.00 mm" in visitor.headline
    assert "73.5" not in visitor.text
    assert visitor.widget("text_input", "Limit (mm)").value == ""


def test_the_examples_tunnel_meets_a_users_readings_only_when_asked(visitor, site, own_site):
    site.add(point_file([0, 35]))
    site("instrument", "P1", "--position", 0, 20)
    example(visitor, "tunnel").enter("Diameter (m)", 9).choose("Settlement readings", "from_site", "radio")
    assert "Your data would be judged with these values of the example" in visitor.text
    assert visitor.headline is None
    visitor.press("Clear them")
    assert "Still to enter below" in visitor.text
    assert visitor.widget("text_input", "Diameter (m)").value == "9"
    visitor.press("Back to what you had").press("They are right for my job")
    assert "Given 1 reading" in visitor.headline


def test_a_long_run_of_an_earlier_release_is_offered_again(visitor, own_site):
    stored = registry.find("buildings").stored_requests()["Two buildings"]
    request = Request(**stored.model_dump() | {"version": "0.2.0", "settings": {"samples": 640, "seed": 4}})
    folder = runs_folder() / request.key
    folder.mkdir(parents=True)
    (folder / "request.json").write_text(request.model_dump_json())
    (folder / "state.json").write_text(json.dumps({"stage": "done", "share": 1}))
    (folder / "result.npz").write_bytes(b"of another shape")
    visitor.open("buildings", run=request.key)
    assert "That run was made by GeoRel 0.2.0" in visitor.text
    assert visitor.widget("text_input", "Seed").value == "4"
    assert visitor.widget("button", "Narrow the intervals")


def test_a_damaged_draft_gives_an_empty_form(visitor, own_site):
    example(visitor, "tunnel")
    (file,) = home().rglob("draft.json")
    file.write_text("{")
    assert "There is no result yet" in visitor.open("tunnel").text
