import numpy as np
import pytest
from scipy import stats

from georel_core.models.wall.bending import WallSection, curvature
from georel_core.models.wall.conditioned import condition
from georel_core.models.wall.profile import Profile
from georel_core.models.wall.whole import Part, any_passed
from tests.helpers import DEPTH, casing, day, with_errors

Z = np.linspace(-5, 5, 201)


def test_the_moment_of_a_beam_under_a_known_load():
    """A simple span under q has M = qx(L − x)/2, and deflects by qx(L³ − 2Lx² + x³)/(24·EI)."""
    load = 10.0
    stiffness = 2000.0
    x = DEPTH - DEPTH[0]
    span = np.ptp(DEPTH)
    true = load * x * (span**3 - 2 * span * x**2 + x**3) / (24 * stiffness)
    largest = load * span**2 / 8
    rng = np.random.default_rng(0)
    covered = []
    peaks = []
    for _ in range(12):
        (survey,) = casing(with_errors(true, rng)).surveys
        bending = curvature(condition(Profile.of(survey, "a"), 0.1335, 0.09), 0)
        at = bending.depth_m - DEPTH[0]
        low, _, high = -stiffness * bending.band[::-1]
        covered.append((low < load * at * (span - at) / 2) & (load * at * (span - at) / 2 < high))
        stress = bending.stress(WallSection(uncracked_mn_m2=stiffness, cracked_mn_m2=1000, capacity_knm=0.75 * largest))
        assert stress.uncracked.over_capacity.low > 0.99
        assert stress.cracked.over_capacity.high < 0.05
        peaks.append(stress.uncracked.largest_knm)
    low, middle, high = np.transpose(peaks)
    assert middle.mean() == pytest.approx(largest, rel=0.06)
    assert ((low < largest) & (largest < high)).mean() > 0.8
    assert np.mean(covered) > 0.8


def part(probe="P", on=0):
    """It passes when its probe's error is over one sd."""
    return Part(time=day(on), probe=probe, depth_m=(), mm=(), passing=1000 * np.clip((Z - 1) / 0.05 + 0.5, 0, 1))


@pytest.mark.parametrize("shared", [0, 0.5, 0.8])
def test_casings_of_one_probe_against_a_multivariate_normal(shared):
    none = stats.multivariate_normal(cov=shared + (1 - shared) * np.eye(4), seed=0).cdf(np.ones(4))
    assert any_passed([part()] * 4, shared).value == pytest.approx(1 - none, abs=0.003)


def test_other_probes_and_other_rounds_share_nothing():
    probability = any_passed([part(), part("Q"), part(on=30)])
    assert probability.value == pytest.approx(1 - stats.norm.cdf(1) ** 3, abs=0.003)
