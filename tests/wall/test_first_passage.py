import numpy as np
import pytest
from scipy import integrate, stats

from georel_core.models.wall import Limit, WallCase, assess_wall, fit_wall
from georel_core.models.wall.detail import limit_curves, monte_carlo_check, r_squared_by_degree
from georel_core.readers import read_files
from tests.conftest import QCX04
from tests.helpers import DEPTH, SHAPES, casing, with_errors

WALL = read_files([QCX04]).casings[0]
FIT = fit_wall(WALL)


def passage(wall, limit, **case):
    return assess_wall(fit_wall(wall, WallCase(**case)), limit).surveys[-1].first_passage


def test_the_default_fit_is_the_papers():
    fit = FIT.surveys[0].polynomial
    assert fit.depth_m.size == 44
    assert (fit.r_squared, fit.sd_mm, fit.slope_sd) == pytest.approx((0.9982, 0.9404, 0.5170), abs=1e-4)
    by_degree = r_squared_by_degree(FIT.surveys[0], FIT.case)
    assert by_degree[1] < 0.9 < by_degree[2] < by_degree[4] < by_degree[8]


@pytest.mark.parametrize(
    ("limit", "expected", "exceeded"),
    [(70, (0, 0.157, 0.059), 0.84), (73.5, (0.948, 0.518, 0.491), 0.48), (75, (0.999, 0.690, 0.689), 0.31),
     (80, (1, 0.977, 0.977), 0.023)],
)  # fmt: skip
def test_qcx04(limit, expected, exceeded):
    survey = assess_wall(FIT, limit).surveys[0]
    result = survey.first_passage
    assert (result.l_nme, result.l_pc, result.l_me) == pytest.approx(expected, abs=0.003)
    assert result.holds == (limit > 70)
    assert survey.exceedance.value == pytest.approx(exceeded, abs=0.03)


def test_a_limit_by_depth_matches_quadrature_of_rices_integral():
    fit = FIT.surveys[0].polynomial
    limit = Limit(points=((10, 82.0), (30, 62.5)))

    def margin(z):
        return float(limit.at(z) - fit.mean(np.array(z)))

    def rate(z):
        slope = (margin(z + 1e-5) - margin(z - 1e-5)) / 2e-5
        speed = integrate.quad(lambda v: (v - slope) * stats.norm.pdf(v, 0, fit.slope_sd), slope, max(slope, 0) + 8)[0]
        return speed * stats.norm.pdf(margin(z), 0, fit.sd_mm)

    expected = np.exp(-integrate.quad(rate, 14, 24)[0])
    assert 0.5 < expected < 0.99
    assert assess_wall(FIT, limit).surveys[0].first_passage.l_nme == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize("limit", [73.5, 75])
def test_the_monte_carlo_check_agrees_in_the_upper_tail(limit):
    formula = assess_wall(FIT, limit).surveys[0].first_passage
    simulated = monte_carlo_check(FIT.surveys[0], FIT.case, Limit.constant(limit))
    assert [p.value for p in simulated] == pytest.approx([formula.l_nme, formula.l_me], abs=0.012)


def test_reliability_rises_with_the_limit():
    curves = limit_curves(FIT.surveys[0], FIT.case, Limit.constant(73.5))
    for values in ([p.value for p in curves.conditioned], [p.l_me for p in curves.first_passage if p.holds]):
        assert (np.diff(values) >= 0).all()
        assert values[-1] > 0.999


def test_a_wall_that_moves_the_negative_way_is_mirrored():
    survey = WALL.surveys[0]
    mirrored = passage(casing(-survey.a_mm, depth=survey.depth_m), 73.5)
    assert mirrored.l_me == pytest.approx(0.491, abs=0.003)
    assert mirrored.holds is True
    assert "negative" in mirrored.warnings[0]


@pytest.mark.parametrize(
    ("limit", "case", "warning"),
    [
        (80, {"window": (25, 40)}, "outside the window"),
        (80, {"window": (0, 44)}, "Poor fit"),
        (60, {}, "mean is over the limit"),
        (60, {"window": (17, 30)}, "starts over the limit"),
        (80, {"window": (17, 19)}, "Too few readings"),
    ],
)
def test_warnings(limit, case, warning):
    result = passage(WALL, limit, **case)
    assert not result.holds
    assert any(warning in text for text in result.warnings)


def test_the_default_window_holds_a_cantilevers_top_and_keeps_the_first_factor():
    wall = casing(with_errors(SHAPES["cantilever"], np.random.default_rng(0), bias_sd=0))
    assert passage(wall, 45).holds
    assert passage(wall, 30).l_me < 1e-6


def test_a_sharp_crossing_of_an_exact_polynomial_counts_once():
    exact = passage(casing(DEPTH * (30 - DEPTH) / 5), 40)
    assert exact.l_me == pytest.approx(exact.l_pc * np.exp(-1), rel=1e-3)
