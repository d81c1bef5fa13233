import numpy as np
import pytest
from scipy import stats

from georel_core.base import Probability
from georel_core.models.wall import Limit, WallCase, assess_wall, fit_wall
from georel_core.models.wall import conditioned as module
from georel_core.models.wall.detail import credible_band
from georel_core.models.wall.profile import Profile
from georel_core.models.wall.shape_prior import LOG_PRIOR, SIZES
from tests.helpers import DEPTH, SHAPES, casing, with_errors


def latest(wall, limit, **case):
    return assess_wall(fit_wall(wall, WallCase(**case)), limit).surveys[-1]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("accuracy", "lowest", "highest"), [(0.267, 0.85, 0.95), (0, 0.80, 1)])
def test_the_interval_of_the_maximum_covers_the_truth(shape, accuracy, lowest, highest):
    rng = np.random.default_rng(11)
    truth = SHAPES[shape]
    runs = 600
    walls = casing(*(with_errors(truth * (-1) ** i, rng, accuracy / 2) for i in range(runs)))
    results = assess_wall(fit_wall(walls, WallCase(accuracy=accuracy)), 50).surveys
    covered = np.mean([s.max_interval_mm[0] <= truth.max() <= s.max_interval_mm[1] for s in results])
    assert lowest <= covered <= highest


def test_the_draws_match_a_dense_gaussian_posterior():
    """Plain covariance algebra, averaged over the same grid, with none of the diagonalising."""
    depth = DEPTH[:20]
    values = with_errors(3 * np.sin(depth / 3), np.random.default_rng(2), depth=depth)
    u = np.diff(values)
    gaps = np.abs(depth[1:, None] - depth[1:])
    logs = []
    means = []
    variances = []
    for length in np.geomspace(0.5, 19, 8):
        r = np.sqrt(3) * gaps / length
        for size, log_prior in zip(SIZES, LOG_PRIOR, strict=True):
            truth = 0.25 * (size**2 * (1 + r) * np.exp(-r) + 1.0)
            total = truth + 0.25 * 0.2**2 + 0.09**2 * np.eye(19)
            logs.append(log_prior + stats.multivariate_normal.logpdf(u, cov=total))
            weights = np.linalg.solve(total, truth.sum(axis=0))
            means.append(values[0] + weights @ u)
            variances.append(truth.sum() - weights @ truth.sum(axis=0))
    share = np.exp(np.array(logs) - max(logs))
    mean = np.average(means, weights=share)
    sd = np.sqrt(np.average(variances + (means - mean) ** 2, weights=share))
    far_end = module.condition(Profile(depth, (values,), "top"), 0.2, 0.09, ((1.0, 1.0),)).draw(40_000, 0)[1][:, -1]
    assert (far_end.mean(), far_end.std()) == pytest.approx((mean, sd), abs=0.02 * sd)


@pytest.mark.parametrize("limit", [25, 30, 36])
def test_a_straight_lean_has_a_closed_form(limit):
    exceedance = latest(casing(30 * (30 - DEPTH) / 29.5), limit, random_error=0).exceedance
    assert exceedance.value == pytest.approx(stats.norm.sf(limit, 30, 0.1335 * 29.5), abs=0.02)


def test_the_resultant_of_a_straight_lean_is_rician():
    lean = (30 - DEPTH) / 29.5
    sd = 0.1335 * 29.5
    survey = latest(casing(3 * lean, b=-4 * lean), 8, axis="resultant", random_error=0)
    assert survey.max_mm == pytest.approx(5)
    assert survey.exceedance.value == pytest.approx(stats.rice.sf(8, 5 / sd, scale=sd), abs=0.02)


def test_errors_grow_from_the_fixed_end():
    for end, still in (("toe", -1), ("top", 0)):
        band = credible_band(fit_wall(casing(SHAPES["bulge"], fixed_end=end)).surveys[0], 0)
        width = band.high_mm - band.low_mm
        assert (width[still], width[-1 - still]) == pytest.approx((0, 2 * 1.645 * 0.1335 * 29.5), abs=0.6)
        assert band.likely_depth_m == 12


def test_axis_b_and_a_limit_by_depth():
    wall = casing(0.1 * SHAPES["bulge"], b=-SHAPES["bulge"])
    assert latest(wall, 30, axis="b").exceedance.value == pytest.approx(0.5, abs=0.04)
    tight_at_20 = Limit(points=((19.9, 100), (20.25, 2), (20.4, 100)))
    expected = stats.norm.sf(2, np.interp(20.25, DEPTH, SHAPES["bulge"]), np.hypot(0.1335 * 9.75, 0.3))
    assert latest(wall, tight_at_20, axis="b").exceedance.value == pytest.approx(expected, abs=0.04)


def test_the_peak_between_distant_sensors_is_seen():
    depth = np.arange(0, 31, 3.0)
    truth = 40 * np.exp(-(((depth - 13.5) / 6) ** 2))
    survey = latest(casing(truth, depth=depth), 39, accuracy=0)
    assert survey.max_mm < 38
    assert survey.max_interval_mm[0] < 40 < survey.max_interval_mm[1]


def test_movement_since_the_last_survey_is_told_from_instrument_error():
    rng = np.random.default_rng(3)
    start = SHAPES["bulge"]

    def moved(extra):
        pairs = (casing(with_errors(start, rng), with_errors(start + extra, rng)) for _ in range(40))
        return np.median([latest(pair, 50).moved.value for pair in pairs])

    assert moved(0) < 0.2
    assert moved(0.1 * SHAPES["shear step"]) > 0.95
    assert moved(0.15 * SHAPES["bulge"]) > 0.95


def test_a_seed_fixes_the_result_and_other_surveys_do_not_change_it():
    alone = casing(SHAPES["bulge"])
    with_another = casing(SHAPES["cantilever"], SHAPES["bulge"])
    assert latest(alone, 31).exceedance == latest(with_another, 31).exceedance
    assert latest(alone, 31).exceedance != latest(alone, 31, seed=1).exceedance


def test_changing_the_limit_fits_nothing(monkeypatch):
    fit = fit_wall(casing(SHAPES["bulge"]))
    monkeypatch.delattr(module, "_fit_axis")
    monkeypatch.delattr(np.linalg, "lstsq")
    assert assess_wall(fit, 25).surveys[0].exceedance.value > assess_wall(fit, 35).surveys[0].exceedance.value


@pytest.mark.parametrize("hits", [0, 7, 2000, 4000])
def test_the_interval_of_a_count_is_wilsons(hits):
    probability = Probability.from_counts(hits, 4000)
    assert (probability.low, probability.high) == pytest.approx(
        stats.binomtest(hits, 4000).proportion_ci(method="wilson")
    )
    assert probability.text not in ("0 %", "100 %")


def test_a_bound_is_rounded_outward():
    """Wilson's bound for no hits in 3,000 draws is 0.128 %."""
    assert Probability.from_counts(0, 3000).text == "under 0.2 %"
    assert Probability.from_counts(3000, 3000).with_interval == "over 99.8 %"
