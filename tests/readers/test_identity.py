"""Which casing a survey is of, and which files a folder or a zip holds."""

import zipfile

import numpy as np
import pytest

from georel_core.base import InputError, Question
from georel_core.readers import limits, read_files
from georel_core.readers.inclinometer.likeness import are_close
from tests.helpers import DEPTH, SHAPES, day, raw_file, raw_rows, read
from tests.site.conftest import wall_file

BULGE = SHAPES["bulge"]


def survey(name, number, share, lean_mm_per_m=0.0):
    """A casing with another lean has another shape."""
    return f"{name} {number}.csv", raw_file(raw_rows(share * BULGE, bias=lean_mm_per_m), day(number), name)


def add(site, *arguments, flags=(), code=0):
    name, text = survey(*arguments)
    return site.add(text, *flags, name=name, code=code)


def test_a_new_name_with_a_known_shape_is_that_casing(site):
    assert "starts a new baseline for TW-14" in " ".join(add(site, "TW-14", 0, 0)["notes"])
    notes = add(site, "Hole by the gate", 7, 0.5)["notes"]
    assert "is taken as TW-14, because it has that casing's shape" in " ".join(notes)
    assert list(site.statuses()) == ["TW-14"]
    assert site.status()["value"] == pytest.approx(15, abs=0.01)


def test_a_large_movement_is_still_the_same_casing():
    (casing,) = read(survey("IN-1", 0, 0), survey("IN-1", 7, 5)).casings
    assert casing.surveys[-1].a_mm.max() == pytest.approx(150, abs=0.01)


def test_a_known_name_with_another_shape_is_a_question(site):
    add(site, "IN-1", 0, 0)
    add(site, "IN-2", 0, 0, 9)
    (question,) = add(site, "IN-1", 7, 0.5, 9, code=3)["questions"]
    assert question["flag"] == "--which-casing"
    assert question["choices"][0] == "IN-2"
    assert site.statuses()["IN-1"]["readings"] == 1
    add(site, "IN-1", 7, 0.5, 9, flags=("--which-casing", "IN-2"))
    assert site.statuses()["IN-2"]["value"] == pytest.approx(15, abs=0.01)
    add(site, "IN-1", 14, 0, -9, code=3)  # that answer was for one survey


def test_an_alias_needs_no_shape(site):
    site.register("name,kind,aliases\nTW-14,inclinometer,Gate\n")
    site.add(wall_file({0: 0 * BULGE}, "TW-14"))
    site.add(wall_file({7: BULGE}, "Gate"), name="later.csv")
    assert site.statuses()["TW-14"]["readings"] == 2


def test_a_close_name_among_displacements_is_asked_once(site):
    site.add(wall_file({0: 0 * BULGE}, "TW-14"))
    site.add(wall_file({7: 0.5 * BULGE}, "14"), name="b.csv", code=3)
    site.add(wall_file({7: 0.5 * BULGE}, "14"), "--which-casing", "TW-14", name="b.csv")
    site.add(wall_file({14: BULGE}, "14"), name="c.csv")
    site.add(wall_file({14: BULGE}, "TW-15"), name="d.csv")
    assert {name: status["readings"] for name, status in site.statuses().items()} == {"TW-14": 3, "TW-15": 1}


@pytest.mark.parametrize(
    ("one", "other", "close"),
    [
        ("TW-14", "14", True),
        ("IN-3", "INC-3", True),
        ("IN-3", "IN-3 new", True),
        ("IN-10", "IN-1O", True),
        ("IN-3", "IN-4", False),
        ("N1", "S1", False),
        ("IN-1", "IN-11", False),
    ],
)
def test_close_names(one, other, close):
    assert are_close(one, other) is close


def test_a_reading_below_the_toe_stays_in_its_own_survey():
    deeper = raw_rows(np.append(0.5 * BULGE, 0), np.append(DEPTH, 30.5))
    deeper[-1, 1] += 4000
    files = survey("IN-1", 0, 0), ("deep.csv", raw_file(deeper, day(7))), survey("IN-1", 14, 1)
    (casing,) = read(*files).casings
    np.testing.assert_allclose(casing.surveys[1].a_mm, 0.5 * BULGE, atol=0.01)
    np.testing.assert_allclose(casing.surveys[2].a_mm, BULGE, atol=0.01)
    assert [check.depth_m for check in casing.surveys[1].checks] == [30.5]


@pytest.fixture
def job(tmp_path):
    files = {
        "zero/first.csv": survey("IN-1", 0, 0)[1],
        "2026/week 2/a.csv": survey("IN-1", 7, 1)[1],
        "PZ-1/2026-01-20.csv": "Date,Level (m)\n2026-01-20,3\n",
        "PZ-2/2026-01-20.csv": "Date,Level (m)\n2026-01-20,4\n",
        "photos/casing.jpg": "not readings",
        "2026/~$open.xlsx": "a lock",
    }
    for name, text in files.items():
        (tmp_path / "job" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "job" / name).write_text(text)
    with zipfile.ZipFile(tmp_path / "job.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(f"job/{name}", text)
    return tmp_path


@pytest.mark.parametrize("given", ["job", "job.zip"])
def test_a_folder_or_a_zip(site, job, given):
    readings = read_files(job / given)
    assert readings.casings[0].surveys[-1].a_mm.max() == pytest.approx(30, abs=0.01)
    assert {series.name: series.value[0] for series in readings.series} == {"PZ-1": 3, "PZ-2": 4}
    for notes in (readings.notes, site("import", job / given)["notes"]):
        assert "casing.jpg" in " ".join(notes)
        assert "~$open.xlsx" in " ".join(notes)
    assert site.statuses()["IN-1"]["value"] == pytest.approx(30, abs=0.01)


def test_a_zip_past_a_limit_or_damaged(job, monkeypatch):
    (job / "cut.zip").write_bytes((job / "job.zip").read_bytes()[:900])
    with pytest.raises(InputError, match="damaged"):
        read_files(job / "cut.zip")
    monkeypatch.setattr(limits, "MAX_FILES", 5)
    for given in ("job", "job.zip"):
        with pytest.raises(InputError, match="over the limit of 5"):
            read_files(job / given)


def test_two_casings_read_together_stay_two():
    with pytest.raises(Question, match="close to"):
        read(wall_file({0: BULGE}, "IN-3"), wall_file({7: BULGE}, "INC-3"))
    assert len(read(wall_file({0: BULGE}, "IN-3"), wall_file({0: 2 * BULGE}, "INC-3")).casings) == 2


def test_a_name_that_may_end_in_a_count_is_a_question():
    files = [wall_file({7 * number: number * BULGE}, f"I1 ({number + 1})") for number in range(3)]
    with pytest.raises(Question, match="close to"):
        read(*files)
    assert len(read(*files, which_casing="same").casings) == 1
