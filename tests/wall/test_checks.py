"""Each fault is planted in a clean survey and must be flagged at its depth, then corrected where it can be."""

from dataclasses import replace

import numpy as np
import pytest

from georel_core.base import InputError
from georel_core.models.excavation.plan import along_axis
from georel_core.models.wall import Correction, WallCase, fit_wall
from georel_core.models.wall.corrections import corrected
from georel_core.readers import read_files
from tests.conftest import QCX04
from tests.helpers import DEPTH, SHAPES, casing, day, raw_file, raw_rows, read, with_errors

BULGE = 30 * np.exp(-(((DEPTH - 8) / 3.5) ** 2))


def flags(wall, survey=-1):
    return {(check.kind, check.depth_m) for check in fit_wall(wall).surveys[survey].checks}


def raw(*later, probe="P1"):
    files = [raw_file(rows, day(i), probe=probe) for i, rows in enumerate(later, 1)]
    return read(raw_file(raw_rows(0 * DEPTH), day(0)), *files).casings[0]


def test_clean_surveys_are_rarely_flagged():
    rng = np.random.default_rng(0)
    for shape in (SHAPES["bulge"], SHAPES["cantilever"]):
        fit = fit_wall(casing(*(with_errors(shape * i / 100, rng) for i in range(1, 101))))
        assert sum(bool(survey.checks) for survey in fit.surveys) <= 5
    assert flags(raw(raw_rows(BULGE))) == set()


def test_the_jump_in_qcx04():
    assert flags(read_files([QCX04]).casings[0]) == {("kink", 5.5)}


@pytest.mark.parametrize("at", [0.5, 1.0, 8.0, 20.0])
def test_a_spike(at):
    ((kind, depth),) = flags(casing(SHAPES["bulge"] + 4 * (at == DEPTH)))
    assert kind in ("spike", "kink")
    assert abs(depth - at) <= 0.5


def test_a_gap_and_depths_that_differ():
    was_read = DEPTH != 20
    assert flags(casing(BULGE[was_read], depth=DEPTH[was_read])) == {("gap", 20)}
    wall = read("Depth (m),2026-01-01 (mm),2026-02-01 (mm)\n1,1,2\n2,0.5,1\n3,0.1,0.3\n4,0,\n").casings[0]
    assert ("depths", 4) in flags(wall)


def test_duplicates():
    assert flags(read("Depth (m),A (mm)\n1,0.9\n2,0.1\n2,0.5\n3,0\n").casings[0]) == {("duplicate", 2)}
    assert flags(casing(BULGE, BULGE)) == {("duplicate", 0.5)}


def test_movement_that_the_assessed_axis_misses():
    assert flags(casing(0.3 * BULGE, b=BULGE)) == {("axis", 8)}


def test_a_toe_that_moves():
    assert flags(casing(30 - DEPTH)) == {("toe", 30)}


def test_checksums():
    misread, skipped, shifted = (raw_rows(BULGE) for _ in range(3))
    misread[40, 2] += 45
    skipped[30:-1, 2] = skipped[31:, 2]
    shifted[:, 1:3] += 40
    assert flags(raw(misread)) == {("checksum", 20.5)}
    assert any(kind == "checksum" and depth >= 15.5 for kind, depth in flags(raw(skipped)))
    assert "Checksum mean on axis A" in fit_wall(raw(shifted)).surveys[1].checks[0].message


def test_a_changed_probe_and_a_stuck_one():
    assert flags(raw(raw_rows(BULGE), probe="P2")) == {("probe", 0.5)}
    stuck = raw_rows(BULGE)
    stuck[40:47, 1:3] = stuck[40, 1:3]
    assert ("stuck", 20.5) in flags(raw(stuck))


def test_a_survey_that_leans_from_both_neighbours():
    wall = raw(raw_rows(0.4 * BULGE), raw_rows(0.7 * BULGE, bias=0.3), raw_rows(BULGE))
    assert [("lean", 0.5) in flags(wall, i) for i in range(4)] == [False, False, True, False]


@pytest.mark.parametrize(
    ("fault", "kinds"),
    [
        ({"bias": 0.4}, ["bias-shift"]),
        ({"turn": 0.02}, ["rotation"]),
        ({"bias": -0.3, "turn": 0.01}, ["bias-shift", "rotation"]),
    ],
)
def test_stable_zone_corrections_recover_the_truth(fault, kinds):
    wall = raw(raw_rows(BULGE, **fault))
    before = wall.surveys[1].a_mm.copy()
    case = WallCase(corrections=[Correction(kind=kind, zone=(20, 30)) for kind in kinds])
    survey = fit_wall(wall, case).surveys[1].survey
    assert np.abs(before - BULGE).max() > 3
    np.testing.assert_allclose(survey.a_mm, BULGE, atol=0.25)
    np.testing.assert_array_equal(wall.surveys[1].a_mm, before)
    assert "20 to 30 m" in survey.corrections[0]


def test_fixed_ends_and_a_surveyed_offset():
    wall = casing(BULGE + 2, BULGE + 3)
    assert corrected(wall, [Correction(kind="fixed-toe")]).surveys[0].a_mm[-1] == 0
    first, second = corrected(wall, [Correction(kind="offset", a_mm=7, time=day(1))]).surveys
    assert first is wall.surveys[0]
    assert second.a_mm[0] == pytest.approx(7)
    assert second.fixed_end == "top"


@pytest.mark.parametrize(
    ("corrections", "top_surveyed", "relative_to"),
    [
        ([], False, "toe"),
        ([Correction(kind="fixed-top")], False, "top"),
        ([Correction(kind="offset", a_mm=7)], True, None),
        ([Correction(kind="offset", a_mm=7), Correction(kind="bias-shift", zone=(20, 30))], True, None),
    ],
)
def test_a_surveyed_top_makes_the_movement_absolute(corrections, top_surveyed, relative_to):
    (survey,) = corrected(casing(BULGE), corrections).surveys
    assert survey.top_surveyed == top_surveyed
    measured = along_axis(replace(survey, corrections=()), "a", 1, False)  # the wording plays no part
    assert measured.fixed_end == relative_to


@pytest.mark.parametrize(
    ("correction", "cause"),
    [
        (Correction(kind="rotation", zone=(20, 30)), "raw readings"),
        (Correction(kind="bias-shift", zone=(40, 50)), "holds 0 readings"),
        (Correction(kind="offset", a_mm=1), "which one"),
        (Correction(kind="fixed-top", time=day(9)), "no survey"),
    ],
)
def test_a_correction_that_cannot_be_made_says_why(correction, cause):
    with pytest.raises(InputError, match=cause):
        corrected(casing(BULGE, 2 * BULGE), [correction])
