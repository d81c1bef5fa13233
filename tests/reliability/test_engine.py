from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import integrate, stats

from georel_core.base import InputError
from georel_core.reliability import Inputs, form, monte_carlo, subset_simulation, update
from georel_core.reliability.kriging import Kriging, expected_improvement, maximise
from tests.reliability.problems import load_problems

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}
TWO = Inputs({"a": NORMAL, "b": NORMAL})
SAMPLERS = [monte_carlo, subset_simulation]


def plane(beta):
    return lambda x: beta - (x[:, 0] + x[:, 1]) / np.sqrt(2)


@pytest.mark.parametrize("dist", ["normal", "lognormal", "beta", "uniform", "gumbel", "exponential"])
def test_every_distribution_has_the_mean_and_sd_given(dist):
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    bounds = {"low": 1, "high": 9} if dist == "beta" else {}
    x = Inputs({"c": 7, "x": {"dist": dist, "mean": 4, "cov": 0.25, **bounds}}).from_standard(nodes[:, None])
    mean = np.average(x[:, 1], weights=weights)
    variance = np.average((x[:, 1] - mean) ** 2, weights=weights)
    assert mean == pytest.approx(4, abs=1e-4)
    assert variance == pytest.approx(1, abs=1e-4)
    assert (x[:, 0] == 7).all()


@pytest.mark.parametrize(
    ("variable", "expected"),
    [
        ({"dist": "normal", "mean": 10, "sd": 3, "low": 4, "high": 25}, stats.truncnorm(-2, 5, 10, 3)),
        ({"dist": "exponential", "mean": 2, "high": 4}, stats.truncexpon(2, scale=2)),
        ({"dist": "uniform", "low": 70, "high": 80}, stats.uniform(70, 10)),
        (stats.weibull_min(2), stats.weibull_min(2)),
    ],
)
def test_truncated_and_scipy_inputs(variable, expected):
    u = np.linspace(-5, 5, 21)
    np.testing.assert_allclose(
        Inputs({"x": variable}).from_standard(u[:, None])[:, 0], expected.ppf(stats.norm.cdf(u)), 1e-6
    )


def test_nataf_gives_the_closed_form_for_two_lognormals():
    lognormal = {"dist": "lognormal", "mean": 1, "sd": 0.8}
    x = Inputs({"a": lognormal, "c": 3, "b": lognormal}, {("a", "b"): -0.4}).from_standard(np.eye(2))
    logs = np.log(x[:, [0, 2]] * np.sqrt(1.64))
    assert logs[:, 0] @ logs[:, 1] == pytest.approx(np.log1p(-0.4 * 0.64), abs=1e-6)
    with pytest.raises(InputError, match="can only be from"):
        Inputs({"a": lognormal, "b": lognormal}, [[1, -0.9], [-0.9, 1]])


@pytest.mark.parametrize(
    "bad", [{"sd": -1}, {"sigma": 1}, {"cov": 1}, {"dist": "lognormal"}, {"dist": "beta", "mean": 0.5}, {"low": 50}]
)
def test_a_bad_input_is_named(bad):
    with pytest.raises(InputError, match=r"^load: "):
        Inputs({"load": {**NORMAL, **bad}})


def test_public_problems_have_no_bias_and_honest_intervals(shared):
    covered = []
    for problem in load_problems(shared / "reliability-problems.json"):
        runs = [subset_simulation(problem.model, problem.inputs, seed=seed) for seed in range(50)]
        ratios = np.array([run.value for run in runs]) / problem.reference
        assert abs(ratios.mean() - 1) < 3.5 * ratios.std() / np.sqrt(50), problem.name
        assert 0.65 < np.mean([run.cov for run in runs]) / ratios.std() < 1.5, problem.name
        covered += [run.low <= problem.reference <= run.high for run in runs]
    assert np.mean(covered) >= 0.9


@pytest.mark.parametrize(("sampler", "beta"), [(monte_carlo, 2.5), (subset_simulation, 4.5)])
def test_the_sample_grows_to_a_target(sampler, beta):
    shares = []
    result = sampler(plane(beta), TWO, target_cov=0.02, seed=3, progress=shares.append)
    assert result.converged
    assert result.cov <= 0.02
    assert result.history[-2].cov > 0.02
    assert shares[-1] == 1
    assert result.value == pytest.approx(stats.norm.sf(beta), rel=0.06)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_no_failure_and_certain_failure(sampler):
    never = sampler(lambda x: 1 + 0 * x[:, 0], TWO)
    assert never.value == 0
    assert never.cov is None
    assert 0 < never.high < 1e-3
    assert never.warnings
    assert sampler(lambda x: -np.abs(x[:, 0]), TWO).value == 1


def test_a_model_with_plateaus():
    result = subset_simulation(lambda x: np.ceil(4 - x[:, 0]), TWO, target_cov=0.03)
    assert result.value == pytest.approx(stats.norm.sf(4), rel=0.1)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_budget_cancelling_executor_and_seed(sampler):
    short = sampler(plane(6), TWO, budget=25_000)
    assert short.evaluations <= 25_000
    assert not short.converged
    assert short.low <= stats.norm.sf(6) <= short.high
    answers = iter([False, True])
    stopped = sampler(plane(6), TWO, cancelled=lambda: next(answers))
    assert "cancelled" in stopped.warnings[0]
    with ThreadPoolExecutor(2) as pool:
        on_pool = sampler(plane(3), TWO, seed=4, executor=pool)
    serial = sampler(plane(3), TWO, seed=4)
    assert on_pool == serial
    assert serial != sampler(plane(3), TWO)
    with pytest.raises(InputError, match="NaN"):
        sampler(lambda x: np.where(x[:, 0] > 2, np.nan, 1), TWO)


def test_form_is_exact_for_two_lognormals():
    inputs = Inputs(
        {"r": {"dist": "lognormal", "mean": 300, "sd": 30}, "s": {"dist": "lognormal", "mean": 180, "cov": 0.2}}
    )
    r, s = np.log1p([0.01, 0.04])
    result = form(lambda x: x[:, 0] - x[:, 1], inputs)
    assert result.beta == pytest.approx((np.log(300 / 180) + (s - r) / 2) / np.sqrt(r + s), abs=1e-4)
    assert result.influence == pytest.approx({"r": -np.sqrt(r / (r + s)), "s": np.sqrt(s / (r + s))}, abs=1e-3)
    assert result.design_point["r"] == pytest.approx(result.design_point["s"], rel=1e-4)
    short = form(lambda x: x[:, 0] - x[:, 1], inputs, max_iterations=1)
    assert short.value is None
    assert "ran out of iterations" in short.warnings[0]


def test_form_from_a_failed_or_flat_start():
    assert form(plane(-1), TWO).value == pytest.approx(stats.norm.cdf(1))
    assert form(lambda x: 12.5 - np.abs(x[:, 0] * x[:, 1]), TWO).beta == pytest.approx(5, abs=1e-3)
    assert not form(lambda x: 1 + x[:, 0] ** 2, TWO).converged


def test_updating_matches_the_conjugate_posterior_without_underflow():
    exact = stats.norm.sf(3 * np.sqrt(2), 1.5 / 1.25, np.sqrt(1 + 0.25 / 1.25))
    runs = [update(plane(3), TWO, lambda x: -2 * (x[:, 0] - 1.5) ** 2 - 5000, seed=seed) for seed in range(100)]
    assert np.mean([run.posterior.low <= exact <= run.posterior.high for run in runs]) >= 0.88
    assert np.mean([run.posterior.value for run in runs]) == pytest.approx(exact, rel=0.02)
    assert runs[0].posterior.cov <= 0.05
    assert len(runs[0].posterior.history) > 1
    assert runs[0].log_evidence == pytest.approx(np.log(np.sqrt(0.2)) - 0.9 - 5000, abs=0.03)


def test_updating_by_a_reading_that_no_sample_explains_says_so():
    result = update(plane(3), TWO, lambda x: -50 * (x[:, 0] + 9) ** 2, budget=100_000).posterior
    assert not result.converged
    assert result.low == 0
    assert result.high == 1


def test_kriging_finds_the_noise_and_the_maximum():
    def hill(points):
        return np.exp(-((np.asarray(points) - [0.3, 0.7]) ** 2).sum(axis=-1) / 0.1)

    rng = np.random.default_rng(0)
    points = rng.random((150, 2))
    probes = rng.random((400, 2))
    model = Kriging(points, hill(points) + 0.03 * rng.normal(size=150))
    mean, sd = model.predict(probes)
    assert model.noise_sd == pytest.approx(0.03, rel=0.2)
    assert np.median(sd) < 0.02
    assert np.mean(np.abs(mean - hill(probes)) < 2 * sd) > 0.85
    search = maximise(lambda point, _: hill(point), probes, points[:8], budget=30)
    assert search.converged
    assert search.values.max() == pytest.approx(hill(probes).max(), abs=0.01)


def test_expected_improvement_is_its_integral():
    exact = integrate.quad(lambda y: (y - 1.2) * stats.norm.pdf(y, 1, 0.5), 1.2, 9)[0]
    assert expected_improvement(np.array([1.0, 2.0]), np.array([0.5, 0.0]), 1.2) == pytest.approx([exact, 0.8])
