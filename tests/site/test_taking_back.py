"""Imports undone and read again, and instruments renamed and merged."""

import gzip
import itertools
import shutil

import pytest

from georel_core.site import edits
from georel_core.site.originals import kept_file
from georel_core.site.reports import issued_file
from georel_core.site.setup import setup_of
from tests.site.conftest import AUTHOR, BULGE, Driver, point_file, wall_file
from tests.site.test_store import FORMATS

NO_UNIT = "Point,Date,Settlement\nP1,2026-03-01,1\nP1,2026-03-02,2\n"
EITHER_ORDER = "Point,Date,Settlement (mm)\nP1,03/04/2026,1\nP1,05/04/2026,2\n"


def times(site, name):
    return [time[:10] for time in site("readings", name)["channels"]["value"]["time"]]


def test_each_import_is_listed_and_can_be_undone(site):
    site.add(point_file([1, 2]), name="a.csv")
    site.add(wall_file({0: BULGE}), name="b.csv")
    site.undo_import(1)
    listed = [(i["id"], i["file"], i["instruments"], i["added"], i["undone"]) for i in site("imports")["imports"]]
    assert listed == [(2, "b.csv", ["W1"], 1, False), (1, "a.csv", ["P1"], 2, True)]
    assert list(site.statuses()) == ["W1"]
    assert "already" in site("undo-import", 1, "--why", "Again", code=2)["error"]["message"]
    assert "no import 9" in site("undo-import", 9, "--why", "None", code=2)["error"]["message"]
    assert kept_file(site.store, site("imports")["imports"][1]["sha256"]).decode() == point_file([1, 2])
    assert site.add(point_file([1, 2]), name="a.csv")["added"] == 2


@pytest.mark.parametrize("how", ["undo first", "import again", "import-again"])
@pytest.mark.parametrize(
    ("text", "flag", "wrong", "right"), [(NO_UNIT, "--unit", "m", "mm"), (EITHER_ORDER, "--date-order", "mdy", "dmy")]
)
def test_a_wrong_answer_is_put_right(site, how, text, flag, wrong, right):
    site.add(text, flag, wrong)
    if how == "undo first":
        site.undo_import(1)
        site.add(text, code=3)  # the wrong answer is forgotten
    if how == "import-again":
        site("import-again", 1, flag, right, "--why", "A mistake")
    else:
        site.add(text, flag, right)
    (status,) = site.statuses().values()
    assert (status["unit"], site.values("P1")) == ("mm", [1, 2])
    assert times(site, "P1")[0] in ("2026-03-01", "2026-04-03")


def test_later_files_that_took_the_wrong_answer_are_read_again_too(site):
    site.add(EITHER_ORDER, "--date-order", "mdy")
    site.add("Point,Date,Settlement (mm)\nP1,06/04/2026,3\n", name="later.csv")
    site("import-again", 1, "--date-order", "dmy", "--why", "A mistake")
    assert times(site, "P1") == ["2026-04-03", "2026-04-05", "2026-04-06"]


def test_what_a_file_states_wins_over_a_remembered_answer(site):
    site.add(NO_UNIT, "--unit", "mm")
    assert "converted" in site.add(point_file({90: 1.5}, heading="Settlement (cm)"))["notes"][0]
    assert (site.status()["unit"], site.values("P1")) == ("mm", [1, 2, 15])


def test_readings_of_a_retired_instrument_are_kept_with_a_word(site):
    site.add(point_file([1]))
    site("levels", "P1", "--value", 5)
    site("instrument", "P1", "--retired")
    assert "retired" in site.add(point_file({1: 9, 2: 3}))["notes"][0]
    site("instrument", "P1", "--active")
    assert (site.values("P1"), len(site.alarms())) == ([1, 9, 3], 1)


def test_a_question_can_be_answered_later_and_stays_out_of_the_report(site, tmp_path):
    site.add(point_file([1], name="P2"), name="good.csv")
    question = site.add(NO_UNIT, code=3)["questions"][0]["message"]
    (site.files / "file.csv").unlink()
    site("report", "--out", tmp_path / "report.html")
    assert question.split(": ")[-1][:16] not in (tmp_path / "report.html").read_text(encoding="utf-8")
    (waiting,) = site("imports")["waiting"]
    assert site("import-again", waiting["id"], "--unit", "mm", "--why", "Answered")["added"] == 2
    assert site("imports")["waiting"] == []


def test_alarms_that_only_it_raised_are_closed_and_issued_reports_stay(site, tmp_path):
    site.add(point_file([1]) + point_file([1], name="P2").partition("\n")[2])
    for name in ("P1", "P2"):
        site("levels", name, "--value", 10)
    site.add(point_file({1: 50}) + point_file({1: 50}, name="P2").partition("\n")[2], name="wrong.csv")
    site.add(point_file({2: 12}, name="P2"), name="later.csv")
    site("report", "--out", tmp_path / "report.html", "--issue")
    issued = issued_file(site.store, 1, "html")
    site.undo_import(2)
    alarms = {alarm["name"]: alarm for alarm in site("alarms", "--all")["alarms"]}
    assert "wrong.csv) was undone: A mistake" in alarms["P1"]["closing_comment"]
    assert (alarms["P2"]["state"], "12" in alarms["P2"]["message"]) == ("raised", True)
    assert issued_file(site.store, 1, "html") == issued
    site.add(point_file({1: 50}), name="right after all.csv")
    assert {alarm["name"] for alarm in site.alarms()} == {"P1", "P2"}


@pytest.mark.parametrize("write", [point_file, lambda values: wall_file({n: v * BULGE for n, v in values.items()})])
def test_undoing_any_imports_leaves_what_the_others_would_have_given(georel, tmp_path, write):
    files = [{0: 1, 1: 2}, {0: 1, 1: 2, 2: 3}, {2: 7, 3: 4}, {3: 4, 4: 5}]

    def built(folder, numbers):
        (tmp_path / folder).mkdir()
        site = Driver(georel, tmp_path / folder)
        for number in numbers:
            site.add(write(files[number - 1]), "--conflict", "replace", name=f"{'abcd'[number - 1]}.csv")
        return site

    whole = built("whole", [1, 2, 3, 4])
    for undone in [*itertools.permutations([1, 2, 3, 4], 2), (1, 2, 3), (4, 3, 2)]:
        site = Driver(georel, shutil.copytree(whole.files, tmp_path / f"undone {undone}"))
        for number in undone:
            site.undo_import(number)
        other = built(f"without {undone}", sorted({1, 2, 3, 4} - set(undone)))
        name = other.status()["name"]
        assert site("readings", name) == other("readings", name), undone


def test_an_import_of_format_1_can_be_undone_and_read_again(site, tmp_path):
    (file := tmp_path / "old.georel").write_bytes(gzip.decompress((FORMATS / "1.georel.gz").read_bytes()))
    site("restore", file)
    before = site("readings", "P1")
    (number,) = (each["id"] for each in site("imports")["imports"] if each["instruments"] == ["P1"])
    site.undo_import(number)
    assert site.statuses()["P1"]["readings"] == 0
    assert "P1" not in {alarm["name"] for alarm in site.alarms()}
    site("import-again", number, "--why", "It was right")
    assert site("readings", "P1") == before


def test_a_renamed_instrument_keeps_everything(site):
    site.add(point_file([1, 12]))
    site("levels", "P1", "--value", 10)
    edits.add_note(site.store, "Knocked by a lorry", AUTHOR.who, "P1")
    site("rename", "P1", "BL001")
    site.add(point_file({2: 13}))
    site.add(point_file({3: 14}, name="BL001"))
    assert (list(site.statuses()), site.values("P1"), site.status()["level"]) == (["BL001"], [1, 12, 13, 14], 1)
    assert [alarm["name"] for alarm in site.alarms()] == ["BL001"]
    setup = setup_of(site.store)
    assert len(setup.notes_on(setup.named("BL001"))) == 1
    site.add(point_file([1], name="P2"))
    assert "merge" in site("rename", "P2", "bl001", code=2)["error"]["message"]


def test_a_merge_takes_levels_notes_and_alarms_and_can_be_undone(site):
    site.add(point_file([1, 12], name="Q1"))
    site.add(point_file({1: 12, 2: 13}), name="b.csv")
    site("levels", "Q1", "--value", 10)
    edits.add_note(site.store, "Knocked by a lorry", AUTHOR.who, "Q1")
    site("merge", "Q1", "P1")
    assert (list(site.statuses()), site.values("P1"), site.status()["level"]) == (["P1"], [1, 12, 13], 1)
    assert [alarm["name"] for alarm in site.alarms()] == ["P1"]
    setup = setup_of(site.store)
    assert len(setup.notes_on(setup.named("P1"))) == 1
    site("undo", site("history")["changes"][0]["id"], "--why", "They are two")
    assert {name: status["level"] for name, status in site.statuses().items()} == {"Q1": 1, "P1": None}
    assert [alarm["name"] for alarm in site.alarms()] == ["Q1"]


def test_merged_casings_share_one_baseline(site):
    site.add(wall_file({0: 0 * BULGE, 1: BULGE}, name="IN1"))
    site.add(wall_file({2: 2 * BULGE}, name="North"), name="b.csv")
    site("merge", "North", "IN1")
    assert site.values("IN1") == pytest.approx([0, 30, 60])


def test_instruments_that_disagree_are_not_merged(site):
    site.add(point_file([1], name="A"))
    site.add(point_file([2], name="B"))
    site.add(point_file({5: 2}, name="C", heading="Pore pressure (kPa)"))
    site.add(wall_file({0: BULGE}))
    for other, cause in (("B", "different readings"), ("C", "kPa"), ("W1", "different kinds"), ("a", "already")):
        assert cause in site("merge", other, "A", code=2)["error"]["message"]
