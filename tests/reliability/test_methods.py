from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

from georel_core.base import InputError, Probability
from georel_core.base.run_counts import DONE, UNCONVERGED
from georel_core.base.running import Stopped
from georel_core.models.compare.comparison import compare_methods
from georel_core.models.compare.problems import KnownCase
from georel_core.reliability import Inputs, simulate
from georel_core.reliability.methods.runner import Outcomes
from georel_core.reliability.methods.simulate import METHODS

KNOWN = KnownCase(dimension=6)
EXACT = KNOWN.exact, ndtr(-0.3)


def model(u):
    return np.column_stack([KNOWN(u), 0.3 - u[:, 0]])


def biased(u):
    return 0.4 + 1.3 * model(u) + 0.15 * u[:, -2:]


@pytest.mark.parametrize("method", METHODS)
def test_each_interval_covers_and_each_variance_is_the_real_one(method):
    runs = [simulate(model, 6, method, 1280, biased, 0.02, seed, batch_size=4096) for seed in range(200)]
    for i, exact in enumerate(EXACT):
        figures = [run.history[-1].figures[i] for run in runs]
        errors = np.array([figure.probability.value - exact for figure in figures])
        assert np.mean([figure.probability.low <= exact <= figure.probability.high for figure in figures]) >= 0.9
        assert abs(errors.mean()) < 3.5 * errors.std() / np.sqrt(200)
        if i == 0:  # the second is a step in one variable, which even points count to within a single run
            assert 0.7 < np.mean([figure.variance for figure in figures]) / np.mean(errors**2) < 1.6


def test_the_cheap_runs_follow_the_optimum_and_a_useless_model_is_named():
    good = simulate(model, 6, "multifidelity", 2000, biased, 0.04)
    rho2 = np.mean(np.square(good.pilot.correlation))
    assert good.pilot.cheap_runs == pytest.approx(2000 * np.sqrt(rho2 / (0.04 * (1 - rho2))), abs=1)
    assert good.history[-1].figures[0].variance < 0.3 * EXACT[0] * (1 - EXACT[0]) / 2000
    useless = simulate(model, 6, "multifidelity", 2000, lambda u: np.sin(50 * u[:, :2]), 0.04)
    assert "does not pay" in useless.warnings[0]
    assert useless.pilot.cheap_runs < 3000


@pytest.mark.parametrize("method", METHODS)
def test_unconverged_runs_count_as_failures_and_widen_the_interval(method):
    def shaky(u):
        lost = u[:, 1] > 1.28
        return Outcomes(np.where(lost, np.nan, 1 - u[:, 0]), np.where(lost, UNCONVERGED, DONE))

    run = simulate(shaky, 2, method, 5000, lambda u: 1 - u[:, 0], 0.1)
    (probability,) = run.probabilities
    assert probability.value == pytest.approx(0.1 + 0.9 * ndtr(-1), abs=0.025)
    assert probability.low < 0.9 * ndtr(-1) + 0.01
    assert any("unreliable" in text for text in run.warnings)


def test_physical_inputs_no_failure_nan_and_cancelling():
    inputs = Inputs({"r": {"dist": "uniform", "low": 0, "high": 10}, "s": 2})
    assert simulate(lambda x: x[:, 0] - x[:, 1], inputs).probabilities[0].value == pytest.approx(0.2, abs=1e-3)
    safe = simulate(lambda x: x[:, 0] + 1, inputs)
    assert safe.probabilities[0].value == 0
    assert safe.probabilities[0].high > 0
    assert safe.efficiency(0) is None
    with pytest.raises(InputError, match="NaN"):
        simulate(lambda x: x[:, 0] * np.nan, inputs)
    with pytest.raises(Stopped):
        simulate(model, 6, cancelled=lambda: True)


def test_methods_that_disagree_are_flagged():
    comparison = compare_methods(KNOWN, ["crude", "sobol"], 20_000)
    assert not comparison.warnings
    assert comparison.runs[0].rate(0).slope == pytest.approx(-0.5, abs=0.05)
    last = comparison.runs[1].history[-1]
    wrong = replace(last, figures=(replace(last.figures[0], probability=Probability(0.2, 0.19, 0.21)),))
    crude, sobol = comparison.runs
    tampered = replace(comparison, runs=(crude, replace(sobol, history=(wrong,))))
    assert "disagree" in tampered.warnings[0]
