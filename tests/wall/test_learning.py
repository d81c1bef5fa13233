"""Errors that are learned from a casing's surveys, and flags against its habits."""

from dataclasses import replace

import numpy as np
import pytest

from georel_core.models.forecast.trend import forecast_paths
from georel_core.models.wall import Correction, WallCase, assess, assess_wall, fit_wall
from georel_core.models.wall.corrections import corrected_survey
from georel_core.models.wall.remedies import remedies
from georel_core.readers.inclinometer.reduce import reduce_casing
from tests.helpers import casing
from tests.wall.histories import DEPTH, JUMP_AT, TRUTHS, simulate

LEARNED = WallCase(errors="learned")
STILL = 0 * TRUTHS["bulge"]


def results(history, case=LEARNED):
    return assess_wall(fit_wall(history, case), 50).surveys


def quiet(truth, seed=0, worse=1):
    return simulate(truth, np.random.default_rng(seed), worse, wild_share=0, changes_probe=False).casing


def with_last_tilts(history, change):
    *earlier, last = (survey.sounding for survey in history.surveys)
    return reduce_casing("W", [*earlier, replace(last, a=change(last.a))])


@pytest.mark.parametrize("worse", [1, 3, 8])
def test_it_finds_the_errors_that_were_put_in(worse):
    errors = results(quiet(TRUTHS["bulge"], worse=worse))[-1].errors
    assert errors.interval_mm == pytest.approx(worse * 0.025 * 2**0.5, rel=0.1)
    assert errors.lean_mm_per_m == pytest.approx(worse * np.hypot(0.016 * 2**0.5, 0.017), rel=0.3)


def test_intervals_are_narrow_and_cover_and_only_what_is_new_is_flagged():
    rng = np.random.default_rng(3)
    covered, widths, flags = [], [], {False: [], True: []}
    for truth in 2 * list(TRUTHS.values()):
        history = simulate(truth, rng, wild_share=0.06)
        for t, survey in enumerate(results(history.casing)):
            flags[history.wild[t]].append(bool(survey.checks))
            low, high = survey.max_interval_mm
            covered += [low <= np.abs(truth[t]).max() <= high] * (t >= 7)
            widths += [high - low] * (t >= 7)
    assert np.mean(covered) > 0.8
    assert np.median(widths) < 5
    assert np.mean(flags[False]) < 0.15
    assert flags[True] and all(flags[True])


def test_a_later_survey_changes_no_earlier_answer():
    history = simulate(TRUTHS["bulge"], np.random.default_rng(4), wild_share=0.1).casing
    assert results(replace(history, surveys=history.surveys[:17])) == results(history)[:17]


def test_a_jump_is_movement_and_is_not_called_wild():
    surveys = results(quiet(TRUTHS["jump"] - TRUTHS["bulge"] / 3))
    assert surveys[JUMP_AT].moved.value > 0.99 > 0.3 > surveys[JUMP_AT - 1].moved.value
    assert surveys[JUMP_AT].max_interval_mm[0] > 2.5
    assert {check.kind for check in surveys[JUMP_AT].checks} == {"kink"}


def test_a_toe_that_turns_is_warned_of_and_is_not_taken_off():
    surveys = results(quiet(np.linspace(0, 25, 30)[:, None] * (1 - DEPTH / 36.5)))
    assert surveys[-1].errors.lean_in_doubt
    assert surveys[-1].max_interval_mm[1] > 24
    assert "toe" in {check.kind for check in surveys[-1].conditions}


def test_a_stable_zone_narrows_a_cantilever():
    history = quiet(np.linspace(0, 20, 30)[:, None] * np.clip(1 - DEPTH / 22, 0, 1) ** 2)
    free, zoned = (results(history, LEARNED.but(stable_zone=zone))[-1] for zone in (None, (23, 36)))
    assert "stable zone" in zoned.errors.relies_on
    assert np.ptp(zoned.max_interval_mm) <= np.ptp(free.max_interval_mm)
    assert np.mean(zoned.max_interval_mm) == pytest.approx(19.1, abs=1)


def test_a_chain_learns_its_noise_and_keeps_a_lean():
    rng = np.random.default_rng(0)
    depth = np.arange(1, 13) * 2.0
    template = quiet(STILL).surveys[0].sounding
    chain = [
        replace(
            template,
            time=template.time + np.timedelta64(t, "h").item(),
            depth_m=depth,
            a=0.01 * rng.normal(size=12) + 0.2 * t / 39,
            b=None,
            checksum_a=None,
            checksum_b=None,
            in_place=True,
        )
        for t in range(40)
    ]
    last = results(reduce_casing("W", chain))[-1]
    assert last.errors.interval_mm == pytest.approx(0.02 * 2**0.5, rel=0.25)
    assert last.max_interval_mm[0] < 0.2 * 24 < last.max_interval_mm[1] < 6


def test_a_bias_shift_is_offered_with_its_fitted_value():
    history = with_last_tilts(quiet(TRUTHS["bulge"]), lambda tilts: tilts + 0.6)
    *_, before, last = fit_wall(history, LEARNED).surveys
    repeat, correct, reject = remedies(last.survey, before.survey, last.checks, LEARNED)
    assert (repeat.action, reject.action, [each.kind for each in correct.corrections]) == (
        "repeat",
        "reject",
        ["bias-shift"],
    )
    assert last.profile.peak.mm > 40
    assert correct.profile.peak.mm == pytest.approx(30, abs=1.5)


def test_a_depth_error_is_found_and_taken_off():
    history = simulate(STILL, np.random.default_rng(0), 0, changes_probe=False, wild_share=0).casing
    survey = with_last_tilts(history, lambda _: 8 * np.sin((DEPTH + 0.1) / 3)).surveys[-1]
    corrected = corrected_survey(survey, [Correction(kind="depth-position", zone=(25, 36))])
    assert np.abs(survey.a_mm).max() > 1
    assert np.ptp(corrected.a_mm) < 0.03
    assert float(corrected.corrections[0].split()[4]) == pytest.approx(100, abs=2)


def test_a_spiral_is_taken_out():
    """Ground that moves 1 mm/m along A is read as cos φ on A and −sin φ on B, which integrate in closed form."""
    rate = np.radians(1.5)
    a = (np.sin(rate * DEPTH[-1]) - np.sin(rate * DEPTH)) / rate
    b = (np.cos(rate * DEPTH[-1]) - np.cos(rate * DEPTH)) / rate
    (survey,) = casing(a, depth=DEPTH, b=b).surveys
    corrected = corrected_survey(survey, [Correction(kind="spiral", twist=((36, 54),))])
    assert corrected.a_mm == pytest.approx(DEPTH[-1] - DEPTH, abs=0.01)
    assert corrected.b_mm == pytest.approx(0, abs=0.01)


def test_a_forecast_is_no_surer_than_the_instrument_repeats():
    days = np.arange(-9.0, 1)
    free, floored = (forecast_paths(days, 0.5 * days, np.ones(1), repeats=sd).read.std() for sd in (0, 1))
    assert free < 0.5
    assert floored > 0.7


def test_helpers_give_the_same_answers_in_the_same_order(monkeypatch):
    history = quiet(TRUTHS["bulge"])
    alone = results(history)
    monkeypatch.setattr(assess, "_FEWEST_SHARED", 1)
    assert results(history) == alone
