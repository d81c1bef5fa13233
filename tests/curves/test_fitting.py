"""Against a closed form: the monitored value and the response are standard normals with correlation RHO."""

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import ndtr, ndtri

from georel_core.base import InputError
from georel_core.base.run_counts import RunCounts
from georel_core.reliability import Inputs, fit_curves, learn_index, sample_curve
from georel_core.reliability.curves.entropy import max_entropy
from georel_core.reliability.curves.fitting import ENTROPY, SPLINE

RHO = 0.8
Z = np.array([-0.5, 0, 0.5, 1, 1.5, 2])


def runs(size, seed=0, rho=RHO):
    a, b = np.random.default_rng(seed).standard_normal((2, size))
    return a, rho * a + np.sqrt(1 - rho**2) * b


def exact(z, threshold=1.0, rho=RHO):
    return ndtr((rho * z - threshold) / np.sqrt(1 - rho**2))


@pytest.mark.parametrize("shape", [stats.norm(), stats.beta(0.8, 3), stats.gamma(2), stats.uniform()])
def test_a_density_has_the_moments_that_it_was_given(shape):
    sample = shape.rvs(5000, random_state=1)
    mean = sample.mean()
    sd = sample.std()
    moments = [np.mean(((sample - mean) / sd) ** k) for k in (1, 2, 3, 4)]
    densities = max_entropy(np.array([moments]), mean, sd, np.linspace(sample.min(), sample.max(), 241))
    assert densities.converged.all()
    for k, wanted in enumerate([1, *moments]):
        moment = integrate.quad(
            lambda x, k=k: ((x - mean) / sd) ** k * np.exp(densities.log_at(np.array([x]))[0, 0]),
            sample.min(),
            sample.max(),
        )
        assert moment[0] == pytest.approx(wanted, abs=1e-4)


def test_impossible_moments_do_not_converge():
    assert not max_entropy(np.array([[0, 1, 0, 0.5]]), 0, 1, np.linspace(-4, 4, 241)).converged.any()


@pytest.mark.parametrize(
    "shown", [lambda z: z, lambda z: 1e9 + 1e3 * np.exp(z / 2), lambda z: 1e-9 * np.exp(z), lambda z: -ndtr(z)]
)
def test_skewed_bounded_and_badly_scaled_readings(shown):
    a, y = runs(20_000)
    (fit,) = fit_curves(shown(a), y, [1.0])
    assert fit.curve.values(shown(Z)) == pytest.approx(exact(Z), abs=0.025)
    assert set(fit.estimators) == {ENTROPY, SPLINE}
    assert fit.curve.rising == (shown(1) > shown(0))
    trigger = fit.curve.trigger(0.5)
    assert trigger.low < trigger.at < trigger.high
    assert sorted(shown(np.array([1.2, 1.3]))) == pytest.approx([trigger.at] * 2, abs=abs(shown(1.35) - shown(1.2)))
    assert sum(bin_check.agrees for bin_check in fit.check) >= len(fit.check) - 2


def test_the_band_covers_the_truth():
    covered = []
    for seed in range(40):
        curve = fit_curves(*runs(800, seed), [1.0], seed=seed)[0].curve
        in_band = (curve.values(Z, "low") <= exact(Z)) & (exact(Z) <= curve.values(Z, "high"))
        covered.extend(in_band)
    assert 0.92 <= np.mean(covered) < 1


def test_the_spline_is_used_where_four_moments_are_too_few():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 1, 30_000)

    def truth(x):
        return 0.05 + 0.4 * ndtr((x - 0.25) / 0.04) + 0.5 * ndtr((x - 0.75) / 0.04)

    (fit,) = fit_curves(x, truth(x) - rng.random(x.size), [0.0])
    at = np.array([0.1, 0.35, 0.5, 0.65, 0.9])
    assert fit.method == SPLINE
    assert fit.losses[SPLINE] < fit.losses[ENTROPY]
    assert fit.curve.values(at) == pytest.approx(truth(at), abs=0.03)


def test_nothing_is_said_outside_the_samples_or_across_a_gap():
    a, y = runs(3000)
    curve = fit_curves(a + 40 * (a > 1), y, [1.0])[0].curve
    assert [curve.probability(x) is None for x in (-5, 0, 20, 42, 60)] == [True, False, True, False, True]
    assert curve.is_beyond(np.array([-5, 60])).tolist() == [False, True]


@pytest.mark.parametrize(("monitored", "threshold", "cause"), [(None, 9, "0 of 500 samples fail"), (3.0, 1, "too few")])
def test_no_curve_is_made_from_too_little(monitored, threshold, cause):
    a, y = runs(500)
    (fit,) = fit_curves(a if monitored is None else np.full(500, monitored), y, [threshold])
    assert fit.curve.probability(0) is None
    assert fit.curve.trigger(0.1).at is None
    assert cause in fit.warnings[0]
    assert fit.prior.high > 0


def test_a_reading_that_decides_failure_gives_a_step():
    a, _ = runs(2000)
    curve = fit_curves(a, a, [1.0])[0].curve
    assert curve.values([0.8, 1.2]) == pytest.approx([0, 1], abs=0.01)
    assert curve.probability(0).high > 1e-3  # 700 samples without a failure can show no more


def test_the_readings_error_flattens_the_curve():
    (fit,) = fit_curves(*runs(100_000), [1.0], reading_error=0.75)
    assert fit.curve.values(1.25 * Z) == pytest.approx(exact(Z, rho=RHO / 1.25), abs=0.012)


def test_curves_for_several_thresholds_never_cross():
    fits = fit_curves(*runs(300), [1.0, 0.9, 1.05])
    assert (fits[1].curve.value >= fits[0].curve.value).all()
    assert (fits[0].curve.value >= fits[2].curve.value).all()


def test_runs_without_a_response_widen_the_prior():
    a, y = runs(900)
    (fit,) = fit_curves(a, y, [1.0], tally=RunCounts(1000, collapsed=40, unconverged=60))
    failures = (y > 1).sum() + 40
    assert fit.prior.value == (failures + 60) / 1000
    assert fit.prior.low < failures / 1000
    assert "unreliable" in fit.warnings[1]


@pytest.mark.parametrize("rho", [0.9, -0.8])
def test_small_probabilities_are_within_a_factor_of_one_and_a_half(rho):
    rest = np.sqrt(1 - rho**2)
    limit = -ndtri(1e-5)
    inputs = Inputs({name: {"dist": "normal", "mean": 0, "sd": 1} for name in "ab"})
    fit = sample_curve(lambda x: limit - x[:, 0], lambda x: rho * x[:, 0] + rest * x[:, 1], inputs, seed=3)
    wanted = np.geomspace(1e-5, 0.5, 12)
    ratio = fit.curve.values((limit + rest * ndtri(wanted)) / rho) / wanted
    assert (np.abs(np.log(ratio)) < np.log(1.5)).all()
    assert fit.prior.low < 1e-5 < fit.prior.high
    assert fit.prior.high < 1.3e-5
    assert "subset" in fit.band


def test_an_index_finds_what_no_single_reading_shows():
    rng = np.random.default_rng(0)
    common, local, noise = rng.standard_normal((3, 16_000))
    readings = np.column_stack([10 * common + local, 10 * common, rng.standard_normal(16_000)])
    response = RHO * local + 0.6 * noise
    index = learn_index(readings, response, 1.0)
    curve = fit_curves(index.held_out, response, [1.0])[0].curve
    assert curve.values([index.of([5 + z, 5, 0]) for z in Z]) == pytest.approx(exact(Z), abs=0.04)
    assert np.isnan(index.of([20, 0, 0]))  # each is usual, but never both together
    with pytest.raises(InputError, match="3 readings"):
        index.of([1, 2])


def test_an_index_can_be_curved_and_does_not_learn_noise():
    rng = np.random.default_rng(0)
    pair = rng.standard_normal((1500, 2))
    assert learn_index(pair, np.abs(pair[:, 0] - pair[:, 1]), 2).kind.startswith("quadratic")
    response = rng.standard_normal(200)
    assert abs(np.corrcoef(learn_index(rng.standard_normal((200, 60)), response, 0.5).held_out, response)[0, 1]) < 0.3
