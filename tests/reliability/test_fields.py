import numpy as np
import pytest
from scipy import integrate, optimize

from georel_core.base import InputError
from georel_core.reliability.fields import RandomField, Variation, by_importance, cross_correlated, expand, expand_grid

X = np.arange(0.5, 20)
Y = np.arange(0.25, 5, 0.5)
GRID = np.stack(np.meshgrid(X, Y), -1).reshape(-1, 2)
DX, DY = np.abs(GRID[:, None] - GRID).transpose(2, 0, 1)


@pytest.mark.parametrize(
    ("kind", "target"),
    [
        ("exponential", np.exp(-np.hypot(DX / 8, DY / 2))),
        ("gaussian", np.exp(-((DX / 8) ** 2) - (DY / 2) ** 2)),
        ("separable", np.exp(-DX / 8 - DY / 2)),
    ],
)
def test_the_sample_covariance_is_the_target(kind, target):
    variation = Variation(correlation=kind, correlation_length_m=(8, 2), variance_share=0.9999)
    for expansion in (expand(variation, GRID), expand_grid(variation, [X, Y])):
        assert (np.diff(expansion.shares) < 1e-9).all()
        assert np.abs(np.cov(expansion.sample(GRID, 20_000).T) - target).max() < 0.045


@pytest.mark.parametrize("kind", ["exponential", "gaussian"])
def test_the_scale_of_fluctuation_is_the_area_under_the_correlation(kind):
    variation = Variation(correlation=kind, scale_of_fluctuation_m=18)
    area = integrate.quad(lambda lag: variation.between(np.zeros((1, 1)), np.array([[lag]]))[0, 0], 0, 500)[0]
    assert 2 * area == pytest.approx(18)


def test_eigenvalues_against_the_exponential_kernels_own():
    root = optimize.brentq(lambda w: 1 / 5 - w * np.tan(10 * w), 1e-6, np.pi / 20 - 1e-6)
    expansion = expand(Variation(correlation_length_m=5, terms=7), np.arange(0.05, 20, 0.1))
    assert expansion.shares.size == 7
    assert 20 * expansion.shares[0] == pytest.approx(2 * 5 / (1 + 25 * root**2), rel=1e-3)


def test_a_hundred_terms_of_the_back_analysis_layer_keep_89_per_cent():
    variation = Variation(correlation="separable", correlation_length_m=(20, 5), terms=100)
    axes = [(np.arange(200) + 0.5) * size / 200 for size in (80, 16.8)]
    assert expand_grid(variation, axes).shares.sum() == pytest.approx(0.89, abs=0.006)


def test_truncated_and_cross_correlated_lognormal_fields():
    loading = RandomField(mean=30, cov=0.5, correlation_length_m=3, variance_share=0.6)
    unloading = RandomField(mean=80, cov=0.3, correlation_length_m=3, variance_share=0.6)
    basis = expand(loading, X).at(X)
    first, second = np.random.default_rng(0).standard_normal((2, 100_000, basis.shape[1]))
    assert loading.values(first @ basis.T, (basis**2).sum(axis=1)).mean(axis=0) == pytest.approx(30, rel=0.006)
    tied = cross_correlated(first, second, loading, unloading, 0.7)
    assert np.corrcoef(loading.values(first[:, 0]), unloading.values(tied[:, 0]))[0, 1] == pytest.approx(0.7, abs=0.006)
    with pytest.raises(InputError, match="cannot have"):
        cross_correlated(first, second, loading, unloading, -0.99)


def test_variables_are_ranked_across_groups():
    first, second = by_importance([np.array([5, 1]), np.array([9, 3, 2])])
    assert first.tolist() == [1, 4]
    assert second.tolist() == [0, 2, 3]
