"""Raw probe surveys and loggers, against casings whose movement is known."""

from datetime import datetime

import numpy as np
import pytest

from georel_core.base import InputError, Question
from tests.helpers import DEPTH, SHAPES, day, raw_file, raw_rows, read, surveys

BULGE = SHAPES["bulge"]
BASELINE = raw_file(raw_rows(0 * DEPTH), day(0))


def test_the_earliest_survey_is_the_baseline_whatever_the_order_probe_or_spelling():
    later = raw_file(raw_rows(BULGE, constant=20_000), day(7), name="in 01", probe="P2", constant=20_000)
    first, second = surveys(later, BASELINE)
    assert first.is_baseline
    assert not first.a_mm.any()
    np.testing.assert_allclose(second.a_mm, BULGE, atol=1e-3)
    np.testing.assert_allclose(second.b_mm, 0, atol=1e-3)


def test_a_fixed_top_gives_the_same_shape_from_the_other_end():
    truth = SHAPES["cantilever"]
    survey = surveys(BASELINE, raw_file(raw_rows(truth), day(1)), fixed_end="top")[1]
    np.testing.assert_allclose(survey.a_mm, truth - truth[0], atol=1e-3)


def test_a_casing_blocked_below_a_shear_keeps_the_movement_already_measured():
    step = SHAPES["shear step"]
    blocked = surveys(BASELINE, raw_file(raw_rows(step), day(1)), raw_file(raw_rows(step)[:20], day(2)))[2]
    assert blocked.depth_m[-1] == 10
    np.testing.assert_allclose(blocked.a_mm, 20, atol=1e-3)
    assert "stops at 10 m" in blocked.checks[0].message


@pytest.mark.parametrize("short", ["baseline", "survey"])
def test_a_skipped_depth_loses_no_movement(short):
    rows = {"baseline": raw_rows(0 * DEPTH), "survey": raw_rows(BULGE)}
    rows[short] = np.delete(rows[short], 30, axis=0)
    survey = surveys(raw_file(rows["baseline"], day(0)), raw_file(rows["survey"], day(1)))[1]
    assert survey.a_mm.max() == pytest.approx(30, abs=0.1)
    assert survey.checks[0].depth_m == 15.5


def test_readings_between_the_baselines_depths_are_interpolated_and_flagged():
    survey = surveys(BASELINE, raw_file(raw_rows(0 * DEPTH, DEPTH + 0.25), day(1)))[1]
    assert np.abs(survey.a_mm).max() < 0.5
    assert survey.checks[0].kind == "depths"


def test_unnamed_raw_surveys_do_not_each_become_a_baseline():
    files = [(f"s{i}.csv", raw_file(raw_rows(i * BULGE), day(i)).partition("\n")[2]) for i in range(2)]
    with pytest.raises(Question, match="one casing"):
        read(*files)
    assert surveys(*files, name="W")[1].a_mm.max() == pytest.approx(30, abs=1e-3)


def test_raw_readings_cannot_follow_displacements_without_their_baseline():
    with pytest.raises(InputError, match="baseline"):
        read("Hole,IN-1\nDate,2020-01-01\nDepth (m),A (mm)\n1,5\n2,0\n", BASELINE)


def gkn(movement, date, setting):
    rows = "".join(",".join(f"{v:8.2f}" for v in row) + "\r\n" for row in raw_rows(movement, constant=20_000)[::-1])
    return (
        f"***\r\nGK 604M(v1.3,02/25){setting}\r\nPROJECT  :Depot\r\nHOLE NO. :G7\r\nDATE     :{date}\r\n"
        f"TIME     :09:05:00\r\nPROBE NO.:1234\r\nFILE NAME:g7_001.gkn\r\n#READINGS:60\r\n"
        f"FLEVEL,    A+,    A-,    B+,    B-\r\n{rows}"
    )


def test_geokon():
    files = [gkn(0 * DEPTH, "3/4/25", ";2.0;FORMAT II"), gkn(BULGE, "4/3/25", ";2.0;FORMAT II")]
    (casing,) = read(*files).casings
    assert casing.name == "G7"
    assert casing.surveys[1].time == datetime(2025, 4, 3, 9, 5)
    np.testing.assert_allclose(casing.surveys[1].a_mm, BULGE, atol=0.01)
    assert surveys(*files, probe_constant=25_000)[1].a_mm.max() == pytest.approx(24, abs=0.01)
    with pytest.raises(Question, match="probe constant"):
        read(gkn(BULGE, "4/3/25", ""))


def test_the_semicolon_form_of_dux():
    def dux(movement, date):
        rows = "".join(";".join(f"{v:.4f}" for v in row) + "\n" for row in raw_rows(movement))
        return (
            "Headings;Site;Installation\nInstallation v1;S;VI-1;;0;0.5;30;0.5;0;0;0;0;25000;0;Meters;mm\n"
            f"Headings;Survey DateTime\nSurvey v2;{date};2;60;77;25000;0.0;0.0;0.0;0.0;1.000;1.000;;0;False\n"
            f"Depth;A0;A180;B0;B180\n{rows}"
        )

    survey = surveys(dux(0 * DEPTH, "13/01/2025 09:00:00"), dux(BULGE, "13/02/2025 09:00:00"))[1]
    np.testing.assert_allclose(survey.a_mm, BULGE, atol=1e-3)


TILTS = "Time,Tilt_A_1 (deg),Tilt_A_2 (deg),Tilt_A_3 (deg)\n2026-01-01,1,2,3\n2026-01-02,1,2.1,3\n"


def test_logger_tilts_need_depths_and_are_summed_from_the_toe():
    with pytest.raises(Question, match="what depths"):
        read(TILTS)
    step = 2000 * (np.sin(np.radians(2.1)) - np.sin(np.radians(2)))
    np.testing.assert_allclose(surveys(TILTS, gauge_length=2)[1].a_mm, [step, step, 0], atol=1e-9)
    upward = surveys(TILTS.replace("1,2.1,3", "1.1,2,3"), sensor_depths="6,4,2")[1]
    assert upward.depth_m.tolist() == [2, 4, 6]
    assert upward.a_mm.min() > 3


def test_a_dead_sensor_keeps_its_last_movement():
    _, before, dead = surveys(TILTS + "2026-01-03,1,NAN,3\n", gauge_length=2)
    assert dead.a_mm[0] == pytest.approx(before.a_mm[0])
    assert dead.checks[0].depth_m == 4


def test_a_loggers_first_row_is_the_baseline_only_if_the_values_are_shape():
    text = "Date,{0} 1 m (mm),{0} 2 m (mm)\n2026-01-01,5,2\n2026-01-02,8,3\n"
    assert surveys(text.format("Displacement"))[1].a_mm.tolist() == [8, 3]
    assert surveys(text.format("Deflection"), values="cumulative")[1].a_mm.tolist() == [3, 1]
    with pytest.raises(Question, match="first row is not zero"):
        read(text.format(""))
