import numpy as np
import pytest
from scipy import stats

from georel_core.base import InputError
from georel_core.base.run_counts import COLLAPSED, DONE
from georel_core.models.tunnel.assess import state
from georel_core.models.tunnel.belief import Likelihood
from georel_core.models.tunnel.case import TunnelCase
from georel_core.readers.cases import example_case
from georel_core.reliability import Inputs, bayesian_update
from georel_core.reliability.methods.runner import Outcomes
from georel_core.reliability.regression import ridge
from tests.tunnel.test_monitoring import FIVE


def gaussian(matrix, measured, error, **settings):
    """Linear readings of standard normal variables: the runs, and the exact mean, covariance and log evidence."""
    spread = matrix @ matrix.T + error**2 * np.eye(len(matrix))
    gain = matrix.T @ np.linalg.inv(spread)
    mean = gain @ measured
    covariance = np.eye(matrix.shape[1]) - gain @ matrix
    log_evidence = stats.multivariate_normal(cov=spread).logpdf(measured)

    def log_likelihood(outputs):
        return stats.norm.logpdf(outputs, measured, error).sum(axis=1)

    runs = [
        bayesian_update(lambda u: u @ matrix.T, matrix.shape[1], log_likelihood, seed=seed, batch_size=2000, **settings)
        for seed in range(20)
    ]
    return runs, mean, covariance, log_evidence


@pytest.mark.parametrize(
    ("dimension", "measured", "settings"),
    [
        (1, [3.0], {}),
        (1, [3.0], {"log_bound": stats.norm.logpdf(0, 0, 0.2), "p0": 0.3}),
        (200, [3.0], {}),
        (200, [2.0, -1.5, 1.0, 2.5], {}),
    ],
)
def test_against_a_conjugate_gaussian(dimension, measured, settings):
    matrix = np.linalg.qr(np.random.default_rng(0).standard_normal((dimension, len(measured))))[0].T
    runs, mean, covariance, evidence = gaussian(matrix, np.array(measured), 0.2, **settings)
    pooled = np.vstack([run.x for run in runs])
    assert all(run.converged for run in runs)
    assert all(len(run.x) == 1500 for run in runs)
    assert pooled.mean(axis=0) @ matrix.T == pytest.approx(mean @ matrix.T, abs=0.03)
    assert (pooled @ matrix.T).std(axis=0) == pytest.approx(np.sqrt(np.diag(matrix @ covariance @ matrix.T)), rel=0.06)
    assert pooled.std(axis=0).mean() == pytest.approx(np.sqrt(np.diag(covariance)).mean(), rel=0.04)
    ratios = np.exp([run.log_evidence - evidence for run in runs])
    assert abs(ratios.mean() - 1) < 3 * ratios.std() / np.sqrt(20) + 0.03
    assert 0.5 < np.mean([run.evidence_cov for run in runs]) / ratios.std() < 2
    true_effective_samples = 1 / np.mean([(run.x.mean(axis=0) - mean) ** 2 / np.diag(covariance) for run in runs])
    assert 0.4 < np.mean([run.effective_samples for run in runs]) / true_effective_samples < 2.5


def test_against_the_tunnel_pages_exact_posterior():
    case = example_case(TunnelCase, "tunnel")
    inputs = Inputs({"k": case.tunnel.trough_width, "v": case.tunnel.volume_loss_percent})
    likelihood = Likelihood(case, FIVE)
    posterior = bayesian_update(lambda x: x, inputs, lambda x: likelihood.log(*x.T), 5000, 10_000, batch_size=5000)
    belief = state(case, FIVE).belief
    for samples, nodes in zip(posterior.x.T, (belief.k_nodes, belief.loss), strict=True):
        mean, sd = belief.moments(nodes)
        assert samples.mean() == pytest.approx(mean, abs=0.12 * sd)
        assert samples.std() == pytest.approx(sd, rel=0.08)


def test_runs_without_a_response_have_no_likelihood():
    def model(u):
        return Outcomes(np.where(u > 1, np.nan, u), np.where(u[:, 0] > 1, COLLAPSED, DONE))

    posterior = bayesian_update(model, 1, lambda y: -((y[:, 0] - 1) ** 2) / 0.02)
    assert posterior.x.max() <= 1
    assert posterior.tally.collapsed > 100
    assert 120 < posterior.prior_tally.collapsed < 200
    with pytest.raises(InputError, match="nothing can be learnt"):
        bayesian_update(lambda u: u, 1, lambda y: np.full(len(y), -np.inf))


def test_a_ridges_held_out_predictions_are_those_of_a_peer():
    from sklearn.linear_model import RidgeCV

    rng = np.random.default_rng(0)
    x = stats.zscore(rng.standard_normal((60, 8)))
    y = x[:, :1] + rng.standard_normal((60, 1))
    fit, held_out = ridge(x, y)
    peer = RidgeCV(np.logspace(-4, 5, 19)).fit(x, y)
    assert fit(x).ravel() == pytest.approx(peer.predict(x).ravel())
    assert -((held_out - y) ** 2).mean() == pytest.approx(peer.best_score_)


def test_a_biased_approximation_leaves_the_posterior_exact():
    def approximate(runs):
        return lambda u: -(((u[:, :4].sum(axis=1) / 2 - 1.85) / 0.3) ** 2) / 2

    def log_likelihood(outputs):
        return -(((outputs[:, 0] - 2) / 0.2) ** 2) / 2

    def model(u):
        return u[:, :4].sum(axis=1, keepdims=True) / 2

    found = bayesian_update(model, 30, log_likelihood, 1000, 4000, log_bound=0, approximate=approximate)
    assert found.outputs.mean() == pytest.approx(2 / 1.04, abs=0.02)
    assert found.outputs.std() == pytest.approx(0.2 / np.sqrt(1.04), rel=0.07)
    assert found.effective_samples > 1000
